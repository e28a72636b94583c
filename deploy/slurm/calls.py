"""Runs one of Slurm's short commands, and tells whether its failure may pass."""

import re
import subprocess
from collections.abc import Mapping

from matchcover.base.text import printable
from matchcover.deploy.retries import CallError

ANSWER_SECONDS = 60  # A round figure. A busy controller answers slowly.
_BUSY = re.compile("Unable to contact|timed out|temporarily|Zero Bytes|Connection reset", re.I)


def may_pass(complaint: str) -> bool:
    """Whether a Slurm command failed only because the controller is busy or away."""
    return bool(_BUSY.search(complaint))


def output_of(*command: str, environment: Mapping[str, str] | None = None) -> str:
    """One attempt, which may raise `CallError`."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,  # A task's own is its line to the launcher.
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=ANSWER_SECONDS,
        )
    except subprocess.TimeoutExpired:
        complaint = f"{command[0]} has timed out"
    except OSError as error:
        complaint = f"{command[0]}: {error.strerror}"
    else:
        if not done.returncode:
            return done.stdout
        complaint = printable(done.stderr.strip().rpartition("\n")[2])
    raise CallError(complaint, may_pass(complaint))
