"""The default refinement: at most forty rounds of local search that never adds weight."""

from collections.abc import Iterator

from . import moves
from .model import Block, Settings, Space, Stage, Step

_MOVE_ROUNDS = 38
_PATIENCE = 2300  # With four neighbours and a price of twice its weight, a vertex waits 18 rounds.
_USUAL_ROUNDS = 12  # For an edge, since most fall silent early.


def stages(settings: Settings) -> list[Stage]:
    return [Stage("local search", _script, moves.bounds, _USUAL_ROUNDS)]


def _script(block: Block, space: Space) -> Iterator[Step]:
    paces = (moves.Pace(left, 0, _PATIENCE) for left in range(_MOVE_ROUNDS, -1, -1))
    return moves.search(moves.blank_notes(space), paces, ends_stage=True)
