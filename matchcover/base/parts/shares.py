"""A result's share for one part, and the bytes that a few columns are stored or sent as.

Those bytes are a line of JSON, which gives each column's count and length, and then the columns,
each as unsigned little-endian integers of one width.
"""

import json
from collections.abc import Mapping
from typing import NamedTuple

from matchcover.base.columns import Cell, Column, cell_for, pack, total, unpack
from matchcover.base.errors import PeerError
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel

FORMAT = 1
HEADER_BYTES = 4096  # At most.
MOST_OVERLOAD = 1 << 10  # No useful clique has a value so many times the heaviest weight.


class Units(NamedTuple):
    """How many decimals the duals and the cliques' values have beyond the weights' own."""

    duals: int
    cliques: int

    def limit(self, extent: Extent) -> int:
        scale: int = 10 ** max(self)
        return max(extent.max_weight, 1) * scale * MOST_OVERLOAD


class ResultShare(NamedTuple):
    """The states of a part's vertices, the duals of the edges to their higher neighbours, and the
    cliques that they lead. Vertices have the numbers of the whole graph."""

    inside: Column
    tails: Column
    heads: Column
    duals: Column
    sizes: Column  # By clique: how many of `members` are its.
    members: Column
    values: Column


def dump(columns: Mapping[str, Column]) -> bytes:
    packed = {name: pack(values) for name, values in columns.items()}
    sizes = {name: [len(columns[name]), len(data)] for name, data in packed.items()}
    return b"".join(
        [json.dumps({"format": FORMAT, "columns": sizes}).encode(), b"\n", *packed.values()]
    )


def load(data: bytes, limits: Mapping[str, tuple[Cell, int]]) -> list[Column]:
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


def load_share(data: bytes, vertices: int, extent: Extent, units: Units) -> ResultShare:
    """Raises `PeerError` unless it could be the share of a part with so many `vertices`."""
    vertex: tuple[Cell, int] = "i", max(extent.vertices - 1, 0)
    amount = cell_for(units.limit(extent)), units.limit(extent)
    size: tuple[Cell, int] = "i", extent.max_degree + 1
    limits: list[tuple[Cell, int]] = [("B", 1), vertex, vertex, amount, size, vertex, amount]
    share = ResultShare(*load(data, dict(zip(ResultShare._fields, limits, strict=True))))
    if not (
        len(share.inside) == vertices
        and len(share.tails) == len(share.heads) == len(share.duals)
        and len(share.sizes) == len(share.values)
        and total(share.sizes) == len(share.members)
    ):
        raise PeerError("its columns' lengths don't agree")
    return share


@kernel
def list_duals(
    first: int,
    offsets: Column,
    neighbours: Column,
    weights: Column,
    looped: Column,
    scale: int,
    by_end: Column,
    tails: Column,
    heads: Column,
    values: Column,
) -> int:
    """List the edges that pay anything, each at its lower end. A self-loop pays a whole weight."""
    count = 0
    for v in range(len(looped)):
        if looped[v] and weights[v]:
            tails[count], heads[count], values[count] = first + v, first + v, weights[v] * scale
            count += 1
        for e in range(offsets[v], offsets[v + 1]):
            if neighbours[e] > first + v and by_end[e - offsets[0]]:
                tails[count], heads[count] = first + v, neighbours[e]
                values[count] = by_end[e - offsets[0]]
                count += 1
    return count
