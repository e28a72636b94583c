"""What a task does about a job whose script has gone with its host.

Under `sbatch --no-kill`, Slurm 22.05 lets such a job run on, idle, until its time limit. So a task
does what Slurm would have done without that option.
"""

import contextlib
import os
import re
from pathlib import Path

from matchcover.deploy.retries import CallError
from matchcover.deploy.slurm.calls import output_of
from matchcover.deploy.slurm.lists import hosts_in


def end_if_headless() -> bool:
    """Requeue or cancel the job, but only if Slurm itself has lost the script's host: this task may
    be the one that is cut off. Returns whether it did."""
    try:
        return _end_if_headless(os.environ["SLURM_JOB_ID"])
    except CallError:  # The caller asks again later.
        return False


def _end_if_headless(job: str) -> bool:
    records = output_of("scontrol", "show", "job", job).split("\n\n")
    record = next((each for each in records if each.startswith(f"JobId={job} ")), "")
    fields = dict(re.findall(r"(?<!\S)(\w+)=(\S*)", record)[::-1])
    head, hosts = fields.get("BatchHost"), hosts_in(fields.get("NodeList", ""))
    if (fields.get("JobState"), fields.get("BatchFlag")) != ("RUNNING", "1") or head in hosts:
        return False
    may_requeue = fields.get("Requeue") == "1"
    output_of(*(("scontrol", "requeue") if may_requeue else ("scancel",)), job)
    if log := re.search(r"^ *StdErr=(/.*)", record, re.MULTILINE):
        outcome = "is requeued" if may_requeue else "is cancelled, with no result"
        with contextlib.suppress(OSError), Path(log[1]).open("a") as stream:
            stream.write(f"error: the coordinator was lost with {head}, so the job {outcome}\n")
    return True
