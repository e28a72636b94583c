"""Seeded properties of every parser: a correct graph or our own error, and nothing else."""

import io
import random

import pytest
from format_support import FILES, plain, random_sample, table, text_of

from matchcover.base.errors import InputError
from matchcover.graphs.formats.writing.writers import write_graph

# These state their length or close their brackets. An edge list or Pajek file does neither.
SELF_DELIMITING = sorted(FILES.keys() - {"g.csv", "g.net"})
JUNK = [
    *(b"", b" ", b"\n", b"\r", b"\0", b"\xff", b"-", b".", b",", b";", b'"', b"#", b"%", b"*"),
    *(b"[", b"]", b"{", b"}", b"<", b">", b"&", b"\\", b"0", b"7", b"e", b"nan", b"null"),
    *(b"9" * 30, b"9" * 5000, b"1e999", "²".encode(), "٣".encode(), b"\x1b", b"\\ud800"),
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 3)):
        lines = data.splitlines(keepends=True) or [b""]
        at, line = rng.randrange(len(data) + 1), rng.randrange(len(lines))
        if rng.random() < 0.7:
            data = data[:at] + rng.choice(JUNK) + data[at + rng.choice([0, 1, 1, 5]) :]
        else:
            lines[line : line + 1] = rng.choices(lines, k=rng.randint(0, 2))
            data = b"".join(lines)
    return data


def graph_or_none(load, *arguments, **options):
    try:
        reading = load(*arguments, **options)
    except InputError as error:
        assert str(error).isprintable()
        assert "; " in str(error), "a refusal offers a remedy"
        return None
    graph = reading.graph
    assert reading.summary.isprintable()
    assert min(plain(graph).weights.values(), default=0) >= 0
    return graph


@pytest.mark.parametrize("name", FILES)
def test_random_graphs_read_back(load, name):
    for seed in range(40):
        sample = random_sample(seed)
        assert plain(load(text_of(sample, name), name).graph) == sample.expected(name), seed


@pytest.mark.parametrize("name", FILES)
def test_without_its_name_a_file_is_never_misread(load, name):
    read = 0
    for seed in range(40):
        sample = random_sample(seed)
        if graph := graph_or_none(load, text_of(sample, name)):
            assert plain(graph) == sample.expected(name), seed
            read += 1
    assert read >= 38


@pytest.mark.parametrize("name", SELF_DELIMITING)
def test_a_file_that_lost_its_last_lines_is_never_misread(load, name):
    for seed in range(8):
        sample = random_sample(seed)
        lines = text_of(sample, name).splitlines(keepends=True)
        for kept in range(len(lines)):
            graph = graph_or_none(load, "".join(lines[:kept]), name)
            assert graph is None or plain(graph) == sample.expected(name), (seed, kept)


@pytest.mark.parametrize("name", FILES)
def test_mutations_give_a_sound_graph_or_our_error(load, name):
    refused = 0
    for seed in range(200):
        data = mutated(text_of(random_sample(seed), name).encode(), random.Random(seed))
        refused += graph_or_none(load, data, name if seed % 2 else "graph") is None
    assert 0 < refused < 200


@pytest.mark.parametrize("row", ["{},{}\n", "{} {}\n", "{};x;{}\n", "{1}\n"])
def test_mutated_weights_give_a_sound_graph_or_our_error(load, row):
    refused = 0
    for seed in range(150):
        sample = random_sample(seed)
        table = row.format("id", "weight") + "".join(row.format(*v) for v in sample.vertices)
        data = mutated(table.encode(), random.Random(seed))
        graph = graph_or_none(load, text_of(sample, "g.gr"), weights=data)
        assert graph is None or plain(graph).edges == sample.expected("g.gr").edges
        refused += graph is None
    assert 0 < refused < 150


def test_a_mutated_packed_graph_is_never_misread(load):
    for seed in range(200):
        sample, stream = random_sample(seed), io.BytesIO()
        write_graph(load(text_of(sample, "g.col")).graph, stream, "packed")
        data = mutated(stream.getvalue(), random.Random(seed))
        graph = graph_or_none(load, data, format="packed")
        assert graph is None or plain(graph) == sample.expected("g.col"), seed


LOOSE = {
    "cables.csv": table("{n},Eth{n},{v},{u},2", "No,Port,Device A,Device B,km") + "Total,,,,16\n",
    "rows.txt": table("{n} {v} {u}") + "#tag oslo1\n",
    "colons.txt": "a: b, c\nb: [c]\n'd': a\n",
    "arrows.txt": "a -> b c\nb -> c -> d 4\n",
    "lists.txt": "a b c\nb c\nc\n",
    "bare.txt": "0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n",
    "labelled.csv": ",a,b,c\na,0,1,\nb,1,0,x\nc,0,1,0\n",
    "pairs.json": "[\n[1, 2],\n[2, 0],\n[0, 1]\n]",
    "records.json": '[\n{"id": "a", "neighbors": ["b"]},\n{"id": "b", "neighbors": [0]}\n]',
    "lists.json": '{\n"a": ["b"],\n"b": {"c": 1},\n"c": []\n}',
    "beside.json": '{"nodes": [0, 1],\n"adjacency": [[0, 1],\n[1, 1]],\n"weights": [1, 2]}',
    "lab.yml": "topology:\n nodes:\n  a: &x {kind: k}\n  b: *x\n links:\n - endpoints: [a, b]\n",
    "g.s6": ":Fa@x^\n",
    "g.g6": "IheA@GUAo\n",
}


@pytest.mark.parametrize("name", LOOSE)
def test_mutations_of_looser_formats_give_a_sound_graph_or_our_error(load, name):
    assert load(LOOSE[name], name).graph.edge_count
    for seed in range(120):
        options = [{}, {}, {}, {"header": seed % 7 > 3}, {"ends": "2,1"}][seed % 5]
        data = mutated(LOOSE[name].encode(), random.Random(seed))
        graph_or_none(load, data, name if seed % 2 else "graph", **options)
