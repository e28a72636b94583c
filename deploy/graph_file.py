"""The graph, as the file that a coordinator in a container reads."""

from typing import BinaryIO

from matchcover.graphs.formats.writing.writers import write_graph
from matchcover.graphs.graph import Graph
from matchcover.graphs.source import GraphSource

NAMES = ("graph.json", "graph.packed")
# Vertices and edge ends, a round figure. People can read JSON, but it is slow to load.
_LARGEST_JSON = 250_000


def name_for(graph: GraphSource) -> str:
    return "graph.packed" if graph.size > _LARGEST_JSON else "graph.json"


def flags_for(graph: GraphSource) -> list[str]:
    """What the coordinator needs to read all that the file holds."""
    return ["--link-values=value"] if graph.link_values else []


def write(graph: Graph, stream: BinaryIO) -> None:
    write_graph(graph, stream, name_for(graph).partition(".")[2])
