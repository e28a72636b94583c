"""What an operator does to real agents: kill monitors, stop, reload, and look at the state."""

import os
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from agents.samples import TOKEN
from agents.schedules import weighted
from agents.waiting import eventually, is_gone, pid_in
from support import COMMAND

import matchcover
from matchcover.testing.harness.programs import Process

HOOK = """cd {folder}; [ ! -e $MATCHCOVER_NAME.broken ] || {{ echo no free port >&2; exit 7; }}
[ ! -s $MATCHCOVER_NAME.pid ] || kill $(cat $MATCHCOVER_NAME.pid) 2>/dev/null
: > $MATCHCOVER_NAME.pid
[ $MATCHCOVER_STATE = inside ] || exit 0
sleep 300 >/dev/null 2>&1 & echo $! > $MATCHCOVER_NAME.pid"""
CHECK = "cd {folder}; grep -q 'State:.[^Z]' /proc/$(cat $MATCHCOVER_NAME.pid)/status"
GATED = "cd {folder}; while [ -e $MATCHCOVER_NAME.shut ]; do sleep 0.02; done"


def star():
    return weighted([("hub", "a"), ("hub", "b")], hub=1, a=5, b=5)


@pytest.fixture
def monitors(tmp_path):
    """Ends the monitors that the hooks have started. Ask for it before the agents."""
    yield
    for path in tmp_path.glob("*.pid"):
        if (pid := path.read_text().strip()) and not is_gone(int(pid)):
            os.kill(int(pid), signal.SIGKILL)


def test_a_killed_monitor_is_restarted_and_failing_that_the_neighbours_take_over(
    monitors, launch, tmp_path
):
    flags = f"--check={CHECK.format(folder=tmp_path)}", "--check-interval=0.2"
    agents = launch(star(), on_change=HOOK.format(folder=tmp_path), flags=flags)
    assert agents.settle() == {"hub"}
    os.kill(first := pid_in(tmp_path / "hub.pid"), signal.SIGKILL)
    agents.programs["hub"].expect(r"the check exited with .*again\n.*hub: inside")
    assert agents.settle() == {"hub"} and pid_in(tmp_path / "hub.pid") != first

    (tmp_path / "hub.broken").touch()
    os.kill(pid_in(tmp_path / "hub.pid"), signal.SIGKILL)
    eventually(lambda: all(agents.state(name)["inside"] for name in "ab"))
    eventually(lambda: agents.state("hub")["error"].endswith("exited with 7: no free port"))
    assert not agents.state("hub")["inside"]
    (tmp_path / "hub.broken").unlink()
    assert agents.settle() == {"hub"} and agents.state("hub")["error"] is None


def test_sigterm_waits_for_the_neighbours_monitors(launch, tmp_path):
    agents = launch(star(), on_change=GATED.format(folder=tmp_path))
    agents.settle()
    (tmp_path / "a.shut").touch()
    os.kill((hub := agents.programs["hub"]).pid, signal.SIGTERM)
    eventually(lambda: agents.state("b")["inside"])
    assert agents.status("hub").returncode == 3 and not hub.ended
    (tmp_path / "a.shut").unlink()
    assert hub.wait() == 0 and agents.state("a")["inside"] and "warning" not in hub.text


@pytest.mark.parametrize("limit", [0.3, 600])
def test_the_wait_ends_at_its_limit_or_at_a_second_signal_and_says_so(launch, tmp_path, limit):
    flags = f"--stop-timeout={limit}", "--on-change-timeout=600"
    agents = launch(star(), on_change=GATED.format(folder=tmp_path), flags=flags)
    agents.settle()
    (tmp_path / "a.shut").touch()
    os.kill((hub := agents.programs["hub"]).pid, signal.SIGTERM)
    hub.expect("stopping")
    assert (agents.stop("hub") if limit > 1 else hub.wait()) == 0
    assert re.search("warning: .*'a' has not started its monitor", hub.text)


def test_weight_and_role_change_at_sighup_with_no_link_bare(launch, tmp_path):
    agents = launch(star(), config=True)
    assert agents.settle() == {"hub"}
    for name, settings, cover in [
        ("hub", {"weight": 100}, {"a", "b"}),
        ("a", {"role": "forbidden"}, {"hub"}),
        ("b", {"role": "required"}, {"hub", "b"}),
        ("a", {"role": "auto"}, {"a", "b"}),
    ]:
        agents.reload(name, **settings)
        assert agents.settle() == cover
    agents.reload("hub", weight=1, role="neither")
    agents.programs["hub"].expect("warning: the role is .*; keeping the settings in use")
    agents.programs["hub"].expect("after the failed reload: weight 100, role auto")
    agents.reload("hub", role="auto", quiet=True, peers="elsewhere")
    agents.programs["hub"].expect("overrides peers(.|\n)*a change of quiet takes effect only at")
    assert agents.settle() == {"hub", "b"}


def test_the_config_file_can_name_another_peers_file(start, stack, tmp_path):
    other, config = start("other", 9), tmp_path / "agent.toml"
    config.write_text(least := 'name = "a"\nweight = 1\nlisten = "127.0.0.1:0"\n')
    agent = Process([*COMMAND, "agent", f"--config={config}"], TOKEN, tmp_path / "a.log")
    stack.callback(agent.kill)
    agent.expect("listening on")
    (tmp_path / "listing").write_text(f"other {other.address}\n")
    for more, outcome in (('peers = "listing"', "is linked"), ("", "is no longer a neighbour")):
        config.write_text(least + more)
        os.kill(agent.pid, signal.SIGHUP)
        other.expect(f"'a' {outcome}")


def test_a_drain_and_the_state_file_outlast_a_kill(launch):
    agents = launch(star())
    agents.settle()
    assert agents.command("hub", "drain").returncode == 0
    state = agents.state("hub")
    assert (state["pid"], state["version"]) == (agents.programs["hub"].pid, matchcover.__version__)
    agents.kill("hub")
    agents.start("hub")
    assert agents.settle() == {"a", "b"} and agents.state("hub")["drained"]
    settled_at = time.time()
    eventually(lambda: agents.state("hub")["time"] > settled_at + 1)


def test_a_drain_says_when_its_agent_has_gone(launch, tmp_path):
    agents = launch(star(), on_change=GATED.format(folder=tmp_path))
    agents.settle()
    (tmp_path / "a.shut").touch()
    with ThreadPoolExecutor() as pool:
        draining = pool.submit(agents.command, "hub", "drain", "--timeout=600")
        agents.programs["hub"].expect("draining")
        agents.kill("hub")
    assert draining.result().returncode == 1
    assert "stopped answering. 'hub' may still be draining" in draining.result().stderr


def test_the_hook_learns_which_links_are_its_alone(launch, tmp_path):
    hook = f'echo "$MATCHCOVER_STATE $MATCHCOVER_LINKS" > {tmp_path}/$MATCHCOVER_NAME.told'
    agents = launch(star(), on_change=hook, config=True)
    agents.settle()
    assert (tmp_path / "hub.told").read_text() == "inside a b\n"
    agents.reload("a", role="required")
    agents.settle()
    told = [(tmp_path / f"{name}.told").read_text() for name in ("hub", "a", "b")]
    assert told == ["inside b\n", "inside \n", "outside \n"]


def test_a_token_file_that_had_to_be_made_is_said_aloud_once(start, tmp_path):
    flag = f"--token-file={tmp_path}/tokn"
    first = start("a", 1, flag)
    assert re.match(r"\d{4}-\d\d-\d\dT[\d:.]+Z a: warning: there was no token file at", first.text)
    assert (tmp_path / "tokn").read_text().strip() not in first.text
    assert "token" not in start("b", 1, flag).text


def test_a_token_that_came_through_a_pipe_is_kept_at_sighup(start, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["secret"], daemon=True).start()
    agent = start("a", 1, f"--token-file={pipe}")
    os.kill(agent.pid, signal.SIGHUP)
    agent.expect("not a regular file; keeping the tokens in use")
