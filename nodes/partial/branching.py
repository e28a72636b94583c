"""Closes the gap that one price leaves. It splits the case that promises most, at a vertex that
the relaxation leaves open, and finds each side its own price and duals. If that vertex is outside,
so are its twins."""

import functools
import heapq
from itertools import count

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Work, copied
from matchcover.nodes.model import Checkpoint, Pause
from matchcover.nodes.partial.planner import Bound, Planner
from matchcover.nodes.partial.problem import FREE, IN, OUT, Valued, ends
from matchcover.nodes.partial.records import Tree

# Round figures. Each case has a dual for every link, so their count decides the proof's size.
_USUAL_DUALS, _MOST_DUALS = 300_000, 10_000_000
_SMALL_GRAPH = 32  # Up to so many vertices it always gets the most.
_FEWEST_LINKS = 100  # A case takes as long as if it had at least so many.
_CASE_PART = 8  # Of its gap, which a better price may yet close.


class _Side:
    def __init__(self, planner: Planner, bound: Bound) -> None:
        problem, bracket = planner.problem, bound.bracket
        self.fixed, self.promise, self.case = bound.fixed, bound.promise, bound.case
        self.pivot: int = problem.tools.jit(_pivot)(
            problem.graph, bound.fixed, bracket.light.halves, bracket.heavy.halves
        )
        self.twins: list[int] = []
        self.below: list[_Side] = []

    def listed(self) -> Tree:
        """Depth first: a pivot, the side that has it inside, and then the other."""
        tree: Tree = []
        stack = [self]
        while stack:
            side = stack.pop()
            tree.append([side.pivot, *side.twins] if side.below else side.case)
            stack += reversed(side.below)
        return tree


def branch(planner: Planner, effort: int) -> Work[None]:
    problem, root, order = planner.problem, _Side(planner, planner.root), count()
    is_small = len(problem.fixed) <= _SMALL_GRAPH
    duals = _MOST_DUALS if is_small else min(_USUAL_DUALS * effort // 100, _MOST_DUALS)
    most_cases = duals // max(len(problem.links.values), _FEWEST_LINKS)
    twins_of = functools.cache(functools.partial(_twins, problem.graph))
    cases = [(-root.promise, 0, root)]  # Of equal promises the newest comes first, so it dives.
    while len(cases) < most_cases and not planner.is_done:
        if (side := cases[0][-1]).promise <= planner.merit or side.pivot < 0:
            break
        heapq.heappop(cases)
        side.twins = [v for v in twins_of(side.pivot) if side.fixed[v] == FREE]
        for state, vertices in (IN, [side.pivot]), (OUT, [side.pivot, *side.twins]):
            fixed = copied(side.fixed)
            for v in vertices:
                fixed[v] = state
            below = _Side(planner, (yield from planner.bound(fixed, side.case.price, _CASE_PART)))
            side.below.append(below)
            heapq.heappush(cases, (-below.promise, -next(order), below))
            yield Pause()
        if len(cases).bit_count() == 1:
            planner.prove(cases[0][-1].promise, root.listed())
            yield Checkpoint()
    planner.prove(cases[0][-1].promise, root.listed())


def _twins(graph: Valued, v: int) -> list[int]:
    """The vertices that could stand in for `v` in any set, as the spines of a fabric can."""

    def outline(x: int) -> tuple[int, int, int]:
        return graph.weight[x], graph.loop[x], len(ends(graph, x))

    def links(x: int, but: int) -> set[tuple[int, int]]:
        return {
            (graph.neighbours[e], graph.value[e])
            for e in ends(graph, x)
            if graph.neighbours[e] != but
        }

    near = [graph.neighbours[e] for e in ends(graph, v)[:1]]  # A twin is this one, or next to it.
    near += [graph.neighbours[e] for u in near for e in ends(graph, u)]
    alike = (u for u in near if u != v and outline(u) == outline(v))
    return [u for u in alike if links(u, v) == links(v, u)]


@kernel
def _pivot(graph: Valued, fixed: Column, light: Column, heavy: Column) -> int:
    """Of the free vertices, one that is open, and then with most at stake. -1 if none is free."""
    best, most, was_open = -1, -1, False
    for v in range(len(fixed)):
        if fixed[v] == FREE:
            is_open = light[v] == 1 or light[v] != heavy[v]
            stake = 4 * graph.loop[v]
            for e in ends(graph, v):
                u = graph.neighbours[e]
                stake += graph.value[e] * (4 - light[u] - heavy[u])
            if is_open > was_open or (is_open == was_open and stake > most):
                best, most, was_open = v, stake, is_open
    return best
