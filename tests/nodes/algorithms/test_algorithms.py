import itertools
import random
import runpy
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

import matchcover
from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.deploy.launch import launch
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.generators import generate
from matchcover.jobs.job import Job, Options
from matchcover.nodes.algorithms import micro
from matchcover.nodes.catalogue import ALGORITHMS

ROOT = Path(__file__).parents[3]
OTHERS = [name for name in ALGORITHMS if name != "gkp"]


def weighted(network, weights):
    nx.set_node_attributes(network, dict(zip(network, weights, strict=True)), "weight")
    return network


def awkward(seed, vertices=9):
    """A small graph with zero weights, self-loops and isolated vertices."""
    draws = random.Random(seed)
    network = nx.empty_graph(vertices)
    network.add_edges_from(draws.choices(range(vertices), k=2) for _ in range(draws.randrange(20)))
    return weighted(network, [draws.choice([0, 1, 2, 7, 40, 300]) for _ in network])


def optimum(network):
    return min(
        sum(network.nodes[v]["weight"] for v in cover)
        for size in range(len(network) + 1)
        for cover in itertools.combinations(network, size)
        if all(v in cover or u in cover for v, u in network.edges)
    )


def solve(network, algorithm, **options):
    options = {"on": "simulator", "refine": "off", "seed": 1, **options}
    return matchcover.solve(network, algorithm=algorithm, **options)


@pytest.mark.parametrize("algorithm", OTHERS)
def test_cover_and_bound_enclose_the_optimum(algorithm):
    for seed in range(25):
        network = awkward(seed)
        result, best = solve(network, algorithm, seed=seed), optimum(network)
        assert all(v in result.cover or u in result.cover for v, u in network.edges), seed
        assert result.lower_bound <= best <= result.weight, seed
        assert algorithm == "matching" or result.weight <= 2 * best, seed


@pytest.mark.parametrize("algorithm", OTHERS)
def test_real_processes_give_the_simulators_cover(algorithm):
    network = awkward(5, vertices=8)
    simulated = solve(network, algorithm, workers=3)
    real = solve(network, algorithm, on="processes", per_vertex=True)
    assert (real.cover, real.lower_bound) == (simulated.cover, simulated.lower_bound)
    assert real.stats["processes"] == 8


@pytest.mark.parametrize("algorithm", ["matching", "kvy"])
def test_compiled_rules_give_what_plain_ones_do(algorithm):
    pytest.importorskip("llvmlite")
    answers = []
    for compile in (False, True):
        options = Options(seed=2, algorithm=algorithm, refine="off", workers=2)
        job = Job(generate("random", vertices=300, seed=2), options)
        assert job.arithmetic.cell != "any"
        job.arithmetic = job.arithmetic._replace(compile=compile)
        result = launch(job, "simulator", Progress())
        answers.append((list(result.inside), list(result.duals())))
    assert answers[0] == answers[1]


@pytest.mark.parametrize("algorithm", OTHERS)
def test_a_node_killed_on_a_lossy_network_changes_nothing(algorithm):
    job = Job(generate("grid", vertices=12, seed=3), Options(seed=3, algorithm=algorithm))
    killed = []

    def kill_once(host, event):
        if event == 2 and host.wants == 5 and not killed:
            killed.append(host)
            simulator.kill(host)
            simulator.later(0.5, lambda: simulator.start_node(5))

    simulator = Simulator(job, Weather(seed=3, loss=0.05), Progress(), kill_once)
    disturbed, calm = simulator.run(), launch(job, "simulator", Progress())
    assert disturbed.stats["restarts"] == 1
    assert list(disturbed.cover()) == list(calm.cover())
    assert disturbed.lower_bound == calm.lower_bound


def test_matching_is_maximal_and_its_ends_are_the_cover():
    for seed in range(10):
        network = nx.gnm_random_graph(15, 25, seed)
        result = solve(network, "matching", seed=seed, refine="quick")
        assert nx.is_maximal_matching(network, set(result.matching)), seed
        assert result.cover == {v for edge in result.matching for v in edge}, seed


def test_matching_ignores_weights_and_says_so():
    even, uneven = (weighted(nx.cycle_graph(9), w) for w in ([1] * 9, [0, 5, 10**30] * 3))
    assert solve(even, "matching").matching == solve(uneven, "matching").matching
    job = Job(generate("ring", seed=1), Options(seed=1, algorithm="matching", refine="quick"))
    assert "ignores weights" in job.notices[0]


def test_matchings_bound_stays_true_when_its_cover_is_heavy():
    result = solve(weighted(nx.path_graph(2), [1, 1000]), "matching")
    assert (result.weight, result.lower_bound) == (1001, 1)


def test_messages_grow_with_the_weight_in_micro_but_not_in_gkp():
    def largest(algorithm, weight):
        network = weighted(nx.path_graph(2), [weight] * 2)
        return solve(network, algorithm).stats["max_message_bytes"]

    assert largest("micro", micro.MAX_WEIGHT) > 50 * largest("micro", 100) > 50 * 100
    assert largest("gkp", micro.MAX_WEIGHT) <= 8


@pytest.mark.parametrize("weights", [[1, 10_001], [0.001, 11]])
def test_micro_refuses_a_vertex_of_too_many_units(weights):
    with pytest.raises(InputError, match=r"vertex '1' weighs .* too large for micro.*gkp"):
        solve(weighted(nx.path_graph(2), weights), "micro")


def test_micro_refuses_too_many_micro_nodes_in_all():
    graph = generate("ring", vertices=micro.MAX_MICRO_NODES // 4000, max_weight=10_000, seed=1)
    with pytest.raises(InputError, match="add up to"):
        Job(graph, Options(seed=1, algorithm="micro"))


def test_kvy_by_hand():
    # The hub offers 6 / 3 on each edge and the leaves all they have, so the edges take 1, 2, 2.
    # The lightest leaf joins. The hub offers its last 1 in halves, and joins too.
    result = solve(weighted(nx.star_graph(3), [6, 1, 4, 9]), "kvy")
    assert (result.cover, result.lower_bound, result.stats["rounds"]) == ({0, 1}, 6, 5)


@pytest.mark.parametrize(("epsilon", "cover"), [("0.5", {0, 1}), ("0.49", {0})])
def test_a_kvy_vertex_joins_at_its_threshold(epsilon, cover):
    # Vertex 1 is left with a fifth of its weight, which is 0.5 / (2 + 0.5).
    assert (
        solve(weighted(nx.path_graph(2), [4, 5]), "kvy", epsilon=Fraction(epsilon)).cover == cover
    )


def test_kvy_is_deterministic():
    results = [solve(awkward(7, vertices=12), "kvy", seed=seed) for seed in range(3)]
    assert len({(frozenset(each.cover), each.lower_bound) for each in results}) == 1


@pytest.mark.parametrize("epsilon", [Fraction(10**6), Fraction(1, 3), Fraction(1, 10**40)])
@pytest.mark.parametrize("weights", [[1], [1, 10**30, 3], [0.25, 7]])
def test_rounding_never_stalls_kvy(epsilon, weights):
    network = nx.wheel_graph(150)
    weighted(network, itertools.islice(itertools.cycle(weights), 150))
    result = solve(network, "kvy", epsilon=epsilon, workers=1, timeout=60)
    assert result.weight <= (2 + epsilon) * result.lower_bound


def test_kvys_default_epsilon_is_the_papers_or_just_below():
    for vertices in (9, 30):
        graph = generate("ring", vertices=vertices, weights="unit", seed=1)
        epsilon = Job(graph, Options(seed=1, algorithm="kvy")).epsilon
        assert 0.99 < epsilon * (vertices + 1) <= 1
        assert (epsilon * 10**6).denominator == 1


@pytest.mark.parametrize(
    ("algorithm", "epsilon", "complaint"),
    [("kvy", 0, "above 0"), ("kvy", -1, "above 0"), ("gkp", 1, "belongs to")],
)
def test_a_misplaced_epsilon_is_refused(algorithm, epsilon, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(nx.path_graph(2), algorithm, epsilon=epsilon)


@pytest.mark.parametrize("algorithm", ["gkp", "kvy"])
def test_the_claims_benchmark_measures_what_nodes_do(algorithm):
    pytest.importorskip("numpy")
    claims = runpy.run_path(str(ROOT / "benchmarks/claims_support.py"))
    graph = claims["random_graph"](20, 10**18, seed=1)
    job = Job(graph, Options(seed=5, algorithm=algorithm, refine="off"))
    result, measured = launch(job, "simulator", Progress()), claims["run"](graph, algorithm, 5)
    assert (measured.rounds, measured.weight) == (result.stats["rounds"], result.weight)
