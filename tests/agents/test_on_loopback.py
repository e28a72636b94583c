"""Real agents with peers files."""

import json
import shlex

import pytest
from agents.samples import TOKEN, house
from agents.schedules import weighted
from agents.waiting import eventually
from support import cli


def state_when(path, **wanted):
    def look():
        state = json.loads(path.read_text()) if path.exists() else {}
        return wanted.items() <= state.items() and state

    return eventually(look, 60)


def test_the_cover_follows_links_weights_stops_and_kills(launch):
    agents = launch(house(), seed=3)
    covers = [agents.settle()]
    agents.cut("9", "10")
    agents.connect("9", "Z")
    covers.append(agents.settle())
    assert agents.stop("b") == 0
    assert agents.state("b")["settled"] is False
    agents.programs["a"].expect("'b' has stopped, so the link is covered from here")
    agents.start("b", weight=1000)
    covers.append(agents.settle())
    agents.kill("Z")
    covers.append(agents.settle())
    assert {"9", "10", "b"} <= covers[-1]
    agents.start("Z")
    assert agents.settle() == covers[2]
    assert len(set(map(frozenset, covers))) >= 3


def test_a_command_that_fails_or_hangs_is_shown_and_retried_and_grants_no_permission(
    start, tmp_path
):
    script = tmp_path / "script"
    script.write_text("exit 4")
    flags = f"--on-change=. {shlex.quote(str(script))}", "--on-change-timeout=1"
    light = start("light", 1, *flags)
    heavy = start("heavy", 9, peers=[f"light {light.address}"])
    heavy.expect("'light' is linked")
    state_when(tmp_path / "light.json", error="the command for inside exited with 4", inside=False)
    done = cli("status", heavy.address, env=TOKEN)
    assert "Unsettled    heavy, light\nFailing      'light': the command for" in done.stdout
    script.write_text("sleep 100")
    state_when(tmp_path / "light.json", error="the command for inside was killed after 1 s")
    assert "outside" not in heavy.text
    script.write_text("true")
    state_when(tmp_path / "heavy.json", inside=False, settled=True, neighbours=["light"])
    state_when(tmp_path / "light.json", inside=True, settled=True, error=None)


def test_the_harness_notices_a_bare_link(launch):
    agents = launch(weighted([("a", "b")], a=1, b=9))
    assert agents.settle() == {"a"}
    with (agents.folder / "calls.log").open("a") as log:
        log.write("outside a\ninside a\n")
    with pytest.raises(AssertionError, match="the link a - b was bare"):
        agents.settle()


def test_strangers_and_a_wrong_peers_file_are_reported_and_do_no_harm(start, tmp_path):
    light = start("light", 1)
    listing = [f"light localhost:{light.address.rpartition(':')[2]}"]
    heavy = start("heavy", 9, peers=listing)
    before = state_when(tmp_path / "heavy.json", inside=False, settled=True)
    lines = heavy.text

    start("token", 1, peers=listing, env={"MATCHCOVER_TOKEN": "two"}).expect("token is another")
    light.expect("refused a connection: its token is wrong")
    start("seed", 1, "--seed=4", peers=listing).expect("'seed' has --seed 4 and 'light' has")
    start("twin", 1, "--name=heavy", peers=listing).expect("two agents are named 'heavy'")
    light.expect("two agents are named 'heavy'")
    (tmp_path / "heavy.peers").write_text("# A note.\nlight 127.0.")
    warning = heavy.expect(r"^.*heavy\.peers, line 2: .*keeping the last good list")[0]
    assert heavy.text == f"{lines}{warning}\n"
    assert state_when(tmp_path / "heavy.json") | {"time": 0} == before | {"time": 0}

    done = cli("status", light.address, env={"MATCHCOVER_TOKEN": "two"})
    assert done.returncode == 1 and "token is another" in done.stderr
    assert "2 agents and 1 link, all settled" in cli("status", light.address, env=TOKEN).stdout


def test_an_agent_keeps_no_large_library_in_memory(start):
    imports = start("a", 1, env=TOKEN | {"PYTHONPROFILEIMPORTTIME": "1"})
    imports.expect("a: outside")
    lines = imports.text.rpartition("imported package")[2].splitlines()  # Of its last program.
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "zmq" in loaded
    assert not loaded & {"networkx", "numpy", "typer", "docker", "asyncio", "matchcover.graphs"}


@pytest.mark.parametrize(
    ("flag", "complaint"),
    [
        ("--weight=-1", "must be a whole number, 0 or more"),
        ("--weight=1.5", "--weight"),
        ("--name= a", "can't name an agent"),
        ("--refine=deep", "off or quick"),
        ("--patience=nan", "the patience must be"),
        ("--on-change-timeout=0", "--on-change-timeout must be"),
        ("--check-interval=0", "--check-interval must be"),
        ("--stop-timeout=-1", "--stop-timeout must be"),
        ("--role=maybe", "auto, required or forbidden"),
        ("--metrics=9100", "is not HOST:PORT"),
        ("--config=missing", "cannot read missing"),
        ("--peers=missing", "cannot read missing"),
        ("--state=missing/state", "cannot write missing/state"),
        ("--discover=no-such-one", "there is no interface 'no-such-one'"),
        ("--listen=7411", "is not HOST:PORT"),
    ],
)
def test_a_wrong_option_is_refused_before_the_command_runs(tmp_path, flag, complaint):
    flags = ["--name=a", "--weight=1", "--listen=127.0.0.1:0", "--on-change=touch ran", flag]
    done = cli("agent", *flags, env=TOKEN, cwd=tmp_path, timeout=60)
    assert done.returncode == 2 and complaint in done.stderr
    assert not list(tmp_path.iterdir())
