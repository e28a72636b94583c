"""`verify` accepts a true result, and names the fault in any other."""

import copy
import json
from decimal import Decimal

import networkx as nx
import pytest
from support import cli

import matchcover

# The release's own words: what it wrote must verify for ever.
FORMAT_1 = """{"format": 1, "status": "complete", "algorithm": "gkp", "refine": "off", "seed": 7,
 "graph": {"vertices": 4, "edges": 2, "self_loops": 1},
 "cover": ["b", "d"], "weight": 3.5, "lower_bound": 3.5, "ratio_bound": 1.0, "optimal": true,
 "duals": [["a", "b", 2], ["b", "c", 1], ["d", "d", 0.5]],
 "stats": {"phases": 3, "rounds": 7, "messages": 28, "max_message_bytes": 3, "processes": 4,
           "seconds": 0.2}}"""
TRUE = json.loads(FORMAT_1, parse_float=Decimal)


@pytest.fixture
def graph():
    graph = nx.Graph([("a", "b"), ("b", "c"), ("d", "d")])
    nx.set_node_attributes(graph, {"a": 2, "b": 3, "c": 2, "d": 0.5}, "weight")
    return graph


@pytest.fixture
def graph_file(graph, tmp_path):
    path = tmp_path / "graph.json"
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    return path


def with_dual(row):
    return {"duals": [row, *TRUE["duals"][1:]]}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"cover": ["a", "d"], "weight": 2.5}, "the edge 'b' - 'c' is not covered"),
        ({"cover": ["b"], "weight": 3}, "the edge 'd' - 'd' is not covered"),
        ({"cover": ["b", "d", "z"]}, "no vertex 'z'"),
        ({"cover": ["b", "d", "b"]}, "lists vertex 'b' twice"),
        ({"weight": 3}, "weighs 3.5, not 3"),
        ({"lower_bound": 4}, "add up to 3.5, not to the lower bound 4"),
        (with_dual(["a", "b", 3]), "vertex 'a' add up to 3, more than its weight of 2"),
        (with_dual(["a", "b", Decimal("2.000000000000000000000001")]), "vertex 'a'"),
        (with_dual(["a", "b", 2**64]), "vertex 'a'"),
        (with_dual(["a", "b", -1]), "the edge 'a' - 'b' has a negative dual"),
        (with_dual(["a", "c", 2]), "the edge 'a' - 'c' has a dual, but is not in the graph"),
        (with_dual(["a", "b", float("nan")]), "the edge 'a' - 'b' is missing, or is not a number"),
        (with_dual(["a", "b", "2"]), "is not a number"),
        (with_dual(["a", "b", Decimal("1e-999999999")]), "of a sensible size"),
        (with_dual(["a", "b"]), "entry 1 of 'duals'"),
        ({"duals": [*TRUE["duals"], ["c", "b", 1]], "lower_bound": 4.5}, "vertex 'b' add up to 4"),
        ({"duals": [["a", "b", 1]], "lower_bound": 1}, "past the factor"),
        ({"duals": [["a", "b", 2]], "lower_bound": 2}, "says that it is optimal"),
        ({"duals": [["a", "b", 2]], "lower_bound": 2, "optimal": False}, "1.75 is proven"),
        ({"graph": {"vertices": 5}}, "5 vertices, and this one has 4"),
        ({"bound": 4}, "the bound is 3.5, not 4"),
        ({"checked_by": "nobody"}, "checked_by is 'nobody'"),
        ({"status": "degraded"}, "the status must be complete"),
        ({"lost": ["b"], "status": "degraded"}, "took part, yet an end is listed as lost"),
        ({"lost": ["a"], "status": "degraded"}, "lost vertex 'a' is not in the cover"),
        ({"algorithm": "matching"}, "lists no matching"),
    ],
)
def test_a_tampered_result_is_refused_by_name(graph, changes, complaint):
    assert matchcover.verify(graph, copy.deepcopy(TRUE))
    with pytest.raises(matchcover.VerificationError, match=complaint):
        matchcover.verify(graph, TRUE | changes)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (FORMAT_1, 0, "proven optimal"),
        (FORMAT_1.replace('"b", "d"]', '"c", "d"]'), 1, "the edge 'a' - 'b' is not covered"),
        (FORMAT_1[:200], 2, "line 3: not a result file"),
        (FORMAT_1.replace('"seed"', '"weight"'), 2, "a key is repeated"),
        (FORMAT_1.replace('"format": 1', '"format": 2'), 2, "not a result file of format 2"),
        (FORMAT_1.replace('"format": 1', '"format": 4'), 2, "reads formats 1 to 3"),
    ],
    ids=["true", "tampered", "truncated", "ambiguous", "mislabelled", "newer"],
)
def test_the_command_tells_a_false_result_from_a_bad_file(graph_file, text, code, words):
    (path := graph_file.with_name("result.json")).write_text(text)
    done = cli("verify", graph_file, path)
    assert done.returncode == code
    assert words in done.stdout + done.stderr
    assert "Traceback" not in done.stderr


def test_a_forgotten_weight_option_is_suggested(graph):
    with pytest.raises(matchcover.VerificationError, match=r"weighs 2, not 3\.5\. If the run had"):
        matchcover.verify(graph, TRUE, weight=None)


def test_a_result_gives_its_bound_and_who_checked_it(graph, tmp_path):
    solution = matchcover.solve(graph, on="simulator", output=tmp_path / "result.json")
    fields = json.loads((tmp_path / "result.json").read_text())
    assert (fields["bound"], fields["checked_by"]) == (3.5, "coordinator")
    assert (solution.bound, solution.checked_by) == (3.5, "coordinator")


def test_a_run_checks_itself_before_it_reports(graph, monkeypatch):
    from matchcover.nodes import rules

    monkeypatch.setattr(rules, "INSIDE", rules.OUTSIDE)
    with pytest.raises(matchcover.RunError, match=r"failed its check: the edge .* is not covered"):
        matchcover.solve(graph, on="simulator", refine="off")


def test_numbers_reach_the_file_unrounded(tmp_path):
    graph, path = nx.path_graph(2), tmp_path / "result.json"
    light = Decimal("123456789012345678901234567890.000000000000000000001")
    nx.set_node_attributes(graph, {0: light, 1: 10**40}, "weight")
    matchcover.solve(graph, on="simulator", output=path)
    fields = json.loads(path.read_text(), parse_float=Decimal)
    assert (fields["weight"], fields["duals"]) == (light, [["0", "1", light]])
    assert matchcover.verify(graph, path)
