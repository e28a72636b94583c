"""`--refine exact` on real processes."""

import json
import os
import re
import signal
import subprocess
import sys

import networkx as nx
import pytest
from hard_graphs import as_networkx, knot, optimum_by_milp
from small_graphs import build
from support import COMMAND, cli, run_json

import matchcover
from matchcover.base import events

EXACT = ["--refine=exact", "--workers=2", "--seed=1"]
LIST_SOLVER_CALLS = """
import atexit, sys, threading
import matchcover.nodes.refinement.exact
called = set()
def note(frame, event, _):
    if frame.f_globals.get("__name__", "").startswith("matchcover.nodes.solver"):
        called.add(frame.f_code.co_name)
atexit.register(lambda: print("\\ncalled", *called))
from matchcover.cli import main
sys.setprofile(note), threading.setprofile(note)
main()
"""


def written(graph, folder):
    nx.write_graphml(as_networkx(graph), path := folder / "graph.graphml")
    return path


@pytest.fixture(scope="module")
def endless(tmp_path_factory):
    """No search would prove it in a day."""
    return written(knot(1, 400), tmp_path_factory.mktemp("endless"))


def assert_cut_short(graph, output):
    result = json.loads(output.read_text())
    assert (result["status"], result["optimal"]) == ("complete", False)
    assert result["lower_bound"] < result["certificate"]["bound"] == result["bound"]
    assert result["bound"] < result["weight"] < result["stats"]["weight_before_refinement"]
    assert result["stats"]["open_components"] == 1 and result["stats"]["open_vertices"] > 300
    assert "steps were replayed" in cli("verify", graph, output).stdout
    return result


def test_the_command_proves_the_heaviest_independent_set(tmp_path):
    path, output = written(graph := knot(1), tmp_path), tmp_path / "result.json"
    done = cli("run", path, *EXACT, "--independent-set", "-o", output)
    heaviest = graph.total_weight - optimum_by_milp(graph)
    assert re.search(rf"Weight +{heaviest}\nUpper bound +{heaviest}\n.*proven optimal", done.stdout)
    assert f"none weighs more than {heaviest}." in cli("verify", path, output).stdout


def test_a_killed_worker_changes_nothing(matchcover_cluster, compile_search, tmp_path):
    """The kill comes while the two share a tree."""
    graph, options = nx.gnm_random_graph(200, 1200, 1), {"refine": "exact", "workers": 2, "seed": 1}
    calm = matchcover.solve(graph, on="simulator", output=tmp_path / "calm.json", **options)
    before, within = (stage["rounds"] for stage in calm.stats["stages"])
    cluster, moment = matchcover_cluster(graph, **options), before + 2 * within // 3
    cluster.start(hold={1: moment})
    cluster.wait_for(1, moment)
    cluster.restart(1)
    killed = cluster.check()
    assert killed.cover == calm.cover and killed.stats["replayed_rounds"] > before
    files = tmp_path / "calm.json", cluster.folder / "result.json"
    expected, found = (json.loads(file.read_text())["certificate"] for file in files)
    assert found == expected and ";b " in found["steps"][0]["log"]


def test_ctrl_c_gives_the_best_cover_a_certified_bound_and_what_is_open(endless, tmp_path):
    with subprocess.Popen(
        [*COMMAND, "run", endless, *EXACT, "--output", output := tmp_path / "result.json"],
        env=os.environ | {events.VARIABLE: "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as run:
        try:
            heard = map(events.decode, run.stderr)
            standings = (event for event in heard if isinstance(event, events.Standing))
            shown = next(standing for standing in standings if standing.open_vertices)
            run.send_signal(signal.SIGINT)
            summary, errors = run.communicate()
        finally:
            run.kill()
    assert run.returncode == 130, errors
    assert re.search(r"Still open +1 component, with \d+ vertices", summary)
    result = assert_cut_short(endless, output)
    assert int(shown.bound) <= result["bound"] and result["weight"] <= int(shown.weight)


def test_a_time_limit_ends_it_and_the_run_can_be_repeated(endless, tmp_path):
    output = tmp_path / "result.json"
    for seconds in (2, 10, 50):  # A busy machine may need longer to reach a checkpoint.
        if ":" in run_json(endless, *EXACT, f"--time-limit={seconds}", "-o", output)["stopped_at"]:
            break
    cut = assert_cut_short(endless, output)
    run_json(endless, *EXACT, f"--stop-at={cut['stopped_at']}", "-o", output)
    again = json.loads(output.read_text())
    assert (again["cover"], again["certificate"]) == (cut["cover"], cut["certificate"])


@pytest.mark.parametrize(("on", "solves"), [("processes", False), ("simulator", True)])
def test_the_coordinator_solves_nothing(on, solves):
    """The simulator's nodes are in the same process, which shows that the calls would be seen."""
    words = ["run", *EXACT, f"--on={on}", "--quiet"]
    out = subprocess.check_output(
        [sys.executable, "-P", "-c", LIST_SOLVER_CALLS, *words], text=True
    )
    assert "proven optimal" in out
    assert (out.splitlines()[-1] != "called") == solves


def test_a_certificate_far_larger_than_its_graph_reaches_the_coordinator(tmp_path):
    graph = written(build([1] * 220, nx.gnm_random_graph(220, 1400, 1).edges), tmp_path)
    cli("run", graph, *EXACT, "--timeout=200", "--output", output := tmp_path / "result.json")
    result = json.loads(output.read_text())
    assert result["optimal"] and len(result["certificate"]["steps"][0]["log"]) > 1_500_000
