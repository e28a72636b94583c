"""The section `duals`: what each edge pays.

If no vertex's edges pay more than it weighs, then any cover weighs at least what all edges pay,
since it holds an end of each. A vertex that the constraints force inside counts as having a
self-loop, which may pay too.
"""

from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.columns import Column, largest, total, widened
from matchcover.base.exact import spell_units
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part
from matchcover.base.rows import zeros_like
from matchcover.certificate.claims import EDGE, LOAD, Claim, Fault, Loads, false_edge

TAG = "duals"


class Duals(NamedTuple):
    """The edge between the vertices tails[i] and heads[i] pays values[i]."""

    tails: Column
    heads: Column
    values: Column

    def claims(self) -> Iterator[Claim]:
        at_heads = zeros_like(self.values, len(self.values))
        if (at := sized(_pay_heads, len(at_heads), at_heads)(*self, at_heads)) >= 0:
            raise Fault("the edge {} - {} has a negative dual", self.tails[at], self.heads[at])
        yield Claim(TAG, EDGE, self.tails, self.heads)
        yield Claim(TAG, LOAD, self.tails, self.values)
        yield Claim(TAG, LOAD, self.heads, at_heads)

    def own_sum(self) -> int:
        return total(self.values)


class DualsChecker:
    """The duals have `finer` more decimals than the weights, which have `decimals`. `noun` is what
    its messages call a weight."""

    def __init__(self, part: Part, decimals: int, finer: int, noun: str = "weight") -> None:
        self._part, self._decimals, self._finer, self._noun = part, decimals, finer, noun
        self._forced, self._loads = part.forced(), Loads(part)

    @property
    def loads(self) -> Column:
        return self._loads.by_vertex

    def hear(self, claim: Claim) -> None:
        if claim.kind == LOAD:
            self._loads.add(claim)
        elif edge := false_edge(claim, self._part, self._forced):
            raise Fault("the edge {} - {} has a dual, but is not in the graph", *edge)

    def conclude(self) -> int:
        """The vertices add nothing to the duals' sum."""
        weights, loads, scale = self._part.weights, self._loads.by_vertex, 10**self._finer
        weights = widened(weights, (largest(weights) + 1) * scale)
        if (v := sized(_first_overpaid, len(loads), weights, loads)(weights, scale, loads)) >= 0:
            paid = spell_units(loads[v], self._decimals + self._finer)
            limit = f"{self._noun} of {spell_units(weights[v], self._decimals)}"
            words = f"the duals at vertex {{}} add up to {paid}, more than its {limit}"
            raise Fault(words, self._part.first + v)
        return 0


@kernel
def _pay_heads(tails: Column, heads: Column, values: Column, at_heads: Column) -> int:
    """A self-loop pays just once, at its tail. Returns the first negative dual, or -1."""
    for at in range(len(values)):
        if values[at] < 0:
            return at
        at_heads[at] = values[at] * (tails[at] != heads[at])
    return -1


@kernel
def _first_overpaid(weights: Column, scale: int, loads: Column) -> int:
    for v in range(len(weights)):
        if loads[v] > weights[v] * scale:
            return v
    return -1
