"""Runs the real commands, as a user would on each machine."""

import contextlib
import json
import secrets

import networkx as nx
import pytest
from support import COMMAND

import matchcover
from matchcover.testing.harness.hosts import UnavailableError, reserve_port
from matchcover.testing.harness.namespaces import Switch
from matchcover.testing.harness.programs import Process

SEED = 7
WEIGHTS = {"alder": 41, "birch": 37, "cedar": 53, "dogwood": 29}
EDGES = [("alder", "birch"), ("birch", "cedar"), ("cedar", "alder"), ("cedar", "dogwood")]


class Site:
    """One graph, one token, and the programs started for them, which end with the test."""

    vertices = tuple(WEIGHTS)

    def __init__(self, folder, stack, expected):
        self.folder, self.stack, self.expected = folder, stack, expected
        self.token = secrets.token_hex(32)
        self.address = f"127.0.0.1:{reserve_port(stack)}"
        self.programs = []

    def run(self, *command, host=None, names=None, **variables):
        """`names` are pairs of name and address, which the program alone has as its /etc/hosts.
        For any other name it asks the name server on its own host, for a minute."""
        if names is not None:
            assert host is not None
            command = [*self._private_names(names), *command]
        variables = {
            "MATCHCOVER_TOKEN": self.token,
            "MATCHCOVER_TOKEN_FILE": "",
            "XDG_CONFIG_HOME": str(self.folder / "config"),
        } | variables
        command = [*(host.command_prefix if host else []), *map(str, command)]
        self.programs.append(Process(command, variables, self.folder / f"{len(self.programs)}.log"))
        self.stack.callback(self.programs[-1].kill)
        return self.programs[-1]

    def _private_names(self, names):
        (folder := self.folder / f"etc{len(self.programs)}").mkdir()
        (folder / "hosts").write_text("".join(f"{ip} {name}\n" for name, ip in names))
        (folder / "host.conf").write_text("multi on\n")
        (folder / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:30\n")
        mounts = 'for f in "$0"/*; do mount --bind "$f" "/etc/${f##*/}" || exit; done; exec "$@"'
        return ["unshare", "--mount", "sh", "-c", mounts, folder]

    def coordinator(self, *flags, listen=None, **options):
        """Returns once it listens."""
        flags = [f"--listen={listen or self.address}", f"--seed={SEED}", *flags]
        flags.append(f"--output={self.folder / 'result.json'}")
        coordinator = self.run(*COMMAND, "coordinator", self.expected.graph, *flags, **options)
        coordinator.expect("^listening on ")
        return coordinator

    def node(self, *flags, join=None, **options):
        return self.run(*COMMAND, "node", f"--join={join or self.address}", *flags, **options)

    def switch(self, *subnet):
        try:
            return Switch(self.stack, *subnet)
        except UnavailableError as error:
            pytest.skip(str(error))

    def finish(self, *programs):
        """Asserts that all end well, with the answer of local processes. Returns the stats."""
        for program in programs:
            assert program.wait() == 0, program.explain("failed")
        result = json.loads((self.folder / "result.json").read_text())
        assert result["status"] == "complete"
        assert set(result["cover"]) == self.expected.solution.cover
        assert {(v, u): paid for v, u, paid in result["duals"]} == self.expected.solution.duals
        return result["stats"]


class Expected:
    def __init__(self, folder):
        G = nx.Graph(EDGES)
        nx.set_node_attributes(G, WEIGHTS, "weight")
        self.graph = folder / "trees.graphml"
        nx.write_graphml(G, self.graph)
        self.solution = matchcover.solve(self.graph, seed=SEED, on="processes")


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    return Expected(tmp_path_factory.mktemp("trees"))


@pytest.fixture
def site(tmp_path, expected):
    with contextlib.ExitStack() as stack:
        site = Site(tmp_path, stack, expected)
        yield site
    for program in site.programs:
        print(program.explain("ran"))  # pytest shows this only after a failure.
    for program in site.programs:
        assert site.token not in program.text
        assert "Traceback" not in program.text
