"""Required and forbidden vertices. To the rules, one that must be inside has a self-loop."""

from collections.abc import Iterator

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel
from matchcover.nodes.model import (
    FORBIDDEN,
    OUTSIDE,
    REQUIRED,
    Block,
    Space,
    Step,
    broadcast,
    edges,
)


def briefing(block: Block, space: Space) -> Iterator[Step]:
    """One round before the algorithm, in which a forbidden vertex tells its neighbours."""
    assert space.wishes is not None
    yield Step(_announce, "forbidden", (space.wishes,))
    yield Step(_take_over, None)


@kernel
def keep_forbidden_out(block: Block, wishes: Column) -> None:
    """Its neighbours are all inside, so a rule only takes it in if it weighs nothing."""
    for v in range(len(wishes)):
        if wishes[v] & FORBIDDEN:
            block.state[v] = OUTSIDE


@kernel
def _announce(block: Block, vertices: Column, round: int, wishes: Column) -> None:
    for v in vertices:
        if wishes[v] & REQUIRED:
            block.looped[v] = 1
        broadcast(block, v, int(wishes[v] & FORBIDDEN > 0))


@kernel
def _take_over(block: Block, vertices: Column, round: int) -> None:
    for v in vertices:
        for e in edges(block, v):
            if block.inbox[e]:
                block.looped[v] = 1
            block.inbox[e] = block.outbox[e] = 0
