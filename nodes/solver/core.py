"""Reduces a graph to its *core*, in passes, and lifts the core's answers back.

Each pass applies the rules within its own limits, and then numbers what is left afresh, component
after component.
"""

import operator
from collections.abc import Sequence
from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.base.parts.part import shift
from matchcover.base.rows import take
from matchcover.nodes.blocks.tools import Tools, Work, flags, write
from matchcover.nodes.model import Pause
from matchcover.nodes.solver import log, reductions
from matchcover.nodes.solver.graph import SLICE_STEPS, Adjacency, tidy
from matchcover.nodes.solver.reductions import Limits
from matchcover.nodes.solver.shrinking import (
    ENDS,
    LOGGED,
    LOOKS,
    NUMBERS,
    ON_TRIAL,
    PRESENT,
    Shrinking,
    neighbours,
    shrinking,
)
from matchcover.nodes.transport import scatter

STEPS_PER_LOOK = 8  # A rough cost.
MOST_STEPS_PER_LOOK = 20  # Likewise in plain Python, where the rules' many calls cost more.
_NEW_EDGES = 10_000  # In one struction. The checker's allowances count on it.


class Pass(NamedTuple):
    """It ends early once its looks pass a budget, to which each removed vertex adds."""

    limits: Limits
    looks_per_size: int
    most_looks: int  # That those may come to.
    looks_per_removal: int
    usual_looks: int = 8  # By size too, with no limit: about what one look at every vertex takes.

    def budget(self, size: int, removed: int) -> int:
        free = self.usual_looks * size + min(self.looks_per_size * size, self.most_looks)
        return free + self.looks_per_removal * removed


# The first keeps bipartite components so. The second adds few edges, since a core that is left is
# searched faster while it is sparse. The budgets are round figures.
PLAIN_PASSES = (Pass(Limits(), 100, 10**7, 10_000), Pass(Limits(64), 100, 10**7, 10_000))
TRIAL_PASSES = tuple(
    Pass(Limits(_NEW_EDGES, sets), 500, 5 * 10**6, 50_000) for sets in (8, 16, 32, 64)
)


class _Layer(NamedTuple):
    """What a pass did."""

    log: Column
    vertices: int  # Before it.
    numbers: int  # With those that it made.
    members: Column  # Which of those each vertex that it left is.


class Core(NamedTuple):
    graph: Adjacency
    starts: Column  # Each component's first vertex, and then the count of vertices.
    in_bipartite: Column  # By vertex: 1 if its component is bipartite.
    gain: int = 0  # The whole graph's best answer weighs this much more than the core's.
    steps: int = 0  # That the reductions took.
    layers: tuple[_Layer, ...] = ()
    texts: tuple[bytes, ...] = ()

    @classmethod
    def unreduced(cls, graph: Adjacency) -> "Core":
        """Only for `reduce`, since it doesn't know its components yet."""
        return cls(graph, zeros(0, "i"), flags(len(graph.weight)))

    @property
    def largest(self) -> int:
        """The most vertices in any component."""
        return max(map(operator.sub, self.starts[1:], self.starts), default=0)

    def components(self) -> list[slice]:
        return list(map(slice, self.starts[:-1], self.starts[1:]))

    def component(self, tools: Tools, own: slice) -> Adjacency:
        weight, offsets, ends = self.graph
        if own.stop - own.start == len(weight):
            return self.graph
        rows, ends = offsets[own.start : own.stop + 1], ends[offsets[own.start] : offsets[own.stop]]
        small = Adjacency(weight[own], zeros(len(rows), "i"), zeros(len(ends), "i"))
        tools.jit(shift)(rows, -rows[0], small.offsets)
        tools.jit(shift)(ends, -own.start, small.neighbours)
        return small

    def opening(self, own: slice) -> bytes:
        """The step that begins a component's proof. Those stand between `texts` and `closing`."""
        return log.component(self.layers[-1].members[own])

    def closing(self) -> bytes:
        return log.END * len(self.layers)

    def lower(self, tools: Tools, outside: Column) -> Column:
        """An answer for the core that is much like this one for the whole graph."""
        for layer in self.layers:
            write(wider := flags(layer.numbers), 0, outside)
            tools.jit(log.redo)(layer.log, layer.vertices, wider)
            outside = take(wider, layer.members)
        tools.jit(tidy)(self.graph, outside)
        return outside

    def lift(self, tools: Tools, outside: Column) -> Column:
        """An answer for the whole graph that weighs `gain` more than this one."""
        for layer in reversed(self.layers):
            tools.jit(scatter)(outside, layer.members, lifted := flags(layer.numbers))
            tools.jit(log.undo)(layer.log, lifted)
            outside = lifted[: layer.vertices]
        return outside


def reduce(tools: Tools, graph: Adjacency, passes: Sequence[Pass]) -> Work[Core]:
    core = Core.unreduced(graph)
    for each in passes:
        core = yield from reduce_further(tools, core, each)
    return core


def reduce_further(tools: Tools, core: Core, plan: Pass) -> Work[Core]:
    """Vertices that weigh nothing go inside. A component known to be bipartite is left so."""
    while not core.layers or 0 in bytes(core.in_bipartite):
        before = len(core.graph.weight)
        core, was_crowded = yield from _pass(tools, core, plan)
        if not was_crowded or len(core.graph.weight) == before:
            break
    return core


def _pass(tools: Tools, core: Core, plan: Pass) -> Work[tuple[Core, bool]]:
    graph, limits, jit = core.graph, plan.limits, tools.jit
    # Room to grow by half, and on a small graph for a few of the largest structions.
    more_ends = len(graph.neighbours) // 2 + 8 * limits.new_edges + 64
    work = shrinking(tools, graph, len(graph.weight) // 2 + 8 * limits.trial_sets + 8, more_ends)
    notes, counts = reductions.blank_notes(tools, work), work.counts
    jit(reductions.start)(work, notes, core.in_bipartite)
    most_looks = 0
    while True:
        slice_end = counts[LOOKS] + SLICE_STEPS // MOST_STEPS_PER_LOOK
        if not counts[ON_TRIAL]:  # A trial may take many slices, and no budget cuts it short.
            due = plan.budget(graph.size(), len(graph.weight) - counts[PRESENT])
            if (most_looks := min(due, slice_end)) <= counts[LOOKS]:
                break
        if jit(reductions.apply_rules)(work, notes, limits, most_looks, slice_end):
            break
        yield Pause()
    present = counts[PRESENT]
    left = Adjacency(zeros(present, tools.cell), zeros(present + 1, "i"), zeros(counts[ENDS], "i"))
    members, starts, in_bipartite = zeros(present, "i"), zeros(present + 1, "i"), flags(present)
    place = zeros(counts[NUMBERS], "i")
    components = jit(_list_components)(work, place, members, starts, in_bipartite, left)
    layer = _Layer(notes.log[: counts[LOGGED]], len(graph.weight), counts[NUMBERS], members)
    opening = core.opening(slice(None)) if core.layers else b""
    reduced = Core(
        left._replace(neighbours=left.neighbours[: left.offsets[present]]),
        starts[: components + 1],
        in_bipartite,
        core.gain + notes.gain[0],
        core.steps + STEPS_PER_LOOK * counts[LOOKS],
        (*core.layers, layer),
        (*core.texts, opening + log.spell(layer.log)),
    )
    return reduced, jit(reductions.is_crowded)(work, notes)


@kernel
def _list_components(
    work: Shrinking,
    place: Column,
    members: Column,
    starts: Column,
    in_bipartite: Column,
    left: Adjacency,
) -> int:
    """Copy what is left in breadth-first order, in which neighbours lie close in memory. A
    component is bipartite unless an edge joins two vertices that are equally far from its root."""
    done = count = components = 0
    for root in range(len(place)):
        if work.weight[root] and not place[root]:
            members[count], place[root] = root, count + 1
            count, is_bipartite = count + 1, 1
            level_end = count
            while done < count:
                if done == level_end:
                    level_end = count
                near = neighbours(work, members[done], left.neighbours[left.offsets[done] :])
                for at in range(len(near)):
                    if not place[near[at]]:
                        members[count], place[near[at]] = near[at], count + 1
                        count += 1
                    near[at] = place[near[at]] - 1
                    if done < near[at] < level_end:
                        is_bipartite = 0
                left.weight[done] = work.weight[members[done]]
                left.offsets[done + 1] = left.offsets[done] + len(near)
                done += 1
            for v in range(starts[components], count):
                in_bipartite[v] = is_bipartite
            components += 1
            starts[components] = count
    return components
