"""A team that pools its blocks. Each worker reduces the whole graph to the same core. Then, epoch
by epoch, each proves its share of the core's components and anneals all that are still open."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from matchcover.base.columns import Column, column, zeros
from matchcover.base.extent import Extent
from matchcover.base.rows import take
from matchcover.nodes.blocks.packing import pack_bits, unpack_bits
from matchcover.nodes.blocks.team import Team
from matchcover.nodes.blocks.tools import Tools, Work, copied
from matchcover.nodes.ledger import StepsSection
from matchcover.nodes.model import FRAME_BYTES, Block, Checkpoint, Magnitudes, Output, Space, Stage
from matchcover.nodes.refinement.best.assembly import assemble
from matchcover.nodes.refinement.best.census import Census
from matchcover.nodes.refinement.best.components import Components
from matchcover.nodes.refinement.best.epochs import Epochs, proof_steps
from matchcover.nodes.solver import annealing, bounds
from matchcover.nodes.solver.core import Core, Pass, reduce_further
from matchcover.nodes.solver.fusion import Fuser
from matchcover.nodes.solver.graph import Adjacency, adopt, in_order, part, tidy, weigh
from matchcover.nodes.solver.search import Search
from matchcover.nodes.solver.selector import ScheduleSelector
from matchcover.nodes.transport import scatter

Section = Output[StepsSection | None]


class Plan(NamedTuple):
    """How hard to try."""

    passes: Sequence[Pass]
    proof_steps: float = math.inf  # That each worker may spend on bounds and branches.
    anneals: bool = True
    largest_core: float = math.inf  # A size. A core above it after two passes is left as it is.


def pooling_stage(name: str, script: Callable[[Section, Block, Space], Work[None]]) -> Stage:
    """A stage whose script may hand its first argument to a `Pool`."""
    section = Section()
    section.value = None

    def magnitudes(extent: Extent) -> Magnitudes:
        return Magnitudes(1, extent.vertices * extent.max_weight * annealing.LARGEST_FACTOR)

    return Stage(
        name,
        partial(script, section),
        magnitudes,
        usual_rounds=100,
        section=lambda block, space: section.value,
        frame_bytes=FRAME_BYTES,
        has_checkpoints=True,
    )


class Pool:
    """One worker's part. Every worker holds the same cover after an epoch, so all stop together.
    `section` is kept up to date for each checkpoint."""

    def __init__(
        self,
        tools: Tools,
        block: Block,
        space: Space,
        census: Census,
        section: Section,
    ) -> None:
        self._tools, self._block, self._space, self._census = tools, block, space, census
        self._section = section

    def solve(self, plan: Plan) -> Work[None]:
        tools = self._tools
        self._graph, self._start = yield from assemble(
            tools, self._block, self._space, self._census
        )
        self._outside = self._start
        self._began = self._spared = tools.jit(weigh)(self._graph, self._start)
        core = Core.unreduced(self._graph)
        for number, each in enumerate(plan.passes):
            core = yield from reduce_further(tools, core, each)
            if not len(core.graph.weight):
                yield from self._adopt(core.lift(tools, zeros(0, "B")))
                return self._certify(core, 0, [], [])
            if number and core.graph.size() > plan.largest_core:
                return None
            if plan.anneals and not number:
                yield from self._adopt((yield from self._nearest(in_order(tools, self._graph))))
            if plan.anneals and number:
                yield from self._show(core)
        yield from self._close(core, plan)
        return None

    def _show(self, core: Core) -> Work[None]:
        """A checkpoint between passes, with what little it takes to answer."""
        tools = self._tools
        yield from self._adopt(core.lift(tools, core.lower(tools, self._outside)))
        bound = yield from bounds.greedy(tools, core.graph)
        texts = [] if self._census.rank else [core.opening(slice(None)), bound.text()]
        self._certify(core, bound.value, texts, core.components())
        yield Checkpoint()

    def _close(self, core: Core, plan: Plan) -> Work[None]:
        tools, census = self._tools, self._census
        parts = Components(tools, core, census, core.lower(tools, self._outside))
        annealer, proved, lifted = None, 0, -1
        while True:
            steps = min(proof_steps(proved), plan.proof_steps - proved) * bool(parts.working)
            idle = steps - (yield from parts.prove(int(steps)))
            proved += int(steps)
            if annealer:
                yield from annealer.advance(parts.outside, max(int(idle), 0))
            yield from parts.exchange()
            if (weight := tools.jit(weigh)(core.graph, parts.outside)) > lifted:
                lifted = weight
                yield from self._adopt(core.lift(tools, parts.outside))
            self._certify(core, parts.bound, parts.texts(), parts.open_spans)
            is_proving = parts.working and proved < plan.proof_steps
            is_annealing = plan.anneals and not (annealer and annealer.epochs.stalled)
            if self._is_optimal(core, parts) or not (is_proving or is_annealing):
                return
            yield Checkpoint()
            if plan.anneals and not (annealer and annealer.suits(parts.open_spans)):
                annealer = _Annealer(
                    tools, census.team, core, parts, self._weight, self._block.stream[0]
                )

    @property
    def _weight(self) -> int:
        """Of the team's cover."""
        return int(self._census.weight - (self._spared - self._began))

    def _is_optimal(self, core: Core, parts: Components) -> bool:
        return self._census.is_met_by(self._weight) or self._spared >= core.gain + parts.bound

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

    def _certify(self, core: Core, bound: int, texts: list[bytes], open_spans: list[slice]) -> None:
        """`texts` are this worker's part of the proof of `bound`, which is the core's."""
        census, most = self._census, core.gain + bound
        section = StepsSection(census.entries[0].name, census.rank, texts)
        if census.rank == len(census.entries) - 1:
            texts.append(core.closing())
        if census.rank == 0:
            texts[:0] = core.texts
            open_spans = open_spans if most > self._spared else []
            section = section._replace(
                proved=census.weight + self._began - most,
                open_components=len(open_spans),
                open_vertices=_count(open_spans),
            )
        self._section.value = section


class _Annealer:
    """The team's search of the components that were open when it began."""

    def __init__(
        self, tools: Tools, team: Team, core: Core, parts: Components, weight: int, key: int
    ) -> None:
        self._tools, self._team = tools, team
        self._members = column(
            (v for own in parts.open_spans for v in range(own.start, own.stop)), "i"
        )
        self._graph: Adjacency = part(
            tools, core.graph, self._members, zeros(len(parts.outside), "i")
        )
        self._agreed = take(parts.outside, self._members)
        self._search = Search(tools, self._graph, copied(self._agreed), ScheduleSelector(key))
        self.epochs = Epochs(self._graph.size(), weight)

    def suits(self, open_spans: list[slice]) -> bool:
        """False once it would spend half its time on components that are closed."""
        return 2 * _count(open_spans) > len(self._members)

    def advance(self, outside: Column, spare_steps: int) -> Work[None]:
        """Improve `outside` for an epoch. Covers are fused on their way up the tree, and everyone
        takes in the root's. Once it has stalled, the provers get most of the time."""
        jit, search, team = self._tools.jit, self._search, self._team
        if (given := take(outside, self._members)) != self._agreed:
            yield from search.take_in(given)
        steps = self.epochs.epoch_steps // (8 if self.epochs.stalled else 1)
        yield from search.advance(steps + spare_steps)
        for data in (yield from team.from_children("cover")):
            yield from search.take_in(self._cover(data))
        self._agreed = self._cover((yield from team.agree("cover", pack_bits(search.outside))))
        if team.parent is not None:
            yield from search.take_in(self._agreed)
        self.epochs.end_epoch(
            jit(weigh)(self._graph, self._agreed) - jit(weigh)(self._graph, given)
        )
        jit(scatter)(self._agreed, self._members, outside)

    def _cover(self, data: bytes) -> Column:
        self._tools.jit(tidy)(self._graph, outside := unpack_bits(data, len(self._members)))
        return outside


def _count(spans: list[slice]) -> int:
    return sum(own.stop - own.start for own in spans)
