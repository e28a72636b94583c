"""Blocks of a large file as arrays, through pyarrow's CSV reader. It needs the `fast` extra.

Nothing here reports an error. Whatever is in any way unusual gives None, and the plain parser,
which defines each format, then reads it line by line.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from matchcover.base import speedups
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.files.source import Source, blank_lines_in
from matchcover.graphs.formats.tables.cells import SPACES

Kind = Literal["count", "name", "number", "skip"]
"""What a column must hold: digits, any text, any number (unused), or anything (unused)."""

LEAST_BYTES = 1 << 20
"""Below this, reading line by line is quicker than importing the libraries."""

_COMMENT = re.compile(rb"\n ?[#%].*")
_PLAIN_WORD = re.compile(r"[^\s#%(|=_+:,;-][^\s(]*|-\d+")
_PLAIN_CELL = re.compile(r"(?!sep=)[^\s#%|=_+:,;-](?:.*\S)?|-\d+", re.IGNORECASE)


def worthwhile(source: Source, modules: Sequence[str] = speedups.ARROW) -> bool:
    """Whether the file repays these modules, which are then ready to import."""
    return source.size >= LEAST_BYTES and speedups.usable(*modules)


def columns_of(text: str, separator: str, kinds: list[Kind]) -> list[Any] | None:
    """The "count" and "name" columns, as pyarrow arrays, if every row is as `kinds` says."""
    data = text.encode()
    if separator == SPACES and b"\t" in data:
        data = data.replace(b"\t", b" ")
    hexadecimal = any(b"0" + x in data for x in (b"x", b"X") if x in data)
    if hexadecimal and "count" in kinds:
        return None
    if separator != SPACES:
        if (b"#" in data or b"%" in data) and _COMMENT.search(b"\n" + data):
            return None
        if b'"' in data:
            return _parse(data, separator, kinds) if _simply_quoted(data, separator) else None
        mark = separator.encode()
        return _parse(data.replace(mark + b" ", mark) if b" " in data else data, separator, kinds)
    if b"#" in data or b"%" in data:
        data = _COMMENT.sub(b"", b"\n" + data)
    if b'"' in data:
        return None
    return _parse(data, separator, kinds) or _parse(_single_spaced(data), separator, kinds)


def enter_block(account: Account, text: str, rows: int) -> None:
    """Accounts for so many rows that `columns_of` found in `text`, and for what it passed over."""
    account.used += rows
    if rows != text.count("\n"):
        account.skip(Reason.COMMENT, len(_COMMENT.findall(f"\n{text}".encode())))
        account.blank += blank_lines_in(text)


def all_plain(names: Iterable[str], separator: str) -> bool:
    """Whether the plain parser would take these cells exactly as they stand."""
    return all(map((_PLAIN_WORD if separator == SPACES else _PLAIN_CELL).fullmatch, names))


def has_padded_number(text: str, separator: str) -> bool:
    """Whether a cell has a leading zero, like '007', which as a name is not '7'."""
    import numpy

    data = numpy.frombuffer(b"\n" + text.encode(), numpy.uint8)
    digit = data - ord("0") < 10
    before = data[:-2][(data[1:-1] == ord("0")) & digit[2:] & ~digit[:-2]]
    return not set(f'\n\t "{separator}'.encode()).isdisjoint(before.tobytes())


def numbers_of(column: Any) -> Any:
    """A "count" column as a NumPy array. `to_numpy` would import pandas wherever it exists."""
    import numpy

    return numpy.frombuffer(column.buffers()[1], numpy.uint64, len(column), 8 * column.offset)


def flags_of(flags: Any) -> Any:
    """NumPy's booleans as pyarrow's. `pyarrow.array` too would import pandas."""
    import numpy
    import pyarrow

    bits = pyarrow.py_buffer(numpy.packbits(flags, bitorder="little"))
    return pyarrow.Array.from_buffers(pyarrow.bool_(), len(flags), [None, bits])


def _simply_quoted(data: bytes, separator: str) -> bool:
    """Whether quotes only wrap whole cells, on one line each. There all CSV readers agree."""
    import numpy

    letters = numpy.frombuffer(data, numpy.uint8)
    quotes = numpy.flatnonzero(letters == ord('"'))
    outside = letters[numpy.concatenate([quotes[::2] - 1, quotes[1::2] + 1])]
    above = numpy.searchsorted(quotes, numpy.flatnonzero(letters == ord("\n")))
    return bool(
        ((outside == ord(separator)) | (outside == ord("\n"))).all() and not (above % 2).any()
    )


def _single_spaced(data: bytes) -> bytes:
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")


def _parse(data: bytes, separator: str, kinds: list[Kind]) -> list[Any] | None:
    import pyarrow
    import pyarrow.csv

    types = {"count": pyarrow.uint64(), "name": pyarrow.string(), "number": pyarrow.float64()}
    read = {str(at): types[kind] for at, kind in enumerate(kinds) if kind != "skip"}
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(data),
            pyarrow.csv.ReadOptions(
                column_names=[str(at) for at in range(len(kinds))],
                use_threads=False,
                block_size=min(len(data) + 1, 1 << 30),
            ),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(
                column_types=read, include_columns=list(read), null_values=[], check_utf8=False
            ),
            # Unlike the default pool, this one gives memory back when the parsing is over.
            memory_pool=pyarrow.system_memory_pool(),
        )
    except pyarrow.ArrowInvalid:
        return None
    if not table.num_rows or table.column(0).num_chunks != 1:
        return None
    return [table[str(at)].chunk(0) for at, kind in enumerate(kinds) if kind in ("count", "name")]
