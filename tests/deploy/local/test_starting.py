"""What a run starts ahead of time, and what it never loads. These stand in for timing it."""

import os
import subprocess
import sys

import psutil
import pytest

from matchcover.deploy.local import starting

# Prints the command of each child, and whether typer had been loaded by then.
WATCHED = """
import os, sys
os.sched_getaffinity = lambda pid: {0, 1}
def watch(event, arguments):
    if event == "subprocess.Popen":
        print("started", "typer" in sys.modules, arguments[1][-1])
sys.addaudithook(watch)
from matchcover.cli import main
main()
"""
SUPERVISOR = "matchcover.deploy.local.supervisor"


def children_of(*words):
    command = [sys.executable, "-P", "-c", WATCHED, *map(str, words)]
    lines = subprocess.check_output(command, text=True).splitlines()
    return [line.split()[1:] for line in lines if line.startswith("started")]


def test_the_one_supervisor_starts_before_typer_loads():
    assert children_of("run", "--quiet") == [["False", SUPERVISOR]]


@pytest.mark.parametrize("place", [["--on", "simulator"], ["--on=simulator"]])
def test_none_starts_for_another_place(place):
    assert children_of("run", "--quiet", *place) == []


def test_a_supervisor_that_loads_llvm_in_vain_is_replaced(tmp_path):
    pytest.importorskip("llvmlite")
    (path := tmp_path / "edge.txt").write_text("a b\n" * 10_000)
    assert children_of("run", path, "--quiet") == [["False", "--compile"], ["True", SUPERVISOR]]
    assert children_of("run", path, "--quiet", "--workers=2") == [["False", "--compile"]]


def test_a_large_split_graph_needs_no_second_supervisor(tmp_path):
    pytest.importorskip("llvmlite")
    pytest.importorskip("pyarrow")
    (path := tmp_path / "path.txt").write_text("".join(f"{v} {v + 1}\n" for v in range(70_000)))
    children_of("split", path, "--parts=4", "--output", parts := tmp_path / "parts")
    assert children_of("run", parts, "--quiet", "--refine=off") == [["False", "--compile"]]


def test_one_that_gets_no_orders_is_gone_afterwards(monkeypatch):
    monkeypatch.setattr(starting, "usable_cores", lambda: 2)
    before = set(psutil.Process().children())
    with starting.prestart("processes", ["no such file", "\0"]):
        (child,) = set(psutil.Process().children()) - before
    assert not child.is_running()


def test_a_lone_core_is_not_shared_with_a_guess(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0}, raising=False)
    with starting.prestart("processes", []) as started:
        assert started is None
