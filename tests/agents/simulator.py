"""Real agents on an imaginary network, in imaginary time, with every accident drawn from a seed.

After each event it checks that no link which both ends know of is bare. It judges that by its own
record of the monitors, not by what the agents believe. Two kinds of link are excused: those of
a monitor that has died, and those that an agent has warned of. `check_cables` excuses neither.
"""

import heapq
import itertools
import math
import random
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

from matchcover.agents.agent import Agent, Environment, Memory
from matchcover.agents.events import Event, Trouble
from matchcover.agents.links.cables import Cable
from matchcover.agents.messages import Answer, Order
from matchcover.agents.monitor import Call, Commands
from matchcover.agents.profile import Profile
from matchcover.agents.showing.log import Log
from matchcover.agents.showing.state_file import State
from matchcover.base.errors import VerificationError
from matchcover.nodes.messages import Address

_DELAY_SECONDS = 0.001
_FIRST_INCARNATION = 1 << 57


class Machine:
    """A host with its agent's files and its monitor, which outlast the agent. It is that agent's
    `Connections` too: a route is the host at the far end."""

    def __init__(self, network: "SimulatedNetwork", host: str) -> None:
        self.host = host
        self.agent: Agent | None = None
        self.incarnation = 0
        self.peers: dict[str, Address] = {}
        self.profile = Profile(host, 1)
        self.memory = Memory(False, [])
        self.monitoring = False
        self.broken = False  # Whether its commands fail.
        self.monitor_died = False
        self.warned_of: set[str] = set()  # The neighbours whose links it has called bare.
        self.commands: list[bool] = []
        self.links: list[str] = []  # As last told to its command.
        self.warnings: list[str] = []
        self.wake_at = self.stop_at = math.inf
        self.log = Log(host, True, self.warnings.append)
        self._network = network

    @property
    def state(self) -> State:
        assert self.agent is not None
        return State.of(self.agent.snapshot)

    def dial(self, address: Address) -> bytes:
        return address.host.encode()

    def hang_up(self, route: bytes) -> None:
        pass

    def send(self, route: bytes, frame: bytes) -> int:
        self._network.carry(self.host, route.decode(), frame)
        return len(frame)

    def emit(self, event: Event) -> None:
        if event.kind == Trouble.BARE_LINK:
            self.warned_of.add(event.neighbour)
        self.log.add(event, self._network.now)

    def remember(self, memory: Memory) -> None:
        self.memory = memory


class SimulatedNetwork:
    """A machine's host is its agent's name, unless `start` is given another."""

    def __init__(self, seed: int) -> None:
        self.now = 0.0
        self.machines: dict[str, Machine] = {}
        self.cables: dict[str, list[str]] = {}  # By host: those that hear its announcements.
        self.blocked: set[tuple[str, str]] = set()  # From, to.
        self.loss = self.lateness = 0.0  # The chances that a frame is lost, or has a late copy.
        self.command_seconds = 0.01  # At most.
        self.commands = Commands()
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
        machine.incarnation = incarnation = _FIRST_INCARNATION + self._dice.getrandbits(56)
        call = partial(self._command, machine)
        environment = Environment(
            machine, machine.emit, lambda _: None, machine.remember, call, self.commands
        )
        machine.agent = Agent(profile, incarnation, machine.memory, environment, self.now)
        machine.profile, machine.wake_at, machine.stop_at = profile, math.inf, math.inf
        self._notify(machine, lambda agent: agent.on_peers(machine.peers, self.now))
        self._announce(machine, profile, incarnation)

    def stop(self, host: str, politely: bool = False, monitor_too: bool = False) -> None:
        machine = self.machines[host]
        if politely and machine.agent is not None:
            machine.agent.leave()
        machine.agent, machine.incarnation = None, 0
        machine.monitoring &= not monitor_too

    def terminate(self, host: str, seconds: float) -> None:
        """As SIGTERM does: the agent leaves once it has handed over, or `seconds` have passed."""
        self.machines[host].stop_at = self.now + seconds
        self._notify(self.machines[host], lambda agent: agent.stop(self.now))

    def reload(self, host: str, **changes: object) -> None:
        machine = self.machines[host]
        machine.profile = machine.profile._replace(**changes)
        self._notify(machine, lambda agent: agent.on_profile(machine.profile, self.now))

    def order(self, host: str, action: str, neighbour: str = "") -> Answer:
        machine = self.machines[host]
        answer = machine.agent.obey(Order(action, neighbour), self.now)
        self._arm(machine, machine.agent)
        self._check(machine)
        if action == "drain" and answer.outcome == "done":
            self._check_handed_over(machine, machine.state.neighbours, "was drained")
        return answer

    def kill_monitor(self, host: str) -> None:
        machine = self.machines[host]
        machine.monitoring, machine.monitor_died = False, True

    def set_peers(self, host: str, names: Iterable[str]) -> None:
        machine = self.machine(host)
        machine.peers = {name: Address(name, 1, b"") for name in names}
        self._notify(machine, lambda agent: agent.on_peers(machine.peers, self.now))

    def set_cable(self, one: str, other: str, plugged: bool) -> None:
        for here, there in ((one, other), (other, one)):
            rest = [host for host in self.cables.get(here, []) if host != there]
            self.cables[here] = rest + [there] * plugged

    def check_cables(self, links: Iterable[tuple[str, str]]) -> None:
        """Once all has had its time: a link is bare only if neither end can have a monitor. Each
        is given as a running agent that should know of it, and the other end."""
        for here, there in (map(self.machine, link) for link in links):
            is_able = not here.broken and here.profile.role != "forbidden"
            if is_able and not (here.monitoring or there.monitoring):
                raise VerificationError(
                    f"the link {here.host} - {there.host} is bare, and stays so"
                )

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
            if machine.stop_at < math.inf and (
                agent.has_handed_over(self.now) or self.now > machine.stop_at
            ):
                self._leave(machine)

    def _leave(self, machine: Machine) -> None:
        neighbours, said = machine.state.neighbours, len(machine.warnings)
        self.stop(machine.host, politely=True)
        if len(machine.warnings) == said:
            self.counts["handovers"] += 1
            self._check_handed_over(machine, neighbours, "stopped without a warning")

    def _announce(self, machine: Machine, profile: Profile, incarnation: int) -> None:
        if machine.incarnation != incarnation:
            return
        address, plugged = Address(machine.host, 1, b""), self.cables.get(machine.host, [])
        for cable in machine.memory.cables:  # An interface is named for the host at its far end.
            machine.agent.on_interface(cable.interface, cable.interface in plugged, self.now)
        cable = Cable(profile.name, machine.host, str(address))
        for host in plugged:
            self._deliver(
                machine.host,
                host,
                lambda to: to.on_announcement(cable, incarnation, address, self.now),
            )
        self._after(
            profile.heartbeat_seconds, partial(self._announce, machine, profile, incarnation)
        )

    def _command(self, machine: Machine, call: Call) -> None:
        """At its worst: a monitor stops as soon as it is told to, and starts at the last moment,
        and a check tells how things were when it began."""
        incarnation, was_monitoring = machine.incarnation, machine.monitoring
        if call.action != "check":
            if call.action == "inside" and machine.profile.role == "forbidden":
                raise VerificationError(f"{machine.host} is forbidden, and starts its monitor")
            machine.monitoring &= call.action == "inside"
            machine.commands.append(call.action == "inside")
            machine.links = call.links

        def end() -> None:
            if machine.incarnation == incarnation:
                failed = not was_monitoring if call.action == "check" else machine.broken
                machine.monitoring |= call.action == "inside" and not failed
                self.counts[f"failed {'checks' if call.action == 'check' else 'commands'}"] += (
                    failed
                )
                self._notify(machine, lambda agent: agent.on_command("failed" * failed, self.now))
                self._check(machine)

        self._after(self.command_seconds * self._dice.random(), end)

    def _check(self, machine: Machine) -> None:
        """Only a step or a command changes a state or a monitor, and only the machine's own."""
        if machine.monitoring or machine.monitor_died:
            return
        if machine.state.inside:
            raise VerificationError(f"{machine.host} says that it is inside, with no monitor")
        for other in map(self.machines.get, machine.state.neighbours):
            if other is None or other.agent is None or other.monitoring or other.monitor_died:
                continue
            is_excused = other.host in machine.warned_of or machine.host in other.warned_of
            if machine.host in other.state.neighbours and not is_excused:
                raise VerificationError(f"the link {machine.host} - {other.host} is bare")

    def _check_handed_over(self, machine: Machine, neighbours: list[str], what: str) -> None:
        for other in map(self.machines.get, neighbours):
            is_linked = other.agent is not None and machine.host in other.state.neighbours
            if is_linked and not (other.monitoring or other.monitor_died):
                raise VerificationError(f"{machine.host} {what}, and {other.host} has no monitor")
