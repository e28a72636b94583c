"""Brings the cover back to the user's placement, wherever leaving that saves no weight.

The vertices on which the two differ form connected *regions*, and each goes back as a whole or not
at all. Where the placement leaves a link bare, it is first mended with the cover's choice of ends.
With a node per vertex this is a merge. Workers have a quicker way to the same cover, in `regions`.
"""

from collections.abc import Iterator
from functools import partial

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel
from matchcover.nodes import model
from matchcover.nodes.constraints import is_placed
from matchcover.nodes.model import INSIDE, OUTSIDE, Block, Space, Stage, Step, broadcast, edges
from matchcover.nodes.refinement import merge

CAPABILITY = "regions"
"""Without it there is only the merge, and only in the placement's own stages."""


def stages(settings: model.Settings, refinement: list[Stage]) -> list[Stage]:
    """`refinement`, with a return to the placement before it, before a long search, and after it.
    At the marks in between, a copy of the cover returns, and the refinement goes on unchanged."""
    back = Stage("placement", _merge, merge.magnitudes, usual_rounds=8)
    is_capable, regions = CAPABILITY not in settings.lacking, None
    if is_capable and not settings.per_vertex:
        from matchcover.nodes.regions import Regions

        regions = Regions()
        back = back._replace(script=regions.revert, frame_bytes=model.FRAME_BYTES)
    found = [back]
    for stage in refinement:
        if stage.has_checkpoints:
            found += [back] * (found[-1] is not back)
            if regions:
                stage = stage._replace(script=partial(regions.at_checkpoints, stage.script))
        if is_capable and stage.answer == "own":
            stage = stage._replace(answer=back.script)
        found.append(stage)
    if refinement and is_capable:  # The last stage's answer is about to be worked out anyway.
        found[-1] = found[-1]._replace(answer="later")
    return found + [back] * bool(refinement)


def _merge(block: Block, space: Space) -> Iterator[Step]:
    assert space.roles is not None
    yield Step(_announce, "placed", (space.roles,))
    yield Step(_compare, "difference")
    # A limit on its rounds could leave a wide region with the heavier of the two.
    yield from merge.merge(block, space, rounds=None, ties_keep_earlier=True)


@kernel
def _announce(block: Block, vertices: Column, round: int, roles: Column) -> None:
    for v in vertices:
        placed = is_placed(block, roles, v)
        broadcast(block, v, int(placed))
        if len(edges(block, v)) == 0 and (block.weight[v] == 0 or not placed):
            block.state[v] = INSIDE if placed else OUTSIDE


@kernel
def _compare(block: Block, vertices: Column, round: int) -> None:
    for v in vertices:
        needed = block.outbox[block.offsets[v]] == 1
        for e in edges(block, v):
            needed |= block.inbox[e] == 0 and block.state[v] == INSIDE
        merge.offer(block, v, INSIDE if needed else OUTSIDE)
