"""Which process holds which block, and what becomes of one that asks for a block already held."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field

from matchcover.base.text import counted, printable, quoted
from matchcover.coordinator.admission import RefusedError
from matchcover.jobs.job import Job
from matchcover.nodes.messages import Status

_ANSWER_SHARE = 0.1  # Of the wait for a holder: what even one that has long been silent is given.
_PROBE_SECONDS = 1.0  # A holder that has answered is asked again after this, while another waits.


@dataclass(eq=False)
class Member:
    """A node process, which holds a block or waits for one."""

    status: Status
    route: bytes
    heard_at: float
    arrived_at: float
    arrival_serial: int  # A holder that echoes a later serial was alive after this one arrived.
    protocol: int
    block: int | None = None
    echo: int = 0
    offers: dict[object, int] = field(default_factory=dict)  # Costly messages' serials.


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

    def assign(self, member: Member, now: float, lost: Collection[int]) -> bool:
        """Try to give a member a block. False means not yet; `RefusedError` means never."""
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
        self._unassign(member)

    def close(self, blocks: Iterable[int]) -> None:
        """Take blocks out of the run."""
        for block in blocks:
            if holder := self.holders.get(block):
                self.remove(holder)
            del self._free[block]

    def _unassign(self, member: Member) -> None:
        if member.block is not None:
            del self.holders[member.block]
            self._free[member.block], member.block = None, None

    def _wanted(self, status: Status) -> int | None:
        job, wants = self._job, status.wants
        if wants is None and status.assignment_id is not None:
            # It keeps its block, even if a restarted coordinator has just given that to another.
            holder = self.holders.get(status.assignment_id.block)
            is_newcomer = holder and holder.status.wants is None and not holder.status.peers_tag
            if holder is None or (is_newcomer and status.peers_tag and self._free):
                wants = status.assignment_id.block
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
            self._unassign(holder)  # Any block will do for it, and it will be given another.
        return wanted if wanted in self._free else None

    def _abandoned(self, claimant: Member, blocks: list[int], now: float) -> int | None:
        """One of `blocks` whose holder is gone, if that can be told yet."""
        holders = [self.holders[block] for block in blocks]
        silent = [holder for holder in holders if holder.echo <= claimant.arrival_serial]
        if not silent and not claimant.status.stands_by:
            raise RefusedError(self._no_room(claimant, holders))
        doubted = silent or [each for each in holders if now - each.heard_at >= _PROBE_SECONDS]
        gone = next((holder for holder in doubted if not self._probe(holder)), None)
        # A machine that lost power leaves its connection open. Its silence counts from before the
        # claimant came, or one that came late in the patience would be kept waiting beyond it.
        quietest = min(silent or holders, key=lambda holder: holder.heard_at)
        since = min(quietest.heard_at, claimant.arrived_at) if silent else quietest.heard_at
        could_answer = now - claimant.arrived_at >= _ANSWER_SHARE * self._wait_seconds
        if gone is None and could_answer and now - since >= self._wait_seconds:
            gone = quietest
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
