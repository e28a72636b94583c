"""The records of GraphML, GEXF, GML, DOT, JSON and YAML: each is used, skipped or refused."""

import importlib.util
import json

import networkx
import pytest
from format_support import edges, plain

from matchcover.graphs.formats.documents.declared import DeclaredDraft

needs_graphviz = pytest.mark.skipif(
    not importlib.util.find_spec("pygraphviz"), reason="the fast extra is not installed"
)

ROADS = [("a", "b", 5), ("b", "c", 1), ("c", "d", 7), ("d", "e", 2)]
G = networkx.Graph([(v, u, {"km": km}) for v, u, km in ROADS])
RECORDS = [{"source": v, "target": u, "km": km} for v, u, km in ROADS]
NODES = '<node id="a"/><node id="b"/><node id="c"/>'
EDGE = '<edge source="a" target="b"/>'


def each(template, rows=ROADS):
    return "".join(template.format(*row) for row in rows)


TEXTS = {
    "g.graphml": "\n".join(networkx.generate_graphml(G)),
    "g.gexf": "\n".join(networkx.generate_gexf(G)),
    "g.gml": "graph [ "
    + each("node [ id {} ] ", "abcde")
    + each("edge [ source {} target {} km {} ] ")
    + "]",
    "g.dot": "graph { " + each("{} -- {} [km={}]; ") + "}",
    "links.json": json.dumps({"nodes": list(G), "links": RECORDS}),
    "edges.json": json.dumps({"edges": RECORDS}),
    "records.json": json.dumps(RECORDS),
    "described.json": json.dumps(list(G.edges(data=True))),
    "adjacency.json": json.dumps(networkx.adjacency_data(G)),
    "dicts.json": json.dumps(networkx.to_dict_of_dicts(G)),
    "cytoscape.json": json.dumps(networkx.cytoscape_data(G)),
    "records.yml": each("- {{source: {}, target: {}, km: {}}}\n"),
    "lab.yml": "topology:\n nodes: {a: , b: , c: , d: , e: }\n links:\n"
    + each(" - {{endpoints: ['{}:e1', '{}:e2'], vars: {{km: {}}}}}\n"),
}
NAMES = [pytest.param(name, marks=[needs_graphviz] * (name == "g.dot")) for name in TEXTS]


@pytest.mark.parametrize("name", NAMES)
def test_where_chooses_edges_by_their_attributes(load, refusal, name):
    reading = load(TEXTS[name], name, where="km > 4")
    assert plain(reading.graph) == (dict.fromkeys("abcde", 1), edges("a-b c-d"))
    assert "records: filtered out" in reading.summary
    assert "'km'" in refusal(TEXTS[name], name, where="miles > 4")


@pytest.mark.parametrize("name", [x for x in NAMES if not x.values[0].startswith("records")])
def test_an_edge_that_a_reader_passes_over_is_noticed(refusal, monkeypatch, name):
    link = DeclaredDraft.link
    monkeypatch.setattr(DeclaredDraft, "link", lambda x, v, *rest: v == "d" or link(x, v, *rest))
    assert "are accounted for" in refusal(TEXTS[name], name)


def test_where_knows_defaults_and_positions(load):
    key = '<key id="k" for="edge" attr.name="state"><default>up</default></key>'
    key += '<key id="k" for="node" attr.name="colour"/>'
    down = '<edge source="b" target="c"><data key="k">down</data></edge>'
    heavy = '<edge source="b" target="c" weight="3"/>'
    for text, where in [
        (f"<graphml>{key}<graph>{NODES}{EDGE}{down}</graph></graphml>", "state = up"),
        (f"<gexf><graph>{NODES}{EDGE}{heavy}</graph></gexf>", "weight < 2"),
        ('{"edges": [["a", "b", 1], ["b", "c", 3]]}', "3 < 2"),
        ('{"a": [["b", 1]], "b": [["c", 3]]}', "value < 2"),
    ]:
        assert plain(load(text, where=where).graph).edges == edges("a-b")


def test_where_sees_a_key_that_first_comes_late(load):
    records = [*RECORDS * 300, {"source": "a", "target": "e", "state": "up"}]
    for document in (records, {"links": records}):
        assert plain(load(json.dumps(document), where="state = up").graph).edges == edges("a-e")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"<graphml><graph>{NODES}</graph>\n{EDGE}</graphml>", "line 2: this 'edge'"),
        (f'<graphml><graph>{NODES}<Edge source="a"/></graph></graphml>', "this 'Edge'"),
        (f"<gexf><graph>{NODES}{EDGE}<hyperedge/></graph></gexf>", "hyperedge"),
        ("graph [ node [ id 1 ] ]\nedge [ source 1 target 1 ]", "line 2: this edge"),
        ("graph [ node [ id 1 ] edge [ source 1 target [ id 1 ] ] ]", "edge 1 is a list"),
        ('{"nodes": [1, 2], "edges": [], "hyperedges": [{"nodes": [1, 2]}]}', "hyperedge"),
        (TEXTS["links.json"] * 2, "2 graphs"),
        ('{"source": ["a", "b"], "target": ["b"]}', "differ in length"),
        ('[["a", "b"], "c"]', "item 2"),
        ('{"edges": [["a", "b"]]} {"edges": [["b", "c"]]}', "a list of several"),
        ('{"nodes": [{"id": "a", "site": "b"}], "links": null}', "must be lists"),
        ('{"nodes": [{"id": true}], "edges": []}', "node 1 is true"),
        ('{"nodes": [1, 2], "matrix": [[0, 1], [1]]}', "not square"),
        pytest.param('graph {\na -- "%b" }', "line 2: Graphviz forgets", marks=needs_graphviz),
    ],
    ids=range(14),
)
def test_what_would_be_passed_over_is_refused(refusal, text, said):
    assert said in refusal(text)


def test_what_is_skipped_has_a_reason(load):
    foreign = f"<graphml><graph>{NODES}{EDGE}<data><node/></data></graph></graphml>"
    assert "skipped 1 of 5 records: other data (1)" in load(foreign).summary
    demands = json.dumps({"nodes": list(G), "links": RECORDS, "demands": RECORDS[:2]})
    assert "skipped 2 of 11 records: other data (2)" in load(demands).summary
    lab = TEXTS["lab.yml"].replace("'a:e1'", "'host:e1'")
    reading = load(lab, where="km > 4")
    assert "filtered out (2), external link (1)" in reading.summary
    assert plain(reading.graph).edges == edges("c-d")
    looped = TEXTS["g.gml"].replace("source a", "source b")
    assert "1 of 9 records: self-loop (1)" in load(looped, self_loops="ignore").summary


SHAPES = {
    "records": lambda end: [{"source": "c", "target": end}, {"source": "a", "target": "b"}],
    "pairs": lambda end: [["c", end], ["a", "b"]],
    "triples": lambda end: [["c", end, 2], ["a", "b", 1]],
    "edges": lambda end: {"edges": [{"source": "c", "target": end}, {"from": "a", "to": "b"}]},
    "node-link": lambda end: {"nodes": ["a", "b", "c"], "edges": [["c", end], ["a", "b"]]},
    "lists": lambda end: {"c": [end], "a": ["b"]},
}
INCOMPLETE = {f"{name}.json": json.dumps(shape(None)) for name, shape in SHAPES.items()} | {
    "g.yml": "- {source: c, target: ~}\n- {source: a, target: b}\n",
    "g.graphml": f'<graphml><graph>{NODES}{EDGE}<edge source="c"/></graph></graphml>',
    "g.dot": 'graph { c -- ""; a -- b }',
    "lab.yml": "topology:\n nodes: {a: , b: , c: }\n links:\n"
    " - endpoints: [a, b]\n - endpoints: [c, {node: null}]\n",
}


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[needs_graphviz] * (x == "g.dot")) for x in INCOMPLETE]
)
def test_a_missing_end_is_refused_or_skipped_on_request(load, refusal, name):
    assert "--skip-incomplete" in refusal(INCOMPLETE[name], name)
    reading = load(INCOMPLETE[name], name, skip_incomplete=True)
    assert plain(reading.graph) == (dict.fromkeys("abc", 1), edges("a-b"))
    assert "incomplete (1)" in reading.summary


@pytest.mark.parametrize(
    "end", [False, {"port": 1}, {"name": None}, ["a", "b"], "\ud800"], ids=ascii
)
@pytest.mark.parametrize("shape", SHAPES)
def test_an_end_that_is_no_name_is_never_skipped(refusal, shape, end):
    assert "None" not in refusal(json.dumps(SHAPES[shape](end)), skip_incomplete=True)


def test_tuples_and_a_declared_placeholder_are_names(load):
    assert list(load("[[[0, 0], [0, 1]]]").graph.names) == ["(0, 0)", "(0, 1)"]
    mixed = '{"nodes": ["a", [0, 1]], "edges": [["a", [0, 1]]]}'
    assert load(mixed).graph.edge_count == 1
    text = '{"nodes": ["NA", "ZA"], "edges": [["NA", "ZA"]]}'
    assert plain(load(text, skip_incomplete=True).graph).edges == edges("NA-ZA")


def test_ends_of_several_keys(load, refusal):
    records = [{"f": "x", "i": 1, "g": "y", "j": 1}, {"f": "x", "i": 2, "g": "y", "j": 1}]
    for document in (records, {"edges": records}):
        graph = load(json.dumps(document), ends="f+i,g+j").graph
        assert plain(graph).edges == edges("x+1-y+1 x+2-y+1")
    for name in ("dicts.json", "adjacency.json", "lab.yml"):
        assert "leave out --ends" in refusal(TEXTS[name], name, ends="1,2")


CORRELATIONS = [[1, 0.95, 0.1, None], [0.95, 1, 0.2, None], [0.1, 0.2, 1, None], [None] * 4]
ROWS = [dict(zip("0123", row, strict=True)) for row in CORRELATIONS]
NAMED = [dict(zip("abcd", row, strict=True)) for row in CORRELATIONS]


@pytest.mark.parametrize(
    "document",
    [
        CORRELATIONS,
        NAMED,
        dict(zip("0123", ROWS, strict=True)),
        dict(zip("abcd", [*NAMED[:3], dict.fromkeys("dcba")], strict=True)),
        {"columns": list("abcd"), "index": list("abcd"), "data": CORRELATIONS},
        {"schema": {}, "data": [{"index": v} | x for v, x in zip("abcd", NAMED, strict=True)]},
        {"nodes": list("abcd"), "adjacency_matrix": CORRELATIONS},
    ],
    ids=range(7),
)
def test_a_matrix_of_correlations(load, document):
    reading = load(json.dumps(document), where="value > 0.9")
    assert (reading.graph.vertex_count, list(reading.graph.edges())) == (4, [(0, 1)])
    assert "of 16 cells: filtered out (4), diagonal (3)" in reading.summary


@pytest.mark.parametrize("around", ["{}", '{{"edge_index": {}, "x": [[1], [2]]}}'])
def test_two_rows_may_be_an_edge_index(load, refusal, around):
    short, long = around.format("[[0,0,1], [1,2,2]]"), around.format("[[0,0,1,2,3], [1,2,2,3,4]]")
    assert "--format edgeindex" in load(short).warnings[0]
    assert "--format edgeindex" in refusal(long)
    assert not load(short, ends="1,2").warnings
    for text, pairs in [(short, "0-1 0-2 1-2"), (long, "0-1 0-2 1-2 2-3 3-4")]:
        reading = load(text, format="edgeindex")
        assert (plain(reading.graph).edges, reading.warnings) == (edges(pairs), [])
