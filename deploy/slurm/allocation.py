"""What Slurm has granted the job that this process runs in."""

import dataclasses
import os
import re
import shutil
import subprocess
import time
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.jobs.options import Options

_MIN_MARGIN_SECONDS, _MAX_MARGIN_SECONDS = 30, 600  # Round figures; see `margin_seconds`.
_SQUEUE_SECONDS = 60  # A round figure. A busy controller answers slowly.


class Allocation(NamedTuple):
    job_id: str
    tasks: int

    def seconds_left(self) -> int | None:
        """None if the job has no time limit, or Slurm doesn't tell."""
        command = ["squeue", "--noheader", f"--jobs={self.job_id}", "--format=%i %A %L"]
        # A user's defaults for squeue, such as another partition, could hide the job.
        settings = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
        try:
            listing = subprocess.run(
                command, capture_output=True, text=True, env=settings, timeout=_SQUEUE_SECONDS
            ).stdout
        except (OSError, subprocess.TimeoutExpired):
            return None
        # One job of an array has the array's own id, and then all of them are listed.
        pattern = rf"^\S+ {re.escape(self.job_id)} (?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)$"
        if not (match := re.search(pattern, listing, re.MULTILINE)):
            return None
        days, hours, minutes, seconds = map(int, match.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def current() -> Allocation:
    """Raises `InputError` outside an allocation."""
    if not (job_id := os.environ.get("SLURM_JOB_ID")):
        raise InputError(
            "--on slurm runs inside an allocation; put this command in a script for sbatch, "
            "or after `salloc --ntasks=N`"
        )
    if not shutil.which("srun"):
        raise InputError("--on slurm needs the command srun, which is not on the PATH")
    if os.environ.get("SLURM_PROCID", "0") != "0":
        raise InputError("--on slurm calls srun itself; start it once, without srun")
    # Such as '16', or '4(x3),2' for three hosts with four tasks and one with two.
    counts = os.environ.get("SLURM_NTASKS") or os.environ.get("SLURM_TASKS_PER_NODE", "")
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", counts)
    return Allocation(job_id, sum(int(tasks) * int(hosts or 1) for tasks, hosts in groups) or 1)


def adapt_options(options: Options) -> Options:
    """With a worker for each task unless told otherwise, and a time limit short of the job's."""
    allocation = current()
    if options.workers is None and not options.per_vertex:
        options = dataclasses.replace(options, workers=allocation.tasks, allow_fewer_workers=True)
    if options.stop_at is None and (left := allocation.seconds_left()) is not None:
        limit = time.monotonic() - options.began_at + left - margin_seconds(left)
        limit = min(limit, options.time_limit_seconds or limit)
        options = dataclasses.replace(options, time_limit_seconds=limit)
    return options


def margin_seconds(left: float) -> float:
    """Kept back to collect, check and write the result. Longer jobs have larger graphs."""
    return min(max(left / 10, _MIN_MARGIN_SECONDS), _MAX_MARGIN_SECONDS, left / 2)
