"""Finds out which cliques a vertex can lead, and picks among them.

Each edge points from its end of lower degree to the higher, so even a hub has few that leave it.
A vertex *leads* one clique for each edge that leaves it: itself, that edge's head, and further
heads that are all adjacent. It learns which heads are adjacent from their own lists of heads, a
number a round. Vertices that weigh nothing or must be inside take no part.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import Block, Magnitudes, Output, Space, Stage, Step, broadcast, edges
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement.duals import announce_free_weight
from matchcover.nodes.refinement.moves import log16

MOST_HEADS = 62  # A set of them is the bits of one integer. Any further edge is a clique alone.
UNUSED, LEAVES, ARRIVES = range(3)
_LEVELS = 256  # Degrees are compared by `log16`, capped to a byte.
_NUMBERS = (1 << 32) - 1  # Masks a difference of vertex numbers into the order of the slots.
_JITTER = 1 << 11  # Up to 3% is added to primal values, so that ties fall differently each pick.


class Table(NamedTuple):
    """What a vertex knows of its cliques. It has a *slot* for each edge that leaves it."""

    role: Column  # By edge end.
    # By vertex. Slots go by the head's number, upward from the vertex's own and then from 0. So
    # lists that are cut short don't all name the same few vertices.
    first: Column  # Its slots are first[v] up to end[v].
    end: Column
    # By slot. A set of slots has bit i for the slot first[v] + i.
    edge: Column
    weight: Column  # The head's.
    adjacent: Column  # The set whose heads are adjacent to this one's.
    others: Column  # The set whose heads complete this slot's clique.
    scale: Column  # The clique's second greatest weight, or 0 if another slot has the same clique.


def stage(most_told: int) -> tuple[Stage, Output[Table]]:
    """A vertex names at most `most_told` of its heads, and never more than `MOST_HEADS`."""
    rounds, table = min(most_told, MOST_HEADS), Output[Table]()
    script, most = partial(_script, rounds, table), rounds + 2
    return Stage("cliques", script, _magnitudes, 5, most_rounds=most, answer="earlier"), table


def _script(rounds: int, leaves: Output[Table], block: Block, space: Space) -> Iterator[Step]:
    # Only about half of the slots are used, and a large column's untouched pages cost nothing.
    table = leaves.value = Table(
        role=space.edge_flags(),
        first=space.per_vertex(),
        end=space.per_vertex(),
        edge=zeros(space.edge_ends, "i"),
        weight=space.per_edge(),
        adjacent=zeros(space.edge_ends, "q"),
        others=zeros(space.edge_ends, "q"),
        scale=space.per_edge(),
    )
    weights, numbers = space.per_edge(), space.per_edge()
    yield Step(announce_free_weight, "weight")
    yield Step(announce_rank, "rank", (weights,))
    yield Step(orient, "head", (table, weights, numbers, zeros(1, "q")))
    del weights
    for told in range(1, rounds + 1):
        yield Step(compare_heads, "head" if told < rounds else None, (table, numbers, told))


def _magnitudes(extent: Extent) -> Magnitudes:
    largest = max(extent.max_weight, extent.vertices * _LEVELS)
    return Magnitudes(stored=largest, computed=largest)


@kernel
def slots(table: Table, v: int) -> range:
    return range(table.first[v], table.end[v])


@kernel
def announce_rank(block: Block, vertices: Column, round: int, weights: Column) -> None:
    for v in vertices:
        degree = 0
        for e in edges(block, v):
            weights[e] = block.inbox[e]
            block.live[e] = int((block.inbox[e] > 0) & (block.outbox[e] > 0))
            degree += block.live[e]
        broadcast(block, v, block.number[v] * _LEVELS + min(log16(degree + 1), _LEVELS - 1))


@kernel
def orient(
    block: Block,
    vertices: Column,
    round: int,
    table: Table,
    weights: Column,
    numbers: Column,
    taken: Column,
) -> None:
    """Point each edge, and give those that leave a vertex their slots. `taken[0]` counts the slots
    that the block has given out."""
    for v in vertices:
        table.first[v] = slot = taken[0]
        for wrapped in range(2):
            for e in edges(block, v):
                mine, theirs = block.outbox[e], block.inbox[e]
                if block.live[e] and (theirs < mine) == wrapped:
                    higher = theirs % _LEVELS - mine % _LEVELS + (theirs > mine) > 0
                    table.role[e] = LEAVES if higher else ARRIVES
                    if higher:
                        table.edge[slot], table.weight[slot] = e, weights[e]
                        numbers[slot] = theirs // _LEVELS
                        slot += 1
        table.end[v] = taken[0] = slot
        _tell_head(block, v, table, numbers, 0)


@kernel
def compare_heads(
    block: Block, vertices: Column, round: int, table: Table, numbers: Column, told: int
) -> None:
    """Each head has named one of its own heads. If a binary search finds that among this vertex's
    heads too, the two are adjacent."""
    for v in vertices:
        first = table.first[v]
        end = min(table.end[v], first + MOST_HEADS)
        for slot in range(first, end):
            e = table.edge[slot]
            if block.live[e] and block.inbox[e] > 1:
                number = block.inbox[e] // 2 - 1
                other, span, onward = first, end - first, number - block.number[v] & _NUMBERS
                while span > 1:
                    middle = numbers[other + span // 2] - block.number[v] & _NUMBERS
                    other += span // 2 * (middle <= onward)
                    span -= span // 2
                if numbers[other] == number and other != slot:
                    table.adjacent[slot] |= 1 << other - first
                    table.adjacent[other] |= 1 << slot - first
        for e in edges(block, v):
            block.live[e] &= block.inbox[e] & block.outbox[e] & 1
        _tell_head(block, v, table, numbers, told)


@kernel
def _tell_head(block: Block, v: int, table: Table, numbers: Column, told: int) -> None:
    """Send the next head's number to the tails. An odd message asks to keep the edge open."""
    first, count = table.first[v], table.end[v] - table.first[v]
    broadcast(block, v, 2 * numbers[first + told] + 2 + (told + 1 < count) if told < count else 0)
    for slot in slots(table, v):
        block.outbox[table.edge[slot]] = int((count > 1) & (slot - first < MOST_HEADS))


@kernel
def pick(
    block: Block,
    v: int,
    round: int,
    table: Table,
    primals: Column,
    values: Column,
    awake: int,
    order: Column,
) -> None:
    """Grow a new clique for each slot that has no value, among the set `awake`. Heads with the
    highest primal values come first. `order` is room to sort them in."""
    first, key = table.first[v], word(block.stream[v], round)
    count = min(table.end[v] - first, MOST_HEADS)
    linked = 0
    for i in range(count):
        if table.adjacent[first + i]:
            rank, at = (primals[first + i] + word(key, i) % _JITTER) * 64 + i, linked
            while at and order[at - 1] < rank:
                order[at] = order[at - 1]
                at -= 1
            order[at] = rank
            linked += 1
    for slot in slots(table, v):
        if values[slot]:
            continue
        heaviest = max(block.weight[v], table.weight[slot])
        second = min(block.weight[v], table.weight[slot])
        others, candidates, at = 0, table.adjacent[slot] & awake, 0
        while candidates:
            i = order[at] % 64
            if candidates >> i & 1:
                others, candidates = others | 1 << i, candidates & table.adjacent[first + i]
                second = max(second, min(heaviest, table.weight[first + i]))
                heaviest = max(heaviest, table.weight[first + i])
            at += 1
        for i in range(count if others else 0):
            stays = table.scale[first + i] > 0 and (first + i < slot or values[first + i] > 0)
            if stays and table.others[first + i] | 1 << i == others | 1 << slot - first:
                second = 0
        table.others[slot], table.scale[slot] = others, second
