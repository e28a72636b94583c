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

from matchcover.agents import aside, handover
from matchcover.agents.events import Emit, Event, Notice, Trouble
from matchcover.agents.links.cables import Cable
from matchcover.agents.links.link import OPENING, SILENT, UP, Link
from matchcover.agents.links.neighbourhood import Neighbourhood, Standing
from matchcover.agents.messages import (
    Answer,
    Aside,
    Neighbour,
    Order,
    Query,
    Rejection,
    Reply,
    Snapshot,
    Update,
    decode,
    encode,
)
from matchcover.agents.monitor import Call, Commands, Monitor
from matchcover.agents.profile import Profile
from matchcover.agents.relay import Relay
from matchcover.agents.vertex import Vertex
from matchcover.base.errors import PeerError
from matchcover.base.version import VERSION
from matchcover.nodes.links.delivery import Connections
from matchcover.nodes.messages import Address

# While a change spreads, decisions come and go, and the monitor shouldn't follow each. It is a
# round figure, far above a message's delay on a local network.
_DEBOUNCE_SECONDS = 0.1
# Time for those that list this agent to find that it has started: ZeroMQ's next attempt to
# connect, their next heartbeat, each up to a second away, and some to spare.
_WARM_UP_SECONDS = 2.5


class Memory(NamedTuple):
    """What outlasts a restart."""

    drained: bool
    cables: list[Cable]


class Environment(NamedTuple):
    """All that an agent acts on."""

    connections: Connections
    emit: Emit
    show: Callable[[Snapshot], None]  # Called before anyone else can act on what has changed.
    remember: Callable[[Memory], None]  # Likewise.
    call: Callable[[Call], None]  # Starts a command. `Agent.on_command` must follow.
    commands: Commands


class Agent:
    """`incarnation` tells this process from its namesakes."""

    def __init__(
        self,
        profile: Profile,
        incarnation: int,
        memory: Memory,
        environment: Environment,
        now: float,
    ) -> None:
        self._profile, self._incarnation, self._environment = profile, incarnation, environment
        self._emit, self._memory = environment.emit, memory
        self._neighbourhood = Neighbourhood(
            profile, incarnation, memory.cables, environment.connections, environment.emit
        )
        self._relay = Relay(self._neighbourhood.links, environment.connections)
        self._vertex = Vertex(profile.name, profile.settings)
        self._monitor = Monitor(environment.commands, environment.emit)
        self._wants_inside, self._lists_itself = True, False
        self._drained, self._stopping = memory.drained, False
        self._hopeless: set[str] = set()  # The bare links that it has warned of.
        self._heartbeat_at = self._steady_at = self._think_at = now
        self.warm_up(now)
        self.snapshot = self._take_snapshot([], settled=False)
        environment.show(self.snapshot)
        if self._drained:
            self._emit(Event(Notice.DRAINING))

    @property
    def due(self) -> float:
        """When `step` is to be called next, if nothing happens before."""
        return min(self._think_at, self._heartbeat_at)

    @property
    def heartbeat_seconds(self) -> float:
        return self._neighbourhood.heartbeat_seconds

    def has_handed_over(self, now: float) -> bool:
        """After `stop`: whether every neighbour that can take a link over has done so."""
        return not handover.is_worth_waiting(self._links, now < self._warm_up_ends_at)

    def warm_up(self, now: float) -> None:
        """Give neighbours time to find this agent, counted from now: they couldn't before."""
        self._warm_up_ends_at = now + min(self._profile.patience_seconds, _WARM_UP_SECONDS)

    def on_profile(self, profile: Profile, now: float) -> None:
        """Only the weight, the role and the label may differ."""
        self._profile, self._think_at = profile, now

    def on_peers(self, peers: Mapping[str, Address], now: float) -> None:
        """Take the whole of the peers file. An agent that lists itself has a self-loop."""
        others = dict(peers)
        self._lists_itself = others.pop(self._profile.name, None) is not None
        self._neighbourhood.set_listed(others, now)
        self._think_at = now

    def on_announcement(self, cable: Cable, incarnation: int, address: Address, now: float) -> None:
        if cable.neighbour != self._profile.name:
            if self._neighbourhood.discover(cable, address, now):
                self._think_at = now
        elif incarnation != self._incarnation:
            self._emit(Event(Trouble.NAMESAKE, cable.neighbour, str(address)))

    def on_interface(self, interface: str, is_up: bool, now: float) -> None:
        self._neighbourhood.cables.set_interface(interface, is_up, now)

    def on_command(self, failure: str, now: float) -> None:
        """The command has ended. `failure` says how, unless it succeeded."""
        self._monitor.finish(failure, now)
        self._think_at = now

    def on_frame(self, route: bytes, frame: bytes, now: float) -> None:
        try:
            match message := decode(frame):
                case Update():
                    if self._neighbourhood.on_update(message, route, now):
                        self._think_at = now
                case Rejection():
                    self._neighbourhood.on_rejection(message)
                    self._think_at = now
                case Query():
                    self._relay.on_query(message, route, self.snapshot)
                case Reply():
                    self._relay.on_reply(message)
                case Order():
                    self._environment.connections.send(route, encode(self.obey(message, now)))
        except PeerError as error:
            self._emit(Event(Trouble.BAD_FRAME, detail=str(error)))

    def obey(self, order: Order, now: float) -> Answer:
        """What the answer says is on disk, and in the snapshot, by the time that it is given."""
        refusal, drained = "", self._drained
        if order.action == "forget":
            refusal = self._neighbourhood.forget(order.neighbour)
        elif order.action == "undo":
            drained = False
        elif not drained and self._aside != "forbidden":
            refusal, drained = self._obstacle_to_a_drain(), True
        if refusal:
            return Answer("refused", refusal)
        if drained != self._drained:
            self._drained = drained
            self._emit(Event(Notice.DRAINING if drained else Notice.UNDRAINED))
        self._think_at = now
        self.step(now)
        return self._progress_of_the_drain() if order.action == "drain" else Answer("done", "")

    def stop(self, now: float) -> None:
        """Ask the neighbours to take over. `leave` should wait for `has_handed_over`."""
        self._stopping, self._think_at = True, now
        self._emit(Event(Notice.STOPPING))

    def leave(self) -> None:
        """Say goodbye, so that the neighbours needn't wait for `--patience` to pass."""
        if reasons := handover.left_behind(self._links):
            self._emit(Event(Trouble.STOPPED_EARLY, detail=reasons))
        self._show(self._take_snapshot([], settled=False))
        self._neighbourhood.leave()

    def step(self, now: float) -> None:
        if now < self.due:
            return
        neighbourhood = self._neighbourhood
        if neighbourhood.review(now) or now >= self._think_at:  # Otherwise it is only a heartbeat.
            if (memory := Memory(self._drained, neighbourhood.cables.all)) != self._memory:
                self._memory = memory
                self._environment.remember(memory)
            links = self._links
            self._compute(links, now)
            self._move(links, now)
            timers = self._steady_at, self._warm_up_ends_at, self._monitor.due, math.inf
            self._think_at = min(at for at in timers if at > now)
        heartbeat = now >= self._heartbeat_at
        neighbourhood.send_updates(heartbeat, now)
        self._heartbeat_at = min(
            math.inf if heartbeat else self._heartbeat_at, now + neighbourhood.heartbeat_seconds
        )

    @property
    def _links(self) -> list[Link]:
        return [link for link in self._neighbourhood.links.values() if link.exists]

    @property
    def _aside(self) -> Aside:
        if self._profile.role == "forbidden":
            return "forbidden"
        return "stopping" if self._stopping else "drained" if self._drained else ""

    @property
    def _is_required(self) -> bool:
        return self._lists_itself or self._profile.role == "required"

    def _compute(self, links: list[Link], now: float) -> None:
        """Run the rules. A self-loop covers the links that are left to this end."""
        own, neighbourhood = self._aside, self._neighbourhood
        edges = {
            link.name: link.edge
            for link in links
            if link.state != SILENT
            and not neighbourhood.is_flapping(link)
            and aside.is_left_to_the_rules(link, own)
        }
        looped = own not in aside.FIRM and (
            self._is_required
            or bool(neighbourhood.damping.held)
            or any(aside.is_left_to_this_end(link, own) for link in links)
        )
        if self._vertex.update(edges, looped, aside.WEIGHT if own else self._profile.weight):
            self._steady_at = now + _DEBOUNCE_SECONDS
        elif self._vertex.decision is not None and now >= self._steady_at:
            self._wants_inside = self._vertex.decision.inside
        if own in aside.FIRM or looped:  # No message can change these.
            self._wants_inside = looped

    def _move(self, links: list[Link], now: float) -> None:
        """Ask for, grant or revoke permission, show the outcome, and start any command due."""
        monitor, neighbourhood = self._monitor, self._neighbourhood
        if not self._wants_inside:
            for link in links:
                link.permission.ask(neighbourhood.numbers)
        expects_links = now < self._warm_up_ends_at or any(
            link.state == OPENING for link in neighbourhood.links.values()
        )
        alone = sorted(link.name for link in links if not link.is_wanted_there)
        call = monitor.begin(self._target(links, expects_links, now), alone, now)
        self._warn_of_bare_links(links)
        for link in neighbourhood.links.values():
            if monitor.failing or self._aside == "forbidden":
                link.permission.revoke()
            elif monitor.inside and self._wants_inside:
                link.permission.grant()
            # A new link may join two outside agents. Neither end lists it until it is covered,
            # or is known to stay bare.
            covered = monitor.inside or link.permission.held or link.name in self._hopeless
            link.known = link.exists and (link.known or covered)
        neighbourhood.stand(Standing(self._aside, bool(monitor.inside), monitor.failing))
        is_told = self._aside == "forbidden" or monitor.was_told(alone)
        settled = not expects_links and is_told and self._is_settled(links, now)
        self._show(self._take_snapshot(links, settled))
        if call is not None:
            self._environment.call(call)

    def _target(self, links: list[Link], expects_links: bool, now: float) -> bool | None:
        """Whether the monitor should be inside, or None if it is to be left as it is."""
        own, monitor = self._aside, self._monitor
        if monitor.last_move == Call("outside", []):  # A neighbour may restart its own monitor.
            needed = [link for link in links if not link.permission.held]
        else:
            needed = [link for link in links if not link.is_taken_over]
        if own == "forbidden":
            # A monitor that still works is kept on for all but a forbidden neighbour.
            must_wait = any(
                link.aside != own if monitor.inside else not aside.obstacle(link, own)
                for link in needed
            )
            return None if must_wait or expects_links or self._stopping else False
        if own == "drained" and now < self._warm_up_ends_at and monitor.last_move is None:
            return None  # A restart is no reason to start a drained agent's monitor.
        if self._wants_inside or needed or (expects_links and monitor.inside is not False):
            return True
        return None if self._stopping else False

    def _is_settled(self, links: list[Link], now: float) -> bool:
        """If this is true of all agents at once, nothing is on its way that could move any."""
        decision, neighbourhood = self._vertex.decision, self._neighbourhood
        stands_in = any(link.failing for link in links)
        if self._aside == "forbidden":
            is_needed = stands_in or any(link.state == SILENT for link in links)
            stands_in = is_needed and bool(self._monitor.inside)
        return (
            decision is not None
            and now >= self._steady_at
            and (decision.inside or stands_in) == self._monitor.inside
            and not (self._stopping or self._monitor.failing or neighbourhood.damping.held)
            and all(
                link.have == link.edge.sent.version and not neighbourhood.is_flapping(link)
                for link in links
                if link.state == UP
            )
        )

    def _obstacle_to_a_drain(self) -> str:
        if self._is_required:
            return "it is required to be inside, by its role or by listing itself"
        flapping = [link.name for link in self._links if self._neighbourhood.is_flapping(link)]
        return handover.obstacles_to_a_drain(self._links, flapping)

    def _progress_of_the_drain(self) -> Answer:
        monitor = self._monitor
        if reasons := handover.not_taken_over(self._links):
            return Answer("waiting", handover.obstacles_to_a_drain(self._links, []) or reasons)
        if monitor.inside is False:
            return Answer("done", handover.not_kept(self._links))
        if monitor.failed == "outside":
            return Answer("done", monitor.error)
        return Answer("waiting", self._obstacle_to_a_drain() or "its monitor has not stopped")

    def _warn_of_bare_links(self, links: list[Link]) -> None:
        """Of those that neither end can mend."""
        reasons = {}
        if not self._monitor.inside and (self._aside == "forbidden" or self._monitor.failing):
            bare = [
                link for link in links if not link.is_watched_there or link.aside == "forbidden"
            ]
            reasons = {link.name: why for link in bare if (why := aside.obstacle(link, "stopping"))}
        for name in reasons.keys() - self._hopeless:
            self._emit(Event(Trouble.BARE_LINK, name, reasons[name]))
        self._hopeless = set(reasons)

    def _show(self, snapshot: Snapshot) -> None:
        if snapshot != self.snapshot:
            self.snapshot = snapshot
            self._environment.show(snapshot)

    def _take_snapshot(self, links: list[Link], settled: bool) -> Snapshot:
        own, monitor, decision = self._profile, self._monitor, self._vertex.decision
        duals, stages = (decision.duals, decision.stages) if decision else ({}, [])
        neighbours = [
            Neighbour(
                name=link.name,
                incarnation=link.incarnation if link.state == UP else 0,
                dual=duals.get(link.name, 0),
                silent=link.state == SILENT,
                known=link.known,
                bare=not (monitor.inside or link.is_watched_there),
            )
            for link in links
        ]
        return Snapshot(
            name=own.name,
            incarnation=self._incarnation,
            weight=own.weight,
            seed=own.seed,
            refine=own.refine,
            inside=bool(monitor.inside),
            settled=settled,
            looped=self._vertex.looped,
            error=monitor.error,
            neighbours=sorted(neighbours),
            stages=[stage._replace(weight=min(stage.weight, own.weight)) for stage in stages],
            version=VERSION,
            role=own.role,
            aside=self._aside,
            failing=monitor.failing,
            label=own.label,
        )
