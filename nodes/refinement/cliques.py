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
from matchcover.nodes.model import Block, Magnitudes, Space, Stage, Step, broadcast, edges
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement.duals import announce_free_weight
from matchcover.nodes.refinement.moves import log16

MOST_HEADS = 62  # A set of them is the bits of one integer. Any further edge is a clique alone.
UNUSED, LEAVES, ARRIVES = range(3)
_LEVELS = 256  # Of degree.
_NUMBERS = (1 << 32) - 1  # Masks a difference of vertex numbers into the order of the slots.
_JITTER = 1 << 11  # Added to a leaning, so that a vertex tries other cliques among equals.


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


def stage(most_told: int) -> Stage:
    """A vertex names at most `most_told` of its heads, and never more than `MOST_HEADS`."""
    rounds = min(most_told, MOST_HEADS)
    return Stage("cliques", partial(_script, rounds), _magnitudes, 5, most_rounds=rounds + 2)


def table(space: Space) -> Table:
    """What the stage has left for those that follow."""
    return Table(*(space.kept[f"cliques.{name}"] for name in Table._fields))


def _script(rounds: int, block: Block, space: Space) -> Iterator[Step]:
    # Only about half of the slots are used, and a large column's untouched pages cost nothing.
    found = Table(
        role=space.edge_flags(),
        first=space.per_vertex(),
        end=space.per_vertex(),
        edge=zeros(space.edge_ends, "i"),
        weight=space.per_edge(),
        adjacent=zeros(space.edge_ends, "q"),
        others=zeros(space.edge_ends, "q"),
        scale=space.per_edge(),
    )
    space.kept.update({f"cliques.{name}": values for name, values in found._asdict().items()})
    weights, numbers = space.per_edge(), space.per_edge()
    yield Step(announce_free_weight, "weight")
    yield Step(announce_rank, "rank", (weights,))
    yield Step(orient, "head", (found, weights, numbers, zeros(1, "q")))
    del weights
    for told in range(1, rounds + 1):
        yield Step(compare_heads, "head" if told < rounds else None, (found, numbers, told))


def _magnitudes(extent: Extent) -> Magnitudes:
    largest = max(extent.max_weight, extent.vertices * _LEVELS)
    return Magnitudes(stored=largest, computed=largest)


@kernel
def slots(found: Table, v: int) -> range:
    return range(found.first[v], found.end[v])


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
    found: Table,
    weights: Column,
    numbers: Column,
    taken: Column,
) -> None:
    """Give each edge that leaves a slot, the next that the block has not `taken`."""
    for v in vertices:
        found.first[v] = slot = taken[0]
        for wrapped in range(2):
            for e in edges(block, v):
                mine, theirs = block.outbox[e], block.inbox[e]
                if block.live[e] and (theirs < mine) == wrapped:
                    higher = theirs % _LEVELS - mine % _LEVELS + (theirs > mine) > 0
                    found.role[e] = LEAVES if higher else ARRIVES
                    if higher:
                        found.edge[slot], found.weight[slot] = e, weights[e]
                        numbers[slot] = theirs // _LEVELS
                        slot += 1
        found.end[v] = taken[0] = slot
        _tell_head(block, v, found, numbers, 0)


@kernel
def compare_heads(
    block: Block, vertices: Column, round: int, found: Table, numbers: Column, told: int
) -> None:
    """Look for each number heard among this vertex's own heads."""
    for v in vertices:
        first = found.first[v]
        end = min(found.end[v], first + MOST_HEADS)
        for slot in range(first, end):
            e = found.edge[slot]
            if block.live[e] and block.inbox[e] > 1:
                number = block.inbox[e] // 2 - 1
                other, span, onward = first, end - first, number - block.number[v] & _NUMBERS
                while span > 1:
                    middle = numbers[other + span // 2] - block.number[v] & _NUMBERS
                    other += span // 2 * (middle <= onward)
                    span -= span // 2
                if numbers[other] == number and other != slot:
                    found.adjacent[slot] |= 1 << other - first
                    found.adjacent[other] |= 1 << slot - first
        for e in edges(block, v):
            block.live[e] &= block.inbox[e] & block.outbox[e] & 1
        _tell_head(block, v, found, numbers, told)


@kernel
def _tell_head(block: Block, v: int, found: Table, numbers: Column, told: int) -> None:
    """Send the next head's number to the tails. An odd message asks to keep the edge open."""
    first, count = found.first[v], found.end[v] - found.first[v]
    broadcast(block, v, 2 * numbers[first + told] + 2 + (told + 1 < count) if told < count else 0)
    for slot in slots(found, v):
        block.outbox[found.edge[slot]] = int((count > 1) & (slot - first < MOST_HEADS))


@kernel
def pick(
    block: Block,
    v: int,
    round: int,
    found: Table,
    leanings: Column,
    values: Column,
    awake: int,
    order: Column,
) -> None:
    """Grow a new clique for each slot that has no value, among the set `awake`. The heads that
    lean most to stay outside come first. `order` is room to sort them in."""
    first, key = found.first[v], word(block.stream[v], round)
    count = min(found.end[v] - first, MOST_HEADS)
    linked = 0
    for i in range(count):
        if found.adjacent[first + i]:
            rank, at = (leanings[first + i] + word(key, i) % _JITTER) * 64 + i, linked
            while at and order[at - 1] < rank:
                order[at] = order[at - 1]
                at -= 1
            order[at] = rank
            linked += 1
    for slot in slots(found, v):
        if values[slot]:
            continue
        heaviest = max(block.weight[v], found.weight[slot])
        second = min(block.weight[v], found.weight[slot])
        others, candidates, at = 0, found.adjacent[slot] & awake, 0
        while candidates:
            i = order[at] % 64
            if candidates >> i & 1:
                others, candidates = others | 1 << i, candidates & found.adjacent[first + i]
                second = max(second, min(heaviest, found.weight[first + i]))
                heaviest = max(heaviest, found.weight[first + i])
            at += 1
        for i in range(count if others else 0):
            stays = found.scale[first + i] > 0 and (first + i < slot or values[first + i] > 0)
            if stays and found.others[first + i] | 1 << i == others | 1 << slot - first:
                second = 0
        found.others[slot], found.scale[slot] = others, second
