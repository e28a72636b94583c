"""Partitions, packet loss and new addresses, between namespaces and between containers."""

import time

import networkx as nx
from docker_support import engine, offline_image

from matchcover.testing import COORDINATOR


def test_a_ten_second_partition(held):
    cluster = held("c", 3, on="namespaces")
    cluster.partition("c", "d")
    cluster.resume("c")
    time.sleep(10)  # The length of the fault.
    assert "decided" not in cluster.log("c")
    assert cluster.heal() > 0
    assert cluster.check().stats["restarts"] == 0


def test_a_fifth_of_all_packets_lost_from_start_to_finish(matchcover_cluster, graph):
    # TCP waits 0.2 s or more after each loss and doubles that for the next, so this is kept small.
    square = graph.subgraph("abcd")
    options = {"refine": "off", "patience": 60, "timeout": 240}
    cluster = matchcover_cluster(square, on="namespaces", seed=7, **options)
    cluster.lose_packets(0.2)
    cluster.start()
    cluster.check()
    assert cluster.heal() >= 10


def test_a_machine_that_vanishes_and_comes_back_on_a_new_address(held):
    cluster = held("c", 5, on="namespaces", patience=12)
    cluster.restart("c", new_address=True)  # Its old connections are never closed.
    stats = cluster.check().stats
    assert stats["restarts"] == 1
    assert stats["replayed_rounds"] > 0


def test_containers_killed_paused_and_cut_off(matchcover_cluster, monkeypatch):
    monkeypatch.setenv("MATCHCOVER_IMAGE", offline_image())
    with matchcover_cluster(nx.cycle_graph("abc"), on="containers", seed=7) as cluster:
        cluster.start(hold={"b": 3})
        cluster.wait_for("b", 3)
        mine = {"volume": str(cluster.folder)}
        (coordinator,) = engine().api.containers(filters=mine)
        label = "matchcover.testing={}".format(coordinator["Labels"]["matchcover.testing"])

        cluster.kill("b")
        assert cluster.exit_code("b") == -9
        cluster.restart("b", hold=4)
        cluster.wait_for("b", 4)

        cluster.pause(COORDINATOR)
        cluster.partition("a")
        cluster.resume("b")
        time.sleep(1)  # The length of the fault.
        assert "decided" not in cluster.log("c")
        assert cluster.heal() > 0
        cluster.wait_for("c", "decided")
        cluster.resume(COORDINATOR)

        stats = cluster.check().stats
        assert stats["restarts"] == 1
        assert stats["replayed_rounds"] > 0
    assert not engine().api.containers(all=True, filters={"label": label})
    assert not engine().api.networks(filters={"label": label})
