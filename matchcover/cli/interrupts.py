"""SIGINT and SIGTERM mean the same: the first winds a run up, and the second ends it."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matchcover.jobs.job import Job

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_NOTICE = b"\nwinding up with the best cover so far; Ctrl-C again ends it at once\n"
# One request may arrive twice: `timeout` signals its child, and then the whole process group.
# This is long enough for a sender on a busy machine, and short enough not to be felt.
_REPEAT_SECONDS = 0.2


def _handler_for(act: Callable[[], None]) -> Callable[[int, FrameType | None], None]:
    """A signal handler that waits for any repeats of the signal, and then calls `act` once."""

    def handler(number: int, frame: FrameType | None) -> None:
        # A repeat interrupts this very function. A flag would miss one that came before it was set.
        if frame is None or frame.f_code is not handler.__code__:
            time.sleep(_REPEAT_SECONDS)
            act()

    return handler


def _end() -> None:
    raise KeyboardInterrupt


def end_on_interrupt() -> None:
    """From now on either signal raises `KeyboardInterrupt`, so that the command clears up.

    That includes SIGINT in a shell's background job, which starts with it ignored.
    """
    handler = _handler_for(_end)
    for number in _SIGNALS:
        signal.signal(number, handler)


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Either signal waits for the block's end. One that cut into a write would make it repeat."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def winding_up_on_interrupt(job: "Job") -> Iterator[None]:
    """While the job can't be wound up from this process, even the first signal raises: either the
    nodes have yet to begin, or the launcher must pass the request on to its coordinator."""
    limit = job.time_limit

    def wind_up() -> None:
        is_first = not limit.interrupted
        limit.interrupt()
        if not (is_first and limit.can_wind_up):
            raise KeyboardInterrupt
        with contextlib.suppress(OSError):
            os.write(2, _NOTICE)  # The handler may have cut into a write to sys.stderr.

    handler = _handler_for(wind_up)
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # No other may set handlers.
            for number in _SIGNALS:
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
