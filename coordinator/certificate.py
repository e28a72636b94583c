"""Checks a result against its graph in exact arithmetic. It shares no logic with the rules.

If no vertex's edges pay more than it weighs, then any cover weighs at least what all edges pay,
since it holds an end of each. So feasible duals prove a lower bound, whoever made them up.
"""

from ..nodes.columns import Column, cell_for, total, zeros
from ..nodes.errors import VerificationError
from ..nodes.kernels import kernel, sized
from ..nodes.text import quoted
from .exact import Exact, exact, spell, spell_units
from .graph import Graph
from .result import Result

_SAME_WEIGHTS = "If the run had weight options, give the same ones here"


def check(result: Result) -> None:
    """Raise `VerificationError`, naming what is at fault, unless `result` proves all it claims."""
    _check_cover(result)
    _check_duals(result)
    if result.algorithm == "matching":
        _check_matching(result)
    else:
        _check_factor(result)


def factor(result: Result) -> Exact | None:
    """What the algorithm promises: weight <= factor * lower bound, lost vertices aside."""
    return None if result.algorithm == "matching" else 2 + (result.epsilon or 0)


def _check_cover(result: Result) -> None:
    graph = result.graph
    find = sized(_uncovered_edge, graph.size)
    v, u = find(graph.offsets, graph.neighbours, graph.looped, result.inside)
    if v >= 0:
        raise VerificationError(f"{_edge(graph, v, u)} is not covered")
    for v in result.lost:
        if not result.inside[v]:
            raise VerificationError(f"the lost vertex {quoted(graph.names[v])} is not in the cover")
    weights = _scaled_weights(graph, result.inside, 1)
    if (weight := exact(total(weights), graph.decimals)) != result.weight:
        raise VerificationError(
            f"the cover weighs {spell(weight)}, not {spell(result.weight)}. {_SAME_WEIGHTS}"
        )


def _check_duals(result: Result) -> None:
    graph, (tails, heads, values, decimals) = result.graph, result.duals
    at = sized(_false_edge, len(tails))(graph.offsets, graph.neighbours, graph.looped, tails, heads)
    if at >= 0:
        edge = _edge(graph, tails[at], heads[at])
        raise VerificationError(f"{edge} has a dual, but is not in the graph")
    everyone = memoryview(bytearray(b"\1") * graph.vertex_count)
    room = _scaled_weights(graph, everyone, 10 ** (decimals - graph.decimals))
    if isinstance(values, list):
        room = list(room)
    at, v = sized(_overpayment, len(tails), values, room)(tails, heads, values, room)
    if at >= 0 and v < 0:
        raise VerificationError(f"{_edge(graph, tails[at], heads[at])} has a negative dual")
    if at >= 0:
        dues = [at for at in range(len(tails)) if v in (tails[at], heads[at])]
        most = max(dues, key=values.__getitem__)
        raise VerificationError(
            f"the duals at vertex {quoted(graph.names[v])} add up to "
            f"{spell_units(sum(values[at] for at in dues), decimals)}, more than its weight of "
            f"{spell_units(graph.weights[v], graph.decimals)}; the largest is on "
            f"{_edge(graph, tails[most], heads[most])}"
        )
    if (paid := exact(total(values), decimals)) != result.lower_bound:
        raise VerificationError(
            f"the duals add up to {spell(paid)}, not to the lower bound {spell(result.lower_bound)}"
        )


def _check_factor(result: Result) -> None:
    graph, promised = result.graph, factor(result)
    weight = result.weight - exact(sum(graph.weights[v] for v in result.lost), graph.decimals)
    if promised is not None and weight > promised * result.lower_bound:
        raise VerificationError(
            f"the weight {spell(weight)} is past the factor: more than {spell(promised)} times "
            f"the lower bound {spell(result.lower_bound)}"
        )


def _check_matching(result: Result) -> None:
    """A matching whose ends cover every edge is maximal. Self-loops and lost vertices aside."""
    graph, ends = result.graph, set[int]()
    if result.matching is None:
        raise VerificationError("the result lists no matching")
    for v, u in result.matching:
        if u not in graph.adjacent(v):
            raise VerificationError(f"{_edge(graph, v, u)} is matched, but is not in the graph")
        if not ends.isdisjoint((v, u)) or not (result.inside[v] and result.inside[u]):
            raise VerificationError(f"{_edge(graph, v, u)} is matched, but an end is not its own")
        ends.update((v, u))
    ends.update(result.lost)
    for v in result.cover():
        if v not in ends and not graph.looped[v]:
            raise VerificationError(f"vertex {quoted(graph.names[v])} is inside, but not matched")


def _edge(graph: Graph, v: int, u: int) -> str:
    return f"the edge {quoted(graph.names[v])} - {quoted(graph.names[u])}"


def _scaled_weights(graph: Graph, chosen: Column, scale: int) -> Column:
    scaled = zeros(graph.vertex_count, cell_for(max(1, graph.extent.max_weight) * scale))
    sized(_scale, len(scaled), graph.weights, scaled)(graph.weights, chosen, scale, scaled)
    return scaled


@kernel
def _scale(weights: Column, chosen: Column, scale: int, scaled: Column) -> None:
    for v in range(len(weights)):
        scaled[v] = weights[v] * chosen[v] * scale


@kernel
def _uncovered_edge(
    offsets: Column, neighbours: Column, looped: Column, inside: Column
) -> tuple[int, int]:
    for v in range(len(inside)):
        if not inside[v]:
            if looped[v]:
                return v, v
            for e in range(offsets[v], offsets[v + 1]):
                if not inside[neighbours[e]]:
                    return v, neighbours[e] + 0  # The sum has one type when compiled.
    return -1, -1


@kernel
def _false_edge(
    offsets: Column, neighbours: Column, looped: Column, tails: Column, heads: Column
) -> int:
    """The first listed pair that is no edge, or -1."""
    for at in range(len(tails)):
        v, u = tails[at], heads[at]
        low, high = offsets[v], offsets[v + 1]
        while low < high:
            middle = (low + high) // 2
            if neighbours[middle] < u:
                low = middle + 1
            else:
                high = middle
        if not (looped[v] == 1 if v == u else low < offsets[v + 1] and neighbours[low] == u):
            return at
    return -1


@kernel
def _overpayment(tails: Column, heads: Column, values: Column, room: Column) -> tuple[int, int]:
    """The first dual that is negative, with -1, or that overfills a vertex, with that vertex."""
    for at in range(len(values)):
        if values[at] < 0:
            return at, -1
        for end in range(1 if tails[at] == heads[at] else 2):
            v = (heads[at] if end else tails[at]) + 0
            if values[at] > room[v]:
                return at, v
            room[v] -= values[at]
    return -1, -1
