"""A real cluster, behind a proxy that is busy, drops streams, stalls, or is away."""

import json
import re
import shutil
import signal
import subprocess
import time

import pytest
from docker_support import wait_until
from faulty_proxy import BUSY, CUT, DOWN, FROZEN, STALL, UNANSWERED, in_turn
from kube_support import LONG, same_cover, started_cluster, wake_until_ended

import matchcover

pytestmark = pytest.mark.xdist_group("kubernetes faults")
GET = "command=get"


@pytest.fixture(scope="module")
def cluster():
    with started_cluster() as started:
        yield started


def call_of(request):
    """Its method and path, and what it runs in a pod."""
    return request.partition("?")[0], *re.findall("command=(state|put|get)", request)


def only(word, choose):
    return lambda request: choose(request) if word in request else None


def test_every_call_may_fail_at_first(new, bulky):
    def faults():
        return in_turn(BUSY, UNANSWERED, DOWN, CUT, kind=call_of)

    run = new(faults=faults()).start(bulky, "--workers=2")
    written = new(faults=only("/namespaces/", faults())).apply(bulky, "--workers=2")
    for each in (run, written):
        each.finish()
        same_cover(each.result, bulky)
        for verb in ("put", "get"):
            assert sum(f"command={verb}" in line for line in each.proxy.requests) >= 5
    assert sum(line.startswith("POST") and "/jobs" in line for line in run.proxy.requests) > 4


def test_a_log_that_keeps_breaking_is_followed_from_where_it_stopped(cluster, new, ring):
    run = new(faults=only("/log", lambda _: CUT))
    run.start(ring, "--workers=2", image=cluster.halting, events="1")
    run.await_halted(2)
    run.await_line('"joined": 2')
    breaks = run.proxy.faults[CUT]
    run.wait_until(lambda: run.proxy.faults[CUT] > breaks + 2)
    wake_until_ended(run)
    assert run.finish().count('"event": "Listening"') == 1
    assert run.proxy.saw("/log.*sinceTime=2")
    same_cover(run.result, ring)


def test_ctrl_c_gives_a_cover_though_the_log_cannot_be_read(cluster, new, ring):
    busy_interrupt = only("command=interrupt", in_turn(BUSY, DOWN))
    run = new(faults=lambda request: DOWN if "/log" in request else busy_interrupt(request))
    run.start(ring, *LONG, image=cluster.halting)
    run.await_halted(2)
    # It asks again only once it has taken in the answer, and then waits 5 s for the next.
    run.wait_until(lambda: sum("command=begun" in line for line in run.proxy.requests[:]) > 1)
    run.process.send_signal(signal.SIGINT)
    wake_until_ended(run)
    run.finish(130)
    assert json.loads(run.result.read_text())["stopped_at"]
    matchcover.verify(ring, run.result)


def test_stalls_and_outages_cost_no_answer(cluster, new, ring):
    away = new(faults=lambda _: None).start(ring, "--workers=2", image=cluster.halting, events="1")
    away.await_halted(2)
    away.await_line('"joined": 2')
    away.proxy.choose, back_at = (lambda _: DOWN), time.monotonic() + 75
    away.wake()

    def start(word, choose, *flags):
        return new(faults=only(word, choose)).start(ring, "--workers=1", *flags)

    slow = [
        start("/pods?", in_turn(STALL)),
        start(GET, in_turn(FROZEN)),
        start("/exec", in_turn(STALL, kind=bool)),
        new(faults=only("/exec", in_turn(STALL, kind=bool))).apply(ring, "--workers=1"),
    ]
    hung = start("/exec", lambda _: STALL, "--timeout=30")
    kept, littered = start(GET, lambda _: FROZEN, "--timeout=60"), start("DELETE", lambda _: BUSY)

    assert "error: timed out after 30 s" in hung.finish(1)
    for run in slow:
        run.finish()
        same_cover(run.result, ring)
    assert littered.process.wait(200) == 0 and kept.process.wait(200) == 1
    for run in (littered, kept):  # Each says what to type.
        for command in re.findall("kubectl .*", run.log.read_text()):
            cluster.call("sh", "-c", command, cwd=run.folder)
        wait_until(lambda run=run: not run.leftovers())
        same_cover(run.result, ring)

    away.wait_until(lambda: time.monotonic() > back_at)
    away.proxy.choose = lambda _: None
    assert "trying again" in away.finish()
    same_cover(away.result, ring)


def test_a_socks_proxy(cluster, new, bulky):
    if not shutil.which("microsocks"):
        pytest.skip("it needs microsocks")
    command = [*cluster.command_prefix, "microsocks", "-i127.0.0.1", "-p1080", "-ume", "-Pa:b"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as proxy:
        try:
            wait_until(lambda: ":1080" in cluster.call("ss", "--listening", "-nt"))
            run, wrong = (
                new(proxy_url=f"socks5://me:{password}@127.0.0.1:1080").start(bulky, "--workers=1")
                for password in ("a%3Ab", "secret")
            )
            assert "secret" not in (said := wrong.finish(1)) and "authentication failed" in said
            run.finish()
        finally:
            proxy.kill()
        assert ":6443" in proxy.stderr.read()
    same_cover(run.result, bulky)
