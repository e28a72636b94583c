"""Columns of 128-bit integers, which hold float64 weights exactly and can still be compiled for."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

WIDE_BYTES = 16


class Wide(Sequence[int]):
    """Behaves as a typed `memoryview` would, if there were a format so wide. Plain Python reads a
    cell several times more slowly than from a list."""

    __slots__ = ("_high", "_low", "data")
    format, itemsize = "w", WIDE_BYTES

    def __init__(self, data: memoryview) -> None:
        """`data` is bytes: signed little-endian cells, end to end."""
        self.data, self._low, self._high = data, data.cast("Q")[::2], data.cast("q")[1::2]

    @classmethod
    def of(cls, values: Iterable[int]) -> "Wide":
        cells = [value.to_bytes(WIDE_BYTES, "little", signed=True) for value in values]
        return cls(memoryview(bytearray().join(cells)))

    def __len__(self) -> int:
        return len(self._low)

    def __iter__(self) -> Iterator[int]:
        return (high << 64 | low for low, high in zip(self._low, self._high, strict=True))

    @overload
    def __getitem__(self, at: int) -> int: ...
    @overload
    def __getitem__(self, at: slice) -> "Wide": ...
    def __getitem__(self, at: int | slice) -> "int | Wide":
        if not isinstance(at, slice):
            return self._high[at] << 64 | self._low[at]
        first, end, step = at.indices(len(self))
        assert step == 1
        return Wide(self.data[WIDE_BYTES * first : WIDE_BYTES * end])

    def __setitem__(self, at: int | slice, value: Any) -> None:
        if isinstance(at, slice):
            self[at].data[:] = (value if isinstance(value, Wide) else Wide.of(value)).data
        else:
            self._high[at], self._low[at] = value >> 64, value & (1 << 64) - 1


def low_word(value: int) -> int:
    """Tells compiled code that `value` fits 64 bits."""
    return value


def multiply_divide(a: int, b: int, extra: int, divisor: int) -> int:
    """In a kernel on wide columns, this product alone may be twice as wide as they are."""
    return (a * b + extra) // divisor
