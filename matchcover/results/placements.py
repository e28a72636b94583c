"""Lists of vertices as people have them: what is installed, required or forbidden."""

import csv
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path

from matchcover.base.errors import InputError
from matchcover.base.parts.folders import SPLIT_RESULT
from matchcover.base.text import counted, quoted, some
from matchcover.graphs.formats.documents import xml_tree
from matchcover.graphs.formats.documents.json_text import bare_text
from matchcover.graphs.formats.files import containers
from matchcover.graphs.formats.files.source import Source, unpacking
from matchcover.graphs.formats.tables.column_values import is_total
from matchcover.graphs.formats.writing.common import STATES
from matchcover.graphs.formats.writing.covers import read_csv_cover, unescaped
from matchcover.graphs.source import GraphSource
from matchcover.results import folder

_DELIMITERS = (",", ";", "\t", "|")
_NAME_HEADINGS = {"vertex", "vertices", "name", "node", "id", "site", "device", "host", "hostname"}
_HEADER_LINES = 10  # Lines in which to look for a header. A round figure.
_PACE_HEADING = re.compile(r"s\s+vc\s+\d+\s+(\d+)\s*")


class _Lookup:
    """Finds a vertex by its name, or else by a label that no other has."""

    def __init__(self, graph: GraphSource) -> None:
        self._graph, self._labelled = graph, dict[str, int | None]()
        for v, label in graph.labels.items():
            self._labelled[label] = None if label in self._labelled else v

    def get(self, name: str) -> int | None:
        return self._graph.numbers.get(name, self._labelled.get(name))

    def __contains__(self, name: str) -> bool:
        return name in self._graph.numbers or name in self._labelled

    def tidied(self, cell: str) -> str:
        """Without the spaces or the apostrophe that a spreadsheet's file may have put around it."""
        forms = cell, cell.strip(), cell.strip().removeprefix("'"), cell.strip().strip("\"'")
        return next((form for form in forms if form in self), cell.strip())

    def exported(self, cell: str) -> str:
        """For a cell of a cover's CSV, where '=1 means =1 even if there is a vertex '=1 too."""
        bare = cell.lstrip(" ")
        if (name := unescaped(bare)) == bare:
            return self.tidied(cell)
        return name if name in self else name.rstrip()


def placed_vertices(graph: GraphSource, names: Iterable[str]) -> tuple[frozenset[int], list[str]]:
    """The vertices of those names, and a notice of any that the graph lacks."""
    known = _Lookup(graph)
    found = {name: known.get(name) for name in names}
    notices = []
    if gone := [name for name, v in found.items() if v is None]:
        listed = some(map(quoted, gone), len(gone))
        notices.append(f"the placement has {counted(len(gone), 'name')} not in the graph: {listed}")
    return frozenset(v for v in found.values() if v is not None), notices


def listed_names(values: Iterable[str], graph: GraphSource) -> list[str]:
    """The names in an option's values, each `A,B,C` or `@FILE`."""
    names: list[str] = []
    for value in values:
        if value in graph.numbers:
            names.append(value)
        elif value.startswith("@"):
            names += read_names(value[1:], graph)
        else:
            cells = next(csv.reader([" ".join(value.splitlines())], skipinitialspace=True), [])
            names += filter(None, map(_Lookup(graph).tidied, cells))
    return names


def read_names(path: str | os.PathLike[str], graph: GraphSource) -> list[str]:
    """A plain list, a table, a sheet, or the cover in any file that a run writes."""
    if SPLIT_RESULT.holds(Path(path)):
        return folder.cover_in(Path(path), graph)
    known = _Lookup(graph)

    def listed(part: Source) -> list[str]:
        part.check_cells(names := _listed(part, known))
        return names

    with unpacking(os.fspath(path), None) as (source, unpacker):
        parts = containers.readable(source, unpacker, None, "", listed)
    lists = [(part, names) for part, names in parts if any(name in known for name in names)]
    if len(lists) > 1:
        where = some((quoted(part) for part, _ in lists), len(lists))
        raise source.error(None, f"vertices are named in {where}; give a file with one list")
    return [name for name in (lists or parts)[0][1] if name in known or not is_total(name)]


def _listed(source: Source, known: _Lookup) -> list[str]:
    if (written := read_csv_cover(source)) is not None:
        return written
    lines = [(at, text) for at, text in source.lines() if not _is_comment(text, known)]
    first = lines[0][1].strip() if lines else ""
    # A vertex may be called '{' or '<a>', so such a first line can also begin a plain list.
    if first.startswith(("{", "[", "<")) and not all(text.strip() in known for _, text in lines):
        try:
            return _from_markup(source) if first[0] == "<" else _from_json(source)
        except InputError:
            if first not in known:
                raise
    if lines and (heading := _PACE_HEADING.fullmatch(lines[0][1])):
        if len(lines) - 1 != int(heading[1]):
            raise source.error(lines[0][0], f"{len(lines) - 1:,} vertices follow, not {heading[1]}")
        return [text.strip() for _, text in lines[1:]]
    try:
        if (table := _from_table(source, known)) is not None:
            return table
        return [name for _, text in lines for name in _split(text, known)]
    except csv.Error as error:
        raise source.error(None, f"not a list of names: {error}") from None


def _is_comment(line: str, known: _Lookup) -> bool:
    if not line.lstrip().startswith(("#", "c ", "//", "```")):
        return False
    return line.strip() not in known and re.split(r"[\s,;]", line.strip())[0] not in known


def _split(line: str, known: _Lookup) -> list[str]:
    """A line is one name, unless its parts are names."""
    if known.tidied(line) not in known:
        line = line.partition(" #")[0]
        for delimiter in (*_DELIMITERS, " "):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            names = [known.tidied(cell) for cell in cells if cell.strip()]
            if not names or any(name in known for name in names):
                return names
    return [known.tidied(line)]


def _from_table(source: Source, known: _Lookup) -> list[str] | None:
    """None unless one of the first rows is a heading with a column of names."""
    for at, line in source.sample[:_HEADER_LINES]:
        delimiter = max(_DELIMITERS, key=line.count)
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
        headings = [cell.lstrip("# ").lower() for cell in cells]
        column = next((n for n, cell in enumerate(headings) if cell in _NAME_HEADINGS), None)
        if any(cell in known for cell in cells) and "state" not in headings:
            return None
        if column is not None:
            text = "".join(block.text for block in source.blocks(after=at))
            rows = csv.reader((f"{each}\n" for each in text.split("\n")), delimiter=delimiter)
            named = [row for row in rows if row[column:] and row[column].strip()]
            state = headings.index("state") if "state" in headings else None
            return _names_in([row for row in named if row != cells], column, state, source, known)
    return None


def _names_in(
    rows: list[list[str]], column: int, state: int | None, source: Source, known: _Lookup
) -> list[str]:
    """All the names in `column`, or only those whose `state` is inside if the table is a cover."""
    states = ["" if state is None else "".join(row[state:][:1]).strip().lower() for row in rows]
    is_cover = not set(STATES).isdisjoint(states)  # Otherwise a state may be Ohio.
    names = []
    for row, said in zip(rows, states, strict=True):
        cell = row[column]
        name = known.exported(cell) if is_cover else known.tidied(cell)
        if name not in known and (_is_comment(cell, known) or is_total(cell)):
            continue
        if is_cover and said not in STATES:
            raise source.error(
                None, f"the state of {quoted(cell)} is {quoted(said)}, not inside or outside"
            )
        if not is_cover or said == "inside":
            names.append(name)
    return names


def _from_json(source: Source) -> list[str]:
    try:
        content = json.loads(bare_text(source), parse_int=str, parse_float=str)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise source.error(line, "this is not valid JSON, or it is cut short") from None
    names = content.get("cover") if isinstance(content, dict) else content
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise source.error(None, "give a list of names, or a result with a 'cover'")
    return names


def _from_markup(source: Source) -> list[str]:
    if re.search("(?i)<html|doctype html", source.sample[0][1]):
        raise InputError(f"{source.name} is a page; give the CSV that its table of vertices offers")
    root = xml_tree.load(source)
    declared = (key.attributes for key in root.anywhere("key"))
    keys = {key.get("id") for key in declared if key.get("attr.name") == "state"}
    if not keys:
        raise source.error(None, "its vertices have no 'state'; give one that --output wrote")
    return [
        node.attributes.get("id", "")
        for node in root.anywhere("node")
        for data in node.below("data")
        if data.attributes.get("key") in keys and data.text.strip().lower() == "inside"
    ]
