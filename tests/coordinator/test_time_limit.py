"""What a time limit promises, on a clock that the test sets."""

from types import SimpleNamespace

import pytest
from hard_graphs import as_networkx, knot, side_by_side
from small_graphs import answer, awkward, solved, sparse
from support import Notices

import matchcover
from matchcover.base.progress import Progress
from matchcover.certificate import proof_graph, steps
from matchcover.coordinator.handout import Handout
from matchcover.coordinator.standings import Standings
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs import time_limit
from matchcover.jobs.job import Job, Options
from matchcover.jobs.options import parse_mark
from matchcover.jobs.time_limit import GRACE_SECONDS, OutOfTimeError, TimeLimit
from matchcover.nodes.ledger import Mark, Standing
from matchcover.nodes.messages import Status
from matchcover.results.checker import check

pytestmark = pytest.mark.usefixtures("compile_search")
LIMIT = 100
LIMITED = {"time_limit_seconds": LIMIT, "began_at": 0}
PAST_GRACE = LIMIT + GRACE_SECONDS
GRAPH, KNOT = sparse(3, 300, 1200), knot(1)
PLACEMENTS = [None, [str(v) for v in range(0, 300, 3)]]


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(time_limit, "time", clock)
    return clock


@pytest.fixture
def long_quick(monkeypatch):
    rates = {key: rate._replace(quick=1) for key, rate in time_limit._RATES.items()}
    monkeypatch.setattr(time_limit, "_RATES", rates)


@pytest.fixture
def limited(clock):
    """Runs a graph. `times` gives the clock's time from each of some events on."""

    def run(graph, times, progress=None, **options):
        def on_event(host, event):
            clock.now = max(clock.now, times.get(event, 0))

        clock.now = 0
        job = Job(graph, Options(**{"seed": 1, "workers": 2} | LIMITED | options))
        check(result := Simulator(job, Weather(), progress or Progress(), on_event).run())
        return result

    return run


def repeated(result, **options):
    stop_at = parse_mark(result.stopped_at)
    options = {"refine": result.refine, "seed": 1, "workers": 2, "stop_at": stop_at} | options
    return solved(result.graph, **options)


@pytest.mark.parametrize("placement", PLACEMENTS, ids=["free", "placed"])
@pytest.mark.parametrize("refine", ["quick", "auto", "deep", "best", "exact"])
@pytest.mark.parametrize("is_long", [False, True])
def test_a_limit_that_is_up_at_the_start_still_gets_quicks_cover(
    limited, request, is_long, refine, placement
):
    """A long `quick` has the grace to finish in, and a short one as long as it takes."""
    if is_long:
        request.getfixturevalue("long_quick")
    options = {"refine": refine, "placement": placement}
    quick = solved(GRAPH, seed=1, workers=1, **options | {"refine": "quick"})
    cut = limited(GRAPH, {"joined": LIMIT if is_long else 2 * LIMIT}, **options)
    assert list(cut.cover()) == list(quick.cover())
    assert cut.weight < cut.stats["weight_before_refinement"]
    assert (cut.stopped_at is None) == (refine == "quick")
    assert (cut.certificate is not None) == (refine == "exact")
    if cut.stopped_at:
        assert answer(repeated(cut, **options)) == answer(cut)


@pytest.mark.parametrize("placement", PLACEMENTS, ids=["free", "placed"])
@pytest.mark.parametrize("refine", ["quick", "auto", "exact"])
def test_a_long_quick_is_given_up_when_the_grace_runs_out(limited, long_quick, refine, placement):
    options = {"refine": refine, "placement": placement}
    earlier = solved(GRAPH, seed=1, workers=2, refine="off", placement=placement).stats["stages"]
    in_quick = sum(stage["rounds"] for stage in earlier) + 10
    cut = limited(GRAPH, {"joined": LIMIT, in_quick: PAST_GRACE}, **options)
    assert cut.stopped_at == str(len(earlier))
    assert answer(repeated(cut, **options)) == answer(cut)


@pytest.mark.parametrize("placement", PLACEMENTS, ids=["free", "placed"])
def test_exact_is_never_heavier_than_quick_at_a_checkpoint(placement):
    """Side by side, each block is a team with a `quick` of its own to catch up with."""
    graph, before = side_by_side(GRAPH, GRAPH), 4 if placement else 2
    options = {"seed": 1, "workers": 2, "placement": placement}
    quick = solved(graph, refine="quick", **options).weight
    cuts = [solved(graph, refine="exact", stop_at=Mark(before, at), **options) for at in (1, 2, 9)]
    assert quick >= cuts[0].weight >= cuts[1].weight >= cuts[2].weight < quick
    unlimited = solved(graph, refine="exact", stop_at=Mark(before // 2, 1), **options)
    assert unlimited.weight > quick and unlimited.certificate == cuts[0].certificate


def test_exact_cut_short_in_its_search_can_be_repeated(limited):
    cut = limited(knot(3, 600), {100: LIMIT}, refine="exact")
    assert cut.stopped_at.startswith("2:") and cut.certificate.bound > 0
    again = repeated(cut)
    assert (answer(again), again.certificate) == (answer(cut), cut.certificate)


def test_a_limit_that_is_not_reached_changes_nothing_of_exact(limited):
    for seed, graph in enumerate([KNOT, *map(awkward, range(40))]):
        options = {"refine": "exact", "seed": seed, "workers": 1 + seed % 3}
        options["placement"] = ["0"] if seed % 4 == 1 else None
        free, timed = solved(graph, **options), limited(graph, {}, **options)
        assert list(timed.cover()) == list(free.cover()), seed
        assert (timed.certificate, timed.stopped_at) == (free.certificate, None), seed
        assert "local search" not in [stage["name"] for stage in free.stats["stages"]]


@pytest.mark.parametrize("refine", ["best", "exact"])
def test_a_replay_that_would_outlast_the_grace_is_given_up(
    limited, clock, monkeypatch, refine, long_trees
):
    def slowly(allowance, work, room=0, spend=proof_graph.Allowance.spend):
        clock.now += 1
        spend(allowance, work, room)

    whole = solved(KNOT, refine=refine, seed=1, workers=2)
    monkeypatch.setattr(proof_graph, "WORK_PER_CALL", 100)
    monkeypatch.setattr(proof_graph.Allowance, "spend", slowly)
    cut = limited(KNOT, {}, notices := Notices(), refine=refine)
    assert LIMIT < clock.now < PAST_GRACE + 100
    assert cut.weight == whole.weight > cut.bound
    assert (cut.certificate and cut.certificate.bound) == (0 if refine == "exact" else None)
    assert f"steps that prove a bound of {whole.weight}," in notices.texts[-1]
    assert repeated(cut).certificate == whole.certificate


def test_with_no_time_for_the_trees_the_bounds_before_them_stand(
    limited, clock, monkeypatch, long_trees
):
    def slowly(graph, *arguments, branch=steps.branch):
        clock.now += PAST_GRACE
        return branch(graph, *arguments)

    monkeypatch.setattr(proof_graph, "WORK_PER_CALL", 100)
    monkeypatch.setattr(steps, "branch", slowly)
    cut = limited(knot(1, 56, 12), {}, notices := Notices(), refine="exact")
    assert cut.weight > cut.bound == cut.certificate.bound > 1.2 * cut.lower_bound
    assert f"steps that prove a bound of {cut.weight}," in notices.texts[-1]


@pytest.mark.parametrize("name", ["result.json", "result.parts"])
def test_exact_stopped_before_any_step_can_be_verified(name, tmp_path):
    G, options = as_networkx(KNOT), {"refine": "exact", "workers": 2, "on": "simulator"}
    found = matchcover.solve(G, stop_at="2", require=[0], output=tmp_path / name, **options)
    assert found.certificate.bound == KNOT.weights[0] < found.bound
    assert all(matchcover.verify(G, each, require=[0]) for each in (found, tmp_path / name))


def first_moment(clock, condition):
    for clock.now in (tenths / 10 for tenths in range(20 * LIMIT)):
        if condition():
            return clock.now
    raise AssertionError("it never holds")


def test_a_larger_or_slower_run_is_wound_up_sooner(clock, long_quick):
    moments = []
    for size, is_compiled in (1_000, False), (10**7, True), (10**7, False):
        limit = TimeLimit(Options(**LIMITED), size, is_compiled)
        moments.append(up_at := first_moment(clock, lambda limit=limit: limit.is_up))
        assert up_at < first_moment(clock, lambda limit=limit: limit.is_overdue) < PAST_GRACE
    assert LIMIT == moments[0] > moments[1] > moments[2] > 0


def test_time_is_kept_for_steps_only_if_they_could_be_replayed(clock):
    limit, long, endless = TimeLimit(Options(**LIMITED), 1_000, True), 10**7, 10**10
    limit.expect_steps(long)
    assert first_moment(clock, lambda: limit.is_up) < LIMIT - 5
    limit.replay_guard(long)()
    limit.expect_steps(endless)
    assert first_moment(clock, lambda: limit.is_up) == LIMIT
    with pytest.raises(OutOfTimeError):
        limit.replay_guard(endless)


def test_the_coordinator_keeps_time_for_the_steps_that_the_workers_tell_of(limited, monkeypatch):
    """The clock stands still, well short of the limit."""
    graph = knot(3, 600)
    size = len(
        solved(graph, refine="exact", seed=1, workers=2, stop_at=Mark(2, 1))
        .certificate.pieces[0]
        .log
    )
    monkeypatch.setattr(time_limit, "_REPLAY_SECONDS_PER_SIZE", 1.1 * LIMIT / size)
    monkeypatch.setattr(time_limit, "_FASTEST", 100)
    job = Job(graph, Options(refine="exact", seed=1, workers=2, **LIMITED))
    cut = Simulator(job, Weather(delay_seconds=0.1), Progress()).run()
    assert cut.stopped_at.startswith("2:") and cut.certificate.bound > 0


def test_steps_that_prove_no_more_than_an_earlier_stage_need_no_time():
    standings = Standings(Handout(Job(KNOT, Options(workers=2, refine="exact")), 1))
    for checkpoint, (bound, size) in enumerate([(20, 0), (21, 600)], 1):
        told = [Standing(Mark(1), 4, 70, 20), Standing(Mark(1, checkpoint), 5, 60, bound, 9, 300)]
        for block in range(2):
            standings.hear(block, Status(*[None] * 12)._replace(rounds=6, standings=told))
        assert standings.steps_size == size
