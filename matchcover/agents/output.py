"""Listens to what a command prints, for its last words."""

import contextlib
import os
import select
import subprocess
import time

from matchcover.base.text import printable

_CHUNK_BYTES = 1 << 16  # All that a pipe holds.
_KEPT_BYTES, _LINES, _CHARACTERS = 2048, 3, 300  # Round figures.
_STALL_SECONDS = 0.05  # A round figure. Output is dropped, rather than keep the agent any longer.


class Output:
    """A pipe that stands in for one of the agent's own descriptors, `onward`, or for /dev/null."""

    def __init__(self, onward: int | None) -> None:
        self.reader, self.writer = os.pipe()
        self.has_ended = False
        self._onward, self._tail = onward, b""
        os.set_blocking(self.reader, False)

    @property
    def last_words(self) -> str:
        lines = [line.strip() for line in self._tail.decode(errors="replace").splitlines()]
        return printable(" / ".join([*filter(None, lines)][-_LINES:]))[-_CHARACTERS:]

    def read(self) -> bool:
        """Returns whether there was anything."""
        try:
            data = os.read(self.reader, _CHUNK_BYTES)
        except BlockingIOError:
            return False
        self.has_ended, self._tail = not data, (self._tail + data)[-_KEPT_BYTES:]
        with contextlib.suppress(OSError):
            until = time.monotonic() + _STALL_SECONDS
            while data and self._onward is not None and (left := until - time.monotonic()) > 0:
                if select.select([], [self._onward], [], left)[1]:
                    data = data[os.write(self._onward, data[: select.PIPE_BUF]) :]
        return not self.has_ended

    def close(self) -> "subprocess.Popen[bytes] | None":
        """A monitor that the command left running may hold the pipe, and would die of its closing.
        So `cat` takes the pipe over, and outlives the agent. That process is returned."""
        try:
            if self.read():
                self.read()  # To find the end.
            if self.has_ended:
                return None
            os.set_blocking(self.reader, True)
            return subprocess.Popen(
                ["/bin/sh", "-c", "cat || exec cat >/dev/null"],
                stdin=self.reader,
                stdout=subprocess.DEVNULL if self._onward is None else self._onward,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        except OSError:
            return None
        finally:
            os.close(self.reader)
