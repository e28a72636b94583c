"""One end of a link: who is at the other, whether it answers, and how to reach it.

state     when                               if in our peers file    if not
OPENING   new, for up to --patience          the rules wait for it   not yet a link
UP        the other end says it hears us     an edge                 an edge
SILENT    it hasn't for --patience, or left  covered from here       not a link
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from matchcover.agents.links.permission import Permission
from matchcover.agents.links.transcripts import Edge, ReceivedTranscript, SentTranscript
from matchcover.agents.messages import Update
from matchcover.nodes.links.delivery import Connections
from matchcover.nodes.messages import Address

OPENING, UP, SILENT = range(3)

_REDIAL_SECONDS = 3.0  # Three of the slowest heartbeats.


class Namesake(NamedTuple):
    """Another process with the neighbour's name. It is a restart, unless the first answers."""

    incarnation: int
    since: float
    serial: int  # Our updates with a higher serial were sent after it appeared.


class Link:
    def __init__(self, name: str, stages: int, numbers: Iterator[int], now: float) -> None:
        self.name, self.state = name, OPENING
        self.edge, self.permission = (
            Edge(SentTranscript(stages, numbers), ReceivedTranscript(stages)),
            Permission(),
        )
        self.listed: Address | None = None
        self.discovered: Address | None = None
        self.known = False  # Shown in the agent's state, so it must stay covered.
        self.last: Update | None = None  # From the process at the other end.
        self.namesake: Namesake | None = None
        self.departed = 0  # An incarnation that has said goodbye.
        self.have = self.echo = 0  # As in `last`, if that was meant for this incarnation.
        self.heard_at, self.answered_at, self.discovered_at = -math.inf, now, -math.inf
        self.owes_update = self.urgent = False  # An urgent update asks for a reply at once.
        self.last_summary: object = None  # Of the last update sent, to tell if there is news.
        self._route: bytes | None = None
        self._dialled: tuple[Address, bytes] | None = None
        self._dialled_at = -math.inf

    @property
    def incarnation(self) -> int:
        """Of the process at the other end, or 0."""
        return self.last.incarnation if self.last else 0

    @property
    def claimed_here(self) -> bool:
        return self.listed is not None or self.discovered is not None

    @property
    def claimed(self) -> bool:
        return self.claimed_here or (self.last is not None and self.last.claims)

    @property
    def exists(self) -> bool:
        return self.state == UP or self.listed is not None

    def hear(self, update: Update, route: bytes, own_incarnation: int, now: float) -> bool:
        """Take the other end's latest update. Returns whether it holds any news."""
        last, hears_us = self.last, update.hears == own_incarnation
        self.edge.received.apply(update.base, update.version, update.edits)
        have, self.echo = (update.have, update.echo) if hears_us else (0, 0)
        self.owes_update |= update.urgent or not hears_us or have < self.have
        self.last, self.have, self.heard_at, self._route = update, have, now, route
        self.permission.hear(update.request, update.grant if hears_us else 0)
        if hears_us:
            self.answered_at = now
        if self.owes_update or last is None:
            return True
        return update != last._replace(serial=update.serial, echo=update.echo)

    def forget(self) -> None:
        """Be ready for any process at the other end. The transcript stays, as the best guess."""
        self.last = self.namesake = None
        self.have = self.echo = self.edge.received.version = 0
        self.permission.forget()

    def dial(self, connections: Connections, now: float) -> None:
        """Connect, if there is a new address or the old connection has long been quiet."""
        address = self.listed or self.discovered
        if address is None:
            return
        moved = self._dialled is not None and self._dialled[0] != address
        if moved or now >= max(self.heard_at, self._dialled_at) + _REDIAL_SECONDS:
            self.hang_up(connections)
            self._route = connections.dial(address)
            self._dialled, self._dialled_at = (address, self._route), now

    def hang_up(self, connections: Connections) -> None:
        if self._dialled is not None:
            connections.hang_up(self._dialled[1])
            self._dialled = None

    def send(self, connections: Connections, frame: bytes) -> None:
        """By the connection that the other end last used, so that either may be the one to dial."""
        if self._route is not None and connections.send(self._route, frame):
            return
        if self._dialled is not None and self._route != self._dialled[1]:
            self._route = self._dialled[1]
            connections.send(self._route, frame)
