"""An agent with no I/O: tell it what has happened, and then call `step`.

Whether the agent is inside goes through three steps:

1. The *decision* is what the rules make of the neighbours' messages just now.
2. The agent *wants* the last decision that stayed the same for a moment.
3. The *monitor* is what really runs. It goes outside only while the agent wants to, and every
   neighbour has given permission.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from matchcover.agents.links.link import OPENING, SILENT, UP, Link
from matchcover.agents.links.neighbourhood import Neighbourhood
from matchcover.agents.log import AgentLog
from matchcover.agents.messages import (
    Neighbour,
    Query,
    Rejection,
    Reply,
    Snapshot,
    Update,
    decode,
    encode,
)
from matchcover.agents.monitor import Monitor
from matchcover.agents.profile import Profile
from matchcover.agents.vertex import Vertex
from matchcover.base.errors import PeerError
from matchcover.base.text import quoted
from matchcover.nodes.links.delivery import Connections
from matchcover.nodes.messages import Address

# While a change spreads, decisions come and go, and the monitor shouldn't follow each. It is a
# round figure, far above a message's delay on a local network.
_DEBOUNCE_SECONDS = 0.1
# Time for those that list this agent to find that it has started: ZeroMQ's next attempt to
# connect, their next heartbeat, each up to a second away, and some to spare.
_WARM_UP_SECONDS = 2.5


class State(NamedTuple):
    """The fields of the state file."""

    name: str
    inside: bool
    settled: bool
    neighbours: list[str]
    silent: list[str]
    error: str | None


class Environment(NamedTuple):
    """All that an agent acts on."""

    connections: Connections
    log: AgentLog
    show: Callable[[State], None]  # Called before anyone else can act on the new state.
    command: Callable[[bool], None] | None  # Starts the command. `Agent.on_command` must follow.


class Agent:
    """`incarnation` is a random number above 0, which tells this process from its namesakes."""

    def __init__(
        self, profile: Profile, incarnation: int, environment: Environment, now: float
    ) -> None:
        self.due = now  # When `step` is to be called next, if nothing happens before.
        self.state = State(profile.name, False, False, [], [], None)
        self._profile, self._incarnation, self._environment = profile, incarnation, environment
        self._neighbourhood = Neighbourhood(
            profile, incarnation, environment.connections, environment.log
        )
        self._links = self._neighbourhood.links
        self._vertex = Vertex(profile.name, profile.weight, profile.settings)
        self._monitor = Monitor()
        self._wants_inside, self._lists_itself = True, False
        self._heartbeat_at = self._steady_at = now
        self._warm_up_ends_at = now + min(profile.patience_seconds, _WARM_UP_SECONDS)
        environment.show(self.state)

    @property
    def heartbeat_seconds(self) -> float:
        return self._neighbourhood.heartbeat_seconds

    def on_peers(self, peers: Mapping[str, Address], now: float) -> None:
        """Take the whole of the peers file. An agent that lists itself has a self-loop."""
        others = dict(peers)
        self._lists_itself = others.pop(self._profile.name, None) is not None
        self._neighbourhood.set_listed(others, now)
        self.due = now

    def on_announcement(self, name: str, incarnation: int, address: Address, now: float) -> None:
        if name != self._profile.name:
            if self._neighbourhood.discover(name, address, now):
                self.due = now
        elif incarnation != self._incarnation:
            text = f"two agents are named {quoted(name)}: the other is at {address}"
            self._environment.log.warn_once(text, now)

    def on_command(self, failure: str, now: float) -> None:
        """The command has ended. `failure` says how, unless it succeeded."""
        self._monitor.finish(failure, now)
        self.due = now
        if failure:
            self._environment.log.warn_once(f"{self._monitor.error}; it will be tried again", now)
        else:
            self._environment.log.info("inside" if self._monitor.inside else "outside")

    def on_frame(self, route: bytes, frame: bytes, now: float) -> None:
        try:
            match message := decode(frame):
                case Update():
                    if self._neighbourhood.on_update(message, route, now):
                        self.due = now
                case Rejection():
                    self._neighbourhood.on_rejection(message, now)
                case Query():
                    self._on_query(message._replace(asker=message.asker or route))
                case Reply():
                    self._pass_back(message)
        except PeerError as error:
            self._environment.log.warn_once(f"dropped a frame from a peer: {error}", now)

    def step(self, now: float) -> None:
        if now < self.due:
            return
        neighbourhood = self._neighbourhood
        neighbourhood.review(now)
        links = [link for link in self._links.values() if link.exists]
        self._compute(links, now)
        self._move(links, now)
        heartbeat = now >= self._heartbeat_at
        neighbourhood.send_updates(heartbeat)
        self._heartbeat_at = min(
            math.inf if heartbeat else self._heartbeat_at, now + neighbourhood.heartbeat_seconds
        )
        timers = self._heartbeat_at, self._steady_at, self._warm_up_ends_at, self._monitor.retry_at
        self.due = min(at for at in timers if at > now)

    def leave(self) -> None:
        """Say goodbye, so that the neighbours needn't wait for `--patience` to pass."""
        self._show(self.state._replace(settled=False, neighbours=[], silent=[]))
        self._neighbourhood.leave()

    def _compute(self, links: list[Link], now: float) -> None:
        """Run the rules. Silent and flapping links are left out, and covered by a self-loop."""
        edges = {
            link.name: link.edge
            for link in links
            if link.state != SILENT and not self._is_flapping(link)
        }
        covering = self._neighbourhood.damping.held or any(link.state == SILENT for link in links)
        if self._vertex.update(edges, self._lists_itself or bool(covering)):
            self._steady_at = now + _DEBOUNCE_SECONDS
        elif self._vertex.decision is not None and now >= self._steady_at:
            self._wants_inside = self._vertex.decision.inside

    def _move(self, links: list[Link], now: float) -> None:
        """Ask for or grant permission, publish the state, and start the command if it is due."""
        monitor, command = self._monitor, self._environment.command
        if not self._wants_inside:
            for link in links:
                link.permission.ask(self._neighbourhood.numbers)
        expects_links = now < self._warm_up_ends_at or any(
            link.state == OPENING for link in self._links.values()
        )
        inside = (
            self._wants_inside
            or not all(link.permission.held for link in links)
            or (expects_links and monitor.inside is not False)
        )
        starts = monitor.begin(inside, now)
        if starts and command is None:
            self.on_command("", now)
        for link in self._links.values():
            if monitor.inside and self._wants_inside:
                link.permission.grant()
            # A new link may join two outside agents. Neither end lists it until it is covered.
            link.known = link.exists and (
                link.known or bool(monitor.inside) or link.permission.held
            )
        self._show(
            State(
                self._profile.name,
                bool(monitor.inside),
                not expects_links and self._is_settled(links, now),
                sorted(link.name for link in links if link.known),
                sorted(link.name for link in links if link.state == SILENT),
                monitor.error or None,
            )
        )
        if starts and command is not None:
            command(inside)

    def _is_settled(self, links: list[Link], now: float) -> bool:
        """If this is true of all agents at once, nothing is on its way that could move any."""
        decision = self._vertex.decision
        return (
            decision is not None
            and now >= self._steady_at
            and decision.inside == self._monitor.inside
            and not self._neighbourhood.damping.held
            and all(
                link.have == link.edge.sent.version and not self._is_flapping(link)
                for link in links
                if link.state == UP
            )
        )

    def _is_flapping(self, link: Link) -> bool:
        says_so = link.last is not None and link.last.flapping
        return says_so or link.name in self._neighbourhood.damping.held

    def _show(self, state: State) -> None:
        if state != self.state:
            self.state = state
            self._environment.show(state)

    def _on_query(self, query: Query) -> None:
        if query.at + 1 < len(query.path):
            self._pass_on(query._replace(at=query.at + 1))
        else:
            self._pass_back(Reply(query, self._snapshot()))

    def _pass_back(self, reply: Reply) -> None:
        if reply.query.at > 0:
            self._pass_on(reply._replace(query=reply.query._replace(at=reply.query.at - 1)))
        else:
            self._environment.connections.send(reply.query.asker, encode(reply, reply.query.long))

    def _pass_on(self, message: Query | Reply) -> None:
        path, at, *_ = message if isinstance(message, Query) else message.query
        if 0 <= at < len(path) and (link := self._links.get(path[at])):
            link.send(self._environment.connections, encode(message, long=False))

    def _snapshot(self) -> Snapshot:
        own, state, decision = self._profile, self.state, self._vertex.decision
        duals, stages = (decision.duals, decision.stages) if decision else ({}, [])
        neighbours = [
            Neighbour(name, link.incarnation if link.state == UP else 0, duals.get(name, 0))
            for name, link in self._links.items()
            if link.exists
        ]
        return Snapshot(
            name=own.name,
            incarnation=self._incarnation,
            weight=own.weight,
            seed=own.seed,
            refine=own.refine,
            inside=state.inside,
            settled=state.settled,
            looped=self._vertex.looped,
            error=state.error or "",
            neighbours=neighbours,
            stages=stages,
        )
