"""Numbers vertices by their names, so that the order of a file's rows no longer matters."""

import dataclasses

from matchcover.base.columns import Column, column, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.graphs.graph import Graph


def in_order_of_name(graph: Graph) -> Graph:
    names = list(graph.names)
    order = sorted(range(len(names)), key=names.__getitem__)
    rank = zeros(len(names), "i")
    for new, old in enumerate(order):
        rank[old] = new
    tails, heads = (zeros(graph.edge_count + graph.loop_count, "i") for _ in range(2))
    sized(_list_edges, graph.size)(
        graph.offsets, graph.neighbours, graph.looped, rank, tails, heads
    )
    is_wide = isinstance(graph.weights, list)
    weights = column((graph.weights[v] for v in order), "any" if is_wide else "q")
    return dataclasses.replace(
        Graph.from_edges([names[v] for v in order], tails, heads, weights, graph.decimals),
        labels={rank[v]: label for v, label in graph.labels.items()},
        positions={rank[v]: position for v, position in graph.positions.items()},
    )


@kernel
def _list_edges(
    offsets: Column, neighbours: Column, looped: Column, rank: Column, tails: Column, heads: Column
) -> None:
    count = 0
    for v in range(len(rank)):
        if looped[v]:
            tails[count] = heads[count] = rank[v]
            count += 1
        for e in range(offsets[v], offsets[v + 1]):
            if neighbours[e] > v:
                tails[count], heads[count] = rank[v], rank[neighbours[e]]
                count += 1
