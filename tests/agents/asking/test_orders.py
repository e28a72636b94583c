"""`matchcover drain` and `forget`, on real agents."""

import json
import os
import signal

import networkx
import pytest
from agents.samples import TOKEN
from agents.waiting import eventually
from support import COMMAND, cli

from matchcover.testing.harness.hosts import reserve_port
from matchcover.testing.harness.programs import Process


def seen(agent, *flags):
    return json.loads(cli("status", agent.address, "--json", *flags, env=TOKEN).stdout)


def test_a_drain_moves_the_monitor_and_undo_brings_it_back(launch):
    agents = launch(networkx.path_graph("abc"))
    assert agents.settle() == {"b"}
    done = agents.command("b", "drain")
    assert (done.returncode, done.stdout[:14]) == (0, "'b' is drained")
    assert agents.state("a")["inside"] and agents.state("c")["inside"]
    status = agents.status("a", "--wait=60")
    assert status.returncode == 0 and "Drained      b\n" in status.stdout

    refused = agents.command("a", "drain")
    assert refused.returncode == 1 and "'a' refuses" in refused.stderr and "'b'" in refused.stderr
    assert json.loads(agents.status("a", "--json").stdout)["drained"] == ["b"]
    done = agents.command("b", "drain", "--undo", "--quiet")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert agents.settle() == {"b"}


@pytest.mark.parametrize("kind", ["forbidden", "silent"])
def test_a_drain_is_refused_if_a_neighbour_cannot_take_over(start, kind):
    b = start("b", 1, "--role=forbidden")
    a = start("a", 1, peers=[f"b {b.address}"])
    a.expect("'b' is linked")
    if kind == "silent":
        b.kill()
        a.expect("'b' is silent")
    done = cli("drain", a.address, env=TOKEN)
    assert done.returncode == 1 and "'a' refuses" in done.stderr and "'b'" in done.stderr
    said = seen(a, "--wait=60")
    assert said["drained"] == said["uncovered"] == []


@pytest.fixture
def stuck(start, tmp_path):
    """An agent inside, whose neighbour's monitor never finishes starting while `hold` exists."""
    hold = tmp_path / "hold"
    hook = f"--on-change=while [ -e {hold} ]; do sleep 0.1; done", "--on-change-timeout=200"
    light = start("light", 1)
    start("heavy", 9, *hook, peers=[f"light {light.address}"]).expect("heavy: outside")
    hold.touch()
    yield light
    hold.unlink()


def test_a_drain_that_times_out_is_undone(stuck):
    done = cli("drain", stuck.address, "--timeout=1", env=TOKEN)
    assert done.returncode == 1 and "'heavy'" in done.stderr and "been undone" in done.stderr
    said = seen(stuck)
    assert said["drained"] == said["uncovered"] == []


def test_ctrl_c_undoes_a_drain_but_not_an_earlier_one(stuck, stack, tmp_path):
    drain = Process([*COMMAND, "drain", stuck.address], TOKEN, tmp_path / "drain.log")
    stack.callback(drain.kill)
    eventually(lambda: seen(stuck)["drained"], 60)
    drain.pause()
    second = cli("drain", stuck.address, "--timeout=0.5", env=TOKEN)
    assert second.returncode == 1 and seen(stuck)["drained"] == ["light"]
    drain.resume()
    os.kill(drain.pid, signal.SIGINT)
    assert drain.wait() == 130 and "been undone" in drain.text
    assert seen(stuck)["drained"] == []


def test_forget_removes_a_discovered_link_to_an_agent_that_is_gone(launch):
    agents = launch(networkx.path_graph("abc"), "namespaces")
    agents.settle()
    assert agents.command("b", "forget", "nobody").returncode == 1
    assert agents.command("b", "forget", "c").returncode == 1
    agents.stop("c")
    eventually(lambda: agents.state("b")["silent"] == ["c"], 60)
    done = agents.command("b", "forget", "c")
    assert (done.returncode, done.stdout) == (0, "'b' has forgotten its link to 'c'\n")
    assert agents.status("b", "--wait=60").returncode == 0


def test_an_order_says_why_nobody_answers(start, stack):
    done = cli("drain", f"127.0.0.1:{reserve_port(stack)}", env=TOKEN)
    assert done.returncode == 1 and "has answered in 5 s" in done.stderr
    done = cli("forget", start("a", 1).address, "b", env={"MATCHCOVER_TOKEN": "two"})
    assert done.returncode == 1 and "token is another" in done.stderr
