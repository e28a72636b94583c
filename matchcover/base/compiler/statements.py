"""Translates a kernel's statements, and so the whole function."""

import ast
import builtins
import functools
from collections.abc import Callable, Hashable
from types import FunctionType

from matchcover.base.compiler import source
from matchcover.base.compiler.expressions import Expressions
from matchcover.base.compiler.kinds import (
    NOTHING,
    WORD_BITS,
    Group,
    Kind,
    UnsupportedError,
    types_of,
)
from matchcover.base.compiler.operations import Scope, Translation
from matchcover.base.compiler.writer import Value, grouped

_RESULT = "the result"
_MOST_INLINED = 2_000  # Instructions. Copies of a longer function only take time to compile.


def translate(
    function: FunctionType, name: str, arguments: tuple[Kind, ...], bits: int, scope: Scope
) -> tuple[Translation, str]:
    """Also returns its definition."""
    tree, types = source.syntax(function), types_of(Group(arguments))
    given = Value(Group(arguments), tuple(f"%a{at}" for at in range(len(types))))
    kinds: dict[Hashable, Kind] = {}
    while True:
        written = _Statements(function, scope, bits, kinds)
        written.function(tree, given.members())
        if not written.has_widened:
            break
    returns = kinds.get(_RESULT, NOTHING)
    parameters = ", ".join(filter(None, ["ptr %error", str(given)]))
    head = f"define internal {{{', '.join(types_of(returns))}}} {name}({parameters})"
    body = written.body()
    size = body.count("\n") + written.inlined
    if size > _MOST_INLINED:
        return Translation(name, returns, written.may_fail, 0), f"{head} {body}"
    return Translation(name, returns, written.may_fail, size), f"{head} alwaysinline {body}"


class _Statements(Expressions):
    _loop: tuple[str, str] = ("", "")  # Where `continue` and `break` lead.

    def function(self, tree: ast.FunctionDef, given: list[Value]) -> None:
        names = [each.arg for each in tree.args.posonlyargs + tree.args.args]
        if len(names) != len(given):
            raise UnsupportedError(f"{tree.name} takes {len(names)} arguments, not {len(given)}")
        assigned = _assigned_in(tree)
        for name, value in zip(names, given, strict=True):
            if name in assigned:
                self.assign(name, value)
            else:
                self.fixed[name] = value
        self._block(tree.body)
        if not _never_ends(tree.body):
            self.assign(_RESULT, grouped([]))
        self.begin("exit")
        result = self.read(_RESULT) if _RESULT in self.kinds else grouped([])
        types = types_of(result.kind)
        type, packed = f"{{{', '.join(types)}}}", "zeroinitializer"
        for at, part in enumerate(result.parts):
            packed = self.let(f"insertvalue {type} {packed}, {types[at]} {part}, {at}")
        self.do(f"ret {type} {packed}")

    def _block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._statement(statement)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                pass
            case ast.Expr(value):
                self.value(value)
            case ast.Assign(targets, given):
                found = self.value(given)
                for target in targets:
                    self._store(target, found)
            case ast.AnnAssign(target, _, ast.expr() as given):
                self._store(target, self.value(given))
            case ast.AugAssign(ast.Name(name), operator, given):
                self.assign(name, self.binary(type(operator), self.read(name), self.value(given)))
            case ast.AugAssign(ast.Subscript(owner, index), operator, given):
                column = self.value(owner)
                at = self.index(column, self.value(index))
                found = self.binary(type(operator), self.item(column, at), self.value(given))
                self.store(column, at, found)
            case ast.If(test, body, orelse):
                self.branch(
                    self.value(test), lambda: self._block(body), lambda: self._block(orelse)
                )
            case ast.While(test):
                self._repeat(node, lambda exhausted: self.unless(self.value(test), exhausted))
            case ast.For():
                self._for(node)
            case ast.Continue() | ast.Break():
                self.jump(self._loop[isinstance(node, ast.Break)])
            case ast.Return(given):
                self.assign(_RESULT, grouped([]) if given is None else self.value(given))
                self.jump("exit")
            case ast.Raise(ast.Call(error, [ast.Constant(str(text))], []), None):
                self._raise(self.known(error), text)
            case ast.Assert(test):
                (holds,) = self.labels(1)
                self.unless(self.compare(ast.Eq, self.value(test), self.number(0)), holds)
                self._raise(AssertionError, "")
                self.begin(holds)
            case _:
                raise UnsupportedError(f"`{ast.unparse(node).splitlines()[0]}` is not compiled")

    def _store(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name(name):
                self.assign(name, value)
            case ast.Subscript(owner, at):
                column = self.value(owner)
                self.store(column, self.index(column, self.value(at)), value)
            case ast.Tuple(targets) if len(targets) == len(value.members()):
                for each, member in zip(targets, value.members(), strict=True):
                    self._store(each, member)
            case _:
                raise UnsupportedError(f"assigning to `{ast.unparse(target)}` is not compiled")

    def _repeat(self, loop: ast.While | ast.For, head: Callable[[str], None]) -> None:
        """`head` writes the start of a turn, which jumps to its label if there is none."""
        top, exhausted, end = self.labels(3)
        self.begin(top)
        head(exhausted)
        outer, self._loop = self._loop, (top, end)
        self._block(loop.body)
        self._loop = outer
        self.jump(top)
        self.begin(exhausted)
        self._block(loop.orelse)
        self.begin(end)

    def _for(self, loop: ast.For) -> None:
        length, item = self._sequence(loop.iter)

        def head(exhausted: str) -> None:
            at = self.read(loop)
            self.unless(self.compare(ast.Lt, at, length), exhausted)
            self.assign(loop, self.integer(WORD_BITS, f"add nuw nsw {at}, 1"))
            self._store(loop.target, item(at))

        self.assign(loop, self.number(0))
        self._repeat(loop, head)

    def _sequence(self, node: ast.expr) -> tuple[Value, Callable[[Value], Value]]:
        """The length of what a loop runs over, and what reads its item at a place."""
        if isinstance(node, ast.Call):
            keywords = [each for each in node.keywords if ast.unparse(each) != "strict=False"]
            match None if keywords else self.known(node.func), node.args:
                case builtins.enumerate, [inner]:
                    length, item = self._sequence(inner)
                    return length, lambda at: grouped([at, item(at)])
                case builtins.reversed, [inner]:
                    length, item = self._sequence(inner)
                    last = self.binary(ast.Sub, length, self.number(1))
                    return length, lambda at: item(self.binary(ast.Sub, last, at))
                case builtins.zip, [_, *_]:
                    lengths, items = zip(*map(self._sequence, node.args), strict=True)
                    length = functools.reduce(functools.partial(self.extreme, "smin"), lengths)
                    return length, lambda at: grouped(item(at) for item in items)
        sequence = self.value(node)
        return self.length(sequence), functools.partial(self.item, sequence)

    def _raise(self, error: type, text: str) -> None:
        spelt = f"{error.__module__} {error.__name__} {text}\0".encode()
        escaped = "".join(f"\\{byte:02x}" for byte in spelt)
        address = self.scope.constant(f'[{len(spelt)} x i8] c"{escaped}"')
        self.do(f"store ptr {address}, ptr %error")
        self.may_fail = True
        self.jump("exit")


@functools.cache
def _assigned_in(tree: ast.FunctionDef) -> set[str]:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def _never_ends(statements: list[ast.stmt]) -> bool:
    """Whether no path runs past the last of them."""
    match statements[-1] if statements else None:
        case ast.If(_, body, orelse):
            return _never_ends(body) and _never_ends(orelse)
        case ast.While(ast.Constant(True)) as loop:
            return not any(isinstance(node, ast.Break) for node in ast.walk(loop))
        case last:
            return isinstance(last, ast.Return | ast.Raise)
