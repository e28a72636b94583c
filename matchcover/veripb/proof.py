"""Writes the rules of VeriPB's proof format, version 3, and keeps count of the constraints' IDs.

A variable is a number: a vertex's own, or a later one that the proof defines. As a literal, v says
that it is inside and ~v that it is outside.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

from matchcover.veripb.formula import Formula

Weights = Mapping[int, int]  # By variable.
Term = int | str  # A constraint: its ID, or an expression of `pol`. A literal says that it is >= 0.


@dataclass(slots=True)
class Bound:
    """The `terms` add up to this: under some weights, those outside weigh at most `value`."""

    value: int = 0
    terms: list[Term] = field(default_factory=list)

    def add(self, other: "Bound") -> None:
        self.value += other.value
        self.terms += other.terms


def times(term: Term, factor: int) -> Term:
    return term if factor == 1 else f"{term} {factor} *"


def added(terms: Sequence[Term]) -> str:
    """Their sum, taken in pairs. One by one, VeriPB would take quadratic time."""
    pairs = [f"{term}{' +' * ((at & -at).bit_length() - 1)}" for at, term in enumerate(terms, 1)]
    return " ".join(pairs) + " +" * (len(terms).bit_count() - 1)


class Proof:
    def __init__(self, formula: Formula, write: Callable[[str], None]) -> None:
        self._formula, self.write = formula, write
        self.last = formula.constraints  # The latest ID.
        self.fresh = count(formula.variables)
        self._edges: dict[tuple[int, int], int] = {}  # Those derived, in the order of their IDs.

    def spelt(self, literal: int) -> str:
        if literal < 0:
            return "~" + self.spelt(~literal)
        return names[literal] if literal < len(names := self._formula.names) else f"y{literal + 1}"

    def at_least(self, terms: Iterable[tuple[int, int]], degree: int) -> str:
        """The constraint on those literals, each with its coefficient."""
        return f"{''.join([f'{size} {self.spelt(each)} ' for each, size in terms])}>= {degree}"

    def at_most(self, weights: Weights, value: int) -> str:
        """The constraint that those outside weigh at most `value`."""
        return self.at_least(weights.items(), sum(weights.values()) - value)

    def clause(self, *literals: int) -> int:
        """Derives by unit propagation that one of them holds."""
        return self._rule(f"rup {self.at_least(((each, 1) for each in literals), 1)}")

    def sum(self, terms: Sequence[Term]) -> int:
        return self._rule(f"pol {added(terms)}" if terms else "rup >= 0")

    def define(self, constraint: str, literal: int) -> int:
        """Adds a constraint on a fresh variable, which can always be met by making `literal` so."""
        name = self.spelt(max(literal, ~literal))
        return self._rule(f"red {constraint} : {name} -> {int(literal >= 0)}")

    @contextlib.contextmanager
    def refuting(self, constraint: str) -> Iterator[int]:
        """Gives the ID of its negation. The block must leave unit propagation to find a conflict.
        Then the constraint is the latest, and all that the block derived is gone."""
        self.write(f"pbc {constraint} : subproof\n")
        self.last = negation = self.last + 1
        yield negation
        self.clause()
        self._rule("qed")

    def summed_up(self, bound: Bound, first: int) -> Bound:
        """As one constraint. The others from the ID `first` on would only slow propagation."""
        total = self.sum(bound.terms)
        if first < total:
            self.write(f"del range {first} {total} ;\n")
        while self._edges and next(reversed(self._edges.values())) >= first:
            self._edges.popitem()
        return Bound(bound.value, [total])

    def edge(self, v: int, u: int) -> int:
        """The constraint of an edge in the graph as it now stands."""
        v, u = (v, u) if v < u else (u, v)
        if u < self._formula.variables:
            return self._formula.edge(v, u)
        if (v, u) not in self._edges:
            self._edges[v, u] = self.clause(v, u)
        return self._edges[v, u]

    def _rule(self, text: str) -> int:
        self.write(f"{text} ;\n")
        self.last += 1
        return self.last
