"""The in-process functions, the networkx backend and `check` end with a short stage of `exact`."""

import json
import random
import subprocess
import sys

import networkx as nx
import pytest
from hard_graphs import as_networkx, knot, optimum_by_milp
from small_graphs import build, sparse

from matchcover import max_weight_independent_set, min_weighted_vertex_cover
from matchcover.cli import app

WAYS = {
    "function": lambda G: min_weighted_vertex_cover(G, "weight"),
    "backend": lambda G: nx.approximation.min_weighted_vertex_cover(
        G, "weight", backend="matchcover"
    ),
    "independent": lambda G: set(G) - max_weight_independent_set(G),
}
each_way = pytest.mark.parametrize("way", WAYS)


def small(seed):
    draw = random.Random(seed)
    G = nx.gnp_random_graph(max(draw.choices(range(1, 13), k=3)), draw.triangular(0, 1, 0.3), seed)
    heaviest = draw.choice([1, 3, 100, 10**20])
    nx.set_node_attributes(G, {v: draw.randint(1, heaviest) for v in G}, "weight")
    return G


def least_by_networkx(G):
    opposite = nx.complement(G)
    opposite.add_nodes_from(G.nodes(data=True))
    return weigh(G, G) - nx.max_weight_clique(opposite)[1]


def weigh(G, vertices):
    return sum(G.nodes[v]["weight"] for v in vertices)


def weight_of_cover(G, way):
    cover = WAYS[way](G)
    assert all(v in cover or u in cover for v, u in G.edges)
    return weigh(G, cover)


def checked(G, folder, capsys):
    """What `check` says of placing every vertex."""
    (folder / "graph.json").write_text(json.dumps(nx.node_link_data(G, edges="edges")))
    (folder / "all.json").write_text(json.dumps([str(v) for v in G]))
    words = ["check", str(folder / "graph.json"), str(folder / "all.json"), "--json", "--quiet"]
    assert not app(words, prog_name="matchcover", standalone_mode=False)
    return json.loads(capsys.readouterr().out)


def reducible():
    draw = random.Random(1)
    shapes = [
        nx.path_graph(601),
        nx.disjoint_union_all([nx.cycle_graph(5)] * 3),
        nx.powerlaw_cluster_graph(300, 2, 0.5, seed=1),
        nx.random_geometric_graph(200, 0.09, seed=1),
    ]
    weighed = [build([draw.randint(1, 200) for _ in G], G.edges) for G in shapes[2:]]
    return [*(build([1] * len(G), G.edges) for G in shapes[:2]), *weighed, sparse(1, 300, 450)]


@pytest.mark.parametrize(
    ("way", "seeds"),
    [("function", range(1000)), ("backend", range(100)), ("independent", range(100, 140))],
    ids=WAYS,
)
def test_small_graphs_get_their_optimum(way, seeds):
    for seed in seeds:
        assert weight_of_cover(G := small(seed), way) == least_by_networkx(G), seed


def test_check_proves_the_optimum_of_small_graphs(tmp_path, capsys):
    for seed in range(200, 220):
        found = checked(G := small(seed), tmp_path, capsys)
        assert found["bound"] == found["best_found"] == least_by_networkx(G), seed


@pytest.mark.parametrize("graph", reducible())
def test_graphs_that_reduce_get_their_optimum(graph, tmp_path, capsys):
    G, least = as_networkx(graph), optimum_by_milp(graph)
    assert {way: weight_of_cover(G, way) for way in WAYS} == dict.fromkeys(WAYS, least)
    found = checked(G, tmp_path, capsys)
    assert found["bound"] == found["best_found"] == least


def test_a_hard_graph_is_given_up_at_the_same_point_every_time(tmp_path, capsys):
    G = as_networkx(knot(1, 80))  # Small enough to be tried.
    assert WAYS["function"](G) == WAYS["backend"](G)
    found = checked(G, tmp_path, capsys)
    assert found["bound"] < found["best_found"]


def test_a_small_graph_does_not_import_llvm(tmp_path):
    script = """
import sys, networkx as nx, matchcover
from matchcover.cli import app
G = nx.petersen_graph()
nx.write_edgelist(G, "graph.txt", data=False)
open("none.txt", "w").write("0")
cover = matchcover.min_weighted_vertex_cover(G)
assert cover == nx.approximation.min_weighted_vertex_cover(G, backend="matchcover")
assert (len(cover), len(matchcover.max_weight_independent_set(G))) == (6, 4)
app(["check", "graph.txt", "none.txt", "--json"], standalone_mode=False)
assert "llvmlite" not in sys.modules
"""
    out = subprocess.check_output([sys.executable, "-P", "-c", script], cwd=tmp_path)
    assert json.loads(out)["bound"] == 6
