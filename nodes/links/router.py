"""One ROUTER socket for all of a node's or an agent's links, whichever end dialled."""

import contextlib
import os
from functools import partial

import zmq

from matchcover.nodes.links import names
from matchcover.nodes.links.resolver import Resolver
from matchcover.nodes.links.sockets import (
    Socket,
    act_as_client,
    endpoint,
    open_socket,
    route_to,
    with_reusable_port,
)
from matchcover.nodes.messages import Address

_KEY_BYTES = 40  # Of a CURVE key, as text.
# ZeroMQ's framing: 2 bytes, 33 more under CURVE, and 7 more if a frame's size exceeds one byte.
_HEADER_BYTES, _CURVE_BYTES, _LONG_SIZE_BYTES = 2, 33, 7


class Router:
    """Real `Connections`. It dials by name or address, and queues a route's frames while its name
    is looked up. With `own_keys`, a public and a secret key, it dials under CURVE."""

    def __init__(self, own_keys: tuple[bytes, bytes] | None) -> None:
        self.links: Socket | None = None
        self.resolver = Resolver()
        self._context, self._own_keys = zmq.Context(), own_keys
        self._curve_bytes = _CURVE_BYTES if own_keys else 0
        self._queued: dict[bytes, list[bytes]] = {}  # By route.
        self._endpoints: dict[bytes, str] = {}  # By route, for those that it has dialled.

    def close(self) -> None:
        self._context.destroy()
        self.resolver.close()

    def dial(self, address: Address) -> bytes:
        # Routes are unguessable, since whoever presents one takes its connection over.
        route, (host, port, public_key) = b"d" + os.urandom(16), address
        if not 0 < port < 1 << 16 or len(public_key) != _KEY_BYTES * bool(self._own_keys):
            self._on_failure(address, "it is not a valid address")
        elif names.is_ip(host):
            self._on_ip(route, address, host)
        else:
            self._queued[route] = []
            self.resolver.look_up(route, host, port, partial(self._on_ip, route, address))
        return route

    def hang_up(self, route: bytes) -> None:
        self._queued.pop(route, None)
        self.resolver.cancel(route)
        if route in self._endpoints:
            self._disconnect(self._endpoints.pop(route))

    def send(self, route: bytes, frame: bytes) -> int:
        if route in self._queued:
            self._queued[route].append(frame)
            self.resolver.hurry(route)
        elif self.links is None or not route_to(self.links, route, frame):
            return 0
        size = len(frame) + self._curve_bytes
        return size + _HEADER_BYTES + _LONG_SIZE_BYTES * (size > 255)

    def _open_links(self, max_frame_bytes: int, backlog: int) -> Socket:
        """Make the socket. Any earlier one is closed, with all its routes."""
        if self.links is not None:
            self.links.close()
        self._endpoints.clear()
        for route in list(self._queued):
            self.hang_up(route)
        self.links = open_socket(self._context, zmq.ROUTER)
        self.links.set(zmq.MAXMSGSIZE, max_frame_bytes)
        self.links.set(zmq.BACKLOG, backlog)
        return self.links

    def _on_ip(self, route: bytes, address: Address, ip: str | None) -> None:
        frames = self._queued.pop(route, ())
        if ip is None:
            self._on_failure(address, "the name doesn't resolve")
        elif self.links is not None:
            try:
                where = endpoint(self.links, ip, address.port)
                if self._must_leave_port_free(ip):
                    where = with_reusable_port(where)
                self._connect(self.links, route, where, address.public_key)
            except zmq.ZMQError as error:
                self._on_failure(address, os.strerror(error.errno or 0))
                return
            self._endpoints[route] = where
            for frame in frames:
                self.send(route, frame)

    def _connect(self, links: Socket, route: bytes, where: str, public_key: bytes) -> None:
        if self._own_keys:
            act_as_client(links, public_key, self._own_keys)
        links.set(zmq.ROUTING_ID, b"a" + os.urandom(16))  # The route at the accepting end.
        links.set(zmq.CONNECT_ROUTING_ID, route)
        links.connect(where)

    def _disconnect(self, where: str) -> None:
        if self.links is not None:
            with contextlib.suppress(zmq.ZMQError):
                self.links.disconnect(where)

    def _must_leave_port_free(self, ip: str) -> bool:
        """Whether a peer at `ip` is on this machine, and would restart on the same port."""
        return names.is_loopback(ip)

    def _on_failure(self, address: Address, reason: str) -> None:
        """A dial has failed for good. Sending to its route returns 0."""
