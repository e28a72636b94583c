"""Starts the nodes with srun. The coordinator is in the caller's process."""

import contextlib
import math
import os
import secrets

from matchcover.base.progress import Progress
from matchcover.base.text import counted
from matchcover.coordinator.server import Server
from matchcover.deploy.slurm import allocation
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
    with (
        Server(job, "::", 0, token.encode(), encrypt=True, progress=progress) as server,
        contextlib.closing(Tasks(server, token, granted, progress)) as tasks,
    ):
        progress.step("waiting for srun to start the nodes")
        tasks.start()
        return server.collect({tasks.alarm.fileno(): tasks.check})
