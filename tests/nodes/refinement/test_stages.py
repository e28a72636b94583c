"""What each stage does by itself. In a whole run a later step would repair or discard bad work:
a search mends a trial cover, a merge keeps the lighter one, and the result takes the best duals."""

from fractions import Fraction
from statistics import fmean

import networkx as nx
import pytest
from small_graphs import build, optimum, solved, sparse

from matchcover.base.columns import unpack
from matchcover.graphs.generators import generate
from matchcover.nodes.model import INSIDE, OUTSIDE, Output
from matchcover.nodes.refinement import annealing, duals, proof, quick, rounding


def rounded(run_stages, graph, sharpening_steps=0, seed=1):
    """The primal values that rounding starts from, and its trial cover before any polishing."""
    proving, proved = proof.stages(60)
    *sharpening, stage, _, _ = rounding.stages(proved, sharpening_steps, merge_rounds=1)
    found = []

    def script(block, space):
        for step in stage.script(block, space):
            found[:] = step.args[:2]
            yield step

    run_stages(graph, [*proving, *sharpening, stage._replace(script=script)], seed=seed)
    return found


def test_rounding_alone_gives_a_minimal_cover(run_stages):
    for seed in range(10):
        graph = sparse(seed, 60, 200)
        _, trial = rounded(run_stages, graph)
        assert all(INSIDE in (trial[v], trial[u]) for v, u in graph.edges()), seed
        for v in range(60):
            beside = [trial[u] for u in graph.adjacent(v)]
            assert trial[v] == OUTSIDE or graph.looped[v] or OUTSIDE in beside, seed


def test_rounding_alone_finds_the_lighter_side_of_a_grid(run_stages):
    G = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7))
    _, trial = rounded(run_stages, build([2 if v % 2 else 3 for v in G], G.edges))
    assert [v for v in G if trial[v] == INSIDE] == list(range(1, 49, 2))


def test_sharpening_drives_primal_values_away_from_a_half(run_stages):
    def undecided(steps):
        primal, _ = rounded(run_stages, sparse(1, 80, 320), steps)
        return sum(0.1 < value / (1 << 16) < 0.9 for value in primal)

    assert undecided(0) > 40 and undecided(60) < 10


def test_annealing_gets_further_than_descent_of_the_same_length(run_stages):
    def weight(temperature, seed):
        graph, settled = generate("random", vertices=80, edges=320, seed=seed), Output()
        settled.value = [0] * 80
        stage = annealing.stage("annealing", annealing.RoundSchedule(200, temperature), 99, settled)
        *_, before, after = run_stages(graph, [*quick.stages(None), stage], seed=seed).outcomes
        return after.weight / before.weight

    hot, cold = (fmean(weight(temperature, seed) for seed in range(8)) for temperature in (250, 0))
    assert hot < cold <= 1


@pytest.mark.parametrize("seed", range(5))
def test_the_duals_come_close_to_the_optimum_of_a_bipartite_graph(run_stages, seed):
    """There the linear relaxation is exact."""
    graph = generate("grid", vertices=16, seed=seed)
    packed = run_stages(graph, [duals.stage(256)]).outcomes[1].duals
    bound = Fraction(sum(unpack(packed, len(graph.neighbours), "any", 1 << 62)), 2 * 10**6)
    assert 0.99 * optimum(graph) < bound <= optimum(graph)


@pytest.mark.parametrize("refine", ["off", "quick", "best"])
def test_a_forbidden_vertex_that_weighs_nothing_stays_outside(refine):
    """The algorithm takes it in, and only `keep_forbidden_out` takes it out again."""
    result = solved(build([0, 5], [(0, 1)]), forbid=["0"], refine=refine, workers=1)
    assert list(result.cover()) == [1]
