"""Vertices that a cover must hold, and vertices that it must not."""

import difflib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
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
    typed: Mapping[int, str] = field(default_factory=dict, compare=False)  # Perhaps a label.

    @classmethod
    def named(
        cls,
        graph: GraphSource,
        require: Iterable[str],
        forbid: Iterable[str],
        partial: bool = False,
    ) -> "Constraints":
        """Raises `InputError` for an unknown name, or if no cover can obey them. A `partial` one
        may leave a link bare."""
        required = {vertex_named(name, graph, "require"): name for name in require}
        forbidden = {vertex_named(name, graph, "forbid"): name for name in forbid}
        constraints = cls(frozenset(required), frozenset(forbidden), required | forbidden)
        for v in sorted(required.keys() & forbidden):
            raise InputError(
                f"vertex {constraints.called(graph, v)} is both required and forbidden"
            )
        if not partial:
            constraints.check_coverable(graph)
        return constraints

    def carried(self, old: GraphSource, new: GraphSource) -> "Constraints":
        """For the same graph with other vertex numbers."""
        require, forbid = (
            [self.typed.get(v, old.names[v]) for v in each]
            for each in (self.required, self.forbidden)
        )
        return self.named(new, require, forbid, partial=True)

    def check_coverable(self, graph: GraphSource) -> None:
        for v in sorted(self.forbidden):
            if graph.looped[v]:
                name = self.called(graph, v)
                raise InputError(f"vertex {name} is forbidden, but only it can cover its self-loop")
            for u in self.forbidden.intersection(graph.adjacent(v)):
                raise InputError(
                    f"the link {self.called(graph, v)} - {self.called(graph, u)} can't be covered: "
                    "both of its ends are forbidden"
                )

    def called(self, graph: GraphSource, v: int) -> str:
        """For a message: a vertex as the user typed it, or else as they most likely would."""
        if v in self.typed:
            return quoted(self.typed[v])
        label = graph.labels.get(v, "")
        is_its_own = label not in graph.numbers and [*graph.labels.values()].count(label) == 1
        return quoted(label if is_its_own else graph.names[v])

    def __bool__(self) -> bool:
        return bool(self.required or self.forbidden)

    def forced(self, graph: GraphSource) -> frozenset[int]:
        """The vertices that every cover which obeys must hold."""
        return self.required.union(*map(graph.adjacent, self.forbidden))

    def roles(
        self, graph: GraphSource, placed: Iterable[int] | None = None, partial: bool = False
    ) -> Column | None:
        """By vertex, its role. None if unneeded. All that are forced count as required, except in
        a `partial` cover, which may leave a forbidden vertex's links bare."""
        if not self and placed is None:
            return None
        roles = zeros(graph.vertex_count, "B")
        required = self.required if partial else self.forced(graph)
        holders = {REQUIRED: required, FORBIDDEN: self.forbidden, PLACED: placed or ()}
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
