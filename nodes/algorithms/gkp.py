"""Algorithm A of Grandoni, Könemann and Panconesi: section 5 and Figure 2 of their paper.

A phase is three rounds: residual weights, proposals, counter-proposals. The live edges of a vertex
are the paper's N'(v), `residual` is w'(v), and `total` is W'(v).
"""

from collections.abc import Iterator

from matchcover.base.wide import multiply_divide
from matchcover.nodes import rules
from matchcover.nodes.rules import Block, Column, Step, below, edges, kernel, word


def _script(block: Block, space: rules.Space) -> Iterator[Step]:
    yield Step(rules.start, "residual")
    while True:
        yield Step(propose, "proposal")
        yield Step(counter_propose, "counter-proposal")
        yield Step(rules.settle, "residual")


def _magnitudes(extent: rules.Extent, settings: rules.Settings) -> rules.Magnitudes:
    total = extent.max_degree * extent.max_weight
    return rules.Magnitudes(
        stored=max(total, extent.max_weight), computed=extent.max_weight**2 + 2 * total
    )


@kernel
def propose(block: Block, vertices: Column, round: int) -> None:
    """Drop the edges on which either end announced 0, and propose on the rest."""
    for v in vertices:
        residual = block.residual[v]
        degree = total = 0
        for e in edges(block, v):
            block.live[e] &= (residual > 0) & (block.inbox[e] > 0)
            block.inbox[e] *= block.live[e]
            block.outbox[e] = 0
            degree += block.live[e]
            total += block.inbox[e]
        if residual == 0:
            continue
        key = word(block.stream[v], round)
        if degree == 0:
            block.state[v] = rules.OUTSIDE
        elif residual < 2 * degree:
            _propose_by_micro_node(block, v, total, key)
        else:
            _propose_by_expectation(block, v, total, key)


@kernel
def _propose_by_micro_node(block: Block, v: int, total: int, key: int) -> None:
    """Equation (1), drawn jointly so that the proposals can't add up to more than w'(v).

    Each micro-node draws a ticket out of 2W'(v). Neighbour u holds w'(u) of the lower half.
    """
    first, end = block.offsets[v], block.offsets[v + 1]
    for e in range(first + 1, end):
        block.inbox[e] += block.inbox[e - 1]
    for micro_node in range(block.residual[v]):
        ticket = below(2 * total, key, micro_node)
        if ticket < total:
            low, high = first, end - 1
            while low < high:
                middle = (low + high) // 2
                if block.inbox[middle] > ticket:
                    high = middle
                else:
                    low = middle + 1
            block.outbox[low] += 1


@kernel
def _propose_by_expectation(block: Block, v: int, total: int, key: int) -> None:
    """Equation (2): w'(v) w'(u) / 2W'(v), rounded up with the probability of its fraction."""
    for e in edges(block, v):
        if block.live[e]:
            # Adding a uniform remainder carries into the quotient with just that probability.
            remainder = below(2 * total, key, e - block.offsets[v])
            block.outbox[e] = multiply_divide(
                block.residual[v], block.inbox[e], remainder, 2 * total
            )


@kernel
def counter_propose(block: Block, vertices: Column, round: int) -> None:
    """Accept proposals, in order of neighbour, until the micro-receivers run out."""
    for v in vertices:
        receivers = block.residual[v]
        for e in edges(block, v):
            receivers -= block.outbox[e]
        for e in edges(block, v):
            block.outbox[e] = min(block.inbox[e] * block.live[e], receivers)
            receivers -= block.outbox[e]


ALGORITHM = rules.Algorithm(_script, factor=2, magnitudes=_magnitudes, usual_rounds=30)
