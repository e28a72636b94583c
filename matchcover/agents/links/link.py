"""One end of a link: who is at the other, whether it answers, and how to reach it.

state     when                               if listed or discovered here   if not
OPENING   new, for up to --patience          the rules wait for it          not yet a link
UP        the other end says it hears us     an edge                        an edge
SILENT    it hasn't for --patience, or left  covered from here              not a link
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from matchcover.agents.links.permission import Permission
from matchcover.agents.links.transcripts import Edge, ReceivedTranscript, SentTranscript
from matchcover.agents.messages import Aside, Update, reads_long_form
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
        self.cabled = False  # Discovery has found it, on an interface that is still up.
        self.discovered: Address | None = None  # Where it has lately announced itself.
        self.known = False  # Shown in the agent's state, so it must stay covered.
        self.last: Update | None = None  # From the process at the other end.
        self.namesake: Namesake | None = None
        self.departed = 0  # An incarnation that has said goodbye.
        self.have = self.echo = 0  # As in `last`, if that was meant for this incarnation.
        self.heard_at, self.answered_at, self.discovered_at = -math.inf, now, -math.inf
        self.owes_update = self.urgent = False  # An urgent update asks for a reply at once.
        self.sent_at = -math.inf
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
        return self.listed is not None or self.cabled

    @property
    def claimed(self) -> bool:
        return self.claimed_here or (self.last is not None and self.last.claims)

    @property
    def exists(self) -> bool:
        return self.state == UP or self.claimed_here

    @property
    def aside(self) -> Aside:
        return self.last.aside if self.last else ""

    @property
    def failing(self) -> bool:
        return self.last is not None and self.last.failing

    @property
    def is_watched_there(self) -> bool:
        """In the short form, a grant is the only sign of the other end's monitor."""
        if self.last is not None and reads_long_form(self.incarnation):
            return self.last.inside
        return self.permission.held

    @property
    def is_taken_over(self) -> bool:
        return self.permission.held and self.is_watched_there

    @property
    def is_wanted_there(self) -> bool:
        """The other end means to be inside, and can be."""
        return self.state == UP and not (self.permission.is_asked_for or self.failing)

    @property
    def is_kept_there(self) -> bool:
        """The other end will cover the link while this one is silent. Agents that read only the
        short form don't, for a link that they have discovered."""
        if self.last is None or not self.last.claims:
            return False
        return reads_long_form(self.incarnation) or self.listed is not None or not self.cabled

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

    def dial(self, connections: Connections, again: bool, now: float) -> bool:
        """Connect to a new address; or `again`, if all has long been quiet. Returns if it did."""
        address = self.listed or self.discovered
        if address is None:
            self.hang_up(connections)
            return False
        if self._dialled is None or self._dialled[0] == address:
            is_quiet = now >= max(self.heard_at, self._dialled_at) + _REDIAL_SECONDS
            if not (is_quiet and (again or self._dialled is None)):
                return False
        self.hang_up(connections)
        self._route = connections.dial(address)
        self._dialled, self._dialled_at = (address, self._route), now
        return True

    def hang_up(self, connections: Connections) -> None:
        if self._dialled is not None:
            connections.hang_up(self._dialled[1])
            self._dialled, self._dialled_at = None, -math.inf

    def send(self, connections: Connections, frame: bytes) -> None:
        """By the connection that the other end last used, so that either may be the one to dial."""
        if self._route is not None and connections.send(self._route, frame):
            return
        if self._dialled is not None and self._route != self._dialled[1]:
            self._route = self._dialled[1]
            connections.send(self._route, frame)
