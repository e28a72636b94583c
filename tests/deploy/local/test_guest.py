"""The local launcher and the supervisor, in processes that others have set up."""

import contextlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import COMMAND

import matchcover
from matchcover.deploy.local import capacity
from matchcover.graphs.formats.reading import read
from matchcover.jobs.job import Job, Options
from matchcover.testing.harness.hosts import reserve_port

SOLVE = "import matchcover; print(matchcover.solve(sys.argv[1]).cover)"
# The child is forked once the supervisor is there, and lives until its input closes.
FORKING = """
import os, sys, warnings
from matchcover.deploy.local.starting import Supervisor

warnings.simplefilter("ignore", DeprecationWarning)  # Of forking beside threads.
order = Supervisor.order

def fork_and_order(*arguments):
    if os.fork() == 0:
        os.read(0, 1)
        os._exit(0)
    order(*arguments)

Supervisor.order = fork_and_order
"""


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "graph.txt").write_text("a b\nb c\n")
    return tmp_path / "graph.txt"


def python(script, *arguments, **options):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [sys.executable, "-u", "-c", f"import sys\n{script}", *arguments]
    return subprocess.Popen(command, text=True, **pipes, **options)


def test_nodes_run_the_copy_that_was_found_through_sys_path(graph, tmp_path):
    copy = tmp_path / "vendor/matchcover"
    litter = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(matchcover.__file__).parent, copy, ignore=litter)
    with (copy / "deploy/local/supervisor.py").open("r+") as file:
        source = file.read()
        file.seek(0)
        file.write(f"import sys; __name__ == '__main__' and sys.stderr.write('copy')\n{source}")
    script = f"sys.path.insert(0, 'vendor'); import matchcover, os; os.chdir('/'); {SOLVE}"
    assert python(script, graph, cwd=tmp_path).communicate() == ("{'b'}\n", "copy")


def test_the_callers_own_files_do_not_shadow_a_nodes_modules(graph, tmp_path):
    (tmp_path / "fcntl.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "zmq.py").write_text("raise SystemExit('shadowed')")
    script = f"here = sys.path.pop(0); import fcntl, zmq; sys.path.insert(0, here); {SOLVE}"
    assert python(script, graph, cwd=tmp_path).communicate() == ("{'b'}\n", "")


def test_signals_and_timeouts_that_the_caller_set_change_nothing(graph):
    script = (
        "import signal, socket; socket.setdefaulttimeout(0.001)\n"
        "signal.signal(signal.SIGCHLD, signal.SIG_IGN)\n"
        f"signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGIO])\n{SOLVE}"
    )
    assert python(script, graph).communicate(timeout=50) == ("{'b'}\n", "")


def test_solve_returns_while_the_callers_child_lives(graph):
    with python(FORKING + SOLVE, graph) as caller:
        assert caller.wait(50) == 0
        assert caller.stdout.readline() == "{'b'}\n"


def test_nodes_leave_with_a_killed_caller_whose_child_lives(graph):
    with python(FORKING + SOLVE, graph, env=os.environ | {"MATCHCOVER_BREAK": "1"}) as caller:
        for _ in range(3):
            assert "break 1" in caller.stderr.readline()
        (supervisor,) = [each for each in psutil.Process(caller.pid).children() if each.children()]
        nodes = supervisor.children()
        caller.kill()
        assert psutil.wait_procs(nodes, 50)[1] == []


def test_count_ignores_a_child_that_it_did_not_start(graph):
    with contextlib.ExitStack() as stack:
        address = f"127.0.0.1:{reserve_port(stack)}"
        options = {"env": os.environ | {"MATCHCOVER_TOKEN": "secret"}}
        nodes = shlex.join([*COMMAND, "node", "--join", address, "--count=3", "--quiet"])
        # A child of the shell's that ends only once the command's own children are there.
        script = f"exec 3<&0; read _ <&3 & exec {nodes}"
        shell = subprocess.Popen(["sh", "-c", script], stdin=subprocess.PIPE, **options)
        stack.callback(shell.kill)
        while len(psutil.Process(shell.pid).children()) < 4:
            assert shell.poll() is None
        shell.stdin.close()
        coordinator = [*COMMAND, "coordinator", graph, "--listen", address, "--timeout=60"]
        assert subprocess.run(coordinator, capture_output=True, **options).returncode == 0
        assert shell.wait(50) == 0


@pytest.mark.parametrize(("platform", "fits"), [("darwin", True), ("linux", False)])
def test_only_linux_counts_threads_against_the_limit_of_processes(
    graph, monkeypatch, platform, fits
):
    job = Job(read(graph).graph, Options())
    monkeypatch.setattr(capacity, "raise_soft_limit", lambda kind, wanted: 8)
    monkeypatch.setattr(sys, "platform", platform)
    refusal = pytest.raises(matchcover.InputError, match="ulimit -u")
    with contextlib.nullcontext() if fits else refusal:
        capacity.check_capacity(job)
