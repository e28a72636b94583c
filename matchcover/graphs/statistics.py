"""A graph's components and degrees, found a part at a time."""

import operator
from array import array
from collections import Counter
from collections.abc import Iterator

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel, sized
from matchcover.base.union_find import find, unite
from matchcover.graphs.source import GraphSource


def degree_counts(graph: GraphSource) -> Counter[int]:
    """How many vertices have each number of neighbours."""
    return Counter(_degrees(graph))


def first_of_degree(graph: GraphSource, degree: int) -> int:
    return operator.indexOf(_degrees(graph), degree)


def _degrees(graph: GraphSource) -> Iterator[int]:
    for part in graph.parts():
        yield from map(operator.sub, part.offsets[1:], part.offsets)


def component_sizes(graph: GraphSource) -> list[int]:
    """The vertices in each component, the largest first."""
    parents = memoryview(array("i", range(graph.vertex_count)))
    for part in graph.parts():
        sized(_unite_ends, graph.size)(part.first, part.offsets, part.neighbours, parents)
    sized(_flatten, graph.size)(parents)
    return sorted(Counter(parents).values(), reverse=True)


@kernel
def _unite_ends(first: int, offsets: Column, neighbours: Column, parents: Column) -> None:
    for v in range(len(offsets) - 1):
        for end in range(offsets[v], offsets[v + 1]):
            if neighbours[end] < first + v:
                unite(parents, first + v, neighbours[end])


@kernel
def _flatten(parents: Column) -> None:
    for v in range(len(parents)):
        parents[v] = find(parents, v)
