"""Refinement's promises. Every `solved` result has had its cover and duals checked exactly."""

import json
import operator
import random
from statistics import fmean, geometric_mean

import networkx as nx
import pytest
from small_graphs import answer, awkward, build, optimum, solved, sparse

from matchcover.base.columns import zeros
from matchcover.graphs import formats
from matchcover.graphs.generators import generate
from matchcover.jobs.job import Job, Options
from matchcover.jobs.layout import Layout
from matchcover.nodes import catalogue
from matchcover.nodes.computation import Arithmetic, Computation
from matchcover.nodes.model import INSIDE, Settings
from matchcover.report.contents import VOCABULARY

LEVELS = [{"refine": "quick"}, {"refine": "auto"}, {"refine": "deep", "effort": 0.01}]
by_level = pytest.mark.parametrize("level", LEVELS, ids=["quick", "auto", "deep"])


def one_block(graph):
    return Layout(graph, zeros(graph.vertex_count, "i"), 1).subgraph(0)


def computed(share, settings, observer=None, cell="any", compile=False):
    """The rules alone, with no links or coordinator."""
    computation = Computation(share, settings, Arithmetic(cell, 0, compile), observer)
    while not computation.finished:
        computation.advance()
    return computation


def stage_figures(result, name):
    return [stage[name] for stage in result.stats["stages"]]


def shapes(seed):
    """Graphs with swaps to make, plateaus to wander, and regions too long to merge in time."""
    weights = random.Random(seed).choice(["unit", "uniform", "heavy-tailed"])
    for kind, vertices in ("ring", 80), ("grid", 49), ("geometric", 30), ("scale-free", 40):
        yield generate(kind, vertices=vertices, weights=weights, seed=seed)
    yield sparse(seed, 30, 60, heaviest=3)


@by_level
def test_cover_and_bound_lie_between_the_papers_and_the_optimum(level):
    for seed in range(80):
        graph = awkward(seed)
        paper = solved(graph, seed=seed, workers=1, refine="off")
        result = solved(graph, seed=seed, workers=1, **level)
        assert paper.lower_bound <= result.lower_bound <= optimum(graph), seed
        assert optimum(graph) <= result.weight <= paper.weight, seed
        assert result.stats["weight_before_refinement"] == paper.weight, seed


@pytest.mark.parametrize("seed", range(10))
def test_no_stage_adds_weight_and_both_ends_close_an_edge_together(seed):
    for graph in shapes(seed):
        share = one_block(graph)

        def ends_agree(block, round, twin=share.twin):
            assert block.live == [block.live[e] for e in twin], round

        done = computed(share, Settings(seed, refine="deep", effort=1), ends_agree)
        weights, state = [outcome.weight for outcome in done.outcomes], done.block.state
        assert weights == sorted(weights, reverse=True)
        assert all(INSIDE in (state[v], state[u]) for v, u in graph.edges())


@by_level
@pytest.mark.parametrize("algorithm", ["micro", "kvy"])
def test_other_algorithms_are_refined_too(algorithm, level):
    result = solved(sparse(1, 30, 60, 2), seed=1, workers=1, algorithm=algorithm, **level)
    assert result.weight < result.stats["weight_before_refinement"]


@by_level
def test_the_number_of_workers_changes_nothing(level):
    for seed, graph in enumerate([sparse(1, 24, 45), *(awkward(s, 9, 4) for s in range(6))]):
        alone = solved(graph, seed=seed, workers=1, **level)
        for layout in {"per_vertex": True}, {"workers": 3}:
            spread = solved(graph, seed=seed, **layout, **level)
            assert answer(spread) == answer(alone), (seed, layout)
            assert spread.stats["stages"] == alone.stats["stages"], (seed, layout)


def test_compiled_rules_give_the_plain_answer_up_to_the_widest_weights_they_take():
    pytest.importorskip("llvmlite")
    for heaviest in 1, 200, 2**31 - 100:
        graph = sparse(2, 100, 250, heaviest)
        assert Job(graph, Options(refine="deep")).arithmetic.cell != "any"
        share, settings = one_block(graph), Settings(2, refine="deep", effort=5)
        plain, fast = computed(share, settings), computed(share, settings, cell="q", compile=True)
        assert (fast.block.state, fast.outcomes) == (plain.block.state, plain.outcomes)


class Watched(int):
    """An integer that notes the largest magnitude of whatever is computed from it."""

    largest = 0


def watching(operation):
    def method(self, other):
        value = Watched(operation(int(self), int(other)))
        Watched.largest = max(Watched.largest, abs(value))
        return value

    return method


for name in "add", "sub", "mul", "floordiv", "lshift", "rshift":
    operation = getattr(operator, name)
    setattr(Watched, f"__{name}__", watching(operation))
    setattr(Watched, f"__r{name}__", watching(lambda a, b, f=operation: f(b, a)))
Watched.__neg__ = lambda self: 0 - self


@pytest.mark.parametrize("heaviest", [1, 255, 2**40, 2**80])
def test_numbers_stay_within_each_stages_bounds(heaviest):
    draw, network = random.Random(heaviest), nx.wheel_graph(12)
    weights = [draw.choice([1, heaviest, heaviest, heaviest * 2 // 3]) for _ in network]
    graph, settings = build(weights, network.edges), Settings(1, refine="deep", effort=1)
    bounds = [stage.magnitudes(graph.extent) for stage in catalogue.stages(settings)]
    seen = set()

    def within_bounds(block, round):
        assert 0 <= min(block.outbox) <= max(block.outbox) <= bounds[round.stage].stored
        if round.stage and round.number:  # A stage's first round follows the last one's end.
            assert Watched.largest <= bounds[round.stage].computed, round
            seen.add(Watched.largest)
        Watched.largest = 0

    computed(one_block(graph)._replace(weight=[*map(Watched, weights)]), settings, within_bounds)
    assert max(seen) > heaviest << 12


def test_everyday_weights_stay_on_the_compiled_path():
    star = build([10**8] * 10_000, [(0, v) for v in range(1, 10_000)])
    assert Job(star, Options(refine="deep")).arithmetic.cell == "q"
    assert Job(star, Options(refine="auto")).arithmetic.cell == "q"


@pytest.mark.parametrize("heaviest", [255, 2**63])
def test_quick_sends_a_weight_once_and_then_15_bits(heaviest):
    draw = random.Random(1)
    graph = build([draw.randint(1, heaviest) for _ in range(60)], [*sparse(1, 60, 150).edges()])
    highest = []

    def note(block, round):
        if round.stage == 1:
            highest.append(max(block.outbox))

    computed(one_block(graph), Settings(1, refine="quick"), note)
    assert highest[0] <= heaviest
    assert max(highest[1:]) < 1 << 15


def test_deep_sends_no_more_than_a_sum_of_weights():
    stats = solved(sparse(1, 20, 40, 255), seed=1, refine="deep", effort=0.05).stats
    assert stats["max_message_bytes"] <= 9


def test_most_edges_fall_silent_early_in_quick():
    graph = sparse(1, 500, 1500)
    search = computed(one_block(graph), Settings(1, refine="quick")).outcomes[1]
    assert search.rounds <= 40
    assert search.edge_messages < 12 * len(graph.neighbours)


def test_rounds_are_reported_by_stage_and_effort_scales_them():
    ring = generate("ring", vertices=15, weights="unit", seed=1)  # Odd, so it never settles.
    for effort in 0.2, 1:
        result = solved(ring, seed=1, workers=1, refine="deep", effort=effort)
        _, search, *rest = rounds = stage_figures(result, "rounds")
        assert stage_figures(result, "name")[1:4] == ["local search", "lower bound", "cliques"]
        assert sum(rounds) == result.stats["rounds"]
        assert search == 40
        assert 2156 * effort < sum(rest) < 3400 * effort


def test_a_swap_replaces_light_leaves_by_their_hub():
    star = build([10, 4, 4, 4], [(0, 1), (0, 2), (0, 3)])
    assert {solved(star, seed=s, workers=1, refine="quick").weight for s in range(10)} == {10}


def test_deep_solves_a_fat_tree_that_local_moves_cannot():
    graph = generate("fat-tree", vertices=100, max_weight=200, seed=3)
    result = solved(graph, seed=1, workers=1, refine="deep", effort=0.5)
    weights = dict(zip(stage_figures(result, "name"), stage_figures(result, "weight"), strict=True))
    assert weights["merging"] < weights["local search"]
    assert result.optimal


def test_every_code_has_words():
    kinds = set()
    settings = Settings(1, refine="deep", effort=1)
    for graph in shapes(1):
        computed(one_block(graph), settings, lambda _, round: kinds.add(round.sends))
    numbers = {"residual", "proposal", "counter-proposal", "weight", "scale"}
    numbers |= {"rank", "head", "primal value", "load"}
    numbers |= {"clique size", "number", "choice", "fellows' weight", "place"}
    assert kinds - numbers == set(VOCABULARY)
    assert all(0 in words for words in VOCABULARY.values())


def test_quality_on_the_small_public_graphs(graphs_dir):
    """benchmarks/quality.py holds all of them to the targets, at full effort."""
    quick, deep, bounds = [], [], []
    for entry in json.loads((graphs_dir / "manifest.json").read_text()):
        for weighting, known in entry["reference"].items() if entry["edges"] <= 400 else ():
            rule = formats.ReadOptions(weight_rule=None if weighting == "file" else weighting)
            graph = formats.read(graphs_dir / entry["file"], rule).graph
            done = solved(graph, seed=1, workers=1, refine="deep", effort=0.3)
            quick.append(stage_figures(done, "weight")[1] / known["optimum"])
            deep.append(done.weight / known["optimum"])
            bounds.append(done.lower_bound / known["lp"])
    assert geometric_mean(quick) <= 1.01
    assert max(quick) <= 1.05
    assert geometric_mean(deep) <= 1.003
    assert max(deep) <= 1.025
    assert 0.995 <= fmean(bounds) <= 1
