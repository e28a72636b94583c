"""Vertices that `weights=` lists, beside a graph of edges alone that never mentions them.

They are outside every light cover, so a run leaves them out, and starts no node for them, unless
it is to list the vertices outside or is told something about one of them.
"""

import contextlib
import dataclasses
from collections.abc import Hashable, Sequence

from matchcover.base.columns import column
from matchcover.base.errors import InputError
from matchcover.graphs.formats.weights.parsing import weight_column
from matchcover.graphs.formats.weights.weight_objects import exactly
from matchcover.graphs.graph import Graph
from matchcover.graphs.objects.drafts import names_of


def with_unpaired(graph: Graph, nodes: Sequence[Hashable]) -> tuple[Graph, Sequence[Hashable]]:
    """They come last. Those whose weights a run can't take stay `unpaired`."""
    taken = {}
    for node, value in graph.unpaired.items():
        with contextlib.suppress(InputError):
            exactly([value], [""])
            taken[node] = value
    named = zip(nodes, graph.names, strict=True)
    joins_tuples = any(isinstance(node, tuple) and name[0] != "(" for node, name in named)
    names = names_of([*graph.names, *taken], joins_tuples)
    nodes, count = [*nodes, *taken], len(taken)
    units, own_decimals = exactly(list(taken.values()), names[len(graph.names) :]).scaled()
    decimals = max(graph.decimals, own_decimals)
    weights = [weight * 10 ** (decimals - graph.decimals) for weight in graph.weights]
    weights += [weight * 10 ** (decimals - own_decimals) for weight in units]
    whole = dataclasses.replace(
        graph,
        names=names,
        weights=weight_column(weights),
        decimals=decimals,
        offsets=column([*graph.offsets, *[graph.offsets[-1]] * count], "i"),
        looped=column([*graph.looped, *[0] * count], "B"),
        unpaired={node: value for node, value in graph.unpaired.items() if node not in taken},
    )
    return whole, nodes
