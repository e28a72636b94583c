"""A cluster takes the options of `solve`."""

import networkx as nx
import pytest

from matchcover import solve
from matchcover.testing import COORDINATOR


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "kvy", "epsilon": "0.5", "refine": "off"},
        {"require": ["b"], "forbid": "c", "independent_set": True},
        {"start_from": list("abcdef"), "refine": "deep", "effort": 0.05},
        {"stop_at": "1"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_an_option_reaches_the_coordinator(matchcover_cluster, graph, options):
    cluster = matchcover_cluster(graph, seed=7, workers=2, **options)
    cluster.start()
    found, wanted = cluster.check(), solve(graph, seed=7, on="simulator", **options)
    assert found == wanted and found.duals == wanted.duals
    assert found.duals != solve(graph, seed=7, on="simulator").duals or found.stopped_at


def test_members_are_still_the_callers_vertices_in_order_of_name(matchcover_cluster):
    cluster = matchcover_cluster(nx.path_graph("cab"), seed=7, by_name=True)
    cluster.start()
    assert cluster.check().cover == {"a"}
    assert cluster.exit_code("c") == 0 and "vertex 'c': decided" in cluster.log("c")


def test_a_run_that_its_time_limit_cut_short_is_checked_up_to_there(matchcover_cluster):
    graph = nx.gnm_random_graph(80, 320, seed=1)
    cluster = matchcover_cluster(graph, workers=2, refine="deep", effort=1000, time_limit=0.001)
    cluster.start()
    assert cluster.check().stopped_at


def valued(graph):
    nx.set_edge_attributes(graph, {(v, u): (7 * v + u) % 10 + 0.5 for v, u in graph.edges}, "load")
    return graph


def test_a_partial_cover_outlasts_a_restart_and_a_lost_worker(matchcover_cluster):
    graph = valued(nx.gnm_random_graph(30, 70, seed=1))
    options = {"budget": 8, "link_values": "load", "seed": 7}
    cluster = matchcover_cluster(graph, workers=3, patience=3, **options)
    cluster.start(hold={0: "started", 1: "started"})
    for block in 0, 1:
        cluster.wait_for(block, "started")
    cluster.kill(0)
    cluster.restart(1)
    found = cluster.wait()
    assert (found.status, found.optimal) == ("partial", True)
    assert found.covered == solve(graph, **options).covered
    assert (found.stats["restarts"], cluster.exit_code(COORDINATOR)) == (1, 0)


def test_the_harness_checks_a_partial_cover(matchcover_cluster):
    graph = valued(nx.gnm_random_graph(30, 70, seed=1))
    cluster = matchcover_cluster(graph, workers=2, coverage=80, link_values="load")
    cluster.start()
    assert cluster.check().weight == solve(graph, coverage=80, link_values="load").weight
