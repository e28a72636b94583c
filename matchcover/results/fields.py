"""The fields of a result file as typed values. Each raises `VerificationError` if it isn't one."""

import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from matchcover.base.columns import Column, cell_for, column
from matchcover.base.errors import VerificationError
from matchcover.base.exact import Exact, decimals_of, simplified
from matchcover.base.text import quoted
from matchcover.graphs.source import GraphSource

Fields = dict[str, Any]

MAX_DIGITS = 1400  # Far past any weight, and short of what would stall exact arithmetic.
_FINEST = 10**MAX_DIGITS
_JSON_KINDS = {
    dict: "an object",
    list: "a list",
    str: "a string",
    int: "a whole number",
    bool: "true or false",
}


def field(fields: Fields, name: str, kind: type, default: object = None) -> Any:
    value = fields.get(name, default)
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is int):
        raise VerificationError(f"'{name}' is missing, or is not {_JSON_KINDS[kind]}")
    return value


def rows(fields: Fields, name: str, length: int) -> list[list[Any]]:
    listed: list[Any] = field(fields, name, list)
    for at, row in enumerate(listed, 1):
        if not isinstance(row, list | tuple) or len(row) != length:
            raise VerificationError(f"entry {at} of '{name}' is not a list of {length} items")
    return listed


def vertex(name: object, graph: GraphSource) -> int:
    if not isinstance(name, str) or name not in graph.numbers:
        raise VerificationError(f"the graph has no vertex {quoted(str(name))} (names are strings)")
    return graph.numbers[name]


def vertices(fields: Fields, name: str, graph: GraphSource, default: object = None) -> set[int]:
    found = set[int]()
    for each in field(fields, name, list, default):
        if (v := vertex(each, graph)) in found:
            raise VerificationError(f"'{name}' lists vertex {quoted(each)} twice")
        found.add(v)
    return found


def number(value: object, what: str) -> Exact:
    if (found := _number(value)) is None:
        raise VerificationError(f"{what} is missing, or is not a number of a sensible size")
    return found


def amounts(values: Iterable[Any], least: int, what: Callable[[int], str]) -> tuple[Column, int]:
    """Numbers as a column of units, and its decimals beyond `least`. `what` names the n-th."""
    found = [
        each if (each := _number(value)) is not None else number(value, what(at))
        for at, value in enumerate(values)
    ]
    denominators = {each.denominator for each in found}
    decimals = max(least, decimals_of(Fraction(1, math.lcm(*denominators))))
    scale = 10**decimals
    factors = {denominator: scale // denominator for denominator in denominators}
    units = [each.numerator * factors[each.denominator] for each in found]
    return column(units, cell_for(max(map(abs, units), default=0))), decimals - least


def _number(value: object) -> Exact | None:
    if type(value) is int:
        return value if value.bit_length() < 3 * MAX_DIGITS else None
    if isinstance(value, Fraction):
        return value if _FINEST % value.denominator == 0 and abs(value) < _FINEST else None
    if isinstance(value, float | Decimal):
        decimal = Decimal(str(value)) if isinstance(value, float) else value
        digits = len(decimal.as_tuple().digits)
        if decimal.is_finite() and max(digits, abs(decimal.adjusted())) < MAX_DIGITS:
            fraction = Fraction(decimal)
            return simplified(fraction)
    return None


def converted(value: Any, convert: Callable[[Decimal], object], depth: int = 0) -> Any:
    if depth > 20:
        raise VerificationError("the result is nested too deeply")
    if isinstance(value, dict):
        return {key: converted(item, convert, depth + 1) for key, item in value.items()}
    if isinstance(value, list):
        return [converted(item, convert, depth + 1) for item in value]
    return convert(value) if isinstance(value, Decimal) else value
