"""Raises the lower bound towards the optimum of the linear relaxation.

Each round an edge's dual doubles and is multiplied by a factor from each of its ends. A vertex
steers its factor so that its load, the sum of its duals, comes to meet its weight. The duals circle
the optimum, so the last few are averaged, and a final scaling makes them exactly feasible. Both
ends of an edge do the same integer arithmetic on the same two factors, and so always agree.
"""

from collections.abc import Iterator
from functools import partial

from matchcover.base.columns import Column
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes import model
from matchcover.nodes.model import Block, Magnitudes, Space, Stage, Step, broadcast, edges

_DECIMALS = 6  # A round figure: fine enough to share a weight of 1 among a hub's edges.
_UNIT = 10**_DECIMALS
_BITS = 20
_ONE = 1 << _BITS  # Factors are fixed-point numbers.
_MOST_ROOM = _ONE << 10  # So that its square fits 64 bits.
_AVERAGED_ROUNDS = 64  # A round figure: the last quarter of deep's usual rounds.


def stage(rounds: int) -> Stage:
    """Steers for `rounds` rounds, which must be at least 2, and takes three more."""
    script, most = partial(_script, rounds), rounds + 3
    found = Stage("lower bound", script, _magnitudes, most, _DECIMALS, most_rounds=most)
    return found._replace(section=model.dual_section, answer="earlier")


def _script(rounds: int, block: Block, space: Space) -> Iterator[Step]:
    ceiling, total = space.per_edge(), space.per_edge()
    factor, room = space.per_vertex(), space.per_vertex()
    averaged = min(_AVERAGED_ROUNDS, rounds // 2)
    yield Step(announce_free_weight, "weight")
    yield Step(fill, "scale", (ceiling,))
    yield Step(start_steering, "scale", (factor, room))
    for left in range(rounds - 1, 0, -1):
        yield Step(grow, "scale", (ceiling, total, factor, room, left <= averaged))
    yield Step(average, "scale", (total, averaged))
    yield Step(fit, None)


def _magnitudes(extent: Extent) -> Magnitudes:
    dual = extent.max_weight * _UNIT
    return Magnitudes(
        stored=max(dual * _AVERAGED_ROUNDS, _ONE),
        computed=max(dual * max(extent.max_degree, _AVERAGED_ROUNDS), _ONE << 40),
    )


@kernel
def announce_free_weight(block: Block, vertices: Column, round: int) -> None:
    """A self-loop takes all of the weight, so such a vertex has none for its other edges."""
    for v in vertices:
        broadcast(block, v, 0 if block.looped[v] else block.weight[v])


@kernel
def fill(block: Block, vertices: Column, round: int, ceiling: Column) -> None:
    """Give each edge the most that it could ever take, and close it if that is nothing."""
    for v in vertices:
        for e in edges(block, v):
            block.dual[e] = ceiling[e] = min(block.inbox[e], block.outbox[e]) * _UNIT
            block.live[e] = int(ceiling[e] > 0)
        broadcast(block, v, min(_room(block, v), _ONE))


@kernel
def start_steering(
    block: Block, vertices: Column, round: int, factor: Column, room: Column
) -> None:
    fit(block, vertices, round)
    for v in vertices:
        factor[v], room[v] = _ONE * 7 // 10, max(_room(block, v), 1)  # 2 x 0.7 x 0.7 is about 1.
        broadcast(block, v, factor[v])


@kernel
def grow(
    block: Block,
    vertices: Column,
    round: int,
    ceiling: Column,
    total: Column,
    factor: Column,
    room: Column,
    counts: bool,
) -> None:
    """Apply the factors, and correct this end's for the room that it expects next round."""
    for v in vertices:
        for e in edges(block, v):
            growth = 2 * factor[v] * min(block.inbox[e], _ONE) >> _BITS
            # Rounding up lets a dual that has dwindled to 1 grow again.
            block.dual[e] = min(_scale(block.dual[e], growth) + 1, ceiling[e])
            total[e] += block.dual[e] * counts
        now = max(_room(block, v), 1)
        expected = min(now * now // room[v], 4 * _ONE)
        # The other end corrects too, so each goes half of the way.
        corrected = factor[v] * (_ONE + expected) >> _BITS + 1
        factor[v], room[v] = min(max(corrected, _ONE // 4), _ONE), now
        broadcast(block, v, factor[v])


@kernel
def average(block: Block, vertices: Column, round: int, total: Column, count: int) -> None:
    for v in vertices:
        for e in edges(block, v):
            block.dual[e] = total[e] // count
        broadcast(block, v, min(_room(block, v), _ONE))


@kernel
def fit(block: Block, vertices: Column, round: int) -> None:
    """Scale each dual down as far as its more overloaded end needs."""
    for v in vertices:
        for e in edges(block, v):
            block.dual[e] = _scale(block.dual[e], min(block.inbox[e], block.outbox[e]))


@kernel
def _room(block: Block, v: int) -> int:
    """The weight over the load, as a factor, never overstated."""
    weight, load = block.weight[v] * _UNIT, 0
    for e in edges(block, v):
        load += block.dual[e]
    while weight >= 1 << 40:
        weight, load = weight >> 8, (load + 255) >> 8
    return min((weight << _BITS) // max(load, 1), _MOST_ROOM)


@kernel
def _scale(value: int, factor: int) -> int:
    """The product, rounded down, in two parts so that 64 bits hold it."""
    return (value >> _BITS) * factor + ((value & _ONE - 1) * factor >> _BITS)
