"""Branch and reduce: proves that no answer for a component outweighs a *floor*, or finds the best.

After each branch the graph is reduced, and falls into components that are solved apart. One that
`bitset_search` can finish soon goes there. The proof is written in the order of the search. The
recursion goes through a stack of generators, so that it can be as deep as the graph is large, and
can pause.

The second side of an open branch may be given to another tree, whose outcome is then waited for.
"""

from collections import deque
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, Work, flags, write
from matchcover.nodes.model import Pause
from matchcover.nodes.solver import bitset_search, bounds, log
from matchcover.nodes.solver.bounds import Bound
from matchcover.nodes.solver.core import Pass, reduce
from matchcover.nodes.solver.graph import Adjacency, Meter, around, weigh
from matchcover.nodes.solver.reductions import Limits
from matchcover.nodes.solver.relaxation import ONE, Relaxation

_STEPS_PER_BRANCH = 400_000  # A rough cost of the Python between kernels.
# A tree is given up once its open branches hold this size. The checker has to hold as much.
_MOST_HELD = 4_000_000
# Tuned figures.
_AFTER_A_BRANCH = [Pass(Limits(new_edges=256), 24, 10**7, 1_000)]
SMALLEST_RELAXED = 30  # Vertices. For fewer, more branches cost less than a better bound.
_PATIENCE = 8  # The relaxation goes on while so many times its last gain would reach the floor.
_MOST_SEARCH_STEPS = 800_000_000  # For `bitset_search`, by its own estimate, which errs high.
LARGEST_SEARCHED = 1024  # Vertices. The checker takes no more.
_DOUBTS = 128  # So many degrees of it are told apart.
_NO_FLOOR = -1


class Outcome(NamedTuple):
    """Either `outside` weighs `bound`, or it is None and `bound` is at most the floor."""

    bound: int
    outside: Column | None


@dataclass(slots=True)
class Side:
    """What a tree is about. Its graph's vertices may weigh nothing."""

    graph: Adjacency
    floor: int
    held: int = 0  # The sizes of the graphs that have an open branch above it.
    # Once it has been given away.
    stand_in: bytes = b""  # For its proof, in the giver's text.
    outcome: Outcome | None = None


_Call: TypeAlias = Generator[Any, Any, Outcome]  # Yields a `Pause`, or a call for its outcome.


class Tree:
    """One search. Call `step` until it has an `outcome`, unless it is stuck or too deep."""

    def __init__(self, tools: Tools, meter: Meter, root: Side) -> None:
        self._tools, self._meter, self._held = tools, meter, root.held
        self.outcome: Outcome | None = None
        self.texts: list[bytes] = []
        self.text_bytes = 0
        self.spare: deque[Side] = deque()  # Second sides that it has yet to begin, largest first.
        self._awaited: Side | None = None
        self._stack = [self._split(root.graph, root.floor)]

    @property
    def is_stuck(self) -> bool:
        """Whether all that is left waits for a side that it gave away."""
        return self._awaited is not None and self._awaited.outcome is None

    @property
    def is_too_deep(self) -> bool:
        return self._held > _MOST_HELD

    def step(self) -> None:
        outcome: Outcome | None = None
        while self._stack:
            try:
                call, outcome = self._stack[-1].send(outcome), None
            except StopIteration as end:
                self._stack.pop()
                outcome = end.value
                continue
            if isinstance(call, Pause):
                return
            self._stack.append(call)
        self.outcome = outcome

    def give(self, stand_in: bytes) -> Side:
        """The first of `spare`. Whoever takes it must set its outcome."""
        side = self.spare.popleft()
        side.stand_in = stand_in
        return side

    def _branch(self, graph: Adjacency, floor: int, v: int) -> _Call:
        """First `v` is outside, and then inside."""
        own = graph.weight[v]
        self._write(log.branch(v))
        self._meter.steps += _STEPS_PER_BRANCH
        self._held += graph.size()
        self.spare.append(side := Side(self._without(graph, [v]), floor, self._held))
        first: Outcome = yield self._split(
            self._without(graph, [v, *around(graph, v)]), floor - own
        )
        if first.outside is not None:
            first.outside[v] = 1
        first = first._replace(bound=first.bound + own)
        if side.stand_in:
            self._write(side.stand_in)
            self._awaited = side
            while side.outcome is None:
                yield Pause()
            second = side.outcome
        else:
            second = yield self._split(self.spare.pop().graph, max(floor, first.bound))
        self._held -= graph.size()
        return second if second.bound > first.bound else first

    def _without(self, graph: Adjacency, vertices: list[int]) -> Adjacency:
        write(weight := zeros(len(graph.weight), self._tools.cell), 0, graph.weight)
        for v in vertices:
            weight[v] = 0
        return graph._replace(weight=weight)

    def _split(self, graph: Adjacency, floor: int) -> _Call:
        """Small components are solved outright. The floor then applies to the largest."""
        tools = self._tools
        core = yield from reduce(tools, graph, _AFTER_A_BRANCH)
        self._meter.steps += core.steps
        self._write(*core.texts)
        total, outside = core.gain, flags(len(core.graph.weight))
        components = sorted(core.components(), key=lambda own: own.stop - own.start)
        for own in components:
            self._write(core.opening(own))
            due = floor - total if own is components[-1] else _NO_FLOOR
            found: Outcome = yield self._solve(
                core.component(tools, own), due, core.in_bipartite[own.start]
            )
            total += found.bound
            if found.outside is not None:
                write(outside, own.start, found.outside)
        self._write(core.closing())
        return Outcome(total, core.lift(tools, outside) if total > floor else None)

    def _solve(self, graph: Adjacency, floor: int, is_bipartite: int) -> _Call:
        """Any answer that a bound suggests raises the floor."""
        tools, best, primal = self._tools, Outcome(floor, None), zeros(0, self._tools.cell)
        if is_bipartite:
            bound, outside = yield from bounds.by_flow(tools, graph)
            best = Outcome(bound.value, outside)
        else:
            bound = yield from bounds.greedy(tools, graph)
        self._meter.steps += bound.steps
        if bound.value > best.bound and len(graph.weight) >= SMALLEST_RELAXED:
            bound, best, primal = yield from self._relax(graph, bound, best)
        if bound.value <= best.bound:
            self._write(bound.text())
            return Outcome(bound.value, best.outside)
        found = None
        if len(graph.weight) <= LARGEST_SEARCHED:
            found = yield from self._search(graph, best.bound)
        if found is None:
            found = yield self._branch(graph, best.bound, tools.jit(_busiest)(graph, primal))
        return Outcome(found.bound, best.outside if found.outside is None else found.outside)

    def _relax(
        self, graph: Adjacency, bound: Bound, best: Outcome
    ) -> Work[tuple[Bound, Outcome, Column]]:
        """A bound that meets `best` if one comes soon, and else `bound`. Also `best` or any better
        answer, and the relaxation's own."""
        relaxation = Relaxation(self._tools, graph, bound, self._meter)
        values = [ONE * sum(graph.weight)] * 2  # The first rounds have too few groups to judge by.
        while True:
            values.append(value := (yield from relaxation.round()))
            if (
                weight := self._tools.jit(weigh)(graph, rounded := relaxation.rounded())
            ) > best.bound:
                best = Outcome(weight, rounded)
            if (gap := value - (best.bound + 1) * ONE) < 0:
                return relaxation.bound(value).merged(), best, relaxation.primal
            if len(values) >= 5 and (values[-3] - value) * _PATIENCE <= gap:
                return bound, best, relaxation.primal

    def _search(self, graph: Adjacency, floor: int) -> Work[Outcome | None]:
        tools, meter = self._tools, self._meter
        searched = yield from bitset_search.search(tools, graph, floor, meter, _MOST_SEARCH_STEPS)
        if searched is None:
            return None
        self._write(searched.text)
        return Outcome(searched.bound, searched.outside)

    def _write(self, *texts: bytes) -> None:
        self.texts += texts
        self.text_bytes += sum(map(len, texts))


@kernel
def _busiest(graph: Adjacency, primal: Column) -> int:
    """The vertex that puts most weight in doubt: by the relaxation's answer, or else by degree."""
    best, most = 0, (0, 0)
    for v in range(len(graph.weight)):
        at_stake = 0
        for u in around(graph, v):
            at_stake += graph.weight[u] * _doubt(primal, u)
        if (score := (at_stake * _doubt(primal, v), len(around(graph, v)))) > most:
            best, most = v, score
    return best


@kernel
def _doubt(primal: Column, v: int) -> int:
    return min(primal[v], ONE - primal[v]) * _DOUBTS // ONE if len(primal) else 0
