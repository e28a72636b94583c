"""One end of a link: who is at the other, whether it answers, and how to reach it.

state     when                                  if listed here       if not
OPENING   new, for up to the patience           the rules wait       not yet a link
UP        the other end says that it hears us   an edge              an edge
SILENT    it hasn't for the patience, or left   covered from here    not a link
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from matchcover.agents.messages import Update
from matchcover.agents.permits import Permits
from matchcover.agents.transcripts import Heard, Said
from matchcover.agents.vertex import Edge
from matchcover.nodes.links.delivery import Connections
from matchcover.nodes.messages import Address

OPENING, UP, SILENT = range(3)

_REDIAL_SECONDS = 3.0


class Rival(NamedTuple):
    """Another process under the neighbour's name: a restart, unless the first still answers."""

    life: int
    since: float
    serial: int  # Updates past this one were sent after it appeared.


class Link:
    def __init__(self, name: str, stages: int, numbers: Iterator[int], now: float) -> None:
        self.name, self.state = name, OPENING
        self.edge, self.permits = Edge(Said(stages, numbers), Heard(stages)), Permits()
        self.listed: Address | None = None
        self.discovered: Address | None = None
        self.known = False  # In the agent's state, and so never to be left bare.
        self.last: Update | None = None  # From the process at the other end.
        self.rival: Rival | None = None
        self.departed = 0  # A life that has said goodbye.
        self.have = self.echo = 0  # As in `last`, if that was meant for this life.
        self.heard_at, self.answered_at, self.discovered_at = -math.inf, now, -math.inf
        self.owes_update = self.urgent = False
        self.told: object = None  # The gist of the last update sent.
        self._route: bytes | None = None
        self._dialled: tuple[Address, bytes] | None = None
        self._dialled_at = -math.inf

    @property
    def claimed_here(self) -> bool:
        return self.listed is not None or self.discovered is not None

    @property
    def claimed(self) -> bool:
        return self.claimed_here or (self.last is not None and self.last.claims)

    @property
    def exists(self) -> bool:
        return self.state == UP or self.listed is not None

    def hear(self, update: Update, route: bytes, own_life: int, now: float) -> bool:
        """Take the other end's latest update. Returns whether it holds any news."""
        last, mutual = self.last, update.hears == own_life
        self.edge.heard.apply(update.base, update.version, update.edits)
        have, self.echo = (update.have, update.echo) if mutual else (0, 0)
        self.owes_update |= update.urgent or not mutual or have < self.have
        self.last, self.have, self.heard_at, self._route = update, have, now, route
        self.permits.hear(update.ticket, update.permit if mutual else 0)
        if mutual:
            self.answered_at = now
        return self.owes_update or last is None or update != _renumbered(last, update)

    def forget(self) -> None:
        """Be ready for any process at the other end. The transcript stays, as the best guess."""
        self.last = self.rival = None
        self.have = self.echo = self.edge.heard.version = 0
        self.permits.forget()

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


def _renumbered(update: Update, like: Update) -> Update:
    return update._replace(serial=like.serial, echo=like.echo)
