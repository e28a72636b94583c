"""What a block has to show so far. A run can be cut short at any mark that all have passed."""

import zlib
from itertools import chain
from typing import NamedTuple

from matchcover.base.columns import Column, unpack
from matchcover.nodes.partial.records import Offer

BOUND_DECIMALS = 6  # As fine as the finest duals.
_BYTES_PER_STEP = 24  # The checker takes as long to begin a step as to follow so many bytes.
_RECENT_CHECKPOINTS = 8  # For the progress line, which needs one that all blocks have passed.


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


class Subtree(NamedTuple):
    """A proof that belongs where a log of the same team has its `name` for a chunk."""

    name: bytes
    log: list[bytes]


def subtree_name(rank: int, count: int) -> bytes:
    return b"<%d.%d>" % (rank, count)


class Kept(NamedTuple):
    """A block's vertices in the remainder that its cliques leave, in ascending order."""

    vertices: int
    numbers: bytes

    def unpacked(self, most: int) -> Column:
        return unpack(self.numbers, self.vertices, "i", most)


class StepsSection(NamedTuple):
    """A block's part of its team's steps. The team's blocks, in order of `rank`, make one piece of
    the certificate: their vertices end to end, and their logs end to end."""

    team: int
    rank: int
    log: list[bytes]  # ASCII, in chunks, which a stage's checkpoints share.
    # The team's figures are the sums of its blocks'.
    proved: int = 0  # No cover of the team's vertices weighs less, in the weights' units.
    open_components: int = 0
    open_vertices: int = 0
    subtrees: list[Subtree] = []  # noqa: RUF012  # Of any block's trees.
    kept: Kept | None = None  # If the steps are about a remainder, and not all of the block.
    is_too_large: bool = False  # Whether that remainder couldn't be pooled.
    brief: list[bytes] | None = None  # A weaker log with no trees, in case time runs short.

    @property
    def size(self) -> int:
        """A measure of the time that the log takes to replay."""
        chunks = chain(self.log, *(each.log for each in self.subtrees))
        return sum(len(chunk) + _BYTES_PER_STEP * chunk.count(b";") for chunk in chunks)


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
    steps: StepsSection | None = None
    offers: list[Offer] | None = None  # For a partial cover.


class Standing(NamedTuple):
    """A block's part of the figures at a mark. No result relies on them."""

    mark: Mark
    rounds: int  # Of that stage.
    weight: int
    bound: int  # What that stage has proved, in units of 10^-BOUND_DECIMALS.
    open_vertices: int | None = None  # Of the core, if the stage has one.
    steps_size: int = 0  # `StepsSection.size`, likewise.


class Cover(NamedTuple):
    """A block's part of the answer at a mark."""

    states: bytes  # In a checkpoint's record, just how they differ from the last, compressed.
    weight: int


class _Record(NamedTuple):
    standing: Standing
    outcome: StageOutcome
    cover: Cover


class Ledger:
    def __init__(self) -> None:
        self.reached, self.cover = Mark(0), Cover(b"", 0)
        self.outcomes: list[StageOutcome] = []  # Of the stages that have ended.
        self._records: list[_Record] = []
        self._stage_ends: list[Standing] = []

    def end_stage(self, outcome: StageOutcome, cover: Cover | None, bound: int) -> None:
        """Without a cover, the mark is reached together with the next, and has the same cover."""
        self.outcomes.append(outcome)
        mark = Mark(len(self.outcomes))
        self._stage_ends.append(_standing(mark, outcome, bound))
        if cover is not None:
            self.reached, self.cover = mark, cover
            self._records.append(_Record(self._stage_ends[-1], outcome, cover))

    def checkpoint(self, outcome: StageOutcome, cover: Cover, bound: int) -> None:
        change = Cover(zlib.compress(_difference(self.cover.states, cover.states), 1), cover.weight)
        self.reached, self.cover = Mark(self.reached.stages, self.reached.checkpoints + 1), cover
        self._records.append(_Record(_standing(self.reached, outcome, bound), outcome, change))

    def standings(self) -> list[Standing]:
        """At the end of each stage, and at the last few checkpoints since."""
        recent = min(self.reached.checkpoints, _RECENT_CHECKPOINTS)
        since = self._records[len(self._records) - recent :]
        return self._stage_ends[: self.reached.stages] + [record.standing for record in since]

    def at(self, mark: Mark) -> tuple[bytes, list[StageOutcome]]:
        """The states and outcomes at a mark that has been reached. A stage that ended with fewer
        checkpoints than the mark's counts as it ended."""
        states = b""
        for standing, outcome, (stored, weight) in self._records:
            whole = not standing.mark.checkpoints
            states = stored if whole else _difference(states, zlib.decompress(stored))
            if standing.mark >= mark:
                count = mark.stages + (mark.checkpoints > 0)
                last = self.outcomes[count - 1] if whole else outcome
                return states, [*self.outcomes[: count - 1], last._replace(weight=weight)]
        raise ValueError(f"the mark {mark} has not been reached")


def _standing(mark: Mark, outcome: StageOutcome, bound: int) -> Standing:
    standing, steps = Standing(mark, outcome.rounds, outcome.weight, bound), outcome.steps
    if steps is None:
        return standing
    return standing._replace(open_vertices=steps.open_vertices, steps_size=steps.size)


def _difference(one: bytes, other: bytes) -> bytes:
    return (int.from_bytes(one) ^ int.from_bytes(other)).to_bytes(len(other))
