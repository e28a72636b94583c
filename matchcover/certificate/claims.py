"""What a result says about vertices, in a form that can go to whoever holds them."""

from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.columns import Column, total, widened, zeros
from matchcover.base.errors import VerificationError
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part, PartEdges, holder_of
from matchcover.base.rows import zeros_like

EDGE, LOAD = "edge", "load"


class Claim(NamedTuple):
    """Says one thing about each of `vertices`. The checker for `tag` knows what."""

    tag: str
    kind: str  # EDGE if the values are the edges' other ends, and LOAD if they are amounts.
    vertices: Column
    values: Column

    def by_holder(self, firsts: Column) -> Iterator[tuple[int, "Claim"]]:
        """The claim, divided among holders. Holder i has the vertices from `firsts[i]` on."""
        count = len(self.vertices)
        if len(firsts) == 1:
            yield 0, self
            return
        holders, starts = zeros(count, "i"), zeros(len(firsts) + 2, "q")
        vertices, values = zeros(count, "i"), zeros_like(self.values, count)
        sort = sized(_sort_by_holder, count, values)
        sort(self.vertices, self.values, firsts, holders, starts, vertices, values)
        for holder in range(len(firsts)):
            if (own := slice(starts[holder], starts[holder + 1])).start < own.stop:
                yield holder, self._replace(vertices=vertices[own], values=values[own])


class Fault(VerificationError):
    """A false claim. `words` has a {} for each of `vertices`, for whoever knows their names.
    `tag` is that of the checker which found it, where a caller has to tell."""

    def __init__(self, words: str, *vertices: int, tag: str = "") -> None:
        super().__init__(words.format(*(f"number {v}" for v in vertices)))
        self.words, self.vertices, self.tag = words, vertices, tag


class Loads:
    """For each vertex of a part, the sum of the amounts claimed. It widens before it overflows."""

    def __init__(self, part: Part) -> None:
        self.by_vertex, self.total = zeros(len(part.looped), "q"), 0
        self._first = part.first

    def add(self, claim: Claim) -> None:
        self.total += total(claim.values)
        self.by_vertex = widened(self.by_vertex, self.total)
        add = sized(_add, len(claim.values), claim.values, self.by_vertex)
        add(claim.vertices, claim.values, self._first, self.by_vertex)


def false_edge(claim: Claim, part: Part, looped: Column) -> tuple[int, int] | None:
    """The first of the claim's edges that isn't there. `looped` says which self-loops are."""
    _, _, vertices, others = claim
    at = sized(_first_false_edge, len(vertices))(vertices, others, part.edges, looped)
    return None if at < 0 else (vertices[at], others[at])


@kernel
def _first_false_edge(vertices: Column, others: Column, edges: PartEdges, looped: Column) -> int:
    for at in range(len(vertices)):
        v, u = vertices[at] - edges.first, others[at]
        if not (looped[v] == 1 if vertices[at] == u else _adjacent(edges, v, u)):
            return at
    return -1


@kernel
def _adjacent(edges: PartEdges, v: int, u: int) -> bool:
    _, offsets, neighbours = edges
    low, high = offsets[v], offsets[v + 1]
    while low < high:
        middle = (low + high) // 2
        if neighbours[middle] < u:
            low = middle + 1
        else:
            high = middle
    return low < offsets[v + 1] and neighbours[low] == u


@kernel
def _add(vertices: Column, amounts: Column, first: int, loads: Column) -> None:
    for at in range(len(vertices)):
        loads[vertices[at] - first] += amounts[at]


@kernel
def _sort_by_holder(
    vertices: Column,
    values: Column,
    firsts: Column,
    holders: Column,
    starts: Column,
    sorted_vertices: Column,
    sorted_values: Column,
) -> None:
    """As `rows.grouped`, but it moves both columns as it goes, which halves the passes."""
    for at in range(len(vertices)):
        holders[at] = holder_of(firsts, vertices[at])
        starts[holders[at] + 2] += 1
    for holder in range(2, len(starts)):
        starts[holder] += starts[holder - 1]
    for at in range(len(vertices)):
        place = starts[holders[at] + 1]
        sorted_vertices[place], sorted_values[place] = vertices[at], values[at]
        starts[holders[at] + 1] += 1
