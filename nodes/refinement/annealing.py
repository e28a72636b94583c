"""Bouts of local search that accept losses at first, and so get out of a local minimum."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import INSIDE, Block, Magnitudes, Space, Stage, Step
from matchcover.nodes.refinement import merge, moves

_COLD = 50
_TOLERANCE_PER_ROUND = 70  # Of a bout. It spares many messages, at next to no cost in weight.
_DESCENT_ROUNDS = 12


class Bout(NamedTuple):
    """A search that starts at `heat` and cools evenly. At a heat of 0 it only descends."""

    rounds: int
    heat: int


def stage(name: str, bout: Bout, merge_rounds: int) -> Stage:
    """A bout, merged with the cover before it. It leaves alone what a proof has settled."""
    script, most = partial(_script, bout, merge_rounds), bout.rounds + merge_rounds + 4
    return Stage(name, script, _magnitudes, usual_rounds=bout.rounds, most_rounds=most)


def cooling(bout: Bout) -> Iterator[moves.Pace]:
    cold = min(_COLD, bout.heat)
    for left in range(bout.rounds, -1, -1):
        heat = cold + (bout.heat - cold) * left // bout.rounds
        yield moves.Pace(left, heat * (left > _DESCENT_ROUNDS), _TOLERANCE_PER_ROUND * bout.rounds)


def _script(bout: Bout, merge_rounds: int, block: Block, space: Space) -> Iterator[Step]:
    notes = moves.blank_notes(space, block.state, space.kept["settled"])
    yield from moves.search(notes, cooling(bout), ends_stage=False)
    yield Step(compare, "difference", (notes,))
    yield from merge.merge(block, space, merge_rounds)


def _magnitudes(extent: Extent) -> Magnitudes:
    return Magnitudes(*map(max, moves.magnitudes(extent), merge.magnitudes(extent)))


@kernel
def compare(block: Block, vertices: Column, round: int, notes: moves.Notes) -> None:
    """What the search settled for good can't make the earlier cover heavier, so it holds in both.
    That is why a vertex may only give up if it began inside."""
    for v in vertices:
        pinned = notes.mode[v] == moves.SETTLED and block.state[v] == INSIDE
        merge.offer(block, v, INSIDE if pinned else notes.began[v])
