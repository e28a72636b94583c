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

from matchcover.base.errors import InputError, PeerError
from matchcover.base.limits import raise_descriptor_limit
from matchcover.nodes.links import keys, names
from matchcover.nodes.links.finder import Finder
from matchcover.nodes.messages import Address

Socket = zmq.Socket[bytes]
# Plain integers, since combining pyzmq's enum flags costs more than a send.
MORE, NO_WAIT, _READABLE = int(zmq.SNDMORE), int(zmq.DONTWAIT), int(zmq.POLLIN)

_send: Any = zmq.backend.Socket.send  # Without the wrapper that serves draft socket types.

_LINGER_MILLISECONDS, _FLUSH_MILLISECONDS = 1000, 10_000
_REBIND_SECONDS = 2.0
_LOOK_UP_SECONDS = 2.0
_CONTROL = b""  # Stands for the coordinator among routes.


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
    """The first IP address of `host`. It waits for the name server."""
    return next(iter(names.addresses(host)), None)


def bind_all(sock: Socket, host: str, port: int) -> list[str]:
    """Listen on each of this machine's addresses that `host` has, and return them."""
    bound, reason = list[str](), "the name doesn't resolve"
    for ip in ["0.0.0.0"] if host == "*" else names.addresses(host):
        try:
            sock.bind(endpoint(sock, ip, bound_port(sock) if bound else port))
            bound.append(ip)
        except zmq.ZMQError as error:
            reason = os.strerror(error.errno or 0)
            if error.errno == errno.EADDRINUSE:  # Some nodes would find the port's other owner.
                bound.clear()
                break
    if not bound:
        raise InputError(f"cannot listen on {Address(host, port, b'')}: {reason}")
    return bound


def loopback_warning(host: str, ips: list[str], port: int) -> str | None:
    """Debian gives a machine's own name a loopback address, which one who listens can't mean."""
    if names.is_ip(host) or host == "localhost" or not all(map(names.is_loopback, ips)):
        return None
    return (
        f"{host} is {ips[0]} here, so no other machine can join; "
        f"for that, use --listen 0.0.0.0:{port}"
    )


def sharing_its_port(where: str) -> str:
    """Dialling a dead port on its own host, TCP may connect to itself, and hold that port
    against an owner that returns. Given a source address, ZeroMQ lets the port be shared."""
    return where.replace("//", "//[::]:0;" if "[" in where else "//0.0.0.0:0;")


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


def _listening_ip(site: Site) -> str:
    if not site.advertise:
        return site.own_ip
    # What is advertised may name any interface, or a router that forwards to one.
    ips = names.addresses_within(site.advertise, _LOOK_UP_SECONDS)
    has_ipv6 = ":" in site.own_ip or (any(":" in ip for ip in ips) and socket.has_dualstack_ipv6())
    return "::" if has_ipv6 else "0.0.0.0"


class Sockets:
    """The `Network` of a real node. Call `on_names` when the descriptor `names_ready` can be read.
    Only making one may wait for a name server."""

    def __init__(self, site: Site, token: bytes) -> None:
        self._site, self._context = site, zmq.Context[Socket]()
        self._keys = zmq.curve_keypair() if site.encrypt else None
        self._coordinator_key = keys.coordinator_keypair(token)[0] if site.encrypt else b""
        self._overhead_bytes = 35 if site.encrypt else 2
        self._endpoints: dict[bytes, str] = {}
        self._finder = Finder()
        self._unsent: dict[bytes, list[bytes]] = {}  # By route, while its name is looked up.
        self._listening_ip = _listening_ip(site)
        self.links: Socket | None = None
        self._coordinator_ip = names.last_known.get(site.coordinator_host) or resolve(
            site.coordinator_host
        )
        self.control = self._connect()

    @property
    def names_ready(self) -> int | None:
        return self._finder.descriptor

    def on_names(self) -> None:
        """Make the connections that were waiting for a name. It may replace `control`."""
        for route, address in self._finder.found():
            if route != _CONTROL:
                self._open(route, address)
            elif address and address.host != self._coordinator_ip:
                self._coordinator_ip = address.host
                self.control.close()
                self.control = self._connect()

    def close(self) -> None:
        self.control.close(_LINGER_MILLISECONDS)
        self._context.destroy()
        self._finder.close()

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
        if not names.is_ip(host := self._site.coordinator_host):  # It may have moved.
            self._finder.seek(_CONTROL, Address(host, self._site.coordinator_port, b""))

    def listen(self, peers: int, max_frame_bytes: int) -> Address:
        site = self._site
        raise_descriptor_limit(2 * peers + 64)
        if self.links is not None:
            self.links.close()
        self._endpoints.clear()
        self._unsent.clear()
        self.links = links = open_socket(self._context, zmq.ROUTER)
        links.set(zmq.MAXMSGSIZE, max_frame_bytes)
        links.set(zmq.BACKLOG, max(100, peers))
        if self._keys:
            act_as_server(links, self._keys[1])
        self._bind(links, self._listening_ip)
        public_key = self._keys[0] if self._keys else b""
        return Address(site.advertise or site.own_ip, bound_port(links), public_key)

    def dial(self, address: Address) -> bytes:
        if address.host == self._site.advertise and address.port in self._site.sibling_ports:
            address = address._replace(host=self._site.own_ip)  # Few routers turn traffic back.
        # Routes are unguessable, since whoever presents one takes its connection over.
        route = b"d" + os.urandom(16)
        self._unsent[route] = []
        if names.is_ip(address.host):
            self._open(route, address)
        elif 0 < address.port < 1 << 16:
            self._finder.seek(route, address)
        else:
            self._open(route, None)
        return route

    def hang_up(self, route: bytes) -> None:
        self._unsent.pop(route, None)
        self._finder.cancel(route)
        if self.links is not None and route in self._endpoints:
            with contextlib.suppress(zmq.ZMQError):
                self.links.disconnect(self._endpoints.pop(route))

    def send(self, route: bytes, frame: bytes) -> int:
        if route in self._unsent:
            self.on_names()
        if route in self._unsent and (address := self._finder.stand_in(route)):
            self._open(route, address)
        if route in self._unsent:
            self._unsent[route].append(frame)
        elif self.links is None or not route_to(self.links, route, frame):
            return 0
        return len(frame) + self._overhead_bytes + 7 * (len(frame) + self._overhead_bytes > 257)

    def _connect(self) -> Socket:
        control = open_socket(self._context, zmq.DEALER)
        control.set(zmq.IMMEDIATE, 1)  # Stale statuses mustn't pile up for a missing coordinator.
        if self._keys:
            act_as_client(control, self._coordinator_key, self._keys)
        if ip := self._coordinator_ip:
            control.connect(self._endpoint(control, ip, self._site.coordinator_port, True))
        return control

    def _endpoint(self, sock: Socket, ip: str, port: int, may_return: bool) -> str:
        where = endpoint(sock, ip, port)
        if may_return and self._keys and (ip == self._site.own_ip or names.is_loopback(ip)):
            return sharing_its_port(where)
        return where

    def _open(self, route: bytes, address: Address | None) -> None:
        unsent = self._unsent.pop(route, None)
        if self.links is not None and address is not None and unsent is not None:
            with contextlib.suppress(zmq.ZMQError, PeerError):  # It will count as unreachable.
                self._dial(self.links, route, address)
                for frame in unsent:
                    route_to(self.links, route, frame)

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
        where = self._endpoint(links, address.host, address.port, bool(self._site.port))
        links.connect(where)
        self._endpoints[route] = where
