"""How good a placement is, beside what a run found and proved."""

from typing import Any, NamedTuple

from matchcover.base.exact import Exact
from matchcover.results.result import Result, ratio_of


class Assessment(NamedTuple):
    placed: frozenset[int]
    uncovered: list[tuple[int, int]]
    removable: list[int]  # Each could go by itself, and bare no link.
    weight: Exact
    best: Result

    def fields(self) -> dict[str, Any]:
        names, is_cover = self.best.graph.names, not self.uncovered
        return {
            "format": 1,
            "is_cover": is_cover,
            "vertices": len(self.placed),
            "weight": self.weight,
            "bound": self.best.bound,
            "ratio": ratio_of(self.weight, self.best.bound) if is_cover else None,
            "optimal": is_cover and self.weight <= self.best.bound,
            "best_found": self.best.weight,
            "uncovered": [[names[v], names[u]] for v, u in self.uncovered],
            "removable": [names[v] for v in self.removable],
        }


def assess(placed: frozenset[int], best: Result) -> Assessment:
    graph = best.graph
    uncovered = [(v, u) for v, u in graph.edges() if v not in placed and u not in placed]
    removable = [
        v for v in sorted(placed) if not graph.looped[v] and placed.issuperset(graph.adjacent(v))
    ]
    return Assessment(placed, uncovered, removable, best.weight_of(placed), best)
