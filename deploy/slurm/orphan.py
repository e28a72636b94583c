"""What a task does about a job whose script has gone with its host.

Under `sbatch --no-kill`, Slurm 22.05 lets such a job run on, idle, until its time limit. If that
host was a whole component, it ends that one alone. So a task does what Slurm would have done
without that option.
"""

import contextlib
import os
from pathlib import Path

from matchcover.deploy.retries import CallError
from matchcover.deploy.slurm.calls import output_of
from matchcover.deploy.slurm.records import records_of


def end_if_headless() -> bool:
    """Requeue or cancel the job, but only if Slurm itself has lost the script's host: this task may
    be the one that is cut off. Returns whether it did."""
    try:
        return _end_if_headless(os.environ["SLURM_JOB_ID"])
    except CallError:  # The caller asks again later.
        return False


def _end_if_headless(job: str) -> bool:
    records = records_of(job)
    if not any(record.state == "RUNNING" for record in records):
        return False
    first = records[0]
    head, has_failed = first.script_host, first.state == "NODE_FAIL"
    if head is None or not (has_failed or (first.state == "RUNNING" and head not in first.hosts)):
        return False
    requeues = first.may_requeue and not has_failed
    output_of(*(("scontrol", "requeue") if requeues else ("scancel",)), job)
    if first.log:
        outcome = "is requeued" if requeues else "is cancelled, with no result"
        with contextlib.suppress(OSError), Path(first.log).open("a") as stream:
            stream.write(f"error: the coordinator was lost with {head}, so the job {outcome}\n")
    return True
