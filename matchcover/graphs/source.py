"""What a run needs of a graph, whether that is in memory or split into files."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from matchcover.base.columns import Column, largest, total
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part

if TYPE_CHECKING:
    from matchcover.graphs.graph import Graph

Value = TypeVar("Value")


class LinkValues(NamedTuple):
    """What each link is worth to a partial cover: units / 10^decimals, in the order of `edges`."""

    units: Column  # 64-bit, or a list.
    decimals: int


class GraphSource(ABC):
    """A graph as a source of parts. Nothing here holds all the edges at once but the two loads."""

    names: Sequence[str]
    weights: Sequence[int]  # Vertex v weighs weights[v] / 10^decimals.
    decimals: int
    looped: Sequence[int]  # 1 where the vertex has a self-loop.
    labels: Mapping[int, str]  # For display, such as a city.
    positions: Mapping[int, tuple[float, float]]  # x east, y north.
    firsts: list[int]  # Each part's first vertex, and then the count of vertices.
    edge_count: int  # Distinct undirected edges, without self-loops.
    link_values: LinkValues | None = None  # None if each link is worth 1.
    lists_vertices = False  # Whether its input is known to declare the vertices, in this order.
    numbering = ""  # Of a split graph that is not in its file's order: the SHA-256 of its own.

    @property
    def vertex_count(self) -> int:
        return len(self.names)

    @property
    def part_count(self) -> int:
        return len(self.firsts) - 1

    @property
    def size(self) -> int:
        """The length of a loop over the whole graph."""
        return self.vertex_count + 2 * self.edge_count

    @cached_property
    def loop_count(self) -> int:
        return sum(bytes(part.looped).count(1) for part in self.parts())

    @cached_property
    def total_weight(self) -> int:
        return sum(total(part.weights) for part in self.parts())

    @cached_property
    def extent(self) -> Extent:
        degree = max(sized(_max_degree, part.size)(part.offsets) for part in self.parts())
        return Extent(self.vertex_count, degree, max(largest(p.weights) for p in self.parts()))

    @cached_property
    def numbers(self) -> Mapping[str, int]:
        """By name. It costs an object a vertex, so only a run that is given names asks."""
        return {name: v for v, name in enumerate(self.names)}

    @abstractmethod
    def part(self, span: range) -> Part:
        """One or more consecutive parts, as one."""

    @abstractmethod
    def adjacent(self, v: int) -> Column: ...

    @abstractmethod
    def load_whole(self) -> "Graph":
        """With the same vertex numbers."""

    def load_unsplit(self) -> "Graph":
        """With the numbers that the vertices had before any `split`."""
        return self.load_whole()

    def in_file_order(self, vertices: Sequence[int]) -> Sequence[int]:
        """Ascending vertices, in the order in which outputs list them."""
        return vertices

    def by_file_number(self, by_vertex: Iterable[Value]) -> Iterable[Value]:
        """A value for each vertex, in that order."""
        return by_vertex

    def parts(self) -> Iterator[Part]:
        return (self.part(range(at, at + 1)) for at in range(self.part_count))

    def edges(self) -> Iterator[tuple[int, int]]:
        """Each edge once, the lower number first, self-loops included."""
        for part in self.parts():
            for v, (first, end) in enumerate(pairwise(part.offsets), part.first):
                if part.looped[v - part.first]:
                    yield v, v
                yield from ((v, u) for u in part.neighbours[first:end] if u > v)


@kernel
def _max_degree(offsets: Column) -> int:
    most = 0
    for v in range(len(offsets) - 1):
        if offsets[v + 1] - offsets[v] > most:
            most = offsets[v + 1] - offsets[v]
    return most
