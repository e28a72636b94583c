"""The coordinator's whole behaviour, with no socket or clock of its own.

It seats nodes, tells each its block and its peers, and collects their reports. Whoever drives it
passes in each frame that arrives and calls `tick` once the time reaches `wake_at`, until `done`.
"""

import hmac
from collections.abc import Callable

from ..nodes import keys
from ..nodes.errors import PeerError, RunError
from ..nodes.messages import (
    PROTOCOL,
    Ack,
    Bye,
    Message,
    Refusal,
    Report,
    Status,
    Stop,
    VersionError,
    decode,
    encode,
)
from ..nodes.text import printable
from .collection import Collection
from .directory import Directory
from .job import Job
from .plan import Plan, timing_for
from .progress import Progress
from .result import Result
from .roster import Member, RefusedError, Roster
from .watch import Watch

_CLAIM_CHECK_SECONDS = 0.1


class Coordinator:
    """`send(route, frame)` returns False if the connection is gone. `secret` must be random.

    `on_frame` and `tick` raise `RunError` when the run can't be finished.
    """

    def __init__(
        self,
        job: Job,
        token: bytes,
        secret: bytes,
        send: Callable[[bytes, bytes], bool],
        now: float,
        progress: Progress,
    ) -> None:
        self.job, self.wake_at = job, now
        self.started = False  # Whether any node has been told its peers.
        self._token, self._secret, self._send, self._progress = token, secret, send, progress
        self._timing, self._began_at = timing_for(job), now
        # Serials start at random, so that an echo of an earlier coordinator's means nothing.
        self._serial = int.from_bytes(keys.derive(secret, b"serial", 7), "little")
        self._dropped_frames = self._most_rounds = 0
        self._stop: Stop | None = None
        self.roster = Roster(job, self._probe, self._timing.redial_seconds)
        self.watch = Watch(job, self.roster, self._timing, now)
        self._adopt(Plan(job, job.setup.settings.seed))

    @property
    def done(self) -> bool:
        return len(self.collection.reports) == len(self.plan.blocks)

    def result(self, now: float) -> Result:
        seconds = now - self._began_at
        return self.collection.result(self.roster.restarts, self._dropped_frames, seconds)

    def dismiss(self, failure: str = "") -> None:
        """Tell every node to go. Each leaves the roster as it says goodbye."""
        self._stop = Stop(failure)
        for member in self.roster.members.values():
            self._tell(member, self._stop)

    def on_frame(self, route: bytes, frame: bytes, now: float) -> None:
        try:
            self._on_message(route, self._authenticate(frame), now)
        except RefusedError as refusal:
            self._refuse(route, refusal)
        except PeerError:
            self._dropped_frames += 1

    def tick(self, now: float) -> None:
        overslept = now - self.wake_at
        if overslept > self._timing.heartbeat_seconds:
            self.watch.excuse(overslept, now)  # Stopped or busy, it could hear nobody.
        elif self._stop is None:
            for member in self.roster.waiting:
                self._admit(member, now)
            self._judge(now)
        pause = min(1.0, self._timing.heartbeat_seconds / 2)
        self.wake_at = now + (_CLAIM_CHECK_SECONDS if self.roster.waiting else pause)

    def _authenticate(self, frame: bytes) -> Status | Report | Bye:
        try:
            message = decode(frame)
        except VersionError as error:
            raise RefusedError(
                f"the node speaks protocol version {error.version} and the coordinator version "
                f"{PROTOCOL}; install the same matchcover on both"
            ) from None
        if not isinstance(message, Status | Report | Bye):
            raise PeerError("not a message for a coordinator")
        node, proof = message.sender
        if not hmac.compare_digest(proof, keys.proof(self._token, node)):
            raise RefusedError("the join token is wrong")
        return message

    def _on_message(self, route: bytes, message: Status | Report | Bye, now: float) -> None:
        member = self.roster.members.get(message.sender.node)
        if isinstance(message, Status):
            if member is None:
                member = Member(message, route, now, now, self._serial)
                self.roster.members[message.sender.node] = member
            member.status, member.route, member.heard_at = message, route, now
            member.echo = message.echo if message.echo <= self._serial else 0
            self._on_status(member, now)
        elif member is None:
            return  # A report for an earlier coordinator. Its status will follow.
        elif isinstance(message, Bye):
            if self._stop is not None:
                self.roster.remove(member)
        elif member.block is not None and message.seat == self.plan.seat(member.block):
            member.heard_at = now
            self.collection.add(message, member.status.process)
            self._show()

    def _on_status(self, member: Member, now: float) -> None:
        if self._stop is not None:
            self._tell(member, self._stop)
            if member.block is None:  # A restart, whose earlier process will never say goodbye.
                holders = self.roster.holders.values()
                if gone := next((held for held in holders if not self._probe(held)), None):
                    self.roster.remove(gone)
        elif member.block is not None:
            self._serve(member, member.block)
        elif not self._admit(member, now):
            self._tell(member, Ack(self._next_serial()))
            self.wake_at = min(self.wake_at, now + _CLAIM_CHECK_SECONDS)

    def _admit(self, member: Member, now: float) -> bool:
        """Seat or refuse a member. Returns False if it has to wait."""
        try:
            self._resume(member.status, now)
            if not self.roster.seat(member, now, self.plan.lost):
                return False
        except RefusedError as refusal:
            self.roster.remove(member)
            self._refuse(member.route, refusal)
            return True
        assert member.block is not None
        member.offers.clear()
        self.watch.welcome(member.block)
        if member.block in self.roster.restarts:
            self._progress.notice(f"{self.job.describe(member.block)} restarted")
        self._serve(member, member.block)
        return True

    def _resume(self, status: Status, now: float) -> None:
        """Carry on the run of an earlier coordinator, if that is where the node comes from."""
        if status.seat is None or (
            status.seat.job == self.job.fingerprint and not status.peers_tag
        ):
            return
        seed = status.seat.seed
        seed_is_open = self.job.options.seed is None and not self.started
        if status.seat.job != self.job.fingerprint or not (
            seed_is_open or seed == self.plan.settings.seed
        ):
            raise RefusedError("this node belongs to another run: the graph or the options differ")
        if not self.started:
            self.started = True
            self.watch.start(now)
            self._progress.notice(f"resuming the run that the nodes hold, with seed {seed}")
            if seed != self.plan.settings.seed:
                self._adopt(Plan(self.job, seed))

    def _serve(self, member: Member, block: int) -> None:
        """Send a seated node whatever its status shows it to lack."""
        status, seat, plan = member.status, self.plan.seat(block), self.plan
        if status.failure:
            raise RunError(f"{self.job.describe(block)} failed: {printable(status.failure[:500])}")
        if status.seat != seat:
            self._offer(member, seat, lambda serial: plan.assignment(block, serial))
            return
        self._most_rounds = max(self._most_rounds, min(status.rounds, 1 << 32))
        was_complete = self.directory.complete
        if self.directory.enter(block, status) and self.directory.complete:
            self.started = True
            plan.layout.shrink()
            # Its peers first, so that they know its keys by the time it calls.
            for other in [*plan.layout.peers[block], block] if was_complete else plan.blocks:
                self._introduce(other)
        elif self.directory.complete and status.peers_tag != self.directory.tag(block):
            self._introduce(block)
        else:
            self._tell(member, Ack(self._next_serial()))
        if status.finished and block not in self.collection.reports:
            self._offer(member, "report", lambda serial: Ack(serial, send_report=True))
        self._show()

    def _introduce(self, block: int) -> None:
        if member := self.roster.holders.get(block):
            tag = self.directory.tag(block)
            self._offer(member, tag, lambda serial: self.directory.peers(block, serial))

    def _offer(self, member: Member, what: object, make: Callable[[int], Message]) -> None:
        """Send something costly, but again only once an echo shows that it must have been lost."""
        serial = self._next_serial()
        if member.echo < member.offers.get(what, 0):
            self._tell(member, Ack(serial))
        else:
            member.offers[what] = serial
            self._tell(member, make(serial))

    def _judge(self, now: float) -> None:
        self.watch.check_timeout(now, self.collection.reports, self.plan.blocks)
        if not self.started:
            for member in self.watch.silent_holders(now):
                self.directory.entries.pop(member.block or 0, None)
                self.roster.remove(member)
        elif lost := self.watch.lost(now, self.collection.reports, self.plan.blocks):
            self._progress.notice(f"lost {self.watch.names(lost)}; the rest start again without")
            self.roster.close(lost)
            self._adopt(Plan(self.job, self.plan.settings.seed, self.plan.lost.union(lost)))
        elif self.directory.complete:
            self.watch.check_links(now, self.directory)

    def _adopt(self, plan: Plan) -> None:
        self.plan, self.collection = plan, Collection(plan)
        self.directory = Directory(plan, keys.derive(self._secret, plan.seat(0).plan))
        for block, member in self.roster.holders.items():
            member.offers.clear()
            self._serve(member, block)

    def _probe(self, member: Member) -> bool:
        return self._tell(member, Ack(self._next_serial(), send_status=True))

    def _refuse(self, route: bytes, refusal: RefusedError) -> None:
        self._send(route, encode(Refusal(str(refusal))))
        self._progress.notice(f"refused a node: {refusal}")

    def _tell(self, member: Member, message: Message) -> bool:
        return self._send(member.route, encode(message))

    def _next_serial(self) -> int:
        self._serial += 1
        return self._serial

    def _show(self) -> None:
        joined, decided = len(self.directory.entries), len(self.collection.reports)
        self._progress.nodes(joined, decided, len(self.plan.blocks), self._most_rounds)
