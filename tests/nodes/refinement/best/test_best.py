"""`--refine best` as a whole: in this process. test_best_on_workers.py has real processes."""

import itertools
import random

import pytest
from bare_blocks import Blocks, damaging
from hard_graphs import knot, optimum_by_milp
from small_graphs import answer, awkward, build, optimum, solved, sparse

from matchcover.base.errors import PeerError
from matchcover.base.kernels import can_compile
from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.jobs.options import parse_mark
from matchcover.nodes import model
from matchcover.nodes.ledger import Mark
from matchcover.nodes.model import Output
from matchcover.nodes.refinement import auto, proof
from matchcover.nodes.refinement.best import epochs, stage, tiled
from matchcover.results.checker import check

pytestmark = pytest.mark.usefixtures("compile_search")


def search_by(way, monkeypatch):
    """Choose a way whatever the graph's size, and search briefly."""
    monkeypatch.setattr(epochs, "_LONGEST_WAIT", 3_000_000)
    monkeypatch.setattr(tiled, "TILE_SIZE", 300)
    monkeypatch.setattr(tiled, "_STEPS_PER_TILE", 50_000)
    if way == "tiled":
        monkeypatch.setattr(model, "LARGEST_POOLED_SIZE", 0)
    elif way == "teamless":
        monkeypatch.setattr(stage, "LARGEST_TEAM", 0)


@pytest.fixture(params=["pooled", "tiled", "teamless"])
def way(request, monkeypatch):
    """Each way to search, from the paper's cover and with no proof, so that much is left to do.
    The trials and the provers, which would leave annealing nothing, are in test_exact.py."""

    def no_proof(settings):
        proved = proof.Proved(*(Output() for _ in proof.Proved._fields))
        proved.solver.value, proved.bound.value = None, 0
        return [], proved

    monkeypatch.setattr(auto, "until_proof", no_proof)
    monkeypatch.setattr(stage, "TRIAL_PASSES", ())
    monkeypatch.setattr(stage, "_MOST_PROOF_STEPS", 0)
    search_by(request.param, monkeypatch)
    return request.param


def torus(seed, side=10):
    """Its bound can be exact, as it is bipartite. No reduction fits weights so much alike."""
    draw, ring, count = random.Random(seed), range(side), side**2
    edges = [(side * a + b, side * a + (b + 1) % side) for a in ring for b in ring]
    edges += [(v, (v + side) % count) for v in range(count)]
    return build([draw.randint(5, 9) for _ in range(count)], edges)


def names(vertices):
    return [str(v) for v in vertices]


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_small_graphs_get_their_optimum(workers):
    for seed in range(60):
        graph = awkward(seed, most_vertices=11)
        result = solved(graph, refine="best", workers=workers, seed=seed)
        assert result.weight == result.bound == optimum(graph), seed


def test_a_small_core_is_proven_by_branches():
    check(result := solved(graph := knot(1), refine="best", workers=2, seed=1))
    assert result.weight == result.bound == optimum_by_milp(graph)
    assert result.certificate.tally.branches > 0


def test_weights_too_wide_to_compile_are_searched_all_the_same(way):
    narrow = sparse(3, 40, 160)
    wide = build([weight * 10**30 for weight in narrow.weights], list(narrow.edges()))
    least = solved(narrow, refine="best", workers=1, seed=1).weight
    assert solved(wide, refine="best", workers=1, seed=1).weight == least * 10**30


@pytest.mark.parametrize("count", [1, 2, 3, 7, 40])
def test_every_checkpoint_is_a_cover_no_heavier_than_the_last(way, count):
    graph = sparse(count, 200, 800, heaviest=[3, 200][count % 2])
    run = Blocks(graph, count, compile=True)
    for cover in run.covers():
        assert all(v in cover or u in cover for v, u in graph.edges())
    weights = run.weights()
    assert weights == sorted(weights, reverse=True)
    assert weights[-1] < weights[0]


@pytest.mark.skipif(not can_compile(), reason="needs the extra `fast`")
def test_neither_compiling_nor_timing_changes_a_checkpoint(way, compile_search):
    compile_search(False)
    graph = sparse(1, 150, 700)
    plain = Blocks(graph, 2, turns=1)
    assert plain.covers() == Blocks(graph, 2, compile=True, turns=2).covers()
    assert plain.weights()[-1] < plain.weights()[0]


def test_a_damaged_message_is_refused_or_does_no_harm(way, monkeypatch, compile_search):
    """In plain Python an index out of range would raise, where compiled code would go astray."""
    compile_search(False)
    monkeypatch.setattr(epochs, "_WAIT_PER_SIZE_SQUARED", 1)
    graph, refused = sparse(2, 40, 160), 0
    for seed in range(60):
        try:
            Blocks(graph, 2, alter=damaging(seed, 8, 30))
        except PeerError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize("way", ["pooled", "tiled"])
def test_the_search_ends_as_soon_as_it_meets_the_bound(way, monkeypatch):
    def run(seed, **options):
        return solved(torus(seed), refine="best", workers=2, seed=seed, **options)

    search_by(way, monkeypatch)
    proven_by_search = 0
    for seed in range(6):
        result = run(seed)
        *earlier, last = result.stats["stages"]
        if earlier[-1]["weight"] > last["weight"] == result.bound:
            proven_by_search += 1
            stops = (run(seed, stop_at=Mark(len(earlier), at)) for at in itertools.count(1))
            first = next(each for each in stops if each.optimal)
            to_add_up = 2 * (way == "tiled")
            assert last["rounds"] == first.stats["stages"][-1]["rounds"] + to_add_up
    assert proven_by_search


def test_a_lattice_in_order_gets_its_pattern_at_once(way):
    """Squares with both diagonals, on a torus. A quarter of the vertices can be outside."""
    side, ring, moves = 60, range(60), [(0, 1), (1, -1), (1, 0), (1, 1)]
    edges = [
        (side * a + b, side * ((a + down) % side) + (b + across) % side)
        for a, b, (down, across) in itertools.product(ring, ring, moves)
    ]
    lattice = build([1] * side**2, edges)
    result = solved(lattice, refine="best", workers=1, seed=1, stop_at=Mark(1, 1))
    assert result.weight == side**2 * 3 // 4


def test_a_cover_that_is_already_proven_is_not_searched():
    run = Blocks(build([1] + [5] * 9, [(0, v) for v in range(1, 10)]), 1)
    assert (run.checkpoints, run.weights()) == (0, [1, 1])


def test_the_search_ends_once_it_has_stopped_improving(way):
    run = Blocks(sparse(5, 120, 600), 1, compile=True)
    weights = run.weights()
    last_gain = weights.index(weights[-1])
    assert last_gain > 0
    epoch_ends = run.checkpoints + (way == "pooled")  # There the last one ends the stage.
    assert 8 <= epoch_ends - last_gain <= 9


def test_a_run_that_was_cut_short_can_be_repeated(way):
    def on_event(host, event):
        if event == round:
            job.time_limit.interrupt()

    graph, options = sparse(6, 100, 400), {"refine": "best", "workers": 3, "seed": 2}
    whole = solved(graph, **options)
    round = whole.stats["rounds"] - whole.stats["stages"][-1]["rounds"] // 2
    job = Job(graph, Options(**options))
    check(cut := Simulator(job, Weather(), Progress(), on_event).run())
    assert (stop_at := parse_mark(cut.stopped_at)).checkpoints
    assert answer(solved(graph, stop_at=stop_at, **options)) == answer(cut)


@pytest.mark.parametrize("workers", [1, 3])
def test_required_and_forbidden_vertices_are_obeyed(way, workers):
    graph = sparse(7, 60, 200)
    options = {"refine": "best", "workers": workers, "seed": 1}
    free = set(solved(graph, **options).cover())
    forbidden = []
    for v in sorted(free)[::15]:
        if not graph.looped[v] and set(forbidden).isdisjoint(graph.adjacent(v)):
            forbidden.append(v)
    required = sorted(set(range(60)) - free)[::10]
    result = solved(graph, require=names(required), forbid=names(forbidden), **options)
    cover, (first, search) = set(result.cover()), result.stats["stages"]
    assert cover.issuperset(required) and cover.isdisjoint(forbidden)
    assert search["weight"] < first["weight"]


@pytest.mark.parametrize("cut_short", [False, True])
def test_a_placement_is_left_only_to_save_weight(way, cut_short):
    """Beside a graph with much to gain lie rings, each with several equally light covers."""
    hard, rings = sparse(8, 40, 120), range(40, 90, 5)
    edges = [(first + at, first + (at + 1) % 5) for first in rings for at in range(5)]
    graph = build([*hard.weights, *[7] * 50], [*hard.edges(), *edges])
    in_rings = {first + (first // 5 + at) % 5 for first in rings for at in (0, 2, 4)}
    options = {"placement": names([*range(40), *in_rings]), "refine": "best", "seed": 1}
    result = solved(graph, workers=2, stop_at=Mark(3, 4) if cut_short else None, **options)
    assert {v for v in result.cover() if v >= 40} == in_rings
    weights = {each["name"]: each["weight"] for each in result.stats["stages"]}
    assert result.weight == weights["search"] < weights["gkp"]
