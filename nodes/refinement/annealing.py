"""Annealing: a local search that accepts losses at first, and so gets out of a local minimum."""

from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import INSIDE, Block, Magnitudes, Output, Space, Stage, Step
from matchcover.nodes.refinement import merge, moves

_COLD = 50  # The last temperature, a tuned figure: losses of aschedule 5% of a typical weight.
_TOLERANCE_PER_ROUND = 70  # Of the search. It spares many messages, at next to no cost in weight.
_DESCENT_ROUNDS = 12  # The last rounds take no losses, so that the search ends in a local minimum.


class RoundSchedule(NamedTuple):
    """A search starts at `temperature` and cools evenly. At 0 it only descends."""

    rounds: int
    temperature: int


def stage(name: str, schedule: RoundSchedule, merge_rounds: int, settled: Output[Column]) -> Stage:
    """An annealing run, merged with the cover before it. It leaves `settled` vertices inside."""

    def script(block: Block, space: Space) -> Iterator[Step]:
        notes = moves.blank_notes(space, block.state, settled.value)
        yield from moves.search(notes, cooling(schedule), ends_stage=False)
        yield Step(compare, "difference", (notes,))
        yield from merge.merge(block, space, merge_rounds)

    most = schedule.rounds + merge_rounds + 4
    return Stage(name, script, _magnitudes, usual_rounds=schedule.rounds, most_rounds=most)


def cooling(schedule: RoundSchedule) -> Iterator[moves.Limits]:
    rounds, hot = schedule
    cold = min(_COLD, hot)
    for left in range(rounds, -1, -1):
        temperature = cold + (hot - cold) * left // rounds if left > _DESCENT_ROUNDS else 0
        yield moves.Limits(left, temperature, _TOLERANCE_PER_ROUND * rounds)


def _magnitudes(extent: Extent) -> Magnitudes:
    return Magnitudes(*map(max, moves.magnitudes(extent), merge.magnitudes(extent)))


@kernel
def compare(block: Block, vertices: Column, round: int, notes: moves.SearchNotes) -> None:
    """Offer the search's cover to the merge. A vertex that is inside for good has closed its edges,
    so it counts as inside in both covers. That adds no weight to the earlier one, because a vertex
    may give up only if it began inside."""
    for v in vertices:
        pinned = notes.mode[v] == moves.SETTLED and block.state[v] == INSIDE
        merge.offer(block, v, INSIDE if pinned else notes.began[v])
