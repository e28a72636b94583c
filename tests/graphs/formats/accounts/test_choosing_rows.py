"""--where, --skip-incomplete, --self-loops, and names that are made of several columns."""

import pytest
from format_support import edges, plain

from matchcover.base.errors import InputError
from matchcover.graphs.conditions import Condition

KIN = """id1,id2,Kinship,state
ann,bob,0.25,seen
bob,cat,8.84e-2,seen
cat,dan,0.0884001,guessed
eve,fay,-0.01,seen
"""
CORRELATIONS = ",p,q,r,s\np,1.0,0.95,0.2,\nq,0.95,1.0,0.91,\nr,0.2,0.91,1.0,\ns,,,,\n"


@pytest.mark.parametrize(
    ("text", "cell", "holds"),
    [
        ("x > 9", "10", True),
        ("x>=0.1", "1e-1", True),
        ("x < -1", "-inf", True),
        ("x = 1", "1.0", True),
        ("x == 1", "one", False),
        ("x != 1", "", True),
        ("x > 0.25", "0,3", True),
        ("x > 9007199254740992", "9007199254740993", True),
        ("x <= 0.1", "0.10000000000000000001", False),
        ("x = Up", "up", False),
        ("x = true", "TRUE", True),
        ("'a>b' = 'cat and x=1'", "cat and x=1", True),
        ("link state = in service", "in service", True),
        ("x !=", "", False),
        ("x >= 2024-03-01", "2024-03-01 10:00", True),
        ("x < 2024-03-01", "2024-03-01T00:00", False),
        *(("x > 1", cell, None) for cell in ("", "nan", "high", "1,500", "1_0", "2024-03-01")),
    ],
)
def test_a_condition(text, cell, holds):
    assert Condition(text).holds(cell) is holds


@pytest.mark.parametrize(
    ("text", "said"),
    [
        *((text, "is not COLUMN OP VALUE") for text in ("", "x", "> 1", "x => 1", "x <> 1")),
        ("x > high", "orders by a word"),
        ("x > 0.1 and y < 2", "several conditions"),
        ("x = a | y = b", "several conditions"),
    ],
)
def test_a_bad_condition(text, said):
    with pytest.raises(InputError, match=said):
        Condition(text)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("kinship > 0.0884", "ann-bob cat-dan"),
        ("KINSHIP >= 0.0884", "ann-bob bob-cat cat-dan"),
        ("3 < 0", "eve-fay"),
        (["kinship > 0", "state = seen"], "ann-bob bob-cat"),
        ("id1 != bob", "ann-bob cat-dan eve-fay"),
    ],
)
def test_rows_that_fail_are_skipped_and_their_vertices_stay(load, where, expected):
    reading = load(KIN, where=where)
    everyone = dict.fromkeys(["ann", "bob", "cat", "dan", "eve", "fay"], 1)
    assert plain(reading.graph) == (everyone, edges(expected))
    left = 4 - len(edges(expected))
    assert f"skipped {left} of 4 rows: filtered out ({left})" in reading.summary
    assert not reading.warnings


def test_a_list_with_no_header_is_filtered_by_number(load):
    assert plain(load("1 2 0.5\n2 3 7\n3 4 0.1\n", where="3<1").graph).edges == edges("1-2 3-4")


def test_a_filter_that_leaves_nothing_is_a_warning(load):
    reading = load(KIN, where="state = Seen")
    assert (reading.graph.vertex_count, reading.graph.edge_count) == (6, 0)
    assert "no edges" in reading.warnings[0]


@pytest.mark.parametrize("cell", ["", "NA", "high"])
def test_a_value_that_cannot_be_compared_is_an_error_at_its_line(load, refusal, cell):
    text, where = KIN + f"fay,gus,{cell},lost\n", "kinship > 0.1"
    assert refusal(text, where=where).startswith("graph, line 6: 'kinship > 0.1' can't be told")
    for conditions in ([where, "state != lost"], ["state != lost", where]):
        assert plain(load(text, where=conditions).graph).edges == edges("ann-bob")
    if cell == "high":
        assert "'high'" in refusal(text, where=where, skip_incomplete=True)
    else:
        assert "incomplete (1)" in load(text, where=where, skip_incomplete=True).summary


@pytest.mark.parametrize(
    ("text", "where", "said"),
    [
        (KIN, "kin > 1", "no column 'kin'; choose --where from 'id1', 'id2', 'Kinship'"),
        (KIN, 5, "where takes text"),
        (KIN, iter(["state = seen"]), "where takes text"),
        (CORRELATIONS, "r > 0.9", "choose --where from 'value'"),
        ("a: b c\nb: c\n", "value > 1", "no columns to choose by"),
        ("3 2 1\n2 9\n1 9 3 8\n2 8\n", "value > 8", "no columns to choose by"),
    ],
)
def test_a_filter_is_never_ignored(refusal, text, where, said):
    assert said in refusal(text, where=where)


@pytest.mark.parametrize("far", ["", "N/A", "-", "NULL", "#N/A", "(none)", "\\N"])
def test_a_row_that_lacks_an_end_is_refused_or_skipped(load, refusal, far):
    text = f"from,to,km\nsw1,sw2,1\nsw2,sw3,2\nsw4,{far},3\nsw3,sw5,4\n"
    assert refusal(text).startswith("graph, line 4: ")
    for options in ({"skip_incomplete": True}, {"where": "km != 3"}):
        reading = load(text, **options)
        assert list(reading.graph.names) == ["sw1", "sw2", "sw3", "sw4", "sw5"]
        assert plain(reading.graph).edges == edges("sw1-sw2 sw2-sw3 sw3-sw5")
        assert not reading.warnings


@pytest.mark.parametrize("gapped", ["4\t\t0.5", "\t4\t0.5"])
@pytest.mark.parametrize("at", [0, 3])
def test_an_empty_cell_between_tabs_shifts_no_column(load, refusal, gapped, at):
    lines = ["1\t2\t0.5", "2\t3\t0.25", "3\t1\t0.5"]
    text = "\n".join([*lines[:at], gapped, *lines[at:], ""])
    assert refusal(text).startswith(f"graph, line {at + 1}: ")
    graph = load(text, skip_incomplete=True).graph
    assert plain(graph) == (dict.fromkeys("1234", 1), edges("1-2 2-3 3-1"))


def test_a_name_with_a_space_before_an_empty_cell_is_no_edge(refusal):
    assert "line 4" in refusal("from\tto\nOslo\tBern\nBern\tRiga\nNew York\t\n")


def test_only_blanks_are_missing_where_names_are_kept(load):
    graph = load("from,to\nZA,NA\nBW,\n", skip_incomplete=True, keep_names=True).graph
    assert plain(graph) == (dict.fromkeys(["ZA", "NA", "BW"], 1), edges("ZA-NA"))


def test_a_cut_file_is_no_incomplete_row(refusal):
    assert "truncated" in refusal("from,to,km\na,b,1\nb,c,2\nc", skip_incomplete=True)


def test_lists_in_cells_are_filtered_by_row(load):
    text = 'site,neighbours,up\na,"b, c",1\nb,"c, d",0\nc,,1\n'
    assert plain(load(text, where="up=1").graph) == (dict.fromkeys("abcd", 1), edges("a-b a-c"))


def test_the_cells_of_a_matrix_are_the_column_value(load):
    reading = load(CORRELATIONS, where="value > 0.9")
    assert plain(reading.graph) == (dict.fromkeys("pqrs", 1), edges("p-q q-r"))
    assert "skipped 5 of 16 cells: diagonal (3), filtered out (2)" in reading.summary
    assert not reading.warnings


def test_a_distance_of_zero_can_be_an_edge(load):
    text = ",a,b,c\na,0,0,7\nb,0,0,2\nc,7,2,0\n"
    assert plain(load(text, where="value < 3").graph).edges == edges("a-b b-c")


@pytest.mark.parametrize(
    ("diagonal", "self_loops", "looped"),
    [("1111", None, ""), ("1111", "keep", "abcd"), ("1011", None, "acd"), ("1011", "ignore", "")],
)
def test_a_whole_diagonal_is_ignored_with_a_notice(load, diagonal, self_loops, looped):
    text = ",a,b,c,d\na,{},1,0,0\nb,1,{},1,0\nc,0,1,{},1\nd,0,0,1,{}\n".format(*diagonal)
    reading = load(text, self_loops=self_loops)
    assert plain(reading.graph).edges == edges("a-b b-c c-d") | set(map(frozenset, looped))
    assert ("whole diagonal" in reading.summary) == (diagonal == "1111" and not self_loops)
    assert not reading.warnings
    assert "repeated" not in reading.summary


def test_ignored_self_loops_leave_their_vertices_whatever_the_weights_add(load):
    reading = load("a b\nc c\nc c\n", self_loops="ignore", weights="a,1\nb,2\nc,3\nd,4\n")
    assert plain(reading.graph) == ({"a": 1, "b": 2, "c": 3, "d": 4}, edges("a-b"))
    assert "skipped 2 of 3 rows: self-loop (2)" in reading.summary
    assert "1 self-loop ignored" in load("a: a b\nb: a\n", self_loops="ignore").summary


@pytest.mark.parametrize(
    "ends", ["F1+I1,F2+I2", "1+2,3+4", "f1 + i1, f2 + 4", [["F1", "I1"], ("F2", "I2")]]
)
def test_a_name_may_be_made_of_several_columns(load, ends):
    reading = load("F1,I1,F2,I2\nx,1,y,1\nx,1,x,2\n", ends=ends)
    assert plain(reading.graph).edges == edges("x+1-y+1 x+1-x+2")
    assert "'F1+I1' and 'F2+I2'" in reading.summary


def test_different_cells_never_make_one_name(load):
    text = "a,b,c,d\n1,23,12,3\nx+y,z,x,y+z\nx\\,+z,x\\+,z\n"
    assert load(text, ends="a+b,c+d").graph.vertex_count == 6


def test_ends_may_share_a_column_and_a_heading_may_hold_a_plus(load):
    assert plain(load("f,a,b\nx,1,2\n", ends="f+a,f+b").graph).edges == edges("x+1-x+2")
    assert plain(load("n,Na+,K+\n1,a,b\n", ends="Na+,K+").graph).edges == edges("a-b")


def test_a_name_of_several_columns_lacks_its_end_with_its_last(load, refusal):
    text, ends = "s,d,t,e\nx,r1,x,r2\nx,r2,y,r1\ny,r1,y,\n", "s+d,t+e"
    assert "line 4" in refusal(text, ends=ends)
    assert load(text, ends=ends, skip_incomplete=True).graph.vertex_count == 3
