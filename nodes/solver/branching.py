"""Branch and reduce: proves that no answer for a component outweighs a *floor*, or finds the best.

After each branch the graph is reduced, and falls into components that are solved apart. The proof
is written in the order of the search. The recursion goes through a stack of generators, so that it
can be as deep as the graph is large, and can pause.
"""

from collections.abc import Generator
from typing import Any, NamedTuple, TypeAlias

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, Work, flags, write
from matchcover.nodes.model import Pause
from matchcover.nodes.solver import bounds, log
from matchcover.nodes.solver.bounds import Bound
from matchcover.nodes.solver.core import Pass, reduce
from matchcover.nodes.solver.graph import Adjacency, Meter, around
from matchcover.nodes.solver.reductions import Limits
from matchcover.nodes.solver.relaxation import ONE, Relaxation

_STEPS_PER_BRANCH = 400_000  # A rough cost of the Python between kernels.
# Tuned figures.
_AFTER_A_BRANCH = [Pass(Limits(new_edges=256), 24, 10**7, 1_000)]
SMALLEST_RELAXED = 30  # Vertices. For fewer, more branches cost less than a better bound.
_PATIENCE = 8  # The relaxation goes on while so many times its last gain would reach the floor.
_NO_FLOOR = -1


class Outcome(NamedTuple):
    """Either `outside` weighs `bound`, or it is None and `bound` is at most the floor."""

    bound: int
    outside: Column | None


_Call: TypeAlias = Generator[Any, Any, Outcome]  # Yields a `Pause`, or a call for its outcome.


class Tree:
    """One search. Between its pauses, the attributes say what it has used so far."""

    def __init__(self, tools: Tools, meter: Meter) -> None:
        self._tools, self._meter = tools, meter
        self.texts: list[bytes] = []
        self.text_bytes = 0
        self.held = 0  # The sizes of the graphs that have an open branch.

    def search(self, graph: Adjacency, floor: int) -> Work[Outcome]:
        stack = [self._branch(graph, floor)]
        outcome: Outcome | None = None
        while stack:
            try:
                step, outcome = stack[-1].send(outcome), None
            except StopIteration as end:
                stack.pop()
                outcome = end.value
                continue
            if isinstance(step, Pause):
                yield step
            else:
                stack.append(step)
        assert outcome is not None
        return outcome

    def _branch(self, graph: Adjacency, floor: int) -> _Call:
        """On a vertex of the highest degree: first outside, and then inside."""
        tools, weight = self._tools, zeros(len(graph.weight), self._tools.cell)
        write(weight, 0, graph.weight)
        v = tools.jit(_busiest)(graph)
        own, weight[v], rest = weight[v], 0, graph._replace(weight=weight)
        self._write(log.branch(v))
        self._meter.steps += _STEPS_PER_BRANCH
        self.held += graph.size()
        for u in around(graph, v):
            weight[u] = 0
        first: Outcome = yield self._split(rest, floor - own)
        if first.outside is not None:
            first.outside[v] = 1
        for u in around(graph, v):
            weight[u] = graph.weight[u]
        second: Outcome = yield self._split(rest, max(floor, first.bound + own))
        self.held -= graph.size()
        bound = max(first.bound + own, second.bound)
        return Outcome(bound, first.outside if second.outside is None else second.outside)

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
        outside = None
        if is_bipartite:
            bound, outside = yield from bounds.by_flow(self._tools, graph)
        else:
            bound = yield from bounds.greedy(self._tools, graph)
        self._meter.steps += bound.steps
        if outside is None and 0 < floor < bound.value and len(graph.weight) >= SMALLEST_RELAXED:
            bound = yield from self._relax(graph, bound, floor)
        if outside is None and bound.value > floor:
            outcome: Outcome = yield self._branch(graph, floor)
            return outcome
        self._write(bound.text())
        return Outcome(bound.value, outside)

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
