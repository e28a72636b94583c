"""What costs the caller time is a warning. Everything else is a notice."""

import functools
import logging

import networkx as nx
import pytest
from small_graphs import build
from support import cli

import matchcover
from matchcover.base import speedups
from matchcover.graphs.generators import generate
from matchcover.jobs import job as jobs
from matchcover.jobs.job import Job, Options


def warnings_of(graph, seconds=0, **options):
    with speedups.listening((heard := []).append):
        Job(graph, Options(**options)).warn_if_slow(seconds)
    return " ".join(text for text in heard if text != speedups.COMPILING)


def random_graph(vertices, edges):
    return generate("random", vertices=vertices, edges=edges, seed=1)


def star(leaves, weight):
    return build([weight] * (leaves + 1), [(0, leaf + 1) for leaf in range(leaves)])


@pytest.fixture
def fast(monkeypatch):
    return lambda is_installed: monkeypatch.setattr(
        speedups, "installed", lambda name: is_installed
    )


def test_the_extra_is_not_advised_to_one_who_switched_it_off(fast, monkeypatch):
    fast(True)
    monkeypatch.setenv("MATCHCOVER_COMPILE", "never")
    assert warnings_of(star(100_000, 200)) == ""


def test_a_node_per_vertex_is_warned_of_where_it_is_slow():
    large = functools.partial(warnings_of, random_graph(900, 2_500))
    assert "workers=2" in large()
    assert large(workers=2) == large(per_vertex=True) == warnings_of(random_graph(89, 120)) == ""
    assert "workers=2" in warnings_of(random_graph(900, 40_000), per_vertex=True)


@pytest.mark.parametrize(("refine", "is_advised"), [("quick", False), ("auto", True)])
def test_the_extra_is_advised_by_the_work_to_come(fast, refine, is_advised):
    fast(False)
    told = warnings_of(random_graph(200, 15_000), workers=2, refine=refine)
    assert ("matchcover[fast]" in told) == is_advised


def test_a_large_graph_with_wide_weights_is_warned_of(fast):
    fast(True)
    assert warnings_of(star(100_000, 200)) == ""
    assert "round the weights" in warnings_of(star(100_000, 10**60))


@pytest.mark.parametrize(("has_extra", "advice"), [(True, "round"), (False, "matchcover[fast]")])
def test_a_small_search_is_warned_of_only_once_it_has_taken_time(fast, has_extra, advice):
    fast(has_extra)
    assert warnings_of(star(3, 10**60), refine="exact") == ""
    assert advice in warnings_of(star(3, 10**60), seconds=5, refine="exact")


@pytest.mark.parametrize("on", ["simulator", "processes"])
def test_the_logger_gets_one_warning_and_the_notices_as_info(fast, monkeypatch, caplog, on):
    fast(False)
    monkeypatch.setattr(jobs, "_FELT_SECONDS", 0)
    caplog.set_level(logging.INFO, "matchcover")
    matchcover.solve(nx.path_graph(4), refine="exact", on=on, workers=2)
    assert [(each.levelname, "[fast]" in each.message) for each in caplog.records] == [
        ("INFO", False),
        ("WARNING", True),
    ]


def test_a_quiet_command_shows_them_too(tmp_path):
    nx.write_edgelist(nx.gnm_random_graph(600, 2_500, seed=1), tmp_path / "graph.txt", data=False)
    done = cli("compose", "graph.txt", "--output=folder", "--quiet", cwd=tmp_path)
    assert done.stderr.startswith("warning: a node for each of these 600 vertices is slow")
