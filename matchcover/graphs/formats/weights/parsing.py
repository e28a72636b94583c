"""Vertex weights: from their spelling to a column of exactly scaled integers."""

import re
from array import array

from matchcover.base.columns import Column, column, zeros
from matchcover.base.errors import InputError
from matchcover.base.kernels import kernel, sized
from matchcover.base.text import quoted
from matchcover.graphs.graph import Graph

MAX_DIGITS = 100
"""Weights go up to 10^MAX_DIGITS, with as many decimals. Else 1e999999999 would fill memory."""
MISSING = -1
WHOLE_BELOW = 1 << 62
"""Weights from here up are kept as Python integers, so that the sum of two still fits 64 bits."""

_IN_OTHER = -2
_NUMBER = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?)0*(\d+))?", re.ASCII)
_LONGEST_SPELLING = 1000  # Room for any weight with padding, and within what `int` converts.


def is_number(text: str) -> bool:
    return len(text) <= _LONGEST_SPELLING and _NUMBER.fullmatch(text) is not None


def parse_weight(text: str) -> tuple[int, int]:
    """(units, decimals), for the value units / 10^decimals. `ValueError` says what is wrong."""
    if len(text) < 19 and text.isdigit() and text.isascii():
        return int(text), 0
    if len(text) > _LONGEST_SPELLING:
        raise ValueError(f"is past the limit of 10^{MAX_DIGITS} and {MAX_DIGITS} decimals")
    if not (parts := _NUMBER.fullmatch(text.strip())):
        raise ValueError("is not a finite number")
    sign, whole, fraction, exponent_sign, exponent = parts.groups("")
    digits = (whole + fraction).lstrip("0")
    if not (significant := digits.rstrip("0")):
        return 0, 0
    if sign == "-":
        raise ValueError("is negative")
    power = int(exponent_sign + (exponent or "0")) - len(fraction) + len(digits) - len(significant)
    if power < -MAX_DIGITS:
        raise ValueError(f"has more decimals than the limit of {MAX_DIGITS}")
    if len(significant) + power > MAX_DIGITS + (significant == "1"):
        raise ValueError(f"is past the limit of 10^{MAX_DIGITS}")
    return int(significant) * 10 ** max(power, 0), max(-power, 0)


class Weights:
    """The weights that a file has given so far, by vertex number."""

    def __init__(self, decimals: int = 0) -> None:
        self._decimals = decimals  # Only for a column that is filled at once, and not by `put`.
        self.whole = array("q")  # Negative where the weight is missing, or is kept apart.
        self._other: dict[int, tuple[int, int]] = {}
        self._wide: list[int] = []

    @classmethod
    def of(cls, units: list[int], decimals: int) -> "Weights":
        """For every vertex, of any size."""
        weights = cls(decimals)
        weights.whole, weights._wide = array("q", [_IN_OTHER]) * len(units), units
        return weights

    def reserve(self, count: int) -> None:
        if count > len(self.whole):
            self.whole.extend(array("q", [MISSING]) * (count - len(self.whole)))

    def put(self, v: int, name: str, text: str) -> None:
        """Raises `InputError`, with cause and remedy, unless `text` is a weight for `v`."""
        try:
            units, decimals = value = parse_weight(text)
        except ValueError as error:
            raise InputError(
                f"the weight {quoted(text)} of vertex {quoted(name)} {error}; "
                "give a number of zero or more, such as 5, 2.5 or 1e3"
            ) from None
        self.reserve(v + 1)
        if self.whole[v] != MISSING and self._other.get(v, (self.whole[v], 0)) != value:
            raise InputError(f"vertex {quoted(name)} has two different weights; keep one")
        if decimals or units >= WHOLE_BELOW:
            self._other[v], units = value, _IN_OTHER
        self.whole[v] = units

    def missing(self, count: int) -> tuple[int, int]:
        """How many of `count` vertices have no weight, and the first of them."""
        self.reserve(count)
        lacking = self.whole.count(MISSING)
        return lacking, self.whole.index(MISSING) if lacking else 0

    def scaled(self) -> tuple[Column, int]:
        """All weights in units of 10^-decimals, and those decimals."""
        if self._wide:
            return weight_column(self._wide), self._decimals
        if not self._other:
            return memoryview(self.whole), self._decimals
        decimals = max(places for _, places in self._other.values())
        scale = 10**decimals
        units = [weight * scale for weight in self.whole]
        for v, (value, places) in self._other.items():
            units[v] = value * 10 ** (decimals - places)
        return weight_column(units), decimals


def weight_column(units: list[int]) -> Column:
    return units if max(units, default=0) >= WHOLE_BELOW else column(units, "q")


def by_rule(graph: Graph, rule: str) -> Column:
    """The weights that a --weight-rule gives the vertices of `graph`."""
    weights = zeros(graph.vertex_count, "q")
    if rule == "degree":
        sized(_degrees, graph.size)(graph.offsets, weights)
    else:
        sized(_cycle, graph.size)(200 if rule == "mod200" else 1, weights)
    return weights


@kernel
def _degrees(offsets: Column, weights: Column) -> None:
    for v in range(len(weights)):
        weights[v] = offsets[v + 1] - offsets[v]


@kernel
def _cycle(period: int, weights: Column) -> None:
    for v in range(len(weights)):
        weights[v] = (v + 1) % period + 1
