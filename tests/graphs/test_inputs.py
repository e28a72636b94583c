"""Python's own objects, and other libraries', as graphs and as weights."""

import subprocess
import sys
from fractions import Fraction

import networkx
import pytest
from format_support import LINKS, NETWORK, SITES, plain

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.graphs.formats import ReadOptions
from matchcover.graphs.inputs import graph_of

need = pytest.importorskip
TAILS, HEADS = map(list, zip(*LINKS, strict=True))
CABLES = {"port_a": list(range(8)), "port_b": list(range(8)), "host_a": TAILS, "host_b": HEADS}
COSTS = {site: cost for cost, site in enumerate(SITES, 1)}


class Heard(Progress):
    def __init__(self):
        self.warnings = []

    def warning(self, text):
        self.warnings.append(text)


def take(G, weight="weight", warned="", **options):
    """The weights and the edges, by the caller's own objects."""
    heard = Heard()
    graph, nodes = graph_of(G, weight, ReadOptions(**options), heard)
    assert [warned in text for text in heard.warnings] == [True] * bool(warned)
    weights = dict(zip(nodes, plain(graph).weights.values(), strict=True))
    return weights, {frozenset((nodes[v], nodes[u])) for v, u in graph.edges()}


def rustworkx_graph():
    G = need("rustworkx").PyGraph()
    _, *indices = G.add_nodes_from(["gone", *SITES])
    G.remove_node(0)
    G.add_edges_from_no_data([(indices[SITES.index(v)], indices[SITES.index(u)]) for v, u in LINKS])
    return G


def adjacency():
    need("pandas")
    return networkx.to_pandas_adjacency(networkx.Graph(LINKS))


def neighbours(cell):
    G = networkx.Graph(LINKS)
    return need("pandas").DataFrame({"site": list(G), "neighbours": [cell(G[v]) for v in G]})


GRAPHS = {
    "pairs": lambda: LINKS,
    "a generator": lambda: zip(TAILS, HEADS, strict=True),
    "sets": lambda: NETWORK,
    "edges with data": lambda: networkx.Graph(LINKS).edges(data=True),
    "a multigraph's edges": lambda: networkx.MultiGraph(LINKS).edges(keys=True, data=True),
    "records": lambda: [{"km": 1, "from": v, "to": u} for v, u in LINKS],
    "pandas": lambda: need("pandas").DataFrame(CABLES, index=range(8, 0, -1)),
    "pandas without names": lambda: need("pandas").DataFrame(LINKS),
    "pandas with a total": lambda: need("pandas").DataFrame([*LINKS, ("Total", None)]),
    "pandas categories": lambda: need("pandas").DataFrame(LINKS, dtype="category"),
    "pandas with a count": lambda: need("pandas").DataFrame([*LINKS, ("Total", 8)]),
    "pandas as a matrix": lambda: adjacency().iloc[::-1],
    "a matrix with a column of names": lambda: adjacency().reset_index(),
    "lists in cells": lambda: neighbours(list),
    "text in cells": lambda: neighbours(", ".join),
    "named tuples": lambda: need("pandas").DataFrame(CABLES).itertuples(),
    "Polars": lambda: need("polars").DataFrame(CABLES),
    "lazy Polars": lambda: need("polars").LazyFrame(CABLES),
    "PyArrow": lambda: need("pyarrow").table(CABLES),
    "NumPy": lambda: need("numpy").array(LINKS),
    "igraph": lambda: need("igraph").Graph.TupleList(LINKS, directed=True),
    "rustworkx": rustworkx_graph,
}


@pytest.mark.parametrize("kind", GRAPHS)
def test_each_kind_of_graph(kind):
    assert take(GRAPHS[kind](), weights=COSTS) == (COSTS, NETWORK)


@pytest.mark.parametrize("kind", ["csr_array", "coo_matrix", "lil_array", "dok_array", "dense"])
def test_a_matrix_keeps_isolated_vertices_and_skips_stored_zeros(kind):
    sparse = need("scipy.sparse")
    matrix = sparse.coo_array(([2.5, 1, 0], ([0, 2, 0], [1, 1, 3])), shape=(4, 4))
    matrix = matrix.toarray() if kind == "dense" else getattr(sparse, kind)(matrix)
    weights, edges = take(matrix, weights=need("numpy").array([5, 6, 7, 8]))
    assert (weights, edges) == ({0: 5, 1: 6, 2: 7, 3: 8}, {frozenset((0, 1)), frozenset((1, 2))})
    assert set(map(type, weights)) == {int}


def test_vertices_stay_the_callers_objects():
    thing = object()
    assert list(take([(thing, (0, 1)), (1, "1")])[0]) == [thing, (0, 1), 1, "1"]
    frame = need("pandas").DataFrame({"u": [1, 2], "v": [2, 3], "km": [0.5, 1.5]})
    assert list(map(type, take(frame)[0])) == [int] * 3


def test_attributes_of_igraph_and_rustworkx():
    G = need("igraph").Graph([(0, 1)], vertex_attrs={"cost": [3, 4]})
    H = need("rustworkx").PyGraph()
    H.add_edge(*H.add_nodes_from([{"cost": 3}, {"cost": 4}]), None)
    assert take(G, "cost") == take(H, "cost") == ({0: 3, 1: 4}, {frozenset((0, 1))})


def test_ends_settle_a_doubt_about_a_frame():
    frame = need("pandas").DataFrame(
        {"router_a": list("abcdefgh"), "router_b": list("bcdefgha")} | CABLES
    )
    take(frame, warned="ends='host_a,host_b'")
    for ends in ["HOST_A,host_b", ("host_a", "host_b"), (5, 6)]:
        assert take(frame, ends=ends)[1] == NETWORK


def test_small_arrays_that_could_be_something_else():
    take(need("numpy").array([[0, 1, 2], [1, 2, 3]]), warned=".T")
    with pytest.raises(InputError, match="look like a matrix"):
        take([[0, 1, 1], [1, 0, 0], [1, 0, 0]])


def test_weights_of_each_kind(tmp_path):
    numpy, pandas = need("numpy"), need("pandas")
    (tmp_path / "w.csv").write_text("0,0.1\n1,2\n2,3\n")
    (tmp_path / "g.txt").write_text("2 0\n0 1\n")
    for weights in [
        {0: 0.1, 1: 2, 2: Fraction(3), 9: 9},
        {"0": 0.1, "1": 2, "2": 3},
        pandas.Series([3, 0.1, 2], index=[2, 0, 1]),
        need("polars").Series([0.1, 2, 3]),
        need("pyarrow").array([0.1, 2, 3]),
        numpy.array([0.1, 2, 3], numpy.float32),
        [0.1, 2, 3],
        tmp_path / "w.csv",
    ]:
        assert take([(2, 0), (0, 1)], weights=weights)[0] == {0: Fraction(1, 10), 1: 2, 2: 3}
        assert take(tmp_path / "g.txt", weights=weights)[0]["0"] == Fraction(1, 10)


def test_an_array_beside_unsorted_vertices_is_a_doubt():
    found, _ = take(networkx.Graph([(1, 0)]), weights=[5, 6], warned="a mapping")
    assert found == {1: 5, 0: 6}


@pytest.mark.parametrize(
    ("G", "options", "said"),
    [
        (7, {}, "must be a networkx, igraph or rustworkx graph, pairs"),
        (None, {}, "not NoneType"),
        ({"a": ["b"]}, {}, "not dict"),
        ([1, 2], {}, "item 0 is not a pair"),
        (["ab", "bc"], {}, "item 0 is not a pair"),
        ([(1, 2), (3,)], {}, "item 1 is not a pair"),
        ([([1], 2)], {}, "hashable"),
        ([(1, 2), (2, float("nan"))], {}, "row 1, counting from 0, has 'nan'"),
        ([(1, 2)], {"weights": {1: 5}}, "no weight for vertex '2'"),
        ([("a", "b")], {"weights": [5]}, "1 weight for 2 vertices"),
        ([(0, 1)], {"weights": [5, -1]}, "vertex '1' is negative"),
        ([(0, 1)], {"weights": 5}, "weights takes a path, a mapping"),
        ([(0, 1)], {"weight": "cost"}, "give weights="),
        ([(0, 1)], {"format": "csv"}, "for files"),
        (networkx.path_graph(2), {"ends": "1,2"}, "has none"),
    ],
)
def test_refusals(G, options, said):
    with pytest.raises(InputError, match=said):
        take(G, **options)


def test_pairs_import_no_library():
    program = (
        "import sys, matchcover; matchcover.solve([(1, 2)], on='simulator');"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    libraries = "networkx numpy pandas polars pyarrow scipy igraph rustworkx openpyxl yaml"
    assert set(loaded).isdisjoint(libraries.split())
