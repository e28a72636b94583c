"""Turns the proof's leanings into a trial cover, which may lie far beyond any local move.

Sharpening carries on with the proof's steps, but pushes each leaning ever harder towards the side
that it is nearer, so that its neighbours can adjust. Vertices then go outside greedily, those that
lean most first. A search polishes the trial, and a merge takes it wherever it is lighter.
"""

from collections.abc import Iterator
from functools import partial

from matchcover.base.columns import Column, zeros
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import (
    INSIDE,
    OUTSIDE,
    Block,
    Magnitudes,
    Space,
    Stage,
    Step,
    broadcast,
    edges,
)
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement import annealing, cliques, merge, moves, proof, relaxation

_GOES_OUT, _STAYS_IN, _CLAIM = range(3)
VOCABULARY = {"claim": {_GOES_OUT: "outside", _STAYS_IN: "inside", _CLAIM: "claim"}}

# In 1/10,000 of a weight. Most of a graph decides best under a gentle push; the rest needs more.
_GENTLE_MARGIN, _HARSH_MARGIN, _NOISE = 2000, 5000, 1500
_MOST_ROUNDS = 40
_POLISH = annealing.Bout(rounds=20, heat=0)
_JITTER = 1 << 12  # Breaks ties, and with them the long chains in which each waits for the next.


def stages(sharpening_steps: int, merge_rounds: int) -> list[Stage]:
    """They must follow `proof.stages`. Only the last changes the cover."""
    sharpen, rounds = partial(_sharpen, sharpening_steps), 2 * sharpening_steps
    sharpening = Stage(
        "sharpening", sharpen, relaxation.magnitudes, rounds // 2, most_rounds=rounds
    )
    merging = partial(_merge, merge_rounds)
    return [
        *([sharpening] if sharpening_steps else []),
        Stage("rounding", _round, _magnitudes, 3, most_rounds=_MOST_ROUNDS),
        Stage("polishing", _polish, moves.magnitudes, 6, most_rounds=_POLISH.rounds + 2),
        Stage("merging", merging, merge.magnitudes, 4, most_rounds=merge_rounds + 1),
    ]


def _sharpen(steps: int, block: Block, space: Space) -> Iterator[Step]:
    found, room = cliques.table(space), zeros(cliques.MOST_HEADS, "q")
    for name in "mean_leaning", "settled":  # Later stages want the proof's own.
        space.kept[f"proof.{name}"] = space.per_vertex()
    notes = proof.kept_notes(space)
    for step in range(steps + 1):
        turn = relaxation.Turn(
            first=step == 0,
            picks=step % relaxation.STEPS_PER_PICK == 0,
            margin=-(_GENTLE_MARGIN * step // steps + _HARSH_MARGIN * step**4 // steps**4),
            noise=_NOISE * (2 * steps - step) // (2 * steps),
            averaged=1,
        )
        yield Step(relaxation.lean, "leaning" if step < steps else None, (found, notes, turn, room))
        if step < steps:
            yield Step(relaxation.charge, "load", (found, notes, 1, False))


def _round(block: Block, space: Space) -> Iterator[Step]:
    leaning, space.kept["decided"] = space.kept["proof.mean_leaning"], space.kept["proof.settled"]
    proof.forget(space)
    space.kept["trial"] = trial = zeros(space.vertices, "B")
    for number in range(_MOST_ROUNDS + 1):
        sends = "claim" if number < _MOST_ROUNDS else None
        yield Step(claim, sends, (leaning, trial, number == 0))


def _polish(block: Block, space: Space) -> Iterator[Step]:
    notes = moves.blank_notes(space, space.kept["trial"], space.kept.pop("decided"))
    return moves.search(notes, annealing.cooling(_POLISH), ends_stage=True)


def _merge(rounds: int, block: Block, space: Space) -> Iterator[Step]:
    yield Step(merge.offer_trial, "difference", (space.kept.pop("trial"),))
    yield from merge.merge(block, space, rounds)


def _magnitudes(extent: Extent) -> Magnitudes:
    return Magnitudes(stored=1 << 17, computed=1 << 17)


@kernel
def claim(
    block: Block, vertices: Column, round: int, leaning: Column, trial: Column, begins: bool
) -> None:
    """Go outside if no undecided neighbour claimed as much. Until then a vertex is inside."""
    for v in vertices:
        says = _CLAIM + leaning[v] + word(block.stream[v], round) % _JITTER
        if begins:
            trial[v] = INSIDE if len(edges(block, v)) else block.state[v]
            broadcast(block, v, _STAYS_IN if block.looped[v] else says)
            continue
        said, rival, displaced = block.outbox[block.offsets[v]], 0, False
        for e in edges(block, v):
            heard = block.inbox[e] if block.live[e] else _STAYS_IN
            block.live[e] = int((said >= _CLAIM) & (heard >= _CLAIM))
            rival, displaced = max(rival, heard), displaced | (heard == _GOES_OUT)
        if displaced or said < _CLAIM:
            says = _STAYS_IN
        elif said > rival:
            trial[v], says = OUTSIDE, _GOES_OUT
        broadcast(block, v, says)
