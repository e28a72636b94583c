"""The files that people bring: graphs, weights, placements and settings.

An input is a few bytes that choose the options, and then the file.
"""

import ast
import contextlib
import functools
import gzip
import io
import re
import shutil
import zipfile
import zlib
from pathlib import Path

import networkx
import openpyxl
import pyarrow.parquet
from format_support import FILES, LINKS, SITES, plain, random_sample, table, text_of
from small_graphs import build, solved

from fuzz.choices import IN_JSON, Choices, damaged
from fuzz.stored import as_json, from_json
from fuzz.target import Target, is_clear, refusing
from matchcover import InputError
from matchcover.agents import peers
from matchcover.base.progress import Progress
from matchcover.graphs import formats
from matchcover.graphs.conditions import Condition
from matchcover.graphs.formats import ReadOptions, packed
from matchcover.graphs.formats.bulk import arrow_tables
from matchcover.graphs.formats.writing import writers
from matchcover.graphs.paths import split_paths
from matchcover.jobs import job_file
from matchcover.jobs.job import Job, Options
from matchcover.outputs import Outputs
from matchcover.results.placements import listed_names, placed_vertices, read_names

ROOT = Path(__file__).parents[1]
OPTION_BYTES = 16
SUFFIXES = ["", ".csv", ".tsv", ".txt", ".graph", ".json", ".yaml", ".gml", ".dot", ".sif", ".mtx"]
SUFFIXES += [".net", ".g6", ".adjlist", ".graphml", ".gexf", ".col", ".vc"]
ODD_WORDS = [
    "0",
    "-1",
    "1e999",
    "1e-999",
    "nan",
    "inf",
    "1.5",
    "1,5",
    "9" * 10,
    "9" * 30,
    "[]",
    "{}",
]
ODD_WORDS += [
    "null",
    '""',
    '"',
    "\0",
    "\r",
    "\x1b",
    "\x1c",
    "\xa0",
    "\xb2",
    "\u0663",
    "\u2028",
    "\u0130",
]
ODD_WORDS += ["\ufeff", "\\ud800", "&#xd800;", "9" * 4400, "[" * 1200, "<a>" * 1200, "a " * 2000]
ODD_WORDS = [word.encode() for word in ODD_WORDS]
SHEET = "xl/worksheets/sheet1.xml"
GRAPHS = [table("{v} {u}"), "1 2\n2 3\n3 4\n", "a b\nb c\n", "p edge 3 1\ne 1 2\n"]


@functools.cache
def literals(*folders):
    """The strings in the project's own source. Its tests hold hundreds of odd files."""
    paths = (path for folder in folders for path in sorted((ROOT / folder).rglob("*.py")))
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_bytes())))
    values = (node.value for node in nodes if isinstance(node, ast.Constant))
    texts = (each.encode(errors="replace") if isinstance(each, str) else each for each in values)
    return sorted({text for text in texts if isinstance(text, bytes)})


@functools.cache
def words():
    known = literals("matchcover/graphs", "matchcover/results")
    return [word for word in known if 0 < len(word) < 20] + ODD_WORDS


def mutate(data, draw):
    """Changes the options, or whole lines, words or values of JSON, as bytes seldom do by luck."""
    head, content = data[:OPTION_BYTES], data[OPTION_BYTES:]
    if draw.random() < 0.2 or not content:
        return draw.randbytes(OPTION_BYTES) + content
    with contextlib.suppress(ValueError, ArithmeticError, RecursionError):
        value = damaged(from_json(content), Choices(draw.randbytes(32)), IN_JSON)
        return head + as_json(value).encode()
    if draw.random() < 0.3:
        pieces = content.splitlines(keepends=True)
        others = [*pieces, *draw.choice(odd_files()).splitlines(keepends=True)]
    else:
        pieces = re.findall(rb"(?s)[\w.+-]+|.", content)
        others = draw.choice([pieces, ODD_WORDS, words()])
    at, new = draw.randrange(len(pieces)), draw.choice([b"", *draw.choices(others, k=3)])
    if draw.random() < 0.2:
        return head + b"".join(new if each == pieces[at] else each for each in pieces)
    pieces[at : at + draw.choice([0, 1, 1, 1, 3, len(pieces)])] = [new]
    return head + b"".join(pieces)


@functools.cache
def odd_files():
    return [text for text in literals("tests/graphs", "tests/cli") if b"\n" in text[:-1]]


@functools.cache
def workbook():
    book = openpyxl.Workbook()
    for row in [("from", "to", "cost"), *((*link, 2.5) for link in LINKS[:3]), ("a", 1, "=1+1")]:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return stream.getvalue()


def written(data, choices):
    """The file, perhaps in a container. Damage to a container itself would fail its checksum."""
    path = Path("input" + choices.pick(SUFFIXES))
    wrapping, halves = choices.below(16), (data[: len(data) // 2], data[len(data) // 2 :])
    if data.startswith(packed.MAGICS):
        data = data[:-4] + zlib.crc32(data[:-4]).to_bytes(4, "little")
    elif data.startswith(b"<worksheet"):
        data = zipped(workbook() | {SHEET: data})
    elif wrapping == 15:
        data = gzip.compress(data, mtime=0)
    elif wrapping == 14:
        data = zipped({f"part-{at}{path.suffix}": half for at, half in enumerate(halves)})
    elif wrapping == 13:
        data = data.decode(errors="replace").encode("utf-16")
    path.write_bytes(data)
    return path


def split_input(data):
    """The choices, the file, and words of that file for options to name."""
    content = data[OPTION_BYTES:]
    names = re.findall(r"[\w.+-]+", content[:300].decode(errors="replace"))[:24]
    choices = Choices(data[:OPTION_BYTES])
    arrow_tables.LEAST_BYTES = 1 if choices.rarely() else 1 << 20
    return choices, content, [*names, "1", "2", "3", "value"]


def read_options(choices, names):
    pick = choices.pick
    makers = {
        "format": lambda: pick(formats.FORMATS),
        "ends": lambda: pick(["{},{}", "{}+{},{}+{}"]).format(*(pick(names) for _ in range(4))),
        "where": lambda: f"{pick(names)} {pick(['=', '!=', '<', '>='])} {pick(names)}",
        "link_values": lambda: pick(names),
        "skip_incomplete": lambda: True,
        "self_loops": lambda: pick(["keep", "ignore"]),
        "header": lambda: pick([True, False]),
        "comments": lambda: pick([True, False]),
        "keep_names": lambda: True,
        "drop_domain": lambda: pick(names),
        "weight_attr": lambda: pick(names),
        "weight_rule": lambda: "degree",
        "encoding": lambda: pick(["cp1252", "utf-16", "shift_jis"]),
    }
    keys = [pick(["format", "ends", "where", *makers]) for _ in range(choices.below(4))]
    return {key: makers[key]() for key in keys}


def check_graph(graph):
    weights, _ = plain(graph)
    assert min(weights.values(), default=0) >= 0
    "".join([*weights, *graph.labels.values()]).encode()  # Every output must be able to hold them.


def read(path, **options):
    with refusing(InputError):
        reading = formats.read(path, ReadOptions(**options))
        check_graph(reading.graph)
        for text in (reading.summary, *reading.warnings):
            assert is_clear(text), f"{len(text)} characters: {text}"


def feed_graph(data):
    choices, content, names = split_input(data)
    read(written(content, choices), **read_options(choices, names))


def feed_shards(data):
    """The lines go into two files of a folder, which `split` joins."""
    choices, content, names = split_input(data)
    lines, suffix = content.splitlines(keepends=True), choices.pick(SUFFIXES[:4])
    cut, repeated = choices.below(len(lines) + 1), choices.pick([0, 1, 2, len(lines)])
    key = choices.pick(["", "", "day", "src"])
    shutil.rmtree("shards", ignore_errors=True)
    for at, own in enumerate([lines[:cut], lines[:repeated] + lines[cut:]]):
        (folder := Path("shards", key and f"{key}={at}")).mkdir(parents=True, exist_ok=True)
        (folder / f"part-{at}{suffix}").write_bytes(b"".join(own))
    options = ReadOptions(**read_options(choices, [*names, key or "1"]))
    with refusing(InputError):
        check_graph(split_paths(["shards"], options, Path("parts"), 2, Progress()).load_whole())


def graph_seeds():
    seeds = [text_of(random_sample(seed), name).encode() for name in FILES for seed in (1, 3)]
    for format in ("json", "dimacs", "metis", "graphml", "edgelist", "csv", "tsv", "packed"):
        for graph in (build([1, 25, 3], [(0, 1), (1, 2)], 1), build([2**70, 1], [(0, 1)])):
            writers.write_graph(graph, stream := io.BytesIO(), format)
            seeds.append(stream.getvalue())
    seeds += [networkx.to_graph6_bytes(networkx.path_graph(5)), workbook()[SHEET]]
    seeds += [networkx.to_sparse6_bytes(networkx.path_graph(5))]
    columns = pyarrow.table([*zip(*LINKS, strict=True)], names=["src", "dst"])
    pyarrow.parquet.write_table(columns, stream := io.BytesIO(), compression="none")
    seeds += [stream.getvalue(), zipped({"edges.csv": table("{v},{u}")})]
    return [bytes(OPTION_BYTES) + seed for seed in seeds + odd_files()]


def feed_weights(data):
    choices, content, names = split_input(data)
    (graph := Path("graph.txt")).write_text(choices.pick(GRAPHS))
    path = written(content, choices)
    read(graph, weights=path, weight_attr=choices.pick(names) if choices.rarely() else None)


def lists_of_vertices():
    rows = ["{}", "{} 2.5", "{},7", "{}\t1e3\tx", '"{}";1,5']
    heads = ["", "name,weight\n", "# id cost\n"]
    lists = [
        (at, head + "".join(row.format(name) + "\n" for name in names))
        for at, names in enumerate([SITES, "1234", "abc", "123"])
        for row in rows
        for head in heads
    ]
    seeds = [bytes([0, at]).ljust(OPTION_BYTES, b"\0") + text.encode() for at, text in lists]
    return seeds + [b"\0\2".ljust(OPTION_BYTES, b"\0") + text for text in odd_files()]


@functools.cache
def known_graph(text):
    (path := Path("graph.txt")).write_text(text)
    return formats.read(path).graph


def feed_placement(data):
    choices, content, _ = split_input(data)
    graph = known_graph(choices.pick(GRAPHS))
    with refusing(InputError):
        _, notices = placed_vertices(graph, read_names(written(content, choices), graph))
        assert all(map(is_clear, notices))
    with refusing(InputError):
        listed_names([content.decode(errors="surrogateescape").lstrip("@")], graph)


def placement_seeds():
    paths = [Path(f"cover{suffix}") for suffix in (".json", ".csv", ".graphml", ".vc")]
    Outputs(paths, None, "").write(solved(known_graph(GRAPHS[1]), seed=1, workers=1), Progress())
    covers = [path.read_bytes() for path in paths] + [b"0\n1\n1\n0\n", workbook()[SHEET]]
    return lists_of_vertices() + [b"\0\1".ljust(OPTION_BYTES, b"\0") + each for each in covers]


def feed_condition(data):
    """A line for the condition, and one for each cell."""
    text, *cells = data.decode(errors="surrogateescape").split("\n")
    with refusing(InputError):
        condition = Condition(text)
        assert {condition.holds(cell) for cell in cells} <= {True, False, None}
        rows = "".join(f"a{at},b{at},{cell}\n" for at, cell in enumerate(cells))
        (path := Path("input.csv")).write_text(f"from,to,x\n{rows}", errors="surrogateescape")
        for arrow_tables.LEAST_BYTES in (1, 1 << 20):
            read(path, where=text)


def condition_seeds():
    conditions = ["x > 0.5", "x != up", "'x' <= 2024-12-31", "3 = 1,5", "x>=-inf", "x=true"]
    return [f"{each}\n0.5\n1e9\n2024-01-01\nTRUE\n".encode() for each in conditions]


def feed_settings(data):
    with refusing(InputError):
        peers.parse(data, "peers")
    (path := Path("job.json")).write_bytes(data)
    with refusing(InputError):
        job_file.read(path)


def settings_seeds():
    job = Job(known_graph(GRAPHS[2]), Options(seed=1, algorithm="kvy", require=["a"]))
    return [job_file.text(job_file.options_of(job, "")).encode(), b"a h:1 # b\nc d [::1]:7\n"]


graphs = Target(feed_graph, graph_seeds, words, longest=6000, mutate=mutate)
shards = Target(feed_shards, graph_seeds, words, longest=1024, mutate=mutate)
weights = Target(feed_weights, lists_of_vertices, words, longest=6000, mutate=mutate)
placements = Target(feed_placement, placement_seeds, words, longest=6000, mutate=mutate)
conditions = Target(feed_condition, condition_seeds, words, longest=200)
settings = Target(feed_settings, settings_seeds, words, longest=1024)
