"""Functions written once, and run either as plain Python or as machine code.

A kernel loops over columns and integers. It allocates nothing, and calls only other kernels.
Compiled, its integers have a fixed width and its indices are unchecked, so the caller sees to it
that both fit. LLVM is loaded with the first machine code, never before.

Both forms give the same answer, so a kernel that isn't cached runs plain until compiling it has
been paid for. Compiling never fails: the plain function carries on, with a warning.
"""

import os
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

from matchcover.base import speedups

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

MODE_VARIABLE = "MATCHCOVER_COMPILE"
"""`never`, or `eagerly` to compile whatever isn't cached, or `checked` to check indices too."""

_LOOPS_WORTH_A_START = 60_000  # Round figures: the plain loops that take about as long.
_LOOPS_WORTH_A_LOAD = 4_000  # Of one more kernel.
_LOOPS_WORTH_A_CALL = 100
_LOOPS_WORTH_EVERY_KERNEL, _SECONDS_FOR_EVERY_KERNEL = 350_000, 3.0  # Of one run.
_LOOPS_A_MARK = 1_000  # In the cache's tally.

_kernels: set[Callable[..., Any]] = set()
_forms: dict[Callable[..., Any], Any] = {}
_is_warm = False


def kernel(function: Kernel) -> Kernel:
    """Mark `function` as one that keeps to the rules above. It stays a plain function."""
    _kernels.add(function)
    return function


def can_compile() -> bool:
    return speedups.installed("llvmlite") and os.environ.get(MODE_VARIABLE) != "never"


def worth_compiling(loops: int) -> bool:
    """Whether work of this length repays loading LLVM and a run's kernels."""
    return loops >= (_LOOPS_WORTH_A_CALL if _is_warm else _LOOPS_WORTH_A_START) and can_compile()


def invest(loops: int, counts_earlier_runs: bool = False) -> bool:
    """If work of this length repays compiling all its kernels, let each be compiled at its first
    call. Returns whether it does. Earlier runs are those that called `count_for_later`."""
    from matchcover.base.compiler import cache

    loops += _LOOPS_A_MARK * cache.tally() if counts_earlier_runs else 0
    if not ((loops >= _LOOPS_WORTH_EVERY_KERNEL or _is_eager()) and _loads()):
        return False
    from matchcover.base.compiler.form import account

    account.balance = max(account.balance, _SECONDS_FOR_EVERY_KERNEL)
    return True


def count_for_later(loops: int) -> None:
    from matchcover.base.compiler import cache

    enough = _LOOPS_WORTH_EVERY_KERNEL // _LOOPS_A_MARK
    if cache.tally() < enough:
        cache.add_to_tally(enough if _is_eager() else min(loops // _LOOPS_A_MARK, enough))


def compiled(function: Kernel) -> Kernel:
    """A kernel that runs as machine code if that is cached, or once making it is affordable."""
    if function not in _forms:
        if not _loads():
            return function
        from matchcover.base.compiler.form import Form

        is_checked = os.environ.get(MODE_VARIABLE) == "checked"
        _forms[function] = Form(cast(FunctionType, function), _is_eager(), is_checked)
    return cast(Kernel, _forms[function])


def sized(function: Kernel, loops: int, *columns: object) -> Kernel:
    """`function`, compiled if `loops` repays it and none of `columns` holds unbounded integers."""
    least = _LOOPS_WORTH_A_CALL if function in _forms else _LOOPS_WORTH_A_LOAD
    repays = (bool(_forms) and loops >= least) or worth_compiling(loops)
    if repays and not any(isinstance(values, list) for values in columns):
        return compiled(function)
    return function


def warm_up() -> None:
    """Load LLVM now, and from now on use machine code even for short loops."""
    global _is_warm
    with speedups.listening(lambda text: None):  # Any trouble will recur, in a run that can tell.
        _is_warm = _loads()


def _loads() -> bool:
    return can_compile() and speedups.usable(*speedups.LLVM)


def _is_eager() -> bool:
    return os.environ.get(MODE_VARIABLE) in ("eagerly", "checked")
