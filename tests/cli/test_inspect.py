import json
import statistics

import networkx
import pytest
from support import cli, run_json

CABLES = """# From the inventory
Cable,Device A,Device B,Status
1,sw1,sw2,installed
2,sw2,sw3,planned
3,sw3,,installed
4,sw4,sw5,installed
5,sw5,sw4,installed
6,sw4,sw6,installed
7,sw6,sw6,installed
Total,,,7
"""
OPTIONS = ["--where", "status = installed", "--skip-incomplete", "--self-loops", "ignore"]


@pytest.fixture
def cables(tmp_path):
    (path := tmp_path / "cables.csv").write_text(CABLES)
    return path


def inspected(*arguments):
    done = cli("inspect", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_it_accounts_for_every_row(cables):
    found = inspected(cables, *OPTIONS)
    assert (found["rows"], found["used"]) == (9, 4)
    reasons = ["comment", "filtered out", "incomplete", "self-loop", "total"]
    assert found["skipped"] == dict.fromkeys(reasons, 1)
    assert (found["format"], found["ends"]) == ("CSV edge table", ["Device A", "Device B"])
    assert found["columns"] == ["Cable", "Device A", "Device B", "Status"]
    assert found["first_edges"] == [["sw1", "sw2"], ["sw4", "sw5"], ["sw4", "sw6"]]
    assert (found["vertices"], found["edges"], found["self_loops"]) == (6, 3, 0)
    assert (found["largest_components"], found["isolated"], found["hub"]) == ([3, 2, 1], 1, "sw4")


def test_a_run_and_a_split_read_the_same_graph(cables, tmp_path):
    pytest.importorskip("pyarrow")
    done = cli("split", cables, *OPTIONS, "--parts=2", "--output", tmp_path / "split")
    assert "skipped 5 of 9 rows" in done.stderr
    for graph in ([cables, *OPTIONS], [tmp_path / "split"]):
        result = run_json(*graph, "--on=simulator", "--refine=exact")
        assert (result["graph"]["vertices"], result["weight"]) == (6, 2)
    assert "give --where to split" in cli("inspect", tmp_path / "split", *OPTIONS[:2]).stderr


def test_what_a_run_would_refuse_is_shown_and_then_refused():
    text = "from,to\nsw1,sw2\nsw2,sw3\nsw1,N/A\nsw2,N/A\nsw3,N/A\nsw4,N/A\n"
    done = cli("inspect", "-", input=text)
    assert done.returncode == 2
    assert "'N/A' has most" in done.stdout
    assert done.stderr.startswith("error: standard input, line 4: 'N/A' looks like a missing value")


@pytest.mark.parametrize("parts", [0, 3])
def test_components_and_degrees_are_those_of_networkx(tmp_path, parts):
    G = networkx.gnm_random_graph(400, 260, seed=parts)
    networkx.write_gml(G, path := tmp_path / "g.gml")
    if parts:
        pytest.importorskip("pyarrow")
        cli("split", path, "--parts", parts, "--output", path := tmp_path / "split")
    found, degrees = inspected(path), [degree for _, degree in G.degree]
    sizes = sorted(map(len, networkx.connected_components(G)), reverse=True)
    assert (found["components"], found["largest_components"]) == (len(sizes), sizes[:5])
    median = statistics.median_low(degrees)
    assert found["degrees"] == {"min": 0, "median": median, "mean": 1.3, "max": max(degrees)}


def test_the_empty_graph_and_hostile_names():
    assert "0 vertices, 0 edges" in cli("inspect", "-", input="p edge 0 0\n").stdout
    done = cli("inspect", "-", input="from,to,\x1b[2J\n\x1b[2J,b,1\n")
    assert (done.returncode, done.stdout.count("\\x1b[2J"), "\x1b" in done.stdout) == (0, 3, False)
