"""`--refine exact` in this process, against brute force and HiGHS. Each result is checked."""

import itertools
import json
import random
from pathlib import Path
from unittest import mock

import networkx as nx
import pytest
from hard_graphs import as_networkx, bipartite_knot, knot, optimum_by_milp, side_by_side
from small_graphs import answer, awkward, build, optimum, solved, sparse

import matchcover
from matchcover.base.progress import Progress
from matchcover.deploy.launch import launch
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.jobs.options import parse_mark
from matchcover.nodes.blocks.tools import flags
from matchcover.nodes.ledger import Mark
from matchcover.nodes.refinement.best import pooled, stage, subtrees
from matchcover.nodes.refinement.best.annealer import Annealer
from matchcover.nodes.solver.relaxation import Relaxation
from matchcover.results.checker import check

pytestmark = pytest.mark.usefixtures("compile_search")
HANDSHAKE = Path(__file__).parents[3] / "examples/handshake.py"
EXACT = {"refine": "exact", "workers": 2, "seed": 1}
KNOT = knot(1)
RING = build([7] * 5, nx.cycle_graph(5).edges)


@pytest.fixture(scope="module")
def least():
    return optimum_by_milp(KNOT)


def exactly(graph, **options):
    check(result := solved(graph, **EXACT | options))
    return result


def assert_proven(result, least):
    assert result.weight == result.bound == least
    assert (result.stats["open_components"], result.stats["open_vertices"]) == (0, 0)


def with_sections(graph, **options):
    """The result, and the steps that each block sent."""
    run = Simulator(Job(graph, Options(**EXACT | options)), Weather(), Progress())
    check(result := run.run())
    return result, [host.node.task.answer.outcomes[-1].steps for host in run.hosts]


def names(vertices):
    return [str(v) for v in vertices]


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_awkward_small_graphs_get_their_optimum_and_its_proof(workers):
    for seed in range(100 * workers, 100 * workers + 60):
        graph = awkward(seed, most_vertices=11)
        result = exactly(graph, workers=workers, seed=seed)
        assert result.weight == result.bound == optimum(graph), seed


def test_a_path_of_101():
    assert_proven(exactly(build([1] * 101, nx.path_graph(101).edges)), 50)


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_three_separate_rings_of_five(workers):
    assert_proven(exactly(side_by_side(RING, RING, RING), workers=workers), 3 * 21)


def test_150_interval_jobs():
    draw = random.Random(1)
    starts = [draw.randrange(1000) for _ in range(150)]
    jobs = sorted((start + draw.randint(10, 150), start, draw.randint(1, 100)) for start in starts)
    best = []  # By job: the most that a schedule which ends with it can earn.
    for _, start, value in jobs:
        earlier = (earned for earned, job in zip(best, jobs, strict=False) if job[0] <= start)
        best.append(value + max(earlier, default=0))
    clashes = [(v, u) for v, u in itertools.combinations(range(150), 2) if jobs[u][1] < jobs[v][0]]
    graph = build([value for *_, value in jobs], clashes)
    assert_proven(exactly(graph), graph.total_weight - max(best))


def test_a_weighted_clique_of_30():
    weights = random.Random(1).sample(range(1, 130), 30)
    assert_proven(exactly(build(weights, nx.complete_graph(30).edges)), sum(weights) - max(weights))


@pytest.mark.parametrize(("vertices", "degree", "workers"), [(32, 9, 1), (40, 12, 2), (48, 8, 5)])
def test_graphs_that_need_branches(vertices, degree, workers):
    graph = knot(workers, vertices, degree)
    assert_proven(result := exactly(graph, workers=workers), optimum_by_milp(graph))
    assert result.certificate.tally.branches > 0


@pytest.mark.parametrize(("factor", "decimals"), [(1_000_003, 7), (2**40, 0), (10**30, 3)])
def test_branches_with_decimal_and_huge_weights(factor, decimals):
    """Each weight also gets a little of its own, too little to make up for one `factor`."""

    def scaled(factor, decimals=0):
        weights = [weight * factor + v for v, weight in enumerate(narrow.weights)]
        return build(weights, list(narrow.edges()), decimals)

    narrow = knot(0, 30, 10)
    units, result = optimum_by_milp(scaled(1000)), exactly(scaled(factor, decimals))
    assert result.optimal and result.certificate.tally.branches > 0
    assert result.weight * 10**decimals == units // 1000 * factor + units % 1000


@pytest.mark.parametrize("seed", range(3))
def test_a_bipartite_core_needs_no_branch(seed):
    graph = bipartite_knot(seed)
    assert_proven(result := exactly(graph), optimum_by_milp(graph))
    assert result.certificate.tally.bounded > 0 == result.certificate.tally.branches


def test_blocks_that_no_edge_links_prove_a_piece_each(least):
    result = exactly(side_by_side(KNOT, KNOT))
    assert_proven(result, 2 * least)
    assert [len(piece.vertices) for piece in result.certificate.pieces] == [40, 40]


def test_the_workers_share_the_components(least):
    result, sections = with_sections(side_by_side(KNOT, KNOT, KNOT, hub=True), workers=3)
    assert_proven(result, 3 * least + 1)
    assert len(result.certificate.pieces) == 1
    assert all(b";x " in b"".join(section.log) for section in sections)


@pytest.mark.parametrize("workers", [2, 3, 5])
def test_the_workers_share_one_components_tree(workers, long_trees):
    graph = knot(1, 76, 14)
    result, sections = with_sections(graph, workers=workers)
    assert_proven(result, optimum_by_milp(graph))
    texts = [[*s.log, *(text for _, log in s.subtrees for text in log)] for s in sections]
    branches = [b"".join(each).count(b";b ") for each in texts]
    assert min(branches) > sum(branches) / workers / 3


def test_a_side_is_not_starved_by_its_takers_own_hopeless_component(long_trees):
    graph = side_by_side(knot(1, 56, 12), knot(2, 400, 12), hub=True)
    result = exactly(graph, stop_at=Mark(1, 150))
    assert (result.stats["open_components"], result.stats["open_vertices"]) == (1, 400)


def test_a_taken_side_may_hold_the_best_cover(long_trees, monkeypatch):
    """With neither annealing nor rounding, only the trees find covers."""
    monkeypatch.setattr(Annealer, "advance", lambda *_: iter(()))
    monkeypatch.setattr(Relaxation, "rounded", lambda self: flags(len(self._graph.weight)))
    monkeypatch.setattr(subtrees, "pack_bits", spy := mock.Mock(wraps=subtrees.pack_bits))
    for seed in range(3):
        graph = knot(seed, 48, 10)
        assert_proven(exactly(graph, workers=3), optimum_by_milp(graph))
    assert spy.called


def test_a_shared_tree_that_outgrows_its_taker_is_given_up_by_all(long_trees, monkeypatch):
    def no_room(self, steps, most_text_bytes, advance=subtrees.Subtrees.advance):
        return advance(self, steps, 0)

    monkeypatch.setattr(subtrees.Subtrees, "advance", no_room)
    result, sections = with_sections(graph := knot(1, 56, 12))
    assert result.lower_bound < result.bound < result.weight == optimum_by_milp(graph)
    assert result.stats["open_components"] == 1 and not any(s.subtrees for s in sections)


@pytest.mark.parametrize("workers", [1, 3])
def test_constraints_on_small_graphs(workers):
    for seed in range(30):
        draw, graph = random.Random(seed), sparse(seed, 14, 30, heaviest=9)
        forbidden = []
        for v in draw.sample(range(14), 3):
            if not graph.looped[v] and set(forbidden).isdisjoint(graph.adjacent(v)):
                forbidden.append(v)
        required = set(draw.sample(range(14), 2)).difference(forbidden)
        result = exactly(graph, workers=workers, require=names(required), forbid=names(forbidden))
        assert_proven(result, optimum_by_milp(graph, required, forbidden))


def test_constraints_on_a_graph_that_needs_branches():
    free = exactly(graph := knot(2, 50))
    required, forbidden = [next(free.outside())], [next(free.cover())]
    result = exactly(graph, require=names(required), forbid=names(forbidden))
    assert_proven(result, optimum_by_milp(graph, required, forbidden))
    assert result.weight > free.weight and result.certificate.tally.branches > 0


def test_an_optimal_placement_stays_as_it_is():
    graph = side_by_side(KNOT, RING, RING, hub=True)
    covers = {frozenset(exactly(graph, seed=seed).cover()) for seed in range(3)}
    covers.add(min(covers).difference(range(40, 50)).union([41, 42, 44, 45, 47, 48]))
    assert len(covers) > 1
    for cover in covers:
        result = exactly(graph, placement=names(cover))
        assert result.optimal and result.changes == ([], [])


def test_a_placement_is_left_only_to_save_weight_even_if_cut_short(least):
    """Beside a graph with much to gain lie rings, each with several equally light covers."""
    graph = side_by_side(KNOT, *[RING] * 5, hub=True)
    in_rings = {40 + 5 * ring + (ring + at) % 5 for ring in range(5) for at in (0, 2, 4)}
    placement = names([*range(40), *in_rings, 65])
    assert_proven(whole := exactly(graph, placement=placement), least + 5 * 21 + 1)
    before = [stage["name"] for stage in whole.stats["stages"]].index("exact")
    cut = [exactly(graph, placement=placement, stop_at=Mark(before, at)) for at in (1, 3, 6, 8)]
    for result in (*cut, whole):
        assert set(result.cover()).intersection(range(40, 65)) == in_rings
    assert not cut[0].optimal


def test_an_independent_set_is_written_and_verified(least, tmp_path):
    G, path = as_networkx(KNOT), tmp_path / "result.json"
    found = matchcover.solve(G, independent_set=True, output=path, on="simulator", **EXACT)
    assert found.optimal and found.weight == least
    assert json.loads(path.read_text())["certificate"]["bound"] == least
    assert matchcover.verify(G, path) and matchcover.verify(G, found)


def test_by_name_the_order_of_the_vertices_does_not_matter(tmp_path):
    G, shuffled = as_networkx(side_by_side(KNOT, RING, RING)), nx.Graph()
    shuffled.add_nodes_from(random.Random(1).sample(list(G.nodes(data=True)), len(G)))
    shuffled.add_edges_from(G.edges)
    options = {"by_name": True, "on": "simulator", **EXACT}
    found = matchcover.solve(shuffled, output=(path := tmp_path / "result.json"), **options)
    assert found.optimal and found.cover == matchcover.solve(G, **options).cover
    assert matchcover.verify(shuffled, path) and matchcover.verify(G, path)


@pytest.mark.parametrize("algorithm", ["kvy", "micro", str(HANDSHAKE)], ids=["kvy", "micro", "own"])
def test_after_another_algorithm(algorithm, least):
    assert_proven(exactly(KNOT, algorithm=algorithm), least)


def test_every_checkpoint_proves_what_the_nodes_claim(least, long_trees):
    graph, least = side_by_side(KNOT, KNOT, RING, hub=True), 2 * least + 21 + 1
    weights, bounds = [], set()
    for checkpoint in itertools.count(1):
        result, sections = with_sections(graph, stop_at=Mark(1, checkpoint))
        assert result.certificate.bound == sum(section.proved for section in sections)
        assert result.bound <= least <= result.weight
        weights.append(result.weight)
        bounds.add(result.bound)
        if result.optimal:
            break
        assert 0 < result.stats["open_components"] <= 2 < result.stats["open_vertices"]
    assert weights == sorted(weights, reverse=True)
    assert len(bounds) > 2


def test_a_run_that_was_cut_short_can_be_repeated():
    def on_event(host, event):
        if event == 50:  # A round in which annealing still finds lighter covers.
            job.time_limit.interrupt()

    graph = knot(3, 600)
    job = Job(graph, Options(**EXACT))
    check(cut := Simulator(job, Weather(), Progress(), on_event).run())
    assert ":" in cut.stopped_at
    again = exactly(graph, stop_at=parse_mark(cut.stopped_at))
    assert (answer(again), again.certificate) == (answer(cut), cut.certificate)


@pytest.mark.parametrize("placement", [None, ["0", "1"]])
def test_a_run_that_is_stopped_at_once_waits_for_no_reduction_and_has_a_certificate(placement):
    job = Job(knot(3, 100), Options(placement=placement, **EXACT))
    job.time_limit.interrupt()
    check(cut := launch(job, "simulator", Progress()))
    assert parse_mark(cut.stopped_at) == job.first_mark
    assert 0 == cut.certificate.bound < cut.bound and not job.first_mark.checkpoints


def test_the_first_checkpoint_says_what_is_proven_and_what_is_open():
    cut = exactly(knot(3, 100), stop_at=Mark(1, 1))
    assert 0 < cut.certificate.bound < cut.weight
    assert (cut.stats["open_components"], cut.stats["open_vertices"]) == (1, 100)


@pytest.mark.parametrize(("refine", "passes"), [("exact", 2), ("best", 1)])
def test_a_large_core_that_does_not_shrink_is_spared_the_later_passes(refine, passes, monkeypatch):
    for module in pooled, stage:
        monkeypatch.setattr(module, "LARGE_SIZE", 100)
    monkeypatch.setattr(pooled, "reduce_further", spy := mock.Mock(wraps=pooled.reduce_further))
    result = solved(KNOT, refine=refine, workers=1, seed=1)
    assert spy.call_count == passes
    assert result.weight == optimum_by_milp(KNOT)
