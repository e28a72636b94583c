"""What a target is, and what counts as a fault."""

import contextlib
import random
import resource
import signal
from collections.abc import Callable
from typing import NamedTuple

from matchcover.base import kernels
from matchcover.base.limits import system_number
from matchcover.cli.warming.trials import pretend_large
from matchcover.graphs import graph

CPU_SECONDS = 10  # Of the processor, so that a busy machine gives no false alarm.
ROOM_BYTES = 1 << 30
LONGEST_MESSAGE = 3000
MOST_VERTICES = 20_000  # A few bytes may rightly declare millions, which take minutes uncompiled.


class Hang(BaseException):
    """No `except Exception` catches it."""


class UnclearError(AssertionError):
    pass


def some_choices():
    return [random.Random(seed).randbytes(seed % 24 + 1) for seed in range(64)]


class Target(NamedTuple):
    feed: Callable[[bytes], None]  # It may write in the current folder.
    seeds: Callable[[], list[bytes]] = some_choices
    words: Callable[[], list[bytes]] = list  # For libFuzzer to splice in.
    longest: int = 64
    mutate: Callable[[bytes, random.Random], bytes] | None = None  # Takes turns with libFuzzer's.

    def prepare(self):
        """Sets this process's limits, and returns the seeds."""
        if kernels.can_compile():
            pretend_large()  # Or no input would be long enough to compile for.
        seeds = self.seeds()
        with contextlib.suppress(Exception):
            self.feed(seeds[0])  # Late imports happen here, while they are still instrumented.
        graph.MAX_VERTICES = MOST_VERTICES
        if pages := system_number("proc/self/statm", 5):
            most = pages * resource.getpagesize() + ROOM_BYTES
            resource.setrlimit(resource.RLIMIT_DATA, (most, most))
        signal.signal(signal.SIGVTALRM, _hang)
        return seeds

    def run(self, data):
        signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
        try:
            self.feed(data)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _hang(*_):
    raise Hang(f"no answer after {CPU_SECONDS} s")


@contextlib.contextmanager
def refusing(*errors):
    """The block may end in one of `errors`, if its message is fit to show."""
    try:
        yield
    except errors as error:
        text = str(error)
        if not is_clear(text) or "accounted for" in text or "MemoryError" in text:
            raise UnclearError(f"{len(text)} characters: {text}") from error


def is_clear(text):
    return 0 < len(text) <= LONGEST_MESSAGE and text.replace("\n", "").isprintable()
