"""Thorough refinement: all that `auto` does, at length, and the linear relaxation."""

from matchcover.nodes.model import Settings, Stage
from matchcover.nodes.refinement import annealing, duals, large_cliques, proof, quick, rounding

# Rounds and temperatures. A long, hot run can rearrange a whole graph. A short, mild one changes
# small regions, of which the merge can pick the good ones.
_SCHEDULES = ((150, 250), (500, 280), (350, 280), (300, 250), (200, 200))
_MERGE_ROUNDS = 1500  # At most. Most regions are done in a few dozen.
_DUAL_ROUNDS, _PROOF_STEPS, _SHARPENING_STEPS = 256, 200, 200  # Round figures; see `--effort`.
_FEWEST_ROUNDS = 20  # So that an annealing run is more than its final descent.


def stages(settings: Settings) -> list[Stage]:
    def scaled(rounds: int) -> int:
        return max(rounds * settings.effort // 100, _FEWEST_ROUNDS)

    merge_rounds = scaled(_MERGE_ROUNDS)
    proving, proved = proof.stages(scaled(_PROOF_STEPS))
    found = [*quick.stages(settings), duals.stage(scaled(_DUAL_ROUNDS)), *proving]
    found += rounding.stages(proved, scaled(_SHARPENING_STEPS), merge_rounds)
    for number, (rounds, temperature) in enumerate(_SCHEDULES, 1):
        schedule = annealing.RoundSchedule(scaled(rounds), temperature)
        found.append(annealing.stage(f"annealing {number}", schedule, merge_rounds, proved.settled))
    return found + large_cliques.stages(settings, proved)
