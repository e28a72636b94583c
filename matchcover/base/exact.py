"""Numbers that never pass through a float."""

import math
from fractions import Fraction

from matchcover.base.errors import InputError
from matchcover.base.text import quoted

Exact = int | Fraction
"""An integer where the value is whole, else a fraction that a decimal can spell."""


def exact(units: int, decimals: int) -> Exact:
    """The value of units / 10^decimals."""
    return simplified(Fraction(units, 10**decimals))


def simplified(value: Exact) -> Exact:
    """An `int`, if the value is whole."""
    return value.numerator if value.denominator == 1 else value


def spell_units(units: int, decimals: int) -> str:
    """units / 10^decimals in plain decimal notation, without trailing zeros."""
    whole, part = divmod(abs(units), 10**decimals)
    sign = "-" * (units < 0)
    return f"{sign}{whole}.{part:0{decimals}d}".rstrip("0") if part else f"{sign}{whole}"


def decimals_of(value: Exact) -> int:
    """The decimal places that `value` needs. Raises `ValueError` if there is no end to them."""
    twos = (value.denominator & -value.denominator).bit_length() - 1
    fives = round(math.log(value.denominator >> twos, 5))
    if 5**fives << twos != value.denominator:
        raise ValueError(f"{value} has no finite decimal form")
    return max(twos, fives)


def spell(value: Exact) -> str:
    decimals = decimals_of(value)
    return spell_units(int(value * 10**decimals), decimals)


def parse_exact(text: str, what: str) -> Fraction:
    """An option's value, such as 0.1, 1e-3 or 1/3."""
    try:
        if len(text.lower().partition("e")[2]) > len("-1000"):
            raise ValueError("an exponent that would take minutes to spell out")
        return Fraction(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{what} must be a number such as 0.1, not {quoted(text)}") from None
