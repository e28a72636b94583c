"""Excel workbooks, through openpyxl. A formula stands for the value that was saved with it."""

import datetime
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import IO, NoReturn
from xml.parsers import expat

from matchcover.base.text import quoted
from matchcover.graphs.formats.files.source import MAX_NESTING, Source
from matchcover.graphs.formats.files.unpacking import LimitError, Unpacker
from matchcover.graphs.formats.tables.any_table import of_rows
from matchcover.graphs.formats.tables.headings import has_likely_ends, is_measure

Grid = dict[int, dict[int, str]]
"""The filled cells of a sheet, by row and then by column."""

_MAX_ROWS = 1 << 20  # Excel's own limit.
_MOST_TABLES = 20  # Of a sheet. Each is parsed in full, so only the largest few are tried.


class Workbook:
    def __init__(self, source: Source, archive: zipfile.ZipFile, unpacker: Unpacker) -> None:
        import openpyxl

        self._source, self._unpacker = source, unpacker
        unpacker.spend(sum(member.file_size for member in archive.infolist()))
        # As Python objects, cells take more room than their XML does.
        size = sum(each.file_size for each in archive.infolist() if each.filename.endswith(".xml"))
        source.check_memory(size, f"its {size:,} bytes of XML")
        for member in archive.infolist():
            with archive.open(member) as stream:
                _check_xml(source, stream)
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            book = openpyxl.load_workbook(
                source.stream, read_only=True, data_only=True, keep_links=False
            )
        self._sheets = {sheet.title: sheet for sheet in book.worksheets}
        self.sheets = list(self._sheets)
        self.visible = [name for name in self.sheets if book[name].sheet_state == "visible"]

    def tables(self, name: str) -> list[Callable[[], Source]]:
        """The tables on a sheet, the largest first."""
        found = [table for block in _side_by_side(self._grid(name)) for table in _stacked(block)]
        found.sort(key=lambda table: -sum(map(len, table.values())))
        return [partial(self._table, name, table) for table in found[:_MOST_TABLES]]

    def _grid(self, name: str) -> Grid:
        sheet, grid = self._sheets[name], {}
        sheet.reset_dimensions()  # Some programs state them wrongly.
        with warnings.catch_warnings(action="ignore"):
            for row, values in enumerate(sheet.iter_rows(values_only=True)):
                if row >= _MAX_ROWS:
                    cause = f"it has rows past Excel's limit of {_MAX_ROWS:,}; save it again"
                    raise LimitError(self._source.error(None, cause))
                self._unpacker.spend(8 * len(values))
                cells = ((at, _text(value)) for at, value in enumerate(values) if value is not None)
                if filled := {at: text for at, text in cells if text}:
                    self._unpacker.spend(sum(map(len, filled.values())))
                    grid[row] = filled
        return grid

    def _table(self, name: str, grid: Grid) -> Source:
        """Rows keep the numbers that Excel shows. A title moves to the table's first column."""
        wide = [cells for cells in grid.values() if len(cells) > 1] or list(grid.values())
        first, top = min(map(min, wide)), next(row for row in grid if grid[row] is wide[0])
        self._unpacker.spend(3 * sum(max(cells) - first for cells in wide))

        def cells_of(row: int) -> list[str]:
            cells = grid.get(row, {})
            if row < top or not cells:
                return list(cells.values())
            return [cells.get(at, "") for at in range(first, max(cells) + 1)]

        title = f"{self._source.name}, sheet {quoted(name)}"
        table = of_rows(title, map(cells_of, range(max(grid) + 1)))
        table.kind = "Excel"
        return table


def _check_xml(source: Source, stream: IO[bytes]) -> None:
    """Refuse entities and deep nesting before openpyxl meets them."""
    parser, depth = expat.ParserCreate(), 0

    def refuse(cause: str) -> NoReturn:
        raise LimitError(source.error(None, f"{cause}; save it again from a spreadsheet"))

    def step(by: int, *_: object) -> None:
        nonlocal depth
        depth += by
        if depth > MAX_NESTING:
            refuse(f"the nesting is past the limit of {MAX_NESTING} levels")

    parser.StartElementHandler, parser.EndElementHandler = partial(step, 1), partial(step, -1)
    parser.EntityDeclHandler = lambda *_: refuse("its XML entities are not expanded, for safety")
    try:
        parser.ParseFile(stream)
    except expat.ExpatError:
        return  # A picture, or damage that openpyxl will meet at the same place.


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
    header: list[str] = []
    for _, run in groupby(enumerate(grid), lambda each: each[1] - each[0]):
        part = {row: grid[row] for _, row in run}
        top = next((list(cells.values()) for cells in part.values() if len(cells) > 1), [])
        if header and not top:
            continue
        if header and top != header and (has_likely_ends(top) or any(map(is_measure, top))):
            yield table
            table, header = {}, []
        table |= part
        header = header or top
    if table:
        yield table
