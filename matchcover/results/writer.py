"""Writes a result as JSON, with every number exact."""

import json
import operator
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, compress, islice
from typing import Any, BinaryIO

from matchcover.base import speedups
from matchcover.base.exact import spell, spell_units
from matchcover.base.rows import offsets_of
from matchcover.base.wide import WIDE_BYTES, Wide
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share
from matchcover.graphs.graph import Graph
from matchcover.results import partial_file, pieces
from matchcover.results.coverage import uncovered
from matchcover.results.result import Result

# Each number keeps readers of the earlier ones from taking a result for what it isn't.
FORMAT, PARTIAL_FORMAT, CHARGED_FORMAT = 1, 2, 3
_ROWS_PER_PIECE = 200_000  # Some megabytes of text at a time.


def write(
    result: Result,
    stream: BinaryIO,
    duals: bool = True,
    trace: bool = False,
    extra: dict[str, Any] | None = None,
) -> None:
    """Without `duals` it leaves out the cliques and the certificate's steps too."""
    if result.partial:
        _write_partial(result, stream, duals)
        return
    fields = head(result) | (extra or {})
    proof, certificate = fields.pop("proof"), fields.pop("certificate", None)
    lines = [f'"{name}": {json_text(value)}' for name, value in fields.items()]
    if trace and result.trace is not None:
        lines.append(f'"trace": {json.dumps(result.trace)}')
    stream.write(("{" + ",\n ".join(lines)).encode())
    # Arrow holds every name at once. From a split graph, only the long lists are worth that.
    is_large = _suits_arrow(result) and (duals or isinstance(result.graph, Graph))
    rows = _ArrowRows(result) if is_large else _PlainRows(result)
    _write_list(stream, ',\n "cover"', rows.named(True))
    if result.independent:
        _write_list(stream, ',\n "independent_set"', rows.named(False))
    stream.write(f',\n "proof": {json_text(proof).removesuffix("}")}'.encode())
    if duals:
        _write_list(stream, ', "cliques"', chain.from_iterable(map(rows.cliques, result.shares)))
    stream.write(b"}")
    if duals:
        _write_list(stream, ',\n "duals"', chain.from_iterable(map(rows.duals, result.shares)))
    if result.certificate is not None:
        stream.write(f',\n "certificate": {json_text(certificate).removesuffix("}")}'.encode())
        if duals:
            steps = pieces.spelt(result.certificate.pieces, result.graph.names.__getitem__)
            _write_list(stream, ', "steps"', steps)
        stream.write(b"}")
    stream.write(b"}\n")


def _write_partial(result: Result, stream: BinaryIO, with_proof: bool) -> None:
    graph, partial = result.graph.load_whole(), result.partial
    assert partial is not None
    fields = {
        **title_fields(result, PARTIAL_FORMAT),
        "weight": result.weight,
        **partial_file.figures(partial),
    }
    fields |= {"optimal": result.optimal, "stats": result.stats, **_optional_fields(result)}
    texts, names = {name: json_text(value) for name, value in fields.items()}, list(graph.names)
    texts["cover"] = json.dumps([names[v] for v in result.cover()])
    texts["uncovered"] = json.dumps(
        [[names[v], names[u]] for v, u in uncovered(graph, result.inside)]
    )
    if with_proof:
        proof = partial_file.proof_fields(partial.proof, names.__getitem__)
        texts["proof"] = json.dumps(proof, separators=(",", ":"))
    lines = (f'"{name}": {text}' for name, text in texts.items())
    stream.write(("{" + ",\n ".join(lines) + "}\n").encode())


def title_fields(result: Result, format: int) -> dict[str, Any]:
    graph = result.graph
    counts = graph.vertex_count, graph.edge_count, graph.loop_count
    return {
        "format": format,
        "status": result.status,
        **({} if result.partial else {"algorithm": result.algorithm}),
        "refine": result.refine,
        "seed": result.seed,
        "graph": dict(zip(("vertices", "edges", "self_loops"), counts, strict=True)),
    }


def head(result: Result) -> dict[str, Any]:
    """Every field of a full cover but the cover, the duals, the cliques and the steps."""
    fields = title_fields(result, CHARGED_FORMAT if result.charges else FORMAT) | {
        "weight": result.weight,
        "lower_bound": result.lower_bound,
        "ratio_bound": result.ratio_bound,
        "bound": result.bound,
        "optimal": result.optimal,
        "checked_by": result.checked_by,
        "stats": result.stats,
    }
    proof = {"bound": result.listed_bound, "ratio": result.listed_ratio}
    return fields | _optional_fields(result) | {"proof": proof}


def _optional_fields(result: Result) -> dict[str, Any]:
    def named(vertices: Sequence[int]) -> list[str]:
        return [result.graph.names[v] for v in result.graph.in_file_order(vertices)]

    fields: dict[str, Any] = {
        "lost": named(result.lost) or None,
        "epsilon": result.epsilon,
        "matching": None if result.matching is None else list(map(named, result.matching)),
        "plugin": result.promise and result.promise._asdict(),
        "required": named(sorted(result.constraints.required)) or None,
        "forbidden": named(sorted(result.constraints.forbidden)) or None,
        "stopped_at": result.stopped_at,
        "certificate": result.certificate and pieces.head(result.certificate),
    }
    if result.changes is not None:
        fields |= {"added": named(result.changes.added), "removed": named(result.changes.removed)}
    if result.charges is not None:
        fields |= {"change_cost": result.charges.each, "cost": result.cost}
    if result.independent:
        fields["independent_set_weight"] = result.total_weight - result.weight
        fields["independent_set_bound"] = result.total_weight - result.bound
    return {name: value for name, value in fields.items() if value is not None}


def json_text(value: object) -> str:
    """As `json.dumps`, but a fraction is spelt as an exact decimal."""
    if isinstance(value, Fraction):
        return spell(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}": {json_text(item)}' for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(json_text, value)) + "]"
    return json.dumps(value)


def _write_list(stream: BinaryIO, key: str, items: Iterator[bytes]) -> None:
    stream.write(f"{key}: [".encode())
    for number, some in enumerate(filter(None, items)):
        stream.write(b", " * (number > 0))
        stream.write(some)
    stream.write(b"]")


def _suits_arrow(result: Result) -> bool:
    graph, units = result.proof_graph, result.shares.units
    fits = units.limits(graph.extent)[1][0] != "any"
    return fits and graph.size > _ROWS_PER_PIECE and speedups.usable(*speedups.ARROW)


class _PlainRows:
    """The long lists' items, in pieces."""

    def __init__(self, result: Result) -> None:
        self._result = result

    @cached_property
    def _names(self) -> list[str]:
        return [json.dumps(name) for name in self._result.graph.names]

    def named(self, inside: bool) -> Iterator[bytes]:
        graph = self._result.graph
        every, flags = graph.by_file_number(graph.names), graph.by_file_number(self._result.inside)
        names = compress(every, flags if inside else map(operator.not_, flags))
        while piece := list(islice(names, _ROWS_PER_PIECE)):
            yield json.dumps(piece)[1:-1].encode()

    def cliques(self, share: Share) -> Iterator[bytes]:
        cliques, decimals = self._result.cliques_in(share), self._result.clique_decimals
        while piece := list(islice(cliques, _ROWS_PER_PIECE)):
            yield ", ".join(
                f"[[{', '.join(self._names[v] for v in members)}], {spell_units(units, decimals)}]"
                for members, units in piece
            ).encode()

    def duals(self, share: Share) -> Iterator[bytes]:
        names, rows = self._names, zip(*share.duals, strict=True)
        decimals = self._result.dual_decimals
        while piece := list(islice(rows, _ROWS_PER_PIECE)):
            yield ", ".join(
                f"[{names[v]}, {names[u]}, {spell_units(units, decimals)}]" for v, u, units in piece
            ).encode()


class _ArrowRows:
    """The same bytes as `_PlainRows`, with no Python object for a row."""

    def __init__(self, result: Result) -> None:
        import numpy
        import pyarrow
        import pyarrow.compute

        self._result, self._numpy, self._arrow = result, numpy, pyarrow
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

    def named(self, inside: bool) -> Iterator[bytes]:
        vertices = (self._array(self._result.inside) == inside).nonzero()[0]
        vertices = self._result.graph.in_file_order(vertices)
        for first in range(0, len(vertices), _ROWS_PER_PIECE):
            yield self._join('"', self._named(vertices[first : first + _ROWS_PER_PIECE]), '"')

    def duals(self, share: Share) -> Iterator[bytes]:
        return self._edges(share.duals, '["', '", ', loops=True)

    def cliques(self, share: Share) -> Iterator[bytes]:
        if self._result.clique_bound is None:
            yield from self._edges(share.duals, '[["', '"], ', loops=False)
            return
        sizes, members, values = share.cliques
        offsets, decimals = offsets_of(sizes), self._result.clique_decimals
        for first in range(0, len(values), _ROWS_PER_PIECE):
            spans = self._array(offsets[first : first + _ROWS_PER_PIECE + 1])
            names = self._named(self._array(members[spans[0] : spans[-1]]))
            if isinstance(names, self._arrow.ChunkedArray):
                names = names.combine_chunks()
            lists = self._arrow.ListArray.from_arrays(spans - spans[0], names)
            number = self._spelt(self._array(values[first : first + _ROWS_PER_PIECE]), decimals)
            yield self._join('[["', self._compute.binary_join(lists, '", "'), '"], ', number, "]")

    def _edges(self, duals: Duals, before: str, after: str, loops: bool) -> Iterator[bytes]:
        decimals = self._result.dual_decimals
        for first in range(0, len(duals.values), _ROWS_PER_PIECE):
            piece = [self._array(each[first : first + _ROWS_PER_PIECE]) for each in duals]
            tails, heads, values = piece if loops else (c[piece[0] != piece[1]] for c in piece)
            ends = self._named(tails), '", "', self._named(heads)
            yield self._join(before, *ends, after, self._spelt(values, decimals), "]")

    def _spelt(self, units: Any, decimals: int) -> Any:
        arrow, compute = self._arrow, self._compute
        if units.itemsize == WIDE_BYTES:  # Arrow lays its decimals out just so.
            cells = [None, arrow.py_buffer(units)]
            units = arrow.Array.from_buffers(arrow.decimal128(38), len(units), cells)
        text = arrow.array(units).cast("string")
        if not decimals:
            return text
        padded = compute.ascii_lpad(text, decimals + 1, "0")
        pointed = compute.binary_replace_slice(padded, -decimals, -decimals, ".")
        return compute.ascii_rtrim(compute.ascii_rtrim(pointed, "0"), ".")

    def _named(self, vertices: Any) -> Any:
        return self._names.take(vertices).cast("string")

    def _array(self, values: Any) -> Any:
        if isinstance(values, Wide | list):
            cells = values if isinstance(values, Wide) else Wide.of(values)
            return self._numpy.frombuffer(cells.data, f"V{WIDE_BYTES}")
        return self._numpy.asarray(values)

    def _join(self, *parts: Any) -> bytes:
        rows = self._compute.binary_join_element_wise(*parts, "")
        if isinstance(rows, self._arrow.ChunkedArray):
            rows = rows.combine_chunks()
        piece = self._arrow.ListArray.from_arrays([0, len(rows)], rows)
        return bytes(self._compute.binary_join(piece, ", ")[0].as_buffer())
