"""What a set of vertices covers, and what a proof makes of it as a partial cover."""

import math
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import compress
from typing import NamedTuple

from matchcover.base.columns import Column, column
from matchcover.base.errors import VerificationError
from matchcover.base.exact import Exact, exact, simplified, spell
from matchcover.base.text import quoted
from matchcover.certificate.claims import Fault
from matchcover.certificate.coverage import Envelope, Proof
from matchcover.graphs.graph import Graph
from matchcover.results.constraints import Constraints
from matchcover.results.result import Changes


class Aim(NamedTuple):
    """One of the two is set."""

    budget: Exact | None = None
    coverage: Exact | None = None  # In percent of the total value.


class Point(NamedTuple):
    """On the curve. No set of that weight or less covers more than `covered_bound`."""

    inside: Column
    weight: Exact
    covered: Exact
    covered_bound: Exact


class Partial(NamedTuple):
    """What makes a result a partial cover."""

    aim: Aim
    covered: Exact
    total: Exact
    bound: Exact  # The most that the budget can cover, or the least that the coverage can cost.
    proof: Proof
    curve: Sequence[Point] = ()  # Ascending, if one was asked for. The result is its last point.


class Links:
    """A graph's links, in the order of its `edges`, and their values in units of 10^-decimals."""

    def __init__(self, graph: Graph) -> None:
        self.tails, self.heads = graph.edge_columns()
        self.values, self.decimals = graph.link_values or (column([1] * len(self.tails), "q"), 0)
        self.total = self.exact(sum(self.values))

    def exact(self, units: int) -> Exact:
        return exact(units, self.decimals)

    def units_for(self, percent: Exact) -> int:
        """The least that makes up so much of the total."""
        return math.ceil(Fraction(percent, 100) * sum(self.values))

    def covered_by(self, inside: Sequence[int]) -> Exact:
        ends = zip(self.tails, self.heads, strict=True)
        return self.exact(sum(compress(self.values, (inside[v] or inside[u] for v, u in ends))))

    def covered_before(self, changes: Changes, inside: Column) -> Exact:
        """By the placement that the changes turned into `inside`."""
        placed = changes.placement(inside)
        return self.covered_by([v in placed for v in range(len(inside))])

    def reach(self, forbidden: Collection[int]) -> Exact:
        """What all the other vertices cover."""
        links = zip(self.tails, self.heads, self.values, strict=True)
        return self.exact(sum(x for v, u, x in links if not (v in forbidden and u in forbidden)))


def uncovered(graph: Graph, inside: Sequence[int]) -> Iterator[tuple[int, int]]:
    return (
        (v, u) for v, u in zip(*graph.edge_columns(), strict=True) if not (inside[v] or inside[u])
    )


def percent(part: Exact, whole: Exact, places: bool = False) -> str:
    """To two places, which `places` always shows. It rounds down, so only the whole is 100%."""
    hundredths = 10_000 * part // whole if whole else 10_000
    text = f"{hundredths // 100}.{hundredths % 100:02d}"
    return f"{text if places else text.rstrip('0').rstrip('.')}%"


class Judge:
    """Works out the true figures of sets and proofs. With a cost of change, `graph` is the charged
    one, and `fixed` is the cost that no choice avoids. It raises `VerificationError`."""

    def __init__(self, graph: Graph, constraints: Constraints, fixed: Exact = 0) -> None:
        self.links, self._graph, self._constraints = Links(graph), graph, constraints
        self._fixed = fixed

    def weight_of(self, inside: Column) -> Exact:
        return exact(sum(compress(self._graph.weights, inside)), self._graph.decimals)

    def partial(self, aim: Aim, inside: Column, proof: Proof) -> Partial:
        """For a set that is known to obey the constraints."""
        links, cost = self.links, self._fixed + self.weight_of(inside)
        covered = links.covered_by(inside)
        if aim.budget is not None:
            if cost > aim.budget:
                raise VerificationError(
                    f"the set costs {spell(cost)}, which is over the budget of {spell(aim.budget)}"
                )
            units = math.floor((aim.budget - self._fixed) * 10**self._graph.decimals)
            bound = links.exact(self._envelope(proof).most_covered(units))
        else:
            assert aim.coverage is not None
            if covered < links.exact(units := links.units_for(aim.coverage)):
                raise VerificationError(
                    f"the set covers {percent(covered, links.total)} of the value, which is short "
                    f"of {spell(aim.coverage)}%"
                )
            least = self._envelope(proof).least_weight(units)
            bound = simplified(self._fixed + exact(least, self._graph.decimals))
        return Partial(aim, covered, links.total, bound, proof)

    def _envelope(self, proof: Proof) -> Envelope:
        graph, given = self._graph, self._constraints
        try:
            return Envelope(
                graph.part(), proof, given.required, given.forbidden, self.links.decimals
            )
        except Fault as fault:
            names = [quoted(graph.names[v]) for v in fault.vertices]
            words = fault.words.format(*names) if names else str(fault)
            raise VerificationError(f"the proof fails: {words}") from None
