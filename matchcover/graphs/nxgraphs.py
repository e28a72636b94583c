"""Our graph as one of networkx's."""

from typing import TYPE_CHECKING

from matchcover.base.exact import exact
from matchcover.graphs.graph import Graph

if TYPE_CHECKING:
    import networkx


def to_networkx(graph: Graph) -> "networkx.Graph[str]":
    """Nodes are names, with a `weight` (an int or a Fraction), and any `label` and `pos`. Edges
    have any link values, under the name that chose them."""
    import networkx

    G: networkx.Graph[str] = networkx.Graph()
    names = list(graph.names)
    for v, name in enumerate(names):
        data: dict[str, object] = {"weight": exact(graph.weights[v], graph.decimals)}
        if v in graph.labels:
            data["label"] = graph.labels[v]
        if v in graph.positions:
            data["pos"] = graph.positions[v]
        G.add_node(name, **data)
    G.add_edges_from((names[v], names[u]) for v, u in graph.edges())
    if values := graph.link_values:
        for (v, u), units in zip(graph.edges(), values.units, strict=True):
            G[names[v]][names[u]][graph.link_column] = exact(units, values.decimals)
    return G
