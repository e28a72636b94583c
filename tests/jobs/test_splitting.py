"""A plain run on a large file goes through temporary parts, and gives the same result."""

import json
import os
import random
import subprocess
import sys

import networkx as nx
import pytest
from support import cli

pytest.importorskip("pyarrow")
AS_IF_LARGE = """
from matchcover.cli import main
from matchcover.jobs import splitting
splitting.SIZE_WORTH_SPLITTING = 0
{}
main()
"""
FULL_DISK = """
from matchcover.graphs.split import writing
def add(*_):
    raise OSError(28, "No space left on device")
writing._write_part = add
"""
RUN = ["run", "graph.txt", "--weight-rule=mod200", "--seed=3", "--workers=2"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "graph.txt").write_text("".join(f"{v} {v + 1}\n{v} {v + 2}\n" for v in range(200)))
    return tmp_path


def run_as_if_large(folder, *flags, fault=""):
    """Its standard error, and whether it began to write parts."""
    (scratch := folder / "scratch").mkdir()
    done = subprocess.run(
        [sys.executable, "-c", AS_IF_LARGE.format(fault), *RUN, "--output=large.json", *flags],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(scratch), "MATCHCOVER_EVENTS": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert list(scratch.iterdir()) == []
    return done.stderr, "writing part 1" in done.stderr


def assert_as_usual(folder, checked_by):
    assert cli(*RUN, "--output=usual.json", cwd=folder).returncode == 0
    large, usual = (json.loads((folder / f"{n}.json").read_text()) for n in ("large", "usual"))
    assert large | {"stats": None} == usual | {"stats": None, "checked_by": checked_by}


def test_the_result_is_the_same_and_no_part_is_left(folder):
    told, was_split = run_as_if_large(folder, "--output=result.parts", "--output=cover.csv")
    assert was_split
    assert "stays in memory" not in told
    assert_as_usual(folder, "workers")
    manifest = json.loads((folder / "result.parts/manifest.json").read_text())
    assert len(manifest["shares"]) == 16
    for result in ("large.json", "result.parts"):
        assert cli("verify", "graph.txt", result, RUN[2], cwd=folder).returncode == 0


def test_a_full_disk_costs_only_a_warning(folder):
    told, _ = run_as_if_large(folder, fault=FULL_DISK)
    assert "warning: the graph stays in memory" in told
    assert "No space left on device" in told
    assert_as_usual(folder, "coordinator")


@pytest.mark.parametrize("flag", ["--algorithm=matching", "--by-name", "--report=run.html"])
def test_an_option_that_needs_the_whole_graph_keeps_it(folder, flag):
    assert not run_as_if_large(folder, flag)[1]


def test_a_graph_that_has_a_better_order_than_its_file_keeps_that(folder):
    edges = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20)).edges)
    random.Random(1).shuffle(edges)
    (folder / "graph.txt").write_text("".join(f"{v} {u}\n" for v, u in edges))
    assert not run_as_if_large(folder)[1]
