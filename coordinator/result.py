"""What a run found, and the proof that comes with it."""

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from ..nodes.columns import Column
from .exact import Exact
from .graph import Graph


class Duals(NamedTuple):
    """The edge between vertices tails[i] and heads[i] pays values[i] / 10^decimals."""

    tails: Column
    heads: Column
    values: Column
    decimals: int


@dataclass(frozen=True, eq=False)
class Result:
    """A claim about `graph`. `certificate.check` says whether it holds."""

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

    @property
    def status(self) -> str:
        return "degraded" if self.lost else "complete"

    @cached_property
    def cover_size(self) -> int:
        return bytes(self.inside).count(1)

    def cover(self) -> Iterator[int]:
        return (v for v, inside in enumerate(self.inside) if inside)

    @property
    def ratio_bound(self) -> float | None:
        """The cover weighs at most this many times the optimum. None if nothing is proven."""
        if self.lower_bound == 0:
            return 1.0 if self.weight == 0 else None
        return float(min(Fraction(self.weight, self.lower_bound), Fraction(sys.float_info.max)))

    @property
    def optimal(self) -> bool:
        """Whether no cover is lighter: every cover weighs a whole number of the weights' units."""
        unit = 10**self.graph.decimals
        return bool(math.ceil(self.lower_bound * unit) >= self.weight * unit)
