"""Reads a result file back and checks it, trusting nothing in it."""

import json
from collections.abc import Callable
from decimal import Decimal, DecimalException
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..nodes import rules
from ..nodes.columns import cell_for, column, zeros
from ..nodes.errors import InputError, VerificationError
from ..nodes.text import printable, quoted
from .certificate import check
from .exact import Exact, decimals_of
from .graph import Graph
from .result import Duals, Result
from .resultwriter import FORMAT

_MAX_DIGITS = 1400  # Far past any weight, and short of what would stall exact arithmetic.
_JSON_KINDS = {dict: "an object", list: "a list", str: "a string", int: "a whole number"}
_RATIO_TOLERANCE = 1e-9  # `ratio_bound` is the one claim that went through a float.


def read(path: Path, graph: Graph) -> Result:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return parse(data, graph, str(path))


def parse(data: bytes, graph: Graph, source: str) -> Result:
    """Raises `InputError` if this is no result, and `VerificationError` if it is a false one."""
    try:
        fields = json.loads(data, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: not a result file ({error.msg}); "
            "give one written by --output FILE.json"
        ) from None
    except UnicodeError:
        raise InputError(f"{source}: not UTF-8 text; give a file that --output wrote") from None
    except (ValueError, RecursionError, DecimalException) as error:
        raise InputError(f"{source}: not a result file ({printable(str(error)[:200])})") from None
    return from_fields(fields, graph, source)


def from_fields(fields: Any, graph: Graph, source: str) -> Result:
    if not isinstance(fields, dict) or type(fields.get("format")) is not int:
        raise InputError(f"{source}: not a result file; give one written by --output FILE.json")
    if fields["format"] != FORMAT:
        raise InputError(
            f"{source}: result format {quoted(str(fields['format']))} is unknown to this "
            f"matchcover, which reads format {FORMAT}"
        )
    if "duals" not in fields:
        raise VerificationError(
            f"{source} has no duals, so it proves no bound; write it with --output, not --json"
        )
    _check_counts(_field(fields, "graph", dict, {}), graph)
    algorithm = _field(fields, "algorithm", str)
    if algorithm not in rules.ALGORITHMS:
        raise VerificationError(f"unknown algorithm {quoted(algorithm)}")
    inside = zeros(graph.vertex_count, "B")
    for name in _field(fields, "cover", list):
        if inside[v := _vertex(name, graph)]:
            raise VerificationError(f"the cover lists vertex {quoted(name)} twice")
        inside[v] = 1
    pairs = _rows(fields, "matching", 2) if "matching" in fields else None
    result = Result(
        graph,
        algorithm,
        _field(fields, "refine", str, "off"),
        _field(fields, "seed", int, 0),
        inside,
        _number(fields.get("weight"), "the weight"),
        _number(fields.get("lower_bound"), "the lower bound"),
        _duals(_rows(fields, "duals", 3), graph),
        lost=sorted({_vertex(name, graph) for name in _field(fields, "lost", list, [])}),
        epsilon=_number(fields.get("epsilon"), "epsilon") if algorithm == "kvy" else None,
        matching=None
        if pairs is None
        else [(_vertex(v, graph), _vertex(u, graph)) for v, u in pairs],
        stats=_stats(_field(fields, "stats", dict, {})),
        trace=_converted(_field(fields, "trace", dict), float) if "trace" in fields else None,
    )
    check(result)
    _check_conclusions(fields, result)
    return result


def _check_conclusions(fields: dict[str, Any], result: Result) -> None:
    """Check what a file concludes from its other fields, once those are known to be true."""
    if fields.get("status") != result.status:
        raise VerificationError(f"with {len(result.lost)} lost, the status must be {result.status}")
    if fields.get("optimal") and not result.optimal:
        raise VerificationError("the result says that it is optimal, but the bound doesn't show it")
    if fields.get("ratio_bound") is not None:
        claimed, ratio = _number(fields["ratio_bound"], "ratio_bound"), result.ratio_bound
        if ratio is None or claimed < ratio * (1 - _RATIO_TOLERANCE):
            raise VerificationError(
                f"ratio_bound is {fields['ratio_bound']}, but {ratio} is proven"
            )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Another reader might take the first of two values, where this one had checked the last."""
    fields = dict(pairs)
    if len(fields) != len(pairs):
        raise ValueError("a key is repeated")
    return fields


def _field(fields: dict[str, Any], name: str, kind: type, default: object = None) -> Any:
    if not isinstance(value := fields.get(name, default), kind):
        raise VerificationError(f"'{name}' is missing, or is not {_JSON_KINDS[kind]}")
    return value


def _rows(fields: dict[str, Any], name: str, length: int) -> list[list[Any]]:
    rows: list[Any] = _field(fields, name, list)
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list | tuple) or len(row) != length:
            raise VerificationError(f"entry {number} of '{name}' is not a list of {length} items")
    return rows


def _check_counts(counts: dict[str, Any], graph: Graph) -> None:
    true = {
        "vertices": graph.vertex_count,
        "edges": graph.edge_count,
        "self_loops": graph.loop_count,
    }
    for name, count in true.items():
        if counts.get(name, count) != count:
            raise VerificationError(
                f"the result is for a graph with {printable(str(counts[name])[:30])} {name}, "
                f"and this one has {count}"
            )


def _vertex(name: object, graph: Graph) -> int:
    if not isinstance(name, str) or name not in graph.numbers:
        raise VerificationError(f"the graph has no vertex {quoted(str(name))} (names are strings)")
    return graph.numbers[name]


def _number(value: object, what: str) -> Exact:
    if type(value) is int and value.bit_length() < 3 * _MAX_DIGITS:
        return value
    if isinstance(value, Fraction) and 10**_MAX_DIGITS % value.denominator == 0:
        return value
    if isinstance(value, float | Decimal):
        decimal = Decimal(str(value))
        digits = len(decimal.as_tuple().digits)
        if decimal.is_finite() and max(digits, abs(decimal.adjusted())) < _MAX_DIGITS:
            fraction = Fraction(decimal)
            return fraction.numerator if fraction.denominator == 1 else fraction
    raise VerificationError(f"{what} is missing, or is not a number of a sensible size")


def _duals(rows: list[list[Any]], graph: Graph) -> Duals:
    tails = column((_vertex(row[0], graph) for row in rows), "i")
    heads = column((_vertex(row[1], graph) for row in rows), "i")
    amounts = [
        amount
        if type(amount) is int and amount.bit_length() < 64
        else _number(amount, f"the dual of the edge {quoted(tail)} - {quoted(head)}")
        for tail, head, amount in rows
    ]
    denominators = {amount.denominator for amount in amounts}
    decimals = max(graph.decimals, 0, *(decimals_of(Fraction(1, d)) for d in denominators))
    scale = 10**decimals
    values = [amount.numerator * scale // amount.denominator for amount in amounts]
    return Duals(tails, heads, column(values, cell_for(max(map(abs, values), default=0))), decimals)


def _stats(stats: dict[str, Any]) -> dict[str, Any]:
    exact: dict[str, Any] = _converted(stats, lambda value: _number(value, "a statistic"))
    if isinstance(stats.get("seconds"), Decimal):
        exact["seconds"] = float(stats["seconds"])
    return exact


def _converted(value: Any, convert: Callable[[Decimal], object], depth: int = 0) -> Any:
    if depth > 20:
        raise VerificationError("the result is nested too deeply")
    if isinstance(value, dict):
        return {key: _converted(item, convert, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        return [_converted(item, convert, depth + 1) for item in value]
    return convert(value) if isinstance(value, Decimal) else value
