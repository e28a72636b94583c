"""The reductions, against brute force and against the checker."""

import itertools
import random
from collections import Counter

import networkx
import pytest
from solver_support import (
    PLAIN,
    drawn,
    edges_of,
    heaviest,
    is_valid,
    outcome,
    replayed,
    searchable,
    some_outside,
)

from matchcover.base.columns import column
from matchcover.nodes.blocks.tools import flags
from matchcover.nodes.solver import core as core_module
from matchcover.nodes.solver import log, reductions, shrinking
from matchcover.nodes.solver.core import PLAIN_PASSES, TRIAL_PASSES, Pass, reduce
from matchcover.nodes.solver.graph import tidy, weigh
from matchcover.nodes.solver.reductions import Limits

PLANS = {
    "bipartite": PLAIN_PASSES[:1],
    "plain": PLAIN_PASSES,
    "trials": (TRIAL_PASSES[0]._replace(looks_per_size=100),),
}


def reduced(graph, passes=PLAIN_PASSES):
    return outcome(reduce(PLAIN, graph, passes))


def whole_log(core):
    """With all that is left counted in full."""
    return *core.texts, core.closing()


def triangulated(side, seed):
    draw, inner = random.Random(seed), [v for v in range(side * side - side) if (v + 1) % side]
    edges = [(v, v + step) for v in inner for step in (1, side, side + 1)]
    return searchable([draw.randint(5, 9) for _ in range(side * side)], edges)


@pytest.mark.parametrize("plan", PLANS)
def test_the_optimum_is_kept_and_the_checker_finds_the_same_gain(plan):
    kinds, partly_reduced = Counter(), 0
    for seed in range(250):
        graph = searchable(*drawn(seed, 30, most_edges_each=6))
        core = reduced(graph, PLANS[plan])
        assert core.gain + heaviest(core.graph) == heaviest(graph), seed
        assert replayed(graph, *whole_log(core)) == core.gain + sum(core.graph.weight), seed
        kinds.update(b"".join(core.texts).decode())
        partly_reduced += 0 < len(core.graph.weight) < len(graph.weight)
    assert min(kinds["d"], kinds["t"], kinds["s"], partly_reduced) > 0


@pytest.mark.parametrize("plan", PLANS)
def test_any_answer_for_the_core_lifts_to_one_that_weighs_the_gain_more(plan):
    for seed in range(60):
        graph, draw = searchable(*drawn(seed, 90)), random.Random(seed)
        core = reduced(graph, PLANS[plan])
        for answer in flags(len(core.graph.weight)), some_outside(core.graph, draw):
            lifted = core.lift(PLAIN, answer)
            assert is_valid(graph, lifted), seed
            assert weigh(graph, lifted) == core.gain + weigh(core.graph, answer), seed


def test_an_answer_goes_through_twins_and_structions_with_no_loss(monkeypatch):
    """Without `tidy`, which would make an answer of anything."""
    monkeypatch.setattr(reductions, "_dominate", lambda *arguments: False)
    monkeypatch.setattr(core_module, "tidy", lambda graph, outside: None)
    outside_in_cores = 0
    for seed in range(60):
        graph = searchable(*drawn(seed, 90, most_edges_each=4))
        core, outside = reduced(graph), some_outside(graph, random.Random(seed))
        lowered = core.lower(PLAIN, outside)
        assert is_valid(core.graph, lowered), seed
        assert core.gain + weigh(core.graph, lowered) >= weigh(graph, outside), seed
        outside_in_cores += sum(lowered)
    assert outside_in_cores > 100


def test_trials_go_on_where_the_plain_rules_are_stuck():
    graph = triangulated(13, seed=1)
    stuck = reduced(graph, [Pass(Limits(10_000), 100, 10**9, 0)])
    core = reduced(graph, [Pass(Limits(10_000, 8), 100, 10**9, 10_000)])
    assert len(core.graph.weight) < len(stuck.graph.weight)
    assert replayed(graph, *whole_log(core)) == core.gain + sum(core.graph.weight)
    assert is_valid(graph, lifted := core.lift(PLAIN, flags(len(core.graph.weight))))
    assert weigh(graph, lifted) == core.gain


def test_a_trial_that_is_undone_leaves_no_trace():
    work = shrinking.shrinking(PLAIN, triangulated(5, seed=2), 4, 40)
    state = [list(each) for each in (work.weight, work.degree, work.first, work.table)]
    shrinking.begin_trial(work)
    shrinking.remove(work, 12, column([0] * 25, "i"))
    shrinking.reweigh(work, 25, 3)
    shrinking.reweigh(work, 0, 1)
    for u in 0, 7, 24:
        shrinking.join(work, 25, u)
    assert not shrinking.end_trial(work)
    assert [list(each) for each in (work.weight, work.degree, work.first, work.table)] == state


def test_pauses_change_nothing(monkeypatch):
    graph, passes = triangulated(11, seed=3), PLAIN_PASSES + TRIAL_PASSES[:1]
    usual = reduced(graph, passes)
    monkeypatch.setattr(core_module, "SLICE_STEPS", core_module.MOST_STEPS_PER_LOOK)
    assert reduced(graph, passes).texts == usual.texts


def test_a_long_trial_pauses_and_is_none_the_worse(monkeypatch):
    """Until it pauses, a node sends no heartbeat and can't turn to compiled code."""
    G, looks, apply_rules = networkx.random_regular_graph(8, 20, seed=1), [], reductions.apply_rules
    graph, passes = searchable([10 + v % 3 for v in G], G.edges), TRIAL_PASSES[2:3]
    usual = reduced(graph, passes)

    def counting(work, *arguments):
        before, is_done = work.counts[shrinking.LOOKS], apply_rules(work, *arguments)
        looks.append(work.counts[shrinking.LOOKS] - before)
        return is_done

    monkeypatch.setattr(reductions, "apply_rules", counting)
    monkeypatch.setattr(core_module, "SLICE_STEPS", core_module.MOST_STEPS_PER_LOOK)
    assert reduced(graph, passes).texts == usual.texts
    assert max(looks) < sum(looks) / 10


def test_a_pass_that_removes_nothing_ends_with_its_budget():
    graph = searchable([1] * 200, networkx.random_regular_graph(8, 200, seed=1).edges)
    brief, long = (reduced(graph, [Pass(Limits(10_000, 64), n, 10**9, 0)]) for n in (0, 100))
    assert len(brief.graph.weight) == len(long.graph.weight) == 200
    assert brief.steps < 10 * core_module.STEPS_PER_LOOK * graph.size() < long.steps


def test_components_are_listed_apart_and_bipartite_ones_are_left_so():
    cube, dodecahedron = networkx.hypercube_graph(5), networkx.dodecahedral_graph()
    graph = searchable([1] * 84, networkx.disjoint_union_all([cube, dodecahedron, cube]).edges)
    core = reduced(graph)
    parts = [core.component(PLAIN, own) for own in core.components()]
    assert [(len(each.weight), len(edges_of(each))) for each in parts] == [
        (32, 80),
        (20, 30),
        (32, 80),
    ]
    assert list(core.in_bipartite) == [1] * 32 + [0] * 20 + [1] * 32
    further = reduced(graph, PLAIN_PASSES + TRIAL_PASSES[:1])
    assert list(further.in_bipartite).count(1) == 64


def test_an_answer_for_a_graph_that_is_all_core_is_lowered_as_it_is():
    graph = searchable([1] * 13, [(v, (v + step) % 13) for v in range(13) for step in (1, 5)])
    core = reduced(graph)
    assert len(core.graph.weight) == 13
    for seed in range(10):
        outside = some_outside(graph, random.Random(seed))
        tidy(graph, outside)  # The second pass makes it maximal.
        assert core.lift(PLAIN, core.lower(PLAIN, outside)) == outside


@pytest.mark.parametrize(
    ("weights", "edges", "best"),
    [
        ([1] * 1001, [(v, (v + 1) % 1001) for v in range(1001)], 500),
        ([5000] + [1] * 1000, [(0, v) for v in range(1, 1001)], 5000),
        ([500] * 3 + [1] * 1000, [(h, v) for h in range(3) for v in range(3, 1003)], 1500),
        (range(1, 101), list(itertools.combinations(range(100), 2)), 100),
    ],
    ids=["ring", "star", "three hubs", "clique"],
)
def test_simple_shapes_leave_no_core_and_take_linear_work(weights, edges, best):
    graph = searchable(weights, edges)
    core = reduced(graph)
    assert (len(core.graph.weight), core.gain) == (0, best)
    assert core.steps < 20 * core_module.STEPS_PER_LOOK * graph.size()


def test_the_log_is_spelt_as_the_checker_reads_it():
    entries = [log.DOMINANCE, 1, 12, log.STRUCTION, 3, log.GROUP, 4, log.GROUP, 40, 4, 5]
    assert log.spell(column([*entries, log.TWINS, 0, 2], "i")) == b"d 1 12;s 3, 4, 40 4 5;t 0 2;"
    assert log.end(10, [log.GROUP, 10**30, 0, 1]) == b"e 10, %d 0 1;" % 10**30
