"""Algorithm M of the paper's section 3: a maximal matching, after Israeli and Itai.

Every vertex is handed the weight 1, so its residual weight says whether it is still unmatched. A
phase is three rounds: that announcement, proposals, acceptances. Matched edges end with dual 1.
"""

from collections.abc import Iterator

from ..columns import Column
from ..kernels import kernel
from .gkp import settle, start
from .model import ACTIVE, OUTSIDE, Block, Bounds, Settings, Space, Stage, Step, edges
from .randomness import below, word


def stages(settings: Settings) -> list[Stage]:
    return [Stage("matching", _script, lambda _: Bounds(1, 1), usual_rounds=30, dual_decimals=0)]


def _script(block: Block, space: Space) -> Iterator[Step]:
    yield Step(start, "residual")
    while True:
        yield Step(propose, "proposal")
        yield Step(accept, "acceptance")
        yield Step(settle, "residual")


@kernel
def drop_covered_edges(block: Block, v: int) -> int:
    """Close the edges on which either end announced 0, and return how many stay live.

    A vertex that is left with none, and isn't inside, is outside.
    """
    degree = 0
    for e in edges(block, v):
        block.live[e] &= (block.outbox[e] > 0) & (block.inbox[e] > 0)
        block.outbox[e] = 0
        degree += block.live[e]
    if degree == 0 and block.state[v] == ACTIVE:
        block.state[v] = OUTSIDE
    return degree


@kernel
def propose(block: Block, vertices: Column, round: int) -> None:
    """Be a sender with probability one half, and then propose to a uniformly random neighbour."""
    for v in vertices:
        degree, key = drop_covered_edges(block, v), word(block.stream[v], round)
        if degree > 0 and below(2, key, 0):
            ahead = below(degree, key, 1)
            for e in edges(block, v):
                if block.live[e] and ahead == 0:
                    block.outbox[e] = 1
                ahead -= block.live[e]


@kernel
def accept(block: Block, vertices: Column, round: int) -> None:
    """A receiver accepts the first proposal, in order of neighbour. A sender accepts none."""
    for v in vertices:
        free = 1
        for e in edges(block, v):
            free -= block.outbox[e]
        for e in edges(block, v):
            block.outbox[e] = free & block.live[e] & block.inbox[e]
            free -= block.outbox[e]
