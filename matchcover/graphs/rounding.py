"""Integers in the proportions of any real weights, for callers who want a cover and no proof."""

import contextlib
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.tables.frames import is_missing
from matchcover.graphs.formats.weights.parsing import MAX_DIGITS, Weights
from matchcover.graphs.formats.weights.weight_objects import exactly, whole

_FEW = 1000  # Up to here, integers too wide for compiled code cost little.
_LEAST_UNITS = 1 << 12  # For the lightest weight, which is then off by 1 in 8,000 at most.
_USUAL_UNITS = 1 << 30  # For the heaviest, where the range allows: nine digits of precision.
_GAP = 1 << 10  # The most that a weight keeps, as a multiple of all the lighter ones together.


def in_proportion(values: Sequence[Any], draft: Draft) -> Weights:
    """Negative counts as 0, and infinite or NaN as above all else."""
    if weights := whole(values):
        return weights
    names = draft.names
    if len(values) <= _FEW:
        with contextlib.suppress(InputError):
            return exactly(values, names)
    elif units := _scaled_floats(values):
        return exactly(units, names)
    ratios = [_ratio(value, name) for value, name in zip(values, names, strict=True)]
    ratios = [ratio and max(ratio, Fraction(0)) for ratio in ratios]
    scale = _scale(Counter(ratios))
    return exactly([scale[ratio] for ratio in ratios], names)


def with_negative_inside(values: Sequence[Any], draft: Draft) -> Weights:
    """As `in_proportion`, and a self-loop keeps each negative vertex out of the independent set."""
    weights = in_proportion(values, draft)
    for v, units in enumerate(weights.whole):
        if not units and is_negative(values[v], draft.names[v]):
            draft.graph.looped[v] = 1
    return weights


def is_negative(value: Any, name: str) -> bool:
    if isinstance(value, int | float):
        return value < 0
    return not is_missing(value) and (_ratio(value, name) or 0) < 0


def _scaled_floats(values: Sequence[Any]) -> list[int] | None:
    """The quick way, for finite weights that differ by a factor of about 10^9 at most."""
    try:
        floats = list(map(float, values))
        least, most = min(filter(None, floats)), max(floats)
        if least < 0 or most / least > _USUAL_UNITS:
            return None
        factor = max(_USUAL_UNITS / most, _LEAST_UNITS / least)
        return [round(value * factor) for value in floats]
    except (TypeError, ValueError, OverflowError):
        return None


def _ratio(value: Any, name: str) -> Fraction | None:
    """None stands for infinity, and -1 for minus infinity."""
    try:
        return Fraction(value)
    except (TypeError, ValueError, OverflowError):
        try:
            number = float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"the weight {quoted(repr(value))} of vertex {quoted(name)} is not a number"
            ) from None
    return Fraction(-1 if number == -math.inf else number) if number < math.inf else None


def _scale(counts: Counter[Fraction | None]) -> dict[Fraction | None, int]:
    """An integer for each weight. One far above the sum of all lighter ones is lowered to `_GAP`
    times that sum, which keeps the integers short and still makes it the last resort."""
    finite = sorted(ratio for ratio in counts if ratio)
    scale: dict[Fraction | None, int] = {Fraction(0): 0}
    first = _USUAL_UNITS if counts.total() <= _FEW else _LEAST_UNITS
    factor, lighter = first / finite[0] if finite else Fraction(1), 0
    for ratio in finite:
        if lighter and ratio * factor > _GAP * lighter:
            factor = _GAP * lighter / ratio
        scale[ratio] = round(ratio * factor)
        lighter += counts[ratio] * scale[ratio]
    scale[None] = 2 * lighter + 1  # So a cover within twice the least avoids it if any does.
    excess = scale[None] // 10**MAX_DIGITS + 1
    return {ratio: -(-units // excess) for ratio, units in scale.items()}
