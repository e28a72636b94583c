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

_STRAGGLER_SECONDS = 5.0
_EXIT_LINE_SECONDS = 0.5  # From a container's leaving the network to Compose's line about it.


def attend(command: list[str], environment: Mapping[str, str], is_first_life: bool) -> int:
    """Returns the coordinator's exit code. `is_first_life` says that this container is new."""
    earlier = _EarlierFiles(command)
    if is_first_life:
        earlier.move_aside()
    with tempfile.TemporaryFile() as verdict:
        environment = {**environment, events.VARIABLE: "1"}
        child = subprocess.Popen(command, stdout=verdict, stderr=subprocess.PIPE, env=environment)
        assert child.stderr is not None
        attendant = _Attendant(child, earlier)
        last_words = attendant.listen(child.stderr)
        if (code := child.wait()) < 0:
            last_words.append(f"error: the coordinator was killed by signal {-code}")
            code = 128 - code
        if code not in EXITS_WITHOUT_FAILURE and not attendant.has_resumed:
            earlier.move_aside()
        if members := environment.get(MEMBERS_VARIABLE):
            attendant.outlast(members)
        verdict.seek(0)
        sys.stdout.buffer.write(verdict.read())
        sys.stdout.flush()
    for line in last_words:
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


class _Attendant:
    def __init__(self, child: "subprocess.Popen[bytes]", earlier: _EarlierFiles) -> None:
        self.has_resumed = False
        self._child, self._earlier = child, earlier
        self._is_settled = self._is_hurried = False
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, self._on_signal)

    def listen(self, output: Iterable[bytes]) -> list[str]:
        """Show what the coordinator says while the run goes on. Returns what it said after."""
        held: list[str] = []
        is_listening = False
        for line in lines_in(output):
            match events.decode(line):
                case events.Warned(text) if not is_listening:
                    streams.say(f"warning: {printable(text)}")
                case events.Listening():  # So far it spoke of the graph's copy, and of joining.
                    is_listening, held = True, []
                case events.Resumed():
                    self.has_resumed = True
                case events.Nodes(joined=joined) if joined and not self.has_resumed:
                    # A second `up` and a restart both start this same container. Only the nodes
                    # tell them apart: these are new.
                    self._earlier.move_aside()
                case events.Dismissing():
                    self._is_settled = True
                case None if is_listening and not self._is_settled:
                    streams.say(line)
                case None:
                    held.append(line)
        return held

    def outlast(self, members: str) -> None:
        """Wait for the nodes' containers to end. The name `members` resolves to them and to us."""
        fewest, deadline = sys.maxsize, time.monotonic() + _STRAGGLER_SECONDS
        with contextlib.suppress(OSError):
            while not self._is_hurried and time.monotonic() < deadline:
                count = len(socket.getaddrinfo(members, 0, socket.AF_INET, socket.SOCK_STREAM))
                if count < fewest:
                    fewest = count
                    pause = _STRAGGLER_SECONDS if count > 1 else _EXIT_LINE_SECONDS
                    deadline = time.monotonic() + pause
                time.sleep(0.1)

    def _on_signal(self, number: int, _: object) -> None:
        # With --exit-code-from, Compose stops everything as soon as a dismissed node exits.
        self._is_hurried = number == signal.SIGTERM or self._is_settled
        if not self._is_settled:
            self._child.send_signal(number)
