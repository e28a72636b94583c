"""`matchcover status`, on real agents."""

import json

import networkx
from agents.samples import TOKEN, house
from support import cli, run_json

from matchcover.testing.harness.hosts import reserve_port

BY_NAME = "--by-name", "--refine=quick", "--seed=5", "--workers=1"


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
