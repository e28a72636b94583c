"""Chooses, call by call, between a kernel's machine code and the plain function."""

import time
from functools import cached_property
from types import FunctionType
from typing import Any

from matchcover.base import speedups
from matchcover.base.compiler import cache, machine, source
from matchcover.base.compiler.kinds import Signature, laid_out

# Round figures, in processor time.
_SECONDS_TO_COMPILE, _SECONDS_TO_COMPILE_A_BYTE = 0.007, 25e-6  # Of bytecode.
_PLAIN_SECONDS_A_CELL = 1.5e-7
_PART_OF_PLAIN_TIME = 1 / 8
_SECONDS_SAVED_BY_A_SECOND = 30  # Of machine code.
_SECONDS_TO_SPARE = 0.3  # With less, only the kernels that have cost time are compiled.
_SECONDS_WORTH_A_WARNING = 0.25


class _Account:
    """The time that this process may spend on compiling: a part of what plain Python has taken,
    and all that machine code has saved. So a run with an empty cache is never much slower than one
    with no compiler, and yet a short one adds to the cache."""

    balance = _untold = 0.0

    def pay(self, seconds: float) -> None:
        self.balance -= seconds
        self._untold += seconds
        if self._untold >= _SECONDS_WORTH_A_WARNING:
            self._untold = 0.0
            speedups.tell(speedups.COMPILING)


account = _Account()


class Form:
    """A user's own kernel always has its indices checked."""

    def __init__(self, function: FunctionType, is_eager: bool, is_checked: bool) -> None:
        self.failure = ""
        self.files: set[str] = set()  # In the cache, of the code that has been loaded.
        self._plain, self._is_eager = function, is_eager
        self._is_checked = is_checked or not str(function.__module__).startswith("matchcover.")
        self._lost = 0.0  # Seconds, to plain Python.
        self._loaded: dict[Signature, machine.Code | None] = {}

    def __call__(self, *arguments: Any) -> Any:
        code = None
        if not self.failure:
            try:
                signature, buffers = laid_out(arguments)
                code = self._loaded.get(signature) or self._find(signature, buffers)
            except Exception as error:  # A new llvmlite may raise anything.
                name = getattr(self._plain, "__name__", "one with no name")
                self.failure = f"{name}: {speedups.reason(error)}"
        if self.failure:
            speedups.tell(f"carrying on more slowly, as a kernel can't be compiled: {self.failure}")
        began = time.thread_time()
        try:
            return code(buffers) if code else self._plain(*arguments)
        finally:
            seconds = time.thread_time() - began
            self._lost += 0 if code else seconds
            rate = _SECONDS_SAVED_BY_A_SECOND if code else _PART_OF_PLAIN_TIME
            account.balance += rate * seconds

    @cached_property
    def _ingredients(self) -> list[object]:
        return source.ingredients(self._plain)

    @cached_property
    def _cost(self) -> float:
        size = sum(len(each) for each in self._ingredients if isinstance(each, bytes))
        return _SECONDS_TO_COMPILE + size * _SECONDS_TO_COMPILE_A_BYTE

    def _find(self, signature: Signature, buffers: list[Any]) -> machine.Code | None:
        """The cache is asked at the first call, and again before compiling."""
        is_due = self._is_eager or self._pays(max(map(len, buffers), default=0))
        if signature in self._loaded and not is_due:
            return None
        self._loaded[signature] = None
        name = cache.name_for(self._ingredients, signature, self._is_checked)
        if (found := cache.read(name)) is None:
            if not is_due:
                return None
            cache.write(name, found := self._compile(signature))
        code = self._loaded[signature] = machine.load(found)
        self.files.add(name)
        return code

    def _pays(self, cells: int) -> bool:
        """The call in hand, whose longest column has so many cells, counts as lost already."""
        ahead = cells * _PLAIN_SECONDS_A_CELL
        is_wanted = self._lost + ahead >= self._cost / 2 or account.balance >= _SECONDS_TO_SPARE
        return is_wanted and max(account.balance, 0) + ahead >= self._cost

    def _compile(self, signature: Signature) -> cache.ObjectCode:
        began = time.thread_time()
        from matchcover.base.compiler.program import Program  # A warm run needs none of it.

        program = Program(self._plain, signature, self._is_checked)
        found = cache.ObjectCode(program.returns, machine.assemble(program.text))
        account.pay(time.thread_time() - began)
        return found
