"""Decides which vertices share a node."""

from typing import Any

from matchcover.base.columns import Column, column, zeros
from matchcover.base.errors import RunError
from matchcover.base.kernels import kernel, sized
from matchcover.base.rows import counting, grouped, take
from matchcover.graphs.graph import Graph

VERTEX_WORK = 4  # A vertex costs a worker of a split graph about as much as so many edge ends.
_LEAST_CELL = 8  # Times the work of the largest hub. METIS fails if it leaves a side empty.
_ROOT = 2  # In `seen`, for the vertex at which the search of a component began.
_GOOD_CUT = 0.05  # With so few edges between blocks, a better order isn't worth looking for.
_SAMPLED_VERTICES = 50_000  # Enough to compare two cuts.
_WIDEST_FRONTIER = (
    0.1  # A search whose frontier holds this fraction of the vertices finds no shape.
)


def assign_owners(graph: Graph, blocks: int) -> Column:
    """Each vertex's block, of `blocks` that are balanced by edges and never empty.

    Blocks are stretches of file order, or of breadth-first order where that cuts fewer edges.
    """
    count = graph.vertex_count
    if blocks == count:
        return counting(0, count)
    order, owner = counting(0, count), zeros(count, "i")
    split, cut = sized(_split, graph.size), sized(_cut_ends, graph.size)
    split(graph.offsets, order, blocks, owner)
    stride = count // _SAMPLED_VERTICES | 1
    crossing = cut(graph.offsets, graph.neighbours, owner, stride)
    if crossing * stride <= _GOOD_CUT * len(graph.neighbours):
        return owner
    widest = max(1000, int(_WIDEST_FRONTIER * count))
    search = sized(_breadth_first, graph.size)
    if not search(graph.offsets, graph.neighbours, order, zeros(count, "B"), widest):
        return owner
    rival = zeros(count, "i")
    split(graph.offsets, order, blocks, rival)
    return rival if cut(graph.offsets, graph.neighbours, rival, stride) < crossing else owner


def neighbourly_order(graph: Graph, parts: int) -> Column:
    """The vertices in an order that few edges cross if it is cut into `parts` of equal work.

    METIS halves the graph again and again, so a run of consecutive parts is compact too. Within a
    part the order is breadth-first, which keeps neighbours near each other in memory.
    """
    import numpy
    import pymetis

    count = graph.vertex_count
    order, seen = counting(0, count), zeros(count, "B")
    if not graph.edge_count:
        return order
    sized(_breadth_first, graph.size)(graph.offsets, graph.neighbours, order, seen, count)
    work = numpy.diff(numpy.asarray(graph.offsets, "q")) + VERTEX_WORK
    cells = min(parts, max(int(work.sum() // (_LEAST_CELL * work.max())), 2))
    try:
        adjacency = pymetis.CSRAdjacency(*_connected(graph, seen))
        _, cell_of = pymetis.part_graph(cells, adjacency, vweights=work, recursive=True)
    except RuntimeError:  # It gives no reason, and takes SIGTERM for an error of its own.
        raise RunError(
            "METIS was stopped, or ran out of memory; without --keep-neighbours, split needs less"
        ) from None
    return take(order, grouped(take(column(cell_of, "i"), order), cells)[1])


def _connected(graph: Graph, seen: Column) -> tuple[Any, Any]:
    """Offsets and neighbours, with a path through the components' roots. METIS takes quadratic
    time over many small components."""
    import numpy

    roots = numpy.flatnonzero(numpy.asarray(seen) == _ROOT)
    tails, heads = numpy.r_[roots[1:], roots[:-1]], numpy.r_[roots[:-1], roots[1:]]
    heads, tails = heads[tails.argsort(kind="stable")], numpy.sort(tails)
    offsets = numpy.asarray(graph.offsets, "q")
    neighbours = numpy.insert(numpy.asarray(graph.neighbours, "q"), offsets[tails], heads)
    return offsets + numpy.searchsorted(tails, numpy.arange(len(offsets))), neighbours


@kernel
def _split(offsets: Column, order: Column, blocks: int, owner: Column) -> None:
    """Cut `order` into stretches of about equal work: a unit for a vertex and for an edge end."""
    left = len(order) + offsets[len(order)]
    block = work = 0
    for at in range(len(order)):
        v = order[at]
        cost = 1 + offsets[v + 1] - offsets[v]
        later_blocks = blocks - 1 - block
        full = (2 * work + cost) * (later_blocks + 1) > 2 * left
        if work and later_blocks and (full or len(order) - at == later_blocks):
            block, left, work = block + 1, left - work, 0
        owner[v] = block
        work += cost


@kernel
def _cut_ends(offsets: Column, neighbours: Column, owner: Column, stride: int) -> int:
    """The edge ends that lead to another block, at every `stride`-th vertex."""
    crossing = 0
    for v in range(0, len(owner), stride):
        for e in range(offsets[v], offsets[v + 1]):
            crossing += owner[neighbours[e]] != owner[v]
    return crossing


@kernel
def _breadth_first(
    offsets: Column, neighbours: Column, order: Column, seen: Column, widest: int
) -> bool:
    """Fill `order`, or give up and return False once the frontier is wider than `widest`."""
    done = found = 0
    for root in range(len(order)):
        if not seen[root]:
            seen[root], order[found] = _ROOT, root
            found += 1
        while done < found:
            if found - done > widest:
                return False
            for e in range(offsets[order[done]], offsets[order[done] + 1]):
                u = neighbours[e]
                if not seen[u]:
                    seen[u], order[found] = 1, u
                    found += 1
            done += 1
    return True
