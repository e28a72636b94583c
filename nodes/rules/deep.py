"""Thorough refinement: the quick search, the linear relaxation, and bouts of annealing."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..columns import Column
from ..kernels import kernel
from . import duals, merge, moves, quick
from .model import (
    INSIDE,
    OUTSIDE,
    Block,
    Bounds,
    Extent,
    Settings,
    Space,
    Stage,
    Step,
    broadcast,
    edges,
)

VOCABULARY = {"leaning": {0: "no leaning", 1: "leans outside"}}


class _Bout(NamedTuple):
    """A search that starts hot, cools evenly, and is then merged with the cover before it."""

    rounds: int
    heat: int


# A long, hot bout can rearrange a whole graph. A short, mild one changes small regions, of which
# the merge can pick the good ones.
_BOUTS = (_Bout(150, 250), _Bout(500, 280), _Bout(350, 280), _Bout(300, 250), _Bout(200, 200))
_COLD = 50
_PATIENCE_PER_ROUND = 70  # Of a bout. It spares many messages, at next to no cost in weight.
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
    rounding = Stage("rounding", partial(_round, scaled(_MERGE_ROUNDS)), merge.bounds, 4)
    return [*quick.stages(settings), duals.stage(scaled(_DUAL_ROUNDS)), rounding, *bouts]


def _round(merge_rounds: int, block: Block, space: Space) -> Iterator[Step]:
    yield Step(announce_leaning, "leaning")
    yield Step(follow_leanings, "difference")
    yield from merge.merge(block, space, merge_rounds)


def _anneal(bout: _Bout, merge_rounds: int, block: Block, space: Space) -> Iterator[Step]:
    notes = moves.blank_notes(space)
    yield from moves.search(notes, _cooling(bout), ends_stage=False)
    yield Step(compare, "difference", (notes,))
    yield from merge.merge(block, space, merge_rounds)


def _cooling(bout: _Bout) -> Iterator[moves.Pace]:
    patience = _PATIENCE_PER_ROUND * bout.rounds
    for left in range(bout.rounds, -1, -1):
        heat = _COLD + (bout.heat - _COLD) * left // bout.rounds
        yield moves.Pace(left, heat if left > _DESCENT_ROUNDS else 0, patience)


def _bounds(extent: Extent) -> Bounds:
    return Bounds(*map(max, moves.bounds(extent), merge.bounds(extent)))


@kernel
def announce_leaning(block: Block, vertices: Column, round: int) -> None:
    for v in vertices:
        broadcast(block, v, int(duals.leans_outside(block, v)))


@kernel
def follow_leanings(block: Block, vertices: Column, round: int) -> None:
    """Try the cover that the relaxation points to, which may lie beyond any local move. Were the
    relaxation solved exactly, Nemhauser and Trotter's theorem would make it no heavier."""
    for v in vertices:
        earlier = block.state[v]
        if duals.leans_outside(block, v):
            block.state[v] = OUTSIDE
        for e in edges(block, v):
            if block.inbox[e]:
                block.state[v] = INSIDE
        merge.offer(block, v, earlier)


@kernel
def compare(block: Block, vertices: Column, round: int, notes: moves.Notes) -> None:
    """What the search settled for good can't make the earlier cover heavier, so it holds in both.
    That is why a vertex may only give up if it began inside."""
    for v in vertices:
        pinned = notes.phase[v] == moves.SETTLED and block.state[v] == INSIDE
        merge.offer(block, v, INSIDE if pinned else notes.began[v])
