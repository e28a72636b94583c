"""Vertices that a cover must hold, and vertices that it must not."""

import difflib
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice

from matchcover.base.columns import Column, zeros
from matchcover.base.errors import InputError
from matchcover.base.parts.part import FORBIDDEN, PLACED, REQUIRED
from matchcover.base.text import quoted
from matchcover.graphs.source import GraphSource

_NAMES_COMPARED = 100_000  # For a suggestion. More would take seconds.


@dataclass(frozen=True)
class Constraints:
    """By vertex number."""

    required: frozenset[int] = frozenset()
    forbidden: frozenset[int] = frozenset()

    @classmethod
    def named(
        cls, graph: GraphSource, require: Iterable[str], forbid: Iterable[str]
    ) -> "Constraints":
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

    def forced(self, graph: GraphSource) -> frozenset[int]:
        """The vertices that every cover which obeys must hold."""
        return self.required.union(*map(graph.adjacent, self.forbidden))

    def roles(self, graph: GraphSource, placed: Iterable[int] | None = None) -> Column | None:
        """By vertex, its role, in which all that are forced count as required. None if unneeded."""
        if not self and placed is None:
            return None
        roles = zeros(graph.vertex_count, "B")
        holders = {REQUIRED: self.forced(graph), FORBIDDEN: self.forbidden, PLACED: placed or ()}
        for role, vertices in holders.items():
            for v in vertices:
                roles[v] |= role
        return roles


def vertex_named(name: str, graph: GraphSource, verb: str) -> int:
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
