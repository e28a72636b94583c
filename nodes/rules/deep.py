"""Thorough refinement: the quick search, then bouts of annealing, then a tighter lower bound."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..columns import Column
from ..kernels import kernel
from . import duals, merge, moves, quick
from .model import INSIDE, Block, Bounds, Extent, Settings, Space, Stage, Step


class _Bout(NamedTuple):
    """A search that starts hot, cools evenly, and is then merged with the cover before it."""

    rounds: int
    heat: int


# A long, hot bout can rearrange a whole graph. A short, mild one changes small regions, of which
# the merge can pick the good ones.
_BOUTS = (_Bout(150, 250), _Bout(500, 280), _Bout(350, 280), _Bout(300, 250), _Bout(200, 200))
_COLD = 50
_DESCENT_ROUNDS = 12
_MERGE_ROUNDS = 450  # At most. Most regions are done in a few dozen.
_DUAL_ROUNDS = 256
_FEWEST_ROUNDS = 20


def stages(settings: Settings) -> list[Stage]:
    def scaled(rounds: int) -> int:
        return max(rounds * settings.effort // 100, _FEWEST_ROUNDS)

    bouts = [
        Stage(
            f"annealing {number}",
            partial(_anneal, _Bout(scaled(rounds), heat), scaled(_MERGE_ROUNDS)),
            _bounds,
            usual_rounds=scaled(rounds) + _FEWEST_ROUNDS,
        )
        for number, (rounds, heat) in enumerate(_BOUTS, 1)
    ]
    return [*quick.stages(settings), *bouts, duals.stage(scaled(_DUAL_ROUNDS))]


def _anneal(bout: _Bout, merge_rounds: int, block: Block, space: Space) -> Iterator[Step]:
    earlier, phase = space.per_vertex(), space.per_vertex()
    for step in moves.search(block, space, phase, _cooling(bout)):
        if step.rule is moves.announce_weight:
            yield Step(begin, step.sends, (earlier,))
        else:
            yield step._replace(sends=step.sends or "move")
    yield Step(compare, "difference", (earlier, phase))
    yield from merge.merge(block, space, merge_rounds)


def _cooling(bout: _Bout) -> Iterator[moves.Pace]:
    for left in range(bout.rounds, -1, -1):
        heat = _COLD + (bout.heat - _COLD) * left // bout.rounds
        yield moves.Pace(left, heat if left > _DESCENT_ROUNDS else 0, give_up=False)


def _bounds(extent: Extent) -> Bounds:
    return Bounds(*map(max, moves.bounds(extent), merge.bounds(extent)))


@kernel
def begin(block: Block, vertices: Column, round: int, earlier: Column) -> None:
    """Remember the cover, and start the search."""
    for v in vertices:
        earlier[v] = block.state[v]
    moves.announce_weight(block, vertices, round)


@kernel
def compare(block: Block, vertices: Column, round: int, earlier: Column, phase: Column) -> None:
    """What the search settled for good improves the earlier cover too, so it holds in both."""
    for v in vertices:
        pinned = phase[v] == moves.SETTLED and block.state[v] == INSIDE
        merge.offer(block, v, INSIDE if pinned else earlier[v])
