"""Bounds from prices on cliques and cycles, as sums of the edges' constraints."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from matchcover.veripb.proof import Proof, Term, Weights, added, times

Priced = tuple[Term, Sequence[int], int]  # A group's constraint, its places, and its price.


def clique(proof: Proof, members: Sequence[int]) -> Term:
    """At most one is outside. Each division takes in one more member."""
    if len(members) < 3:
        return proof.edge(*members) if len(members) == 2 else proof.spelt(members[0])
    words = [str(proof.edge(*members[:2]))]
    for at, v in enumerate(members[2:], 2):
        words.append(f"{at - 1} * {added([proof.edge(v, u) for u in members[:at]])} + {at} d")
    return " ".join(words)


def cycle(proof: Proof, places: Sequence[int]) -> Term:
    """At most half of its places are outside, rounded down."""
    return f"{added([proof.edge(places[at - 1], v) for at, v in enumerate(places)])} 2 d"


def paying(
    proof: Proof, weights: Weights, groups: Iterable[Priced], scale: int, held: Collection[int] = ()
) -> list[Term]:
    """The bound on `weights` from prices in units of 1 / `scale`, rounded. Each variable makes up
    the difference between its weight and its load, which costs nothing for a `held` literal."""
    terms, unpaid = [], Counter({v: weight * scale for v, weight in weights.items()})
    for constraint, places, price in groups:
        if price:
            terms.append(times(constraint, price))
            for v in places:
                unpaid[v] -= price
    for v, rest in unpaid.items():
        if rest:
            literal = v if rest > 0 else ~v
            term = proof.clause(literal) if literal in held else proof.spelt(literal)
            terms.append(times(term, abs(rest)))
    return [f"{added(terms)} {scale} d"] if terms and scale > 1 else terms
