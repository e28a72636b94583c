import contextlib
import json
import re
import signal

import docker_support
import pytest
from container_runs import (
    SEED,
    Run,
    assert_same_as_processes,
    assert_same_as_simulator,
    with_attachments,
    write_ring,
)
from support import cli

import matchcover
from matchcover.deploy.commands import RESTARTS
from matchcover.deploy.docker.engine import connected, remove_labelled


@pytest.fixture
def run(tmp_path):
    clients = [docker_support.engine()]
    with contextlib.closing(Run(clients, docker_support.offline_image(), tmp_path)) as run:
        yield run


def refusal(tmp_path, **environment):
    ended = cli("run", write_ring(tmp_path / "graph.json"), "--on=docker", "-q", env=environment)
    assert ended.returncode == 1
    (line,) = ended.stderr.splitlines()
    return line


def test_a_container_a_vertex_gives_the_cover_of_processes_though_one_is_killed(run, tmp_path):
    run.start("--on=docker", f"--report={tmp_path}/run.html", breaks="2")
    nodes = run.stopped_nodes(4)
    for container in run.containers():
        assert container.attrs["Config"]["User"] == "10001:10001"
        assert not container.attrs["Mounts"]  # Or a remote engine wouldn't do.
        assert not container.attrs["HostConfig"]["PortBindings"]
        token = dict(v.split("=", 1) for v in container.attrs["Config"]["Env"])["MATCHCOVER_TOKEN"]
        assert token not in str((container.attrs["Args"], container.logs()))
    (network,) = run.clients[0].networks.list(filters={"label": run.label})
    assert network.attrs["Internal"]

    nodes[0].kill()
    code, errors = run.finish()

    assert code == 0, errors
    assert "restarting vertex" in errors
    assert assert_same_as_processes(run.result, run.graph)["stats"]["processes"] == 4
    assert (tmp_path / "run.html").read_text().lower().startswith("<!doctype html")


def test_workers_from_python_on_an_image_that_is_found_by_its_source(tmp_path, monkeypatch):
    for name, value in docker_support.offline_build().items():
        monkeypatch.setenv(name, value)
    monkeypatch.delenv("MATCHCOVER_IMAGE", raising=False)
    graph = write_ring(tmp_path / "graph.json", [f"n{at}" for at in range(30)])
    result = matchcover.solve(graph, on="docker", workers=2, seed=SEED)
    assert result.cover == matchcover.solve(graph, on="processes", workers=3, seed=SEED).cover
    assert result.stats["processes"] == 2


@pytest.mark.parametrize(("stop", "mid_run"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_an_interrupt_leaves_nothing(run, stop, mid_run):
    run.start("--on=docker", "--workers=2", breaks="1")
    if mid_run:
        run.stopped_nodes(2)
        run.process.send_signal(stop)
        assert any("winding up" in line for line in run.process.stderr)
    run.process.send_signal(stop)
    assert run.process.wait() == 130
    assert run.leftovers() == []


def test_a_plugin_and_a_list_of_vertices_reach_the_containers(run, tmp_path):
    flags = with_attachments(tmp_path)
    run.start("--on=docker", *flags)
    code, errors = run.finish()
    assert code == 0, errors
    assert_same_as_simulator(run.result, run.graph, flags)


def test_a_budget_and_the_values_of_links_reach_the_containers(run):
    ring = json.loads(run.graph.read_text())
    ring["edges"] = [edge | {"load": 0.5 + at} for at, edge in enumerate(ring["edges"])]
    run.graph.write_text(json.dumps(ring))
    run.start("--on=docker", "--budget=3", "--link-values=load")
    code, errors = run.finish()
    assert code == 0, errors
    result = json.loads(run.result.read_text())
    assert (result["cover"], result["covered"], result["total"]) == (["a"], 8.5, 12.5)
    assert matchcover.verify(run.graph, run.result, link_values="load")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_first_interrupt_is_passed_on_and_the_best_so_far_collected(run, stop):
    run.start("--on=docker", "--workers=2", "--refine=deep", "--effort=1000", breaks="1")
    run.stopped_nodes(2)
    run.process.send_signal(stop)
    (coordinator,) = [each for each in run.containers() if each.name.endswith("coordinator")]
    run.wait_until(lambda: b"winding up" in coordinator.logs())
    code, errors = run.finish()
    assert code == 130, errors
    assert json.loads(run.result.read_text())["stopped_at"]
    matchcover.verify(run.graph, run.result)


def test_a_failed_run_gives_the_coordinators_own_message(run):
    run.start("--on=docker", "--workers=1", "--timeout=1", breaks="joined")
    run.process.wait()
    code, errors = run.finish()
    assert code == 1
    assert "block 0" in errors.splitlines()[-1]


def test_a_node_that_cannot_start_ends_the_run_after_its_restarts(run):
    sabotage = 'case "$*" in *--block=*) echo no disk >&2; exit 9;; esac; exec "$@"'
    entry = f"ENTRYPOINT {json.dumps(['sh', '-c', sabotage, 'sh'])}"
    run.start("--on=docker", "--workers=1", changes=[entry])
    code, errors = run.finish()
    assert code == 1
    assert errors.count("restarting block 0") == RESTARTS
    assert "exit code 9; it last said: no disk" in errors


def test_the_image_holds_bytecode_for_all_that_a_node_imports():
    coordinator = "matchcover coordinator /tmp/graph.txt --listen=127.0.0.1:7411 --workers=1 -q"
    node = "python -v -m matchcover.nodes --join=localhost:7411 2>&1"
    said = docker_support.engine().containers.run(
        docker_support.offline_image(),
        ["sh", "-c", f"echo a b > /tmp/graph.txt; {coordinator} --report=/tmp/r.html & {node}"],
        environment={"MATCHCOVER_TOKEN": "secret", "MATCHCOVER_EVENTS": "1"},
        network_mode="none",
        remove=True,
    )
    loaded = re.findall(r"code object from '?([^'\s]+)", said.decode())
    assert any("zmq" in path for path in loaded)
    assert [path for path in loaded if not path.endswith(".pyc")] == []


@pytest.mark.timeout(900)
def test_a_read_only_container_finds_all_its_machine_code():
    """Under `eagerly` a missing kernel is compiled, and then can't be saved, with a warning."""
    script = """
        matchcover warm
        matchcover generate random -n 20000 --degree=8 --seed=1 -q -o /tmp/graph.packed
        matchcover run /tmp/graph.packed --workers=2 -q -o /tmp/result.json > /dev/null
        echo and with no cache
        MATCHCOVER_CACHE_DIR=/none matchcover run /tmp/graph.packed --refine=off -q > /dev/null
    """
    said = docker_support.engine().containers.run(
        docker_support.offline_image(fast=True),
        ["sh", "-ec", f"exec 2>&1; {script}"],
        environment={"MATCHCOVER_COMPILE": "eagerly"},
        read_only=True,
        tmpfs={"/tmp": ""},
        network_mode="none",
        remove=True,
    )
    (line,), control = (part.splitlines() for part in said.decode().split("and with no cache\n"))
    assert line.startswith("The cache was full already") and line.endswith("/var/cache/matchcover")
    assert any("can't be cached" in each for each in control)


def test_no_daemon_at_docker_host_is_one_line(tmp_path):
    host = f"unix://{tmp_path}/s"
    assert f"cannot reach Docker at {host} (No such file" in refusal(tmp_path, DOCKER_HOST=host)


@pytest.fixture
def other_base():
    """The stand-in base with one more layer."""
    client, name = docker_support.engine(), docker_support.unique_name()
    base = docker_support.offline_build()["MATCHCOVER_BASE_IMAGE"]
    mould = client.containers.run(base, ["mkdir", "/other"], detach=True, network_mode="none")
    mould.wait()
    yield mould.commit(changes=[f"LABEL {name}=1"]).id
    mould.remove()
    for leaf in client.images.list(filters={"dangling": True, "label": name}):
        leaf.remove()


def test_another_base_is_built_on_and_a_failure_is_one_line_with_the_cause(other_base, tmp_path):
    (tmp_path / "other-1-py3-none-any.whl").touch()
    line = refusal(
        tmp_path,
        MATCHCOVER_IMAGE="",
        MATCHCOVER_BASE_IMAGE=other_base,
        MATCHCOVER_WHEELHOUSE=str(tmp_path),
    )
    assert "cannot build the image" in line
    assert "No matching distribution found for msgpack" in line


def test_a_container_that_goes_by_itself_does_not_stop_the_sweep(monkeypatch):
    image, name = docker_support.offline_image(), docker_support.unique_name()
    labels, mine = {"matchcover.test": name}, {"label": f"matchcover.test={name}"}
    with connected() as client:
        api, listing = client.api, client.api.containers

        def list_and_lose_one(**options):
            found = listing(**options)
            api.remove_container(found[0]["Id"])
            return found

        api.create_network(name, internal=True, labels=labels)
        for _ in range(3):
            api.create_container(image, ["python"], labels=labels)
        monkeypatch.setattr(api, "containers", list_and_lose_one)
        remove_labelled(api, mine)
        assert listing(all=True, filters=mine) == api.networks(filters=mine) == []
