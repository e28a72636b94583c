"""Runs the long checks of a replay on other threads, since compiled code lets go of Python."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait

from matchcover.base.limits import usable_cores

_MOST_PENDING = 256  # Each holds a small graph.
_WAIT_SECONDS = 0.05


class Background:
    """A check is an iterator that raises if it fails. The first to have been added raises first.
    `on_work` is called while it waits. Always end with `close`."""

    def __init__(self, on_work: Callable[[], None], most_cores: int | None) -> None:
        self._on_work, self._is_closed = on_work, False
        self._threads = ThreadPoolExecutor(min(usable_cores(), most_cores or usable_cores()))
        self._pending: deque[Future[None]] = deque()

    def add(self, check: Iterator[None]) -> None:
        """Its first slices run at once: most checks have only one, and that loads their code."""
        if all(next(check, "ended") is None for _ in range(2)):
            self._pending.append(self._threads.submit(self._run, check))
            self.finish(_MOST_PENDING)

    def finish(self, all_but: int = 0) -> None:
        while len(self._pending) > all_but:
            while wait([self._pending[0]], _WAIT_SECONDS).not_done:
                self._on_work()
            self._pending.popleft().result()

    def close(self) -> None:
        self._is_closed = True
        self._threads.shutdown(cancel_futures=True)

    def _run(self, check: Iterator[None]) -> None:
        for _ in check:
            if self._is_closed:
                return
