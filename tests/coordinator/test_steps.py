"""The coordinator joins the blocks' steps, and believes only what it replays."""

from fractions import Fraction

import pytest
from small_graphs import solved
from written_steps import ring_by_ring, rings, run_with_steps, simulator_with_steps

from matchcover import RunError
from matchcover.base import events
from matchcover.base.progress import Progress
from matchcover.cli.summary import summary
from matchcover.cli.terminal import _standing_line
from matchcover.coordinator.handout import Handout
from matchcover.coordinator.standings import Standings
from matchcover.jobs.job import Job, Options
from matchcover.nodes.ledger import BOUND_DECIMALS, Mark, Standing, StepsSection
from matchcover.nodes.messages import Status

HONEST = ring_by_ring()


def test_steps_raise_the_bound_from_their_stage_on():
    result = run_with_steps(rings(weight=25, decimals=1), ring_by_ring(25))
    assert result.certificate.bound == result.bound == result.weight == Fraction(45, 2)
    assert result.optimal and result.proof_bound < result.bound
    *earlier, last = result.stats["stages"]
    assert max(stage["bound"] for stage in earlier) <= result.proof_bound < last["bound"]
    assert (result.stats["open_components"], result.stats["open_vertices"]) == (0, 0)


def test_a_teams_blocks_and_logs_are_joined_in_order_of_rank():
    sections = {
        2: StepsSection(7, 0, [b"e 1, 1 0 1 ", b"2 3 4, 1 5"], proved=6),
        0: StepsSection(7, 1, [b" 6 7 8 9;"]),
        1: HONEST(1),
    }
    result = run_with_steps(rings(), sections.get)
    listed = [list(piece.vertices) for piece in result.certificate.pieces]
    assert listed == [[*range(5, 10)], [*range(10, 15), *range(5)]]
    assert result.bound == 9


def test_what_the_nodes_say_they_proved_counts_for_nothing():
    result = run_with_steps(rings(), lambda block: StepsSection(block, 0, [b"e 1;"], proved=3))
    assert result.certificate.bound == 0
    assert not result.optimal
    assert result.stats["stages"][-1]["bound"] <= result.bound == result.proof_bound


def test_steps_that_promise_no_more_are_dropped_unread():
    result = run_with_steps(rings(), lambda block: StepsSection(block, 0, [b"nonsense"], 1, 1, 5))
    assert result.certificate is None
    assert "Still open   3 components, with 15 vertices" in summary(result, "simulator")


def test_a_run_without_steps_counts_nothing_as_open():
    result = solved(rings(), workers=1, refine="quick")
    assert result.certificate is None and "open_vertices" not in result.stats


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"log": [b"d 0 2;e 1;"]}, "failed its check"),
        ({"log": [b"e 1, 1 0 1 2"]}, "failed its check"),
        ({"log": []}, "failed its check"),
        ({"log": ["é;".encode()]}, "makes no sense: its steps are not ASCII"),
        ({"team": 0}, "makes no sense: two blocks have the same place"),
        ({"open_vertices": -1}, "makes no sense: a count"),
    ],
)
def test_nonsense_from_a_node_fails_the_run(changes, words):
    with pytest.raises(RunError, match=words):
        run_with_steps(
            rings(), lambda block: HONEST(block)._replace(**(changes if block == 1 else {}))
        )


def test_only_one_stage_may_have_steps():
    with pytest.raises(RunError, match="more than one stage"):
        run_with_steps(rings(), HONEST, stage=lambda block: -1 if block else 0)


def test_a_lost_block_adds_only_what_every_cover_holds():
    def kill(host, event):
        if (host.wants, event) == (1, "started"):
            run.kill(host)

    run = simulator_with_steps(rings(), HONEST, on_event=kill, require=["5", "6", "7"])
    result = run.run()
    assert result.lost == [*range(5, 10)]
    assert (result.certificate.bound, result.weight) == (9, 11)
    assert result.stats["stages"][-1]["bound"] == 9


def test_only_an_unproven_default_run_suggests_exact():
    def hints(graph, **options):
        return summary(solved(graph, workers=1, **options), "simulator").count("--refine exact")

    assert hints(rings()) == hints(rings(), independent_set=True) == 1
    assert hints(rings(1)) == hints(rings(), refine="quick") == 0


def test_the_progress_line_follows_the_checkpoints():
    class Lines(Progress):
        def hear(self, event):
            lines.append(_standing_line(events.decode(events.encode(event))))

    job = Job(rings(weight=10, decimals=1), Options(workers=2, refine="quick"))
    standings, lines, unit = Standings(Handout(job, 1)), [], 10**BOUND_DECIMALS
    first = Standing(Mark(1), 4, 70, 20 * unit)
    later = [
        Standing(Mark(1, 1), 5, 60, 25 * unit, 600),
        Standing(Mark(1, 2), 6, 45, 44 * unit, 3),
    ]
    for reached in ((0, 0), (2, 1), (2, 2)):
        for block, count in enumerate(reached):
            status = Status(*[None] * 12)._replace(rounds=6, standings=[first, *later[:count]])
            standings.hear(block, status)
        standings.show(Lines())
    assert [line[line.index("weight") :] for line in lines] == [
        "weight 14  bound 4",
        "weight 12  bound 5  gap 7  core of 1,200 vertices",
        "weight 9  bound 8.8  gap 0.2  core of 6 vertices",
    ]
