"""A part of a graph: some vertices with their edge ends, from memory or from a file alike."""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel, sized

REQUIRED, FORBIDDEN, PLACED = 1, 2, 4  # A vertex's role is a sum of these.


class PartEdges(NamedTuple):
    """A part's edges alone. Unlike its weights, they always fit compiled code."""

    first: int
    offsets: Column
    neighbours: Column


class Part(NamedTuple):
    """The vertices from number `first` on. Its neighbours have the numbers of the whole graph."""

    first: int
    offsets: Column  # The neighbours of its v-th vertex are offsets[v] up to offsets[v + 1].
    neighbours: Column
    weights: Column
    looped: Column
    roles: Column | None = None  # None if the run has neither constraints nor a placement.

    @property
    def size(self) -> int:
        """The length of a loop over it."""
        return len(self.looped) + len(self.neighbours)

    @property
    def edges(self) -> PartEdges:
        return PartEdges(self.first, self.offsets, self.neighbours)

    def between(self, first: int, end: int) -> "Part":
        """The vertices from number `first` up to `end`."""
        own = slice(first - self.first, end - self.first)
        offsets = self.offsets[own.start : own.stop + 1]
        neighbours = self.neighbours[offsets[0] : offsets[-1]]
        if offsets[0]:
            unshifted, offsets = offsets, zeros(len(offsets), "i")
            sized(shift, len(offsets))(unshifted, -unshifted[0], offsets)
        roles = None if self.roles is None else self.roles[own]
        return Part(first, offsets, neighbours, self.weights[own], self.looped[own], roles)

    def forced(self) -> Column:
        """By vertex: 1 if every cover holds it, for a self-loop or for the user's constraints."""
        if self.roles is None:
            return self.looped
        forced = zeros(len(self.looped), "B")
        sized(_force, len(forced))(self.looped, self.roles, forced)
        return forced

    def without_edges_at(self, dropped: Column) -> "Part":
        """Less every edge at a vertex that `dropped` flags, by its number in the whole graph."""
        offsets, kept = zeros(len(self.offsets), "i"), zeros(len(self.neighbours), "i")
        sized(_drop_edges, self.size)(self.edges, dropped, offsets, kept)
        return self._replace(offsets=offsets, neighbours=kept[: offsets[-1]])


@kernel
def holder_of(firsts: Column, v: int) -> int:
    """Which of the parts that begin at `firsts` holds `v`. A binary search with no branch."""
    low, count = 0, len(firsts)
    while count > 1:
        half = count // 2
        low += half * (firsts[low + half] <= v)
        count -= half
    return low


@kernel
def shift(values: Column, by: int, shifted: Column) -> None:
    for at in range(len(values)):
        shifted[at] = values[at] + by


@kernel
def _force(looped: Column, roles: Column, forced: Column) -> None:
    for v in range(len(looped)):
        forced[v] = looped[v] | (roles[v] & REQUIRED > 0)


@kernel
def _drop_edges(edges: PartEdges, dropped: Column, ends: Column, kept: Column) -> None:
    (first, offsets, neighbours), count = edges, 0
    for v in range(len(offsets) - 1):
        for e in range(offsets[v], offsets[v + 1]):
            if not dropped[first + v] and not dropped[neighbours[e]]:
                kept[count] = neighbours[e]
                count += 1
        ends[v + 1] = count
