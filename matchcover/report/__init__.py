"""Writes a run as one HTML page that needs nothing else: no server, no network, no library."""

import html
import json
from importlib import resources
from string import Template
from typing import BinaryIO

from matchcover.base.errors import InputError
from matchcover.graphs.graph import Graph
from matchcover.report.contents import data_of
from matchcover.report.headlines import Live, headlines_of
from matchcover.results.result import Result

__all__ = ["Live", "write_report"]

_DRAWING = ("stress", "layout", "camera", "glyphs", "labels", "traffic", "drawing")
_PANELS = ("charts", "bounds", "steps", "proof", "reasons", "inspector", "csv", "table")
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
    """Write the page for `result`. Unless it is `live`, its nodes must have kept a record."""
    if result.trace is None and live is None:
        raise InputError("this run was not recorded: ask for the report when you start it")
    words = {"title": title, **headlines_of(graph, result, live)}
    data = data_of(graph, result) | {
        "bare": live.bare if live else [],
        "proven": not (live and live.fault),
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
    return resources.files(__name__).joinpath(f"page/{name}").read_text(encoding="utf-8")
