"""One story each, for the agent's core in the simulator."""

import gc
import itertools
import random
from collections import Counter

import networkx
import pytest
from agents.schedules import PATIENCE, churn, footprint, oracle, rest, started, weighted
from agents.simulator import SimulatedNetwork

from matchcover.agents.messages import Edit, decode
from matchcover.agents.profile import Profile
from matchcover.agents.vertex import Vertex
from matchcover.nodes import wire


def pair():
    """The light one is inside, and the heavy one outside."""
    return weighted([("light", "heavy")], light=1, heavy=9)


def ring(size):
    graph, dice = networkx.cycle_graph(map(str, range(size))), random.Random(1)
    networkx.set_node_attributes(graph, {v: dice.randint(1, 100) for v in graph}, "weight")
    return graph


def overheard(network):
    updates = []
    network.tap = lambda source, target, frame: updates.append(decode(frame))
    return updates


def warned(network, host):
    return "\n".join(network.machines[host].warnings)


def test_at_rest_agents_send_one_heartbeat_a_beat_and_compute_nothing(monkeypatch):
    network = started(ring(8))
    updates = overheard(network)
    monkeypatch.setattr(Vertex, "_start", None)
    network.run(10)
    assert all(not update.edits for update in updates)
    assert set(Counter((each.name, each.to) for each in updates).values()) <= {49, 50}


def test_a_change_reaches_only_the_agents_near_it():
    graph = ring(80)
    network = started(graph)
    updates, calls = overheard(network), {m.host: len(m.commands) for m in network.running}
    graph.remove_edge("39", "40")
    for name in ("39", "40"):
        network.set_peers(name, graph[name])
    rest(network)
    assert network.cover == oracle(graph)
    woken = {update.to for update in updates if update.edits}
    called = {m.host for m in network.running if len(m.commands) > calls[m.host]}
    assert woken
    assert all(30 <= int(name) < 50 for name in woken | called)


@pytest.mark.parametrize("seed", range(5))
def test_once_all_say_that_they_are_settled_nothing_moves(seed):
    graph, dice = ring(12), random.Random(seed)
    network = started(graph, seed)
    for _ in range(4):
        one, other = dice.choice(sorted(networkx.non_edges(graph), key=sorted))
        graph.add_edge(one, other)
        network.set_peers(one, graph[one])
        rest(network)
        assert network.cover == oracle(graph)
        assert not network.run(1, until=lambda: not all(m.state.settled for m in network.running))


def test_two_that_are_outside_list_a_new_link_only_once_it_is_covered():
    network = started(weighted([], a=1, b=9))
    assert network.cover == set()
    network.command_seconds = 0.5
    network.set_peers("a", ["b"])
    network.set_peers("b", ["a"])
    assert network.run(5, until=lambda: any(each.state.neighbours for each in network.running))
    assert network.cover
    rest(network)
    assert network.cover == {"a"}


def test_a_silent_listed_neighbour_is_covered_after_the_patience_and_no_sooner():
    network = started(pair())
    network.stop("light")
    network.run(0.7 * PATIENCE)
    assert network.cover == set()
    rest(network, after=0.6 * PATIENCE)
    assert network.machines["heavy"].state[1:5] == (True, True, ["light"], ["light"])


def test_a_silent_neighbour_that_is_neither_listed_nor_discovered_here_is_dropped():
    network = SimulatedNetwork(0)
    network.set_peers("heavy", ["light"])
    for name, weight in pair().nodes(data="weight"):
        network.start(Profile(name, weight, patience_seconds=PATIENCE))
    rest(network)
    assert network.cover == {"light"}
    network.stop("heavy")
    rest(network, after=1.5 * PATIENCE)
    assert network.machines["light"].state[1:5] == (False, True, [], [])


def test_a_goodbye_spares_the_neighbours_their_patience():
    network = started(pair(), patience_seconds=60)
    network.stop("light", politely=True)
    assert network.run(0.1, until=lambda: network.cover == {"heavy"})


def test_a_restarted_agent_stays_inside_until_those_that_list_it_have_found_it():
    network = started(pair(), patience_seconds=60)
    network.set_peers("light", [])
    rest(network)
    network.stop("light")
    network.start(Profile("light", 1, patience_seconds=60))
    network.run(10)
    assert all(network.machines["light"].commands)
    assert network.settled and network.cover == {"light"}
    assert warned(network, "light") == warned(network, "heavy") == ""


def test_a_patient_agent_beats_fast_enough_for_an_impatient_neighbour():
    network = started(pair(), patience_seconds=60)
    network.stop("heavy", politely=True)
    network.start(Profile("heavy", 9, patience_seconds=0.3))
    rest(network, after=1)
    assert not network.run(20, until=lambda: network.cover != {"light"})


def test_a_failing_command_is_retried_and_shown_and_grants_no_permission():
    network = started(pair())
    light, heavy = network.machines["light"], network.machines["heavy"]
    network.stop("light", monitor_too=True)
    light.broken, light.commands = True, []
    network.start(Profile("light", 1, patience_seconds=PATIENCE))
    network.run(30)
    assert network.cover == {"heavy"} and heavy.state.settled and not light.state.settled
    assert light.state.error == "the command for inside failed" and not light.state.inside
    assert 4 <= len(light.commands) <= 8 and all(light.commands)
    light.broken = False
    rest(network)
    assert network.cover == {"light"} and light.state.error is None


def test_the_second_agent_of_a_name_is_refused_and_takes_over_when_the_first_has_gone():
    network = started(pair())
    heavy = network.machines["heavy"]
    network.set_peers("twin", ["heavy"])
    network.start(Profile("light", 100, patience_seconds=PATIENCE), host="twin")
    assert not network.run(10, until=lambda: heavy.monitoring or not heavy.state.settled)
    for host in ("heavy", "twin"):
        assert "two agents are named 'light'" in warned(network, host)
        assert len(network.machines[host].warnings) == 1
    network.stop("light")
    rest(network, after=3 * PATIENCE)
    assert network.cover == {"heavy"} and network.machines["twin"].state.neighbours == ["heavy"]


def test_two_agents_of_a_name_on_one_cable_say_so():
    network = SimulatedNetwork(0)
    network.set_cable("one", "other", True)
    for host in ("one", "other"):
        network.start(Profile("a", 1), host)
    rest(network)
    assert warned(network, "one").endswith("two agents are named 'a': the other is at other:1")


@pytest.mark.parametrize(
    ("stranger", "target", "reason"),
    [
        (Profile("new", 1, seed=5), "heavy", "'new' has --seed 5 and 'heavy' has --seed 0"),
        (Profile("new", 1, refine="off"), "heavy", "--refine off and 'heavy' has --refine quick"),
        (Profile("new", 1), "heavier", "the agent at that address is 'heavy', not 'heavier'"),
    ],
)
def test_an_agent_that_does_not_fit_is_told_why_and_moves_nobody(stranger, target, reason):
    network = started(pair())
    heavy = network.machines["heavy"]
    network.set_peers("new", [target])
    peers = network.machines["new"].peers
    peers[target] = peers[target]._replace(host="heavy")
    network.start(stranger)
    assert not network.run(10, until=lambda: heavy.monitoring or not heavy.state.settled)
    assert reason in warned(network, "new") and reason in warned(network, "heavy")
    assert network.cover == {"light", "new"}


def test_a_name_that_no_command_could_be_given_is_refused():
    network = started(pair())
    network.set_peers("new", ["light"])
    network.start(Profile("a\0", 1), host="new")
    network.run(1)
    assert "that is no agent's name" in warned(network, "light")


@pytest.mark.parametrize("by_silence", [True, False])
def test_a_flapping_link_is_held_covered_and_disturbs_nobody_else(by_silence):
    graph = weighted(itertools.pairwise("abcd"), a=9, b=1, c=9, d=1)
    network = started(graph)
    network.set_peers("d", [])

    def flap(times):
        for up in [False, True] * times:
            if by_silence:
                network.blocked = set() if up else {("c", "d"), ("d", "c")}
            else:
                network.set_peers("c", ["b", "d"] if up else ["b"])
            network.run(1.4 * PATIENCE if by_silence and not up else 0.5)

    flap(4)
    assert "the link to 'd' is flapping" in warned(network, "c")
    updates, calls = overheard(network), [len(each.commands) for each in network.running]
    flap(20)
    assert [len(each.commands) for each in network.running] == calls and "c" in network.cover
    assert not any(update.edits for update in updates if update.to in "ab")
    rest(network)
    assert network.cover == oracle(graph)
    assert len(network.machines["c"].warnings) == 1


def test_memory_stays_flat_while_links_and_names_come_and_go():
    network = started(pair(), refine="off")
    sizes = []
    for first in range(0, 900, 300):
        churn(network, range(first, first + 300))
        gc.collect()
        sizes.append(footprint(network.machines["light"].agent))
    assert sizes[2] <= 1.02 * sizes[0]


def test_no_frame_however_wrong_stops_an_agent_from_settling_afterwards():
    graph, dice = ring(4), random.Random(3)
    network = SimulatedNetwork(0)
    updates = overheard(network)
    for name, weight in graph.nodes(data="weight"):
        network.set_peers(name, graph[name])
        network.start(Profile(name, weight, patience_seconds=PATIENCE))
    rest(network)
    network.tap, target = None, network.machines["0"].agent
    genuine = [update for update in updates if update.to == "0" and update.edits]
    values = [0, 1, -1, 2, 4100, 13_000, 1 << 63, b"", b"\xff" * 40, "x", None, [], True, 0.5]
    for serial in range(10**6, 10**6 + 1500):
        update = dice.choice(genuine)._replace(serial=serial, base=0, version=serial)
        payloads = dice.choices(values[:9], [9, 9, 1, 9, 9, 9, 1, 1, 1], k=12)
        fields = list(update._replace(edits=[Edit(12, list(range(12)), payloads)] * 2))
        if serial % 2:
            fields[dice.randrange(len(fields))] = dice.choice(values)
        frame = wire.dumps([dice.choice([1] * 20 + [2]), dice.choice([0] * 9 + [1, 3, 7]), fields])
        target.on_frame(b"1", frame[: dice.choice([None] * 20 + [9])], network.now)
        target.step(network.now)
    assert "it speaks agent protocol 2, and this is 1" in warned(network, "0")
    rest(network, after=10 * PATIENCE)
    assert network.cover == oracle(graph)
