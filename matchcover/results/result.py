"""What a run found, and the proof that comes with it."""

import dataclasses
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, compress
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from matchcover.base.columns import Column
from matchcover.base.exact import Exact, exact, simplified
from matchcover.certificate.shares import Share
from matchcover.graphs.source import GraphSource
from matchcover.results.constraints import Constraints
from matchcover.results.shares import Shares

if TYPE_CHECKING:
    from matchcover.certificate.steps import Piece, Tally
    from matchcover.results.coverage import Partial

CheckedBy = Literal["coordinator", "workers"]


class Promise(NamedTuple):
    """Which file of the user's was the algorithm, and what factor it claims."""

    sha256: str
    factor: Exact | None


class Changes(NamedTuple):
    """How the cover differs from the placement that the run started from."""

    added: list[int]
    removed: list[int]

    @classmethod
    def between(cls, placement: frozenset[int], inside: Column) -> "Changes":
        added = [v for v in compress(range(len(inside)), inside) if v not in placement]
        return cls(added, sorted(v for v in placement if not inside[v]))

    def placement(self, inside: Column) -> frozenset[int]:
        """The opposite of `between`: the cover, less what was added and with what was removed."""
        cover = frozenset(compress(range(len(inside)), inside))
        return cover.difference(self.added).union(self.removed)

    @property
    def size(self) -> int:
        return len(self.added) + len(self.removed)


class Charges(NamedTuple):
    """A cost for each change from the placement. `results.charges` explains the rest."""

    each: Exact
    fixed: Exact
    graph: GraphSource


class Certificate(NamedTuple):
    """Steps of reduction and search, with what `checker.certified` found on replaying them."""

    bound: Exact
    pieces: Sequence["Piece"]
    tally: "Tally"
    after_cliques: bool = False  # Whether the steps are about the remainder that the cliques leave.


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A claim about `graph`. `checker.check` says whether it holds."""

    graph: GraphSource
    algorithm: str
    refine: str
    seed: int
    shares: Shares
    weight: Exact
    lower_bound: Exact  # The sum of the duals.
    clique_bound: Exact | None = None  # None if the duals prove more, and no steps need cliques.
    certificate: Certificate | None = None
    checked_by: CheckedBy = "coordinator"  # Who held the edges when the run checked itself.
    lost: list[int] = field(default_factory=list)  # Vertices counted inside for want of a node.
    epsilon: Exact | None = None  # Only from `kvy`.
    matching: list[tuple[int, int]] | None = None  # Only from `matching`.
    stats: dict[str, Any] = field(default_factory=dict)  # As in the result file.
    trace: dict[str, Any] | None = None  # What a report is drawn from, if it was recorded.
    constraints: Constraints = field(default_factory=Constraints)
    changes: Changes | None = None
    promise: Promise | None = None  # Only from a plug-in.
    stopped_at: str | None = None  # Where the run was cut short, as --stop-at takes it.
    independent: bool = False  # Whether the user is after the vertices outside.
    charges: Charges | None = None  # If set, `bound` is on `cost`, and the proofs are `charged`'s.
    partial: "Partial | None" = None  # If set, this need not be a cover, and that has its proof.

    @property
    def cost(self) -> Exact:
        """What the run keeps low: the weight, and the cost of any changes."""
        if self.charges is None or self.changes is None:
            return self.weight
        return simplified(self.weight + self.charges.each * self.changes.size)

    @property
    def proof_graph(self) -> GraphSource:
        """The graph that the proofs are about: with a cost of change, the charged one."""
        return self.charges.graph if self.charges else self.graph

    @property
    def charged(self) -> "Result":
        """As a result about the graph whose weights include the changes, if those have a cost."""
        if self.charges is None:
            return self
        weight = simplified(self.cost - self.charges.fixed)
        return dataclasses.replace(self, graph=self.charges.graph, weight=weight, charges=None)

    @property
    def inside(self) -> Column:
        """By vertex: 1 if it is in the cover."""
        return self.shares.inside

    @property
    def status(self) -> str:
        return "partial" if self.partial else "degraded" if self.lost else "complete"

    @property
    def repeating_options(self) -> str:
        """For a run that was cut short. A core that is too large changes the refinement."""
        is_changed = "core_too_large" in self.stats and self.refine != "exact"
        return f"--refine {self.refine} " * is_changed + f"--stop-at {self.stopped_at}"

    @property
    def cover_size(self) -> int:
        return sum(self.shares.sizes)

    def cover(self) -> Iterator[int]:
        return compress(range(len(self.inside)), self.inside)

    def outside(self) -> Iterator[int]:
        return (v for v, inside in enumerate(self.inside) if not inside)

    @cached_property
    def total_weight(self) -> Exact:
        return exact(self.graph.total_weight, self.graph.decimals)

    def weight_of(self, vertices: Iterable[int]) -> Exact:
        return exact(sum(self.graph.weights[v] for v in vertices), self.graph.decimals)

    @property
    def bound(self) -> Exact:
        """The most that is proven about `cost`. A budget's bound is on something else."""
        if self.partial:
            return self.partial.bound if self.partial.aim.budget is None else 0
        proven = max(self.proof_bound, self.certificate.bound if self.certificate else 0)
        return simplified(self.charges.fixed + proven) if self.charges else proven

    @property
    def proof_bound(self) -> Exact:
        """What the cliques or duals prove. A cover weighs a whole number of the weights' units."""
        decimals = self.proof_graph.decimals
        by_duals = exact(math.ceil(self.lower_bound * 10**decimals), decimals)
        return max(by_duals, self.clique_bound or 0)

    @property
    def listed_bound(self) -> Exact:
        """What `cliques` prove. It is `proof_bound`, unless they are there only for steps."""
        return self.proof_bound if self.clique_bound is None else self.clique_bound

    @property
    def listed_ratio(self) -> float | None:
        return ratio_of(self.charged.weight, self.listed_bound)

    @property
    def ratio_bound(self) -> float | None:
        """The weight over the sum of the duals, which the algorithm's factor is about."""
        return None if self.partial else ratio_of(self.charged.weight, self.lower_bound)

    @property
    def optimal(self) -> bool:
        if self.partial and self.partial.aim.budget is not None:
            return bool(self.partial.covered >= self.partial.bound)
        return bool(self.bound >= self.cost)

    def duals(self) -> Iterator[tuple[int, int, Exact]]:
        """The edges that pay anything, and what they pay."""
        rows = (row for share in self.shares for row in zip(*share.duals, strict=True))
        return ((v, u, exact(units, self.dual_decimals)) for v, u, units in rows)

    def cliques(self) -> Iterator[tuple[Sequence[int], Exact]]:
        """What proves `listed_bound`. Failing better cliques, the edges that have duals."""
        rows = (row for share in self.shares for row in self.cliques_in(share))
        return ((members, exact(units, self.clique_decimals)) for members, units in rows)

    def cliques_in(self, share: Share) -> Iterator[tuple[Sequence[int], int]]:
        """Those of one share, with their values in units of 10^-`clique_decimals`."""
        if self.clique_bound is None:
            return (((v, u), units) for v, u, units in zip(*share.duals, strict=True) if v != u)
        sizes, members, values = share.cliques
        rows = zip(accumulate(sizes), sizes, values, strict=True)
        return ((members[end - size : end], units) for end, size, units in rows)

    @property
    def dual_decimals(self) -> int:
        return self.proof_graph.decimals + self.shares.units.duals

    @property
    def clique_decimals(self) -> int:
        if self.clique_bound is None:
            return self.dual_decimals
        return self.proof_graph.decimals + self.shares.units.cliques


def ratio_of(weight: Exact, bound: Exact) -> float | None:
    """The cover weighs at most this many times the optimum. None if nothing is proven."""
    if bound == 0:
        return 1.0 if weight == 0 else None
    return float(min(Fraction(weight, bound), Fraction(sys.float_info.max)))
