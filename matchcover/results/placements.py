"""Lists of vertices as people have them: what is installed, required or forbidden."""

import csv
import json
import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.parts.folders import SPLIT_RESULT
from matchcover.base.progress import Progress
from matchcover.base.text import counted, printable, quoted, some
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.documents import xml_tree
from matchcover.graphs.formats.documents.json_text import bare_text
from matchcover.graphs.formats.files import containers
from matchcover.graphs.formats.files.source import Source, unpacking
from matchcover.graphs.formats.names import fault_in
from matchcover.graphs.formats.tables.cells import Row
from matchcover.graphs.formats.tables.column_values import is_total
from matchcover.graphs.formats.writing.common import STATES
from matchcover.graphs.formats.writing.covers import CURVE_HEADER, read_csv_cover, unescaped
from matchcover.graphs.source import GraphSource
from matchcover.results import folder
from matchcover.results.vertex_flags import flagged_names

_DELIMITERS = (",", ";", "\t", "|")
_NAME_HEADINGS = {"vertex", "vertices", "name", "node", "id", "site", "device", "host", "hostname"}
_HEADER_LINES = 10  # Lines in which to look for a header. A round figure.
_UNHEARD = Progress()
_WHOLE = re.compile(r"(\d+)\.0+")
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
        """Without the spaces, the apostrophe or the '.0' that a spreadsheet may have added."""
        bare = cell.strip()
        forms = cell, bare, bare.removeprefix("'"), bare.strip("\"'"), self.whole(bare)
        return next((form for form in forms if form in self), bare)

    def whole(self, name: str) -> str:
        """7 for 7.0, if only that is a vertex."""
        if name in self or not (match := _WHOLE.fullmatch(name)):
            return name
        return match[1] if match[1] in self else name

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


def listed_names(
    values: Iterable[str], graph: GraphSource, progress: Progress = _UNHEARD
) -> list[str]:
    """The names in an option's values, each `A,B,C` or `@FILE`."""
    names: list[str] = []
    for value in values:
        if value in graph.numbers:
            names.append(value)
        elif value.startswith("@"):
            names += read_names(value[1:], graph, progress)
        else:
            cells = next(csv.reader([" ".join(value.splitlines())], skipinitialspace=True), [])
            names += filter(None, map(_Lookup(graph).tidied, cells))
    return names


def read_names(
    path: str | os.PathLike[str], graph: GraphSource, progress: Progress = _UNHEARD
) -> list[str]:
    """A plain list, a table, a sheet, a 0 or 1 a vertex, or the cover that a run wrote."""
    if SPLIT_RESULT.holds(Path(path)):
        return folder.cover_in(Path(path), graph)
    known = _Lookup(graph)
    with unpacking(os.fspath(path), None) as (source, unpacker):
        parts = containers.readable(source, unpacker, None, "", lambda x: _read(x, graph, known))
    lists = [(part, found) for part, found in parts if any(name in known for name in found.names)]
    if len(lists) > 1:
        where = some((quoted(part) for part, _ in lists), len(lists))
        raise source.error(None, f"vertices are named in {where}; give a file with one list")
    names, account, warnings = (lists or parts)[0][1]
    if account.skipped:
        progress.notice(printable(f"{source.name}: {account}"))
    for warning in warnings:
        progress.warning(printable(f"{source.name}: {warning}"))
    return names


class _List(NamedTuple):
    names: list[str]
    account: Account
    warnings: list[str]


def _read(source: Source, graph: GraphSource, known: _Lookup) -> _List:
    account, warnings = Account(), list[str]()
    if (written := read_csv_cover(source)) is not None:
        return _List(list(map(known.whole, written)), account, warnings)
    if source.sample and re.findall(r"\w+", source.sample[0][1]) == CURVE_HEADER.split(","):
        source.looks_like_graph = True
        raise source.error(None, "this is a curve of many plans; run with --budget for one of them")
    lines = [(at, text) for at, text in source.lines() if not _is_comment(text, known)]
    account.used = len(lines)
    account.skip(Reason.COMMENT, source.filled_lines() - len(lines))
    try:
        names = flagged_names(_cells(lines), graph, warnings.append)
    except InputError as error:
        source.looks_like_graph = True
        raise source.error(None, str(error)) from None
    if names is None:
        listed = _listed(source, lines, known, account)
        names = [name for name in listed if name in known or not is_total(name)]
        account.take_back(Reason.TOTAL, len(listed) - len(names))
    source.looks_like_graph = any(name in known for name in names)  # So no other sheet will do.
    source.check_cells(names)
    return _List(names, account, warnings)


def _cells(lines: list[tuple[int, str]]) -> list[list[str]]:
    """Rows that may hold flags. They may be in brackets, as JSON or NumPy prints them."""
    if lines and lines[0][1].startswith("{"):  # A result, which may be large.
        return []
    texts = [bare for _, text in lines if (bare := text.strip(" []")).strip(" \t,;")]
    delimiter = next((mark for mark in _DELIMITERS if mark in "".join(texts[-2:])), " ")
    try:
        rows = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in row[: len(row) - (not row[-1])]] for row in rows]
    except csv.Error:
        return []


def _listed(
    source: Source, lines: list[tuple[int, str]], known: _Lookup, account: Account
) -> list[str]:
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
        if (table := _from_table(source, known, account)) is not None:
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


def _from_table(source: Source, known: _Lookup, account: Account) -> list[str] | None:
    """None unless one of the first rows is a heading with a column of names."""
    for at, line in source.sample[:_HEADER_LINES]:
        delimiter = max(_DELIMITERS, key=line.count)
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
        headings = [cell.lstrip("# ").lower() for cell in cells]
        column = next((n for n, cell in enumerate(headings) if cell in _NAME_HEADINGS), None)
        if any(cell in known for cell in cells) and "state" not in headings:
            return None
        if column is not None:
            above = [text for n, text in source.sample if n < at and not _is_comment(text, known)]
            account.used, account.skipped = 0, Counter()
            account.skip(Reason.TITLE, len(above))
            text = "".join(block.text for block in source.blocks(after=at))
            rows = csv.reader((f"{each}\n" for each in text.split("\n")), delimiter=delimiter)
            state = headings.index("state") if "state" in headings else None
            table = [(at + rows.line_num, row) for row in rows if "".join(row).strip()]
            body = [(n, row + [""] * len(cells)) for n, row in table if row != cells]
            account.skip(Reason.REPEATED_HEADER, len(table) - len(body))
            return _names_in(body, column, state, source, known, account)
    return None


def _names_in(
    rows: list[Row],
    column: int,
    state: int | None,
    source: Source,
    known: _Lookup,
    account: Account,
) -> list[str]:
    """All the names in `column`, or only those whose `state` is inside if the table is a cover."""
    states = ["" if state is None else row[state].strip() for _, row in rows]
    is_cover = not set(STATES).isdisjoint(map(str.lower, states))  # Otherwise a state may be Ohio.
    names = []
    for (line, row), said in zip(rows, states, strict=True):
        cell = row[column]
        name = known.exported(cell) if is_cover else known.tidied(cell)
        if not cell.strip() and said.lower() == "inside":
            raise source.error(line, "this row is inside, but has no name; fill it in")
        if not cell.strip():
            account.skip(Reason.COMMENT if _is_comment(row[0], known) else Reason.INCOMPLETE)
        elif name not in known and (_is_comment(cell, known) or is_total(cell)):
            account.skip(Reason.TOTAL if is_total(cell) else Reason.COMMENT)
        elif is_cover and said.lower() not in STATES:
            raise source.error(line, _bad_state(cell, said))
        else:
            account.used += 1
            names += [name] * (not is_cover or said.lower() == "inside")
    return names


def _bad_state(name: str, state: str) -> str:
    fault = fault_in(state) or f"{quoted(state)}, not inside or outside; correct it"
    return f"the state of {quoted(name)} is {fault}"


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
    states = [
        (node.attributes.get("id", ""), data.text.strip().lower())
        for node in root.anywhere("node")
        for data in node.below("data")
        if data.attributes.get("key") in keys
    ]
    for name, state in states:
        if state not in STATES:
            raise source.error(None, _bad_state(name, state))
    return [name for name, state in states if state == "inside"]
