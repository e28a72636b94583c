"""All that an algorithm is written against. docs/adding-an-algorithm.md is the tutorial.

An algorithm is a file that sets `ALGORITHM = Algorithm(script)`. The script yields a `Step` for
each round. Its rule, `rule(block, vertices, round, *args)`, goes through `vertices`, reads what
came in on each one's live edges, and leaves a non-negative integer in the outbox of each that stays
live. Both ends must close an edge in the same round. The run ends when none is live.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from matchcover.base.columns import Column
from matchcover.base.errors import InputError, PeerError
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import (
    ACTIVE,
    INSIDE,
    OUTSIDE,
    Block,
    Magnitudes,
    Settings,
    Space,
    Step,
    broadcast,
    edges,
)
from matchcover.nodes.randomness import below, word

if TYPE_CHECKING:
    from fractions import Fraction

__all__ = [
    "ACTIVE",
    "INSIDE",
    "OUTSIDE",
    "Algorithm",
    "Block",
    "Column",
    "Extent",
    "InputError",
    "Magnitudes",
    "PeerError",
    "Problem",
    "Settings",
    "Space",
    "Step",
    "Terms",
    "below",
    "broadcast",
    "draw",
    "drop_covered_edges",
    "edges",
    "kernel",
    "settle",
    "start",
    "word",
]


class Problem(NamedTuple):
    """What an algorithm may know before its nodes start. Weights are in the graph's units."""

    extent: Extent
    total_weight: int
    heaviest: Callable[[], str]  # Names the heaviest vertex, for a message.
    spell: Callable[[int], str]  # A weight as the user wrote it.
    epsilon: "Fraction | None"  # As asked for.


class Terms(NamedTuple):
    """What an algorithm settles before its nodes start."""

    decimals: int = 0  # Its duals count in units of 10^-decimals. `space.settings` has this
    slack: int = 0  # and this, which is for the algorithm's own use.
    epsilon: "Fraction | None" = None  # Set if it takes one. It is added to the factor.
    notices: Sequence[str] = ()


def _roomy(extent: Extent, settings: Settings) -> Magnitudes:
    """64 bits, or integers of any size if a sum of products of two weights might not fit."""
    weight = extent.max_weight * 10**settings.decimals
    largest = max(1 << 61, (extent.max_degree + 1) * weight**2)
    return Magnitudes(largest, largest)


class Algorithm(NamedTuple):
    script: Callable[[Block, Space], Iterator[Step]]
    factor: "float | Fraction | None" = None
    """The promise that the cover weighs at most so many times the sum of the duals."""
    prepare: Callable[[Problem], Terms] = lambda problem: Terms()
    """Works out parameters, or raises `InputError` for a graph past the algorithm's limits."""
    magnitudes: Callable[[Extent, Settings], Magnitudes] = _roomy
    usual_rounds: int = 60  # A rough figure, for estimates of cost.
    most_rounds: int | None = None  # A plug-in that takes more is stopped. None suits the graph.
    matches: bool = False
    """It finds a maximal matching: on unit weights, with a dual of 1 on each matched edge."""


@kernel
def draw(block: Block, v: int, round: int, bound: int) -> int:
    """This round's random integer for `v`, from 0 to `bound` - 1. For more, see `below`."""
    return below(bound, word(block.stream[v], round), 0)


@kernel
def start(block: Block, vertices: Column, round: int) -> None:
    """Announce the weight. A self-loop takes all of it, so such a vertex announces 0."""
    for v in vertices:
        block.residual[v] = 0 if block.looped[v] else block.weight[v]
        if len(edges(block, v)) == 0:
            block.state[v] = INSIDE if block.looped[v] else OUTSIDE
        elif block.residual[v] == 0:
            block.state[v] = INSIDE
        broadcast(block, v, block.residual[v])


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
def settle(block: Block, vertices: Column, round: int) -> None:
    """Move what was matched from the residual weight to the duals, and announce what is left."""
    for v in vertices:
        residual = block.residual[v]
        for e in edges(block, v):
            matched = block.outbox[e] + block.inbox[e] * block.live[e]
            block.dual[e] += matched
            residual -= matched
        if residual < 0:
            raise PeerError("a neighbour accepted more than was proposed to it")
        if residual == 0:
            block.state[v] = INSIDE
        block.residual[v] = residual
        broadcast(block, v, residual)
