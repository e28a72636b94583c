"""Works on one goal. It keeps the best set so far, and the proof that promises the least."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from matchcover.base.columns import Column, pack
from matchcover.nodes.blocks.packing import pack_bits
from matchcover.nodes.blocks.tools import Work
from matchcover.nodes.model import Checkpoint
from matchcover.nodes.partial import corners
from matchcover.nodes.partial.pricing import Bracket, Point, Pricing
from matchcover.nodes.partial.problem import Plan, Problem, meets, merit
from matchcover.nodes.partial.records import Goal, Offer, PackedCase, Tree
from matchcover.nodes.partial.swaps import Swaps
from matchcover.nodes.randomness import word

# Round figures, at the usual effort. A step takes about a nanosecond.
_SWAP_LOOKS, _MOVES_PER_VERTEX = 5_000_000, 20
_CORNER_STEPS, _CORNER_STEPS_PER_SIZE = 20_000_000, 300  # For each of search and proof.
_MOST_CORNERS, _ALL_CORNERS_STEPS = 10, 1_000_000_000
_MOST_LOG_BYTES = 1_500_000  # The checker replays so much in about two seconds.
_FINE_ENOUGH = 100_000  # On a large graph, a gap of one part in so many isn't worth more work.
_LARGE_SIZE = 50_000
_ROOT_PART = 200  # Of the gap, which a better price may yet close.
_STEP_PARTS = (64, 16, 4, 2, 1)  # Each step from a guess changes the price by one such part.

# From halves to a set: of the vertices that are wholly inside, or at least partly.
_WHOLLY, _PARTLY = (bytes(halves >= least for halves in range(256)) for least in (2, 1))


class Bound(NamedTuple):
    """By the duals alone, for the sets that keep to `fixed`."""

    fixed: Column
    promise: float  # None of them has more merit.
    case: PackedCase
    bracket: Bracket  # Where the search for the price ended.


class Planner:
    """`plan` meets the goal. Call `relax` first. `problem`, `pricing` and `swaps` may be shared."""

    root: Bound

    def __init__(
        self, problem: Problem, pricing: Pricing, swaps: Swaps, goal: Goal, plan: Plan, key: int
    ) -> None:
        self.problem, self.pricing, self.goal, self._swaps = problem, pricing, goal, swaps
        self.plan, self.offer = plan, Offer(pack_bits(plan.inside), [])
        self._promise: float = math.inf
        self._keys: Iterator[int] = (word(key, at) for at in count())

    @property
    def merit(self) -> int:
        return merit(self.goal, self.plan.weight, self.plan.covered)[0]

    @property
    def is_done(self) -> bool:
        is_large = self.problem.size > _LARGE_SIZE
        return self._promise <= self.merit + is_large * abs(self.merit) // _FINE_ENOUGH

    def relax(self, hint: int | None) -> Work[None]:
        """Find the best duals, and sets near their cut."""
        self.root = yield from self.bound(self.problem.fixed, hint, _ROOT_PART)
        self.prove(self.root.promise, [self.root.case])
        self._take((yield from self._rounded(self.root.bracket.heavy, _PARTLY)))
        yield from self._swap()

    def bound(self, fixed: Column, hint: int | None, part: int) -> Work[Bound]:
        """By a price so good that no other could close more than one `part` of the gap. It tries
        the set that it ends with, too."""
        bracket = self.pricing.bracket(self.goal, fixed)
        if bracket.is_light(bracket.heavy):  # All free vertices fit the budget, or fall short.
            bracket.light = yield from self.pricing.relax(0, fixed)
        elif not (hint and (yield from self._step_out(bracket, fixed, hint))):
            yield from self._newton(bracket, fixed, part, has_checkpoints=hint is None)
        if (found := self._paid(bracket, fixed)).promise > self.merit:
            self._take((yield from self._rounded(bracket.light, _WHOLLY)))
        return found

    def _step_out(self, bracket: Bracket, fixed: Column, price: int) -> Work[bool]:
        """From a good guess, in ever longer steps until the goal is passed. That disturbs the flow
        far less than Newton's first steps would. Returns True if a price rules the case out."""
        pricing, sides, settled = self.pricing, set[bool](), bracket.settled
        for part in _STEP_PARTS:
            bracket.narrow(point := (yield from pricing.relax(max(price, 2), fixed)))
            if pricing.promise_through(self.goal, settled, point) <= self.merit:
                return True
            sides.add(is_light := bracket.is_light(point))
            if len(sides) == 2:
                break
            price += (price // part + 2) * (-1 if is_light else 1)
        return False

    def _newton(
        self, bracket: Bracket, fixed: Column, part: int, has_checkpoints: bool
    ) -> Work[None]:
        pricing, goal, settled = self.pricing, self.goal, bracket.settled
        for turn in count(1):
            price = max(bracket.slope(self.problem.scale), 2)  # 0 would say nothing about weight.
            point = yield from pricing.relax(price, fixed)
            promise, least = (
                pricing.promise_through(goal, settled, x) for x in (point, bracket.light)
            )
            if not bracket.narrow(point) or promise <= self.merit:
                return
            if (promise - least) * part <= promise - self.merit:
                return
            if has_checkpoints and turn.bit_count() == 1:
                self.prove((so_far := self._paid(bracket, fixed)).promise, [so_far.case])
                yield Checkpoint()

    def _paid(self, bracket: Bracket, fixed: Column) -> Bound:
        pricing = self.pricing
        duals, _, total = pricing.pay()
        case = PackedCase(pricing.price, pack(duals))
        return Bound(fixed, pricing.promise(self.goal, bracket.settled, total), case, bracket)

    def find_corners(self, effort: int) -> Work[None]:
        """Newton's method again, on true sets. Near its end the curve has corners that the
        relaxation doesn't see, so there the last is found first."""
        problem, pricing, price = self.problem, self.pricing, self.root.case.price
        bracket, spent = pricing.bracket(self.goal, problem.fixed), 0
        is_near_end = self.root.bracket.heavy.covered == bracket.heavy.covered
        guesses = [problem.cover_price] * is_near_end + [price] * (price > problem.cover_price)
        work = max(_CORNER_STEPS, _CORNER_STEPS_PER_SIZE * problem.size) * effort // 100
        for turn in range(_MOST_CORNERS):
            is_guess = turn < len(guesses)
            price = guesses[turn] if is_guess else bracket.slope(problem.scale)
            # A budget that covers all needs no proof, but should still buy a light cover.
            if self.is_done and not (price == problem.cover_price and self.goal.is_budget):
                return
            halves = (yield from pricing.relax(price, problem.fixed)).halves
            payment = pricing.pay(spared=halves)
            corner = yield from corners.find(problem, halves, payment, work, next(self._keys))
            if len(corner.steps) <= _MOST_LOG_BYTES * max(effort, 100) // 100:
                case = PackedCase(pricing.price, pack(payment.duals), corner.steps)
                self.prove(pricing.promise(self.goal, bracket.settled, corner.loss), [case])
            found = self._swaps.measured(corner.inside)
            if self._take((yield from self._swaps.fitted(self.goal, found.inside))):
                yield from self._swap()
            yield Checkpoint()
            is_new = bracket.narrow(Point(found.inside, 2 * found.weight, 2 * found.covered))
            spent += corner.work
            if not (is_new or is_guess) or spent > _ALL_CORNERS_STEPS * effort // 100:
                return

    def prove(self, promise: float, tree: Tree) -> None:
        if promise < self._promise:
            self._promise, self.offer = promise, self.offer._replace(tree=tree)

    def _swap(self) -> Work[None]:
        if not self.is_done:
            plan = self.plan
            moves = min(_MOVES_PER_VERTEX * len(plan.inside), _SWAP_LOOKS // len(plan.inside))
            self._take((yield from self._swaps.improved(self.goal, plan, moves, next(self._keys))))

    def _rounded(self, point: Point, table: bytes) -> Work[Plan]:
        return self._swaps.fitted(self.goal, memoryview(bytearray(point.halves).translate(table)))

    def _take(self, plan: Plan) -> bool:
        """Only if it is better, so that a placement which nothing beats stays."""
        goal, figures = self.goal, (plan.weight, plan.covered)
        if not meets(goal, *figures) or merit(goal, *figures) <= merit(goal, *self.plan[1:]):
            return False
        self.plan, self.offer = plan, self.offer._replace(inside=pack_bits(plan.inside))
        return True
