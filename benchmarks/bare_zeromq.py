"""The yardstick for per_vertex.py: as many processes and messages, with no algorithm.

    python benchmarks/bare_zeromq.py EDGE_LIST VERTICES MESSAGES

Each process binds a port, learns its neighbours' from the parent, and trades small messages with
them in rounds, over one TCP connection an edge. Nothing is numbered, logged or checked.
"""

import os
import resource
import sys
from pathlib import Path

import msgpack
import zmq

Socket = zmq.Socket[bytes]


def main(edge_list: Path, vertices: int, messages: int) -> None:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 2 * vertices + 64), hard))
    edges = [tuple(map(int, line.split())) for line in edge_list.read_text().splitlines()]
    rounds, extra = divmod(messages // 2, len(edges))
    rounds_with: list[dict[int, int]] = [{} for _ in range(vertices)]
    for at, (v, u) in enumerate(edges):
        rounds_with[v][u] = rounds_with[u][v] = rounds + (at < extra)

    hub = zmq.Context[Socket]().socket(zmq.ROUTER)
    hub.set(zmq.BACKLOG, vertices)
    hub_port = _bind(hub)
    for v in range(vertices):
        if os.fork() == 0:
            _vertex(v, rounds_with[v], hub_port)
            os._exit(0)
    ports = dict(hub.recv_multipart() for _ in range(vertices))
    for v in range(vertices):
        theirs = [[u, int(ports[_name(u)])] for u in rounds_with[v] if u > v]
        hub.send_multipart([_name(v), msgpack.packb(theirs)])
    for _ in range(vertices):
        hub.recv_multipart()
    for v in range(vertices):
        hub.send_multipart([_name(v), b"leave"])
    for _ in range(vertices):
        os.wait()


def _vertex(v: int, rounds_with: dict[int, int], hub_port: int) -> None:
    context = zmq.Context[Socket]()
    hub, links = context.socket(zmq.DEALER), context.socket(zmq.ROUTER)
    hub.set(zmq.ROUTING_ID, _name(v))
    links.set(zmq.ROUTING_ID, _name(v))
    hub.connect(f"tcp://127.0.0.1:{hub_port}")
    hub.send(b"%d" % _bind(links))
    for u, port in msgpack.unpackb(hub.recv()):
        links.set(zmq.CONNECT_ROUTING_ID, _name(u))
        links.connect(f"tcp://127.0.0.1:{port}")
    heard = {_name(u): 0 for u in rounds_with}

    def hear(u: int, count: int) -> None:
        while heard[_name(u)] < count:
            name, frame = links.recv_multipart()
            msgpack.unpackb(frame)
            heard[name] += 1

    for round in range(max(rounds_with.values(), default=0)):
        live = [u for u, rounds in rounds_with.items() if round < rounds]
        for u in sorted(live, reverse=True):
            if u < v:
                hear(u, 1)  # Until it has spoken, there is no route to it.
            links.send_multipart([_name(u), msgpack.packb([round, 100])])
        for u in live:
            hear(u, round + 1)
    hub.send(b"done")
    hub.recv()


def _name(v: int) -> bytes:
    return b"v%d" % v


def _bind(sock: Socket) -> int:
    sock.bind("tcp://127.0.0.1:*")
    return int(sock.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2])


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
