"""Translates a kernel's expressions."""

import ast
import builtins
import functools
from collections import ChainMap
from collections.abc import Hashable
from types import FunctionType, ModuleType
from typing import Any

from matchcover.base import wide
from matchcover.base.compiler.kinds import (
    RANGE,
    WORD_BITS,
    Cells,
    Group,
    Kind,
    UnsupportedError,
)
from matchcover.base.compiler.operations import Operations, Scope
from matchcover.base.compiler.writer import Value, grouped

_VARIES = object()


class Expressions(Operations):
    """Whatever a name outside the function stands for is taken as constant."""

    def __init__(
        self, function: FunctionType, scope: Scope, bits: int, kinds: dict[Hashable, Kind]
    ) -> None:
        super().__init__(scope, bits, kinds)
        code, cells = function.__code__, function.__closure__ or ()
        self.fixed: dict[str, Value] = {}  # The parameters that nothing is assigned to.
        self._names = ChainMap(
            dict.fromkeys(code.co_varnames + code.co_cellvars, _VARIES),
            {name: cell.cell_contents for name, cell in zip(code.co_freevars, cells, strict=True)},
            function.__globals__,
            vars(builtins),
        )

    def known(self, node: ast.expr) -> Any:
        """The object that a name stands for, perhaps in a module, unless only a run can tell."""
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._names.get(name, _VARIES)
            case ast.Attribute(owner, name) if isinstance(module := self.known(owner), ModuleType):
                return getattr(module, name, _VARIES)
        return _VARIES

    def value(self, node: ast.expr) -> Value:
        if (known := self.known(node)) is not _VARIES:
            return self._constant(known)
        match node:
            case ast.Name(name):
                return self.fixed.get(name) or self.read(name)
            case ast.Subscript(owner, at):
                return self._subscript(self.value(owner), at)
            case ast.Attribute(owner, name):
                record = self.value(owner)
                if isinstance(record.kind, Group) and name in record.kind.names:
                    return record.members()[record.kind.names.index(name)]
            case ast.BinOp(left, operator, right):
                return self.binary(type(operator), self.value(left), self.value(right))
            case ast.UnaryOp(operator, operand):
                return self._unary(operator, self.value(operand))
            case ast.Compare(left, operators, rights):
                return self._chain(node, self.value(left), operators, rights)
            case ast.BoolOp(operator, operands):
                return self._first_to_decide(node, operator, operands)
            case ast.IfExp(test, one, other):
                self.branch(
                    self.value(test),
                    lambda: self.assign(node, self.value(one)),
                    lambda: self.assign(node, self.value(other)),
                )
                return self.read(node)
            case ast.Tuple(members):
                return grouped(map(self.value, members))
            case ast.NamedExpr(ast.Name(name), given):
                self.assign(name, self.value(given))
                return self.read(name)
            case ast.Call(ast.Attribute(owner, "bit_length"), [], []):
                return self.bit_length(self.value(owner))
            case ast.Call(callee, given, keywords):
                arguments = list(map(self.value, given))
                named = {str(each.arg): self.value(each.value) for each in keywords}
                if (result := self._call(self.known(callee), arguments, named)) is not None:
                    return result
        raise UnsupportedError(f"`{ast.unparse(node)}` is not compiled")

    def _constant(self, value: object) -> Value:
        if isinstance(value, int):
            return self.number(value)
        if value is None or isinstance(value, tuple | bytes):
            return grouped(map(self._constant, value or ()), getattr(value, "_fields", ()))
        raise UnsupportedError(f"{value!r:.40} is neither an integer nor a tuple")

    def _subscript(self, sequence: Value, at: ast.expr) -> Value:
        if isinstance(at, ast.Slice):
            if at.step:
                raise UnsupportedError("a slice with a step is not compiled")
            lower, upper = (self.value(each) if each else None for each in (at.lower, at.upper))
            return self.slice(sequence, lower, upper)
        index = self.value(at)
        if isinstance(sequence.kind, Group) and sequence.kind != RANGE:
            members = sequence.members()
            if index.constant is not None and -len(members) <= index.constant < len(members):
                return members[index.constant]
            if all(each.constant is not None for each in members):
                cells = ", ".join(str(self.resized(each, self.bits)) for each in members)
                table = self.scope.constant(f"[{len(members)} x i{self.bits}] [{cells}]")
                sequence = Value(Cells(self.bits, True, True), (table, str(len(members))))
        return self.item(sequence, self.index(sequence, index))

    def _unary(self, operator: ast.unaryop, value: Value) -> Value:
        match operator:
            case ast.Not():
                return self.compare(ast.Eq, value, self.number(0))
            case ast.USub() if value.constant is not None:
                return self.number(-value.constant)
            case ast.USub():
                return self.binary(ast.Sub, self.number(0), value)
        return self.binary(ast.BitXor, value, self.number(-isinstance(operator, ast.Invert)))

    def _chain(
        self, node: ast.expr, left: Value, operators: list[ast.cmpop], rights: list[ast.expr]
    ) -> Value:
        if len(operators) == 1:
            return self.compare(type(operators[0]), left, self.value(rights[0]))
        (end,) = self.labels(1)
        for operator, each in zip(operators, rights, strict=True):
            holds = self.compare(type(operator), left, left := self.value(each))
            self.assign(node, holds)
            self.unless(holds, end)
        self.begin(end)
        return self.read(node)

    def _first_to_decide(
        self, node: ast.expr, operator: ast.boolop, operands: list[ast.expr]
    ) -> Value:
        (end,) = self.labels(1)
        for each in operands:
            self.assign(node, value := self.value(each))
            if each is not operands[-1]:
                is_and = isinstance(operator, ast.And)
                self.unless(value if is_and else self._unary(ast.Not(), value), end)
        self.begin(end)
        return self.read(node)

    def _call(self, callee: Any, given: list[Value], named: dict[str, Value]) -> Value | None:
        if isinstance(callee, type) and (names := getattr(callee, "_fields", None)):
            return grouped(self._bound(names, callee.__new__.__defaults__, given, named), names)
        if callee is wide.low_word:
            return self.word(*given)
        if callee is wide.multiply_divide and self.bits > WORD_BITS:
            return self.resized(self.call(callee, given, 2 * self.bits), self.bits)
        if isinstance(callee, FunctionType):
            names = callee.__code__.co_varnames[: callee.__code__.co_argcount]
            return self.call(callee, self._bound(names, callee.__defaults__, given, named))
        match callee, given, bool(named):
            case builtins.len, [sequence], False:
                return self.length(sequence)
            case builtins.range, [_] | [_, _] | [_, _, _], False:
                return self.range(*given)
            case builtins.min | builtins.max, [_, _, *_], False:
                return functools.reduce(
                    functools.partial(self.extreme, f"s{callee.__name__}"), given
                )
            case builtins.abs, [value], False:
                return self.absolute(value)
            case builtins.int, [value], False:
                return self.alike(value)[0]
            case builtins.bool, [value], False:
                return self.truth(value)
            case builtins.divmod, [left, right], False:
                return grouped(self.divided(left, right))
        return None

    def _bound(
        self,
        names: tuple[str, ...],
        defaults: tuple[object, ...] | None,
        given: list[Value],
        named: dict[str, Value],
    ) -> list[Value]:
        """A value for each of `names`."""
        rest = names[len(given) :]
        last = zip(reversed(rest), map(self._constant, reversed(defaults or ())), strict=False)
        found = dict(last) | named
        if len(given) > len(names) or found.keys() != set(rest):
            raise UnsupportedError(f"a call's arguments don't match ({', '.join(names)})")
        return given + [found[name] for name in rest]
