"""Real agents on an imaginary network, in imaginary time, with every accident drawn from a seed.

After each event it checks that no link which both ends know of is bare. It judges that by its own
record of the monitors, not by what the agents believe.
"""

import heapq
import itertools
import math
import random
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

from matchcover.agents.agent import Agent, Environment, State
from matchcover.agents.log import AgentLog
from matchcover.agents.profile import Profile
from matchcover.base.errors import VerificationError
from matchcover.nodes.messages import Address

_DELAY_SECONDS = 0.001


class Machine:
    """A host with its agent's files and its monitor, which outlast the agent. It is that agent's
    `Connections` too: a route is the host at the far end."""

    def __init__(self, network: "SimulatedNetwork", host: str) -> None:
        self.host = host
        self.agent: Agent | None = None
        self.incarnation = 0
        self.peers: dict[str, Address] = {}
        self.monitoring = False
        self.broken = False  # Whether its commands fail.
        self.commands: list[bool] = []
        self.warnings: list[str] = []
        self.wake_at = math.inf
        self._network = network

    @property
    def state(self) -> State:
        assert self.agent is not None
        return self.agent.state

    def dial(self, address: Address) -> bytes:
        return address.host.encode()

    def hang_up(self, route: bytes) -> None:
        pass

    def send(self, route: bytes, frame: bytes) -> int:
        self._network.carry(self.host, route.decode(), frame)
        return len(frame)

    def write(self, text: str, is_warning: bool) -> None:
        if is_warning:
            self.warnings.append(text)


class SimulatedNetwork:
    """A machine's host is its agent's name, unless `start` is given another."""

    def __init__(self, seed: int) -> None:
        self.now = 0.0
        self.machines: dict[str, Machine] = {}
        self.cables: dict[str, list[str]] = {}  # By host: those that hear its announcements.
        self.blocked: set[tuple[str, str]] = set()  # From, to.
        self.loss = self.lateness = 0.0  # The chances that a frame is lost, or has a late copy.
        self.command_seconds = 0.01  # At most.
        self.counts = Counter[str]()
        self.tap: Callable[[str, str, bytes], None] | None = None
        self._dice = random.Random(seed)
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    @property
    def running(self) -> list[Machine]:
        return [machine for machine in self.machines.values() if machine.agent is not None]

    @property
    def settled(self) -> bool:
        return all(each.state.settled and each.wake_at > self.now for each in self.running)

    @property
    def cover(self) -> set[str]:
        return {machine.host for machine in self.running if machine.monitoring}

    def machine(self, host: str) -> Machine:
        if host not in self.machines:
            self.machines[host] = Machine(self, host)
        return self.machines[host]

    def start(self, profile: Profile, host: str | None = None) -> None:
        machine = self.machine(host or profile.name)
        machine.incarnation = incarnation = self._dice.getrandbits(62) + 1
        command = partial(self._command, machine)
        environment = Environment(machine, AgentLog(machine.write), lambda state: None, command)
        machine.agent, machine.wake_at = (
            Agent(profile, incarnation, environment, self.now),
            math.inf,
        )
        self._notify(machine, lambda agent: agent.on_peers(machine.peers, self.now))
        self._announce(machine, profile, incarnation)

    def stop(self, host: str, politely: bool = False, monitor_too: bool = False) -> None:
        machine = self.machines[host]
        if politely and machine.agent is not None:
            machine.agent.leave()
        machine.agent, machine.incarnation = None, 0
        machine.monitoring &= not monitor_too

    def set_peers(self, host: str, names: Iterable[str]) -> None:
        machine = self.machine(host)
        machine.peers = {name: Address(name, 1, b"") for name in names}
        self._notify(machine, lambda agent: agent.on_peers(machine.peers, self.now))

    def set_cable(self, one: str, other: str, plugged: bool) -> None:
        for here, there in ((one, other), (other, one)):
            rest = [host for host in self.cables.get(here, []) if host != there]
            self.cables[here] = rest + [there] * plugged

    def run(self, seconds: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Let time pass. Returns whether `until` came true, which stops it."""
        end = self.now + seconds
        while not until():
            if not self._events or self._events[0][0] > end:
                self.now = end
                return False
            self.now, _, event = heapq.heappop(self._events)
            self.counts["events"] += 1
            event()
        return True

    def carry(self, source: str, target: str, frame: bytes) -> None:
        if self.tap is not None:
            self.tap(source, target, frame)
        self._deliver(source, target, lambda to: to.on_frame(source.encode(), frame, self.now))

    def _deliver(self, source: str, target: str, news: Callable[[Agent], None]) -> None:
        if (source, target) in self.blocked or target not in self.machines:
            return
        arrive, dice = partial(self._notify, self.machines[target], news), self._dice
        if dice.random() < self.lateness:
            self.counts["late frames"] += 1
            self._after(dice.random(), arrive)
        if dice.random() < self.loss:
            self.counts["lost frames"] += 1
        else:
            self._after(_DELAY_SECONDS * (1 + dice.random()), arrive)

    def _after(self, seconds: float, event: Callable[[], None]) -> None:
        heapq.heappush(self._events, (self.now + seconds, next(self._order), event))

    def _notify(self, machine: Machine, news: Callable[[Agent], None]) -> None:
        if machine.agent is not None:
            news(machine.agent)
            self._arm(machine, machine.agent)

    def _arm(self, machine: Machine, agent: Agent) -> None:
        if agent.due < machine.wake_at:
            machine.wake_at = agent.due
            # A real agent is a little slow too, and takes all that has come meanwhile together.
            wait = agent.due - self.now + _DELAY_SECONDS * self._dice.random()
            self._after(wait, partial(self._wake, machine, agent, agent.due))

    def _wake(self, machine: Machine, agent: Agent, due: float) -> None:
        if machine.agent is agent and machine.wake_at == due:
            machine.wake_at = math.inf
            agent.step(self.now)
            self._arm(machine, agent)
            self._check(machine)

    def _announce(self, machine: Machine, profile: Profile, incarnation: int) -> None:
        if machine.incarnation != incarnation:
            return
        address = Address(machine.host, 1, b"")
        for host in self.cables.get(machine.host, []):
            self._deliver(
                machine.host,
                host,
                lambda to: to.on_announcement(profile.name, incarnation, address, self.now),
            )
        self._after(
            profile.heartbeat_seconds, partial(self._announce, machine, profile, incarnation)
        )

    def _command(self, machine: Machine, inside: bool) -> None:
        """At its worst: a monitor stops as soon as it is told to, and starts at the last moment."""
        incarnation = machine.incarnation
        machine.monitoring &= inside
        machine.commands.append(inside)

        def end() -> None:
            if machine.incarnation == incarnation:
                failure = "failed" if machine.broken else ""
                machine.monitoring = inside and not failure
                self.counts["failed commands"] += bool(failure)
                self._notify(machine, lambda agent: agent.on_command(failure, self.now))
                self._check(machine)

        self._after(self.command_seconds * self._dice.random(), end)

    def _check(self, machine: Machine) -> None:
        """Only a step or a command changes a state or a monitor, and only the machine's own."""
        if machine.monitoring:
            return
        if machine.state.inside:
            raise VerificationError(f"{machine.host} says that it is inside, with no monitor")
        for name in machine.state.neighbours:
            other = self.machines.get(name)
            is_outside = other and other.agent and not other.monitoring
            if other and is_outside and machine.host in other.state.neighbours:
                raise VerificationError(f"the link {machine.host} - {name} is bare")
