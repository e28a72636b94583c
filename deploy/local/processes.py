"""Runs a job on this machine, a process for each node, with the coordinator in the caller's."""

import contextlib
import os
import secrets
import signal
import socket
import subprocess
import threading

from matchcover.base import events
from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.coordinator.coordinator import Coordinator
from matchcover.coordinator.handout import timing_for
from matchcover.coordinator.server import Server
from matchcover.deploy.local.capacity import check_capacity
from matchcover.deploy.local.interpreter import PYTHON, import_path
from matchcover.deploy.local.supervisor import Orders
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.job import Job
from matchcover.nodes import wire
from matchcover.results.result import Result

_CLEAN_UP_SECONDS = 60

# A child that another of the caller's threads forked during a start would inherit the descriptors
# whose closing `Popen`, and later we, wait for.
_starting = threading.RLock()
os.register_at_fork(
    before=_starting.acquire, after_in_parent=_starting.release, after_in_child=_starting.release
)


class Supervisor:
    """The process that forks the nodes, once it has its orders. With `compile` it loads Numba."""

    def __init__(self, compile: bool) -> None:
        # A fresh interpreter: forking the caller's would need it to be single-threaded and lean.
        command = [*PYTHON, "-m", f"{__package__}.supervisor"]
        command += ["--compile"] * compile
        environment = os.environ | {
            "PYTHONPATH": import_path(),
            "OPENBLAS_NUM_THREADS": "1",  # Else importing NumPy starts threads before the fork.
            "MALLOC_ARENA_MAX": "1",
        }
        if compile:  # Large messages are copied into new memory, and huge pages fault far less.
            environment.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
        else:  # Link each C function once for all nodes, and fork no spare thread stacks.
            environment["LD_BIND_NOW"] = "1"
            environment.setdefault("GLIBC_TUNABLES", "glibc.pthread.stack_cache_size=0")
        with _starting:
            # Unlike a pipe, a socket can be shut while the caller's forked children hold copies.
            self.line, theirs = socket.socketpair()
            with theirs:
                self._process = subprocess.Popen(
                    command, stdin=theirs.fileno(), env=environment, start_new_session=True
                )
        self.line.setblocking(True)  # Whatever default timeout the caller has set.
        self._has_nodes = False

    def order(self, orders: Orders) -> None:
        self._has_nodes, data = True, wire.dumps(orders)
        with contextlib.suppress(ConnectionError):  # `news` will tell of it.
            self.line.sendall(len(data).to_bytes(4, "little") + data)

    def news(self) -> events.Event | None:
        """The next line's event. Call it when `line` is readable."""
        with contextlib.suppress(ConnectionError), self.line.makefile("rb", 0) as stream:
            if line := stream.readline():
                return events.decode(line.decode(errors="replace"))
        return events.Failed("the process that started the nodes has died")

    def close(self) -> None:
        if self.line.fileno() < 0:
            return
        process = self._process
        with contextlib.suppress(OSError):
            self.line.shutdown(socket.SHUT_WR)  # It kills its nodes and waits for them.
        try:
            if self._has_nodes:
                process.wait(_CLEAN_UP_SECONDS)
        finally:
            if process.returncode != 0:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            self.line.close()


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
        plugin_path = os.fsencode(job.plugin.path) if job.plugin else b""
        folder = os.fsencode(job.graph.folder) if isinstance(job.graph, SplitGraph) else b""
        supervisor.order(
            Orders(server.port, token, job.settings, timing_for(job), plugin_path, folder)
        )
        progress.step("laying out the nodes' shares")
        server.coordinator.handout.peers  # noqa: B018  # While the nodes start.
        line = supervisor.line.fileno()
        return server.collect({line: lambda: _hear(supervisor.news(), server.coordinator)})


def _hear(event: events.Event | None, coordinator: Coordinator) -> None:
    match event:
        case events.Ended(block, code):
            if not coordinator.started:
                how = f"signal {-code}" if code < 0 else f"exit code {code}"
                name = coordinator.job.describe(block)
                raise RunError(f"the process for {name} ended with {how} before the run began")
            coordinator.watch.abandon(block)
        case events.Failed(reason):
            raise RunError(reason)
