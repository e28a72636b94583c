"""What commit 092e7a2 wrote still opens, and its seeds keep their answers."""

import json
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

import matchcover

RELEASE = Path(__file__).with_name("092e7a2")
OFF = json.loads((RELEASE / "off.json").read_text())


@pytest.mark.parametrize("graph", ["graph.json", "graph.packed"])
@pytest.mark.parametrize("name", ["quick", "deep", "kvy", "matching"])
def test_its_results_verify(graph, name):
    assert matchcover.verify(RELEASE / graph, RELEASE / f"result-{name}.json")


def test_its_packed_graph_is_read_whole():
    packed, plain = (
        matchcover.read_graph(RELEASE / f"graph.{kind}") for kind in ("packed", "json")
    )
    assert list(packed) == list(plain) and nx.utils.edges_equal(packed.edges, plain.edges)
    assert dict(packed.nodes("weight")) == dict(plain.nodes("weight"))


@pytest.mark.parametrize("run", OFF, ids=lambda run: f"{run['algorithm']}-{run['seed']}")
def test_a_seed_keeps_its_unrefined_answer(run):
    choices = {"algorithm": run["algorithm"], "seed": run["seed"], "refine": "off"}
    solution = matchcover.solve(RELEASE / "graph.json", on="simulator", **choices)
    assert sorted(solution.cover) == run["cover"]
    assert solution.lower_bound == Fraction(run["lower_bound"])


def test_quick_is_what_its_nodes_compute():
    """A run with nodes of that release falls back to it, so the two must agree."""
    then = json.loads((RELEASE / "result-quick.json").read_text())
    now = matchcover.solve(RELEASE / "graph.json", seed=7, refine="quick", on="simulator")
    assert now.cover == set(then["cover"])
