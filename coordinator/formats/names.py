"""Vertex names that cost no Python object until one is asked for."""

from collections.abc import Iterator, Sequence
from typing import Any, overload

from ...nodes.columns import Column


class Numerals(Sequence[str]):
    """Names that are integers in their usual spelling."""

    def __init__(self, values: range | Column) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[str]: ...
    def __getitem__(self, at: int | slice) -> str | Sequence[str]:
        if isinstance(at, slice):
            return list(map(str, self.values[at]))
        return str(self.values[at])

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

        return pyarrow.array(self.array()).cast(pyarrow.string())


def is_count(text: str) -> bool:
    """Whether `text` is plain digits, and few enough of them to convert."""
    return text.isdigit() and text.isascii() and len(text) < 100
