"""However a file was saved, packed or piped, it holds the same graph."""

import bz2
import gzip
import io
import lzma
import sys

import pytest
from format_support import FILES, plain, random_sample, text_of

from matchcover.graphs.formats import read

SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "bare CR": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip("\n"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n"),
    "stray spaces": lambda text: " " + text.replace("\n", " \t\n  "),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
}


@pytest.mark.parametrize("name", FILES)
def test_every_saving_of_every_format(load, name):
    sample = random_sample(5)
    for saving, save in SAVINGS.items():
        if (name, saving) != ("bare.graph", "empty rows"):  # There they are isolated vertices.
            graph = load(save(text_of(sample, name)), name).graph
            assert plain(graph) == sample.expected(name), saving


@pytest.mark.parametrize("saving", ["CRLF", "gzip"])
def test_standard_input(monkeypatch, saving):
    sample = random_sample(5)
    content = SAVINGS[saving](text_of(sample, "g.col"))
    data = content if isinstance(content, bytes) else content.encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    reading = read("-")
    assert plain(reading.graph) == sample.expected("g.col")
    assert reading.summary.startswith("standard input: DIMACS")


def test_a_code_page_is_guessed_aloud(load):
    reading = load("from,to\nZürich,Genève\n".encode("cp1252"))
    assert list(reading.graph.names) == ["Zürich", "Genève"]
    assert "read as windows-1252 (see --encoding)" in reading.summary


def test_a_code_page_can_be_named_or_declared(load):
    assert load("Łódź,Kraków\n".encode("cp1250"), encoding="cp1250").graph.names[0] == "Łódź"
    xml = '<?xml version="1.0" encoding="cp1250"?><gexf><graph><node id="Łódź"/></graph></gexf>'
    assert load(xml.encode("cp1250")).graph.names[0] == "Łódź"
