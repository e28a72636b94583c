import gzip
import io
import re
import zipfile

import pytest
from format_support import edges, plain

TEXT = "a pp b c\nd\nb pd c\ne pd c\n"
ALL = edges("a-b a-c b-c e-c")


def zipped(text):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("net/g.sif", text)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        (TEXT, "g.sif", {}),
        (TEXT.replace(" ", "\t"), "g.SIF", {}),
        (TEXT.replace("\n", "\t\n"), "g.sif", {}),
        (TEXT, "g.txt", {"format": "sif"}),
        (TEXT, "g.sif", {"ends": "1,3"}),
        (TEXT, "g.sif", {"ends": "1,3", "format": "edgelist"}),
        (gzip.compress(TEXT.encode()), "g.sif.gz", {}),
        (zipped(TEXT), "g.zip", {}),
    ],
)
def test_a_row_has_any_number_of_neighbours(load, content, name, options):
    reading = load(content, name, **options)
    assert (list(reading.graph.names), plain(reading.graph).edges) == (list("abcde"), ALL)
    assert not reading.warnings


def test_tabs_let_names_hold_spaces(load, refusal):
    text = "New York\tis near\tOld Town\nLone Pine\n"
    assert list(load(text, "g.sif").graph.names) == ["New York", "Old Town", "Lone Pine"]
    assert "line 2: spaces part this row" in refusal("a\tpp\tb\nb pp c\n", "g.sif")


@pytest.mark.parametrize("where", ["relation = pp", "2 != pd"])
def test_a_relation_chooses_the_rows(load, where):
    reading = load(TEXT, "g.sif", where=where)
    assert (reading.graph.vertex_count, plain(reading.graph).edges) == (5, edges("a-b a-c"))
    assert "skipped 2 of 4 rows: filtered out (2)" in reading.summary


def test_a_header_is_no_edge(load):
    text = "source\tinteraction\ttarget\tpaper\na\tpp\tb\tx\nb\tpp\tc\ty\n"
    assert plain(load(text, "g.sif").graph).edges == edges("a-b b-c")


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("a pp b\nb pp c\n", "edgelist"),
        ("a pp b\nb pp c\n", "adjlist"),
        ("a\tpp\tb\nb\tpp\tc\n", "tsv"),
        ("a pp b 0.5\nb pp c 0.7\n", None),
        ("a b 0.5\nb c 0.7\n", None),
        ("a b\nb c\n", None),
    ],
)
def test_the_advised_ends_give_the_graph(load, refusal, text, format):
    ends = re.search(r"--ends (\d,\d)", refusal(text, "g.sif", format=format))[1]
    assert plain(load(text, "g.sif", format=format, ends=ends).graph).edges == edges("a-b b-c")


def test_a_row_without_a_neighbour_is_skipped_only_on_request(load, refusal):
    text = "a pp b NULL\nc pp\n"
    assert "line 2: 'c pp' is not" in refusal(text, "g.sif")
    assert list(load(text, "g.sif", skip_incomplete=True).graph.names) == list("abc")


@pytest.mark.parametrize(("text", "name"), [("nodedef>name\na\n", "g"), ("1 a\n#\n1 1\n", "g.tgf")])
def test_an_unknown_format_is_to_be_converted(refusal, text, name):
    assert refusal(text, name).endswith("convert it to GraphML or to a CSV of edges")
