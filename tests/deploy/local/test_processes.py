"""The local launcher, on real processes and sockets."""

import json
import re
import resource
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from os import environ, sched_yield

import psutil
import pytest
import zmq
from small_graphs import answer, awkward, solved, sparse
from support import COMMAND, cli, run_json

from matchcover.deploy.local.supervisor import MAX_RESTARTS
from matchcover.nodes import messages


@pytest.fixture
def ring(tmp_path):
    path = tmp_path / "ring.txt"
    path.write_text("a b\nb c\nc d\nd e\ne a\n")
    return path


class Held:
    """A run whose nodes all stop themselves at one moment."""

    def __init__(self, launcher):
        self.launcher, self.nodes, self.family = launcher, {}, []

    def await_breaks(self, count):
        """Returns the vertex of the last."""
        lines = (re.match(r"vertex '(.*)': break", line) for line in self.launcher.stderr)
        names = [next(match for match in lines if match)[1] for _ in range(count)]
        supervisor = psutil.Process(self.launcher.pid).children()[0]
        self.nodes = sorted(supervisor.children(), key=lambda node: (node.create_time(), node.pid))
        self.family += [supervisor, *self.nodes]
        for node in self.nodes:
            _await_stop(node)
        return names[-1]

    def end(self):
        output, errors = self.launcher.communicate(timeout=100)
        return self.launcher.returncode, output, errors

    def survivors(self):
        return list(filter(_runs_on, self.family))


def _await_stop(node):
    """It stops itself just after it has said so."""
    while node.status() != psutil.STATUS_STOPPED:
        sched_yield()


def _runs_on(process):
    """An orphan may never be reaped, so a zombie counts as gone."""
    with suppress(psutil.NoSuchProcess):
        for _ in range(300):
            if process.status() == psutil.STATUS_ZOMBIE:
                return False
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1)
        return True
    return False


@contextmanager
def held(graph, *flags, at="1", **options):
    command = [*COMMAND, "run", graph, "--seed=1", "--weight-rule=mod200", "--json", *flags]
    pipe, options["env"] = subprocess.PIPE, environ | {"MATCHCOVER_BREAK": at}
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True, **options) as process:
        run = Held(process)
        try:
            run.await_breaks(5)
            yield run
        finally:
            process.kill()
            for each in run.family:
                with suppress(psutil.NoSuchProcess):
                    each.kill()


def undisturbed(graph):
    return run_json(graph, "--seed=1", "--weight-rule=mod200", "--on=simulator")["cover"]


@pytest.mark.parametrize("seed", range(4))
def test_processes_give_the_simulators_answer_with_a_pid_for_each_vertex(seed):
    graph = awkward(seed, most_vertices=12, least_vertices=6)
    real, simulated = solved(graph, "processes", seed=seed), solved(graph, seed=seed)
    assert answer(real) == answer(simulated)
    assert real.stats["processes"] == graph.vertex_count
    assert real.stats["messages"] == simulated.stats["messages"]


def test_the_public_example_runs_on_132_processes(graphs_dir, tmp_path):
    graph, path = graphs_dir / "example_weighted.graph", tmp_path / "result.json"
    assert run_json(graph, "--output", path)["stats"]["processes"] == 132
    assert cli("verify", graph, path).returncode == 0


def test_two_runs_at_once_leave_each_other_alone():
    graph = sparse(1, 12, 30)
    with ThreadPoolExecutor() as pool:
        results = pool.map(lambda seed: solved(graph, "processes", seed=seed), [1, 2])
        assert list(map(answer, results)) == [answer(solved(graph, seed=seed)) for seed in (1, 2)]


def test_another_local_process_is_kept_out(ring):
    with held(ring) as run, zmq.Context() as context, context.socket(zmq.DEALER) as stranger:
        sockets = psutil.Process(run.launcher.pid).net_connections()
        (address,) = {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}
        assert address.ip == "127.0.0.1"
        stranger.set(zmq.LINGER, 0)
        stranger.set(zmq.RCVTIMEO, 60_000)
        stranger.connect(f"tcp://{address.ip}:{address.port}")
        assert stranger.recv() == b""
        sender = messages.Sender(b"n" * 16, b"p" * 16)
        status = messages.Status(sender, "stranger", 0, 0, 0, None, None, b"", 0, False, [], "")
        stranger.send(messages.encode(status))
        assert messages.decode(stranger.recv()) == messages.Refusal("the join token is wrong")
        for node in run.nodes:
            node.resume()
        code, output, _ = run.end()
    assert (code, json.loads(output)["cover"]) == (0, undisturbed(ring))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_node_outlives_the_launcher(ring, stop):
    with held(ring) as run:
        run.launcher.send_signal(stop)
        if stop != signal.SIGKILL:  # The first only asks the nodes to wind up.
            assert any("winding up" in line for line in run.launcher.stderr)
            run.launcher.send_signal(stop)
        code, output, errors = run.end()
        assert (code, output) == (-stop if stop == signal.SIGKILL else 130, "")
        assert "Traceback" not in errors
        assert run.survivors() == []


def test_the_run_ends_if_the_nodes_parent_dies(ring):
    with held(ring) as run:
        run.family[0].kill()
        code, _, errors = run.end()
        assert code == 1 and "the process that started the nodes has died" in errors
        assert run.survivors() == []


def test_a_timeout_names_a_vertex_and_spares_the_old_output(ring, tmp_path):
    (path := tmp_path / "result.json").write_text("precious")
    flags = ["--timeout=3", "--patience=600", "--output", path]
    done = cli("run", ring, *flags, env={"MATCHCOVER_BREAK": "1"})
    assert done.returncode == 1
    assert re.search(r"error: timed out after 3 s: .* vertex '[a-e]'", done.stderr)
    assert path.read_text() == "precious"


@pytest.mark.parametrize("kills", [1, MAX_RESTARTS + 1])
def test_a_killed_node_is_restarted_a_bounded_number_of_times(ring, kills):
    with held(ring, "--patience=600") as run:
        victim, others = run.nodes[0], run.nodes[1:]
        for restarts in range(kills):
            victim.kill()
            if restarts < MAX_RESTARTS:
                name = run.await_breaks(1)
                (victim,) = set(run.nodes) - set(others)
        for node in others + [victim] * (kills <= MAX_RESTARTS):
            node.resume()
        code, output, _ = run.end()
    result = json.loads(output)
    if kills <= MAX_RESTARTS:
        assert (code, result["cover"], result["stats"]["restarts"]) == (0, undisturbed(ring), 1)
    else:
        assert (code, result["status"], result["lost"]) == (3, "degraded", [name])


def star(tmp_path, leaves):
    path = tmp_path / "star.txt"
    path.write_text("".join(f"hub {leaf}\n" for leaf in range(leaves)))
    return path


def limited(kind, soft, hard=None):
    return lambda: resource.setrlimit(kind, (soft, hard or resource.getrlimit(kind)[1]))


@pytest.mark.xdist_group("crowd")
def test_a_star_of_1500_leaves_runs_under_a_soft_limit_of_1024_files(tmp_path):
    limit = limited(resource.RLIMIT_NOFILE, 1024)
    done = cli(
        "run", star(tmp_path, 1500), "--per-vertex", "--refine=off", "--json", preexec_fn=limit
    )
    if done.returncode == 2 and "Raise that limit" in done.stderr:
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert "hub" in result["cover"] and result["stats"]["processes"] == 1501


@pytest.mark.parametrize(
    ("kind", "name"), [(resource.RLIMIT_NOFILE, "ulimit -n"), (resource.RLIMIT_NPROC, "ulimit -u")]
)
def test_a_graph_past_a_hard_limit_is_refused_with_that_limit(tmp_path, kind, name):
    done = cli("run", star(tmp_path, 400), preexec_fn=limited(kind, 256, 256))
    assert done.returncode == 2
    assert name in done.stderr and "--workers" in done.stderr


def test_a_node_imports_nothing_heavy():
    script = "import sys, matchcover.deploy.local.supervisor; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-P", "-c", script], text=True).split()
    heavy = {"networkx", "numpy", "llvmlite", "typer", "rich", "docker", "asyncio"}
    assert "zmq" in modules and heavy.isdisjoint(modules)
    assert "matchcover.coordinator" not in modules


def test_nodes_have_the_limit_that_was_raised_after_their_parent_started(ring):
    limit = limited(resource.RLIMIT_NOFILE, 100)
    with held(ring, preexec_fn=limit) as run:
        raised = psutil.Process(run.launcher.pid).rlimit(resource.RLIMIT_NOFILE)
        assert raised[0] > 100 and run.family[0].rlimit(resource.RLIMIT_NOFILE) == raised
