"""Runs a job on this machine, a process for each node, with the coordinator in the caller's."""

import contextlib
import os
import resource
import secrets

from matchcover.base import events
from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.coordinator.coordinator import Coordinator
from matchcover.coordinator.handout import timing_for
from matchcover.coordinator.server import Server
from matchcover.deploy.local.capacity import check_capacity
from matchcover.deploy.local.orders import Orders
from matchcover.deploy.local.starting import Supervisor
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.job import Job
from matchcover.nodes import wire
from matchcover.results.result import Result

_SIZE_WORTH_A_RESTART = 200_000  # Of a supervisor that guessed wrong about compiling.


def run_on_processes(job: Job, progress: Progress, started: Supervisor | None = None) -> Result:
    """`started` is from `prestart`. It is closed here."""
    check_capacity(job)
    needs_its_own = job.per_vertex or job.graph.size >= _SIZE_WORTH_A_RESTART
    if started and started.compile != job.arithmetic.compile and needs_its_own:
        started.close()
        started = None
    token = secrets.token_bytes(32)  # It keeps other local processes out.
    with (
        Server(job, "127.0.0.1", 0, token, encrypt=False, progress=progress) as server,
        contextlib.closing(started or Supervisor(job.arithmetic.compile)) as supervisor,
    ):
        supervisor.order(wire.dumps(_orders(job, server.port, token)))
        progress.step("laying out the nodes' shares")
        server.prepare()  # While the nodes start.
        line = supervisor.line.fileno()
        readers = {line: lambda: _hear(supervisor.news(), server.coordinator)}
        return server.collect(readers, before_check=supervisor.stop)


def _orders(job: Job, port: int, token: bytes) -> Orders:
    return Orders(
        port,
        token,
        job.settings,
        timing_for(job),
        plugin_path=os.fsencode(job.plugin.path) if job.plugin else b"",
        parts_folder=os.fsencode(job.graph.folder) if isinstance(job.graph, SplitGraph) else b"",
        open_files=resource.getrlimit(resource.RLIMIT_NOFILE)[0],
        tasks=resource.getrlimit(resource.RLIMIT_NPROC)[0],
    )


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
