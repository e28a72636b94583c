"""A silent node is waited for until the patience runs out, and then counted inside."""

import json
import time

from support import cli

from matchcover import solve
from matchcover.testing import COORDINATOR


def test_a_paused_node_is_not_taken_for_dead(held):
    cluster = held("c", 5, patience=9)
    time.sleep(3.5)  # The length of the fault: past the 3 s after which neighbours redial.
    cluster.resume("c")
    assert cluster.check().stats["restarts"] == 0


def test_a_node_that_never_returns_is_counted_inside(held, graph):
    calm = solve(graph, seed=7, on="simulator")
    victim = min(set(graph) - calm.cover)
    cluster = held(victim, 3, patience=4)
    cluster.kill(victim)

    solution = cluster.wait()
    assert cluster.exit_code(COORDINATOR) == 3
    assert (solution.status, solution.lost) == ("degraded", {victim})
    assert victim in solution.cover
    assert all(v in solution.cover or u in solution.cover for v, u in graph.edges)
    assert solution.weight - graph.nodes[victim]["weight"] <= 2 * solution.lower_bound
    assert solution.lower_bound <= calm.weight
    assert f"lost vertex '{victim}'" in cluster.log(COORDINATOR)
    assert {cluster.exit_code(v) for v in graph if v != victim} == {0}

    result = cluster.folder / "result.json"
    assert json.loads(result.read_text())["lost"] == [victim]
    verdict = cli("verify", cluster.folder / "graph.json", result)
    assert verdict.returncode == 0, verdict.stderr


def test_a_node_that_wakes_too_late_is_turned_away(matchcover_cluster, graph):
    cluster = matchcover_cluster(graph, seed=7, patience=5)
    cluster.start(hold={"c": 1, "b": "decided"})
    cluster.wait_for("c", 1)
    cluster.wait_for("b", "decided")  # It gets this far only once the rest go on without c.
    cluster.resume("c")
    assert cluster.exit_code("c") == 1
    assert "vertex 'c' was given up for lost" in cluster.log("c")
    cluster.resume("b")
    assert cluster.wait().lost == {"c"}
