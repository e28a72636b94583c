"""Bounds, branching and the prover, against brute force and against the checker."""

import random

import networkx
import pytest
from search_support import closes
from solver_support import PLAIN, drawn, edges_of, heaviest, is_valid, outcome, replayed, searchable
from steps_support import Case

from matchcover.base.columns import column
from matchcover.nodes.blocks.tools import flags
from matchcover.nodes.solver import bitset_search, bounds, branching
from matchcover.nodes.solver.bitset_bound import bitsets, find_branches
from matchcover.nodes.solver.branching import Side, Tree
from matchcover.nodes.solver.core import PLAIN_PASSES, reduce
from matchcover.nodes.solver.graph import Meter, weigh
from matchcover.nodes.solver.prover import Prover
from matchcover.nodes.solver.relaxation import ONE, Relaxation

PLENTY = 10**12


def positive(seed, most_vertices, most_edges_each):
    weights, edges = drawn(seed, most_vertices, most_edges_each)
    return searchable([weight or 1 for weight in weights], edges)


def regular(degree, count, seed, weights=(1, 1)):
    draw, edges = random.Random(seed), networkx.random_regular_graph(degree, count, seed).edges
    return searchable([draw.randint(*weights) for _ in range(count)], edges)


def relaxed(graph, rounds):
    relaxation = Relaxation(PLAIN, graph, outcome(bounds.greedy(PLAIN, graph)), Meter())
    values = [outcome(relaxation.round()) for _ in range(rounds)]
    return relaxation, values[-1]


def test_each_bound_is_true_and_is_what_the_checker_makes_of_it():
    for seed in range(60):
        graph = positive(seed, 18, 5)
        relaxation, value = relaxed(graph, 1 + seed % 4)
        for bound in outcome(bounds.greedy(PLAIN, graph)), relaxation.bound(value):
            assert heaviest(graph) <= bound.value == replayed(graph, bound.text()), seed
        assert is_valid(graph, relaxation.rounded()), seed


@pytest.mark.parametrize(
    ("shape", "by_cliques", "best"),
    [(networkx.cycle_graph(9), 4.5, 4), (networkx.dodecahedral_graph(), 10, 8)],
    ids=["ring", "dodecahedron"],
)
def test_odd_cycles_prove_what_cliques_cannot(shape, by_cliques, best):
    value = relaxed(searchable([100] * len(shape), shape.edges), 12)[1]
    assert 100 * best <= value // ONE < 102 * best < 100 * by_cliques


def test_a_flow_solves_a_bipartite_component_and_proves_it():
    solved = 0
    for seed in range(40):
        shape, draw = networkx.bipartite.random_graph(9, 10, 0.5, seed), random.Random(seed)
        whole = searchable([draw.randint(20, 30) for _ in shape], shape.edges)
        core = outcome(reduce(PLAIN, whole, PLAIN_PASSES))
        for graph in (core.component(PLAIN, own) for own in core.components()):
            bound, outside = outcome(bounds.by_flow(PLAIN, graph))
            assert is_valid(graph, outside), seed
            assert weigh(graph, outside) == heaviest(graph) == replayed(graph, bound.text()), seed
            solved += 1
    assert solved > 20


def grown(graph, floor):
    tree = Tree(PLAIN, Meter(), Side(graph, floor))
    while tree.outcome is None:
        tree.step()
    return tree


def test_a_bitset_search_finds_the_best_answer_above_its_floor_or_proves_the_floor():
    cases = 0
    for seed in range(80):
        graph = regular(10, 32, seed, (7, 9)) if seed % 4 == 0 else positive(seed, 26, 6)
        best = heaviest(graph)
        for floor in -1, best - 1, best, best + 1:
            bound, outside, text = outcome(
                bitset_search.search(PLAIN, graph, floor, Meter(), PLENTY)
            )
            assert bound == max(best, floor) == replayed(graph, text), seed
            assert (outside is None) == (floor >= best), seed
            if outside is not None:
                assert is_valid(graph, outside) and weigh(graph, outside) == best, seed
            cases += text.count(b",")
    assert cases > 200


@pytest.mark.parametrize("weights", [(1, 1), (5, 9), (1, 2**70)], ids=["unit", "alike", "huge"])
def test_a_bitset_search_over_several_words_and_slices_finds_the_best(weights, monkeypatch):
    draw, shape = random.Random(1), networkx.gnp_random_graph(70, 0.4, 1)
    weight = [draw.randint(*weights) for _ in shape]
    graph = searchable([1] * 70, shape.edges)._replace(weight=weight)
    tools = PLAIN._replace(cell="any")
    monkeypatch.setattr(bitset_search, "SLICE_STEPS", 5_000)
    bound, outside, text = outcome(bitset_search.search(tools, graph, -1, Meter(), PLENTY))
    assert is_valid(graph, outside) and text.count(b",") > 10
    assert weigh(graph, outside) == bound == replayed(graph, text) == heaviest(graph)


def test_it_branches_on_just_the_vertices_that_the_documented_bound_cannot_pay_for():
    branches = 0
    for seed in range(30):
        graph = regular(8, 40, seed, weights=(20, 40))
        case, room = Case(list(graph.weight), edges_of(graph)), 340 + 4 * seed
        everyone, left = column([(1 << 40) - 1], "q"), column([0], "q")
        branches += find_branches(bitsets(PLAIN, graph), everyone, room, left)[0]
        paid = {v for v in range(40) if not left[0] >> v & 1}
        assert closes(case, range(40), paid, room), seed
        for v in set(range(40)) - paid:
            assert not closes(case, range(40), {v, *(u for u in paid if u > v)}, room), seed
    assert branches > 50


def test_a_bitset_search_that_looks_too_long_is_given_up_early(monkeypatch):
    monkeypatch.setattr(bitset_search, "SLICE_STEPS", 5_000)
    graph, whole, cut = regular(12, 70, seed=1), Meter(), Meter()
    best = outcome(bitset_search.search(PLAIN, graph, -1, Meter(), PLENTY)).bound
    outcome(bitset_search.search(PLAIN, graph, best, whole, PLENTY))
    assert outcome(bitset_search.search(PLAIN, graph, best, cut, whole.steps // 4)) is None
    assert cut.steps < whole.steps / 2


@pytest.mark.parametrize("most_searched", [0, 15])
@pytest.mark.parametrize("smallest_relaxed", [4, 100])
def test_a_tree_finds_the_best_answer_above_its_floor_or_proves_the_floor(
    smallest_relaxed, most_searched, monkeypatch
):
    monkeypatch.setattr(branching, "SMALLEST_RELAXED", smallest_relaxed)
    monkeypatch.setattr(branching, "LARGEST_SEARCHED", most_searched)
    branches = 0
    for seed in range(6):
        graph = regular(8, 30, seed, weights=[(1, 1), (5, 9)][seed % 2])
        best = heaviest(graph)
        for floor in -1, best - 1, best, best + 1:
            bound, outside = (tree := grown(graph, floor)).outcome
            assert best <= bound == replayed(graph, *tree.texts) <= max(best, floor), seed
            if floor < best:
                assert is_valid(graph, outside) and weigh(graph, outside) == best, seed
            branches += sum(text.startswith(b"b") for text in tree.texts) - 1
    assert branches > 10


def test_sides_that_are_given_away_leave_the_answer_and_a_true_proof(monkeypatch):
    monkeypatch.setattr(branching, "LARGEST_SEARCHED", 0)
    for seed in range(6):
        graph, texts = regular(12, 44, seed, weights=[(1, 1), (5, 9)][seed % 2]), {}
        tree = Tree(PLAIN, Meter(), Side(graph, heaviest(graph) - seed // 2))
        given, was_stuck = [], False
        while tree.outcome is None:
            if tree.spare:
                given.append(tree.give(b"side %d" % (len(texts) + len(given))))
            if tree.is_stuck:
                side, was_stuck = given.pop(), True
                other = grown(side.graph, side.floor)
                side.outcome, texts[side.stand_in] = other.outcome, b"".join(other.texts)
            tree.step()
        bound, outside = tree.outcome
        assert was_stuck and bound == heaviest(graph), seed
        assert bound == replayed(graph, *(texts.get(text, text) for text in tree.texts)), seed
        assert seed < 2 or (is_valid(graph, outside) and weigh(graph, outside) == bound), seed


def test_components_that_a_branch_parts_are_solved_apart(monkeypatch):
    """Three graphs that no rule reduces, and a hub that is next to one vertex in four."""
    shape = networkx.disjoint_union_all([networkx.dodecahedral_graph()] * 3)
    graph = searchable([1] * 61, [*shape.edges, *((60, v) for v in range(0, 60, 4))])
    monkeypatch.setattr(branching, "LARGEST_SEARCHED", 0)
    bound, outside = (tree := grown(graph, -1)).outcome
    assert is_valid(graph, outside)
    assert 24 <= weigh(graph, outside) == bound == replayed(graph, *tree.texts)
    assert sum(text.startswith(b"c") and text.count(b" ") == 20 for text in tree.texts) == 3


def advanced(graph, steps, most_text_bytes=PLENTY):
    """The prover after each turn, which starts from no answer at all."""
    working = Prover(PLAIN, graph, flags(len(graph.weight)), is_bipartite=False)
    while working.is_working:
        outcome(working.advance(steps, most_text_bytes))
        yield working


def test_a_prover_has_a_true_proof_after_every_turn_and_closes_the_gap():
    graph, seen = regular(8, 36, seed=1, weights=(5, 9)), []
    for working in advanced(graph, steps=100_000):
        assert working.proof.bound == replayed(graph, *working.proof.texts)
        seen.append(working.proof.bound)
    assert seen == sorted(seen, reverse=True) and len(set(seen)) > 2
    assert seen[-1] == weigh(graph, working.outside) == heaviest(graph)


@pytest.mark.parametrize("limit", ["text", "depth"])
def test_a_prover_whose_tree_grows_too_large_gives_up_and_keeps_its_bound(limit, monkeypatch):
    graph = regular(12, 40, seed=1)
    monkeypatch.setattr(branching, "LARGEST_SEARCHED", 0)
    *_, finished = advanced(graph, PLENTY)
    if limit == "depth":
        monkeypatch.setattr(branching, "_MOST_HELD", graph.size())
    *_, working = advanced(graph, PLENTY, finished.text_bytes * (1 if limit == "text" else 9))
    assert b"b" not in b"".join(working.proof.texts)
    assert finished.proof.bound < working.proof.bound == replayed(graph, *working.proof.texts)
