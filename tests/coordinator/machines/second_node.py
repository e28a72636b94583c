"""A node that follows docs/protocol.md and imports nothing of matchcover's.

    python second_node.py HOST:PORT VERTEX

It hosts one vertex of a `--refine off` run, and recovers from nothing.
"""

import hashlib
import itertools
import os
import sys
from collections import deque

import msgpack
import zmq
from zmq.utils import z85

SPAN = 1 << 62


def derive(secret, purpose, size):
    return hashlib.blake2b(purpose, key=hashlib.blake2b(secret).digest(), digest_size=size).digest()


def word(key, counter):
    x = (key + (counter + 1) * 0x1E3779B97F4A7C15) % SPAN
    x = (x ^ x >> 29) * 0x3F58476D1CE4E5B9 % SPAN
    x = (x ^ x >> 26) * 0x14D049BB133111EB % SPAN
    return x ^ x >> 30


def below(bound, key, draw):
    x = word(key, draw)
    while x - x % bound > SPAN - bound:
        x = word(x, 0)
    return x % bound


def step_key(seed, number, step):
    s = int.from_bytes(hashlib.sha256(str(seed).encode()).digest(), "little") % SPAN
    return word(word(s, number), step)


def gkp(r, duals, key):
    """Yields the values to send and is sent those received, by edge. Returns the state."""
    live = range(len(duals))
    for step in itertools.count(1, 3):
        heard = yield dict.fromkeys(live, r)
        live = [e for e in live if r and heard[e]]
        if not live:
            return 2 if r else 1
        total, offers = sum(heard[e] for e in live), dict.fromkeys(live, 0)
        if r < 2 * len(live):
            holders = [e for e in live for _ in range(heard[e])]
            for ticket in (below(2 * total, key(step), i) for i in range(r)):
                if ticket < total:
                    offers[holders[ticket]] += 1
        else:
            for e in live:
                offers[e] = (r * heard[e] + below(2 * total, key(step), e)) // (2 * total)
        offered, left, taken = (yield offers), r - sum(offers.values()), {}
        for e in live:
            taken[e] = min(offered[e], left)
            left -= taken[e]
        granted = yield taken
        for e in live:
            duals[e] += taken[e] + granted[e]
            r -= taken[e] + granted[e]


class Link:
    def __init__(self, socket, send_key):
        self.socket, self.send_key = socket, send_key
        self.route, self.log, self.inbox, self.have = None, [], deque(), 0

    def put(self, route, *fields):
        self.socket.send_multipart([route, msgpack.packb(fields)])

    def send(self, value):
        self.log.append(value)
        if self.route:
            self.put(self.route, len(self.log) - 1, value)

    def on_sync(self, route, have, ask):
        self.route = route
        if ask:
            self.put(route, self.send_key, 0, self.have, False)
        for seq in range(have, len(self.log)):
            self.put(route, seq, self.log[seq])


class Node:
    def __init__(self, coordinator, vertex, token):
        self.vertex, self.keys, own_id = vertex, zmq.curve_keypair(), os.urandom(16)
        self.sender = [own_id, derive(token, b"node " + own_id, 16)]
        self.context = zmq.Context()
        self.control, self.router = map(self.context.socket, (zmq.DEALER, zmq.ROUTER))
        server_key = zmq.curve_public(z85.encode(derive(token, b"coordinator", 32)))
        self.connect(self.control, coordinator, server_key)
        self.router.curve_server, self.router.curve_secretkey = True, self.keys[1]
        self.address = ["127.0.0.1", self.router.bind_to_random_port("tcp://127.0.0.1")]
        self.links, self.by_key, self.by_route = {}, {}, {}

    def connect(self, socket, address, server_key):
        socket.curve_serverkey = server_key
        socket.curve_publickey, socket.curve_secretkey = self.keys
        socket.connect(f"tcp://{address}")

    def tell(self, kind, *fields):
        self.control.send(msgpack.packb([1, kind, self.sender, *fields]))

    def status(self, echo=0, seat=None):
        address = [*self.address, self.keys[0]] if seat else None
        process, assignments = f"second:{os.getpid()}", int(bool(seat))
        fields = [process, self.vertex, echo, assignments, seat, address]
        self.tell("status", *fields, b"", 0, False, [], "")

    def expect(self, kind):
        while (message := msgpack.unpackb(self.control.recv()))[1] != kind:
            if message[1] == "refusal":
                sys.exit(f"refused: {message[2]}")
        return message[2:]

    def open_links(self, cuts, peers):
        ends = {block: int.from_bytes(column, "little") for block, _, column in cuts}
        for block, _, (host, port, server_key), dial, send_key, receive_key in peers:
            link = self.links[ends[block]] = self.by_key[receive_key] = Link(self.router, send_key)
            if dial:
                self.router.connect_routing_id = route = f"to {block}".encode()
                self.connect(self.router, f"{host}:{port}", server_key)
                link.put(route, send_key, 0, 0, True)

    def serve_link(self):
        route, frame = self.router.recv_multipart()
        match msgpack.unpackb(frame):
            case [key, _, have, ask]:
                self.by_route[route] = self.by_key[key]
                self.by_key[key].on_sync(route, have, ask)
            case [seq, value] if seq == self.by_route[route].have:
                self.by_route[route].inbox.append(value)
                self.by_route[route].have += 1

    def exchange(self, values):
        for e, value in values.items():
            self.links[e].send(value)
        while not all(self.links[e].inbox for e in values):
            self.serve_link()
        return {e: self.links[e].inbox.popleft() for e in values}

    def run(self):
        assert self.control.recv() == b""
        self.status()
        serial, seat, _, (seed, *_), *_, share = self.expect("assignment")
        self.status(serial, seat)
        self.open_links(share[-1], self.expect("peers")[-1])
        number, weight = (int.from_bytes(column, "little") for column in share[2:4])
        duals = [0] * share[1]
        rules, heard = gkp(weight, duals, lambda step: step_key(seed, number, step)), None
        try:
            while True:
                heard = self.exchange(rules.send(heard))
        except StopIteration as end:
            outcome = [0, 0, 0, weight * (end.value == 1), bytes(duals)]
            self.tell("report", seat, bytes([end.value]), [outcome], [0] * 7, 0, b"")
        self.expect("stop")
        self.tell("bye")
        self.context.destroy(linger=1000)


if __name__ == "__main__":
    Node(*sys.argv[1:], os.environ["MATCHCOVER_TOKEN"].encode()).run()
