"""When a run is cut short, so that it ends within the grace after its time limit.

Each moment is counted back from the end of the grace, by what has yet to follow it:

    is_up          the nodes are to stop       then: answers, checking, replaying steps, writing
    is_overdue     a long `quick` is given up  then: answers, checking
    replay_guard   the steps are given up      then: writing
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from matchcover.jobs.options import Options

GRACE_SECONDS = 2.0
_SPARE_SECONDS = 1.0  # Of the grace, for a machine that is slower than the rates below.
_EXIT_SECONDS = 0.3  # Of the grace, for what even the smallest run takes to end.
_SHORTEST_REPLAY_SECONDS = 0.3  # Even a run that is late already can afford so much.
_REPLAY_SECONDS_PER_SIZE = 0.8e-6  # Of a log, by `StepsSection.size`.
_FASTEST = 2  # Steps are tried if a machine so many times faster than that would finish them.


class _Seconds(NamedTuple):
    quick: float
    checking: float  # With the piece of work that each node has in hand when it is told to stop.
    writing: float


# Round figures for a vertex or an edge end, in plain Python and compiled.
_RATES = {False: _Seconds(20e-6, 4e-6, 2e-6), True: _Seconds(0.3e-6, 0.3e-6, 0.6e-6)}


class OutOfTimeError(Exception):
    """A replay was given up."""


class TimeLimit:
    """On the real clock. `size` counts the vertices and edge ends that one process will check."""

    def __init__(self, options: Options, size: int, is_compiled: bool) -> None:
        self.interrupted = False
        self.can_wind_up = False  # Whether the nodes have begun, and this process can stop them.
        self._at = options.began_at + (options.time_limit_seconds or math.inf)
        self._usual = _Seconds(*(rate * size for rate in _RATES[is_compiled]))
        self._replay_seconds = 0.0

    def interrupt(self) -> None:
        """Safe in a signal handler."""
        self.interrupted = True

    def expect_steps(self, size: int) -> None:
        """Keep time to replay a log of this size, unless it is too late for that."""
        self._replay_seconds = size * _REPLAY_SECONDS_PER_SIZE if self._may_replay(size) else 0.0

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else max(self._at - time.monotonic(), 0.0)

    @property
    def is_up(self) -> bool:
        reserve = _SPARE_SECONDS + self._usual.checking + self._usual.writing + self._replay_seconds
        return not self.seconds_left or self._seconds_with_grace <= reserve

    @property
    def is_overdue(self) -> bool:
        """A `quick` that should take less than the grace is finished however late it began."""
        is_long = self._usual.quick > GRACE_SECONDS
        return self.interrupted or (is_long and self._seconds_with_grace <= self._usual.checking)

    def replay_guard(self, size: int) -> Callable[[], None]:
        """For the replay of a log of this size to call now and then. Either may raise
        `OutOfTimeError`, which an interrupt is no reason for."""
        deadline = time.monotonic() + self._seconds_to_replay

        def guard() -> None:
            if time.monotonic() > deadline:
                raise OutOfTimeError

        if not self._may_replay(size):
            raise OutOfTimeError
        return guard

    def _may_replay(self, size: int) -> bool:
        return size * _REPLAY_SECONDS_PER_SIZE <= _FASTEST * self._seconds_to_replay

    @property
    def _seconds_to_replay(self) -> float:
        return max(self._seconds_with_grace - self._usual.writing, _SHORTEST_REPLAY_SECONDS)

    @property
    def _seconds_with_grace(self) -> float:
        return self._at + GRACE_SECONDS - _EXIT_SECONDS - time.monotonic()
