"""What blocks that peel tell each other: values that have changed, and edges among ghosts."""

from typing import NamedTuple

from matchcover.base.columns import Column, pack, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel
from matchcover.base.rows import counting, joined
from matchcover.nodes import wire
from matchcover.nodes.blocks.halo import Halo, fill_ghosts
from matchcover.nodes.blocks.packing import read
from matchcover.nodes.blocks.team import swap
from matchcover.nodes.blocks.tools import Tools, Work, write
from matchcover.nodes.model import Pause

_WIDEST_TOLD = 8  # The edges of a vertex with more would cost more traffic than they are worth.
_MOST_NUMBER = (1 << 31) - 1


class _Changes(NamedTuple):
    length: int
    places: bytes  # Along the border.
    amounts: bytes


class _News(NamedTuple):
    values: _Changes  # Of the sender's vertices.
    payments: _Changes  # To the receiver's.


class _Edges(NamedTuple):
    edges: int
    pairs: bytes  # By their numbers in the whole graph.


class _Side:
    """Some vertices along a border, and the places among them that may yet change."""

    def __init__(self, vertices: Column) -> None:
        self.vertices, self.watched = vertices, counting(0, len(vertices))


class Mirror:
    """Keeps the ghosts' `values` up to date, by sending what has changed since the last time.

    If they are `payable`, what a block takes off a ghost is taken off the vertex itself. All hear
    of that at the next call, and until then their values may be too high."""

    def __init__(self, tools: Tools, halo: Halo, values: Column, most: int, payable: bool) -> None:
        self._tools, self._values, self._most, self._payable = tools, values, most, payable
        self._cell = tools.cell if payable else "B"
        self._told = zeros(len(values), self._cell)
        self._sides = {
            peer: (_Side(border.own), _Side(counting(border.first_ghost, border.ghosts)))
            for peer, border in halo.borders.items()
        }
        longest = max(
            (len(each.vertices) for sides in self._sides.values() for each in sides), default=0
        )
        self._places, self._amounts = zeros(longest, "i"), zeros(longest, self._cell)
        self._is_first = True

    def update(self) -> Work[None]:
        messages, jit, values = {}, self._tools.jit, self._values
        for peer, (near, far) in self._sides.items():
            paid = self._changes(far, is_fall=True) if self._payable else _Changes(0, b"", b"")
            messages[peer] = wire.dumps(_News(self._changes(near, is_fall=False), paid))
        if not messages:
            return
        write(self._told, 0, values)
        for peer, data in (yield from swap("peel", messages)).items():
            own, ghosts = (side.vertices for side in self._sides[peer])
            news = read(_News, data)
            jit(_hear)(ghosts, *self._unpacked(news.values, ghosts), values, self._told)
            if self._payable:
                jit(_pay)(own, *self._unpacked(news.payments, own), values)
        self._is_first = False

    def _changes(self, side: _Side, is_fall: bool) -> _Changes:
        jit, room = self._tools.jit, (self._places, self._amounts)
        count = jit(_list_changes)(
            side.vertices, side.watched, self._told, self._values, is_fall, *room
        )
        if self._payable and not (is_fall and self._is_first):
            side.watched = side.watched[
                : jit(_keep_unpaid)(side.vertices, side.watched, self._values)
            ]
        return _Changes(count, *(pack(each[:count]) for each in room))

    def _unpacked(self, changes: _Changes, vertices: Column) -> tuple[Column, Column]:
        if not 0 <= changes.length <= len(vertices):
            raise PeerError("more changes than vertices")
        places = unpack(changes.places, changes.length, "i", max(len(vertices) - 1, 0))
        return places, unpack(changes.amounts, changes.length, self._cell, self._most)


@kernel
def _list_changes(
    vertices: Column,
    watched: Column,
    told: Column,
    values: Column,
    is_fall: bool,
    places: Column,
    amounts: Column,
) -> int:
    count = 0
    for at in watched:
        v = vertices[at]
        places[count], amounts[count] = at, told[v] - values[v] if is_fall else values[v]
        count += told[v] != values[v]
    return count


@kernel
def _keep_unpaid(vertices: Column, watched: Column, values: Column) -> int:
    count = 0
    for at in watched:
        watched[count] = at
        count += values[vertices[at]] > 0
    return count


@kernel
def _hear(ghosts: Column, places: Column, heard: Column, values: Column, told: Column) -> None:
    for at, value in zip(places, heard):  # noqa: B905
        told[ghosts[at]] = values[ghosts[at]] = value


@kernel
def _pay(own: Column, places: Column, amounts: Column, values: Column) -> None:
    for at, amount in zip(places, amounts):  # noqa: B905
        values[own[at]] = max(values[own[at]] - amount, 0)


def edges_among_ghosts(tools: Tools, halo: Halo, numbers: Column, live: Column) -> Work[Column]:
    """Pairs of `live` ghosts that are neighbours, so far as one has few edges in its own `halo`.
    `numbers` are the own vertices' in the whole graph."""
    own, jit, messages = len(numbers), tools.jit, {}
    write(number := zeros(halo.vertices, "i"), 0, numbers)
    yield from fill_ghosts(halo, number, _MOST_NUMBER)
    for peer, (vertices, first, ghosts) in halo.borders.items():
        pairs = zeros(2 * _WIDEST_TOLD * len(vertices), "i")
        ends = jit(_list_edges)(
            halo.offsets, halo.heads, vertices, first, first + ghosts, number, pairs
        )
        messages[peer] = wire.dumps(_Edges(ends // 2, pack(pairs[:ends])))
        yield Pause()
    table, found = zeros(2 * (halo.vertices - own) + 1, "i"), [zeros(0, "i")]
    jit(_file_ghosts)(number, live, own, table)
    for data in (yield from swap("peel", messages)).values():
        edges, packed = read(_Edges, data)
        pairs = unpack(packed, 2 * edges, "i", _MOST_NUMBER)
        found.append(pairs[: jit(_keep_among_ghosts)(number, table, pairs)])
    return joined(found)


@kernel
def _list_edges(
    offsets: Column,
    heads: Column,
    vertices: Column,
    first: int,
    end: int,
    number: Column,
    pairs: Column,
) -> int:
    """All but those to the ghosts from `first` up to `end`, which their own block has."""
    count = 0
    for v in vertices:
        degree = 0
        for u in heads[offsets[v] : offsets[v + 1]]:
            degree += u >= 0
        if 0 < degree <= _WIDEST_TOLD:
            for u in heads[offsets[v] : offsets[v + 1]]:
                if u >= 0 and not first <= u < end:
                    pairs[count], pairs[count + 1] = number[v], number[u]
                    count += 2
    return count


@kernel
def _slot(number: Column, table: Column, wanted: int) -> int:
    """Where the ghost of that number is in a hash table, or would go. No ghost is vertex 0."""
    slot = (wanted * 2_654_435_761 >> 8) % len(table)
    while table[slot] and number[table[slot]] != wanted:
        slot = slot + 1 if slot + 1 < len(table) else 0
    return slot


@kernel
def _file_ghosts(number: Column, live: Column, first: int, table: Column) -> None:
    for v in range(first, len(number)):
        if live[v]:
            table[_slot(number, table, number[v])] = v


@kernel
def _keep_among_ghosts(number: Column, table: Column, pairs: Column) -> int:
    count = 0
    for at in range(0, len(pairs), 2):
        v, u = table[_slot(number, table, pairs[at])], table[_slot(number, table, pairs[at + 1])]
        pairs[count], pairs[count + 1] = v, u
        count += 2 * (v > 0 and u > 0)
    return count
