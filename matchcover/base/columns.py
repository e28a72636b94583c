"""Flat integer sequences, and their form on the wire.

A column is a typed `memoryview` or a `Wide`, which plain Python and machine code both index, or
else a `list`, whose integers have no limit. Reading any of them gives ordinary Python integers.
"""

import contextlib
import mmap
import struct
from array import array
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel, sized, worth_compiling
from matchcover.base.speedups import worth_arrays
from matchcover.base.wide import WIDE_BYTES, Wide

if TYPE_CHECKING:
    Column: TypeAlias = list[int] | memoryview[int] | Wide
else:
    Column = list[int] | memoryview | Wide
Cell: TypeAlias = Literal["B", "i", "q", "w", "any"]
"""What a column holds: bytes, 32-bit, 64-bit, 128-bit or unbounded integers."""

WIDTH_CODES: dict[int, Literal["B", "H", "I", "Q"]] = {1: "B", 2: "H", 4: "I", 8: "Q"}  # Unsigned.
_OWN_MAPPING_BYTES = 1 << 20
_COUNT_WORTH_NARROWING = 1 << 23
_LOOPS_A_VERTEX = 10  # In a pass over a typical graph.


def cell_for(largest: int, count: int = 0) -> Cell:
    """The cell for `count` integers up to `largest`, with a bit to spare in the 64-bit one.

    Kernels are compiled anew for each width, so the narrow one is kept for where it repays that.
    """
    if largest < 1 << 31 and count >= _COUNT_WORTH_NARROWING:
        return "i"
    return "q" if largest < 1 << 62 else "any"


def fits_wide(stored: int, computed: int) -> bool:
    """Whether `Wide` columns would do. `pack` needs a byte to spare."""
    return stored < 1 << 8 * WIDE_BYTES - 8 and computed < 1 << 8 * WIDE_BYTES - 2


def roomy_cell(largest: int, vertices: int) -> Cell:
    """As `cell_for`, but "w" where that would do and the graph is large enough to compile for."""
    cell = cell_for(largest)
    repays = cell == "any" and worth_compiling(_LOOPS_A_VERTEX * vertices)
    return "w" if repays and fits_wide(largest, largest) else cell


def widened(by_vertex: Column, largest: int) -> Column:
    """The same values, in a column with which a `sized` kernel can compute up to `largest`."""
    cell = roomy_cell(largest, len(by_vertex))
    if cell == "q" or isinstance(by_vertex, Wide if cell == "w" else list):
        return by_vertex
    return column(by_vertex, cell)


def zeros(count: int, cell: Cell) -> Column:
    """A column of `count` zeros."""
    if cell == "any":
        return [0] * count
    if cell == "w":
        return Wide(_zeroed(count * WIDE_BYTES))
    return _zeroed(count * struct.calcsize(cell)).cast(cell)


def _zeroed(size: int) -> memoryview:
    if size < _OWN_MAPPING_BYTES:
        return memoryview(bytearray(size))
    # A mapping goes back to the system the moment it is dropped, and huge pages spare a large
    # graph's scattered reads most of their TLB misses.
    pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    if advice := getattr(mmap, "MADV_HUGEPAGE", None):
        with contextlib.suppress(OSError):
            pages.madvise(advice)
    return memoryview(pages)


def column(values: Iterable[int], cell: Cell) -> Column:
    """A column that holds `values`."""
    if cell == "w":
        return Wide.of(values)
    return list(values) if cell == "any" else memoryview(array(cell, values))


def largest(values: Column) -> int:
    """The greatest value, or 0 if there is none."""
    if isinstance(values, Wide):
        return sized(_largest, len(values))(values)
    if isinstance(values, memoryview) and worth_arrays(len(values)):
        import numpy

        return int(numpy.asarray(values).max(initial=0))
    return max(values, default=0)


@kernel
def _largest(values: Column) -> int:
    most = 0
    for value in values:
        most = max(most, value)
    return most


def total(values: Column) -> int:
    """The sum of non-negative values, however far past 64 bits it goes."""
    if (add_up := sized(_sum_halves, len(values), values)) is _sum_halves:
        return sum(values)
    high, low = add_up(values)
    return (high << 31) + low


@kernel
def _sum_halves(values: Column) -> tuple[int, int]:
    high = low = 0
    for value in values:
        high += value >> 31
        low += value & 0x7FFFFFFF
    return high, low


def byte_width(value: int) -> int:
    """Bytes that `pack` spends on each value of a column whose greatest is `value`."""
    needed = (value.bit_length() + 7) // 8
    return next((width for width in (1, 2, 4, 8) if needed <= width), needed)


def pack(values: Column) -> bytes:
    """Non-negative integers as little-endian fields of one width, the least that holds them."""
    width = byte_width(largest(values))
    if isinstance(values, Wide):
        return bytes(_resized(bytes(values.data), WIDE_BYTES, width))
    if isinstance(values, memoryview) and worth_arrays(len(values)):
        import numpy

        kind = "i" if width == values.itemsize > 1 else "u"  # The same bytes, with a copy less.
        return numpy.asarray(values).astype(f"<{kind}{width}", copy=False).tobytes()
    if width in WIDTH_CODES:
        return struct.pack(f"<{len(values)}{WIDTH_CODES[width]}", *values)
    return b"".join([value.to_bytes(width, "little") for value in values])


def unpack(data: bytes, count: int, cell: Cell, limit: int, room: Column | None = None) -> Column:
    """Undo `pack`, perhaps into the start of `room`. Raises `PeerError` unless `data` holds `count`
    values, none above `limit`."""
    width = len(data) // count if count > 0 else 1
    if len(data) != width * count or not 0 < width <= byte_width(limit):
        raise PeerError(f"{len(data)} bytes can't hold {count} values")
    if cell == "w":
        values: Column = Wide(memoryview(_resized(data, width, WIDE_BYTES)))
        if width < WIDE_BYTES and largest(values) <= limit:
            return values
    elif cell != "any" and width in WIDTH_CODES and worth_arrays(count):
        import numpy

        fields = numpy.frombuffer(data, f"<u{width}")
        if int(fields.max(initial=0)) <= limit:
            values = zeros(count, cell) if room is None else room[:count]
            numpy.asarray(values)[:] = fields
            return values
    else:
        numbers = _fields(data, width)
        if max(numbers, default=0) <= limit:
            return column(numbers, cell)
    raise PeerError("a value is too large")


def _resized(data: bytes, old: int, new: int) -> bytearray:
    """Fields of `old` bytes, cut or padded to `new`."""
    count, kept = len(data) // old, min(old, new)
    fields = bytearray(count * new)
    if worth_arrays(count):
        import numpy

        source = numpy.ndarray(count, f"V{kept}", data, strides=[old])
        numpy.ndarray(count, f"V{kept}", fields, strides=[new])[:] = source
    else:
        for at in range(kept):
            fields[at::new] = data[at::old]
    return fields


def _fields(data: bytes, width: int) -> Sequence[int]:
    if width in WIDTH_CODES:
        return struct.unpack(f"<{len(data) // width}{WIDTH_CODES[width]}", data)
    return [int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]
