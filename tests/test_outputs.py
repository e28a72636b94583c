"""Wherever the result is sent, and whatever goes wrong there."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

import networkx as nx
import pytest
from support import COMMAND, cli

import matchcover
from matchcover.outputs import Outputs

RUN = ["run", "--on=simulator", "--workers=1", "--refine=off", "--seed=1"]
SHELL_RUN = shlex.join([*COMMAND, *RUN])
needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")


def shell(script, folder, *wrapper):
    command = [*wrapper, "bash", "-c", f"set -eo pipefail; {script}"]
    env = os.environ | {"TMPDIR": str(folder)}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)


def with_own_mounts(script, folder):
    if not shutil.which("unshare") or shell("true", folder, "unshare", "--mount").returncode:
        pytest.skip("private mounts need Linux and root")
    return shell(script, folder, "unshare", "--mount")


def is_result(text):
    fields = json.loads(text)
    return bool(fields["cover"] and fields["duals"])


@pytest.mark.parametrize(
    "line",
    [
        "{} -o - > out",
        "{} -o - --json | cat > out",
        "{} -o /dev/stdout | cat > out",
        "{} -o out > out",
        "{} -o /dev/fd/3 3> out",
        "{} -o >(cat > out); wait $!",
        "mkfifo pipe; cat pipe > out & {} -o pipe -o /dev/null --report /dev/null; wait $!",
    ],
)
def test_the_result_arrives_alone(line, tmp_path):
    done = shell(line.format(SHELL_RUN), tmp_path)
    assert done.returncode == 0, done.stderr
    assert is_result((tmp_path / "out").read_text())
    assert "Lower bound" in done.stdout + done.stderr
    assert {path.name for path in tmp_path.iterdir()} <= {"out", "pipe"}


def test_standard_output_is_appended_to(tmp_path):
    done = shell(f"echo first > log; {SHELL_RUN} -q -o /dev/stdout >> log", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    first, rest = (tmp_path / "log").read_text().split("\n", 1)
    assert first == "first" and is_result(rest)


def test_standard_output_may_be_a_socket():
    here, there = socket.socketpair()
    with here, there, subprocess.Popen([*COMMAND, *RUN, "-qo/dev/stdout"], stdout=there) as run:
        there.close()
        assert is_result(here.makefile().read())
    assert run.returncode == 0


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("-o - --report /dev/stdout", "only one output can go to standard output"),
        ("--json --report -", "only one output can go to standard output"),
        ("-o - >&-", "cannot write standard output"),
        ("-o /dev/fd/9", "cannot write /dev/fd/9: Bad file descriptor"),
        ("-o loop", "cannot write loop: Too many levels"),
        (f"-o {'x' * 300}", "File name too long"),
    ],
    ids=lambda text: text[:26],
)
def test_an_output_that_cannot_work_is_refused_before_the_run(flags, complaint, tmp_path):
    done = shell(f"ln -s loop loop; {SHELL_RUN} {flags}", tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.parametrize("folder", ["rw", "ro"])
def test_a_file_that_can_be_written_but_not_replaced(folder, tmp_path):
    (tmp_path / "real").write_text("old " * 10_000)
    done = with_own_mounts(
        "mkdir box; mount -t tmpfs none box; touch box/out; mount --bind real box/out; "
        f"mount -o remount,{folder} box; {SHELL_RUN} -o box/out; test $(ls -A box) = out",
        tmp_path,
    )
    assert done.returncode == 0, done.stderr
    assert is_result((tmp_path / "real").read_text())


def test_a_full_disk_spares_the_old_content_of_a_file_that_is_written_in_place(tmp_path):
    done = with_own_mounts(
        "mkdir box; mount -t tmpfs -o size=4k,nr_inodes=2 none box; echo old > box/page.html; "
        f"{SHELL_RUN} -q -o out --report box/page.html > /dev/null || cat box/page.html",
        tmp_path,
    )
    assert done.stderr == "error: cannot write box/page.html: No space left on device\n"
    assert done.stdout == "old\n"


@needs_full_device
def test_one_output_that_fails_loses_no_other(tmp_path):
    done = shell(f"{SHELL_RUN} -o /dev/full -o - -o cover.csv --report page.html", tmp_path)
    assert done.returncode == 1 and is_result(done.stdout)
    assert done.stderr.endswith("error: cannot write /dev/full: No space left on device\n")
    assert {path.name for path in tmp_path.iterdir()} == {"cover.csv", "page.html"}


def test_a_reader_that_has_gone_loses_no_file(tmp_path):
    done = shell(f"exec 3> >(:); wait $!; {SHELL_RUN} -o /dev/fd/3 -o out", tmp_path)
    assert done.returncode == 1 and "its reader has gone" in done.stderr
    assert is_result((tmp_path / "out").read_text())


@needs_full_device
def test_a_result_that_reached_no_output_is_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    graph = nx.path_graph(5)
    with pytest.raises(matchcover.RunError, match="No space left") as failure:
        matchcover.solve(graph, on="simulator", output="/dev/full")
    assert matchcover.verify(graph, re.search("is kept in (.+)", str(failure.value))[1])


def test_a_misleading_name_gets_json_and_a_hint(tmp_path):
    done = cli(*RUN, "-o", "out.html", "-o", "cover.txt", cwd=tmp_path)
    assert re.search(r"out\.html will hold JSON.* --report out\.html", done.stderr)
    assert re.search(r"cover\.txt will hold JSON.* cover\.csv", done.stderr)
    assert all(is_result((tmp_path / name).read_text()) for name in ("out.html", "cover.txt"))


def test_a_fitting_name_gets_no_hint():
    names = ["a.json", "a.CSV", "a.vc", "a.graphml", "a", "-", "/dev/null", "run.1"]
    assert Outputs([*map(Path, names)], Path("a.html"), "").notices() == []
    assert "use --output" in Outputs([], Path("a.json"), "").notices()[0]
