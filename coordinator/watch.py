"""The coordinator's deadlines: who is lost, which link is broken, and when the run is too late."""

from collections.abc import Container, Sequence

from matchcover.base.errors import RunError
from matchcover.base.text import printable, some
from matchcover.coordinator.directory import Directory
from matchcover.coordinator.roster import Member, Roster
from matchcover.jobs.job import Job
from matchcover.nodes.messages import Timing


class Watch:
    def __init__(self, job: Job, roster: Roster, timing: Timing, now: float) -> None:
        self._job, self._roster, self._timing = job, roster, timing
        self._began_at = self._expected_since = now
        self._abandoned: set[int] = set()
        self._complaints: dict[tuple[int, int], float] = {}  # Since when a peer is unreachable.

    def start(self, now: float) -> None:
        """From now on a block with no node counts as silent."""
        self._expected_since = now

    def abandon(self, block: int) -> None:
        """Take a launcher's word that a block's node won't come back."""
        self._abandoned.add(block)

    def welcome(self, block: int) -> None:
        self._abandoned.discard(block)

    def excuse(self, seconds: float, now: float) -> None:
        """Don't count the last `seconds` as anybody's silence."""
        self._expected_since = min(now, self._expected_since + seconds)
        for member in self._roster.members.values():
            member.heard_at = min(now, member.heard_at + seconds)
            member.arrived_at = min(now, member.arrived_at + seconds)
        self._complaints.clear()

    def names(self, blocks: Sequence[int]) -> str:
        return some(map(self._job.describe, blocks), len(blocks))

    def missing(self, blocks: Sequence[int]) -> list[int]:
        return [block for block in blocks if block not in self._roster.holders]

    def silent_holders(self, now: float) -> list[Member]:
        return [member for block, member in self._roster.holders.items() if self._gone(block, now)]

    def lost(self, now: float, answered: Container[int], blocks: Sequence[int]) -> list[int]:
        """The blocks that are gone and still needed, for their answer or by a neighbour."""
        holders = self._roster.holders.values()
        needed = {peer for member in holders for peer in member.status.unreachable}
        return [
            block
            for block in blocks
            if (block not in answered or block in needed) and self._gone(block, now)
        ]

    def check_links(self, now: float, directory: Directory) -> None:
        """Raise `RunError` if two nodes that both answer the coordinator can't reach each other."""
        informed = {
            block: member
            for block, member in self._roster.holders.items()
            if member.status.peers_tag == directory.tag(block)
        }
        self._complaints = {
            (block, peer): self._complaints.get((block, peer), now)
            for block, member in informed.items()
            for peer in member.status.unreachable
            if peer in informed
        }
        for (block, peer), since in self._complaints.items():
            # Both must have spoken since, or one may only just have woken up.
            both_heard_at = min(informed[block].heard_at, informed[peer].heard_at)
            if both_heard_at > since + self._timing.heartbeat_seconds:
                here, there = (printable(str(directory.entries[b].address)) for b in (block, peer))
                raise RunError(
                    f"{self._job.describe(block)} at {here} cannot reach its neighbour "
                    f"{self._job.describe(peer)} at {there}, though both reach the coordinator. "
                    "Check the firewall between them, and their --advertise and --port"
                )

    def check_timeout(self, now: float, answered: Container[int], blocks: Sequence[int]) -> None:
        timeout = self._job.options.timeout_seconds
        if timeout is None or now - self._began_at < timeout:
            return
        undecided = [block for block in blocks if block not in answered]
        silence = min(1.5 * self._timing.heartbeat_seconds, timeout)
        if missing := self.missing(blocks):
            cause = f"no node has joined for {self.names(missing)}"
        elif silent := [block for block in undecided if self._silence(block, now) > silence]:
            cause = f"no recent word from {self.names(silent)}"
        else:
            cause = f"no decision yet from {self.names(undecided)}"
        raise RunError(f"timed out after {timeout:g} s: {cause}")

    def _gone(self, block: int, now: float) -> bool:
        return block in self._abandoned or self._silence(block, now) > self._timing.patience_seconds

    def _silence(self, block: int, now: float) -> float:
        holder = self._roster.holders.get(block)
        return now - (holder.heard_at if holder else self._expected_since)
