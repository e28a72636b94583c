"""What runs in the coordinator's pod: `python -m matchcover.deploy.kubernetes.pod VERB...`.

The pod's command waits for the job's files, runs the coordinator, and then keeps the pod, and so
the result, until that has been fetched. The other verbs are run beside it by `exec`, which carries
files of any size and needs no storage or open port. They talk through files.

Written folders name these verbs, so none can be renamed.
"""

import contextlib
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO

from matchcover.base import events, streams
from matchcover.base.errors import InputError
from matchcover.deploy import commands

COMMAND = ("python", "-m", "matchcover.deploy.kubernetes.pod")
GIVEN_ARCHIVE = Path(commands.JOB_FILE).with_name("job.zip")  # From a ConfigMap, if it fits one.
EXIT_STOPPED = 128 + signal.SIGTERM

_UNPACKED, _BEGUN, _EXIT_CODE = Path("/tmp/unpacked"), Path("/tmp/begun"), Path("/tmp/exit-code")
_INTERRUPT, _RELEASE = Path("/tmp/interrupt"), Path("/tmp/release")
_POLL_SECONDS = 0.1
_STATE_SECONDS = 5  # `state` waits this long for a change, so that a caller needs few `exec`s.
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
    if GIVEN_ARCHIVE.exists():
        with GIVEN_ARCHIVE.open("rb") as archive:
            put(str(GIVEN_ARCHIVE.stat().st_size), archive)
    elif not _wait(_UNPACKED.exists, float(hold_seconds)):
        return _give_up("nobody has sent the graph")
    code = _run(command, environment)
    results = Path(commands.RESULT_FILE), Path(commands.RESULT_SHARES)
    if code not in commands.EXITS_WITHOUT_FAILURE or not any(map(Path.exists, results)):
        return 128 - code if code < 0 else code
    _EXIT_CODE.with_suffix(".part").write_text(str(code))
    _EXIT_CODE.with_suffix(".part").rename(_EXIT_CODE)
    is_fetched = _wait(_RELEASE.exists, float(hold_seconds))
    return 0 if is_fetched else _give_up("nobody fetched the result")


def _run(command: tuple[str, ...], environment: dict[str, str]) -> int:
    """Returns the coordinator's exit code. If it tells its events, they pass through here."""
    errors = subprocess.PIPE if os.environ.get(events.VARIABLE) else None
    coordinator = subprocess.Popen(command, env=environment, stderr=errors, errors="replace")
    reader = threading.Thread(target=_pass_on, args=[coordinator.stderr or ()], daemon=True)
    reader.start()
    _wait(lambda: coordinator.poll() is not None or _INTERRUPT.exists(), math.inf)
    coordinator.send_signal(signal.SIGINT)
    code = coordinator.wait()
    reader.join(_STATE_SECONDS)
    return code


def _pass_on(lines: Iterable[str]) -> None:
    for line in lines:
        if isinstance(event := events.decode(line), events.Nodes) and event.is_everyone:
            _BEGUN.touch()
        streams.say(line.removesuffix("\n"))


def state(known: str = "busy") -> None:
    """Prints 'empty' if the files must be sent, 'busy', 'begun' once the coordinator has told of
    all its nodes, or its exit code. While that is just what the caller knows, it waits a little."""
    _wait(lambda: _state() != known, _STATE_SECONDS)
    print(_state())


def _state() -> str:
    if _EXIT_CODE.exists():
        return _EXIT_CODE.read_text()
    if _BEGUN.exists():
        return "begun"
    return "busy" if _UNPACKED.exists() or GIVEN_ARCHIVE.exists() else "empty"


def put(size: str, archive: IO[bytes] | None = None) -> None:
    """Take the job's files from standard input, whose end not every client can signal."""
    import zipfile
    import zlib

    from matchcover.deploy.kubernetes.unpacking import unpack

    try:
        unpack(archive or sys.stdin.buffer, int(size), Path("/"))
    except (EOFError, zipfile.BadZipFile, zlib.error):
        sys.exit("error: the graph was cut short or damaged on its way")
    except OSError as error:
        sys.exit(f"error: cannot keep the graph in the pod: {error.strerror}")
    _UNPACKED.touch()


def get() -> None:
    """Prints the results as a tar. `kubectl cp` would need that program in the image."""
    import tarfile

    with tarfile.open(fileobj=sys.stdout.buffer, mode="w|", bufsize=_CHUNK_BYTES) as archive:
        for path in sorted(Path(commands.RESULTS_FOLDER).iterdir()):
            archive.add(path, path.name)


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


def _give_up(reason: str) -> int:
    """The launcher has gone. A pod that failed would be replaced, and the run never cleared up."""
    _fail(reason)
    return 0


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
