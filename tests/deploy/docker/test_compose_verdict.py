"""What a Compose folder shows, leaves and exits with, however its run ends."""

import contextlib
import json
import shutil
from pathlib import Path

import docker_support
import pytest
from compose_support import Project
from container_runs import (
    SEED,
    assert_same_as_processes,
    assert_same_as_simulator,
    is_stopped,
    with_attachments,
    write_ring,
)
from support import cli

from matchcover.deploy.docker.compose_file import STRICT_UP

STRICT = STRICT_UP.split()[2:]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def project(tmp_path, folder):
    """Makes a project of two workers. The second stops itself at `breaks`."""
    environment = {"MATCHCOVER_IMAGE": docker_support.offline_image()}
    with contextlib.ExitStack() as stack:

        def make(version, *flags, breaks=""):
            graph = write_ring(tmp_path / "graph.json")
            done = cli("compose", graph, "-o", folder, f"--seed={SEED}", "--workers=2", *flags)
            assert done.returncode == 0, done.stderr
            settings = {"environment": {"MATCHCOVER_BREAK": breaks}, "stop_signal": "SIGKILL"}
            override = json.dumps({"services": {"block1": settings}})
            (folder / "docker-compose.override.yml").write_text(override)
            return stack.enter_context(contextlib.closing(Project(version, folder, environment)))

        yield make


def test_the_docs_give_the_command_that_is_tested():
    assert STRICT_UP in (docker_support.ROOT / "docs/containers.md").read_text()


def test_a_complete_run_exits_0_and_only_a_new_run_moves_its_result(project, folder, tmp_path):
    up, result = project("v2"), folder / "results/result.json"
    previous = result.with_name("result.previous.json")
    assert "Lower bound" in up.run(*STRICT)
    first = result.stat().st_ino

    coordinator = up.containers()["coordinator"]
    coordinator.start()
    docker_support.wait_until(lambda: b"waiting for block 0, block 1" in coordinator.logs(tail=1))
    coordinator.kill()
    assert result.stat().st_ino == first and not previous.exists()

    up.run("up", "--exit-code-from", "coordinator")  # This stops at the first node's exit.
    assert previous.stat().st_ino == first
    assert_same_as_processes(result, tmp_path / "graph.json")


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_stopping_the_coordinator_alone_winds_the_run_up(project, folder, tmp_path, version):
    up = project(version, "--refine=deep", "--effort=1000", breaks="2")
    up.run("up", "--detach")
    held, coordinator = (up.containers()[name] for name in ("block1", "coordinator"))
    docker_support.wait_until(lambda: is_stopped(held))
    with up.start("stop", "--timeout=60", "coordinator") as stopping:
        docker_support.wait_until(lambda: b"winding up" in coordinator.logs())
        held.kill("SIGCONT")
        stopping.communicate()
    assert coordinator.wait()["StatusCode"] == 130
    assert json.loads((folder / "results/result.json").read_text())["stopped_at"]
    assert cli("verify", tmp_path / "graph.json", folder / "results/result.json").returncode == 0


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_stopping_everything_ends_the_coordinator_before_docker_kills_it(project, folder, version):
    up = project(version, "--patience=600", breaks="2")
    up.run("up", "--detach")
    docker_support.wait_until(lambda: is_stopped(up.containers()["block1"]))
    up.run("stop", "--timeout=100")
    coordinator = up.containers()["coordinator"]
    assert coordinator.attrs["State"]["ExitCode"] == 130
    assert b"the run ends with no result" in coordinator.logs()
    assert list((folder / "results").iterdir()) == []


def test_a_coordinator_that_is_killed_and_started_resumes(project, folder, tmp_path):
    up = project("v2", breaks="2")
    up.run("up", "--detach")
    held, coordinator = (up.containers()[name] for name in ("block1", "coordinator"))
    docker_support.wait_until(lambda: is_stopped(held))
    up.run("kill", "coordinator")
    up.run("start", "coordinator")
    docker_support.wait_until(lambda: b"resuming the run" in coordinator.logs())
    held.kill("SIGCONT")
    assert coordinator.wait()["StatusCode"] == 0
    assert_same_as_processes(folder / "results/result.json", tmp_path / "graph.json")


def test_a_degraded_run_exits_3(project, folder):
    up = project("v2", "--patience=5", breaks="2")
    with up.start(*STRICT) as process:
        victim = docker_support.wait_until(lambda: up.containers().get("block1"))
        docker_support.wait_until(lambda: is_stopped(victim))
        victim.kill()
        output = process.communicate(timeout=200)[0]
    assert process.returncode == 3, output
    assert "Degraded" in output
    assert json.loads((folder / "results/result.json").read_text())["status"] == "degraded"


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_failed_run_exits_1_and_leaves_no_file_that_looks_new(project, folder, version):
    up = project(version, "--timeout=4", "--report=run.html", breaks="joined")
    for name in ("result.json", "run.html"):
        (folder / "results" / name).write_text(f"old {name}")
    if version == "v2":
        output = up.run(*STRICT, code=1)
    else:
        up.run("up", "--detach")
        coordinator = up.client.containers.get(up.run("ps", "-aq", "coordinator").strip())
        assert coordinator.wait()["StatusCode"] == 1
        output = coordinator.logs().decode()
    assert "error: timed out after 4 s" in output
    assert {path.name: path.read_text() for path in (folder / "results").iterdir()} == {
        "result.previous.json": "old result.json",
        "run.previous.html": "old run.html",
    }


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_folder_holds_its_plugin_and_its_lists(project, folder, tmp_path, version):
    up = project(version, *with_attachments(tmp_path))
    next(tmp_path.glob("*.py")).unlink()
    up.run("up")
    flags = with_attachments(tmp_path)
    assert_same_as_simulator(folder / "results/result.json", tmp_path / "graph.json", flags)


def test_an_edit_to_the_job_file_takes_effect(project, folder, tmp_path):
    up, options = project("v2"), folder / "bundle/job.json"
    options.write_text(options.read_text().replace(f'"seed": {SEED},', '"seed": 5,'))
    up.run("up")
    result = assert_same_as_processes(folder / "results/result.json", tmp_path / "graph.json", 5)
    assert result["seed"] == 5


def test_a_folder_of_the_first_release_runs_on_a_new_image(folder):
    shutil.copytree(Path(__file__).with_name("released_folder"), folder)
    (folder / "bundle/image").mkdir()
    environment = {"MATCHCOVER_IMAGE": docker_support.offline_image()}
    with contextlib.closing(Project("v2", folder, environment)) as up:
        output = up.run("up")
        assert up.exit_codes() == [0] * 3, output
    assert_same_as_processes(folder / "results/result.json", folder / "bundle/graph.json")
    assert (folder / "results/run.html").exists()
