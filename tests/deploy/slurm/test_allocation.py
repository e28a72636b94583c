"""What is read from Slurm's variables and from squeue, with no Slurm."""

import pytest
from support import cli

from matchcover.cli.terminal import Terminal
from matchcover.deploy.slurm import allocation
from matchcover.deploy.slurm.lists import hosts_in
from matchcover.jobs.options import Options


@pytest.fixture
def adapted(tmp_path, monkeypatch):
    """Adapts options in a job of 14 tasks, where squeue is this script."""

    def adapt(script, **options):
        for tool in ("srun", "squeue"):
            (tmp_path / tool).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / tool).chmod(0o755)
        settings = {"PATH": tmp_path, "SLURM_JOB_ID": 7, "SLURM_TASKS_PER_NODE": "4(x3),2"}
        for name, value in (settings | {"SLURM_NTASKS": "", "SLURM_PROCID": 0}).items():
            monkeypatch.setenv(name, str(value))
        return allocation.adapt_options(Options(**options), Terminal(quiet=True))

    return adapt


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
def test_the_allocation_settles_workers_and_time(adapted, listing, own_limit, limit):
    options = adapted(f"echo '{listing}'", time_limit_seconds=own_limit)
    assert options.workers == 14
    assert options.time_limit_seconds == pytest.approx(limit, abs=10)
    assert adapted("", per_vertex=True).workers is None


def test_a_time_limit_that_cannot_be_read_is_warned_of(adapted, capsys):
    assert adapted("echo 'Access denied' >&2; exit 1").time_limit_seconds is None
    assert "time limit: Access denied. So the run may outlast the job" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "hosts"),
    [
        ("", ""),
        ("host2", "host2"),
        ("login,n[08-10,15]", "login n08 n09 n10 n15"),
        ("r[1-2]n[9-10].lan,gpu", "r1n9.lan r1n10.lan r2n9.lan r2n10.lan gpu"),
    ],
)
def test_lists_of_hosts(text, hosts):
    assert hosts_in(text) == hosts.split()
