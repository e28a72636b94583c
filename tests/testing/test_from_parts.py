"""A cluster that is given a split graph."""

import networkx as nx
import pytest

from matchcover import InputError, solve
from matchcover.base.progress import Progress
from matchcover.graphs.paths import split_paths
from matchcover.graphs.read_options import ReadOptions
from matchcover.testing import COORDINATOR

pytest.importorskip("pyarrow")


@pytest.fixture
def split(graph, tmp_path):
    def make(name="parts", keep_neighbours=False):
        nx.write_graphml(graph, file := tmp_path / "ring.graphml")
        split_paths([str(file)], ReadOptions(), tmp_path / name, 3, Progress(), keep_neighbours)
        return tmp_path / name

    return make


@pytest.mark.parametrize("keep_neighbours", [False, True])
def test_workers_run_from_the_parts_through_kills(
    matchcover_cluster, graph, split, keep_neighbours
):
    if keep_neighbours:
        pytest.importorskip("pymetis")
    options = {"seed": 7, "require": ["b"]}
    parts = split(keep_neighbours=keep_neighbours)
    cluster = matchcover_cluster(parts, workers=2, from_parts=True, **options)
    cluster.start(hold={1: 3})
    cluster.wait_for(1, 3)
    cluster.restart(COORDINATOR)
    cluster.restart(1)
    found = cluster.check()
    assert found.checked_by == "workers" and found.stats["replayed_rounds"] > 0
    assert found.cover == solve(graph, on="simulator", **options).cover


def test_the_parts_may_lie_where_their_copy_would_go(matchcover_cluster, split, tmp_path):
    cluster = matchcover_cluster(split("graph"), workers=3, folder=tmp_path, from_parts=True)
    cluster.start()
    assert cluster.check().checked_by == "workers"


def test_unless_asked_it_gives_what_solve_does(matchcover_cluster, split):
    cluster = matchcover_cluster(parts := split(), workers=2, seed=7)
    cluster.start()
    assert cluster.check() == solve(parts, workers=2, seed=7, on="simulator")


def test_it_needs_parts_and_no_more_workers_than_those(matchcover_cluster, graph, split):
    parts = split()
    for G, workers, need in (
        (graph, 2, "the folder"),
        (parts, None, "work"),
        (parts, 4, ".* 3 of"),
    ):
        with pytest.raises(InputError, match=f"from_parts needs {need}"):
            matchcover_cluster(G, workers=workers, from_parts=True)
