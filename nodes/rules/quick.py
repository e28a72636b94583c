"""The default refinement: forty rounds of local search that never adds weight."""

from collections.abc import Iterator

from . import moves
from .model import Block, Settings, Space, Stage, Step

_MOVE_ROUNDS = 38
_PATIENT_ROUNDS = 14  # Until the first gains are taken, a high price says little.


def stages(settings: Settings) -> list[Stage]:
    return [Stage("local search", _script, moves.bounds, usual_rounds=_MOVE_ROUNDS + 2)]


def _script(block: Block, space: Space) -> Iterator[Step]:
    paces = [
        moves.Pace(left=_MOVE_ROUNDS - done, heat=0, give_up=done >= _PATIENT_ROUNDS)
        for done in range(_MOVE_ROUNDS + 1)
    ]
    return moves.search(block, space, space.per_vertex(), paces)
