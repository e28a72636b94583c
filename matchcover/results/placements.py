"""Lists of vertices as people have them: what is installed, required or forbidden."""

import csv
import json
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from matchcover.base.errors import InputError
from matchcover.base.parts.folders import SPLIT_RESULT
from matchcover.base.text import counted, quoted, some
from matchcover.graphs.formats.documents import xml_tree
from matchcover.graphs.formats.documents.json_text import bare_text
from matchcover.graphs.formats.files import containers
from matchcover.graphs.formats.files.source import Source, unpacking
from matchcover.graphs.formats.tables.column_values import is_total
from matchcover.graphs.graph import Graph
from matchcover.results import split_reader

_DELIMITERS = (",", ";", "\t", "|")
_NAME_HEADINGS = {"vertex", "vertices", "name", "node", "id", "site", "device", "host", "hostname"}
_PACE_HEADING = re.compile(r"s\s+vc\s+\d+\s+(\d+)\s*")


class _Names:
    """Finds a vertex by its name, or else by a label that no other has."""

    def __init__(self, graph: Graph) -> None:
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


def placed_vertices(graph: Graph, names: Iterable[str]) -> tuple[frozenset[int], list[str]]:
    """The vertices of those names, and a notice of any that the graph lacks."""
    known = _Names(graph)
    found = {name: known.get(name) for name in names}
    notices = []
    if gone := [name for name, v in found.items() if v is None]:
        listed = some(map(quoted, gone), len(gone))
        notices.append(f"the placement has {counted(len(gone), 'name')} not in the graph: {listed}")
    return frozenset(v for v in found.values() if v is not None), notices


def listed_names(values: Iterable[str], graph: Graph) -> list[str]:
    """The names in an option's values, each `A,B,C` or `@FILE`."""
    names: list[str] = []
    for value in values:
        if value in graph.numbers:
            names.append(value)
        elif value.startswith("@"):
            names += read_names(value[1:], graph)
        else:
            cells = next(csv.reader([" ".join(value.splitlines())], skipinitialspace=True), [])
            names += filter(None, map(_Names(graph).tidied, cells))
    return names


def read_names(path: str | os.PathLike[str], graph: Graph) -> list[str]:
    """A plain list, a table, a sheet, or the cover in any file that a run writes."""
    if SPLIT_RESULT.holds(Path(path)):
        return split_reader.cover_in(Path(path), graph)
    known = _Names(graph)
    with unpacking(os.fspath(path), None) as (source, unpacker):
        parts = containers.readable(source, unpacker, None, "", lambda part: _listed(part, known))
    lists = [(part, names) for part, names in parts if any(name in known for name in names)]
    if len(lists) > 1:
        where = some((quoted(part) for part, _ in lists), len(lists))
        raise source.error(None, f"vertices are named in {where}; give a file with one list")
    return [name for name in (lists or parts)[0][1] if name in known or not is_total(name)]


def _listed(source: Source, known: _Names) -> list[str]:
    lines = list(source.lines())
    lines = [(at, text) for at, text in lines if not _is_comment(text, known)]
    first = lines[0][1].strip() if lines else ""
    if first not in known and first.startswith(("{", "[")):
        return _from_json(source, bare_text(source))
    if first not in known and first.startswith("<"):
        return _from_markup(source)
    if lines and (heading := _PACE_HEADING.fullmatch(lines[0][1])):
        if len(lines) - 1 != int(heading[1]):
            raise source.error(lines[0][0], f"{len(lines) - 1:,} vertices follow, not {heading[1]}")
        return [text.strip() for _, text in lines[1:]]
    try:
        table = _from_table(source, known)
        return (
            [name for _, text in lines for name in _split(text, known)] if table is None else table
        )
    except csv.Error as error:
        raise source.error(None, f"not a list of names: {error}") from None


def _is_comment(line: str, known: _Names) -> bool:
    is_marked = line.lstrip().startswith(("#", "c ", "//", "```"))
    return (
        is_marked
        and line.strip() not in known
        and re.split(r"[\s,;]", line.strip())[0] not in known
    )


def _split(line: str, known: _Names) -> Iterator[str]:
    """A line is one name, unless its parts are names."""
    if known.tidied(line) not in known:
        line = line.partition(" #")[0]
        for delimiter in (*_DELIMITERS, " "):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            names = [known.tidied(cell) for cell in cells if cell.strip()]
            if not names or any(name in known for name in names):
                return iter(names)
    return iter([known.tidied(line)])


def _from_table(source: Source, known: _Names) -> list[str] | None:
    """None unless one of the first rows is a heading with a column of names."""
    for at, line in source.sample[:10]:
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
            named = [row for row in named if not _is_comment(row[column], known) and row != cells]
            named = [row for row in named if row[column] in known or not is_total(row[column])]
            if "state" in headings:
                named = _inside_rows(source, named, column, headings.index("state"))
            return [known.tidied(row[column]) for row in named]
    return None


def _inside_rows(source: Source, rows: list[list[str]], name: int, state: int) -> list[list[str]]:
    states = ["".join(row[state : state + 1]).strip().lower() for row in rows]
    if {"inside", "outside"}.isdisjoint(states):
        return rows  # Some other sense of the word, such as Ohio.
    for row, said in zip(rows, states, strict=True):
        if said not in ("inside", "outside"):
            raise source.error(
                None, f"the state of {quoted(row[name])} is {quoted(said)}, not inside or outside"
            )
    return [row for row, said in zip(rows, states, strict=True) if said == "inside"]


def _from_json(source: Source, text: str) -> list[str]:
    try:
        content = json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise source.error(getattr(error, "lineno", None), "this is not whole JSON") from None
    names = content.get("cover") if isinstance(content, dict) else content
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise source.error(None, "give a list of names, or a result with a 'cover'")
    return names


def _from_markup(source: Source) -> list[str]:
    if "<html" in source.sample[0][1].lower() or "doctype html" in source.sample[0][1].lower():
        raise InputError(f"{source.name} is a page; give the CSV that its table of vertices offers")
    root = xml_tree.load(source)
    keys = {key.attributes.get("id") for key in root.anywhere("key") if _is_state(key)}
    if not keys:
        raise source.error(None, "its vertices have no 'state'; give one that --output wrote")
    return [
        node.attributes.get("id", "")
        for node in root.anywhere("node")
        for data in node.below("data")
        if data.attributes.get("key") in keys and data.text.strip().lower() == "inside"
    ]


def _is_state(key: xml_tree.Element) -> bool:
    return key.attributes.get("attr.name") == "state"
