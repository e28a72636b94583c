"""matchcover's own binary form of a graph: exact, and read with no Python object for an edge.

`MAGIC`, a 64-bit length, that many bytes of msgpack, the raw columns, and a CRC-32 of all that.
Integers are little-endian. Version 2 adds link values, and is written only for a graph with some.
"""

import sys
import zlib
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO

import msgpack

from matchcover.base.columns import Column
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.matrix_cells import COLUMNS
from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.formats.sieve import Sieve
from matchcover.graphs.formats.weights.parsing import MAX_DIGITS, WHOLE_BELOW, Weights
from matchcover.graphs.graph import Graph
from matchcover.graphs.read_options import ReadOptions

MAGIC = b"\x89matchcover graph 1\r\n\0"
MAGICS = (MAGIC, b"\x89matchcover graph 2\r\n\0")


def write(graph: Graph, stream: BinaryIO) -> None:
    checksum = 0
    for part in _parts(graph):
        stream.write(part)
        checksum = zlib.crc32(part, checksum)
    stream.write(checksum.to_bytes(4, "little"))


def _parts(graph: Graph) -> Iterator[bytes]:
    names, weights = graph.names, graph.weights
    edges = graph.edge_count + graph.loop_count
    values, more = graph.link_values, {}
    if values:  # As for weights, nil says that a 64-bit column follows.
        spelt = list(map(str, values.units)) if isinstance(values.units, list) else None
        more = {"link_decimals": values.decimals, "link_values": spelt}
    head = msgpack.packb(
        {
            "vertices": graph.vertex_count,
            "edges": edges,
            "decimals": graph.decimals,
            # Where one of these two is nil, a 64-bit column follows.
            "names": None if isinstance(names, Numerals) else list(names),
            "weights": list(map(str, weights)) if isinstance(weights, list) else None,
            "labels": list(graph.labels.items()),
            "positions": [(v, *position) for v, position in graph.positions.items()],
            **more,
        }
    )
    yield MAGICS[values is not None] + len(head).to_bytes(8, "little") + head
    if isinstance(names, Numerals):
        yield _little_endian(array("q", names.values)).tobytes()
    if not isinstance(weights, list):
        yield _little_endian(array("q", weights)).tobytes()
    for ends in graph.edge_columns():
        yield _little_endian(array("i", bytes(ends))).tobytes()
    if values and not isinstance(values.units, list):
        yield _little_endian(array("q", values.units)).tobytes()


def parse(source: Source, options: ReadOptions) -> Draft:
    try:
        return _load(source, options)
    except (ValueError, TypeError, LookupError, OverflowError, msgpack.UnpackException):
        raise source.error(
            None, "this packed graph is truncated or damaged; write it again"
        ) from None


def _load(source: Source, options: ReadOptions) -> Draft:
    position = checksum = 0

    def take(size: int) -> bytes:
        nonlocal position, checksum
        _require(0 <= size <= source.size - position)
        data = source.bytes_at(position, size)
        position, checksum = position + size, zlib.crc32(data, checksum)
        return data

    def take_column(code: str, count: int) -> "array[int]":
        return _little_endian(array(code, take(count * array(code).itemsize)))

    has_values = MAGICS.index(take(len(MAGIC))) > 0
    head = msgpack.unpackb(take(int.from_bytes(take(8), "little")))
    count, names, spelt = head["vertices"], head["names"], head["weights"]
    if names is None:
        names = Numerals(memoryview(take_column("q", count)))
    else:
        _require(all(type(name) is str for name in names) and len(set(names)) == len(names))
    units = memoryview(take_column("q", count)) if spelt is None else list(map(int, spelt))
    draft = Draft(source, names)
    draft.checked = draft.has_row_per_edge = True
    draft.tails, draft.heads = take_column("i", head["edges"]), take_column("i", head["edges"])
    draft.account.unit, draft.account.offered = "edge", head["edges"]
    draft.account.used = len(draft.tails)
    if has_values:
        values = head["link_values"]
        values = take_column("q", head["edges"]) if values is None else list(map(int, values))
        _require(len(values) == head["edges"] and head["link_decimals"] in range(MAX_DIGITS + 1))
    expected = checksum.to_bytes(4, "little")
    _require(take(4) == expected and position == source.size)
    _require(len(names) == len(units) == count == draft.graph.vertex_count)
    draft.weights = _weights(units, head["decimals"])
    draft.labels = {range(count).index(v): str(label) for v, label in head["labels"]}
    draft.positions = {range(count).index(v): (float(x), float(y)) for v, x, y in head["positions"]}
    if has_values:
        _keep_values(draft, values, head["link_decimals"], options)
    return draft


def _keep_values(draft: Draft, units: Iterable[int], decimals: int, options: ReadOptions) -> None:
    draft.dropped = "edge weights"
    if options.link_values is not None:
        sieve = Sieve(draft, replace(options, where=None), COLUMNS)
        draft.sifted = False  # So that --where is refused, as for any packed graph.
        for value in units:
            sieve.keep_value([f"{value}e-{decimals}"], None)


def _weights(units: Column, decimals: int) -> Weights:
    _require(decimals in range(MAX_DIGITS + 1) and min(units, default=0) >= 0)
    weights = Weights()
    if decimals or max(units, default=0) >= WHOLE_BELOW:
        for v, value in enumerate(units):
            weights.put(v, "", f"{value}e-{decimals}")
    else:
        weights.whole.extend(units)
    return weights


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _little_endian(values: "array[int]") -> "array[int]":
    if sys.byteorder == "big":
        values.byteswap()
    return values
