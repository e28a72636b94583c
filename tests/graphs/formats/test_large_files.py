"""Arrays and whole blocks must give what reading by line gives, and be taken where it matters."""

import gzip
import random
import sys

import pytest
from format_support import random_sample, text_of

from matchcover.base.errors import InputError
from matchcover.base.kernels import warm_up
from matchcover.graphs.formats.bulk import arrow_tables, plain_blocks
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files import source
from matchcover.graphs.formats.names import Numerals, PackedNames
from matchcover.graphs.formats.numbered import dimacs, metis
from matchcover.graphs.formats.tables import edge_rows
from matchcover.graphs.formats.weights import weight_files

pytest.importorskip("pyarrow", reason="the fast extra is not installed")

COUNT = 300
RNG = random.Random(1)
PAIRS = [*((v, v % COUNT + 1) for v in range(1, COUNT + 1))]
PAIRS += [(RNG.randint(1, COUNT), RNG.randint(1, COUNT)) for _ in range(300)]
RNG.shuffle(PAIRS)


def rows(pattern, head=""):
    return head + "".join(pattern.format(v, u) + "\n" for v, u in PAIRS)


def weights(pattern, head="", count=COUNT):
    return head + "".join(pattern.format(v, v % 17) + "\n" for v in range(1, count + 1))


def metis_text(code, lead, entry):
    simple = {frozenset(pair) for pair in PAIRS if pair[0] != pair[1]}
    lines = (
        [lead.format(v), *(entry.format(sum(e) - v) for e in simple if v in e)]
        for v in range(1, COUNT + 3)
    )
    return f"{COUNT + 2} {len(simple)} {code}\n" + "".join(" ".join(x) + "\n" for x in lines)


SIZE = f"{COUNT} {len(PAIRS)}\n"
GRAPHS = {
    "edge list": rows("{} {}"),
    "SNAP": rows("{}\t{}", "# Directed graph\n# FromNodeId\tToNodeId\n").replace("\n", "\r\n"),
    "aligned": rows("{:>6} {:>6}  0.5 "),
    "networkx": rows("{} {} {{}}"),
    "networkx with data": rows("{} {} {{'weight': 3}}"),
    "gzip": gzip.compress(rows("{} {}").encode()),
    "sparse ids": rows("{}000000000000000000000 {}000000000000000000000"),
    "padded ids": rows("{:04} {}"),
    "words": rows("hôte-{} hôte-{}"),
    "CSV": rows("x,{1},{0},2.5", "kind,target,source,weight\n"),
    "CSV with spaces": rows("site {}, site {}", "from, to\n"),
    "CSV from R": rows('"7","a, {}","a, {}"', '"","from","to"\n'),
    "quoted padded ids": rows('"0{}","{}"', "source,target\n"),
    "KING": rows("F{0}\t7\tF{1}\t7\t0.25", "FID1\tID1\tFID2\tID2\tKinship\n"),
    "PLINK 2": rows("0\t{}\t0\t{}\t0.25", "#FID1\tIID1\tFID2\tIID2\tKINSHIP\n"),
    "DIMACS": rows("e {} {}", f"p edge {SIZE}"),
    "weighted DIMACS": rows("e {} {}", weights("n {} {}", f"p edge {SIZE}")),
    "PACE": rows("{} {}", f"p td {SIZE}"),
    "Matrix Market": rows("{} {} 1e-3", f"%%MatrixMarket matrix coordinate real\n{COUNT} {SIZE}"),
    "METIS": metis_text("", "", "{}"),
    "weighted METIS": metis_text("111 2", "1 {} 5", "{} 9"),
}
FLOATS = [0.0, 7, 1e-09, 1.2345678901234567e-09, *(10.0**power / 3 for power in range(-6, 14, 2))]
FLOATS += [0.1, 2.5e-05, 9999999999999.998]
WEIGHTS = {
    "table": ("edge list", weights("{},{}", "id,weight\n")),
    "floats": ("words", "".join(f"hôte-{v} {FLOATS[v % 17]!r}\n" for v in range(1, COUNT + 1))),
    "floats in order": ("edge list", "".join(f"{FLOATS[v % 17]!r}\n" for v in range(COUNT))),
    "table of words": ("words", weights("hôte-{} {}")),
    "decimals": ("DIMACS", weights("{}\t{}.250")),
    "whole decimals": ("DIMACS", weights("{},{}.0")),
    "isolated vertices": ("edge list", weights("{},{}", count=COUNT + 5)),
    "column": ("PACE", weights("{1}")),
    "column by id": ("edge list", weights("{1}")),
}


@pytest.fixture
def outcome(load, monkeypatch):
    """All that reading gives, or its error, by line, or in small blocks by arrays or without."""
    monkeypatch.setattr(source, "_FIRST_BLOCK_BYTES", 64)
    monkeypatch.setattr(source, "_BLOCK_BYTES", 1024)

    def outcome(by_arrays, *arguments, by_blocks=False, **options):
        monkeypatch.setattr(arrow_tables, "LEAST_BYTES", 0 if by_arrays else 1 << 60)
        try:
            with monkeypatch.context() as patch:
                if not by_blocks:
                    for name in ("_take_run", "take_metis", "read_pairs"):
                        patch.setattr(plain_blocks, name, lambda *_: None)
                reading = load(*arguments, **options)
        except InputError as error:
            return str(error)
        g = reading.graph
        columns = g.names, g.weights, g.offsets, g.neighbours, g.looped
        return reading.summary, g.decimals, *map(list, columns)

    return outcome


def forbid(monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *_: pytest.fail(f"fell back on {name}"))


@pytest.mark.parametrize("kind", GRAPHS)
def test_usual_files_go_by_arrays_to_the_same_graph(outcome, monkeypatch, kind):
    expected = outcome(False, GRAPHS[kind])
    assert len(expected[2]) >= COUNT
    forbid(monkeypatch, edge_rows, "read")
    forbid(monkeypatch, metis, "_take")
    if kind != "weighted DIMACS":  # The block in which weights give way to edges is read by line.
        forbid(monkeypatch, dimacs, "_take")
        forbid(monkeypatch, Draft, "join")
    assert outcome(True, GRAPHS[kind]) == expected


PLAIN = {
    **{
        kind: GRAPHS[kind]
        for kind in ("edge list", "SNAP", "padded ids", "DIMACS", "PACE", "METIS")
    },
    "CSV": rows("{},{}", "from,to\n"),
    "weighted DIMACS": GRAPHS["weighted DIMACS"],
    "weighted METIS": metis_text("110 2", "1 {} 5", "{}"),
}


@pytest.mark.parametrize("kind", PLAIN)
def test_smaller_files_of_numbers_go_by_blocks_to_the_same_graph(outcome, monkeypatch, kind):
    expected = outcome(False, PLAIN[kind])
    assert len(expected[2]) >= COUNT
    monkeypatch.setattr(source, "_FIRST_BLOCK_BYTES", 1024)  # So that no run of lines is short.
    for owner, name in ((edge_rows, "read"), (metis, "_take"), (dimacs, "_take")):
        forbid(monkeypatch, owner, name)
    assert outcome(False, PLAIN[kind], by_blocks=True) == expected


@pytest.mark.parametrize("kind", PLAIN)
def test_damaged_files_fare_the_same_by_blocks(outcome, kind):
    rng = random.Random(kind)
    for _ in range(25):
        text = damaged(PLAIN[kind], rng)
        assert outcome(False, text, by_blocks=True) == outcome(False, text), text


def test_a_fault_after_a_run_of_lines_is_given_its_own_line(refusal):
    assert "line 22: vertex 3 is out of" in refusal("p edge 2 21\n" + "e 1 2\n" * 20 + "e  1 3\n")


def test_a_second_weight_in_a_run_of_lines_is_noticed(outcome):
    text = weights("n {} {}", f"p edge {COUNT} 0\n") + "c again\n" + weights("n {} 1{}")
    assert "two different weights" in outcome(False, text, by_blocks=True)


@pytest.mark.parametrize("kind", WEIGHTS)
def test_usual_weights_go_by_arrays_to_the_same_graph(outcome, monkeypatch, kind):
    graph, table = WEIGHTS[kind]
    expected = outcome(False, GRAPHS[graph], weights=table)
    assert len(set(expected[3])) == 17
    forbid(monkeypatch, weight_files, "_weights")
    assert outcome(True, GRAPHS[graph], weights=table) == expected


ODDITIES = [
    *("", " ", "\t", "\n", "\n\n", "0", "00", "-", "+", ".", ".0", "e1", "0x", "#", "\n#", "\n% "),
    *(
        '"',
        '""',
        ",",
        ";",
        "(",
        ")",
        "{",
        " {",
        " {}",
        "é",
        "\xa0",
        "\x0c",
        "9" * 20,
        "nan",
        "\nc ",
    ),
]


def damaged(text, rng):
    at = rng.randrange(len(text))
    return text[:at] + rng.choice(ODDITIES) + text[at + rng.choice([0, 0, 1, 2]) :]


def short(text, lines=25):
    return "".join(text.splitlines(keepends=True)[:lines])


@pytest.mark.parametrize("seed", range(4))
def test_damaged_graphs_fare_the_same_both_ways(outcome, seed):
    rng = random.Random(seed)
    texts = [short(text) for text in list(GRAPHS.values())[:13] if isinstance(text, str)]
    for name in ("g.col", "g.gr", "g.graph", "bare.graph", "g.mtx"):
        texts.append(text_of(random_sample(2 * seed + 10), name))
    for text in texts * 5:
        text = damaged(text, rng)
        assert outcome(True, text) == outcome(False, text), text


def valued(pattern, head):
    values = ["0.25", "1e-3", "0.5", "0.50", "-4", "7", "0.5000000000000000000001", "inf"]
    lines = (
        pattern.format(*pair, values[at % 8], "ab"[at % 3 > 0]) for at, pair in enumerate(PAIRS)
    )
    return head + "".join(line + "\n" for line in lines)


FILTERED = {
    "numbers": (valued("{} {} {}", "# pairs\n"), "3 > 0.5"),
    "words": (valued("{3},v{0},{2},v{1}", "kind,from,r,to\n"), ["r <= 0.5", "kind != a"]),
    "a number as text": (valued("{}\t{}\t{}", "from\tto\tr\n"), "r = 0.5"),
}


@pytest.mark.parametrize("kind", FILTERED)
def test_filtered_files_go_by_arrays_to_the_same_graph(outcome, monkeypatch, kind):
    (text, where), rng = FILTERED[kind], random.Random(kind)
    for _ in range(60):
        broken, options = damaged(short(text), rng), {"skip_incomplete": rng.random() < 0.5}
        both = [outcome(way, broken, where=where, **options) for way in (False, True)]
        assert both[0] == both[1], broken
    expected = outcome(False, text, where=where)
    assert "filtered out" in expected[0]
    forbid(monkeypatch, edge_rows, "read")
    assert outcome(True, text, where=where) == expected


@pytest.mark.parametrize("seed", range(4))
def test_damaged_weights_fare_the_same_both_ways(outcome, seed):
    rng = random.Random(seed)
    graph = "".join(f"{v} {v % 12 + 1}\n" for v in range(12, 0, -1))
    for pattern in [
        "{},{}",
        "{} {}.5",
        "{};{}",
        "{1}",
        '"{}",{}',
        "{} {}.1234567890123",
        "{},1.5e-0{}",
    ] * 10:
        table = damaged(weights(pattern, count=rng.choice([12, 12, 13])), rng)
        assert outcome(True, graph, weights=table) == outcome(False, graph, weights=table), table


def test_a_large_file_is_read_without_the_fast_extra(outcome, monkeypatch):
    expected = outcome(True, GRAPHS["words"])
    monkeypatch.setattr(arrow_tables.speedups, "installed", lambda library: library != "pyarrow")
    forbid(monkeypatch, arrow_tables, "_parse")
    assert outcome(True, GRAPHS["words"]) == expected


@pytest.mark.parametrize(("prefix", "kind"), [("", Numerals), ("n", PackedNames)])
def test_a_file_of_real_size_leaves_no_object_for_a_vertex(load, prefix, kind):
    count = 150_000
    text = "".join(f"{prefix}{v} {prefix}{(v + 1) % count}\n" for v in range(count))
    warm_up()
    load(text)  # Imports and compiles.
    objects = sys.getallocatedblocks()
    graph = load(text, weight_rule="mod200").graph
    assert sys.getallocatedblocks() - objects < count // 20
    assert isinstance(graph.names, kind)
    names = [f"{prefix}{v}" for v in range(count)]
    assert list(graph.names) == graph.names.arrow().to_pylist() == names
    assert (graph.names[-1], graph.names[5:7]) == (names[-1], names[5:7])
    assert graph.edge_count == count
    assert list(graph.adjacent(70_000)) == [69_999, 70_001]
