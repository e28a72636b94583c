"""Algorithm M of the paper's section 3: a maximal matching, after Israeli and Itai.

Every vertex is handed the weight 1, so its residual weight says whether it is still unmatched. A
phase is three rounds: that announcement, proposals, acceptances. Matched edges end with dual 1.
"""

from collections.abc import Iterator

from matchcover.nodes import rules
from matchcover.nodes.rules import Block, Column, Step, below, edges, kernel, word


def _script(block: Block, space: rules.Space) -> Iterator[Step]:
    yield Step(rules.start, "residual")
    while True:
        yield Step(propose, "proposal")
        yield Step(accept, "acceptance")
        yield Step(rules.settle, "residual")


@kernel
def propose(block: Block, vertices: Column, round: int) -> None:
    """Be a sender with probability one half, and then propose to a uniformly random neighbour."""
    for v in vertices:
        degree, key = rules.drop_covered_edges(block, v), word(block.stream[v], round)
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


def _prepare(problem: rules.Problem) -> rules.Terms:
    notice = (
        "matching ignores weights and is never refined: its cover is the ends of a maximal "
        "matching, at most twice the fewest vertices but not always twice the least weight"
    )
    return rules.Terms(notices=[notice])


ALGORITHM = rules.Algorithm(
    _script,
    prepare=_prepare,
    magnitudes=lambda extent, settings: rules.Magnitudes(1, 1),
    usual_rounds=30,
    matches=True,
)
