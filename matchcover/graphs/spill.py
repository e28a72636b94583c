"""Edges that wait on disk, and an external sort that makes a graph of them. It needs NumPy.

Memory holds a few numbers for each vertex, and one batch of edge ends at a time.
"""

import contextlib
import mmap
import tempfile
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import IO, Any

from matchcover.base.columns import Column, zeros
from matchcover.base.errors import RunError
from matchcover.graphs.graph import Graph, check_size

BUFFERED = 1 << 20  # Numbers that a `Spill` holds in memory: 4 MB.
BATCH_ENDS = 1 << 23  # Edge ends that are sorted at once (64 MB), unless one cell has more.
_CELL_BITS = 16  # A cell is a range of vertices. With 2^16 at most, a batch number fits 16 bits.


class Spill:
    """Stands in for an array of vertex numbers that only grows and is read from its start."""

    typecode = "i"

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._buffer, self._written = array("i"), 0
        self._file: IO[bytes] | None = None

    def __len__(self) -> int:
        return self._written + len(self._buffer)

    def __iter__(self) -> Iterator[int]:
        return chain.from_iterable(chunk.tolist() for chunk in self.chunks())

    def append(self, value: int) -> None:
        self._buffer.append(value)
        if len(self._buffer) >= BUFFERED:
            self._flush()

    def extend(self, values: Iterable[int]) -> None:
        self.frombytes(array("i", values).tobytes())

    def frombytes(self, data: bytes) -> None:
        self._buffer.frombytes(data)
        if len(self._buffer) >= BUFFERED:
            self._flush()

    def chunks(self) -> Iterator[Any]:
        """NumPy arrays of `BUFFERED` numbers each, but for the last."""
        import numpy

        if self._file is None:
            yield from [numpy.array(self._buffer, numpy.int32)] if self._buffer else []
            return
        self._flush()
        for first in range(0, self._written, BUFFERED):
            self._file.seek(4 * first)
            yield numpy.frombuffer(self._file.read(4 * BUFFERED), numpy.int32)

    def _flush(self) -> None:
        with _reporting_errors(self.folder):
            if self._file is None:
                self._file = tempfile.TemporaryFile(dir=self.folder)  # noqa: SIM115
                weakref.finalize(self, _discard, self._file)
            self._file.seek(4 * self._written)
            self._file.write(self._buffer)
            self._file.flush()
        self._written += len(self._buffer)
        del self._buffer[:]


class _Mapped(mmap.mmap):
    """A file's pages, which can be dropped and read again."""


def release_pages(values: Column) -> None:
    """Give back the memory that reading a column from `graph_from_spills` has taken."""
    if isinstance(values, memoryview) and isinstance(values.obj, _Mapped):
        values.obj.madvise(mmap.MADV_DONTNEED)


def graph_from_spills(names: Sequence[str], tails: Spill, heads: Spill) -> Graph:
    """As `Graph.from_edges`, with no weights yet, and with the neighbours in a file."""
    import numpy

    count, folder = len(names), tails.folder
    check_size(count, len(tails))
    offsets, looped = zeros(count + 1, "i"), zeros(count, "B")
    with (
        _reporting_errors(folder),
        tempfile.TemporaryFile(dir=folder) as batch_file,
        tempfile.TemporaryFile(dir=folder) as kept,
    ):
        for first, end, ends in _batches(count, tails, heads, batch_file):
            ends.sort()
            vertex, neighbour = (ends >> 32).astype(numpy.int32), ends.astype(numpy.int32)
            stays = vertex != neighbour
            numpy.asarray(looped)[vertex[~stays]] = 1
            stays[1:] &= ends[1:] != ends[:-1]
            below = numpy.searchsorted(vertex[stays], numpy.arange(first, end, dtype="i"), "right")
            numpy.asarray(offsets)[first + 1 : end + 1] = offsets[first] + below
            kept.write(neighbour[stays].data)
        kept.flush()
        if not offsets[count]:
            return Graph(names, [], 0, offsets, zeros(0, "i"), looped)
        neighbours = memoryview(_Mapped(kept.fileno(), 0)).cast("i")
    return Graph(names, [], 0, offsets, neighbours, looped)


def _batches(
    count: int, tails: Spill, heads: Spill, batch_file: IO[bytes]
) -> Iterator[tuple[int, int, Any]]:
    """Runs of vertices in order, each with its edge ends as vertex * 2^32 + neighbour."""
    import numpy

    shift = max(count.bit_length() - _CELL_BITS, 0)
    sizes = numpy.zeros((count >> shift) + 1, numpy.int64)
    for chunk in chain(tails.chunks(), heads.chunks()):
        sizes += numpy.bincount(chunk >> shift, minlength=len(sizes))
    before = numpy.cumsum(sizes) - sizes
    _, first_cells, batch_of = numpy.unique(before // BATCH_ENDS, True, True)
    batch_of, cursors = batch_of.astype(numpy.uint16), before[first_cells]
    starts = [*cursors.tolist(), 2 * len(tails)]
    for one, other in zip(tails.chunks(), heads.chunks(), strict=True):
        for vertex, neighbour in ((one, other), (other, one)):
            batch = batch_of[vertex >> shift]
            ends = (vertex.astype(numpy.int64) << 32 | neighbour)[batch.argsort(kind="stable")]
            lengths = numpy.bincount(batch, minlength=len(cursors))
            for cursor, piece in zip(cursors, numpy.split(ends, lengths.cumsum()), strict=False):
                batch_file.seek(8 * int(cursor))
                batch_file.write(piece.data)
            cursors += lengths
    batch_file.seek(0)
    firsts = [*(first_cells << shift).tolist(), count]
    for (first, end), (start, stop) in zip(pairwise(firsts), pairwise(starts), strict=True):
        yield first, end, numpy.frombuffer(batch_file.read(8 * (stop - start)), numpy.int64).copy()


@contextlib.contextmanager
def _reporting_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot keep the edges in {folder} while they are sorted: {error.strerror or error}"
        ) from None


def _discard(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # On a full disk, closing tries the last write again.
        file.close()
