"""Blocks of vertices: the same answer however they are cut, compiled or not."""

import dataclasses
import io
import subprocess
import sys
from collections import Counter

import pytest
from small_graphs import answer, awkward, build, solved, sparse
from support import cli, run_json

from matchcover.base import kernels
from matchcover.base.columns import column, pack, unpack
from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.coordinator.handout import Handout
from matchcover.deploy.launch import launch
from matchcover.graphs import generators
from matchcover.graphs.graph import Graph
from matchcover.graphs.partition import assign_owners
from matchcover.jobs.job import Job, Options
from matchcover.results import writer


def run(graph, compile, on="simulator", **options):
    job = Job(graph, Options(seed=1, **options))
    job.arithmetic = job.arithmetic._replace(compile=compile)
    return launch(job, on, Progress())


def test_any_number_of_workers_gives_the_per_vertex_answer():
    for seed in range(60):
        graph = awkward(seed, most_vertices=12)
        expected = answer(solved(graph, seed=seed))
        for workers in (1, 2, 5):
            assert answer(solved(graph, seed=seed, workers=workers)) == expected, (seed, workers)


@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize("refine", ["off", "quick"])
def test_compiled_workers_in_processes_give_the_plain_answer(refine):
    graph = sparse(1, 600, 2000)
    compiled = run(graph, True, "processes", workers=3, refine=refine)
    assert answer(compiled) == answer(run(graph, False, workers=1, refine=refine))
    assert compiled.stats["processes"] == 3


@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize("bits", [26, 29, 30, 31, 32, 61, 62, 63, 64])
def test_nothing_overflows_on_either_side_of_the_compiled_paths_limit(bits):
    graph = sparse(bits, 40, 120)
    graph = build([2**bits - weight for weight in graph.weights], list(graph.edges()))
    job = Job(graph, Options(seed=1, workers=2))
    job.arithmetic = job.arithmetic._replace(cell="any", compile=False)
    assert answer(run(graph, True, workers=2)) == answer(launch(job, "simulator", Progress()))


def test_two_blocks_trade_one_small_message_a_round():
    stats = solved(sparse(1, 300, 900), seed=1, workers=2, refine="off").stats
    assert 0 < stats["messages"] <= 2 * stats["rounds"]
    assert stats["message_bytes"] <= stats["edge_messages"] + 8 * stats["messages"]


def test_blocks_are_balanced_by_edges():
    graph = generators.generate("scale-free", vertices=2000, seed=1)
    work = Counter()
    for v, block in enumerate(assign_owners(graph, 4)):
        work[block] += 1 + len(graph.adjacent(v))
    assert len(work) == 4 and max(work.values()) < 1.1 * min(work.values())


def test_neighbours_stay_together_whatever_the_files_order():
    side, at = 40, lambda row, col: (row * 40 + col) * 611 % 1600
    edges = [(at(r, c), at(r, c + 1)) for r in range(side) for c in range(side - 1)]
    edges += [(at(r, c), at(r + 1, c)) for r in range(side - 1) for c in range(side)]
    owner = assign_owners(build([1] * side**2, edges), 2)
    assert sum(owner[v] != owner[u] for v, u in edges) <= 3 * side


def test_a_node_is_sent_only_its_own_block():
    graph = sparse(1, 400, 1200)
    handout = Handout(Job(graph, Options(workers=4)), seed=1)
    shares = [handout.assignment(block, 0).graph for block in handout.blocks]
    assert sum(share.vertices for share in shares) == graph.vertex_count
    assert sum(share.edge_ends for share in shares) == 2 * graph.edge_count


def test_above_a_thousand_vertices_run_packs_and_says_so(tmp_path):
    assert Job(sparse(1, 1000, 0), Options()).per_vertex
    (path := tmp_path / "path.txt").write_text("".join(f"{v} {v + 1}\n" for v in range(1000)))
    done = cli("run", path, "--refine=off")
    assert done.returncode == 0 and "above 1,000 vertices they share nodes" in done.stderr


def test_without_the_fast_extra_a_large_graph_runs_with_a_hint(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.modules.update(llvmlite=None, numpy=None, pyarrow=None)\n"
    )
    (path := tmp_path / "pairs.txt").write_text("".join(f"a{v} b{v}\n" for v in range(76_000)))
    flags = ["--refine=off", "--algorithm=kvy", "--workers=2", "--output", tmp_path / "out.json"]
    done = cli("run", path, *flags, env={"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 0, done.stderr
    assert "matchcover[fast]" in done.stderr and "Lower bound  76000" in done.stdout


def test_a_small_run_never_imports_the_fast_extra():
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
        "from matchcover.cli import main; main()"
    )
    command = [sys.executable, "-P", "-c", script, "run", "--on=simulator", "--quiet"]
    modules = subprocess.check_output(command, text=True).split()
    assert "zmq" in modules and {"llvmlite", "numpy", "pyarrow", "networkx"}.isdisjoint(modules)


@pytest.mark.xdist_group("compiled")
def test_the_array_path_from_file_to_result_gives_the_plain_ones_bytes(tmp_path, monkeypatch):
    path, output = tmp_path / "graph.txt", tmp_path / "result.json"
    graph = sparse(1, 60_000, 150_000)
    path.write_text("".join(f"{v} {u}\n" for v, u in graph.edges()))
    result = run_json(path, "--weight-rule=mod200", "--workers=2", "--output", output)
    assert result["graph"]["edges"] == graph.edge_count
    assert cli("verify", path, output, "--weight-rule=mod200").returncode == 0

    graph = dataclasses.replace(graph, decimals=2, names=[f'é"{name}' for name in graph.names])
    result, written = run(graph, True, workers=1, refine="off"), []
    for suits in (writer._suits_arrow(result), False):
        monkeypatch.setattr(writer, "_suits_arrow", lambda result, suits=suits: suits)
        writer.write(result, stream := io.BytesIO())
        written.append((suits, stream.getvalue()))
    assert written[0][0] and written[0][1] == written[1][1]


@pytest.mark.parametrize("largest", [0, 255, 256, 2**32, 2**61])
@pytest.mark.parametrize("count", [3, 1000])
def test_columns_cross_the_wire_unchanged(largest, count):
    kernels.warm_up()
    values = [largest - min(largest, at) for at in range(count)]
    data = pack(column(values, "q"))
    assert data == pack(values)
    assert list(unpack(data, count, "q", max(1, largest))) == values


def test_a_graph_past_the_size_limit_is_refused_before_any_allocation():
    with pytest.raises(InputError, match="past the limit of 500,000,000"):
        Graph.from_edges(range(10**12), [], [], [])
