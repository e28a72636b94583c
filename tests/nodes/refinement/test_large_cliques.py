"""The bound around large cliques. Every `solved` result has had its proof checked exactly."""

import random
from itertools import combinations

import networkx as nx
import pytest
from small_graphs import answer, awkward, build, optimum, solved

from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.generators import generate
from matchcover.jobs.job import Job, Options
from matchcover.nodes.model import Settings
from matchcover.nodes.refinement import large_cliques, proof, relaxation

WEIGHTS = {
    "unit": lambda draw: 1,
    "some zero": lambda draw: draw.randint(0, 3),
    "everyday": lambda draw: draw.randint(1, 130),
    "nearly equal": lambda draw: draw.randint(900, 1000),
    "far apart": lambda draw: 1 << draw.randint(0, 20),
    "huge": lambda draw: draw.randint(1, 10**30),
}


def weighted(G, kind="everyday", seed=1):
    draw = random.Random(seed)
    return build([WEIGHTS[kind](draw) for _ in G], nx.convert_node_labels_to_integers(G).edges)


def allowed(graph, **options):
    """The heaviest independent set that the bound leaves room for."""
    return sum(graph.weights) - solved(graph, seed=1, workers=1, **options).bound


def jobs(count, longest, seed):
    """Interval jobs that conflict where they overlap, and the best schedule's weight."""
    draw = random.Random(seed)
    starts = [draw.uniform(0, 100) for _ in range(count)]
    ends = [start + draw.uniform(2, longest) for start in starts]
    weights, best = [draw.randint(1, 100) for _ in starts], {}
    for v in sorted(range(count), key=ends.__getitem__):
        best[v] = weights[v] + max((best[u] for u in best if ends[u] <= starts[v]), default=0)
    pairs = combinations(range(count), 2)
    overlaps = [(v, u) for v, u in pairs if starts[v] < ends[u] and starts[u] < ends[v]]
    return build(weights, overlaps), max(best.values())


def alone(run_stages, graph, observer=None):
    """The outcomes of the shortest proof that any budget gives, and of the stage after it."""
    proving, proved = proof.stages(8, most_told=5)
    stages = [*proving, *large_cliques.stages(Settings(1), proved)]
    return run_stages(graph, stages, observer).outcomes[-2:]


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("size", [10, 30, 70])
def test_a_lone_clique_gets_its_exact_bound(size, kind):
    graph = weighted(nx.complete_graph(size), kind)
    assert allowed(graph) == max(graph.weights)


def test_a_clique_of_200_takes_one_phase_after_the_shortest_proof(run_stages):
    graph = weighted(nx.complete_graph(200))
    _, outcome = alone(run_stages, graph)
    assert outcome.proved == (sum(graph.weights) - max(graph.weights)) * relaxation.UNIT
    assert (outcome.cliques.cliques, outcome.rounds) == (1, 4 + 5)


def test_deep_proves_a_large_clique_too():
    graph = weighted(nx.complete_graph(30))
    assert allowed(graph, refine="deep", effort=0.01) == max(graph.weights)


def test_separate_cliques_each_get_their_exact_bound():
    G = nx.disjoint_union_all(map(nx.complete_graph, (12, 25, 25, 40)))
    graph = weighted(G)
    parts = nx.connected_components(G)
    assert allowed(graph) == sum(max(graph.weights[v] for v in part) for part in parts)


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_cliques_are_bounded_closely(seed):
    draw, G = random.Random(seed), nx.empty_graph(80)
    for _ in range(5):
        G.add_edges_from(combinations(draw.sample(range(80), 22), 2))
    graph, apart = weighted(G), nx.complement(G)
    nx.set_node_attributes(apart, dict(enumerate(graph.weights)), "weight")
    apart.remove_nodes_from(lone := list(nx.isolates(G)))
    best = nx.max_weight_clique(apart)[1] + sum(graph.weights[v] for v in lone)
    assert best <= allowed(graph) <= 1.02 * best


@pytest.mark.parametrize(("longest", "seed"), [(15, 1), (30, 2), (30, 3), (50, 4)])
def test_interval_jobs_are_bounded_closely(longest, seed):
    graph, best = jobs(150, longest, seed)
    assert best <= allowed(graph) <= 1.05 * best


def test_a_long_chain_of_cliques_is_finished_though_ranks_rise_along_it(run_stages):
    count, size = 400, 10
    edges = [(v, u) for v in range(count) for u in range(v + 1, min(v + size, count))]
    graph, best = build(range(1, count + 1), edges), sum(range(count, 0, -size))
    _, outcome = alone(run_stages, graph)
    assert best <= sum(graph.weights) - outcome.proved / relaxation.UNIT <= 1.4 * best


def test_the_proofs_cliques_are_kept_away_from_large_ones(run_stages):
    mesh = generate("grid", vertices=100, seed=1)
    before, after = alone(run_stages, mesh)
    assert (after.cliques, after.proved, after.rounds) == (before.cliques, before.proved, 2)
    clique = combinations(range(100, 130), 2)
    both = build([*mesh.weights, *range(1, 31)], [*mesh.edges(), *clique])
    assert alone(run_stages, both)[1].proved == before.proved + sum(range(30)) * relaxation.UNIT


def test_the_bound_is_true_on_awkward_graphs_after_a_poor_proof(monkeypatch):
    monkeypatch.setattr(large_cliques, "LARGE", 3)
    monkeypatch.setattr(proof, "stages", lambda *_, stages=proof.stages, **__: stages(2))
    raised = 0
    for seed in range(80):
        graph = awkward(seed, 10, 4)
        result = solved(graph, seed=seed, workers=2)
        *_, before, after = result.stats["stages"]
        assert result.bound <= optimum(graph), seed
        raised += after["bound"] != before["bound"]
    assert raised > 10


@pytest.mark.parametrize("heaviest", [1, 2**70])
def test_messages_and_their_number_stay_small(run_stages, heaviest):
    draw, sent = random.Random(1), []
    edges = [*generate("random", vertices=60, edges=1500, seed=1).edges()]
    graph = build([draw.randint(1, heaviest) for _ in range(60)], edges)
    _, outcome = alone(run_stages, graph, lambda block, _: sent.append(max(block.outbox)))
    assert max(sent).bit_length() <= max(heaviest.bit_length() + 21, 22)
    assert 9 < outcome.edge_messages / len(graph.neighbours) < 40


def test_every_layout_and_a_restart_within_the_stage_give_one_answer():
    graph, _ = jobs(45, 60, 1)
    calm = solved(graph, seed=1, workers=1)
    *earlier, last = calm.stats["stages"]
    assert last["bound"] > earlier[-1]["bound"]
    assert answer(solved(graph, seed=1, per_vertex=True)) == answer(calm)

    def kill(host, round):
        if (host.wants, round) == (1, within) and len(run.hosts) == 3:
            run.kill(host)
            run.later(1, lambda: run.start_node(1))

    job = Job(graph, Options(seed=1, workers=3))
    (run := Simulator(job, Weather(), Progress())).run()
    (rounds,) = (h.node.task.answer.outcomes for h in run.hosts if h.wants == 1)
    within = sum(each.rounds for each in rounds) - rounds[-1].rounds // 2
    run = Simulator(job, Weather(), Progress(), kill)
    result = run.run()
    assert (answer(result), result.stats["restarts"]) == (answer(calm), 1)
