import collections
import hashlib
import io
import math
import statistics

import networkx
import pytest
from format_support import plain

from matchcover.base.errors import InputError
from matchcover.graphs import topologies
from matchcover.graphs.formats.writing.writers import write_graph
from matchcover.graphs.generators import KINDS, generate
from matchcover.graphs.nxgraphs import to_networkx


def drawn(kind, vertices, **options):
    return to_networkx(generate(kind, vertices=vertices, seed=1, **options))


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_fixes_the_graph(kind):
    first, again, other = (plain(generate(kind, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other
    assert plain(generate(kind, weights="unit", seed=1)).edges == first.edges


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"fat-tree"}))
def test_every_size_from_none_up(kind):
    for vertices in (*range(8), 50):
        graph = generate(kind, vertices=vertices, seed=vertices)
        assert (graph.vertex_count, graph.loop_count) == (vertices, 0)


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        ("grid", networkx.grid_2d_graph(4, 4)),
        ("ring", networkx.cycle_graph(16)),
        ("star", networkx.star_graph(15)),
        ("complete", networkx.complete_graph(16)),
    ],
)
def test_fixed_shapes(kind, model):
    assert networkx.is_isomorphic(drawn(kind, 16), model)


def test_a_tree():
    assert networkx.is_tree(drawn("tree", 100))


@pytest.mark.parametrize("kind", ["random", "geometric", "scale-free", "small-world"])
def test_density_is_as_asked(kind):
    assert drawn(kind, 200, edges=600).size() == drawn(kind, 200, degree=6).size() == 600


def test_a_large_random_graph_has_exactly_its_edges(monkeypatch):
    monkeypatch.setattr(topologies, "_MOST_SAMPLED", 0)
    graph = generate("random", vertices=1000, edges=4000, seed=1)
    assert (graph.edge_count, graph.loop_count) == (4000, 0)


def test_geometric_edges_are_the_nearest_pairs():
    G = drawn("geometric", 60)
    pos = G.nodes(data="pos")
    longest = max(math.dist(pos[v], pos[u]) for v, u in G.edges)
    assert all(math.dist(pos[v], pos[u]) > longest - 1e-4 for v, u in networkx.non_edges(G))


def test_scale_free_has_hubs_and_small_world_has_triangles():
    random = drawn("random", 1000)
    most = max(degree for _, degree in random.degree)
    assert max(degree for _, degree in drawn("scale-free", 1000).degree) > 3 * most
    clustering = networkx.average_clustering(drawn("small-world", 1000))
    assert clustering > 0.25 > 10 * networkx.average_clustering(random)


def test_a_fat_tree_of_four_ports():
    G = drawn("fat-tree", 35)
    assert networkx.degree_histogram(G) == [0, 16, 0, 0, 20]
    assert len(list(networkx.all_shortest_paths(G, "host-1", "host-16"))) == 4


def test_a_backbone_is_connected_and_planar():
    G = drawn("backbone", 150)
    assert networkx.is_connected(G)
    assert networkx.is_planar(G)


@pytest.mark.parametrize(
    ("kind", "vertices", "seed", "options", "digest"),
    [
        ("backbone", 300, 0, {}, "a04d2f0edd6690a2"),
        ("backbone", 300, 0, {"edges": 333, "weights": "unit"}, "5c930abc576a03c2"),
        ("backbone", 1000, 1, {"degree": 7}, "5442f93cdb3040ec"),
        ("backbone", 2000, 1, {"degree": 7}, "2f3ad4158091cf17"),
        ("geometric", 300, 0, {"degree": 7}, "0b383733d0e3c11d"),
    ],
)
def test_a_seed_keeps_the_graph_that_release_987b943_gave(kind, vertices, seed, options, digest):
    write_graph(
        generate(kind, vertices=vertices, seed=seed, **options), out := io.BytesIO(), "json"
    )
    assert hashlib.sha256(out.getvalue()).hexdigest().startswith(digest)


def test_a_backbone_measures_as_many_distances_a_vertex_at_any_size(monkeypatch):
    dist, calls = math.dist, collections.Counter()

    def counting(one, other):
        calls[vertices] += 1
        return dist(one, other)

    monkeypatch.setattr(math, "dist", counting)
    for vertices in (200, 5000):
        generate("backbone", vertices=vertices, seed=1)
    assert calls[5000] / 5000 < 1.5 * calls[200] / 200


def test_kinds_of_weights():
    uniform, heavy, unit = (
        list(generate("ring", vertices=2000, weights=kind, max_weight=50, seed=1).weights)
        for kind in ("uniform", "heavy-tailed", "unit")
    )
    assert set(uniform) == set(range(1, 51))
    assert statistics.median(heavy) <= 2 and 40 < max(heavy) <= 50
    assert set(unit) == {1}
    assert max(generate("ring", max_weight=10**30, seed=1).weights) > 2**64


@pytest.mark.parametrize(
    ("kind", "options", "said"),
    [
        ("moon", {}, "choose from random"),
        ("ring", {"weights": "light"}, "use uniform"),
        ("ring", {"edges": 5}, "follow from --vertices"),
        ("ring", {"vertices": -1}, "negative"),
        ("ring", {"max_weight": 0}, "--max-weight"),
        ("ring", {"vertices": 10**12}, "past the limit"),
        ("complete", {"vertices": 10**6}, "past the limit"),
        ("random", {"vertices": 4, "edges": 7}, "from 0 to 6"),
        ("random", {"degree": math.nan}, "--degree is from"),
        ("random", {"edges": 5, "degree": 2}, "give one"),
    ],
)
def test_bad_arguments(kind, options, said):
    with pytest.raises(InputError, match=said):
        generate(kind, seed=1, **options)
