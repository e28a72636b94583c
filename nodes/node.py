"""A node's whole behaviour, with no socket or clock of its own.

Whoever drives it passes in each frame that arrives, calls `work` while `can_work`, and calls
`tick` once the time reaches `wake_at`. `runtime` does so over ZeroMQ, and the simulator in memory.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from matchcover.base.errors import MatchcoverError, PeerError, RuleError, VerificationError
from matchcover.base.text import printable
from matchcover.nodes import wire
from matchcover.nodes.links import keys
from matchcover.nodes.links.delivery import Connections
from matchcover.nodes.messages import (
    CAPABILITIES,
    CHUNK_BYTES,
    Ack,
    Address,
    Answer,
    Assignment,
    AssignmentId,
    Bye,
    Chunk,
    Culprit,
    Fetch,
    Message,
    Notice,
    PartList,
    Peers,
    Piece,
    PluginTag,
    Receipt,
    Refusal,
    Sender,
    Status,
    Stop,
    Timing,
    Want,
    decode,
    encode,
)
from matchcover.nodes.task import Task

if TYPE_CHECKING:
    from matchcover.nodes.parts.loading import LoadedBlock, Loader
    from matchcover.nodes.plugins import Plugin

GIVE_UP_SECONDS = 300.0
_FAILURES = PeerError, RuleError, VerificationError, ArithmeticError, ValueError, MemoryError
_NEWS_SECONDS = 0.5  # How often a busy worker sends its status, for the progress line.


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
    plugin: "Plugin | None" = None
    allowed: Sequence[Path] = ()  # The folders in which it may look for a graph's parts.
    stands_by: bool = False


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
        self.address: Address | None = None
        self._peers_tag, self._failure = b"", ""
        self._loader: Loader | None = None
        self._culprit: Culprit | None = None
        self._echo = self._assignments = 0
        self._heard_at = self._connected_at = self._told_at = now
        self._next_status, self._next_retry = now + self._status_seconds, math.inf

    @property
    def started(self) -> bool:
        """Whether it knows its peers. Until then, frames from links are best left unread."""
        return bool(self._peers_tag)

    @property
    def can_work(self) -> bool:
        if self._loader is not None:
            return self._loader.wanted is None and not self._failure
        return self.task is not None and self.task.can_work and not self._failure

    @property
    def _assignment_id(self) -> AssignmentId | None:
        if self._loader:
            return self._loader.assignment.assignment_id
        return self.task.assignment_id if self.task else None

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
        try:
            if self._loader:
                self._load(self._loader, now)
            elif self.task:
                self._compute(self.task, now)
        except _FAILURES as error:
            # A restart would be sent the same messages and fail alike, so end the run instead.
            self._fail(error, now)

    def pass_on(self, text: str) -> None:
        """Have the coordinator show a warning, once for all the nodes that give it."""
        self._network.tell(encode(Notice(self._sender, text)))

    def tick(self, now: float) -> None:
        if now - self.wake_at > self._timing.heartbeat_seconds:
            # This process was stopped, so that time doesn't count as the coordinator's silence.
            self._heard_at += now - self.wake_at
        if now - self._heard_at >= self._give_up_seconds:
            silence = f"no word from the coordinator for {self._give_up_seconds:g} s; giving up"
            self.ending = Ending(silence, dismissed=False)
            return
        if now - max(self._heard_at, self._connected_at) >= 1.5 * self._timing.redial_seconds:
            self._connected_at = now
            self._network.reconnect()
        if self.task and now >= self._next_retry:
            self._next_retry = now + self._timing.retry_seconds
            self.task.ask_again(now)
        if now >= self._next_status:
            self._send_status(now)
        give_up_at = self._heard_at + self._give_up_seconds
        self.wake_at = min(self._next_status, self._next_retry, give_up_at)

    def _obey(self, message: Message, now: float) -> None:
        match message:
            case Ack(serial, send_status, send_answer, stop_at, choice):
                self._echo = serial
                if self.task and stop_at:
                    earlier = self.task.answer
                    self.task.stop_at(stop_at)
                    if self.task.answer and self.task.answer is not earlier:
                        send_answer = True
                        self._on_event("decided")
                if send_answer and self.task and self.task.answer:
                    self._send_answer(self.task.answer, now)
                if self.task and choice:
                    self.task.begin_check(choice)
                    self._send_receipt()
                self._ask_for_piece()  # In case the last was lost.
                if send_status:
                    self._send_status(now)
            case Assignment(serial, offered):
                self._echo = serial
                if self._assignment_id != offered:
                    self._accept(message, now)
            case Peers(serial, held, tag, peers) if (
                self.task and self._assignment_id == held and tag
            ):
                self._echo = serial
                self.task.introduce(peers, now)
                was_started, self._peers_tag = self.started, tag
                if not was_started:
                    self.wake_at = self._next_retry = now
                    self._on_event("started")
            case Piece(assignment_id) if self._loader and self._assignment_id == assignment_id:
                if self._loader.take(message):
                    self._ask_for_piece()
            case Fetch(assignment_id, part, at) if self._assignment_id == assignment_id:
                self._send_chunk(part, at)
            case Stop(failure):
                self._network.tell(encode(Bye(self._sender)))
                failure = failure and f"the run failed: {printable(failure)}"
                self.ending = Ending(failure, dismissed=True)
            case Refusal(reason):
                self.ending = Ending(f"refused: {printable(reason)}", dismissed=True)
            case _:
                raise PeerError("not a message for a node")

    def _load(self, loader: "Loader", now: float) -> None:
        loader.step()
        self._ask_for_piece()
        if loader.loaded:
            self._loader = None
            self._begin(loader.assignment, loader.loaded, now)

    def _compute(self, task: Task, now: float) -> None:
        had_answer, was_checked = task.answer is not None, task.check and task.check.sums
        task.work()
        if not was_checked:
            self._send_receipt()
        if task.answer and not had_answer:
            self._on_event("decided")
            self._send_answer(task.answer, now)
        elif task.is_worker and now >= self._told_at + _NEWS_SECONDS:
            self._send_status(now)

    def _ask_for_piece(self) -> None:
        if self._loader and self._loader.wanted:
            assignment_id = self._loader.assignment.assignment_id
            self._network.tell(encode(Want(self._sender, assignment_id, *self._loader.wanted)))

    def _send_receipt(self) -> None:
        if self.task and (check := self.task.check) and check.sums:
            sizes = list(map(len, check.shares))
            receipt = Receipt(
                self._sender,
                self.task.assignment_id,
                check.choice,
                [*check.sums],
                sizes,
                check.remainder,
            )
            self._network.tell(encode(receipt))

    def _send_chunk(self, part: int, at: int) -> None:
        if self.task and (check := self.task.check) and 0 <= part < len(check.shares):
            data = check.shares[part][at : at + CHUNK_BYTES]
            chunk = Chunk(self._sender, self.task.assignment_id, check.choice, part, at, data)
            self._network.tell(encode(chunk))

    def _accept(self, assignment: Assignment, now: float) -> None:
        try:
            if not isinstance(assignment.graph, PartList):
                self._loader = None
                self._begin(assignment, None, now)
                return
            from matchcover.nodes.parts.loading import Loader

            self._loader = Loader(assignment, assignment.graph, self._identity.allowed)
            self.task, self.address, self._peers_tag, self._next_retry = None, None, b"", math.inf
            self._send_status(now)
        except (PeerError, MemoryError) as error:
            self._fail(error, now)

    def _begin(self, assignment: Assignment, loaded: "LoadedBlock | None", now: float) -> None:
        self.task = Task(assignment, self._sender, self._network, self._on_event, loaded)
        self._timing, self._peers_tag, self._next_retry = self.task.timing, b"", math.inf
        self._assignments += 1
        self.address = self._network.listen(len(self.task.peers), self.task.max_frame_bytes)
        self._send_status(now)
        self._on_event("joined")

    def _fail(self, error: Exception, now: float) -> None:
        self._failure = str(error) if isinstance(error, MatchcoverError) else repr(error)
        if isinstance(error, RuleError) and error.vertex is not None and self.task:
            self._culprit = self.task.culprit(error.vertex, error.edge)
        self._send_status(now)

    def _send_answer(self, answer: Answer, now: float) -> None:
        try:
            self._network.tell(encode(self.task.for_coordinator(answer) if self.task else answer))
        except (wire.TooLargeError, MemoryError) as error:
            self._fail(error, now)

    def _send_status(self, now: float) -> None:
        task, plugin = self.task, self._identity.plugin
        status = Status(
            self._sender,
            self._identity.process,
            self._identity.wants,
            self._echo,
            self._assignments,
            assignment_id=self._assignment_id,
            address=self.address,
            peers_tag=self._peers_tag,
            rounds=task.rounds if task else 0,
            finished=task is not None and task.answer is not None,
            unreachable=task.links.unreachable(now) if task else [],
            failure=self._failure,
            culprit=self._culprit,
            plugin=plugin and PluginTag(plugin.name, plugin.digest),
            standings=task.standings() if task else [],
            capabilities=CAPABILITIES,
            stands_by=self._identity.stands_by,
        )
        self._network.tell(encode(status))
        self._told_at, self._next_status = now, now + self._status_seconds
        self.wake_at = min(self.wake_at, self._next_status)
