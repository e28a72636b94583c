"""Finds where the rows of a file of weights begin, and which columns hold names and weights."""

import re
from collections.abc import Callable, Sequence
from itertools import chain, pairwise

from matchcover.base.text import quoted, some
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import MOST_TITLE_ROWS, Source
from matchcover.graphs.formats.names import PLACEHOLDER, fault_in, is_count
from matchcover.graphs.formats.tables.cells import SPACES, Row, heading, rows, separator_of
from matchcover.graphs.formats.tables.column_values import is_total
from matchcover.graphs.formats.tables.ends import joined_name
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

_NAME_HEADINGS = (
    *("id", "vertex", "node", "vertexid", "nodeid", "name", "vertexname", "nodename"),
    *("key", "label"),
)
_WEIGHT_HEADINGS = ("weight", "weights", "vertexweight", "nodeweight", "cost", "w")
_NUMERIC = re.compile(r"[-+\u2212$€£¥(]? ?[.,]?\d|[-+]?(nan|inf|infinity)$")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")


def find_separator(source: Source, draft: Draft) -> str:
    """In a single column, or after a name and a space, a comma is a decimal one."""
    if source.separator:
        return source.separator
    texts = [text.strip() for _, text in source.sample if not text.lstrip().startswith("#")]
    commas = [text for text in texts if "," in text]
    if len(commas) < len(texts) and all(map(_DECIMAL_COMMA.fullmatch, commas)):
        bare = [text for text in texts if "," not in text]
        if any(map(is_number, bare)) or heading(bare[-1]) in _WEIGHT_HEADINGS:
            return SPACES
    pairs = [text.split() for text in commas]
    spaced = all(len(pair) == 2 and _DECIMAL_COMMA.fullmatch(pair[1]) for pair in pairs)
    if pairs and spaced and pairs[0][0] in draft.names and "\t" not in commas[0]:
        return SPACES
    return separator_of(source)


def respelling(
    source: Source, separator: str, names: Sequence[str], options: ReadOptions
) -> Callable[[Row], Row] | None:
    """What spells a row's name as the graph does, if that joins columns or drops a domain."""
    span, domain = _columns_of_name(source, separator, names), options.domain_pattern

    def respell(row: Row) -> Row:
        cells = list(row[1])
        if span and (parts := cells[span]):
            is_name = parts[-1] and not PLACEHOLDER.fullmatch(parts[-1])
            cells[span] = [
                parts[0]
                if is_total(parts[0])
                else joined_name(parts)
                if is_name or options.keep_names
                else parts[-1]
            ]
        return row[0], [domain.sub("", cell) for cell in cells] if domain else cells

    return respell if span or domain else None


def _columns_of_name(source: Source, separator: str, names: Sequence[str]) -> slice | None:
    """Those that stand side by side and together name a vertex, as F1 and 7 do 'F1+7'."""
    count = re.sub(r"\\.", "", names[0]).count("+") + 1 if names else 1
    known = set(names) if count > 1 else set()
    for _, cells in rows(source, separator) if known else ():
        if not known.isdisjoint(cells):
            break
        for at in range(len(cells) - count + 1):
            if joined_name(cells[at : at + count]) in known:
                return slice(at, at + count)
    return None


def _numeric(cell: str) -> bool:
    """Whether a cell is meant as a number, though it may be a bad one."""
    return bool(_NUMERIC.match(cell.lower()) or fault_in(cell))


def find_header(
    sample: list[Row], column_name: str | None, names: Sequence[str]
) -> tuple[list[str], int]:
    """The header, if there is one, and how many rows stand above the first vertex.

    A mistake here can't go unnoticed, since it leaves a vertex without a weight.
    """
    top = [cells for _, cells in sample[:MOST_TITLE_ROWS]]
    wanted = {*_WEIGHT_HEADINGS, heading(column_name or "weight")}
    widths = (len(cells) for _, cells in reversed(sample) if not is_total(cells[0]))
    width = next(widths, 0)
    for at, cells in enumerate(top):
        keys = [heading(cell) for cell in cells]
        weight_first = keys[0] in wanted and not any(map(_numeric, cells))
        names_weight = weight_first or not wanted.isdisjoint(keys[1:])
        spans = len(cells) >= width and (width == 1) == (len(cells) == 1)
        one_short = at == 0 and len(cells) == width - 1 > 0
        if one_short and _has_row_numbers(sample[1:]) and not any(map(_numeric, cells)):
            return ["", *cells], 1
        if cells == ["", "0"]:  # As pandas heads a Series that has no name.
            return cells, at + 1
        if names_weight and spans and not _is_header(top[at + 1 : at + 2], width):
            return cells, at + 1
    for at, cells in enumerate(top):
        values = cells[width > 1 :]
        fits = len(cells) <= width or all(map(_numeric, cells))
        if (fits and any(map(_numeric, values))) or (width > 1 and cells[0] in names):
            return (top[at - 1] if at and len(top[at - 1]) >= width > 1 else []), at
    return (top[0], 1) if top else ([], 0)


def _has_row_numbers(body: list[Row]) -> bool:
    """R's write.table numbers the rows, and leaves that column out of the header."""
    return all(len(cells) > 2 and cells[0] == str(at) for at, (_, cells) in enumerate(body, 1))


def _is_header(below: list[list[str]], width: int) -> bool:
    """Whether there is a row of words here, which makes the row above it a title."""
    return any(
        len(row) >= width
        and set(map(heading, row)) & set(_WEIGHT_HEADINGS)
        and not any(map(_numeric, row))
        for row in below
    )


def check_not_names(
    source: Source, sample: list[Row], start: int, separator: str, names: Sequence[str]
) -> None:
    """In a table whose weights were never filled in, numeric ids would pass for them."""
    headed = start and heading(sample[start - 1][1][0]) in _NAME_HEADINGS
    emptied = separator != SPACES and {row[0] for _, row in sample[start:]} <= set(names)
    if sample[start:] and (headed or emptied):
        raise source.error(
            sample[start][0], "this table has names but no weights; give rows of 'name,weight'"
        )


def only_numbers(header: list[str], body: list[Row], names: Sequence[str]) -> str | None:
    """The heading of the one column of numbers, if none is called a weight and one has names."""
    keys = list(map(heading, header))
    if len(keys) < 2 or {*keys} & {*_WEIGHT_HEADINGS, "source", "target"}:
        return None
    columns = [["".join(cells[at : at + 1]) for _, cells in body] for at in range(len(keys))]
    numeric = [
        at
        for at, cells in enumerate(columns)
        if keys[at] not in ("", *_NAME_HEADINGS) and 2 * sum(map(_numeric, cells)) > len(cells)
    ]
    if len(numeric) != 1 or _numeric(header[at := numeric[0]]) or (at, len(keys)) == (1, 2):
        return None
    others = set(chain(*columns[:at], *columns[at + 1 :]))
    return None if others.isdisjoint(names) else header[at]


def order_of_column(names: Sequence[str], are_listed: bool) -> tuple[Sequence[int], str] | None:
    """The vertex that each value of a plain column belongs to, and any remark on that order.
    None if it can't be told. `are_listed` says that the graph's file declares its vertices."""
    count = len(names)
    if are_listed:
        return range(count), ""
    if not all(map(is_count, names)):
        return range(count), " (in the order in which the edges first name the vertices)"
    ids = [int(name) for name in names]
    if all(a < b for a, b in pairwise(ids)):
        return range(count), ""
    if len(set(ids)) == count and min(ids) <= 1 and max(ids) - min(ids) == count - 1:
        return sorted(range(count), key=ids.__getitem__), f" (by vertex id, from {min(ids)})"
    return None


def weight_column(source: Source, line: int, header: list[str], asked: str | None) -> int:
    keys = [heading(cell) for cell in header]
    if asked in header and header.count(asked) == 1:
        return header.index(asked)
    for key in _WEIGHT_HEADINGS if asked is None else (heading(asked),):
        if keys.count(key) > 1:
            raise source.error(line, f"two columns are called {quoted(key)}; rename one")
        if key in keys:
            return keys.index(key)
    if asked is None and len(header) == 3 and not header[0]:  # Row numbers, from pandas or R.
        return 1 + weight_column(source, line, header[1:], None)
    if asked is None and len(header) <= 2:
        if {*keys} & {"source", "target"}:
            raise source.error(line, "this is a table of edges; --weights takes one of vertices")
        return 0 if keys[-1] in _NAME_HEADINGS else len(header) - 1
    raise source.error(
        line,
        f"no column is called {quoted(asked or 'weight')}; "
        f"choose --weight-attr from {some(map(quoted, header), len(header), 30)}",
    )


def name_column(header: list[str], body: list[Row], weight_at: int, numbers: dict[str, int]) -> int:
    """Of the columns that may hold names, the one that holds most of the graph's."""
    keys = [heading(cell) for cell in header]
    others = [at for at in range(len(header)) if at != weight_at]
    named = [at for key in _NAME_HEADINGS for at in others if keys[at] == key]

    def matches(at: int) -> int:
        return len({cells[at] for _, cells in body if cells[at:]} & numbers.keys())

    # A column of row numbers under another heading must not hide ids that are off by one.
    best = max(named, key=matches, default=None)
    if best is not None and (matches(best) or not body):
        return best
    return max(chain(named, others), key=matches, default=0)
