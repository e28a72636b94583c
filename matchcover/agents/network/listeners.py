"""An agent's listening sockets. ZeroMQ accepts from them if there is one key, and otherwise the
gate does. They stay open when the keys change, so the port is never free for another program."""

import errno
import os
import socket
import sys
from collections.abc import Sequence

import zmq

from matchcover.agents.network.gate import MOST_CONNECTIONS, Gate
from matchcover.base.errors import InputError
from matchcover.base.limits import raise_descriptor_limit
from matchcover.nodes.links import names
from matchcover.nodes.links.sockets import Socket, act_as_server, endpoint
from matchcover.nodes.messages import Address

KEEPALIVE_SECONDS = 60  # A round figure. The system's default is two hours.
_HANDSHAKE_MILLISECONDS = 10_000  # A round figure, for each backend that a stalled client holds.


class Listeners:
    def __init__(self, router: Socket) -> None:
        self.backends: dict[bytes, str] = {}  # By secret key, in the gate's order: the endpoint.
        self._router, self._keys = router, list[bytes]()
        self._sockets: dict[str, list[socket.socket]] = {}  # By purpose.
        self._lent: dict[socket.socket, str] = {}  # Those that ZeroMQ serves: the endpoint.
        self._gate: Gate | None = None

    def close(self) -> None:
        if self._gate:
            self._gate.close()
        for listener in self._all():
            listener.close()

    def listen(self, host: str, port: int, purpose: str) -> tuple[list[str], int]:
        """Returns the addresses and the port."""
        if self._gate:
            self._gate.stop()
        try:
            for listener in self._sockets.pop(purpose, ()):
                self._take_back(listener)
                listener.close()
            opened = _open_all(host, port)
            self._sockets[purpose] = list(opened.values())
            return list(opened), self._sockets[purpose][0].getsockname()[1]
        finally:
            self._serve()

    def set_keys(self, secret_keys: Sequence[bytes]) -> None:
        """To unbind an address ends the connections that were accepted there."""
        self._keys = list(secret_keys)
        if self._gate:
            self._gate.stop()
        for listener in list(self._lent):
            self._take_back(listener)
        for key in list(self.backends):
            if key not in self._keys or len(self._keys) == 1:
                self._router.unbind(self.backends.pop(key))
        if self._gate and len(self._keys) == 1:
            self._gate.close()
            self._gate = None
        self._serve()

    def _all(self) -> list[socket.socket]:
        return [listener for each in self._sockets.values() for listener in each]

    def _serve(self) -> None:
        if len(self._keys) == 1:
            for listener in self._all():
                self._lent[listener] = self._lent.get(listener) or self._lend(listener)
        elif self._sockets:
            raise_descriptor_limit(4 * MOST_CONNECTIONS)  # Three to a relay, and one to dial.
            self.backends = {key: self.backends.get(key) or self._bind(key) for key in self._keys}
            self._gate = self._gate or Gate()
            self._gate.start(self._all(), list(self.backends.values()))

    def _lend(self, listener: socket.socket) -> str:
        act_as_server(self._router, self._keys[0])
        self._router.set(zmq.USE_FD, os.dup(listener.fileno()))  # ZeroMQ closes its copy.
        self._router.bind(endpoint(self._router, *listener.getsockname()[:2]))
        self._router.set(zmq.USE_FD, -1)
        return self._router.get_string(zmq.LAST_ENDPOINT)

    def _take_back(self, listener: socket.socket) -> None:
        if listener in self._lent:
            self._router.unbind(self._lent.pop(listener))

    def _bind(self, key: bytes) -> str:
        """Only Linux has local sockets that need no file."""
        router, usual = self._router, self._router.get(zmq.HANDSHAKE_IVL)
        act_as_server(router, key)
        router.set(zmq.HANDSHAKE_IVL, _HANDSHAKE_MILLISECONDS)
        local = f"ipc://@matchcover-{os.urandom(16).hex()}"
        router.bind(local if sys.platform == "linux" else endpoint(router, "127.0.0.1", 0))
        router.set(zmq.HANDSHAKE_IVL, usual)
        return router.get_string(zmq.LAST_ENDPOINT)


def _open_all(host: str, port: int) -> dict[str, socket.socket]:
    """By address, a listener on each of this machine's addresses that `host` has."""
    opened, reason = dict[str, socket.socket](), "the name doesn't resolve"
    for ip in ["0.0.0.0"] if host == "*" else names.addresses(host):
        try:
            opened[ip] = _open(ip, port)
            port = opened[ip].getsockname()[1]
        except OSError as error:
            reason = os.strerror(
                errno.ENODEV if type(error) is socket.gaierror else error.errno or 0
            )
            if error.errno == errno.EADDRINUSE:  # Some agents would find the port's other owner.
                while opened:
                    opened.popitem()[1].close()
                break
    if not opened:
        raise InputError(f"cannot listen on {Address(host, port, b'')}: {reason}")
    return opened


def _open(ip: str, port: int) -> socket.socket:
    family, *_, address = socket.getaddrinfo(os.fsencode(ip), port, flags=socket.AI_NUMERICHOST)[0]
    listener = socket.create_server(
        address, family=family, backlog=2 * MOST_CONNECTIONS, dualstack_ipv6=":" in ip
    )
    listener.setblocking(False)
    # The gate's connections inherit these.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    if hasattr(socket, "TCP_KEEPIDLE"):
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, KEEPALIVE_SECONDS)
    return listener
