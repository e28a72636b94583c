"""The proof as the page tells it: the sum that makes the bound, and each vertex's part in it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from matchcover.graphs.graph import Graph
from matchcover.results.result import Result

_MOST_MEMBERS = 600_000  # Of all the page's cliques together. A round figure, to bound its size.
_KEPT_PER_VERTEX = 3  # Where there are more than that.
_LARGEST_SIZE = 5  # Cliques of this size and above make one term of the sum.


def number(units: int) -> int | str:
    """As JSON that JavaScript reads exactly."""
    return units if abs(units) < 1 << 53 else str(units)


class ProofTerms:
    """`Result.cliques()` added up in whole units, which takes a fraction of the time."""

    def __init__(self, graph: Graph, result: Result) -> None:
        self._graph, self._result = graph, result
        self._decimals = result.clique_decimals
        self._loads, self._clique_counts = [0] * graph.vertex_count, [0] * graph.vertex_count
        self._counts, self._amounts = Counter[int](), Counter[int]()
        for members, units in self._cliques():
            size = min(len(members), _LARGEST_SIZE)
            self._counts[size] += 1
            self._amounts[size] += units * (len(members) - 1)
            for v in members:
                self._loads[v] += units
                self._clique_counts[v] += 1

    def terms(self) -> dict[str, Any]:
        """The terms, as (count, amount), whose sum rounds up to the cliques' bound."""
        graph, constraints = self._graph, self._result.constraints
        scale, is_forced = 10 ** (self._decimals - graph.decimals), constraints.forced(graph)
        forced, overloaded = [], []
        for v, (weight, load) in enumerate(zip(graph.weights, self._loads, strict=True)):
            if graph.looped[v] or v in is_forced:
                forced.append(weight * scale - load)
            elif load > weight * scale and v not in constraints.forbidden:
                overloaded.append(weight * scale - load)
        return {
            "decimals": self._decimals,
            "largest_size": _LARGEST_SIZE,
            "sizes": [(k, self._counts[k], number(self._amounts[k])) for k in sorted(self._counts)],
            "forced": (len(forced), number(sum(forced))),
            "overloaded": (len(overloaded), number(sum(overloaded))),
        }

    def by_vertex(self) -> dict[str, Any]:
        """Cliques as (value, *members), the most valuable first. Loads count those left out too."""
        most = _KEPT_PER_VERTEX if sum(self._clique_counts) > _MOST_MEMBERS else _MOST_MEMBERS
        listed, kept = [0] * self._graph.vertex_count, []
        for members, units in sorted(self._cliques(), key=lambda clique: -clique[1]):
            if any(listed[v] < most for v in members):
                kept.append((number(units), *members))
                for v in members:
                    listed[v] += 1
        loads = list(map(number, self._loads))
        return {"cliques": kept, "loads": loads, "clique_counts": self._clique_counts}

    def _cliques(self) -> Iterator[tuple[Sequence[int], int]]:
        result = self._result
        return (row for share in result.shares for row in result.cliques_in(share) if row[1])
