"""The vertices and edges found in a caller's object, before they have names and weights."""

import operator
from array import array
from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.tables.frames import is_missing, listed

ACCEPTED = (
    "a networkx, igraph or rustworkx graph, pairs of vertices, a pandas or Polars data frame, a "
    "Series indexed by pairs, a PyArrow table, a SciPy sparse matrix, a NumPy array or the path of "
    "a file"
)


class ObjectGraph(NamedTuple):
    nodes: Sequence[Hashable]  # The caller's own objects.
    tails: "array[int]"
    heads: "array[int]"
    records: Sequence[Mapping[str, Any]] = ()  # The attributes of each node, if nodes have any.
    lists_vertices: bool = True
    warning: str = ""
    notice: str = ""

    def has_whole_diagonal(self) -> bool:
        """Whether several vertices have edges, and each of those has a self-loop."""
        looped = set(compress(self.tails, map(operator.eq, self.tails, self.heads)))
        return len(looped) > 1 and looped.issuperset(self.tails) and looped.issuperset(self.heads)

    def only(self, kept: Sequence[bool]) -> "ObjectGraph":
        """The same vertices with some of the edges."""
        tails, heads = (array("i", compress(ends, kept)) for ends in (self.tails, self.heads))
        return self._replace(tails=tails, heads=heads)


def from_pairs(tails: Any, heads: Any) -> ObjectGraph:
    """Vertices are numbered in the order of first mention, as in a file."""
    ends: list[Any] = [None] * (2 * len(tails))
    ends[::2], ends[1::2] = listed(tails) or (), listed(heads) or ()
    try:
        nodes = list(dict.fromkeys(ends))
    except TypeError as error:
        raise InputError(
            f"a vertex must be hashable ({error}); the graph must be {ACCEPTED}"
        ) from None
    for node in filter(is_missing, nodes):
        at = next(at for at, end in enumerate(ends) if end is node) // 2
        raise InputError(
            f"row {at}, counting from 0, has {quoted(str(node))} for an end; fill it in or drop it"
        )
    numbers = array("i", map(dict(zip(nodes, range(len(nodes)), strict=True)).__getitem__, ends))
    return ObjectGraph(nodes, numbers[::2], numbers[1::2], lists_vertices=False)
