"""The command line, as a user meets it."""

import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest
from support import COMMAND, cli, run_json

import matchcover

SIMULATED = ["--on=simulator", "--workers=1"]


def test_the_bundled_example_prints_its_answer_and_its_proof():
    done = cli("run")
    assert done.returncode == 0
    rows = {line[:13].strip(): line[13:] for line in done.stdout.splitlines()}
    assert {"Cover", "Weight", "Lower bound", "Ratio", "Rounds", "Messages"} <= set(rows)
    assert "on 24 processes, seed " in rows["Time"]
    assert done.stderr.startswith("the bundled example:") and done.stderr.count("\n") == 1


def test_the_printed_seed_repeats_the_run():
    first = run_json(*SIMULATED)
    again = run_json(*SIMULATED, "--seed", first["seed"])
    for result in (first, again):
        del result["stats"]["seconds"]
    assert first == again


def test_json_is_the_result_file_without_its_duals(tmp_path):
    done = cli("run", *SIMULATED, "--json", "--quiet", "--output", tmp_path / "result.json")
    written = json.loads((tmp_path / "result.json").read_text())
    assert sum(paid for *_, paid in written.pop("duals")) == written["lower_bound"]
    assert written["proof"].pop("cliques")
    assert json.loads(done.stdout) == written
    assert done.stderr == ""


def test_a_generated_graph_can_be_piped_in_and_a_long_cover_stays_short():
    graph = cli("generate", "grid", "--vertices=900", "--seed=1").stdout
    lines = cli("run", "-", *SIMULATED, "--refine=off", input=graph).stdout.splitlines()
    assert "of 900 vertices" in lines[0] and "more (see --output)" in lines[4]
    assert len(lines) < 12 and max(map(len, lines)) <= 100


def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    environment, shown = os.environ | {"TERM": "xterm", "COLUMNS": "100"}, b""
    command = [*COMMAND, "run", "--refine=deep", "--effort=0.02"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert b"joined " in shown and b"decided " in shown


def test_names_cannot_drive_the_terminal(tmp_path):
    nodes = [{"id": "\x1b[2J[red]x", "weight": 1}, {"id": "b", "weight": 9}]
    graph = {"nodes": nodes, "edges": [{"source": nodes[0]["id"], "target": "b"}]}
    (path := tmp_path / "graph.json").write_text(json.dumps(graph))
    done = cli("run", path, *SIMULATED)
    assert r"\x1b[2J[red]x" in done.stdout and "\x1b" not in done.stdout + done.stderr


@pytest.mark.parametrize("weight", ["-4", "nan"])
def test_a_bad_weight_gets_one_line_with_file_and_line(tmp_path, weight):
    (path := tmp_path / "bad.col").write_text(f"p edge 2 1\nn 1 3\nn 2 {weight}\ne 1 2\n")
    done = cli("run", path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "bad.col" in done.stderr and "line 3" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["run", "no-such-file"], "no-such-file"),
        (["run", "--algorithm=best"], "choose gkp, micro, matching, kvy"),
        (["run", "--on=cloud"], "choose processes, docker, swarm, kubernetes"),
        (["run", "--workers=2", "--per-vertex"], "not both"),
        (["run", "--timeout=nan"], "positive number of seconds"),
        (["run", "--output=no/such/folder.json"], "cannot write"),
        (["generate", "moebius"], "small-world"),
        (["node", "--join=nowhere"], "is not HOST:PORT"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(arguments, complaint, tmp_path):
    done = cli(*arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert complaint in done.stderr and "Traceback" not in done.stderr


def test_the_output_may_not_replace_the_graph(tmp_path):
    (path := tmp_path / "graph.txt").write_text("a b\n")
    done = cli("run", path, "--output", path)
    assert (done.returncode, path.read_text()) == (2, "a b\n")


def test_help_and_version():
    commands = ["run", "verify", "generate", "compose", "coordinator", "node", "warm"]
    commands += ["agent", "status", "drain", "forget"]
    assert set(commands) <= set(cli("--help").stdout.split())
    assert cli("--version").stdout == f"matchcover {matchcover.__version__}\n"
