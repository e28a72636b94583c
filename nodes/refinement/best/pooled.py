"""A team that pools its blocks. Each worker reduces the whole graph to the same core. Then, epoch
by epoch, each proves its share of the core's components, and anneals all that are still open."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from matchcover.base.columns import Column, column
from matchcover.base.extent import Extent
from matchcover.base.rows import counting
from matchcover.nodes.blocks.halo import learn_halo
from matchcover.nodes.blocks.tools import Tools, Work, copied
from matchcover.nodes.ledger import StepsSection, Subtree
from matchcover.nodes.model import FRAME_BYTES, Block, Checkpoint, Magnitudes, Output, Space, Stage
from matchcover.nodes.refinement.best.annealer import Annealer
from matchcover.nodes.refinement.best.assembly import Holding, assemble
from matchcover.nodes.refinement.best.census import Census
from matchcover.nodes.refinement.best.components import Components
from matchcover.nodes.refinement.best.epochs import proof_steps
from matchcover.nodes.solver import annealing, bounds
from matchcover.nodes.solver.core import Core, Pass, reduce_further
from matchcover.nodes.solver.fusion import Fuser
from matchcover.nodes.solver.graph import adopt, in_order, tidy, weigh

Section = Output[StepsSection | None]

# A pass over a core above this size takes seconds. So none follows one that removed less than one
# vertex in so many.
LARGE_SIZE, _FEW_PART = 2_000_000, 100


class _Texts(NamedTuple):
    """A worker's proofs of components."""

    whole: list[bytes]
    brief: list[bytes]  # With no trees.
    subtrees: dict[bytes, list[bytes]]


def pooling_stage(
    name: str, script: Callable[[Section, Block, Space], Work[None]], usual_rounds: int = 100
) -> Stage:
    """A stage whose script may hand its first argument to a `Pool`."""
    section = Section()
    section.value = None

    def magnitudes(extent: Extent) -> Magnitudes:
        return Magnitudes(1, extent.vertices * extent.max_weight * annealing.LARGEST_FACTOR)

    return Stage(
        name,
        partial(script, section),
        magnitudes,
        usual_rounds,
        section=lambda block, space: section.value,
        frame_bytes=FRAME_BYTES,
        has_checkpoints=True,
    )


class Pool:
    """One worker's part. All hold the same core and cover, so they take the same turns and stop
    together. It keeps the block's states and `section` up to date for each checkpoint. With a
    `holding`, the block is just those vertices, and has only their weights, loops and states."""

    def __init__(
        self,
        tools: Tools,
        block: Block,
        space: Space,
        census: Census,
        section: Section,
        holding: Holding | None = None,
    ) -> None:
        self._tools, self._block, self._space, self._census = tools, block, space, census
        self._section, self._holding, self.team = section, holding, census.team
        self._most: float = math.inf  # What `_steps` prove that the vertices outside can weigh.

    def solve(self, passes: Sequence[Pass], most_proof_steps: float = math.inf) -> Work[None]:
        """All of the steps below, with a checkpoint after each pass from the second on. Most
        graphs that reduce at all are gone by then."""
        yield from self.assemble()
        for number, each in enumerate(passes, 1):
            before = len(self.core.graph.weight)
            yield from self.reduce(each)
            if not (left := len(self.core.graph.weight)):
                break
            if number == min(2, len(passes)):
                pattern = in_order(self._tools, self._graph)
                yield from self._adopt((yield from self._nearest(pattern)))
            if number >= 2:
                yield from self.improve()
                yield from self._bound_greedily()
                if self._is_optimal:
                    return
                yield Checkpoint()
                if self.core.graph.size() > LARGE_SIZE and (before - left) * _FEW_PART < before:
                    break
        yield from self.close(most_proof_steps, anneals=True)

    def assemble(self) -> Work[None]:
        tools, block, holding = self._tools, self._block, self._holding
        if holding is None:
            halo = yield from learn_halo(tools, block, self._space, block.looped)
            holding = Holding(halo, counting(0, len(block.weight)))
        self._graph, self._start = yield from assemble(tools, block, holding, self._census)
        self._outside, self.core = self._start, Core.unreduced(self._graph)
        self._began = self._spared = tools.jit(weigh)(self._graph, self._start)

    def reduce(self, plan: Pass) -> Work[None]:
        if plan.limits.trial_sets:
            self._widen()
        self.core = yield from reduce_further(self._tools, self.core, plan)

    def improve(self) -> Work[None]:
        """Take what the reductions save by themselves, with no search."""
        tools, core = self._tools, self.core
        yield from self._adopt(core.lift(tools, core.lower(tools, self._outside)))

    def _bound_greedily(self) -> Work[None]:
        core = self.core
        bound = yield from bounds.greedy(self._tools, core.graph)
        texts = [] if self._census.rank else [core.opening(slice(None)), bound.text()]
        self._certify(bound.value, _Texts(texts, texts, {}), core.components())

    def close(self, most_proof_steps: float, anneals: bool) -> Work[None]:
        """Until the cover is proven optimal, or neither the provers nor annealing can go on."""
        self._widen()
        tools, core, census = self._tools, self.core, self._census
        parts = Components(tools, core, census, core.lower(tools, self._outside))
        annealer, spent, lifted = None, 0, -1
        while True:
            steps = int(min(proof_steps(spent), most_proof_steps - spent)) * bool(parts.working)
            idle, spent = steps - (yield from parts.prove(steps)), spent + steps
            if annealer:
                yield from annealer.advance(
                    parts.outside, max(idle, 0) * (not parts.subtrees.are_shared)
                )
            yield from parts.exchange()
            if (weight := tools.jit(weigh)(core.graph, parts.outside)) > lifted:
                lifted = weight
                yield from self._adopt(core.lift(tools, parts.outside))
            texts = _Texts(parts.texts(False), parts.texts(True), parts.subtree_texts())
            self._certify(parts.bound, texts, spans := parts.open_spans)
            if self._is_optimal:
                return
            is_proving = parts.working and spent < most_proof_steps
            if not (is_proving or (anneals and not (annealer and annealer.epochs.stalled))):
                return
            yield Checkpoint()
            # A new one begins when the old would spend half its time on closed components.
            if anneals and not (annealer and len(annealer.members) < 2 * _count(spans)):
                key = self._block.stream[0]
                annealer = Annealer(tools, census.team, core.graph, spans, self.weight, key)

    @property
    def weight(self) -> int:
        """Of the team's cover."""
        return int(self._census.weight - (self._spared - self._began))

    @property
    def _is_optimal(self) -> bool:
        return self._spared >= self._most or self._census.is_met_by(self.weight)

    def _widen(self) -> None:
        """What outlasts the plain passes may take any time, and so must be fit to compile."""
        if self._tools.wider and self.core.graph.size():
            self._tools = self._tools.wider
            self._graph, core = (
                each._replace(weight=column(each.weight, "w"))
                for each in (self._graph, self.core.graph)
            )
            self.core = self.core._replace(graph=core)

    def _adopt(self, outside: Column) -> Work[None]:
        """Make this the cover, if it is lighter."""
        tools = self._tools
        tools.jit(tidy)(self._graph, outside)
        if self._space.settings.placed:
            outside = yield from self._nearest(outside)
        if (weight := tools.jit(weigh)(self._graph, outside)) > self._spared:
            self._outside, self._spared = outside, weight
            adopt(tools, self._block, outside[self._census.own])

    def _nearest(self, found: Column) -> Work[Column]:
        """The cover that the stage began with, changed only where `found` saves weight."""
        self._tools.jit(tidy)(self._graph, outside := copied(self._start))
        yield from Fuser(self._tools, self._graph).fuse(outside, found)
        return outside

    def _certify(self, bound: int, texts: _Texts, open_spans: list[slice]) -> None:
        """`texts` are this worker's part of the proof of `bound`, which is the core's. An earlier
        core's proof stays for as long as it is the better one."""
        census, core = self._census, self.core
        if core.gain + bound <= self._most:
            opening = core.texts if census.rank == 0 else ()
            closing = [core.closing()] if census.rank == len(census.entries) - 1 else []
            self._most, log = core.gain + bound, [*opening, *texts.whole, *closing]
            self._steps = StepsSection(census.entries[0].name, census.rank, log)._replace(
                subtrees=[Subtree(*each) for each in texts.subtrees.items()],
                brief=None if texts.brief == texts.whole else [*opening, *texts.brief, *closing],
            )
        section = self._steps
        if census.rank == 0:
            open_spans = open_spans if self._most > self._spared else []
            section = section._replace(
                proved=census.weight + self._began - int(self._most),
                open_components=len(open_spans),
                open_vertices=_count(open_spans),
            )
        self._section.value = section


def _count(spans: list[slice]) -> int:
    return sum(own.stop - own.start for own in spans)
