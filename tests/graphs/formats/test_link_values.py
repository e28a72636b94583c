"""--link-values gives each link the exact sum of its rows' values, whatever holds them."""

import io
import json
from fractions import Fraction

import networkx
import pytest
from container_support import archive, workbook

import matchcover
from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.deploy import graph_file
from matchcover.deploy.docker import compose_file
from matchcover.deploy.kubernetes.manifests import Manifests
from matchcover.graphs import paths
from matchcover.graphs.formats import ReadOptions, packed, read
from matchcover.graphs.inputs import graph_of
from matchcover.graphs.ordering import in_order_of_name
from matchcover.graphs.unpaired import with_unpaired
from matchcover.jobs.job import Job
from matchcover.jobs.options import Options

ROWS = [(3, 2, 0.1), (1, 2, 7), (2, 3, 0.2), (1, 1, 4), (3, 1, 0)]
SUMS = "2-3=0.3 1-2=7 1-1=4 1-3=0"
HEADER = ["from", "to", "Load"]
SQUARE = [[0, 2.5, 1], [2.5, 0, 0], [1, 0, 0]]


def lines(row, top="", bottom=""):
    return top + "".join(row.format(*each) + "\n" for each in ROWS) + bottom


def values(graph):
    units, decimals = graph.link_values
    links = (frozenset((graph.names[v], graph.names[u])) for v, u in graph.edges())
    return {link: Fraction(x, 10**decimals) for link, x in zip(links, units, strict=True)}


def spelt(text):
    """'a-b=2 b-c=0.5' as `values` gives it."""
    pairs = (each.split("=") for each in text.split())
    return {frozenset(link.split("-")): Fraction(value) for link, value in pairs}


def of_object(G, column, **options):
    return graph_of(G, "weight", ReadOptions(link_values=column, **options), Progress())[0]


def multigraph(kind=networkx.MultiGraph):
    return kind([(v, u, {"load": x}) for v, u, x in ROWS])


TABLE = lines("{},{},{}", "from,to,Load\n")
FILES = {
    "g.csv": (TABLE, "load"),
    "first.tsv": (lines("{2}\t{0}\t{1}", "load\tp\tq\n"), "load"),
    "last.txt": (lines("{} {} {}"), "3"),
    "first.txt": (lines("{2} {0} {1}"), "1"),
    "middle.txt": (lines("{0} {2} {1}"), "2"),
    "commas.csv": (lines("{};{};{}", "from;to;load\n").replace(".", ","), "load"),
    "g.xlsx": (workbook(Links=[HEADER, *map(list, ROWS)]), "load"),
    "g.zip": (archive({"links.csv": TABLE}), "load"),
    "g.graphml": ("\n".join(networkx.generate_graphml(multigraph())), "load"),
    "g.gexf": ("\n".join(networkx.generate_gexf(multigraph())), "load"),
    "g.gml": (
        lines(
            "edge [ source {} target {} load {} ]",
            "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ]\n",
            "]",
        ),
        "LOAD",
    ),
    "g.json": (json.dumps(networkx.node_link_data(multigraph(), edges="links")), "load"),
    "lists.json": (json.dumps(networkx.adjacency_data(multigraph())), "load"),
    "g.jsonl": (lines('{{"from": {}, "to": {}, "day": {{"load": {}}}}}'), "day.load"),
    "g.yaml": (lines("- {{source: {}, target: {}, load: {}}}", "edges:\n"), "load"),
    "g.dot": (lines("{} -> {} [load={}]", "digraph {\n", "}"), "load"),
    "g.gr": (lines("a {} {} {}", "p sp 3 5\n"), "value"),
    "g.net": (lines("{} {} {}", "*Vertices 3\n*Arcs\n"), "value"),
    "g.mtx": (lines("{} {} {}", "%%MatrixMarket matrix coordinate real general\n3 3 5\n"), "value"),
}


@pytest.mark.parametrize("name", FILES)
def test_a_files_parallel_and_opposite_links_are_summed(name, load):
    if name == "g.dot":
        pytest.importorskip("pygraphviz")
    content, column = FILES[name]
    reading = load(content, name, link_values=column)
    assert values(reading.graph) == spelt(SUMS)
    assert f"link values from the column '{column.lower()}'" in reading.summary.lower()
    assert "edge weights" not in reading.summary and "repeated" not in reading.summary


def test_parts_of_a_folder_may_order_their_columns_differently(tmp_path):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(ROWS, columns=HEADER)
    frame[:2].to_parquet(tmp_path / "part-0.parquet")
    frame[2:][HEADER[::-1]].to_parquet(tmp_path / "part-1.parquet")
    assert values(read(tmp_path, ReadOptions(link_values="load")).graph) == spelt(SUMS)


def test_a_large_table_keeps_its_values(load):
    rows = "".join(f"{v},{v + 1},{v % 7}\n" for v in range(100_000))
    graph = load(f"from,to,load\n{rows}", link_values="load").graph
    assert list(graph.link_values.units) == [v % 7 for v in range(100_000)]


def test_objects_of_other_libraries_give_the_same():
    pandas, igraph, rustworkx = map(pytest.importorskip, ("pandas", "igraph", "rustworkx"))
    frame = pandas.DataFrame(ROWS, columns=["p", "q", "load"])
    for G, column in [
        (multigraph(), "load"),
        (multigraph(networkx.MultiDiGraph), "load"),
        (list(multigraph().edges(data=True)), "load"),
        (ROWS, 3),
        ([(x, v, u) for v, u, x in ROWS], "1"),
        (igraph.Graph.TupleList(ROWS, edge_attrs="load"), "load"),
        (rustworkx.networkx_converter(multigraph()), "load"),
        (frame[["load", "p", "q"]], "load"),
        (frame.astype({"load": "float32"}), "load"),
        (frame.set_index(["p", "q"]), "load"),
        (frame.set_index(["p", "q"])["load"], "value"),
    ]:
        assert values(of_object(G, column)) == spelt(SUMS), G


@pytest.mark.parametrize(
    "content",
    ["load,p,q\n1,1,2\n2,2,3\n3,3,1\n", "p,load,q\n1,1,2\n2,2,3\n3,3,1\n"],
)
def test_values_that_look_like_vertices_are_no_end(content, load):
    assert values(load(content, link_values="load").graph) == spelt("1-2=1 2-3=2 1-3=3")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (",a,b,c\na,-1,2.5,1\nb,2.5,-1,0\nc,1,0,-1\n", "a-b=2.5 a-c=1"),
        (",a,b,c\na,0,2,1\nb,2,0,0\nc,3,0,0\n", "a-b=4 a-c=4"),
        (",a,b,c\na,0,2,1\nb,2,0,0\nc,0,0,0\n", "a-b=4 a-c=1"),
        ('{"a": {"b": 2, "c": 1}, "b": {"a": 2}, "c": {}}', "a-b=2 a-c=1"),
        ('{"a": {"b": 2, "c": 1}, "b": {"a": 3}, "c": {}}', "a-b=5 a-c=1"),
        (
            '{"edges": {"a": [{"id": "b", "value": 2}], "b": [{"id": "a", "value": 2}]}}',
            "a-b=2",
        ),
        ("p edge 2 2\ne 1 2 3\ne 2 1 3\n", "1-2=3"),
        ("p sp 2 2\na 1 2 3\na 2 1 3\n", "1-2=6"),
        ("from,to,value\na,b,3\nb,a,3\n", "a-b=6"),
    ],
)
def test_a_mirror_counts_once_but_a_direction_counts(content, expected, load):
    assert values(load(content, link_values="value").graph) == spelt(expected)


def test_a_symmetric_matrix_in_python_counts_once():
    numpy, pandas, sparse = map(pytest.importorskip, ("numpy", "pandas", "scipy.sparse"))
    frame = pandas.DataFrame(SQUARE)
    for G in numpy.array(SQUARE), sparse.csr_array(SQUARE), frame, frame[frame > 0].stack():
        assert values(of_object(G, "value")) == spelt("0-1=2.5 0-2=1"), G


def test_merged_vertices_sum_their_links_and_still_no_mirror():
    pandas = pytest.importorskip("pandas")
    names = ["a", "b", "a.x.net"]
    frame = pandas.DataFrame([[0, 2, 5], [2, 0, 1], [5, 1, 0]], names, names)
    assert values(of_object(frame, "value", drop_domain="x.net")) == spelt("a-b=3 a-a=5")


def test_rows_that_are_left_out_are_not_checked(load):
    content = "from,to,load,up\nc,b,1,y\nb,b,?,y\na,b,-1,n\nb,,x,y\na,c,2,y\n"
    options = {"where": "up = y", "self_loops": "ignore", "skip_incomplete": True}
    graph = load(content, weights="a,1\nb,1\nc,1\nd,1\n", link_values="load", **options).graph
    assert graph.vertex_count == 4 and values(graph) == spelt("b-c=1 a-c=2")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (",-2", "'-2', which is negative"),
        (",", "nothing"),
        ("", "nothing"),
        *((f",{x}", f"'{x}', which is not a finite number") for x in ("NaN", "inf", "N/A", "much")),
        (',"1,500"', "'1,500', where the mark may part decimals or thousands"),
    ],
)
def test_a_bad_value_names_its_link_line_and_column(cell, cause, refusal):
    content = f"from,to,Load\na,b,1\nb,c{cell}\nc,d,2\n"
    said = refusal(content, link_values="load", skip_incomplete=True)
    assert f"line 3: for the link 'b' - 'c', the column 'Load' holds {cause}" in said


@pytest.mark.parametrize("mark", ",.")
def test_two_marks_in_a_value_show_that_they_part_thousands(mark, load):
    content = "from\tto\tload\na\tb\t1,200\nb\tc\t1,234,567\n".replace(",", mark)
    assert values(load(content, link_values="load").graph) == spelt("a-b=1200 b-c=1234567")


def test_a_bad_values_link_is_named_with_labels(refusal):
    nodes = 'node [ id 3 label "Berlin" ] node [ id 4 ]'
    gml = f"graph [ {nodes}\nedge [ source 3 target 3 km 1 ]\nedge [ source 3 target 4 ] ]"
    assert "line 3: for the link '3' ('Berlin') - '4'," in refusal(gml, link_values="km")
    with pytest.raises(InputError, match="link '1' - '2', the column 'km' holds nothing"):
        of_object(networkx.Graph([(1, 2, {"km": float("nan")})]), "km")


def test_a_column_that_is_not_there_is_refused(refusal):
    assert "from 'from', 'to', 'Load'" in refusal(TABLE, link_values="km")
    assert "have no columns" in refusal("2 1\n2\n1\n", "g.graph", link_values="km")
    assert "there is no graph here" in refusal("", link_values="km")
    assert "can't be their value" in refusal("1 2\n2 3\n", link_values="2")


def test_values_follow_their_links_when_vertices_move_or_are_added():
    graph = of_object(ROWS, 3, weights={1: 1, 2: 1, 3: 1, 0: 1})
    graph, _ = with_unpaired(graph, [3, 2, 1])
    moved = in_order_of_name(graph)
    assert list(moved.names) == ["0", "1", "2", "3"]
    assert values(graph) == values(moved) == spelt(SUMS)


def test_read_graph_gives_exact_attributes_that_can_be_read_again(tmp_path):
    (path := tmp_path / "g.csv").write_text(TABLE)
    G = matchcover.read_graph(path, link_values="load")
    assert G["2"]["3"] == {"load": Fraction(3, 10)}
    assert values(of_object(G, "load")) == spelt(SUMS)


@pytest.mark.parametrize("largest_json", [0, 1000])
@pytest.mark.parametrize("rows", ["c,d,1e30\nd,d,1e-9\n", "c,d,0.5\nd,c,0.5\n", "c,d,1.125\n"])
def test_a_containers_copy_has_the_same_values(largest_json, rows, load, monkeypatch):
    monkeypatch.setattr(graph_file, "_LARGEST_JSON", largest_json)
    graph = load(f"from,to,km\na,c,2\n{rows}", link_values="km").graph
    graph_file.write(graph, stream := io.BytesIO())
    [flag] = graph_file.flags_for(graph)
    copy = load(stream.getvalue(), graph_file.name_for(graph), link_values=flag.split("=")[1]).graph
    assert values(copy) == values(graph) and copy.link_values.decimals == graph.link_values.decimals
    assert load(stream.getvalue(), graph_file.name_for(graph)).graph.link_values is None


@pytest.mark.parametrize(("column", "version"), [(None, b"1"), ("load", b"2")])
def test_only_values_change_the_packed_version_and_the_commands(column, version, load):
    graph = load(TABLE, link_values=column).graph
    packed.write(graph, stream := io.BytesIO())
    assert stream.getvalue().startswith(b"\x89matchcover graph " + version)
    job = Job(graph, Options())
    compose = compose_file.render(
        job, compose_file.Paths("./graph.json", "./job.json", ".", "i"), ""
    )
    for text in compose, str(Manifests(job, "run", "image").coordinator()):
        assert ("--link-values=value" in text) == bool(column)


def test_a_split_graph_keeps_no_values(tmp_path):
    (path := tmp_path / "g.csv").write_text(TABLE)
    asked, folder = ReadOptions(link_values="load"), tmp_path / "parts"
    with pytest.raises(InputError, match=r"keeps no link values.*file itself"):
        paths.split_paths([str(path)], asked, folder, 2, Progress())
    paths.split_paths([str(path)], ReadOptions(), folder, 2, Progress())
    with pytest.raises(InputError, match=r"keeps no link values.*file itself"):
        paths.read_path(folder, asked, Progress())
