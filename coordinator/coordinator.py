"""The coordinator's whole behaviour, with no socket or clock of its own.

It admits nodes, tells each its block and its peers, and collects their answers. Whoever drives it
passes in each frame that arrives and calls `tick` once the time reaches `wake_at`, until `done`.
"""

import hmac
from collections.abc import Callable

from matchcover.base import speedups
from matchcover.base.errors import PeerError, RunError
from matchcover.base.events import Resumed
from matchcover.base.exact import spell
from matchcover.base.progress import Progress
from matchcover.base.text import printable, quoted
from matchcover.coordinator import admission, releases
from matchcover.coordinator.admission import RefusedError
from matchcover.coordinator.collection import Collection
from matchcover.coordinator.directory import Directory
from matchcover.coordinator.handout import Handout, timing_for
from matchcover.coordinator.roster import Member, Roster
from matchcover.coordinator.standings import Standings
from matchcover.coordinator.watch import Watch
from matchcover.jobs.job import Job
from matchcover.nodes.ledger import Mark
from matchcover.nodes.links import keys
from matchcover.nodes.messages import (
    PROTOCOL,
    Ack,
    Answer,
    AssignmentId,
    Bye,
    FromNode,
    Message,
    Notice,
    Refusal,
    Status,
    Stop,
    VersionError,
    Want,
    encode,
)
from matchcover.results.result import Result

_RESTART_FACTOR = 3  # The default refinement has a bound after about so many times peeling's time.
_SOON_SECONDS = 0.1  # Between ticks, during a roll call or while a node waits for its block.
# How long winding up waits to hear how far each node has come. Workers also say so unasked.
_ROLL_CALL_SECONDS, _WORKERS_ROLL_CALL_SECONDS = 1.0, 0.2


class Coordinator:
    """`send(route, frame)` returns False if the connection is gone. `secret` must be random.

    `on_frame` and `tick` raise `RunError` when the run can't be finished.
    """

    handout: Handout
    collection: Collection
    _standings: Standings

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
        self._dropped_frames = self._winding_serial = 0
        self._winding_since: float | None = None
        self._is_in_haste = self._is_too_large = False
        self._stop: Stop | None = None
        self.roster = Roster(job, self._probe, self._timing.redial_seconds)
        self.watch = Watch(job, self.roster, self._timing, now)
        self._adopt(job.settings.seed)

    @property
    def done(self) -> bool:
        return len(self.collection.complete) == len(self.handout.blocks)

    def result(self, now: float) -> Result:
        seconds = now - self._began_at
        result = self.collection.result(self.roster.restarts, self._dropped_frames, seconds)
        if self._is_too_large:
            result.stats["core_too_large"] = True
        if (bound := self.collection.unchecked_bound) is not None and bound > result.bound:
            self._progress.notice(
                f"there was no time to check the steps that prove a bound of {spell(bound)}, so "
                "they are left out; allow more time, or use --stop-at"
            )
        return result

    def wind_up(self, now: float, in_haste: bool) -> None:
        """End the run at the last mark that every node has passed, but no sooner than the job's
        `quick_mark`. In haste, even at a later call, its `first_mark` will do."""
        if self._winding_since is None and self.job.options.stop_at is None:
            self._winding_since, self._winding_serial = now, self._serial
            self.wake_at = now
            for member in self.roster.holders.values():
                self._probe(member)
        if in_haste and not self._is_in_haste:
            self._is_in_haste = True
            self._choose_stop(now)

    def has_live_node(self) -> bool:
        """Whether any block's node is still connected."""
        return any(map(self._probe, self.roster.holders.values()))

    def dismiss(self, failure: str = "") -> None:
        """Tell every node to go. Each leaves the roster as it says goodbye."""
        self._stop = Stop(failure)
        for member in self.roster.members.values():
            self._tell(member, self._stop)

    def on_frame(self, route: bytes, frame: bytes, now: float) -> None:
        try:
            self._on_message(route, *self._authenticate(frame), now)
        except RefusedError as refusal:
            self._refuse(route, refusal)
        except PeerError:
            self._dropped_frames += 1

    def tick(self, now: float) -> None:
        overslept = now - self.wake_at
        if overslept > self._timing.heartbeat_seconds:
            self.watch.excuse(overslept, now)  # It was stopped or busy, so it heard nobody.
        elif self._stop is None:
            for member in self.roster.waiting:
                self._admit(member, now)
            self._check_deadlines(now)
            self._choose_stop(now)
            if self.started and self.handout.blocks:
                self._standings.show(self._progress)
                self.job.time_limit.expect_steps(self._standings.steps_size)
        pause = min(1.0, self._timing.heartbeat_seconds / 2)
        is_busy = self.roster.waiting or self._in_roll_call(now)
        self.wake_at = now + (_SOON_SECONDS if is_busy else pause)

    def _authenticate(self, frame: bytes) -> tuple[FromNode, int]:
        """The message, and the version of the protocol that it came in."""
        try:
            message, protocol = releases.decode(frame)
        except VersionError as error:
            raise RefusedError(
                f"the node speaks protocol version {error.version} and the coordinator version "
                f"{PROTOCOL}; install the same matchcover on both"
            ) from None
        if not isinstance(message, FromNode):
            raise PeerError("not a message for a coordinator")
        node, proof = message.sender
        if not hmac.compare_digest(proof, keys.proof(self._token, node)):
            raise RefusedError("the join token is wrong")
        return message, protocol

    def _on_message(self, route: bytes, message: FromNode, protocol: int, now: float) -> None:
        member = self.roster.members.get(message.sender.node)
        if isinstance(message, Status):
            if member is None:
                member = Member(message, route, now, now, self._serial, protocol)
                self.roster.members[message.sender.node] = member
            member.status, member.route, member.heard_at = message, route, now
            member.echo = message.echo if message.echo <= self._serial else 0
            self._on_status(member, now)
            self._choose_stop(now)
        elif member is None:
            return  # An answer for an earlier coordinator. Its status will follow.
        elif isinstance(message, Notice):
            speedups.tell(message.text)
        elif isinstance(message, Bye):
            if self._stop is not None:
                self.roster.remove(member)
        elif member.block is not None and self._is_current(message.assignment_id, member.block):
            member.heard_at = now
            if isinstance(message, Answer):
                self._on_answer(member, member.block, message, now)
            elif isinstance(message, Want):
                self._tell(member, self.handout.piece(member.block, message))
            elif fetch := self.collection.take(member.block, message):
                self._tell(member, fetch)

    def _on_answer(self, member: Member, block: int, answer: Answer, now: float) -> None:
        had_choice = self.collection.choice
        self._standings.hear(block, answer)
        self.collection.add(answer, member.status.process)
        is_too_large = any(each.steps and each.steps.is_too_large for each in answer.outcomes)
        if is_too_large and self._do_without_pooling(now):
            return
        if self.collection.choice != had_choice:
            for holder in self.roster.holders.values():
                self._tell(holder, Ack(self._next_serial()))
        self._show()

    def _do_without_pooling(self, now: float) -> bool:
        """Start again with the default refinement, if there is time for it."""
        self._is_too_large = True
        has_time = self.job.time_limit.seconds_left > _RESTART_FACTOR * (now - self._began_at)
        starts_again = has_time and self._winding_since is None and not self.collection.stop_at
        if starts_again or self.collection.has_all_answers:
            self._progress.notice(
                "the core that the reductions leave is too large to pool, so the optimum is out of "
                "reach" + "; using --refine auto for a cover and a bound" * starts_again
            )
        if starts_again:
            self.job = self.job.without_pooling()
            self._adopt(self.handout.settings.seed, self.handout.lost)
        return starts_again

    def _on_status(self, member: Member, now: float) -> None:
        if self._stop is not None:
            self._tell(member, self._stop)
            if member.block is None:  # A restarted node. Its earlier process can't say goodbye.
                holders = self.roster.holders.values()
                if gone := next((held for held in holders if not self._probe(held)), None):
                    self.roster.remove(gone)
        elif member.block is not None:
            self._serve(member, member.block)
        elif not self._admit(member, now):
            self._tell(member, Ack(self._next_serial()))
            self.wake_at = min(self.wake_at, now + _SOON_SECONDS)

    def _admit(self, member: Member, now: float) -> bool:
        """Give a member a block, or refuse it. Returns False if it has to wait."""
        try:
            admission.check_fit(self.job, member.status, member.protocol)
            self._resume(member.status, now)
            if not self.roster.assign(member, now, self.handout.lost):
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
        if simpler := admission.simplified(self.job, member.status):
            self.job, uses = simpler
            self._progress.notice(
                f"{self.job.describe(member.block)} is an older matchcover (protocol "
                f"{member.protocol}), so this run uses {uses}; upgrade it for more"
            )
            self._adopt(self.handout.settings.seed, self.handout.lost)
        else:
            self._serve(member, member.block)
        return True

    def _resume(self, status: Status, now: float) -> None:
        """Carry on the run of an earlier coordinator, if that is where the node comes from."""
        held, fingerprint = status.assignment_id, self.job.fingerprint
        if held is None or (held.job == fingerprint and not status.peers_tag):
            return
        seed = held.seed
        seed_is_open = self.job.options.seed is None and not self.started
        if held.job != fingerprint or not (seed_is_open or seed == self.handout.settings.seed):
            raise RefusedError("this node belongs to another run: the graph or the options differ")
        if not self.started:
            self.started = True
            self.watch.start(now)
            self._progress.notice(f"resuming the run that the nodes hold, with seed {seed}")
            self._progress.hear(Resumed(seed))
            if seed != self.handout.settings.seed:
                self._adopt(seed)

    def _serve(self, member: Member, block: int) -> None:
        """Send the holder of a block whatever its status shows it to lack."""
        status, handout = member.status, self.handout
        if status.failure:
            raise RunError(self._failure(block, status))
        if not self._is_current(status.assignment_id, block):
            self._offer(member, handout.tag, lambda serial: handout.assignment(block, serial))
            return
        self._standings.hear(block, status)
        was_complete = self.directory.complete
        if self.directory.enter(block, status) and self.directory.complete:
            self.started = self.job.time_limit.can_wind_up = True
            # A restarted node's peers are told first, so that they know its keys when it dials.
            for other in [*handout.peers[block], block] if was_complete else handout.blocks:
                self._introduce(other)
        elif self.directory.complete and status.peers_tag != self.directory.tag(block):
            self._introduce(block)
        else:
            self._tell(member, Ack(self._next_serial()))
        if status.finished and block not in self.collection.answers:
            self._offer(member, "answer", lambda serial: Ack(serial, send_answer=True))
        self._show()

    def _failure(self, block: int, status: Status) -> str:
        text = "\n".join(map(printable, status.failure[:2000].splitlines()))
        graph, (v, edge) = self.handout.layout.graph, status.culprit or (-1, None)
        if self.job.plugin is None:
            return f"{self.job.describe(block)} failed: {printable(status.failure[:500])}"
        place = f" at vertex {quoted(graph.names[v])}" if 0 <= v < graph.vertex_count else ""
        if place and edge is not None and 0 <= edge < len(graph.adjacent(v)):
            place += f", on its edge to {quoted(graph.names[graph.adjacent(v)[edge]])}"
        return f"{self.job.plugin.name} failed{place}, {text}"

    def _choose_stop(self, now: float) -> None:
        """When winding up, choose the mark once every node has had time to say how far it is."""
        holders, chosen = self.roster.holders.values(), self.collection.stop_at
        least = self.job.first_mark if self._is_in_haste else self.job.quick_mark
        if self._winding_since is None or not self.started or self.collection.has_all_answers:
            return
        if chosen and not least < chosen == self.job.quick_mark:
            return
        if self._in_roll_call(now) and any(each.echo <= self._winding_serial for each in holders):
            return
        if len(holders) < len(self.handout.blocks):
            return
        if not all(member.status.can("marks") for member in holders):
            return  # Such a node can't be stopped, but it knows only the short refinements.
        mark = self.job.repeatable(max(self._standings.passed, least))
        if mark < (chosen or Mark(len(self.job.stages))):
            self.collection = Collection(self.handout, mark)
            for member in holders:
                member.offers.pop("answer", None)
                self._tell(member, Ack(self._next_serial()))

    def _in_roll_call(self, now: float) -> bool:
        seconds = _ROLL_CALL_SECONDS if self.job.per_vertex else _WORKERS_ROLL_CALL_SECONDS
        return self._winding_since is not None and now < self._winding_since + seconds

    def _introduce(self, block: int) -> None:
        if member := self.roster.holders.get(block):
            tag = self.directory.tag(block)
            self._offer(member, tag, lambda serial: self.directory.peers(block, serial))

    def _offer(self, member: Member, what: object, make: Callable[[int], Message]) -> None:
        """Send a costly message. If `what` was sent before, send it again only if the node has
        since echoed a later serial, which shows that it was lost."""
        serial = self._next_serial()
        if member.echo < member.offers.get(what, 0):
            self._tell(member, Ack(serial))
        else:
            member.offers[what] = serial
            self._tell(member, make(serial))

    def _check_deadlines(self, now: float) -> None:
        self.watch.check_timeout(now, self.collection.complete, self.handout.blocks)
        if not self.started:
            for member in self.watch.silent_holders(now):
                self.directory.entries.pop(member.block or 0, None)
                self.roster.remove(member)
        elif lost := self.watch.lost(now, self.collection.complete, self.handout.blocks):
            self._progress.notice(f"lost {self.watch.names(lost)}; the rest start again without")
            self.roster.close(lost)
            self._adopt(self.handout.settings.seed, self.handout.lost.union(lost))
        elif self.directory.complete:
            self.watch.check_links(now, self.directory)

    def _adopt(self, seed: int, lost: frozenset[int] = frozenset()) -> None:
        self.handout = handout = Handout(self.job, seed, lost)
        self.collection = Collection(handout, self.job.options.stop_at)
        self._standings = Standings(handout)
        self.directory = Directory(handout, keys.derive(self._secret, handout.tag))
        for block, member in self.roster.holders.items():
            member.offers.clear()
            self._serve(member, block)

    def _probe(self, member: Member) -> bool:
        return self._tell(member, Ack(self._next_serial(), send_status=True))

    def _refuse(self, route: bytes, refusal: RefusedError) -> None:
        self._send(route, encode(Refusal(str(refusal))))
        self._progress.notice(f"refused a node: {refusal}")

    def _tell(self, member: Member, message: Message) -> bool:
        if isinstance(message, Ack) and self._is_current(member.status.assignment_id, member.block):
            collection = self.collection
            message = message._replace(stop_at=collection.stop_at, check=collection.choice)
        return self._send(member.route, releases.encode(message, member.protocol))

    def _is_current(self, held: AssignmentId | None, block: int | None) -> bool:
        """Whether a node holds that block of the present hand-out, and not of an earlier one."""
        return block is not None and held == self.handout.assignment_id(block)

    def _next_serial(self) -> int:
        self._serial += 1
        return self._serial

    def _show(self) -> None:
        joined, decided = len(self.directory.entries), len(self.collection.answers)
        self._progress.nodes(joined, decided, len(self.handout.blocks), self._standings.most_rounds)
