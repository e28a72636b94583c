"""What Slurm has granted the job that this process runs in."""

import dataclasses
import os
import re
import shutil
import time
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.deploy.retries import CallError, OutOfTouchError, Persistence, Retries
from matchcover.deploy.slurm.calls import ANSWER_SECONDS, output_of
from matchcover.deploy.slurm.lists import counts_in, hosts_in
from matchcover.jobs.options import Options

_MIN_MARGIN_SECONDS, _MAX_MARGIN_SECONDS = 30, 600  # Round figures; see `margin_seconds`.


class Component(NamedTuple):
    """Of a heterogeneous job. Any other job is one component."""

    job_id: str
    tasks: int
    shares: dict[str, int]  # By host: its tasks.
    flags: list[str]  # With which srun starts a step there.


class Allocation(NamedTuple):
    components: list[Component]

    @property
    def tasks(self) -> int:
        return sum(component.tasks for component in self.components)

    @property
    def shares(self) -> dict[str, int]:
        return {host: tasks for each in self.components for host, tasks in each.shares.items()}

    def component_of(self, host: str) -> Component:
        return next(component for component in self.components if host in component.shares)

    def seconds_left(self, progress: Progress) -> int | None:
        """Of the component that ends first. None if there is no limit, or Slurm doesn't tell."""
        try:
            listing = Retries(progress).call(self._list, Persistence(ANSWER_SECONDS))
        except OutOfTouchError as error:
            progress.warning(f"{error}. So the run may outlast the job, unless it has --time-limit")
            return None
        # One job of an array has the array's own id, and then all of them are listed.
        ids = "|".join(re.escape(component.job_id) for component in self.components)
        pattern = rf"^\S+ (?:{ids}) (?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)$"
        times = (map(int, match.groups("0")) for match in re.finditer(pattern, listing, re.M))
        return min((((d * 24 + h) * 60 + m) * 60 + s for d, h, m, s in times), default=None)

    def _list(self) -> str:
        ids = ",".join(component.job_id for component in self.components)
        command = ["squeue", "--noheader", f"--jobs={ids}", "--format=%i %A %L"]
        # A user's defaults for squeue, such as another partition, could hide the job.
        settings = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
        try:
            return output_of(*command, environment=settings)
        except CallError as error:
            raise CallError(f"cannot learn the job's time limit: {error}", error.may_pass) from None


def current() -> Allocation:
    """Raises `InputError` outside an allocation."""
    if not os.environ.get("SLURM_JOB_ID"):
        raise InputError(
            "--on slurm runs inside an allocation; put this command in a script for sbatch, "
            "or after `salloc --ntasks=N`"
        )
    if not shutil.which("srun"):
        raise InputError("--on slurm needs the command srun, which is not on the PATH")
    if os.environ.get("SLURM_PROCID", "0") != "0":
        raise InputError("--on slurm calls srun itself; start it once, without srun")
    size = os.environ.get("SLURM_HET_SIZE", "")
    groups = range(int(size)) if size.isdecimal() else ()
    parts = [_component(f"_HET_GROUP_{group}", [f"--het-group={group}"]) for group in groups]
    return Allocation(parts or [_component("", [])])


def _component(suffix: str, flags: list[str]) -> Component:
    def told(name: str) -> str:
        return os.environ.get(f"SLURM_{name}{suffix}", "")

    counts = counts_in(told("TASKS_PER_NODE"))
    hosts = hosts_in(told("JOB_NODELIST"))
    shares = {host: max(counts[at], 1) if at < len(counts) else 1 for at, host in enumerate(hosts)}
    return Component(told("JOB_ID"), sum(counts_in(told("NTASKS")) or counts) or 1, shares, flags)


def adapt_options(options: Options, progress: Progress) -> Options:
    """With a worker for each task unless told otherwise, and a time limit short of the job's."""
    allocation = current()
    if options.workers is None and not options.per_vertex:
        options = dataclasses.replace(options, workers=allocation.tasks, allow_fewer_workers=True)
    if options.stop_at is None and (left := allocation.seconds_left(progress)) is not None:
        limit = time.monotonic() - options.began_at + left - margin_seconds(left)
        limit = min(limit, options.time_limit_seconds or limit)
        options = dataclasses.replace(options, time_limit_seconds=limit)
    return options


def margin_seconds(left: float) -> float:
    """Kept back to collect, check and write the result. Longer jobs have larger graphs."""
    return min(max(left / 10, _MIN_MARGIN_SECONDS), _MAX_MARGIN_SECONDS, left / 2)
