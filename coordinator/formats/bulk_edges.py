"""Reads a large edge list or edge table into arrays, or declines if any of it is unusual."""

import re
from array import array
from collections.abc import Iterator
from typing import Any

from ...nodes.columns import Column
from ...nodes.kernels import kernel, sized
from .arrow_tables import Kind, columns_of, has_padded_number, numbers_of, worthwhile
from .bulk import extend
from .cells import SPACES, rows, split_lines
from .draft import Draft
from .edge_columns import EXTRA_COLUMNS, Columns
from .names import Numerals
from .source import Source

# Names that the plain parser would take exactly as they stand.
_PLAIN_WORD = re.compile(r"[^\s#%(|=_+:,;-][^\s(]*|-\d+")
_PLAIN_CELL = re.compile(r"(?!sep=)[^\s#%|=_+:,;-](.*\S)?|-\d+", re.IGNORECASE)


class _UnusualError(Exception):
    pass


def read(source: Source, columns: Columns) -> Draft | None:
    if not worthwhile(source):
        return None
    _, first_row = next(rows(source, columns.separator, columns.after), (0, []))
    width = len(columns.header or first_row)
    if len(first_row) != width or width < 2:
        return None
    for attempt in (_read_integers, _read_names):
        draft = Draft(source, [])
        try:
            attempt(draft, columns, width)
        except _UnusualError:
            continue
        draft.dropped = EXTRA_COLUMNS if width > 2 else ""
        return draft
    return None


def _ends(source: Source, columns: Columns, width: int, kind: Kind) -> Iterator[list[Any]]:
    """The tails and heads of each block."""
    separator = columns.separator
    kinds: list[Kind] = ["skip" if columns.header and separator != SPACES else "number"] * width
    kinds[columns.tail] = kinds[columns.head] = kind
    for block in source.blocks(columns.after):
        if kind == "count" and has_padded_number(block.text, separator):
            raise _UnusualError
        if ends := columns_of(block.text, separator, kinds):
            yield ends if columns.tail < columns.head else ends[::-1]
        elif any(split_lines(source, ((at, t) for at, t in block.lines() if t.strip()), separator)):
            raise _UnusualError


def _read_integers(draft: Draft, columns: Columns, width: int) -> None:
    """Names that are small integers index a table, which is far quicker than hashing them."""
    import numpy

    size = draft.source.size
    numbers = numpy.zeros(min(size // 2 + (1 << 20), 1 << 31), numpy.int32)  # Paged in as used.
    names, count = array("i"), 0
    number_ends = sized(_number_ends, size // 10)
    for ends in _ends(draft.source, columns, width, "count"):
        ids = numpy.column_stack([numbers_of(column) for column in ends]).ravel()
        if ids.max() >= len(numbers):
            raise _UnusualError
        ids, newcomers = ids.astype(numpy.int32), numpy.empty(len(ids), numpy.int32)
        known, count = count, number_ends(ids.data, numbers.data, newcomers.data, count)
        extend(names, newcomers[: count - known])
        extend(draft.tails, ids[::2])
        extend(draft.heads, ids[1::2])
    draft.names = Numerals(memoryview(names))


@kernel
def _number_ends(ids: Column, numbers: Column, newcomers: Column, known: int) -> int:
    """Replace each id by its place in the order of first appearance. Returns the new count."""
    count = known
    for at in range(len(ids)):
        if not numbers[ids[at]]:
            newcomers[count - known] = ids[at]
            count += 1
            numbers[ids[at]] = count
        ids[at] = numbers[ids[at]] - 1
    return count


def _read_names(draft: Draft, columns: Columns, width: int) -> None:
    import numpy
    import pyarrow

    chunks = []
    for tails, heads in _ends(draft.source, columns, width, "name"):
        by_turns = numpy.arange(2 * len(tails)).reshape(2, -1).T.ravel()
        chunks.append(pyarrow.concat_arrays([tails, heads]).take(by_turns))
    if not chunks:
        raise _UnusualError
    # All chunks share one dictionary, which is in order of first appearance.
    encoded = pyarrow.chunked_array(chunks).dictionary_encode().chunks
    chunks.clear()
    draft.names = encoded[-1].dictionary.to_pylist()
    plain = _PLAIN_WORD if columns.separator == SPACES else _PLAIN_CELL
    repeated_header = columns.header and columns.header[columns.tail] in draft.names
    if repeated_header or not all(map(plain.fullmatch, draft.names)):
        raise _UnusualError
    for chunk in encoded:
        numbers = numpy.asarray(chunk.indices)
        extend(draft.tails, numbers[::2])
        extend(draft.heads, numbers[1::2])
    del encoded
    pyarrow.default_memory_pool().release_unused()
