"""Looks names up off a node's loop, which a dead name server would otherwise hold up."""

import contextlib
import socket
import threading
import time

from matchcover.nodes.links import names
from matchcover.nodes.messages import Address

_STAND_IN_SECONDS = 1.0


class Finder:
    """Finds an IP address for each route. There is a thread for each name being looked up, so a
    slow name delays no other."""

    def __init__(self) -> None:
        self._wanted: dict[bytes, tuple[Address, float]] = {}  # By route: what, and since when.
        self._searching: set[str] = set()
        self._tried: dict[tuple[str, int], str] = {}
        self._bell: tuple[socket.socket, socket.socket] | None = None

    @property
    def descriptor(self) -> int | None:
        """Can be read when `found` has news. None until a name has been sought."""
        return self._bell[0].fileno() if self._bell else None

    def close(self) -> None:
        for end in self._bell or ():
            end.close()

    def seek(self, route: bytes, address: Address) -> None:
        self._wanted[route] = address, time.monotonic()
        if self._bell is None:
            self._bell = socket.socketpair()
            self._bell[0].setblocking(False)
        if address.host not in self._searching:
            self._searching.add(address.host)
            try:
                arguments = address.host, address.port, self._bell[1]
                threading.Thread(target=self._search, args=arguments, daemon=True).start()
            except RuntimeError:  # No thread to be had. The next dial tries again.
                self._searching.remove(address.host)

    def cancel(self, route: bytes) -> None:
        self._wanted.pop(route, None)

    def found(self) -> list[tuple[bytes, Address | None]]:
        """The routes whose searches have ended, each with its IP address if it has one."""
        if self._bell:
            with contextlib.suppress(BlockingIOError):
                self._bell[0].recv(1 << 16)
        wanted = self._wanted.items()
        ended = [route for route, (address, _) in wanted if address.host not in self._searching]
        return [(route, self._settle(route)) for route in ended]

    def stand_in(self, route: bytes) -> Address | None:
        """The last address known, in place of a search that is taking long."""
        address, since = self._wanted[route]
        if address.host in names.last_known and time.monotonic() - since > _STAND_IN_SECONDS:
            return self._settle(route)
        return None

    def _settle(self, route: bytes) -> Address | None:
        address, _ = self._wanted.pop(route)
        if (ip := names.last_known.get(address.host)) is None:
            return None
        self._tried[address.host, address.port] = ip
        return address._replace(host=ip)

    def _search(self, host: str, port: int, bell: socket.socket) -> None:
        ips = names.addresses(host)
        if len(ips) > 1:
            # A redial begins with the next address, as another process may answer at the last.
            tried = self._tried.get((host, port))
            first = ips.index(tried) + 1 if tried in ips else 0
            try:
                ips = [names.knock(ips[first:] + ips[:first], port, names.KNOCK_SECONDS)[0]]
            except OSError:  # It may be restarting, and ZeroMQ will keep trying.
                ips.sort(key=lambda ip: ip != names.last_known.get(host))
        if ips:
            names.last_known[host] = ips[0]
        self._searching.remove(host)
        with contextlib.suppress(OSError):  # The node may have ended.
            bell.send(b"!")
