"""The `fast` extra's libraries, and warnings of whatever costs the caller time.

A run never depends on a library: if one fails, the run says so, once, and carries on without it.
"""

import contextlib
import functools
import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar

COMPILING = "compiling what is not cached yet; `matchcover warm` does all of that ahead of time"
LLVM = ("llvmlite.binding", "matchcover.base.compiler.form")
ARROW = ("numpy", "pyarrow", "pyarrow.compute", "pyarrow.csv")

_ITEMS_WORTH_AN_IMPORT = 300_000
_ITEMS_WORTH_A_CALL = 200
_REASON_LETTERS = 200


def _log(text: str) -> None:
    import logging

    logging.getLogger("matchcover").warning("%s", text)


_Listener = tuple[Callable[[str], None], set[str]]  # With the topics that it has heard of.
_listener: ContextVar[_Listener] = ContextVar("listener")
_usual_listener: _Listener = (_log, set())


@contextlib.contextmanager
def listening(hear: Callable[[str], None] = _log) -> Iterator[None]:
    """Send this block's warnings to `hear`, afresh. By default they go to the logger."""
    outer = _listener.set((hear, set()))
    try:
        yield
    finally:
        _listener.reset(outer)


def tell(text: str) -> None:
    """Warn of something that costs time, and say what to do about it. Each topic, which is what
    precedes any colon, is told once. A node's warnings reach its coordinator's caller."""
    hear, topics = _listener.get(_usual_listener)
    if (topic := text.partition(":")[0]) not in topics:
        topics.add(topic)
        hear(text)


def reason(error: BaseException) -> str:
    """An error in one short line."""
    lines = (getattr(error, "strerror", None) or str(error)).splitlines()
    telling = (line.strip() for line in lines if not line.startswith("Failed in nopython mode"))
    return next(filter(None, telling), type(error).__name__)[:_REASON_LETTERS]


@functools.cache
def installed(library: str) -> bool:
    """Whether `library` is there. It isn't imported, so it may yet fail."""
    try:
        return importlib.util.find_spec(library) is not None
    except (ImportError, ValueError):
        return False


def usable(*modules: str) -> bool:
    """Import `modules`, and return whether that worked. Absence is no failure, and isn't told."""
    if not all(installed(module.partition(".")[0]) for module in modules):
        return False
    for module in modules:
        if (failure := _import_failure(module)) is not None:
            tell(f"carrying on more slowly, as the fast extra won't load: {failure}")
            return False
    return True


def worth_arrays(items: int) -> bool:
    """Whether so many items repay NumPy, which is then ready to import."""
    least = _ITEMS_WORTH_A_CALL if "numpy" in sys.modules else _ITEMS_WORTH_AN_IMPORT
    return items >= least and usable("numpy")


@functools.cache
def _import_failure(module: str) -> str | None:
    try:
        importlib.import_module(module)
    except Exception as error:  # Mismatched builds raise anything from OSError to SystemError.
        return f"{module}: {reason(error)}"
    return None
