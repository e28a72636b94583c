"""Standard streams that are closed, on a full disk, or piped to a reader that has gone."""

import contextlib
import io
import os
import sys
from typing import Any, TextIO

from matchcover.base.errors import RunError


class OutputError(RunError):
    """Standard output can't be written. What is written to it afterwards is dropped."""

    def __init__(self, cause: OSError) -> None:
        super().__init__(f"cannot write to standard output: {cause.strerror}")
        self.reader_left = isinstance(cause, BrokenPipeError)


def protect() -> None:
    """Call this first in a program of our own, and never in a caller's process.

    From then on standard error drops what it can't write, and standard output raises `OutputError`.
    """
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            # Or a socket would get its number, and our lines with it. Writes to this still fail.
            os.set_inheritable(os.open(os.devnull, os.O_RDONLY), True)
    sys.stdout = _text(_Output(1, "w", closefd=False), sys.stdout)
    sys.stderr = _text(_Errors(2, "w", closefd=False), sys.stderr)


def say(line: str) -> None:
    """Write a line to standard error, in one piece so that processes' lines don't mix."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            sys.stderr.write(f"{line}\n")
            sys.stderr.flush()


class _Errors(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data) or len(data)  # None, if it is non-blocking and full.
        except OSError:
            return len(data)


class _Output(io.FileIO):
    _has_failed = False

    def write(self, data: Any, /) -> int:
        if self._has_failed:
            return len(data)
        try:
            while not (written := super().write(data)) and len(data):  # Non-blocking, and full.
                import select

                select.select([], [self], [])
        except OSError as error:
            self._has_failed = True
            raise OutputError(error) from None
        return written


def _text(raw: io.FileIO, old: TextIO | None) -> TextIO:
    raw.name = getattr(old, "name", raw.name)
    encoding = old.encoding if old else "utf-8"
    buffer = io.BufferedWriter(raw)
    return io.TextIOWrapper(buffer, encoding, "backslashreplace", line_buffering=True)
