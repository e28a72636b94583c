"""What a task does about a job whose script has gone with its host.

Under `sbatch --no-kill`, Slurm 22.05 lets such a job run on, idle, until its time limit. So a task
does what Slurm would have done without that option.
"""

import contextlib
import os
import re
import subprocess
from pathlib import Path

from matchcover.deploy.slurm.lists import hosts_in

_ANSWER_SECONDS = 60  # A round figure. A busy controller answers slowly.


def end_if_headless() -> bool:
    """Requeue or cancel the job, but only if Slurm itself has lost the script's host: this task may
    be the one that is cut off. Returns whether it did."""
    job = os.environ["SLURM_JOB_ID"]
    records = (_call("scontrol", "show", "job", job) or "").split("\n\n")
    record = next((each for each in records if each.startswith(f"JobId={job} ")), "")
    fields = dict(re.findall(r"(?<!\S)(\w+)=(\S*)", record)[::-1])
    head, hosts = fields.get("BatchHost"), hosts_in(fields.get("NodeList", ""))
    if (fields.get("JobState"), fields.get("BatchFlag")) != ("RUNNING", "1") or head in hosts:
        return False
    may_requeue = fields.get("Requeue") == "1"
    if _call(*(("scontrol", "requeue") if may_requeue else ("scancel",)), job) is None:
        return False
    if log := re.search(r"^ *StdErr=(/.*)", record, re.MULTILINE):
        outcome = "is requeued" if may_requeue else "is cancelled, with no result"
        with contextlib.suppress(OSError), Path(log[1]).open("a") as stream:
            stream.write(f"error: the coordinator was lost with {head}, so the job {outcome}\n")
    return True


def _call(*command: str) -> str | None:
    """Its output, or None if it fails. The caller asks again later."""
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            check=True,
            timeout=_ANSWER_SECONDS,
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
