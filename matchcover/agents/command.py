"""Runs `--on-change` and `--check`, one at a time, without ever making the agent wait."""

import contextlib
import math
import os
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

from matchcover.agents.monitor import Call
from matchcover.agents.output import Output
from matchcover.agents.peers import read_small_file
from matchcover.nodes.links.keys import TOKEN_VARIABLE

_LINKS = "MATCHCOVER_LINKS"
_MAX_LINKS_BYTES = 100_000  # Linux starts no program with a variable of over 128 KiB.

# A command mustn't outlive a killed agent, or it could undo what a restarted one has done. So a
# guard waits on a pipe from the agent, and kills the command's process group if that closes.
_GUARDED = """
exec 3<&0 </dev/null
(read _ <&3; kill -s KILL 0) >/dev/null 2>&1 &
/bin/sh -c "$1" 3<&-
code=$?
kill -s KILL $!
wait $! 2>/dev/null
exit $code
"""


def reads_links(text: str) -> bool:
    """Whether a command, or a script that it names, mentions the variable."""
    words: list[str] = []
    with contextlib.suppress(ValueError):
        words = shlex.split(os.path.expandvars(text))
    for word in words:
        with contextlib.suppress(OSError):
            path = shutil.which(word.rstrip(";")) or os.path.expanduser(word.rstrip(";"))  # noqa: PTH111
            if _LINKS.encode() in read_small_file(Path(path)):
                return True
    return _LINKS in text


class Command:
    """What a command leaves running after it has ended, such as the monitor, is left alone."""

    def __init__(
        self, on_change: str | None, check: str | None, name: str, timeout_seconds: float
    ) -> None:
        self.due = math.inf
        self._on_change, self._check, self._timeout_seconds = on_change, check, timeout_seconds
        # As bytes, since the locale may have no spelling for a name.
        self._variables = dict(os.environb) | {b"MATCHCOVER_NAME": name.encode()}
        self._variables.pop(TOKEN_VARIABLE.encode(), None)
        self._process: subprocess.Popen[bytes] | None = None
        self._is_checking = False
        self._outputs: list[Output] = []  # Standard output, and standard error.
        self._relays: list[subprocess.Popen[bytes]] = []
        self._failure: str | None = None

    @property
    def descriptors(self) -> list[int]:
        """`poll` is due when one can be read."""
        return [output.reader for output in self._outputs if not output.has_ended]

    def start(self, call: Call, now: float) -> None:
        self._is_checking = call.action == "check"
        if (text := self._check if self._is_checking else self._on_change) is None:
            self._failure, self.due = "", now
            return
        variables = {b"MATCHCOVER_STATE": b"outside" if call.action == "outside" else b"inside"}
        if len(links := shlex.join(call.links).encode()) <= _MAX_LINKS_BYTES:
            variables[_LINKS.encode()] = links
        try:
            for own in (1, 2):  # A check that passes has nothing to say, every few seconds.
                self._outputs.append(Output(None if self._is_checking else own))
            self._process = subprocess.Popen(
                ["/bin/sh", "-c", _GUARDED, "sh", text],
                stdin=subprocess.PIPE,
                stdout=self._outputs[0].writer,
                stderr=self._outputs[1].writer,
                env=self._variables | variables,
                start_new_session=True,
            )
            self.due = now + self._timeout_seconds
        except OSError as error:
            self._failure, self.due = f"could not start: {error.strerror}", now
        for output in self._outputs:
            os.close(output.writer)

    def poll(self, now: float) -> str | None:
        """Once for each start: how the command failed, with its last words, or '' if it didn't."""
        self._relays = [relay for relay in self._relays if relay.poll() is None]
        if self._process is not None:
            for output in self._outputs:
                output.read()
            code = self._process.poll()
            if code is None:
                if now >= self.due:  # Its end is awaited even so, to keep to one call at a time.
                    with contextlib.suppress(OSError):
                        os.killpg(self._process.pid, signal.SIGKILL)
                    self._failure = f"was killed after {self._timeout_seconds:g} s"
                    self.due = math.inf
                return None
            if self._process.stdin is not None:
                self._process.stdin.close()
            self._process = None
            self._failure = self._failure or (f"exited with {code}" if code else "")
        self._relays += filter(None, [output.close() for output in self._outputs])
        words = next(filter(None, (output.last_words for output in reversed(self._outputs))), "")
        failure, self._failure, self._outputs, self.due = self._failure, None, [], math.inf
        return f"{failure}: {words}" if failure and words else failure

    @property
    def is_moving_the_monitor(self) -> bool:
        """If so, the agent should give the command the rest of its time before it ends."""
        return self._process is not None and not self._is_checking and self.due < math.inf
