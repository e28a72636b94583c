"""Budgets, coverages and curves against brute force and HiGHS."""

import json
import math
import random
from fractions import Fraction
from itertools import compress, pairwise

import numpy
import pytest
from partial_support import (
    cost_of,
    covered_by,
    fields_of,
    network,
    obeying_sets,
    random_roles,
    verified,
    with_values,
)
from scipy.optimize import Bounds, LinearConstraint, milp
from small_graphs import awkward, build, solved

from matchcover.base.errors import InputError
from matchcover.certificate.coverage import Case
from matchcover.coordinator.handout import Handout
from matchcover.jobs.job import Job, Options
from matchcover.nodes.partial import planner, stage
from matchcover.results import curve


def awkward_case(seed):
    draw, graph = random.Random(seed), awkward(seed)
    if draw.random() < 0.8:
        most = draw.choice([1, 5, 100, 10**18, 10**40])
        units = [draw.choice([0, *[draw.randint(1, most)] * 5]) for _ in graph.edges()]
        graph = with_values(graph, units, draw.choice([0, 0, 3]))
    return draw, graph, random_roles(draw, graph) | {"workers": draw.randint(1, 3), "seed": seed}


def best_by_milp(graph, budget=None, needed=None):
    count, links = graph.vertex_count, list(graph.edges())
    weights = numpy.r_[list(graph.weights), numpy.zeros(len(links))]
    values = numpy.r_[numpy.zeros(count), list(graph.link_values.units)]
    watched = numpy.hstack([numpy.zeros((len(links), count)), numpy.eye(len(links))])
    for at, ends in enumerate(links):
        watched[at, ends] = -1
    is_budget = budget is not None
    limit = LinearConstraint(weights, ub=budget) if is_budget else LinearConstraint(values, needed)
    found = milp(
        -values if is_budget else weights,
        constraints=[LinearConstraint(watched, ub=0), limit],
        integrality=weights > 0,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return round(abs(found.fun))


@pytest.mark.parametrize("first", range(0, 240, 60))
def test_a_budget_gets_the_optimum_of_an_awkward_graph(first):
    for seed in range(first, first + 60):
        draw, graph, options = awkward_case(seed)
        sets = [(cost_of(graph, x, **options), x) for x in obeying_sets(graph, **options)]
        budget = draw.choice(sets)[0] * draw.choice([1, 1, Fraction(9, 10)])
        within = [covered_by(graph, chosen) for cost, chosen in sets if cost <= budget]
        if not within:
            with pytest.raises(InputError, match="too small"):
                solved(graph, budget=budget, **options)
            continue
        result = verified(fields_of(solved(graph, budget=budget, **options)), graph, **options)
        chosen = set(result.cover())
        assert result.cost == cost_of(graph, chosen, **options) <= budget, seed
        assert covered_by(graph, chosen) == max(within) == result.partial.bound, seed
        assert result.optimal


@pytest.mark.parametrize("first", range(0, 240, 60))
def test_a_coverage_gets_the_optimum_of_an_awkward_graph(first):
    for seed in range(first, first + 60):
        draw, graph, options = awkward_case(seed)
        percent = draw.choice([0, 100, 100, *(Fraction(draw.randint(1, 999), 10) for _ in "abcd")])
        needed = covered_by(graph, range(graph.vertex_count)) * percent / 100
        enough = (x for x in obeying_sets(graph, **options) if covered_by(graph, x) >= needed)
        if not (costs := [cost_of(graph, chosen, **options) for chosen in enough]):
            with pytest.raises(InputError, match="can't be covered"):
                solved(graph, coverage=percent, **options)
            continue
        result = verified(fields_of(solved(graph, coverage=percent, **options)), graph, **options)
        chosen = set(result.cover())
        assert covered_by(graph, chosen) >= needed, seed
        assert cost_of(graph, chosen, **options) == min(costs) == result.bound, seed
        assert result.optimal


def test_each_point_of_a_curve_is_the_best_for_its_weight():
    for seed in range(40):
        _, graph, options = awkward_case(seed)
        options = {key: options[key] for key in ("require", "forbid", "workers", "seed")}
        sets = [(cost_of(graph, x), covered_by(graph, x)) for x in obeying_sets(graph, **options)]
        points = solved(graph, curve=True, **options).partial.curve
        for inside, weight, covered, bound in points:
            chosen = set(compress(range(len(inside)), inside))
            assert (cost_of(graph, chosen), covered_by(graph, chosen)) == (weight, covered), seed
            assert covered == bound == max(x for cost, x in sets if cost <= weight), seed
        assert all(a.weight < b.weight and a.covered < b.covered for a, b in pairwise(points))
        assert points[0].weight == min(sets)[0]
        assert (points[-1].weight, points[-1].covered) == max(sets, key=lambda x: (x[1], -x[0]))


def test_a_curve_that_was_cut_short_says_so():
    result = solved(network(1, 20, 40), curve=True, stop_at="1", seed=1)
    fields = json.loads("".join(curve.json_lines(result)))
    assert fields["stopped_at"] == "1"
    assert fields["points"][-1]["covered"] == fields["total"]


@pytest.mark.parametrize("links", [45, 130, 435])
def test_thirty_vertices_are_proven_optimal(links):
    graph = network(links, 30, links)
    result = solved(graph, budget=(budget := graph.total_weight // 3), seed=1)
    assert result.partial.covered == result.partial.bound == best_by_milp(graph, budget)
    result, needed = solved(graph, coverage=85, seed=1), math.ceil(0.85 * result.partial.total)
    assert result.weight == result.bound == best_by_milp(graph, needed=needed)


def test_twins_spare_a_complete_graph_its_millions_of_equal_cases():
    graph = build([1] * 30, [(v, u) for v in range(30) for u in range(v)])
    result = verified(fields_of(solved(graph, budget=15, seed=1)), graph)
    assert result.partial.covered == result.partial.bound == math.comb(30, 2) - math.comb(15, 2)
    assert len(result.partial.proof.tree) < 60


def test_the_duals_alone_are_the_best_that_one_price_gives():
    """The path a - b - c, of which one end is worth a little more than the budget buys."""
    graph = with_values(build([2, 100, 3], [(0, 1), (1, 2)]), [10, 9])
    result = solved(graph, budget=4, refine="off", seed=1)
    assert (result.partial.covered, result.partial.bound) == (10, 10 + 9 * 2 // 3)
    assert not result.optimal


def test_swaps_alone_come_close_where_greedy_steps_do_not():
    behind = 0
    for seed in range(6):
        graph = network(seed, 60, 120)
        goal = {"budget": graph.total_weight // 5, "refine": "off", "seed": 1}
        best = best_by_milp(graph, goal["budget"])
        behind += solved(graph, stop_at="1", **goal).partial.covered < best
        assert solved(graph, **goal).partial.covered == best
    assert behind >= 3


def test_corners_alone_prove_what_the_duals_cannot(monkeypatch):
    """Triangles in a row: the relaxation covers them with half of each vertex."""
    monkeypatch.setattr(stage, "branch", lambda *_: iter(()))
    draw, edges = random.Random(1), [(v, v + step) for v in range(98) for step in (1, 2)]
    graph = with_values(
        build([draw.randint(50, 100) for _ in range(100)], edges),
        [draw.randint(1, 100) for _ in edges],
    )
    for percent, within in (100, 1), (96, 1.01):
        best = best_by_milp(graph, needed=math.ceil(percent * sum(graph.link_values.units) / 100))
        assert solved(graph, coverage=percent, refine="off", seed=1).bound < 0.95 * best
        result = verified(fields_of(solved(graph, coverage=percent, seed=1)), graph)
        assert best / within <= result.bound <= best <= result.weight <= best * within
        assert result.partial.proof.tree[0].steps


def test_a_corner_is_proven_under_constraints_too(monkeypatch):
    monkeypatch.setattr(stage, "branch", lambda *_: iter(()))
    graph, given = network(1, 60, 400), {"forbid": ["1", "2"], "require": ["6"]}
    result = verified(fields_of(solved(graph, coverage=97, seed=1, **given)), graph, **given)
    assert result.partial.proof.tree[0].steps
    assert result.bound > solved(graph, coverage=97, seed=1, refine="off", **given).bound


def test_the_workers_that_are_left_share_out_a_lost_ones_work():
    handout = Handout(Job(network(1, 8, 12), Options(curve=True, workers=3)), 1, lost=[0])
    requests = [handout.assignment(block, 0).graph.request for block in handout.blocks]
    assert [(each.rank, each.workers) for each in requests] == [(0, 2), (1, 2)]


def test_a_budget_that_covers_all_buys_a_lightest_cover():
    graph = network(1, 80, 240)
    result = solved(graph, budget=10**9, seed=1)
    assert result.weight == solved(graph, refine="exact", seed=1, workers=1).weight
    assert result.optimal


def test_a_placement_that_nothing_beats_stays():
    ring = build([1] * 12, [(v, (v + 1) % 12) for v in range(12)])
    for workers in 1, 2:
        result = solved(ring, budget=3, placement=["1", "5", "10"], workers=workers, seed=1)
        assert result.changes == ([], [])


@pytest.mark.parametrize("unit", [1, 10**17 + 1])
def test_machine_code_gives_the_same_answer(unit, compile_search, monkeypatch):
    graph = network(1, 40, 110)
    graph = with_values(graph, [value * unit + 1 for value in graph.link_values.units])
    compiled = fields_of(solved(graph, coverage=97, workers=1, seed=1))
    compile_search(False)
    monkeypatch.setenv("MATCHCOVER_COMPILE", "never")
    plain = fields_of(solved(graph, coverage=97, workers=1, seed=1))
    assert {**plain, "stats": 0} == {**compiled, "stats": 0}
    assert len(plain["proof"]["tree"]) > 1


def test_every_point_to_stop_at_has_a_true_answer_and_repeats():
    graph, bounds = network(2, 50, 150), []
    best = best_by_milp(graph, budget := graph.total_weight // 3)
    for point in "1", "1:1", "1:3", "1:6", "1:12", "2":
        one, other = (solved(graph, budget=budget, stop_at=point, workers=2, seed=1) for _ in "ab")
        assert fields_of(one)["proof"] == fields_of(other)["proof"]
        result = verified(fields_of(one), graph)
        assert result.partial.covered <= best <= result.partial.bound
        assert result.stopped_at == (None if point == "2" else point)
        bounds.append(result.partial.bound)
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[0] == result.partial.total > bounds[1] > bounds[-1] == best


def test_a_time_limit_that_has_passed_still_gives_a_set_within_the_budget():
    graph = network(3, 400, 3000)
    result = solved(graph, budget=5000, time_limit_seconds=1e-6, workers=2, seed=1)
    assert result.stopped_at
    assert 4900 < verified(fields_of(result), graph).weight <= 5000


def test_steps_that_would_take_long_to_replay_are_left_out(monkeypatch):
    monkeypatch.setattr(planner, "_MOST_LOG_BYTES", 0)
    result = solved(network(1, 80, 240), coverage=100, seed=1)
    assert not any(each.steps for each in result.partial.proof.tree if isinstance(each, Case))
