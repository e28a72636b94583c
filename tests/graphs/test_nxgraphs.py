import math
from decimal import Decimal
from fractions import Fraction

import networkx
import pytest
from format_support import edges, from_networkx, plain

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.graphs.inputs import graph_of
from matchcover.graphs.nxgraphs import to_networkx
from matchcover.graphs.objects import library_graphs
from matchcover.graphs.read_options import ReadOptions
from matchcover.graphs.rounding import in_proportion


def weighted(*weights, key="weight"):
    G = networkx.path_graph(len(weights))
    networkx.set_node_attributes(G, dict(enumerate(weights)), key)
    return G


def as_networkx_would(G, weight):
    return graph_of(G, weight, ReadOptions(rounding=in_proportion), Progress())


def weights_of(G, weight="weight", **options):
    return list(plain(from_networkx(G, weight, **options)[0]).weights.values())


def test_directions_repeats_and_edge_weights_are_dropped():
    G = networkx.MultiDiGraph([("a", "b", {"weight": 9}), ("b", "a"), ("a", "b"), ("c", "c")])
    G.add_node("d")
    graph, nodes = from_networkx(G, "weight")
    assert nodes == ["a", "b", "c", "d"]
    assert plain(graph) == (dict.fromkeys("abcd", 1), edges("a-b c-c"))


def test_nodes_that_print_alike_stay_apart():
    G = networkx.Graph([(1, "1"), ("1", "1#2"), ((0, 1), 1)])
    graph, nodes = from_networkx(G, None)
    assert nodes == [1, "1", "1#2", (0, 1)]
    assert list(graph.names) == ["1", "1#3", "1#2", "(0, 1)"]
    assert graph.edge_count == 3


def test_weights_of_every_numeric_type_are_exact():
    G = weighted(0.1, Decimal("2.50"), Fraction(1, 8), 2**80, "1e3", 2e20)
    assert weights_of(G) == [Fraction(1, 10), 2.5, 0.125, 2**80, 1000, 2 * 10**20]


def test_numpy_weights():
    numpy = pytest.importorskip("numpy")
    assert weights_of(weighted(numpy.int64(3), numpy.float32(0.5))) == [3, 0.5]


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf, None, "heavy", Fraction(1, 3), 10**200])
def test_a_bad_weight_names_its_vertex(bad):
    with pytest.raises(InputError, match="vertex '1'"):
        from_networkx(weighted(1, bad), "weight")


def test_a_misspelt_attribute_lists_those_that_exist():
    with pytest.raises(InputError, match=r"'cots'.*choose from 'cost'"):
        from_networkx(weighted(1, 2, key="cost"), "cots")


def test_weights_for_only_some_vertices():
    G = weighted(4, 5)
    G.add_node(2)
    with pytest.raises(InputError, match="missing for 1 of 3"):
        from_networkx(G, "weight")
    assert list(as_networkx_would(G, "weight")[0].weights) == [4, 5, 1]


def test_none_or_a_rule_overrides_the_attribute():
    assert weights_of(weighted(7, 8, 9), None) == [1, 1, 1]
    assert weights_of(weighted(7, 8, 9), rule="degree") == [1, 2, 1]


def test_what_is_not_a_graph():
    with pytest.raises(InputError, match="not int"):
        as_networkx_would(7, None)


def test_there_and_back():
    G = networkx.Graph([("a", "b"), ("b", "b")])
    G.add_node("a", weight=Fraction(5, 2), label="Oslo", pos=(10.7, 59.9))
    G.add_node("b", weight=3)
    assert networkx.utils.graphs_equal(to_networkx(from_networkx(G, "weight")[0]), G)


def lenient(*weights):
    return list(as_networkx_would(weighted(*weights), "weight")[0].weights)


def test_the_drop_in_keeps_the_proportions_of_any_weights():
    third, whole = lenient(Fraction(1, 3), 1)
    assert whole == 3 * third
    tiny, twice, one, huge = lenient(1e-200, 2e-200, 1, 1e300)
    assert 0 < 2 * tiny == twice < one / 100 < huge / 10_000
    assert lenient(-2, 0, True)[:2] == [0, 0]


@pytest.mark.parametrize("endless", [math.inf, math.nan, Decimal("Infinity")])
@pytest.mark.parametrize("count", [3, 2000])
def test_an_infinite_weight_outweighs_twice_all_others(endless, count):
    first, *others = lenient(endless, *[0.5] * count)
    assert first > 2 * sum(others) > 0


def test_many_floats_become_integers_that_compiled_code_takes():
    values = [1 / v for v in range(1, 2000)]
    graph, _ = as_networkx_would(weighted(*values), "weight")
    assert isinstance(graph.weights, memoryview)
    assert [units / graph.weights[0] for units in graph.weights] == pytest.approx(values, rel=1e-5)


def test_the_drop_in_refuses_what_is_no_number():
    with pytest.raises(InputError, match="vertex '1'"):
        lenient(1, None)


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph, networkx.MultiGraph])
def test_arrays_give_the_same_graph_as_plain_python(monkeypatch, kind):
    pytest.importorskip("numpy")
    G = kind([(3, 1), (1, "a"), ("a", 3), (0, 0), (0, 3)])
    expected = plain(from_networkx(G, None)[0])
    monkeypatch.setattr(library_graphs, "worth_arrays", lambda _: True)
    assert plain(from_networkx(G, None)[0]) == expected
    assert expected.edges == edges("3-1 1-a a-3 0-0 0-3")
