"""Runs the production nodes and coordinator in one process, on a seeded network and clock.

Frames are real msgpack. Connections behave like TCP under ZeroMQ: in order while they last, but
free to delay, lose or repeat frames. The same `Weather` and faults replay the same history.
"""

import copy
import heapq
import itertools
import math
import random
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.coordinator.coordinator import Coordinator
from matchcover.coordinator.handout import timing_for
from matchcover.jobs.job import Job
from matchcover.nodes.messages import Address
from matchcover.nodes.node import Identity, Node
from matchcover.results.result import Result

_PIECES_PER_TURN = 8  # Of a node's work, before others get a turn. A round figure.
_TOKEN = b"simulated"
_HANG_FACTOR = 20  # If no node moves for this many times the patience, every deadline has passed.


class Weather(NamedTuple):
    """What the network does to every frame."""

    seed: int = 0
    delay_seconds: float = 0.001  # The mean.
    loss: float = 0.0
    repeats: float = 0.0


def run_on_simulator(job: Job, progress: Progress) -> Result:
    untimed = copy.copy(job)  # Its coordinator would count the timeout on the simulated clock.
    untimed.options = replace(job.options, timeout_seconds=None)
    simulator = Simulator(untimed, Weather(job.settings.seed), progress)
    return simulator.run(timeout_seconds=job.options.timeout_seconds or math.inf)


@dataclass(eq=False)
class _End:
    """One end of a connection."""

    owner: "Host | None"  # None is the coordinator.
    route: bytes
    deliver: Callable[[bytes], None]
    other: "_End | None" = None
    open: bool = True
    last_arrival: float = 0.0


@dataclass(eq=False)
class Host:
    """A simulated node process, and the `Network` that its node is given."""

    simulator: "Simulator"
    wants: int | None
    number: int
    node: Node = field(init=False)
    alive: bool = True
    paused: bool = False
    isolated: bool = False
    control: _End | None = None
    ends: dict[bytes, _End] = field(default_factory=dict)
    port: int = 0
    backlog: deque[Callable[[], None]] = field(default_factory=deque)  # Arrived while paused.
    unread: list[tuple[bytes, bytes]] = field(default_factory=list)  # Arrived before its peers.
    alarm_at: float = -1.0
    is_due: bool = False  # Whether a turn is on its way for the work that it has in hand.

    def tell(self, frame: bytes) -> None:
        if self.control is not None:
            self.simulator.transmit(self.control, frame)

    def reconnect(self) -> None:
        self.simulator.connect_control(self)

    def listen(self, peers: int, max_frame_bytes: int) -> Address:
        self.close_links()
        self.port = self.simulator.open_port(self)
        return Address("simulator", self.port, b"")

    def dial(self, address: Address) -> bytes:
        return self.simulator.connect_link(self, address.port)

    def hang_up(self, route: bytes) -> None:
        if end := self.ends.pop(route, None):
            end.open = False

    def send(self, route: bytes, frame: bytes) -> int:
        end = self.ends.get(route)
        return len(frame) + 2 if end and self.simulator.transmit(end, frame) else 0

    def close_links(self) -> None:
        for route in list(self.ends):
            self.hang_up(route)
        self.port = 0
        self.unread.clear()


class Simulator:
    """`on_event(host, event)` hears each node's events, and may inject faults with `later`."""

    def __init__(
        self,
        job: Job,
        weather: Weather,
        progress: Progress,
        on_event: Callable[[Host, str | int], None] = lambda host, event: None,
    ) -> None:
        self.now = self._last_event_at = 0.0
        self._deadline = math.inf  # On the real clock.
        self.hosts: list[Host] = []
        self.allowed: list[Path] = []  # Where nodes may read parts. By default those are sent.
        self._job, self._weather, self._progress, self._on_event = job, weather, progress, on_event
        self._random = random.Random(weather.seed)
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._counter = itertools.count(1)
        self._listeners: dict[int, Host] = {}
        self._routes: dict[bytes, _End] = {}
        self.coordinator: Coordinator | None = None
        self.start_coordinator()

    def run(self, anonymous: bool = False, timeout_seconds: float = math.inf) -> Result:
        """Start the nodes, and run to the result. Raises `RunError` as a real run would, if the
        run hangs, or after `timeout_seconds` on the real clock."""
        for block in range(self._job.nodes):
            self.start_node(None if anonymous else block)
        hang_seconds, began_at = _HANG_FACTOR * self._job.patience_seconds, time.monotonic()
        self._deadline = began_at + timeout_seconds
        while not (self.coordinator and self.coordinator.done):
            if not self._events or self.now > self._last_event_at + hang_seconds:
                raise RunError(f"the simulation hangs, {self._last_event_at:.0f} s in")
            if (real_seconds := time.monotonic() - began_at) > timeout_seconds:
                raise RunError(f"timed out after {timeout_seconds:g} s")
            self._job.warn_if_slow(real_seconds)
            if self.coordinator and self._job.time_limit.is_up:
                self.coordinator.wind_up(self.now, in_haste=self._job.time_limit.is_overdue)
            self.now, _, action = heapq.heappop(self._events)
            action()
        self._events.clear()
        return self.coordinator.result(self.now)

    def later(self, seconds: float, action: Callable[[], object]) -> None:
        self._at(self.now + seconds, action)

    def start_node(self, wants: int | None) -> Host:
        host = Host(self, wants, next(self._counter))
        identity = Identity(
            self._random.randbytes(16), _TOKEN, "simulator", wants, self._job.plugin, self.allowed
        )
        on_event = partial(self._note, host)
        host.node = Node(identity, host, self.now, timing_for(self._job), on_event=on_event)
        self.hosts.append(host)
        self.connect_control(host)
        self._step(host, lambda: None)
        return host

    def kill(self, host: Host) -> None:
        host.alive = False
        host.close_links()
        if host.control:
            host.control.open = False

    def resume(self, host: Host) -> None:
        host.paused = False
        while host.backlog and not host.paused:
            self._step(host, host.backlog.popleft())

    def kill_coordinator(self) -> None:
        self.coordinator = None
        for end in self._routes.values():
            end.open = False
        self._routes.clear()

    def start_coordinator(self, job: Job | None = None) -> None:
        def send(route: bytes, frame: bytes) -> bool:
            return route in self._routes and self.transmit(self._routes[route], frame)

        secret, job = self._random.randbytes(32), job or self._job
        self.coordinator = Coordinator(job, _TOKEN, secret, send, self.now, self._progress)
        self._tick(self.coordinator)
        for host in self.hosts:
            if host.alive:
                self.connect_control(host)

    def open_port(self, host: Host) -> int:
        self._listeners[port := next(self._counter)] = host
        return port

    def connect_control(self, host: Host) -> None:
        if host.control:
            host.control.open = False
        if (coordinator := self.coordinator) is None:
            return
        route = self._random.randbytes(8)
        host.control = _End(host, route, lambda frame: host.node.on_control(frame, self.now))
        far = _End(None, route, lambda frame: coordinator.on_frame(route, frame, self.now))
        host.control.other, far.other = far, host.control
        self._routes[route] = far
        self.transmit(far, b"")

    def connect_link(self, host: Host, port: int) -> bytes:
        route, target = self._random.randbytes(8), self._listeners.get(port)
        near = host.ends[route] = _End(host, route, partial(self._on_link, host, route))
        if target and target.port == port:
            far = target.ends[route] = _End(target, route, partial(self._on_link, target, route))
            near.other, far.other = far, near
        return route

    def transmit(self, end: _End, frame: bytes) -> bool:
        """Returns False if the sender can tell that the connection is gone."""
        far, weather, chance = end.other, self._weather, self._random.random
        isolated = any(each and each.owner and each.owner.isolated for each in (end, far))
        if far is None or isolated:
            return True
        if far.open and chance() >= weather.loss:
            for _ in range(1 + (chance() < weather.repeats)):
                arrival = self.now + self._random.expovariate(1 / weather.delay_seconds)
                far.last_arrival = max(arrival, far.last_arrival)
                self._at(far.last_arrival, partial(self._arrive, far, frame))
        return far.open

    def _at(self, when: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (when, next(self._counter), action))

    def _note(self, host: Host, event: str | int) -> None:
        self._last_event_at = self.now
        self._on_event(host, event)

    def _arrive(self, end: _End, frame: bytes) -> None:
        if end.open and end.owner is None:
            end.deliver(frame)
        elif end.open and end.owner is not None:
            self._step(end.owner, partial(end.deliver, frame))

    def _on_link(self, host: Host, route: bytes, frame: bytes) -> None:
        host.unread.append((route, frame))

    def _step(self, host: Host, action: Callable[[], None]) -> None:
        """One turn of a node's main loop."""
        if host.paused:
            host.backlog.append(action)
        if host.paused or not host.alive:
            return
        node = host.node
        action()
        while host.unread and node.started:
            node.on_link(*host.unread.pop(0))
        for _ in self._pieces():
            if not node.can_work or not host.alive or host.paused:
                break
            node.work(self.now)
            self._last_event_at = self.now
        else:  # A node that needs no peer must still hear the coordinator.
            if not host.is_due:
                host.is_due = True
                self.later(10 * self._weather.delay_seconds, partial(self._carry_on, host))
        if self.now >= node.wake_at:
            node.tick(self.now)
        if node.ending:
            self.kill(host)
        elif not self.now < host.alarm_at <= node.wake_at:
            host.alarm_at = node.wake_at
            self._at(node.wake_at, partial(self._step, host, lambda: None))

    def _pieces(self) -> Iterator[None]:
        """Those of a turn. One may take a good part of a second, so the real clock can end it."""
        for _ in range(_PIECES_PER_TURN):
            yield
            if self._job.time_limit.is_up or time.monotonic() > self._deadline:
                return

    def _carry_on(self, host: Host) -> None:
        host.is_due = False
        self._step(host, lambda: None)

    def _tick(self, coordinator: Coordinator) -> None:
        if coordinator is self.coordinator:
            coordinator.tick(self.now)
            self.later(coordinator.wake_at - self.now, partial(self._tick, coordinator))
