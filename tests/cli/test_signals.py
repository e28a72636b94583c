"""SIGTERM winds a run up as Ctrl-C does, whoever else is sent it and however often."""

import contextlib
import json
import os
import shutil
import signal
import subprocess

import networkx as nx
import psutil
import pytest
from support import COMMAND, cli

from matchcover.base import events
from matchcover.cli import interrupts
from matchcover.testing import COORDINATOR

ENDLESS = ["--refine=deep", "--effort=1000", "--seed=1"]
both_signals = pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["INT", "TERM"])


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    path = tmp_path_factory.mktemp("signals") / "graph.json"
    cli("generate", "random", "-n", 80, "--degree=8", "--seed=1", "-o", path)
    return path


@pytest.fixture
def output(tmp_path):
    return tmp_path / "result.json"


@contextlib.contextmanager
def under_way(graph, output, *flags, before=()):
    """A run that has a cover, and would go on for minutes."""
    with psutil.Popen(
        [*before, *COMMAND, "run", graph, *ENDLESS, "--workers=2", "--output", output, *flags],
        env=os.environ | {events.VARIABLE: "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
    ) as run:
        try:
            heard = map(events.decode, run.stderr)
            next(event for event in heard if isinstance(event, events.Standing) and event.weight)
            yield run
        finally:
            if run.poll() is None:
                os.killpg(run.pid, signal.SIGKILL)


def assert_wound_up(run, graph, output):
    summary, errors = run.communicate()
    assert (run.returncode, "Cut short" in summary) == (130, True), errors
    result = json.loads(output.read_text())
    assert (result["status"], result["stats"]["restarts"]) == ("complete", 0)
    assert cli("verify", graph, output).returncode == 0


@pytest.mark.parametrize("on", ["processes", "simulator"])
def test_sigterm_writes_the_best_so_far(graph, output, on):
    with under_way(graph, output, f"--on={on}") as run:
        run.terminate()
        assert_wound_up(run, graph, output)


@both_signals
def test_a_signal_to_every_process_as_from_systemd(graph, output, stop):
    with under_way(graph, output) as run:
        family = run.children(recursive=True)
        for process in (*family, run):
            process.send_signal(stop)
        assert_wound_up(run, graph, output)
    assert len(family) == 3 and not any(process.is_running() for process in family)


@both_signals
@pytest.mark.skipif(not shutil.which("timeout"), reason="needs the command timeout")
def test_under_timeout(graph, output, stop):
    timeout = ["timeout", "--preserve-status", f"--signal={stop.name}", "600"]
    with under_way(graph, output, before=timeout) as run:
        run.send_signal(signal.SIGALRM)  # How it learns that its time is up.
        assert_wound_up(run, graph, output)


@both_signals
def test_a_signal_that_comes_while_the_first_waits_is_the_same_request(monkeypatch, stop):
    requests = []
    # A builtin, like time.sleep, so that the repeat interrupts the handler itself.
    monkeypatch.setattr(interrupts.time, "sleep", signal.raise_signal)
    monkeypatch.setattr(interrupts, "_REPEAT_SECONDS", stop)
    before = signal.signal(stop, interrupts._handler_for(lambda: requests.append(stop)))
    try:
        for count in (1, 2):
            signal.raise_signal(stop)
            assert len(requests) == count
    finally:
        signal.signal(stop, before)


@both_signals
def test_a_second_request_of_either_kind_ends_it_at_once(graph, output, stop):
    with under_way(graph, output) as run:
        family = run.children(recursive=True)
        family[-1].suspend()  # A worker that can't answer keeps the winding up from ending.
        run.terminate()
        assert any("winding up" in line for line in run.stderr)
        run.send_signal(stop)
        summary, _ = run.communicate()
    assert (run.returncode, summary, output.exists()) == (130, "", False)
    assert not any(process.is_running() for process in family)


def test_a_coordinator_winds_up_and_dismisses_its_nodes(matchcover_cluster):
    network = nx.gnm_random_graph(80, 320, seed=1)
    cluster = matchcover_cluster(network, seed=1, workers=2, refine="deep", effort=1000)
    cluster.start(hold={1: 3})
    cluster.wait_for(1, 3)
    cluster.restart(COORDINATOR)  # So one that has resumed a run can wind it up too.
    cluster.restart(1, hold=4)
    cluster.wait_for(1, 4)
    (coordinator,) = (
        each for each in psutil.Process().children() if "coordinator" in each.cmdline()
    )
    coordinator.terminate()
    cluster.resume(1)
    assert [cluster.exit_code(member) for member in (COORDINATOR, 0, 1)] == [130, 0, 0]
    assert json.loads((cluster.folder / "result.json").read_text())["stopped_at"]


def test_a_coordinator_whose_nodes_were_stopped_too_ends_with_no_result(matchcover_cluster):
    cluster = matchcover_cluster(nx.gnm_random_graph(80, 320, seed=1), workers=2, patience=3600)
    cluster.start(hold={1: 3})
    cluster.wait_for(1, 3)
    cluster.kill(0)
    cluster.kill(1)
    (coordinator,) = (
        each for each in psutil.Process().children() if "coordinator" in each.cmdline()
    )
    coordinator.terminate()
    assert cluster.exit_code(COORDINATOR) == 130
    assert not (cluster.folder / "result.json").exists()
