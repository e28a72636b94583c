"""Pairs a block's edge ends with one another, and lists its cuts, from its own parts alone.

The two sides of a cut must list its edges in one order. Those whose ends' numbers add up to an even
sum come first, in the lower block's own order, and then the rest, in the higher's. So each side
reads half of a message in sequence, and neither is left with all the scattered reads.
"""

from collections.abc import Sequence

from matchcover.base.columns import Column, column, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.audit import holder_of
from matchcover.base.parts.files import Stretch
from matchcover.nodes.model import Subgraph


def wired(stretch: Stretch, bounds: Sequence[int], block: int) -> Subgraph:
    """`bounds` has each block's first vertex, and then the count of vertices."""
    first, offsets, neighbours, weights, looped = stretch
    loops, firsts = len(neighbours) + len(looped), column(bounds[:-1], "i")
    number, twin = zeros(len(looped), "i"), zeros(len(neighbours), "i")
    starts = zeros(2 * len(firsts) + 2, "q")  # By peer and half.
    columns = first, offsets, neighbours, firsts
    sized(_pair_ends, loops)(*columns, zeros(len(looped), "i"), number, twin, starts)
    ends = zeros(starts[-1], "i")
    sized(_list_cuts, loops)(*columns, starts, ends)
    cuts = {}
    for peer in range(len(firsts)):
        low, middle, high = starts[2 * peer : 2 * peer + 3]
        if low < high:
            cuts[peer] = ends[low:high]
            theirs = ends[low:middle] if peer < block else ends[middle:high]
            sizes = bounds[peer + 1] - bounds[peer] + 1, len(theirs), len(theirs)
            scratch = (zeros(size, "i") for size in sizes)
            sized(_sort_by_neighbour, loops)(theirs, neighbours, bounds[peer], *scratch)
    return Subgraph(number, weights, looped, offsets, twin, cuts)


def without_edges_to(stretch: Stretch, firsts: Column, lost: Sequence[int]) -> Stretch:
    """It changes the stretch's columns in place."""
    is_lost = column((block in lost for block in range(len(firsts))), "B")
    drop = sized(_drop_edges, len(stretch.neighbours))
    kept = drop(stretch.offsets, stretch.neighbours, firsts, is_lost)
    return stretch._replace(neighbours=stretch.neighbours[:kept])


@kernel
def _pair_ends(
    first: int,
    offsets: Column,
    neighbours: Column,
    firsts: Column,
    cursor: Column,
    number: Column,
    twin: Column,
    starts: Column,
) -> None:
    """Neighbours ascend, so going through the vertices meets each one's inner ends in their order.
    It leaves in `starts`, one place on, where each half of each cut begins."""
    for v in range(len(cursor)):
        number[v], cursor[v] = first + v, offsets[v]
        for e in range(offsets[v], offsets[v + 1]):
            cursor[v] += neighbours[e] < first
    for v in range(len(cursor)):
        for e in range(offsets[v], offsets[v + 1]):
            u = neighbours[e] - first
            if 0 <= u < len(cursor):
                twin[e] = min(cursor[u], len(twin) - 1)  # Lopsided parts mustn't overrun it.
                cursor[u] += 1
            else:
                twin[e] = e
                starts[2 * holder_of(firsts, neighbours[e]) + (u + v & 1) + 2] += 1
    for half in range(2, len(starts)):
        starts[half] += starts[half - 1]


@kernel
def _list_cuts(
    first: int, offsets: Column, neighbours: Column, firsts: Column, starts: Column, ends: Column
) -> None:
    for v in range(len(offsets) - 1):
        for e in range(offsets[v], offsets[v + 1]):
            u = neighbours[e] - first
            if not 0 <= u < len(offsets) - 1:
                half = 2 * holder_of(firsts, neighbours[e]) + (u + v & 1) + 1
                ends[starts[half]] = e
                starts[half] += 1


@kernel
def _sort_by_neighbour(
    ends: Column, neighbours: Column, first: int, cursor: Column, places: Column, unsorted: Column
) -> None:
    """A stable counting sort, which gives the order that the ends have on the other side."""
    for e in ends:
        cursor[neighbours[e] - first + 1] += 1
    for u in range(1, len(cursor)):
        cursor[u] += cursor[u - 1]
    for at in range(len(ends)):  # Apart from the writes, which would hold up these reads.
        u = neighbours[ends[at]] - first
        places[at], unsorted[at] = cursor[u], ends[at]
        cursor[u] += 1
    for at in range(len(ends)):
        ends[places[at]] = unsorted[at]


@kernel
def _drop_edges(offsets: Column, neighbours: Column, firsts: Column, is_lost: Column) -> int:
    kept = begin = 0
    for v in range(len(offsets) - 1):
        for e in range(begin, offsets[v + 1]):
            neighbours[kept] = neighbours[e]
            kept += 1 - is_lost[holder_of(firsts, neighbours[e])]
        begin, offsets[v + 1] = offsets[v + 1], kept
    return kept
