"""Upper bounds on a graph's best answer, from values on cliques and odd cycles.

At most one vertex of a clique is outside, and at most k // 2 of a cycle of k: that is the group's
*capacity*. Give each group C any value y(C) >= 0, and call the sum over a vertex's groups its load.
Then no answer outweighs

    Σ y(C) capacity(C) + Σ max(0, w(v) - load(v)).

Any values give a true bound, so rounding and an early end cost only its quality.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.base.rows import group_into
from matchcover.nodes.blocks.tools import Tools, Work, flags, write
from matchcover.nodes.model import Pause
from matchcover.nodes.solver import log
from matchcover.nodes.solver.fusion import Fuser
from matchcover.nodes.solver.graph import SLICE_STEPS, Adjacency, around, weigh

_STEPS_PER_END = 2  # A rough cost.


class Bound(NamedTuple):
    value: int
    scale: int
    groups: Column  # As `log.end` takes them. The values are in units of 1 / scale.
    steps: int = 0  # That it took to find.

    def text(self) -> bytes:
        return log.end(self.scale, self.groups)

    def merged(self) -> "Bound":
        """The same with each group listed once. The relaxation repeats about one in five."""
        entries, groups, first = [*self.groups, log.GROUP], dict[tuple[int, ...], list[int]](), 0
        while first < len(self.groups):
            group = entries[first : (first := entries.index(log.GROUP, first + 1))]
            if (same := groups.setdefault(tuple(sorted(group[2:])), group)) is not group:
                same[1] += group[1]
        return self._replace(groups=[entry for group in groups.values() for entry in group])


def greedy(tools: Tools, graph: Adjacency) -> Work[Bound]:
    """Each vertex in turn pays off its weight, with cliques of those that still have some."""
    count, size = len(graph.weight), graph.size()
    unpaid, groups = zeros(count, tools.cell), zeros(3 * count + size, tools.cell)
    scratch, order = zeros(2 * count, "i"), by_degree(tools, graph)
    write(unpaid, 0, graph.weight)
    at = used = value = steps = 0
    while at < count:
        at, used, paid, taken = tools.jit(_pay_off)(graph, order, at, unpaid, scratch, groups, used)
        value, steps = value + paid, steps + taken
        yield Pause()
    return Bound(value, 1, groups[:used], steps)


def by_degree(tools: Tools, graph: Adjacency) -> Column:
    count = len(graph.weight)
    degrees, starts, order = zeros(count, "i"), zeros(count + 2, "i"), zeros(count, "i")
    tools.jit(_degrees)(graph, degrees)
    tools.jit(group_into)(degrees, starts, order)
    return order


def by_flow(tools: Tools, graph: Adjacency) -> Work[tuple[Bound, Column]]:
    """For a bipartite graph in breadth-first order: a best answer, by a minimum cut between its
    sides, and the flow, which is a bound of the same weight."""
    count, fuser = len(graph.weight), Fuser(tools, graph)
    tools.jit(_colour)(graph, outside := flags(count), rival := flags(count))
    steps = yield from fuser.fuse(outside, rival)
    return Bound(tools.jit(weigh)(graph, outside), 1, fuser.flows(count), steps), outside


@kernel
def grow_clique(graph: Adjacency, v: int, priority: Column, scratch: Column) -> tuple[int, int]:
    """From `v`, add the common neighbour of highest priority while one has any. The members go to
    the front of `scratch`, whose second half holds zeros. Returns their count and the steps."""
    near, hits = around(graph, v), scratch[len(graph.weight) :]
    for u in near:
        hits[u] = 1
    size, steps, scratch[0] = 1, 0, v
    while True:
        best, highest = v, 0
        for u in near:
            if hits[u] == size and priority[u] > highest:
                best, highest = u, priority[u]
        steps += _STEPS_PER_END * (len(near) + len(around(graph, best)))
        if best == v:
            break
        for u in around(graph, best):
            hits[u] += hits[u] == size
        scratch[size] = best
        size += 1
    for u in near:
        hits[u] = 0
    return size, steps


@kernel
def _pay_off(
    graph: Adjacency,
    order: Column,
    at: int,
    unpaid: Column,
    scratch: Column,
    groups: Column,
    used: int,
) -> tuple[int, int, int, int]:
    """Go on from `order[at]`. Returns the new `at` and `used`, what it paid, and the steps."""
    paid = steps = 0
    while at < len(order) and steps < SLICE_STEPS:
        v = order[at]
        if not unpaid[v]:
            at += 1
            continue
        size, taken = grow_clique(graph, v, unpaid, scratch)
        if used + 2 + size > len(groups):
            size = 1  # A vertex alone needs no entry, since what is unpaid counts in full.
        value = unpaid[v]
        for u in scratch[:size]:
            value = min(value, unpaid[u])
        for u in scratch[:size]:
            unpaid[u] -= value
        if size > 1:
            groups[used], groups[used + 1] = log.GROUP, value
            for member in range(size):
                groups[used + 2 + member] = scratch[member]
            used += 2 + size
        paid, steps = paid + value, steps + taken
    return at, used, paid, steps


@kernel
def _degrees(graph: Adjacency, degrees: Column) -> None:
    for v in range(len(degrees)):
        degrees[v] = graph.offsets[v + 1] - graph.offsets[v]


@kernel
def _colour(graph: Adjacency, one: Column, other: Column) -> None:
    for v in range(len(one)):
        one[v] = 1 - other[v]
        for u in around(graph, v):
            other[u] = one[v]
