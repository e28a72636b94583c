"""Excel workbooks, through openpyxl. A formula stands for the value that was saved with it."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby, islice
from typing import Any

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.files.sheet_xml import SheetXml
from matchcover.graphs.formats.files.source import SAMPLE_ROWS, Source
from matchcover.graphs.formats.files.unpacking import LimitError, Unpacker
from matchcover.graphs.formats.names import fault_in, faulty_cell
from matchcover.graphs.formats.tables.any_table import of_rows
from matchcover.graphs.formats.tables.column_values import shape
from matchcover.graphs.formats.tables.headings import (
    has_likely_ends,
    is_measure,
    is_trait,
    named_pairs,
)

Grid = dict[int, dict[int, str]]
"""The filled cells of a sheet, by row and then by column."""

_MAX_ROWS = 1 << 20  # Excel's own limit.
_MOST_TABLES = 20  # Of a sheet. Each is parsed in full, so only the largest few are tried.
_ERROR = re.compile(r"#N/A|#GETTING_DATA|#[A-Z/0]+[!?]")
_UNCALCULATED = "a formula that was never calculated"


class Workbook:
    def __init__(self, source: Source, archive: zipfile.ZipFile, unpacker: Unpacker) -> None:
        import openpyxl

        self._source, self._unpacker = source, unpacker
        unpacker.spend(sum(member.file_size for member in archive.infolist()))
        # As Python objects, cells take more room than their XML does.
        size = sum(each.file_size for each in archive.infolist() if each.filename.endswith(".xml"))
        source.check_memory(size, f"its {size:,} bytes of XML")
        self._xml = {}
        for member in archive.infolist():
            with archive.open(member) as stream:
                self._xml[member.filename] = SheetXml(source, stream)
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            book = openpyxl.load_workbook(
                source.stream, read_only=True, data_only=True, keep_links=False
            )
        self._sheets = {sheet.title: sheet for sheet in book.worksheets}
        self.sheets = list(self._sheets)
        self.visible = [name for name in self.sheets if book[name].sheet_state == "visible"]

    def tables(self, name: str) -> list[Callable[[], Source]]:
        """The tables on a sheet, the largest first."""
        sheet = self._sheets[name]
        xml = self._xml[sheet._worksheet_path]
        grid = self._grid(sheet, xml)
        self._fill_merged(grid, xml)
        found = [table for block in _side_by_side(grid) for table in _stacked(block)]
        found.sort(key=lambda table: -sum(map(len, table.values())))
        return [partial(self._table, name, table, len(grid), xml) for table in found[:_MOST_TABLES]]

    def _grid(self, sheet: Any, xml: SheetXml) -> Grid:
        # XlsxWriter saves 0 with each formula, and asks the spreadsheet to calculate them all.
        unsaved = (None, 0) if self._xml["xl/workbook.xml"].wants_calculating else (None,)
        grid = {}
        sheet.reset_dimensions()  # Some programs state them wrongly.
        with warnings.catch_warnings(action="ignore"):
            for row, values in enumerate(sheet.iter_rows(values_only=True)):
                if row >= _MAX_ROWS:
                    cause = f"it has rows past Excel's limit of {_MAX_ROWS:,}; save it again"
                    raise LimitError(self._source.error(None, cause))
                self._unpacker.spend(8 * len(values))
                cells = {at: _text(value) for at, value in enumerate(values) if value is not None}
                for at in xml.formulas.get(row, ()):
                    if values[at:] and values[at] in unsaved and values[at] is not False:
                        remedy = "open the workbook in a spreadsheet and save it"
                        cells[at] = faulty_cell(f"{_UNCALCULATED} ({_address(row, at)}); {remedy}")
                        cells = dict(sorted(cells.items()))
                if filled := {at: _checked(text, row, at) for at, text in cells.items() if text}:
                    self._unpacker.spend(sum(map(len, filled.values())))
                    grid[row] = filled
        return grid

    def _fill_merged(self, grid: Grid, xml: SheetXml) -> None:
        """A cell that is merged down stands in each of its rows, unless it is part of a header of
        two rows. Only the first of them stores it."""
        grouping = {top for top, bottom, _ in xml.merged if top == bottom}
        for top, bottom, at in xml.merged:
            text = grid.get(top, {}).get(at)
            if text and not (top in grouping and bottom == top + 1):
                self._unpacker.spend(len(text) * abs(bottom - top))
                for row in filter(grid.__contains__, range(top + 1, bottom + 1)):
                    grid[row] = dict(sorted((grid[row] | {at: text}).items()))

    def _table(self, name: str, grid: Grid, sheet_rows: int, xml: SheetXml) -> Source:
        """Rows keep the numbers that Excel shows. A title moves to the table's first column."""
        wide = [cells for cells in grid.values() if len(cells) > 1] or list(grid.values())
        first, top = min(map(min, wide)), next(row for row in grid if grid[row] is wide[0])
        self._unpacker.spend(3 * sum(max(cells) - first for cells in wide))
        kept = {row: cells for row, cells in grid.items() if row < top or max(cells) >= first}

        def cells_of(row: int) -> list[str]:
            cells = kept.get(row, {})
            if row < top or not cells:
                return list(cells.values())
            return [cells.get(at, "") for at in range(first, max(cells) + 1)]

        title = f"{self._source.name}, sheet {quoted(name)}"
        table = of_rows(title, map(cells_of, range(max(grid) + 1)))
        table.kind = "Excel"
        table.left_out[Reason.ELSEWHERE] = sheet_rows - len(kept)
        if hidden := len(xml.hidden.intersection(kept)):
            table.notes.append(f"{counted(hidden, 'hidden row')} read too")
        return table


def _address(row: int, column: int) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row + 1}"


def _checked(text: str, row: int, column: int) -> str:
    if text[0] == "#" and _ERROR.fullmatch(text):
        return faulty_cell(f"{text}, an error value ({_address(row, column)}); correct it")
    return text


def _text(value: object) -> str:
    """A value as Excel shows it, which is to 15 digits."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else f"{value:.15G}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).strip()


def _side_by_side(grid: Grid) -> Iterator[Grid]:
    """Empty columns separate two tables, unless both sides begin and end in the same rows."""
    spans: dict[int, tuple[int, int]] = {}
    for row, cells in grid.items():
        for at in cells:
            spans[at] = spans.get(at, (row,))[0], row
    block_of: dict[int, int] = {}
    previous = None
    for _, run in groupby(enumerate(sorted(spans)), lambda each: each[1] - each[0]):
        columns = [at for _, at in run]
        span = min(spans[at][0] for at in columns), max(spans[at][1] for at in columns)
        if span != previous:
            block = columns[0]
        block_of |= dict.fromkeys(columns, block)
        previous = span
    blocks: dict[int, Grid] = {}
    for row, cells in grid.items():
        for at, text in cells.items():
            blocks.setdefault(block_of[at], {}).setdefault(row, {})[at] = text
    yield from blocks.values()


def _stacked(grid: Grid) -> Iterator[Grid]:
    """Below an empty row, a table goes on unless there is a new header, or only remarks."""
    table: Grid = {}
    header: dict[int, str] = {}
    for _, run in groupby(enumerate(grid), lambda each: each[1] - each[0]):
        part = {row: grid[row] for _, row in run}
        top = next((cells for cells in part.values() if len(cells) > 1), {})
        words = list(top.values())
        if header and not top:
            part = {row: cells for row, cells in part.items() if _is_end(cells, header, table)}
        elif header and words != list(header.values()) and _is_header(words):
            yield table
            table, header = {}, {}
        table |= part
        header = header or top
    if table:
        yield table


def _is_header(words: list[str]) -> bool:
    return has_likely_ends(words) or any(map(is_measure, words))


def _is_end(lone: dict[int, str], header: dict[int, str], table: Grid) -> bool:
    """Whether a cell that is alone in its row is like the ends above it, and so no remark."""
    [(column, text)] = lone.items()
    pairs, columns = named_pairs(list(header.values())), list(header)
    ends = [columns[at] for at in pairs[0][1:3]] if pairs else columns[:2]
    if column not in ends or is_trait(text):
        return False
    rows = (cells for cells in islice(reversed(table.values()), SAMPLE_ROWS) if len(cells) > 1)
    names = {cells.get(at, "") for cells in rows for at in ends}
    return bool(fault_in(text)) or shape(text) in map(shape, names)
