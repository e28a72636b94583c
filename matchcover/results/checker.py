"""Checks a result against its graph in exact arithmetic. It shares no logic with the rules.

If no vertex's edges pay more than it weighs, then any cover weighs at least what all edges pay,
since it holds an end of each. So feasible duals prove a lower bound, whoever made them up.
"""

import itertools

from matchcover.base.columns import Column, cell_for, total, zeros
from matchcover.base.errors import VerificationError
from matchcover.base.exact import Exact, exact, spell, spell_units
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.audit import adjacent
from matchcover.base.text import quoted
from matchcover.graphs.graph import Graph
from matchcover.results.cliques import bound_of, check_cliques
from matchcover.results.constraints import Constraints
from matchcover.results.result import Proof, Result

_SAME_WEIGHTS = "If the run had weight options, give the same ones here"


def check(result: Result) -> None:
    """Raise `VerificationError`, naming what is at fault, unless `result` proves all it claims."""
    if result.is_checked:
        _check_factor(result)
        return
    check_obeys(result, result.constraints)
    forced = result.constraints.forced(result.graph)
    _check_cover(result)
    _check_duals(result, forced)
    if result.proof is not None:
        _check_proof(result, result.proof)
    if result.lost:
        _check_lost(result)
    if result.matching is not None or result.algorithm == "matching":
        _check_matching(result, forced)
    _check_factor(result)


def factor(result: Result) -> Exact | None:
    """What the algorithm promises: weight <= factor * lower bound, lost vertices aside."""
    if result.promise is not None:
        return result.promise.factor
    return None if result.algorithm == "matching" else 2 + (result.epsilon or 0)


def check_obeys(result: Result, constraints: Constraints) -> None:
    names, inside = result.graph.names, result.inside
    for v in sorted(constraints.required):
        if not inside[v]:
            raise VerificationError(f"the required vertex {quoted(names[v])} is not in the cover")
    for v in sorted(constraints.forbidden):
        if inside[v]:
            raise VerificationError(f"the forbidden vertex {quoted(names[v])} is in the cover")


def _check_proof(result: Result, proof: Proof) -> None:
    check_cliques(result.graph, proof.cliques)
    if (bound := bound_of(result.graph, result.constraints, proof.cliques)) != proof.bound:
        raise VerificationError(
            f"the proof's cliques give the bound {spell(bound)}, not {spell(proof.bound)}"
        )


def _check_lost(result: Result) -> None:
    """The others ran without the edges of a lost vertex, so none of those can have paid."""
    graph, lost = result.graph, set(result.lost)
    for v in lost - result.constraints.forbidden:
        if not result.inside[v]:
            raise VerificationError(f"the lost vertex {quoted(graph.names[v])} is not in the cover")
    paying = zip(result.duals.tails, result.duals.heads, strict=True)
    for v, u in itertools.chain(paying, result.matching or ()):
        if v != u and (v in lost or u in lost):
            raise VerificationError(f"{_edge(graph, v, u)} took part, yet an end is listed as lost")
    for v in lost.intersection(result.proof.cliques.members if result.proof else ()):
        raise VerificationError(f"the lost vertex {quoted(graph.names[v])} is in the proof")


def _check_cover(result: Result) -> None:
    graph = result.graph
    find = sized(_uncovered_edge, graph.size)
    v, u = find(graph.offsets, graph.neighbours, graph.looped, result.inside)
    if v >= 0:
        raise VerificationError(f"{_edge(graph, v, u)} is not covered")
    weights = _scaled_weights(graph, result.inside, 1)
    if (weight := exact(total(weights), graph.decimals)) != result.weight:
        raise VerificationError(
            f"the cover weighs {spell(weight)}, not {spell(result.weight)}. {_SAME_WEIGHTS}"
        )


def _check_duals(result: Result, forced: Column) -> None:
    graph, (tails, heads, values, decimals) = result.graph, result.duals
    at = sized(_false_edge, len(tails))(graph.offsets, graph.neighbours, forced, tails, heads)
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
    promised = factor(result)
    weight = result.weight - result.weight_of(v for v in result.lost if result.inside[v])
    if promised is not None and weight > promised * result.lower_bound:
        raise VerificationError(
            f"the weight {spell(weight)} is past the factor: more than {spell(promised)} times "
            f"the lower bound {spell(result.lower_bound)}"
        )


def _check_matching(result: Result, forced: Column) -> None:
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
    matched = {frozenset(pair) for pair in result.matching}
    for v, u in zip(result.duals.tails, result.duals.heads, strict=True):
        if v != u and frozenset((v, u)) not in matched:
            raise VerificationError(f"{_edge(graph, v, u)} has a dual, but is not matched")
    ends.update(result.lost)
    for v in result.cover():
        if v not in ends and not forced[v]:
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
        if not (looped[v] == 1 if v == u else adjacent(offsets, neighbours, v, u)):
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
