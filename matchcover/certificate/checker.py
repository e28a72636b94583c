"""Checks one part of a graph against every claim about it, in exact arithmetic.

To check a result, bring each part the `cover.claim` of every part and the `claims` of every share,
so far as they are about its vertices. If no checker raises `Fault`, then their conclusions and the
shares' `own_sums` add up to the cover's true weight and to what each section proves.
"""

import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from matchcover.base.columns import Column, column, zeros
from matchcover.base.errors import PeerError
from matchcover.base.exact import Exact, exact
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part, shift
from matchcover.base.rows import take_rows
from matchcover.certificate import cliques, cover, duals
from matchcover.certificate.claims import Claim
from matchcover.certificate.remainder import Remainder
from matchcover.certificate.shares import Share, Units


class SectionChecker(Protocol):
    def hear(self, claim: Claim) -> None: ...

    def conclude(self) -> int:
        """After the last claim: what the part's vertices add to the section's sum."""


SECTIONS: dict[str, Callable[[Part, int, int], SectionChecker]] = {
    duals.TAG: duals.DualsChecker,
    cliques.TAG: cliques.CliquesChecker,
}
"""By tag. `Share`, `Units` and `Sums` each have a field of that name."""


class Sums(NamedTuple):
    """The cover's size and weight, and what each section proves, in that section's units."""

    size: int = 0
    weight: int = 0
    duals: int = 0
    cliques: int = 0

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*map(sum, zip(self, other, strict=True)))

    def exactly(self, units: Units, decimals: int) -> tuple[Exact, Exact, Exact]:
        """The weight, the sum of the duals, and the cliques' bound. That is rounded up, since any
        cover weighs a whole number of the weights' units, which have `decimals`."""
        bound = max(-(-self.cliques // 10**units.cliques), 0)
        paid = exact(self.duals, decimals + units.duals)
        return exact(self.weight, decimals), paid, exact(bound, decimals)


def claims(share: Share) -> Iterator[Claim]:
    for tag in SECTIONS:
        yield from getattr(share, tag).claims()


def own_sums(share: Share) -> Sums:
    return Sums(**{tag: getattr(share, tag).own_sum() for tag in SECTIONS})


class Checker:
    """`inside` is for the part's own vertices. The weights' `decimals` serve only its messages."""

    def __init__(self, part: Part, inside: Column, units: Units, decimals: int = 0) -> None:
        self._part, self._size = part, bytes(inside).count(1)
        self._checkers: dict[str, SectionChecker] = {cover.TAG: cover.CoverChecker(part, inside)}
        for tag, make in SECTIONS.items():
            self._checkers[tag] = make(part, decimals, getattr(units, tag))

    def hear(self, claim: Claim) -> None:
        count, first, end = len(claim.vertices), self._part.first, len(self._part.looped)
        if count != len(claim.values) or not sized(_within, count)(claim.vertices, first, end):
            raise PeerError("a claim about another part's vertices")
        self._checkers[claim.tag].hear(claim)

    def conclude(self) -> Sums:
        sums = {tag: checker.conclude() for tag, checker in self._checkers.items()}
        return Sums(self._size, sums.pop(cover.TAG), **sums)

    def remainder(self, vertices: Column) -> Remainder:
        """After the last claim, for some of the part's vertices."""
        part, paid = self._part, self._checkers[cliques.TAG]
        assert isinstance(paid, cliques.CliquesChecker)
        sized(shift, len(vertices))(vertices, -part.first, places := zeros(len(vertices), "i"))
        offsets, neighbours = take_rows(part.offsets, part.neighbours, places)
        degrees = column(map(operator.sub, offsets[1:], offsets), "i")
        return Remainder(vertices, paid.unpaid(places), degrees, neighbours)


@kernel
def _within(vertices: Column, first: int, count: int) -> bool:
    strays = 0
    for v in vertices:
        strays += (v < first) | (v >= first + count)
    return strays == 0
