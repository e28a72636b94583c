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
from matchcover.nodes.solver.graph import Adjacency, Meter, around
from matchcover.nodes.solver.reductions import Limits
from matchcover.nodes.solver.relaxation import ONE, Relaxation

_STEPS_PER_BRANCH = 400_000  # A rough cost of the Python between kernels.
# A tree is given up once its open branches hold this size. The checker has to hold as much.
_MOST_HELD = 4_000_000
# Tuned figures.
_AFTER_A_BRANCH = [Pass(Limits(new_edges=256), 24, 10**7, 1_000)]
SMALLEST_RELAXED = 30  # Vertices. For fewer, more branches cost less than a better bound.
_PATIENCE = 8  # The relaxation goes on while so many times its last gain would reach the floor.
_MOST_SEARCH_STEPS = 200_000_000  # For one call of `bitset_search`.
LARGEST_SEARCHED = 1024  # Vertices. The checker takes no more.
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

    def _branch(self, graph: Adjacency, floor: int) -> _Call:
        """On a vertex of the highest degree: first outside, and then inside."""
        v = self._tools.jit(_busiest)(graph)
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
        tools, count, outside = self._tools, len(graph.weight), None
        if is_bipartite:
            bound, outside = yield from bounds.by_flow(tools, graph)
        else:
            bound = yield from bounds.greedy(tools, graph)
        self._meter.steps += bound.steps
        if outside is None and 0 < floor < bound.value and count >= SMALLEST_RELAXED:
            bound = yield from self._relax(graph, bound, floor)
        if outside is not None or bound.value <= floor:
            self._write(bound.text())
            return Outcome(bound.value, outside)
        if count <= LARGEST_SEARCHED:
            search = bitset_search.search(tools, graph, floor, self._meter, _MOST_SEARCH_STEPS)
            if searched := (yield from search):
                self._write(searched.text)
                return Outcome(searched.bound, searched.outside)
        outcome: Outcome = yield self._branch(graph, floor)
        return outcome

    def _relax(self, graph: Adjacency, bound: Bound, floor: int) -> Work[Bound]:
        """A bound at the floor if one comes soon, and else `bound`."""
        relaxation, goal = Relaxation(self._tools, graph, bound, self._meter), (floor + 1) * ONE
        values = [ONE * sum(graph.weight)] * 2  # The first rounds have too few groups to judge by.
        while len(values) < 5 or (values[-3] - values[-1]) * _PATIENCE > values[-1] - goal:
            values.append(value := (yield from relaxation.round()))
            if value < goal:
                return relaxation.bound(value)
        return bound

    def _write(self, *texts: bytes) -> None:
        self.texts += texts
        self.text_bytes += sum(map(len, texts))


@kernel
def _busiest(graph: Adjacency) -> int:
    best = 0
    for v in range(len(graph.weight)):
        more = len(around(graph, v)) - len(around(graph, best))
        if more > 0 or (more == 0 and graph.weight[v] > graph.weight[best]):
            best = v
    return best
