"""Finds good values for `bounds`: it solves the linear relaxation, and adds groups as it goes.

    maximise Σ w(v) x(v)    with 0 <= x(v) <= 1, and Σ x(v) <= capacity(C) in each group C.

The method is Chambolle and Pock's, in integers. With a rate r(C) for each group, an iteration is

    x(v) += (w(v) - load(v)) / Σ r(C)                      over the vertex's groups
    y(C) += r(C) (Σ (2 x(v) - old x(v)) - capacity(C)) / |C|

A *round* adds the cliques and odd cycles that x overfills, iterates, and restarts from the mean.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.base.rows import group_into
from matchcover.nodes.blocks.tools import Tools, Work, flags
from matchcover.nodes.model import Pause
from matchcover.nodes.solver.bounds import Bound, grow_clique
from matchcover.nodes.solver.graph import SLICE_STEPS, Adjacency, Meter, around
from matchcover.nodes.solver.log import GROUP

ONE = 1 << 14  # Of x.
_FINENESS = 1 << 16  # The scale makes a mean weight so many units, unless it is more already.
_ITERATIONS = 32  # In a round. These three are tuned figures.
_RATE_DIVISOR = 2  # A group's rate is its mean weight over this.
_OVERFILL = ONE // 32  # A group is added only if x passes its capacity by more.
_CYCLE_REACH = 64  # The search for an odd cycle gives up after so many vertices.
_RANKS = 64  # Rounding tells so many values of x apart.
_STEPS_PER_MEMBER = 3  # A rough cost.


class _Program(NamedTuple):
    # By vertex.
    weight: Column  # Times the scale.
    primal: Column
    ahead: Column
    primal_sum: Column
    load: Column
    rate_sum: Column
    # By group. Its members come next in `members`, up to `end[group + 1]`.
    end: Column
    capacity: Column
    rate: Column
    value: Column
    value_sum: Column
    members: Column
    # For finding groups, by vertex.
    scratch: Column
    parent: Column
    depth: Column
    taken: Column  # Whether it is in a group that this round added.


class Relaxation:
    """It starts from a `bound` of scale 1 on cliques."""

    def __init__(self, tools: Tools, graph: Adjacency, bound: Bound, meter: Meter) -> None:
        count, cell = len(graph.weight), tools.cell
        groups, members = 8 * count, 24 * count + 2 * graph.size()
        self._tools, self._graph, self._meter = tools, graph, meter
        self._scale = max(_FINENESS * count // sum(graph.weight), 1)
        self._program = _Program(
            weight=zeros(count, cell),
            primal=zeros(count, cell),
            ahead=zeros(count, "i"),
            primal_sum=zeros(count, "i"),
            load=zeros(count, cell),
            rate_sum=zeros(count, cell),
            end=zeros(groups + 1, "i"),
            capacity=zeros(groups, "i"),
            rate=zeros(groups, cell),
            value=zeros(groups, cell),
            value_sum=zeros(groups, cell),
            members=zeros(members, "i"),
            scratch=zeros(2 * count, "i"),
            parent=zeros(count, "i"),
            depth=zeros(count, "i"),
            taken=zeros(count, "B"),
        )
        self._groups = tools.jit(_begin)(graph, self._program, self._scale, bound.groups)

    def round(self) -> Work[int]:
        """Returns the bound, in 1 / ONE of a weight."""
        jit, program, v = self._tools.jit, self._program, 0
        while v < len(program.weight):
            v, self._groups, taken = jit(_add_groups)(self._graph, program, self._groups, v)
            self._meter.steps += taken
            yield Pause()
        each = _STEPS_PER_MEMBER * (program.end[self._groups] + 4 * (self._groups + v))
        stride = SLICE_STEPS // each + 1
        for done in range(0, _ITERATIONS, stride):
            jit(_iterate)(program, self._groups, count := min(stride, _ITERATIONS - done))
            self._meter.steps += each * count
            yield Pause()
        self._groups, scaled = jit(_restart)(program, self._groups)
        return int(scaled) * ONE // self._scale

    def rounded(self) -> Column:
        """An answer in which each vertex goes outside if it can, in order of falling x."""
        count, jit = len(self._graph.weight), self._tools.jit
        jit(_rank)(self._program.primal, ranks := zeros(count, "i"))
        jit(group_into)(ranks, zeros(_RANKS + 2, "i"), order := zeros(count, "i"))
        jit(_take_in_order)(self._graph, order, outside := flags(count))
        return outside

    @property
    def primal(self) -> Column:
        """By vertex: its x, in 1 / ONE."""
        return self._program.primal

    def bound(self, value: int) -> Bound:
        """The last round's, whose `value` it returned."""
        program, count = self._program, self._groups
        groups = zeros(2 * count + program.end[count], self._tools.cell)
        return Bound(
            value // ONE, self._scale, groups[: self._tools.jit(_list)(program, count, groups)]
        )


@kernel
def _members(program: _Program, group: int) -> Column:
    return program.members[program.end[group] : program.end[group + 1]]


@kernel
def _add(program: _Program, groups: int, size: int, capacity: int, value: int) -> int:
    """Make a group of the front of `scratch`, if there is room. Returns the count of groups."""
    first, weight = program.end[groups], 0
    if groups == len(program.value) or first + size > len(program.members):
        return groups
    for at in range(size):
        v = program.members[first + at] = program.scratch[at]
        weight += program.weight[v]
    program.end[groups + 1], program.capacity[groups] = first + size, capacity
    program.rate[groups], program.value[groups] = weight // (size * _RATE_DIVISOR) + 1, value
    for v in program.scratch[:size]:
        program.rate_sum[v] += program.rate[groups]
        program.load[v] += value
        program.taken[v] = 1
    return groups + 1


@kernel
def _begin(graph: Adjacency, program: _Program, scale: int, cliques: Column) -> int:
    for v in range(len(graph.weight)):
        program.weight[v], program.primal[v] = graph.weight[v] * scale, ONE // 2
    groups = size = 0
    for at in range(len(cliques) - 1, 0, -1):
        if cliques[at - 1] == GROUP:
            groups, size = _add(program, groups, size, 1, cliques[at] * scale), 0
        elif cliques[at] != GROUP:
            program.scratch[size] = cliques[at]
            size += 1
    for v in range(len(graph.weight)):
        program.taken[v] = 0
    return groups


@kernel
def _add_groups(graph: Adjacency, program: _Program, groups: int, v: int) -> tuple[int, int, int]:
    """Look for an overfilled group at each vertex from `v` on that is in no new one. Returns the
    next vertex, the count of groups and the steps."""
    steps = 0
    while v < len(program.weight) and steps < SLICE_STEPS:
        if program.primal[v] > _OVERFILL and not program.taken[v]:
            size, taken = grow_clique(graph, v, program.primal, program.scratch)
            capacity, steps = 1, steps + taken
            if _fill(program, size) <= ONE + _OVERFILL:
                size, taken = _odd_cycle(graph, program, v)
                capacity, steps = size // 2, steps + taken
            if _fill(program, size) > capacity * ONE + _OVERFILL:
                groups = _add(program, groups, size, capacity, 0)
        v += 1
    return v, groups, steps


@kernel
def _fill(program: _Program, size: int) -> int:
    total = 0
    for v in program.scratch[:size]:
        total += program.primal[v]
    return total


@kernel
def _odd_cycle(graph: Adjacency, program: _Program, root: int) -> tuple[int, int]:
    """Search breadth first, along paths whose edges' slacks 1 - x(v) - x(u) add up to less than a
    half. An edge within a level then closes an odd cycle, overfilled if all its slack is below 1.
    It goes to the front of `scratch`. Returns its length, or 0, and the steps."""
    queue, slack, x = program.scratch, program.ahead, program.primal
    queue[0], program.depth[root], slack[root] = root, 1, 0
    done, found, steps, one, other, least = 0, 1, 0, root, root, ONE - 2 * _OVERFILL
    while done < min(found, _CYCLE_REACH):
        v, done = queue[done], done + 1
        steps += _STEPS_PER_MEMBER * len(around(graph, v))
        for u in around(graph, v):
            onward = slack[v] + max(ONE - x[v] - x[u], 0)
            if program.depth[u] == program.depth[v]:
                if onward + slack[u] < least and program.parent[u] != program.parent[v]:
                    one, other, least = v, u, onward + slack[u]
            elif not program.depth[u] and 2 * onward < ONE and x[u] > _OVERFILL:
                program.depth[u], program.parent[u], slack[u] = program.depth[v] + 1, v, onward
                queue[found] = u
                found += 1
    for v in queue[:found]:
        program.depth[v] = 0
    half, v, u = 0, one, other
    while v != u:
        half, v, u = half + 1, program.parent[v], program.parent[u]
    for at in range(half):
        queue[at], queue[2 * half - at] = one, other
        one, other = program.parent[one], program.parent[other]
    queue[half] = one
    return (2 * half + 1 if half else 0), steps


@kernel
def _iterate(program: _Program, groups: int, iterations: int) -> None:
    for _ in range(iterations):
        for v in range(len(program.weight)):
            old, unpaid, rate = (
                program.primal[v],
                program.weight[v] - program.load[v],
                program.rate_sum[v] + 1,
            )
            new = min(max(old + min(max(unpaid, -rate), rate) * ONE // rate, 0), ONE)
            program.primal[v], program.ahead[v] = new, 2 * new - old
            program.primal_sum[v] += new
        for group in range(groups):
            members, excess = _members(program, group), -program.capacity[group] * ONE
            for v in members:
                excess += program.ahead[v]
            change = max(excess // len(members) * program.rate[group] // ONE, -program.value[group])
            if change:
                for v in members:
                    program.load[v] += change
            program.value[group] += change
            program.value_sum[group] += program.value[group]


@kernel
def _restart(program: _Program, groups: int) -> tuple[int, int]:
    """Go to the round's mean, and drop the groups that had no value in it. Returns the count of
    groups, and the bound times the scale."""
    for v in range(len(program.weight)):
        program.primal[v] = program.primal_sum[v] // _ITERATIONS
        program.primal_sum[v] = program.load[v] = program.rate_sum[v] = 0
    kept = bound = first = 0
    for group in range(groups):
        end, value = program.end[group + 1], program.value_sum[group] // _ITERATIONS
        program.value_sum[group] = 0
        if value:
            for at in range(first, end):
                program.scratch[at - first] = program.members[at]
            bound += value * program.capacity[group]
            kept = _add(program, kept, end - first, program.capacity[group], value)
        first = end
    for v in range(len(program.weight)):
        bound += max(program.weight[v] - program.load[v], 0)
        program.taken[v] = 0
    return kept, bound


@kernel
def _rank(primal: Column, ranks: Column) -> None:
    for v in range(len(primal)):
        ranks[v] = (ONE - primal[v]) * (_RANKS - 1) // ONE


@kernel
def _take_in_order(graph: Adjacency, order: Column, outside: Column) -> None:
    for v in order:
        outside[v] = 1
        for u in around(graph, v):
            if outside[u]:
                outside[v] = 0


@kernel
def _list(program: _Program, groups: int, listed: Column) -> int:
    count = 0
    for group in range(groups):
        listed[count], listed[count + 1] = GROUP, program.value[group]
        count += 2
        for v in _members(program, group):
            listed[count] = v
            count += 1
    return count
