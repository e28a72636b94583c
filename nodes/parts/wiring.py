"""Pairs a block's edge ends with one another, and lists its cuts, from its own part alone.

The two sides of a cut must list its edges in one order, and one side's order is scattered for the
other. For a graph in memory it is the lower block's order of edge ends. For a split graph, whose
blocks are far larger than a cache, the cut has two halves: first the edges whose ends' numbers add
up to an even sum, in the lower block's order, and then the rest, in the higher's.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from matchcover.base.columns import Column, column, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part, PartEdges, holder_of


def wire(
    part: Part,
    firsts: Sequence[int],
    peers: Sequence[int],
    *,
    halves: bool,
    ascending: bool = True,
    cut_sizes: Iterable[int] | None = None,
) -> tuple[Column, dict[int, Column]]:
    """A subgraph's `twin` and `cuts`.

    Block b has the vertices from `firsts[b]` on. `peers` ascend, and hold every block that this one
    borders. A vertex's neighbours within any one block ascend, and if `ascending`, all of them do.
    `cut_sizes`, by peer, spare a count of the cuts where they have no halves.
    """
    first, _, neighbours = edges = part.edges
    twin, cursor = zeros(len(neighbours), "i"), zeros(len(part.looped), "i")
    sized(_pair_ends, part.size)(edges, ascending, cursor, twin)
    if not peers:
        return twin, {}
    cut = edges, column((firsts[peer] for peer in peers), "i"), int(halves)
    if halves or cut_sizes is None:
        starts = zeros(2 * len(peers) + 2, "q")  # By peer and half.
        sized(_count_cuts, part.size)(*cut, starts)
    else:
        starts = column(accumulate(n for size in (0, *cut_sizes) for n in (size, 0)), "q")
    ends = zeros(starts[-1], "i")
    sized(_list_cuts, part.size)(*cut, starts, ends)
    cuts = {}
    for at, peer in enumerate(peers):
        low, middle, high = starts[2 * at : 2 * at + 3]
        if low < high:
            cuts[peer] = ends[low:high]
        theirs = ends[low:middle] if firsts[peer] < first else ends[middle:high]
        if len(theirs) > 1:
            sizes = firsts[peer + 1] - firsts[peer] + 1, len(theirs), len(theirs)
            scratch = (zeros(size, "i") for size in sizes)
            sized(_sort_by_neighbour, part.size)(theirs, neighbours, firsts[peer], *scratch)
    return twin, cuts


@kernel
def _pair_ends(edges: PartEdges, ascending: bool, cursor: Column, twin: Column) -> None:
    """Going through the vertices meets each one's inner ends in their order, so a cursor for each
    vertex finds the twins. Where neighbours ascend, its inner ends lie side by side."""
    first, offsets, neighbours = edges
    count, last = len(cursor), len(twin) - 1
    for v in range(count):
        cursor[v] = offsets[v]
        if ascending and first:
            for e in range(offsets[v], offsets[v + 1]):
                cursor[v] += neighbours[e] < first
    for e in range(len(twin)):
        u = neighbours[e] - first
        if 0 <= u < count:
            while not ascending and not first <= neighbours[cursor[u]] < first + count:
                cursor[u] += 1
            found = cursor[u]
            twin[e] = found if found < last else last  # A file may list an edge at one end only.
            cursor[u] = found + 1
        else:
            twin[e] = e


@kernel
def _count_cuts(edges: PartEdges, firsts: Column, halves: int, starts: Column) -> None:
    """Leaves in `starts`, one place on, where each half of each cut begins."""
    first, offsets, neighbours = edges
    count, several = len(offsets) - 1, len(firsts) > 1
    for v in range(count):
        for e in range(offsets[v], offsets[v + 1]):
            u = neighbours[e] - first
            if not 0 <= u < count:
                peer = holder_of(firsts, neighbours[e]) if several else 0
                starts[2 * peer + (u + v & halves) + 2] += 1
    for half in range(2, len(starts)):
        starts[half] += starts[half - 1]


@kernel
def _list_cuts(edges: PartEdges, firsts: Column, halves: int, starts: Column, ends: Column) -> None:
    first, offsets, neighbours = edges
    count, several = len(offsets) - 1, len(firsts) > 1
    for v in range(count):
        for e in range(offsets[v], offsets[v + 1]):
            u = neighbours[e] - first
            if not 0 <= u < count:
                peer = holder_of(firsts, neighbours[e]) if several else 0
                half = 2 * peer + (u + v & halves) + 1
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
