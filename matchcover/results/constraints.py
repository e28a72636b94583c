"""Vertices that a cover must hold, and vertices that it must not."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice

from matchcover.base.columns import Column
from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.graph import Graph

_NAMES_COMPARED = 100_000  # For a suggestion. More would take seconds.


@dataclass(frozen=True)
class Constraints:
    """By vertex number."""

    required: frozenset[int] = frozenset()
    forbidden: frozenset[int] = frozenset()

    @classmethod
    def named(cls, graph: Graph, require: Iterable[str], forbid: Iterable[str]) -> "Constraints":
        """Raises `InputError` for an unknown name, or if no cover can obey them."""
        required = frozenset(vertex_named(name, graph, "require") for name in require)
        forbidden = frozenset(vertex_named(name, graph, "forbid") for name in forbid)
        for v in sorted(forbidden):
            name = quoted(graph.names[v])
            if v in required:
                raise InputError(f"vertex {name} is both required and forbidden")
            if graph.looped[v]:
                raise InputError(f"vertex {name} is forbidden, but only it can cover its self-loop")
            for u in forbidden.intersection(graph.adjacent(v)):
                raise InputError(
                    f"the link {name} - {quoted(graph.names[u])} can't be covered: "
                    "both of its ends are forbidden"
                )
        return cls(required, forbidden)

    def __bool__(self) -> bool:
        return bool(self.required or self.forbidden)

    def forced(self, graph: Graph) -> Column:
        """By vertex: 1 if every cover that obeys holds it, for a self-loop or for a constraint."""
        if not self:
            return graph.looped
        forced = memoryview(bytearray(graph.looped))
        for vertices in (self.required, *map(graph.adjacent, self.forbidden)):
            for v in vertices:
                forced[v] = 1
        return forced


def vertex_named(name: str, graph: Graph, verb: str) -> int:
    """The vertex of that name, or else the only one with that label."""
    if name in graph.numbers:
        return graph.numbers[name]
    labelled = [v for v, label in graph.labels.items() if label == name]
    if len(labelled) == 1:
        return labelled[0]
    if labelled:
        names = ", ".join(quoted(graph.names[v]) for v in labelled[:5])
        raise InputError(f"cannot {verb} {quoted(name)}: that is the label of {names}; name one")
    advice = _nearest(name, [*islice(graph.names, _NAMES_COMPARED), *graph.labels.values()])
    raise InputError(f"cannot {verb} {quoted(name)}: the graph has no such vertex{advice}")


def _nearest(name: str, names: Collection[str]) -> str:
    by_folded = {each.casefold(): each for each in names}
    near = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.4)
    return f"; did you mean {quoted(by_folded[near[0]])}?" if near else ""
