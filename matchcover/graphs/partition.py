"""Decides which vertices share a node."""

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.base.rows import counting
from matchcover.graphs.graph import Graph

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
            seen[root], order[found] = 1, root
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
