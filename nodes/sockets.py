"""A node's two ZeroMQ sockets: a DEALER to the coordinator, and one ROUTER for all its links."""

import contextlib
import errno
import math
import os
import socket
import time
from collections.abc import Container, Iterable
from typing import Any, NamedTuple

import zmq
import zmq.backend

from . import keys
from .errors import InputError, PeerError
from .limits import raise_descriptor_limit
from .messages import Address

Socket = zmq.Socket[bytes]
# Plain integers, since combining pyzmq's enum flags costs more than a send.
MORE, NO_WAIT, _READABLE = int(zmq.SNDMORE), int(zmq.DONTWAIT), int(zmq.POLLIN)

_send: Any = zmq.backend.Socket.send  # Without the wrapper that serves draft socket types.

_LINGER_MILLISECONDS, _FLUSH_MILLISECONDS = 1000, 10_000
_REBIND_SECONDS = 2.0


class Site(NamedTuple):
    """Where a node is, and how it reaches the coordinator."""

    coordinator_host: str
    coordinator_port: int
    own_ip: str
    encrypt: bool
    advertise: str | None = None
    port: int = 0  # 0 lets the system choose.
    sibling_ports: Container[int] = ()  # Of the nodes that the same command started.


def open_socket(context: zmq.Context[Socket], kind: int) -> Socket:
    """A socket that never blocks or drops for want of room, and keeps trying to connect."""
    sock = context.socket(kind)
    for option, value in (
        (zmq.LINGER, 0),
        (zmq.SNDHWM, 0),
        (zmq.RCVHWM, 0),
        (zmq.RECONNECT_IVL_MAX, 1000),
        (zmq.CONNECT_TIMEOUT, 3000),  # TCP's own retries would outlast a healed partition.
        (zmq.HANDSHAKE_IVL, 300_000),  # A paused or crowded peer is slow to answer.
    ):
        sock.set(option, value)
    if kind == zmq.ROUTER:
        sock.set(zmq.ROUTER_MANDATORY, 1)
        sock.set(zmq.ROUTER_HANDOVER, 1)
    return sock


def endpoint(sock: Socket, ip: str, port: int) -> str:
    """The ZeroMQ name of an address, with `sock` made ready for its family."""
    sock.set(zmq.IPV6, ":" in ip)
    return f"tcp://{Address(ip, port, b'')}"


def bound_port(sock: Socket) -> int:
    return int(sock.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2])


def resolve(host: str) -> str | None:
    """An IP address for `host`. ZeroMQ's own look-ups would stall every connection it has."""
    for family in (socket.AF_INET, socket.AF_INET6):
        with contextlib.suppress(OSError, ValueError):
            socket.inet_pton(family, host)
            return host
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        return None
    return str(min(found)[4][0])  # IPv4 first.


def route_to(sock: Socket, route: bytes, frame: bytes) -> bool:
    """Send through a ROUTER. Returns False if the connection is gone."""
    try:
        _send(sock, route, MORE | NO_WAIT)
    except zmq.ZMQError as error:
        if error.errno in (errno.EHOSTUNREACH, errno.EAGAIN):
            return False
        raise
    _send(sock, frame, NO_WAIT, len(frame) < 1 << 16)
    return True


def wait_for_input(sources: Iterable[Socket | int], seconds: float) -> list[Socket | int]:
    """Those of the sockets and descriptors that can be read, waiting for one if need be."""
    watched: Any = [(source, _READABLE) for source in sources]
    return [source for source, _ in zmq.zmq_poll(watched, max(0, math.ceil(1000 * seconds)))]


def receive_routed(sock: Socket) -> tuple[bytes, bytes] | None:
    """The next route and frame from a ROUTER, if there is one. Several frames count as none."""
    try:
        route = sock.recv(NO_WAIT)
    except zmq.Again:
        return None
    part = sock.recv(NO_WAIT, copy=False)
    frame = part.bytes
    while part.more:
        part, frame = sock.recv(NO_WAIT, copy=False), b""
    return route, frame


def act_as_client(sock: Socket, server_key: bytes, own_keys: tuple[bytes, bytes]) -> None:
    sock.set(zmq.CURVE_SERVERKEY, server_key)
    sock.set(zmq.CURVE_PUBLICKEY, own_keys[0])
    sock.set(zmq.CURVE_SECRETKEY, own_keys[1])


def act_as_server(sock: Socket, secret_key: bytes) -> None:
    sock.set(zmq.CURVE_SERVER, 1)
    sock.set(zmq.CURVE_SECRETKEY, secret_key)


class Sockets:
    """The `Network` of a real node."""

    def __init__(self, site: Site, token: bytes) -> None:
        self._site, self._context = site, zmq.Context[Socket]()
        self._keys = zmq.curve_keypair() if site.encrypt else None
        self._coordinator_key = keys.coordinator_keypair(token)[0] if site.encrypt else b""
        self._overhead_bytes = 35 if site.encrypt else 2
        self._endpoints: dict[bytes, str] = {}
        self.links: Socket | None = None
        self.control = self._connect()

    def close(self) -> None:
        self.control.close(_LINGER_MILLISECONDS)
        self._context.destroy()

    def flush(self) -> None:
        """Wait until what was sent has reached the kernel. ZeroMQ has no call for that, but its one
        thread takes orders in turn, so it is enough to see a later message through."""
        with (
            open_socket(self._context, zmq.PULL) as there,
            open_socket(self._context, zmq.PUSH) as here,
        ):
            there.bind("tcp://127.0.0.1:0")
            here.connect(there.get_string(zmq.LAST_ENDPOINT))
            here.send(b"")
            there.poll(_FLUSH_MILLISECONDS)

    def tell(self, frame: bytes) -> None:
        with contextlib.suppress(zmq.Again):
            self.control.send(frame, NO_WAIT, copy=len(frame) < 1 << 16)

    def reconnect(self) -> None:
        self.control.close()
        self.control = self._connect()

    def listen(self, peers: int, max_frame_bytes: int) -> Address:
        site = self._site
        raise_descriptor_limit(2 * peers + 64)
        if self.links is not None:
            self.links.close()
        self._endpoints.clear()
        self.links = links = open_socket(self._context, zmq.ROUTER)
        links.set(zmq.MAXMSGSIZE, max_frame_bytes)
        links.set(zmq.BACKLOG, max(100, peers))
        if self._keys:
            act_as_server(links, self._keys[1])
        ip = site.own_ip
        if site.advertise:  # It may name any interface, or a router that forwards to one.
            ip = "::" if ":" in ip + (resolve(site.advertise) or "") else "0.0.0.0"
        self._bind(links, ip)
        public_key = self._keys[0] if self._keys else b""
        return Address(site.advertise or site.own_ip, bound_port(links), public_key)

    def dial(self, address: Address) -> bytes:
        if address.host == self._site.advertise and address.port in self._site.sibling_ports:
            address = address._replace(host=self._site.own_ip)  # Few routers turn traffic back.
        # Routes are unguessable, since whoever presents one takes its connection over.
        route, ip = b"d" + os.urandom(16), resolve(address.host)
        if self.links is not None and ip is not None:
            with contextlib.suppress(zmq.ZMQError, PeerError):  # It will count as unreachable.
                self._dial(self.links, route, address._replace(host=ip))
        return route

    def hang_up(self, route: bytes) -> None:
        if self.links is not None and route in self._endpoints:
            with contextlib.suppress(zmq.ZMQError):
                self.links.disconnect(self._endpoints.pop(route))

    def send(self, route: bytes, frame: bytes) -> int:
        if self.links is None or not route_to(self.links, route, frame):
            return 0
        return len(frame) + self._overhead_bytes + 7 * (len(frame) + self._overhead_bytes > 257)

    def _connect(self) -> Socket:
        control = open_socket(self._context, zmq.DEALER)
        control.set(zmq.IMMEDIATE, 1)  # Stale statuses mustn't pile up for a missing coordinator.
        if self._keys:
            act_as_client(control, self._coordinator_key, self._keys)
        if ip := resolve(self._site.coordinator_host):
            control.connect(endpoint(control, ip, self._site.coordinator_port))
        return control

    def _bind(self, links: Socket, ip: str) -> None:
        # A socket just closed gives up a fixed port only when ZeroMQ's thread gets to it.
        deadline = time.monotonic() + _REBIND_SECONDS
        while True:
            try:
                links.bind(endpoint(links, ip, self._site.port))
                return
            except zmq.ZMQError as error:
                if error.errno != errno.EADDRINUSE or time.monotonic() > deadline:
                    where = Address(ip, self._site.port, b"")
                    reason = os.strerror(error.errno or 0)
                    raise InputError(f"cannot listen on {where}: {reason}") from None
                time.sleep(0.05)

    def _dial(self, links: Socket, route: bytes, address: Address) -> None:
        if not 0 < address.port < 1 << 16 or len(address.public_key) != 40 * bool(self._keys):
            raise PeerError("not an address")
        if self._keys:
            act_as_client(links, address.public_key, self._keys)
        links.set(zmq.ROUTING_ID, b"a" + os.urandom(16))
        links.set(zmq.CONNECT_ROUTING_ID, route)
        where = endpoint(links, address.host, address.port)
        links.connect(where)
        self._endpoints[route] = where
