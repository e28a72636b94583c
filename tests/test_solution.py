"""A `Solution` as a data frame, in a notebook, and beside a result file."""

import copy
import dataclasses
import json
import pickle
import sys
from fractions import Fraction
from types import SimpleNamespace

import networkx as nx
import pytest

import matchcover

pandas = pytest.importorskip("pandas")

PAIRS = [("a", "b"), ("b", "c")]
SCORES = {"a": 2, "b": 1, "c": 3, "alone": 0.125}


def solve(G, **options):
    return matchcover.solve(G, **{"refine": "exact", "seed": 1} | options)


def rows(solution):
    return list(solution.to_frame().itertuples(name=None))


@pytest.mark.parametrize("options", [{}, {"by_name": True}, {"independent_set": True}])
def test_the_frame_has_a_row_for_each_vertex_and_the_heaviest_reason(options):
    solution = solve(PAIRS[::-1], weights=SCORES, **options)
    frame = solution.to_frame()
    assert (frame.index.name, *frame) == ("vertex", "weight", "inside", "because")
    assert list(map(str, frame.dtypes)) == ["float64", "bool", "object"]
    assert sorted(rows(solution)) == [
        ("a", 2, False, None),
        ("alone", 0.125, False, None),
        ("b", 1, True, "c"),
        ("c", 3, False, None),
    ]


@pytest.mark.parametrize("nodes", [(2**60 + 1, 5, 7), ((0, 1), (1, 1), (1, 2)), (1, 2.5, 3)])
def test_vertices_keep_their_types(nodes):
    frame = solve(nx.path_graph(nodes)).to_frame()
    assert frame.index.nlevels == 1
    assert repr(frame.index.tolist()) == repr(list(nodes))
    assert repr(frame["because"].tolist()) == repr([None, nodes[0], None])
    assert frame["weight"].dtype == "int64"


def test_a_vertex_inside_may_have_no_neighbour_outside():
    solution = solve([(1, 1), (2, 3)], require=[2, 3])
    assert rows(solution) == [(v, 1, True, None) for v in (1, 2, 3)]


def test_weights_are_numbers_however_wide_or_few():
    assert solve([(0, 1)], weights=[10**30, 1]).to_frame()["weight"].tolist() == [1e30, 1.0]
    assert solve([]).to_frame().shape == (0, 3)


def test_copies_are_equal_and_make_the_same_frame():
    solution = solve(PAIRS, weights=SCORES)
    for other in pickle.loads(pickle.dumps(solution)), copy.deepcopy(solution):
        assert other == solution == solve(PAIRS, weights=SCORES)
        assert rows(other) == rows(solution)
    assert dataclasses.asdict(solution)["cover"] == {"b"}
    changed = dataclasses.replace(solution, cover={"a", "c"})
    assert changed.to_frame()["because"].tolist() == ["b", None, "b", None]


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        solve(PAIRS).to_frame()


def test_it_has_the_fields_of_a_result_file(tmp_path):
    path = tmp_path / "result.json"
    solution = solve(PAIRS, weights=SCORES, independent_set=True, start_from=["a"], output=path)
    fields = json.loads(path.read_text(), parse_float=Fraction)
    assert {name for name in fields if not hasattr(solution, name)} == {"format", "graph"}
    for name in "independent_set_weight", "independent_set_bound":
        assert getattr(solution, name) == fields[name] == Fraction("5.125")
        with pytest.raises(matchcover.VerificationError, match=name):
            matchcover.verify(PAIRS, dataclasses.replace(solution, **{name: 9}), weights=SCORES)


def test_the_bound_on_an_independent_set_is_above_its_weight_until_proven():
    solution = solve(nx.cycle_graph(5), refine="off", on="simulator", independent_set=True)
    assert solution.independent_set_weight == 5 - solution.weight
    assert solution.independent_set_bound == 5 - solution.bound > 5 - solution.weight


def test_a_notebook_shows_a_few_lines():
    solution, shown = solve(nx.path_graph(401), weights=[0.1] * 401), []
    solution._repr_pretty_(SimpleNamespace(text=shown.append), False)
    for text in shown[0], solution._repr_html_():
        assert "200 vertices, of weight 20" in text and "20, proven optimal" in text
        assert len(text) < 300
