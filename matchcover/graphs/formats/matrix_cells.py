"""Which cells of a matrix are edges, in whatever format it comes."""

from functools import lru_cache

from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Place
from matchcover.graphs.formats.names import fault_in
from matchcover.graphs.formats.sieve import Sieve
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

COLUMNS = ("value",)
"""What --where and --link-values call a cell."""

_BLANKS = ("", "-", ".", "na", "nan")
_WORDS = dict.fromkeys((*_BLANKS, "false", "no", "inf"), 0.0)
_WORDS |= dict.fromkeys(("x", "true", "yes"), 1.0)


@lru_cache(maxsize=256)
def value_of(cell: str) -> float | None:
    """Zero where there is no edge, and None for what no matrix holds."""
    number = cell.replace(",", ".")
    return float(number) if is_number(number) else _WORDS.get(cell.lower())


class MatrixCells:
    """A cell is an edge if it passes --where, or without that if it isn't zero. A blank is none."""

    def __init__(self, draft: Draft, options: ReadOptions) -> None:
        self._draft, self.sieve = draft, Sieve(draft, options, COLUMNS)
        draft.is_matrix = draft.has_row_per_edge = True
        draft.account.unit = "cell"

    def take(self, v: int, u: int, cell: str, place: Place) -> None:
        """Enters the cell in the account. One that says there is no edge is used too."""
        draft = self._draft
        if (value := value_of(cell)) is None:
            fault = fault_in(cell) or f"{quoted(cell)} is not a number; correct it"
            raise draft.source.error(place, f"the entry {'is ' * bool(fault_in(cell))}{fault}")
        chosen = self.sieve.tests and cell.lower() not in _BLANKS
        if chosen and not self.sieve.passes([cell], (), place):
            return
        draft.account.used += 1
        if chosen or value:
            draft.join(v, u)
            self.sieve.keep_value([cell], place)
            draft.dropped = draft.dropped or "edge weights" * (value != 1)
