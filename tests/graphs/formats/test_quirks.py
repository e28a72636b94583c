"""Each format as people really have it. No file has a telling name, unless its case gives one."""

from fractions import Fraction

import pytest
from format_support import edges, plain

MARKET = "%%MatrixMarket matrix "
PAJEK = '*Vertices 3\n1 "a b" 0.1 0.2 0.5\n2 "c" 0.3 0.2 0.5 ic Red\n3 "d"\n'
NODES = '<node id="1"/><node id="2"/><node id="3"/>'
LINKS = '<edge source="1" target="2" weight="9"/><edge source="3" target="2"/>'

# All of these are the path 1-2-3 without weights, with something that the summary must say.
PATHS = {
    **{
        f"p {word}": (f"c hello\np {word} 3 2\ne 1 2\ne 2 3\n", "DIMACS")
        for word in ("edge", "edges", "col", "td", "band")
    },
    "PACE": ("p td 3 2\n1 2\nc between\n2 3\n", "DIMACS"),
    "PACE with two sides": ("p ocr 2 1 2\n1 2\n2 3\n", "DIMACS"),
    "DIMACS with extra columns": ("p edge 3 2\ne 1 2 50\ne 2 3 60 1\n", "dropped edge weights"),
    "DIMACS both ways": ("p edge 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "dropped 2 repeated edges"),
    "DIMACS counted once": ("p edge 3 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "2 repeated edges"),
    "DIMACS arcs": ("p sp 3 2\na 1 2 7\na 2 3 7\n", "dropped directions, edge weights"),
    "DIMACS flow": ("p min 3 2\nn 1 4\nn 3 -4\na 1 2 7\na 2 3 7\n", "flow problem"),
    "METIS": ("% hello\n3 2\n2\n% between\n1 3\n2\n", "METIS"),
    "METIS 1": ("3 2 1\n2 9\n1 9 3 8\n2 8\n", "dropped edge weights"),
    "METIS 100": ("3 2 100\n9 2\n9 1 3\n9 2\n", "vertex sizes ignored"),
    "METIS 101": ("3 2 101\n9 2 1\n9 1 1 3 1\n9 2 1\n", "vertex sizes ignored"),
    "Matrix Market": (MARKET + "coordinate real general\n3 3 2\n1 2 .5\n3 2 -1\n", "directions"),
    "single %": (MARKET[1:] + "coordinate pattern symmetric \n3 3 2\n2 1\n3 2\n", "Market"),
    "dense matrix": (MARKET + "array real symmetric\n3 3\n0\n1\n0\n0\n2\n0\n", "Market"),
    "SNAP": ("# Directed graph\n# Nodes: 3 Edges: 3\n1\t2\n2\t1\n2\t3\n", "directions, 1 repeated"),
    "KONECT": ("% sym unweighted\n% 2 3 3\n1 2 \n2 3 \n", "edge list"),
    "third column": ("1 2 0.5\n2 3 40\n", "dropped edge weights"),
    "networkx": ("1 2 {}\n2 3 {'weight': 4}\n", "dropped edge weights"),
    "remarks": ("1 2 # first\n2 3\n", "edge list"),
    "bars": ("1|2|0\n2|3|-1\n", "edge table"),
    "Gephi": ("Source,Target,Type,Id,Weight\n1,2,Undirected,0,4\n2,3,Undirected,1,5\n", "dropped"),
    "ends last": ("ID\tWEIGHT\tTO\tFROM\n7\t8\t1\t2\n9\t8\t2\t3\n", "'FROM' and 'TO'"),
    "pandas": (",source,target\n0,1,2\n1,2,3\n", "'source' and 'target'"),
    "twin columns": ("when,id_1,id_2\n7,1,2\n8,2,3\n", "'id_1' and 'id_2'"),
    "prefixed columns": ("src_as,dst_as,hops\n1,2,7\n2,3,7\n", "'src_as' and 'dst_as'"),
    "ports": ("host,peer,port_a,port_b\n1,2,8,9\n2,3,9,8\n", "'host' and 'peer'"),
    "commented header": ("# id source target\n7 1 2\n8 2 3\n", "edge list"),
    "title": ("Links, March;;\n;;\nfrom;to;km\n1;2;0,5\n;;\n 2 ; 3 ;1,5\n", "skipped the title"),
    "declared separator": ("sep=;\nsource;target\n1;2\n2;3\n", "CSV"),
    "joined files": ("source,target\n1,2\nsource,target\n2,3\n", "CSV"),
    "fenced": ("```csv\nsource,target\n1,2\n2,3\n```\n", "CSV"),
    "GraphML": (f'<graphml><graph edgedefault="directed">{NODES}{LINKS}</graph></graphml>', "dire"),
    "GraphML, edges first": (f"<graphml><graph>{LINKS}{NODES}</graph></graphml>", "edge weights"),
    "GEXF": (f"<gexf><graph><nodes>{NODES}</nodes><edges>{LINKS}</edges></graph></gexf>", "GEXF"),
    "GML": (
        'Creator "x"\ngraph [ node [ id 1 label "None" ] node [ id 2 label "None" ] node [ id 3 ]\n'
        "edge [ source 1 target 2 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]",
        "dropped 1 repeated edge",
    ),
    "Pajek": (PAJEK + "*Arcs\n1 2 4 c Blue\n*Edges\n2 3 1\n", "dropped directions, edge weights"),
    "Pajek lists": (PAJEK + "*Edgeslist\n2 1 3\n", "Pajek"),
    "Pajek matrix": ("*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n", "Pajek"),
    "Pajek project": (
        f"*Partition\n*Vertices 3\n5\n5\n6\n*Network\n{PAJEK}*Arcslist\n2 1 3",
        "",
    ),
    "JSON": ('{"nodes": [{"id": 3}, {"id": 1}, {"id": 2}], "edges": [[1, 2], [2, 3]]}', "JSON"),
    "Cytoscape": (
        '{"elements": {"nodes": [{"data": {"id": "1"}}, {"data": {"id": "2"}}, {"data": {"id": '
        '"3"}}], "edges": [{"data": {"source": "1", "target": "2"}}, {"data": {"source": "2", '
        '"target": "3", "weight": 5}}]}}',
        "dropped edge weights",
    ),
}

KEY = '<key id="k" for="node" attr.name="{}" attr.type="string"><default>5</default></key>'
GRAPHML = (
    '<graphml>{}<graph><node id="1"/><node id="2"><data key="k"> 2.5 </data></node>'
    f'<node id="3"><data key="k">1e3</data></node>{LINKS}</graph></graphml>'
)
# All of these are that path with the weights 5, 2.5 and 1000.
WEIGHTED = {
    "n before the edges": "p edge 3 2\nn 1 5\nn 2 2.5\nn 3 1e3\ne 1 2\ne 2 3\n",
    "v after the edges": "p edge 3 2\ne 1 2\ne 2 3\nv 3 1000\nv 1 5.0\nv 2 2.50\n",
    "METIS 10": "3 2 10\n5 2\n2.5 1 3\n1000 2\n",
    "METIS 011": "3 2 011\n5 2 7\n2.5 1 7 3 7\n1000 2 7\n",
    "METIS 110": "3 2 110\n9 5 2\n9 2.5 1 3\n9 1000 2\n",
    "METIS 111 2": "3 2 111 2\n9 5 8 2 7\n9 2.5 8 1 7 3 7\n9 1000 8 2 7\n",
    "benchmark matrix": "3\r\n5 2.5 1000 \r\n0 1 0 \r\n1 0 1 \r\n0 1 0 \r\n",
    "GraphML default": GRAPHML.format(KEY.format("Weight")),
    "JSON strings": '{"nodes": [{"id": 1, "weight": "5"}, {"id": 2, "weight": 2.5}, '
    '{"id": 3, "weight": 1E3}], "links": [{"source": 1, "target": 2}, {"source": 2, "target": 3}]}',
}


@pytest.mark.parametrize("case", PATHS)
def test_a_path_in_every_dress(load, case):
    text, said = PATHS[case]
    reading = load(text)
    assert plain(reading.graph) == (dict.fromkeys("123", 1), edges("1-2 2-3"))
    assert "3 vertices, 2 edges; no vertex weights, so 1 each" in reading.summary
    assert said in reading.summary


@pytest.mark.parametrize("case", WEIGHTED)
def test_a_weighted_path_in_every_dress(load, case):
    reading = load(WEIGHTED[case])
    assert plain(reading.graph) == ({"1": 5, "2": Fraction(5, 2), "3": 1000}, edges("1-2 2-3"))
    assert "weights from" in reading.summary


def test_metis_says_that_it_takes_the_first_weight(load):
    assert "the first of 2" in load(WEIGHTED["METIS 111 2"]).summary


def test_blank_metis_lines_are_isolated_vertices(load):
    assert plain(load("5 1\n\n4\n\n2\n\n", "g.graph").graph) == (
        dict.fromkeys("12345", 1),
        edges("2-4"),
    )


def test_a_metis_cycle_is_not_taken_for_an_edge_list(load):
    assert plain(load("4 4\n2 4\n1 3\n2 4\n1 3\n").graph).edges == edges("1-2 2-3 3-4 4-1")


def test_content_prevails_over_the_name(load):
    assert "DIMACS" in load("p edge 2 1\ne 1 2\n", "g.csv").summary
    assert "edge list" in load("1 2\n2 3\n", "g.mtx").summary


def test_names_stay_as_they_are_spelt(load):
    assert list(load("007 7\n7 7.5\n").graph.names) == ["007", "7", "7.5"]
    table = 'source,target\n"Paris, Nord",New York\n"#1","say ""hi"""\nC#,#1\n'
    assert list(load(table).graph.names) == ["Paris, Nord", "New York", "#1", 'say "hi"', "C#"]
    assert list(load('"New York" C#\nC# Oslo\n').graph.names) == ["New York", "C#", "Oslo"]


@pytest.mark.parametrize("header", ["#Drug,Gene", "drug,gene"])
def test_unknown_words_above_codes_are_a_header(load, header):
    body = "".join(f"DB{v},P{v % 3}\n" for v in range(12))
    assert load(f"{header}\n{body}").graph.edge_count == 12


def test_json_without_ids_goes_by_position(load):
    reading = load('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source":1,"target":0}]}')
    assert plain(reading.graph).edges == edges("0-1")
    assert reading.graph.labels == {0: "a", 1: "b"}
    assert "by their position" in reading.summary


def test_labels_and_positions_stand_beside_the_name(load):
    graph = load('graph [ node [ id 4 label "K&#246;ln" Longitude 7 Latitude 51 ] ]').graph
    assert (graph.names[0], graph.labels, graph.positions) == ("4", {0: "Köln"}, {0: (7, 51)})
    assert load(PAJEK + "*Edges\n").graph.labels == {0: "a b", 1: "c", 2: "d"}


def test_another_attribute_is_suggested_but_not_taken(load):
    text = GRAPHML.format(KEY.format("cost"))
    assert "1 each (--weight-attr could take 'cost')" in load(text).summary
    assert plain(load(text, weight_attr="cost").graph).weights["3"] == 1000


def test_the_summary_is_one_line_that_tells_all(load):
    assert load("p sp 3 4\na 1 2 7\na 2 1 7\na 3 3 1\na 2 3 1\n", "g.gr").summary == (
        "g.gr: DIMACS, 3 vertices, 2 edges, 1 self-loop; no vertex weights, so 1 each; "
        "dropped directions, 1 repeated edge, edge weights"
    )


def test_the_empty_graph(load):
    assert plain(load("p edge 0 0\n").graph) == ({}, set())
