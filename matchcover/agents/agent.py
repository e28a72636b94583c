"""An agent with no I/O: tell it what has happened, and then call `step`.

Three things are kept apart. The *verdict* is what the rules make of the transcripts just now. The
*wish* is the last verdict that held still for a moment. The *monitor* is where the agent really is:
outside only while it wishes to be and holds a permit on every link.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from matchcover.agents.link import OPENING, SILENT, UP, Link
from matchcover.agents.messages import (
    Account,
    Neighbour,
    Query,
    Refusal,
    Reply,
    Update,
    decode,
    encode,
)
from matchcover.agents.monitor import Monitor
from matchcover.agents.neighbourhood import Neighbourhood
from matchcover.agents.notices import Notices
from matchcover.agents.profile import Profile
from matchcover.agents.vertex import Vertex
from matchcover.base.errors import PeerError
from matchcover.base.text import quoted
from matchcover.nodes.links.delivery import Connections
from matchcover.nodes.messages import Address

_CALM_SECONDS = 0.1  # While a change spreads, verdicts come and go. The monitor needn't follow.
_WARM_UP_SECONDS = 2.5  # Time for those that list this agent to find that it has started.


class State(NamedTuple):
    """The fields of the state file."""

    name: str
    inside: bool
    settled: bool
    neighbours: list[str]
    silent: list[str]
    error: str | None


class Surroundings(NamedTuple):
    connections: Connections
    notices: Notices
    show: Callable[[State], None]  # Called before anyone else can act on the new state.
    command: Callable[[bool], None] | None  # Starts the command. `Agent.on_command` must follow.


class Agent:
    """`life` is a random number, above 0, that tells this process from others of its name."""

    def __init__(self, profile: Profile, life: int, around: Surroundings, now: float) -> None:
        self.due = now  # When `step` is to be called next, if nothing happens before.
        self.state = State(profile.name, False, False, [], [], None)
        self._profile, self._life, self._around = profile, life, around
        self._neighbourhood = Neighbourhood(profile, life, around.connections, around.notices)
        self._links = self._neighbourhood.links
        self._vertex = Vertex(profile.name, profile.weight, profile.settings)
        self._monitor = Monitor()
        self._wishes_inside, self._lists_itself = True, False
        self._beat_at = self._calm_at = now
        self._warm_at = now + min(profile.patience_seconds, _WARM_UP_SECONDS)
        around.show(self.state)

    @property
    def beat_seconds(self) -> float:
        return self._neighbourhood.beat_seconds

    def on_peers(self, peers: Mapping[str, Address], now: float) -> None:
        """Take the whole of the peers file. An agent that lists itself has a self-loop."""
        others = dict(peers)
        self._lists_itself = others.pop(self._profile.name, None) is not None
        self._neighbourhood.set_listed(others, now)
        self.due = now

    def on_announcement(self, name: str, life: int, address: Address, now: float) -> None:
        if name != self._profile.name:
            if self._neighbourhood.discover(name, address, now):
                self.due = now
        elif life != self._life:
            text = f"two agents are named {quoted(name)}: the other is at {address}"
            self._around.notices.nag(text, now)

    def on_command(self, failure: str, now: float) -> None:
        """The command has ended. `failure` says how, unless it succeeded."""
        self._monitor.finish(failure, now)
        self.due = now
        if failure:
            self._around.notices.nag(f"{self._monitor.error}; it will be tried again", now)
        else:
            self._around.notices.tell("inside" if self._monitor.inside else "outside")

    def on_frame(self, route: bytes, frame: bytes, now: float) -> None:
        try:
            match message := decode(frame):
                case Update():
                    if self._neighbourhood.on_update(message, route, now):
                        self.due = now
                case Refusal():
                    self._neighbourhood.on_refusal(message, now)
                case Query():
                    self._on_query(message._replace(asker=message.asker or route))
                case Reply():
                    self._pass_back(message)
        except PeerError as error:
            self._around.notices.nag(f"dropped a frame from a peer: {error}", now)

    def step(self, now: float) -> None:
        if now < self.due:
            return
        neighbourhood = self._neighbourhood
        neighbourhood.review(now)
        links = [link for link in self._links.values() if link.exists]
        self._compute(links, now)
        self._move(links, now)
        beat = now >= self._beat_at
        neighbourhood.send_updates(beat)
        self._beat_at = min(math.inf if beat else self._beat_at, now + neighbourhood.beat_seconds)
        timers = self._beat_at, self._calm_at, self._warm_at, self._monitor.retry_at
        self.due = min(at for at in timers if at > now)

    def leave(self) -> None:
        """Say goodbye, so that the neighbours needn't wait out their patience."""
        self._show(self.state._replace(settled=False, neighbours=[], silent=[]))
        self._neighbourhood.leave()

    def _compute(self, links: list[Link], now: float) -> None:
        edges = {
            link.name: link.edge
            for link in links
            if link.state != SILENT and not self._is_flapping(link)
        }
        covering = self._neighbourhood.flaps.held or any(link.state == SILENT for link in links)
        if self._vertex.update(edges, self._lists_itself or bool(covering)):
            self._calm_at = now + _CALM_SECONDS
        elif self._vertex.verdict is not None and now >= self._calm_at:
            self._wishes_inside = self._vertex.verdict.inside

    def _move(self, links: list[Link], now: float) -> None:
        monitor, command = self._monitor, self._around.command
        if not self._wishes_inside:
            for link in links:
                link.permits.ask(self._neighbourhood.numbers)
        expectant = now < self._warm_at or any(
            link.state == OPENING for link in self._links.values()
        )
        inside = (
            self._wishes_inside
            or not all(link.permits.held for link in links)
            or (expectant and monitor.inside is not False)
        )
        starts = monitor.steer(inside, now)
        if starts and command is None:
            self.on_command("", now)
        for link in self._links.values():
            if monitor.inside and self._wishes_inside:
                link.permits.grant()
            # Two agents that are outside may be joined. Neither owns to the link while it is bare.
            link.known = link.exists and (link.known or bool(monitor.inside) or link.permits.held)
        self._show(
            State(
                self._profile.name,
                bool(monitor.inside),
                not expectant and self._is_settled(links, now),
                sorted(link.name for link in links if link.known),
                sorted(link.name for link in links if link.state == SILENT),
                monitor.error or None,
            )
        )
        if starts and command is not None:
            command(inside)

    def _is_settled(self, links: list[Link], now: float) -> bool:
        """If this is true of all agents at once, nothing is on its way that could move any."""
        verdict = self._vertex.verdict
        return (
            verdict is not None
            and now >= self._calm_at
            and verdict.inside == self._monitor.inside
            and not self._neighbourhood.flaps.held
            and all(
                link.have == link.edge.said.version and not self._is_flapping(link)
                for link in links
                if link.state == UP
            )
        )

    def _is_flapping(self, link: Link) -> bool:
        says_so = link.last is not None and link.last.flapping
        return says_so or link.name in self._neighbourhood.flaps.held

    def _show(self, state: State) -> None:
        if state != self.state:
            self.state = state
            self._around.show(state)

    def _on_query(self, query: Query) -> None:
        if query.at + 1 < len(query.path):
            self._pass_on(query._replace(at=query.at + 1))
        else:
            self._pass_back(Reply(query, self._account()))

    def _pass_back(self, reply: Reply) -> None:
        if reply.query.at > 0:
            self._pass_on(reply._replace(query=reply.query._replace(at=reply.query.at - 1)))
        else:
            self._around.connections.send(reply.query.asker, encode(reply))

    def _pass_on(self, message: Query | Reply) -> None:
        path, at, _ = message if isinstance(message, Query) else message.query
        if 0 <= at < len(path) and (link := self._links.get(path[at])):
            link.send(self._around.connections, encode(message))

    def _account(self) -> Account:
        own, state, verdict = self._profile, self.state, self._vertex.verdict
        duals, stages = (verdict.duals, verdict.stages) if verdict else ({}, [])
        neighbours = [
            Neighbour(name, link.last.life if link.last and link.state == UP else 0, dual)
            for name, link in self._links.items()
            for dual in [duals.get(name, 0)]
            if link.exists
        ]
        return Account(
            *(own.name, self._life, own.weight, own.seed, own.refine),
            *(state.inside, state.settled, self._vertex.looped),
            *(state.error or "", neighbours, stages),
        )
