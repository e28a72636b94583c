"""`--on slurm`, under a real slurmctld and slurmd."""

import json
import re
import shutil

import pytest
from docker_support import ROOT, wait_until
from slurm_support import GRAPH, Batch, install, started_slurm
from support import cli

import matchcover

pytestmark = pytest.mark.xdist_group("slurm")
# srun, whose words are what it says of deaths for want of memory: just a step's first.
OUT_OF_MEMORY = """#!/bin/sh
{srun} "$@" 2>&1 | sed -u -e '0,/: Killed$/ s//: Out Of Memory/' -e '/: Killed$/ d'
"""
# A command of Slurm's, when the controller is too busy for its first two calls.
BUSY = """#!/bin/sh
echo >>$0.calls
[ $(wc -l <$0.calls) -gt 2 ] && exec {real} "$@"
echo "{name}: error: Socket timed out on send/recv operation" >&2
exit 1
"""


@pytest.fixture(scope="module")
def slurm():
    with started_slurm() as started:
        yield started


def test_two_jobs_at_once_share_a_host(slurm, tmp_path):
    plugin = ROOT / "examples/handshake.py"
    one_host = "--nodelist=host1", "--nodes=1"
    first = Batch(
        slurm, tmp_path / "first", "--report=run.html", sbatch=["-n3", *one_host], breaks="2"
    )
    second = Batch(
        slurm,
        tmp_path / "second",
        *("--workers=3", f"--algorithm={plugin}", "--refine=exact"),
        sbatch=["--ntasks=1", "--export=NONE", *one_host],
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


def test_every_death_for_want_of_memory_is_noticed(slurm, tmp_path):
    first = install(tmp_path, "srun", OUT_OF_MEMORY.format(srun=shutil.which("srun")))
    job = Batch(slurm, tmp_path, "--patience=30", breaks="3", first=first)
    one, two, other = job.await_stopped(3)
    other.resume()
    one.kill()
    wait_until(lambda: job.said(r"restarting block \d on host1: Out Of Memory\n"))
    two.kill()
    assert job.assert_same_as_simulator()["stats"]["restarts"] == 2
    assert job.said(r"restarting block \d on host1: Out Of Memory, it seems")


def test_a_busy_controller_is_asked_again(slurm, tmp_path):
    for name in ("srun", "squeue"):
        first = install(tmp_path, name, BUSY.format(name=name, real=shutil.which(name)))
    job = Batch(slurm, tmp_path, sbatch=["--ntasks=2", "--time=10"], first=first)
    job.assert_same_as_simulator()
    assert job.said(r"to be wound up in 5\d\d s") and job.said("Socket timed out")


def test_a_heterogeneous_job_uses_every_component(slurm, tmp_path):
    components = ["--ntasks=1", "--time=20", ":", "--ntasks=4", "--nodes=2", "--time=10"]
    job = Batch(slurm, tmp_path, sbatch=components, breaks="3")
    hosts = [task.environ()["SLURMD_NODENAME"] for task in job.await_stopped(5)]
    assert len(set(hosts)) == 3
    assert job.assert_same_as_simulator()["stats"]["processes"] == 5
    assert job.said(r"5 tasks in Slurm job \d+, to be wound up in 5\d\d s")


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
    flags = "--refine=deep", "--effort=1000"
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
