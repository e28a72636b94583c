"""`compose --agents`."""

import itertools
import json
import re
import subprocess
from contextlib import closing

import docker_support
import pytest
import yaml
from compose_support import Project
from docker_support import wait_until
from support import cli, run_json

from matchcover.base.text import printable

NAMES = ["$HOME ${X:?}", 'it\'s "quoted"', "Zürich 東京", "--help"]
LABEL = 'São $PAULO\x7f"centre"'


def write_graph(path, names=NAMES, weights=(5, 1.5, 6, 2)):
    nodes = [{"id": name, "weight": weight} for name, weight in zip(names, weights, strict=False)]
    nodes[0]["label"] = LABEL
    links = [{"source": one, "target": other} for one, other in itertools.pairwise(names)]
    path.write_text(json.dumps({"nodes": nodes, "links": links}))
    return path


class Network(Project):
    def __init__(self, version, folder):
        super().__init__(version, folder, {"MATCHCOVER_IMAGE": docker_support.offline_image()})
        self.results = folder / "results"

    def status(self):
        """What it said, and the cover."""
        with self.start("run", "--rm", "-T", "status") as process:
            said = process.communicate(timeout=120)[0]
        assert process.returncode in (0, 3), said
        return said, set(json.loads((self.results / "result.json").read_text())["cover"])

    def first_cover(self):
        self.run("up", "-d")
        return wait_until(lambda: "4 agents" in (now := self.status())[0] and now)[1]

    def agents(self):
        """By name."""
        return {
            word.removeprefix("--name="): container
            for container in self.containers().values()
            for word in container.attrs["Args"]
            if word.startswith("--name=")
        }

    def health(self):
        return {name: each.health for name, each in self.agents().items()}


def cover_by_name(graph, *flags):
    result = run_json(graph, "--by-name", "--refine=quick", "--seed=0", "--workers=1", *flags)
    return set(result["cover"])


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_cover_mends_when_a_container_is_stopped(tmp_path, stack, version):
    graph, folder = write_graph(tmp_path / "graph.json"), tmp_path / "folder"
    done = cli("compose", graph, "--agents", "--output", folder, "--report=page.html")
    assert done.returncode == 0 and "each is 10 times its own" in done.stderr
    file = folder / "docker-compose.yml"
    file.write_text(file.read_text().replace("--stop-timeout=", "--stop-timeout=99"))
    network = stack.enter_context(closing(Network(version, folder)))
    assert network.first_cover() == cover_by_name(graph) == {NAMES[1], NAMES[3]}
    assert (folder / "results/page.html").exists()
    (last := network.agents()[NAMES[3]]).stop()
    assert last.wait()["StatusCode"] == 0
    said, mended = network.status()
    assert re.search("Unreachable +--help", said) and mended == {NAMES[1], NAMES[2]}

    network.run("stop")  # One that waited for another to take over would be killed.
    assert set(network.exit_codes()) == {0}


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_roles_labels_and_health(tmp_path, stack, version):
    graph, folder = write_graph(tmp_path / "graph.json"), tmp_path / "folder"
    roles = [f"--require={LABEL}", f"--forbid={NAMES[3]}"]
    assert cli("compose", graph, "--agents", "--output", folder, *roles).returncode == 0
    network = stack.enter_context(closing(Network(version, folder)))
    assert network.first_cover() == cover_by_name(graph, *roles) == {NAMES[0], NAMES[2]}
    nodes = json.loads((network.results / "graph.json").read_text())["nodes"]
    assert [node["label"] for node in nodes if "label" in node] == [printable(LABEL)]
    assert network.agents()[NAMES[0]].attrs["Config"]["StopTimeout"] > 15

    wait_until(lambda: set(network.health().values()) == {"healthy"})
    network.agents()[NAMES[2]].kill()  # Its forbidden neighbour can't take over.
    wait_until(lambda: network.health()[NAMES[3]] == "unhealthy")
    assert network.health()[NAMES[1]] == "healthy"


def test_health_needs_a_fresh_state_with_no_fault(tmp_path):
    graph = write_graph(tmp_path / "graph.json")
    assert cli("compose", graph, "--agents", "--output", tmp_path / "folder").returncode == 0
    written = yaml.safe_load((tmp_path / "folder/docker-compose.yml").read_text())
    check = written["x-agent"]["healthcheck"]["test"][1].replace("$$", "$")

    def is_healthy(**changes):
        if changes:
            state = {"name": '"bare": [] "error": null', "error": None, "bare": []} | changes
            (tmp_path / "state.json").write_text(f"{json.dumps(state)}\n")
        command = ["/bin/sh", "-c", check.replace("/tmp/", "./")]
        done = subprocess.run(command, cwd=tmp_path, env={"PATH": ""}, capture_output=True)
        return {0: True, 1: False}[done.returncode]

    assert not is_healthy()
    assert is_healthy(time=1) and not is_healthy(time=1)
    assert not is_healthy(time=2, bare=["b"]) and not is_healthy(time=3, error="it died")
    assert is_healthy(time=4)


def test_a_released_folder_runs_on_the_new_image(tmp_path, stack, released):
    graph, folder = write_graph(tmp_path / "graph.json"), tmp_path / "folder"
    release = released("987b943")
    done = cli(
        "compose", graph, "--agents", "--output", folder, env={"PYTHONPATH": release}, cwd=release
    )
    assert done.returncode == 0 and "health" not in (folder / "docker-compose.yml").read_text()
    assert stack.enter_context(closing(Network("v2", folder))).first_cover() == {NAMES[1], NAMES[3]}


@pytest.mark.parametrize(
    ("names", "flags", "complaint"),
    [
        (["a", "b"], ["--workers=2"], "goes without"),
        (["a", "b"], ["--algorithm=kvy"], "goes without"),
        (["a", "b"], ["--refine=deep"], "off or quick"),
        (["a", "b"], ["--forbid=a", "--forbid=b"], "both of its ends are forbidden"),
        (["a", "#b"], [], "can't name an agent"),
    ],
)
def test_what_agents_cannot_do_is_refused(tmp_path, names, flags, complaint):
    graph = write_graph(tmp_path / "graph.json", names)
    done = cli("compose", graph, "--agents", "--output", tmp_path / "folder", *flags)
    assert done.returncode == 2 and complaint in done.stderr
    assert not (tmp_path / "folder").exists()
