"""A table with a row and a column for each vertex, with or without their names."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from matchcover.base.text import counted
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import MOST_TITLE_ROWS, TRUNCATED, Source
from matchcover.graphs.formats.matrix_cells import MatrixCells, value_of
from matchcover.graphs.formats.tables.cells import Row, enter_top, rows
from matchcover.graphs.formats.tables.column_values import is_total
from matchcover.graphs.formats.tables.headings import has_usual_ends
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

TITLE = "adjacency matrix"

_DEFAULT_HEADING = re.compile(r"[VX]?\d+")  # What R and pandas call columns that have no names.


class MatrixLayout(NamedTuple):
    after: int  # The rows begin below this line.
    width: int
    labels: Sequence[str] = ()  # Of the columns, unless each stands for the row of its number.
    named_rows: bool = False
    two_sided: bool = False  # Whether rows and columns are different vertices.
    titles: int = 0  # Rows above it.


def find_layout(
    sample: list[Row], header: bool | None, format_given: bool = False
) -> MatrixLayout | None:
    """None if the rows aren't likely to be a matrix, unless --format says that they are."""
    for at, (line, top) in enumerate(sample[:MOST_TITLE_ROWS]):
        if len(top) == 1:
            continue
        body = [cells for _, cells in sample[at + 1 :] if not is_total(cells[0])]
        if header is not False and (layout := _headed(line, top, body, bool(header), format_given)):
            return layout._replace(titles=at)
        table = [top, *body]
        if not header and len(top) > 2 - format_given:
            even = all(len(cells) == len(top) for cells in table)
            if even and _is_matrix(table, len(top), format_given):
                return MatrixLayout(line - 1, len(top), titles=at)
            named = not any(is_number(cells[0]) for cells in table) and len(table) == len(top) - 1
            if named and _is_matrix([cells[1:] for cells in table], len(table), format_given):
                return MatrixLayout(line - 1, len(table), named_rows=True, titles=at)
        if len(top) >= len(sample[-1][1]):
            break
    return None


def _headed(
    line: int, top: list[str], body: list[list[str]], header: bool, format_given: bool
) -> MatrixLayout | None:
    firsts, entries = [cells[0] for cells in body], [cells[1:] for cells in body]
    widest = max(map(len, body), default=0)
    has_corner_cell = not top[0] or (widest <= len(top) and top[0] not in firsts)
    labels = top[has_corner_cell:]
    labels = labels[:-1] if is_total(labels[-1]) and len(labels) > 2 else labels
    entries = [cells[: len(labels)] for cells in entries]
    distinct = len(set(firsts)) == len(firsts) > 1 and len(set(labels)) == len(labels)
    if distinct and set(firsts) <= set(labels) and _values(entries) is not None:
        if not all(map(is_number, labels)):
            if widest > 2 or (widest > 1 and len(firsts) == len(labels)):
                return MatrixLayout(line, len(labels), labels, named_rows=True)
        elif (widest > len(top) or not is_number(top[0])) and _is_matrix(
            entries, len(labels), format_given or len(labels) > 3 < len(body) == len(labels)
        ):
            return MatrixLayout(line, len(labels), labels, named_rows=True)
    if has_usual_ends(top):
        return None
    values = _values(entries) if distinct else None
    if values and (not top[0] or widest > len(top)) and len(labels) > 2:
        made_up = all(map(_DEFAULT_HEADING.fullmatch, labels))
        if len(body) == len(labels) and (made_up or _is_symmetric(values)):
            likely = _is_matrix(entries, len(labels), format_given)
            return MatrixLayout(line, len(labels), named_rows=True) if likely else None
        if set(labels).isdisjoint(firsts) and not made_up and _is_binary(values):
            return MatrixLayout(line, len(labels), labels, named_rows=True, two_sided=True)
    # A matrix with a bad entry must be refused as one, and not pass for edges between 0 and 1.
    known = sum(not is_number(first) for first in set(firsts).intersection(labels))
    if len(labels) > 2 and 2 * known > max(len(firsts), 2):
        worded = not any(map(is_number, labels))  # Unlike a row of edges with their ports.
        found = (value_of(cell) for cells in entries for cell in cells)
        readable = [x is not None and (worded or x in (0, 1)) for x in found]
        if 2 * sum(readable) > len(readable):
            return MatrixLayout(line, len(labels), labels, named_rows=True)
    numbering = top == [str(at) for at in range(len(top))] and len(body) == len(top)
    worded = all(top) and not any(map(is_number, top))
    if (numbering or worded or header) and widest == len(top) == len(set(top)) >= len(body):
        likely = _is_matrix(body, len(top), format_given and (worded or header))
        return MatrixLayout(line, len(top), top) if likely else None
    return None


def _values(table: list[list[str]]) -> list[list[float]] | None:
    values = []
    for cells in table:
        values.append([value for value in map(value_of, cells) if value is not None])
        if len(values[-1]) < len(cells):
            return None
    return values


def _is_binary(values: list[list[float]]) -> bool:
    return all(set(row) <= {0, 1} for row in values)


def _is_symmetric(values: list[list[float]]) -> bool:
    filled = {(v, u): x for v, row in enumerate(values) for u, x in enumerate(row) if x}
    return all(filled.get((u, v)) == x for (v, u), x in filled.items() if u < len(values))


def _is_matrix(table: list[list[str]], width: int, format_given: bool) -> bool:
    """Whether these first rows are more like a matrix than like edges with further numbers."""
    if (width < 3 and not format_given) or (values := _values(table)) is None:
        return False
    if format_given:
        return True
    if len(table) < 3 or (width == 3 and len(table) > 3):
        return False
    if _is_binary(values):
        return True
    if len(table) > width:
        return False
    if any(x % 1 for row in values for x in row[:2]) and len(table) == width:
        return True
    zero_diagonal = not any(row[at] for at, row in enumerate(values) if row[at:])
    if width == 3:
        return zero_diagonal and _is_symmetric(values)
    zeros = sum(row[:2].count(0) for row in values)
    sparse = width > 4 and zeros > len(table) // 2 and any(row.count(0) > 1 for row in values)
    return zero_diagonal or _is_symmetric(values) or sparse


def read(source: Source, separator: str, layout: MatrixLayout, options: ReadOptions) -> Draft:
    """Each cell is a row of the account. Vertices without names are numbered from 0."""
    source.looks_like_graph = True
    width, labels = layout.width, layout.labels
    names = list(labels) or [str(v) for v in range(width)]
    numbers = {name: v for v, name in enumerate(labels)}
    draft = Draft(source, names)
    draft.separator = separator
    entries_of, lines = MatrixCells(draft, options), Account()
    enter_top(source, separator, layout.after, layout.titles, lines)
    line, seen = layout.after, set[str]()
    for line, cells in rows(source, separator, layout.after, lines):
        v = len(seen)
        name, entries = (cells[0], cells[1:]) if layout.named_rows else (str(v), cells)
        if name not in numbers and is_total(cells[0]):
            lines.skip(Reason.TOTAL)
            continue
        if layout.two_sided:
            v = numbers.setdefault(name, len(names))
            names.append(name)
        elif layout.named_rows and labels:
            v = numbers.get(name, width)
        elif layout.named_rows and v < width:
            names[v] = name
        ragged = len(entries) != width and not (labels or layout.named_rows)
        if v >= len(names) or name in seen or ragged or len(entries) > width + 1:
            raise source.error(
                line,
                f"this row doesn't fit an adjacency matrix of {width:,} by {width:,}; correct it, "
                "or if the rows are edges, give --ends",
            )
        seen.add(name)
        for u, cell in enumerate((entries + [""] * width)[:width]):
            entries_of.take(v, u, cell, line)
        lines.used += 1
    if len(seen) < width and not layout.two_sided:
        raise source.error(
            line,
            f"an adjacency matrix of {width:,} columns has only {counted(len(seen), 'row')}; "
            f"{TRUNCATED}, or if the rows are edges, give --ends"
            + ", and if each column is one, --format edgeindex"
            * (len(seen) < 5),
        )
    lines.close(source)
    draft.account.offered, draft.notes = len(seen) * width, [str(lines)] * bool(lines.skipped)
    draft.listed_both_ways(may_be_directed=not layout.two_sided)
    return draft
