"""Turns the proof's primal values into a trial cover, which may lie far beyond any local move.

Sharpening carries on with the proof's steps, but pushes each primal value ever harder towards the
nearer of 0 and 1, so that its neighbours can adjust. Vertices then go outside greedily, the highest
values first. A search polishes the trial, and a merge takes it wherever it is lighter.
"""

from collections.abc import Iterator
from functools import partial

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.model import (
    INSIDE,
    OUTSIDE,
    Block,
    Magnitudes,
    Output,
    Space,
    Stage,
    Step,
    broadcast,
    edges,
)
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement import annealing, merge, moves, relaxation
from matchcover.nodes.refinement.proof import Proved

_GOES_OUT, _STAYS_IN, _CLAIM = range(3)
VOCABULARY = {"claim": {_GOES_OUT: "outside", _STAYS_IN: "inside", _CLAIM: "claim"}}

# In 1/10,000 of a weight. Most of a graph decides best under a gentle push; the rest needs more.
_GENTLE_MARGIN, _HARSH_MARGIN, _NOISE = 2000, 5000, 1500
_MOST_ROUNDS = 40  # A round figure. Whoever is still undecided then stays inside.
_POLISH = annealing.RoundSchedule(rounds=20, temperature=0)  # Half as long as `quick`.
_JITTER = 1 << 12  # Breaks ties, and with them the long chains in which each waits for the next.
_MAGNITUDES = Magnitudes(stored=1 << 17, computed=1 << 17)  # Of a claim.


def stages(proved: Proved, sharpening_steps: int, merge_rounds: int) -> list[Stage]:
    """Only the last of them changes the cover."""
    trial, settled = Output[Column](), Output[Column]()

    def round_off(block: Block, space: Space) -> Iterator[Step]:
        notes = proved.solver.take()[1]
        primal, settled.value, trial.value = (
            notes.mean_primal,
            notes.settled,
            zeros(space.vertices, "B"),
        )
        del notes
        for number in range(_MOST_ROUNDS + 1):
            sends = "claim" if number < _MOST_ROUNDS else None
            yield Step(claim, sends, (primal, trial.value, number == 0))

    def polish(block: Block, space: Space) -> Iterator[Step]:
        notes = moves.blank_notes(space, trial.value, settled.take())
        return moves.search(notes, annealing.cooling(_POLISH), ends_stage=True)

    def take_lighter(block: Block, space: Space) -> Iterator[Step]:
        yield Step(merge.offer_trial, "difference", (trial.take(),))
        yield from merge.merge(block, space, merge_rounds)

    sharpen, most = partial(_sharpen, sharpening_steps, proved), 2 * sharpening_steps
    found = [
        Stage("sharpening", sharpen, relaxation.magnitudes, most // 2, most_rounds=most),
        Stage("rounding", round_off, lambda _: _MAGNITUDES, 3, most_rounds=_MOST_ROUNDS),
        Stage("polishing", polish, moves.magnitudes, 6, most_rounds=_POLISH.rounds + 2),
    ]
    merging = Stage("merging", take_lighter, merge.magnitudes, 4, most_rounds=merge_rounds + 1)
    return [stage._replace(answer="earlier") for stage in found if stage.most_rounds] + [merging]


def _sharpen(steps: int, proved: Proved, block: Block, space: Space) -> Iterator[Step]:
    def turn_at(step: int) -> relaxation.Turn:
        margin = _GENTLE_MARGIN * step // steps + _HARSH_MARGIN * step**4 // steps**4
        picks, noise = (
            step % relaxation.STEPS_PER_PICK == 0,
            _NOISE * (2 * steps - step) // (2 * steps),
        )
        return relaxation.Turn(step == 0, picks, -margin, noise, averaged=1)

    table, notes = proved.solver.value
    # Later stages want these two as the proof left them.
    notes = notes._replace(settled=space.per_vertex(), load=space.per_vertex())
    proved.solver.value = table, notes
    return relaxation.steps(table, notes, steps, turn_at)


@kernel
def claim(
    block: Block, vertices: Column, round: int, primal: Column, trial: Column, begins: bool
) -> None:
    """Go outside if no undecided neighbour claimed as much. Until then a vertex is inside."""
    for v in vertices:
        says = _CLAIM + primal[v] + word(block.stream[v], round) % _JITTER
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
