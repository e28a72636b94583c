"""`--on-change`, in a real shell."""

import os
import subprocess
import sys

import pytest
from agents.waiting import eventually, is_gone, pid_in

from matchcover.agents.command import Command


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outcome(command, now=0):
    return eventually(lambda: (failure := command.poll(now)) is not None and [failure])[0]


def test_a_name_reaches_the_command_as_data_and_the_token_does_not(tmp_path, monkeypatch):
    monkeypatch.setenv("MATCHCOVER_TOKEN", "secret")
    name = "$(touch made); 'a' \"b\" `touch made`"
    text = 'printf "%s|" "$MATCHCOVER_NAME" "$MATCHCOVER_STATE" "$MATCHCOVER_TOKEN" $# >> log; cat'
    command = Command(text, name, 10)
    for inside in (True, False):
        command.start(inside, 0)
        assert outcome(command) == ""
        assert command.poll(0) is None
    assert (tmp_path / "log").read_text() == f"{name}|inside||0|{name}|outside||0|"
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(("text", "code"), [("exit 3", 3), ("no-such-program", 127), ("if", 2)])
def test_a_failure_has_its_exit_code(text, code):
    command = Command(text, "a", 10)
    command.start(True, 0)
    assert outcome(command) == f"exited with {code}"


def test_a_command_that_hangs_is_killed_with_all_that_it_started(tmp_path):
    command = Command("sleep 100 & echo $! > pid; wait", "a", 7)
    command.start(True, 0)
    pid = pid_in(tmp_path / "pid")
    assert command.poll(6.9) is None
    assert outcome(command, now=7) == "was killed after 7 s"
    eventually(lambda: is_gone(pid))


def test_a_monitor_that_a_command_leaves_running_lives_on(tmp_path):
    os.mkfifo(tmp_path / "bell")
    command = Command("(read _ < bell; echo $$ > pid) &", "a", 10)
    command.start(True, 0)
    assert outcome(command) == ""
    with (tmp_path / "bell").open("r+b", buffering=0) as bell:
        bell.write(b"\n")
        assert pid_in(tmp_path / "pid")


def test_a_command_does_not_outlive_a_killed_agent(tmp_path):
    script = (
        "from matchcover.agents.command import Command\n"
        "command = Command('echo $$ > pid; sleep 100', 'a', 100)\n"
        "command.start(False, 0)\n"
        "input()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as agent:
        pid = pid_in(tmp_path / "pid")
        agent.kill()
    eventually(lambda: is_gone(pid))
