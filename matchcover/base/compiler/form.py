"""Chooses, call by call, between a kernel's machine code and the plain function."""

import time
from collections.abc import Callable
from types import FunctionType
from typing import Any

from matchcover.base import speedups
from matchcover.base.compiler import cache, machine, source
from matchcover.base.compiler.kinds import Signature, laid_out

# Round figures. They err towards plain Python.
_SECONDS_TO_COMPILE, _SECONDS_TO_COMPILE_A_BYTE = 0.007, 25e-6  # Of bytecode.
_PLAIN_SECONDS_A_CELL = 1.5e-7
_PART_OF_PLAIN_TIME = 1 / 8
_SECONDS_SAVED_BY_A_SECOND = 20  # In machine code.
_SECONDS_WORTH_A_NOTICE = 0.25


class _Account:
    """The processor time that this process may spend on compiling: a part of what plain Python has
    taken, and all that machine code has saved. So a run with an empty cache is never much slower
    than one with no compiler, and yet a short one adds to the cache."""

    seconds = spent = 0.0

    def earn(self, rate: float, work: Callable[..., Any], *arguments: Any) -> Any:
        began = time.thread_time()
        try:
            return work(*arguments)
        finally:
            self.seconds += rate * (time.thread_time() - began)

    def spend(self, work: Callable[..., Any], *arguments: Any) -> Any:
        before, result = self.seconds, self.earn(-1, work, *arguments)
        self.spent += before - self.seconds
        if self.spent >= _SECONDS_WORTH_A_NOTICE:
            self.spent = 0.0
            speedups.tell(speedups.COMPILING)
        return result


_account = _Account()


class Form:
    """A user's own kernel always has its indices checked."""

    def __init__(self, function: FunctionType, is_eager: bool, is_checked: bool) -> None:
        self.failure = ""
        self._plain, self._is_eager = function, is_eager
        self._is_checked = is_checked or not function.__module__.startswith("matchcover.")
        self._ingredients = source.ingredients(function)
        size = sum(len(each) for each in self._ingredients if isinstance(each, bytes))
        self._cost = _SECONDS_TO_COMPILE + size * _SECONDS_TO_COMPILE_A_BYTE
        self._loaded: dict[Signature, Callable[[list[Any]], Any] | None] = {}

    def __call__(self, *arguments: Any) -> Any:
        run = None
        if not self.failure:
            try:
                signature, buffers = laid_out(arguments)
                run = self._loaded.get(signature) or self._find(signature, buffers)
            except Exception as error:  # A new llvmlite may raise anything.
                self.failure = f"{self._plain.__name__}: {speedups.reason(error)}"
        if run:
            return _account.earn(_SECONDS_SAVED_BY_A_SECOND, run, buffers)
        if self.failure:
            speedups.tell(f"carrying on more slowly, as a kernel can't be compiled: {self.failure}")
        return _account.earn(_PART_OF_PLAIN_TIME, self._plain, *arguments)

    def _find(self, signature: Signature, buffers: list[Any]) -> Callable[[list[Any]], Any] | None:
        """The cache is asked at the first call, and again before compiling."""
        is_due = self._is_eager or self._is_affordable(buffers)
        if signature in self._loaded and not is_due:
            return None
        self._loaded[signature] = None
        name = cache.name_for(self._ingredients, signature, self._is_checked)
        if (code := cache.read(name)) is None:
            if not is_due:
                return None
            cache.write(name, code := _account.spend(self._compile, signature))
        run = self._loaded[signature] = machine.load(code)
        return run

    def _is_affordable(self, buffers: list[Any]) -> bool:
        saved_at_once = max(map(len, buffers), default=0) * _PLAIN_SECONDS_A_CELL
        return self._cost <= max(_account.seconds, 0) + saved_at_once

    def _compile(self, signature: Signature) -> cache.ObjectCode:
        from matchcover.base.compiler import program  # A warm run needs none of it.

        translated = program.Program(self._plain, signature, self._is_checked)
        return cache.ObjectCode(translated.returns, machine.assemble(translated.text))
