"""JSON in all its shapes, YAML, DOT, graph6 and sparse6."""

import importlib.util
import json
import sys

import networkx
import pytest
from format_support import LINKS, NETWORK, SITES, edges, plain, table

G = networkx.Graph(LINKS)
TAILS, HEADS = zip(*LINKS, strict=True)
needs_graphviz = pytest.mark.skipif(
    not importlib.util.find_spec("pygraphviz"), reason="the fast extra is not installed"
)

DOCUMENTS = {
    "pairs": LINKS,
    "triples": [[v, u, 2.5] for v, u in LINKS],
    "pairs with data": [[v, u, {"km": 3}] for v, u in LINKS],
    "rows under a header": [["source", "target"], *LINKS],
    "records": [{"id": n, "from": v, "to": u} for n, (v, u) in enumerate(LINKS)],
    "records with odd keys": [{"a": v, "b": u} for v, u in LINKS],
    "LLDP records": [{"hostname": v, "port": "Eth1", "neighbor": u} for v, u in LINKS],
    "records in an envelope": {"count": 8, "results": [{"src": v, "dst": u} for v, u in LINKS]},
    "links with odd keys": {"links": [{"device_a": v, "device_b": u} for v, u in LINKS]},
    "lists of neighbours": networkx.to_dict_of_lists(G),
    "lists one way": {v: [u for w, u in LINKS if w == v] for v in SITES},
    "dicts of neighbours": networkx.to_dict_of_dicts(G),
    "adjacency data": networkx.adjacency_data(G),
    "records with neighbours": [{"name": v, "neighbors": list(G[v])} for v in G],
    "objects with neighbours": {v: {"neighbours": list(G[v])} for v in G},
    "nodes and a matrix": {
        "nodes": SITES,
        "matrix": [[+({v, u} in NETWORK) for u in SITES] for v in SITES],
    },
    "nodes and positions": {
        "nodes": SITES,
        "adjacency": [list(map(SITES.index, G[v])) for v in SITES],
    },
    "nodes and lists": {"nodes": SITES, "edges": networkx.to_dict_of_lists(G)},
    "weighted neighbours": {v: [[u, 2] for u in G[v]] for v in G},
    "Cytoscape's one list": [
        *({"data": {"id": v}} for v in G),
        *({"data": {"source": v, "target": u}} for v, u in LINKS),
    ],
    "nodes by id": {"nodes": {v: {} for v in G}, "edges": LINKS},
    "columns": {"source": TAILS, "target": HEADS},
    "pandas": {"u": dict(enumerate(TAILS)), "v": dict(enumerate(HEADS))},
    "pandas, split": {"columns": ["u", "v"], "index": list(range(8)), "data": LINKS},
    "pandas, by index": {n: {"u": v, "v": u} for n, (v, u) in enumerate(LINKS)},
}
TEXTS = {name: json.dumps(document) for name, document in DOCUMENTS.items()} | {
    "JSON Lines": table('{{"source": "{v}", "target": "{u}"}}'),
}


@pytest.mark.parametrize("case", TEXTS)
def test_json_in_every_shape(load, case):
    reading = load(TEXTS[case])
    assert plain(reading.graph) == (dict.fromkeys(SITES, 1), NETWORK)
    assert not reading.warnings


@pytest.mark.parametrize("document", ["[[1], [0, 2], [1]]", "[[0,1,0], [1,0,1], [0,1,0]]"])
def test_json_lists_by_position(load, document):
    assert plain(load(document).graph).edges == edges("0-1 1-2")


def test_json_lists_that_may_be_pairs_or_neighbours(load):
    ring = "[[1, 3], [0, 2], [1, 3], [0, 2]]"
    assert "--format adjlist" in load(ring).warnings[0]
    assert plain(load(ring, format="adjlist").graph).edges == edges("0-1 1-2 2-3 3-0")


@pytest.mark.parametrize("envelope", ["{}", '{{"edges": {}}}'])
def test_ends_pick_the_keys_of_records(load, envelope):
    records = json.dumps([{"source": "x", "target": "y", "A": v, "B": u} for v, u in LINKS])
    assert plain(load(envelope.format(records), ends="a,b").graph).edges == NETWORK


def beside(**more):
    return json.dumps({"nodes": ["a", "b", "c"], "edges": [["a", "b"], ["b", "c"]]} | more)


@pytest.mark.parametrize(
    "text",
    [
        beside(weights=[4, 5, 6]),
        beside(node_weights={"c": 6, "a": 4, "b": 5}),
        '{"edges": [["a", "b"], ["b", "c"]], "weights": {"a": 4, "b": 5, "c": 6}}',
    ],
)
def test_weights_beside_the_nodes(load, text):
    reading = load(text)
    assert (plain(reading.graph).weights, reading.warnings) == ({"a": 4, "b": 5, "c": 6}, [])


def test_a_list_beside_the_nodes_that_may_be_something_else(load, refusal):
    assert "dropped edge weights" in load(beside(weights=[4, 5])).summary
    assert "4 values" in refusal(beside(weights=[4, 5, 6, 7]))
    triangle = beside(weights=[4, 5, 6], edges=[["a", "b"], ["b", "c"], ["c", "a"]])
    for text, key in [(triangle, "weights"), (beside(prices=[4, 5, 6]), "prices")]:
        assert f"--weight-attr {key} or --weight-rule unit" in load(text).warnings[0]
        settled = load(text, weight_attr=key)
        assert (list(settled.graph.weights), settled.warnings) == ([4, 5, 6], [])


@pytest.mark.parametrize(
    "text", ['{"name": "x", "version": 2}', '["a", "b"]', "[]", '{"a": {"b": 1}}']
)
def test_json_that_is_no_graph(refusal, text):
    assert "no graph" in refusal(text)


LAB = """\
# A lab
name: two
topology:
  defaults: {labels: {weight: 1}}
  kinds:
    srl: &big {labels: {weight: 5}}
  nodes:
    010: {kind: srl}
    no:
    leaf: {<<: *big}
    spare:
  links:
    - endpoints: ["010:e1-1", "no:eth1"]
    - type: veth
      endpoints: [{node: no, interface: eth2}, {node: leaf, interface: e1}]
    - endpoints: ["leaf:e2", "host:leaf-e2"]
    - {type: mgmt-net, endpoint: {node: leaf, interface: e3}, host-interface: x}
"""


def test_a_containerlab_topology(load):
    reading = load(LAB)
    assert plain(reading.graph) == (
        {"010": 5, "no": 1, "leaf": 5, "spare": 1},
        edges("010-no no-leaf"),
    )
    assert "skipped 2 links out of the lab" in reading.summary


def test_yaml_has_the_shapes_of_json(load):
    assert plain(load("a: [b, c]\nb:\n  - c\nc:\n", "g.yml").graph).edges == edges("a-b a-c b-c")


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (LAUGHS, "aliases expand past the limit"),
        ("a: " + "[" * 300, "nesting is past the limit"),
        (LAB + "  links: []\n", "'links' is there twice"),
        (LAB.replace('"no:eth1"', '"yes:eth1"'), "'yes'"),
        (LAB.replace(', "no:eth1"', ""), "link 1 doesn't have two endpoints"),
        ("a: [b\n", "not valid YAML"),
        ("a: &a [*a]\n", "not valid YAML"),
    ],
    ids=range(7),
)
def test_yaml_refusals(refusal, text, said):
    assert said in refusal(text, "g.yaml")


def test_a_yaml_tag_runs_nothing(load, tmp_path):
    assert plain(load("a: !!python/object/apply:os.mkdir [made]\n", "g.yml").graph).edges == edges(
        "a-made"
    )
    assert not (tmp_path / "made").exists()


@needs_graphviz
def test_dot_with_chains_groups_subgraphs_and_ports(load):
    reading = load("""/* A plan { */ strict digraph "the plan" {
        node [weight=2]; rankdir=LR
        a -> b:east:n -> "c d" [weight=9]  // }
        subgraph cluster_0 { node [weight=3]; e; f [label=<<b>F}</b>>, pos="1,2!"] }
        {a e} -> {f; subgraph {g}}
        b [weight=0.5, label="B {"]; lonely
    }""")
    assert plain(reading.graph) == (
        {"a": 2, "b": 0.5, "c d": 2, "e": 3, "f": 3, "g": 2, "lonely": 2},
        edges("a-b a-f a-g e-f e-g") | {frozenset(("b", "c d"))},
    )
    assert "dropped directions, edge weights" in reading.summary
    assert (reading.graph.labels[1], reading.graph.positions) == ("B {", {4: (1, 2)})


@needs_graphviz
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("graph {\na -> b }", "line 2: this is not valid DOT"),
        ("graph { a [ color " + "9" * 4000 + " ] }", "99); correct it"),
        ("graph { a -- 10.0.0.1 }", "double quotes"),
        ("graph { a -- b }\ngraph { c }", "one graph"),
        ("graph { a -- b", "truncated"),
        ("graph {" + "{" * 999, "nesting"),
    ],
    ids=range(6),
)
def test_dot_refusals(refusal, capfd, text, said):
    assert said in refusal(text)
    assert capfd.readouterr() == ("", "")


def test_without_graphviz_the_error_says_what_to_install(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    assert "pip install pygraphviz" in refusal("graph { a -- b }")


@pytest.mark.parametrize("count", [2, 28, 60, 70])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("write", [networkx.to_graph6_bytes, networkx.to_sparse6_bytes])
def test_graph6_and_sparse6(load, write, header, count):
    H = networkx.gnm_random_graph(count, count, seed=1)
    graph = load(write(H, header=header)).graph
    assert (graph.vertex_count, set(graph.edges())) == (count, set(H.edges))


@pytest.mark.parametrize(
    ("text", "said"),
    [("Bw\nBg\n", "a second graph"), (">>graph6<<Ih\n", "truncated"), (":~~~~~~~~?\n", "limit")],
)
def test_graph6_refusals(refusal, text, said):
    assert said in refusal(text)
