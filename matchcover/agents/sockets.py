"""One encrypted ROUTER for all of an agent's links, whichever end dialled."""

import contextlib
import os
import socket
import sys
from collections.abc import Callable, Iterator

import zmq

from matchcover.agents.messages import MAX_FRAME_BYTES
from matchcover.base.limits import raise_descriptor_limit
from matchcover.nodes.links import keys, names
from matchcover.nodes.links.finder import Finder
from matchcover.nodes.links.sockets import (
    NO_WAIT,
    Socket,
    act_as_client,
    act_as_server,
    bind_all,
    bound_port,
    endpoint,
    loopback_warning,
    open_socket,
    receive_routed,
    route_to,
    sharing_its_port,
)
from matchcover.nodes.messages import Address

_DESCRIPTORS = 4096
_LINGER_MILLISECONDS = 500  # For a goodbye to get out.
_FRAMES_PER_TURN = 1000
_REFUSALS_TO_BELIEVE = 3  # One broken handshake could be an agent that is just restarting.
_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
)


class Sockets:
    """The `Connections` of a real agent. `warn` hears of those that fail for a lasting reason.

    All agents serve under one key pair, which follows from the token. Its public half never
    crosses the wire, so a handshake shows each side that the other has the token.
    """

    def __init__(self, token: bytes, warn: Callable[[str], None]) -> None:
        raise_descriptor_limit(_DESCRIPTORS)
        self._warn, self._context = warn, zmq.Context[Socket]()
        self._server_keys = keys.coordinator_keypair(keys.derive(token, b"agents", 32))
        self._client_keys = zmq.curve_keypair()
        self._router = router = open_socket(self._context, zmq.ROUTER)
        router.set(zmq.MAXMSGSIZE, MAX_FRAME_BYTES)
        router.set(zmq.LINGER, _LINGER_MILLISECONDS)
        router.set(zmq.BACKLOG, _DESCRIPTORS)
        router.set(zmq.TCP_KEEPALIVE, 1)  # Or each pulled cable would leave a connection open.
        router.set(zmq.TCP_KEEPALIVE_IDLE, 60)
        self._monitor = router.get_monitor_socket(_EVENTS)
        self._finder = Finder()
        self._sought: dict[bytes, tuple[Address, list[bytes]]] = {}  # With the frames that wait.
        self._endpoints: dict[bytes, str] = {}  # By the route that `dial` gave.
        self._routes: dict[str, bytes] = {}  # ZeroMQ's own. It can't end one of two to an endpoint.
        self._refusals: dict[str, int] = {}  # For each `_far_end` that is dialled.
        self._listeners: dict[str, str] = {}

    @property
    def sources(self) -> list[Socket | int]:
        bell = self._finder.descriptor
        return [self._router, self._monitor, *([] if bell is None else [bell])]

    def close(self) -> None:
        self._router.disable_monitor()
        self._monitor.close(0)
        self._context.destroy()
        self._finder.close()

    def listen(self, host: str, port: int, purpose: str = "") -> Address:
        """It takes the place of any earlier address with the same `purpose`."""
        router, old = self._router, self._listeners.pop(purpose, None)
        if old is not None and old not in self._listeners.values():
            with contextlib.suppress(zmq.ZMQError):
                router.unbind(old)
        act_as_server(router, self._server_keys[1])
        ips = bind_all(router, host, port)
        self._listeners[purpose] = router.get_string(zmq.LAST_ENDPOINT)
        if warning := loopback_warning(host, ips, bound_port(router)):
            self._warn(warning)
        return Address(ips[0], bound_port(router), b"")

    def dial(self, address: Address) -> bytes:
        route = b"d" + os.urandom(16)
        self._sought[route] = address, []
        if names.is_ip(address.host):
            self._connect(route, address)
        else:
            self._finder.seek(route, address)
        return route

    def hang_up(self, route: bytes) -> None:
        self._sought.pop(route, None)
        self._finder.cancel(route)
        where = self._endpoints.pop(route, None)
        if where is not None and where not in self._endpoints.values():
            del self._routes[where]
            self._refusals.pop(_far_end(where), None)
            with contextlib.suppress(zmq.ZMQError):
                self._router.disconnect(where)

    def send(self, route: bytes, frame: bytes) -> int:
        if route in self._sought and (address := self._finder.stand_in(route)):
            self._connect(route, address)
        if route in self._sought:
            self._sought[route][1].append(frame)
            return len(frame)
        if route in self._endpoints:
            route = self._routes[self._endpoints[route]]
        return len(frame) * route_to(self._router, route, frame)

    def receive(self, ready: list[Socket | int]) -> Iterator[tuple[bytes, bytes]]:
        """The routes and frames that have come, given what `wait_for_input` returned."""
        if self._finder.descriptor in ready:
            for route, address in self._finder.found():
                self._connect(route, address)
        if self._monitor in ready:
            self._read_monitor()
        if self._router in ready:
            for _ in range(_FRAMES_PER_TURN):
                if (routed := receive_routed(self._router)) is None:
                    return
                yield routed

    def _connect(self, route: bytes, found: Address | None) -> None:
        router, (address, frames) = self._router, self._sought.pop(route)
        if found is None:
            self._warn(f"cannot reach {address}: the name doesn't resolve")
            return
        where = endpoint(router, found.host, found.port)
        if names.is_loopback(found.host):
            where = sharing_its_port(where)
        if where not in self._routes:
            own_route = b"r" + os.urandom(16)
            act_as_client(router, self._server_keys[0], self._client_keys)
            router.set(zmq.ROUTING_ID, b"a" + os.urandom(16))
            router.set(zmq.CONNECT_ROUTING_ID, own_route)
            try:
                router.connect(where)
            except zmq.ZMQError as error:
                self._warn(f"cannot reach {address}: {os.strerror(error.errno or 0)}")
                return
            self._routes[where], self._refusals[_far_end(where)] = own_route, 0
        self._endpoints[route] = where
        for frame in frames:
            self.send(route, frame)

    def _read_monitor(self) -> None:
        """An agent can't say a word to one with another token, so each side has to guess."""
        with contextlib.suppress(zmq.Again):
            for _ in range(_FRAMES_PER_TURN):
                # pyzmq's parser of these would import asyncio.
                head, name = self._monitor.recv_multipart(NO_WAIT)
                event, where = int.from_bytes(head[:2], sys.byteorder), _far_end(name.decode())
                if where in self._refusals:
                    succeeded = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
                    self._refusals[where] = 0 if succeeded else self._refusals[where] + 1
                    broken = event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
                    if broken or self._refusals[where] == _REFUSALS_TO_BELIEVE:
                        self._warn(
                            f"{where} refused the handshake: its token is another, "
                            "or it is no agent"
                        )
                elif event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
                    self._warn("refused a connection: its token is wrong, or it is no agent")


def _far_end(where: str) -> str:
    """ZeroMQ names a connection as it was dialled at first, and after a retry as it resolved."""
    address = where.removeprefix("tcp://").rpartition(";")[2]
    host, _, port = address.rpartition(":")
    with contextlib.suppress(OSError):
        packed = socket.inet_pton(socket.AF_INET6, host.strip("[]").partition("%")[0])
        return f"[{socket.inet_ntop(socket.AF_INET6, packed)}]:{port}"
    return address
