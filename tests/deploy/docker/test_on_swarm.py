import contextlib
import json
import signal

import docker_support
import pytest
import swarm_support
from container_runs import (
    SEED,
    Run,
    assert_same_as_processes,
    assert_same_as_simulator,
    with_attachments,
    write_ring,
)
from support import cli

from matchcover.deploy.docker.image import Recipe

pytestmark = pytest.mark.xdist_group("swarm")


@pytest.fixture(scope="module")
def engines():
    with swarm_support.two_engines(docker_support.offline_image()) as engines:
        yield engines


@pytest.fixture
def run(engines, tmp_path, monkeypatch):
    image, clients = docker_support.offline_image(), [engine.client for engine in engines]
    monkeypatch.setenv("DOCKER_HOST", engines[0].host)
    with contextlib.closing(Run(clients, image, tmp_path)) as run:
        yield run


def run_without_an_image(engine, folder):
    flags = ["--on=swarm", "--workers=2", f"--seed={SEED}", f"--output={folder}/result.json"]
    settings = {"DOCKER_HOST": engine.host, "MATCHCOVER_IMAGE": "", "MATCHCOVER_BASE_IMAGE": ""}
    return cli("run", write_ring(folder / "graph.json"), *flags, env=settings)


def test_two_engines_give_the_cover_of_processes_though_a_node_is_killed(run, engines):
    run.start("--on=swarm", breaks="2")
    nodes = run.stopped_nodes(4)
    remote = [node for node in nodes if node.client is engines[1].client]
    assert 0 < len(remote) < 4
    assert "MATCHCOVER_TOKEN=" not in str(engines[0].client.api.services())

    remote[0].kill()
    code, errors = run.finish()

    assert code == 0, errors
    assert assert_same_as_processes(run.result, run.graph)["stats"]["processes"] == 4


def test_workers_stay_with_an_image_that_only_the_manager_has(engines, tmp_path):
    engines[0].client.images.get(docker_support.offline_image()).tag(Recipe().tag)
    ended = run_without_an_image(engines[0], tmp_path)
    assert ended.returncode == 0, ended.stderr
    assert "set MATCHCOVER_IMAGE" in ended.stderr
    result = assert_same_as_processes(tmp_path / "result.json", tmp_path / "graph.json")
    assert result["stats"]["processes"] == 2


def test_a_plugin_and_a_list_of_vertices_reach_the_containers(run, tmp_path):
    flags = with_attachments(tmp_path)
    run.start("--on=swarm", *flags)
    code, errors = run.finish()
    assert code == 0, errors
    assert_same_as_simulator(run.result, run.graph, flags)


def test_a_second_interrupt_leaves_nothing(run):
    run.start("--on=swarm", "--workers=2", breaks="1")
    run.stopped_nodes(2)
    run.process.send_signal(signal.SIGINT)
    assert any("winding up" in line for line in run.process.stderr)
    run.process.send_signal(signal.SIGINT)
    assert run.process.wait() == 130
    assert run.leftovers() == []


def test_a_node_that_cannot_start_ends_the_run_after_its_restarts(run):
    run.start("--on=swarm", "--workers=1", changes=["ENV PYTHONPATH=/nowhere", _ONLY_COORDINATOR])
    code, errors = run.finish()
    assert code == 1
    assert "block 0 failed 4 times" in errors
    assert "No module named 'matchcover'" in errors


def test_an_engine_that_manages_no_swarm_says_what_to_do(engines, tmp_path):
    ended = run_without_an_image(engines[1], tmp_path)
    assert ended.returncode == 1
    assert "docker swarm init" in ended.stderr.splitlines()[-1]


# A service's command replaces the image's entry point, and the coordinator's doesn't.
_ONLY_COORDINATOR = f"ENTRYPOINT {json.dumps(['env', 'PYTHONPATH=/opt/python'])}"
