"""The Python interface."""

import doctest
import inspect
import pickle
import subprocess
import sys
from fractions import Fraction

import networkx as nx
import pytest

import matchcover
from matchcover import api


@pytest.fixture
def grid():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_node_attributes(graph, {node: 1 + node[0] / 10 for node in graph}, "cost")
    return graph


@pytest.mark.parametrize("module", [matchcover, api])
def test_the_docstrings_examples_run(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


def test_the_cover_holds_the_graphs_own_nodes_and_exact_numbers(grid):
    solution = matchcover.solve(grid, weight="cost", seed=7)
    assert all(v in solution.cover or u in solution.cover for v, u in grid.edges)
    assert solution.weight == sum(1 + Fraction(row, 10) for row, _ in solution.cover)
    assert solution.lower_bound == sum(solution.duals.values())
    assert all(grid.has_edge(*edge) for edge in solution.duals)
    assert matchcover.verify(grid, solution, weight="cost")
    assert pickle.loads(pickle.dumps(solution)) == solution


def test_a_solution_for_another_graph_is_refused(grid):
    solution = matchcover.solve(grid, seed=7, on="simulator")
    outside = [node for node in grid if node not in solution.cover]
    grid.add_edge(*outside[:2])
    with pytest.raises(matchcover.VerificationError, match="is not covered"):
        matchcover.verify(grid, solution)


def test_nodes_that_print_alike_stay_apart():
    graph = nx.Graph([(1, "1"), ("1", 2)])
    assert matchcover.solve(graph, on="simulator", seed=1).cover == {"1"}


def test_the_drop_in_has_networkxs_signature_and_meaning():
    theirs = nx.approximation.min_weighted_vertex_cover
    ours = inspect.signature(matchcover.min_weighted_vertex_cover).parameters
    positional = [name for name, each in ours.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert positional == list(inspect.signature(theirs).parameters)[:2]
    graph = nx.star_graph(3)
    graph.nodes[0]["weight"] = 100
    assert matchcover.min_weighted_vertex_cover(graph) == {0}
    assert matchcover.min_weighted_vertex_cover(graph, weight="weight") == {1, 2, 3}
    assert matchcover.min_weighted_vertex_cover(nx.Graph()) == set()


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"weight": "cots"}, "cost"),
        ({"seed": 1.5}, "seed must be an integer"),
        ({"workers": 0}, "1 or more"),
        ({"refine": "very"}, "choose off, quick, auto, deep, best"),
        ({"format": "gml"}, "are for files"),
    ],
)
def test_a_bad_argument_is_an_input_error(grid, keywords, complaint):
    with pytest.raises(matchcover.InputError, match=complaint):
        matchcover.solve(grid, **keywords)


def test_a_file_gives_the_same_cover_as_the_graph_read_from_it(tmp_path):
    (path := tmp_path / "graph.txt").write_text("007 b\nb c\nc d\nd 007\nb d\n")
    graph = matchcover.read_graph(path, weight_rule="mod200")
    assert dict(graph.nodes(data="weight")) == {"007": 2, "b": 3, "c": 4, "d": 5}
    options = {"seed": 3, "on": "simulator", "refine": "off"}
    from_file = matchcover.solve(path, weight_rule="mod200", **options)
    assert from_file == matchcover.solve(graph, **options)


def test_it_works_from_a_thread_in_a_script_with_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import threading, matchcover, networkx\n"
        "print('once')\n"
        "work = lambda: print(matchcover.solve(networkx.star_graph(3)).cover)\n"
        "threading.Thread(target=work).start()\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "once\n{0}\n"
