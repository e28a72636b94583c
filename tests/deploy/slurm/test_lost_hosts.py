"""Hosts fail under `--on slurm`. This Slurm has IPv6 alone."""

import contextlib
import os
import shutil

import psutil
import pytest
from docker_support import wait_until
from slurm_support import Batch, install, started_slurm

pytestmark = pytest.mark.xdist_group("slurm")
EVERY_HOST = "--ntasks=3", "--nodes=3", "--no-kill"
IN_A_COMPONENT = "--no-kill", "--no-requeue"
ONE_HOST = "--ntasks=1", *IN_A_COMPONENT
TWO_HOSTS = "--ntasks=2", "--nodes=2", *IN_A_COMPONENT
USUAL = "--patience=30"
# srun, if Slurm sets host3 down between a task's death there and its restart, and says nothing.
TOO_LATE = """#!/bin/sh
case $* in *--nodelist=host3*) scontrol update nodename=host3 state=down reason=test ;; esac
{srun} "$@" 2>&1 | grep --line-buffered -v 'Node failure'
"""


@pytest.fixture(scope="module")
def shared_slurm():
    with started_slurm("--ipv6") as started:
        assert "inet " not in started.call("ip", "address", "show", "lan")
        yield started


@pytest.fixture
def slurm(shared_slurm):
    shared_slurm.cancel_all()
    shared_slurm.restore()
    return shared_slurm


def task_on(job, host):
    (task,) = (task for task in job.stopped() if task.environ()["SLURMD_NODENAME"] == host)
    return task


@pytest.mark.parametrize(
    "sbatch", [EVERY_HOST, (*TWO_HOSTS, ":", *ONE_HOST)], ids=["one component", "a whole component"]
)
def test_the_task_of_a_host_that_is_set_down_moves(slurm, tmp_path, sbatch):
    job = Batch(slurm, tmp_path, sbatch=sbatch, breaks="3")
    job.await_stopped(3)
    old = task_on(job, "host3")
    slurm.set_down("host3")
    wait_until(lambda: job.said(r"restarting block 2 on host[12]: "))
    with contextlib.suppress(psutil.NoSuchProcess):  # Slurm ends it only in some cases.
        old.kill()
    assert job.assert_same_as_simulator()["stats"]["restarts"] == 1
    assert not job.said("warning")


def test_a_component_that_slurm_would_requeue_alone_is_warned_of(slurm, tmp_path):
    job = Batch(slurm, tmp_path, sbatch=["--nodes=2", "--no-kill", ":", "--nodes=1", "--no-kill"])
    job.assert_same_as_simulator()
    assert job.said(rf"warning: .* requeue {job.id}\+1 apart .*--no-requeue")


def test_the_other_components_end_when_the_first_is_lost_whole(slurm, tmp_path):
    job = Batch(slurm, tmp_path, USUAL, sbatch=[*ONE_HOST, ":", *TWO_HOSTS], breaks="3")
    job.await_stopped(3)
    slurm.harm("lose", "host1")
    slurm.set_down("host1")
    assert job.finish() == "NODE_FAIL" and not job.result.exists()
    assert job.said("error: the coordinator was lost with host1, so the job is cancelled")


def test_a_task_that_cannot_be_restarted_on_its_own_host_moves(slurm, tmp_path):
    first = install(tmp_path, "srun", TOO_LATE.format(srun=shutil.which("srun")))
    job = Batch(slurm, tmp_path, sbatch=EVERY_HOST, breaks="3", first=first)
    job.await_stopped(3)
    task_on(job, "host3").kill()
    assert job.assert_same_as_simulator()["stats"]["restarts"] == 1
    assert job.said("block 2 on host3: Killed\n(.*\n)*restarting block 2 on host[12]: srun ended")


def test_a_host_that_dies_before_the_run_begins(slurm, tmp_path):
    os.mkfifo(gate := tmp_path / "gate")
    job = Batch(slurm, tmp_path, sbatch=EVERY_HOST, first="read _ <gate;")
    with gate.open("w"):
        slurm.harm("lose", "host3")
    wait_until(lambda: job.said("on 3 tasks") or not job.is_queued())
    slurm.set_down("host3")
    job.assert_same_as_simulator()


def test_a_dead_host_is_left_before_slurm_notices(slurm, tmp_path):
    job = Batch(slurm, tmp_path, USUAL, sbatch=EVERY_HOST, breaks="3")
    job.await_stopped(3)
    slurm.harm("lose", "host2")
    job.wake_until(lambda: job.said("on 3 tasks") or not job.is_queued())
    assert job.said("restarting block 1 on host[13]: host2 has been silent for 10 s")
    slurm.set_down("host2")  # Until then Slurm waits for it to confirm the job's end.
    job.assert_same_as_simulator()


def test_a_workers_host_and_then_the_coordinators(slurm, tmp_path):
    again = Batch(slurm, tmp_path / "again", USUAL, sbatch=EVERY_HOST, breaks="3")
    ended = Batch(
        slurm, tmp_path / "ended", USUAL, sbatch=[*EVERY_HOST, "--no-requeue"], breaks="3"
    )
    for job in (again, ended):
        job.await_stopped(3)
    slurm.harm("lose", "host2")
    wait_until(lambda: len(again.stopped()) == len(ended.stopped()) == 2)
    again.wake(), ended.wake()
    slurm.set_down("host2")
    for job in (again, ended):
        wait_until(lambda job=job: job.said("restarting block 1 .*: Slurm has lost host2"))
        job.await_stopped(1)
    slurm.harm("lose", "host1")
    slurm.set_down("host1")
    assert ended.finish() == "CANCELLED" and not ended.result.exists()
    assert ended.said("error: the coordinator was lost with host1, so the job is cancelled")
    again.wake_until(lambda: slurm.call("squeue", "-h", f"-j{again.id}", "-o%T") == "PENDING")
    assert again.processes() == []
    slurm.restore()
    slurm.call("scontrol", "update", f"jobid={again.id}", "starttime=now")
    again.assert_same_as_simulator()
    assert again.said("Slurm has requeued this job")


def test_a_host_that_is_cut_off_comes_back_before_its_successor_is_at_work(slurm, tmp_path):
    job = Batch(slurm, tmp_path, USUAL, sbatch=EVERY_HOST, breaks="3")
    job.await_stopped(3)
    slurm.harm("cut", "host3")
    job.wake_until(lambda: job.said("restarting block 2 .*host3 has been silent"))
    slurm.harm("mend", "host3")
    job.assert_same_as_simulator()
    assert not job.said("refused")
