"""Which process holds which block, and what becomes of one that asks for a block already held."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from matchcover.base.errors import PeerError
from matchcover.base.text import counted, printable, quoted
from matchcover.coordinator import protocol1
from matchcover.jobs.job import Job
from matchcover.nodes.messages import PROTOCOL, Status


class RefusedError(PeerError):
    """A node can't take part. The text is told to it."""


@dataclass(eq=False)
class Member:
    """A node process, seated or waiting for a seat."""

    status: Status
    route: bytes
    heard_at: float
    arrived_at: float
    arrival_serial: int  # Any later serial that a holder echoes proves it alive since.
    version: int = PROTOCOL
    block: int | None = None
    echo: int = 0
    offers: dict[object, int] = field(default_factory=dict)  # The serial that each went out with.


def check_fit(job: Job, member: Member) -> None:
    """Raise `RefusedError` unless the node has the code that the job needs."""
    if member.version == 1 and (option := protocol1.obstacle(job)):
        raise RefusedError(f"the node speaks protocol 1, which lacks {option}; upgrade matchcover")
    ours, theirs = job.plugin, member.status.plugin
    if ours and not theirs:
        raise RefusedError(
            f"this run's algorithm is the file {printable(ours.name)}, and code is never sent: "
            "copy it over, and start the node with --algorithm and that file"
        )
    if theirs and not (ours and ours.digest == theirs.digest):
        wanted = f"{ours.name} (SHA-256 {ours.digest[:12]})" if ours else job.settings.algorithm
        raise RefusedError(
            f"the node's algorithm {quoted(theirs.name)} (SHA-256 {printable(theirs.digest[:12])}) "
            f"differs from this run's, {printable(wanted)}; start both with the same file"
        )


class Roster:
    """`probe` asks a member for its status, and returns False if its connection is gone."""

    def __init__(self, job: Job, probe: Callable[[Member], bool], wait_seconds: float) -> None:
        self.holders: dict[int, Member] = {}
        self.members: dict[bytes, Member] = {}
        self.restarts: dict[int, list[int]] = {}  # By block: the rounds at which it changed hands.
        self._job, self._probe, self._wait_seconds = job, probe, wait_seconds
        self._free = dict.fromkeys(range(job.nodes))

    @property
    def waiting(self) -> list[Member]:
        if len(self.members) == len(self.holders):
            return []
        return [member for member in self.members.values() if member.block is None]

    def seat(self, member: Member, now: float, lost: Collection[int]) -> bool:
        """Try to seat a member. False means not yet; `RefusedError` means never."""
        wanted = self._wanted(member.status)
        if wanted is not None and wanted in lost:
            name = self._job.describe(wanted)
            raise RefusedError(f"{name} was given up for lost, and the run goes on without it")
        block = self._vacancy(wanted)
        if block is None:
            rivals = list(self.holders) if wanted is None else [wanted]
            block = self._abandoned(member, rivals, now)
        if block is None:
            return False
        self._free.pop(block, None)
        self.holders[block], member.block = member, block
        return True

    def remove(self, member: Member) -> None:
        del self.members[member.status.sender.node]
        self._unseat(member)

    def close(self, blocks: Iterable[int]) -> None:
        """Take blocks out of the run."""
        for block in blocks:
            if holder := self.holders.get(block):
                self.remove(holder)
            del self._free[block]

    def _unseat(self, member: Member) -> None:
        if member.block is not None:
            del self.holders[member.block]
            self._free[member.block], member.block = None, None

    def _wanted(self, status: Status) -> int | None:
        job, wants = self._job, status.wants
        if wants is None and status.seat is not None:
            # It keeps its block, also against a newcomer that a restarted coordinator put there.
            holder = self.holders.get(status.seat.block)
            is_newcomer = holder and holder.status.wants is None and not holder.status.peers_tag
            if holder is None or (is_newcomer and status.peers_tag and self._free):
                wants = status.seat.block
        if isinstance(wants, str):
            if not job.per_vertex:
                blocks = counted(job.nodes, "block")
                raise RefusedError(f"this run has {blocks}, not a node per vertex; drop --vertex")
            if wants not in job.graph.numbers:
                raise RefusedError(f"the graph has no vertex {quoted(wants)}")
            return job.graph.numbers[wants]
        if wants is not None and not 0 <= wants < job.nodes:
            raise RefusedError(f"no such block: this run's are 0 to {job.nodes - 1}")
        return wants

    def _vacancy(self, wanted: int | None) -> int | None:
        if wanted is None:
            return next(iter(self._free), None)
        holder = self.holders.get(wanted)
        if holder and holder.status.wants is None and self._free:
            self._unseat(holder)  # Any block will do for it, and it will be given another.
        return wanted if wanted in self._free else None

    def _abandoned(self, claimant: Member, blocks: list[int], now: float) -> int | None:
        """One of `blocks` whose holder is gone, if that can be told yet."""
        holders = [self.holders[block] for block in blocks]
        silent = [holder for holder in holders if holder.echo <= claimant.arrival_serial]
        if not silent:
            raise RefusedError(self._no_room(claimant, holders))
        gone = next((holder for holder in silent if not self._probe(holder)), None)
        if gone is None and now - claimant.arrived_at >= self._wait_seconds:
            # A machine that lost power leaves its connection open.
            gone = min(silent, key=lambda holder: holder.heard_at)
        if gone is None or (block := gone.block) is None:
            return None
        self.restarts.setdefault(block, []).append(gone.status.rounds)
        self.remove(gone)
        return block

    def _no_room(self, claimant: Member, holders: list[Member]) -> str:
        if claimant.status.wants is None or holders[0].block is None:
            return f"this node is surplus: the run has all its {counted(len(holders), 'node')}"
        name, process = self._job.describe(holders[0].block), holders[0].status.process
        return f"{name} is already claimed, by the live process {printable(process[:100])}"
