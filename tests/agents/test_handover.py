"""Dying monitors, drains, stops, roles and remembered links: one story each, in the simulator."""

import networkx
import pytest
from agents import simulator
from agents.schedules import CHECKED, PATIENCE, rest, started, weighted
from agents.simulator import SimulatedNetwork

import matchcover
from matchcover.agents.messages import decode
from matchcover.agents.monitor import Commands
from matchcover.agents.profile import Profile


def star(**options):
    """The hub is inside."""
    network = started(weighted([("hub", "a"), ("hub", "b")], hub=1, a=5, b=5), **options)
    return network, *(network.machines[name] for name in ("hub", "a", "b"))


def cabled():
    network = SimulatedNetwork(0)
    network.set_cable("light", "heavy", True)
    for name, weight in (("light", 1), ("heavy", 9)):
        network.start(Profile(name, weight, patience_seconds=PATIENCE))
    rest(network)
    return network, network.machines["light"]


def drain(network, name):
    while (answer := network.order(name, "drain")).outcome == "waiting" and network.now < 30:
        network.run(0.05)
    return answer


def test_a_monitor_that_dies_is_started_again_and_no_neighbour_moves():
    network, hub, a, _ = star(commands=CHECKED)
    for _ in range(2):
        hub.commands = a.commands = []
        network.kill_monitor("hub")
        network.run(2)
        assert hub.commands == [True] and network.cover == {"hub"} and hub.state.error is None
    assert len(hub.warnings) == 2 and "the check failed; starting" in hub.warnings[0]


def test_the_neighbours_take_over_from_a_monitor_that_will_not_start_until_it_does():
    network, hub, a, _ = star(commands=CHECKED)
    hub.broken = True
    network.kill_monitor("hub")
    assert network.run(0.5, until=lambda: network.cover == {"a", "b"})
    network.run(1)
    assert a.state.settled and not hub.state.settled and hub.state.bare == []
    hub.broken = False
    rest(network)
    assert network.cover == {"hub"} and hub.state.error is None


def test_a_monitor_that_dies_soon_after_each_start_is_not_relied_on():
    network, hub, a, _ = star(commands=CHECKED)
    for _ in range(6):
        network.kill_monitor("hub")
        assert network.run(1, until=lambda: not hub.state.inside)
        assert network.run(15, until=lambda: hub.state.inside)
    assert a.commands == [True, False, True] and hub.state.error == "the check failed"


def test_nor_is_one_that_keeps_dying_after_it_has_passed_a_check_or_two():
    network, _, a, _ = star(commands=CHECKED)
    for _ in range(10):
        network.kill_monitor("hub")
        network.run(1)
    assert a.commands == [True, False, True]
    rest(network)
    assert network.cover == {"hub"}


def test_a_forbidden_agent_keeps_a_working_monitor_on_until_its_neighbour_can_take_over():
    network, hub, a, _ = star()
    a.broken = True
    network.reload("hub", role="forbidden")
    network.run(10)
    assert network.cover == {"hub", "b"} and hub.state.settled
    a.broken = False
    rest(network)
    assert network.cover == {"a", "b"}


def test_a_drained_agent_that_starts_beside_an_absent_neighbour_soon_goes_inside():
    network, hub, *_ = star(patience_seconds=60)
    drain(network, "hub")
    for name in ("a", "hub"):
        network.stop(name, monitor_too=True)
    network.start(hub.profile)
    assert network.run(3, until=lambda: hub.monitoring)


def test_a_failing_monitor_next_to_a_forbidden_agent_is_a_bare_link_at_both_ends():
    network, hub, a, b = star(commands=CHECKED)
    network.reload("a", role="forbidden")
    rest(network)
    hub.broken = True
    network.kill_monitor("hub")
    network.run(2)
    assert (hub.state.bare, a.state.bare, b.state.bare) == (["a"], ["hub"], [])
    assert "and 'a' is forbidden" in hub.warnings[-1] and "failing monitor" in a.warnings[-1]


def test_a_drain_lasts_over_a_restart_which_starts_no_monitor():
    network, hub, *_ = star()
    assert drain(network, "hub") == ("done", "") and network.cover == {"a", "b"}
    network.stop("hub", politely=True)
    hub.commands = []
    network.start(hub.profile)
    rest(network)
    assert hub.commands == [False] and hub.state.drained
    network.order("hub", "undo")
    rest(network)
    assert network.cover == {"hub"} and not hub.memory.drained


def test_a_drained_agent_steps_back_in_rather_than_leave_a_link_bare():
    network, hub, *_ = star()
    drain(network, "hub")
    network.stop("a", monitor_too=True)
    rest(network, after=1.5 * PATIENCE)
    assert network.cover == {"hub", "b"} and hub.state.drained
    assert network.order("hub", "drain") == ("waiting", "'a' is silent")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda network: network.stop("a"), "'a' is silent"),
        (lambda network: network.order("a", "drain"), "'a' is drained"),
        (lambda network: network.reload("b", role="forbidden"), "'b' is forbidden"),
        (lambda network: network.reload("hub", role="required"), "it is required"),
    ],
)
def test_a_drain_that_cannot_be_is_refused_and_moves_nothing(change, reason):
    network, hub, *_ = star()
    change(network)
    rest(network, after=1.5 * PATIENCE)
    outcome, said = network.order("hub", "drain")
    assert outcome == "refused" and said.startswith(reason)
    assert not network.run(2, until=lambda: hub.state.drained or not hub.state.settled)


def test_of_two_neighbours_drained_at_once_one_stays_inside():
    network, *_ = star()
    assert "refused" not in [network.order(name, "drain").outcome for name in ("hub", "a")]
    rest(network)
    assert len(network.cover & {"hub", "a"}) == 1 and "b" in network.cover


def test_a_monitor_stays_on_while_a_neighbour_that_gave_permission_restarts_its_own():
    network, hub, a, b = star(commands=CHECKED)
    b.broken = True
    network.order("hub", "drain")
    assert network.run(0.3, until=lambda: a.state.inside)
    network.run(0.05)
    network.kill_monitor("a")
    a.agent._environment = a.agent._environment._replace(
        call=lambda call, run=a.agent._environment.call: call.action == "check" and run(call)
    )
    b.broken = False
    assert not network.run(5, until=lambda: not hub.monitoring)
    assert b.monitoring and not a.monitoring


def test_a_drain_is_not_done_while_its_monitor_is_being_stopped():
    network, hub, *_ = star(commands=CHECKED)
    hub.broken = True
    network.kill_monitor("hub")
    network.run(2)
    network.command_seconds, hub.broken = 1, False
    assert drain(network, "hub") == ("done", "")


def test_a_drain_whose_monitor_will_not_stop_is_done_with_a_warning():
    network, hub, *_ = star()
    hub.broken = True
    assert drain(network, "hub") == ("done", "the command for outside failed")


def test_a_forbidden_agent_is_not_drained_and_leaves_no_permission_behind():
    network, hub, a, _ = star()
    network.reload("hub", role="forbidden")
    assert drain(network, "hub").outcome == "done" and not hub.memory.drained
    assert not hub.agent._neighbourhood.links["a"].permission.granted and a.monitoring


def test_a_forbidden_agent_that_waits_for_its_neighbours_still_checks_its_monitor():
    network, hub, *_ = star(commands=CHECKED)
    network.command_seconds = 1000
    network.reload("hub", role="forbidden")
    network.run(0.01)
    network.command_seconds = 0.01
    network.kill_monitor("hub")
    assert network.run(1, until=lambda: hub.state.bare == ["a", "b"])


def test_a_stop_just_after_a_restart_waits_for_the_links():
    network, hub, *_ = star(patience_seconds=10)
    network.stop("hub")
    network.start(hub.profile)
    network.terminate("hub", 15)
    assert network.run(5, until=lambda: hub.agent is None)
    assert network.cover == {"a", "b"} and not hub.warnings


def test_a_stop_waits_for_the_neighbours_monitors_and_leaves_its_own():
    network, hub, *_ = star()
    network.command_seconds = 3
    network.terminate("hub", 15)
    assert network.run(4, until=lambda: hub.agent is None)
    assert all(each.monitoring for each in network.machines.values()) and not hub.warnings


def test_a_stop_says_which_neighbours_did_not_take_over():
    network, hub, a, _ = star()
    network.command_seconds = 1000
    network.set_peers("b", [])
    network.terminate("hub", 3)
    assert not network.run(2.9, until=lambda: hub.agent is None)
    assert network.run(0.5, until=lambda: hub.agent is None) and not a.monitoring
    assert "'a' has not started its monitor; 'b' will drop the link" in hub.warnings[-1]


def test_agents_that_all_stop_together_do_not_wait_for_each_other():
    network, *machines = star()
    for machine in machines:
        network.terminate(machine.host, 15)
    assert network.run(0.1, until=lambda: not network.running)


@pytest.mark.parametrize("refine", ["off", "quick"])
@pytest.mark.parametrize("seed", range(4))
def test_roles_give_the_cover_of_a_run_that_requires_and_forbids(seed, refine):
    graph = networkx.relabel_nodes(networkx.gnm_random_graph(14, 24, seed), str)
    networkx.set_node_attributes(graph, {v: 1 + int(v) * 7 % 10 for v in graph}, "weight")
    forbid = networkx.maximal_independent_set(graph, seed=seed)[:2]
    require = [v for v in graph if v not in forbid][:2]
    network = started(graph, refine=refine)
    for name in forbid + require:
        network.reload(name, role="forbidden" if name in forbid else "required")
    rest(network)
    options = {"by_name": True, "on": "simulator", "workers": 1, "seed": 0, "refine": refine}
    assert network.cover == matchcover.solve(graph, require=require, forbid=forbid, **options).cover


def test_two_forbidden_neighbours_settle_and_both_call_their_link_bare():
    network, hub, a, _ = star()
    for name in ("a", "hub"):
        network.reload(name, role="forbidden")
        rest(network)
    assert network.cover == {"b"} and (hub.state.bare, a.state.bare) == (["a"], ["hub"])


def test_a_command_that_reads_its_links_is_run_again_when_they_change():
    network, hub, *_ = star(commands=Commands(reads_links=True))
    assert hub.links == ["a", "b"]
    network.reload("a", role="required")
    rest(network)
    assert hub.links == ["b"] and all(hub.commands)
    assert star()[1].commands == [True]


@pytest.mark.parametrize("politely", [True, False])
def test_a_discovered_link_stays_over_silence_and_restarts_until_its_cable_is_pulled(politely):
    network, light = cabled()
    network.stop("heavy", politely)
    network.run(20)
    network.stop("light", politely)
    network.start(light.profile)
    network.run(20)
    network.set_cable("light", "heavy", False)
    network.run(0.25 * PATIENCE)
    network.set_cable("light", "heavy", True)
    rest(network, after=5)
    assert all(light.commands) and light.state.silent == ["heavy"]
    network.set_cable("light", "heavy", False)
    rest(network, after=PATIENCE)
    assert not light.monitoring and light.state.neighbours == light.memory.cables == []


def test_pulling_a_cable_starts_no_monitor():
    network, _ = cabled()
    network.set_cable("light", "heavy", False)
    network.blocked = {("light", "heavy"), ("heavy", "light")}
    rest(network, after=2 * PATIENCE)
    assert network.cover == set() and network.machines["heavy"].commands == [True, False]


def test_an_operator_can_remove_a_discovered_link_once_its_neighbour_has_gone():
    network, light = cabled()
    assert "is still there" in network.order("light", "forget", "heavy").reason
    assert "no link to 'other'" in network.order("light", "forget", "other").reason
    network.stop("heavy", politely=True)
    rest(network, after=0.1)
    assert network.order("light", "forget", "heavy") == ("done", "")
    rest(network)
    assert not light.monitoring and light.memory.cables == []


def test_a_neighbour_that_is_renamed_leaves_no_link_behind():
    network, light = cabled()
    network.stop("heavy", politely=True)
    network.start(Profile("renamed", 9, patience_seconds=PATIENCE), host="heavy")
    network.run(2 * PATIENCE)
    assert (light.state.neighbours, light.state.silent) == (["renamed"], [])


def test_neighbours_that_read_only_the_short_form_take_over_too(monkeypatch):
    monkeypatch.setattr(simulator, "_FIRST_INCARNATION", 1)
    network, *_ = star()
    updates = []
    network.tap = lambda source, target, frame: updates.append(decode(frame))
    assert drain(network, "hub") == ("done", "") and network.cover == {"a", "b"}
    assert not any(update.aside for update in updates)


def test_absent_peers_take_turns_and_one_that_appears_is_linked():
    network = SimulatedNetwork(0)
    network.set_peers("hub", [f"n{number}" for number in range(250)])
    network.start(Profile("hub", 1, patience_seconds=5))
    network.run(6)
    called = []
    network.tap = lambda source, target, frame: called.append(target)
    network.run(5)
    assert len(called) == len(set(called)) == 250
    network.start(Profile("n77", 1, patience_seconds=5))
    assert network.run(5.1, until=lambda: network.machines["n77"].state.neighbours)
