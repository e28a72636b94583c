"""A cover for other tools: CSV for spreadsheets, a PACE solution, and GraphML for Gephi."""

import functools
import re
from collections.abc import Callable, Container, Iterator
from itertools import compress
from typing import BinaryIO

from matchcover.base.columns import Column
from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.names import Numerals, is_count
from matchcover.graphs.formats.writing.common import (
    STATES,
    check_xml_names,
    csv_cell,
    graphml_lines,
    spelt_weights,
    write_lines,
)
from matchcover.graphs.graph import Graph

COVER_SUFFIXES = (".csv", ".vc", ".graphml")

_CHANGES = ("removed", "added")
_FORMULA = re.compile(r"\s*[-=+@\uff1d\uff0b\uff0d\uff20]|[\t\r\n']")


def check_cover_writable(graph: Graph, suffix: str) -> None:
    """Raise `InputError`, before the run, if this format can't hold the graph's names."""
    suffix = suffix.lower()
    if suffix not in COVER_SUFFIXES:
        raise InputError(
            f"can't write a cover as {quoted(suffix)}; use {', '.join(COVER_SUFFIXES)}"
        )
    if suffix == ".graphml":
        check_xml_names(graph)
    if suffix == ".vc" and not isinstance(graph.names, Numerals):
        for name in graph.names:
            if not is_count(name):
                raise InputError(
                    f"a PACE solution (.vc) lists vertices by number, and {quoted(name)} is not "
                    "one; write .csv or .json instead"
                )


def write_cover(
    graph: Graph,
    inside: Column,
    stream: BinaryIO,
    suffix: str,
    changed: Container[int] | None = None,
) -> None:
    """`inside` holds 1 for each vertex of the cover, and 0 for the rest. `changed` are the
    vertices that had the other state in the placement, if the run began from one."""
    check_cover_writable(graph, suffix)
    as_csv = functools.partial(_csv, changed=changed)
    writers: dict[str, Callable[[Graph, Column], Iterator[str]]]
    writers = {".csv": as_csv, ".vc": _pace, ".graphml": graphml_lines}
    write_lines(writers[suffix.lower()](graph, inside), stream)


def _csv(graph: Graph, inside: Column, changed: Container[int] | None) -> Iterator[str]:
    labels = graph.labels
    yield f"vertex,weight,state{',label' * bool(labels)}{',change' * (changed is not None)}\n"
    names = graph.names if isinstance(graph.names, Numerals) else map(_text_cell, graph.names)
    for v, (name, weight) in enumerate(zip(names, spelt_weights(graph), strict=True)):
        label = f",{_text_cell(labels.get(v, ''))}" if labels else ""
        change = "" if changed is None else "," + _CHANGES[inside[v]] * (v in changed)
        yield f"{name},{weight},{STATES[inside[v]]}{label}{change}\n"


def _text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name. Drop one to get the name back."""
    return csv_cell(f"'{text}" if _FORMULA.match(text) else text)


def _pace(graph: Graph, inside: Column) -> Iterator[str]:
    yield f"s vc {graph.vertex_count} {sum(inside)}\n"
    yield from (f"{name}\n" for name in compress(graph.names, inside))
