"""A node's two ZeroMQ sockets: a DEALER to the coordinator, and one ROUTER for all its links."""

import contextlib
import errno
import os
import socket
import time
from collections.abc import Container
from typing import NamedTuple

import zmq

from matchcover.base.errors import InputError
from matchcover.base.limits import raise_descriptor_limit
from matchcover.nodes.links import keys, names
from matchcover.nodes.links.router import Router
from matchcover.nodes.links.sockets import (
    COPY_BELOW_BYTES,
    NO_WAIT,
    Socket,
    act_as_client,
    act_as_server,
    bound_port,
    endpoint,
    open_socket,
    with_reusable_port,
)
from matchcover.nodes.messages import Address

# Round figures. Each bounds a wait that is normally far shorter.
_LINGER_MILLISECONDS, _FLUSH_MILLISECONDS, _REBIND_SECONDS = 1000, 10_000, 2.0
_CONTROL = b""  # The key of the coordinator's look-up. No route is empty.


class Site(NamedTuple):
    """Where a node is, and how it reaches the coordinator."""

    coordinator_host: str
    coordinator_port: int
    own_ip: str
    encrypt: bool
    advertise: str | None = None
    port: int = 0  # 0 lets the system choose.
    sibling_ports: Container[int] = ()  # Of the nodes that the same command started.


class NodeSockets(Router):
    """The `Network` of a real node. Making one may wait for a name server, but no method does.
    A callback of the resolver may replace `control`."""

    def __init__(self, site: Site, token: bytes) -> None:
        super().__init__(zmq.curve_keypair() if site.encrypt else None)
        self._site, self._listening_ip = site, _listening_ip(site)
        self._coordinator_key = keys.coordinator_keypair(token)[0] if site.encrypt else b""
        host = site.coordinator_host
        self._coordinator_ip = names.last_known.get(host) or next(iter(names.addresses(host)), None)
        self.control = self._open_control()

    def close(self) -> None:
        self.control.close(_LINGER_MILLISECONDS)
        super().close()

    def flush(self) -> None:
        """Wait until what was sent has reached the kernel. ZeroMQ has no call for that, but its one
        I/O thread works in order, so it is enough that a later message arrives."""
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
            self.control.send(frame, NO_WAIT, copy=len(frame) < COPY_BELOW_BYTES)

    def reconnect(self) -> None:
        self.control.close()
        self.control = self._open_control()
        host, port = self._site.coordinator_host, self._site.coordinator_port
        if not names.is_ip(host):  # The name may have moved.
            self.resolver.look_up(_CONTROL, host, port, self._on_coordinator_ip)

    def listen(self, peers: int, max_frame_bytes: int) -> Address:
        raise_descriptor_limit(2 * peers + 64)  # Both ends may dial, and Python has its own files.
        links = self._open_links(max_frame_bytes, backlog=max(100, peers))  # 100 is the default.
        if self._own_keys:
            act_as_server(links, self._own_keys[1])
        self._bind(links, self._listening_ip)
        public_key = self._own_keys[0] if self._own_keys else b""
        return Address(self._site.advertise or self._site.own_ip, bound_port(links), public_key)

    def dial(self, address: Address) -> bytes:
        if address.host == self._site.advertise and address.port in self._site.sibling_ports:
            address = address._replace(host=self._site.own_ip)  # Few NATs do hairpinning.
        return super().dial(address)

    def _must_leave_port_free(self, ip: str) -> bool:
        return bool(self._site.port) and self._may_restart_here(ip)

    def _may_restart_here(self, ip: str) -> bool:
        """Whether `ip` is this machine's, and ports may be fixed. Links are in the clear only under
        a local launcher, where the system chooses every port."""
        return self._site.encrypt and (ip == self._site.own_ip or names.is_loopback(ip))

    def _on_coordinator_ip(self, ip: str | None) -> None:
        if ip and ip != self._coordinator_ip:
            self._coordinator_ip = ip
            self.control.close()
            self.control = self._open_control()

    def _open_control(self) -> Socket:
        control = open_socket(self._context, zmq.DEALER)
        control.set(zmq.IMMEDIATE, 1)  # Stale statuses mustn't pile up for a missing coordinator.
        if self._own_keys:
            act_as_client(control, self._coordinator_key, self._own_keys)
        if ip := self._coordinator_ip:
            where = endpoint(control, ip, self._site.coordinator_port)
            control.connect(with_reusable_port(where) if self._may_restart_here(ip) else where)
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


def _listening_ip(site: Site) -> str:
    if not site.advertise:
        return site.own_ip
    # What is advertised may name any interface, or a router that forwards to one.
    ips = names.addresses_within(site.advertise, names.LOOK_UP_SECONDS)
    has_ipv6 = ":" in site.own_ip or (any(":" in ip for ip in ips) and socket.has_dualstack_ipv6())
    return "::" if has_ipv6 else "0.0.0.0"
