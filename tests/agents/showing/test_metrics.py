"""`--metrics`, over real HTTP."""

import contextlib
import http.client
import socket
import subprocess
import sys

import pytest

from matchcover.agents.events import Event, Trouble
from matchcover.agents.messages import Neighbour, Snapshot
from matchcover.agents.showing import metrics as module
from matchcover.agents.showing.metrics import Metrics
from matchcover.base.errors import InputError

WELL = Snapshot('a"\\', 1, 12, 0, "quick", True, True, False, "", [Neighbour("b", 2, 3)], [], "9.9")
BARE = Neighbour("c", 0, 0, silent=True, bare=True)


@pytest.fixture
def metrics():
    with contextlib.closing(Metrics("127.0.0.1", 0)) as metrics:
        yield metrics


def get(metrics, path, host="127.0.0.1"):
    with contextlib.closing(http.client.HTTPConnection(host, metrics.port, timeout=60)) as client:
        client.request("GET", path)
        reply = client.getresponse()
        return reply.status, reply.read().decode()


def test_gauges_follow_the_snapshot_and_events_are_counted(metrics, capfd):
    assert "matchcover_inside" not in get(metrics, "/metrics")[1]
    metrics.show(WELL._replace(neighbours=[*WELL.neighbours, BARE], aside="drained", error="no"))
    for neighbour in "bc":
        metrics.count(Event(Trouble.BARE_LINK, neighbour))
    assert set(get(metrics, "/metrics?any")[1].splitlines()) >= {
        "matchcover_inside 1.0",
        "matchcover_bare_links 1.0",
        "matchcover_settled 1.0",
        "matchcover_monitor_failing 1.0",
        "matchcover_drained 1.0",
        "matchcover_links 2.0",
        "matchcover_silent_links 1.0",
        "matchcover_weight 12.0",
        "matchcover_stuck 0.0",
        r'matchcover_agent_info{name="a\"\\",role="auto",version="9.9"} 1.0',
        'matchcover_events_total{kind="bare_link"} 2.0',
        'matchcover_events_total{kind="failing"} 0.0',
    }
    assert get(metrics, "/")[0] == 404 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("change", "answer"),
    [
        ({"inside": False, "settled": False, "aside": "drained"}, (200, "ok\n")),
        ({"neighbours": [BARE]}, (503, "the link to 'c' is bare\n")),
        ({"failing": True}, (503, "the monitor is failing\n")),
        ({"error": "no disk"}, (503, "the monitor is failing: no disk\n")),
    ],
)
def test_health_gives_its_reason(metrics, change, answer):
    assert get(metrics, "/healthz") == (503, "the agent is starting\n")
    metrics.show(WELL._replace(**change))
    assert get(metrics, "/healthz") == answer


def test_a_main_loop_that_shows_nothing_is_stuck(metrics, monkeypatch):
    metrics.show(WELL)
    monkeypatch.setattr(module, "_STUCK_SECONDS", 0)
    assert get(metrics, "/healthz") == (503, "the agent's main loop is stuck\n")
    assert "matchcover_stuck 1.0" in get(metrics, "/metrics")[1]


def test_silent_clients_make_room(metrics, monkeypatch, capfd):
    monkeypatch.setattr(module._Handler, "timeout", None)
    metrics.show(WELL)
    with contextlib.ExitStack() as stack:
        address = ("127.0.0.1", metrics.port)
        silent = [stack.enter_context(socket.create_connection(address, 60)) for _ in range(100)]
        assert get(metrics, "/healthz")[0] == 200
        assert silent[0].recv(1) == b""
    assert capfd.readouterr() == ("", "")


def test_a_silent_client_does_not_keep_the_process():
    program = f"""
import socket, {module.__name__} as module
module._Handler.timeout = None
port = module.Metrics("127.0.0.1", 0).port
silent, other = (socket.create_connection(("127.0.0.1", port)) for _ in range(2))
other.sendall(b"GET /metrics HTTP/1.0\\r\\n\\r\\n")
assert other.recv(1)
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=60)


def test_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("loopback has no IPv6 address")
    with contextlib.closing(Metrics("::1", 0)) as metrics:
        assert get(metrics, "/metrics", "::1")[0] == 200


@pytest.mark.parametrize(("host", "reason"), [("127.0.0.1", "in use"), ("a..b", "no host name")])
def test_an_address_that_cannot_be_bound_is_bad_input(metrics, host, reason):
    with pytest.raises(InputError, match=f"cannot serve metrics on {host}:.*{reason}"):
        Metrics(host, metrics.port)
