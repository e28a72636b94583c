"""Python's own meaning for some operators. These are translated as any kernel is."""

from matchcover.base.wide import low_word


def checked(at: int, length: int) -> int:
    if not 0 <= at < length:
        raise IndexError("index out of bounds")
    return at


def clamped(at: int, length: int) -> int:
    """One end of a slice."""
    return max(at + length, 0) if at < 0 else min(at, length)


def range_length(start: int, stop: int, step: int) -> int:
    if step == 0:
        raise ValueError("range() arg 3 must not be zero")
    return max(-((start - stop) // step), 0)


def power(base: int, exponent: int) -> int:
    if exponent < 0:
        raise ValueError("a negative power is no integer")
    result = 1
    for _ in range(exponent):
        result *= base
    return result


def floor_divide(a: int, b: int) -> int:
    if b <= 0:
        if b == 0:
            raise ZeroDivisionError("integer division or modulo by zero")
        a, b = -a, -b
    sign = -(a < 0)  # For a negative a, a // b is ~(~a // b).
    return divide(a ^ sign, b) ^ sign


def divide(a: int, b: int) -> int:
    """Neither is negative. For words the processor's own division takes the place of this.

    Each turn divides the leading bits, errs low, and settles about 31 bits of the quotient.
    """
    if (a | b) >> 63 == 0:
        return divide(low_word(a), low_word(b))
    cut = max(b.bit_length() - 32, 0)
    divisor, quotient = low_word(b >> cut) + (cut > 0), 0
    while a >= b:
        shift = max(a.bit_length() - 63, cut)
        part = max(divide(low_word(a >> shift), divisor) << shift - cut, 1)
        quotient, a = quotient + part, a - part * b
    return quotient
