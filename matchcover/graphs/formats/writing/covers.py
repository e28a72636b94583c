"""A cover for other tools: CSV for spreadsheets, a PACE solution, and GraphML for Gephi."""

import re
from collections.abc import Container, Iterator
from itertools import compress
from typing import BinaryIO

from matchcover.base.columns import Column
from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import Numerals, is_count
from matchcover.graphs.formats.writing import common
from matchcover.graphs.source import GraphSource

COVER_SUFFIXES = (".csv", ".vc", ".graphml")

_CHANGES = ("removed", "added")
# What a spreadsheet would run as a formula, and the apostrophe that escapes one.
_FORMULA = re.compile(r"\s*[-=+@\uff1d\uff0b\uff0d\uff20]|[\t\r\n']")
_CSV_HEADER = "vertex,weight,state"
_CELL = r'(?:(?:"[^"]*+")++|[^,"\r\n]*+)'
_CSV_ROW = re.compile(rf"({_CELL}),{_CELL},(inside|outside)(?:,{_CELL})*+\n")


def check_cover_writable(graph: GraphSource, suffix: str) -> None:
    """Raise `InputError`, before the run, if this format can't hold the graph's names."""
    suffix = suffix.lower()
    if suffix == ".graphml":
        common.check_xml_names(graph)
    if suffix == ".vc" and not isinstance(graph.names, Numerals):
        for name in graph.names:
            if not is_count(name):
                raise InputError(
                    f"a PACE solution (.vc) lists vertices by number, and {quoted(name)} is not "
                    "one; write .csv or .json instead"
                )


def write_cover(
    graph: GraphSource,
    inside: Column,
    stream: BinaryIO,
    suffix: str,
    changed: Container[int] | None = None,
) -> None:
    """`inside` holds 1 for each vertex of the cover, and 0 for the rest. `changed` are the
    vertices that had the other state in the placement, if the run began from one."""
    check_cover_writable(graph, suffix)
    other = {".vc": _pace, ".graphml": common.graphml_lines}.get(suffix.lower())
    common.write_lines(other(graph, inside) if other else _csv(graph, inside, changed), stream)


def read_csv_cover(source: Source) -> list[str] | None:
    """The exact names in the cover, or None unless each is spelt just as `write_cover` does it.

    It reads the bytes itself, since `Source` changes line ends and drops byte-order marks.
    """
    if source.bytes_at(0, len(_CSV_HEADER)) != _CSV_HEADER.encode():
        return None
    try:
        _, _, text = source.bytes_at(0, source.size).decode().partition("\n")
    except UnicodeError:
        return None
    names, at = [], 0
    while row := _CSV_ROW.match(text, at):
        cell, at = row[1], row.end()
        name = unescaped(cell[1:-1].replace('""', '"') if cell.startswith('"') else cell)
        if _text_cell(name) != cell:
            return None
        if row[2] == "inside":
            names.append(name)
    return names if 0 < at == len(text) else None


def unescaped(cell: str) -> str:
    """A cell of the CSV without the apostrophe that was put before a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _csv(graph: GraphSource, inside: Column, changed: Container[int] | None) -> Iterator[str]:
    labels = graph.labels
    yield f"{_CSV_HEADER}{',label' * bool(labels)}{',change' * (changed is not None)}\n"
    names = graph.names if isinstance(graph.names, Numerals) else map(_text_cell, graph.names)
    rows = enumerate(zip(names, common.spelt_weights(graph), strict=True))
    for v, (name, weight) in graph.by_file_number(rows):
        label = f",{_text_cell(labels.get(v, ''))}" if labels else ""
        change = "" if changed is None else "," + _CHANGES[inside[v]] * (v in changed)
        yield f"{name},{weight},{common.STATES[inside[v]]}{label}{change}\n"


def _text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name. `unescaped` undoes it."""
    return common.csv_cell(f"'{text}" if _FORMULA.match(text) else text)


def _pace(graph: GraphSource, inside: Column) -> Iterator[str]:
    yield f"s vc {graph.vertex_count} {sum(inside)}\n"
    names = compress(graph.by_file_number(graph.names), graph.by_file_number(inside))
    yield from (f"{name}\n" for name in names)
