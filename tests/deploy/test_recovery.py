"""Faults in the simulator, over the production links, nodes and coordinator."""

import pytest
from hard_graphs import optimum_by_milp
from schedules import Schedule
from small_graphs import answer, build, optimum, solved, sparse

from matchcover import RunError
from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.nodes.links import delivery
from matchcover.results.checker import check

pytestmark = pytest.mark.usefixtures("compile_search")
RING = build([5, 9, 4, 7, 8], [(v, (v + 1) % 5) for v in range(5)])


def simulator(graph=RING, on_event=lambda host, event: None, **options):
    return Simulator(Job(graph, Options(**{"seed": 1} | options)), Weather(), Progress(), on_event)


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_no_schedule_of_faults_changes_the_answer(first):
    restarts = replayed = in_search = 0
    for seed in range(first, first + 100):
        schedule = Schedule(seed)
        result = schedule.run()
        assert schedule.is_undisturbed(result), f"replay it with Schedule({seed})"
        restarts += result.stats["restarts"]
        replayed += result.stats["replayed_rounds"] > 0
        in_search += schedule.landed["in-search"]
    assert restarts > 50 and replayed > 15 and in_search > 0


@pytest.mark.parametrize("block", range(len(RING.weights)))
def test_a_restart_replays_just_the_rounds_that_the_neighbours_had_heard(block):
    """Killed at each round in turn, on a network that loses nothing."""

    def replayed_after_a_kill_at(round):
        heard = []

        def restart():
            others = [host.node.task for host in run.hosts if host.alive]
            links = [task.links._links[block] for task in others if block in task.peers]
            heard.append(max(link.received for link in links))
            run.start_node(block)

        def kill(host, event):
            if (host.wants, event) == (block, round) and not heard:
                run.kill(host)
                run.later(1, restart)

        run = simulator(on_event=kill)
        assert [run.run().stats["replayed_rounds"]] == heard
        return heard[0]

    assert replayed_after_a_kill_at(1) <= 1  # Its first message may still be waiting for a link.
    assert [replayed_after_a_kill_at(round) for round in range(2, 7)] == [2, 3, 4, 5, 6]


def test_a_node_lost_for_good_leaves_a_valid_cover_and_a_true_bound():
    degraded = 0
    for seed in range(100):
        result = Schedule(seed, for_good=True).run()
        cover = set(result.cover())
        assert cover >= set(result.lost), seed
        assert all(v in cover or u in cover for v, u in result.graph.edges()), seed
        oracle = optimum if result.graph.vertex_count < 12 else optimum_by_milp
        assert result.bound <= oracle(result.graph), seed
        degraded += result.status == "degraded"
    assert degraded > 30


def test_a_restarted_coordinator_finishes_without_a_node_that_died_meanwhile():
    def kill(host, event):
        if (host.wants, event) == (2, 3):
            run.kill(host)
            run.kill_coordinator()
            run.later(5, run.start_coordinator)

    run = simulator(on_event=kill)
    result = run.run()
    check(result)
    assert result.lost == [2]


def test_with_resending_switched_off_the_schedules_fail(monkeypatch):
    transmit, on_sync = delivery.Links._transmit, delivery.Links._on_sync

    def on_sync_without_resending(self, link, *details):
        if not link.up and not link.received and link.sent <= 1:
            return on_sync(self, link, *details)  # What waited for the link to open is no resend.
        self._transmit = lambda link, frame: frame in link.log or transmit(self, link, frame)
        on_sync(self, link, *details)
        del self._transmit
        return None

    monkeypatch.setattr(delivery.Links, "_on_sync", on_sync_without_resending)
    assert answer(simulator().run()) == answer(solved(RING, seed=1))
    with pytest.raises(RunError, match="hangs"):
        for seed in range(20):
            Schedule(seed).run()


def test_frames_from_an_earlier_run_change_nothing():
    earlier, frames = simulator(seed=2), []
    transmit = earlier.transmit
    earlier.transmit = lambda end, frame: frames.append((end.route, frame)) or transmit(end, frame)
    earlier.run()

    def replay(host, event):
        if event in (1, 5):
            for route, frame in frames:
                host.node.on_link(b"old" + route, frame)

    job = Job(RING, Options(seed=1))
    result = Simulator(job, Weather(seed=1), Progress(), replay).run()
    assert answer(result) == answer(solved(RING, seed=1))
    assert result.stats["dropped_frames"] >= len(frames)


@pytest.mark.parametrize(("pause_seconds", "lost"), [(24, []), (60, [2])])
def test_a_paused_node_is_given_up_only_after_the_deadline(pause_seconds, lost):
    def pause(host, event):
        if (host.wants, event) == (2, 3):
            host.paused = True
            run.later(pause_seconds, lambda: run.resume(host))

    run = simulator(on_event=pause, patience_seconds=30)
    assert run.run().lost == lost


def test_nodes_decide_with_no_coordinator_and_give_up_on_it_after_five_minutes():
    def kill(host, event):
        if event == "started" and all(host.node.started for host in run.hosts):
            run.kill_coordinator()

    run = simulator(on_event=kill)
    with pytest.raises(RunError, match="hangs"):
        run.run()
    assert 300 <= run.now < 310
    for host in run.hosts:
        assert host.node.task.answer is not None
        assert "no word from the coordinator for 300 s" in host.node.ending.failure


def test_logs_stay_bounded_under_deep_refinement_and_a_restart_still_recovers(monkeypatch):
    monkeypatch.setattr(delivery, "LOG_BUDGET_BYTES", 5_000)
    graph, options, logged = sparse(1, 40, 120), {"refine": "deep", "effort": 0.1}, []

    def watch(host, event):
        own = host.node.task.links._links.values()
        logged.append(sum(len(frame) for link in own for frame in link.log))
        if event == 150 and len(run.hosts) == 2 and host.wants == 0:
            run.kill(host)
            run.later(1, lambda: run.start_node(0))

    run = simulator(graph, watch, workers=2, **options)
    result = run.run()
    assert max(logged) <= 5_000 < result.stats["message_bytes"] / 2
    assert result.stats["restarts"] == 1
    assert answer(result) == answer(solved(graph, seed=1, workers=1, **options))
