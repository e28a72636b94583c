"""Reads the rows of a table of edges one by one, once it is settled which columns hold the ends."""

import operator
from bisect import bisect
from collections.abc import Callable, Sequence
from functools import cached_property

from matchcover.base.text import quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.draft import Draft, Numbering
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.names import fault_in
from matchcover.graphs.formats.sieve import SKIP_INCOMPLETE, Sieve
from matchcover.graphs.formats.tables import edge_checks
from matchcover.graphs.formats.tables.cells import SPACES, Row, rows
from matchcover.graphs.formats.tables.column_values import is_total, is_total_row
from matchcover.graphs.formats.tables.edge_columns import EXTRA_COLUMNS, Columns
from matchcover.graphs.formats.tables.ends import joined_name
from matchcover.graphs.read_options import ReadOptions

_CAPTION_INITIALS = "GSTgst"  # Of 'Total', 'Sum' and the like.


def read(source: Source, columns: Columns, options: ReadOptions, settled: bool) -> Draft:
    """Unless the layout is `settled`, rows of differing width may be lists, and are refused."""
    return _Reader(source, columns, options, settled).read()


class _Reader:
    def __init__(self, source: Source, columns: Columns, options: ReadOptions, settled: bool):
        self.source, self.columns, self.options, self.settled = source, columns, options, settled
        self.draft, self.numbers = Draft(source, []), Numbering()
        self.sieve = Sieve(self.draft, options, columns.header, columns.width)
        self.first: list[str] = []  # The first whole row.
        self.file = 0  # Of those that are joined, the one which that row is from.
        self.described: dict[int, dict[str, str]] = {}  # The rows that are vertices.
        self.totals: list[Row] = []  # These wait, since 'Total' may turn out to be a vertex.

    def read(self) -> Draft:
        draft, numbers, columns, pick = self.draft, self.numbers, self.columns, self._picker()
        header, spaced, width = columns.header, columns.separator == SPACES, 0
        is_plain = self.sieve.is_idle and not columns.split
        line, cells, is_valued = 0, list[str](), self.sieve.valued is not None
        for line, cells in rows(self.source, columns.separator, columns.after, draft.account):
            if spaced and len(cells) > 2:
                cells = self._before_remarks(cells)
            if is_plain and len(cells) == width and cells != header:  # The usual row, made quick.
                tail, head = pick(cells)
                may_sum = tail[:1] in _CAPTION_INITIALS and (is_total(tail) or is_total(head))
                if tail and head and not may_sum and "\n" not in tail + head:
                    draft.tails.append(numbers[tail])
                    draft.heads.append(numbers[head])
                    draft.account.used += 1
                    if is_valued:
                        self.sieve.keep_value(cells, line)
                    continue
            if spaced and len(cells) < columns.width:
                cells = self._gapped.get(line, cells)
            self._take(line, cells, self._names(cells, pick))
            width = len(self.first)
        if len(cells) < width and (line, cells) not in self.totals and self._is_cut(line):
            raise self.source.error(
                line, f"the last row stops short; {TRUNCATED}, or end the line if it is whole"
            )
        for line, cells in self.totals:
            self._take_total(line, cells, self._names(cells, pick))
        draft.names = list(numbers)
        for v, attributes in self.described.items():
            draft.describe(v, attributes)
        return draft

    def _picker(self) -> Callable[[Sequence[str]], Sequence[str]]:
        """What takes a row's two ends from it. An end whose last cell is no name is missing."""
        ends, is_name = self.columns.ends, self.sieve.is_name
        if not any(ends.prefixes):
            return operator.itemgetter(ends.tail, ends.head)
        return lambda cells: [
            joined_name([cells[at] for at in side]) if is_name(cells[side[-1]]) else cells[side[-1]]
            for side in ends.sides
        ]

    def _names(
        self, cells: list[str], pick: Callable[[Sequence[str]], Sequence[str]]
    ) -> Sequence[str]:
        """A vertex, and then its neighbours: usually just one. A missing one is blank."""
        tail, head = pick(cells + [""] * (self._needed - len(cells)))
        return self.columns.split(tail, head) if self.columns.split else (tail, head)

    @cached_property
    def _needed(self) -> int:
        return max(map(max, self.columns.ends.sides)) + 1

    @cached_property
    def _gapped(self) -> dict[int, list[str]]:
        """Rows with a tab for every column but an empty cell, which splitting at spaces hides."""
        tabs, lines = self.columns.width - 1, self.source.lines(self.columns.after)
        tabbed = ((at, text.split("\t")) for at, text in lines if text.count("\t") == tabs)
        return {at: [x.strip() for x in cells] for at, cells in tabbed if "" in cells[:-1]}

    def _before_remarks(self, cells: list[str]) -> list[str]:
        kept = edge_checks.before_remarks(cells)
        if cells[kept:] and cells[kept][0] == "{" and cells[kept] != "{}":
            self.draft.dropped = EXTRA_COLUMNS
        return cells[:kept]

    def _take(self, line: int, cells: list[str], names: Sequence[str]) -> None:
        draft, at = self.draft, self.columns.vertex_column
        if cells == self.columns.header:  # Files that were joined end to end repeat it.
            draft.account.skip(Reason.REPEATED_HEADER)
        elif at is not None and not any(names) and any(cells[at : at + 1]):
            filled = zip(self.columns.header, cells, strict=False)
            self.described[self.numbers[cells[at]]] = {key: cell for key, cell in filled if cell}
            draft.account.used += 1
        elif self._may_be_total(cells, names):
            self.totals.append((line, cells))
        elif self._is_last_total(line, names):
            draft.account.skip(Reason.TOTAL)
            draft.warn(
                f"the last row, {self._spelt(cells)}, is skipped as a total, but may be an edge; "
                "keep it with --format edgelist"
            )
        else:
            self._check_width(line, cells, all(names))
            self._join(line, cells, names)

    def _may_be_total(self, cells: list[str], names: Sequence[str]) -> bool:
        if not all(names):
            return any(is_total(cell) and cell not in self.numbers for cell in cells)
        if self.columns.split:
            return is_total(names[0])
        is_new = names[0][0] in _CAPTION_INITIALS and self.numbers and names[0] not in self.numbers
        return bool(is_new) and is_total_row(*names)

    def _is_last_total(self, line: int, names: Sequence[str]) -> bool:
        """As 'Total,Europe' is, below edges that join up and that have neither name."""
        apart = not any(map(self.numbers.__contains__, names))
        linked = len(self.numbers) < 2 * len(self.draft.tails)
        doubted = apart and linked and not self.options.format and names[0][:1] in _CAPTION_INITIALS
        return doubted and is_total(names[0]) and line == self._last_row

    @cached_property
    def _last_row(self) -> int:
        return max(at for at, _ in rows(self.source, self.columns.separator, self.columns.after))

    def _take_total(self, line: int, cells: list[str], names: Sequence[str]) -> None:
        if all(names) and names[0] in self.numbers:
            self._join(line, cells, names)
            return
        self.draft.account.skip(Reason.TOTAL)
        if line == self.totals[-1][0]:
            self.draft.notes.append(f"the row {quoted(next(filter(is_total, cells)))} skipped")

    def _check_width(self, line: int, cells: list[str], is_whole: bool) -> None:
        header, separator = self.columns.header, self.columns.separator
        if header and len(cells) > len(header):
            raise self.source.error(
                line,
                f"this row has {len(cells)} cells, and the header {len(header)}; "
                f"put a name that holds {quoted(separator)} in double quotes",
            )
        if not is_whole or len(cells) == len(self.first):
            return
        is_valued = self.sieve.valued is not None
        if len(cells) > sum(map(len, self.columns.ends.sides)) + is_valued:
            self.draft.dropped = "other columns" if is_valued else EXTRA_COLUMNS
        if (file := bisect(self.source.seams, line)) != self.file:  # Each may have its own width.
            self.first, self.file = [], file
        if self.first and not header and not self.settled:
            edge_checks.check_extras(self.source, line, cells, self.first)
        self.first = self.first or cells

    def _join(self, line: int, cells: list[str], names: Sequence[str]) -> None:
        if any("\n" in name for name in names):
            raise self.source.error(line, "a name runs over the line's end; look for a stray quote")
        if not self.sieve.passes(cells, names, line):
            for name in filter(self.sieve.is_name, names):
                self.numbers.setdefault(name, len(self.numbers))
            return
        if not all(names):
            self.source.check_cells(names)
            raise self.source.error(
                line,
                f"{self._spelt(cells)} is not an edge, which has two ends; complete it, "
                f"{SKIP_INCOMPLETE}, or if it is the last, {TRUNCATED}",
            )
        if self.columns.split and (fault := fault_in(names[0])):
            raise self.source.error(line, f"an end is {fault}")
        v = self.numbers[names[0]]
        for other in names[1:]:
            self.draft.join(v, self.numbers[other])
            self.sieve.keep_value(cells, line)
        self.draft.account.used += 1

    def _spelt(self, cells: list[str]) -> str:
        return quoted(self.columns.separator.join(cells))

    def _is_cut(self, line: int) -> bool:
        """Whether the file ends inside the row at `line`, rather than after empty cells."""
        separator = self.columns.separator
        marks = sum(text.count(separator) for _, text in self.source.lines(line - 1))
        return self.source.ends_in_mid_line() and (
            separator == SPACES or marks + 1 < len(self.first)
        )
