"""What a block has to show so far. A run can be cut short at any mark that all have passed."""

import zlib
from typing import NamedTuple

BOUND_DECIMALS = 6
_RECENT_CHECKPOINTS = 8


class Mark(NamedTuple):
    """A point in a run at which the blocks' states make a cover."""

    stages: int  # How many have ended.
    checkpoints: int = 0  # How many the next has passed.

    def __str__(self) -> str:
        return f"{self.stages}:{self.checkpoints}" if self.checkpoints else str(self.stages)


class PackedCliques(NamedTuple):
    cliques: int
    members: int
    sizes: bytes
    ends: bytes
    values: bytes


class StageOutcome(NamedTuple):
    """What a block has to show for one stage."""

    rounds: int
    phases: int  # Rounds that sent the same kind of message as the first.
    edge_messages: int
    weight: int  # Of the block's inside vertices at the end.
    duals: bytes = b""  # Packed by edge end, if the stage leaves duals.
    cliques: PackedCliques | None = None
    paid: int = 0  # Twice the block's part of the duals' sum, in their units.
    proved: int = 0  # Its part of the cliques' bound, in theirs.


class Standing(NamedTuple):
    """A block's part of the figures at a mark. They are only shown, never relied on."""

    mark: Mark
    rounds: int  # Of that stage.
    weight: int
    bound: int  # What that stage proved, in units of 10^-BOUND_DECIMALS.


class _Entry(NamedTuple):
    standing: Standing
    outcome: StageOutcome
    states: bytes  # At a checkpoint, just how they differ from the entry before, compressed.


class Ledger:
    def __init__(self) -> None:
        self.reached = Mark(0)
        self.outcomes: list[StageOutcome] = []  # Of the stages that have ended.
        self._entries: list[_Entry] = []
        self._stage_ends: list[Standing] = []
        self._states = b""

    def end_stage(self, outcome: StageOutcome, states: bytes, bound: int) -> None:
        self.outcomes.append(outcome)
        self.reached, self._states = Mark(len(self.outcomes)), states
        self._stage_ends.append(Standing(self.reached, outcome.rounds, outcome.weight, bound))
        self._entries.append(_Entry(self._stage_ends[-1], outcome, states))

    def checkpoint(self, outcome: StageOutcome, states: bytes) -> None:
        change = zlib.compress(_difference(self._states, states), 1)
        self.reached = Mark(self.reached.stages, self.reached.checkpoints + 1)
        self._states = states
        self._entries.append(
            _Entry(Standing(self.reached, outcome.rounds, outcome.weight, 0), outcome, change)
        )

    def standings(self) -> list[Standing]:
        """At the end of each stage, and at the last few checkpoints since."""
        recent = min(self.reached.checkpoints, _RECENT_CHECKPOINTS)
        since = self._entries[len(self._entries) - recent :]
        return self._stage_ends + [entry.standing for entry in since]

    def at(self, mark: Mark) -> tuple[bytes, list[StageOutcome]]:
        """The states and outcomes at a mark that has been reached. A stage that ended with fewer
        checkpoints than the mark's counts as it ended."""
        states = b""
        for standing, outcome, stored in self._entries:
            whole = not standing.mark.checkpoints
            states = stored if whole else _difference(states, zlib.decompress(stored))
            if standing.mark >= mark:
                return states, self.outcomes[: mark.stages] + [outcome] * (mark.checkpoints > 0)
        raise ValueError(f"the mark {mark} has not been reached")


def _difference(one: bytes, other: bytes) -> bytes:
    return (int.from_bytes(one) ^ int.from_bytes(other)).to_bytes(len(other))
