"""The kinds of value that compiled code knows, and how a call's arguments are handed to it."""

import operator
from typing import Any, NamedTuple, TypeAlias

from matchcover.base.wide import WIDE_BYTES, Wide

WORD_BITS, WIDE_BITS = 64, 8 * WIDE_BYTES


class UnsupportedError(Exception):
    """The kernel must run as plain Python. None of it has run yet."""


class Integer(NamedTuple):
    bits: int  # 1 for a bool.


class Cells(NamedTuple):
    """A column: its address and its length."""

    bits: int
    is_signed: bool
    is_readonly: bool


class Group(NamedTuple):
    """A tuple, which is a record if it has `names`. `None` is the empty one."""

    members: tuple["Kind", ...] = ()
    names: tuple[str, ...] = ()


Kind: TypeAlias = Integer | Cells | Group

BOOL, WORD, NOTHING = Integer(1), Integer(WORD_BITS), Group()
RANGE = Group((WORD, WORD, WORD), ("start", "len()", "step"))


class Signature(NamedTuple):
    """A kernel is compiled once for each."""

    arguments: tuple[Kind, ...]
    bits: int  # That its arithmetic needs.


def types_of(kind: Kind) -> list[str]:
    """Every value is held as a flat list of LLVM's scalars."""
    if isinstance(kind, Group):
        return [each for member in kind.members for each in types_of(member)]
    return ["ptr", "i64"] if isinstance(kind, Cells) else [f"i{kind.bits}"]


def joined(one: Kind, other: Kind) -> Kind:
    """The kind that holds values of both."""
    match one, other:
        case Integer(), Integer():
            return max(one, other)
        case Cells(), Cells() if one[:2] == other[:2]:
            return max(one, other)
        case Group(), Group() if (len(one.members), one.names) == (len(other.members), other.names):
            return Group(tuple(map(joined, one.members, other.members)), one.names)
    raise UnsupportedError("one name stands for values of different kinds")


def laid_out(arguments: tuple[Any, ...]) -> tuple[Signature, list[Any]]:
    """Also returns a buffer for each integer and column among the arguments, in order."""
    layout = _Layout()
    try:
        kinds = tuple(map(layout.kind_of, arguments))
    except (TypeError, OverflowError) as error:
        raise UnsupportedError(f"an argument is no column or small integer: {error}") from None
    return Signature(kinds, layout.bits), layout.buffers


class _Layout:
    def __init__(self) -> None:
        self.bits = WORD_BITS
        self.buffers: list[Any] = []

    def kind_of(self, value: Any) -> Kind:
        if isinstance(value, memoryview):
            cells = _BY_FORMAT.get((value.format, value.itemsize, value.readonly))
            if cells is None or value.strides != (value.itemsize,):
                raise UnsupportedError("a column is not a run of integers")
            self.buffers.append(value)
            return cells
        if isinstance(value, tuple):
            return Group(tuple(map(self.kind_of, value)), getattr(value, "_fields", ()))
        if type(value) is Wide:
            self.bits = WIDE_BITS
            self.buffers.append(value.data.cast("q"))  # Its length is a measure of the work.
            return Cells(WIDE_BITS, True, False)
        if value is None:
            return NOTHING
        if isinstance(value, bytes | bytearray):
            return self.kind_of(memoryview(value))
        number = operator.index(value)
        if number.bit_length() >= WORD_BITS:
            self.bits = WIDE_BITS
        self.buffers.append(number.to_bytes(WIDE_BYTES, "little", signed=True))
        return WORD


_BY_FORMAT = {
    (code, size, is_readonly): Cells(8 * size, code.islower(), is_readonly)
    for code, size in zip("bBhHiIlq", (1, 1, 2, 2, 4, 4, 8, 8), strict=True)
    for is_readonly in (False, True)
}
