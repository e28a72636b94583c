"""What a run found, and the proof that comes with it."""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

from matchcover.base.columns import Column
from matchcover.base.exact import Exact, exact
from matchcover.graphs.graph import Graph
from matchcover.results.cliques import Cliques
from matchcover.results.constraints import Constraints


class Duals(NamedTuple):
    """The edge between vertices tails[i] and heads[i] pays values[i] / 10^decimals."""

    tails: Column
    heads: Column
    values: Column
    decimals: int


class Proof(NamedTuple):
    bound: Exact
    cliques: Cliques


class Promise(NamedTuple):
    """Which file of the user's was the algorithm, and what factor it claims."""

    sha256: str
    factor: Exact | None


class Changes(NamedTuple):
    """How the cover differs from the placement that the run started from."""

    added: list[int]
    removed: list[int]


@dataclass(frozen=True, eq=False)
class Result:
    """A claim about `graph`. `checker.check` says whether it holds."""

    graph: Graph
    algorithm: str
    refine: str
    seed: int
    inside: Column  # By vertex: 1 if it is in the cover.
    weight: Exact
    lower_bound: Exact
    duals: Duals
    lost: list[int] = field(default_factory=list)  # Vertices counted inside for want of a node.
    epsilon: Exact | None = None  # Only from `kvy`.
    matching: list[tuple[int, int]] | None = None  # Only from `matching`.
    stats: dict[str, Any] = field(default_factory=dict)  # As in the result file.
    trace: dict[str, Any] | None = None  # What a report is drawn from, if it was recorded.
    proof: Proof | None = None  # None if no cliques prove more than the duals do.
    constraints: Constraints = field(default_factory=Constraints)
    changes: Changes | None = None
    promise: Promise | None = None  # Only from a plug-in.
    stopped_at: str | None = None  # Where the run was cut short, as --stop-at takes it.
    independent: bool = False  # Whether the user is after the vertices outside.

    is_checked: ClassVar[bool] = False  # Whether its lists were checked as they were gathered.

    @property
    def status(self) -> str:
        return "degraded" if self.lost else "complete"

    @property
    def cover_size(self) -> int:
        return bytes(self.inside).count(1)

    def cover(self) -> Iterator[int]:
        return (v for v, inside in enumerate(self.inside) if inside)

    def outside(self) -> Iterator[int]:
        return (v for v, inside in enumerate(self.inside) if not inside)

    @cached_property
    def total_weight(self) -> Exact:
        return exact(self.graph.total_weight, self.graph.decimals)

    def weight_of(self, vertices: Iterable[int]) -> Exact:
        return exact(sum(self.graph.weights[v] for v in vertices), self.graph.decimals)

    @property
    def bound(self) -> Exact:
        """The most that is proven. Every cover weighs a whole number of the weights' units."""
        decimals = self.graph.decimals
        by_duals = exact(math.ceil(self.lower_bound * 10**decimals), decimals)
        return by_duals if self.proof is None else max(by_duals, self.proof.bound)

    @property
    def ratio_bound(self) -> float | None:
        """The weight over the sum of the duals, which the algorithm's factor is about."""
        return ratio_of(self.weight, self.lower_bound)

    @property
    def optimal(self) -> bool:
        return bool(self.bound >= self.weight)

    def pieces(self) -> Iterator["Result"]:
        """Results whose duals and cliques, one after the other, are this one's."""
        yield self

    def cliques(self) -> Iterator[tuple[Sequence[int], Exact]]:
        """What proves `bound`. Failing better cliques, those are the edges that have duals."""
        if self.proof is None:
            *columns, decimals = self.duals
            rows = zip(*columns, strict=True)
            return (((v, u), exact(units, decimals)) for v, u, units in rows if v != u)
        offsets, members, values, decimals = self.proof.cliques
        spans = zip(pairwise(offsets), values, strict=True)
        return ((members[first:end], exact(units, decimals)) for (first, end), units in spans)


def ratio_of(weight: Exact, bound: Exact) -> float | None:
    """The cover weighs at most this many times the optimum. None if nothing is proven."""
    if bound == 0:
        return 1.0 if weight == 0 else None
    return float(min(Fraction(weight, bound), Fraction(sys.float_info.max)))
