"""The deterministic (2 + epsilon)-approximation of Khuller, Vishkin and Young (1994).

A phase is two rounds: residual weights, offers. Their algorithm divides exactly. Here a weight of 1
is 10^decimals units and offers are rounded down, so duals stay feasible. A vertex joins the cover
once it has at most `slack` units left for each 1 of its weight.

Rounding can't stall a run as long as `slack` is at least the largest degree: the vertex with the
smallest offer has it taken on every edge, is left with less than its degree, and joins.
"""

from collections.abc import Iterator

from ..columns import Column
from ..kernels import kernel
from . import gkp
from .matching import drop_covered_edges
from .model import INSIDE, Block, Bounds, Extent, Settings, Space, Stage, Step, broadcast, edges


def stages(settings: Settings) -> list[Stage]:
    unit = 10**settings.decimals

    def script(block: Block, space: Space) -> Iterator[Step]:
        yield Step(start, "residual", (unit,))
        while True:
            yield Step(offer, "offer")
            yield Step(settle, "residual", (settings.slack,))

    def bounds(extent: Extent) -> Bounds:
        heaviest = max(extent.max_weight, 1) * unit
        return Bounds(stored=heaviest, computed=heaviest)

    return [Stage("kvy", script, bounds, usual_rounds=20, dual_decimals=settings.decimals)]


@kernel
def start(block: Block, vertices: Column, round: int, unit: int) -> None:
    """Start as Algorithm A does, but count in units."""
    gkp.start(block, vertices, round)
    for v in vertices:
        block.residual[v] *= unit
        broadcast(block, v, block.residual[v])


@kernel
def offer(block: Block, vertices: Column, round: int) -> None:
    """Offer every uncovered edge an equal share of the residual weight."""
    for v in vertices:
        degree = drop_covered_edges(block, v)
        if degree > 0:
            broadcast(block, v, block.residual[v] // degree)


@kernel
def settle(block: Block, vertices: Column, round: int, slack: int) -> None:
    """Each edge takes the smaller of its two offers. A vertex that joins announces 0."""
    for v in vertices:
        for e in edges(block, v):
            taken = min(block.outbox[e], block.inbox[e]) * block.live[e]
            block.dual[e] += taken
            block.residual[v] -= taken
        if block.residual[v] <= block.weight[v] * slack:
            block.state[v] = INSIDE
            block.residual[v] = 0
        broadcast(block, v, block.residual[v])
