"""Looks names up in threads, so that a dead name server can't hold up the main loop."""

import contextlib
import socket
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from matchcover.nodes.links import names

_SLOW_SECONDS = 1.0  # A round figure: a working name server answers well within it.


class _Request(NamedTuple):
    host: str
    port: int
    callback: Callable[[str | None], None]
    made_at: float


class Resolver:
    """Each name has a thread of its own, so a slow one delays no other. Callbacks run only in
    `deliver` and `hurry`, on the caller's thread. Call `deliver` when `descriptor` can be read."""

    def __init__(self) -> None:
        self.descriptor: int | None = None  # Most nodes never look a name up, and need none.
        self._wakeup: tuple[socket.socket, socket.socket] | None = None
        self._requests: dict[bytes, _Request] = {}
        self._searching: set[str] = set()
        self._last_given: dict[tuple[str, int], str] = {}

    def close(self) -> None:
        for end in self._wakeup or ():
            end.close()

    def look_up(
        self, key: bytes, host: str, port: int, callback: Callable[[str | None], None]
    ) -> None:
        """`callback` gets an IP address, or None. It replaces any earlier request under `key`."""
        self._requests[key] = _Request(host, port, callback, time.monotonic())
        if self._wakeup is None:
            self._wakeup = socket.socketpair()
            self._wakeup[0].setblocking(False)
            self.descriptor = self._wakeup[0].fileno()
        if host not in self._searching:
            self._searching.add(host)
            try:
                arguments = host, port, self._wakeup[1]
                threading.Thread(target=self._search, args=arguments, daemon=True).start()
            except RuntimeError:  # No thread to be had. The next request tries again.
                self._searching.remove(host)

    def cancel(self, key: bytes) -> None:
        self._requests.pop(key, None)

    def deliver(self) -> None:
        """Answer each request whose search has ended."""
        if self._wakeup:
            with contextlib.suppress(BlockingIOError):
                self._wakeup[0].recv(1 << 16)
        for key, request in list(self._requests.items()):
            if request.host not in self._searching:
                self._answer(key)

    def hurry(self, key: bytes) -> None:
        """Answer a request if its search has ended, or is slow and an earlier address is known."""
        host, _, _, made_at = self._requests[key]
        is_slow = time.monotonic() - made_at > _SLOW_SECONDS
        if host not in self._searching or (is_slow and host in names.last_known):
            self._answer(key)

    def _answer(self, key: bytes) -> None:
        host, port, callback, _ = self._requests.pop(key)
        if ip := names.last_known.get(host):
            self._last_given[host, port] = ip
        callback(ip)

    def _search(self, host: str, port: int, wakeup: socket.socket) -> None:
        ips = names.addresses(host)
        if len(ips) > 1:
            # A redial begins with the next address, as another process may answer at the last.
            last = self._last_given.get((host, port))
            first = ips.index(last) + 1 if last in ips else 0
            try:
                ips = [names.probe(ips[first:] + ips[:first], port, names.PROBE_SECONDS)[0]]
            except OSError:  # The peer may be restarting. Keep to the address it last had.
                ips.sort(key=lambda ip: ip != names.last_known.get(host))
        if ips:
            names.last_known[host] = ips[0]
        self._searching.remove(host)
        with contextlib.suppress(OSError):  # The resolver may have been closed.
            wakeup.send(b"!")
