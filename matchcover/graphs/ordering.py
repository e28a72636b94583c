"""The same graph, with its vertices numbered in another order."""

import dataclasses

from matchcover.base.columns import Column, column
from matchcover.base.rows import inverse, take
from matchcover.graphs.graph import Graph


def in_order_of_name(graph: Graph) -> Graph:
    """So that the order of a file's rows no longer matters."""
    names = list(graph.names)
    return renumbered(graph, column(sorted(range(len(names)), key=names.__getitem__), "i"))


def renumbered(graph: Graph, order: Column) -> Graph:
    """Its vertex v is `graph`'s vertex `order[v]`."""
    names, rank = list(graph.names), inverse(order)
    tails, heads = (take(rank, ends) for ends in graph.edge_columns())
    weights = take(graph.weights, order)
    if values := graph.link_values:
        links = [(min(ends), max(ends)) for ends in zip(tails, heads, strict=True)]
        by_ends = column(sorted(range(len(links)), key=links.__getitem__), "i")
        values = values._replace(units=take(values.units, by_ends))
    return dataclasses.replace(
        Graph.from_edges([names[v] for v in order], tails, heads, weights, graph.decimals),
        labels={rank[v]: label for v, label in graph.labels.items()},
        positions={rank[v]: position for v, position in graph.positions.items()},
        file_order=order,
        unpaired=graph.unpaired,
        link_values=values,
        link_column=graph.link_column,
    )
