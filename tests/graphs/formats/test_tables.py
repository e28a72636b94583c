"""Tables and lists of every layout: the right graph with no warning, or a warning that settles."""

import random
import re
import shlex

import networkx
import pytest
from format_support import LINKS, NETWORK, SITES, edges, plain, table

NUMBERS = [(SITES.index(v) + 501, SITES.index(u) + 501) for v, u in LINKS]
NUMBERED = {frozenset(map(str, pair)) for pair in NUMBERS}
BY_POSITION = {frozenset(str(SITES.index(end)) for end in pair) for pair in LINKS}


def matrix(one="1", zero="0", mark=" ", names=False, head=""):
    lines = ([v] * names + [one if {v, u} in NETWORK else zero for u in SITES] for v in SITES)
    return head + "".join(mark.join(cells) + "\n" for cells in lines)


def lists(pattern, mark=" "):
    later = {v: [u for w, u in LINKS if w == v] for v in SITES}
    return "".join(
        pattern.format(v, mark.join(others)).rstrip() + "\n" for v, others in later.items()
    )


CLEAN = {
    "ports first": table(
        "{n},ge-0/0/{n},ge-0/1/{n},{v},{u}", "Cable,Port A,Port B,Switch A,Switch B"
    ),
    "ports called from and to": table("Gi0/{n},Gi1/{n},{v},{u}", "from,to,device_a,device_b"),
    "numbered ports": table("{n},4{n},{v},{u}", "src_port,dst_port,src_host,dst_host"),
    "ports beside odd names": table("{n},4{n},{v},{u}", "port_a,port_b,this,that"),
    "sides": table("{v},p{n},{u},q{n}", "side_a_device,side_a_name,side_b_device,side_b_name"),
    "A end, Z end": table("L{n},{v},{u},10G", "Circuit,A-End,Z-End,Speed"),
    "LLDP": table("{v};Eth1/{n};{u};Eth2/{n}", "Local Device;Local Port;Remote Device;Remote Port"),
    "LLDP by neighbor": table("{v},et{n},{u},et1{n}", "hostname,interface,neighbor,neighbor_port"),
    "LLDP by name": table("{v},x{n},{u},y{n}", "Device,Local Intf,Neighbor Name,Port ID"),
    "LLDP, two columns": table("{v},{u}", "hostname,neighbor"),
    "LLDP with titles": table("{v},{n},{u}", "Report,LLDP\n\nlocalSystem,ifIndex,remoteSystem"),
    "ports, no header": table("{v},Eth{n},{u},Eth1{n}"),
    "dates": table("0{n}/02/2021,0{n}/02/2031,{v},{u}", "start,end,site_a,site_b"),
    "dates called from and to": table("2021-02-0{n},2031-02-0{n},{v},{u}", "From,To,Near,Far"),
    "dates beside odd names": table("2021-02-0{n},2031-02-0{n},{v},{u}", "start,end,here,there"),
    "years": table("201{n},203{n},{v},{u}", "start,end,a_site,z_site"),
    "dates, no header": table("2021-02-0{n},{v},{u}"),
    "ends with their countries": table("{v},{u},NO,SE", "source,target,source_land,target_land"),
    "ends with their labels": table("{v},{u},{v}!,{u}!", "src_id,dst_id,src_name,dst_name"),
    "row numbers before words": table("{n},{v},{u}"),
    "row numbers with a header": table("{n},{v},{u}", "nr,this,that"),
    "a heading for row numbers": table("{n},{v},{u}", "row,a,b"),
    "two letters": table("{v},{u}", "a,b"),
    "R without row names": table('"{v}","{u}"', '"V1","V2"'),
    "Polars": table("{v},{u}", "column_0,column_1"),
    "LLDP with chassis": table("{v},c{n},{u}", "hostname,remote_chassis_id,remote_system_name"),
    "pandas": table("{n},{v},{u}", ",0,1"),
    "pandas without an index": table("{v},{u}", "0,1"),
    "pandas with a third column": table("{n},{v},{u},2.5", ",0,1,2"),
    "R's write.csv": table('"{n}","{v}","{u}"', '"","V1","V2"'),
    "R's write.table": table('"{n}" "{v}" "{u}" 4', '"V1" "V2" "km"'),
    "R without quotes": table("{n}\t{v}\t{u}", "from\tto"),
    "total": table("{v},{u},3", "from,to,km") + "TOTAL,total,24\n",
    "grand total": table("{v},{u},3", "from,to,km") + "Grand Total,,24\n",
    "total in the second column": table("{v},{u},3", "from,to,km") + ",Total:,24\n",
    "total as a count": table("{v},{u}", "from,to") + "Total,8 links\n",
    "total in words": table("{v} {u} 3") + "Grand Total 24\n",
    "subtotals": table("{v},{u},3\n{v} Total,,3", "from,to,km"),
    "a struck-out edge": table("{v} {u}") + "#oslo1 rome5\n#the end is here\n",
    "labelled matrix": matrix(mark=",", names=True, head=f"site,{','.join(SITES)}\n"),
    "matrix with no corner": matrix(names=True, head=" ".join(SITES) + "\n"),
    "matrix of crosses": matrix("x", "", ";", True, f"Links\n;{';'.join(SITES)}\n"),
    "matrix with a header alone": matrix("2.5", "0.0", ",", head=",".join(SITES) + "\n"),
    "matrix with row names alone": matrix(names=True),
    "matrix from R": matrix("TRUE", "FALSE", " ", True, "V1 V2 V3 V4 V5 V6\n"),
    "networkx's lists": lists("{} {}"),
    "lists with commas": lists("{},{}", ","),
    "colons": lists("{}: {}"),
    "colons and commas": lists("{} : {}", ", "),
    "colons and brackets": lists("{}: [{}]", ", "),
    "tight colons": lists("{}:{}", ","),
    "arrows": table("{v} -> {u}"),
    "tight arrows": table("{v}->{u};"),
    "arrows with weights": table("{v} -> {u} 7"),
    "arrows to lists": lists("{} -> {}", ", "),
    "a site and its far site": table("C{n},{v},{u}", "circuit,pop,far_pop"),
    "callers": table("160000000{n},160000009{n},{v},{u}", "start,end,caller,callee"),
    "a header in two rows": table("{v},e{n},{u},f{n}", "Side A,,Side B,\nDevice,Port,Device,Port"),
    "total of all": table("{v},{u},3", "from,to,km") + "Total,all sites,24\n",
    "neighbours in one cell": "site,neighbours\n" + lists('{},"{}"', ", "),
    "neighbours in one cell, with spaces": "site,links\n" + lists("{},{}"),
    "dashes": table("{v} -- {u}"),
}


@pytest.mark.parametrize("case", CLEAN)
def test_a_clean_table_gives_its_graph_and_no_warning(load, case):
    reading = load(CLEAN[case])
    assert plain(reading.graph) == (dict.fromkeys(SITES, 1), NETWORK)
    assert not reading.warnings


# The file, then each option that the warning offers with the edges that it gives. The first is
# what is read without one.
DOUBTS = {
    "row numbers": (
        table("{n} {v} {u}", links=NUMBERS),
        {"--ends 2,3": NUMBERED, "--ends 1,2": None},
    ),
    "row numbers among the ids": (
        "1,1,2\n2,1,3\n3,2,3\n4,3,4\n5,4,5\n",
        {"--ends 2,3": edges("1-2 1-3 2-3 3-4 4-5"), "--ends 1,2": None},
    ),
    "row numbers under a header": (
        "k,p,q\n1,1,2\n2,1,3\n3,2,3\n4,3,4\n5,4,5\n",
        {"--ends p,q": edges("1-2 1-3 2-3 3-4 4-5"), "--ends k,p": None},
    ),
    "months called from and to": (
        table("May,June,{v},{u}", "from,to,site_a,site_b"),
        {"--ends site_a,site_b": NETWORK, "--ends from,to": edges("May-June")},
    ),
    "a hashtag with a vertex of its own": (
        "tea milk\n#cake jam\n",
        {"--comments": edges("tea-milk"), "--no-comments": edges("tea-milk #cake-jam")},
    ),
    "times": (
        table("{n}00,{v},{u}", links=NUMBERS),
        {"--ends 2,3": NUMBERED, "--ends 1,2": None},
    ),
    "two named pairs": (
        table("{v},{u},r{n},r7", "Host A,Host B,Router A,Router B"),
        {"--ends 'Host A,Host B'": NETWORK, "--ends 'Router A,Router B'": None},
    ),
    "years beside odd names": (
        table("201{n},203{n},{v},{u}", "start,end,here,there"),
        {"--ends here,there": NETWORK, "--ends start,end": None},
    ),
    "a header of plain words": (
        "hero,comic\nthor,avengers\nhulk,avengers\nhulk,defenders\n",
        {
            "--no-header": edges("hero-comic thor-avengers hulk-avengers hulk-defenders"),
            "--header": edges("thor-avengers hulk-avengers hulk-defenders"),
        },
    ),
    "counts": (
        "4 3\n0 1\n1 2\n2 3\n",
        {"--header": edges("0-1 1-2 2-3"), "--no-header": edges("4-3 0-1 1-2 2-3")},
    ),
    "hashtags": (
        "tea milk\n#cake tea\nmilk oats\n",
        {
            "--comments": edges("tea-milk milk-oats"),
            "--no-comments": edges("tea-milk milk-oats #cake-tea"),
        },
    ),
    "a struck-out row": (
        "from,to\na,b\n#a,c\n",
        {"--no-comments": edges("a-b #a-c"), "--comments": edges("a-b")},
    ),
    "lists or edges": (
        "0 1 2\n1 2\n2 3 4\n",
        {"--format adjlist": edges("0-1 0-2 1-2 2-3 2-4"), "--ends 1,2": edges("0-1 1-2 2-3")},
    ),
    "times beside numbered vertices": (
        table("160000000{n},160000009{n},{v},{u}", "start,end,here,there", links=NUMBERS),
        {"--ends here,there": NUMBERED, "--ends start,end": None},
    ),
    "row numbers before a tree": (
        "1,1,4\n2,1,5\n3,2,3\n4,2,5\n",
        {"--ends 2,3": edges("1-4 1-5 2-3 2-5"), "--ends 1,2": None},
    ),
    "numbered ports of a star": (
        "r1,1,r2,8\nr1,2,r3,8\nr1,3,r4,7\n",
        {"--ends 1,3": edges("r1-r2 r1-r3 r1-r4"), "--ends 1,2": None},
    ),
    "prices among the ids": (
        "host,rent\n1,3\n2,9\n3,7\n",
        {"--ends host,rent": edges("1-3 2-9 3-7")},
    ),
    "vertices with a region": (
        "a,north,4\nb,south,5\nc,north,6\nd,south,4\n",
        {"--ends 1,2": edges("a-north b-south c-north d-south")},
    ),
    "prices": ("oslo,12\nbern,7\nriga,30\n", {"--ends 1,2": edges("oslo-12 bern-7 riga-30")}),
    "prices by id": ("1 25\n2 70\n3 15\n4 90\n", {"--ends 1,2": edges("1-25 2-70 3-15 4-90")}),
    "vertices with a town": (
        "router,town,cost\nr1,Oslo,4\nr2,Oslo,5\nr3,Bern,6\n",
        {"--ends router,town": edges("r1-Oslo r2-Oslo r3-Bern")},
    ),
}


def keywords(option):
    name, *value = shlex.split(option)
    negated, name = re.fullmatch(r"--(no-)?(\w+)", name).groups()
    return {name: value[0] if value else not negated}


@pytest.mark.parametrize("case", DOUBTS)
def test_a_doubt_is_one_warning_whose_options_settle_it(load, case):
    text, readings = DOUBTS[case]
    reading = load(text)
    (warning,) = reading.warnings
    assert plain(reading.graph).edges == next(iter(readings.values()))
    found = []
    for option, expected in readings.items():
        assert option in warning
        settled = load(text, **keywords(option))
        assert not settled.warnings
        found.append(plain(settled.graph).edges)
        assert expected in (None, found[-1])
    assert found[0] not in found[1:]


@pytest.mark.parametrize(
    "text",
    [
        "town,price\nOslo,4\nBern,5\n",
        "node;Cost (EUR)\n1;4\n2;5\nTotal;9\n",
        "id,town,fee\n1,a,2\n",
        "host,capex,opex\na,4,5\nb,5,9\nc,9,4\n",
    ],
)
def test_a_table_of_vertices_is_sent_to_weights(refusal, text):
    assert "goes to --weights" in refusal(text)


@pytest.mark.parametrize("ends", ["that,THIS", "3,2", "this, 3", ("This", "that"), (2, 3)])
def test_ends_go_by_name_in_any_case_or_by_number(load, ends):
    text = table("x,{v},{u},y,z", "A title\nsource,This,That,target,note")
    assert plain(load(text, ends=ends).graph).edges == NETWORK


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (
            "from,to\na,b\n",
            {"ends": "from,too"},
            "no column 'too'; choose --ends from 'from', 'to'",
        ),
        ("a b\n", {"ends": "1,3"}, "from 1 to 2"),
        ("a b\n", {"ends": "0,1"}, "no column '0'"),
        ("a b\n", {"ends": "1"}, "two columns"),
        ("from,to\na,b\n", {"ends": "1,from"}, "twice"),
        ("p edge 2 1\ne 1 2\n", {"ends": "1,2"}, "DIMACS, which has no columns"),
        ("a b\n", {"sheet": "Links"}, "no workbook"),
        ("a b\n", {"format": "xlsx"}, "not xlsx"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(refusal, text, options, said):
    assert said in refusal(text, **options)


def test_no_header_makes_any_first_row_an_edge(load):
    assert plain(load("from,to\nto,fro\n", header=False).graph).edges == edges("from-to to-fro")


def test_a_marked_name_that_is_a_vertex_elsewhere_is_one_everywhere(load):
    reading = load(
        "# tags\n#tea #cake\nann #tea\n#pie ann\n", weights="#tea 1\n#cake 2\nann 3\n#pie 4"
    )
    assert plain(reading.graph) == (
        {"#tea": 1, "#cake": 2, "ann": 3, "#pie": 4},
        edges("#tea-#cake ann-#tea #pie-ann"),
    )
    assert not reading.warnings


def test_a_last_row_that_may_be_a_total_is_skipped_unless_the_format_is_named(load):
    text = table("{v},{u}", "from,to") + "Total,Europe\n"
    reading = load(text)
    assert plain(reading.graph).edges == NETWORK
    assert "--format edgelist" in reading.warnings[0]
    assert plain(load(text, format="edgelist").graph).edges == NETWORK | edges("Total-Europe")


@pytest.mark.parametrize(
    "text",
    [
        "u,v,w\n0,1,3\n0,2,1\n0,3,2\n",
        "v,w,weight\n0,1,3\n0,2,1\n0,3,2\n",
        '"","X1","X2"\n"1",0,1\n"2",0,2\n"3",0,3\n',
        "  source target\n0 0 1\n1 0 2\n2 0 3\n",
        "node,boss\n1,0\n2,0\n3,0\n",
    ],
)
def test_a_star_is_read_though_its_columns_have_no_value_in_common(load, text):
    reading = load(text)
    assert (plain(reading.graph).edges, reading.warnings) == (edges("0-1 0-2 0-3"), [])


def test_ports_are_taken_off_names_that_each_have_one_cable(load):
    text = table("{v}:eth{n},{u}:eth1{n}", "from,to")
    reading = load(text)
    assert plain(reading.graph).edges == NETWORK
    assert "--format edgelist" in reading.warnings[0]
    assert load(text, format="edgelist").graph.vertex_count == 2 * len(LINKS)


@pytest.mark.parametrize("caption", ["", "Everything"])
def test_a_last_weight_that_sums_up_the_rest_is_a_total(load, caption):
    reading = load("a b\nb c\n", weights=f"site,cost\na,1\nb,2\nc,4\n{caption},7\n")
    assert plain(reading.graph).weights == {"a": 1, "b": 2, "c": 4}


@pytest.mark.parametrize(
    "text",
    [
        '{"graph": {"weights": [4, 5]}, "nodes": ["a", "b"], "edges": [["a", "b"]]}',
        '{"weights": [4, 5], "graph": {"nodes": ["a", "b"], "edges": [["a", "b"]]}}',
        '{"adjacency": {"a": ["b"]}, "weights": {"a": 4, "b": 5}}',
    ],
)
def test_weights_are_found_a_level_from_the_nodes(load, text):
    assert plain(load(text).graph).weights == {"a": 4, "b": 5}


def test_a_star_as_lists_is_no_matrix(load):
    assert plain(load("a b c d\nb\nc\nd\n").graph).edges == edges("a-b a-c a-d")


def test_one_marked_name_shows_that_others_are_names(load):
    assert plain(load("#1 2\n2 #3\n").graph).edges == edges("#1-2 2-#3")


def test_a_vertex_may_be_called_total(load):
    assert plain(load("from,to\nEni,BP\nTotal,Shell\n").graph).edges == edges("Eni-BP Total-Shell")
    assert plain(load("f g\nsum sum\nsum f\n").graph).edges == edges("f-g sum-sum sum-f")
    assert plain(load("Eni Total\n", weights="Eni,1\nTotal,2\n").graph).weights["Total"] == 2


@pytest.mark.parametrize(
    "weights",
    [
        "id,cost\na,1\nSubtotal,1\nb,2\nGrand Total,3\n",
        "a 1\nb 2\nGrand Total 3\n",
        "group,id,cost\nx,a,1\nx,b,2\nTotal,,3\n",
        "1\n2\nTotal 3\n",
        ",0\na,1\nb,2\n",
        '"site" "price"\n"1" "a" 1\n"2" "b" 2\n',
        '"","site","price"\n"1","a",1\n"2","b",2\n',
    ],
)
def test_weights_with_totals_or_row_numbers(load, weights):
    assert plain(load("a b\n", weights=weights).graph).weights == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    "text",
    [
        matrix("1.0e+00", "0.0e+00"),
        matrix("0,5", "0", ";"),
        matrix(mark=",", head="0,1,2,3,4,5\n"),
        ",0,1,2,3,4,5\n" + "".join(f"{v},{x}\n" for v, x in enumerate(matrix(mark=",").split())),
    ],
)
def test_a_matrix_without_names_counts_from_zero(load, text):
    reading = load(text)
    assert (plain(reading.graph).edges, reading.warnings) == (BY_POSITION, [])


def test_a_matrix_larger_than_the_sample(load, refusal):
    count = 1100
    rows = ["0 " * (v + 1) + "1 " * (v < count - 1) + "0 " * (count - v - 2) for v in range(count)]
    graph = load("\n".join(rows)).graph
    assert list(graph.edges()) == [(v, v + 1) for v in range(count - 1)]
    assert "truncated" in refusal("\n".join(rows[:40]))


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("a,0,1,1\nb,1,?,0\nc,1,0,0\n", "line 3: the entry '?' is not a number"),
        (",-,-,-\na,0,1,1\nb,1,0,0\nc,1,0,0\n", "line 2: this row doesn't fit"),
        ("a,0,1,1\nb,1,0,0\n", "has only 2 rows"),
    ],
)
def test_a_matrix_with_a_blemish_does_not_pass_for_edges(refusal, rows, said):
    assert said in refusal(",a,b,c\n" + rows)


def test_rows_and_columns_may_be_different_vertices(load):
    graph = load(",tea,jam,pie\nann,1,0,1\nbob,0,1,0\n").graph
    assert plain(graph).edges == edges("ann-tea ann-pie bob-jam")


def test_lists_may_have_chains_and_spaces_in_names(load):
    assert plain(load("a -> b -> c\nc <-> d\ne\n").graph).edges == edges("a-b b-c c-d")
    assert list(load("New York: San Juan, Oslo\nOslo: San Juan\n").graph.names) == [
        *("New York", "San Juan", "Oslo")
    ]


@pytest.mark.parametrize("seed", range(30))
def test_whatever_networkx_writes_reads_back(load, seed):
    rng = random.Random(seed)
    G = networkx.gnm_random_graph(rng.randint(5, 30), rng.randint(6, 40), seed)
    G = networkx.relabel_nodes(G, lambda v: f"{'n' * (seed % 2)}{v + seed % 3}")
    expected = {frozenset(edge) for edge in G.edges}
    reading = load("\n".join(networkx.generate_adjlist(G)) + "\n")
    assert plain(reading.graph) == (dict.fromkeys(G, 1), expected)
    assert not reading.warnings


def test_pajek_under_a_title(load):
    assert plain(load("Our sites\n2 of them\n*Vertices 2\n*Edges\n1 2\n").graph).edges == edges(
        "1-2"
    )
