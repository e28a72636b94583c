import csv
import io
import json
from pathlib import Path

import networkx
import pytest
from format_support import plain, random_sample, text_of

from matchcover.base.errors import InputError
from matchcover.graphs.formats import ReadOptions, read
from matchcover.graphs.formats.writing import covers, writers

AWKWARD = ["007", "=1+1", "a, b", 'say "hi"', "#1", "<b>&amp;", "Zürich", "x;y", "source", "%"]


@pytest.fixture
def named(load):
    """A path through the given names, with the weights 0.5, 1.5 and so on."""

    def named(names, **attributes):
        nodes = [{"id": name, "weight": v + 0.5, **attributes} for v, name in enumerate(names)]
        links = [names[v : v + 2] for v in range(len(names) - 1)]
        return load(json.dumps({"nodes": nodes, "links": links})).graph

    return named


def written_and_read(graph, name):
    path, *table = writers.write_graph_file(graph, Path(name))
    return read(path, ReadOptions(weights=table[0] if table else None)).graph


def cover_text(graph, inside, suffix):
    stream = io.BytesIO()
    covers.write_cover(graph, inside, stream, suffix)
    return stream.getvalue().decode()


@pytest.mark.parametrize(
    "suffix", ["json", "col", "graph", "graphml", "txt", "csv", "tsv", "packed", "csv.gz", "col.xz"]
)
def test_graphs_survive_every_format(load, suffix):
    for seed in range(8):
        graph = load(text_of(random_sample(seed), "g.col")).graph
        assert plain(written_and_read(graph, f"out.{suffix}")) == plain(graph), seed


@pytest.mark.parametrize("suffix", ["json", "graphml", "txt", "csv", "tsv", "packed"])
def test_awkward_names_labels_and_positions_survive(named, suffix):
    graph = named(AWKWARD, label="Köln, Süd", pos=[1.5, -2])
    again = written_and_read(graph, f"out.{suffix}")
    assert plain(again) == plain(graph)
    assert (again.labels, again.positions) == (graph.labels, graph.positions)


def test_a_failed_write_leaves_the_old_file(named, tmp_path):
    graph, path = named(["a", "two\nlines"]), tmp_path / "out.csv"
    path.write_text("precious")
    with pytest.raises(InputError, match="write JSON"):
        writers.write_graph_file(graph, path)
    assert path.read_text() == "precious"
    assert sorted(file.name for file in tmp_path.iterdir()) == ["graph", "out.csv"]


def test_a_format_that_is_only_read_is_not_written():
    with pytest.raises(InputError, match="can't write 'gml'"):
        writers.format_for("out.gml.gz")


def test_a_csv_cover_keeps_formulas_as_text(named):
    graph = named(["=1+1", "@a", "-2", "a, b"], label="+cmd")
    assert list(csv.reader(io.StringIO(cover_text(graph, [1, 0, 1, 0], ".csv")))) == [
        ["vertex", "weight", "state", "label"],
        ["'=1+1", "0.5", "inside", "'+cmd"],
        ["'@a", "1.5", "outside", "'+cmd"],
        ["'-2", "2.5", "inside", "'+cmd"],
        ["a, b", "3.5", "outside", "'+cmd"],
    ]


def test_a_pace_solution(load):
    graph = load("p td 4 2\n1 2\n3 4\n").graph
    assert cover_text(graph, [0, 1, 1, 0], ".vc") == "s vc 4 2\n2\n3\n"


def test_networkx_reads_a_graphml_cover(named):
    inside = [v % 2 for v in range(len(AWKWARD))]
    G = networkx.parse_graphml(cover_text(named(AWKWARD), inside, ".graphml"))
    assert dict(G.nodes(data=True)) == {
        name: {"weight": v + 0.5, "state": "inside" if v % 2 else "outside"}
        for v, name in enumerate(AWKWARD)
    }
    assert networkx.is_path(G, AWKWARD)


@pytest.mark.parametrize(("suffix", "said"), [(".vc", "by number"), (".graphml", "control")])
def test_names_that_a_cover_cannot_hold_are_refused_beforehand(named, suffix, said):
    with pytest.raises(InputError, match=said):
        covers.check_cover_writable(named(["1", "\x07"]), suffix)
