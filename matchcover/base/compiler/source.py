"""A function's syntax, and all else that its machine code depends on."""

import ast
import functools
import linecache
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType

from matchcover.base.compiler.kinds import UnsupportedError


def syntax(function: FunctionType) -> ast.FunctionDef:
    """From its file, provided that this still gives the code that was loaded."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    if (found := _definitions(text).get(code)) is None:
        raise UnsupportedError(f"the source of {function.__name__} is missing, or has changed")
    return found


@functools.cache
def _definitions(text: str) -> dict[CodeType, ast.FunctionDef]:
    tree = ast.parse(text)
    by_line = {_first_line(each): each for each in _functions(tree)}
    codes = _codes(compile(text, "", "exec", dont_inherit=True))
    return {code: by_line[code.co_firstlineno] for code in codes if code.co_firstlineno in by_line}


def _first_line(node: ast.FunctionDef) -> int:
    return min([node.lineno, *(each.lineno for each in node.decorator_list)])


def _functions(node: ast.AST) -> Iterator[ast.FunctionDef]:
    if isinstance(node, ast.FunctionDef):
        yield node
    for statement in [*getattr(node, "body", ()), *getattr(node, "orelse", ())]:
        yield from _functions(statement)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for value in code.co_consts:
        if isinstance(value, CodeType):
            yield from _codes(value)


def ingredients(function: FunctionType) -> list[object]:
    """The code, constants and record layouts that compiling `function` draws on. Finding them
    reads no file."""
    found: list[object] = []
    reached = [function]
    for each in reached:
        code = each.__code__
        found += [code.co_code, code.co_names, code.co_varnames[: code.co_argcount]]
        found += [value for value in code.co_consts if not isinstance(value, CodeType)]
        values = [*map(each.__globals__.get, code.co_names), each.__defaults__]
        values += [cell.cell_contents for cell in each.__closure__ or ()]
        modules = set()
        for value in values:
            if isinstance(value, ModuleType) and value not in modules:
                modules.add(value)
                values += map(vars(value).get, code.co_names)
            elif isinstance(value, int | bytes | tuple):
                found.append(value)
            elif isinstance(value, type):
                found += [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
            elif isinstance(value, FunctionType):
                reached += [value] * (value not in reached)
                found.append(reached.index(value))
    return found
