"""Split graphs whose hashes are true, but which `split` can't have written."""

import hashlib
import struct

import pytest
from small_graphs import build

from matchcover import InputError
from matchcover.base.parts.files import Span, Texts
from matchcover.base.progress import Progress
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph

pytest.importorskip("pyarrow")


@pytest.fixture
def manifest(tmp_path):
    """A path of four vertices, whose weights are kept as digits."""
    graph = build([2**70, 1, 2, 3], [(0, 1), (1, 2), (2, 3)])
    graph.labels = {0: "Riga"}
    return split_graph(graph, tmp_path, 1, Progress())


def overwritten(folder, manifest, span, start):
    [file] = manifest.parts
    data = bytearray((folder / file.name).read_bytes())
    data[span.at : span.at + len(start)] = start
    (folder / file.name).write_bytes(data)
    manifest._replace(parts=[file._replace(sha256=hashlib.sha256(data).hexdigest())]).write(folder)
    return SplitGraph(folder)


@pytest.mark.parametrize(
    "change",
    [
        {"decimals": 10**6},
        {"max_degree": 2**63},
        {"max_weight": 10**4000, "total_weight": 10**4000},
        {"total_weight": 0},
        {"self_loops": 5},
    ],
)
def test_impossible_figures_are_refused(change, manifest, tmp_path):
    manifest._replace(**change).write(tmp_path)
    with pytest.raises(InputError, match="damaged or was edited"):
        SplitGraph(tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        {"size": 0},
        {"name": "a\0b"},
        {"looped": Span(10**6, 4)},
        {"names": Texts(Span(0, 7), Span(0, 0))},
        {"labels": Texts(Span(0, 48), Span(0, 1))},
        {"weights": Span(0, 8)},
    ],
)
def test_buffers_that_cannot_be_the_parts_are_refused(change, manifest, tmp_path):
    manifest._replace(parts=[manifest.parts[0]._replace(**change)]).write(tmp_path)
    with pytest.raises(InputError, match="damaged or was edited"):
        SplitGraph(tmp_path)


@pytest.mark.parametrize(
    ("column", "use"),
    [
        ("names", SplitGraph.load_whole),
        ("names", lambda graph: graph.names[0]),
        ("names", lambda graph: graph.names.arrow()),
        ("labels", lambda graph: graph.labels),
        ("digits", lambda graph: graph.weights[0]),
        ("digits", lambda graph: graph.weigh(0, [1])),
    ],
)
def test_text_that_cannot_be_read_names_its_part(column, use, manifest, tmp_path):
    graph = overwritten(tmp_path, manifest, getattr(manifest.parts[0], column).letters, b"\xff")
    with pytest.raises(InputError, match=r"part-0000\.arrow is not what its manifest says"):
        use(graph)


@pytest.mark.parametrize("neighbour", [4, -1])
def test_a_neighbour_that_is_no_vertex_is_never_handed_out(neighbour, manifest, tmp_path):
    span = manifest.parts[0].neighbours
    graph = overwritten(tmp_path, manifest, span, struct.pack("i", neighbour))
    assert list(graph.adjacent(1)) == [0, 2]
    with pytest.raises(InputError, match="not what its manifest says"):
        graph.adjacent(0)


@pytest.mark.parametrize("ends", [(2, 0, 2, 1, 3, 2), (1, 0, 2, 1, 3, 0), (1, 2, 3, 1, 3, 2)])
def test_an_edge_at_only_one_end_is_refused(ends, manifest, tmp_path):
    graph = overwritten(tmp_path, manifest, manifest.parts[0].neighbours, struct.pack("6i", *ends))
    with pytest.raises(InputError, match="an edge at only one end"):
        graph.load_whole()
