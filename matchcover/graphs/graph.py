"""A graph in memory, which is one part: flat columns, with no Python object for an edge."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain
from typing import Any

from matchcover.base.columns import Column, column, zeros
from matchcover.base.errors import InputError
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part
from matchcover.base.rows import shell_sort
from matchcover.graphs.source import GraphSource, LinkValues

# Vertices and edge ends are numbered in 32 bits.
MAX_VERTICES = 500_000_000
MAX_EDGES = 1_000_000_000

_MOST_IN_LISTS = 500_000  # Vertices and edge ends. As Python's objects, they take some 40 MB.
_BATCH = 512  # For `_file_under`: many reads in flight, and still within the first-level cache.


@dataclass(eq=False)
class Graph(GraphSource):
    """An undirected graph with exact vertex weights. Vertices are numbered in file order."""

    names: Sequence[str]
    weights: Column  # 64-bit, or a list.
    decimals: int
    offsets: Column  # The neighbours of v are neighbours[offsets[v] : offsets[v + 1]].
    neighbours: Column  # Ascending for each vertex, without repeats or the vertex itself.
    looped: Column
    labels: Mapping[int, str] = field(default_factory=dict)
    positions: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    file_order: Column | None = None  # If it was renumbered: each vertex's number in the file.
    unpaired: Mapping[Hashable, Any] = field(default_factory=dict)  # See unpaired.py.
    lists_vertices: bool = False
    link_values: LinkValues | None = None
    link_column: str = "value"  # What the user calls those.

    @classmethod
    def from_edges(
        cls,
        names: Sequence[str],
        tails: Column,
        heads: Column,
        weights: Column,
        decimals: int = 0,
        records_per_edge: int = 1,
    ) -> "Graph":
        """Build from 32-bit columns of vertex numbers, dropping directions and repeats."""
        count = len(names)
        check_size(count, len(tails))
        loops = count + 2 * len(tails) // records_per_edge  # As in each later pass over the graph.
        bucket = sized(_bucket, loops, tails, heads)
        if bucket is _bucket and loops <= _MOST_IN_LISTS:
            return cls(names, weights, decimals, *_through_lists(count, tails, heads))
        offsets, cursor, looped = zeros(count + 1, "i"), zeros(count, "i"), zeros(count, "B")
        ends = zeros(2 * len(tails), "i")
        bucket(tails, heads, offsets, cursor, zeros(_BATCH, "i"), ends)
        kept = sized(_sort_buckets, loops)(offsets, ends, looped)
        return cls(names, weights, decimals, offsets, ends[:kept], looped)

    def __post_init__(self) -> None:
        self.firsts, self.edge_count = [0, self.vertex_count], len(self.neighbours) // 2

    def adjacent(self, v: int) -> Column:
        return self.neighbours[self.offsets[v] : self.offsets[v + 1]]

    def part(self, span: range = range(1)) -> Part:
        return Part(0, self.offsets, self.neighbours, self.weights, self.looped)

    def load_whole(self) -> "Graph":
        return self

    def edge_columns(self) -> tuple[Column, Column]:
        """The tails and heads of `edges`, with no Python object for an edge."""
        tails, heads = (zeros(self.edge_count + self.loop_count, "i") for _ in range(2))
        sized(_list_edges, self.size)(self.offsets, self.neighbours, self.looped, tails, heads)
        return tails, heads


def check_size(vertices: int, edges: int) -> None:
    """Refuse a graph past the limits, before anything is allocated for it."""
    if vertices > MAX_VERTICES:
        raise InputError(f"{vertices:,} vertices are past the limit of {MAX_VERTICES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"{edges:,} edges are past the limit of {MAX_EDGES:,}")


def _through_lists(count: int, tails: Column, heads: Column) -> tuple[Column, Column, Column]:
    """Offsets, neighbours and loops. Uncompiled, the kernels below take four times as long."""
    if min(tails, default=0) < 0 or min(heads, default=0) < 0:
        raise IndexError("an edge names a vertex that doesn't exist")
    rows: list[list[int]] = [[] for _ in range(count)]
    looped = zeros(count, "B")
    for v, u in zip(tails, heads, strict=True):
        if v == u:
            looped[v] = 1
        else:
            rows[v].append(u)
            rows[u].append(v)
    rows = list(map(sorted, map(set, rows)))
    offsets = column(accumulate(map(len, rows), initial=0), "i")
    return offsets, column(list(chain.from_iterable(rows)), "i"), looped


@kernel
def _bucket(
    tails: Column, heads: Column, offsets: Column, cursor: Column, places: Column, out: Column
) -> None:
    """A counting sort of both ends of every edge by their vertex."""
    for at in range(len(tails)):
        v, u = tails[at], heads[at]
        if min(v, u) < 0 or max(v, u) >= len(cursor):
            raise IndexError("an edge names a vertex that doesn't exist")
        cursor[v] += 1
        cursor[u] += 1
    for v in range(len(cursor)):
        offsets[v + 1] = offsets[v] + cursor[v]
        cursor[v] = offsets[v]
    _file_under(tails, heads, cursor, places, out)
    _file_under(heads, tails, cursor, places, out)


@kernel
def _file_under(keys: Column, values: Column, cursor: Column, places: Column, out: Column) -> None:
    """Finds a batch of `places` before it writes to any. A write whose address must first come
    from memory holds up the reads behind it, which makes the obvious loop several times slower."""
    for first in range(0, len(keys), len(places)):
        count = min(len(places), len(keys) - first)
        for at in range(count):
            key = keys[first + at]
            places[at] = cursor[key]
            cursor[key] += 1
        for at in range(count):
            out[places[at]] = values[first + at]


@kernel
def _sort_buckets(offsets: Column, values: Column, looped: Column) -> int:
    """Sort each vertex's neighbours in place, and squeeze out repeats and self-loops. Returns how
    many stay."""
    first = kept = 0
    for v in range(len(offsets) - 1):
        end = offsets[v + 1]
        shell_sort(values, first, end)
        previous = -1
        for at in range(first, end):
            if values[at] == v:
                looped[v] = 1
            elif values[at] != previous:
                previous = values[kept] = values[at]
                kept += 1
        first, offsets[v + 1] = end, kept
    return kept


@kernel
def _list_edges(
    offsets: Column, neighbours: Column, looped: Column, tails: Column, heads: Column
) -> None:
    at = 0
    for v in range(len(looped)):
        if looped[v]:
            tails[at] = heads[at] = v
            at += 1
        for end in range(offsets[v], offsets[v + 1]):
            if neighbours[end] > v:
                tails[at], heads[at] = v, neighbours[end]
                at += 1
