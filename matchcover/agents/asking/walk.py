"""Asks every agent that can be reached from one for its snapshot.

Each query travels along the agents' own links, as those may be all that joins them.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from itertools import chain

from matchcover.agents.asking.connection import Connection
from matchcover.agents.asking.findings import Survey
from matchcover.agents.messages import Query, Reply, Snapshot, decode, encode, reads_long_form
from matchcover.agents.profile import NUMBER_BITS, Profile
from matchcover.base.errors import InputError, PeerError, RunError

_RETRY_SECONDS = 0.5  # A round figure: ten tries in the default --timeout.
_WALK_AGAIN_SECONDS = 0.2  # About as long as agents take to settle after a change.
_WATCH_SECONDS = 1.0  # Between walks: as often as agents send heartbeats.
_MOST_WALKS_TO_AGREE = 4  # After the first. A round figure, for a network that never holds still.


class Walk:
    """It has no I/O. It tells agents apart by incarnation, so two of one name are both found.

    A released agent shortens what it passes on, so an agent that has answered through one is asked
    again if a way round turns up.
    """

    def __init__(self, send: Callable[[bytes], object]) -> None:
        self.snapshots: dict[int, Snapshot] = {}
        # By incarnation: the known paths to each agent yet to answer. 0 stands for the first agent.
        self.awaited: dict[int, list[list[str]]] = {0: [[""]]}
        self._long_paths: dict[int, list[str]] = {}  # On which every agent reads the long form.
        self._send = send

    def ask_again(self) -> None:
        """By another path each time, since a link may have broken before its ends noticed."""
        for paths in self.awaited.values():
            paths.append(paths.pop(0))
            self._ask(paths[0])

    def on_frame(self, frame: bytes) -> bool:
        """Returns whether it brought a new snapshot."""
        reply = decode(frame)
        if not isinstance(reply, Reply):
            return False
        path, snapshot = reply.query.path, reply.snapshot
        own, is_first = snapshot.incarnation, 0 in self.awaited
        is_best = bool(snapshot.version) or self._long_paths.get(own, path) == path
        is_left_over = is_first and len(path) > 1  # From an earlier walk.
        if is_left_over or (own in self.snapshots and not (is_best and own in self.awaited)):
            return False
        _check(snapshot)
        self.snapshots[own] = snapshot
        if is_best:
            self.awaited.pop(0 if is_first else own, None)
        if is_first:
            self._follow(own, [snapshot.name], is_long=True)
        way = self._long_paths.get(own, [*path[:-1], snapshot.name])
        for name, incarnation, *_ in snapshot.neighbours:
            if incarnation:
                self._follow(incarnation, [*way, name], is_long=own in self._long_paths)
        return True

    def _follow(self, incarnation: int, path: list[str], is_long: bool) -> None:
        is_better = is_long and reads_long_form(incarnation) and incarnation not in self._long_paths
        if is_better:
            self._long_paths[incarnation] = path
        if is_better or incarnation not in self.snapshots:
            paths = self.awaited.setdefault(incarnation, [])
            paths.append(path)
            if is_better or len(paths) == 1:
                self._ask(path)

    def _ask(self, path: list[str]) -> None:
        long = bool(self._long_paths)
        self._send(encode(Query(path, 0, b"", long), long))


def _check(snapshot: Snapshot) -> None:
    try:
        Profile(snapshot.name, snapshot.weight, snapshot.seed, snapshot.refine).check()
    except InputError as error:
        raise PeerError(str(error)) from None
    figures = [each.dual for each in snapshot.neighbours] + [*chain(*snapshot.stages)]
    if not all(0 <= figure < 1 << NUMBER_BITS for figure in figures):
        raise PeerError("a figure in its reply is out of range")


def walk(connection: Connection, first_seconds: float, seconds: float) -> list[Snapshot]:
    """The first agent has `first_seconds` to answer. It ends once `seconds` bring nothing new."""
    state, retry_at, faults = Walk(connection.send), time.monotonic(), connection.faults
    deadline = retry_at + first_seconds
    while state.awaited and (state.snapshots or not faults) and time.monotonic() < deadline:
        if (now := time.monotonic()) >= retry_at:
            state.ask_again()
            retry_at = now + _RETRY_SECONDS
        for frame in connection.receive(min(retry_at, deadline)):
            try:
                if state.on_frame(frame):
                    now = time.monotonic()
                    deadline, retry_at = now + seconds, now + _RETRY_SECONDS
            except PeerError as error:
                faults.append(f"cannot talk to {connection.address}: {error}")
    if not state.snapshots:
        raise connection.silence(first_seconds)
    faults.clear()
    return list(state.snapshots.values())


def survey(connection: Connection, expected: set[str], wait: float, timeout: float) -> Survey:
    """Walk the network, and again for up to `wait` seconds while it may yet come right.

    Agents answer one after another, so a handover can look like a bare link. One is believed only
    when two walks in a row agree.
    """
    wait_until, before, walks_left = time.monotonic() + wait, None, _MOST_WALKS_TO_AGREE
    found = Survey(walk(connection, max(wait, timeout), timeout), expected)  # It may be starting.
    while True:
        if time.monotonic() >= wait_until or not (found.unsettled or found.bare or found.missing):
            if not found.bare or found.bare == before or not walks_left:
                return found
            walks_left -= 1
        time.sleep(_WALK_AGAIN_SECONDS)
        before, found = found.bare, Survey(walk(connection, timeout, timeout), expected)


def surveys(
    connect: Callable[[], Connection], expected: set[str], wait: float, timeout: float
) -> Iterator[Survey | RunError]:
    """One after another, for ever. Only the first waits. After a failure it connects anew, since
    the token or the host's address may have changed."""
    while True:
        with contextlib.closing(connect()) as connection:
            try:
                while True:
                    seconds, wait = wait, 0
                    yield survey(connection, expected, seconds, timeout)
                    time.sleep(_WATCH_SECONDS)
            except RunError as error:
                yield error
        time.sleep(_WATCH_SECONDS)
