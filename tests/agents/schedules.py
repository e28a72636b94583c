"""Seeded schedules of changes and faults for simulated agents, checked against a run by name."""

import gc
import itertools
import math
import random
import sys
import types

import networkx
from agents.simulator import Machine, SimulatedNetwork

import matchcover
from matchcover.agents import aside
from matchcover.agents.monitor import Commands
from matchcover.agents.profile import Profile

PATIENCE = 1.0
NO_CHECK, CHECKED = Commands(), Commands(check_seconds=0.3)
_NAMES = ["a", "B", "c10", "c9", "é", "zed", "M n", "0"]  # Not in the order of their bytes.


def oracle(graph, seed=0, refine="quick"):
    options = {"by_name": True, "on": "simulator", "workers": 1, "self_loops": "keep"}
    return matchcover.solve(graph, seed=seed, refine=refine, **options).cover


def weighted(edges, **weights):
    graph = networkx.Graph(list(edges))
    graph.add_nodes_from((name, {"weight": weight}) for name, weight in weights.items())
    return graph


def started(graph, seed=0, commands=NO_CHECK, **profile):
    """A settled network in which each end of each edge lists the other."""
    network = SimulatedNetwork(seed)
    network.commands = commands
    for name, weight in graph.nodes(data="weight", default=1):
        network.set_peers(name, graph[name])
        network.start(Profile(name, weight, **({"patience_seconds": PATIENCE} | profile)))
    rest(network)
    return network


def rest(network, after=0.0):
    network.run(after)
    assert network.run(60, until=lambda: network.settled), [m.state for m in network.running]


def churn(network, numbers):
    """A change for each number: an agent with a new name links to 'light', or leaves for good."""
    for number in numbers:
        name = f"guest {number // 2:09}"
        if number % 2:
            network.stop(name, politely=True)
            del network.machines[name]
        else:
            network.set_peers(name, ["light"])
            network.start(Profile(name, 1 + number % 7, refine="off", patience_seconds=PATIENCE))
        network.run(0.2)


def footprint(agent):
    """The bytes of all that an agent holds."""
    seen, waiting, size = {id(agent)}, [agent], 0
    shared = type | types.ModuleType | types.FunctionType | Machine | SimulatedNetwork
    while waiting:
        size += sys.getsizeof(each := waiting.pop())
        for part in gc.get_referents(each):
            if id(part) not in seen and not isinstance(part, shared):
                seen.add(id(part))
                waiting.append(part)
    return size


class Schedule:
    """A few agents, which meet bursts of accidents, with a rest after each burst."""

    def __init__(self, seed):
        self.dice = dice = random.Random(seed)
        self.network = SimulatedNetwork(seed)
        self.names = dice.sample(_NAMES, dice.choice([2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 7]))
        self.seed, self.refine = dice.randrange(100), dice.choice(["quick", "quick", "off"])
        self.heaviest = dice.choice([1, 5, 100, 100, 1 << 70])
        self.network.commands = Commands(dice.choice([0.3, math.inf]), dice.random() < 0.3)
        self.found = set()  # The ends of cables that were linked at a rest, and have stayed in.

    def run(self):
        dice, network = self.dice, self.network
        for pair in itertools.combinations(self.names, 2):
            if dice.random() < 2.5 / len(self.names):
                self.link(*dice.sample(pair, 2))
        for name in self.names:
            self.start(name)
            network.run(dice.choice([0, 0, 0.2]) * dice.random())
        network.run(dice.choice([0.05, 1.5]))
        for _ in range(dice.choice([1, 1, 1, 2])):
            network.loss, network.lateness = dice.choice([(0, 0), (0, 0.05), (0.05, 0), (0.3, 0.2)])
            network.command_seconds = dice.choice([0.001, 0.05, 0.5])
            for _ in range(dice.randint(1, 5)):
                accident = dice.choice(self.ACCIDENTS)
                network.counts[accident.__name__] += 1
                accident(self, *dice.sample(self.names, 2))
                network.run(dice.choice([0, 0.01, 0.3, 1.5]) * dice.random())
            self.check_rest()
        return network.counts

    def check_rest(self):
        """Partitions, roles, drains and the dead stay as they are."""
        network = self.network
        network.loss = network.lateness = 0
        network.run(1 + 1.5 * PATIENCE)  # Until the last late frame's sender is missed.
        network.run(60, until=lambda: all(each.stop_at == math.inf for each in network.running))
        if any(each.broken or each.monitor_died for each in network.machines.values()):
            network.run(5)
            network.check_cables(self.ends())
        for machine in network.machines.values():
            machine.broken = False
        rest(network, after=1.5 * PATIENCE)
        ends, graph = self.ends(), self.graph()
        network.check_cables(ends)
        kept_on = {m.host for m in network.running if m.state.silent and m.host not in graph}
        assert network.cover - kept_on == oracle(graph, self.seed, self.refine)
        for machine in network.running:
            others = {there for here, there in ends if here == machine.host}
            linked = {other for other in others if self.can_talk(machine.host, other)}
            assert set(machine.state.neighbours) == others
            assert set(machine.state.silent) == others - linked
            self.found |= {
                (machine.host, u) for u in linked & {*network.cables.get(machine.host, [])}
            }
            if network.commands.reads_links and machine.monitoring and machine.host in graph:
                assert set(machine.links) == others - (linked & network.cover - kept_on)
            machine.monitor_died = False
            machine.warned_of &= set(machine.state.bare)
        network.counts["rests"] += 1

    def can_talk(self, one, other):
        is_blocked = {(one, other), (other, one)} & self.network.blocked
        return not is_blocked and all(self.network.machine(each).agent for each in (one, other))

    def ends(self):
        """Each running agent, with each neighbour that it should have."""
        network, ends = self.network, set()
        for machine in network.running:
            name, remembered = machine.host, {cable.neighbour for cable in machine.memory.cables}
            for other in [*machine.peers, *network.cables.get(name, [])]:
                if self.can_talk(name, other):
                    ends |= {(name, other), (other, name)}
                elif other in {*machine.peers, *remembered} or (name, other) in self.found:
                    ends.add((name, other))
        return ends

    def graph(self):
        """What the agents should be solving. None that is left out of it may be inside."""
        network, graph, ends = self.network, networkx.Graph(), self.ends()
        able = {m.host: m for m in network.running if m.profile.role != "forbidden"}
        for name, machine in able.items():
            is_drained = machine.memory.drained
            graph.add_node(name, weight=aside.WEIGHT if is_drained else machine.profile.weight)
            if machine.profile.role == "required":
                graph.add_edge(name, name)
            for other in (there for here, there in ends if here == name):
                if other not in able or not self.can_talk(name, other):
                    graph.add_edge(name, name)
                elif able[other].memory.drained == is_drained:
                    graph.add_edge(name, other)
                elif not is_drained:
                    graph.add_edge(name, name)
        return graph

    def start(self, name):
        role = self.network.machine(name).profile.role
        weight = self.dice.randint(0, self.heaviest)
        self.network.start(Profile(name, weight, self.seed, self.refine, PATIENCE, role))

    def link(self, one, other):
        kind = self.dice.choice(["listed by one", "listed by both", "discovered"])
        if kind == "discovered":
            self.network.set_cable(one, other, True)
            return
        for here, there in [(one, other), (other, one)][: 1 + (kind == "listed by both")]:
            self.network.set_peers(here, [*self.network.machine(here).peers, there])

    def unlink(self, one, _):
        network = self.network
        listed = list(network.machine(one).peers)
        if choices := listed + network.cables.get(one, []):
            other = self.dice.choice(choices)
            network.set_cable(one, other, False)
            self.found -= {(one, other), (other, one)}
            network.set_peers(one, [name for name in listed if name != other])

    def crash(self, name, _):
        self.network.stop(name, monitor_too=self.dice.random() < 0.5)

    def stop(self, name, _):
        self.network.terminate(name, self.dice.choice([0, 3, 3]))

    def restart(self, name, _):
        self.dice.choice([self.crash, self.stop])(name, _)
        self.network.run(5, until=lambda: self.network.machine(name).agent is None)
        self.start(name)

    def partition(self, one, _):
        side = {one, *self.dice.sample(self.names, len(self.names) // 3)}
        for pair in itertools.product(side, set(self.names) - side):
            self.network.blocked |= {pair, pair[::-1]}

    def deafen(self, one, other):
        self.network.blocked.add((one, other))

    def heal(self, *_):
        self.network.blocked.clear()

    def break_command(self, name, _):
        self.network.machine(name).broken = True
        if self.dice.random() < 0.5:
            self.restart(name, _)

    def kill_monitor(self, name, _):
        machine = self.network.machine(name)
        if machine.agent and self.network.commands.check_seconds < math.inf:
            self.network.kill_monitor(name)
            machine.broken |= self.dice.random() < 0.7

    def drain(self, name, _):
        network = self.network
        for _ in range(self.dice.choice([1, 20])):
            if not network.machine(name).agent or network.order(name, "drain").outcome != "waiting":
                break
            network.run(0.05)

    def undo(self, *_):
        for machine in self.network.running:
            self.network.order(machine.host, "undo")

    def reload(self, name, _):
        role = self.dice.choice(["auto", "auto", "required", "forbidden"])
        self.network.reload(name, weight=self.dice.randint(0, self.heaviest), role=role)

    ACCIDENTS = (
        *(link, link, unlink, unlink, crash, stop, restart, restart),
        *(partition, deafen, heal, heal, break_command),
        *(kill_monitor, kill_monitor, drain, drain, undo, reload, reload),
    )
