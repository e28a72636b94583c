"""Vertex names: kinds that cost no Python object until one is asked for, and what is no name."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, overload

from matchcover.base.columns import Column

# What tools and people write for a missing value. 'Na' and 'Nan' are names, so case matters there.
PLACEHOLDER = re.compile(
    r"NA|na|NaN|nan|NAN|NaT|[Ii]nf|\\N|[-\u2013\u2014?.]{0,3}|\*|\[]|\{}|#N/?[ADV]|#[A-Z/0]+[!?]"
    r"|0\.0\.0\.0|nil|NIL|(?i:n/[acd]|n\.a\.|null|none|unknown|undefined|missing|empty|unused|tbd"
    r"|\(?not (?:advertised|applicable|available|connected|found|set)\)?"
    r"|no (?:neighbou?r|device|link|peer)"
    r"|[(<](?:na|null|none|nil|blank|empty|unknown)[)>])"
    "|\u27e6!#N/A,.*"  # A workbook's, as a `faulty_cell`.
)

_FAULT = re.compile("\u27e6!(.*?)\u27e7")
_NAMES_AT_ONCE = 4096  # One decode and split for many names is quicker. A round figure.


class _LazyNames(Sequence[str]):
    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[str]: ...
    def __getitem__(self, at: int | slice) -> str | Sequence[str]:
        chosen = range(len(self))[at]
        return self._name(chosen) if isinstance(chosen, int) else list(map(self._name, chosen))

    @abstractmethod
    def _name(self, v: int) -> str: ...


class Numerals(_LazyNames):
    """Names that are integers in their usual spelling."""

    def __init__(self, values: range | Column) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def _name(self, v: int) -> str:
        return str(self.values[v])

    def __iter__(self) -> Iterator[str]:
        return map(str, self.values)

    def array(self) -> Any:
        """The integers as a NumPy array. Like `arrow`, it needs the `fast` extra."""
        import numpy

        if isinstance(self.values, range):
            return numpy.arange(self.values.start, self.values.stop)
        return numpy.asarray(self.values)

    def arrow(self) -> Any:
        """All names as a pyarrow string array."""
        import pyarrow

        return pyarrow.array(self.array()).cast(pyarrow.large_string())


class PackedNames(_LazyNames):
    """Names in one UTF-8 buffer, each with a line feed after it and none inside."""

    def __init__(self, text: bytes, starts: Column) -> None:
        self._text, self._starts = text, starts  # The last start is the buffer's length.

    def __len__(self) -> int:
        return len(self._starts) - 1

    def _name(self, v: int) -> str:
        return self._between(v, v + 1)

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(
            self._between(first, min(first + _NAMES_AT_ONCE, len(self))).split("\n")
            for first in range(0, len(self), _NAMES_AT_ONCE)
        )

    def arrow(self) -> Any:
        """All names as a pyarrow string array."""
        import pyarrow.compute

        buffers = map(pyarrow.py_buffer, (self._starts, self._text))
        lines = pyarrow.LargeStringArray.from_buffers(len(self), *buffers)
        return pyarrow.compute.ascii_rtrim(lines, "\n")

    def _between(self, first: int, end: int) -> str:
        return self._text[self._starts[first] : self._starts[end] - 1].decode()


def faulty_cell(cause: str) -> str:
    """Stands in a table for a value that can't be read, and is an error if that column is used.

    `cause` is what the cell holds and a remedy, as in 'a formula with no value; save it again'.
    """
    return f"\u27e6!{cause}\u27e7"


def fault_in(cell: str) -> str:
    """The cause, if `cell` is or holds a `faulty_cell`."""
    return found[1] if "\u27e6" in cell and (found := _FAULT.search(cell)) else ""


def is_count(text: str) -> bool:
    """Whether `text` is plain digits, and few enough of them to convert."""
    return text.isdigit() and text.isascii() and len(text) < 100
