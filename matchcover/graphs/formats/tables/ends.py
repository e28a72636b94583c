"""The columns of a table that hold the ends of its edges, and how the user names columns."""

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
    # Where a name is made of several columns, those that come before `tail` and before `head`.
    prefixes: tuple[tuple[int, ...], tuple[int, ...]] = (), ()
    has_families: bool = False  # Whether those are families, which names have only if need be.

    @property
    def sides(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """All the columns of each end."""
        return (*self.prefixes[0], self.tail), (*self.prefixes[1], self.head)

    def apart_from(self, valued: int | None) -> "Ends":
        """Raises `InputError` if the column of link values is one of these."""
        if any(valued in side for side in self.sides):
            raise InputError("an end of the links can't be their value; give --link-values another")
        return self

    def spelt(self, header: Sequence[str]) -> list[str]:
        """Each end as --ends takes it: by name, if its columns have names of their own."""
        used = [at for side in self.sides for at in side]
        by_name = all(
            at < len(header)
            and column_called(header, header[at]) == at
            and not (is_count(header[at]) or {*",+"} & {*header[at]})
            for at in used
        )
        return ["+".join(header[at] if by_name else str(at + 1) for at in x) for x in self.sides]


def joined_name(parts: Sequence[str]) -> str:
    """'F1+7' for the cells F1 and 7. Different cells never give one name."""
    if len(parts) == 1:
        return parts[0]
    return "+".join(part.replace("\\", "\\\\").replace("+", "\\+") for part in parts)


def column_called(header: Sequence[str], name: str) -> int | None:
    for spelling in (str, str.casefold, heading):
        keys = [spelling(cell) for cell in header]
        if spelling(name) and spelling(name) in keys:
            return keys.index(spelling(name))
    return None


def column_at(name: str | None, header: Sequence[str], width: int = 0) -> int | None:
    """The column that has this name, or else this number."""
    if name is None:
        return None
    if (at := column_called(header, name)) is not None:
        return at
    return int(name) - 1 if is_count(name) and 0 < int(name) <= (len(header) or width) else None


def asked_column(name: str, header: Sequence[str], width: int, option: str) -> int:
    if (at := column_at(name, header, width)) is not None:
        return at
    width = len(header) or width
    known = f"from {some(map(quoted, header), len(header), 30)}, or " if header else ""
    raise InputError(
        f"there is no column {quoted(name)}; choose {option} {known}by number from 1 to {width}"
    )


def asked_ends(names: Sequence[str], header: Sequence[str], width: int) -> Ends:
    """The columns that --ends gives. If all are numbers in range, they count from 1."""
    whole = {cell.casefold() for cell in header}  # A column's own name may hold a '+'.
    parts = [[x] if x.casefold() in whole else [y.strip() for y in x.split("+")] for x in names]
    numbered = all(is_count(part) and 0 < int(part) <= width for side in parts for part in side)
    known = () if numbered else header
    tail, head = ([asked_column(part, known, width, "--ends") for part in x] for x in parts)
    if tail == head:
        raise InputError("--ends names one column twice; give two")
    return Ends(tail[-1], head[-1], named=True, prefixes=(tuple(tail[:-1]), tuple(head[:-1])))
