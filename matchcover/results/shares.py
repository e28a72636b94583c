"""A result's shares: one in memory, or several that stay in files."""

import math
import mmap
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, pairwise

from matchcover.base.columns import WIDTH_CODES, Column, zeros
from matchcover.base.errors import PeerError, VerificationError
from matchcover.base.speedups import worth_arrays
from matchcover.certificate.shares import (
    COLUMNS,
    HEADER_BYTES,
    Share,
    Units,
    dump_share,
    header_of,
    load_share,
)
from matchcover.graphs.source import GraphSource

_READ_BYTES, _VALUES_PER_PIECE = 1 << 20, 1 << 17  # Enough to make each read's overhead nothing.


class Shares(ABC):
    firsts: Sequence[int]  # Each share's first vertex, and then the count of vertices.
    units: Units
    inside: Column  # By vertex of the whole graph: 1 if it is in the cover.
    sizes: list[int]  # By share: how many of its vertices are inside.

    @abstractmethod
    def load(self, at: int) -> Share: ...

    @abstractmethod
    def chunks(self, at: int) -> Iterator[bytes]:
        """A share's bytes, as a file holds them."""

    def __len__(self) -> int:
        return len(self.firsts) - 1

    def __iter__(self) -> Iterator[Share]:
        return map(self.load, range(len(self)))


class HeldShare(Shares):
    """The whole result as one share."""

    def __init__(self, share: Share, units: Units) -> None:
        self.firsts, self.units, self._share = [0, len(share.inside)], units, share
        self.inside, self.sizes = share.inside, [bytes(share.inside).count(1)]

    def load(self, at: int) -> Share:
        return self._share

    def chunks(self, at: int) -> Iterator[bytes]:
        yield dump_share(self._share)


def bare_share(inside: Column) -> HeldShare:
    """With no duals and no cliques."""
    return HeldShare(Share.joined([])._replace(inside=inside), Units())


class StoredShares(Shares):
    """`read(at, start, count)` gives some of a share's bytes, or fewer at its end. Wherever they
    can't be a share of `graph`, it raises `VerificationError`."""

    def __init__(
        self,
        graph: GraphSource,
        firsts: Sequence[int],
        units: Units,
        read: Callable[[int, int, int], bytes],
    ) -> None:
        self.firsts, self.units, self._graph, self._read = firsts, units, graph, read
        self.sizes, self.inside = [0] * len(self), zeros(0, "B")
        self._columns = [self._locate(at) for at in range(len(self))]
        with tempfile.TemporaryFile() as file:  # Mapped, only the pages that are read take memory.
            for at, (first, end) in enumerate(pairwise(firsts)):
                for chunk in self._pieces(at, "inside"):
                    if chunk.translate(None, b"\0\1"):
                        raise _misfit(at, "a state is neither 0 nor 1")
                    self.sizes[at] += chunk.count(1)
                    file.write(chunk)
                if self._columns[at]["inside"][1] != end - first or file.tell() != end:
                    raise _misfit(at, "it has another number of vertices")
            file.flush()
            if file.tell():
                self.inside = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))

    def load(self, at: int) -> Share:
        try:
            return load_share(b"".join(self.chunks(at)), self._graph.extent, self.units)
        except PeerError as error:
            raise _misfit(at, str(error)) from None

    def chunks(self, at: int) -> Iterator[bytes]:
        start = 0
        while chunk := self._read(at, start, _READ_BYTES):
            yield chunk
            start += len(chunk)

    def values(self, at: int, name: str) -> Iterator[int]:
        """One column of a share, a little at a time."""
        width = self._columns[at][name][2]

        def unpacked(piece: bytes) -> Iterable[int]:
            if width in WIDTH_CODES:
                return memoryview(piece).cast(WIDTH_CODES[width])
            fields = range(0, len(piece), width)
            return (int.from_bytes(piece[start : start + width], "little") for start in fields)

        return chain.from_iterable(map(unpacked, self._pieces(at, name)))

    def total(self, at: int, *names: str) -> int:
        """The sum of one column of a share, or of the products of two."""
        counts, widths = zip(*(self._columns[at][name][1:] for name in names), strict=True)
        if len(set(counts)) > 1:
            raise _misfit(at, "its columns' lengths don't agree")
        if (
            sum(widths) > 5
            or not set(widths) <= set(WIDTH_CODES)
            or not worth_arrays(self._graph.size)
        ):
            return sum(map(math.prod, zip(*(self.values(at, name) for name in names), strict=True)))
        import numpy

        found = 0
        for pieces in zip(*(self._pieces(at, name) for name in names), strict=True):
            products = numpy.ones(1, "u8")  # A piece's, of five bytes each, add up within 64 bits.
            for piece, width in zip(pieces, widths, strict=True):
                products = products * numpy.frombuffer(piece, f"<u{width}")
            found += int(products.sum())
        return found

    def _pieces(self, at: int, name: str) -> Iterator[bytes]:
        start, count, width = self._columns[at][name]
        end, step = start + count * width, _VALUES_PER_PIECE * width
        return (self._read(at, place, min(step, end - place)) for place in range(start, end, step))

    def _locate(self, at: int) -> dict[str, tuple[int, int, int]]:
        """For each column: the byte that it starts at, its count, and its width."""
        try:
            start, sizes = header_of(self._read(at, 0, HEADER_BYTES))
        except PeerError as error:
            raise _misfit(at, str(error)) from None
        columns = {}
        for name, (count, size) in sizes.items():
            columns[name] = start, count, max(size // max(count, 1), 1)
            if count * columns[name][2] != size:
                raise _misfit(at, f"{size} bytes can't hold {count} values")
            start += size
        if tuple(columns) != COLUMNS or start >> 62 or len(self._read(at, start - 1, 2)) != 1:
            raise _misfit(at, "it is cut short, or holds other columns")
        return columns


def _misfit(at: int, reason: str) -> VerificationError:
    return VerificationError(f"share {at} of the result doesn't fit the graph: {reason}")
