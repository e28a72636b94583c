"""Checks all that a result claims about its graph. `certificate` has the arithmetic."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from matchcover.base.columns import Column
from matchcover.base.errors import VerificationError
from matchcover.base.exact import Exact, exact, simplified, spell
from matchcover.base.progress import Progress
from matchcover.base.text import quoted
from matchcover.certificate import cover
from matchcover.certificate.remainder import Remainder, numbered_afresh
from matchcover.graphs.source import GraphSource
from matchcover.results import passes
from matchcover.results.constraints import Constraints
from matchcover.results.result import Certificate, Result

if TYPE_CHECKING:
    from matchcover.certificate.steps import Piece


def check(
    result: Result, progress: Progress | None = None, given: Constraints | None = None
) -> Result:
    """Raise `VerificationError`, naming what is at fault, unless `result` proves all it claims.
    The cover must obey the `given` constraints, which include the result's own. Returns it with
    its certificate's true tally."""
    graph, shares, claimed, gathering = result.graph, result.shares, result.certificate, None
    if claimed and (claimed.after_cliques or _spares_loading(result)):
        gathering = passes.Gathering(v for piece in claimed.pieces for v in piece.vertices)
    result = dataclasses.replace(result, certificate=None)
    check_obeys(graph, result.inside, given or result.constraints)
    try:
        sums = passes.add_up(graph, shares, result.constraints.roles(graph), progress, gathering)
    except VerificationError as error:
        # With the wrong weights the duals fail first, but the cover's weight says it better.
        if getattr(error.__cause__, "tag", None) != cover.TAG:
            units = sum(itertools.compress(graph.weights, result.inside))
            check_weight(result, exact(units, graph.decimals))
        raise
    weight, paid, bound = sums.exactly(shares.units, graph.decimals)
    check_weight(result, weight)
    if paid != result.lower_bound:
        raise VerificationError(
            f"the duals add up to {spell(paid)}, not to the lower bound {spell(result.lower_bound)}"
        )
    if result.clique_bound is not None and bound != result.clique_bound:
        raise VerificationError(
            f"the proof's cliques give the bound {spell(bound)}, not {spell(result.clique_bound)}"
        )
    check_promises(result)
    if claimed is None:
        return result
    (progress or Progress()).step("replaying the certificate")
    left = Left(bound, gathering.remainders, claimed.after_cliques) if gathering else None
    return certified(result, claimed.pieces, claimed.bound, left=left)


def _spares_loading(result: Result) -> bool:
    """With no cliques, a remainder is just some of a split graph's vertices."""
    return result.graph.part_count > 1 and not any(share.cliques.sizes for share in result.shares)


class Left(NamedTuple):
    """What a result's cliques prove, be they none, and what they leave for its steps."""

    bound: Exact
    remainders: list[Remainder]
    has_cliques: bool


def certified(
    result: Result,
    pieces: Sequence["Piece"],
    claimed: Exact | None = None,
    on_work: Callable[[], None] = lambda: None,
    left: Left | None = None,
    most_cores: int | None = None,
) -> Result:
    """The result with the certificate that those pieces make, on what is `left` or else on the
    whole graph. Raises `VerificationError` for a false step, or if their bound is not the `claimed`
    one. `on_work` and `most_cores` are as for `replay`."""
    from matchcover.certificate.steps import replay

    graph = result.graph
    if left is None:
        roles = result.constraints.roles(graph)
        part, numbered = graph.load_whole().part()._replace(roles=roles), pieces
    else:
        part, numbered = numbered_afresh(left.remainders, pieces)
    try:
        units, tally = replay(part, numbered, on_work, most_cores)
    except VerificationError as error:
        raise VerificationError(f"the certificate fails: {error}") from None
    bound = simplified(exact(units, graph.decimals) + (left.bound if left else 0))
    if claimed is not None and claimed != bound:
        raise VerificationError(
            f"the certificate's steps give the bound {spell(bound)}, not {spell(claimed)}"
        )
    tally = tally._replace(absent=tally.absent + graph.vertex_count - len(part.looped))
    certificate = Certificate(bound, pieces, tally, left is not None and left.has_cliques)
    _check_bound(result := dataclasses.replace(result, certificate=certificate))
    return result


def check_promises(result: Result) -> None:
    """What is left to check once a result is known to obey, and its figures to be its shares'."""
    _check_bound(result)
    if result.lost:
        _check_lost(result)
    if result.matching is not None or result.algorithm == "matching":
        _check_matching(result)
    _check_factor(result)


def factor(result: Result) -> Exact | None:
    """What the algorithm promises: weight <= factor * lower bound, lost vertices aside."""
    if result.promise is not None:
        return result.promise.factor
    return None if result.algorithm == "matching" else 2 + (result.epsilon or 0)


def check_obeys(graph: GraphSource, inside: Column, constraints: Constraints) -> None:
    for v in sorted(constraints.required):
        if not inside[v]:
            name = constraints.called(graph, v)
            raise VerificationError(f"the required vertex {name} is not in the cover")
    for v in sorted(constraints.forbidden):
        if inside[v]:
            name = constraints.called(graph, v)
            raise VerificationError(f"the forbidden vertex {name} is in the cover")


def check_weight(result: Result, weight: Exact) -> None:
    if weight != result.weight:
        raise VerificationError(
            f"the cover weighs {spell(weight)}, not {spell(result.weight)}. "
            "If the run had weight options, give the same ones here"
        )


def _check_bound(result: Result) -> None:
    if result.bound > result.weight:
        raise VerificationError(
            f"the bound {spell(result.bound)} is above the cover's weight, {spell(result.weight)}"
        )


def _check_lost(result: Result) -> None:
    """The others ran without the edges of a lost vertex, so none of those can have paid."""
    graph, lost = result.graph, set(result.lost)
    for v in lost - result.constraints.forbidden:
        if not result.inside[v]:
            raise VerificationError(f"the lost vertex {quoted(graph.names[v])} is not in the cover")
    paying = ((v, u) for v, u, _ in result.duals())
    for v, u in itertools.chain(paying, result.matching or ()):
        if v != u and (v in lost or u in lost):
            raise VerificationError(f"{_edge(graph, v, u)} took part, yet an end is listed as lost")
    for share in result.shares:
        for v in lost.intersection(share.cliques.members):
            raise VerificationError(f"the lost vertex {quoted(graph.names[v])} is in the proof")


def _check_factor(result: Result) -> None:
    promised = factor(result)
    weight = result.weight - result.weight_of(v for v in result.lost if result.inside[v])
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
    matched = {frozenset(pair) for pair in result.matching}
    for v, u, _ in result.duals():
        if v != u and frozenset((v, u)) not in matched:
            raise VerificationError(f"{_edge(graph, v, u)} has a dual, but is not matched")
    ends.update(result.lost, result.constraints.forced(graph))
    for v in result.cover():
        if v not in ends and not graph.looped[v]:
            raise VerificationError(f"vertex {quoted(graph.names[v])} is inside, but not matched")


def _edge(graph: GraphSource, v: int, u: int) -> str:
    return f"the edge {quoted(graph.names[v])} - {quoted(graph.names[u])}"
