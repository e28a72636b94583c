"""A real engine, behind a proxy that is busy, hangs up or drops answers."""

import asyncio
import contextlib
import functools
import os
import re
import tempfile

import docker_support
import pytest
from container_runs import Run, assert_same_as_processes
from faulty_proxy import BUSY, DOWN, UNANSWERED, FaultyProxy, in_turn


@pytest.fixture
def proxy():
    path = os.environ.get("DOCKER_HOST", "unix:///var/run/docker.sock").removeprefix("unix://")
    if not path.startswith("/"):
        pytest.skip("it needs an engine on a local socket")
    with tempfile.TemporaryDirectory() as folder:  # pytest's own is too long for a socket's path.
        listen = functools.partial(asyncio.start_unix_server, path=f"{folder}/proxy")
        dial = functools.partial(asyncio.open_unix_connection, path)
        with contextlib.closing(FaultyProxy(None, listen, dial)) as proxy:
            yield proxy


def test_every_call_of_a_run_may_fail_at_first(proxy, tmp_path):
    def kind(request):
        return re.sub(r"[0-9a-f]{64}|node\d|\?.*", "", request)

    reads, changes = in_turn(BUSY, DOWN, UNANSWERED, kind=kind), in_turn(BUSY, DOWN, kind=kind)

    def choose(request):
        if request.startswith("GET"):
            return reads(request) if re.search("/containers/|/networks|/info", request) else None
        return changes(request)

    proxy.choose = choose
    run = Run([docker_support.engine()], docker_support.offline_image(), tmp_path)
    with contextlib.closing(run):
        settings = {"DOCKER_HOST": f"unix://{proxy.address}", "MATCHCOVER_EVENTS": "1"}
        run.start("--on=docker", "--workers=2", environment=settings)
        code, errors = run.finish()
    assert code == 0, errors
    assert_same_as_processes(run.result, run.graph)
    assert sum(bool(re.match("GET .*/archive", line)) for line in proxy.requests) == 4
    assert errors.count('"event": "Listening"') <= 1 and "could not remove" not in errors
