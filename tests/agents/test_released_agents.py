"""Released agents keep one cover with today's."""

import json
import re

import pytest
from agents.schedules import weighted

from matchcover.testing import Agents

RELEASE = "987b943"
OLD = {"a", "c", "d"}


class MixedAgents(Agents):
    """Those in `OLD` run the code in `release`, and so does `status` on their hosts."""

    release = ""

    def _command(self, name, *arguments):
        command = super()._command(name, *arguments)
        variables = [f"PYTHONPATH={self.release}", "PYTHONVERBOSE=1"]
        return ["env", *variables, *command] if name in OLD else command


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
