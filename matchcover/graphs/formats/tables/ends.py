"""The two columns of a table that hold the ends of its edges, and how the user names them."""

from collections.abc import Sequence
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.text import quoted, some
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.tables.cells import heading


class Ends(NamedTuple):
    tail: int = 0
    head: int = 1
    warning: str = ""
    named: bool = False  # Whether the user or the header says so.


def column_called(header: Sequence[str], name: str) -> int | None:
    for spelling in (str, str.casefold, heading):
        keys = [spelling(cell) for cell in header]
        if spelling(name) and spelling(name) in keys:
            return keys.index(spelling(name))
    return None


def asked_ends(names: Sequence[str], header: Sequence[str], width: int) -> Ends:
    """The columns that --ends gives."""
    numbers = [
        int(name) - 1 if is_count(name) and 0 < int(name) <= width else None for name in names
    ]
    called = [column_called(header, name) for name in names]
    if None in numbers:
        numbers = [n if at is None else at for n, at in zip(numbers, called, strict=True)]
    tail, head = numbers
    if tail is None or head is None:
        known = f"from {some(map(quoted, header), len(header), 30)}, or " if header else ""
        raise InputError(
            f"there is no column {quoted(names[tail is not None])}; "
            f"choose --ends {known}by number from 1 to {width}"
        )
    if tail == head:
        raise InputError("--ends names one column twice; give two")
    return Ends(tail, head, named=True)
