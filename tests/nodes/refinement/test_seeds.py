"""Seeds keep their answers. Each digest is of commit 987b943's cover, duals and cliques."""

import hashlib

import networkx as nx
import pytest
from small_graphs import sparse

import matchcover
from matchcover.nodes import model
from matchcover.nodes.refinement.best import epochs

PLACEMENT = [v for v in range(200) if v % 3]


def digest(**options):
    graph, G = sparse(1, 200, 800, heaviest=3), nx.Graph()
    G.add_nodes_from((v, {"weight": weight}) for v, weight in enumerate(graph.weights))
    G.add_edges_from(graph.edges())
    found = matchcover.solve(G, seed=1, on="simulator", **options)
    cliques = [(sorted(c), str(y)) for c, y in (found.proof.cliques if found.proof else ())]
    answer = sorted(found.cover), sorted((e, str(y)) for e, y in found.duals.items()), cliques
    return hashlib.sha256(repr(answer).encode()).hexdigest()[:8]


@pytest.mark.parametrize(
    ("refine", "plain", "placed"),
    [
        ("off", "555d1269", "1040437d"),
        ("quick", "3c5d8f73", "9b605643"),
        ("auto", "7fd803bb", "70c78b89"),
        ("deep", "66637610", "dc63fbce"),
    ],
)
def test_each_refinement(refine, plain, placed):
    options = {"refine": refine, "effort": 0.05, "workers": 2}
    assert (digest(**options), digest(start_from=PLACEMENT, **options)) == (plain, placed)


@pytest.mark.parametrize(
    ("way", "early", "placed"),
    [("pooled", "e5bf7556", "a3919e06"), ("tiled", "93926adc", "70c78b89")],
)
def test_best(way, early, placed, monkeypatch):
    monkeypatch.setattr(epochs, "_LONGEST_WAIT", 8_000_000)
    if way == "tiled":
        monkeypatch.setattr(model, "LARGEST_POOLED_SIZE", 0)
    options = {"refine": "best", "workers": 2}
    assert digest(stop_at="4:2", **options) == early
    assert digest(start_from=PLACEMENT, **options) == placed
