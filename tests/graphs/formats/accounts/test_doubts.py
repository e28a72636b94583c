"""The one check on what came out: what it refuses, what it warns of, and what it lets be."""

import json

import pytest
from format_support import NETWORK, edges, plain, table

CABLES = table("{v},{u}", "from,to")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        *((f"oslo1,{x}\n", f"'{x}' looks like a missing") for x in ("N/A", "-", "null", "#REF!")),
        ('{"from": 1, "to": 2}\n', "is a piece of a JSON record"),
        ("None,riga3\n", "'None' looks like a missing"),
        *(
            (f"{x},oslo1\n", f"'{x}' looks like a date")
            for x in ("1-Mar", "Sep-02", "02. Sep", "2024-03-01", "3/1/2024", "2024-09-02 00:00:00")
        ),
        ("oslo1.example.net,bern2\n", "'oslo1' and 'oslo1.example.net' differ only by a domain"),
        ("OSLO1.corp.example.de,bern2\n", "--drop-domain corp.example.de"),
    ],
)
def test_an_odd_name_in_a_table_is_refused_at_its_line(load, refusal, rows, said):
    message = refusal(CABLES + rows)
    assert message.startswith("graph, line 10: ")
    assert said in message
    assert said in load(CABLES + rows, format="csv").warnings[0]
    kept = load(CABLES + rows, keep_names=True)
    assert (kept.graph.edge_count, kept.warnings) == (9, [])


@pytest.mark.parametrize("name", ["N/A", "1-Mar", "oslo1.example.net"])
def test_a_file_that_declares_such_a_vertex_is_read_with_a_warning(load, name):
    names = ["oslo1", "bern2", "riga3", name]
    links = [["oslo1", "bern2"], ["riga3", name], ["bern2", "riga3"]]
    reading = load(json.dumps({"nodes": names, "edges": links}))
    assert list(reading.graph.names) == names
    (warning,) = reading.warnings
    assert name in warning


@pytest.mark.parametrize(
    "text",
    [
        "from,to\n1,2\n2,3\n3,4\n4,5\n5,lost\n",
        "from,to\n1-Mar,RB1\n1-Mar,EGFR\n2-Sep,RB1\n",
        "1 2\n2 3\n3 4\n4 5\n5 -1\n",
        "1 7 2\n2 7 3\n3 7 1\n4 7 1\n",
        "from,to\nRB1,SOS1\nSOS1,KRAS\nKRAS,TP53\nTP53,MYC\nMYC,44256\n",
        "from,to\n" + "".join(f"sw{v}.a.net,sw{v + 1}.b.net\n" for v in range(4)),
        "from,to\nZA,BW\nBW,ZM\nZM,NA\n",
        "from,to\nsome,any\nany,null\nnull,nothing\nnothing,zero\n",
        "from,to\n" + "".join(f"{v},{v}.util\n" for v in ("os", "sys", "re")),
    ],
)
def test_a_name_that_may_well_be_real_is_only_a_warning(load, text):
    reading = load(text)
    assert reading.graph.edge_count == text.count("\n") - text.startswith("from")
    assert len(reading.warnings) == 1


@pytest.mark.parametrize(
    "rows",
    [
        "Na,Cl\nNan,Nat\nNil,Na\n",
        "java,java.io\njava,java.net\n",
        "os,os.path\nos.path,sys\n",
        "www.a.com,www.b.com\nwww.b.com,a.org\n",
        "10.0.0.1,10.0.0.2\n10.0.0.2,10.0.0\n",
        "MARCH1,SEPT2\nSEPT2,Oct4\nOct4,DEC1\n",
        "ann,2024-01-02\nbob,2024-01-02\ncat,2024-01-03\ndan,2024-01-03\neve,2024-01-03\n",
        "mar-01,par-01\npar-01,lon-01\nlon-01,dec-02\n",
        "hub,a\nhub,b\nhub,c\nhub,d\n",
        "a,a\na,b\nb,c\n",
    ],
)
def test_usual_names_and_shapes_raise_no_doubt(load, rows):
    assert not load("source,target\n" + rows).warnings


def test_domains_are_dropped_in_any_case_and_only_at_the_end(load):
    text = table("{v},{u}.Example.NET.", "from,to") + "OSLO1.lab,example.net.oslo1\n"
    reading = load(text, drop_domain="example.net,.lab")
    assert plain(reading.graph).edges == NETWORK | edges("oslo1-example.net.oslo1")
    assert not reading.warnings


def test_a_table_of_only_self_loops_is_refused_until_they_are_meant(load, refusal):
    text = "from,to\na,a\nb,b\nc,c\n"
    assert "every edge is a self-loop" in refusal(text)
    assert load(text, self_loops="keep").graph.loop_count == 3
    assert "every edge is a self-loop" in load("p edge 3 3\ne 1 1\ne 2 2\ne 3 3\n").warnings[0]


def test_a_table_of_all_against_all_keeps_its_diagonal_with_a_warning(load):
    reading = load("query,subject,identity\na,a,100\na,b,97\nb,b,100\nc,c,100\n", ends="1,2")
    assert reading.graph.loop_count == 3
    assert "--self-loops ignore" in reading.warnings[0]


def test_a_gap_in_a_matrix_of_correlations_is_named(load, refusal):
    text = ",a,b,c\na,{},.95,.3\nb,.95,1,.5\nc,.3,.5,1\n".format
    assert "line 2: the entry '#DIV/0!'" in refusal(text("#DIV/0!"), where="value > 0.9")
    assert "--self-loops ignore" in load(text("NaN"), where="value > 0.9").warnings[0]


def test_edges_with_numbered_ports_are_no_matrix_with_a_gap(load):
    text = "SRC 8 CDK4 4\nSRC 3 RB1 6\nCDK4 6 ATM 3\n"
    assert plain(load(text).graph).edges == edges("SRC-CDK4 SRC-RB1 CDK4-ATM")


def test_a_matrix_with_no_zero_is_doubted(load):
    text = ",a,b,c,d\na,1,.2,.3,.4\nb,.2,1,.5,.6\nc,.3,.5,1,.7\nd,.4,.6,.7,1\n"
    assert "--where 'value > 0.5'" in load(text).warnings[0]
    assert not load(text, where="value > 0").warnings


@pytest.mark.parametrize(
    "text", ["source,target\n", '{"nodes": [1, 2], "edges": []}', "graph [ node [ id 1 ] ]"]
)
def test_a_graph_with_no_edges_is_a_warning(load, text):
    assert "no edges" in load(text).warnings[0]


def test_a_stated_count_of_no_edges_is_believed_but_lost_rows_are_not(load, refusal):
    assert not load("p edge 3 0\n").warnings
    assert "no edges (skipped 2 of 2 rows: empty row (2))" in refusal("source,target\n,\n,\n")
