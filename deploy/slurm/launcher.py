"""Starts the nodes with srun. The coordinator is in the caller's process."""

import contextlib
import math
import os
import secrets

from matchcover.base.progress import Progress
from matchcover.base.text import counted
from matchcover.coordinator.server import Server
from matchcover.deploy.retries import CallError
from matchcover.deploy.slurm import allocation
from matchcover.deploy.slurm.records import records_of
from matchcover.deploy.slurm.tasks import Tasks
from matchcover.jobs.job import Job
from matchcover.results.result import Result


def run_on_slurm(job: Job, progress: Progress) -> Result:
    granted, token = allocation.current(), secrets.token_hex(32)
    plan = f"{counted(job.nodes, 'task')} in Slurm job {granted.components[0].job_id}"
    if (left := job.time_limit.seconds_left) < math.inf:
        plan += f", to be wound up in {left:,.0f} s at the latest"
    progress.notice(plan)
    if os.environ.get("SLURM_RESTART_COUNT"):
        progress.notice("Slurm has requeued this job, so the run starts from the beginning")
    if len(granted.components) > 1 and any(len(each.shares) == 1 for each in granted.components):
        _warn_of_lone_components(granted.components[0].job_id, progress)
    with (
        Server(job, "::", 0, token.encode(), encrypt=True, progress=progress) as server,
        contextlib.closing(Tasks(server, token, granted, progress)) as tasks,
    ):
        progress.step("waiting for srun to start the nodes")
        tasks.start()
        return server.collect({tasks.alarm.fileno(): tasks.check})


def _warn_of_lone_components(job: str, progress: Progress) -> None:
    """Slurm doesn't tell whether the job has --no-kill, without which all is well."""
    with contextlib.suppress(CallError):
        lone = [each.name for each in records_of(job) if each.may_requeue and len(each.hosts) == 1]
        if lone:
            progress.warning(
                f"if a job with --no-kill loses a host, Slurm may requeue {', '.join(lone)} apart "
                "from the rest and leave it in the queue; give each component --no-requeue"
            )
