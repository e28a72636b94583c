"""Checks a result a stretch of vertices at a time. It shares no logic with the rules.

Whatever a share says about a vertex becomes a *claim*, which goes to whoever holds that vertex:
another worker during a run, and a later pass in `verify`. The sums that come out add up to the
result's weight, duals and proof.
"""

from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.columns import Cell, Column, cell_for, total, zeros
from matchcover.base.errors import PeerError, VerificationError
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.files import Stretch
from matchcover.base.parts.shares import ResultShare, Units, load


class Fault(VerificationError):
    """`words` has a {} for each of `vertices`, for whoever knows their names."""

    def __init__(self, words: str, *vertices: int) -> None:
        super().__init__(words.format(*(f"number {v}" for v in vertices)))
        self.words, self.vertices = words, vertices


class Claims(NamedTuple):
    """Pairs of columns. The first of each holds the vertices that the claims are about."""

    needed: Column  # It must be inside,
    outside: Column  # since this neighbour is not.
    joined: Column  # It must have an edge, or a self-loop,
    to: Column  # to this one.
    paying: Column
    dual: Column
    loaded: Column
    value: Column  # Of a clique that holds it.


class Sums(NamedTuple):
    """In the units of the weights, the duals and the cliques."""

    size: int = 0
    weight: int = 0
    paid: int = 0
    proved: int = 0

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*map(sum, zip(self, other, strict=True)))


def claims_in(share: ResultShare, stretch: Stretch, firsts: Column) -> Iterator[tuple[int, Claims]]:
    """All that the share claims, by holder. Holder i has the vertices from `firsts[i]` on."""
    loops = len(share.members) + len(share.tails) + stretch.offsets[-1] - stretch.offsets[0]
    count, pairs = sized(_count, loops)(stretch.offsets, share.inside, share.sizes)
    if pairs < 0:
        raise Fault("the proof has an empty clique")
    needed, outside = zeros(count, "i"), zeros(count, "i")
    sized(_list_needs, loops)(*stretch[:3], share.inside, needed, outside)
    joined, to = (zeros(pairs + len(share.tails), "i") for _ in range(2))
    paying, dual = zeros(2 * len(share.tails), "i"), _like(share.duals, 2 * len(share.tails))
    ends = sized(_list_duals, loops, dual)(*share[1:4], joined, to, paying, dual)
    value = _like(share.values, len(share.members))
    listed = joined[len(share.tails) :], to[len(share.tails) :]
    if (twice := sized(_list_cliques, loops, value)(*share[4:], *listed, value)) >= 0:
        raise Fault("a clique of the proof lists vertex {} twice", twice)
    kinds = [(needed, outside), (joined, to), (paying[:ends], dual[:ends]), (share.members, value)]
    dealt = [_deal(keys, others, firsts) for keys, others in kinds]
    for holder in range(len(firsts)):
        columns = [each[at[holder] : at[holder + 1]] for at, *pair in dealt for each in pair]
        if any(map(len, columns)):
            yield holder, Claims(*columns)


def load_claims(data: bytes, extent: Extent, units: Units) -> Claims:
    vertex: tuple[Cell, int] = "i", max(extent.vertices - 1, 0)
    amount = cell_for(units.limit(extent)), units.limit(extent)
    limits = [*[vertex] * 5, amount, vertex, amount]
    return Claims(*load(data, dict(zip(Claims._fields, limits, strict=True))))


def own_sums(share: ResultShare) -> Sums:
    """What a share adds beside its claims. A clique pays for all its members but one."""
    return Sums(paid=total(share.duals), proved=-total(share.values))


class Audit:
    """Hears every claim about a stretch. Raises `Fault` for what is false."""

    def __init__(self, stretch: Stretch, inside: Column, units: Units) -> None:
        self._stretch, self._inside, self._scales = stretch, inside, [10**each for each in units]
        self._loads = [zeros(len(inside), "q") for _ in units]  # By duals, and by cliques.
        self._totals = [0, 0]

    def hear(self, claims: Claims) -> None:
        first, offsets, neighbours, _, looped = self._stretch
        loops = sum(map(len, claims))
        for keys, others in zip(claims[::2], claims[1::2], strict=True):
            if len(keys) != len(others) or not sized(_within, loops)(keys, first, len(looped)):
                raise PeerError("claims about another's vertices")
        if (at := sized(_first_outside, loops)(claims.needed, first, self._inside)) >= 0:
            raise Fault("the edge {} - {} is not covered", claims.outside[at], claims.needed[at])
        find = sized(_first_stranger, loops)
        if (at := find(claims.joined, claims.to, first, offsets, neighbours, looped)) >= 0:
            words = "the duals or the proof rest on an edge {} - {}, which is not in the graph"
            raise Fault(words, claims.joined[at], claims.to[at])
        for kind, (keys, amounts) in enumerate([claims[4:6], claims[6:]]):
            self._totals[kind] += total(amounts)
            if cell_for(self._totals[kind]) == "any":
                self._loads[kind] = list(self._loads[kind])
            sized(_add, loops, amounts, self._loads[kind])(keys, amounts, first, self._loads[kind])

    def conclude(self) -> Sums:
        first, _, _, weights, looped = self._stretch
        fits = cell_for((total(weights) + 1) * max(self._scales) + self._totals[1]) != "any"
        add_up = sized(_add_up, len(looped), weights, *self._loads) if fits else _add_up
        bare, overpaid, size, weight, slack = add_up(
            weights, looped, self._inside, self._loads[0], self._loads[1], *self._scales
        )
        if bare >= 0:
            raise Fault("the edge {} - {} is not covered", first + bare, first + bare)
        if overpaid >= 0:
            raise Fault("the duals at vertex {} add up to more than its weight", first + overpaid)
        return Sums(size, weight, proved=self._totals[1] + slack)


def _like(values: Column, count: int) -> Column:
    return zeros(count, "any" if isinstance(values, list) else "i" if values.format == "i" else "q")


def _deal(keys: Column, others: Column, firsts: Column) -> tuple[Column, Column, Column]:
    """Where each holder's claims begin, and the two columns in order of holder."""
    holders, starts = zeros(len(keys), "i"), zeros(len(firsts) + 2, "q")
    dealt = zeros(len(keys), "i"), _like(others, len(keys))
    sized(_sort_by_holder, len(keys), others)(keys, others, firsts, holders, starts, *dealt)
    return starts, *dealt


@kernel
def holder_of(firsts: Column, v: int) -> int:
    """The last i for which firsts[i] <= v."""
    low, count = 0, len(firsts)
    while count > 1:
        half = count // 2
        low += half * (firsts[low + half] <= v)
        count -= half
    return low


@kernel
def adjacent(offsets: Column, neighbours: Column, v: int, u: int) -> bool:
    low, high = offsets[v], offsets[v + 1]
    while low < high:
        middle = (low + high) // 2
        if neighbours[middle] < u:
            low = middle + 1
        else:
            high = middle
    return low < offsets[v + 1] and neighbours[low] == u


@kernel
def _sort_by_holder(
    keys: Column,
    others: Column,
    firsts: Column,
    holders: Column,
    starts: Column,
    dealt_keys: Column,
    dealt_others: Column,
) -> None:
    for at in range(len(keys)):
        holders[at] = holder_of(firsts, keys[at])
        starts[holders[at] + 2] += 1
    for holder in range(2, len(starts)):
        starts[holder] += starts[holder - 1]
    for at in range(len(keys)):
        place = starts[holders[at] + 1]
        dealt_keys[place], dealt_others[place] = keys[at], others[at]
        starts[holders[at] + 1] += 1


@kernel
def _count(offsets: Column, inside: Column, sizes: Column) -> tuple[int, int]:
    """The edge ends of the vertices outside, and the pairs in the cliques: -1 if one is empty."""
    ends = pairs = 0
    for v in range(len(inside)):
        ends += (offsets[v + 1] - offsets[v]) * (inside[v] == 0)
    for size in sizes:
        if size == 0:
            return ends, -1
        pairs += size * (size - 1) // 2
    return ends, pairs


@kernel
def _list_needs(
    first: int, offsets: Column, neighbours: Column, inside: Column, needed: Column, outside: Column
) -> None:
    count = 0
    for v in range(len(inside)):
        if not inside[v]:
            for e in range(offsets[v], offsets[v + 1]):
                needed[count], outside[count] = neighbours[e], first + v
                count += 1


@kernel
def _list_duals(
    tails: Column,
    heads: Column,
    duals: Column,
    joined: Column,
    to: Column,
    paying: Column,
    dual: Column,
) -> int:
    count = 0
    for at in range(len(tails)):
        joined[at], to[at] = tails[at], heads[at]
        paying[count], paying[count + 1] = tails[at], heads[at]
        dual[count] = dual[count + 1] = duals[at]
        count += 1 if tails[at] == heads[at] else 2
    return count


@kernel
def _list_cliques(
    sizes: Column, members: Column, values: Column, joined: Column, to: Column, value: Column
) -> int:
    """Returns a vertex that some clique holds twice, or -1."""
    count = first = 0
    for clique in range(len(sizes)):
        for one in range(first, first + sizes[clique]):
            value[one] = values[clique]
            for other in range(first, one):
                if members[other] == members[one]:
                    return members[one] + 0  # The sum has one type when compiled.
                joined[count], to[count] = members[other], members[one]
                count += 1
        first += sizes[clique]
    return -1


@kernel
def _within(keys: Column, first: int, count: int) -> bool:
    strays = 0
    for v in keys:
        strays += (v < first) | (v >= first + count)
    return strays == 0


@kernel
def _first_outside(needed: Column, first: int, inside: Column) -> int:
    for at in range(len(needed)):
        if not inside[needed[at] - first]:
            return at
    return -1


@kernel
def _first_stranger(
    joined: Column, to: Column, first: int, offsets: Column, neighbours: Column, looped: Column
) -> int:
    for at in range(len(joined)):
        v = joined[at] - first
        if not (
            looped[v] == 1 if joined[at] == to[at] else adjacent(offsets, neighbours, v, to[at])
        ):
            return at
    return -1


@kernel
def _add(keys: Column, amounts: Column, first: int, loads: Column) -> None:
    for at in range(len(keys)):
        loads[keys[at] - first] += amounts[at]


@kernel
def _add_up(
    weights: Column,
    looped: Column,
    inside: Column,
    paid: Column,
    loads: Column,
    dual_scale: int,
    clique_scale: int,
) -> tuple[int, int, int, int, int]:
    """A bare self-loop and an overpaid vertex, or -1; the cover's size and weight; and what the
    vertices add to the cliques' bound."""
    bare = overpaid = -1
    size = weight = slack = 0
    for v in range(len(weights)):
        if looped[v] and not inside[v]:
            bare = v
        if paid[v] > weights[v] * dual_scale:
            overpaid = v
        size += inside[v]
        weight += weights[v] * inside[v]
        room = weights[v] * clique_scale - loads[v]
        slack += room if looped[v] else min(room, 0)
    return bare, overpaid, size, weight, slack
