"""Vertices that have a weight but are in no pair."""

import dataclasses
import json
from decimal import Decimal

import networkx as nx
import pytest

import matchcover
from matchcover import VerificationError, max_weight_independent_set, verify

PAIRS = list(nx.gnm_random_graph(12, 30, seed=1).edges)
PAIRED = {v: v % 5 + 1 for v in range(12)}
SCORES = PAIRED | {12: 0.125, 13: 0}


def solve(weights=SCORES, **options):
    return matchcover.solve(PAIRS, weights=weights, seed=1, refine="off", on="simulator", **options)


def test_they_get_no_node_and_change_no_answer():
    solution = solve()
    assert solution == solve(PAIRED)
    assert solution.stats["nodes"] == 12


@pytest.mark.parametrize(
    "options", [{}, {"independent_set": True}, {"require": [12]}, {"forbid": [13]}]
)
def test_a_result_verifies_with_or_without_them(options, tmp_path):
    solution = solve(output=(path := tmp_path / "result.json"), **options)
    constraints = {key: value for key, value in options.items() if key != "independent_set"}
    assert (12 in solution.cover) == ("require" in options)
    assert not solution.independent_set or {12, 13} <= solution.independent_set
    for result in solution, path:
        assert verify(PAIRS, result, weights=SCORES, **constraints)
    forged = json.loads(path.read_text(), parse_float=Decimal) | {"weight": 1}
    for result in dataclasses.replace(solution, weight=1), forged:
        with pytest.raises(VerificationError, match="weigh"):
            verify(PAIRS, result, weights=SCORES, **constraints)


def test_a_weight_that_no_run_could_take_is_no_error(caplog):
    weights = SCORES | {14: -1, 15: float("nan")}
    assert solve(weights) == solve() and not caplog.text
    assert solve(weights, independent_set=True) == solve(independent_set=True)
    assert "leaves out '14', '15'" in caplog.text
    assert max_weight_independent_set(PAIRS, weights=weights) - set(PAIRED) == {12, 13, 15}


def test_an_array_has_them_at_the_numbers_that_no_pair_has(tmp_path):
    assert max_weight_independent_set([(1, 3)], weights=[1, 1, 1, 5, 1]) == {0, 2, 3, 4}
    assert max_weight_independent_set([(1, 3)], weights=[1, 1, 5]) == {2, 3}
    (path := tmp_path / "edges.txt").write_text("1 3\n")
    assert max_weight_independent_set(path, weights=[1, 1, 5]) == {"2", "3"}


def test_a_graph_that_lists_its_vertices_gains_none():
    assert max_weight_independent_set(nx.path_graph(3), weights=SCORES) == {0, 2}
