"""A result in the caller's own terms."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from .coordinator.exact import exact
from .coordinator.result import Duals, Result

Edge = tuple[Hashable, Hashable]


@dataclass(frozen=True)
class Solution:
    """A vertex cover and its proof. Numbers are exact: an `int`, or a `Fraction` if not whole."""

    cover: set[Hashable] = field(repr=False)
    """The graph's own node objects."""
    weight: int | Fraction
    lower_bound: int | Fraction
    """No cover weighs less. It is the sum of `duals`."""
    ratio_bound: float | None
    """weight / lower_bound. None only if a degraded run proved nothing."""
    optimal: bool
    """Whether the bound shows that no cover is lighter."""
    status: str
    """'complete', or 'degraded' if the nodes of `lost` never came back."""
    seed: int
    algorithm: str
    refine: str
    duals: Mapping[Edge, int | Fraction] = field(repr=False)
    """What each edge pays, zeros left out. No vertex's edges pay more than it weighs."""
    stats: dict[str, Any] = field(repr=False, compare=False)
    lost: set[Hashable] = field(repr=False)
    epsilon: int | Fraction | None = field(repr=False)
    """Only from `kvy`."""
    matching: set[Edge] | None = field(repr=False)
    """Only from `matching`."""


def solution_from(result: Result, nodes: Sequence[Hashable]) -> Solution:
    matching = result.matching
    return Solution(
        cover={node for node, inside in zip(nodes, result.inside, strict=True) if inside},
        weight=result.weight,
        lower_bound=result.lower_bound,
        ratio_bound=result.ratio_bound,
        optimal=result.optimal,
        status=result.status,
        seed=result.seed,
        algorithm=result.algorithm,
        refine=result.refine,
        duals=_LazyDuals(result.duals, nodes),
        stats=result.stats,
        lost={nodes[v] for v in result.lost},
        epsilon=result.epsilon,
        matching=None if matching is None else {(nodes[v], nodes[u]) for v, u in matching},
    )


def fields_of(solution: Solution, names: Mapping[Hashable, str]) -> dict[str, Any]:
    """What a result file would hold. A node that `names` lacks is left for the check to find."""

    def name(node: Hashable) -> object:
        return names.get(node, (node,))

    fields = vars(solution) | {
        "format": 1,
        "cover": list(map(name, solution.cover)),
        "lost": list(map(name, solution.lost)),
        "duals": [[name(v), name(u), paid] for (v, u), paid in solution.duals.items()],
        "matching": [[name(v), name(u)] for v, u in solution.matching or ()],
    }
    if solution.matching is None:
        del fields["matching"]
    return fields


class _LazyDuals(Mapping[Edge, int | Fraction]):
    """Makes an object for each edge only if someone looks."""

    def __init__(self, duals: Duals, nodes: Sequence[Hashable]) -> None:
        self._duals, self._nodes = duals, nodes

    @cached_property
    def _by_edge(self) -> dict[Edge, int | Fraction]:
        nodes, (*columns, decimals) = self._nodes, self._duals
        rows = zip(*columns, strict=True)
        return {(nodes[v], nodes[u]): exact(units, decimals) for v, u, units in rows}

    def __getitem__(self, edge: Edge) -> int | Fraction:
        return self._by_edge[edge]

    def __iter__(self) -> Iterator[Edge]:
        return iter(self._by_edge)

    def __len__(self) -> int:
        return len(self._duals.values)

    def __repr__(self) -> str:
        return repr(self._by_edge)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._by_edge,)
