"""Runs `--on-change`, without ever making the agent wait for it."""

import contextlib
import math
import os
import signal
import subprocess

from matchcover.nodes.links.keys import TOKEN_VARIABLE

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


class Command:
    """What a command leaves running after it has ended, such as the monitor, is left alone."""

    def __init__(self, text: str, name: str, timeout_seconds: float) -> None:
        self.due = math.inf
        self._text, self._timeout_seconds = text, timeout_seconds
        self._variables = {key: value for key, value in os.environ.items() if key != TOKEN_VARIABLE}
        self._variables["MATCHCOVER_NAME"] = name
        self._process: subprocess.Popen[bytes] | None = None
        self._failure: str | None = None

    def start(self, inside: bool, now: float) -> None:
        try:
            self._process = subprocess.Popen(
                ["/bin/sh", "-c", _GUARDED, "sh", self._text],
                stdin=subprocess.PIPE,
                env=self._variables | {"MATCHCOVER_STATE": "inside" if inside else "outside"},
                start_new_session=True,
            )
            self.due = now + self._timeout_seconds
        except OSError as error:
            self._failure, self.due = f"could not start: {error.strerror}", now

    def poll(self, now: float) -> str | None:
        """Once for each start: how the command failed, or '' if it succeeded."""
        if self._process is not None:
            code = self._process.poll()
            if code is None:
                if now >= self.due:  # Its end is awaited even so, to keep to one call at a time.
                    self._kill(self._process)
                    self._failure = f"was killed after {self._timeout_seconds:g} s"
                    self.due = math.inf
                return None
            if self._process.stdin is not None:
                self._process.stdin.close()
            self._process = None
            self._failure = self._failure or (f"exited with {code}" if code else "")
        failure, self._failure, self.due = self._failure, None, math.inf
        return failure

    def finish(self, now: float) -> None:
        """Give a running command the rest of its time."""
        if self._process is not None:
            try:
                self._process.wait(min(max(self.due - now, 0), self._timeout_seconds))
            except subprocess.TimeoutExpired:
                self._kill(self._process)

    @staticmethod
    def _kill(process: subprocess.Popen[bytes]) -> None:
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
