"""How the coordinator, nodes and agents all use a ZeroMQ socket."""

import errno
import math
import os
import socket
import sys
from collections.abc import Iterable
from typing import Any

import zmq
import zmq.backend

from matchcover.base.errors import InputError
from matchcover.nodes.links import names
from matchcover.nodes.messages import Address

Socket = zmq.Socket[bytes]
# Plain integers, since combining pyzmq's enum flags costs more than a send.
MORE, NO_WAIT, _READABLE = int(zmq.SNDMORE), int(zmq.DONTWAIT), int(zmq.POLLIN)

_send: Any = zmq.backend.Socket.send  # Without the wrapper that serves draft socket types.

COPY_BELOW_BYTES = zmq.COPY_THRESHOLD  # Copying a smaller frame costs less than lending it.
FRAMES_PER_TURN = 1000  # A round figure. A flood of frames must not keep the timers waiting.
REFUSALS_TO_BELIEVE = 3  # One broken handshake could be a peer that is just restarting.


def open_socket(context: zmq.Context[Socket], kind: int) -> Socket:
    """A socket that never blocks or drops for want of room, and keeps trying to connect."""
    sock = context.socket(kind)
    for option, value in (
        (zmq.LINGER, 0),
        (zmq.SNDHWM, 0),
        (zmq.RCVHWM, 0),
        (zmq.RECONNECT_IVL_MAX, 1000),  # In milliseconds, like the next two. All are round figures.
        (zmq.CONNECT_TIMEOUT, 3000),  # TCP's own retries would outlast a healed partition.
        (zmq.HANDSHAKE_IVL, 300_000),  # A paused or crowded peer is slow to answer.
    ):
        sock.set(option, value)
    if kind == zmq.ROUTER:
        sock.set(zmq.ROUTER_MANDATORY, 1)
        sock.set(zmq.ROUTER_HANDOVER, 1)
    return sock


def endpoint(sock: Socket, ip: str, port: int) -> str:
    """The ZeroMQ name of an address, with `sock` made ready for its family."""
    sock.set(zmq.IPV6, ":" in ip)
    return f"tcp://{Address(ip, port, b'')}"


def bound_port(sock: Socket) -> int:
    return int(sock.get_string(zmq.LAST_ENDPOINT).rpartition(":")[2])


def bind_all(sock: Socket, host: str, port: int) -> list[str]:
    """Listen on each of this machine's addresses that `host` has, and return them. `::` is
    all of both families, or of IPv4 on a machine that has no other."""
    bound, reason = list[str](), "the name doesn't resolve"
    is_any_ipv4 = host == "*" or (host == "::" and not socket.has_dualstack_ipv6())
    for ip in ["0.0.0.0"] if is_any_ipv4 else names.addresses(host):
        try:
            sock.bind(endpoint(sock, ip, bound_port(sock) if bound else port))
            bound.append(ip)
        except zmq.ZMQError as error:
            reason = os.strerror(error.errno or 0)
            if error.errno == errno.EADDRINUSE:  # Some nodes would find the port's other owner.
                bound.clear()
                break
    if not bound:
        raise InputError(f"cannot listen on {Address(host, port, b'')}: {reason}")
    return bound


def loopback_warning(host: str, ips: list[str], port: int) -> str | None:
    """Debian gives a machine's own name a loopback address, which no other machine can reach."""
    if names.is_ip(host) or host == "localhost" or not all(map(names.is_loopback, ips)):
        return None
    return (
        f"{host} is {ips[0]} here, so no other machine can join; "
        f"for that, use --listen 0.0.0.0:{port}"
    )


def with_reusable_port(where: str) -> str:
    """When it dials a dead port on its own machine, TCP may connect to itself, and so take the port
    that the peer needs to restart. Given a source address, ZeroMQ sets SO_REUSEADDR, which lets the
    peer listen there all the same."""
    # Any address. For a source spelt otherwise, it would list the interfaces at every try.
    return where.replace("//", "//[*]:0;")


def route_to(sock: Socket, route: bytes, frame: bytes) -> bool:
    """Send through a ROUTER. Returns False if the connection is gone."""
    try:
        _send(sock, route, MORE | NO_WAIT)
    except zmq.ZMQError as error:
        if error.errno in (errno.EHOSTUNREACH, errno.EAGAIN):
            return False
        raise
    _send(sock, frame, NO_WAIT, len(frame) < COPY_BELOW_BYTES)
    return True


def wait_for_input(sources: Iterable[Socket | int | None], seconds: float) -> list[Socket | int]:
    """Those of the sockets and descriptors that can be read, waiting for one if need be."""
    watched: Any = [(source, _READABLE) for source in sources if source is not None]
    return [source for source, _ in zmq.zmq_poll(watched, max(0, math.ceil(1000 * seconds)))]


def receive_routed(sock: Socket) -> tuple[bytes, bytes] | None:
    """A ROUTER's next route and frame, if any. A message of several frames gives an empty one."""
    try:
        route = sock.recv(NO_WAIT)
    except zmq.Again:
        return None
    part = sock.recv(NO_WAIT, copy=False)
    frame = part.bytes
    while part.more:
        part, frame = sock.recv(NO_WAIT, copy=False), b""
    return route, frame


def receive_event(monitor: Socket) -> tuple[int, str]:
    """The next event and its endpoint. pyzmq's own parser would have every node import asyncio."""
    head, where = monitor.recv_multipart(NO_WAIT)
    return int.from_bytes(head[:2], sys.byteorder), where.decode()


def act_as_client(sock: Socket, server_key: bytes, own_keys: tuple[bytes, bytes]) -> None:
    sock.set(zmq.CURVE_SERVERKEY, server_key)
    sock.set(zmq.CURVE_PUBLICKEY, own_keys[0])
    sock.set(zmq.CURVE_SECRETKEY, own_keys[1])


def act_as_server(sock: Socket, secret_key: bytes) -> None:
    sock.set(zmq.CURVE_SERVER, 1)
    sock.set(zmq.CURVE_SECRETKEY, secret_key)
