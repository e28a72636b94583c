"""Required and forbidden vertices. To the rules, one that must be inside has a self-loop."""

from collections.abc import Iterator

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel
from matchcover.base.parts.part import FORBIDDEN, PLACED, REQUIRED
from matchcover.nodes.model import OUTSIDE, Block, Space, Step, broadcast, edges


def announce_forbidden(block: Block, space: Space) -> Iterator[Step]:
    """One round before the algorithm, in which a forbidden vertex tells its neighbours. The
    coordinator marks those as required too, in case its node is lost, and for the checker."""
    assert space.roles is not None
    yield Step(_announce, "forbidden", (space.roles,))
    yield Step(_take_over, None)


@kernel
def is_placed(block: Block, roles: Column, v: int) -> bool:
    """Whether `v` is in the placement, once that is made to obey the constraints."""
    return block.looped[v] == 1 or roles[v] & (PLACED | FORBIDDEN) == PLACED


@kernel
def keep_forbidden_out(state: Column, roles: Column) -> None:
    """A rule may take in a forbidden vertex that weighs nothing. Its neighbours are all inside."""
    for v in range(len(roles)):
        if roles[v] & FORBIDDEN:
            state[v] = OUTSIDE


@kernel
def _announce(block: Block, vertices: Column, round: int, roles: Column) -> None:
    for v in vertices:
        if roles[v] & REQUIRED:
            block.looped[v] = 1
        broadcast(block, v, int(roles[v] & FORBIDDEN > 0))


@kernel
def _take_over(block: Block, vertices: Column, round: int) -> None:
    for v in vertices:
        for e in edges(block, v):
            if block.inbox[e]:
                block.looped[v] = 1
            block.inbox[e] = block.outbox[e] = 0
