"""An agent's encrypted ROUTER, which also says why a connection fails."""

import contextlib
import socket
from collections.abc import Callable, Iterator, Sequence

import zmq

from matchcover.agents.messages import MAX_FRAME_BYTES
from matchcover.agents.network.listeners import KEEPALIVE_SECONDS, Listeners
from matchcover.base.limits import raise_descriptor_limit
from matchcover.nodes.links import keys
from matchcover.nodes.links.router import Router
from matchcover.nodes.links.sockets import (
    FRAMES_PER_TURN,
    REFUSALS_TO_BELIEVE,
    Socket,
    loopback_warning,
    receive_event,
    receive_routed,
)
from matchcover.nodes.messages import Address

_DESCRIPTORS = 4096  # A round figure, for some 2,000 neighbours that each dial too.
_LINGER_MILLISECONDS = 500  # For a goodbye to get out.
# ZeroMQ's pauses between tries, in milliseconds. 100 tries a second take over 1% of a core, so
# each peer that is absent already lengthens the next one's pause, up to a limit.
_FIRST_PAUSE, _USUAL_PAUSE, _LONGEST_PAUSE, _PAUSE_PER_ABSENT = 100, 1000, 5000, 20
_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
)


class _Dial:
    """The connection to one endpoint. To try another key takes a new one, under a new routing id,
    since ZeroMQ frees an id only some time after it is told to disconnect."""

    def __init__(self, route: bytes, where: str, key: bytes) -> None:
        self.route = self.routing_id = route  # Callers know only the route that first dialled.
        self.where, self.far_end, self.key = where, _far_end(where), key
        self.users = self.attempts = self.refusals = 0  # The refusals are those in a row.
        self.is_slow = False  # To try again.
        self.last_frame: bytes | None = None


class AgentSockets(Router):
    """`warn` is told of connections that fail for a lasting reason.

    Agents serve under a key pair for each token. Its public half never crosses the wire, so a
    handshake shows each side that the other has the token. A dial tries the tokens in turn.

    A peers file may give two names one address, and ZeroMQ can't end just one of two connections
    to an endpoint. So routes to one endpoint share a connection, which lasts until all hang up.
    """

    def __init__(self, tokens: Sequence[bytes], warn: Callable[[str], None]) -> None:
        raise_descriptor_limit(_DESCRIPTORS)
        super().__init__(zmq.curve_keypair())
        self._warn = warn
        self._router = router = self._open_links(MAX_FRAME_BYTES, backlog=_DESCRIPTORS)
        router.set(zmq.LINGER, _LINGER_MILLISECONDS)
        router.set(zmq.TCP_KEEPALIVE, 1)  # Or each pulled cable would leave a connection open.
        router.set(zmq.TCP_KEEPALIVE_IDLE, KEEPALIVE_SECONDS)
        self._events = router.get_monitor_socket(_EVENTS)
        self._listeners = Listeners(router)
        self._keys: list[bytes] = []  # The public ones.
        self._dials: dict[str, _Dial] = {}  # By endpoint.
        self._by_far_end: dict[str, _Dial] = {}
        self._by_id: dict[bytes, _Dial] = {}  # By `route`, and by `routing_id`.
        self._open: set[_Dial] = set()
        self.set_tokens(tokens)

    @property
    def sources(self) -> list[Socket | int | None]:
        return [self._router, self._events, self.resolver.descriptor]

    def close(self) -> None:
        self._router.disable_monitor()
        self._events.close(0)
        super().close()
        self._listeners.close()  # Last, as a goodbye may have to pass the gate.

    def set_tokens(self, tokens: Sequence[bytes]) -> None:
        """Connections under any other token end. Those dialled from here move to the first."""
        pairs = dict(keys.coordinator_keypair(keys.derive(each, b"agents", 32)) for each in tokens)
        if list(pairs) == self._keys:
            return
        self._keys = list(pairs)
        with self._at_once():
            self._listeners.set_keys(list(pairs.values()))
        for dial in self._dials.values():
            dial.refusals = 0
            if dial.key != self._keys[0]:
                self._redial(dial, self._keys[0])

    def listen(self, host: str, port: int, purpose: str = "") -> Address:
        """It takes the place of any earlier address with the same `purpose`."""
        ips, port = self._listeners.listen(host, port, purpose)
        if warning := loopback_warning(host, ips, port):
            self._warn(warning)
        return Address(ips[0], port, b"")

    def dial(self, address: Address) -> bytes:
        return super().dial(address._replace(public_key=self._keys[0]))

    def send(self, route: bytes, frame: bytes) -> int:
        where = self._endpoints.get(route)
        if dial := self._dials[where] if where else self._by_id.get(route):
            route, dial.last_frame = dial.routing_id, frame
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
                dial = self._by_id.get(routed[0])
                yield (dial.route, routed[1]) if dial else routed

    def _connect(self, links: Socket, route: bytes, where: str, public_key: bytes) -> None:
        if where not in self._dials:
            dial = _Dial(route, where, self._keys[0])  # They may have changed during a look-up.
            self._start(dial, _PAUSE_PER_ABSENT * (len(self._dials) - len(self._open)))
            self._dials[where] = self._by_far_end[dial.far_end] = self._by_id[route] = dial
        self._dials[where].users += 1

    def _disconnect(self, where: str) -> None:
        dial = self._dials[where]
        dial.users -= 1
        if not dial.users:
            del self._dials[where], self._by_id[dial.route]
            self._by_id.pop(dial.routing_id, None)
            self._by_far_end.pop(dial.far_end, None)
            with contextlib.nullcontext() if dial in self._open else self._at_once():
                super()._disconnect(where)
            self._open.discard(dial)

    def _start(self, dial: _Dial, pause: int = 0) -> None:
        pause = min(max(pause, _FIRST_PAUSE), _LONGEST_PAUSE)
        dial.is_slow = pause > _FIRST_PAUSE
        self._router.set(zmq.RECONNECT_IVL, pause)
        self._router.set(zmq.RECONNECT_IVL_MAX, max(pause, _USUAL_PAUSE))
        self._router.set(zmq.IPV6, "[" in dial.far_end)
        super()._connect(self._router, dial.routing_id, dial.where, dial.key)

    def _redial(self, dial: _Dial, key: bytes) -> None:
        """Queued frames are lost. The last is sent again, as its sender may long say no more."""
        with self._at_once():
            super()._disconnect(dial.where)
        del self._by_id[dial.routing_id]
        self._open.discard(dial)
        dial.attempts, dial.key = dial.attempts + 1, key
        dial.routing_id = dial.route + b"%d" % dial.attempts
        self._by_id[dial.route] = self._by_id[dial.routing_id] = dial
        self._start(dial)
        if dial.last_frame is not None:
            super().send(dial.routing_id, dial.last_frame)

    @contextlib.contextmanager
    def _at_once(self) -> Iterator[None]:
        """A connection that is ended meanwhile doesn't stay to deliver its frames."""
        self._router.set(zmq.LINGER, 0)
        yield
        self._router.set(zmq.LINGER, _LINGER_MILLISECONDS)

    def _on_failure(self, address: Address, reason: str) -> None:
        self._warn(f"cannot reach {address}: {reason}")

    def _read_events(self) -> None:
        """Agents with different tokens can exchange no message, so each side infers the cause."""
        refused: dict[str, _Dial] = {}  # Once each, however often ZeroMQ has tried the same key.
        with contextlib.suppress(zmq.Again):
            for _ in range(FRAMES_PER_TURN):
                event, where = receive_event(self._events)
                broken, end = event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL, _far_end(where)
                if (dial := self._by_far_end.get(end)) is None:
                    if broken and where not in list(self._listeners.backends.values())[:-1]:
                        self._warn("refused a connection: its token is wrong, or it is no agent")
                elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                    self._open.add(dial)
                    dial.refusals = 0
                    refused.pop(end, None)
                elif broken:
                    self._warn_of_refusal(end)
                elif dial in self._open:
                    self._open.remove(dial)
                    if dial.is_slow:  # This peer isn't one of the absent.
                        self._redial(dial, dial.key)
                else:
                    refused[end] = dial
        for end, dial in refused.items():
            dial.refusals += 1
            if dial.refusals == REFUSALS_TO_BELIEVE * len(self._keys):
                self._warn_of_refusal(end)
            if dial.refusals % len(self._keys):  # Between rounds, ZeroMQ's own retry is the pause.
                self._redial(dial, self._keys[(self._keys.index(dial.key) + 1) % len(self._keys)])

    def _warn_of_refusal(self, end: str) -> None:
        self._warn(f"{end} refused the handshake: its token is another, or it is no agent")


def _far_end(where: str) -> str:
    """An endpoint's address and port, in one spelling. ZeroMQ's events spell it as it was dialled
    at first, and in their own way after a retry."""
    address = where.removeprefix("tcp://").rpartition(";")[2]
    host, _, port = address.rpartition(":")
    if not host.startswith("["):
        return address
    ip, mark, scope = host.strip("[]").partition("%")
    with contextlib.suppress(OSError, ValueError):
        ip = socket.inet_ntop(socket.AF_INET6, socket.inet_pton(socket.AF_INET6, ip))
        scope = str(socket.if_nametoindex(scope)) if scope and not scope.isdigit() else scope
    return f"[{ip}{mark}{scope}]:{port}"
