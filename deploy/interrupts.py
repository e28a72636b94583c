"""Delays Ctrl-C during a request to a cluster, which could else take effect after the clean-up."""

import contextlib
import functools
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Signals' handlers run as ever, but their `KeyboardInterrupt` waits for the block's end.

    Handing the work to a thread pool is no substitute: a pool that is interrupted as it starts a
    thread loses track of that thread.
    """
    held: list[KeyboardInterrupt] = []

    def holding(handler: Callable[..., object], *arguments: object) -> None:
        try:
            handler(*arguments)
        except KeyboardInterrupt as interrupt:
            held.append(interrupt)

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # No other runs handlers.
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                if callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, functools.partial(holding, handler))
        yield
    if held:
        raise held[0]
