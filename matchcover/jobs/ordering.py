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
    tails, heads = graph.edge_columns()
    for ends in (tails, heads):
        sized(_renumber, graph.size)(ends, rank)
    is_wide = isinstance(graph.weights, list)
    weights = column((graph.weights[v] for v in order), "any" if is_wide else "q")
    return dataclasses.replace(
        Graph.from_edges([names[v] for v in order], tails, heads, weights, graph.decimals),
        labels={rank[v]: label for v, label in graph.labels.items()},
        positions={rank[v]: position for v, position in graph.positions.items()},
    )


@kernel
def _renumber(ends: Column, rank: Column) -> None:
    for at in range(len(ends)):
        ends[at] = rank[ends[at]]
