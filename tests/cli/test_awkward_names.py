"""Every name comes back from every output of a cover, and none is taken for another."""

import csv
import io
import json

import networkx as nx
import pytest
from format_support import from_networkx
from support import cli, run_json

import matchcover
from matchcover.results.placements import read_names

HERE = {"on": "simulator", "workers": 1, "refine": "off"}
# These survive a spreadsheet too.
TYPED = [
    *("=1", "'=1", "''=1", "'=1'", "-1", "'-1", "+a", "@a", "'@a", " =1", "' =1", "=a total"),
    *("a", "'a", "''a", "a'", "'a'", '"a"', '"', "'", " a", "a ", "a b", "a,b", "a;b", "a|b"),
    *("#a", "# a", "%a", "c a", "// a", "```", "a #b", "---", "sep=;", "Zürich", "007", "7"),
    *("vertex", "state", "name", "inside", "Total", "Grand Total", "vertex,weight,state"),
    *("{", "[", '["a"]', "<a>", '<?xml version="1.0" encoding="UTF-8"?>', "s vc 1 1", "&amp;"),
]
ODD = ["", " ", "\t", "\ta", "a\nb", "a\rb", "a\r\nb", "a\n\nb", "\n", "\ufeffa", "a\u2028b"]
NOT_XML = ["a\0", "a\x1a", "a" * 200_000]


def saved(names, cover, path):
    """A graph of these names, after a run has written `cover` to `path`."""
    G = nx.empty_graph(names)
    assert matchcover.solve(G, require=cover, output=path, **HERE).cover == set(cover)
    return from_networkx(G, None)[0]


def halves(names):
    """Each two names differ in their state in at least one of these covers."""
    bits = range(len(names).bit_length())
    return [[name for at, name in enumerate(names, 1) if at >> bit & 1] for bit in bits]


@pytest.mark.parametrize(
    ("suffix", "names"),
    [
        ("csv", TYPED + ODD + NOT_XML),
        ("json", TYPED + ODD + NOT_XML),
        ("graphml", TYPED + ODD),
        ("vc", ["0", "00", "7", "007", "1"]),
    ],
)
def test_every_name_comes_back(tmp_path, suffix, names):
    for cover in halves(names):
        graph = saved(names, cover, path := tmp_path / f"cover.{suffix}")
        assert read_names(path, graph) == cover


def test_the_csv_comes_back_as_a_spreadsheet_saves_it(tmp_path):
    for cover in halves(TYPED):
        graph = saved(TYPED, cover, path := tmp_path / "cover.csv")
        rows = csv.reader(io.StringIO(path.read_text()))
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file, delimiter=";").writerows(rows)
        assert read_names(path, graph) == cover


def test_a_vertex_that_is_gone_is_not_taken_for_one_spelt_like_it(tmp_path):
    gone = ["'=1", "-1", " a", '"a"', "'a"]
    saved(gone, gone, path := tmp_path / "cover.csv")
    graph, _ = from_networkx(nx.empty_graph(["=1", "''=1", "'-1", "a"]), None)
    assert read_names(path, graph) == gone


def test_a_list_may_begin_with_a_name_that_looks_like_a_document(tmp_path):
    graph, _ = from_networkx(nx.empty_graph(TYPED), None)
    for names in (['["a"]'], ["{", "gone"], ["<a>", "a"]):
        (path := tmp_path / "list.txt").write_text("\n".join(names))
        assert read_names(path, graph) == names


def test_each_command_reads_the_csv_that_run_wrote(tmp_path):
    graph, path = tmp_path / "graph.json", tmp_path / "cover.csv"
    graph.write_text(
        json.dumps({"nodes": ["=1", "'=1", "b"], "edges": [["=1", "'=1"], ["=1", "b"]]})
    )
    run = [graph, "--on=simulator", "--workers=1"]
    assert run_json(*run, "-o", path)["cover"] == ["=1"]
    assert cli("check", graph, path).returncode == 0
    assert run_json(*run, "--from", path)["added"] == []
    assert run_json(*run, f"--require=@{path}")["required"] == ["=1"]
    assert run_json(*run, f"--forbid=@{path}")["forbidden"] == ["=1"]
