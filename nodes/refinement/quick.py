"""The cheap refinement: at most forty rounds of local search that never adds weight."""

from collections.abc import Iterator

from matchcover.nodes.model import Block, Settings, Space, Stage, Step
from matchcover.nodes.refinement import moves

_MOVE_ROUNDS = 38  # With the two that begin a search, a round forty.
_TOLERANCE = 2300  # With four neighbours and a price of twice its weight, a vertex waits 18 rounds.
_USUAL_ROUNDS = 12  # For an edge, since most fall silent early.


def stages(settings: Settings) -> list[Stage]:
    most = _MOVE_ROUNDS + 2
    return [Stage("local search", _script, moves.magnitudes, _USUAL_ROUNDS, most_rounds=most)]


def _script(block: Block, space: Space) -> Iterator[Step]:
    by_round = (moves.Limits(left, 0, _TOLERANCE) for left in range(_MOVE_ROUNDS, -1, -1))
    notes = moves.blank_notes(space, block.state, space.per_vertex())
    return moves.search(notes, by_round, ends_stage=True)
