"""Finds the coordinator, and says why when it can't be joined."""

import threading
import time
from collections.abc import Callable

import zmq

from matchcover.base.errors import InputError, RunError
from matchcover.base.text import quoted
from matchcover.nodes.links import keys, names
from matchcover.nodes.links.sockets import (
    REFUSALS_TO_BELIEVE,
    Socket,
    act_as_client,
    endpoint,
    open_socket,
    receive_event,
)
from matchcover.nodes.messages import Address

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
            return _probe(host, port, seconds)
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


def _probe(host: str, port: int, seconds: float) -> str:
    longest = min(max(seconds, names.LOOK_UP_SECONDS), threading.TIMEOUT_MAX)
    ips = names.addresses_within(host, longest)
    names.last_known[host], own_ip = names.probe(ips, port, min(names.PROBE_SECONDS, seconds))
    return own_ip


def check_token(host: str, port: int, token: bytes, seconds: float) -> None:
    """After `wait_for_port`, try a handshake: a peer with the wrong key can be sent no refusal."""
    while objection := _shake_hands(host, port, token, seconds):
        try:
            _probe(host, port, seconds)
        except OSError:  # The coordinator has just gone, so TCP may have connected to itself.
            wait_for_port(host, port, seconds, say=lambda text: None)
        else:
            raise RunError(objection)


def _shake_hands(host: str, port: int, token: bytes, seconds: float) -> str | None:
    """Why the handshake fails, or None if it succeeds."""
    ip, where, refusals = names.last_known[host], Address(host, port, b""), 0
    with zmq.Context[Socket]() as context, open_socket(context, zmq.DEALER) as trial:
        act_as_client(trial, keys.coordinator_keypair(token)[0], zmq.curve_keypair())
        with trial.get_monitor_socket() as monitor:
            trial.connect(endpoint(trial, ip, port))
            deadline = time.monotonic() + seconds
            while refusals < REFUSALS_TO_BELIEVE:
                if not monitor.poll(1000):
                    if time.monotonic() < deadline:
                        continue
                    raise RunError(f"{where} has not answered as a coordinator in {seconds:g} s")
                event, _ = receive_event(monitor)
                if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                    return None
                if event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
                    return f"what listens at {where} is not a matchcover coordinator"
                refusals += event == zmq.EVENT_DISCONNECTED
    return (
        f"the coordinator at {where} refused the handshake: the join token is wrong "
        "(or something else listens there)"
    )
