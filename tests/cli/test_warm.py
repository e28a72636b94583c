"""`matchcover warm`, and that runs after it compile nothing."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys

import networkx as nx
import psutil
import pytest
from docker_support import wait_until
from support import COMMAND, cli

pytest.importorskip("llvmlite")
pytest.importorskip("pyarrow")
pytestmark = pytest.mark.xdist_group("warm")

WEIGHTS = {"whole": lambda draw: draw.randint(1, 100), "float64": lambda draw: draw.random()}
IN_PROCESS = """
import csv, sys, networkx as nx, matchcover
G = nx.read_edgelist("graph.csv", delimiter=",", comments="source")
for row in csv.DictReader(open("weights.csv")):
    G.nodes[row["id"]]["weight"] = float(row["weight"])
matchcover.min_weighted_vertex_cover(G, "weight")
matchcover.max_weight_independent_set(G)
matchcover.verify(G, matchcover.solve(G, workers=2))
assert "llvmlite" in sys.modules
"""


def using(cache, **more):
    """Under `eagerly`, any kernel that a run lacks shows up in the cache."""
    return {"MATCHCOVER_CACHE_DIR": str(cache), "MATCHCOVER_COMPILE": "eagerly"} | more


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    (scratch := folder / "scratch").mkdir()
    env = using("cache", MATCHCOVER_COMPILE="", TMPDIR=str(scratch))
    done = cli("warm", env=env, cwd=folder)
    assert done.returncode == 0, done.stderr
    count = len(list((folder / "cache").glob("*.kernel"))) - 1  # One file lists the others.
    assert done.stdout.startswith(f"Filled the cache: {count} kernels, ")
    assert done.stdout.endswith(" kB, in cache\n") and len(done.stderr.splitlines()) == 1
    assert not any(scratch.iterdir())
    return folder / "cache"


@pytest.fixture
def cache(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "cache")


def compiled_by(cache, *lines):
    """The commands that added to the cache. They run beside it."""
    found = []
    for line in lines:
        before = set(cache.iterdir())
        done = cli(*line.split(), "--quiet", env=using(cache), cwd=cache.parent)
        assert done.returncode == 0, (line, done.stderr)
        found += [line] * (set(cache.iterdir()) != before)
    return found


@pytest.mark.parametrize("weights", WEIGHTS)
def test_real_runs_add_nothing(cache, tmp_path, weights):
    G, draw = nx.powerlaw_cluster_graph(9000, 4, 0.5, seed=5), random.Random(5)
    G.add_edges_from(nx.random_regular_graph(7, 500, 5).edges)
    edges = "".join(f"v{v},v{u}\n" for v, u in G.edges)
    (tmp_path / "graph.csv").write_text(f"source,target\n{edges}")
    rows = "".join(f"v{v},{WEIGHTS[weights](draw)}\n" for v in G)
    (tmp_path / "weights.csv").write_text(f"id,weight\n{rows}")
    (tmp_path / "placed.txt").write_text("".join(f"v{v}\n" for v in range(0, 9000, 3)))
    graph, roles = "graph.csv --weights=weights.csv", "--require=v80 --forbid=v90"
    run = f"run {graph} --seed=2 --workers=2"
    assert not compiled_by(
        cache,
        f"{run} --workers=1 --output=result.json --output=cover.csv",
        f"verify {graph} result.json",
        f"{run} --workers=3 --refine=quick --algorithm=kvy --report=report.html",
        f"{run} --refine=deep --effort=0.1 {roles} --from=placed.txt",
        f"{run} --refine=best --stop-at=4:6",
        f"{run} --refine=exact --stop-at=1:6 --output=result.json",
        f"verify {graph} result.json",
        f"split {graph} --parts=3 --output=split",
        f"run split --workers=2 {roles} --output=result.parts",
        f"verify split result.parts {roles}",
    )
    before = set(cache.iterdir())
    command = [sys.executable, "-P", "-c", IN_PROCESS]
    subprocess.run(command, env=os.environ | using(cache), cwd=tmp_path, check=True)
    assert set(cache.iterdir()) == before


def test_nor_do_large_files_narrow_columns_or_tiles(cache, tmp_path):
    for name in "graph.packed", "graph.metis", "graph.csv":
        made = cli("generate", "small-world", "-n", 60_000, "--seed=3", "-o", tmp_path / name)
        assert made.returncode == 0, made.stderr
    run = "run --workers=2 --seed=2"
    assert not compiled_by(
        cache,
        f"{run} --refine=off --algorithm=matching graph.metis",
        f"{run} --refine=quick graph.csv --weights=graph.nodes.csv",
    )
    (tmp_path / "sitecustomize.py").write_text(
        "from matchcover.base import columns; from matchcover.nodes import model\n"
        "columns._COUNT_WORTH_NARROWING = model.LARGEST_POOLED_SIZE = 1\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
        lines = f"{run} graph.packed", f"{run} graph.packed --refine=best --stop-at=4:2"
        assert not compiled_by(cache, *lines)


def test_a_full_cache_needs_no_trials_and_a_damaged_one_is_mended(cache):
    done = cli("warm", env=using(cache, MATCHCOVER_COMPILE=""))
    assert done.stdout.startswith("The cache was full already") and not done.stderr
    lost, damaged, *_ = (
        file for file in cache.glob("*.kernel") if b".kernel " not in file.read_bytes()
    )
    content = damaged.read_bytes()
    damaged.write_bytes(content[:-1])
    lost.unlink()
    assert cli("warm", env=using(cache)).stdout.startswith("Filled the cache")
    assert lost.exists() and damaged.read_bytes() == content


@pytest.mark.parametrize(
    ("number", "send"), [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)]
)
def test_an_interrupt_leaves_nothing_behind(tmp_path, number, send):
    (scratch := tmp_path / "scratch").mkdir()
    env = os.environ | using(tmp_path / "cache", TMPDIR=str(scratch))
    command = [*COMMAND, "warm", "--quiet"]
    with psutil.Popen(command, env=env, stderr=subprocess.PIPE, start_new_session=True) as warm:
        for child in wait_until(warm.children):
            child.suspend()  # So it can't end by itself.
        send(warm.pid, number)
        try:
            assert warm.wait(60) == 130
        finally:
            with pytest.raises(ProcessLookupError):  # Or else this ends what is left.
                os.killpg(warm.pid, signal.SIGKILL)
        assert warm.stderr.read() == b"" and not any(scratch.iterdir())


def test_a_trial_that_is_killed_fails_the_command(tmp_path):
    env = os.environ | using(tmp_path)
    with psutil.Popen([*COMMAND, "warm"], env=env, stderr=subprocess.PIPE, text=True) as warm:
        wait_until(warm.children)[0].kill()
        assert warm.wait(60) == 1 and "error: a trial run failed" in warm.stderr.read()


def test_a_folder_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "file").touch()
    done = cli("warm", env=using(tmp_path / "file/cache"))
    assert done.returncode == 2 and not done.stdout
    assert f"{tmp_path}/file/cache: Not a directory; set MATCHCOVER_CACHE_DIR" in done.stderr


def test_a_full_disk_is_one_clear_error(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    done = cli("warm", "--quiet", env=using(tmp_path), preexec_fn=limit)
    assert done.returncode == 1 and "File too large" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("file", "text", "code", "words"),
    [
        ("sitecustomize.py", "import sys; sys.modules['llvmlite'] = None", 0, "matchcover[fast]"),
        ("sitecustomize.py", "import os; os.environ['MATCHCOVER_COMPILE'] = 'never'", 0, "never"),
        ("llvmlite.py", "raise OSError('no libLLVM')", 1, "won't load: llvmlite.binding: no lib"),
    ],
)
def test_without_a_compiler_it_says_why(tmp_path, monkeypatch, file, text, code, words):
    (tmp_path / file).write_text(text)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    done = cli("warm", env=using(tmp_path / "cache"))
    (line,) = (done.stdout + done.stderr).splitlines()
    assert done.returncode == code and words in line and not (tmp_path / "cache").exists()
