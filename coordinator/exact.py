"""Numbers that never pass through a float."""

from fractions import Fraction

Exact = int | Fraction
"""An integer where the value is whole, else a fraction that a decimal can spell."""


def exact(units: int, decimals: int) -> Exact:
    """The value of units / 10^decimals."""
    value = Fraction(units, 10**decimals)
    return value.numerator if value.denominator == 1 else value


def spell_units(units: int, decimals: int) -> str:
    """units / 10^decimals in plain decimal notation, without trailing zeros."""
    whole, part = divmod(abs(units), 10**decimals)
    sign = "-" * (units < 0)
    return f"{sign}{whole}.{part:0{decimals}d}".rstrip("0") if part else f"{sign}{whole}"


def decimals_of(value: Exact) -> int:
    """The decimal places that `value` needs. Raises `ValueError` if there is no end to them."""
    for decimals in range(value.denominator.bit_length()):
        if 10**decimals % value.denominator == 0:
            return decimals
    raise ValueError(f"{value} has no finite decimal form")


def spell(value: Exact) -> str:
    decimals = decimals_of(value)
    return spell_units(int(value * 10**decimals), decimals)
