"""Between networkx's graphs and ours."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

from matchcover.base.errors import InputError
from matchcover.base.exact import exact
from matchcover.graphs.graph import Graph
from matchcover.graphs.inputs import names_of
from matchcover.graphs.objects import networkx_parts
from matchcover.graphs.rounding import in_proportion

if TYPE_CHECKING:
    import networkx


def as_networkx_would(G: "networkx.Graph[Any]", weight: str | None) -> tuple[Graph, list[Hashable]]:
    """For a cover alone: a missing weight is 1, any real number will do, and none need be exact."""
    if not hasattr(G, "adjacency"):
        raise InputError(f"expected a networkx graph, not {type(G).__name__}")
    parts = networkx_parts(G)
    names = names_of(parts.nodes)
    weights = in_proportion([data.get(weight, 1) for data in parts.records], names)  # type: ignore[arg-type]
    graph = Graph.from_edges(names, memoryview(parts.tails), memoryview(parts.heads), *weights)
    return graph, list(parts.nodes)


def to_networkx(graph: Graph) -> "networkx.Graph[str]":
    """Nodes are names, with a `weight` (an int or a Fraction), and any `label` and `pos`."""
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
    return G
