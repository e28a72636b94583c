"""A share: one part's piece of a result. And the bytes that a few columns are stored or sent as.

Those bytes are a line of JSON, which gives each column's count and length, and then the columns,
each as unsigned little-endian integers of one width.
"""

import json
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matchcover.base.columns import Cell, Column, pack, roomy_cell, total, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.extent import Extent
from matchcover.base.rows import joined
from matchcover.certificate.cliques import Cliques
from matchcover.certificate.duals import Duals

FORMAT = 1
HEADER_BYTES = 4096  # At most. Today's headers take a twentieth of that.
MOST_OVERLOAD = 1 << 10  # No useful clique has a value so many times the heaviest weight.
COLUMNS = ("inside", "tails", "heads", "duals", "sizes", "members", "values")

Limit = tuple[Cell, int]  # What a column is loaded into, and the largest value that it may hold.


class Units(NamedTuple):
    """How many decimals each section's values have beyond the weights' own."""

    duals: int = 0
    cliques: int = 0

    def limits(self, extent: Extent) -> tuple[Limit, Limit]:
        """For a column of vertices, and for one of any section's values."""
        most = max(extent.max_weight, 1) * 10 ** max(self) * MOST_OVERLOAD
        return ("i", max(extent.vertices - 1, 0)), (roomy_cell(most, extent.vertices), most)


class Share(NamedTuple):
    """The states of a part's vertices, the duals of the edges to their higher neighbours, and the
    cliques that they lead. Vertices have the numbers of the whole graph."""

    inside: Column
    duals: Duals
    cliques: Cliques = Cliques(zeros(0, "i"), zeros(0, "i"), zeros(0, "q"))

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Share":
        """From its `COLUMNS`."""
        return cls(columns[0], Duals(*columns[1:4]), Cliques(*columns[4:]))

    @classmethod
    def joined(cls, shares: Sequence["Share"]) -> "Share":
        """The shares end to end."""
        if not shares:
            return cls.of([zeros(0, "B"), *[zeros(0, "i")] * 6])
        by_name = zip(*(share.columns() for share in shares), strict=True)
        return cls.of(list(map(joined, by_name)))

    def columns(self) -> list[Column]:
        return [self.inside, *self.duals, *self.cliques]


def dump_share(share: Share) -> bytes:
    return dump(dict(zip(COLUMNS, share.columns(), strict=True)))


def load_share(data: bytes, extent: Extent, units: Units) -> Share:
    """Raises `PeerError` unless it could be a share of a graph of that `extent`."""
    vertex, amount = units.limits(extent)
    size: Limit = "i", extent.max_degree + 1
    limits: list[Limit] = [("B", 1), vertex, vertex, amount, size, vertex, amount]
    _, duals, cliques = share = Share.of(load(data, dict(zip(COLUMNS, limits, strict=True))))
    if not (
        len(duals.tails) == len(duals.heads) == len(duals.values)
        and len(cliques.sizes) == len(cliques.values)
        and total(cliques.sizes) == len(cliques.members)
    ):
        raise PeerError("its columns' lengths don't agree")
    return share


def dump(columns: Mapping[str, Column]) -> bytes:
    packed = {name: pack(values) for name, values in columns.items()}
    sizes = {name: [len(columns[name]), len(data)] for name, data in packed.items()}
    return b"".join(
        [json.dumps({"format": FORMAT, "columns": sizes}).encode(), b"\n", *packed.values()]
    )


def load(data: bytes, limits: Mapping[str, Limit]) -> list[Column]:
    """Raises `PeerError` unless `data` holds just these columns, with no value above its limit."""
    at, sizes = header_of(data)
    if list(sizes) != list(limits) or at + sum(size for _, size in sizes.values()) != len(data):
        raise PeerError("it is cut short, or holds other columns")
    columns = []
    for name, (count, size) in sizes.items():
        columns.append(unpack(data[at : at + size], count, *limits[name]))
        at += size
    return columns


def header_of(data: bytes) -> tuple[int, dict[str, tuple[int, int]]]:
    """Where the first column begins, and each one's count and length."""
    line = data[:HEADER_BYTES].partition(b"\n")[0]
    try:
        header = json.loads(line)
        sizes = {name: (int(count), int(size)) for name, (count, size) in header["columns"].items()}
        if header["format"] != FORMAT or any(min(pair) < 0 for pair in sizes.values()):
            raise ValueError
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise PeerError(f"it doesn't begin as format {FORMAT} does") from None
    return len(line) + 1, sizes
