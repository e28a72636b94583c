"""The default refinement under kills. A short run's fault tests seldom reach its later stages."""

from itertools import accumulate

import networkx as nx
import pytest
from small_graphs import answer, optimum, solved

from matchcover import solve
from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.generators import generate
from matchcover.jobs.job import Job, Options
from matchcover.results.checker import check

GRAPH = generate("geometric", vertices=12, degree=5, seed=3)
by_layout = pytest.mark.parametrize("workers", [None, 3], ids=["per-vertex", "workers"])


def rounds_within_each_stage(workers):
    """Pairs of a block that takes part in the stage, and one of its rounds there."""
    run = Simulator(Job(GRAPH, Options(seed=1, workers=workers)), Weather(), Progress())
    names, found = [stage["name"] for stage in run.run().stats["stages"]], {}
    for host in run.hosts:
        rounds = [outcome.rounds for outcome in host.node.task.answer.outcomes]
        for name, count, end in zip(names, rounds, accumulate(rounds), strict=True):
            if count:
                found[name] = host.wants, end - count // 2
    assert {"cliques", "proof", "rounding", "polishing", "merging"} <= set(found)
    return found.values()


def after_a_kill(workers, block, round, returns):
    def kill(host, event):
        if (host.wants, event) == (block, round) and len(run.hosts) == job.nodes:
            run.kill(host)
            if returns:
                run.later(1, lambda: run.start_node(block))

    job = Job(GRAPH, Options(seed=1, workers=workers))
    run = Simulator(job, Weather(round), Progress(), kill)
    check(result := run.run())
    return result


@by_layout
def test_a_kill_in_any_stage_changes_neither_cover_nor_proof(workers):
    calm = solved(GRAPH, seed=1, workers=1)
    assert calm.clique_bound > calm.lower_bound
    for block, round in rounds_within_each_stage(workers):
        result = after_a_kill(workers, block, round, returns=True)
        assert result.stats["restarts"] == 1
        assert answer(result) == answer(calm), (block, round)


@by_layout
def test_a_loss_in_any_stage_leaves_a_true_proof_among_the_rest(workers):
    best, stronger = optimum(GRAPH), 0
    for block, round in rounds_within_each_stage(workers):
        result = after_a_kill(workers, block, round, returns=False)
        assert result.status == "degraded"
        assert result.bound <= best <= result.weight
        assert all(set(result.lost).isdisjoint(members) for members, _ in result.cliques())
        stronger += result.bound > result.lower_bound + 1
    assert stronger


def test_a_process_killed_during_the_proof_rebuilds_it(matchcover_cluster):
    G = nx.wheel_graph("abcdef")  # Its odd rim keeps the proof from falling silent.
    calm = solve(G, seed=7, on="simulator", workers=2)
    rounds = {stage["name"]: stage["rounds"] for stage in calm.stats["stages"]}
    midway = rounds["gkp"] + rounds["local search"] + rounds["cliques"] + rounds["proof"] // 2
    cluster = matchcover_cluster(G, seed=7, workers=2)
    cluster.start(hold={1: midway})
    cluster.wait_for(1, midway)
    cluster.restart(1)
    solution = cluster.check()
    assert solution.stats["replayed_rounds"] >= midway - 1
    assert solution.proof.cliques == calm.proof.cliques
    assert solution.proof.bound == 4 > solution.lower_bound
