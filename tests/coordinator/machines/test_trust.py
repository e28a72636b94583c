"""What docs/trust.md promises, tried on this test's own coordinator and nodes."""

import os
import socket
import sys

import psutil
import pytest
import zmq
from support import COMMAND

from matchcover.nodes import wire
from matchcover.nodes.links import keys
from matchcover.nodes.links.joining import parse_address
from matchcover.nodes.links.sockets import act_as_client
from matchcover.nodes.messages import (
    CAPABILITIES,
    Address,
    Answer,
    Assignment,
    Peers,
    Refusal,
    Sender,
    Status,
    Traffic,
    decode,
    encode,
)

WAIT_MILLISECONDS = 60_000
CAPTURE = """
import socket, sys
tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(0x0800))
tap.setsockopt(socket.SOL_SOCKET, 33, 1 << 25)  # SO_RCVBUFFORCE, so that none is missed.
print("ready", flush=True)
with open(sys.argv[1], "wb") as file:
    while b"end of capture" not in (packet := tap.recv(1 << 16)):
        file.write(packet)
"""
END_CAPTURE = """
import socket
socket.socket(type=socket.SOCK_DGRAM).sendto(b"end of capture", ("127.0.0.1", 9))
"""
MALFORMED = [
    b"",
    b"\xc1",  # The one byte that msgpack never uses.
    b"\x92\x00",  # Cut short.
    b"\xdd\xff\xff\xff\xff",  # A list that claims four billion items.
    b"\x91" * 5000,  # Nested without end.
    wire.dumps({"a": 1}),
    wire.dumps([0, 0.5]),
    wire.dumps([1, "status", 5]),
    bytes(500_000),  # Far larger than any true message.
]
TOO_LARGE_TO_READ = bytes(4 << 20)


@pytest.fixture
def connect(site):
    """Opens a DEALER to one of the site's ports, under CURVE if given the server's key."""
    context = zmq.Context()
    site.stack.callback(context.destroy, 0)

    def connect(port, server_key=None):
        dealer = context.socket(zmq.DEALER)
        dealer.rcvtimeo = WAIT_MILLISECONDS
        if server_key:
            act_as_client(dealer, server_key, zmq.curve_keypair())
        cut_off = dealer.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        dealer.connect(f"tcp://127.0.0.1:{port}")
        site.stack.callback(cut_off.close, 0)
        site.stack.callback(dealer.close, 0)
        return dealer, cut_off

    return connect


class Insider:
    """Holds the token and joins as dogwood, whose one neighbour is cedar, but runs no rules.

    The real nodes for alder and birch are held back, so cedar is waiting to hear from them.
    """

    def __init__(self, site, connect):
        self.site, self.coordinator = site, site.coordinator()
        self.cedar = site.node("--vertex=cedar")
        self.held = [
            site.node(f"--vertex={name}", MATCHCOVER_BREAK="started") for name in ("alder", "birch")
        ]
        token, node = site.token.encode(), os.urandom(16)
        self.sender = Sender(node, keys.proof(token, node))
        self.door = parse_address(site.address)[1], keys.coordinator_keypair(token)[0]
        self.control, _ = connect(*self.door)
        self.control.send(status(self.sender, "dogwood"))
        self.assignment_id = receive(self.control, Assignment).assignment_id
        # It dials, having the fewest neighbours, so its own address need only be a harmless one.
        address = Address(*parse_address(site.address), zmq.curve_keypair()[0])
        self.control.send(status(self.sender, "dogwood", self.assignment_id, address))
        (self.peer,) = receive(self.control, Peers).peers
        self.cedar_door = self.peer.address.port, self.peer.address.public_key
        for program in self.held:
            program.expect("break started")
            program.wait_stopped()

    def greet(self, link):
        """Speak to cedar as itself. The answer shows that all before has been dealt with."""
        link.send(wire.dumps([self.peer.send_key, 0, 0, True]))
        while wire.loads(link.recv())[0] != self.peer.receive_key:
            pass

    def leave(self):
        """Make way for an honest dogwood. Returns the stats of the run, which must be unharmed."""
        self.control.close(WAIT_MILLISECONDS)
        for program in self.held:
            program.resume()
        honest = self.site.node("--vertex=dogwood")
        return self.site.finish(self.coordinator, self.cedar, honest, *self.held)


def status(sender, wants, assignment_id=None, address=None):
    taken = int(assignment_id is not None)
    fields = sender, "test", wants, 0, taken, assignment_id, address, b"", 0, False, [], ""
    return encode(Status(*fields, capabilities=CAPABILITIES))


def receive(dealer, kind):
    while not isinstance(message := (frame := dealer.recv()) and decode(frame), kind):
        assert not isinstance(message, Assignment | Refusal)
    return message


def test_a_capture_shows_no_name_weight_or_token(site):
    host = site.switch().add_host()

    def capture(act):
        path = site.folder / "capture"
        tap = site.run(sys.executable, "-c", CAPTURE, path, host=host)
        tap.expect("ready")
        act()
        site.run(sys.executable, "-c", END_CAPTURE, host=host)
        assert tap.wait() == 0
        return path.read_bytes()

    def run_locally():
        assert site.run(*COMMAND, "run", site.expected.graph, host=host).wait() == 0

    def run_by_joining():
        coordinator = site.coordinator(listen=f"{host.ip}:7411", host=host)
        site.finish(coordinator, site.node("--count=4", join=f"{host.ip}:7411", host=host))

    from_coordinator, from_neighbour = b"dogwood", b"\x00\x03" + wire.dumps([0, 53])
    in_the_clear = capture(run_locally)  # `run` stays on loopback, and shows what to look for.
    assert from_coordinator in in_the_clear
    assert from_neighbour in in_the_clear
    encrypted = capture(run_by_joining)
    assert encrypted.count(b"\x07MESSAGE") > site.expected.solution.stats["messages"]
    for secret in (from_coordinator, from_neighbour, site.token.encode()):
        assert secret not in encrypted


def test_a_peer_without_the_token_learns_nothing_and_changes_nothing(site, connect):
    coordinator, cedar = site.coordinator(), site.node("--vertex=cedar")
    cedar.expect("joined")
    port = parse_address(site.address)[1]
    sockets = psutil.Process(cedar.pid).net_connections()
    (link_port,) = [each.laddr.port for each in sockets if each.status == psutil.CONN_LISTEN]
    claim = status(Sender(b"n" * 16, keys.proof(b"guess", b"n" * 16)), "alder")

    for target, frame in ((port, claim), (link_port, wire.dumps([0, 0]))):
        for key in (None, keys.coordinator_keypair(b"guess")[0]):
            dealer, cut_off = connect(target, key)
            dealer.send(frame)
            assert cut_off.poll(WAIT_MILLISECONDS)
            assert not dealer.poll(0)
            dealer.close(0)
        with socket.create_connection(("127.0.0.1", target)) as raw:
            raw.sendall(b"GET / HTTP/1.1\r\n\r\n" + os.urandom(1000))

    # Even the coordinator's public key, were it to leak, gets no further than a refusal.
    dealer, _ = connect(port, keys.coordinator_keypair(site.token.encode())[0])
    dealer.send(claim)
    assert receive(dealer, Refusal).reason == "the join token is wrong"

    stats = site.finish(coordinator, cedar, site.node("--count=3"))
    assert (stats["dropped_frames"], stats["restarts"]) == (0, 0)


def test_a_neighbour_cannot_speak_as_another_vertex(site, connect):
    insider = Insider(site, connect)
    guesses = [insider.peer.receive_key, keys.derive(site.token.encode(), b"link "), bytes(16)]
    for key in guesses:
        link, _ = connect(*insider.cedar_door)
        link.send(wire.dumps([key, 0, 0, False]))
        link.send(wire.dumps([0, 0]))  # "My weight is 0", which would change cedar's duals.
        insider.greet(link)
    as_alder = insider.assignment_id._replace(block=0)
    insider.control.send(
        encode(Answer(insider.sender, as_alder, b"", [], Traffic(*[0] * 7), 0, b""))
    )
    assert insider.leave()["dropped_frames"] == 2 * len(guesses)


def test_malformed_and_oversize_frames_are_dropped_and_crash_nothing(site, connect):
    insider = Insider(site, connect)
    for door in (insider.door, insider.cedar_door):
        dealer, cut_off = connect(*door)
        dealer.send(TOO_LARGE_TO_READ)
        assert cut_off.poll(WAIT_MILLISECONDS)
        dealer.close(0)

    link, _ = connect(*insider.cedar_door)
    insider.greet(link)
    for dealer in (insider.control, link):
        for frame in MALFORMED:
            dealer.send(frame)
        dealer.send_multipart([wire.dumps([0, 0])] * 2)
    link.send(wire.dumps([0, 1 << 60]))  # Well-formed, but no weight here is that large.
    insider.greet(link)
    insider.control.send(status(Sender(b"", b""), None))
    receive(insider.control, Refusal)  # So the coordinator has read all that, too.
    assert insider.leave()["dropped_frames"] == 2 * (len(MALFORMED) + 1) + 1
