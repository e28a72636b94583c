"""After the hand-out, the nodes need the coordinator only to take their answers."""

import time

import pytest

from matchcover.testing import COORDINATOR


@pytest.fixture
def handed_out(matchcover_cluster, graph):
    """Makes a cluster in which every node knows its neighbours, and is held before round 1."""

    def make(**options):
        cluster = matchcover_cluster(graph, **options)
        cluster.start(COORDINATOR)
        cluster.wait_for(COORDINATOR, "started")
        cluster.start(hold=dict.fromkeys(graph, "started"))
        for v in graph:
            cluster.wait_for(v, "started")
        return cluster

    return make


def test_every_vertex_decides_in_its_own_process_while_the_coordinator_is_frozen(handed_out, graph):
    cluster = handed_out(seed=7)
    cluster.pause(COORDINATOR)
    cluster.resume(*graph)
    for v in graph:
        cluster.wait_for(v, "decided")
    decided_inside = {v for v in graph if cluster.log(v).rstrip().endswith("inside")}
    cluster.resume(COORDINATOR)
    solution = cluster.check()
    assert solution.cover == decided_inside
    assert solution.stats["processes"] == len(graph)


@pytest.mark.parametrize("seed", [7, None])
def test_a_restarted_coordinator_collects_what_was_decided_without_it(handed_out, graph, seed):
    cluster = handed_out(seed=seed)
    first_seed = cluster.seed
    cluster.kill(COORDINATOR)
    cluster.resume(*graph)
    for v in graph:
        cluster.wait_for(v, "decided")
    cluster.restart(COORDINATOR)
    assert cluster.check().seed == first_seed
    assert "resuming the run" in cluster.log(COORDINATOR)
    assert [cluster.exit_code(v) for v in graph] == [0] * len(graph)


@pytest.mark.parametrize("seed", [7, None])
def test_the_coordinator_and_a_node_killed_together(held, seed):
    cluster = held("c", 3, seed=seed)
    first_seed = cluster.seed
    cluster.kill(COORDINATOR, "c")
    cluster.restart("c")
    cluster.restart(COORDINATOR)
    assert cluster.check().seed == first_seed


def test_a_coordinator_killed_while_nodes_are_still_joining(matchcover_cluster, graph):
    cluster = matchcover_cluster(graph)
    cluster.start(COORDINATOR, "a", "b")
    cluster.wait_for("a", "joined")
    cluster.wait_for("b", "joined")
    cluster.restart(COORDINATOR)
    cluster.start()
    assert cluster.check().seed == cluster.seed


def test_a_coordinator_frozen_past_the_patience_blames_no_node(held):
    cluster = held("c", 3, patience=4)
    cluster.pause(COORDINATOR)
    time.sleep(4.5)  # The length of the fault.
    cluster.resume(COORDINATOR, "c")
    assert cluster.check().stats["restarts"] == 0


def test_nodes_give_up_on_a_coordinator_that_is_lost_for_good(handed_out, graph):
    cluster = handed_out(seed=7, give_up=4, patience=6)
    cluster.kill(COORDINATOR)
    cluster.resume(*graph)
    for v in graph:
        assert cluster.exit_code(v) == 1
        assert "no word from the coordinator for 4 s" in cluster.log(v)
