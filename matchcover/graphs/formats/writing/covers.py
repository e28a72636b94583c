"""A cover for other tools: CSV for spreadsheets, a PACE solution, and GraphML for Gephi."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import compress
from typing import BinaryIO

from matchcover.base.columns import Column
from matchcover.base.errors import InputError
from matchcover.base.exact import spell_units
from matchcover.base.text import quoted
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import Numerals, is_count
from matchcover.graphs.formats.writing import common
from matchcover.graphs.source import GraphSource

COVER_SUFFIXES = (".csv", ".vc", ".graphml")
CURVE_HEADER = "weight,covered,covered_bound,percent,vertices,cover"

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
    changed: Collection[int] | None = None,
    is_partial: bool = False,
) -> None:
    """`inside` holds 1 for each vertex of the cover, and 0 for the rest. `changed` are the
    vertices that had the other state in the placement, if the run began from one."""
    check_cover_writable(graph, suffix)
    match suffix.lower():
        case ".vc":
            lines = _pace(graph, inside)
        case ".graphml":
            lines = common.graphml_lines(graph, inside, is_partial)
        case _:
            lines = _csv(graph, inside, changed, is_partial)
    common.write_lines(lines, stream)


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
        if text_cell(name) != cell:
            return None
        if row[2] == "inside":
            names.append(name)
    return names if 0 < at == len(text) else None


def unescaped(cell: str) -> str:
    """A cell of the CSV without the apostrophe that was put before a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _csv(
    graph: GraphSource, inside: Column, changed: Collection[int] | None, is_partial: bool
) -> Iterator[str]:
    """Additions come first and removals next, so that working down it bares no link on the way."""
    labels, is_plan = graph.labels, changed is not None or is_partial
    columns = {
        "label": bool(labels),
        "change": changed is not None,
        "alone_watches": is_plan,
        "unwatched": is_partial,
    }
    yield ",".join([_CSV_HEADER, *compress(columns, columns.values())]) + "\n"
    uses = Counter(labels.values() if is_plan else ())

    def called(v: int) -> str:
        if v not in labels:
            return graph.names[v]
        return labels[v] + f" ({graph.names[v]})" * (uses[labels[v]] > 1)

    def line(v: int, name: str, weight: str) -> str:
        cells = f"{name},{weight},{common.STATES[inside[v]]}"
        if labels:
            cells += f",{text_cell(labels.get(v, ''))}"
        if changed is not None:
            cells += "," + _CHANGES[inside[v]] * (v in changed)
        if is_plan:  # The far ends of the links that no other vertex watches.
            ends = graph.in_file_order([u for u in graph.adjacent(v) if not inside[u]])
            far = text_cell("; ".join(map(called, [*[v] * graph.looped[v], *ends])))
            cells += f",{far * inside[v]}" + f",{far * (not inside[v])}" * is_partial
        return cells + "\n"

    for v in sorted(graph.in_file_order(sorted(changed or ())), key=lambda v: -inside[v]):
        yield line(v, text_cell(graph.names[v]), spell_units(graph.weights[v], graph.decimals))
    names = graph.names if isinstance(graph.names, Numerals) else map(text_cell, graph.names)
    rows = enumerate(zip(names, common.spelt_weights(graph), strict=True))
    for v, (name, weight) in graph.by_file_number(rows):
        if not changed or v not in changed:
            yield line(v, name, weight)


def text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name. `unescaped` undoes it."""
    return common.csv_cell(f"'{text}" if _FORMULA.match(text) else text)


def _pace(graph: GraphSource, inside: Column) -> Iterator[str]:
    yield f"s vc {graph.vertex_count} {sum(inside)}\n"
    names = compress(graph.by_file_number(graph.names), graph.by_file_number(inside))
    yield from (f"{name}\n" for name in names)
