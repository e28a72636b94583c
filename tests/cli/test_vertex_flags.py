"""A placement that is a 0 or 1 for each vertex, and rows of a placement that name none."""

import json

import networkx as nx
import numpy
import pytest
from support import cli

import matchcover
from matchcover.base.progress import Progress
from matchcover.graphs.formats import read
from matchcover.graphs.formats.names import faulty_cell
from matchcover.results.placements import read_names

HERE = {"on": "simulator", "workers": 1}
PAW = "p edge 4 4\ne 1 2\ne 2 3\ne 1 3\ne 3 4\n"  # A triangle with a tail. 2 and 3 cover it.


class Heard(Progress):
    def __init__(self):
        self.texts = []

    def hear(self, event):
        self.texts.append(event.text)


@pytest.fixture
def placed(tmp_path):
    """The names that a text places in a graph, and all that is said of it."""

    def placed(text, graph=PAW):
        (tmp_path / "graph").write_text(graph)
        (tmp_path / "list").write_text(text)
        names = read_names(tmp_path / "list", read(tmp_path / "graph").graph, heard := Heard())
        return sorted(names), " ".join(heard.texts)

    return placed


@pytest.mark.parametrize(
    "form",
    [
        "{0}\n{1}\n{1}\n{0}\n",
        "{0} {1}  {1} {0}",
        "{0},{1},{1},{0},\n",
        "[{0}, {1}, {1}, {0}]",
        "[\n  {0},\n  {1},\n  {1},\n  {0}\n]\n",
        "# from the solver\nx\n{0}\n{1}\n{1}\n{0}\n",
        ",x\n0,{0}\n1,{1}\n2,{1}\n3,{0}\n",
        "Plan\nMay,draft\nvertex,chosen\n3,{1}\n2,{1}\n1,{0}\n4,{0}\n",
    ],
)
@pytest.mark.parametrize("flags", ["01", ("False", "true"), ("0.0", "1.000e+00")])
def test_the_graph_tells_which_flag_is_inside(placed, form, flags):
    for spelt, inside in (flags, 1), (flags[::-1], 0):
        names, said = placed(form.format(*spelt))
        assert names == ["2", "3"]
        assert f"0 or 1 for each vertex; the {inside}s are taken as inside" in said


@pytest.mark.parametrize(
    ("text", "graph", "cause"),
    [
        ("0 1 0", "a b\nb c\n", "both the 1s and the 0s"),
        ("1 1 0 0", PAW, "neither the 1s nor the 0s"),
        ("0 0 0 1", PAW, "can't be enlarged"),
        ("0 1 1", PAW, "3 values"),
        ("0 1 1 0 0", PAW, "5 values"),
        ("0 1 1", "30 10\n10 70\n30 70\n", "in no order"),
    ],
)
def test_flags_that_cant_be_told_are_refused(placed, text, graph, cause):
    with pytest.raises(matchcover.InputError, match=r"0 or 1.*; .*list the names") as caught:
        placed(text, graph)
    assert cause in str(caught.value)


def test_flags_follow_the_order_that_a_column_of_weights_does(placed):
    assert placed("0110", "3 4\n2 1\n2 3\n1 3\n")[0] == ["2", "3"]
    names, said = placed("1 0 0 1", "c d\nb a\nb c\na c\n")
    assert names == ["a", "c"]
    assert "first name the vertices" in said
    declared = {"nodes": [{"id": v} for v in (3, 1, 2)], "edges": [[1, 2], [2, 3], [1, 3]]}
    assert placed("1 1 0", json.dumps(declared))[0] == ["1", "3"]


def test_a_heading_may_say_which_are_inside(placed):
    assert placed("vertex,weight,inside\na,1,False\nb,0,True\nc,1,False\n", "a b\nb c\n")[0] == [
        "b"
    ]


@pytest.mark.parametrize("graph", ["0 1\n", "0 1\n1 2\n"])
@pytest.mark.parametrize("text", ["0\n1\n", "[1, 0]", "vertex\n1\n0\n"])
def test_vertices_may_be_called_0_and_1(placed, graph, text):
    assert placed(text, graph) == (["0", "1"], "")


def test_the_commands_warn_of_the_way_that_flags_are_taken(tmp_path):
    (graph := tmp_path / "graph").write_text(PAW)
    (flags := tmp_path / "flags").write_text("1\n0\n0\n1\n")
    run = "run", graph, "--on=simulator", "--workers=1"
    for command in ("check", graph, flags), (*run, "--from", flags), (*run, f"--require=@{flags}"):
        done = cli(*command)
        assert done.returncode == 0
        assert f"warning: {flags}: it has a 0 or 1" in done.stderr


@pytest.mark.parametrize(
    "flags", [[1, 0, 0, 1], numpy.array([False, True, True, False]), {3: 0, 2: 1, 1: 1, 0: 0}]
)
def test_python_may_start_from_flags(flags, caplog):
    solution = matchcover.solve(nx.lollipop_graph(3, 1), start_from=flags, **HERE)
    assert (set(solution.cover), solution.added, solution.removed) == ({1, 2}, set(), set())
    assert "0 or 1" in caplog.text


def test_flags_of_only_some_vertices_are_not_passed_over(placed):
    names, said = placed("vertex,chosen\n1,0\n2,1\n3,1\n")
    assert names == ["1", "2", "3"]
    assert "0 or 1 in each row" in said


def test_rows_that_name_no_vertex_are_mentioned(placed):
    names, said = placed("Monitors\nsite,rack\n2,x\n,y\nTotal,2\n")
    assert names == ["2"]
    assert "skipped 3 of 4 rows: title (1), incomplete (1), total (1)" in said


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2\n{}\n", "line 2: a cell holds a formula"),
        ("site,rack\n2,x\n{},y\n", "line 3: a cell holds a formula"),
        ("site,state\n2,inside\n3,{}\n", "line 3: the state of '3' is a formula"),
        ("site,state\n2,inside\n,inside\n", "line 3: this row is inside, but has no name"),
    ],
)
def test_a_row_that_cant_be_read_is_refused(placed, text, words):
    with pytest.raises(matchcover.InputError, match=words):
        placed(text.format(faulty_cell("a formula")))
