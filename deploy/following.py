"""Learns from a program's output what it has done, wherever it runs."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterable, Iterator

from matchcover.base import events
from matchcover.base.events import Event, Failed, Listening, Reached, Step
from matchcover.base.progress import Progress
from matchcover.base.text import printable
from matchcover.deploy.retries import FOLLOWING, Retries

_REOPEN_SECONDS = 0.5  # Between the end of one reading of a log and the next.


def lines_in(chunks: Iterable[bytes], only_ended: bool = False) -> Iterator[str]:
    """The lines of an output, without their ends, however it was cut up."""
    rest = b""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split(b"\n")
        yield from (line.decode(errors="replace") for line in lines)
    if rest and not only_ended:
        yield rest.decode(errors="replace")


class Log:
    """What a coordinator or a node has told of itself on standard error."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.has_started = False
        self.failure: str | None = None  # The program's own reason for ending, if it gave one.
        self._last_line = ""
        for line in lines:
            match events.decode(line):
                case Reached(moment="started"):
                    self.has_started = True
                case Failed(reason):
                    self.failure = "\n".join(map(printable, reason.splitlines()))
                case None if line.strip() and not events.is_event(line):
                    self._last_line = line

    def explain(self, ending: str) -> str:
        """`ending`, with the program's last line."""
        last_line = printable(self._last_line)
        return f"{ending}; it last said: {last_line}" if last_line else ending


class Mailbox(Progress):
    """Keeps what other threads have to tell, until the launcher's thread calls `relay`."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._events = progress, queue.SimpleQueue[Event]()

    def hear(self, event: Event) -> None:
        self._events.put(event)

    def relay(self) -> None:
        while not self._events.empty():
            self._progress.hear(self._events.get())


class Follower:
    """Passes on the progress of a coordinator that runs elsewhere, each event once.

    `open_log(since)` gives its output from an RFC 3339 time, or from its start if that is empty.
    Each line begins with its own time and a space. The output may end or break off anywhere.
    """

    def __init__(self, open_log: Callable[[str], Iterable[bytes]], mailbox: Mailbox) -> None:
        self._open_log, self._mailbox = open_log, mailbox
        self._since = ""  # The last event's time.
        self._seen: set[str] = set()  # The lines that bear it.
        self._is_listening = self._is_closed = False
        self._ending = threading.Event()
        self._reader = threading.Thread(target=self._follow, daemon=True)
        self._reader.start()

    def finish(self) -> None:
        """Once the coordinator has exited, wait for the rest of its output."""
        self._ending.set()
        self._reader.join(5)  # Seconds, a round figure. The result doesn't depend on it.
        self.close()

    def close(self) -> None:
        self._is_closed = True
        self._ending.set()

    def _follow(self) -> None:
        retries, is_last = Retries(self._mailbox), False
        try:
            while not is_last:
                is_last = self._ending.is_set()
                output = retries.call(self._open, FOLLOWING, self._pause)
                with contextlib.suppress(Exception):  # Whatever a library raises as it breaks off.
                    for line in lines_in(output, only_ended=True):
                        self._take(line)
                self._ending.wait(_REOPEN_SECONDS)
        except Exception as error:  # The run itself goes on.
            self._mailbox.notice(f"cannot follow the coordinator: {printable(str(error))}")

    def _open(self) -> Iterable[bytes]:
        return () if self._is_closed else self._open_log(self._since)

    def _pause(self, seconds: float) -> None:
        if self._ending.wait(seconds):
            self.close()

    def _take(self, line: str) -> None:
        stamp, _, text = line.partition(" ")
        if (event := events.decode(text)) is None or stamp < self._since or line in self._seen:
            return
        if stamp > self._since:
            self._since, self._seen = stamp, set()
        self._seen.add(line)
        # Its earlier events are about reading the graph, which the launcher has reported.
        self._is_listening = self._is_listening or isinstance(event, Listening)
        if self._is_listening and not isinstance(event, Step | Failed):
            self._mailbox.hear(event)
