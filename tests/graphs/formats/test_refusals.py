import gzip

import pytest

from matchcover.base.errors import InputError
from matchcover.graphs.formats import read
from matchcover.graphs.formats.files import unpacking

CUT = "fetch or export it again"
MARKET = "%%MatrixMarket matrix coordinate pattern general\n"
ENTITIES = '<?xml version="1.0"?>\n<!DOCTYPE graphml [<!ENTITY a "aaaa">]>\n<graphml>&a;</graphml>'

# The file, then the line, cause and remedy that its refusal must give.
CASES = {
    "cut DIMACS": ("p edge 3 3\ne 1 2\ne 2 3\n", 3, "2 of the 3 edges", CUT),
    "cut in a DIMACS line": ("p edge 3 2\ne 1 2\ne 2", 3, "lacks a number", CUT),
    "cut METIS": ("3 2 10\n5 2\n5 1 3\n", 3, "2 of the 3 vertices", CUT),
    "cut Matrix Market": (MARKET + "3 3 2\n1 2\n", 3, "1 entry", CUT),
    "cut matrix": ("3\n1 1 1\n0 1 0\n", 3, "1 of the matrix's 3 rows", CUT),
    "cut SNAP": ("# Nodes: 3 Edges: 3\n1 2\n2 3\n", 3, "2 of the 3 edges", CUT),
    "cut edge list": ("a b\nb c\nc", 3, "not an edge", CUT),
    "cut CSV": ("source,target,km\na,b,1\nb,c", 3, "stops short", CUT),
    "cut GraphML": ('<graphml>\n<graph>\n<node id="a"/>\n', 3, "not well-formed", CUT),
    "cut GML": ("graph [\nnode [ id 1 ]\n", 2, "never closed", CUT),
    "cut Pajek": ('*Vertices 3\n1 "a"\n', 2, "no *Edges", CUT),
    "cut JSON": ('{"nodes": [\n{"id": 1},\n', 2, "not valid JSON", CUT),
    "id too high": ("p edge 3 1\ne 1 4\n", 2, "vertex 4 is out of", "correct the id"),
    "id from 0": ("p edge 3 1\ne 0 1\n", 2, "vertex 0 is out of", "add 1"),
    "Pajek id": ("*Vertices 2\n*Edges\n1 3\n", 3, "vertex 3 is out of", "correct the id"),
    "undeclared end": ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", 3, "'2'", "declare"),
    "JSON end": ('{"nodes": [{"id": "a"}], "links": [\n["a", "b"]]}', 2, "'b'", "declare"),
    "id twice": ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", 3, "two nodes", "give each"),
    "one-sided METIS": ("3 2 10\n1 2\n1 1 3\n1\n", 3, "3 doesn't list 2", "look for"),
    "negative": ("p edge 2 1\nn 1 3\nn 2 -3\ne 1 2\n", 3, "is negative", "give a number"),
    "NaN": ('{"nodes": [\n{"id": 1, "weight": NaN}], "links": []}', 2, "finite", "give a number"),
    "some weights": ("graph [\nnode [ id 1 weight 2 ]\nnode [ id 2 ] ]", 3, "1 of 2", "give every"),
    "absurd weight": ("p edge 1 0\nn 1 1e999999999\n", 2, "limit of 10^100", "give a number"),
    "absurd decimals": ("p edge 1 0\nn 1 1e-999999999\n", 2, "limit of 100", "give a number"),
    "absurd header": (f"p edge {10**12} 1\ne 1 2\n", 1, "past the limit", "check the header"),
    "absurd size line": (MARKET + f"9 9 {10**12}\n", 2, "past the limit", "check the header"),
    "absurd Pajek": (f"*Vertices {10**12}\n", 1, "past the limit", "check the header"),
    "deep XML": ("<graphml>" + "<a>" * 10**5, 1, "nesting", "flatten"),
    "deep GML": ("graph [" + " a [" * 10**5, 1, "nesting", "flatten"),
    "deep JSON": ('{"nodes":\n' + "[" * 10**5, 2, "nesting", "flatten"),
    "key twice": ('{"nodes": [{"id": 1, "id": 2}], "links": []}', None, "two values", "keep one"),
    "entities": (ENTITIES, 2, "not expanded", "write its text"),
    "rectangle": (MARKET + "2 3 1\n1 3\n", 2, "2 by 3", "square"),
    "two graphs": ("<graphml><graph/>\n<graph/></graphml>", 2, "2 graphs", "exactly one"),
    "nothing": ("", None, "no graph here", "check the file"),
    "binary": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), 3, "no format", "--encoding"),
    "prose": ("Dear all,\nthe graph is attached.\nBest wishes, Al", 3, "fits no", "--format"),
    "a sentence": ("This is not a graph, just words\n", 1, "fits no", "--format"),
    "settings": ("width: 80\nheight: 24\n", 1, "fits no", "--format"),
    "web page": ("<!DOCTYPE html>\n<html><body/></html>", 2, "not a known format", "download"),
    "formula": ("p cnf 2 1\n1 -2 0\n", 1, "a formula", "give a graph"),
    "table of vertices": ("id,weight\na,1\nb,2\n", 1, "can't tell which", "--ends"),
    "no source column": ("target,km\na,1\nb,2\nc,3\n", 1, "can't tell which", "--ends"),
    "unquoted comma": ("source,target\na,b\nParis, Nord,b\n", 3, "3 cells", "double quotes"),
    "open quote": ('source,target\n"a,b\nb,c\n', 2, "never closed", "correct"),
    "two spellings": ("source,target\n1,2.0\n2,3.0\n", 2, "spelt another way", "one spelling"),
    "R's exponent": ("source,target\n1,100000\n1e+05,3\n", 3, "another way", "one spelling"),
    "rounded id": ("source,target\n1.23457E+17,2\n", 2, "spreadsheet", "export ids as text"),
    "missing end": ("source,target\n1,2\n2,3\n3,NA\n4,1\n", 4, "missing value", "fill it in"),
    "two sides": ("% bip unweighted\n1 1\n2 1\n", 1, "bipartite", "prefix"),
    "mixed encodings": ("é a\n".encode() + "é b\n".encode("cp1252"), 2, "utf-8", "--encoding"),
    "cut gzip": (gzip.compress(b"1 2\n" * 999)[:-9], None, "truncated", "fetch"),
    "workbook": (b"PK\x03\x04" + bytes(40), None, "zip archive", "fetch or save"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_refusal_names_file_line_cause_and_remedy(refusal, case):
    content, line, cause, remedy = CASES[case]
    message = refusal(content, "bad")
    assert message.startswith(f"bad, line {line}: " if line else "bad: ")
    assert cause in message
    assert remedy in message.partition("; ")[2]


def test_a_format_known_only_by_its_name_is_not_taken_for_an_edge_list(refusal):
    assert "TGF" in refusal("1 First\n2 Second\n#\n1 2\n", "g.tgf")


def test_an_unknown_attribute_lists_those_that_exist(refusal):
    message = refusal('graph [ node [ id 1 load 2 city "Oslo" ] ]', weight_attr="lode")
    assert "no vertex has the attribute 'lode'" in message
    assert "'load', 'city'" in message


def test_a_compression_bomb(refusal, monkeypatch):
    monkeypatch.setattr(unpacking, "BASE_BYTES", 1 << 20)
    assert "decompressed size is past the limit" in refusal(gzip.compress(b"\n" * (8 << 20)))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"format": "tgf"}, "choose from dimacs"),
        ({"encoding": "rot13"}, "not an encoding"),
        ({"weight_rule": "random"}, "choose from unit"),
        ({"weight_rule": "unit", "weight_attr": "cost"}, "give one"),
    ],
)
def test_bad_options(refusal, options, said):
    assert said in refusal("1 2\n", **options)


def test_what_is_not_a_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(InputError, match="cannot read"):
            read(path)


def test_control_characters_reach_no_message(load, refusal):
    assert "\\x1b[2J" in refusal("p edge 2 1\ne 1 \x1b[2J\n")
    assert "\\x1b[2J" in load("\x1b[2J,bee\ncat,dog\ndog,eel\n", "a\nb").warnings[0]
    assert load("1 2\n", "a\nb\x07").summary.isprintable()
