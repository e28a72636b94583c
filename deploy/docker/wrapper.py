"""Runs the coordinator of a Compose folder, and makes up for what `docker compose up` doesn't do.

`up` exits 0 whatever happened, and mixes every container's lines. So an earlier run's files must
not pass for this one's, and the verdict must be the last thing shown.
"""

import contextlib
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from matchcover.base import events, streams
from matchcover.base.text import printable
from matchcover.deploy.commands import EXITS_WITHOUT_FAILURE, MEMBERS_VARIABLE, previous
from matchcover.deploy.following import lines_in

# A round figure: how long to wait for one more node to exit before the verdict is shown anyway.
_STRAGGLER_SECONDS = 5.0
_EXIT_LINE_SECONDS = 0.5  # From a container's leaving the network to Compose's line about it.


def run_wrapped(command: list[str], environment: Mapping[str, str], is_new_container: bool) -> int:
    """Returns the coordinator's exit code."""
    earlier = _EarlierFiles(command)
    if is_new_container:
        earlier.move_aside()
    with tempfile.TemporaryFile() as verdict:
        environment = {**environment, events.VARIABLE: "1"}
        child = subprocess.Popen(command, stdout=verdict, stderr=subprocess.PIPE, env=environment)
        assert child.stderr is not None
        wrapper = _Wrapper(child, earlier, environment.get(MEMBERS_VARIABLE))
        last_lines = wrapper.relay(child.stderr)
        if (code := child.wait()) < 0:
            last_lines.append(f"error: the coordinator was killed by signal {-code}")
            code = 128 - code
        if code not in EXITS_WITHOUT_FAILURE and not wrapper.has_resumed:
            earlier.move_aside()
        wrapper.wait_for_nodes()
        verdict.seek(0)
        sys.stdout.buffer.write(verdict.read())
        sys.stdout.flush()
    for line in last_lines:
        streams.say(line)
    return code


class _EarlierFiles:
    """The command's outputs, as far as they exist before it starts."""

    def __init__(self, command: list[str]) -> None:
        flags = (word.partition("=") for word in command)
        paths = [Path(value) for flag, _, value in flags if flag in ("--output", "--report")]
        self._found = {path: path.stat() for path in paths if path.is_file()}

    def move_aside(self) -> None:
        while self._found:
            path, then = self._found.popitem()
            try:
                now = path.stat()
                if (now.st_ino, now.st_mtime_ns) == (then.st_ino, then.st_mtime_ns):
                    path.replace(previous(path))
                    streams.say(f"the last run's {path.name} is now {previous(path).name}")
            except FileNotFoundError:
                pass
            except OSError as error:
                streams.say(f"warning: cannot move the last run's {path.name}: {error.strerror}")


class _Wrapper:
    """`members` is a host name that resolves to every running container of the run."""

    def __init__(
        self, child: "subprocess.Popen[bytes]", earlier: _EarlierFiles, members: str | None
    ) -> None:
        self.has_resumed = False
        self._child, self._earlier, self._members = child, earlier, members
        self._is_dismissing = self._skips_waiting = False
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, self._on_signal)

    def relay(self, output: Iterable[bytes]) -> list[str]:
        """Show what the coordinator says while the run goes on. Returns what it said after."""
        held: list[str] = []
        is_listening = False
        for line in lines_in(output):
            match events.decode(line):
                case events.Warned(text) if not is_listening:
                    streams.say(f"warning: {printable(text)}")
                case events.Listening():  # Drop its lines on reading the graph and on how to join.
                    is_listening, held = True, []
                case events.Resumed():
                    self.has_resumed = True
                case events.Nodes(joined=joined) if joined and not self.has_resumed:
                    # A second `up` and a restart both start this same container. Only the nodes
                    # tell them apart: these are new.
                    self._earlier.move_aside()
                case events.Dismissing():
                    self._is_dismissing = True
                case None if is_listening and not self._is_dismissing:
                    streams.say(line)
                case None:
                    held.append(line)
        return held

    def wait_for_nodes(self) -> None:
        """Until their containers have ended, so that Compose's lines about that come first."""
        fewest, deadline = sys.maxsize, time.monotonic() + _STRAGGLER_SECONDS
        while self._members and not self._skips_waiting and time.monotonic() < deadline:
            if (count := self._running_nodes()) < fewest:
                fewest = count
                deadline = time.monotonic() + (_STRAGGLER_SECONDS if count else _EXIT_LINE_SECONDS)
            time.sleep(0.1)

    def _running_nodes(self) -> int:
        """0 if that can't be told, as in a folder of the first release."""
        with contextlib.suppress(OSError):
            if self._members:
                found = socket.getaddrinfo(self._members, 0, socket.AF_INET, socket.SOCK_STREAM)
                return len(found) - 1
        return 0

    def _on_signal(self, number: int, _: object) -> None:
        # With --exit-code-from, Compose stops everything as soon as a dismissed node exits.
        self._skips_waiting = number == signal.SIGTERM or self._is_dismissing
        if not self._is_dismissing:
            self._child.send_signal(number)
