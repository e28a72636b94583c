"""Functions written once, and run either as plain Python or compiled by Numba.

A kernel loops over columns and integers. It allocates nothing, and calls only other kernels.
Compiled, its integers are 64 bits wide and its indices unchecked, so the caller sees to it that
both fit. Numba is imported when the first kernel is compiled, never before.
"""

import functools
import importlib.util
import sys
import zlib
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_LOOPS_WORTH_AN_IMPORT = 300_000
_LOOPS_WORTH_A_CALL = 200
# Kernels allocate nothing, so Numba's reference counting would only slow their inner calls.
_OPTIONS = {"_nrt": False}

_kernels: set[Callable[..., Any]] = set()
_unregistered: list[Callable[..., Any]] = []


def kernel(function: Kernel) -> Kernel:
    """Mark `function` as one that compiled code may call. It stays a plain function."""
    _kernels.add(function)
    _unregistered.append(function)
    return function


@functools.cache
def can_compile() -> bool:
    """Whether the `fast` extra is installed."""
    return importlib.util.find_spec("numba") is not None


def worth_compiling(loops: int) -> bool:
    """Whether a loop of this length repays the `fast` extra, whose import takes about a second."""
    loaded = "numba" in sys.modules
    return loops >= (_LOOPS_WORTH_A_CALL if loaded else _LOOPS_WORTH_AN_IMPORT) and can_compile()


def compiled(function: Kernel) -> Kernel:
    """The machine-code form of a kernel, cached on disk where there is a place to write."""
    return cast(Kernel, _compile(function))


def sized(function: Kernel, loops: int, *columns: object) -> Kernel:
    """`function`, compiled if `loops` repays it and none of `columns` holds unbounded integers."""
    if worth_compiling(loops) and not any(isinstance(values, list) for values in columns):
        return compiled(function)
    return function


def warm_up() -> None:
    """Pay now for Numba's start, most of which it puts off until the first call."""
    compiled(_nothing)()


def _nothing() -> None:
    pass


@functools.cache
def _compile(function: Callable[..., Any]) -> Any:
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
    # Numba's cache goes by name, and notices changes only in the kernel's own file.
    named = FunctionType(function.__code__, function.__globals__)
    named.__qualname__ += f"_{zlib.crc32(repr(_ingredients(function)).encode()):x}"
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(named)
    except RuntimeError:  # No writable cache folder, as in a read-only container.
        return numba.njit(nogil=True, **_OPTIONS)(function)


def _ingredients(function: Callable[..., Any]) -> list[object]:
    """The code, constants and record layouts that compiling `function` draws on."""
    found: list[object] = []
    reached = [function]
    for each in reached:
        code = each.__code__
        found += [code.co_code, code.co_consts, code.co_names]
        for value in map(each.__globals__.get, code.co_names):
            if not isinstance(value, FunctionType):
                found.append(value if isinstance(value, int) else getattr(value, "_fields", None))
            elif value in _kernels and value not in reached:
                reached.append(value)
    return found
