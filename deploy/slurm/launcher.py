"""Starts the nodes with srun, and restarts them. The coordinator is in the caller's process."""

import contextlib
import math
import os
import queue
import secrets
import socket
import threading
from collections import Counter

from matchcover.base import events
from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.base.text import counted, printable
from matchcover.coordinator.server import Server
from matchcover.deploy.commands import RESTARTS
from matchcover.deploy.local.interpreter import PYTHON, import_path
from matchcover.deploy.slurm import allocation
from matchcover.deploy.slurm.step import JobStep, TaskExit
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.job import Job
from matchcover.nodes.links.keys import TOKEN_VARIABLE
from matchcover.results.result import Result


def run_on_slurm(job: Job, progress: Progress) -> Result:
    granted, token = allocation.current(), secrets.token_hex(32)
    plan = f"{counted(job.nodes, 'task')} in Slurm job {granted.job_id}"
    if (left := job.time_limit.seconds_left) < math.inf:
        plan += f", to be wound up in {left:,.0f} s at the latest"
    progress.notice(plan)
    with (
        Server(job, "0.0.0.0", 0, token.encode(), encrypt=True, progress=progress) as server,
        contextlib.closing(_Tasks(server, token, granted.tasks, progress)) as tasks,
    ):
        progress.step("waiting for srun to start the nodes")
        tasks.start(list(range(job.nodes)))
        return server.collect({tasks.exit_socket.fileno(): tasks.restart_next})


class _Tasks:
    """Call `restart_next` whenever `exit_socket` can be read."""

    def __init__(self, server: Server, token: str, granted: int, progress: Progress) -> None:
        self._server, self._granted, self._progress = server, granted, progress
        self._job = server.coordinator.job
        self._environment = os.environ | {
            TOKEN_VARIABLE: token,
            events.VARIABLE: "1",
            "PYTHONPATH": import_path(),
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._steps: list[JobStep] = []
        self._failures = Counter[int]()
        self._exits = queue.SimpleQueue[tuple[JobStep, TaskExit]]()
        self.exit_socket, self._exit_sender = socket.socketpair()

    def start(self, blocks: list[int], host: str | None = None) -> None:
        host_flags = [f"--nodelist={host}", "--nodes=1"] if host else [f"--nodes=1-{len(blocks)}"]
        if len(blocks) > self._granted or self._steps:
            host_flags.append("--overcommit")
        task = [*PYTHON, "-m", f"{__package__}.task", str(self._server.port)]
        task += [",".join(map(str, blocks)), "--quiet"]
        if self._job.plugin:
            task.append(f"--algorithm={self._job.plugin.path}")
        if isinstance(self._job.graph, SplitGraph):
            task.append(f"--allow={self._job.graph.folder.absolute()}")
        self._steps.append(step := JobStep(blocks, host_flags, task, self._environment))
        threading.Thread(target=self._watch, args=[step], daemon=True).start()

    def restart_next(self) -> None:
        self.exit_socket.recv(1)
        step, (blocks, host, cause) = self._exits.get()
        coordinator, cause = self._server.coordinator, printable(cause)
        if host is None and not step.has_begun:  # As when the allocation has ended.
            raise RunError(step.log(None).explain(cause))
        self._failures.update(blocks)
        for block in blocks:
            if self._failures[block] > RESTARTS:
                log = step.log(block)
                message = f"{self._job.describe(block)} failed {RESTARTS + 1} times: {cause}"
                if not coordinator.started:
                    raise RunError(log.explain(message))
                self._progress.notice(message)
                coordinator.watch.abandon(block)
        if again := [block for block in blocks if self._failures[block] <= RESTARTS]:
            self._progress.notice(f"restarting {coordinator.watch.names(again)}: {cause}")
            self.start(again, host)

    def close(self) -> None:
        for step in self._steps:
            step.release()
        for step in self._steps:
            step.finish()
        self.exit_socket.close()
        self._exit_sender.close()

    def _watch(self, step: JobStep) -> None:
        for ended in step.exits():
            self._exits.put((step, ended))
            with contextlib.suppress(OSError):  # The run is over.
                self._exit_sender.send(b"!")
