"""Writes a result as JSON, with every number exact."""

import json
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, BinaryIO

from ..nodes.kernels import worth_compiling
from .exact import spell, spell_units
from .result import Result

FORMAT = 1
_ROWS_PER_PIECE = 200_000


def write(result: Result, stream: BinaryIO, duals: bool = True, trace: bool = False) -> None:
    graph, names = result.graph, result.graph.names
    counts = graph.vertex_count, graph.edge_count, graph.loop_count
    fields: dict[str, Any] = {
        "format": FORMAT,
        "status": result.status,
        "algorithm": result.algorithm,
        "refine": result.refine,
        "seed": result.seed,
        "graph": dict(zip(("vertices", "edges", "self_loops"), counts, strict=True)),
        "weight": result.weight,
        "lower_bound": result.lower_bound,
        "ratio_bound": result.ratio_bound,
        "optimal": result.optimal,
        "stats": result.stats,
    }
    if result.lost:
        fields["lost"] = [names[v] for v in result.lost]
    if result.epsilon is not None:
        fields["epsilon"] = result.epsilon
    if result.matching is not None:
        fields["matching"] = [[names[v], names[u]] for v, u in result.matching]
    lines = [f'"{name}": {_json(value)}' for name, value in fields.items()]
    if trace and result.trace is not None:
        lines.append(f'"trace": {json.dumps(result.trace)}')
    stream.write(("{" + ",\n ".join(lines)).encode())
    rows = _ArrowRows(result) if _suits_arrow(result) else _PlainRows(result)
    _write_list(stream, "cover", rows.cover())
    if duals:
        _write_list(stream, "duals", rows.duals())
    stream.write(b"}\n")


def _json(value: object) -> str:
    if isinstance(value, Fraction):
        return spell(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}": {_json(item)}' for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_json, value)) + "]"
    return json.dumps(value)


def _write_list(stream: BinaryIO, name: str, pieces: Iterator[bytes]) -> None:
    stream.write(f',\n "{name}": ['.encode())
    for number, piece in enumerate(filter(None, pieces)):
        stream.write(b", " * (number > 0))
        stream.write(piece)
    stream.write(b"]")


def _suits_arrow(result: Result) -> bool:
    fits = isinstance(result.duals.values, memoryview) and result.duals.decimals <= 18
    return fits and result.graph.size > _ROWS_PER_PIECE and worth_compiling(result.graph.size)


class _PlainRows:
    """The long lists' items, in pieces."""

    def __init__(self, result: Result) -> None:
        self._result, self._names = result, [json.dumps(name) for name in result.graph.names]

    def cover(self) -> Iterator[bytes]:
        yield ", ".join(self._names[v] for v in self._result.cover()).encode()

    def duals(self) -> Iterator[bytes]:
        names, (tails, heads, values, decimals) = self._names, self._result.duals
        for first in range(0, len(values), _ROWS_PER_PIECE):
            yield ", ".join(
                f"[{names[tails[at]]}, {names[heads[at]]}, {spell_units(values[at], decimals)}]"
                for at in range(first, min(first + _ROWS_PER_PIECE, len(values)))
            ).encode()


class _ArrowRows:
    """The same bytes as `_PlainRows`, with no Python object for a row."""

    def __init__(self, result: Result) -> None:
        import numpy
        import pyarrow
        import pyarrow.compute

        self._result, self._array, self._arrow = result, numpy.asarray, pyarrow
        self._compute = compute = pyarrow.compute
        names = result.graph.names
        array = names.arrow() if hasattr(names, "arrow") else None
        if (
            array is None
            or compute.any(compute.match_substring_regex(array, r'[^ -~]|["\\]')).as_py()
        ):
            array = pyarrow.array(
                [json.dumps(name)[1:-1] for name in names], pyarrow.large_string()
            )
        self._names = array

    def cover(self) -> Iterator[bytes]:
        inside = self._array(self._result.inside).nonzero()[0]
        for first in range(0, len(inside), _ROWS_PER_PIECE):
            yield self._join('"', self._named(inside[first : first + _ROWS_PER_PIECE]), '"')

    def duals(self) -> Iterator[bytes]:
        *columns, decimals = self._result.duals
        for first in range(0, len(columns[0]), _ROWS_PER_PIECE):
            tails, heads, values = (
                self._array(c[first : first + _ROWS_PER_PIECE]) for c in columns
            )
            whole, part = divmod(values.astype("int64"), 10**decimals)
            number = [self._text(whole)]
            if decimals:
                digits = self._compute.utf8_replace_slice(
                    self._text(part + 10**decimals), 0, 1, "."
                )
                number.append(self._compute.utf8_rtrim(digits, "0."))
            yield self._join(
                '["', self._named(tails), '", "', self._named(heads), '", ', *number, "]"
            )

    def _named(self, vertices: Any) -> Any:
        return self._names.take(vertices).cast("string")

    def _text(self, numbers: Any) -> Any:
        return self._arrow.array(numbers).cast("string")

    def _join(self, *parts: Any) -> bytes:
        rows = self._compute.binary_join_element_wise(*parts, "")
        if isinstance(rows, self._arrow.ChunkedArray):
            rows = rows.combine_chunks()
        piece = self._arrow.ListArray.from_arrays([0, len(rows)], rows)
        return bytes(self._compute.binary_join(piece, ", ")[0].as_buffer())
