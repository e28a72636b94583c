"""Runs a node's code in the supervisor, before it forks many nodes.

Python fills its caches and rewrites its bytecode as code first runs. A forked node would do all
that for itself, and copy each shared page that it writes to. Done once beforehand, it is shared.
"""

import sys
import time
from contextlib import closing

import zmq

from matchcover.base.columns import column
from matchcover.nodes import messages
from matchcover.nodes.links import sockets
from matchcover.nodes.links.node_sockets import NodeSockets, Site
from matchcover.nodes.model import Settings, Subgraph
from matchcover.nodes.node import Identity, Node
from matchcover.nodes.subgraphs import pack_subgraph

NODES_WORTH_IT = 50  # It takes about as long as it saves so many nodes.
_RUNS = 12  # Python 3.11 starts to specialise a function at its eighth call.
_MOST_SECONDS = 1.0  # It is only for speed, so it must never hold a run up.
_HERE = "127.0.0.1"


def rehearse() -> None:
    """Solve one edge a few times over loopback. No socket or thread outlives the call."""
    deadline = time.monotonic() + _MOST_SECONDS
    if sys.version_info < (3, 12):  # Evicting an entry writes to the page that holds its name.
        sys._clear_type_cache()
    context = zmq.Context[sockets.Socket]()
    with context, sockets.open_socket(context, zmq.ROUTER) as listener:  # For a coordinator.
        sockets.bind_all(listener, _HERE, 0)
        site = Site(_HERE, sockets.bound_port(listener), _HERE, encrypt=False)
        for seed in range(_RUNS):
            with closing(NodeSockets(site, b"")) as one, closing(NodeSockets(site, b"")) as other:
                _solve([one, other], seed, deadline)


def _solve(networks: list[NodeSockets], seed: int, deadline: float) -> None:
    nodes = [Node(Identity(b"", b"", "", None), each, 0.0, messages.Timing()) for each in networks]
    ids = [messages.AssignmentId(b"", seed, b"", v) for v in (0, 1)]
    for v, node in enumerate(nodes):
        number, weight, zero, offsets = (column(each, "i") for each in ([v], [90 + v], [0], [0, 1]))
        graph = pack_subgraph(Subgraph(number, weight, zero, offsets, zero, {1 - v: zero}))
        assignment = messages.Assignment(
            0, ids[v], "", Settings(seed), "q", False, b"\xff", messages.Timing(), 0, graph
        )
        node.on_control(b"", 0.0)  # The coordinator's greeting.
        node.on_control(messages.encode(assignment), 0.0)
    for v, node in enumerate(nodes):
        if address := nodes[1 - v].address:
            peer = messages.Peer(1 - v, b"", address, v == 0, bytes([v]), bytes([1 - v]))
            node.on_control(messages.encode(messages.Peers(0, ids[v], b"tag", [peer])), 0.0)
        node.on_control(messages.encode(messages.Ack(0)), 0.0)
    while time.monotonic() < deadline and not all(node.task and node.task.answer for node in nodes):
        for network, node in zip(networks, nodes, strict=True):
            sockets.wait_for_input([network.links], 0)
            while network.links and (routed := sockets.receive_routed(network.links)):
                node.on_link(*routed)
            if node.can_work:
                node.work(0.0)
            node.tick(0.0)
