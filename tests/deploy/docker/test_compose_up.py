import contextlib
import os
import re
import shutil
import subprocess
import sys

import docker_support
import pytest
from compose_support import Project
from container_runs import SEED, assert_same_as_processes, is_stopped, wake, write_ring
from support import cli

from matchcover.deploy.commands import RESTARTS

AWKWARD_NAMES = ["$HOME ${X:?}", 'it\'s "quoted": #1', "no", "Zürich 東京", "--help\n"]
STRANGER = 4321

both_versions = pytest.mark.parametrize("version", ["v1", "v2"])


def fresh_clone(folder):
    """A copy, so that what isn't committed yet is tested too."""
    for name in ("matchcover", "nodes", "coordinator", "deploy", "examples"):
        litter = shutil.ignore_patterns("__pycache__")
        shutil.copytree(docker_support.ROOT / name, folder / name, symlinks=True, ignore=litter)
    for name in ("docker-compose.yml", ".dockerignore", "pyproject.toml", "README.md"):
        shutil.copy(docker_support.ROOT / name, folder)
    return folder


@pytest.fixture
def building():
    """Settings under which Compose has to build the image itself."""
    environment = docker_support.offline_build() | {
        "MATCHCOVER_IMAGE": docker_support.unique_name()
    }
    yield environment
    for image in docker_support.engine().images.list(environment["MATCHCOVER_IMAGE"]):
        image.client.images.remove(environment["MATCHCOVER_IMAGE"], noprune=True)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder that holds the package as its wheel installs it."""
    docker_support.engine()
    clone, site = fresh_clone(tmp_path_factory.mktemp("clone")), tmp_path_factory.mktemp("site")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    subprocess.run([*install, f"--target={site}", clone], check=True)
    shutil.rmtree(clone)
    return site


def generate(graph, folder, *flags, **environment):
    done = cli("compose", graph, f"--output={folder}", f"--seed={SEED}", *flags, env=environment)
    assert done.returncode == 0, done.stderr


@both_versions
def test_up_in_a_fresh_clone(version, building, tmp_path):
    clone = fresh_clone(tmp_path)
    shutil.copytree(building["MATCHCOVER_WHEELHOUSE"], clone / "wheelhouse")
    with contextlib.closing(Project(version, clone, building)) as project:
        output = project.run("up")
        assert project.exit_codes() == [0] * 8, output
        containers = project.containers()
        assert len({container.attrs["Image"] for container in containers.values()}) == 1
        assert not any(c.attrs["HostConfig"]["PortBindings"] for c in containers.values())
        assert containers["v6-zurich"].attrs["Config"]["User"] == "10001:10001"
        verdict = containers.pop("coordinator").logs(timestamps=True).decode()
        shown_at = re.search(r"^(\S+) Cover ", verdict, re.MULTILINE)[1]
        assert all(node.attrs["State"]["FinishedAt"] < shown_at for node in containers.values())
        assert not any(node.logs() for node in containers.values())
        assert project.client.networks.get(f"{project.name}_default").attrs["Internal"]
    assert output.count("compileall") == 1  # One build.
    assert "Lower bound" in output and "--join" not in output
    result = assert_same_as_processes(
        clone / "results/result.json", clone / "examples/cities.json", seed=7
    )
    assert result["stats"]["processes"] == 7


@both_versions
def test_up_twice_in_a_folder_from_an_installed_wheel(version, building, installed, tmp_path):
    graph, folder = write_ring(tmp_path / "ring.json", AWKWARD_NAMES), tmp_path / "a $folder"
    generate(graph, folder, "--report=the $run.html", PYTHONPATH=str(installed), **building)
    if os.getuid() == 0:
        for path in (folder, *folder.rglob("*")):
            os.chown(path, STRANGER, STRANGER)
    owner = folder.stat()
    with contextlib.closing(Project(version, folder, building)) as project:
        for _ in range(2):
            output = project.run("up")
            assert project.exit_codes() == [0] * 6, output
            assert_same_as_processes(folder / "results/result.json", graph)
            for name in ("", "result.json", "the $run.html"):
                written = (folder / "results" / name).stat()
                assert (written.st_uid, written.st_gid) == (owner.st_uid, owner.st_gid)
            assert "<title>ring.json" in (folder / "results/the $run.html").read_text()
            shutil.rmtree(folder / "results")  # Docker will make it again, for root.


def test_compose_restarts_a_worker_that_crashes(tmp_path):
    graph, folder = write_ring(tmp_path / "graph.json", list("abcdefghij")), tmp_path / "out"
    generate(graph, folder, "--workers=2", MATCHCOVER_IMAGE=docker_support.offline_image())
    (folder / "docker-compose.override.yml").write_text(
        'services: {block1: {environment: {MATCHCOVER_BREAK: "2"}}}'
    )
    with contextlib.closing(Project("v2", folder, {})) as project:
        project.run("up", "--detach")
        victim = project.containers()["block1"]
        assert victim.attrs["HostConfig"]["RestartPolicy"]["MaximumRetryCount"] == RESTARTS
        docker_support.wait_until(lambda: is_stopped(victim))
        victim.exec_run(["sh", "-c", "kill -KILL -1"])  # All in that container but its init.
        docker_support.wait_until(lambda: victim.logs().count(b"break 2") == 2)
        docker_support.wait_until(lambda: wake([victim]) or None not in project.exit_codes())
        assert project.exit_codes() == [0] * 3
    assert_same_as_processes(folder / "results/result.json", graph)
