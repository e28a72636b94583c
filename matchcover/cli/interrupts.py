"""A first Ctrl-C winds the run up, and a second ends it."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matchcover.jobs.job import Job

_WORD = b"\nwinding up with the best cover so far; Ctrl-C again ends it at once\n"


@contextlib.contextmanager
def winding_up_on_interrupt(job: "Job") -> Iterator[None]:
    """If no nodes are at work under this process's own coordinator, the interrupt is raised as
    usual: there is nothing to wind up yet, or it is the launcher's to pass on."""
    limit = job.time_limit

    def interrupt(*_: object) -> None:
        is_first = not limit.interrupted
        limit.interrupt()
        if not (is_first and limit.is_heeded):
            raise KeyboardInterrupt
        with contextlib.suppress(OSError):
            os.write(2, _WORD)  # The handler may have cut into a write to sys.stderr.

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
