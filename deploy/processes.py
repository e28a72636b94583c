"""Runs a job on this machine, a process for each node, with the coordinator in the caller's."""

import contextlib
import os
import secrets
import signal
import subprocess
import sys

from ..coordinator.coordinator import Coordinator
from ..coordinator.job import Job
from ..coordinator.plan import timing_for
from ..coordinator.progress import Progress
from ..coordinator.result import Result
from ..coordinator.server import Server
from ..nodes import wire
from ..nodes.errors import RunError
from .capacity import check_capacity
from .supervisor import Orders

_CLEAN_UP_SECONDS = 60


class Supervisor:
    """The process that forks the nodes, once it has its orders. With `compile` it loads Numba."""

    def __init__(self, compile: bool) -> None:
        # A fresh interpreter: forking the caller's would need it to be single-threaded and lean.
        command = [sys.executable, "-P", "-m", f"{__package__}.supervisor"]
        command += ["--compile"] * compile
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path[1:])),
            "OPENBLAS_NUM_THREADS": "1",  # Else importing NumPy starts threads before the fork.
            "MALLOC_ARENA_MAX": "1",
        }
        pipe = subprocess.PIPE
        self._process = process = subprocess.Popen(
            command, bufsize=0, stdin=pipe, stdout=pipe, env=environment, start_new_session=True
        )
        assert process.stdin is not None and process.stdout is not None
        self._orders, self.news, self._has_nodes = process.stdin, process.stdout, False

    def order(self, orders: Orders) -> None:
        self._has_nodes, data = True, wire.dumps(orders)
        with contextlib.suppress(BrokenPipeError):  # The end of `news` will tell of it.
            self._orders.write(len(data).to_bytes(4, "little") + data)

    def close(self) -> None:
        if self._orders.closed:
            return
        process = self._process
        self._orders.close()  # It kills its nodes and waits for them.
        try:
            if self._has_nodes:
                process.wait(_CLEAN_UP_SECONDS)
        finally:
            if process.returncode != 0:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            self.news.close()


def run_on_processes(job: Job, progress: Progress, started: Supervisor | None = None) -> Result:
    """`started` is a supervisor with Numba, made ahead of time. It is closed here."""
    check_capacity(job)
    if started and not job.arithmetic.compile:
        started.close()
        started = None
    token = secrets.token_bytes(32)  # It keeps other local processes out.
    with (
        Server(job, "127.0.0.1", 0, token, encrypt=False, progress=progress) as server,
        contextlib.closing(started or Supervisor(job.arithmetic.compile)) as supervisor,
    ):
        supervisor.order(Orders(server.port, token, job.nodes, timing_for(job)))
        progress.step("laying out the nodes' shares")
        server.coordinator.plan.layout  # noqa: B018  # While the nodes start.
        news = supervisor.news
        return server.collect({news.fileno(): lambda: _hear(news.readline(), server.coordinator)})


def _hear(line: bytes, coordinator: Coordinator) -> None:
    match line.decode().split(maxsplit=1):
        case ["ended", details]:
            block, code = map(int, details.split())
            if not coordinator.started:
                how = f"signal {-code}" if code < 0 else f"exit code {code}"
                name = coordinator.job.describe(block)
                raise RunError(f"the process for {name} ended with {how} before the run began")
            coordinator.watch.abandon(block)
        case ["failed", reason]:
            raise RunError(reason.strip())
        case _:
            raise RunError("the process that started the nodes has died")
