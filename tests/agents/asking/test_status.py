"""`matchcover status`, on real agents."""

import json
import os
import re
import signal
from itertools import pairwise

import networkx
import pytest
from agents.samples import TOKEN, house
from agents.waiting import eventually
from support import COMMAND, cli, run_json

import matchcover
from matchcover.testing.harness.hosts import reserve_port
from matchcover.testing.harness.programs import Process

BY_NAME = "--by-name", "--refine=quick", "--seed=5", "--workers=1"


def status_when(agent, words, *flags):
    def look():
        done = cli("status", agent.address, *flags, env=TOKEN)
        return words in done.stdout and done

    return eventually(look, 60)


def test_status_gives_what_run_verify_and_the_report_need(launch, tmp_path):
    agents = launch(house(), seed=5)
    graph, result, page = (tmp_path / name for name in ("graph.json", "out.json", "page.html"))
    cover = agents.settle()
    done = agents.status("9", "--json", f"--graph={graph}", f"-o{result}", f"--report={page}")
    assert done.returncode == 0, done.stderr
    said, ran = json.loads(done.stdout), run_json(graph, *BY_NAME)
    assert set(said["cover"]) == cover and said["unsettled"] == said["unreachable"] == []
    for field in ("cover", "weight", "lower_bound", "graph", "optimal"):
        assert said[field] == ran[field]
    for field in ("rounds", "phases", "edge_messages", "weight_before_refinement", "stages"):
        assert said["stats"][field] == ran["stats"][field]
    assert cli("verify", graph, result).returncode == 0
    assert "The cover holds" in page.read_text()

    agents.kill("Z")
    cover = agents.settle()
    done = agents.status("9", f"--graph={graph}", f"--output={result}")
    assert done.returncode == 3
    assert "5 agents and 5 links, all settled" in done.stdout and "Unreachable  Z\n" in done.stdout
    assert "Silent links 10 - Z, b - Z\n" in done.stdout
    assert cli("verify", graph, result).returncode == 0
    assert set(run_json(graph, *BY_NAME)["cover"]) == cover


def test_status_names_an_agent_that_has_hung_before_its_neighbours_know(launch):
    agents = launch(networkx.cycle_graph("abcd"), patience=600)
    agents.settle()
    agents.programs["b"].pause()
    said = json.loads(agents.status("a", "--json", "--timeout=3").stdout)
    assert said["unreachable"] == ["b"] and said["graph"]["vertices"] == 3


def test_status_says_when_two_agents_far_apart_share_a_name(start):
    one = start("one", 1)
    other = start("other", 1, peers=[f"one {one.address}"])
    start("x", 1, peers=[f"one {one.address}"])
    start("twin", 1, "--name=x", peers=[f"other {other.address}"])
    for program, name in ((one, "other"), (one, "x"), (other, "x")):
        program.expect(f"'{name}' is linked")
    done = cli("status", one.address, env=TOKEN)
    assert done.returncode == 1 and "two agents are named 'x'" in done.stderr


def test_status_says_when_nobody_answers(stack):
    done = cli("status", f"127.0.0.1:{reserve_port(stack)}", "--timeout=0.2", env=TOKEN)
    assert done.returncode == 1 and "has answered in 0.2 s" in done.stderr


def test_two_forbidden_neighbours_are_a_bare_link(start, tmp_path):
    a = start("a", 1, "--role=forbidden", "--label=Oslo")
    start("c", 1, peers=[f"a {a.address}"])
    graph, result, page = (tmp_path / name for name in ("graph.json", "out.json", "page.html"))
    (expected := tmp_path / "expected").write_text("a\nc\n")
    flags = f"--graph={graph}", f"--output={result}", f"--report={page}", f"--expect={expected}"
    done = status_when(a, "Forbidden    Oslo\n", *flags, "--wait=60")
    assert done.returncode == 0 and done.stdout.startswith("Watched      every link\n")
    assert cli("verify", graph, result).returncode == 0 and '"Oslo"' in graph.read_text()

    result.unlink()
    start("b", 1, "--role=forbidden", peers=[f"a {a.address}"])
    done = status_when(a, "Bare         Oslo - b\n", *flags)
    assert done.returncode == 1 and "proven" not in done.stdout and not result.exists()
    assert "Bare: Oslo - b" in page.read_text()
    said = json.loads(status_when(a, '"uncovered": [["a", "b"]]', "--json").stdout)
    assert said["forbidden"] == ["a", "b"] and not said["optimal"]


def test_a_failing_monitor_whose_links_are_watched_is_amiss(start, tmp_path):
    check = "--check=echo no heartbeat from the probe >&2; false", "--check-interval=0.2"
    light = start("light", 1, "--on-change=true", *check)
    heavy = start("heavy", 9, peers=[f"light {light.address}"])
    graph, result = tmp_path / "graph.json", tmp_path / "out.json"
    flags = "--json", f"--graph={graph}", f"--output={result}"
    status_when(heavy, '"failing": ["light"]', "--json")
    done = status_when(heavy, '"cover": ["heavy"]', *flags)
    said = json.loads(done.stdout)
    assert done.returncode == 3 and said["uncovered"] == []
    assert "no heartbeat from the probe" in dict(said["errors"])["light"]
    assert cli("verify", graph, result).returncode == 0


def test_expected_agents_are_missed_and_waited_for(start, tmp_path):
    a, graph = start("a", 1), tmp_path / "graph.json"
    (expected := tmp_path / "expected").write_text("a\nZürich 127.0.0.1:1\n", "utf-8")
    done = status_when(a, "all settled", f"--expect={expected}")
    assert done.returncode == 3 and "Missing      Zürich\n" in done.stdout
    start("z", 1, "--name=Zürich", peers=[f"a {a.address}"])
    flags = f"--expect={expected}", "--wait=60", f"--graph={graph}"
    assert cli("status", a.address, *flags, env=TOKEN).returncode == 0
    assert cli("status", a.address, f"--expect={graph}", env=TOKEN).returncode == 0


@pytest.mark.parametrize(("as_json", "ending"), [(False, signal.SIGINT), (True, signal.SIGTERM)])
def test_watch_shows_each_change_and_outlasts_its_agent(start, stack, tmp_path, as_json, ending):
    a, graph = start("a", 1), tmp_path / "graph.json"
    command = [*COMMAND, "status", a.address, "--watch", "--timeout=2", f"--graph={graph}"]
    watch = Process(command + ["--json"] * as_json, TOKEN, tmp_path / "watch.log")
    stack.callback(watch.kill)
    watch.expect('"unsettled": \\[\\]' if as_json else "1 agent and 0 links, all settled")
    a.kill()
    watch.expect("no agent at .* has answered")
    start("again", 1, f"--listen={a.address}", "--role=required")
    watch.expect('"cover": \\["again"\\]' if as_json else "^ +again$")
    assert "again" in graph.read_text()
    os.kill(watch.pid, ending)
    assert watch.wait() == 0 and "Traceback" not in watch.text
    if as_json:
        shown = [json.loads(line) | {"time": ""} for line in watch.text.splitlines()]
    else:
        shown = re.split("^Time .*", watch.text, flags=re.MULTILINE)[1:]
    assert len(shown) >= 3 and all(one != other for one, other in pairwise(shown))


def test_status_against_released_agents_and_a_mixed_network(released, start, tmp_path):
    old = TOKEN | {"PYTHONPATH": released("987b943")}
    a = start("a", 1, env=old)
    start("b", 9, peers=[f"a {a.address}"], env=old)
    done = status_when(a, "2 agents and 1 link, all settled")
    assert done.returncode == 0 and "Versions" not in done.stdout
    refused = cli("drain", a.address, env=TOKEN)
    assert refused.returncode == 1 and "takes no orders. Upgrade it" in refused.stderr

    c = start("c", 5, "--label=Oslo", peers=[f"a {a.address}"])
    start("d", 1, "--label=Bergen", peers=[f"c {c.address}"])
    done = status_when(a, "4 agents and 3 links, all settled")
    assert done.returncode == 0 and "a later release: c, d\n" in done.stdout
    done = status_when(c, "4 agents and 3 links, all settled")
    assert f"{matchcover.__version__}: Oslo, Bergen\n" in done.stdout
    assert "the first release: a, b\n" in done.stdout and "dropped a frame" not in a.text

    assert cli("drain", c.address, env=TOKEN).returncode == 0
    for number, first in enumerate((a, c)):
        graph, result = tmp_path / f"graph{number}.json", tmp_path / f"out{number}.json"
        done = status_when(first, "all settled", f"--graph={graph}", f"--output={result}")
        assert done.returncode == 0 and cli("verify", graph, result).returncode == 0
