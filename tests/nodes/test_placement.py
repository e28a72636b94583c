"""`--from` leaves the placement only in regions where that saves weight, and at little cost."""

import copy
import itertools
import random
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest
from small_graphs import answer, awkward, build, solved, sparse

from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs.job import Job, Options
from matchcover.nodes import model, node, placement
from matchcover.nodes.blocks.team import form_team
from matchcover.nodes.ledger import Mark
from matchcover.nodes.refinement.best import epochs, stage, tiled

LEVELS = {"off": {}, "quick": {}, "auto": {}, "deep": {"effort": 0.01}}


def names(vertices):
    return [str(v) for v in vertices]


def with_ties(seed, vertices=40, edges=70):
    """A graph with many equally light covers, and a valid placement that is no bad one."""
    graph, draw, outside = sparse(seed, vertices, edges, heaviest=2), random.Random(seed), set()
    for v in draw.sample(range(vertices), vertices):
        if not graph.looped[v] and outside.isdisjoint(graph.adjacent(v)):
            outside.add(v)
    return graph, set(range(vertices)) - outside


def savings(graph, placed, result):
    """What each connected region of difference saves."""
    differs = nx.Graph(graph.edges())
    differs.add_nodes_from(range(graph.vertex_count))
    regions = nx.connected_components(differs.subgraph(placed ^ set(result.cover())))
    return [sum(graph.weights[v] * (1 if v in placed else -1) for v in each) for each in regions]


def job_for(graph, lacking=(), **options):
    job = Job(graph, Options(**options))
    job.settings = job.settings._replace(lacking=list(lacking))
    return job


def at_every_stage(graph, placed, **options):
    options["placement"] = names(placed)
    count = len(Job(graph, Options(**options)).stages)
    return [solved(graph, stop_at=Mark(stages), **options) for stages in range(2, count + 1)]


@pytest.mark.parametrize("refine", LEVELS)
def test_every_region_saves_weight_at_every_mark(refine):
    gained = 0
    for seed in range(6):
        graph, placed = with_ties(seed)
        results = at_every_stage(
            graph, placed, seed=seed, refine=refine, workers=2, **LEVELS[refine]
        )
        *_, whole = results
        for result, figures in zip(results, whole.stats["stages"][1:], strict=True):
            assert min(savings(graph, placed, result), default=1) > 0, (seed, result.stopped_at)
            assert result.weight <= figures["weight"]  # It keeps what the refinement has gained.
        gained += whole.weight < results[0].weight
    assert gained or refine == "off"


@pytest.mark.parametrize("refine", LEVELS)
def test_every_mark_has_one_cover_for_any_number_of_workers(refine):
    graph, placed = with_ties(1, vertices=20, edges=30)
    options = {"seed": 1, "refine": refine, **LEVELS[refine]}
    per_vertex = [*map(answer, at_every_stage(graph, placed, **options))]
    for workers in 1, 5:
        assert [
            *map(answer, at_every_stage(graph, placed, workers=workers, **options))
        ] == per_vertex


@pytest.mark.usefixtures("compile_search")
@pytest.mark.parametrize("way", ["pooled", "tiled", "teamless"])
def test_every_region_saves_weight_at_every_checkpoint_of_best(way, monkeypatch):
    """The search seldom makes a useless change when it knows of a placement, so it isn't told."""

    def drifting(proved, section, block, space, search=stage._script):
        unaware = copy.copy(space)
        unaware.settings = space.settings._replace(placed=False)
        return search(proved, section, block, unaware)

    monkeypatch.setattr(stage, "_script", drifting)
    monkeypatch.setattr(epochs, "_LONGEST_WAIT", 1_000_000)
    monkeypatch.setattr(tiled, "TILE_SIZE", 200)
    monkeypatch.setattr(tiled, "_STEPS_PER_TILE", 50_000)
    monkeypatch.setattr(model, "LARGEST_POOLED_SIZE", 10**6 * (way == "pooled"))
    monkeypatch.setattr(stage, "LARGEST_TEAM", 64 * (way != "teamless"))
    gained = 0
    for seed in range(3):
        graph, placed = with_ties(seed, vertices=120, edges=400)
        options = {"seed": seed, "refine": "best", "workers": 3}
        results = at_every_stage(graph, placed, **options)
        before, after = results[-3], results[-2]
        for checkpoint in itertools.count(1):
            mark = Mark(len(before.stats["stages"]), checkpoint)
            results.append(solved(graph, placement=names(placed), stop_at=mark, **options))
            gained += results[-1].weight < before.weight
            if results[-1].stats["rounds"] == after.stats["rounds"]:
                break
        for result in results:
            assert min(savings(graph, placed, result), default=1) > 0, (seed, result.stopped_at)
    assert gained


def test_workers_find_the_cover_that_the_older_way_does():
    """With any placement, valid or not, and with weights of 0 or of any size."""
    for seed in range(150):
        graph, draw = (
            awkward(seed, 14, 2) if seed % 2 else sparse(seed, 60, 70, 3),
            random.Random(seed),
        )
        placed = [name for name in graph.names if draw.random() < 0.6]
        options = {"seed": seed, "refine": draw.choice(["off", "quick"]), "placement": placed}
        options |= {"workers": draw.randint(1, 9), "require": draw.sample(graph.names[:], seed % 2)}
        older, newer = (
            Simulator(job_for(graph, lacking, **options), Weather(), Progress()).run()
            for lacking in ([placement.CAPABILITY], [])
        )
        assert answer(newer) == answer(older), seed


@pytest.mark.parametrize("workers", [None, 3])
def test_a_kill_in_any_round_changes_nothing_in_a_run_that_is_cut_short(workers):
    def kill(host, event):
        if (host.wants, event) == (1, round) and len(run.hosts) == job.nodes:
            run.kill(host)
            run.later(1, lambda: run.start_node(1))

    graph, placed = with_ties(3, vertices=12, edges=18)
    options = {"seed": 1, "placement": names(placed), "workers": workers, "stop_at": Mark(3)}
    calm, kills = solved(graph, **options), 0
    for round in range(1, calm.stats["rounds"] + 1):
        run = Simulator(job := job_for(graph, **options), Weather(round), Progress(), kill)
        result = run.run()
        assert answer(result) == answer(calm), round
        kills += result.stats["restarts"]
    assert kills > 10


def test_an_isolated_vertex_that_a_plug_in_takes_in_is_no_saving(tmp_path):
    (plugin := tmp_path / "all.py").write_text(
        "from matchcover.nodes import rules\n"
        "def take(block, vertices, round):\n"
        "    for v in vertices:\n"
        "        block.state[v] = rules.INSIDE\n"
        "ALGORITHM = rules.Algorithm(lambda block, space: [rules.Step(take, None)])\n"
    )
    options = {"algorithm": str(plugin), "refine": "off", "placement": ["0"]}
    for workers in None, 2:
        assert [*solved(build([1, 1, 1], [(0, 1)]), workers=workers, **options).cover()] == [0]


def work_on_a_path(vertices, order, folder, **options):
    """Lines of the nodes' code run, and the stats, with one region as long as the path."""
    path, lines, ours = list(range(vertices)), Counter(), str(Path(node.__file__).parent)
    if order != "in order":
        random.Random(1).shuffle(path)
    weights = [0] * vertices
    for at, v in enumerate(path):
        weights[v] = 1000 if at % 2 else 1
    graph = build(weights, list(itertools.pairwise(path)))
    if order == "zigzag":  # Nearly every edge joins two parts.
        split_graph(graph, folder, 4, Progress())
        graph = SplitGraph(folder)
    job = job_for(graph, seed=1, refine="off", workers=4, placement=names(path[1::2]), **options)
    job.arithmetic = job.arithmetic._replace(compile=False)

    def trace(frame, event, argument):
        lines[event] += 1
        return trace if frame.f_code.co_filename.startswith(ours) else None

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        result = Simulator(job, Weather(), Progress()).run()
    finally:
        sys.settrace(earlier)
    assert set(result.cover()) == set(path[::2])
    return lines["line"], result.stats["message_bytes"], result.stats["stages"][1]["rounds"]


@pytest.mark.parametrize("order", ["in order", "shuffled", "zigzag"])
def test_the_work_on_a_long_region_grows_linearly(order, tmp_path):
    small, large = (work_on_a_path(n, order, tmp_path / str(n)) for n in (400, 1600))
    assert large[0] < 4.5 * small[0]
    assert large[1] < 4.5 * small[1]
    assert large[2] == small[2] < 25


@pytest.mark.parametrize("seed", range(30))
def test_a_team_that_ends_early_is_the_same_tree(seed):
    def teams(ends_early):
        scripts = {v: form_team(v, list(G[v]), 100, ends_early) for v in G}
        for rounds in itertools.count():
            steps, found = {}, {}
            for v, script in scripts.items():
                try:
                    steps[v] = next(script)
                except StopIteration as stop:
                    found[v] = stop.value
            if found:
                assert not steps  # All end in the same round.
                return found, rounds
            for v, step in steps.items():
                step.received = {u: steps[u].messages[v] for u in step.messages}
        raise AssertionError

    G = nx.connected_watts_strogatz_graph(3 + seed, 2 + seed % 2 * 2 * (seed > 4), 0.3, seed=seed)
    G = nx.relabel_nodes(G, dict(enumerate(random.Random(seed).sample(range(99), len(G)))))
    (early, rounds), (late, _) = teams(True), teams(False)
    assert early == late
    assert rounds <= 3 * nx.diameter(G) + 3
