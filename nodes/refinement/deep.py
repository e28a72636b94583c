"""Thorough refinement: all that `auto` does, at length, and the linear relaxation."""

from matchcover.nodes.model import Settings, Stage
from matchcover.nodes.refinement import annealing, duals, proof, quick, rounding
from matchcover.nodes.refinement.annealing import Bout

# A long, hot bout can rearrange a whole graph. A short, mild one changes small regions, of which
# the merge can pick the good ones.
_BOUTS = (Bout(150, 250), Bout(500, 280), Bout(350, 280), Bout(300, 250), Bout(200, 200))
_MERGE_ROUNDS = 1500  # At most. Most regions are done in a few dozen.
_DUAL_ROUNDS = 256
_PROOF_STEPS = 200
_SHARPENING_STEPS = 200
_FEWEST_ROUNDS = 20


def stages(settings: Settings) -> list[Stage]:
    def scaled(rounds: int) -> int:
        return max(rounds * settings.effort // 100, _FEWEST_ROUNDS)

    merge_rounds = scaled(_MERGE_ROUNDS)
    return [
        *quick.stages(settings),
        duals.stage(scaled(_DUAL_ROUNDS)),
        *proof.stages(scaled(_PROOF_STEPS)),
        *rounding.stages(scaled(_SHARPENING_STEPS), merge_rounds),
        *(
            annealing.stage(f"annealing {number}", Bout(scaled(rounds), heat), merge_rounds)
            for number, (rounds, heat) in enumerate(_BOUTS, 1)
        ),
    ]
