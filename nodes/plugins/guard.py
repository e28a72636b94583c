"""Runs a user's script and rules so that a mistake in them names its vertex, round and line."""

import contextlib
import ctypes
import functools
import itertools
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from matchcover.base.columns import Column
from matchcover.base.errors import RuleError
from matchcover.nodes.model import Block, Script, Space, Step
from matchcover.nodes.plugins import explain

STUCK_SECONDS = 10  # Well within the patience, or the node would be taken for lost.
_TRIED_PLAIN = 8  # Vertices of each slice that run as Python, which notices a float or a bad index.
_HINTS = {
    "memoryview: invalid type": "a message or other value is not an integer; divide with //, not /",
    "memoryview: invalid value": "a value is out of range; for wider integers, set `magnitudes`",
}


class Stuck(BaseException):
    """Raised inside code that has run for too long. No `except Exception` there can swallow it."""


def guarded(script: Script) -> Script:
    """`script`, with a guard round each of its rules and a limit on its rounds."""

    def steps(block: Block, space: Space) -> Iterator[Step]:
        with _blame("the script", None):
            own = iter(script(block, space))
        for round in itertools.count():
            with _blame(f"the script, round {round}", None):
                step = next(own, None)
            if step is None:
                return
            if not isinstance(step, Step) or not isinstance(step.sends, str | None):
                raise RuleError(
                    f"round {round}: the script must yield Step(rule, 'what it sends'), "
                    f"not {type(step).__name__ if not isinstance(step, Step) else step.sends!r}"
                )
            yield Step(functools.partial(_apply, step, space), step.sends)

    return steps


def _apply(step: Step, space: Space, block: Block, vertices: Column, round: int) -> None:
    def plainly(some: Column) -> None:
        for at in range(len(some)):
            with _blame(f"round {round}", block.number[some[at]]):
                step.rule(block, some[at : at + 1], round, *step.args)

    plainly(vertices[:_TRIED_PLAIN] if space.compile else vertices)
    if space.compile and len(rest := vertices[_TRIED_PLAIN:]):
        before = [(part, bytes(part)) for part in _parts(block, step.args, rest)]
        try:
            space.jit(step.rule)(block, rest, round, *step.args)
        except Exception:  # Machine code knows neither vertex nor line, so do it over.
            for part, content in before:
                part.cast("B")[:] = content
            plainly(rest)


def _parts(block: Block, args: Any, vertices: Column) -> Iterator[memoryview]:
    """The stretches of columns that a rule may write to, when it is given `vertices`."""
    first, end = vertices[0], vertices[-1] + 1
    by_vertex, by_end = slice(first, end), slice(block.offsets[first], block.offsets[end])
    columns = [block.residual, block.state, block.live, block.inbox, block.outbox, block.dual]
    for each in args:
        columns += each if isinstance(each, tuple) else [each]
    for values in columns:
        if isinstance(values, memoryview):
            fits = {len(block.number): by_vertex, len(block.live): by_end}
            yield values[fits.get(len(values), slice(None)) if len(fits) == 2 else slice(None)]


@contextlib.contextmanager
def _blame(when: str, vertex: int | None) -> Iterator[None]:
    running, thread = _watchdog(os.getpid()), threading.get_ident()
    try:
        try:
            running[thread] = [0]
            yield
        finally:
            running.pop(thread, None)
    except Stuck as error:
        place = explain(error).partition("\n")[2]
        raise RuleError(
            f"{when}: it never ends; a loop was still running after {STUCK_SECONDS} s\n{place}",
            vertex,
        ) from None
    except (Exception, SystemExit) as error:
        hint = next((hint for sign, hint in _HINTS.items() if sign in str(error)), None)
        first, _, place = explain(error).partition("\n")
        raise RuleError(f"{when}: {hint or first}\n{place}".rstrip(), vertex) from None


@functools.cache
def _watchdog(process: int) -> dict[int, list[int]]:
    """By thread: the seconds for which its present call has run. Unlike a timer's signal, this
    reaches any thread, and counts no time during which the process was stopped."""
    running: dict[int, list[int]] = {}
    interrupt: Callable[..., int] = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        while True:
            time.sleep(1)
            for thread, seconds in running.copy().items():
                seconds[0] += 1
                if seconds[0] > STUCK_SECONDS and running.pop(thread, None) is seconds:
                    interrupt(ctypes.c_ulong(thread), ctypes.py_object(Stuck))

    threading.Thread(target=watch, name="matchcover watchdog", daemon=True).start()
    return running
