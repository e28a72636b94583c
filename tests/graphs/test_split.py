"""`matchcover split`: whatever the files, the parts are those of the graph read in one piece."""

import gzip
import random
import signal
import subprocess
import sys
import tracemalloc

import pytest
from support import cli, run_json

import matchcover
from matchcover import InputError
from matchcover.base.progress import Progress
from matchcover.graphs import formats, spill
from matchcover.graphs.formats import ReadOptions
from matchcover.graphs.formats.bulk import arrow_tables
from matchcover.graphs.paths import split_paths
from matchcover.graphs.split.writing import split_graph

pyarrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")


@pytest.fixture(autouse=True)
def small_buffers(monkeypatch):
    monkeypatch.setattr(spill, "BUFFERED", 16)
    monkeypatch.setattr(spill, "BATCH_ENDS", 50)


def edges(seed, count=400, prefix=""):
    """With a hub, repeats and self-loops."""
    draw = random.Random(seed)
    ends = [int(90 * draw.random() ** 3) for _ in range(2 * count)]
    return [(f"{prefix}{v}", f"{prefix}{u}") for v, u in zip(ends[::2], ends[1::2], strict=True)]


def table(rows, header="src,dst\n", separator=","):
    return header + "".join(f"{v}{separator}{u}\n" for v, u in rows)


def split(paths, folder, parts=4, **options):
    return split_paths(list(map(str, paths)), ReadOptions(**options), folder, parts, Progress())


def in_one_piece(path, folder, parts=4, **options):
    return split_graph(formats.read(path, ReadOptions(**options)).graph, folder, parts, Progress())


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_edges_on_disk_give_the_parts_that_memory_gives(seed, in_bulk, tmp_path, monkeypatch):
    draw = random.Random(seed)
    monkeypatch.setattr(arrow_tables, "LEAST_BYTES", 1 if in_bulk else 1 << 30)
    monkeypatch.setattr(spill, "_CELL_BITS", draw.choice([1, 3, 16]))
    rows = edges(seed, draw.choice([5, 16, 400]), draw.choice(["", "r"]))
    (path := tmp_path / "edges.csv").write_text(table(rows))
    options = {"parts": draw.randint(1, 7), "weight_rule": draw.choice(["degree", "mod200"])}
    found = split([path], tmp_path / "a", **options)
    assert found.manifest == in_one_piece(path, tmp_path / "b", **options)


@pytest.mark.parametrize("text", ["a a\n", "p edge 3 0\n", "p edge 0 0\n", "3 2\n2\n1 3\n2\n"])
def test_odd_graphs_and_other_formats(text, tmp_path):
    (path := tmp_path / "graph.txt").write_text(text)
    assert split([path], tmp_path / "a").manifest == in_one_piece(path, tmp_path / "b")


def as_spark(folder, shards):
    for at, rows in enumerate(shards):
        columns = {"id": range(len(rows)), "src": [v for v, _ in rows], "dst": [u for _, u in rows]}
        parquet.write_table(pyarrow.table(columns), folder / f"part-{at:05}.snappy.parquet")
        (folder / f".part-{at:05}.snappy.parquet.crc").write_bytes(b"crc\0")
    (folder / "_SUCCESS").touch()


def as_duckdb(folder, shards):
    for at, rows in enumerate(shards):
        (folder / f"data_{at}.csv").write_text(table(rows))


def as_hive(folder, shards):
    for at, rows in enumerate(shards):
        (folder / f"day={at}").mkdir()
        (folder / f"day={at}" / "0.csv.gz").write_bytes(gzip.compress(table(rows).encode()))


def as_bare_lists(folder, shards):
    for at, rows in enumerate(shards):
        (folder / f"part-{at}").write_text(table(rows, "", " "))
    (folder / "README.txt").write_text("These are the links of last week.\n")


def with_columns_in_any_order(folder, shards):
    for at, rows in enumerate(shards):
        swapped = table([row[::-1] for row in rows], "dst,src\n")
        (folder / f"{at}.csv").write_text(swapped if at % 3 == 2 else table(rows))


@pytest.mark.parametrize("prefix", ["", "r"])
@pytest.mark.parametrize(
    "write", [as_spark, as_duckdb, as_hive, as_bare_lists, with_columns_in_any_order]
)
def test_a_folder_of_files_is_their_rows_end_to_end(write, prefix, tmp_path):
    shards = [edges(at, count, prefix) for at, count in enumerate([0, 90, 1, 0, 2, *[30] * 7])]
    rows = [row for shard in shards for row in shard]
    (whole := tmp_path / "whole.csv").write_text(table(rows))
    (folder := tmp_path / "shards").mkdir()
    write(folder, shards)
    names = [*dict.fromkeys(name for row in rows for name in row), f"{prefix}999"]
    weights = folder / "costs.csv"
    weights.write_text(table(((name, len(name) / 4) for name in names), "name,weight\n"))
    expected = in_one_piece(whole, tmp_path / "b", weights=weights)
    for _ in range(2):  # The second time, the folder holds the first time's parts too.
        assert split([folder], folder / "parts", weights=weights).manifest == expected


@pytest.mark.parametrize("write", [as_spark, as_duckdb, as_hive, as_bare_lists])
def test_a_folder_of_weights_is_its_rows_end_to_end(write, tmp_path):
    (graph := tmp_path / "edges.csv").write_text(table(edges(1, prefix="r")))
    rows = [(f"r{v}", str(1 + v * v % 17)) for v in range(90)]
    (whole := tmp_path / "weights.csv").write_text(table(rows, "name,weight\n"))
    (folder := tmp_path / "weights").mkdir()
    write(folder, [[], rows[:1], rows[1:50], [], rows[50:]])
    column = {} if write is as_bare_lists else {"weight_attr": "dst"}
    found = split([graph], tmp_path / "a", weights=folder, **column).manifest
    assert found == in_one_piece(graph, tmp_path / "b", weights=whole)


def test_a_folder_of_weights_whose_files_disagree_is_refused(tmp_path):
    (graph := tmp_path / "edges.txt").write_text("a b\n")
    (folder := tmp_path / "weights").mkdir()
    (folder / "1.csv").write_text("name,weight\na,1\n")
    (folder / "2.csv").write_text("site,cost\nb,2\n")
    with pytest.raises(InputError, match=r"2\.csv, line 1: the first file begins 'name,weight'"):
        matchcover.read_graph(graph, weights=folder)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("src,dst\nc,d\ne\n", "b.csv, line 3"),
        ("left,right\nc,d\n", "b.csv, line 1: the first file begins 'src,dst'"),
        ("p edge 2 1\ne 1 2\n", "b.csv: this is DIMACS"),
        ("src,dst\nx,\uff520\n", "b.csv, line 2: .* is 'r0' spelt another way"),
        (None, "cannot read .*b.csv"),
    ],
)
def test_the_file_at_fault_is_named_and_nothing_is_left(second, words, tmp_path):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    paths[0].write_text(table(edges(1, prefix="r")))
    if second:
        paths[1].write_text(second, "utf-8")
    with pytest.raises(InputError, match=words):
        split(paths, tmp_path / "parts")
    assert set(tmp_path.iterdir()) <= set(paths)


def test_memory_does_not_grow_with_the_edges(tmp_path, monkeypatch):
    monkeypatch.setattr(spill, "BUFFERED", 1 << 14)
    monkeypatch.setattr(spill, "BATCH_ENDS", 1 << 16)
    numpy, peaks = pytest.importorskip("numpy"), []
    draw = numpy.random.default_rng(1)
    for chunks in (25, 100):
        tracemalloc.start()
        ends = spill.Spill(tmp_path), spill.Spill(tmp_path)
        for column in ends * chunks:
            column.frombytes(draw.integers(9000, size=10_000, dtype="int32").tobytes())
        assert spill.graph_from_spills(range(9000), *ends).edge_count > chunks * 9000
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 750_000  # A byte for each further edge, which has eight.


def test_the_command_and_what_follows_it(tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv", tmp_path / "whole.csv"]
    for path, rows in zip(files, (edges(1), edges(2), edges(1) + edges(2)), strict=True):
        path.write_text(table(rows))
    folder, rule = tmp_path / "parts", "--weight-rule=mod200"
    (empty := tmp_path / "c.csv").touch()
    done = cli("split", *files[:2], empty, "--parts", 3, "--output", folder, rule)
    assert "a.csv and 2 more files" in done.stderr and "1 file with no edges" in done.stderr
    assert f"{folder}: 3 parts" in done.stdout
    flags = "--seed=4", "--workers=2", "--refine=quick"
    found, expected = run_json(folder, *flags), run_json(files[2], rule, *flags)
    assert (found["cover"], found["proof"]) == (expected["cover"], expected["proof"])
    solution = matchcover.solve(folder, seed=4, refine="quick", on="simulator")
    assert solution.cover == set(found["cover"])
    assert matchcover.verify(folder, solution)
    assert split([folder], folder, parts=5).load_whole().names == list(
        matchcover.read_graph(files[2])
    )


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_split_never_looks_whole(stop, tmp_path):
    (path := tmp_path / "edges.csv").write_text(table(edges(1)))
    script = (
        "import os; from matchcover.cli import main\n"
        "from matchcover.graphs.split.manifest import Manifest\n"
        f"Manifest.write = lambda *_: os.kill(os.getpid(), {stop.value}); main()"
    )
    flags = ["split", path, "--parts=3", "--output", tmp_path / "parts"]
    ended = subprocess.run([sys.executable, "-c", script, *flags])
    assert ended.returncode == (130 if stop == signal.SIGINT else -stop)
    with pytest.raises(InputError, match=r"not a whole|has no files"):
        matchcover.solve(tmp_path / "parts")
    assert len(split([path], tmp_path / "parts").manifest.parts) == 4
    assert len(list((tmp_path / "parts").iterdir())) == 5
