"""`--refine exact` under kills, losses and damage, and however its workers compute."""

from contextlib import suppress

import pytest
from bare_blocks import Blocks, OutOfStepError, damaging
from hard_graphs import bipartite_knot, knot, optimum_by_milp, side_by_side
from schedules import Schedule
from small_graphs import answer, solved

from matchcover.base.errors import PeerError, VerificationError
from matchcover.base.kernels import can_compile
from matchcover.base.progress import Progress
from matchcover.base.rows import joined
from matchcover.certificate.steps import Piece, replay
from matchcover.coordinator.pieces import log_of
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.results.checker import check

pytestmark = pytest.mark.usefixtures("compile_search", "long_trees")
GRAPH = side_by_side(knot(1, 32), knot(2, 32), knot(3, 48), hub=True)
OPTIONS = {"refine": "exact", "workers": 3, "seed": 1}


def after_a_kill(block, round, returns):
    def kill(host, event):
        if (host.wants, event) == (block, round) and len(run.hosts) == 3:
            run.kill(host)
            if returns:
                run.later(1, lambda: run.start_node(block))

    run = Simulator(Job(GRAPH, Options(**OPTIONS)), Weather(round), Progress(), kill)
    check(result := run.run())
    return result


def moments_in_the_search(calm):
    """Each block, and a round early, midway or late in the stage."""
    before, within = (stage["rounds"] for stage in calm.stats["stages"])
    return [(block, before + within * (block + 1) // 5) for block in range(3)]


def test_a_worker_killed_in_the_search_changes_neither_cover_nor_steps():
    calm = solved(GRAPH, **OPTIONS)
    assert calm.certificate.tally.branches > 0
    for block, round in moments_in_the_search(calm):
        result = after_a_kill(block, round, returns=True)
        assert result.stats["restarts"] == 1
        assert (answer(result), result.certificate) == (answer(calm), calm.certificate)


def test_a_worker_lost_for_good_leaves_a_true_certificate():
    calm = solved(GRAPH, **OPTIONS)
    for block, round in moments_in_the_search(calm):
        result = after_a_kill(block, round, returns=False)
        assert result.status == "degraded"
        assert result.lower_bound < result.certificate.bound <= calm.weight <= result.weight


def test_no_schedule_of_faults_changes_the_answer():
    restarts = in_search = 0
    for seed in range(10):
        schedule = Schedule(seed, refine="exact")
        result = schedule.run()
        assert result.optimal and schedule.is_undisturbed(result), seed
        restarts += result.stats["restarts"]
        in_search += schedule.landed["in-search"]
    assert restarts > 5 and in_search > 5


def test_no_schedule_that_loses_a_worker_proves_too_much():
    certified = 0
    for seed in range(8):
        result = Schedule(seed, for_good=True, refine="exact").run()
        assert result.bound <= optimum_by_milp(result.graph) <= result.weight, seed
        certified += bool(result.lost and result.certificate)
    assert certified > 1


@pytest.mark.skipif(not can_compile(), reason="needs the extra `fast`")
def test_neither_compiling_nor_timing_changes_a_byte(compile_search):
    graph = side_by_side(knot(1, 30, 8), bipartite_knot(1, 12, 5), hub=True)
    compiled = Blocks(graph, 2, "exact", compile=True, turns=1)
    compile_search(False)
    plain = Blocks(graph, 2, "exact", turns=2)
    assert plain.sent == compiled.sent
    assert (plain.covers(), plain.steps()) == (compiled.covers(), compiled.steps())
    assert any(b";b " in b"".join(section.log) for section in plain.steps()[-1])


def test_a_damaged_message_is_refused_or_does_no_harm(compile_search):
    """In plain Python an index out of range would raise, where compiled code would go astray."""
    compile_search(False)
    graph = side_by_side(bipartite_knot(1, 8, 4), bipartite_knot(2, 8, 4), knot(1, 8, 3), hub=True)
    least, refused, replayed = optimum_by_milp(graph), 0, 0
    messages = []  # Of the stage.
    Blocks(graph, 2, "exact", alter=lambda message: messages.append(message) or message)
    damages = [damaging(seed, 0, len(messages)) for seed in range(60)]
    news = max(messages[-2:], key=len)  # What the provers found. Each of its bytes gets a turn.
    for at in range(len(news)):
        changed = news[:at] + b"\x7f" + news[at + 1 :]
        damages.append(lambda message, changed=changed: changed if message == news else message)
    for number, damage in enumerate(damages):
        try:
            run = Blocks(graph, 2, "exact", alter=damage)
        except PeerError:
            refused += 1
            continue
        except OutOfStepError:  # A false but well-formed bound can leave one waiting for the other.
            continue
        sections = sorted(enumerate(run.steps()[-1]), key=lambda pair: pair[1].rank)
        vertices = joined([run.layout.members(block) for block, _ in sections])
        log = b"".join(log_of([section for _, section in sections]))
        with suppress(VerificationError):  # The coordinator refuses it.
            assert replay(graph.part(), [Piece(vertices, log.decode())]).bound <= least, number
            replayed += 1
    assert refused > 10 and replayed > 10
