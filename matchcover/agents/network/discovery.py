"""Finds neighbours by link-local multicast. It needs IPv6 on the interface, but no address set.

Agents that find each other connect by their link-local addresses, so a link runs over the very
cable that it stands for.
"""

import contextlib
import errno
import fcntl
import hmac
import os
import socket
import struct
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from matchcover.agents.events import Emit, Event, Trouble
from matchcover.agents.links.cables import Cable
from matchcover.agents.profile import check_name
from matchcover.base.errors import InputError, PeerError
from matchcover.base.text import quoted
from matchcover.nodes import wire
from matchcover.nodes.links import keys
from matchcover.nodes.messages import Address

GROUP, PORT = "ff02::1", 7411  # Every IPv6 host on the link. No router passes it on.
_MAGIC = b"matchcover agent 1\n"
_TAG_BYTES = 32
_MAX_BYTES = 1024  # An announcement with the longest name takes about a third of it.
_BURST = 64  # Datagrams read at a time, so that a flood can't starve the rest.
_GRACE_SECONDS = 5.0  # An interface that has just come up takes a second or two to be usable.
_SIOCGIFFLAGS, _SIOCGIFHWADDR, _IFF_RUNNING = 0x8913, 0x8927, 0x40  # Linux's: see netdevice(7).


class Announcement(NamedTuple):
    name: str
    incarnation: int
    port: int


def sign(announcement: Announcement, source: str, token: bytes) -> bytes:
    """The tag covers the sender's address, so a copy sent from elsewhere is worthless."""
    body = _MAGIC + wire.dumps(announcement)
    return body + _tag(body, source, token)


def verified(datagram: bytes, source: str, tokens: Sequence[bytes]) -> Announcement | None:
    """None for other programs' datagrams. Raises `PeerError` for a false announcement."""
    if not datagram.startswith(_MAGIC):
        return None
    body, tag = datagram[:-_TAG_BYTES], datagram[-_TAG_BYTES:]
    if not any(hmac.compare_digest(tag, _tag(body, source, token)) for token in tokens):
        raise PeerError("it has another token")
    announcement: Announcement = wire.builder(Announcement)(wire.loads(body[len(_MAGIC) :]))
    try:
        check_name(announcement.name)
    except InputError as error:
        raise PeerError(str(error)) from None
    return announcement


def _tag(body: bytes, source: str, token: bytes) -> bytes:
    return keys.derive(token, b"announcement %s %s" % (source.encode(), body), _TAG_BYTES)


class Interface:
    """Outlasts the interface itself, which may go down, vanish and come back.

    `listen` is called with each link-local address that it gets, before that is announced.
    """

    def __init__(self, name: str, listen: Callable[[str], None], emit: Emit, now: float) -> None:
        self.name, self._listen, self._emit = name, listen, emit
        self._socket: socket.socket | None = None
        self._index, self._ip, self._worked_at = 0, "", now
        try:
            socket.if_nametoindex(name)
        except (OSError, ValueError):
            known = ", ".join(each for _, each in socket.if_nameindex())
            raise InputError(f"there is no interface {quoted(name)}; there are {known}") from None

    @property
    def descriptor(self) -> int | None:
        return self._socket.fileno() if self._socket else None

    @property
    def is_up(self) -> bool:
        """It exists, is switched on and has a carrier. In doubt it is up, which keeps its links."""
        try:
            socket.if_nametoindex(self.name)
        except OSError as error:
            return error.errno not in (None, errno.ENODEV, errno.ENXIO)
        flags = self._ask(_SIOCGIFFLAGS)
        return not flags or bool(struct.unpack_from("H", flags)[0] & _IFF_RUNNING)

    def is_starting(self, now: float) -> bool:
        """It has had no address yet, and may still get one, as just after a boot."""
        return not self._ip and now < self._worked_at + _GRACE_SECONDS

    @property
    def hardware_address(self) -> str:
        return self._ask(_SIOCGIFHWADDR)[2:8].hex(":")

    def announce(self, announcement: Announcement, token: bytes, now: float) -> None:
        try:
            index = socket.if_nametoindex(self.name)
            group = GROUP, PORT, 0, index
            with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.connect(group)  # It picks the address, and fails until there is one.
                ip = sender.getsockname()[0].partition("%")[0]
                if (index, ip) != (self._index, self._ip):
                    self._open(group, ip)
                sender.send(sign(announcement, ip, token))
            self._worked_at = now
        except (OSError, InputError) as error:
            if now >= self._worked_at + _GRACE_SECONDS:
                reason = getattr(error, "strerror", None) or error
                text = f"cannot announce on {self.name}, which must be up, with IPv6: {reason}"
                self._emit(Event(Trouble.NETWORK, detail=text))

    def receive(self, tokens: Sequence[bytes]) -> Iterator[tuple[Cable, int, Address]]:
        """Each agent that has announced itself, with its incarnation and where to dial it."""
        assert self._socket is not None  # Its `descriptor` can be read.
        for _ in range(_BURST):
            try:
                datagram, (source, *_) = self._socket.recvfrom(_MAX_BYTES)
            except OSError:
                return
            ip = source.partition("%")[0]
            try:
                if announcement := verified(datagram, ip, tokens):
                    name, incarnation, port = announcement
                    cable = Cable(name, self.name, str(Address(ip, port, b"")))
                    yield cable, incarnation, Address(f"{ip}%{self._index}", port, b"")
            except PeerError as error:
                text = f"ignoring the agent at {ip}%{self.name}: {error}"
                self._emit(Event(Trouble.NETWORK, detail=text))

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _ask(self, request: int) -> bytes:
        """What the kernel answers about the interface, or nothing."""
        if sys.platform == "linux":
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as any_socket:
                return fcntl.ioctl(any_socket, request, os.fsencode(self.name).ljust(40, b"\0"))[
                    16:
                ]
        return b""

    def _open(self, group: tuple[str, int, int, int], ip: str) -> None:
        self.close()
        self._socket = receiver = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        receiver.setblocking(False)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        receiver.bind(group)  # So it hears this group, on this interface, and nothing else.
        self._listen(f"{ip}%{group[3]}")
        self._index, self._ip = group[3], ip
