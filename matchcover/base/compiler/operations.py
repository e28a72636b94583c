"""Python's operations on integers and sequences, as instructions.

An integer is a 64-bit word, which wraps. A kernel that is given a `Wide` column computes in `bits`
instead, and keeps a word only for what is sure to be small: lengths, indices, cells of up to 32
bits, and their sums.
"""

import ast
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Protocol

from matchcover.base.compiler import prelude
from matchcover.base.compiler.kinds import (
    BOOL,
    RANGE,
    WORD,
    WORD_BITS,
    Cells,
    Group,
    Integer,
    Kind,
    UnsupportedError,
    types_of,
)
from matchcover.base.compiler.writer import Value, Writer, grouped

_SMALL_BITS = 32
_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_BITWISE = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_SHIFTS = {ast.LShift: "shl", ast.RShift: "ashr"}
_COMPARISONS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "slt", ast.LtE: "sle"}
_COMPARISONS |= {ast.Gt: "sgt", ast.GtE: "sge"}


class Translation(NamedTuple):
    """A function, for one list of kinds. Besides those it takes `%error`, where it may leave the
    address of an exception's text."""

    name: str
    returns: Kind
    may_fail: bool
    size: int  # The instructions that a call adds to its caller.


class Scope(Protocol):
    """What a function needs of the program that it is in."""

    checks_bounds: bool

    def function(self, function: Any, arguments: tuple[Kind, ...], bits: int) -> Translation: ...

    def constant(self, definition: str) -> str: ...

    def intrinsic(self, returns: str, name: str, parameters: str) -> str: ...


class Operations(Writer):
    def __init__(self, scope: Scope, bits: int, kinds: dict[Hashable, Kind]) -> None:
        super().__init__(kinds)
        self.scope, self.bits, self.may_fail = scope, bits, False
        self.inlined = 0

    def number(self, value: int) -> Value:
        if value.bit_length() >= self.bits:
            raise UnsupportedError(f"{value} is too wide")
        bits = WORD_BITS if value.bit_length() <= _SMALL_BITS else self.bits
        return Value(BOOL if isinstance(value, bool) else Integer(bits), (str(int(value)),))

    def word(self, value: Value) -> Value:
        return self.resized(value, WORD_BITS)

    def alike(self, *values: Value, least: int = WORD_BITS) -> list[Value]:
        bits = max(least, *(each.bits for each in values))
        return [self.resized(each, bits) for each in values]

    def binary(self, operator: type[ast.operator], left: Value, right: Value) -> Value:
        if operator in (ast.FloorDiv, ast.Mod):
            return self.divided(left, right)[operator is ast.Mod]
        if operator is ast.Pow:
            return self.call(prelude.power, [left, self.word(right)])
        if operator in _BITWISE:
            left, right = self.alike(left, right, least=1)
            return self.integer(left.bits, f"{_BITWISE[operator]} {left}, {right.parts[0]}")
        may_grow = operator in (ast.Mult, ast.LShift)
        left, right = self.alike(left, right, least=self.bits if may_grow else WORD_BITS)
        if operator in _SHIFTS:  # LLVM gives no meaning to a shift by the width or more.
            right = self.extreme("umin", right, self.number(left.bits - 1))
        if (instruction := _ARITHMETIC.get(operator) or _SHIFTS.get(operator)) is None:
            raise UnsupportedError("only integers are compiled; divide with //, not /")
        return self.integer(left.bits, f"{instruction} {left}, {right.parts[0]}")

    def divided(self, left: Value, right: Value) -> tuple[Value, Value]:
        """As `divmod`. LLVM drops whichever goes unused."""
        if (divisor := right.constant or 0) > 0 and divisor.bit_count() == 1:
            quotient = self.binary(ast.RShift, left, self.number(divisor.bit_length() - 1))
            return quotient, self.binary(ast.BitAnd, left, self.number(divisor - 1))
        left, right = self.alike(left, right)
        quotient = self.call(prelude.floor_divide, [left, right], left.bits)
        product = self.let(f"mul {quotient}, {right.parts[0]}")
        return quotient, self.integer(left.bits, f"sub {left}, {product}")

    def compare(self, operator: type[ast.cmpop], left: Value, right: Value) -> Value:
        if operator in (ast.In, ast.NotIn):
            found = self.number(operator is ast.NotIn)
            for member in right.members():
                is_it = self.compare(ast.Eq, left, member)
                found = self.select(is_it, self.number(operator is ast.In), found)
            return found
        if operator not in _COMPARISONS:
            raise UnsupportedError("`is` is not compiled")
        if isinstance(left.kind, Group):  # The first pair that differs decides, or else the last.
            *pairs, last = zip(left.members(), right.members(), strict=True)
            found = self.compare(operator, *last)
            for pair in reversed(pairs):
                differ = self.compare(ast.NotEq, *pair)
                found = self.select(differ, self.compare(operator, *pair), found)
            return found
        left, right = self.alike(left, right)
        return self.integer(1, f"icmp {_COMPARISONS[operator]} {left}, {right.parts[0]}")

    def select(self, condition: Value, one: Value, other: Value) -> Value:
        one, other = self.alike(one, other, least=1)
        return self.integer(one.bits, f"select {condition}, {one}, {other}")

    def extreme(self, which: str, one: Value, other: Value) -> Value:
        one, other = self.alike(one, other)
        type = f"i{one.bits}"
        name = self.scope.intrinsic(type, f"{which}.{type}", f"{type}, {type}")
        return self.integer(one.bits, f"call {type} {name}({one}, {other})")

    def absolute(self, value: Value) -> Value:
        return self.extreme("smax", value, self.binary(ast.Sub, self.number(0), value))

    def bit_length(self, value: Value) -> Value:
        value = self.absolute(value)
        type = f"i{value.bits}"
        name = self.scope.intrinsic(type, f"ctlz.{type}", f"{type}, i1")
        zeros = self.word(self.integer(value.bits, f"call {type} {name}({value}, i1 0)"))
        return self.binary(ast.Sub, self.number(value.bits), zeros)

    def range(self, *limits: Value) -> Value:
        start, stop, *step = map(self.word, limits if limits[1:] else (self.number(0), *limits))
        if step:
            length = self.call(prelude.range_length, [start, stop, *step], WORD_BITS)
        else:
            length = self.extreme("smax", self.binary(ast.Sub, stop, start), self.number(0))
        return grouped([start, length, *(step or [self.number(1)])], RANGE.names)

    def length(self, sequence: Value) -> Value:
        if isinstance(sequence.kind, Cells) or sequence.kind == RANGE:
            return Value(WORD, sequence.parts[1:2])
        return self.number(len(sequence.members()))

    def index(self, sequence: Value, at: Value) -> Value:
        """`at`, which may count from the end, as `item` and `store` take it."""
        at, length = self.word(at), self.length(sequence)
        if at.constant is None or at.constant < 0:
            from_end = self.integer(WORD_BITS, f"add {at}, {length.parts[0]}")
            at = self.select(self.compare(ast.Lt, at, self.number(0)), from_end, at)
        return self.call(prelude.checked, [at, length]) if self.scope.checks_bounds else at

    def item(self, sequence: Value, at: Value) -> Value:
        kind = sequence.kind
        if kind == RANGE:
            start, _, step = sequence.members()
            offset = self.let(f"mul nsw {at}, {step.parts[0]}")
            return self.integer(WORD_BITS, f"add nsw {start}, {offset}")
        if not isinstance(kind, Cells):
            found, *others = sequence.members()
            for place, member in enumerate(others, 1):
                found = self.select(self.compare(ast.Eq, at, self.number(place)), member, found)
            return found
        address = self._address(sequence, at)
        cell = self.integer(kind.bits, f"load i{kind.bits}, ptr {address}, align 1")
        if kind.is_signed:
            return self.resized(cell, WORD_BITS if kind.bits <= _SMALL_BITS else self.bits)
        return self.integer(WORD_BITS, f"zext {cell} to i64")

    def store(self, column: Value, at: Value, value: Value) -> None:
        if not isinstance(column.kind, Cells) or column.kind.is_readonly:
            raise UnsupportedError("it writes to what can only be read")
        cell = self.resized(value, column.kind.bits)
        self.do(f"store {cell}, ptr {self._address(column, at)}, align 1")

    def slice(self, column: Value, lower: Value | None, upper: Value | None) -> Value:
        length = self.length(column)
        first, end = (
            default if each is None else self.call(prelude.clamped, [self.word(each), length])
            for each, default in ((lower, self.number(0)), (upper, length))
        )
        count = self.extreme("smax", self.binary(ast.Sub, end, first), self.number(0))
        return Value(column.kind, (self._address(column, first), *count.parts))

    def _address(self, column: Value, at: Value) -> str:
        if not isinstance(column.kind, Cells):
            raise UnsupportedError("only a column can be sliced")
        return self.let(f"getelementptr i{column.kind.bits}, ptr {column.parts[0]}, {at}")

    def call(self, function: Callable[..., Any], arguments: list[Value], bits: int = 0) -> Value:
        if function is prelude.divide and max(each.bits for each in arguments) == WORD_BITS:
            return self.integer(WORD_BITS, f"udiv {arguments[0]}, {arguments[1].parts[0]}")
        given = grouped(arguments)
        assert isinstance(given.kind, Group)
        called = self.scope.function(function, given.kind.members, bits or self.bits)
        types = types_of(called.returns)
        operands = ", ".join(filter(None, ["ptr %error", str(given)]))
        result = self.let(f"call {{{', '.join(types)}}} {called.name}({operands})")
        self.inlined += called.size
        if called.may_fail:
            self.may_fail = True
            is_fine = f"icmp eq ptr {self.let('load ptr, ptr %error')}, null"
            self.unless(self.integer(1, is_fine), "exit")
        parts = (f"extractvalue {{{', '.join(types)}}} {result}, {at}" for at in range(len(types)))
        return Value(called.returns, tuple(map(self.let, parts)))
