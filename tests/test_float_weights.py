"""Weights past 64 bits run compiled, on wide columns, and give just the answer of plain Python."""

import json
import math
import random
from fractions import Fraction

import networkx as nx
import pytest
from hard_graphs import as_networkx, knot, side_by_side
from small_graphs import build, sparse
from support import cli

import matchcover
from matchcover.base import kernels
from matchcover.jobs.job import Job, Options
from matchcover.nodes import model, transport
from matchcover.nodes.solver import reductions

pytest.importorskip("llvmlite")

CHOICES = {
    "default": {},
    "deep": {"refine": "deep", "effort": 0.05},
    "best": {"refine": "best", "stop_at": "4:2"},
    "tiled": {"refine": "best", "stop_at": "4:2"},
    "exact": {"refine": "exact"},
    "kvy": {"algorithm": "kvy", "epsilon": 0.1, "refine": "quick"},
    "placed": {"require": [3], "forbid": [9], "start_from": range(0, 200, 2)},
}


@pytest.fixture(autouse=True)
def compiles_small_graphs(monkeypatch, compile_search):
    monkeypatch.setattr(kernels, "_is_warm", True)


def reweighed(graph, bits, spread):
    """Much in proportion to its own weights, but for some that are up to 2^spread times lighter."""
    draw, heaviest = random.Random(bits), max(graph.weights)
    weights = [(each << bits) // heaviest - draw.getrandbits(bits - 8) for each in graph.weights]
    return build([each >> draw.choice([0, 0, spread]) for each in weights], [*graph.edges()])


def widest(graph, spread, options):
    asked = Options(
        workers=2,
        **{key: options[key] for key in options.keys() & {"refine", "algorithm", "epsilon"}},
    )
    heavier = (reweighed(graph, bits, spread) for bits in range(127, 64, -1))
    return next(each for each in heavier if Job(each, asked).arithmetic.is_wide)


def result_file(G, path, **options):
    matchcover.solve(G, on="simulator", seed=1, output=path, **options)
    return {
        key: value
        for key, value in json.loads(path.read_text(), parse_float=str).items()
        if key != "stats"
    }


@pytest.mark.parametrize("spread", [0, 70])
@pytest.mark.parametrize("choice", CHOICES)
def test_the_widest_weights_that_are_compiled_give_the_plain_result(
    choice, spread, tmp_path, monkeypatch
):
    clique = build([9] * 12, nx.complete_graph(12).edges)
    graph = side_by_side(sparse(2, 170, 300, 9), knot(1, 30, 8), clique)
    G = as_networkx(widest(graph, spread, options := CHOICES[choice]))
    if choice == "tiled":
        monkeypatch.setattr(model, "LARGEST_POOLED_SIZE", 0)
    monkeypatch.setattr(kernels, "_forms", forms := {})
    fast = result_file(G, tmp_path / "r.json", workers=2, **options)
    assert is_wide(forms, transport._deliver)
    assert not any(form.failure for form in forms.values())
    monkeypatch.setattr(kernels, "_forms", {})
    monkeypatch.setenv(kernels.MODE_VARIABLE, "never")
    assert result_file(G, tmp_path / "r.json", workers=2, **options) == fast


def test_exact_tells_apart_weights_that_differ_in_their_last_digit():
    G, draw = nx.Graph(), random.Random(1)
    for pair in range(300):
        G.add_edge((pair, "light"), (pair, "heavy"))
        G.nodes[pair, "light"]["weight"] = light = draw.random() / 1000
        G.nodes[pair, "heavy"]["weight"] = math.nextafter(light, 1)
    solution = matchcover.solve(G, refine="exact")
    assert solution.cover == {(pair, "light") for pair in range(300)} and solution.optimal
    assert solution.weight == sum(Fraction(repr(G.nodes[v]["weight"])) for v in solution.cover)


def test_a_large_result_is_the_same_from_workers_from_parts_and_in_plain_python(tmp_path):
    draw, vertices = random.Random(1), range(15_000)
    pairs = (f"{draw.choice(vertices)} {draw.choice(vertices)}\n" for _ in range(30_000))
    (tmp_path / "g.txt").write_text("".join(pairs))
    (tmp_path / "w.txt").write_text("".join(f"{v} {draw.random()!r}\n" for v in vertices))

    def run(*line, **env):
        done = cli(*line, cwd=tmp_path, env=env)
        assert done.returncode == 0 and "too wide" not in done.stderr, done.stderr

    options, found = ("--workers=2", "--seed=1", "--refine=quick", "-o", "r.json"), []
    run("split", "g.txt", "--weights=w.txt", "--parts=3", "-o", "parts")
    for graph, mode in (
        (["g.txt", "--weights=w.txt"], "never"),
        (["g.txt", "--weights=w.txt"], "eagerly"),
        (["parts"], "eagerly"),
    ):
        run("run", *graph, *options, MATCHCOVER_COMPILE=mode)
        run("verify", *graph, "r.json")
        fields = json.loads((tmp_path / "r.json").read_text(), parse_float=str)
        found.append(
            [sorted(fields["cover"]), fields["weight"], fields["bound"], len(fields["duals"])]
        )
        found[-1].append(sorted(paid for _, _, paid in fields["duals"]))
    assert found[0] == found[1] == found[2]


def is_wide(forms, function):
    return function in forms and any(each.bits == 128 for each in forms[function]._loaded)


def test_short_runs_keep_to_lists_until_their_work_adds_up(tmp_path, monkeypatch):
    monkeypatch.setenv("MATCHCOVER_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv(kernels.MODE_VARIABLE)
    monkeypatch.setattr(kernels, "_LOOPS_WORTH_EVERY_KERNEL", 20_000)
    monkeypatch.setattr(kernels, "_forms", forms := {})
    G, widened = as_networkx(reweighed(sparse(1, 200, 500, 9), 70, 0)), []
    for _ in range(3):  # Each counts for some 8,000 loops.
        matchcover.solve(G, on="simulator", workers=1, refine="off")
        widened.append(is_wide(forms, transport._deliver))
    assert widened == [False, False, True]


def test_one_workers_loops_do_not_count_for_another_of_the_same_run(tmp_path, monkeypatch):
    monkeypatch.setenv("MATCHCOVER_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv(kernels.MODE_VARIABLE)
    monkeypatch.setattr(kernels, "_LOOPS_WORTH_EVERY_KERNEL", 6_000)
    monkeypatch.setattr(kernels, "_forms", forms := {})
    G = as_networkx(reweighed(sparse(1, 200, 500, 9), 70, 0))
    for is_second in False, True:  # Each worker counts for some 4,000 loops.
        matchcover.solve(G, on="simulator", workers=2, refine="off")
        assert is_wide(forms, transport._deliver) == is_second


@pytest.mark.parametrize(("degree", "is_long"), [(2, False), (8, True)])
def test_a_small_search_turns_to_wide_columns_only_if_it_proves_long(degree, is_long, monkeypatch):
    monkeypatch.setattr(kernels, "_is_warm", False)
    G = as_networkx(reweighed(knot(1, 30, degree), 70, 0))
    monkeypatch.setattr(kernels, "_forms", forms := {})
    solution = matchcover.solve(G, refine="exact", seed=1)
    assert solution.optimal and is_wide(forms, reductions.apply_rules) == is_long
    assert not any(form.failure for form in forms.values())
