"""The coordinator's main loop, on a real socket and a real clock."""

import functools
import math
import secrets
import time
from collections.abc import Callable, Mapping

import zmq

from matchcover.base.columns import byte_width
from matchcover.base.errors import InputError
from matchcover.base.events import Dismissing, Listening
from matchcover.base.limits import raise_descriptor_limit
from matchcover.base.progress import Progress
from matchcover.coordinator.coordinator import Coordinator
from matchcover.jobs.job import Job
from matchcover.nodes.links import keys
from matchcover.nodes.links.sockets import (
    FRAMES_PER_TURN,
    Socket,
    act_as_server,
    bind_all,
    bound_port,
    loopback_warning,
    open_socket,
    receive_routed,
    route_to,
    wait_for_input,
)
from matchcover.results.result import Result

SPARE_DESCRIPTORS = 64  # For Python's own files, and for ZeroMQ's.
_FAREWELL_SECONDS = 10.0  # Long enough for a node that was just killed to restart and be told.
_GLANCE_SECONDS = 0.1  # How soon an interrupt or the time limit is noticed.
_CLIQUE_BYTES = 128  # For each edge end, at most: its clique's size, members and value.
_CURVE_BYTES = 1024  # Likewise: a dual for each point.
_RECORD_BYTES = 64 << 20  # Well above what a node's recorder keeps for the report.
_FIRST_REMINDER_SECONDS, _LAST_REMINDER_SECONDS = 2.0, 30.0  # It doubles from one to the other.


class Server:
    """A coordinator that listens from the moment it is made. Use it as a context manager."""

    def __init__(
        self, job: Job, host: str, port: int, token: bytes, encrypt: bool, progress: Progress
    ) -> None:
        needed = job.nodes + SPARE_DESCRIPTORS
        if (allowed := raise_descriptor_limit(2 * needed)) < needed:
            raise InputError(
                f"{job.nodes:,} nodes need {needed:,} open files here, and the limit (ulimit -n) "
                f"is {allowed:,}; raise it, or use --workers"
            )
        self._progress, self._context = progress, zmq.Context[Socket]()
        self._socket = sock = open_socket(self._context, zmq.ROUTER)
        sock.set(zmq.PROBE_ROUTER, 1)  # The empty frame that asks a new connection for its status.
        sock.set(zmq.BACKLOG, max(100, job.nodes))
        sock.set(zmq.MAXMSGSIZE, _max_answer_bytes(job))
        if encrypt:
            act_as_server(sock, keys.coordinator_keypair(token)[1])
        try:
            ips = bind_all(sock, host, port)
        except InputError:
            self._context.destroy()
            raise
        self.port = bound_port(sock)
        if warning := loopback_warning(host, ips, self.port):
            progress.warning(warning)
        send = functools.partial(route_to, sock)
        secret = secrets.token_bytes(32)
        self.coordinator = Coordinator(job, token, secret, send, time.monotonic(), progress)

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self._context.destroy()

    def prepare(self) -> None:
        """Lay out the blocks, and pack workers' assignments until the first node calls."""
        handout = self.coordinator.handout
        handout.peers  # noqa: B018
        for block in [] if handout.job.per_vertex else handout.blocks:
            if wait_for_input([self._socket], 0):
                break
            handout.prepare(block)

    def collect(
        self,
        readers: Mapping[int, Callable[[], None]] | None = None,
        remind: bool = False,
        before_check: Callable[[], None] = lambda: None,
    ) -> Result:
        """Serve until every node has answered. Returns the result, checked.

        Calls each of `readers` when its descriptor is readable. With `remind`, says now and then
        which nodes have yet to join.
        """
        coordinator, pause = self.coordinator, _FIRST_REMINDER_SECONDS
        self._progress.hear(Listening(self.port, coordinator.handout.settings.seed))
        remind_at = time.monotonic() + pause if remind else math.inf
        limit, probe_at, began_at = coordinator.job.time_limit, 0.0, time.monotonic()
        while not coordinator.done:
            coordinator.job.warn_if_slow(time.monotonic() - began_at)
            if limit.is_up:
                coordinator.wind_up(time.monotonic(), in_haste=limit.is_overdue)
            glance_at = time.monotonic() + _GLANCE_SECONDS
            now = self._turn(readers or {}, min(coordinator.wake_at, remind_at, glance_at))
            if limit.interrupted and now >= probe_at and not coordinator.done:
                probe_at = now + _GLANCE_SECONDS
                if not coordinator.has_live_node():
                    self._progress.notice("the nodes were stopped, so the run ends with no result")
                    raise KeyboardInterrupt
            if now >= remind_at:
                pause = min(2 * pause, _LAST_REMINDER_SECONDS)
                remind_at = now + pause
                if missing := coordinator.watch.missing(coordinator.handout.blocks):
                    self._progress.notice(f"waiting for {coordinator.watch.names(missing)}")
        before_check()
        self._progress.step("checking the proof")
        return coordinator.result(time.monotonic())

    def dismiss(self, failure: str = "") -> None:
        """Tell the nodes to go, and wait a while for each to say that it heard."""
        self._progress.hear(Dismissing())
        self.coordinator.dismiss(failure)
        deadline = time.monotonic() + (_FAREWELL_SECONDS if not failure else 2.0)
        while self.coordinator.roster.members and time.monotonic() < deadline:
            self._turn({}, min(deadline, self.coordinator.wake_at))

    def _turn(self, readers: Mapping[int, Callable[[], None]], until: float) -> float:
        coordinator = self.coordinator
        for source in wait_for_input([self._socket, *readers], until - time.monotonic()):
            if isinstance(source, int):
                readers[source]()
        for _ in range(FRAMES_PER_TURN):
            if (routed := receive_routed(self._socket)) is None:
                break
            coordinator.on_frame(*routed, time.monotonic())
        now = time.monotonic()
        if now >= coordinator.wake_at:
            coordinator.tick(now)
        return now


def _max_answer_bytes(job: Job) -> int:
    dual_bytes = byte_width(job.arithmetic.limit) * len(job.stages)
    dual_bytes += _CLIQUE_BYTES * sum(stage.clique_decimals is not None for stage in job.stages)
    dual_bytes += _CURVE_BYTES * job.options.curve
    # The steps of a search are no measure of the graph, so they get as much as its exchanges do.
    step_bytes = sum(stage.frame_bytes for stage in job.stages if stage.section)
    most = (1 << 20) + job.graph.size * dual_bytes + step_bytes + _RECORD_BYTES * job.options.record
    return max(most, _max_answer_bytes(job.without_pooling())) if job.settings.peels else most
