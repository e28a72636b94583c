"""Seeded schedules of changes and faults for simulated agents, checked against a run by name."""

import gc
import itertools
import random
import sys
import types

import networkx
from agents.simulator import Machine, SimulatedNetwork

import matchcover
from matchcover.agents.profile import Profile

PATIENCE = 1.0
_NAMES = ["a", "B", "c10", "c9", "é", "zed", "M n", "0"]  # Not in the order of their bytes.


def oracle(graph, seed=0, refine="quick"):
    options = {"by_name": True, "on": "simulator", "workers": 1}
    return matchcover.solve(graph, seed=seed, refine=refine, **options).cover


def weighted(edges, **weights):
    graph = networkx.Graph(list(edges))
    graph.add_nodes_from((name, {"weight": weight}) for name, weight in weights.items())
    return graph


def started(graph, seed=0, **profile):
    """A settled network in which each end of each edge lists the other."""
    network = SimulatedNetwork(seed)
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
        self.weights = {}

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
        """Partitions and the dead stay as they are."""
        network = self.network
        network.loss = network.lateness = 0
        for machine in network.machines.values():
            machine.broken = False
        rest(network, after=1 + 1.5 * PATIENCE)  # Until the last late frame's sender is missed.
        graph = self.graph()
        assert network.cover == oracle(graph, self.seed, self.refine)
        for machine in network.running:
            state = machine.state
            assert set(state.neighbours) - set(state.silent) == set(graph[state.name]) - {
                state.name
            }
        network.counts["rests"] += 1

    def graph(self):
        """What the agents should be solving."""
        network, graph = self.network, networkx.Graph()
        for machine in network.running:
            graph.add_node(machine.host, weight=self.weights[machine.host])
        for name in list(graph):
            listed = network.machines[name].peers
            for other in [*listed, *network.cables.get(name, [])]:
                if other in graph and not {(name, other), (other, name)} & network.blocked:
                    graph.add_edge(name, other)
                elif other in listed:
                    graph.add_edge(name, name)
        return graph

    def start(self, name):
        self.weights[name] = self.dice.randint(0, self.heaviest)
        self.network.start(Profile(name, self.weights[name], self.seed, self.refine, PATIENCE))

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
            network.set_peers(one, [name for name in listed if name != other])

    def crash(self, name, _):
        self.network.stop(name, monitor_too=self.dice.random() < 0.5)

    def stop(self, name, _):
        self.network.stop(name, politely=True)

    def restart(self, name, _):
        self.dice.choice([self.crash, self.stop])(name, _)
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

    ACCIDENTS = (
        *(link, link, unlink, unlink, crash, stop, restart, restart),
        *(partition, deafen, heal, heal, break_command),
    )
