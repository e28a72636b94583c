"""What runs in the coordinator's pod: `python -m matchcover.deploy.kubernetes.pod VERB...`.

The pod's command waits for the job's files, runs the coordinator, and then keeps the pod, and so
the result, until that has been fetched. The other verbs are run beside it by `exec`, which carries
files of any size and needs no storage or open port. They talk through files.

Written folders name these verbs, so none can be renamed.
"""

import contextlib
import signal
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

from matchcover.base import events, streams
from matchcover.base.errors import InputError
from matchcover.deploy import commands

COMMAND = ("python", "-m", "matchcover.deploy.kubernetes.pod")
GIVEN_ARCHIVE = Path(commands.JOB_FILE).with_name("job.zip")  # From a ConfigMap, if it fits one.
EXIT_STOPPED = 128 + signal.SIGTERM

_SENT_ARCHIVE, _EXIT_CODE = Path("/tmp/job.zip"), Path("/tmp/exit-code")
_INTERRUPT, _RELEASE = Path("/tmp/interrupt"), Path("/tmp/release")
_POLL_SECONDS = 0.1
_STATE_SECONDS = 5  # `state` waits this long for the end, so that a caller needs few `exec`s.
_CHUNK_BYTES = 1 << 20


def run_coordinator(hold_seconds: str, *command: str) -> int:
    """Waits at most `hold_seconds` for the files to be sent, and as long for the result to go."""
    from matchcover.deploy.kubernetes import claim, tokens

    # Not passed on: a pod that is evicted or deleted is replaced, and the next one resumes the run.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(EXIT_STOPPED))
    try:
        claim.check_mounted()
    except InputError as error:
        return _fail(str(error))
    environment = tokens.for_coordinator()
    if not _wait(_archive, float(hold_seconds)):
        return _fail("nobody has sent the graph")
    with zipfile.ZipFile(_archive() or "") as archive:
        archive.extractall("/")
    coordinator = subprocess.Popen(command, env=environment)
    _wait(lambda: coordinator.poll() is not None or _INTERRUPT.exists(), float("inf"))
    coordinator.send_signal(signal.SIGINT)
    code = coordinator.wait()
    results = Path(commands.RESULT_FILE), Path(commands.RESULT_SHARES)
    if code not in commands.EXITS_WITHOUT_FAILURE or not any(map(Path.exists, results)):
        return 128 - code if code < 0 else code
    _EXIT_CODE.with_suffix(".part").write_text(str(code))
    _EXIT_CODE.with_suffix(".part").rename(_EXIT_CODE)
    return 0 if _wait(_RELEASE.exists, float(hold_seconds)) else _fail("nobody fetched the result")


def state() -> None:
    """Prints 'empty' if the files must be sent, 'busy', or the coordinator's exit code."""
    if not _archive():
        print("empty")
    else:
        print(_EXIT_CODE.read_text() if _wait(_EXIT_CODE.exists, _STATE_SECONDS) else "busy")


def put(size: str) -> int:
    """Take the job's files from standard input, whose end not every client can signal."""
    left, draft = int(size), _SENT_ARCHIVE.with_suffix(f".{time.monotonic_ns()}")
    with draft.open("wb") as stream:
        while left and (chunk := sys.stdin.buffer.read(min(left, _CHUNK_BYTES))):
            left -= stream.write(chunk)
    if left:
        draft.unlink()
        return _fail("the graph was cut short on its way")
    draft.rename(_SENT_ARCHIVE)
    return 0


def get() -> None:
    """Prints the results as a tar. `kubectl cp` would need that program in the image."""
    import tarfile

    with tarfile.open(fileobj=sys.stdout.buffer, mode="w|", bufsize=_CHUNK_BYTES) as archive:
        for path in sorted(Path(commands.RESULTS_FOLDER).iterdir()):
            archive.add(path, path.name)


def _archive() -> Path | None:
    return next(filter(Path.exists, (GIVEN_ARCHIVE, _SENT_ARCHIVE)), None)


def _wait(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True


def _fail(reason: str) -> int:
    streams.say(f"error: {reason}")
    events.announce(events.Failed(reason))
    return 1


_VERBS: dict[str, Callable[..., int | None]] = {
    "attend": run_coordinator,
    "state": state,
    "put": put,
    "get": get,
    "interrupt": _INTERRUPT.touch,
    "release": _RELEASE.touch,
}

if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError):
        sys.exit(_VERBS[sys.argv[1]](*sys.argv[2:]))
