"""`--on slurm`, under a real slurmctld and slurmd."""

import contextlib
import json
import re
import shlex
import subprocess
from pathlib import Path

import psutil
import pytest
from docker_support import ROOT, checked, wait_until
from support import COMMAND, cli

import matchcover
from matchcover.deploy.slurm import allocation
from matchcover.jobs.options import Options

pytestmark = pytest.mark.xdist_group("slurm")
GRAPH = ROOT / "matchcover/example.json"


class Slurm:
    def __init__(self, script, configuration):
        (self.init,) = psutil.Process(script.pid).children()[0].children()
        self.command_prefix = ["nsenter", f"--target={self.init.pid}", "--net", "--uts"]
        self.command_prefix += ["env", f"SLURM_CONF={configuration}"]

    def call(self, *command):
        return subprocess.check_output([*self.command_prefix, *command], text=True).strip()


class Batch:
    """A batch job that runs matchcover. Its nodes stop themselves at the events in `breaks`."""

    def __init__(
        self, slurm, folder, *flags, sbatch=("--ntasks=3",), breaks="", first="", graph=GRAPH
    ):
        folder.mkdir(exist_ok=True)
        self.slurm, self.result, self.log = slurm, folder / "result.json", folder / "log"
        command = [*COMMAND, "run", graph, "--on=slurm", "--seed=7", f"--output={self.result}"]
        script = f"{first} MATCHCOVER_BREAK={breaks} {shlex.join(map(str, [*command, *flags]))}"
        options = [f"--chdir={folder}", "--output=log", f"--wrap={script}", *sbatch]
        self.id = slurm.call("sbatch", "--parsable", *options)

    def processes(self, word=""):
        found = []
        for process in self.slurm.init.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                is_ours = process.environ().get("SLURM_JOB_ID") == self.id
                if is_ours and process.name().startswith(word):
                    found.append(process)
        return found

    def stopped(self):
        found = []
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                found += [process] * (process.status() == psutil.STATUS_STOPPED)
        return found

    def await_stopped(self, count):
        def all_of_them():
            assert self.is_queued(), self.log.read_text()
            return len(stopped := self.stopped()) == count and stopped

        return wait_until(all_of_them)

    def is_queued(self):
        return self.id in self.slurm.call("squeue", "--noheader", "--format=%A").split()

    def finish(self, wake=True):
        """Returns Slurm's verdict, once nothing of the job is left."""

        def ended():
            for process in self.stopped() * wake:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.resume()
            return not self.is_queued()

        wait_until(ended)
        assert self.processes() == []
        record = self.slurm.call("scontrol", "show", "job", self.id)
        return re.search(r"JobState=(\w+)", record)[1]

    def assert_same_as_simulator(self, workers=1, **options):
        assert self.finish() == "COMPLETED", self.log.read_text()
        matchcover.verify(GRAPH, self.result)
        result = json.loads(self.result.read_text())
        expected = matchcover.solve(GRAPH, on="simulator", seed=7, workers=workers, **options)
        assert (result["status"], set(result["cover"])) == ("complete", expected.cover)
        return result


@pytest.fixture(scope="module")
def slurm():
    command = [checked("slurm-cluster"), "sh", "-c", "echo $SLURM_CONF; read _"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as script:
        configuration = script.stdout.readline().strip()
        assert configuration, "Slurm did not start"
        yield (started := Slurm(script, configuration))
        daemons = started.init.children(recursive=True)
    assert not any(daemon.is_running() for daemon in daemons)
    assert not Path(configuration).parent.exists()


def test_two_jobs_at_once_share_a_host(slurm, tmp_path):
    plugin = ROOT / "examples/handshake.py"
    first = Batch(slurm, tmp_path / "first", "--report=run.html", breaks="2")
    second = Batch(
        slurm,
        tmp_path / "second",
        *("--workers=3", f"--algorithm={plugin}", "--refine=exact"),
        sbatch=["--ntasks=2", "--export=NONE"],
        breaks="started",
    )
    ranks = [task.environ()["SLURM_PROCID"] for task in first.await_stopped(3)]
    second.await_stopped(3)
    assert sorted(ranks) == ["0", "1", "2"]
    assert first.assert_same_as_simulator()["stats"]["processes"] == 3
    assert "on 3 tasks" in first.log.read_text()
    assert (tmp_path / "first/run.html").exists()
    proven = second.assert_same_as_simulator(algorithm=plugin, refine="exact", workers=3)
    assert proven["certificate"]["bound"] == proven["weight"]


@pytest.mark.parametrize("parts", [2, 5])
def test_a_split_graph_takes_as_many_tasks_as_it_can(slurm, tmp_path, parts):
    folder = tmp_path / "parts"
    assert cli("split", GRAPH, f"--parts={parts}", f"--output={folder}").returncode == 0
    job = Batch(slurm, tmp_path / "elsewhere", graph=folder, breaks="started")
    for task in job.await_stopped(min(parts, 3)):
        assert f"--allow={folder}" in task.cmdline()
    job.assert_same_as_simulator()


def test_killed_tasks_are_restarted(slurm, tmp_path):
    job = Batch(slurm, tmp_path, breaks="3")
    for task in job.await_stopped(3)[:2]:
        task.kill()
    assert job.assert_same_as_simulator()["stats"]["restarts"] == 2
    assert re.search(r"restarting block \d.*: Killed", job.log.read_text())


def test_a_cancelled_step_is_restarted(slurm, tmp_path):
    job = Batch(slurm, tmp_path, breaks="3")
    job.await_stopped(3)
    slurm.call("scancel", "--signal=KILL", f"{job.id}.0")
    assert job.assert_same_as_simulator()["stats"]["restarts"] == 3


def test_scancel_leaves_nothing_but_the_best_so_far(slurm, tmp_path):
    job = Batch(slurm, tmp_path, "--refine=deep", "--effort=1000", breaks="3", first="exec env")
    job.await_stopped(3)
    slurm.call("scancel", job.id)
    assert job.finish(wake=False) == "CANCELLED"
    assert {path.name for path in tmp_path.iterdir()} == {"log", "result.json"}
    matchcover.verify(GRAPH, job.result)
    assert "Traceback" not in job.log.read_text()


@pytest.mark.parametrize("whom", ["--batch", "--full"])
def test_sigterm_winds_the_run_up(slurm, tmp_path, whom):
    job = Batch(slurm, tmp_path, "--refine=deep", "--effort=1000", breaks="3", first="exec env")
    job.await_stopped(3)
    slurm.call("scancel", whom, "--signal=TERM", job.id)
    wait_until(lambda: "winding up" in job.log.read_text())
    job.finish()
    assert json.loads(job.result.read_text())["stopped_at"], job.log.read_text()
    assert "restarting" not in job.log.read_text()
    matchcover.verify(GRAPH, job.result)


def test_the_tasks_leave_with_a_launcher_that_is_killed_outright(slurm, tmp_path):
    job = Batch(slurm, tmp_path, breaks="started", first="trap 'exec sleep 600' EXIT;")
    tasks = job.await_stopped(3)
    (launcher,) = set(job.processes("python")) - set(tasks)
    launcher.kill()
    for task in tasks:
        task.resume()
    wait_until(lambda: len(job.processes("sleep")) == len(job.processes()) == 1)
    slurm.call("scancel", job.id)


def test_it_winds_up_before_the_job_runs_out_of_time(slurm, tmp_path):
    flags = "--refine=deep", "--effort=1000", "--patience=120"
    job = Batch(slurm, tmp_path, *flags, sbatch=["--ntasks=2", "--time=1"], breaks="started")
    job.await_stopped(2)  # Held for most of their time, which spares the other tests' cores.
    wait_until(lambda: slurm.call("squeue", "-h", f"-j{job.id}", "-o%L") < "0:35")
    assert job.finish() == "COMPLETED", job.log.read_text()
    assert json.loads(job.result.read_text())["stopped_at"]
    matchcover.verify(GRAPH, job.result)


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ("SLURM_JOB_ID=9999", "srun ended with exit code 1; it last said: srun: .*9999"),
        ("SLURM_TASK_PROLOG=$PWD/prolog", "block 0 failed 4 times: .*No module named"),
    ],
    ids=["no such job", "a broken host"],
)
def test_tasks_that_cannot_start_end_the_run_with_the_cause(slurm, tmp_path, first, cause):
    (tmp_path / "prolog").write_text("#!/bin/sh\necho export PYTHONPATH=$PWD\n")
    (tmp_path / "zmq.py").write_text("import libzmq")
    (tmp_path / "prolog").chmod(0o755)
    job = Batch(slurm, tmp_path, sbatch=["--ntasks=1"], first=first)
    assert job.finish() == "FAILED"
    assert re.search(f"error: {cause}", job.log.read_text()), job.log.read_text()


def test_outside_an_allocation_it_says_how_to_get_one():
    done = cli("run", "--on=slurm", env={"SLURM_JOB_ID": ""})
    assert done.returncode == 2 and "salloc" in done.stderr


@pytest.mark.parametrize(
    ("listing", "own_limit", "limit"),
    [
        ("7 7 1:00", None, 30),
        ("7 7 10:00", 100, 100),
        ("7 7 10:00", 9000, 540),
        ("7_1 8 0:10\n7_2 7 1-02:00:00", None, 93_000),
        ("7 7 UNLIMITED", None, None),
    ],
)
def test_the_allocation_settles_workers_and_time(tmp_path, monkeypatch, listing, own_limit, limit):
    for tool in ("srun", "squeue"):
        (tmp_path / tool).write_text(f"#!/bin/sh\necho '{listing}'\n")
        (tmp_path / tool).chmod(0o755)
    settings = {"PATH": tmp_path, "SLURM_JOB_ID": 7, "SLURM_TASKS_PER_NODE": "4(x3),2"}
    for name, value in (settings | {"SLURM_NTASKS": "", "SLURM_PROCID": 0}).items():
        monkeypatch.setenv(name, str(value))
    options = allocation.adapt_options(Options(time_limit_seconds=own_limit))
    assert options.workers == 14
    assert options.time_limit_seconds == pytest.approx(limit, abs=10)
    assert allocation.adapt_options(Options(per_vertex=True)).workers is None
