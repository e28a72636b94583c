"""Of the readings that a table allows, one that has the shape of a graph wins."""

import pytest
from format_support import edges, plain, table

from matchcover.graphs.formats.files.source import SAMPLE_ROWS

TARGETS = [("AKT1", "FOS"), ("AKT1", "JUN"), ("ATM", "FOS"), ("MYC", "RAF1"), ("SRC", "JUN")]
BOUND = {frozenset(pair) for pair in TARGETS}


def targets(row, header=None):
    rows = (row.format(v, u, few=("binds", "blocks")[n % 2]) for n, (v, u) in enumerate(TARGETS))
    return "".join(f"{line}\n" for line in filter(None, (header, *rows)))


@pytest.mark.parametrize(
    "text",
    [
        targets("{}\tbinds\t{}"),
        targets("{} binds {}"),
        targets("{},binds to,{}"),
        targets("{} binds {} ."),
        targets("binds {} {}"),
        targets("{},{},binds"),
        targets("{},binds,{},0.5"),
        targets("{},binds,{}", "s,p,o"),
        targets("{},{few},{}", "head,relation,tail"),
        targets("{},{few},{}", "kinase,interaction,factor"),
        targets("e,{},{few},{},db", "id,subject,predicate,object,source"),
    ],
)
def test_a_relation_is_no_end(load, text):
    reading = load(text)
    assert (plain(reading.graph).edges, reading.warnings) == (BOUND, [])


@pytest.mark.parametrize(
    ("text", "taken", "other"),
    [
        (targets("{},{few},{}"), "1,3", "1,2"),
        (targets("{few},{},{}"), "2,3", "1,2"),
        (targets("{},{few},{}").replace(",b", ",B"), "1,3", "1,2"),
        (targets("{},{},{few}", "kinase,target,source"), "kinase,target", "source,target"),
        (targets("KEGG,{},{}", "source,kinase,target"), "kinase,target", "source,target"),
        (targets("{},{},CuratedDB", "kinase,target,source"), "kinase,target", "source,target"),
    ],
)
def test_a_reading_that_wins_narrowly_names_the_other(load, text, taken, other):
    reading = load(text)
    assert plain(reading.graph).edges == BOUND
    assert f"--ends {taken} or --ends {other}" in reading.warnings[0]
    assert not load(text, ends=taken).warnings
    assert plain(load(text, ends=other).graph).edges != BOUND


def test_n_triples(load):
    text = targets("<http://x.example/{}> <http://x.example/binds> <http://x.example/{}> .")
    found = plain(load(text).graph).edges
    assert {frozenset(name[18:-1] for name in edge) for edge in found} == BOUND


def test_columns_that_give_only_self_loops_lose(load):
    text = targets("p,p,{},{}", "device_a,device_b,gene1,gene2")
    for options in ({}, {"self_loops": "ignore"}, {"where": "gene1 != x"}):
        reading = load(text, **options)
        assert (plain(reading.graph).edges, reading.warnings) == (BOUND, [])


def test_if_no_reading_is_sound_the_refusal_offers_each(load, refusal):
    text = "AKT1 binds MYC\nRAF1 binds MYC\nSRC binds MYC\n"
    assert "confirm with --ends 1,2, or take other columns with --ends 1,3" in refusal(text)
    assert plain(load(text, ends="1,3").graph).edges == edges("AKT1-MYC RAF1-MYC SRC-MYC")


def test_one_tail_in_the_first_rows_of_a_sorted_list_is_no_fault(load):
    rows = [f"core,r{n},c{n}\n" for n in range(SAMPLE_ROWS + 1)]
    reading = load("".join(rows) + "r1,r2,c0\n")
    assert (list(reading.graph.names)[:2], reading.warnings) == (["core", "r0"], [])


@pytest.mark.parametrize(("where", "left"), [("4 > 0.5", "AKT1-FOS AKT1-JUN"), ("4 > 1", "")])
def test_where_does_not_change_the_choice_of_columns(load, where, left):
    text = "".join(f"{v} binds {u} {0.9 if v == 'AKT1' else 0.1}\n" for v, u in TARGETS)
    found = plain(load(text, where=where).graph)
    assert (set(found.weights), found.edges) == (set().union(*BOUND), edges(left))


def test_where_helps_to_find_the_header_but_makes_none_up(load, refusal):
    text = "Our cables\nthis,that,state\na,b,up\nb,c,down\n"
    assert plain(load(text, where="state = up").graph).edges == edges("a-b")
    for text in ("a,b,up\nb,c,up\n", "Our cables\nfrom,to,state\na,b,up\n"):
        for ends in (None, "1,2"):
            assert "there is no column 'up'" in refusal(text, where="up = 1", ends=ends)


@pytest.mark.parametrize(
    "text",
    [
        "source,target,port\nhub,a,x\nhub,b,y\nhub,c,z\n",
        "u,v\nhub,a\nhub,b\nhub,c\n",
        "r0,r1,x\nr0,r2,y\nr0,r3,z\n",
        "0 1 5\n0 2 6\n0 3 7\n",
    ],
)
def test_a_true_star_is_read_in_silence(load, text):
    reading = load(text)
    assert (len(reading.graph.adjacent(0)), reading.warnings) == (3, [])


def test_a_star_of_words_is_read_with_a_doubt(load):
    reading = load("hub a 5\nhub b 6\nhub c 7\n")
    assert plain(reading.graph).edges == edges("hub-a hub-b hub-c")
    assert "every edge ends at 'hub'" in reading.warnings[0]


def test_a_missing_name_does_not_make_sites_win_over_devices(refusal):
    text = table("{v},{u},s{n},s1{n}", "device_a,device_b,site_a,site_b") + "oslo1,N/A,s1,s2\n"
    assert "'N/A' looks like a missing value" in refusal(text)


@pytest.mark.parametrize("name", ["pairs.tsv", "pairs"])
@pytest.mark.parametrize("rest", ["", "\t0.2"])
def test_tabs_part_cells_that_hold_commas(load, name, rest):
    cell = '{{"kind": "wgs", "s": "{}"}}'.format
    rows = "".join(f"{cell(v)}\t{cell(u)}{rest}\n" for v, u in TARGETS)
    found = plain(load("i\tj" + "\tkin" * bool(rest) + "\n" + rows, name).graph).edges
    assert found == {frozenset(map(cell, pair)) for pair in TARGETS}


@pytest.mark.parametrize(
    "text",
    [
        "0,0,1,2,4,5,6,3,7\n1,2,2,3,5,6,7,5,8\n",
        "# edge_index\n0 0 1 2 4 5 6 3 7\n1 2 2 3 5 6 7 5 8\n",
        "0,0,1,2,4,5,6,3,7\n1,2,2,3,5,6,7,5,8\n.5,.5,1,1,1,1,2,2,2\n",
        "src,0,0,1,2,4,5,6,3,7\ndst,1,2,2,3,5,6,7,5,8\n",
        "row,0,0,1,2,4,5,6,3,7\ncol,1,2,2,3,5,6,7,5,8\n",
        ",0,1,2,3,4,5,6,7,8\n0,0,0,1,2,4,5,6,3,7\n1,1,2,2,3,5,6,7,5,8\n",
        ",0,1,2,3,4,5,6,7,8\nsrc,0,0,1,2,4,5,6,3,7\ndst,1,2,2,3,5,6,7,5,8\n",
        "0,1,2,3,4,5,6,7,8\n0,0,1,2,4,5,6,3,7\n1,2,2,3,5,6,7,5,8\n",
        "0,1,2,3,4,5,6,7,8\n0,0,1,2,4,5,6,3,7\n1,2,2,3,5,6,7,5,8\n.5,.5,1,1,1,1,2,2,2\n",
    ],
)
def test_a_few_long_rows_are_refused_with_advice_that_works(load, refusal, text):
    assert "--format edgeindex" in refusal(text)
    reading = load(text, format="edgeindex")
    assert plain(reading.graph).edges == edges("0-1 0-2 1-2 2-3 4-5 5-6 6-7 3-5 7-8")
    assert ("comment (1)" in reading.summary) == text.startswith("#")


def test_two_edges_with_many_columns_are_no_edge_index(load):
    assert plain(load("a,b,up,5,6\nb,c,up,7,8\n").graph).edges == edges("a-b b-c")


def test_a_named_format_does_not_make_the_relation_an_end(load):
    assert plain(load(targets("{}\tbinds\t{}"), format="tsv").graph).edges == BOUND


def test_settings_are_no_triples(refusal):
    assert "fits no known format" in refusal("name = foo\nhost = bar\nuser = baz\n")


def test_an_end_column_of_dates_is_doubted(load):
    text = "host,seen\na,2020-01-01\nb,2020-01-02\na,2020-01-03\n"
    assert "confirm with --ends host,seen" in load(text).warnings[0]
    assert not load(text, ends="host,seen").warnings


@pytest.mark.parametrize("header", ["i\tj\tkin", "gene1,gene2,score"])
def test_a_header_alone_is_the_empty_graph(load, header):
    reading = load(header + "\n")
    assert (reading.graph.vertex_count, "no edges" in reading.warnings[0]) == (0, True)


def test_a_sorted_file_shows_its_second_relation_late(load):
    pairs = [(f"G{n // 2}", f"D{n % 700}") for n in range(SAMPLE_ROWS + 50)]
    text = "".join(
        f"{v} {'pp' if n < SAMPLE_ROWS else 'pd'} {u}\n" for n, (v, u) in enumerate(pairs)
    )
    assert plain(load(text).graph).edges == set(map(frozenset, pairs))


def test_relations_may_be_numbered(load):
    pairs = [(f"g{n // 2}", f"d{n % 17}") for n in range(40)]
    text = "".join(f"{v},rel_{n % 3},{u}\n" for n, (v, u) in enumerate(pairs))
    assert plain(load(text).graph).edges == set(map(frozenset, pairs))


def test_a_column_that_is_named_as_devices_is_no_relation(load):
    graph = load("host,switch,cable\nn1,hub,c1\nn2,hub,c2\nn3,hub,c3\n", header=True).graph
    assert plain(graph).edges == edges("n1-hub n2-hub n3-hub")


def test_a_column_that_is_named_as_relations_is_no_end(refusal):
    assert "one column" in refusal("name,interaction\na|b,pp\nb|c,pd\nc|d,pp\n", header=True)


def test_the_key_of_an_attribute_makes_no_header(refusal):
    text = "0 1 {'weight': 0.9}\n1 2 {'weight': 0.2}\n"
    assert "there is no column 'weight'" in refusal(text, where="weight != 0.2")


@pytest.mark.parametrize("label", ["V{}", "column_{}"])
def test_an_edge_index_may_have_numbered_headings(load, refusal, label):
    text = ",".join(map(label.format, range(1, 7))) + "\n0,0,1,2,4,5\n1,2,2,3,5,6\n"
    assert "--format edgeindex" in refusal(text)
    assert plain(load(text, format="edgeindex").graph).edges == edges("0-1 0-2 1-2 2-3 4-5 5-6")


def test_json_in_cells_with_no_header_is_a_table(load):
    assert load('{"s":"a"}\t{"s":"b"}\t0.2\n{"s":"b"}\t{"s":"c"}\t0.3\n').graph.vertex_count == 3
