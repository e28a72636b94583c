"""Writes a run as one HTML page that needs nothing else: no server, no network, no library."""

import html
import json
from importlib import resources
from string import Template
from typing import Any, BinaryIO

from matchcover.base.errors import InputError
from matchcover.graphs.graph import Graph
from matchcover.report.contents import data_of
from matchcover.report.headlines import Live, headlines_of
from matchcover.report.plans import assessment_page, partial_page
from matchcover.results.assessment import Assessment
from matchcover.results.result import Result

__all__ = ["Live", "write_assessment", "write_report"]

_DRAWING = ("stress", "layout", "camera", "glyphs", "labels", "traffic", "drawing")
_PANELS = ("charts", "bounds", "steps", "proof", "reasons", "inspector", "csv", "table", "plans")
# The scripts in page/ are joined into one module, in this order.
_SCRIPTS = (
    *("common", "network", "run"),
    *(f"drawing/{name}" for name in _DRAWING),
    *(f"panels/{name}" for name in _PANELS),
    "player",
)


def write_report(
    graph: Graph, result: Result, stream: BinaryIO, title: str, live: Live | None = None
) -> None:
    """Write the page for `result`. A full cover that isn't `live` must have been recorded."""
    if result.partial:
        return _write(stream, title, *partial_page(graph, result))
    if result.trace is None and live is None:
        raise InputError("this run was not recorded: ask for the report when you start it")
    data = data_of(graph, result) | {
        "bare": live.bare if live else [],
        "proven": not (live and live.fault),
    }
    return _write(stream, title, headlines_of(graph, result, live), data)


def write_assessment(assessment: Assessment, stream: BinaryIO, title: str) -> None:
    """Write the page for a placement that `check` has judged."""
    _write(stream, title, *assessment_page(assessment))


def _write(stream: BinaryIO, title: str, words: dict[str, str], data: dict[str, Any]) -> None:
    page = Template(_asset("page.html")).substitute(
        {name: html.escape(text) for name, text in words.items()},
        title=html.escape(title),
        style=_asset("page.css"),
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
        # With no "<" left in it, no name can end the element that holds the data.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
    stream.write(page.encode(errors="replace"))


def _asset(name: str) -> str:
    return resources.files(__name__).joinpath(f"page/{name}").read_text(encoding="utf-8")
