"""The dialling that nodes and agents share, on loopback and with a stand-in for the name server."""

import contextlib
import threading

import pytest

from matchcover.agents.network.sockets import AgentSockets
from matchcover.nodes.links import names, resolver
from matchcover.nodes.links.node_sockets import NodeSockets, Site
from matchcover.nodes.links.sockets import receive_routed, wait_for_input
from matchcover.nodes.messages import Address
from matchcover.testing.harness.hosts import reserve_port

HERE, SECONDS = "127.0.0.1", 60


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def name_server(monkeypatch):
    """It knows only peer.test, and answers nothing until this event is set."""
    may_answer = threading.Event()

    def addresses(host):
        if host != HERE:
            may_answer.wait()
        return [HERE] if host in (HERE, "peer.test") else []

    monkeypatch.setattr(names, "addresses", addresses)
    monkeypatch.setattr(names, "last_known", {})
    yield may_answer
    may_answer.set()
    for thread in threading.enumerate():  # A late answer must not reach the next test.
        if thread.name.endswith("(_search)"):
            thread.join()


def node(stack, encrypt=True):
    sockets = NodeSockets(Site(HERE, reserve_port(stack), HERE, encrypt), b"token")
    stack.callback(sockets.close)
    return sockets, sockets.listen(1, 1000)


def agent(stack, warn=pytest.fail):
    sockets = AgentSockets([b"token"], warn)
    stack.callback(sockets.close)
    return sockets, sockets.listen(HERE, 0)


def next_frame(router):
    assert wait_for_input([router.links], SECONDS)
    return receive_routed(router.links)


def answer(name_server, router):
    name_server.set()
    assert wait_for_input([router.resolver.descriptor], SECONDS)
    router.resolver.deliver()


@pytest.mark.parametrize("make", [node, agent])
def test_frames_wait_for_the_name_and_then_arrive_in_order(stack, name_server, make):
    (here, _), (there, address) = make(stack), make(stack)
    route = here.dial(address._replace(host="peer.test"))
    assert here.send(route, b"1") and here.send(route, b"2")
    answer(name_server, here)
    here.send(route, b"3")
    arrived = [next_frame(there) for _ in range(3)]
    assert [frame for _, frame in arrived] == [b"1", b"2", b"3"]
    there.send(arrived[0][0], b"back")
    assert next_frame(here) == (route, b"back")


@pytest.mark.parametrize("make", [node, agent])
def test_the_last_address_serves_while_the_name_server_is_silent(
    stack, name_server, monkeypatch, make
):
    (here, _), (there, address) = make(stack), make(stack)
    names.last_known["peer.test"] = HERE
    monkeypatch.setattr(resolver, "_SLOW_SECONDS", -1)
    here.send(here.dial(address._replace(host="peer.test")), b"1")
    assert next_frame(there)[1] == b"1"


@pytest.mark.parametrize(
    "end", [lambda here, route: here.hang_up(route), lambda here, route: here.listen(1, 1000)]
)
def test_a_route_that_ends_during_its_look_up_is_never_connected(stack, name_server, end):
    (here, _), (_, address) = node(stack), node(stack)
    end(here, route := here.dial(address._replace(host="peer.test")))
    answer(name_server, here)
    assert here.send(route, b"1") == 0


def test_a_dial_that_cannot_work_is_reported_and_its_route_is_gone(stack, name_server):
    warnings = []
    here, address = agent(stack, warnings.append)
    routes = [
        here.dial(address._replace(host="other.test")),
        here.dial(Address(HERE, 1 << 16, b"")),
    ]
    answer(name_server, here)
    assert [here.send(route, b"1") for route in routes] == [0, 0]
    assert warnings == [
        "cannot reach 127.0.0.1:65536: it is not a valid address",
        f"cannot reach other.test:{address.port}: the name doesn't resolve",
    ]


def test_an_agent_keeps_a_shared_connection_until_its_last_route_hangs_up(stack, name_server):
    (here, _), (there, address) = agent(stack), agent(stack)
    first, second = here.dial(address), here.dial(address._replace(host="peer.test"))
    here.send(first, b"1")
    here.send(second, b"2")
    answer(name_server, here)
    route, _ = next_frame(there)
    assert next_frame(there) == (route, b"2")
    here.hang_up(first)
    here.send(second, b"3")
    assert next_frame(there) == (route, b"3")
    here.hang_up(second)
    here.send(here.dial(address), b"4")
    assert next_frame(there)[0] != route


@pytest.mark.parametrize(
    ("encrypt", "size", "on_the_wire"),
    [(False, 255, 257), (False, 256, 265), (True, 222, 257), (True, 223, 265)],
)
def test_a_frame_is_counted_with_its_framing(stack, encrypt, size, on_the_wire):
    (here, _), (_, address) = node(stack, encrypt), node(stack, encrypt)
    assert here.send(here.dial(address), bytes(size)) == on_the_wire
