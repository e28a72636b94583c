"""`--refine exact` as on a large graph: peeled across the blocks, and checked from a remainder."""

import dataclasses
import itertools
import json
import random
from contextlib import suppress

import networkx as nx
import pytest
from bare_blocks import Blocks, OutOfStepError, damaging
from hard_graphs import as_networkx, knot, optimum_by_milp, side_by_side
from schedules import Schedule
from small_graphs import answer, awkward, build, optimum, solved, sparse
from support import Notices

import matchcover
from matchcover import VerificationError
from matchcover.base.errors import PeerError
from matchcover.base.kernels import can_compile
from matchcover.base.progress import Progress
from matchcover.cli.summary import summary
from matchcover.deploy.launch import launch
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs import job as jobs
from matchcover.jobs.job import Job, Options
from matchcover.jobs.options import parse_mark
from matchcover.nodes import model
from matchcover.nodes.ledger import Mark
from matchcover.results import folder, passes
from matchcover.results.checker import check
from matchcover.results.constraints import Constraints

pytestmark = pytest.mark.usefixtures("compile_search", "peels")
EXACT = {"refine": "exact", "workers": 3, "seed": 1}


def weighed(G, lightest=1, heaviest=200):
    """Numbered at random."""
    draw = random.Random(1)
    number = dict(zip(G, draw.sample(range(len(G)), len(G)), strict=True))
    edges = [(number[v], number[u]) for v, u in G.edges]
    return build([draw.randint(lightest, heaviest) for _ in G], edges)


def with_a_core(seed=1):
    """A graph that mostly peels, beside one that doesn't."""
    return side_by_side(
        weighed(nx.random_labeled_tree(200, seed=seed)), knot(seed, 30, 8), hub=True
    )


def exactly(graph, **options):
    return check(solved(graph, **EXACT | options))


def remainder_of(result):
    return sum(len(piece.vertices) for piece in result.certificate.pieces)


@pytest.fixture
def in_file_order(monkeypatch):
    """Blocks are runs of vertices, so that they cut most edges."""
    monkeypatch.setattr(
        jobs,
        "assign_owners",
        lambda graph, blocks: memoryview(
            bytes(v * blocks // graph.vertex_count for v in range(graph.vertex_count))
        ),
    )


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_awkward_small_graphs_get_their_optimum_with_no_vertex_to_spare(workers, in_file_order):
    peeled = 0
    for seed in range(100 * workers, 100 * workers + 60):
        graph = awkward(seed, most_vertices=11)
        result = exactly(graph, workers=workers, seed=seed)
        assert result.weight == result.bound == optimum(graph), seed
        if (
            result.certificate
            and result.certificate.after_cliques
            and len(result.certificate.pieces) == 1
        ):
            peeled += 1
            for v in result.cover():
                assert graph.looped[v] or not all(result.inside[u] for u in graph.adjacent(v)), seed
    assert peeled > 20


@pytest.mark.parametrize("workers", [2, 7])
def test_a_forest_is_peeled_away_across_any_cut(workers, in_file_order):
    result = exactly(graph := weighed(nx.random_labeled_tree(400, seed=1)), workers=workers)
    assert result.clique_bound == result.weight == optimum_by_milp(graph)
    assert remainder_of(result) == 0


def test_weightless_neighbours_in_two_blocks_never_both_leave_the_cover(in_file_order):
    graph = weighed(nx.random_regular_graph(3, 200, seed=1), 0, 0)
    result = exactly(graph, workers=5)
    assert result.certificate.after_cliques
    assert not any(all(result.inside[u] for u in graph.adjacent(v)) for v in result.cover())


def test_cliques_are_found_whose_vertices_lie_in_three_blocks(in_file_order):
    """A tree of triangles has no leaf, and with equal weights no vertex outweighs two others."""
    draw, edges = random.Random(1), []
    for v in range(1, 300, 2):
        edges += itertools.combinations([draw.randrange(v), v, v + 1], 2)
    result = exactly(graph := weighed(nx.Graph(edges), 5, 5), workers=9)
    assert result.clique_bound == result.weight == optimum_by_milp(graph)


@pytest.mark.parametrize("workers", [1, 4])
def test_the_steps_are_about_the_remainder_alone(workers, in_file_order):
    graph = weighed(nx.random_geometric_graph(600, 0.047, seed=1))
    result = exactly(graph, workers=workers)
    assert result.clique_bound < result.bound == result.weight == optimum_by_milp(graph)
    assert 0 < remainder_of(result) < 300
    assert sum(tally := result.certificate.tally) - tally.branches == 600


@pytest.mark.parametrize(("factor", "decimals"), [(1_000_003, 7), (10**30, 3)])
def test_decimal_and_huge_weights(factor, decimals):
    narrow = with_a_core()
    graph = build([weight * factor for weight in narrow.weights], list(narrow.edges()), decimals)
    result = exactly(graph)
    assert result.certificate.after_cliques and result.optimal
    assert result.weight * 10**decimals == optimum_by_milp(narrow) * factor


def test_constraints():
    for seed in range(20):
        draw, graph = random.Random(seed), sparse(seed, 30, 45, heaviest=9)
        forbidden = [v for v in draw.sample(range(30), 1) if not graph.looped[v]]
        required = set(draw.sample(range(30), 2)).difference(forbidden)
        result = exactly(graph, require=[*map(str, required)], forbid=[*map(str, forbidden)])
        assert result.weight == result.bound == optimum_by_milp(graph, required, forbidden), seed


def test_cliques_that_prove_less_than_the_duals_are_dropped():
    result = exactly(graph := knot(1))
    assert result.weight == result.bound == optimum_by_milp(graph)
    assert result.clique_bound is None and not result.certificate.after_cliques


def test_where_only_some_teams_keep_their_cliques_the_proof_says_what_those_prove(
    tmp_path, in_file_order
):
    graph = side_by_side(knot(1), weighed(nx.path_graph(40), 1, 2))
    found = matchcover.solve(
        G := as_networkx(graph),
        on="simulator",
        output=tmp_path / "r.json",
        **EXACT | {"workers": 2},
    )
    assert found.proof.bound < found.lower_bound < found.bound == optimum_by_milp(graph)
    assert matchcover.verify(G, found) and matchcover.verify(G, tmp_path / "r.json")


def test_a_placement_is_kept_where_that_costs_nothing(monkeypatch):
    graph = with_a_core()
    cover = [*map(str, exactly(graph, seed=2, workers=1).cover())]
    assert not exactly(graph, placement=cover).certificate.after_cliques
    monkeypatch.setattr(model, "LARGEST_POOLED_SIZE", graph.size // 2)
    result = exactly(graph, placement=cover)
    assert result.certificate.after_cliques and result.optimal and result.changes == ([], [])


@pytest.mark.parametrize("is_peeled", [True, False])
def test_from_parts_neither_the_run_nor_verify_holds_the_graph(is_peeled, tmp_path, monkeypatch):
    split_graph(graph := with_a_core(), tmp_path / "parts", 6, Progress())
    with monkeypatch.context() as patch:
        patch.setattr(SplitGraph, "load_whole", None)
        patch.setattr(passes, "_SMALLEST_SPAN", 1)
        patch.setattr(jobs, "SIZE_WORTH_PEELING", 0 if is_peeled else 10**6)
        job = Job(parts := SplitGraph(tmp_path / "parts"), Options(require=["3"], **EXACT))
        result = launch(job, "simulator", Progress())
        assert result.checked_by == "workers" and not any("whole" in n for n in job.notices)
        assert result.weight == result.bound == optimum_by_milp(graph, required=[3])
        assert remainder_of(result) == (30 if is_peeled else graph.vertex_count)
        folder.write(result, tmp_path / "result.parts")
        given = Constraints.named(graph, ["3"], [])
        assert folder.read(tmp_path / "result.parts", parts, given, Progress()).optimal
    assert folder.read(tmp_path / "result.parts", graph, given, Progress()).optimal


def test_a_result_file_is_verified_and_its_steps_hold_only_after_its_cliques(tmp_path):
    found = matchcover.solve(
        G := as_networkx(with_a_core()), on="simulator", output=tmp_path / "r.json", **EXACT
    )
    fields = json.loads((tmp_path / "r.json").read_text())
    certificate, proof = fields["certificate"], fields["proof"]
    assert certificate["after_cliques"] is found.certificate.after_cliques is True
    assert matchcover.verify(G, fields) and matchcover.verify(G, found)
    for flag, words in (False, "steps give the bound"), (1, "after_cliques"):
        with pytest.raises(VerificationError, match=words):
            matchcover.verify(G, fields | {"certificate": certificate | {"after_cliques": flag}})
    # One more clique adds to their bound, but takes as much from the remainder.
    v = certificate["steps"][0]["vertices"][0]
    u = next(u for u in map(str, G[int(v)]) if u in certificate["steps"][0]["vertices"])
    more = {"bound": proof["bound"] + 1, "cliques": [*proof["cliques"], [[v, u], 1]]}
    raised = {"proof": more, "certificate": certificate | {"bound": certificate["bound"] + 1}}
    with pytest.raises(VerificationError, match="the certificate"):
        matchcover.verify(G, fields | raised)


def test_the_example_in_the_manual_and_values_finer_than_the_unit():
    def bound_with(value, log, bound):
        fields = {"format": 1, "status": "complete", "cover": ["b"], "weight": 3, "duals": []}
        fields |= {"lower_bound": 0, "algorithm": "a.py", "plugin": {"sha256": ""}}
        fields["proof"] = {"bound": 1, "cliques": [[["a", "b"], value]]}
        steps = [{"vertices": ["b", "c"], "log": log}]
        fields["certificate"] = {"format": 1, "bound": bound, "after_cliques": True, "steps": steps}
        return matchcover.verify([("a", "b"), ("b", "c")], fields, weights={"a": 1, "b": 3, "c": 4})

    assert bound_with(1, "d 1 0;e 1;", 3) and bound_with(0.25, "d 1 0;e 1;", 3)
    with pytest.raises(VerificationError, match="steps give the bound 3, not 4"):
        bound_with(0.25, "d 1 0;e 1;", 4)


@pytest.mark.parametrize("is_split", [False, True])
def test_a_core_too_large_to_pool_gets_the_default_and_a_notice(is_split, tmp_path, monkeypatch):
    monkeypatch.setattr(model, "LARGEST_POOLED_SIZE", 100)
    split_graph(graph := with_a_core(), tmp_path / "parts", 3, Progress())
    source = SplitGraph(tmp_path / "parts") if is_split else graph
    result = check(launch(Job(source, Options(**EXACT)), "simulator", progress := Notices()))
    assert ["too large to pool" in text and "auto" in text for text in progress.texts] == [True]
    assert result.refine == "auto" and "--refine exact" not in summary(result, "simulator")
    cut = dataclasses.replace(result, stopped_at="3")
    assert "--refine auto --stop-at 3 with" in summary(cut, "simulator")
    assert answer(result) == answer(solved(graph, **EXACT | {"refine": "auto"}))


def test_with_no_time_to_start_again_the_cliques_are_the_bound(monkeypatch):
    monkeypatch.setattr(model, "LARGEST_POOLED_SIZE", 100)
    job = Job(with_a_core(), Options(stop_at=Mark(3, 1), **EXACT))
    result = check(launch(job, "simulator", progress := Notices()))
    assert ["too large to pool" in text and "auto" not in text for text in progress.texts] == [True]
    assert result.lower_bound < result.bound == result.certificate.bound == result.clique_bound
    assert "Still open   a core, with 30 vertices" in summary(result, "simulator")


@pytest.mark.parametrize("limit", [None, 1000])
def test_a_run_that_is_cut_short_anywhere_is_true_and_can_be_repeated(limit, long_trees):
    graph, marks = with_a_core(), set()
    whole = exactly(graph, time_limit_seconds=limit)
    assert answer(whole) == answer(exactly(graph))

    def on_event(host, event):
        if event == round:
            job.time_limit.interrupt()

    for round in range(1, whole.stats["rounds"], 9):  # noqa: B007
        job = Job(graph, Options(time_limit_seconds=limit, **EXACT))
        cut = check(Simulator(job, Weather(), Progress(), on_event).run())
        assert cut.bound <= whole.weight <= cut.weight
        if cut.stopped_at not in marks | {None}:
            marks.add(cut.stopped_at)
            again = exactly(graph, stop_at=parse_mark(cut.stopped_at))
            assert (answer(again), again.certificate) == (answer(cut), cut.certificate)
    assert len(marks) > 2


def test_no_schedule_of_faults_changes_the_answer_or_proves_too_much():
    restarts = lost = 0
    for seed in range(8):
        result = (schedule := Schedule(seed, refine="exact")).run()
        assert result.optimal and schedule.is_undisturbed(result), seed
        degraded = Schedule(seed, for_good=True, refine="exact").run()
        assert degraded.bound <= optimum_by_milp(degraded.graph) <= degraded.weight, seed
        restarts, lost = restarts + result.stats["restarts"], lost + bool(degraded.lost)
    assert restarts > 3 and lost > 1


@pytest.mark.skipif(not can_compile(), reason="needs the extra `fast`")
def test_neither_compiling_nor_timing_changes_a_byte(compile_search):
    graph = weighed(nx.random_geometric_graph(200, 0.08, seed=1), lightest=0)
    compiled = Blocks(graph, 3, "exact", peels=True, compile=True, turns=1)
    compile_search(False)
    plain = Blocks(graph, 3, "exact", peels=True, turns=2)
    assert plain.sent == compiled.sent
    assert (plain.covers(), plain.steps()) == (compiled.covers(), compiled.steps())
    assert plain.steps()[-1][0].kept


def test_a_damaged_message_is_refused_or_causes_no_crash(compile_search):
    """In plain Python an index out of range would raise, where compiled code would go astray."""
    compile_search(False)
    graph, messages, refused = weighed(nx.random_geometric_graph(40, 0.25, seed=1)), [], 0
    Blocks(graph, 3, "exact", peels=True, alter=lambda message: messages.append(message) or message)
    for seed in range(200):
        try:
            with suppress(OutOfStepError):
                Blocks(graph, 3, "exact", peels=True, alter=damaging(seed, 0, len(messages)))
        except PeerError:
            refused += 1
    assert refused > 40
