"""The default refinement: as much of the proof, rounding and annealing as the graph can afford.

The *budget* is about how many more rounds than in `quick` an edge may stay live for. It depends on
the graph's size alone, so a seed still gives one answer for any number of workers.
"""

from matchcover.nodes.model import Settings, Stage
from matchcover.nodes.refinement import annealing, large_cliques, proof, quick, rounding

PER_VERTEX_EDGES = 5_000  # Up to here the budget suits a node per vertex, and above it workers.

_CLIQUE_ROUNDS = 6  # For a typical edge.
_ROUNDING_ROUNDS = 12  # Likewise, with polishing and merging.
_FEWEST_STEPS = 8  # Fewer seldom pass the algorithm's own bound.
_FIRST_STEPS = 40  # The proof gets these before sharpening and annealing get any.
_PROOF_ALONE = _CLIQUE_ROUNDS + 2 * _FEWEST_STEPS
_WITH_ROUNDING = _PROOF_ALONE + _ROUNDING_ROUNDS
_FEWEST_ANNEALING_ROUNDS = 24  # Twice the descent that ends a run.
_TEMPERATURE = 220  # A tuned figure, within the range of deep's.


def budget(vertices: int, edges: int) -> int:
    """What takes a few seconds, or on a graph too large for that, about as long as `quick`.
    The figures count edge messages, and benchmarks/default_cost.py measures what they cost."""
    ends = max(2 * edges, 1)
    if edges <= PER_VERTEX_EDGES:
        # Starting a node takes as long as a hundred messages, so a sparse graph can afford more.
        return min(max(70_000 // ends, _PROOF_ALONE + 200 * vertices // ends), 150)
    least = _WITH_ROUNDING if edges <= 2_000_000 else _PROOF_ALONE
    return min(max(60_000_000 // ends, least), 250)


def stages(settings: Settings) -> list[Stage]:
    found, proved = until_proof(settings)
    if settings.budget >= _WITH_ROUNDING:
        spare = max(_steps(settings.budget) - _FIRST_STEPS, 0)
        merge_rounds = 2 * settings.budget + 6 * spare
        found += rounding.stages(proved, spare // 2, merge_rounds)
        if spare >= _FEWEST_ANNEALING_ROUNDS:
            schedule = annealing.RoundSchedule(spare, _TEMPERATURE)
            found.append(annealing.stage("annealing", schedule, merge_rounds, proved.settled))
    return found + large_cliques.stages(settings, proved)


def until_proof(settings: Settings) -> tuple[list[Stage], proof.Proved]:
    """The proof gets a quarter of the steps past its first ones. Later stages get the rest."""
    rounds = max(settings.budget, _PROOF_ALONE)
    spare = max(_steps(rounds) - _FIRST_STEPS, 0)
    found, proved = proof.stages(_steps(rounds) - spare + spare // 4, most_told=rounds // 4)
    return quick.stages(settings) + found, proved


def _steps(rounds: int) -> int:
    """How many steps of two rounds a budget leaves, after the cliques and any rounding."""
    return (rounds - _CLIQUE_ROUNDS - _ROUNDING_ROUNDS * (rounds >= _WITH_ROUNDING)) // 2
