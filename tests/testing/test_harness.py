"""The harness itself: its checks can fail, a failure can be replayed, and nothing is left over."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from matchcover import InputError, RunError, solve
from matchcover.testing import COORDINATOR, Cluster

NO_RESENDING = """
from matchcover.nodes import wire
from matchcover.nodes.links.delivery import Links

transmit, sent = Links._transmit, set()


def transmit_once(self, link, frame):
    is_data = len(wire.loads(frame)) == 2
    if not is_data or (link.peer.block, frame) not in sent:
        sent.add((link.peer.block, frame))
        transmit(self, link, frame)


Links._transmit = transmit_once
"""
MORE_TESTS = """

def test_fails(matchcover_cluster):
    cluster = matchcover_cluster(nx.path_graph(2), seed=4321)
    cluster.start()
    cluster.wait()
    assert False


def test_lacks_docker(matchcover_cluster, monkeypatch, tmp_path):
    monkeypatch.setenv("DOCKER_HOST", f"unix://{tmp_path}/none")
    matchcover_cluster(nx.path_graph(2), on="containers")
"""


def python(*arguments, **options):
    command = [sys.executable, "-P", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def test_with_resending_switched_off_a_restarted_node_never_catches_up(held, monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NO_RESENDING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    cluster = held("c", 5)
    cluster.restart("c")
    cluster.wait_for("c", "started")
    monkeypatch.setattr(cluster, "_timeout", 3)  # Not from the outset: starting may be slow.
    with pytest.raises(AssertionError, match="still running after 3 s"):
        cluster.check()


def test_a_valid_result_that_is_not_the_undisturbed_one_fails_the_check(held, graph):
    cluster = held("c", 1)
    cluster.resume("c")
    right = cluster.check()
    path = cluster.folder / "result.json"
    others = (solve(graph, seed=seed, on="simulator", output=path) for seed in range(100))
    next(other for other in others if other.duals != right.duals)
    cluster.wait()
    with pytest.raises(AssertionError, match="an undisturbed run"):
        cluster.check()


def test_a_failure_leaves_the_logs_and_the_seed_and_no_process(graph):
    before = set(psutil.Process().children())
    with pytest.raises(RunError, match="ended with code -9") as failure, Cluster(graph) as cluster:
        cluster.start(hold={"a": 2})
        cluster.wait_for("a", 2)
        cluster.kill(COORDINATOR)
        cluster.wait()
    assert set(psutil.Process().children()) <= before
    assert isinstance(cluster.seed, int)
    assert f"seed={cluster.seed}" in failure.value.__notes__[0]
    assert str(cluster.folder) in failure.value.__notes__[0]
    assert "break 2" in (cluster.folder / "node0.1.log").read_text()
    assert len(json.loads((cluster.folder / "graph.json").read_text())["nodes"]) == len(graph)
    shutil.rmtree(cluster.folder)


def test_a_success_leaves_no_folder_and_no_namespace(matchcover_cluster, graph):
    descriptors = psutil.Process().num_fds()
    with matchcover_cluster(graph, on="namespaces", folder=None) as cluster:
        cluster.start("a")
        assert psutil.Process().num_fds() > descriptors  # These alone keep the namespaces alive.
    assert psutil.Process().num_fds() <= descriptors
    assert not cluster.folder.exists()


def test_the_documented_example_passes_in_a_users_own_project(tmp_path):
    page = (Path(__file__).parents[2] / "docs/testing.md").read_text()
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "test_mine.py").write_text(example + MORE_TESTS)
    done = python("-m", "pytest", "-rs", f"--basetemp={tmp_path / 'scratch'}", cwd=tmp_path)
    assert "1 failed, 1 passed, 1 skipped" in done.stdout, done.stdout
    assert "Replay with seed=4321" in done.stdout
    assert "cannot reach Docker" in done.stdout


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import matchcover.testing.plugin", {"zmq", "networkx", "docker", "matchcover.api"}),
        ("from matchcover.testing import Cluster", {"pytest", "docker"}),
    ],
)
def test_imports_stay_light(statement, unwanted):
    done = python("-c", f"import sys; {statement}; print(*sys.modules)")
    assert done.returncode == 0, done.stderr
    assert not unwanted & set(done.stdout.split())


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda cluster: cluster.kill("z"), "no member 'z'"),
        (lambda cluster: cluster.kill(), "at least one"),
        (lambda cluster: cluster.pause("a"), "has not been started"),
        (lambda cluster: cluster.start("a", hold={"b": 1}), "held but not started"),
        (lambda cluster: cluster.start("a", hold={"a": "soon"}), "'soon' is not a round"),
        (lambda cluster: cluster.start(hold={COORDINATOR: 1}), "only a node"),
        (lambda cluster: cluster.partition("a"), "need on='namespaces'"),
        (lambda cluster: cluster.lose_packets(20), "between 0 and 1"),
        (lambda cluster: cluster.restart("a", new_address=True), "needs on='namespaces'"),
    ],
)
def test_a_mistake_in_a_test_is_named(matchcover_cluster, graph, mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(matchcover_cluster(graph))
