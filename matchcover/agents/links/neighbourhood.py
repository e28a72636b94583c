"""Keeps an agent's links: makes and drops them, and carries their updates both ways."""

import itertools
from collections.abc import Mapping

from matchcover.agents.links.damping import FlapDamping
from matchcover.agents.links.link import OPENING, SILENT, UP, Link, Namesake
from matchcover.agents.log import AgentLog
from matchcover.agents.messages import Rejection, Update, encode, reads_long_form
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


class Neighbourhood:
    def __init__(
        self, profile: Profile, incarnation: int, connections: Connections, log: AgentLog
    ) -> None:
        self.links: dict[str, Link] = {}
        self.damping = FlapDamping()
        self.numbers = itertools.count(1)  # For serials, versions and requests.
        self._profile, self._incarnation = profile, incarnation
        self._connections, self._log = connections, log
        self._stages = len(catalogue.stages(profile.settings))

    @property
    def heartbeat_seconds(self) -> float:
        """The shortest interval that this agent or any neighbour asks for."""
        asked = [link.last.heartbeat_seconds for link in self.links.values() if link.last]
        return max(SHORTEST_HEARTBEAT_SECONDS, min([self._profile.heartbeat_seconds, *asked]))

    def set_listed(self, peers: Mapping[str, Address], now: float) -> None:
        for name, link in self.links.items():
            if link.listed is not None and name not in peers:
                link.listed = None
                link.edge.sent.renew()  # Unsettled, until it is known whether the link survives.
        for name, address in peers.items():
            self._link(name, now).listed = address

    def discover(self, name: str, address: Address, now: float) -> bool:
        """Returns whether that is news. Of two cables to one neighbour, the first found is kept
        while it works."""
        link = self._link(name, now)
        is_new = link.discovered != address
        if is_new and now < link.discovered_at + _OTHER_ADDRESS_HEARTBEATS * self.heartbeat_seconds:
            return False
        link.discovered, link.discovered_at = address, now
        return is_new

    def on_update(self, update: Update, route: bytes, now: float) -> bool:
        """Returns whether it held any news."""
        if reason := self._reason_to_reject(update):
            self._reject(update, route, reason, now)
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
            self._lose(link, "has stopped", _HOLD_SECONDS, now)
            return True
        news = link.hear(update, route, self._incarnation, now)
        if update.hears == self._incarnation and link.state != UP and link.claimed:
            link.state, news = UP, True
            self._log_change(link, "is linked")
        return news

    def on_rejection(self, rejection: Rejection, now: float) -> None:
        if link := self.links.get(rejection.to):
            self._log.warn_once(f"no link to {quoted(link.name)}: {rejection.reason}", now)
            if link.state == OPENING:
                link.state = SILENT

    def review(self, now: float) -> None:
        """Give up on silent links, drop the links that neither end claims, and dial the rest."""
        patience = self._profile.patience_seconds
        self.damping.expire(now)
        for link in list(self.links.values()):
            if link.state != SILENT and now >= link.answered_at + patience:
                hold_seconds = _SILENT_HOLD_FACTOR * patience
                self._lose(link, f"is silent for {patience:g} s", hold_seconds, now)
            if link.last is not None and now >= link.heard_at + patience:
                link.forget()
            if now >= link.discovered_at + patience:
                link.discovered = None
            if link.claimed:
                link.dial(self._connections, now)
                continue
            if link.state == UP:
                self._lose(link, "is no longer a neighbour", _HOLD_SECONDS, now)
            self._send(link)
            link.hang_up(self._connections)
            del self.links[link.name]

    def send_updates(self, heartbeat: bool) -> None:
        """To each neighbour for which there is news; or, on a heartbeat, to all."""
        for link in self.links.values():
            if (
                heartbeat
                or link.owes_update
                or link.urgent
                or self._summary(link) != link.last_summary
            ):
                self._send(link)

    def leave(self) -> None:
        for link in self.links.values():
            self._send(link, leaving=True)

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
        if update.seed == own.seed and update.refine == own.refine:
            return ""
        flag, theirs, ours = "--refine", update.refine, own.refine
        if update.seed != own.seed:
            flag, theirs, ours = "--seed", str(update.seed), str(own.seed)
        return (
            f"{quoted(update.name)} has {flag} {theirs} and {quoted(own.name)} has {flag} {ours}, "
            "but neighbours must agree"
        )

    def _reject(self, update: Update, route: bytes, reason: str, now: float) -> None:
        self._log.warn_once(f"refused {quoted(update.name)}: {reason}", now)
        self._connections.send(route, encode(Rejection(update.to, reason)))

    def _replaces(self, link: Link, update: Update, route: bytes, now: float) -> bool:
        """Whether a new process with a neighbour's name takes the link over. The old process is
        sent an urgent update, and keeps the link if it echoes that in time."""
        namesake = link.namesake
        if namesake is not None and link.echo <= namesake.serial:
            return now >= namesake.since + _TAKEOVER_HEARTBEATS * self.heartbeat_seconds
        if namesake is not None and namesake.incarnation == update.incarnation:
            reason = f"two agents are named {quoted(link.name)}, and the first keeps the link"
            self._reject(update, route, reason, now)
        link.namesake, link.urgent = Namesake(update.incarnation, now, next(self.numbers)), True
        return False

    def _lose(self, link: Link, why: str, hold_seconds: float, now: float) -> None:
        if link.state == UP and self.damping.count_loss(link.name, hold_seconds, now):
            self._log.warn_once(
                f"the link to {quoted(link.name)} is flapping: this agent stays inside until it "
                f"has gone {hold_seconds:g} s without a loss",
                now,
            )
        elif link.state != SILENT:
            self._log_change(link, why + ", so the link is covered from here" * bool(link.listed))
        link.state = SILENT

    def _log_change(self, link: Link, what: str) -> None:
        if link.name not in self.damping.held:
            self._log.info(f"{quoted(link.name)} {what}")

    def _summary(self, link: Link) -> object:
        (sent, received), permission = link.edge, link.permission
        claims = link.claimed_here, link.name in self.damping.held, link.incarnation
        return claims, sent.version, received.version, permission.request, permission.granted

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
        )
        link.last_summary, link.owes_update, link.urgent = self._summary(link), False, False
        link.send(self._connections, encode(update, reads_long_form(link.incarnation)))
