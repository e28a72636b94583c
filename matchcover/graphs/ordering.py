"""Numbers vertices by their names, so that the order of a file's rows no longer matters."""

import dataclasses

from matchcover.base.columns import column
from matchcover.base.rows import inverse, take
from matchcover.graphs.graph import Graph


def in_order_of_name(graph: Graph) -> Graph:
    names = list(graph.names)
    order = column(sorted(range(len(names)), key=names.__getitem__), "i")
    rank = inverse(order)
    tails, heads = (take(rank, ends) for ends in graph.edge_columns())
    weights = take(graph.weights, order)
    return dataclasses.replace(
        Graph.from_edges([names[v] for v in order], tails, heads, weights, graph.decimals),
        labels={rank[v]: label for v, label in graph.labels.items()},
        positions={rank[v]: position for v, position in graph.positions.items()},
        file_order=order,
        unpaired=graph.unpaired,
    )
