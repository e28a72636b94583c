"""Keeps an agent's links: makes and drops them, and carries their updates both ways."""

import heapq
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from matchcover.agents.events import Emit, Event, Notice, Trouble
from matchcover.agents.links.cables import Cable, Cables
from matchcover.agents.links.damping import FlapDamping
from matchcover.agents.links.link import OPENING, SILENT, UP, Link, Namesake
from matchcover.agents.messages import Aside, Rejection, Update, encode, reads_long_form
from matchcover.agents.profile import SHORTEST_HEARTBEAT_SECONDS, Profile
from matchcover.base.text import quoted
from matchcover.nodes import catalogue
from matchcover.nodes.links.delivery import Connections
from matchcover.nodes.messages import Address

# In heartbeats. The halves are room for a late one.
_TAKEOVER_HEARTBEATS = 1.5  # A neighbour has this long to answer before its namesake replaces it.
_OTHER_ADDRESS_HEARTBEATS = 2.5  # One lost announcement doesn't move a link to another cable.
# How long a flapping link is held down. Both are round figures.
_SILENT_HOLD_FACTOR = 3  # Times --patience, if it fell silent, as each such loss takes that long.
_HOLD_SECONDS = 2.0  # If it was lost to an edit or a stop.
# Of --patience: how long an interface must be down to end its links. A shorter outage keeps them,
# and after a longer one they end before they count as silent, which would start a monitor.
_DOWN_FRACTION = 0.5
_ABSENT_CALLS_PER_SECOND = 50  # A round figure. Absent neighbours take turns, if there are more.


class Standing(NamedTuple):
    """What an agent tells every neighbour about itself, as in `Update`."""

    aside: Aside = ""
    inside: bool = False
    failing: bool = False


class Neighbourhood:
    def __init__(
        self,
        profile: Profile,
        incarnation: int,
        cables: Iterable[Cable],
        connections: Connections,
        emit: Emit,
    ) -> None:
        self.links: dict[str, Link] = {}
        self.cables, self.damping = Cables(cables), FlapDamping()
        self.numbers = itertools.count(1)  # For serials, versions and requests.
        self._profile, self._incarnation = profile, incarnation
        self._connections, self._emit = connections, emit
        self._standing = Standing()
        self._stages = len(catalogue.stages(profile.settings))

    @property
    def heartbeat_seconds(self) -> float:
        """The shortest interval that this agent or any neighbour asks for."""
        asked = [link.last.heartbeat_seconds for link in self.links.values() if link.last]
        return max(SHORTEST_HEARTBEAT_SECONDS, min([self._profile.heartbeat_seconds, *asked]))

    def is_flapping(self, link: Link) -> bool:
        return (link.last is not None and link.last.flapping) or link.name in self.damping.held

    def stand(self, standing: Standing) -> None:
        """The agent is unsettled until its neighbours have heard what they must act on."""
        if (standing.aside, standing.failing) != (self._standing.aside, self._standing.failing):
            for link in self.links.values():
                link.edge.sent.renew()
        self._standing = standing

    def set_listed(self, peers: Mapping[str, Address], now: float) -> None:
        for name, link in self.links.items():
            if link.listed is not None and name not in peers:
                link.listed = None
                link.edge.sent.renew()  # Unsettled, until it is known whether the link survives.
        for name, address in peers.items():
            self._link(name, now).listed = address

    def discover(self, cable: Cable, address: Address, now: float) -> bool:
        """Returns whether that is news. Of two cables to one neighbour, the first found is kept
        while it works."""
        link, is_new_cable = self._link(cable.neighbour, now), self.cables.add(cable)
        is_new = link.discovered != address
        if is_new and now < link.discovered_at + _OTHER_ADDRESS_HEARTBEATS * self.heartbeat_seconds:
            return is_new_cable
        link.discovered, link.discovered_at = address, now
        return is_new or is_new_cable

    def forget(self, name: str) -> str:
        """End a discovered link at an operator's word. Returns why not, or ''."""
        link = self.links.get(name)
        if link is None:
            return f"there is no link to {quoted(name)}"
        if link.listed is not None:
            return f"{quoted(name)} is in the peers file: take it out there"
        if link.state == UP or link.discovered is not None:
            return f"{quoted(name)} is still there, and would be linked again: stop it first"
        self.cables.forget(name)
        self._emit(Event(Notice.LINK_LOST, name, "is forgotten"))
        return ""

    def on_update(self, update: Update, route: bytes, now: float) -> bool:
        """Returns whether it held any news."""
        if reason := self._reason_to_reject(update):
            self._reject(update, route, reason)
            return False
        if update.name not in self.links and (update.leaving or not update.claims):
            return False
        link, patience = self._link(update.name, now), self._profile.patience_seconds
        if update.incarnation == link.departed and now < link.heard_at + patience:
            return False
        if link.last is not None and update.incarnation != link.last.incarnation:
            if update.leaving or not self._replaces(link, update, route, now):
                return link.urgent
            link.forget()
        if link.last is not None and update.serial <= link.last.serial:
            return False
        if update.leaving:
            link.departed, link.heard_at = update.incarnation, now
            link.forget()
            link.discovered = None
            self._lose(link, "has stopped", _HOLD_SECONDS, now)
            return True
        news = link.hear(update, route, self._incarnation, now)
        if update.hears == self._incarnation and link.state != UP and link.claimed:
            link.state, news = UP, True
            self._tell(Event(Notice.LINKED, link.name))
        return news

    def on_rejection(self, rejection: Rejection) -> None:
        if link := self.links.get(rejection.to):
            self._emit(Event(Trouble.REJECTED, link.name, rejection.reason))
            if link.state == OPENING:
                link.state = SILENT

    def review(self, now: float) -> bool:
        """Give up on silent links, and drop those that neither end claims. Returns whether any
        link has changed."""
        patience, before = self._profile.patience_seconds, self._outline()
        self.damping.expire(now)
        for name, interface, _ in self.cables.drop_if_down_since(now - _DOWN_FRACTION * patience):
            self._tell(Event(Notice.LINK_LOST, name, f"is forgotten on {interface}, which is down"))
        cabled = {self._link(cable.neighbour, now) for cable in self.cables.all}
        for link in list(self.links.values()):
            if link.cabled != (link in cabled):
                link.cabled = link in cabled
                link.edge.sent.renew()
            if link.state != SILENT and now >= link.answered_at + patience:
                hold_seconds = _SILENT_HOLD_FACTOR * patience
                self._lose(link, f"is silent for {patience:g} s", hold_seconds, now)
            if link.last is not None and now >= link.heard_at + patience:
                link.forget()
            if now >= link.discovered_at + patience:
                link.discovered = None
            if link.claimed:
                continue
            if link.state == UP:
                self._lose(link, "is no longer a neighbour", _HOLD_SECONDS, now)
            self._send(link)
            link.hang_up(self._connections)
            del self.links[link.name]
        return self._outline() != before

    def send_updates(self, heartbeat: bool, now: float) -> None:
        """To each neighbour for which there is news; or, on a heartbeat, to all in their turn."""
        called: set[Link] = set()
        if heartbeat:
            called = {link for link in self.links.values() if link.last}
            absent = (link for link in self.links.values() if link not in called)
            turns = math.ceil(_ABSENT_CALLS_PER_SECOND * self.heartbeat_seconds)
            called.update(heapq.nsmallest(turns, absent, key=lambda link: link.sent_at))
        for link in self.links.values():
            dialled = link.dial(self._connections, link in called, now)
            is_owed = dialled or link in called or link.owes_update or link.urgent
            if is_owed or self._summary(link) != link.last_summary:
                link.sent_at = now
                self._send(link)

    def leave(self) -> None:
        for link in self.links.values():
            self._send(link, leaving=True)

    def _outline(self) -> object:
        links = [(link.state, link.last, link.cabled) for link in self.links.values()]
        return links, self.cables.all, len(self.damping.held)

    def _link(self, name: str, now: float) -> Link:
        if name not in self.links:
            self.links[name] = Link(name, self._stages, self.numbers, now)
        return self.links[name]

    def _reason_to_reject(self, update: Update) -> str:
        own = self._profile
        if update.to != own.name:
            return f"the agent at that address is {quoted(own.name)}, not {quoted(update.to)}"
        if update.name == own.name:
            return f"two agents are named {quoted(own.name)}"
        if not update.name.isprintable():
            return "that is no agent's name"
        if update.seed == own.seed and update.refine == own.refine:
            return ""
        flag, theirs, ours = "--refine", update.refine, own.refine
        if update.seed != own.seed:
            flag, theirs, ours = "--seed", str(update.seed), str(own.seed)
        return (
            f"{quoted(update.name)} has {flag} {theirs} and {quoted(own.name)} has {flag} {ours}, "
            "but neighbours must agree"
        )

    def _reject(self, update: Update, route: bytes, reason: str) -> None:
        self._emit(Event(Trouble.REFUSED, update.name, reason))
        self._connections.send(route, encode(Rejection(update.to, reason)))

    def _replaces(self, link: Link, update: Update, route: bytes, now: float) -> bool:
        """Whether a new process with a neighbour's name takes the link over. The old process is
        sent an urgent update, and keeps the link if it echoes that in time."""
        namesake = link.namesake
        if namesake is not None and link.echo <= namesake.serial:
            return now >= namesake.since + _TAKEOVER_HEARTBEATS * self.heartbeat_seconds
        if namesake is not None and namesake.incarnation == update.incarnation:
            reason = f"two agents are named {quoted(link.name)}, and the first keeps the link"
            self._reject(update, route, reason)
        link.namesake, link.urgent = Namesake(update.incarnation, now, next(self.numbers)), True
        return False

    def _lose(self, link: Link, why: str, hold_seconds: float, now: float) -> None:
        if link.state == UP and self.damping.count_loss(link.name, hold_seconds, now):
            self._emit(Event(Trouble.FLAPPING, link.name, f"{hold_seconds:g} s"))
        elif link.state != SILENT:
            covered = link.claimed_here and self._standing.aside != "forbidden"
            self._tell(Event(Notice.LINK_COVERED if covered else Notice.LINK_LOST, link.name, why))
        link.state = SILENT

    def _tell(self, event: Event) -> None:
        if event.neighbour not in self.damping.held:
            self._emit(event)

    def _summary(self, link: Link) -> object:
        """An absent neighbour has no use for news, but for that of its being given up."""
        if link.last is None:
            return None
        (sent, received), permission = link.edge, link.permission
        claims = link.claimed_here, link.name in self.damping.held, link.incarnation
        versions = sent.version, received.version
        return claims, versions, permission.request, permission.granted, self._standing

    def _send(self, link: Link, leaving: bool = False) -> None:
        own, (sent, received), last = self._profile, link.edge, link.last
        update = Update(
            name=own.name,
            incarnation=self._incarnation,
            serial=next(self.numbers),
            to=link.name,
            seed=own.seed,
            refine=own.refine,
            heartbeat_seconds=own.heartbeat_seconds,
            claims=link.claimed_here,
            flapping=link.name in self.damping.held,
            urgent=link.urgent,
            leaving=leaving,
            request=link.permission.request,
            base=link.have,
            version=sent.version,
            edits=sent.edits_since(link.have),
            hears=link.incarnation,
            echo=last.serial if last else 0,
            have=received.version,
            grant=link.permission.granted,
            **self._standing._asdict(),
        )
        link.last_summary, link.owes_update, link.urgent = self._summary(link), False, False
        link.send(self._connections, encode(update, reads_long_form(link.incarnation)))
