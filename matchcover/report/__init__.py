"""Writes a run as one HTML page that needs nothing else: no server, no network, no library."""

import html
import json
import math
from fractions import Fraction
from importlib import resources
from string import Template
from typing import Any, BinaryIO

from ..coordinator.exact import spell, spell_units
from ..coordinator.graph import Graph
from ..coordinator.result import Result
from ..coordinator.trace import DRAWN_VERTICES
from ..nodes.errors import InputError
from ..nodes.rules import VOCABULARY
from ..nodes.text import counted

_SCRIPTS = (
    "common",
    "run",
    "layout",
    "camera",
    "glyphs",
    "drawing",
    "charts",
    "inspector",
    "player",
)


def write_report(graph: Graph, result: Result, stream: BinaryIO, title: str) -> None:
    """Write the page for `result`, which must come from a run whose nodes kept a record."""
    if result.trace is None:
        raise InputError("this run was not recorded: ask for the report when you start it")
    drawn = result.trace["vertices"] is not None
    data = {
        "trace": result.trace,
        "graph": _describe(graph, result) if drawn else None,
        "vocabulary": {sends: sorted(codes.items()) for sends, codes in VOCABULARY.items()},
        # A matching's chart counts vertices, which a bound on weight says nothing about.
        "lower_bound": spell(result.lower_bound) if result.matching is None else None,
    }
    words = {
        "title": title,
        "weight": _grouped(spell(result.weight)),
        "lower_bound": _grouped(spell(result.lower_bound)),
        "ratio": _ratio(result),
        "verdict": _verdict(graph, result),
        "facts": " · ".join(_facts(graph, result)),
        "warning": _warning(graph, result),
    }
    page = Template(_asset("page.html")).substitute(
        {name: html.escape(text) for name, text in words.items()},
        style=_asset("page.css"),
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
        # With no "<" left in it, no name can end the element that holds the data.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
    stream.write(page.encode(errors="replace"))


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text(encoding="utf-8")


def _describe(graph: Graph, result: Result) -> dict[str, Any]:
    """What the page needs to know of the graph beyond what the nodes ran on."""
    vertices = range(graph.vertex_count)
    located = {v: xy for v, xy in graph.positions.items() if all(map(math.isfinite, xy))}
    return {
        "names": list(graph.names),
        "labels": [graph.labels.get(v) for v in vertices],
        "weights": [spell_units(weight, graph.decimals) for weight in graph.weights],
        "looped": list(graph.looped),
        "positions": [located.get(v) for v in vertices],
        "matching": result.matching or [],
        "lost_edges": sorted(
            {(min(v, u), max(v, u)) for v in result.lost for u in graph.adjacent(v)}
        ),
    }


def _grouped(number: str) -> str:
    whole, point, part = number.partition(".")
    return f"{int(whole):,}{point}{part}"


def _ratio(result: Result) -> str:
    """Rounded up, so that it never claims more than was proven."""
    if result.optimal:
        return "1"
    if result.lower_bound == 0:
        return "none"
    return _grouped(spell_units(math.ceil(Fraction(result.weight, result.lower_bound) * 1000), 3))


def _verdict(graph: Graph, result: Result) -> str:
    vertices = counted(graph.vertex_count, "vertex", "vertices")
    cover = f"The cover holds {result.cover_size:,} of {vertices}."
    if result.optimal:
        return f"{cover} No cover is lighter."
    if result.ratio_bound is None:
        return f"{cover} This run proves nothing about how light it is."
    return f"{cover} It weighs at most {_ratio(result)} times as much as the lightest cover."


def _facts(graph: Graph, result: Result) -> list[str]:
    facts = [counted(graph.edge_count, "edge"), f"algorithm {result.algorithm}"]
    if result.epsilon is not None:
        facts.append(f"ε = {spell(result.epsilon)}")
    facts += [f"refinement {result.refine}", f"seed {result.seed}"]
    return facts


def _warning(graph: Graph, result: Result) -> str:
    sentences = []
    if result.lost:
        sentences.append(
            f"This run is degraded: it lost {counted(len(result.lost), 'vertex', 'vertices')} for "
            "good. Lost vertices count as inside the cover; the charts show the rest of the graph."
        )
    if result.matching is not None:
        sentences.append(
            f"This algorithm ignores weights: the cover is the ends of a maximal matching of "
            f"{counted(len(result.matching), 'edge')}. The rounds below count each vertex as 1."
        )
    if graph.vertex_count > DRAWN_VERTICES:
        sentences.append(
            f"The graph is not drawn: it has {graph.vertex_count:,} vertices, and above "
            f"{DRAWN_VERTICES:,} a drawing is too crowded to read, so nodes record only totals."
        )
    return " ".join(sentences)
