"""The bound that cliques prove, in exact arithmetic. It shares no logic with the rules.

A cover holds all but at most one vertex of a clique. Give each clique C any value y >= 0, and call
the sum of y over a vertex's cliques its load. Then every cover weighs at least the sum of
y(|C| - 1), plus weight less load for each vertex that is forced inside, or free and overloaded.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, cell_for, largest, zeros
from matchcover.base.errors import VerificationError
from matchcover.base.exact import Exact, exact
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.audit import adjacent
from matchcover.base.text import quoted
from matchcover.graphs.graph import Graph
from matchcover.results.constraints import Constraints

_FREE, _FORCED, _FORBIDDEN = range(3)


class Cliques(NamedTuple):
    """Clique i is members[offsets[i] : offsets[i + 1]], and has the value values[i] / 10^decimals.
    It has no fewer decimals than the graph's weights."""

    offsets: Column
    members: Column
    values: Column
    decimals: int


def check_cliques(graph: Graph, cliques: Cliques) -> None:
    """Raise `VerificationError` unless each is a clique of `graph`, and no value is negative."""
    offsets, members, values, _ = cliques
    find = sized(_false_clique, len(members), values)
    at, v, u = find(graph.offsets, graph.neighbours, offsets, members, values)
    if at < 0:
        return
    if v < 0:
        fault = "has a negative value" if values[at] < 0 else "is empty"
    elif v == u:
        fault = f"lists vertex {quoted(graph.names[v])} twice"
    else:
        fault = f"is no clique: {quoted(graph.names[v])} - {quoted(graph.names[u])} is not an edge"
    raise VerificationError(f"entry {at + 1} of the proof's cliques {fault}")


def bound_of(graph: Graph, constraints: Constraints, cliques: Cliques) -> Exact:
    """What true cliques prove, rounded up to the weights' last decimal place."""
    offsets, members, values, decimals = cliques
    scale = 10 ** (decimals - graph.decimals)
    roles = memoryview(bytearray(constraints.forced(graph)))
    for v in constraints.forbidden:
        roles[v] = _FORBIDDEN
    weights = (graph.extent.max_weight + 1) * scale * graph.vertex_count
    fits = cell_for(largest(values) * len(members) + weights) != "any"
    load = zeros(graph.vertex_count, "q" if fits else "any")
    add_up = sized(_add_up, len(members) + len(load), values, load, graph.weights)
    units = add_up(offsets, members, values, graph.weights, scale, roles, load)
    return exact(max(-(-units // scale), 0), graph.decimals)


@kernel
def _add_up(
    offsets: Column,
    members: Column,
    values: Column,
    weights: Column,
    scale: int,
    roles: Column,
    load: Column,
) -> int:
    units = 0
    for at in range(len(values)):
        units += values[at] * (offsets[at + 1] - offsets[at] - 1)
        for member in range(offsets[at], offsets[at + 1]):
            load[members[member]] += values[at]
    for v in range(len(load)):
        slack = weights[v] * scale - load[v]
        if roles[v] == _FORCED or (roles[v] == _FREE and slack < 0):
            units += slack
    return units


@kernel
def _false_clique(
    adjacency: Column, neighbours: Column, offsets: Column, members: Column, values: Column
) -> tuple[int, int, int]:
    """The first entry at fault, or -1; and two of its members that are no edge, if that is why."""
    for at in range(len(values)):
        if values[at] < 0 or offsets[at] == offsets[at + 1]:
            return at, -1, -1
        for one in range(offsets[at], offsets[at + 1]):
            for other in range(offsets[at], one):
                if not adjacent(adjacency, neighbours, members[other], members[one]):
                    return at, members[other] + 0, members[one] + 0  # One type when compiled.
    return -1, -1, -1
