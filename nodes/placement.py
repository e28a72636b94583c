"""Brings the cover back to the user's placement, wherever leaving that saves no weight.

Where the placement leaves a link bare, it is first mended with the cover's own choice of ends.
"""

from collections.abc import Iterator

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel
from matchcover.base.parts.part import FORBIDDEN, PLACED
from matchcover.nodes.model import INSIDE, OUTSIDE, Block, Space, Stage, Step, broadcast, edges
from matchcover.nodes.refinement import merge


def _script(block: Block, space: Space) -> Iterator[Step]:
    assert space.roles is not None
    yield Step(_announce, "placed", (space.roles,))
    yield Step(_compare, "difference")
    # A limit on its rounds could leave a wide region with the heavier of the two.
    yield from merge.merge(block, space, rounds=None, ties_keep_earlier=True)


STAGE = Stage("placement", _script, merge.magnitudes, usual_rounds=8)


@kernel
def _announce(block: Block, vertices: Column, round: int, roles: Column) -> None:
    for v in vertices:
        placed = block.looped[v] == 1 or roles[v] & (PLACED | FORBIDDEN) == PLACED
        broadcast(block, v, int(placed))
        if len(edges(block, v)) == 0 and block.weight[v] == 0:
            block.state[v] = INSIDE if placed else OUTSIDE


@kernel
def _compare(block: Block, vertices: Column, round: int) -> None:
    for v in vertices:
        needed = block.outbox[block.offsets[v]] == 1
        for e in edges(block, v):
            needed |= block.inbox[e] == 0 and block.state[v] == INSIDE
        merge.offer(block, v, INSIDE if needed else OUTSIDE)
