"""Released agents keep one cover with today's."""

import contextlib
import json
import re

import pytest
from agents.schedules import weighted
from agents.waiting import eventually

from matchcover.testing import Agents, UnavailableError

RELEASE = "987b943"
OLD = {"a", "c", "d"}


class MixedAgents(Agents):
    """Those in `old` run the code in `release`, and so does `status` on their hosts."""

    release, old = "", OLD

    def _command(self, name, *arguments):
        command = super()._command(name, *arguments)
        variables = [f"PYTHONPATH={self.release}", "PYTHONVERBOSE=1"]
        return ["env", *variables, *command] if name in self.old else command


@pytest.fixture
def agents(released, tmp_path):
    graph = weighted(["ab", "bc", "cd", "de", "ea", "be"], a=30, b=20, c=25, d=40, e=7)
    agents = MixedAgents(graph, seed=3, folder=tmp_path)
    agents.release = released(RELEASE)
    with agents:
        yield agents


def test_a_mixed_network_follows_changes_and_answers_either_status(agents):
    covers = [agents.settle()]
    for name in OLD:
        agents.programs[name].expect(re.escape(f"{agents.release}/matchcover/agents/agent.py"))
    agents.cut("d", "e")
    agents.connect("b", "d")
    covers.append(agents.settle())
    for name, weight in (("c", 1 << 70), ("b", 1 << 80)):  # One of each version.
        assert agents.stop(name) == 0
        agents.start(name, weight=weight)
        covers.append(agents.settle())
    assert len(set(map(frozenset, covers))) >= 3
    for name in "ab":
        done = agents.status(name, "--json", "--wait=60")
        assert done.returncode == 0, done.stderr
        assert set(json.loads(done.stdout)["cover"]) == covers[-1]


@pytest.mark.parametrize("on", ["loopback", "namespaces"])
def test_a_rolling_upgrade_leaves_no_link_bare_and_ends_on_the_same_cover(released, tmp_path, on):
    agents = MixedAgents(
        weighted(["ab", "bc", "ca", "cd"], a=3, b=9, c=4, d=8), on, folder=tmp_path
    )
    agents.release, agents.old = released(RELEASE), set("abcd")
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(agents)
        except UnavailableError as error:
            pytest.skip(str(error))
        cover = agents.settle()
        for name in "dabc":
            assert "version" not in agents.state(name)
            # A released agent drops a discovered link at a goodbye, but waits out a silence.
            (agents.stop if on == "loopback" else agents.kill)(name)
            agents.old.remove(name)
            agents.start(name)
            assert agents.settle() == cover and agents.state(name)["version"]
            assert "warning: dropped" not in "".join(each.text for each in agents.programs.values())


def test_released_neighbours_take_over_from_a_drained_failing_or_stopping_agent(released, tmp_path):
    check = f"--check=test ! -e {tmp_path}/dead", "--check-interval=0.1"
    agents = MixedAgents(weighted(["ab", "bc"], a=5, b=1, c=5), folder=tmp_path)
    agents.release = released(RELEASE)

    def inside():
        return {name for name in "abc" if agents.state(name)["inside"]}

    with agents:
        assert agents.settle() == {"b"}
        assert agents.stop("b") == 0 and {"a", "c"} <= inside()
        agents.start("b", flags=check)
        assert agents.settle() == {"b"}
        assert agents.command("b", "drain").returncode == 0 and inside() == {"a", "c"}
        assert agents.command("b", "drain", "--undo").returncode == 0
        assert agents.settle() == {"b"}
        (tmp_path / "dead").touch()
        eventually(lambda: inside() == {"a", "c"})
        (tmp_path / "dead").unlink()
        assert agents.settle() == {"b"}
