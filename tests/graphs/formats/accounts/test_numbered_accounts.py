"""Every line of a file of numbered vertices is used or skipped, and its values can choose edges."""

import io

import pytest
from format_support import edges, plain

from matchcover.graphs.formats import packed
from matchcover.graphs.formats.bulk import arrow_tables
from matchcover.graphs.formats.files import source
from matchcover.graphs.formats.numbered import dimacs

MARKET = "%%MatrixMarket matrix "
PAJEK = "*Vertices 3\n"

# All of these are the path 1-2-3.
SKIPPED = {
    "DIMACS": (
        "c a\n\np edge 3 2\nd 2 L2\nx seed 5\ne 1 2\n\ncut\ne 2 3\n",
        "4 of 6 lines: comment (2), other data (2)",
    ),
    "flow": ("p max 3 2\nn 1 s\nn 3 t\na 1 2 7\na 2 3 7\n", "2 of 4 lines: other data (2)"),
    "METIS": ("\n% a\n4 2\n2\n1 3\n% b\n2\n\n\n\n", "2 of 6 lines: comment (2)"),
    "METIS, spaced": ("3 2 10\n\n1 2\n\n1 1 3\n% b\n1 2\n\n", "1 of 4 lines: comment (1)"),
    "coordinates": (
        MARKET + "coordinate real symmetric\n% a\n3 3 5\n1 1 1\n2 1 0\n2 2 1\n\n3 2 4\n3 3 1\n",
        "4 of 6 lines: diagonal (3), comment (1)",
    ),
    "array": (
        MARKET + "array real symmetric\n3 3\n1 1 0\n\n1 1\n1\n",
        "3 of 6 records: diagonal (3)",
    ),
    "weighted matrix": ("3\n# a\n1 1 1\n1 1 0\n1 1 1\n0 1 1\n", "1 of 5 lines: comment (1)"),
    "Pajek": (
        f"Sites\n% a\n{PAJEK}*Edges\n1 2\n2 3\n*Partition p\n{PAJEK}1\n1\n2\n",
        "5 of 7 lines: other data (3), comment (1), title (1)",
    ),
    "Pajek matrix": (PAJEK + "*Matrix\n1 1 0\n1 1 1\n0 1 1\n", "3 of 9 records: diagonal (3)"),
}
VALUED = {
    "DIMACS": "p sp 3 3\na 1 2 7\na 1 3 2\na 2 3 9\n",
    "coordinates": MARKET + "coordinate real general\n3 3 3\n1 2 7\n1 3 2\n2 3 9\n",
    "complex": MARKET + "coordinate complex general\n3 3 3\n1 2 0 7\n1 3 2 0\n2 3 -9 0\n",
    "array": MARKET + "array real symmetric\n3 3\n9\n7\n2\n9\n8\n9\n",
    "Pajek": PAJEK + "*Edges\n1 2 7 c Red\n1 3 c Red\n2 3 9\n",
    "Pajek matrix": PAJEK + "*Matrix\n9 7 2\n7 9 8\n2 8 9\n",
}


@pytest.mark.parametrize("kind", SKIPPED)
def test_the_summary_says_what_was_skipped(load, kind):
    text, skipped = SKIPPED[kind]
    reading = load(text)
    assert plain(reading.graph).edges == edges("1-2 2-3")
    assert f"skipped {skipped}" in reading.summary
    assert not reading.warnings


@pytest.mark.parametrize("kind", ["coordinates", "array", "weighted matrix", "Pajek matrix"])
def test_a_whole_diagonal_is_ignored_unless_it_is_asked_for(load, kind):
    assert "the whole diagonal is set" in load(SKIPPED[kind][0]).summary
    assert load(SKIPPED[kind][0], self_loops="keep").graph.loop_count == 3


@pytest.mark.parametrize("kind", VALUED)
def test_a_value_chooses_the_edges(load, kind):
    assert plain(load(VALUED[kind], where="value > 5").graph).edges == edges("1-2 2-3")
    assert load(VALUED[kind], where="value > 50").graph.vertex_count == 3


@pytest.mark.parametrize(
    "text",
    [
        "p edge 2 1\ne 1 2\n",
        MARKET + "coordinate pattern general\n2 2 1\n1 2\n",
        MARKET + "coordinate real skew-symmetric\n2 2 1\n2 1 -7\n",
        PAJEK + "*Edgeslist\n1 2 3\n",
        "2 1\n2\n1\n",
    ],
)
def test_edges_without_one_value_cant_be_chosen(refusal, text):
    assert refusal(text, where="value > 5").endswith("leave out --where")


@pytest.mark.parametrize("head", [MARKET + "array real general\n2 2\n", "*Vertices 2\n*Matrix\n"])
def test_a_matrix_holds_only_numbers(refusal, head):
    assert "is not a number" in refusal(head + "0 x 0 0\n")


def test_a_cut_file_is_noticed_whatever_is_chosen(refusal):
    assert "2 of the 3 edges" in refusal("p sp 3 3\na 1 2 7\na 1 3 2\n", where="value > 5")


def test_a_vector_is_used_only_as_weights(load, refusal):
    text = f"{PAJEK}*Edges\n1 2\n*Vector cost\n{PAJEK}4\n5\n6\n"
    assert "other data (3)" in load(text).summary
    assert "skipped" not in load(text, weight_attr="cost").summary
    assert "line 9: 'cost' has more values" in refusal(text + "7\n", weight_attr="cost")
    assert "twice" in refusal(f"{text}*Vector cost\n{PAJEK}1\n1\n1\n", weight_attr="cost")


def test_a_line_that_a_reader_loses_is_noticed(refusal, monkeypatch):
    monkeypatch.setattr(dimacs, "_take", lambda *_: None)
    assert "accounted for" in refusal("c a\np edge 2 0\n\nn 1 5\n")


@pytest.mark.parametrize("least_bytes", [0, 1 << 60])
@pytest.mark.parametrize(
    ("head", "row"),
    [("p edge 2 900", "e 1 2"), ("p td 2 900", "1 2"), (MARKET + "coordinate\n2 2 900", "1 2")],
)
def test_blocks_keep_the_same_account(load, monkeypatch, least_bytes, head, row):
    monkeypatch.setattr(arrow_tables, "LEAST_BYTES", least_bytes)
    monkeypatch.setattr(source, "_FIRST_BLOCK_BYTES", 64)
    text = f"{head}\n" + (f"{row}\n" * 300 + "% a\n\n") * 3
    assert "skipped 3 of 903 lines: comment (3)" in load(text).summary


@pytest.mark.parametrize("rows", ["a a\nb b\nc c\n", "a a\nb b\na b\n", "a N/A\na.lan a\n"])
def test_a_packed_graph_comes_back_with_no_doubt(load, rows):
    graph, stream = load(rows, keep_names=True, self_loops="keep").graph, io.BytesIO()
    packed.write(graph, stream)
    reading = load(stream.getvalue())
    assert (plain(reading.graph), reading.warnings) == (plain(graph), [])
