"""Finds a table's titles and header, and so where its edges begin."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.files.source import MOST_TITLE_ROWS, Source
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.tables import dialects, headings
from matchcover.graphs.formats.tables.cells import (
    COMMENT_MARKS,
    SPACES,
    Row,
    heading,
    line_above,
    split_lines,
)
from matchcover.graphs.formats.tables.column_values import Values, is_date_or_port, shape, stem
from matchcover.graphs.formats.tables.ends import Ends, asked_column, asked_ends, column_called
from matchcover.graphs.formats.tables.headings import Pair, Rank
from matchcover.graphs.formats.tables.likely_ends import readings
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

EXTRA_COLUMNS = "edge weights or other columns"

DEFAULT_HEADING = re.compile(r"[VX]\d+|(?i:col|column|field)[_ ]?\d+")  # By R, Polars or Excel.
_LETTERS = ("ab", "az", "xy", "spo", "hrt")  # Headers that have a letter for each column.
_CONVINCING_ROWS = 10  # A round figure: among fewer, a first row may differ by chance.
_MOST_CAPTIONS = 5  # Rows such as "Author, Ann" above the header.


class Columns(NamedTuple):
    separator: str
    after: int = 0  # Edges begin below this line.
    ends: Ends = Ends()
    header: Sequence[str] = ()
    notes: Sequence[str] = ()
    titles: int = 0  # Rows of words above edges that have no header.
    width: int = 2  # Of the widest of the first rows.
    # Makes a vertex and its neighbours of the cells at `ends`, if those aren't just two names.
    split: Callable[[str, str], Sequence[str]] | None = None
    vertex_column: int | None = None  # If rows with no ends declare vertices: of their names.


def find_columns(
    source: Source, separator: str, sample: list[Row], options: ReadOptions
) -> tuple[Columns, list[Ends]]:
    """The layout and its readings. With --format and no header, columns 1 and 2 come first."""
    if not sample:
        return Columns(separator), [Ends()]
    at = header_row(source, sample, options)
    header = [] if options.header is False else commented_header(source, separator, sample, options)
    if header and (at is None or not headings.named_pairs(sample[at][1])):
        at, titles = None, []
    else:
        titles = sample[: _title_rows(sample) if at is None else at]
    below = sample[len(titles) + (at is not None) :]
    body = [cells for _, cells in below]
    notes = []
    if titles:
        above = f" and {counted(len(titles) - 1, 'more line')}" * (len(titles) > 1)
        notes.append(f"skipped the title {quoted(' '.join(titles[0][1]))}{above}")
    line, width = sample[len(titles)][0], max(map(len, body), default=0)
    if at is not None:
        header = sample[at][1]
        if body and (merged := _two_rows(header, body[0])):
            header, below, body = merged, below[1:], body[1:]
        elif _has_row_names(source, header, below):
            header = ["", *header]
        elif (separator == SPACES and len(header) > width > 0) or (
            options.header and (len(header) < 2 or all(map(is_count, header)))
        ):
            header, notes = [], [*notes, f"line {line} skipped as a header"]
    dialect = dialects.of_table(header, body)
    try:
        asked = options.link_column
        valued = None if asked is None else asked_column(asked, header, width, "--link-values")
        if options.ends is not None:
            found = [asked_ends(options.end_names, header, len(header) or width)]
        elif dialect:
            found = [dialect.ends]
        else:
            names = options.column_names
            tested = [int(x) - 1 if is_count(x) else column_called(header, x) for x in names]
            found = readings(header, body, tested, valued)
            if options.format and not header and valued not in (0, 1):
                found = [Ends(), *(ends for ends in found if ends[:2] != (0, 1))]
        found[0].apart_from(valued)
    except InputError as error:
        raise source.error(line, str(error)) from None
    after = line_above(source, separator, sample, len(sample) - len(below))
    special = dialect[1:] if dialect and dialect.ends == found[0] else ()
    return Columns(separator, after, found[0], header, notes, len(titles), width, *special), found


def header_row(source: Source, sample: list[Row], options: ReadOptions) -> int | None:
    if options.header is False or not sample:
        return None
    if source.has_header:
        return 0
    top = sample[:MOST_TITLE_ROWS]
    names = [name for name in options.column_names if not is_count(name)]
    ends = [name for name in names if name in "+".join(options.end_names)]
    for at, (_, cells) in enumerate(top if ends else ()):
        if len(cells) > 1 and _has_all(cells, ends):
            return at
    if dialects.of_table(top[0][1], [cells for _, cells in top[1:]]):
        return 0
    for at, (line, cells) in enumerate(top):
        pairs = headings.named_pairs(cells)
        if not pairs or not _names_columns(sample, at, pairs[0]):
            continue
        below = _names_in(sample[at:])
        full = [row[:2] for _, row in sample[:at] if len(row) >= len(cells)]
        if not any(all(map(is_number, row)) or not below.isdisjoint(row) for row in full):
            return at
        if pairs[0].rank == Rank.USUAL and not options.header:
            raise source.error(
                line, "this header has edges above it; move it to the top, or give --no-header"
            )
    at = next((at for at, (_, cells) in enumerate(top) if len(cells) >= len(sample[-1][1])), 0)
    if names and _has_all(top[at][1], names) and _names_in(sample[at + 1 :]).isdisjoint(names):
        return at
    at = _title_rows(sample)
    body = [cells for _, cells in sample[at + 1 :]]
    return at if options.header or ends or _is_header(sample[at][1], body) else None


def _has_all(cells: list[str], names: list[str]) -> bool:
    words = [cell for cell in cells if cell[:1] != "{" and cell[-1:] != ":"]  # No attributes' keys.
    return all(column_called(words, name) is not None for name in names)


def _names_in(sample: list[Row]) -> set[str]:
    return {cell for _, cells in sample for cell in cells}


def _names_columns(sample: list[Row], at: int, pair: Pair) -> bool:
    """Whether two cells that sound like the ends of an edge aren't just vertices."""
    cells = sample[at][1]
    if pair.rank == Rank.USUAL and not at:
        return True
    others = _names_in([row for row in sample if row[1] != cells])
    if cells[pair.tail] in others or cells[pair.head] in others:
        return False
    full_rows_above = sum(len(row) >= len(cells) for _, row in sample[:at])
    if pair.rank <= Rank.PLACE and not pair.lettered:
        return pair.rank == Rank.USUAL or full_rows_above < _MOST_CAPTIONS
    if full_rows_above or any(map(is_number, cells)):
        return False
    if not pair.lettered:
        return others.isdisjoint(filter(None, cells))
    name, noun = cells[pair.tail], heading(cells[pair.tail])[:-1]
    if len(noun) < 4 and name[-1].isdigit() and shape(name) in map(shape, others):
        return False
    known = len(noun) > 2 or all(map(is_number, others)) or noun == "id"
    unlike = not any(heading(other).startswith(noun) for other in others)
    return known and unlike and (bool(others) or len(cells) > 2)


def _title_rows(sample: list[Row]) -> int:
    """How many rows at the top hold one cell of words, or words above a list of numbers."""
    top = [cells for _, cells in sample[: min(MOST_TITLE_ROWS, len(sample) - 1)]]
    numeric = len(sample) > 3 and all(is_number(row[0]) for _, row in sample[len(sample) // 2 :])
    for at, cells in enumerate(top):
        lone = len(cells) == 1 and not is_number(cells[0]) and (" " in cells[0] or at == 0)
        prose = numeric and len(cells) > len(sample[-1][1]) and not any(map(is_number, cells[:2]))
        if not lone and not prose:
            return at
    return len(top)


def _is_header(cells: list[str], body: list[list[str]]) -> bool:
    """Whether a row of unfamiliar words is a header, judged by how it differs from the rest."""
    names = {cell for row in body for cell in row[:2]}
    numbering = [str(at) for at in range(len(cells))]  # pandas calls unnamed columns so.
    if cells[1:] and (
        cells == ["", *numbering[:-1]]
        or (cells == numbering and names and not any(map(is_number, names)))
    ):
        return True
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    if not cells[0] or (heading(cells[0]) and heading(cells[1]) in ("weight", "cost")):
        return True
    for at in range(2, min(len(cells), 50)):
        values = [row[at] for row in body if len(row) > at and row[at]]
        wordy = cells[at][:1].isalpha() and heading(cells[at]) not in ("na", "nan", "null", "none")
        if wordy and values and all(is_number(value.replace(",", ".")) for value in values):
            return True
    if not names or cells[0] in names or cells[1] in names:
        return not names and len(cells) > 2 and all(map(headings.is_likely_end, cells[:2]))
    if headings.is_relation(cells[1]) or (
        headings.is_likely_end(cells[0]) and headings.is_plural(cells[1])
    ):
        return True
    is_default = DEFAULT_HEADING.fullmatch
    if all(map(is_default, cells)) and not any(map(is_default, names)):
        return True
    if len(body) > 2 and "".join(cells).lower() in _LETTERS and min(map(len, names)) > 1:
        return True
    convincing = len(body) >= _CONVINCING_ROWS
    if convincing and cells[0].startswith(COMMENT_MARKS) and cells[0][1:2].isalpha():
        return not any(name.startswith(COMMENT_MARKS) for name in names)
    columns = [Values(body, at) for at in range(min(len(cells), 50))]
    if headings.is_measure(cells[1]) and columns[1].numeric:
        return True
    if len(body) > 2 and (columns[0].numeric or columns[1].numeric):
        return set(map(stem, names)).isdisjoint(map(stem, cells[:2]))
    for cell, column in zip(cells, columns, strict=False):
        if column.unfit in ("dates", "ports") and not (is_date_or_port(cell) or _is_code(cell)):
            return True
    coded = all(map(_is_code, names)) and not any(map(_is_code, cells[:2]))
    if coded and (convincing or len(body) >= len(cells) > 2):
        return True
    return all(map(headings.is_likely_end, cells[:2])) and (
        len(cells[0]) > 1 or not all(len(name) == 1 and name.isalpha() for name in names)
    )


def _is_code(name: str) -> bool:
    """Whether a name is like 'DB00357' or 'LHR', and so unlike a word."""
    return name.isupper() or any(map(str.isdigit, name))


def _two_rows(upper: list[str], lower: list[str]) -> list[str]:
    """As a sheet has 'Side A' merged across 'Device' and 'Port', and 'Side B' across the same."""
    repeats = 1 < len(set(lower)) < len(lower) and not any(map(_is_code, lower))
    if "" not in upper[1:] or len(lower) <= len(upper) or not repeats:
        return []
    groups = (next(filter(None, upper[at::-1]), "") for at in range(len(lower)))
    return [f"{group} {cell}".strip() for group, cell in zip(groups, lower, strict=True)]


def _has_row_names(source: Source, header: list[str], below: list[Row]) -> bool:
    """R's write.table and pandas' to_string put a name before each row, and nothing above them."""
    body = [cells for _, cells in below]
    if not body or any(len(cells) != len(header) + 1 for cells in body):
        return False
    first, second = Values(body, 0), Values(body, 1)
    _, text = next(source.lines(below[0][0] - 1))
    numbered = first.serial and first.cells[0] in ("0", "1") and not first.leads(second)
    return first.unique and (
        text.startswith('"') or numbered or (first.rising and not second.numeric)
    )


def commented_header(
    source: Source, separator: str, sample: list[Row], options: ReadOptions
) -> list[str]:
    """A comment just above the rows that names their columns, as in '# id source target'."""
    first_line, first = sample[0]
    above = [text.lstrip() for line, text in source.sample if line < first_line][-1:]
    if above and above[0].startswith(COMMENT_MARKS) and (text := above[0].lstrip("#% \t")):
        for _, cells in split_lines(source, [(0, text.replace('"', ""))], separator):
            named = any(
                pair.rank < Rank.UNNAMED and not (pair.lettered and pair.rank > Rank.PLACE)
                for pair in headings.named_pairs(cells)
            )
            wanted = (name for name in options.column_names if not is_count(name))
            asked = any(column_called(cells, name) is not None for name in wanted)
            if len(cells) == len(first) and (named or asked):
                return cells
    return []
