"""The clique bound, and `auto`. Every `solved` result has had its proof checked exactly."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import networkx as nx
import pytest
from small_graphs import awkward, build, optimum, solved, sparse

import matchcover
from matchcover.graphs import formats
from matchcover.graphs.formats import ReadOptions
from matchcover.graphs.generators import generate
from matchcover.nodes.model import INSIDE, OUTSIDE, Settings, Stage, Step
from matchcover.nodes.refinement import auto, cliques, merge, proof, relaxation


def watched(stage, graph, found):
    """The stage, noting in `found` its cliques, by vertex, and the bound that it claims."""

    def note(block, space):
        sizes, ends, values, found["bound"] = section = stage.section(block, space)
        leader = {e: v for v in range(graph.vertex_count) for e in range(*block.offsets[v : v + 2])}
        left, found["cliques"] = iter(ends), []
        for size, value in zip(sizes, values, strict=True):
            own = [next(left) for _ in range(size)]
            (head,) = {leader[e] for e in own}
            found["cliques"].append(([head, *(graph.neighbours[e] for e in own)], value))
        return section

    return stage._replace(section=note)


def formula(graph, valued):
    load = Counter()
    for members, value in valued:
        load.update(dict.fromkeys(members, value))
    slack = [weight * relaxation.UNIT - load[v] for v, weight in enumerate(graph.weights)]
    paid = sum(each if graph.looped[v] else min(each, 0) for v, each in enumerate(slack))
    return paid + sum(value * (len(members) - 1) for members, value in valued)


def proved(run_stages, graph, steps, most_told=cliques.MOST_HEADS):
    found, (finding, valuing) = {}, proof.stages(steps, most_told)[0]
    run_stages(graph, [finding, watched(valuing, graph, found)])
    return found["cliques"], found["bound"]


def test_the_cliques_are_true_and_the_bound_never_passes_the_optimum(run_stages):
    exact = 0
    for seed in range(200):
        graph, draw = awkward(seed, 9, 1), random.Random(seed)
        valued, claimed = proved(run_stages, graph, draw.choice([1, 7, 40]), draw.choice([1, 62]))
        for members, value in valued:
            assert value > 0
            assert not any(graph.looped[v] for v in members), seed
            assert all(u in graph.adjacent(v) for v, u in combinations(members, 2)), seed
        assert claimed == formula(graph, valued), seed
        bound = Fraction(math.ceil(Fraction(claimed, relaxation.UNIT)), 10**graph.decimals)
        assert bound <= optimum(graph), seed
        exact += bound == optimum(graph)
    assert exact > 100


@pytest.mark.parametrize("kind", ["geometric", "scale-free", "tree"])
def test_the_claimed_bound_stays_exact_while_edges_fall_silent(run_stages, kind):
    graph = generate(kind, vertices=150, seed=1)
    valued, claimed = proved(run_stages, graph, 60)
    assert claimed == formula(graph, valued)


def test_auto_lies_between_quick_and_the_optimum():
    for seed in range(60):
        graph = awkward(seed, 9)
        quick, best = solved(graph, seed=seed, workers=1, refine="quick"), optimum(graph)
        result = solved(graph, seed=seed, workers=1, refine="auto")
        assert quick.bound <= result.bound <= best <= result.weight <= quick.weight, seed


def test_the_triangle_of_the_docs_is_proven_optimal_as_edges_alone_cannot():
    result = solved(build([3, 4, 5], [(0, 1), (0, 2), (1, 2)]), seed=1, workers=1)
    assert (result.weight, result.bound) == (7, 7)
    assert [0, 1, 2] in [sorted(members) for members, _ in result.cliques()]
    assert result.lower_bound <= 6


def test_the_bundled_example_is_proven_optimal_whatever_the_seed():
    graph = formats.read(Path(matchcover.__file__).with_name("example.json"), ReadOptions()).graph
    for seed in range(20):
        result = solved(graph, seed=seed, workers=1)
        assert (result.weight, result.bound, result.optimal) == (714, 714, True), seed


@pytest.mark.parametrize("kind", ["backbone", "grid", "fat-tree"])
def test_most_topologies_of_200_vertices_are_proven_optimal(kind):
    graphs = [generate(kind, vertices=200, seed=seed) for seed in range(1, 12)]
    assert sum(solved(graph, seed=1, workers=1).optimal for graph in graphs) > len(graphs) / 2


@pytest.mark.parametrize(("heaviest", "decimals"), [(10**6, 0), (10**9, 7), (10**30, 0)])
def test_the_bound_lands_exactly_whatever_the_weights_size(heaviest, decimals):
    proven = 0
    for seed in range(10):
        draw, edges = random.Random(seed), generate("backbone", vertices=30, seed=seed).edges()
        graph = build([draw.randint(1, heaviest) for _ in range(30)], [*edges], decimals)
        proven += solved(graph, seed=seed, workers=1).optimal
    assert proven >= 7


def test_any_number_of_workers_gives_the_same_cliques():
    for seed, kind in enumerate(["geometric", "scale-free", "complete"]):
        graph = generate(kind, vertices=12 if kind == "complete" else 24, seed=seed)
        layouts = {"workers": 1}, {"workers": 3}, {"per_vertex": True}
        alone, *spread = (solved(graph, seed=seed, **layout) for layout in layouts)
        assert alone.clique_bound is not None
        for result in spread:
            assert list(result.cover()) == list(alone.cover())
            assert [(list(c), y) for c, y in result.cliques()] == [
                (list(c), y) for c, y in alone.cliques()
            ]


def test_a_dense_graph_keeps_bounded_cliques_and_rounds(run_stages):
    graph = build([1] * 80, list(combinations(range(80), 2)))
    valued, claimed = proved(run_stages, graph, 12)
    assert max(len(members) for members, _ in valued) == cliques.MOST_HEADS + 1
    assert claimed > 60 * relaxation.UNIT  # Edges alone prove 40.
    for most_told, rounds in (5, 7), (1000, cliques.MOST_HEADS + 2):
        assert run_stages(graph, cliques.stage(most_told)[:1]).outcomes[1].rounds == rounds


@pytest.mark.parametrize(("kind", "vertices"), [("complete", 100), ("geometric", 200)])
def test_a_dense_graph_gets_far_more_than_the_duals_on_the_least_budget(kind, vertices):
    graph = generate(kind, vertices=vertices, edges=None if kind == "complete" else 4900, seed=1)
    result = solved(graph, seed=1, workers=1)
    assert result.weight < Fraction(14, 10) * result.bound
    assert result.weight > Fraction(17, 10) * result.lower_bound


@pytest.mark.parametrize("kind", ["complete", "star"])
def test_what_the_stages_keep_is_linear_in_the_graph(run_stages, kind):
    graph, (stages, left) = generate(kind, vertices=90, seed=1), proof.stages(2)
    run_stages(graph, stages)
    cells = sum(len(column) for record in left.solver.value for column in record)
    assert graph.size < cells <= 10 * len(graph.neighbours) + 20 * graph.vertex_count


@pytest.mark.parametrize("refine", ["auto", "deep", "best"])
def test_the_proofs_columns_are_let_go_once_no_stage_needs_them(refine, monkeypatch):
    def noting(*arguments, stages=proof.stages, **named):
        made.append(stages(*arguments, **named))
        return made[-1]

    made = []
    monkeypatch.setattr(proof, "stages", noting)
    solved(sparse(1, 12, 20), seed=1, workers=1, refine=refine, effort=0.01)
    (proved,) = [proved for _, proved in made if hasattr(proved.bound, "value")]
    assert not hasattr(proved.solver, "value")


def test_a_hub_leads_nothing_and_adds_no_rounds(run_stages):
    rim = 600
    graph = build([1] * (rim + 1), nx.wheel_graph(rim + 1).edges)
    valued, _ = proved(run_stages, graph, 8)
    assert any(0 in members for members, _ in valued)
    assert all(members[0] != 0 for members, _ in valued)
    assert run_stages(graph, cliques.stage(62)[:1]).outcomes[1].rounds <= 5


def test_settled_regions_fall_silent_and_others_go_on(run_stages):
    tree, steps = generate("tree", vertices=100, max_weight=10**4, seed=1), 200
    pentagon = [(100 + v, 100 + (v + 1) % 5) for v in range(5)]  # It stays at a half for good.
    graph, awake = build([*tree.weights, *[1] * 5], [*tree.edges(), *pentagon]), []
    done = run_stages(
        graph, proof.stages(steps)[0], lambda _, round: awake.append(list(round.awake))
    )
    assert awake[-1] == [*range(100, 105)]
    assert done.outcomes[2].edge_messages < len(graph.neighbours) * 2 * steps / 4


@pytest.mark.parametrize("heaviest", [1, 255, 2**70])
def test_a_message_is_at_most_21_bits_longer_than_a_weight(run_stages, heaviest):
    """Or 22 bits long, or 8 bits longer than a vertex's number, if that is more."""
    draw, sent = random.Random(1), []
    edges = [*sparse(1, 40, 300).edges()]
    graph = build([draw.randint(1, heaviest) for _ in range(40)], edges)
    run_stages(graph, proof.stages(20)[0], lambda block, round: sent.append(max(block.outbox)))
    assert max(sent).bit_length() <= max(heaviest.bit_length() + 21, 22)


def test_a_message_of_auto_is_at_most_nine_bytes_with_everyday_weights():
    assert solved(sparse(1, 20, 60, 255), seed=1).stats["max_message_bytes"] <= 9


@pytest.mark.parametrize(("vertices", "edges"), [(30, 45), (200, 400), (300, 900), (60, 1500)])
def test_auto_keeps_to_about_its_budget(run_stages, vertices, edges):
    graph = generate("random", vertices=vertices, edges=edges, seed=1)
    settings = Settings(1, budget=auto.budget(vertices, edges))
    *stages, unbudgeted = auto.stages(settings)
    assert unbudgeted.name == "large cliques"
    _, _, *extra = outcomes = run_stages(graph, stages).outcomes
    assert sum(each.edge_messages for each in extra) < 1.2 * settings.budget * 2 * edges
    assert all(o.rounds <= s.most_rounds for o, s in zip(outcomes[1:], stages, strict=True))


def test_every_size_of_graph_gets_a_proof_on_a_bounded_budget():
    for edges in 0, 1, 400, 5_000, 5_001, 10**6, 5 * 10**6, 10**9:
        for vertices in 0, 100, edges, 10**8:
            settings = Settings(1, budget=auto.budget(vertices, edges))
            assert 22 <= settings.budget <= 250
            assert "proof" in [stage.name for stage in auto.stages(settings)]


def merged(run_stages, weights, rounds, **options):
    """A path's cover, from its even vertices, after a merge with its odd ones."""

    def offer(block, vertices, round):
        for v in vertices:
            block.state[v] = INSIDE if v % 2 else OUTSIDE
            merge.offer(block, v, OUTSIDE if v % 2 else INSIDE)

    def script(block, space):
        yield Step(offer, "difference")
        yield from merge.merge(block, space, rounds, **options)

    graph = build(weights, nx.path_graph(len(weights)).edges)
    state = run_stages(graph, [Stage("merge", script, merge.magnitudes, 1)]).block.state
    (parity,) = {v % 2 for v in range(len(weights)) if state[v] == INSIDE}
    return "odd" if parity else "even"


def test_a_merge_with_no_limit_decides_a_region_too_wide_for_a_limited_one(run_stages):
    assert merged(run_stages, [2, 1] * 30, rounds=50) == "even"
    assert merged(run_stages, [2, 1] * 30, rounds=None) == "odd"


def test_a_merge_gives_ties_to_the_trial_unless_told_otherwise(run_stages):
    assert merged(run_stages, [1] * 6, rounds=50) == "odd"
    assert merged(run_stages, [1] * 6, rounds=50, ties_keep_earlier=True) == "even"
