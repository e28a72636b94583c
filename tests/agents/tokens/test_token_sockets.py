"""Sockets that hold several tokens, on loopback."""

import contextlib
import os
import socket
import sys
import time
from types import SimpleNamespace

import psutil
import pytest

from matchcover.agents.network import gate, listeners, sockets
from matchcover.agents.network.sockets import AgentSockets
from matchcover.base.errors import InputError
from matchcover.nodes.links.sockets import wait_for_input
from matchcover.testing.harness.hosts import reserve_port

HERE, SECONDS = "127.0.0.1", 30
REFUSED_THERE, REFUSED_HERE = "refused the handshake", "refused a connection"


class End:
    """Each letter of `tokens` is one."""

    def __init__(self, tokens):
        self.warnings, self.frames = [], {}  # The frames' routes, by frame.
        self.sockets = AgentSockets([each.encode() for each in tokens], self.warnings.append)

    def hold(self, tokens):
        self.sockets.set_tokens([each.encode() for each in tokens])

    def has_said(self, text):
        return any(text in warning for warning in self.warnings)


class Ends(list):
    def add(self, tokens):
        self.append(End(tokens))
        return self[-1]

    def pair(self, dialling, listening, host=HERE):
        here, there = self.add(dialling), self.add(listening)
        there.address = there.sockets.listen(host, 0)
        return here, there, here.sockets.dial(there.address)

    def run_until(self, is_done, repeat=lambda: None):
        deadline = time.monotonic() + SECONDS
        while not is_done():
            assert time.monotonic() < deadline
            repeat()
            ready = wait_for_input([each for end in self for each in end.sockets.sources], 0.05)
            for end in self:
                end.frames |= {frame: route for route, frame in end.sockets.receive(ready)}

    def talk(self, here, there, route):
        """Both ways, repeating as agents do. Returns the route at the listening end."""
        frame = os.urandom(8)

        def repeat():
            assert here.sockets.send(route, frame)
            if frame in there.frames:
                there.sockets.send(there.frames[frame], frame)

        self.run_until(lambda: frame in here.frames, repeat)
        assert here.frames[frame] == route
        return there.frames[frame]


@pytest.fixture
def ends():
    ends = Ends()
    yield ends
    for end in ends:
        end.sockets.close()


def ports_connected_to(address):
    found = psutil.Process().net_connections("tcp")
    return {each.laddr.port for each in found if each.raddr and each.raddr.port == address.port}


@pytest.mark.parametrize("host", [HERE, "::1"])
@pytest.mark.parametrize(
    ("dialling", "listening"),
    [("a", "abc"), ("b", "abc"), ("c", "abc"), ("abc", "a"), ("abc", "c"), ("abc", "xyc")],
)
def test_one_token_in_common_is_enough(ends, dialling, listening, host):
    if host != HERE and not socket.has_dualstack_ipv6():
        pytest.skip("no IPv6")
    here, there, route = ends.pair(dialling, listening, host)
    here.sockets.send(route, b"said once")
    ends.run_until(lambda: b"said once" in there.frames)
    ends.talk(here, there, route)
    assert not here.warnings
    assert bool(there.warnings) == (dialling[0] not in listening)


def test_the_gate_works_without_abstract_sockets(ends, monkeypatch):
    monkeypatch.setattr(listeners, "sys", SimpleNamespace(platform="darwin"))
    here, there, route = ends.pair("b", "ab")
    ends.talk(here, there, route)
    assert not there.warnings


@pytest.mark.parametrize(("dialling", "listening"), [("a", "xy"), ("ab", "x"), ("abc", "xy")])
def test_with_none_in_common_both_warn_until_there_is_one(ends, dialling, listening):
    here, there, route = ends.pair(dialling, listening)
    here.sockets.send(route, b"1")
    ends.run_until(lambda: here.has_said(REFUSED_THERE) and there.has_said(REFUSED_HERE))
    assert not there.frames
    there.hold(dialling[0])
    ends.talk(here, there, route)


def test_a_rotation_keeps_the_route_and_warns_of_nothing(ends):
    here, there, route = ends.pair("o", "o")
    for tokens in ("on", "no", "n"):
        for end in (there, here):
            end.hold(tokens)
            ends.talk(here, there, route)
    assert not here.warnings + there.warnings


@pytest.mark.parametrize("tokens", ["a", "ab"])
def test_the_same_tokens_again_end_no_connection(ends, tokens):
    here, there, route = ends.pair(tokens[::-1], tokens)
    ends.talk(here, there, route)
    before = ports_connected_to(there.address)
    here.hold(tokens[::-1])
    there.hold(tokens)
    ends.talk(here, there, route)
    assert ports_connected_to(there.address) == before


@pytest.mark.parametrize(("before", "after"), [("o", "n"), ("o", "nx"), ("no", "n"), ("no", "nx")])
@pytest.mark.parametrize("changer", ["dialling", "listening"])
def test_a_removed_token_is_cut_off_and_refused(ends, before, after, changer):
    here, there, route = ends.pair(*((before, "o") if changer == "dialling" else ("o", before)))
    back = ends.talk(here, there, route)
    (here if changer == "dialling" else there).hold(after)
    ends.run_until(lambda: here.has_said(REFUSED_THERE))
    assert there.sockets.send(back, b"1") == 0


def test_a_later_address_is_served_too_and_replaces_its_forerunner(ends):
    if sys.platform != "linux":
        pytest.skip("only Linux has all of 127/8")
    here, there, route = ends.pair("b", "ab")
    ends.talk(here, there, route)
    first = there.sockets.listen("127.0.0.2", there.address.port, "cable")
    second = there.sockets.listen("127.0.0.3", there.address.port, "cable")
    with pytest.raises(InputError, match="already in use"):
        there.sockets.listen(HERE, there.address.port, "other")
    ends.talk(here, there, here.sockets.dial(second))
    ends.talk(here, there, route)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(first[:2])


def test_large_frames_pass_the_gate_whole_and_in_order(ends, monkeypatch):
    def with_little_room(*address, real=listeners._open):
        listener = real(*address)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        return listener

    monkeypatch.setattr(listeners, "_open", with_little_room)
    here, there, route = ends.pair("b", "ab")
    back = ends.talk(here, there, route)
    frames = [os.urandom(1 << 17) for _ in range(8)]
    for frame in frames:
        here.sockets.send(route, frame)
        there.sockets.send(back, frame)
    ends.run_until(lambda: frames[-1] in here.frames and frames[-1] in there.frames)
    assert list(here.frames)[1:] == list(there.frames)[1:] == frames


def test_a_goodbye_passes_the_gate_and_nothing_is_left_open(ends):
    here = ends.add("b")
    before = psutil.Process().num_fds()
    there = ends.add("ab")
    route = here.sockets.dial(there.sockets.listen(HERE, 0))
    there.sockets.send(ends.talk(here, there, route), b"goodbye")
    ends.pop().sockets.close()
    ends.run_until(lambda: b"goodbye" in here.frames)
    here.sockets.hang_up(route)
    ends.run_until(lambda: psutil.Process().num_fds() <= before)


def read_to_the_end(client):
    with contextlib.suppress(ConnectionError):
        while client.recv(4096):
            pass


@pytest.mark.parametrize("said", [b"", b"\xff", b"GET / HTTP/1.1\r\n\r\n", bytes(5000)], ids=len)
def test_a_client_that_is_no_agent_is_hung_up_on(ends, monkeypatch, said):
    monkeypatch.setattr(listeners, "_HANDSHAKE_MILLISECONDS", 300)
    here, there, route = ends.pair("b", "ab")
    with socket.create_connection(there.address[:2], SECONDS) as client:
        client.sendall(said)
        read_to_the_end(client)
    ends.talk(here, there, route)


def test_a_full_gate_turns_clients_away_until_one_leaves(ends, monkeypatch):
    monkeypatch.setattr(gate, "MOST_CONNECTIONS", 1)
    here, there = ends.add("b"), ends.add("ab")
    address = there.sockets.listen(HERE, 0)
    with socket.create_connection(address[:2], SECONDS) as first:
        assert first.recv(1)
        with socket.create_connection(address[:2], SECONDS) as second:
            assert second.recv(1) == b""
    ends.talk(here, there, here.sockets.dial(address))


def test_a_live_peer_among_many_absent_ones_is_dialled_again_at_once(ends, monkeypatch):
    """The others are tried again only after longer than this test waits."""
    monkeypatch.setattr(sockets, "_LONGEST_PAUSE", 10_000 * SECONDS)
    monkeypatch.setattr(sockets, "_PAUSE_PER_ABSENT", 1000)
    here, there = ends.add("a"), ends.add("a")
    address = there.sockets.listen(HERE, 0)
    with contextlib.ExitStack() as stack:
        for _ in range(2 * SECONDS):
            here.sockets.dial(address._replace(port=reserve_port(stack)))
        ends.talk(here, there, route := here.sockets.dial(address))
        there.hold("ab")
        ends.talk(here, there, route)
