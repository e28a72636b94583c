"""Finds the coordinator, and says why when it can't be joined."""

import socket
import sys
import time
from collections.abc import Callable

import zmq

from . import keys
from .errors import InputError, RunError
from .messages import Address
from .sockets import Socket, act_as_client, endpoint, open_socket, resolve
from .text import quoted

_REFUSALS_TO_BELIEVE = 3  # One broken handshake could be a coordinator that is just restarting.
_GREETING = b"\xff"  # ZeroMQ's first byte on every connection.
_CONNECT_SECONDS, _GREETING_SECONDS = 3.0, 10.0
_QUIET_SECONDS = 1.0  # A shorter wait isn't worth a line.


def parse_address(text: str, lowest_port: int = 1) -> tuple[str, int]:
    """HOST:PORT, with an IPv6 address in brackets."""
    host, _, port = text.removeprefix("tcp://").rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    valid_port = port.isdecimal() and len(port) <= 5 and lowest_port <= int(port) < 1 << 16
    if not host.strip("[]") or not valid_port or (":" in host and not bracketed):
        raise InputError(f"{quoted(text)} is not HOST:PORT, such as 10.0.0.1:7411 or [::1]:7411")
    return host[1:-1] if bracketed else host, int(port)


def wait_for_port(host: str, port: int, seconds: float, say: Callable[[str], None]) -> str:
    """Wait until the coordinator answers. Returns this machine's address towards it."""
    began_at, pause, where = time.monotonic(), 0.05, Address(host, port, b"")
    told = False
    while True:
        try:
            return _knock(host, port, seconds)
        except OSError as error:
            reason = error.strerror or str(error)
        waited = time.monotonic() - began_at
        if waited >= seconds:
            raise RunError(f"no coordinator at {where} after {seconds:g} s: {reason}")
        if waited >= _QUIET_SECONDS and not told:
            told = True
            say(f"waiting for the coordinator at {where}: {reason}")
        time.sleep(pause)
        pause = min(1.0, 1.5 * pause)


def _knock(host: str, port: int, seconds: float) -> str:
    ip = resolve(host)
    if ip is None:
        raise OSError("the name doesn't resolve")
    with socket.create_connection((ip, port), min(_CONNECT_SECONDS, seconds)) as probe:
        if probe.getsockname() == probe.getpeername():  # TCP can connect to itself.
            raise OSError("Connection refused")
        # An open port isn't enough: a tunnel or a proxy accepts with nothing behind it, and its
        # hanging up would be taken for a wrong token.
        probe.settimeout(min(_GREETING_SECONDS, seconds))
        if probe.recv(1) != _GREETING:
            raise OSError("the port is open, but no coordinator is behind it")
        return str(probe.getsockname()[0])


def check_token(host: str, port: int, token: bytes, seconds: float) -> None:
    """Try a handshake, since a coordinator can't say a word to a peer that has the wrong key."""
    ip, where, refusals = resolve(host), Address(host, port, b""), 0
    if ip is None:
        return
    with zmq.Context[Socket]() as context, open_socket(context, zmq.DEALER) as trial:
        act_as_client(trial, keys.coordinator_keypair(token)[0], zmq.curve_keypair())
        with trial.get_monitor_socket() as monitor:
            trial.connect(endpoint(trial, ip, port))
            deadline = time.monotonic() + seconds
            while refusals < _REFUSALS_TO_BELIEVE:
                if not monitor.poll(1000):
                    if time.monotonic() < deadline:
                        continue
                    raise RunError(f"{where} has not answered as a coordinator in {seconds:g} s")
                # pyzmq's parser of these would have every node import asyncio.
                event = int.from_bytes(monitor.recv_multipart()[0][:2], sys.byteorder)
                if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                    return
                if event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
                    raise RunError(f"what listens at {where} is not a matchcover coordinator")
                refusals += event == zmq.EVENT_DISCONNECTED
    raise RunError(
        f"the coordinator at {where} refused the handshake: the join token is wrong "
        "(or something else listens there)"
    )
