"""An agent's encrypted ROUTER, which also says why a connection fails."""

import contextlib
import socket
from collections.abc import Callable, Iterator, Sequence

import zmq

from matchcover.agents.messages import MAX_FRAME_BYTES
from matchcover.base.limits import raise_descriptor_limit
from matchcover.nodes.links import keys
from matchcover.nodes.links.router import Router
from matchcover.nodes.links.sockets import (
    FRAMES_PER_TURN,
    REFUSALS_TO_BELIEVE,
    Socket,
    act_as_server,
    bind_all,
    bound_port,
    loopback_warning,
    receive_event,
    receive_routed,
)
from matchcover.nodes.messages import Address

_DESCRIPTORS = 4096  # A round figure, for some 2,000 neighbours that each dial too.
_LINGER_MILLISECONDS = 500  # For a goodbye to get out.
_KEEPALIVE_SECONDS = 60  # A round figure. The system's default is two hours.
_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
)


class AgentSockets(Router):
    """`warn` is told of connections that fail for a lasting reason.

    All agents serve under one key pair, which follows from the token. Its public half never
    crosses the wire, so a handshake shows each side that the other has the token.

    A peers file may give two names one address, and ZeroMQ can't end just one of two connections
    to an endpoint. So routes to one endpoint share a connection, which lasts until all hang up.
    """

    def __init__(self, tokens: Sequence[bytes], warn: Callable[[str], None]) -> None:
        raise_descriptor_limit(_DESCRIPTORS)
        super().__init__(zmq.curve_keypair())
        self._warn = warn
        self.set_tokens(tokens)
        self._router = router = self._open_links(MAX_FRAME_BYTES, backlog=_DESCRIPTORS)
        router.set(zmq.LINGER, _LINGER_MILLISECONDS)
        router.set(zmq.TCP_KEEPALIVE, 1)  # Or each pulled cable would leave a connection open.
        router.set(zmq.TCP_KEEPALIVE_IDLE, _KEEPALIVE_SECONDS)
        self._events = router.get_monitor_socket(_EVENTS)
        self._shared_routes: dict[str, bytes] = {}  # By endpoint: the route that first dialled it.
        self._refusals: dict[str, int] = {}  # In a row, for each `_far_end` that is dialled.
        self._listeners: dict[str, str] = {}  # By purpose: the endpoint.

    @property
    def sources(self) -> list[Socket | int | None]:
        return [self._router, self._events, self.resolver.descriptor]

    def close(self) -> None:
        self._router.disable_monitor()
        self._events.close(0)
        super().close()

    def set_tokens(self, tokens: Sequence[bytes]) -> None:
        """For the connections and addresses to come."""
        self._server_keys = keys.coordinator_keypair(keys.derive(tokens[0], b"agents", 32))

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
        return super().dial(address._replace(public_key=self._server_keys[0]))

    def send(self, route: bytes, frame: bytes) -> int:
        if route in self._endpoints:
            route = self._shared_routes[self._endpoints[route]]
        return super().send(route, frame)

    def receive(self, ready: list[Socket | int]) -> Iterator[tuple[bytes, bytes]]:
        """The routes and frames that have come, given what `wait_for_input` returned."""
        if self.resolver.descriptor in ready:
            self.resolver.deliver()
        if self._events in ready:
            self._read_events()
        if self._router in ready:
            for _ in range(FRAMES_PER_TURN):
                if (routed := receive_routed(self._router)) is None:
                    return
                yield routed

    def _connect(self, links: Socket, route: bytes, where: str, public_key: bytes) -> None:
        if where not in self._shared_routes:
            super()._connect(links, route, where, public_key)
            self._shared_routes[where], self._refusals[_far_end(where)] = route, 0

    def _disconnect(self, where: str) -> None:
        if where not in self._endpoints.values():
            del self._shared_routes[where]
            self._refusals.pop(_far_end(where), None)
            super()._disconnect(where)

    def _on_failure(self, address: Address, reason: str) -> None:
        self._warn(f"cannot reach {address}: {reason}")

    def _read_events(self) -> None:
        """Agents with different tokens can exchange no message, so each side infers the cause."""
        with contextlib.suppress(zmq.Again):
            for _ in range(FRAMES_PER_TURN):
                event, where = receive_event(self._events)
                if (where := _far_end(where)) in self._refusals:
                    succeeded = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
                    self._refusals[where] = 0 if succeeded else self._refusals[where] + 1
                    broken = event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
                    if broken or self._refusals[where] == REFUSALS_TO_BELIEVE:
                        self._warn(
                            f"{where} refused the handshake: its token is another, "
                            "or it is no agent"
                        )
                elif event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
                    self._warn("refused a connection: its token is wrong, or it is no agent")


def _far_end(where: str) -> str:
    """An endpoint's address and port, in one spelling. ZeroMQ's events spell it as it was dialled
    at first, and in their own way after a retry."""
    address = where.removeprefix("tcp://").rpartition(";")[2]
    host, _, port = address.rpartition(":")
    with contextlib.suppress(OSError):
        packed = socket.inet_pton(socket.AF_INET6, host.strip("[]").partition("%")[0])
        return f"[{socket.inet_ntop(socket.AF_INET6, packed)}]:{port}"
    return address
