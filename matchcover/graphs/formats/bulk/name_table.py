"""Numbers millions of names in the order of their first appearance. It needs the `fast` extra.

A dict, or pyarrow's dictionary encoding of a whole file, would take several times the memory.
"""

from collections.abc import Sequence
from typing import Any

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel, sized
from matchcover.graphs.formats.names import PackedNames

_LINE_FEED = 10
_BATCH = 1 << 16  # Names. Each batch is copied, so this bounds the extra memory.
_AHEAD = 128  # Look-ups to prefetch at once: a round figure whose slots fit the first cache.
_HASH_BITS = 31  # So that a hash fits the 32-bit column that later holds the numbers.
_LOW = (1 << _HASH_BITS) - 1


class NameTable:
    """A hash table with open addressing, over names that lie end to end in one buffer."""

    def __init__(self, expected_loops: int) -> None:
        import numpy

        self.count = 0
        self._loops = expected_loops
        self._slots = numpy.zeros(2, numpy.int64)  # A name's number plus one, above its hash.
        self._starts = numpy.zeros(1, numpy.int64)
        self._text = numpy.zeros(1, numpy.uint8)

    def number(self, *columns: Any) -> Any:
        """The numbers of the names in pyarrow columns of one length, which are met row by row."""
        import numpy
        import pyarrow

        cells = pyarrow.concat_arrays(columns, pyarrow.system_memory_pool())
        _, offsets, text = cells.buffers()
        bounds = numpy.frombuffer(offsets, numpy.int32, len(cells) + 1).copy()
        letters = numpy.frombuffer(text, numpy.uint8).copy()
        self._make_room(len(cells), len(letters) + len(cells))
        numbers = numpy.empty(len(cells), numpy.int32)
        batch = letters.data, bounds.data, numbers.data
        sized(_hash_all, self._loops)(*batch)
        table = self._slots.data, self._starts.data, self._text.data
        self.count = sized(_number_all, self._loops)(*batch, len(columns), *table, self.count)
        return numbers.reshape(len(columns), -1)

    def number_names(self, names: Sequence[str]) -> Any:
        """The same for a graph's names, a batch at a time."""
        import numpy
        import pyarrow

        cells = names.arrow() if hasattr(names, "arrow") else pyarrow.array(names, "large_string")
        batches = (cells[at : at + _BATCH] for at in range(0, len(cells), _BATCH))
        return numpy.concatenate([self.number(batch.cast("string"))[0] for batch in batches])

    def names(self) -> PackedNames:
        starts = self._starts[: self.count + 1].copy()
        return PackedNames(self._text[: starts[-1]].tobytes(), starts.data)

    def _make_room(self, names: int, letters: int) -> None:
        import numpy

        self._starts = _at_least(self._starts, self.count + names + 1)
        self._text = _at_least(self._text, self._starts[self.count] + letters + 1)
        if len(self._slots) < (needed := 3 * (self.count + names) // 2 + 1):
            old, self._slots = self._slots, numpy.zeros(1 << needed.bit_length(), numpy.int64)
            sized(_rehash, self._loops)(old.data, self._slots.data)


def _at_least(values: Any, length: int) -> Any:
    import numpy

    if len(values) >= length:
        return values
    longer = numpy.zeros(2 * length, values.dtype)
    longer[: len(values)] = values
    return longer


@kernel
def _hash_all(letters: Column, bounds: Column, hashes: Column) -> None:
    """FNV-1a, folded into `_HASH_BITS`."""
    for cell in range(len(hashes)):
        mixed = 2166136261
        for at in range(bounds[cell], bounds[cell + 1]):
            mixed = ((mixed ^ letters[at]) * 16777619) & 0xFFFFFFFF
        hashes[cell] = (mixed ^ (mixed >> 15)) & _LOW


@kernel
def _number_all(
    letters: Column,
    bounds: Column,
    hashes: Column,
    width: int,
    slots: Column,
    starts: Column,
    text: Column,
    count: int,
) -> int:
    """Replace each hash by its name's number, adding new names. Returns the new count."""
    rows, mask = len(hashes) // width, len(slots) - 1
    for row in range(rows):
        for column in range(width):
            cell = column * rows + row
            if row % _AHEAD == 0:
                _prefetch(hashes, cell, cell + min(_AHEAD, rows - row), slots, starts, text)
            first, length, mixed = bounds[cell], bounds[cell + 1] - bounds[cell], hashes[cell]
            at = mixed & mask
            while slots[at]:
                if slots[at] & _LOW == mixed:
                    v = (slots[at] >> _HASH_BITS) - 1
                    fits = starts[v + 1] - starts[v] == length + 1
                    if fits and _same(letters, first, text, starts[v], length):
                        break
                at = (at + 1) & mask
            if not slots[at]:
                start, count = starts[count], count + 1
                for letter in range(length):
                    text[start + letter] = letters[first + letter]
                text[start + length] = _LINE_FEED
                starts[count], slots[at] = start + length + 1, count << _HASH_BITS | mixed
            hashes[cell] = (slots[at] >> _HASH_BITS) - 1
    return count


@kernel
def _prefetch(
    hashes: Column, first: int, end: int, slots: Column, starts: Column, text: Column
) -> None:
    """Draw what these look-ups will need into the cache, with all the misses overlapping."""
    seen, mask = 0, len(slots) - 1
    for cell in range(first, end):
        seen |= text[starts[max((slots[hashes[cell] & mask] >> _HASH_BITS) - 1, 0)]]
    text[len(text) - 1] = seen & 1  # A spare byte. Unused reads would be compiled away.


@kernel
def _same(one: Column, first: int, other: Column, other_first: int, length: int) -> bool:
    difference = 0
    for at in range(length):
        difference |= one[first + at] ^ other[other_first + at]
    return difference == 0


@kernel
def _rehash(old: Column, slots: Column) -> None:
    mask = len(slots) - 1
    for entry in old:
        if entry:
            at = entry & _LOW & mask
            while slots[at]:
                at = (at + 1) & mask
            slots[at] = entry
