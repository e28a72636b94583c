"""A running program whose output can be waited on."""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from matchcover.base import events
from matchcover.deploy.following import lines_in

_LINES_SHOWN = 8
_Found = TypeVar("_Found")


class Program(ABC):
    """Keeps the events in `output`, and copies the rest to `text` and to the file `log`.

    A wait that comes to nothing raises `AssertionError`.
    """

    def __init__(self, log: Path, output: Iterable[bytes]) -> None:
        self.log, self.text, self.ended = log, "", False
        self.events: list[events.Event] = []
        self._changed = threading.Condition()
        threading.Thread(target=self._listen, args=[output], daemon=True).start()

    def expect(self, pattern: str, seconds: float = 60) -> re.Match[str]:
        """Wait for `pattern` to match in the whole lines of the output."""
        regex = re.compile(pattern, re.MULTILINE)
        return self._until(lambda: regex.search(self.text[:-1]), f"say {pattern!r}", seconds)

    def await_event(self, fits: Callable[[events.Event], bool], what: str, seconds: float) -> None:
        """Wait for an event that `fits`. A failure says that the program 'did not `what`'."""
        self._until(lambda: any(map(fits, self.events)), what, seconds)

    def _until(self, find: Callable[[], _Found | None], what: str, seconds: float) -> _Found:
        with self._changed:
            self._changed.wait_for(lambda: self.ended or find(), seconds)
            if found := find():
                return found
        when = "before it ended" if self.ended else f"in {seconds:g} s"
        raise AssertionError(self.explain(f"did not {what} {when}"))

    def wait(self, seconds: float = 60) -> int:
        """Wait for the end. Returns the exit code, or minus the signal."""
        with self._changed:
            if not self._changed.wait_for(lambda: self.ended, seconds):
                raise AssertionError(self.explain(f"is still running after {seconds:g} s"))
        return self._exit_code()

    def explain(self, what: str) -> str:
        last_lines = self.text.splitlines()[-_LINES_SHOWN:] or ["(nothing)"]
        return "\n    ".join([f"{self.log.stem} {what}. It last said:", *last_lines])

    @abstractmethod
    def kill(self) -> None:
        """End it with SIGKILL, unless it has ended, and wait until it is gone."""

    @abstractmethod
    def pause(self) -> None: ...

    @abstractmethod
    def resume(self) -> None: ...

    @abstractmethod
    def wait_stopped(self) -> None:
        """Wait for a SIGSTOP that is on its way, since a SIGCONT sent before it would be lost."""

    @abstractmethod
    def _exit_code(self) -> int: ...

    def _listen(self, output: Iterable[bytes]) -> None:
        try:
            with self.log.open("w", buffering=1, encoding="utf-8") as file:
                for line in lines_in(output):
                    with self._changed:
                        if (event := events.decode(line)) is not None:
                            self.events.append(event)
                        else:
                            file.write(f"{line}\n")
                            self.text += f"{line}\n"
                        self._changed.notify_all()
        finally:
            with self._changed:
                self.ended = True
                self._changed.notify_all()


class Process(Program):
    """A program on this machine. `variables` are added to the caller's environment."""

    def __init__(self, command: Sequence[str], variables: Mapping[str, str], log: Path) -> None:
        # In a group of its own, which the system hangs up on if the caller dies while it is paused.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, **variables},
            process_group=0,
        )
        self.pid, self._stopped = self._process.pid, False
        super().__init__(log, self._lines())

    def kill(self) -> None:
        self._signal(signal.SIGKILL)
        self.wait()

    def pause(self) -> None:
        self._signal(signal.SIGSTOP)
        self.wait_stopped()

    def resume(self) -> None:
        self._stopped = False
        self._signal(signal.SIGCONT)

    def wait_stopped(self) -> None:
        if not self._stopped and self._process.returncode is None:
            status = os.waitpid(self.pid, os.WUNTRACED)[1]
            self._stopped = os.WIFSTOPPED(status)
            if not self._stopped:
                self._process.returncode = os.waitstatus_to_exitcode(status)

    def _exit_code(self) -> int:
        return self._process.wait()

    def _signal(self, number: int) -> None:
        if self._process.returncode is None:  # After that, its pid may be someone else's.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, number)

    def _lines(self) -> Iterable[bytes]:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            yield from output


def call(command: Sequence[str], script: str = "") -> str:
    """Run a tool with `script` as its input, and return what it prints."""
    done = subprocess.run(command, input=script, capture_output=True, text=True, check=False)
    if done.returncode:
        raise OSError(f"{shlex.join(command)} failed: {done.stderr.strip()}")
    return done.stdout
