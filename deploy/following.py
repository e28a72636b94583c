"""Learns from a program's output what it has done, wherever it runs."""

import queue
import threading
from collections.abc import Iterable, Iterator

from matchcover.base import events
from matchcover.base.events import Event, Failed, Listening, Notice, Reached, Step
from matchcover.base.progress import Progress
from matchcover.base.text import printable


def lines_in(chunks: Iterable[bytes]) -> Iterator[str]:
    """The lines of an output, without their ends, however it was cut up."""
    rest = b""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split(b"\n")
        yield from (line.decode(errors="replace") for line in lines)
    if rest:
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


class Follower:
    """Passes on the progress of a coordinator that runs elsewhere, given its live output."""

    def __init__(self, output: Iterable[bytes], progress: Progress) -> None:
        self._progress, self._events = progress, queue.SimpleQueue[Event]()
        self._reader = threading.Thread(target=self._read, args=[output], daemon=True)
        self._reader.start()

    def relay(self, to_the_end: bool = False) -> None:
        """Pass on what has arrived. Ask for the end only once the coordinator has exited."""
        if to_the_end:
            self._reader.join(5)  # Seconds, a round figure, in case the stream stays open.
        while not self._events.empty():
            self._progress.hear(self._events.get())

    def _read(self, output: Iterable[bytes]) -> None:
        is_listening = False
        try:
            for event in map(events.decode, lines_in(output)):
                # Its earlier events are about reading the graph, which the launcher has reported.
                is_listening = is_listening or isinstance(event, Listening)
                if is_listening and event is not None and not isinstance(event, Step | Failed):
                    self._events.put(event)
        except Exception as error:  # Whatever the client library raises. The run itself goes on.
            self._events.put(Notice(f"cannot follow the coordinator: {printable(str(error))}"))
