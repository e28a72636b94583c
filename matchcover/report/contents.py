"""The data that the page's scripts work from. Weights are in units of their last decimal place."""

import math
from collections.abc import Mapping
from typing import Any

from matchcover.base.exact import Exact
from matchcover.graphs.graph import Graph
from matchcover.nodes.refinement import merge, moves, rounding
from matchcover.report.proof import ProofTerms, number
from matchcover.results.result import Result

VOCABULARY = moves.VOCABULARY | merge.VOCABULARY | rounding.VOCABULARY
"""By the name of a round's messages: the lowest code of each kind, in words."""

LISTED_VERTICES = 50_000  # This and the next are round figures that bound the page's size.
_MOST_LINKS = 500_000
_KEPT_PER_VERTEX = 3  # Links, where the page has no room for all.
_NAMED_CHANGES = 16  # A round figure that keeps the panel short. The table has the rest.


def data_of(graph: Graph, result: Result) -> dict[str, Any]:
    """For a full cover. With a cost of change, the proof and the rounds are `result.charged`'s."""
    charged, proof_graph = result.charged, result.charges.graph if result.charges else graph
    decimals = proof_graph.decimals

    def units(weight: Exact) -> int | str:
        return number(math.ceil(weight * 10**decimals))

    terms, vertices = ProofTerms(proof_graph.load_whole(), charged), None
    if graph.vertex_count and is_listed(graph):
        vertices = vertices_of(graph, result, decimals) | terms.by_vertex()
        vertices["charged"] = result.charges and list(map(number, proof_graph.weights))
    return {
        "trace": result.trace,
        "vocabulary": {sends: sorted(codes.items()) for sends, codes in VOCABULARY.items()},
        "plugin": result.promise is not None,
        "independent": result.independent,
        "decimals": decimals,
        "charges": result.charges
        and {"each": units(result.charges.each), "fixed": units(result.charges.fixed)},
        "total": units(charged.total_weight),
        "bound": units(charged.bound),
        "stages": [
            {**stage, "weight": units(stage["weight"]), "bound": units(stage["bound"])}
            for stage in result.stats["stages"]
        ],
        "proof": terms.terms() | {"bound": units(result.proof_bound)},
        "certificate": result.certificate
        and {
            "bound": units(result.certificate.bound),
            "leads": result.certificate.bound == charged.bound,
            "tally": result.certificate.tally._asdict(),
            "vertices": graph.vertex_count,
            "open": [result.stats.get(name, 0) for name in ("open_components", "open_vertices")],
            "optimal": result.optimal,
        },
        "changes": result.changes and named(graph, result.changes._asdict()),
        "graph": vertices,
    }


def is_listed(graph: Graph, needs_all_links: bool = False) -> bool:
    is_sampled = needs_all_links and graph.edge_count > _MOST_LINKS
    return graph.vertex_count <= LISTED_VERTICES and not is_sampled


def named(graph: Graph, marks: Mapping[str, list[int]]) -> list[dict[str, Any]]:
    def first(vertices: list[int]) -> list[tuple[int, str]]:
        return [(v, graph.labels.get(v) or graph.names[v]) for v in vertices[:_NAMED_CHANGES]]

    return [{"mark": k, "count": len(each), "first": first(each)} for k, each in marks.items()]


def vertices_of(graph: Graph, result: Result, decimals: int) -> dict[str, Any]:
    vertices, inside = range(graph.vertex_count), bytes(result.inside)
    located = {v: xy for v, xy in graph.positions.items() if all(map(math.isfinite, xy))}
    added, removed = result.changes or ([], [])
    scale = 10 ** (decimals - graph.decimals)
    return {
        "names": list(graph.names),
        "labels": dict(graph.labels),
        "weights": [number(weight * scale) for weight in graph.weights],
        "positions": [located.get(v) for v in vertices] if located else [],
        "inside": list(inside),
        "degrees": [len(graph.adjacent(v)) for v in vertices],
        "covered": [sum(map(inside.__getitem__, graph.adjacent(v))) for v in vertices],
        "links": _links(graph, result),
        "hasAllLinks": graph.edge_count <= _MOST_LINKS,
        "matching": result.matching or [],
        "marks": {
            "added": added,
            "removed": removed,
            "required": sorted(result.constraints.required),
            "forbidden": sorted(result.constraints.forbidden),
            "looped": [v for v in vertices if graph.looped[v]],
            "lost": result.lost,
        },
    }


def _links(graph: Graph, result: Result) -> list[list[int]]:
    """By vertex, its neighbours of higher number. Of too many, an even sample, and those that
    best explain each vertex: to a forbidden neighbour, or else to one outside."""
    vertices, stride = range(graph.vertex_count), math.ceil(graph.edge_count / _MOST_LINKS)
    if stride <= 1:
        return [[u for u in graph.adjacent(v) if u > v] for v in vertices]
    links = [{u for u in graph.adjacent(v)[v % stride :: stride] if u > v} for v in vertices]
    rank = [-1 if v in result.constraints.forbidden else result.inside[v] for v in vertices]
    for v in vertices:
        for u in sorted(graph.adjacent(v), key=rank.__getitem__)[:_KEPT_PER_VERTEX]:
            links[min(v, u)].add(max(v, u))
    return list(map(sorted, links))
