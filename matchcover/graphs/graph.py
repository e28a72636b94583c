"""The graph as the coordinator holds it: flat columns, with no Python object for an edge."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from matchcover.base.columns import Column, largest, total, zeros
from matchcover.base.errors import InputError
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel, sized

# Vertices and edge ends are numbered in 32 bits.
MAX_VERTICES = 500_000_000
MAX_EDGES = 1_000_000_000

_BATCH = 512


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected graph with exact vertex weights. Vertices are numbered in file order."""

    names: Sequence[str]
    weights: Column  # 64-bit, or a list. Vertex v weighs weights[v] / 10^decimals.
    decimals: int
    offsets: Column  # The neighbours of v are neighbours[offsets[v] : offsets[v + 1]].
    neighbours: Column  # Ascending for each vertex, without repeats or the vertex itself.
    looped: Column  # 1 where the vertex has a self-loop.
    labels: Mapping[int, str] = field(default_factory=dict)  # For display, such as a city.
    positions: Mapping[int, tuple[float, float]] = field(default_factory=dict)  # x east, y north.

    @classmethod
    def from_edges(
        cls, names: Sequence[str], tails: Column, heads: Column, weights: Column, decimals: int = 0
    ) -> "Graph":
        """Build from 32-bit columns of vertex numbers, dropping directions and repeats."""
        count = len(names)
        check_size(count, len(tails))
        loops = count + len(tails)
        offsets, cursor, looped = zeros(count + 1, "i"), zeros(count, "i"), zeros(count, "B")
        ends = zeros(2 * len(tails), "i")
        bucket = sized(_bucket, loops, tails, heads)
        bucket(tails, heads, offsets, cursor, zeros(_BATCH, "i"), ends)
        kept = sized(_sort_buckets, loops)(offsets, ends, looped)
        return cls(names, weights, decimals, offsets, ends[:kept], looped)

    @property
    def vertex_count(self) -> int:
        return len(self.names)

    @property
    def edge_count(self) -> int:
        """Distinct undirected edges, without self-loops."""
        return len(self.neighbours) // 2

    @property
    def size(self) -> int:
        """The length of a loop over the whole graph."""
        return len(self.names) + len(self.neighbours)

    @cached_property
    def loop_count(self) -> int:
        return bytes(self.looped).count(1)

    @cached_property
    def total_weight(self) -> int:
        return total(self.weights)

    @cached_property
    def extent(self) -> Extent:
        max_degree = sized(_max_degree, self.size)(self.offsets)
        return Extent(self.vertex_count, max_degree, largest(self.weights))

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Vertex numbers by name. It costs an object a vertex, so a run itself never asks."""
        return {name: v for v, name in enumerate(self.names)}

    def adjacent(self, v: int) -> Column:
        return self.neighbours[self.offsets[v] : self.offsets[v + 1]]

    def edges(self) -> Iterator[tuple[int, int]]:
        """Each edge once, the lower number first, self-loops included."""
        for v in range(self.vertex_count):
            if self.looped[v]:
                yield v, v
            yield from ((v, u) for u in self.adjacent(v) if u > v)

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
        _shell_sort(values, first, end)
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
def _shell_sort(values: Column, first: int, end: int) -> None:
    """Needs no memory, and is plain insertion sort on the short lists that most vertices have."""
    gap = 1
    while gap < (end - first) // 9:
        gap = 3 * gap + 1
    while gap:
        for at in range(first + gap, end):
            value, hole = values[at], at
            while hole >= first + gap and values[hole - gap] > value:
                values[hole] = values[hole - gap]
                hole -= gap
            values[hole] = value
        gap //= 3


@kernel
def _max_degree(offsets: Column) -> int:
    most = 0
    for v in range(len(offsets) - 1):
        most = max(most, offsets[v + 1] - offsets[v])
    return most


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
