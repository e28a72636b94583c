"""What became of each row of an input: it was used, or skipped for a named reason.

A reader enters what it does with the rows. Their number is counted apart from it, and an input is
refused unless the two agree.
"""

from collections import Counter
from enum import StrEnum

from matchcover.base.text import counted
from matchcover.graphs.formats.files.source import Source


class Reason(StrEnum):
    """Why a row gave the graph no edge. The values are the keys of `skipped` in inspect's JSON."""

    COMMENT = "comment"
    TITLE = "title"
    REPEATED_HEADER = "repeated header"
    TOTAL = "total"
    EMPTY = "empty row"
    ELSEWHERE = "outside the table"
    OTHER_DATA = "other data"  # Such as a drawing's layout, or a generator's parameters.
    EXTERNAL = "external link"  # From a lab to its host.
    FILTERED = "filtered out"
    INCOMPLETE = "incomplete"
    SELF_LOOP = "self-loop"
    DIAGONAL = "diagonal"


class Account:
    def __init__(self, unit: str = "row") -> None:
        self.unit = unit  # Or a matrix's cell, or a document's record.
        self.used = 0
        self.skipped = Counter[Reason]()
        self.layout = 0  # Lines that are no rows: a header, or the rest of a row of several lines.
        self.blank = 0  # Lines. A reader that counts them saves `close` a pass over the text.
        self.offered: int | None = None  # The rows and layout, if they aren't the source's lines.

    @property
    def rows(self) -> int:
        return self.used + self.skipped.total()

    def skip(self, reason: Reason, count: int = 1) -> None:
        if count:
            self.skipped[reason] += count

    def take_back(self, reason: Reason, count: int) -> None:
        """Rows that were entered as used are skipped after all."""
        self.used -= count
        self.skip(reason, count)

    def close(self, source: Source) -> None:
        """Raises `InputError` unless every row is entered, and once."""
        entered = self.rows + self.layout
        if self.offered is None:
            lines = source.last_line() - self.blank
            self.offered = lines if lines == entered else source.filled_lines()
        if entered != self.offered:
            raise source.error(
                None,
                f"it has {counted(self.offered - self.layout, self.unit)}, but {self.rows:,} are "
                "accounted for, so the graph may be wrong; save it as a plain table of edges, and "
                "please report this",
            )

    def __str__(self) -> str:
        """What was skipped, or ''."""
        reasons = ", ".join(f"{why} ({count:,})" for why, count in self.skipped.most_common())
        whole = counted(self.rows, self.unit)
        return reasons and f"skipped {self.skipped.total():,} of {whole}: {reasons}"
