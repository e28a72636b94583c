"""Exact reductions: they shrink a graph to a core, whose best answer lifts to the graph's best.

Three rules look at a vertex v and its neighbours.

- *Dominance.* If v weighs as much as a neighbour u and all its other neighbours that u doesn't
  touch, then v can always take their place outside. So u goes inside.
- *Clique.* If the neighbours all touch one another, v is outside unless one of them is. So v
  leaves the graph, and they each lose its weight.
- *Funnel.* If all but a neighbour u touch one another, and none of those is heavier than v, they
  are of use outside only together with u. So v leaves, and they take on the neighbours of u.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.base.rows import take
from matchcover.nodes.blocks.tools import Tools, Work, flags
from matchcover.nodes.model import Pause
from matchcover.nodes.refinement.best.graph import (
    SLICE_STEPS,
    Adjacency,
    around,
    from_edges,
    grow,
    part,
    tidy,
)
from matchcover.nodes.transport import scatter

# The limits are round figures that bound the work on graphs where the rules find little.
_WIDEST = 30  # No vertex with more neighbours is looked at. A set of them fits a word.
_NARROW = 3  # Nor one with more than this, while the rules don't repay their looks.
_FREE_LOOKS, _LOOKS_PER_REMOVAL = 8_000_000, 1_000  # A budget, and what a removal adds to it.
_HUB = 120  # The neighbours of a vertex with more are not listed for another's sake.
_MOST_NEW_EDGES = 12  # That a funnel may add, beyond those that it takes away.
_STEPS_PER_LOOK = 10  # A rough cost.
_END = -1


class _Shrinking(NamedTuple):
    """A graph that changes. A vertex's edge ends form a chain, and a removed vertex weighs 0."""

    weight: Column
    degree: Column
    first: Column
    following: Column  # By edge end.
    target: Column  # By edge end.
    waiting: Column  # A stack of vertices to look at.
    is_waiting: Column
    place: Column  # By vertex, from 1, while it is among `near`.
    near: Column  # The neighbours of the vertex in hand.
    touches: Column  # For each of those, the set of those that are it or its neighbours.
    far: Column
    log: Column  # For each vertex that a clique or a funnel removed: others, their count, u, v.
    used: Column  # How much of `waiting`, `target` and `log`, and how many unpaid looks.


_WAITING, _ENDS, _LOGGED, _LOOKS = range(4)


class Core(NamedTuple):
    """What the reductions leave of a graph."""

    graph: Adjacency
    members: Column  # Which vertex of the whole graph each one is.
    log: Column

    def lower(self, tools: Tools, outside: Column) -> Column:
        """An answer for the core that is much like this one for the whole graph."""
        lowered = take(outside, self.members)
        tools.jit(tidy)(self.graph, lowered)
        return lowered

    def lift(self, tools: Tools, outside: Column, whole: Adjacency) -> Column:
        """Turn an answer for the core into one for the whole graph, as near to its best."""
        lifted = flags(len(whole.weight))
        tools.jit(scatter)(outside, self.members, lifted)
        tools.jit(_undo)(self.log, lifted)
        tools.jit(tidy)(whole, lifted)
        return lifted


def reduce(tools: Tools, graph: Adjacency) -> Work[Core]:
    """Vertices that weigh nothing go inside."""
    count = len(graph.weight)
    room = min(2 * len(graph.neighbours) + _WIDEST * _HUB, (1 << 31) - 1)
    work = _Shrinking(
        weight=zeros(count, tools.cell),
        degree=zeros(count, "i"),
        first=zeros(count, "i"),
        following=zeros(room, "i"),
        target=zeros(room, "i"),
        waiting=zeros(count, "i"),
        is_waiting=flags(count),
        place=zeros(count, "i"),
        near=zeros(_WIDEST, "i"),
        touches=zeros(_WIDEST, "i"),
        far=zeros(count, "i"),
        log=zeros(room + 3 * count, "i"),
        used=zeros(4, "q"),
    )
    tools.jit(_chain)(graph, work)
    while work.used[_WAITING]:
        yield Pause()
        tools.jit(_apply_rules)(work, SLICE_STEPS // _STEPS_PER_LOOK)
    pairs, gone = zeros(work.used[_ENDS], "i"), flags(count)
    pairs = pairs[: tools.jit(_list_edges)(work, pairs, gone)]
    weight, log, members, place = work.weight, work.log[: work.used[_LOGGED]], work.far, work.place
    del work
    yield Pause()
    left = from_edges(tools, weight, pairs)
    yield Pause()
    # In breadth-first order, neighbours lie close in memory.
    members = members[: tools.jit(grow)(left, gone, 0, left.size(), members)[0]]
    yield Pause()
    return Core(part(tools, left, members, place), members, log)


@kernel
def _chain(graph: Adjacency, work: _Shrinking) -> None:
    for v in range(len(graph.weight) - 1, -1, -1):
        work.weight[v], work.first[v] = graph.weight[v], _END
        _wake(work, v)
        for u in around(graph, v):
            if graph.weight[u]:
                _add_end(work, v, u)


@kernel
def _add_end(work: _Shrinking, v: int, u: int) -> None:
    end = work.used[_ENDS]
    work.target[end], work.following[end], work.first[v] = u, work.first[v], end
    work.degree[v] += 1
    work.used[_ENDS] += 1


@kernel
def _wake(work: _Shrinking, v: int) -> None:
    if not work.is_waiting[v]:
        work.is_waiting[v], work.waiting[work.used[_WAITING]] = 1, v
        work.used[_WAITING] += 1


@kernel
def _neighbours(work: _Shrinking, v: int, found: Column) -> Column:
    """List them at the front of `found`, and drop removed ones from the chain."""
    count, end, last = 0, work.first[v], _END
    while end != _END:
        if work.weight[work.target[end]]:
            found[count], last = work.target[end], end
            count += 1
        elif last == _END:
            work.first[v] = work.following[end]
        else:
            work.following[last] = work.following[end]
        end = work.following[end]
    return found[:count]


@kernel
def _lighten(work: _Shrinking, v: int, amount: int) -> None:
    """A vertex that loses all of its weight is removed."""
    work.weight[v] -= amount
    work.used[_LOOKS] -= _LOOKS_PER_REMOVAL * (work.weight[v] == 0)
    _wake(work, v)
    if not work.weight[v] or work.degree[v] <= _HUB:
        for u in _neighbours(work, v, work.far):
            work.degree[u] -= work.weight[v] == 0
            _wake(work, u)


@kernel
def _apply_rules(work: _Shrinking, most_looks: int) -> None:
    while work.used[_WAITING] and most_looks > 0:
        work.used[_WAITING] -= 1
        v = work.waiting[work.used[_WAITING]]
        work.is_waiting[v] = 0
        widest = _WIDEST if work.used[_LOOKS] < _FREE_LOOKS else _NARROW
        if work.weight[v] and work.degree[v] <= widest:
            near = _neighbours(work, v, work.near)
            looks = _survey(work, near)
            most_looks -= looks
            work.used[_LOOKS] += looks
            if not _dominate(work, v, near):
                _fold(work, v, near)


@kernel
def _survey(work: _Shrinking, near: Column) -> int:
    """Fill `touches`, missing only edges between hubs. Returns the looks that it took."""
    looks = 1
    for at in range(len(near)):
        work.place[near[at]], work.touches[at] = at + 1, 1 << at
    for at in range(len(near)):
        if work.degree[near[at]] <= _HUB:
            for u in _neighbours(work, near[at], work.far):
                looks += 1
                if work.place[u]:
                    work.touches[at] |= 1 << work.place[u] - 1
                    work.touches[work.place[u] - 1] |= 1 << at
    for u in near:
        work.place[u] = 0
    return looks


@kernel
def _dominate(work: _Shrinking, v: int, near: Column) -> bool:
    for at in range(len(near)):
        spare = work.weight[v] - work.weight[near[at]]
        for other in range(len(near)):
            if spare < 0:
                break
            if not work.touches[at] >> other & 1:
                spare -= work.weight[near[other]]
        if spare >= 0:
            _lighten(work, near[at], work.weight[near[at]])
            return True
    return False


@kernel
def _fold(work: _Shrinking, v: int, near: Column) -> None:
    """Apply the rule for a clique or a funnel, if one fits. That v dominates no neighbour keeps
    every weight above 0, and means that a funnel's u touches none of the others."""
    weight, everyone = work.weight[v], (1 << len(near)) - 1
    whole = all_but_one = 0
    spout = _END
    for at in range(len(near)):
        whole += work.touches[at] == everyone
        alone = work.touches[at] == 1 << at
        if alone and (spout == _END or work.weight[near[at]] > work.weight[near[spout]]):
            spout = at
    if whole == len(near):
        _record(work, v, _END, near)
        for u in near:
            _lighten(work, u, weight)
    elif spout != _END:
        for at in range(len(near)):
            fits = work.touches[at] == everyone ^ 1 << spout and work.weight[near[at]] <= weight
            all_but_one += fits and work.degree[near[at]] <= _HUB
        u, others = near[spout], len(near) - 1
        added = others * (work.degree[u] - 1)
        dropped = len(near) + (work.degree[u] - 1) * (work.weight[u] <= weight)
        if (
            all_but_one == others
            and work.degree[u] <= _HUB
            and added - dropped <= _MOST_NEW_EDGES
            and work.used[_ENDS] + 2 * added <= len(work.target)
        ):
            near[spout] = near[others]
            _funnel(work, v, u, near[:others])


@kernel
def _funnel(work: _Shrinking, v: int, u: int, others: Column) -> None:
    taken = min(work.weight[u], work.weight[v])
    shortfall = work.weight[v] - taken
    _record(work, v, u, others)
    for other in others:
        for known in _neighbours(work, other, work.far):
            work.place[known] = 1
        for new in _neighbours(work, u, work.far):
            if not work.place[new]:
                _add_end(work, other, new)
                _add_end(work, new, other)
        for known in _neighbours(work, other, work.far):
            work.place[known] = 0
        _lighten(work, other, shortfall)
    _lighten(work, u, taken)


@kernel
def _record(work: _Shrinking, v: int, u: int, others: Column) -> None:
    """Remove `v`, and note how to decide it later."""
    end = work.used[_LOGGED] + len(others)
    for at in range(len(others)):
        work.log[end - 1 - at] = others[at]
    work.log[end], work.log[end + 1], work.log[end + 2] = len(others), u, v
    work.used[_LOGGED] = end + 3
    _lighten(work, v, work.weight[v])


@kernel
def _undo(log: Column, outside: Column) -> None:
    end = len(log) - 3
    while end >= 0:
        count, u, v = log[end], log[end + 1], log[end + 2]
        taken = 0
        for other in log[end - count : end]:
            taken |= outside[other]
        if u != _END:
            taken = outside[u] = outside[u] | taken
        outside[v] = 1 - taken
        end -= count + 3


@kernel
def _list_edges(work: _Shrinking, pairs: Column, gone: Column) -> int:
    count = 0
    for v in range(len(gone)):
        gone[v] = work.weight[v] == 0
        if work.weight[v]:
            for u in _neighbours(work, v, work.far):
                if u > v:
                    pairs[count], pairs[count + 1] = v, u
                    count += 2
    return count
