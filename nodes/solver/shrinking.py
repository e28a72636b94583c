"""A graph that the reductions change in place, and a queue of the vertices to look at next.

A removed vertex weighs 0, and no edge goes but with one of its ends. Changes can be made on
*trial*, and then kept or undone.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, flags
from matchcover.nodes.solver.graph import Adjacency, around

NONE = -1
_QUEUES = 64  # One for each degree. The last also takes all higher ones.


class Shrinking(NamedTuple):
    counts: Column  # Indexed by the names below.
    # By vertex. Its edge ends form a chain, in which the newest comes first.
    weight: Column
    degree: Column
    first: Column
    # By edge end. The two ends of a new edge are next to each other.
    following: Column
    target: Column
    table: Column  # A hash set of the edges, with linear probing.
    # The queues are rings, and each has a head of its own after the vertices.
    before: Column
    after: Column  # NONE for a vertex that is in no queue.
    stale: Column  # By vertex: 1 if it has changed, and its neighbours have yet to be queued.
    # The vertices that the trial has touched, and by vertex what they were before it.
    touched: Column
    old_weight: Column
    old_degree: Column  # NONE if untouched.
    old_first: Column


# NUMBERS counts the removed vertices too. LOOKS measures work, in edges read or looked up.
NUMBERS, PRESENT, ENDS, LOGGED, _KEPT_COUNTS = range(5)
LOOKS, ON_TRIAL, TOUCHED, _LOWEST_QUEUE, _BEFORE_TRIAL = range(_KEPT_COUNTS, _KEPT_COUNTS + 5)


def shrinking(tools: Tools, graph: Adjacency, more_vertices: int, more_ends: int) -> Shrinking:
    """`graph`, less its vertices of weight 0, and with room to grow. Nothing is queued."""
    vertices, ends = len(graph.weight) + more_vertices, len(graph.neighbours) + more_ends
    work = Shrinking(
        counts=zeros(_BEFORE_TRIAL + _KEPT_COUNTS, "q"),
        weight=zeros(vertices, tools.cell),
        degree=zeros(vertices, "i"),
        first=zeros(vertices, "i"),
        following=zeros(ends, "i"),
        target=zeros(ends, "i"),
        table=zeros(1 << (3 * ends // 4).bit_length(), "q"),  # At most two thirds full.
        before=zeros(vertices + _QUEUES, "i"),
        after=zeros(vertices + _QUEUES, "i"),
        stale=flags(vertices),
        touched=zeros(vertices, "i"),
        old_weight=zeros(vertices, tools.cell),
        old_degree=zeros(vertices, "i"),
        old_first=zeros(vertices, "i"),
    )
    tools.jit(_fill)(graph, work)
    return work


@kernel
def _fill(graph: Adjacency, work: Shrinking) -> None:
    for v in range(len(work.weight)):
        work.first[v] = work.after[v] = work.old_degree[v] = NONE
    for head in range(len(work.weight), len(work.after)):
        work.before[head] = work.after[head] = head
    for v in range(len(graph.weight)):
        if graph.weight[v]:
            work.weight[v] = graph.weight[v]
            work.counts[PRESENT] += 1
            for u in around(graph, v):
                if graph.weight[u]:
                    _add_end(work, v, u)
                    if v < u:
                        work.table[_slot(work, v, u)] = _key(v, u)
    work.counts[NUMBERS], work.counts[LOOKS] = len(graph.weight), len(graph.neighbours)


@kernel
def adjacent(work: Shrinking, v: int, u: int) -> bool:
    work.counts[LOOKS] += 1
    return work.table[_slot(work, v, u)] != 0


@kernel
def neighbours(work: Shrinking, v: int, found: Column) -> Column:
    """List them at the front of `found`. Unless on trial, drop removed ones from the chain."""
    count, end, last = 0, work.first[v], NONE
    while end != NONE:
        if work.weight[work.target[end]]:
            found[count], last = work.target[end], end
            count += 1
        elif not work.counts[ON_TRIAL]:
            if last == NONE:
                work.first[v] = work.following[end]
            else:
                work.following[last] = work.following[end]
        end = work.following[end]
    work.counts[LOOKS] += count + 1
    return found[:count]


@kernel
def reweigh(work: Shrinking, v: int, weight: int) -> None:
    """Give a vertex, or the next unused number, a weight above 0."""
    _touch(work, v)
    if v == work.counts[NUMBERS]:
        work.counts[NUMBERS] += 1
        work.counts[PRESENT] += 1
    work.weight[v], work.stale[v] = weight, 1
    enqueue(work, v)


@kernel
def remove(work: Shrinking, v: int, room: Column) -> None:
    _touch(work, v)
    work.weight[v] = 0
    work.counts[PRESENT] -= 1
    for u in neighbours(work, v, room):
        _touch(work, u)
        work.degree[u] -= 1
        enqueue(work, u)


@kernel
def join(work: Shrinking, v: int, u: int) -> None:
    """Add the edge, unless it is there. The caller queues whom that concerns."""
    work.counts[LOOKS] += 1
    slot = _slot(work, v, u)
    if not work.table[slot]:
        work.table[slot] = _key(v, u)
        _touch(work, v)
        _touch(work, u)
        _add_end(work, v, u)
        _add_end(work, u, v)


@kernel
def enqueue(work: Shrinking, v: int) -> None:
    """Put `v` last in the queue for its degree."""
    _unlink(work, v)
    queue = min(work.degree[v], _QUEUES - 1)
    head = len(work.weight) + queue
    work.before[v], work.after[v] = work.before[head], head
    work.after[work.before[head]] = v
    work.before[head] = v
    work.counts[_LOWEST_QUEUE] = min(work.counts[_LOWEST_QUEUE], queue)


@kernel
def dequeue(work: Shrinking) -> int:
    """A queued vertex of the lowest degree, or NONE."""
    while work.counts[_LOWEST_QUEUE] < _QUEUES:
        head = len(work.weight) + work.counts[_LOWEST_QUEUE]
        v = work.after[head]
        if v == head:
            work.counts[_LOWEST_QUEUE] += 1
        else:
            _unlink(work, v)
            if work.weight[v]:
                return v
    return NONE


@kernel
def begin_trial(work: Shrinking) -> None:
    work.counts[ON_TRIAL], work.counts[TOUCHED] = 1, 0
    for count in range(_KEPT_COUNTS):
        work.counts[_BEFORE_TRIAL + count] = work.counts[count]


@kernel
def end_trial(work: Shrinking) -> bool:
    """Keep the changes if fewer vertices are left, and else undo them. Returns whether it kept."""
    keeps = work.counts[PRESENT] < work.counts[_BEFORE_TRIAL + PRESENT]
    for v in work.touched[: work.counts[TOUCHED]]:
        if not keeps:
            work.weight[v], work.degree[v] = work.old_weight[v], work.old_degree[v]
            work.first[v] = work.old_first[v]
        work.old_degree[v] = NONE
    if not keeps:
        # Under linear probing, the newest entry can be taken out with no trace.
        for end in range(work.counts[ENDS] - 2, work.counts[_BEFORE_TRIAL + ENDS] - 2, -2):
            work.table[_slot(work, work.target[end], work.target[end + 1])] = 0
        for count in range(_KEPT_COUNTS):
            work.counts[count] = work.counts[_BEFORE_TRIAL + count]
    work.counts[ON_TRIAL] = 0
    return keeps


@kernel
def _touch(work: Shrinking, v: int) -> None:
    if work.counts[ON_TRIAL] and work.old_degree[v] == NONE:
        work.old_weight[v], work.old_degree[v] = work.weight[v], work.degree[v]
        work.old_first[v], work.touched[work.counts[TOUCHED]] = work.first[v], v
        work.counts[TOUCHED] += 1


@kernel
def _add_end(work: Shrinking, v: int, u: int) -> None:
    end = work.counts[ENDS]
    work.target[end], work.following[end], work.first[v] = u, work.first[v], end
    work.degree[v] += 1
    work.counts[ENDS] += 1


@kernel
def _unlink(work: Shrinking, v: int) -> None:
    if work.after[v] != NONE:
        work.after[work.before[v]], work.before[work.after[v]] = work.after[v], work.before[v]
        work.after[v] = NONE


@kernel
def _key(v: int, u: int) -> int:
    return min(v, u) << 31 | max(v, u)


@kernel
def _slot(work: Shrinking, v: int, u: int) -> int:
    """Where in the table the edge is, or else would go. The factors are arbitrary odd numbers."""
    key, mask = _key(v, u), len(work.table) - 1
    mixed = (key >> 31) * 0x61C88647 + (key & 0x7FFFFFFF) * 0x2545F491
    slot = (mixed ^ mixed >> 23) & mask
    while work.table[slot] != key and work.table[slot]:
        slot = slot + 1 & mask
    return slot
