"""Whatever is killed, and whenever, the run ends as an undisturbed one does once it is back."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from matchcover.testing import COORDINATOR


@pytest.mark.parametrize("stage", ["joined", "started", 1, 5, "decided"])
def test_a_node_killed_at_any_stage_catches_up(held, graph, stage):
    cluster = held("c", stage)
    cluster.restart("c")
    stats = cluster.check().stats
    assert stats["restarts"] == 1
    if stage in (5, "decided"):
        assert stats["replayed_rounds"] > 0
    assert [cluster.exit_code(v) for v in graph] == [0] * len(graph)


def test_a_node_killed_before_its_report_is_acknowledged(held):
    cluster = held("c", "decided")
    cluster.pause(COORDINATOR)
    cluster.resume("c")
    cluster.restart("c")
    cluster.resume(COORDINATOR)
    cluster.check()


def test_a_node_that_has_reported_comes_back_to_serve_a_neighbour(held):
    cluster = held("c", "decided")
    cluster.restart("c", hold="decided")  # By the second time round, b has long reported.
    cluster.wait_for("c", "decided")
    cluster.wait_for("b", "decided")
    cluster.kill("b", "c")
    cluster.restart("c")
    cluster.restart("b")
    assert cluster.check().stats["restarts"] == 3


@pytest.mark.parametrize("victims", ["cf", "bcd", "abcdef"], ids=["apart", "adjacent", "all"])
def test_several_nodes_killed_at_once(held, victims):
    cluster = held("c", 5)
    cluster.kill(*victims)
    for victim in victims:
        cluster.restart(victim)
    assert cluster.check().stats["restarts"] == len(victims)


def test_the_same_node_killed_again_during_its_replay_and_after(held):
    cluster = held("c", 5)
    for round in (2, 7):
        cluster.restart("c", hold=round)
        cluster.wait_for("c", round)
    cluster.restart("c")
    assert cluster.check().stats["restarts"] == 3


def test_a_neighbour_killed_while_it_is_replaying_to_another(held):
    cluster = held("c", 7)
    cluster.restart("c", hold=2)
    cluster.wait_for("c", 2)
    cluster.restart("b")
    cluster.resume("c")
    assert cluster.check().stats["restarts"] == 2


def test_a_worker_killed_with_its_whole_block(held):
    cluster = held(1, 4, workers=2)
    cluster.restart(1)
    stats = cluster.check().stats
    assert (stats["restarts"], stats["processes"]) == (1, 2)
    assert stats["replayed_rounds"] > 0


def test_random_kills_land_mid_run_and_change_nothing():
    script = Path(__file__).parents[2] / "benchmarks/kills.py"
    command = [sys.executable, script, "--runs", "4"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"^same as undisturbed +4$", done.stdout, re.MULTILINE)
    assert re.search(r"^with a kill proven mid-run +4$", done.stdout, re.MULTILINE)
