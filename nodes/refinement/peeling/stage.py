"""The stage that peels, and the search of its remainder in the stage after it."""

from collections.abc import Sequence
from functools import partial

from matchcover.base.columns import pack, total, zeros
from matchcover.base.extent import Extent
from matchcover.base.rows import take
from matchcover.nodes.blocks.halo import learn_halo
from matchcover.nodes.blocks.team import form_team
from matchcover.nodes.blocks.tools import Tools, Work, compiling_late, flags
from matchcover.nodes.ledger import Kept, StepsSection
from matchcover.nodes.model import (
    FRAME_BYTES,
    Block,
    Checkpoint,
    CliqueSection,
    Magnitudes,
    Output,
    Space,
    Stage,
    can_pool,
    weight_where,
)
from matchcover.nodes.refinement.best.assembly import Holding
from matchcover.nodes.refinement.best.census import take_census
from matchcover.nodes.refinement.best.pooled import Pool, Section
from matchcover.nodes.refinement.peeling.peeler import Peeler
from matchcover.nodes.solver import log
from matchcover.nodes.solver.core import Pass
from matchcover.nodes.solver.graph import adopt, outside_of

_USUAL_ROUNDS = 10
_SIZE_PER_LIFT = 2_000_000  # Lifting takes about as long as one epoch for each so much of a block.


class PeeledBlock:
    """A block's part of what peeling left. `proved` is its part of the cliques' bound."""

    def __init__(self, tools: Tools, space: Space, peeler: Peeler, proved: int, size: int) -> None:
        self._tools, self._space, self._peeler, self._proved = tools, space, peeler, proved
        self._epochs_per_lift, self.team = 1 + size // _SIZE_PER_LIFT, peeler.team

    def solve(self, block: Block, section: Section, passes: Sequence[Pass]) -> Work[None]:
        """As `Pool.solve`. The block's states and `section` are those of the whole graph."""
        tools, peeler, live = self._tools, self._peeler, self._peeler.live
        small = block._replace(
            weight=take(peeler.unpaid, live), looped=flags(len(live)), state=take(block.state, live)
        )
        census = yield from take_census(tools, small, self._space, self.team, 0, peeler.edge_ends)
        if not can_pool(sum(entry.size for entry in census.entries), len(census.entries)):
            texts, left = ([], 0) if census.rank else ([log.END], census.vertices)
            section.value = StepsSection(
                census.entries[0].name, census.rank, texts, self._proved
            )._replace(open_vertices=left, kept=Kept(0, b""), is_too_large=True)
            return
        kept, inner = Kept(len(live), pack(take(block.number, live))), Section()
        pool = Pool(tools, small, self._space, census, inner, Holding(peeler.remainder, live))
        lifted_weight, wait = -1, 0

        def publish(is_due: bool) -> Work[None]:
            nonlocal lifted_weight, wait
            assert inner.value is not None
            section.value = inner.value._replace(
                proved=inner.value.proved + self._proved, kept=kept
            )
            if is_due and pool.weight != lifted_weight:
                lifted_weight, wait = pool.weight, self._epochs_per_lift
                adopt(tools, block, (yield from peeler.lift(outside_of(small))))
            wait -= 1

        for step in pool.solve(passes):
            if isinstance(step, Checkpoint):
                yield from publish(is_due=wait <= 0)
            yield step
        yield from publish(is_due=True)


def stage(peeled: Output[PeeledBlock | None]) -> Stage:
    cliques = Output[CliqueSection]()

    def magnitudes(extent: Extent) -> Magnitudes:
        return Magnitudes(extent.max_weight, extent.vertices * extent.max_weight)

    return Stage(
        "peeling",
        partial(_script, cliques, peeled),
        magnitudes,
        _USUAL_ROUNDS,
        clique_decimals=0,
        section=lambda block, space: cliques.take(),
        frame_bytes=FRAME_BYTES,
        answer="earlier",
    )


def _script(
    cliques: Output[CliqueSection], peeled: Output[PeeledBlock | None], block: Block, space: Space
) -> Work[None]:
    """Cliques that prove less than the algorithm's duals are dropped, if all can be pooled."""
    tools, nodes = compiling_late(space), space.settings.nodes
    team = yield from form_team(block.number[0], space.cuts, nodes, ends_early=True)
    halo = yield from learn_halo(tools, block, space, block.looped)
    yield from (peeler := Peeler(tools, block, space, team, halo)).peel()
    cliques.value = section = peeler.cliques()
    forced = tools.jit(weight_where)(block.weight, block.looped, 1)
    by_cliques = 2 * 10**space.settings.decimals * (section.proved - forced)
    lead = yield from team.add(by_cliques - total(block.dual))
    size = yield from team.add(space.vertices + space.edge_ends)
    if lead < 0 and can_pool(size, nodes):
        cliques.value = CliqueSection(zeros(0, "i"), zeros(0, "i"), zeros(0, "q"), forced)
    else:
        peeled.value = PeeledBlock(tools, space, peeler, section.proved, size // nodes)
