"""The bound of a partial cover: how much value any set of some weight can cover.

Put a price on weight, and let a set's *loss* be the price of its weight plus the value that it
leaves uncovered. Let each link pay a dual of at most its value, and no vertex's links pay more than
its price. A set then loses at least what all links pay: a link that it covers is paid for by the
price of an end, and any other by its own value. So

    covered <= total - loss + price * weight.

A tree splits the sets into cases, each with its own price. docs/partial.md has the format.
"""

import math
import operator
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, chain, compress
from typing import NamedTuple

from matchcover.base.columns import Column, cell_for, column, zeros
from matchcover.base.parts.part import Part
from matchcover.certificate.claims import LOAD, Fault
from matchcover.certificate.duals import Duals, DualsChecker

FORMAT = 1


class Case(NamedTuple):
    price: int  # In the duals' units, for one unit of weight.
    duals: Column  # By link.
    steps: str = ""  # That prove a further loss, on what the duals leave.


class Branch(NamedTuple):
    """First come the cases with the vertex inside, and then those with it and its twins outside. A
    set that has a twin but not the vertex can swap the two, and is then of the first kind."""

    vertex: int
    twins: Sequence[int] = ()


class Proof(NamedTuple):
    """Its links are all of the graph's, each once, in any order."""

    tails: Column
    heads: Column
    values: Column
    finer: int  # The duals have so many more decimals than the values.
    tree: Sequence[Branch | Case]  # Depth first.


class _Line(NamedTuple):
    """A case's sets weigh at least `settled`, and cover at most top + price * the rest."""

    settled: int
    price: int
    top: int


class Envelope:
    """What a proof shows about the sets that obey the constraints, in the graph's units. Making it
    raises `Fault` for a false proof. The values' `decimals` serve only its messages."""

    def __init__(
        self,
        whole: Part,
        proof: Proof,
        required: Collection[int],
        forbidden: Collection[int],
        decimals: int = 0,
    ) -> None:
        self._whole, self._proof, self._decimals = whole, proof, decimals
        self._scale = 10**proof.finer
        self._caps = [value * self._scale for value in proof.values]
        self._total = sum(self._caps)
        # Every set's weight and value are multiples of these.
        self._weight_step = math.gcd(*whole.weights) or 1
        self._value_step = math.gcd(*proof.values) or 1
        links = zip(proof.tails, proof.heads, proof.values, strict=True)
        self._reach = sum(value for v, u, value in links if not (v in forbidden and u in forbidden))
        self._check_twins()
        given = dict.fromkeys(required, True) | dict.fromkeys(forbidden, False)
        self._lines = [self._line(*each) for each in _cases(proof.tree, given)] or [
            _Line(sum(whole.weights[v] for v in required), 0, self._total)
        ]

    def most_covered(self, budget: int) -> int:
        """For a budget that some set keeps to."""
        budget -= budget % self._weight_step
        lines = (line for line in self._lines if line.settled <= budget)
        most = max(top + price * (budget - settled) for settled, price, top in lines) // self._scale
        return min(most - most % self._value_step, self._reach)

    def least_weight(self, covered: int) -> int:
        """For a value that some set covers."""
        needed = (covered + -covered % self._value_step) * self._scale
        least = min(
            settled + (-((top - needed) // price) if top < needed else 0)
            for settled, price, top in self._lines
            if price or top >= needed
        )
        return least + -least % self._weight_step

    def _check_twins(self) -> None:
        """Swapping two twins must change neither a set's weight nor what it covers."""
        tails, heads, values, _, tree = self._proof
        pairs = {(x.vertex, u) for x in tree if isinstance(x, Branch) for u in x.twins}
        around: dict[int, dict[int, int]] = {v: {} for v in chain(*pairs)}
        for v, u, value in zip(tails, heads, values, strict=True) if pairs else ():
            around.get(v, {})[u] = around.get(u, {})[v] = value
        for v, u in pairs:
            swapped = {{v: u, u: v}.get(end, end): value for end, value in around[v].items()}
            if swapped != around[u] or self._whole.weights[v] != self._whole.weights[u]:
                raise Fault("the vertices {} and {} are not twins", v, u)

    def _line(self, states: dict[int, bool], case: Case) -> _Line:
        """A vertex that is inside already has no price left to pay with. One that is outside covers
        nothing, so its links may pay in full."""
        whole, (tails, heads, *_), duals = self._whole, self._proof, case.duals
        if case.price < 0 or len(duals) != len(tails):
            raise Fault("a case of the proof needs a price of 0 or more, and a dual for each link")
        for at in compress(range(len(duals)), map(operator.gt, duals, self._caps)):
            raise Fault("the dual of the link {} - {} is above its value", tails[at], heads[at])
        prices = [case.price * weight for weight in whole.weights]
        for v, is_inside in states.items():
            prices[v] = 0 if is_inside else self._total
        priced = whole._replace(weights=column(prices, cell_for(max(prices, default=0))))
        checker = DualsChecker(priced, self._decimals + self._proof.finer, 0, "price")
        for claim in Duals(tails, heads, duals).claims():
            if claim.kind == LOAD:
                checker.hear(claim)
        checker.conclude()
        loss = sum(duals)
        if case.steps:
            unpaid = list(map(operator.sub, prices, checker.loads))
            loss += self._further_loss(case, [w * (v not in states) for v, w in enumerate(unpaid)])
        settled = sum(whole.weights[v] for v, is_inside in states.items() if is_inside)
        return _Line(settled, case.price, self._total - loss)

    def _further_loss(self, case: Case, unpaid: list[int]) -> int:
        """Each link v - u of which both ends and the value are partly unpaid becomes a path
        v - a - b - u, in which a and b weigh what is left of the value. With a set's vertices, one
        of those two covers the path if the set covers the link, and else both do."""
        from matchcover.certificate.steps import Piece, replay

        number: dict[int, int] = {}
        weights: list[int] = []
        around: list[list[int]] = []
        unavoidable, left = 0, map(operator.sub, self._caps, case.duals)
        for v, u, value in zip(self._proof.tails, self._proof.heads, left, strict=True):
            if v == u or not (value and unpaid[v] and unpaid[u]):
                continue
            for end in v, u:
                if number.setdefault(end, len(weights)) == len(weights):
                    weights.append(unpaid[end])
                    around.append([])
            a, b = len(weights), len(weights) + 1
            around[number[v]].append(a)
            around[number[u]].append(b)
            around += [number[v], b], [number[u], a]
            weights += value, value
            unavoidable += value
        offsets = column(accumulate(map(len, around), initial=0), "i")
        paths = Part(0, offsets, column(chain(*around), "i"), weights, zeros(len(weights), "B"))
        piece = Piece(column(range(len(weights)), "i"), case.steps)
        return replay(paths, [piece], most_cores=1).bound - unavoidable


def _cases(
    tree: Sequence[Branch | Case], given: dict[int, bool]
) -> Iterator[tuple[dict[int, bool], Case]]:
    """Each with the vertices that it has inside or outside. Every set falls under one of them."""
    states, path, is_whole = dict(given), list[Branch](), not tree
    for entry in tree:
        if is_whole:
            raise Fault("the proof's tree goes on after its last case")
        if isinstance(entry, Branch):
            for v in filter(states.__contains__, [entry.vertex, *entry.twins]):
                raise Fault("the proof branches on vertex {}, which is settled already", v)
            states[entry.vertex] = True
            path.append(entry)
            continue
        yield states, entry
        while path and not states[path[-1].vertex]:
            vertex, twins = path.pop()
            for v in {vertex, *twins}:
                del states[v]
        if not (is_whole := not path):
            states |= dict.fromkeys([path[-1].vertex, *path[-1].twins], False)
    if not is_whole:
        raise Fault("the proof's tree lacks a case")
