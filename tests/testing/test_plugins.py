"""A user's algorithm, in a file outside the checkout, reaches the nodes in every place."""

import contextlib
import shutil
import subprocess

import docker_support
import pytest
from support import COMMAND, cli

import matchcover
from matchcover.testing.harness.hosts import reserve_port


@pytest.fixture
def plugin(tmp_path):
    path = tmp_path / "my $own: rule.py"
    shutil.copy(docker_support.ROOT / "examples/handshake.py", path)
    path.chmod(0o600)
    return path


@pytest.mark.parametrize("on", ["processes", "namespaces", "containers"])
def test_it_survives_a_kill(held, plugin, monkeypatch, on):
    if on == "containers":
        monkeypatch.setenv("MATCHCOVER_IMAGE", docker_support.offline_image())
    cluster = held(1, 2, algorithm=plugin, workers=2, on=on)
    cluster.restart(1)
    solution = cluster.check()
    assert (solution.algorithm, solution.stats["restarts"]) == (plugin.name, 1)


def test_what_local_nodes_print_stays_out_of_the_answer(graph, plugin, capfd):
    with plugin.open("a") as file:
        file.write("import sys\nif 'supervisor' in sys.argv[0]: print('x', end='', flush=True)\n")
    real = matchcover.solve(graph, algorithm=plugin, seed=1)
    assert real.duals == matchcover.solve(graph, algorithm=plugin, seed=1, on="simulator").duals
    assert capfd.readouterr() == ("", "x")


def test_a_node_joins_only_with_the_same_file(plugin, tmp_path, monkeypatch):
    monkeypatch.setenv("MATCHCOVER_TOKEN", "secret")
    (graph := tmp_path / "graph.txt").write_text("a b\n")
    (other := tmp_path / "other.py").write_text(plugin.read_text() + "# Changed.\n")
    with contextlib.ExitStack() as stack:
        address = f"127.0.0.1:{reserve_port(stack)}"
        command = [*COMMAND, "coordinator", graph, "--listen", address, "--algorithm", plugin]
        coordinator = stack.enter_context(subprocess.Popen(command))
        stack.callback(coordinator.kill)
        for flags, code, words in [
            ([], 1, "start the node with --algorithm"),
            (["--algorithm", other], 1, "'other.py'"),
            (["--algorithm", "gkp"], 2, "only for a .py file"),
            (["--algorithm", plugin, "--count=2"], 0, "decided"),
        ]:
            node = cli("node", "--join", address, *flags)
            assert node.returncode == code and words in node.stderr, node.stderr
        assert coordinator.wait(60) == 0


def test_a_cluster_takes_a_file_and_its_reading_options(matchcover_cluster, tmp_path):
    (path := tmp_path / "links.csv").write_text("id,from,to\n1,a,b\n2,b,c\n")
    cluster = matchcover_cluster(path, ends="from,to", weights={"a": 1, "b": 5, "c": 1})
    cluster.start()
    assert cluster.check().cover == {"a", "c"}
