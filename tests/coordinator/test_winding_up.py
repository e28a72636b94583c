"""A run that is cut short, by a time limit or an interrupt."""

import json
import signal
import subprocess

import psutil
import pytest
from small_graphs import answer, solved, sparse
from support import COMMAND, cli, run_json

from matchcover.base import events
from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.jobs.options import parse_mark
from matchcover.nodes.ledger import Cover, Ledger, Mark, StageOutcome
from matchcover.results.checker import check

GRAPH = sparse(3, 30, 90)  # Not soon proven optimal, so its runs last.
ENDLESS = ["--refine=deep", "--effort=1000", "--seed=1"]


def cut_short(round, fault=None, seed=0, **options):
    def on_event(host, event):
        if event == round and not job.time_limit.interrupted:
            job.time_limit.interrupt()
            if fault:
                run.later(0.001 * (seed % 5), lambda: fault(run, host))

    job = Job(GRAPH, Options(seed=1, **options))
    run = Simulator(job, Weather(seed, loss=0.02 * (seed % 2)), Progress(), on_event)
    check(result := run.run())
    return result


def kill_node(run, host):
    run.kill(host)
    run.later(0.5, lambda: run.start_node(host.wants))


def kill_coordinator(run, host):
    run.kill_coordinator()
    run.later(0.02, run.start_coordinator)  # Or the nodes would finish without it.


@pytest.mark.parametrize("fault", [None, kill_node, kill_coordinator])
@pytest.mark.parametrize("workers", [None, 3])
def test_it_can_be_repeated_on_any_placement(workers, fault):
    stops, options = set(), {"refine": "deep", "effort": 0.1}
    for seed, round in enumerate([1, 15, 45, 120]):
        result = cut_short(round, fault, seed, workers=workers, record=seed == 2, **options)
        stop_at = result.stopped_at and parse_mark(result.stopped_at)
        assert answer(solved(GRAPH, seed=1, workers=1, stop_at=stop_at, **options)) == answer(
            result
        )
        stops.add(result.stopped_at)
    assert len(stops - {None}) > 1


def test_it_never_ends_heavier_than_the_placement():
    placed = solved(GRAPH, seed=1, workers=1)
    result = cut_short(1, placement=[str(v) for v in placed.cover()])
    assert result.stopped_at == "2" and result.weight <= placed.weight


def test_a_ledger_gives_back_the_states_at_every_mark():
    ledger, outcome = Ledger(), StageOutcome(1, 1, 0, 0)
    ledger.end_stage(outcome, Cover(b"\1\1\1", 0), 0)
    for states in (b"\1\1\2", b"\2\1\2"):
        ledger.checkpoint(outcome, Cover(states, 0), 0)
    ledger.end_stage(outcome, Cover(b"\2\2\1", 0), 0)
    found = [ledger.at(Mark(1, checkpoints))[0] for checkpoints in range(5)]
    assert found == [b"\1\1\1", b"\1\1\2", b"\2\1\2", b"\2\2\1", b"\2\2\1"]


@pytest.mark.parametrize("place", [["--workers=2"], ["--workers=1", "--on=simulator"]])
def test_a_time_limit_ends_a_run_that_would_take_minutes(place, tmp_path):
    graph = tmp_path / "graph.json"
    cli("generate", "random", "-n", 80, "--degree=8", "--seed=1", "-o", graph)
    result = run_json(graph, *ENDLESS, *place, "--time-limit=2", "-o", tmp_path / "result.json")
    again = run_json(graph, *ENDLESS, *place, f"--stop-at={result['stopped_at']}")
    assert (again["cover"], again["proof"]) == (result["cover"], result["proof"])
    assert cli("verify", graph, tmp_path / "result.json").returncode == 0


def test_a_first_interrupt_writes_the_best_so_far(tmp_path, monkeypatch):
    monkeypatch.setenv(events.VARIABLE, "1")
    graph, output = tmp_path / "graph.json", tmp_path / "result.json"
    cli("generate", "random", "-n", 80, "--degree=8", "--seed=1", "-o", graph)
    command = [*COMMAND, "run", graph, *ENDLESS, "--workers=2", "--output", output]
    with psutil.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        heard = map(events.decode, run.stderr)
        shown = next(e for e in heard if isinstance(e, events.Standing) and e.weight)
        children = run.children(recursive=True)
        run.send_signal(signal.SIGINT)
        summary, _ = run.communicate()
    assert run.returncode == 130 and "Cut short" in summary
    result = json.loads(output.read_text())
    assert int(shown.bound) <= result["proof"]["bound"] <= result["weight"] <= int(shown.weight)
    assert len(children) == 3 and not any(child.is_running() for child in children)


def test_a_second_interrupt_ends_it_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv(events.VARIABLE, "1")
    graph, output = tmp_path / "graph.json", tmp_path / "result.json"
    cli("generate", "random", "-n", 80, "--degree=8", "--seed=1", "-o", graph)
    command = [*COMMAND, "run", graph, *ENDLESS, "--workers=2", "--output", output]
    with psutil.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        next(e for e in map(events.decode, run.stderr) if isinstance(e, events.Standing))
        children = run.children(recursive=True)
        children[-1].suspend()  # A worker that can't answer keeps the winding up from ending.
        run.send_signal(signal.SIGINT)
        next(line for line in run.stderr if "winding up" in line)
        run.send_signal(signal.SIGINT)
        summary, _ = run.communicate()
    assert (run.returncode, summary, output.exists()) == (130, "", False)
    assert len(children) == 3 and not any(child.is_running() for child in children)
