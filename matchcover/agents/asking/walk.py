"""Asks every agent that can be reached from one for its snapshot.

Each query travels along the agents' own links, as those may be all that joins them.
"""

import contextlib
import time
from collections.abc import Callable
from itertools import chain

from matchcover.agents.asking.findings import Survey, assemble
from matchcover.agents.messages import Query, Reply, Snapshot, decode, encode
from matchcover.agents.profile import NUMBER_BITS, Profile
from matchcover.agents.sockets import AgentSockets
from matchcover.base.errors import InputError, PeerError, RunError
from matchcover.nodes.links.sockets import wait_for_input
from matchcover.nodes.messages import Address

_RETRY_SECONDS = 0.5  # A round figure: ten tries in the default --timeout.
_WALK_AGAIN_SECONDS = 0.2  # About as long as agents take to settle after a change.


class Walk:
    """It has no I/O. It tells agents apart by incarnation, so two of one name are both found."""

    def __init__(self, send: Callable[[bytes], object]) -> None:
        self.snapshots: dict[int, Snapshot] = {}
        # By incarnation: the known paths to each agent yet to answer. 0 stands for the first agent.
        self.awaited: dict[int, list[list[str]]] = {0: [[""]]}
        self._send = send

    def ask_again(self) -> None:
        """By another path each time, since a link may have broken before its ends noticed."""
        for paths in self.awaited.values():
            paths.append(paths.pop(0))
            self._ask(paths[0])

    def on_frame(self, frame: bytes) -> bool:
        """Returns whether it brought a new snapshot."""
        reply = decode(frame)
        if not isinstance(reply, Reply) or reply.snapshot.incarnation in self.snapshots:
            return False
        _check(reply.snapshot)
        snapshot = self.snapshots[reply.snapshot.incarnation] = reply.snapshot
        self.awaited.pop(0, None)
        self.awaited.pop(snapshot.incarnation, None)
        for name, incarnation, *_ in snapshot.neighbours:
            if incarnation and incarnation not in self.snapshots:
                paths = self.awaited.setdefault(incarnation, [])
                paths.append([*reply.query.path[:-1], snapshot.name, name])
                if len(paths) == 1:
                    self._ask(paths[0])
        return True

    def _ask(self, path: list[str]) -> None:
        self._send(encode(Query(path, 0, b""), long=False))


def _check(snapshot: Snapshot) -> None:
    try:
        Profile(snapshot.name, snapshot.weight, snapshot.seed, snapshot.refine).check()
    except InputError as error:
        raise PeerError(str(error)) from None
    figures = [each.dual for each in snapshot.neighbours] + [*chain(*snapshot.stages)]
    if not all(0 <= figure < 1 << NUMBER_BITS for figure in figures):
        raise PeerError("a figure in its reply is out of range")


def survey(address: Address, token: bytes, wait_seconds: float, timeout_seconds: float) -> Survey:
    """Walk the network, and again for up to `wait_seconds` while any agent is unsettled. A walk
    ends once `timeout_seconds` bring no new snapshot."""
    faults: list[str] = []
    with contextlib.closing(AgentSockets([token], faults.append)) as sockets:
        route, wait_until = sockets.dial(address), time.monotonic() + wait_seconds

        def walk(first_seconds: float) -> Survey:
            state, retry_at = Walk(lambda frame: sockets.send(route, frame)), time.monotonic()
            deadline = retry_at + first_seconds
            while state.awaited and not faults and (now := time.monotonic()) < deadline:
                if now >= retry_at:
                    state.ask_again()
                    retry_at = now + _RETRY_SECONDS
                for _, frame in sockets.receive(wait_for_input(sockets.sources, retry_at - now)):
                    try:
                        if state.on_frame(frame):
                            now = time.monotonic()
                            deadline, retry_at = now + timeout_seconds, now + _RETRY_SECONDS
                    except PeerError as error:
                        faults.append(f"cannot talk to {address}: {error}")
            if not state.snapshots:
                silence = f"no agent at {address} has answered in {first_seconds:g} s"
                raise RunError(faults[0] if faults else silence)
            return assemble(state.snapshots.values())

        found = walk(max(wait_seconds, timeout_seconds))  # The first agent may be starting.
        while found.unsettled and time.monotonic() < wait_until:
            time.sleep(_WALK_AGAIN_SECONDS)
            found = walk(timeout_seconds)
    return found
