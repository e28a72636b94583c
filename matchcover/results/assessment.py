"""How good a placement is, beside what a run found and proved."""

from typing import Any, NamedTuple

from matchcover.base.exact import Exact
from matchcover.results.coverage import Links, uncovered
from matchcover.results.result import Result, ratio_of


class Assessment(NamedTuple):
    placed: frozenset[int]
    uncovered: list[tuple[int, int]]
    removable: list[int]  # Each could go by itself, and bare no link.
    missing: list[int]  # Required, but not placed.
    forbidden: list[int]  # And yet placed.
    weight: Exact
    covered: Exact  # The value of the links that it watches, out of `total`.
    total: Exact
    best: Result  # Under the same constraints.

    @property
    def is_valid(self) -> bool:
        return not (self.uncovered or self.missing or self.forbidden)

    def fields(self) -> dict[str, Any]:
        names = self.best.graph.names
        return {
            "format": 1,
            "is_cover": not self.uncovered,
            "vertices": len(self.placed),
            "weight": self.weight,
            "covered": self.covered,
            "total": self.total,
            "bound": self.best.bound,
            "ratio": ratio_of(self.weight, self.best.bound) if self.is_valid else None,
            "optimal": self.is_valid and self.weight <= self.best.bound,
            "best_found": self.best.weight,
            "uncovered": [[names[v], names[u]] for v, u in self.uncovered],
            "removable": [names[v] for v in self.removable],
            "missing": [names[v] for v in self.missing],
            "forbidden": [names[v] for v in self.forbidden],
        }


def assess(placed: frozenset[int], best: Result) -> Assessment:
    graph, required = best.graph.load_whole(), best.constraints.required
    links, inside = Links(graph), [v in placed for v in range(graph.vertex_count)]
    spare = (v for v in placed - required if placed.issuperset(graph.adjacent(v)))
    return Assessment(
        placed,
        uncovered=list(uncovered(graph, inside)),
        removable=sorted(v for v in spare if not graph.looped[v]),
        missing=sorted(required - placed),
        forbidden=sorted(best.constraints.forbidden & placed),
        weight=best.weight_of(placed),
        covered=links.covered_by(inside),
        total=links.total,
        best=best,
    )
