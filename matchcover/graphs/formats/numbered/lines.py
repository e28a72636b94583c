"""Lines of fields, and edges among them, as DIMACS, Matrix Market and Pajek have them."""

from collections.abc import Iterable, Iterator

from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.draft import NumberedDraft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.matrix_cells import COLUMNS
from matchcover.graphs.formats.sieve import Sieve
from matchcover.graphs.formats.tables.cells import COMMENT_MARKS
from matchcover.graphs.read_options import ReadOptions


def records(
    lines: Iterable[tuple[int, str]], account: Account, marks: tuple[str, ...] = COMMENT_MARKS
) -> Iterator[tuple[int, list[str]]]:
    """The fields of each line but for comments, which are entered in the account."""
    for line, text in lines:
        if not (fields := text.split()):
            account.blank += 1
        elif fields[0].startswith(marks):
            account.skip(Reason.COMMENT)
        else:
            yield line, fields


def records_of(
    source: Source, account: Account, after: int = 0, marks: tuple[str, ...] = COMMENT_MARKS
) -> Iterator[tuple[int, list[str]]]:
    for block in source.blocks(after):
        yield from records(block.lines(), account, marks)


def offer_cells(draft: NumberedDraft, cells: int) -> None:
    """For a matrix among other lines. Its own are layout, and each cell is a row of the account."""
    draft.account.unit = "record"
    draft.account.offered = draft.source.filled_lines() + cells


class EdgeLines:
    """Lines that each hold an edge and perhaps its weight, which is the column `value`."""

    def __init__(self, draft: NumberedDraft, options: ReadOptions) -> None:
        self.draft = draft
        self.sieve = Sieve(draft, options, COLUMNS) if options.reads_columns else None
        draft.has_row_per_edge = True

    @property
    def count(self) -> int:
        """The edges so far, with those that --where left out."""
        skipped = self.draft.account.skipped
        return len(self.draft.tails) + skipped[Reason.FILTERED] + skipped[Reason.INCOMPLETE]

    def take(self, tail: str, head: str, value: str, line: int) -> None:
        draft = self.draft
        v, u = draft.vertex(tail, line), draft.vertex(head, line)
        if self.sieve and self.sieve.tests and not value:
            raise draft.source.error(line, "this edge has no value to choose by; leave out --where")
        if not self.sieve or self.sieve.passes([value], (), line):
            draft.tails.append(v)
            draft.heads.append(u)
            draft.account.used += 1
            if self.sieve:
                self.sieve.keep_value([value], line)
