"""Lets one port serve under several keys, though ZeroMQ has one key to an address.

The gate relays each connection to a *backend*: a private address that has one of the keys. If that
hangs up on the client's HELLO, the next backend is told all that the client has said. The gate
holds no key, and the handshake is still between the two ends.
"""

import contextlib
import selectors
import socket
import threading
import time
from collections.abc import Sequence
from functools import partial

MOST_CONNECTIONS = 2048  # As many as an agent has room for without the gate.
_GREETING_BYTES = 64  # A server that sends more has accepted the HELLO.
_OPENING_BYTES = 1024  # A client's greeting and HELLO take 266.
_CHUNK_BYTES = 1 << 16
_BACKEND_SECONDS = 5.0  # A round figure. A backend reads all that it is sent, at once.
_FULL_SECONDS = 0.05  # A round figure: the pause when there is no descriptor for a connection.


class Gate:
    """One thread relays all connections. Only while it is stopped may its listeners close."""

    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._relays: set[_Relay] = set()
        self._running = contextlib.ExitStack()

    def start(self, listeners: Sequence[socket.socket], backends: Sequence[str]) -> None:
        """`backends` are ZeroMQ's endpoints, in the order to try them."""
        reader, writer = map(self._running.enter_context, socket.socketpair())
        for each in (reader, *listeners):
            handler = None if each is reader else partial(self._accept, each, backends)
            self._selector.register(each, selectors.EVENT_READ, handler)
            self._running.callback(self._selector.unregister, each)
        thread = threading.Thread(target=self._serve, daemon=True)
        thread.start()
        self._running.callback(thread.join)
        self._running.callback(writer.send, b"!")

    def stop(self) -> None:
        """What the backends have sent is passed on first. The connections stay open."""
        self._running.close()

    def close(self) -> None:
        self.stop()
        for relay in list(self._relays):
            relay.close()
        self._selector.close()

    def _serve(self) -> None:
        while True:
            handlers = [key.data for key, _ in self._selector.select()]
            for handler in filter(None, handlers):
                handler()
            if None in handlers:
                return

    def _accept(self, listener: socket.socket, backends: Sequence[str]) -> None:
        try:
            client = listener.accept()[0]
        except OSError:
            time.sleep(_FULL_SECONDS)
            return
        if len(self._relays) < MOST_CONNECTIONS:
            _Relay(client, backends, self._selector, self._relays)
        else:
            client.close()


class _Relay:
    """One connection. It ends when either side does, so a backend's time limit serves for it."""

    def __init__(
        self,
        client: socket.socket,
        backends: Sequence[str],
        selector: selectors.BaseSelector,
        relays: "set[_Relay]",
    ) -> None:
        self._client, self._untried = client, list(backends)
        self._selector, self._relays = selector, relays
        self._backend: socket.socket | None = None
        self._opening = b""  # All that the client has said, until a backend accepts it.
        self._unsent = bytearray()  # To the client. Like ZeroMQ's own queues, it has no limit.
        self._passed = self._repeated = 0  # Bytes from backends; and those to skip from this one.
        relays.add(self)
        client.setblocking(False)
        selector.register(client, selectors.EVENT_READ, self._on_client)
        self._try_next()

    def close(self) -> None:
        if self in self._relays:
            self._relays.remove(self)
            self._selector.unregister(self._client)
            self._client.close()
            self._drop_backend()

    def _drop_backend(self) -> None:
        if self._backend is not None:
            self._selector.unregister(self._backend)
            self._backend.close()
            self._backend = None

    def _try_next(self) -> None:
        self._drop_backend()
        scheme, _, name = self._untried.pop(0).partition("://")
        host, _, port = name.rpartition(":")
        try:
            self._backend = socket.socket(socket.AF_UNIX if scheme == "ipc" else socket.AF_INET)
            self._selector.register(self._backend, selectors.EVENT_READ, self._on_backend)
            self._backend.settimeout(_BACKEND_SECONDS)
            self._backend.connect("\0" + name[1:] if scheme == "ipc" else (host, int(port)))
            self._backend.sendall(self._opening)
            self._repeated = self._passed  # Every backend's greeting is the same.
        except OSError:
            self.close()

    def _on_client(self) -> None:
        self._flush()
        if self._backend is None or (data := _read(self._client)) is None:
            return
        if self._passed <= _GREETING_BYTES:
            self._opening += data
        if not data or len(self._opening) > _OPENING_BYTES:
            self.close()
            return
        with contextlib.suppress(OSError):  # `_on_backend` will hear of it.
            self._backend.sendall(data)

    def _on_backend(self) -> None:
        if self._backend is None or (data := _read(self._backend)) is None:
            return
        if data:
            fresh, self._repeated = data[self._repeated :], max(0, self._repeated - len(data))
            self._passed += len(fresh)
            self._unsent += fresh
            self._flush()
        elif self._passed <= _GREETING_BYTES and self._opening and self._untried:
            self._try_next()
        else:
            self.close()

    def _flush(self) -> None:
        if self._unsent and self._backend is not None:
            with contextlib.suppress(OSError):  # A lasting error shows when the client is read.
                del self._unsent[: self._client.send(self._unsent)]
            events = selectors.EVENT_READ | selectors.EVENT_WRITE * bool(self._unsent)
            self._selector.modify(self._client, events, self._on_client)


def _read(end: socket.socket) -> bytes | None:
    """Empty if the connection has ended, and None if nothing has come."""
    try:
        return end.recv(_CHUNK_BYTES)
    except BlockingIOError:
        return None
    except OSError:
        return b""
