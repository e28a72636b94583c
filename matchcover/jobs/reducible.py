"""Guesses, from a sample, whether a graph would repay an attempt to reduce it."""

from matchcover.graphs.graph import Graph

_ALWAYS_SIZE = 10_000  # Up to here the attempt costs too little to matter.
_SAMPLE = 256
_LOW_DEGREE = 3  # Nearly every such vertex can be removed.
_PROMISING_PART = 3  # In a random graph of mean degree 5, fewer than one in so many are promising.


def may_reduce(graph: Graph) -> bool:
    """The rules begin at vertices that have few neighbours, or neighbours that touch."""
    if graph.size <= _ALWAYS_SIZE:
        return True
    sample = range(0, graph.vertex_count, graph.vertex_count // _SAMPLE + 1)
    return _PROMISING_PART * sum(_is_promising(graph, v) for v in sample) >= len(sample)


def _is_promising(graph: Graph, v: int) -> bool:
    near = graph.adjacent(v)
    if len(near) <= _LOW_DEGREE:
        return True
    least = min(near, key=lambda u: len(graph.adjacent(u)))
    return 4 * len(set(near).intersection(graph.adjacent(least))) >= len(near)
