"""What an operator asks next: check, --from, --require and --forbid, and the other side's set."""

import json
import subprocess
import sys

import networkx as nx
import openpyxl
import pytest
from support import cli, run_json

import matchcover
from matchcover.cli.listing import listed_vertices
from matchcover.graphs.formats import read
from matchcover.results.placements import listed_names, read_names

HERE = ["--on=simulator", "--workers=1", "--seed=1"]
NAMES = ["New York", "r10", "=sum", "a,b", "#7", "c d", "name"]


@pytest.fixture
def graph_file(tmp_path):
    """Each name is the hub of a star."""
    G = nx.Graph((name, f"leaf{at}.{n}") for at, name in enumerate(NAMES) for n in (1, 2))
    (path := tmp_path / "graph.json").write_text(json.dumps(nx.node_link_data(G, edges="edges")))
    return path


@pytest.mark.parametrize("suffix", ["json", "csv", "graphml", "parts"])
def test_every_output_is_a_placement(graph_file, suffix):
    matchcover.solve(
        graph_file, on="simulator", workers=1, output=(path := graph_file.with_name(f"o.{suffix}"))
    )
    assert sorted(read_names(path, read(graph_file).graph)) == sorted(NAMES)


def test_shares_are_no_placement_for_another_graph(tmp_path):
    here = {"on": "simulator", "workers": 1}
    matchcover.solve(nx.star_graph(3), output=(path := tmp_path / "o.parts"), require=[1], **here)
    assert matchcover.solve(nx.star_graph(3), start_from=str(path), **here).removed == {1}
    with pytest.raises(matchcover.InputError, match="not a result for this very graph"):
        matchcover.solve(nx.complete_graph(4), start_from=str(path), **here)


def test_the_csv_of_a_run_from_a_placement_lists_the_changes(tmp_path):
    G, path = nx.Graph(["ab", "bc", "de", "df"]), tmp_path / "plan.csv"
    matchcover.solve(G, start_from=["a", "c", "d"], output=path, on="simulator", workers=1)
    assert path.read_text().splitlines() == [
        "vertex,weight,state,change,alone_watches",
        *['b,1,inside,added,"a; c"', "a,1,outside,removed,", "c,1,outside,removed,"],
        *['d,1,inside,,"e; f"', "e,1,outside,,", "f,1,outside,,"],
    ]
    assert matchcover.solve(G, start_from=path, on="simulator", workers=1).added == set()


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (
            "New York\r\n\r\n# installed in May\r\n#7\r\nc d\r\na,b\r\n",
            ["New York", "#7", "c d", "a,b"],
        ),
        ('r10, New York, "a,b"', ["r10", "New York", "a,b"]),
        ("r10 leaf0.1  gone\n", ["r10", "leaf0.1", "gone"]),
        ("Old Town\nr10  # the big one\n", ["Old Town", "r10"]),
        ("\ufeffMonitors\n\nrack;Site\n3;r10\n;\n4; New York\n", ["r10", "New York"]),
        ("site,state\nr10,Ohio\n", ["r10"]),
        ("name\nr10\n", ["name", "r10"]),
        ('["r10", "#7"]', ["r10", "#7"]),
        ("c a comment\ns vc 9 2\n4\n5\n", ["4", "5"]),
        ("", []),
        ("```\nvertex,state\nr10,inside\nTotal,\n```\n", ["r10"]),
        ('// by hand\n{"cover": ["r10"]}', ["r10"]),
    ],
)
def test_a_list_is_read_as_people_write_it(graph_file, content, names):
    (path := graph_file.with_name("list.txt")).write_bytes(content.encode())
    assert read_names(path, read(graph_file).graph) == names


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"cover": ["r10"', "not valid JSON, or it is cut short"),
        ('{"nodes": []}', "a result with a 'cover'"),
        ("s vc 9 3\n4\n", "1 vertices follow, not 3"),
        ("vertex,weight,state\nr10,1,inside\n#7,1,ins", "the state of '#7' is 'ins'"),
        ("<graphml><graph/></graphml>", "no 'state'"),
    ],
)
def test_a_broken_placement_is_refused(graph_file, content, words):
    (path := graph_file.with_name("list.txt")).write_text(content)
    with pytest.raises(matchcover.InputError, match=words):
        read_names(path, read(graph_file).graph)


def test_a_list_may_be_a_sheet(graph_file):
    book, path = openpyxl.Workbook(), graph_file.with_name("list.xlsx")
    book.active.append(["Notes"])
    for row in [["Rack", "Site"], [3, "r10"], [4, "a,b"]]:
        (book["Sites"] if "Sites" in book else book.create_sheet("Sites")).append(row)
    book.save(path)
    assert read_names(path, read(graph_file).graph) == ["r10", "a,b"]
    book.create_sheet("Planned").append(["New York"])
    book.save(path)
    with pytest.raises(matchcover.InputError, match="'Sites', 'Planned'"):
        read_names(path, read(graph_file).graph)


def test_names_come_with_commas_or_from_a_file(graph_file):
    (path := graph_file.with_name("list.txt")).write_text("#7\n")
    values = ["r10, New York", "a,b", f"@{path}"]
    assert listed_names(values, read(graph_file).graph) == ["r10", "New York", "a,b", "#7"]


def test_check_says_what_is_bare_and_what_could_go(graph_file):
    (path := graph_file.with_name("list.txt")).write_text(
        "\n".join([*NAMES[1:], "leaf0.1", "leaf1.1", "gone"])
    )
    done = cli("check", graph_file, path, "--json")
    found = json.loads(done.stdout)
    assert done.returncode == 1 and "not in the graph: 'gone'" in done.stderr
    assert (found["uncovered"], found["removable"]) == ([["New York", "leaf0.2"]], ["leaf1.1"])
    assert (found["weight"], found["bound"], found["ratio"]) == (8, 7, None)
    path.write_text("\n".join([*NAMES, "leaf1.1"]))
    done = cli("check", graph_file, path)
    assert done.returncode == 0 and "1.143, proven within 14.3%" in done.stdout


def test_from_shows_the_changes_and_the_saving(graph_file):
    (path := graph_file.with_name("list.txt")).write_text(
        "\n".join([*NAMES[1:], "leaf0.1", "leaf0.2"])
    )
    output = graph_file.with_name("result.json")
    lines = cli("run", graph_file, *HERE, "--from", path, "-o", output).stdout.splitlines()
    assert {"Added        New York", "Removed      leaf0.1, leaf0.2"} <= set(lines)
    assert "Saving       1; the placement weighs 8" in lines
    again = run_json(graph_file, *HERE, "--from", output, "--forbid=r10", "-o", output)
    assert (again["added"], again["removed"], again["forbidden"]) == (
        ["leaf1.1", "leaf1.2"],
        ["r10"],
        ["r10"],
    )
    assert cli("verify", graph_file, output, "--forbid=r10").returncode == 0
    assert cli("run", graph_file, "--forbid=r10", "--forbid=leaf1.1").returncode == 2


def test_the_independent_set_claims_only_its_bound(graph_file):
    output = graph_file.with_name("result.json")
    summary = cli("run", graph_file, *HERE, "--independent-set", "-o", output).stdout
    result = json.loads(output.read_text())
    assert "Upper bound  14" in summary and "Cover" not in summary
    assert len(result["independent_set"]) == result["independent_set_bound"] == 14
    assert "none weighs more than 14" in cli("verify", graph_file, output).stdout
    G = nx.path_graph(3)
    G.nodes[1]["weight"] = 3
    assert matchcover.max_weight_independent_set(G) == {1}
    assert matchcover.max_weight_independent_set(G, weight=None) == {0, 2}


def test_the_cover_is_listed_in_natural_order_by_label_and_unsplit(tmp_path):
    nodes = [{"id": n, "label": f"Point of presence {n % 11}"} for n in (10, 2, 1, 12)]
    (path := tmp_path / "graph.json").write_text(json.dumps({"nodes": nodes, "edges": []}))
    assert listed_vertices(read(path).graph, range(4), 4).splitlines() == [
        "Point of presence 1 (1), Point of presence 1 (12),",
        "Point of presence 2, Point of presence 10",
    ]


def test_networkx_finds_the_backend_and_imports_it_only_then():
    script = """
import sys, warnings, networkx as nx
assert not any(name.startswith("matchcover") for name in sys.modules)
warnings.simplefilter("error")
G, cover = nx.star_graph(3), nx.approximation.min_weighted_vertex_cover
assert cover(G, backend="matchcover") == cover(G, backend="matchcover") == {0}
G.nodes[0]["cost"] = 9
assert cover(G, weight="cost", backend="matchcover") == {1, 2, 3}
"""
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
