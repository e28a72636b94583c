"""A host name's addresses, and which of them answers.

ZeroMQ is given only IP addresses: its own look-ups would stall every connection that it has.
"""

import contextlib
import errno
import os
import selectors
import socket
import struct
import threading
import time
from collections.abc import Sequence

_GREETING = b"\xff"  # ZeroMQ's first byte on every connection.
_HEAD_START_SECONDS = 0.25  # Of each address over the next, as in RFC 8305.
PROBE_SECONDS = 10.0  # A round figure, with room for TCP to send a lost SYN again three times.
LOOK_UP_SECONDS = 2.0  # A round figure: how long a start waits for a name server, at the least.

last_known: dict[str, str] = {}
"""By name, the address last found. It is used while the name server gives no answer."""


def is_ip(host: str) -> bool:
    try:
        socket.inet_pton(_family(host), host.partition("%")[0] if ":" in host else host)
    except (OSError, ValueError):
        return False
    return True


def is_loopback(ip: str) -> bool:
    return ip == "::1" or ip.removeprefix("::ffff:").startswith("127.")


def addresses(host: str) -> list[str]:
    """Every IP address of `host`, IPv4 first and loopback last. It waits for the name server."""
    if is_ip(host):
        return [host]
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, ValueError):
        return []
    return sorted(
        {str(each[4][0]) for each in found}, key=lambda ip: (is_loopback(ip), ":" in ip, ip)
    )


def probe(ips: Sequence[str], port: int, seconds: float) -> tuple[str, str]:
    """The first of `ips` to send ZeroMQ's greeting, and this machine's address towards it.

    Raises `OSError` if none does. An open port isn't enough: a tunnel or a proxy accepts with
    nothing behind it, and its hanging up would be taken for a wrong token.
    """
    untried, failure = list(ips), OSError("the name doesn't resolve")
    with selectors.DefaultSelector() as attempts, contextlib.ExitStack() as stack:
        while untried or attempts.get_map():
            try:
                if untried:
                    ip, deadline = untried.pop(0), time.monotonic() + seconds
                    sock = stack.enter_context(socket.socket(_family(ip)))
                    _connect(sock, ip, port)
                    attempts.register(sock, selectors.EVENT_READ | selectors.EVENT_WRITE, ip)
                until = time.monotonic() + _HEAD_START_SECONDS if untried else deadline
                if answer := _greeting(attempts, until):
                    return answer
                if not untried:
                    failure = OSError("timed out")
                    break
            except OSError as error:
                failure = error
    raise failure


def _family(ip: str) -> int:
    return socket.AF_INET6 if ":" in ip else socket.AF_INET


def _connect(sock: socket.socket, ip: str, port: int) -> None:
    # TCP can connect to itself, and such a probe must not keep the port from its true owner.
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    sock.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        sock.connect(socket.getaddrinfo(ip, port, flags=socket.AI_NUMERICHOST)[0][4])


def _greeting(attempts: selectors.BaseSelector, until: float) -> tuple[str, str] | None:
    """Wait for a greeting. An attempt that fails is dropped, and raises `OSError`."""
    while ready := attempts.select(max(0, until - time.monotonic())):
        key, events = ready[0]
        sock = attempts.unregister(key.fileobj).fileobj
        assert isinstance(sock, socket.socket)
        code = sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        if code or sock.getsockname() == sock.getpeername():
            raise OSError(os.strerror(code or errno.ECONNREFUSED))
        if not events & selectors.EVENT_READ:
            attempts.register(sock, selectors.EVENT_READ, key.data)
        elif sock.recv(1) == _GREETING:
            return key.data, sock.getsockname()[0]
        else:
            raise OSError("the port is open, but no coordinator is behind it")
    return None


def addresses_within(host: str, seconds: float) -> list[str]:
    """`addresses`, or the last one known if the name server gives none in time."""
    if is_ip(host):
        return [host]
    found: list[str] = []
    thread = threading.Thread(target=lambda: found.extend(addresses(host)), daemon=True)
    thread.start()
    thread.join(seconds)
    return found[:] or ([last_known[host]] if host in last_known else [])
