"""Calls a cluster again while its failure may pass."""

import copy
import math
import random
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from matchcover.base.errors import RunError
from matchcover.base.progress import Progress

Answer = TypeVar("Answer")

BUSY_STATUSES = (408, 429, 502, 503, 504)  # Of HTTP.
_FIRST_PAUSE_SECONDS, _LAST_PAUSE_SECONDS = 0.25, 5.0  # It doubles from one to the other.
_BLIP_SECONDS = 3.0  # So short a failure is borne even past a deadline, and isn't worth a line.


class CallError(RunError):
    """One call has failed. `pause_seconds` is how long the cluster asks to be left alone."""

    def __init__(self, text: str, may_pass: bool, pause_seconds: float = 0.0) -> None:
        super().__init__(text)
        self.may_pass, self.pause_seconds = may_pass, pause_seconds


class OutOfTouchError(RunError):
    """A call has failed for too long. The run itself may be well."""


class Persistence(NamedTuple):
    """For how long a call is tried again: if its failure may pass, and if it was refused."""

    seconds: float
    refused_seconds: float = 0.0


# Round figures. The more there is to lose, the longer. A server that is restarting may refuse a
# call that it would allow, and a call about a pod that has just gone fails until that is noticed.
FIRST_CONTACT = Persistence(10)
SETTING_UP = Persistence(300)
FOLLOWING = Persistence(1800, 60)  # Half of the time for which a pod holds a result.
CLEARING_UP = Persistence(30)


class Retries:
    """`timeout_seconds` is the run's, from now. After it, no call is tried again for long."""

    def __init__(self, progress: Progress, timeout_seconds: float | None = None) -> None:
        self._progress, self._timeout_seconds = progress, timeout_seconds
        self.deadline = time.monotonic() + (timeout_seconds or math.inf)

    def telling(self, progress: Progress) -> "Retries":
        """With the same deadline, for another thread."""
        other = copy.copy(self)
        other._progress = progress
        return other

    def call(
        self,
        attempt: Callable[[], Answer],
        persistence: Persistence,
        wait: Callable[[float], object] = time.sleep,
    ) -> Answer:
        """The first answer of `attempt` that is no `CallError`. Raises `OutOfTouchError`."""
        began_at, pause, has_told = time.monotonic(), _FIRST_PAUSE_SECONDS, False
        refused_at = math.inf
        while True:
            try:
                return attempt()
            except CallError as error:
                now = time.monotonic()
                refused_at = math.inf if error.may_pass else min(refused_at, now)
                end = min(began_at + persistence.seconds, refused_at + persistence.refused_seconds)
                if now >= end:
                    raise OutOfTouchError(str(error)) from None
                deadline = max(self.deadline, began_at + _BLIP_SECONDS)
                if now >= deadline:
                    late = f"timed out after {self._timeout_seconds:g} s: {error}"
                    raise OutOfTouchError(late) from None
                if now >= began_at + _BLIP_SECONDS and not has_told:
                    has_told = True
                    self._progress.notice(f"{error}; trying again")
                # At random, so that callers who were turned away together don't return together.
                asked = max(error.pause_seconds, pause * random.uniform(0.5, 1))
                wait(min(asked, end - now, deadline - now))
                pause = min(2 * pause, _LAST_PAUSE_SECONDS)
