"""`--on-change` and `--check`, in a real shell."""

import os
import signal
import subprocess
import sys

import pytest
from agents.waiting import eventually, is_gone, pid_in

from matchcover.agents.command import Command, reads_links
from matchcover.agents.monitor import Call

INSIDE, OUTSIDE, CHECK = Call("inside", []), Call("outside", []), Call("check", [])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outcome(command, now=0):
    return eventually(lambda: (failure := command.poll(now)) is not None and [failure])[0]


def test_a_name_reaches_the_command_as_data_and_the_token_does_not(tmp_path, monkeypatch):
    monkeypatch.setenv("MATCHCOVER_TOKEN", "secret")
    name = "$(touch made); 'a' \"b\" `touch made`"
    text = 'printf "%s|" "$MATCHCOVER_NAME" "$MATCHCOVER_STATE" "$MATCHCOVER_TOKEN" $# >> log; cat'
    command = Command(text, None, name, 10)
    for call in (INSIDE, OUTSIDE):
        command.start(call, 0)
        assert outcome(command) == ""
        assert command.poll(0) is None
    assert (tmp_path / "log").read_text() == f"{name}|inside||0|{name}|outside||0|"
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(("text", "code"), [("exit 3", 3), ("no-such-program", 127), ("if", 2)])
def test_a_failure_has_its_exit_code(text, code):
    command = Command(text, None, "a", 10)
    command.start(INSIDE, 0)
    assert outcome(command).partition(":")[0] == f"exited with {code}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("echo no such device >&2; echo giving up", "no such device"),
        ("seq 100000; echo; printf 'disk \\033full\\377'", "99999 / 100000 / disk \\x1bfull\ufffd"),
        ("printf %09999d 7", "0" * 299 + "7"),
        ("sleep 100 & echo $! > pid; echo left one running", "left one running"),
    ],
    ids=["errors first", "many lines", "a long line", "pipes held open"],
)
def test_a_failure_has_the_last_words(tmp_path, text, words):
    command = Command(f"{text}; exit 1", None, "a", 10)
    command.start(INSIDE, 0)
    assert outcome(command) == f"exited with 1: {words}"
    if (tmp_path / "pid").exists():
        os.kill(pid_in(tmp_path / "pid"), signal.SIGKILL)


def test_the_output_of_a_command_is_passed_on_and_that_of_a_check_is_not(capfd):
    command = Command("echo out; echo err >&2", "echo not running; false", "a", 10)
    command.start(INSIDE, 0)
    assert outcome(command) == ""
    command.start(CHECK, 0)
    assert outcome(command) == "exited with 1: not running"
    assert capfd.readouterr() == ("out\n", "err\n")


def test_output_that_nobody_reads_does_not_hold_the_agent_up():
    script = (
        "from matchcover.agents.command import Call, Command\n"
        "command = Command('seq 100000', None, 'a', 100)\n"
        "command.start(Call('inside', []), 0)\n"
        "while command.poll(0) is None: pass"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as agent:
        assert agent.wait(60) == 0


def test_the_links_are_words_for_a_shell(tmp_path):
    command = Command('eval "set -- $MATCHCOVER_LINKS"; printf "%s|" "$@" > log', None, "a", 10)
    command.start(Call("inside", ["b", "New York", "$(touch made)'"]), 0)
    assert outcome(command) == ""
    assert (tmp_path / "log").read_text() == "b|New York|$(touch made)'|"


def test_a_command_reads_the_links_if_it_or_a_script_of_its_says_so(tmp_path):
    (tmp_path / "a script").write_text("watch $MATCHCOVER_LINKS")
    (tmp_path / "other").write_text("watch")
    os.mkfifo(tmp_path / "pipe")
    assert reads_links("echo $MATCHCOVER_LINKS") and reads_links("sh 'a script'; true")
    assert not reads_links("sh other pipe . missing") and not reads_links("echo 'unclosed")


def test_a_monitor_can_still_print_once_its_agent_has_gone(tmp_path):
    os.mkfifo(tmp_path / "bell")
    script = (
        "from matchcover.agents.command import Call, Command\n"
        "command = Command('(read _ < bell; echo still here) &', None, 'a', 100)\n"
        "command.start(Call('inside', []), 0)\n"
        "while command.poll(0) is None: pass"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as agent:
        assert agent.wait() == 0
        (tmp_path / "bell").write_text("\n")
        assert agent.stdout.read() == b"still here\n"


def test_a_command_that_hangs_is_killed_with_all_that_it_started(tmp_path):
    command = Command("sleep 100 & echo $! > pid; wait", None, "a", 7)
    command.start(INSIDE, 0)
    pid = pid_in(tmp_path / "pid")
    assert command.poll(6.9) is None
    assert outcome(command, now=7) == "was killed after 7 s"
    eventually(lambda: is_gone(pid))


def test_a_monitor_that_a_command_leaves_running_lives_on(tmp_path):
    os.mkfifo(tmp_path / "bell")
    command = Command("(read _ < bell; echo $$ > pid) &", None, "a", 10)
    command.start(INSIDE, 0)
    assert outcome(command) == ""
    with (tmp_path / "bell").open("r+b", buffering=0) as bell:
        bell.write(b"\n")
        assert pid_in(tmp_path / "pid")


def test_a_command_does_not_outlive_a_killed_agent(tmp_path):
    script = (
        "from matchcover.agents.command import Call, Command\n"
        "command = Command('echo $$ > pid; sleep 100', None, 'a', 100)\n"
        "command.start(Call('outside', []), 0)\n"
        "input()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as agent:
        pid = pid_in(tmp_path / "pid")
        agent.kill()
    eventually(lambda: is_gone(pid))
