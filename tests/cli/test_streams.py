"""A standard stream that can't be written never costs the run."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, cli

from matchcover.testing.harness.hosts import reserve_port

TROUBLES = ["closed", "full", "gone"]
LIGHT_NODE = [sys.executable, "-P", "-m", "matchcover.nodes"]


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "graph.txt").write_text("a b\nb c\n")
    return tmp_path / "graph.txt"


@pytest.fixture
def start():
    """Starts a command with the trouble on the descriptors `broken`, and pipes on the others."""
    with contextlib.ExitStack() as stack:

        def start(command, trouble, broken):
            if trouble == "full" and not Path("/dev/full").exists():
                pytest.skip("no /dev/full")

            def break_them():
                for descriptor in broken:
                    if trouble == "closed":
                        os.close(descriptor)
                    elif trouble == "full":
                        os.dup2(os.open("/dev/full", os.O_WRONLY), descriptor)
                    else:
                        os.dup2(os.pipe()[1], descriptor)  # The reading end closes at exec.

            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            environment = os.environ | {"MATCHCOVER_TOKEN": "secret"}
            process = subprocess.Popen(command, preexec_fn=break_them, env=environment, **pipes)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


def end(process):
    output, errors = process.communicate(timeout=100)
    return process.returncode, output, errors


@pytest.mark.parametrize("trouble", TROUBLES)
def test_run_answers_without_standard_error(start, graph, trouble):
    code, output, _ = end(start([*COMMAND, "run", graph, "--json"], trouble, [2]))
    assert (code, json.loads(output)["cover"]) == (0, ["b"])


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_coordinator_and_its_nodes_need_neither_stream(start, graph, tmp_path, trouble):
    result = tmp_path / "result.json"
    with contextlib.ExitStack() as stack:
        address = f"127.0.0.1:{reserve_port(stack)}"
        commands = [
            [*COMMAND, "coordinator", graph, "--listen", address, "--output", result],
            [*COMMAND, "node", "--join", address, "--count=2"],
            [*LIGHT_NODE, "--join", address],
        ]
        processes = [start(command, trouble, [1, 2]) for command in commands]
        assert [end(process)[0] for process in processes] == [0, 0, 0]
    assert json.loads(result.read_text())["cover"] == ["b"]


@pytest.mark.parametrize(
    ("trouble", "flags", "code", "line"),
    [
        ("full", [], 1, "error: cannot write to standard output: No space left on device\n"),
        ("closed", ["--json"], 1, "error: cannot write to standard output: Bad file descriptor\n"),
        ("full", ["--output=result.json"], 0, "warning: cannot write to standard output: No"),
        ("full", ["--output=result.json", "--json"], 1, "error: cannot write to standard output"),
        ("gone", ["--json"], 0, ""),
    ],
)
def test_standard_output_fails_the_run_only_if_a_wanted_answer_is_lost(
    start, graph, tmp_path, monkeypatch, trouble, flags, code, line
):
    monkeypatch.chdir(tmp_path)
    ended = end(start([*COMMAND, "run", graph, "-q", "--on=simulator", *flags], trouble, [1]))
    assert ended[0] == code
    assert ended[2].startswith(line) and ended[2].count("\n") == bool(line)
    assert Path("result.json").exists() == ("--output=result.json" in flags)


def test_an_error_keeps_its_exit_code_without_standard_error(start, tmp_path):
    assert end(start([*COMMAND, "run", tmp_path / "none"], "full", [2]))[0] == 2


@pytest.mark.parametrize("command", [[], ["run"], ["node"]])
def test_the_help_shows_no_value_after_a_flag(command):
    text = cli(*command, "--help").stdout
    assert "--help" in text and "<bool>" not in text
