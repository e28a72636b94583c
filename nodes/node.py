"""A node's whole behaviour, with no socket or clock of its own.

Whoever drives it passes in each frame that arrives, calls `work` while `can_work`, and calls
`tick` once the time reaches `wake_at`. `runtime` does so over ZeroMQ, and the simulator in memory.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from . import keys
from .errors import MatchcoverError, PeerError
from .links import Connections
from .messages import (
    Ack,
    Address,
    Assignment,
    Bye,
    Message,
    Peers,
    Refusal,
    Sender,
    Status,
    Stop,
    Timing,
    decode,
    encode,
)
from .task import Task
from .text import printable

GIVE_UP_SECONDS = 300.0


class Network(Connections, Protocol):
    def tell(self, frame: bytes) -> None:
        """Send to the coordinator, if it is connected."""

    def reconnect(self) -> None:
        """Replace the connection to the coordinator."""

    def listen(self, peers: int, max_frame_bytes: int) -> Address:
        """Close any links there are, and open for new ones."""


class Identity(NamedTuple):
    node: bytes  # Random, and new for every process.
    token: bytes
    process: str
    wants: str | int | None


class Ending(NamedTuple):
    failure: str  # Empty if the run has its result.
    dismissed: bool  # Whether the coordinator said so. If not, a restart might help.


class Node:
    """`on_event` hears 'joined', 'started', each round's number, and 'decided'."""

    def __init__(
        self,
        identity: Identity,
        network: Network,
        now: float,
        timing: Timing,
        give_up_seconds: float = GIVE_UP_SECONDS,
        on_event: Callable[[str | int], None] = lambda event: None,
    ) -> None:
        self.task: Task | None = None
        self.ending: Ending | None = None
        self.wake_at = now
        self._identity, self._network, self._on_event = identity, network, on_event
        self._sender = Sender(identity.node, keys.proof(identity.token, identity.node))
        self._timing, self._give_up_seconds = timing, give_up_seconds
        self._address: Address | None = None
        self._peers_tag, self._failure = b"", ""
        self._echo = self._assignments = 0
        self._heard_at = self._connected_at = now
        self._next_status, self._next_check = now + self._status_seconds, math.inf

    @property
    def started(self) -> bool:
        """Whether it knows its peers. Until then, frames from links are best left unread."""
        return bool(self._peers_tag)

    @property
    def can_work(self) -> bool:
        return self.task is not None and self.task.can_work and not self._failure

    @property
    def _status_seconds(self) -> float:
        """The coordinator only answers, so it must be asked a few times before giving up on it."""
        return min(self._timing.heartbeat_seconds, self._give_up_seconds / 4)

    def on_control(self, frame: bytes | memoryview, now: float) -> None:
        """Take a frame from the coordinator. An empty one greets each new connection."""
        try:
            self._obey(decode(frame) if frame else Ack(self._echo, send_status=True), now)
            self._heard_at = now
        except PeerError:
            if self.task:
                self.task.links.dropped_frames += 1

    def on_link(self, route: bytes, frame: bytes) -> None:
        if self.task and self.started:
            self.task.on_frame(route, frame)

    def work(self, now: float) -> None:
        assert self.task is not None
        had_report = self.task.report is not None
        try:
            self.task.work()
        except (PeerError, ArithmeticError, ValueError, MemoryError) as error:
            # A restart would be sent the same messages and fail alike, so end the run instead.
            self._fail(error, now)
        if self.task.report and not had_report:
            self._on_event("decided")
            self._network.tell(encode(self.task.report))

    def tick(self, now: float) -> None:
        if now - self.wake_at > self._timing.heartbeat_seconds:
            # This process was stopped, which says nothing against the coordinator.
            self._heard_at += now - self.wake_at
        if now - self._heard_at >= self._give_up_seconds:
            silence = f"no word from the coordinator for {self._give_up_seconds:g} s; giving up"
            self.ending = Ending(silence, dismissed=False)
            return
        if now - max(self._heard_at, self._connected_at) >= 1.5 * self._timing.redial_seconds:
            self._connected_at = now
            self._network.reconnect()
        if self.task and now >= self._next_check:
            self._next_check = now + self._timing.retry_seconds
            self.task.links.check(self.task.awaited, now)
        if now >= self._next_status:
            self._send_status(now)
        give_up_at = self._heard_at + self._give_up_seconds
        self.wake_at = min(self._next_status, self._next_check, give_up_at)

    def _obey(self, message: Message, now: float) -> None:
        match message:
            case Ack(serial, send_status, send_report):
                self._echo = serial
                if send_report and self.task and self.task.report:
                    self._network.tell(encode(self.task.report))
                if send_status:
                    self._send_status(now)
            case Assignment(serial, seat):
                self._echo = serial
                if self.task is None or self.task.seat != seat:
                    self._accept(message, now)
            case Peers(serial, seat, tag, peers) if self.task and self.task.seat == seat and tag:
                self._echo = serial
                self.task.introduce(peers, now)
                was_started, self._peers_tag = self.started, tag
                if not was_started:
                    self.wake_at = self._next_check = now
                    self._on_event("started")
            case Stop(failure):
                self._network.tell(encode(Bye(self._sender)))
                failure = failure and f"the run failed: {printable(failure)}"
                self.ending = Ending(failure, dismissed=True)
            case Refusal(reason):
                self.ending = Ending(f"refused: {printable(reason)}", dismissed=True)
            case _:
                raise PeerError("not a message for a node")

    def _accept(self, assignment: Assignment, now: float) -> None:
        try:
            self.task = Task(assignment, self._sender, self._network, self._on_event)
        except (PeerError, MemoryError) as error:
            self._fail(error, now)
            return
        self._timing, self._peers_tag, self._next_check = self.task.timing, b"", math.inf
        self._assignments += 1
        self._address = self._network.listen(len(self.task.peers), self.task.max_frame_bytes)
        self._send_status(now)
        self._on_event("joined")

    def _fail(self, error: Exception, now: float) -> None:
        self._failure = str(error) if isinstance(error, MatchcoverError) else repr(error)
        self._send_status(now)

    def _send_status(self, now: float) -> None:
        task = self.task
        status = Status(
            self._sender,
            self._identity.process,
            self._identity.wants,
            self._echo,
            self._assignments,
            seat=task.seat if task else None,
            address=self._address,
            peers_tag=self._peers_tag,
            rounds=task.rounds if task else 0,
            finished=task is not None and task.report is not None,
            unreachable=task.links.unreachable(now) if task else [],
            failure=self._failure,
        )
        self._network.tell(encode(status))
        self._next_status = now + self._status_seconds
        self.wake_at = min(self.wake_at, self._next_status)
