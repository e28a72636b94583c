"""Keeps an agent's links: makes and drops them, and carries their updates both ways."""

import itertools
from collections.abc import Mapping

from matchcover.agents.flaps import Flaps
from matchcover.agents.link import OPENING, SILENT, UP, Link, Rival
from matchcover.agents.messages import Refusal, Update, encode
from matchcover.agents.notices import Notices
from matchcover.agents.profile import SHORTEST_BEAT_SECONDS, Profile
from matchcover.base.text import quoted
from matchcover.nodes import catalogue
from matchcover.nodes.links.delivery import Connections
from matchcover.nodes.messages import Address

_RIVAL_BEATS = 1.5  # How long a neighbour has to show that it still lives.
_HOLD_PATIENCES, _HOLD_SECONDS = 3, 2.0  # For a link that flaps by falling silent, or on purpose.


class Neighbourhood:
    def __init__(
        self, profile: Profile, life: int, connections: Connections, notices: Notices
    ) -> None:
        self.links: dict[str, Link] = {}
        self.flaps = Flaps()
        self.numbers = itertools.count(1)  # For serials, versions and tickets.
        self._profile, self._life = profile, life
        self._connections, self._notices = connections, notices
        self._stages = len(catalogue.stages(profile.settings))

    @property
    def beat_seconds(self) -> float:
        """Often enough for the least patient neighbour."""
        asked = [link.last.beat_seconds for link in self.links.values() if link.last]
        return max(SHORTEST_BEAT_SECONDS, min([self._profile.beat_seconds, *asked]))

    def set_listed(self, peers: Mapping[str, Address], now: float) -> None:
        for name, link in self.links.items():
            if link.listed is not None and name not in peers:
                link.listed = None
                link.edge.said.renew()  # Unsettled, until it is known whether the link survives.
        for name, address in peers.items():
            self._link(name, now).listed = address

    def discover(self, name: str, address: Address, now: float) -> bool:
        """Returns whether that is news. Of two cables to one neighbour, the first found is kept
        while it works."""
        link = self._link(name, now)
        is_new = link.discovered != address
        if is_new and now < link.discovered_at + 2.5 * self.beat_seconds:
            return False
        link.discovered, link.discovered_at = address, now
        return is_new

    def on_update(self, update: Update, route: bytes, now: float) -> bool:
        """Returns whether it held any news."""
        if reason := self._objection(update):
            self._refuse(update, route, reason, now)
            return False
        if update.name not in self.links and (update.leaving or not update.claims):
            return False
        link = self._link(update.name, now)
        if update.life == link.departed:
            return False
        if link.last is not None and update.life != link.last.life:
            if update.leaving or not self._replaces(link, update, route, now):
                return link.urgent
            link.forget()
        if link.last is not None and update.serial <= link.last.serial:
            return False
        if update.leaving:
            link.departed = update.life
            link.forget()
            self._lose(link, "has stopped", _HOLD_SECONDS, now)
            return True
        news = link.hear(update, route, self._life, now)
        if update.hears == self._life and link.state != UP and link.claimed:
            link.state, news = UP, True
            self._tell(link, "is linked")
        return news

    def on_refusal(self, refusal: Refusal, now: float) -> None:
        if link := self.links.get(refusal.to):
            self._notices.nag(f"no link to {quoted(link.name)}: {refusal.reason}", now)
            if link.state == OPENING:
                link.state = SILENT

    def review(self, now: float) -> None:
        """Give up on the silent, drop the links that neither end claims, and dial the rest."""
        patience = self._profile.patience_seconds
        self.flaps.expire(now)
        for link in list(self.links.values()):
            if link.state != SILENT and now >= link.answered_at + patience:
                self._lose(link, f"is silent for {patience:g} s", _HOLD_PATIENCES * patience, now)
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

    def send_updates(self, beat: bool) -> None:
        """To each neighbour for which there is news; or, on a beat, to all."""
        for link in self.links.values():
            if beat or link.owes_update or link.urgent or self._gist(link) != link.told:
                self._send(link)

    def leave(self) -> None:
        for link in self.links.values():
            self._send(link, leaving=True)

    def _link(self, name: str, now: float) -> Link:
        if name not in self.links:
            self.links[name] = Link(name, self._stages, self.numbers, now)
        return self.links[name]

    def _objection(self, update: Update) -> str:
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

    def _refuse(self, update: Update, route: bytes, reason: str, now: float) -> None:
        self._notices.nag(f"refused {quoted(update.name)}: {reason}", now)
        self._connections.send(route, encode(Refusal(update.to, reason)))

    def _replaces(self, link: Link, update: Update, route: bytes, now: float) -> bool:
        """Whether a new process under a neighbour's name takes the link over."""
        rival = link.rival
        if rival is not None and link.echo <= rival.serial:
            return now >= rival.since + _RIVAL_BEATS * self.beat_seconds
        if rival is not None and rival.life == update.life:
            reason = f"two agents are named {quoted(link.name)}, and the first keeps the link"
            self._refuse(update, route, reason, now)
        link.rival, link.urgent = Rival(update.life, now, next(self.numbers)), True
        return False

    def _lose(self, link: Link, why: str, hold_seconds: float, now: float) -> None:
        if link.state == UP and self.flaps.lose(link.name, hold_seconds, now):
            self._notices.nag(
                f"the link to {quoted(link.name)} is flapping: this agent stays inside until it "
                f"has gone {hold_seconds:g} s without a loss",
                now,
            )
        elif link.state != SILENT:
            self._tell(link, why + ", so the link is covered from here" * bool(link.listed))
        link.state = SILENT

    def _tell(self, link: Link, what: str) -> None:
        if link.name not in self.flaps.held:
            self._notices.tell(f"{quoted(link.name)} {what}")

    def _gist(self, link: Link) -> object:
        (said, heard), permits = link.edge, link.permits
        claims = link.claimed_here, link.name in self.flaps.held, link.last and link.last.life
        return claims, said.version, heard.version, permits.ticket, permits.granted

    def _send(self, link: Link, leaving: bool = False) -> None:
        own, (said, heard), last = self._profile, link.edge, link.last
        update = Update(
            name=own.name,
            life=self._life,
            serial=next(self.numbers),
            to=link.name,
            seed=own.seed,
            refine=own.refine,
            beat_seconds=own.beat_seconds,
            claims=link.claimed_here,
            flapping=link.name in self.flaps.held,
            urgent=link.urgent,
            leaving=leaving,
            ticket=link.permits.ticket,
            base=link.have,
            version=said.version,
            edits=said.edits_since(link.have),
            hears=last.life if last else 0,
            echo=last.serial if last else 0,
            have=heard.version,
            permit=link.permits.granted,
        )
        link.told, link.owes_update, link.urgent = self._gist(link), False, False
        link.send(self._connections, encode(update))
