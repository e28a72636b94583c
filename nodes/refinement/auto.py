"""The default refinement: as much of the proof, rounding and annealing as the graph can afford.

The *budget* is about how many more rounds than in `quick` an edge may stay live for. It depends on
the graph's size alone, so a seed still gives one answer on every placement.
"""

from matchcover.nodes.model import Settings, Stage
from matchcover.nodes.refinement import annealing, proof, quick, rounding

PER_VERTEX_EDGES = 5_000  # Up to here the budget suits a node per vertex, and above it workers.

_CLIQUE_ROUNDS = 6  # For a typical edge.
_ROUNDING_ROUNDS = 12  # Likewise, with polishing and merging.
_FEWEST_STEPS = 8  # Fewer seldom pass the algorithm's own bound.
_FIRST_STEPS = 40  # The proof gets these before sharpening and annealing get any.
_PROOF_ALONE = _CLIQUE_ROUNDS + 2 * _FEWEST_STEPS
_WITH_ROUNDING = _PROOF_ALONE + _ROUNDING_ROUNDS
_SHORTEST_BOUT = 24
_HEAT = 220


def budget(vertices: int, edges: int) -> int:
    """What takes a few seconds, or on a graph too large for that, about as long as `quick`."""
    ends = max(2 * edges, 1)
    if edges <= PER_VERTEX_EDGES:
        # Starting a node takes as long as a hundred messages, so a sparse graph can afford more.
        return min(max(70_000 // ends, _PROOF_ALONE + 200 * vertices // ends), 150)
    least = _WITH_ROUNDING if edges <= 2_000_000 else _PROOF_ALONE
    return min(max(60_000_000 // ends, least), 250)


def stages(settings: Settings) -> list[Stage]:
    rounds = max(settings.budget, _PROOF_ALONE)
    found, most_told = quick.stages(settings), rounds // 4
    if rounds < _WITH_ROUNDING:
        return found + proof.stages((rounds - _CLIQUE_ROUNDS) // 2, most_told)
    steps = (rounds - _CLIQUE_ROUNDS - _ROUNDING_ROUNDS) // 2
    spare = max(steps - _FIRST_STEPS, 0)
    merge_rounds = 2 * rounds + 6 * spare
    found += proof.stages(steps - spare + spare // 4, most_told)
    found += rounding.stages(spare // 2, merge_rounds)
    if spare >= _SHORTEST_BOUT:
        found.append(annealing.stage("annealing", annealing.Bout(spare, _HEAT), merge_rounds))
    return found
