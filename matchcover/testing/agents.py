"""A real agent for each vertex of a graph, with the means to cut links and kill agents."""

import contextlib
import json
import os
import secrets
import shlex
import signal
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Self

import networkx

from matchcover.agents.profile import Profile
from matchcover.api import read_graph, solve
from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.deploy.commands import PORT
from matchcover.deploy.local.interpreter import PYTHON, import_path
from matchcover.nodes.links.keys import TOKEN_VARIABLE
from matchcover.testing.harness.firewall import NetworkHost
from matchcover.testing.harness.hosts import reserve_port
from matchcover.testing.harness.namespaces import configure, new_namespace
from matchcover.testing.harness.programs import Process

_LOOK_SECONDS = 0.02  # A round figure. State files send no event, so they are polled.
# The log assumes the worst: a monitor stops before its command runs, and starts only after.
_LOGGED = """note() {{ echo "$MATCHCOVER_STATE $MATCHCOVER_NAME" >> {log}; }}
[ "$MATCHCOVER_STATE" = inside ] || note
/bin/sh -c {command} || exit
[ "$MATCHCOVER_STATE" = outside ] || note"""


class Agents:
    """Use it in a `with` block, which starts the agents and ends them.

    `graph` is a file or a networkx graph, with whole weights. With `on="loopback"`, each end of a
    link lists the other in its peers file. With `on="namespaces"`, which needs Linux and root, each
    agent has a network namespace, each link is a veth pair, and the agents use `--discover`.
    `on_change` is a command of yours. A wait or a check that fails raises `AssertionError`.
    """

    def __init__(
        self,
        graph: "networkx.Graph[Any] | str | os.PathLike[str]",
        on: str = "loopback",
        *,
        seed: int = 0,
        refine: str = "quick",
        patience: float = 3,
        on_change: str = "true",
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        if on not in ("loopback", "namespaces"):
            raise InputError(f"agents run on loopback or namespaces, not on {quoted(on)}")
        given = graph if isinstance(graph, networkx.Graph) else read_graph(graph)
        self._graph = networkx.Graph(networkx.relabel_nodes(given, str))
        self._profiles = {
            name: Profile(name, weight, seed, refine, patience)
            for name, weight in self._graph.nodes(data="weight", default=1)
        }
        for profile in self._profiles.values():
            profile.check()
        self.programs: dict[str, Process] = {}  # By name: its latest process, with its output.
        self._seed, self._refine, self._on_change = seed, refine, on_change
        self._discovering, self._given_folder = on == "namespaces", folder
        self._numbers = {name: number for number, name in enumerate(self._graph)}
        self._cables = {frozenset(pair) for pair in self._graph.edges}
        self._variables = {TOKEN_VARIABLE: secrets.token_hex(32), "PYTHONPATH": import_path()}
        self._hosts: dict[str, NetworkHost] = {}
        self._ports: dict[str, int] = {}
        self._intact = networkx.empty_graph(0)  # The links untouched since the last `settle`.
        self._calls_checked = 0  # How many commands had run by then.
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as self._stack:
            folder = self._given_folder or self._stack.enter_context(tempfile.TemporaryDirectory())
            self.folder = Path(folder).absolute()
            self.folder.mkdir(parents=True, exist_ok=True)
            (self.folder / "calls.log").write_text("")
            for name in self._graph:
                self._ports[name] = PORT if self._discovering else reserve_port(self._stack)
            if self._discovering:
                self._lay_cables()
            for name in self._graph:
                self.start(name)
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def __str__(self) -> str:
        return "\n".join(
            program.explain(f"is {self.state(name) or quoted(name)}")
            for name, program in self.programs.items()
        )

    def start(self, name: str, weight: int | None = None) -> None:
        """Start an agent again, after `kill` or `stop`, with a new weight if one is given."""
        if name in self.programs and not self.programs[name].ended:
            raise InputError(f"{quoted(name)} is running")
        if weight is not None:
            self._profiles[name] = self._profiles[name]._replace(weight=weight)
        profile, log = self._profiles[name], shlex.quote(str(self.folder / "calls.log"))
        self._file(name, "json").unlink(missing_ok=True)
        flags = [
            *(f"--name={name}", f"--weight={profile.weight}", f"--listen={self.address(name)}"),
            *(f"--seed={profile.seed}", f"--refine={profile.refine}"),
            *(f"--patience={profile.patience_seconds}", f"--state={self._file(name, 'json')}"),
            f"--on-change={_LOGGED.format(log=log, command=shlex.quote(self._on_change))}",
            f"--peers={self._write_peers(name)}",
        ]
        if self._discovering:
            ends = [other for other in self._graph if {name, other} in self._cables]
            flags += [f"--discover={self._interface(other)}" for other in ends if other != name]
        command = self._command(name, "agent", *flags)
        self.programs[name] = Process(command, self._variables, self._file(name, "log"))
        self._stack.callback(self.programs[name].kill)

    def kill(self, name: str) -> None:
        """With SIGKILL, so that its neighbours notice only once `patience` has passed."""
        self._intact.remove_nodes_from([name])
        self.programs[name].kill()

    def stop(self, name: str) -> int:
        """With SIGTERM. Returns the exit code."""
        self._intact.remove_nodes_from([name])
        if not (program := self.programs[name]).ended:
            os.kill(program.pid, signal.SIGTERM)
        return program.wait()

    def cut(self, one: str, other: str) -> None:
        """Pull the cable, or take the link out of both peers files."""
        self._graph.remove_edge(one, other)
        self._intact.remove_edges_from([(one, other)])
        self._rewire(one, other, "down")

    def connect(self, one: str, other: str) -> None:
        """Undo `cut`. On loopback, the link may be a new one."""
        if self._discovering and {one, other} not in self._cables:
            raise InputError(f"no cable runs from {quoted(one)} to {quoted(other)}")
        self._graph.add_edge(one, other)
        self._rewire(one, other, "up")

    def address(self, name: str) -> str:
        """Where the agent listens, as its own host sees it."""
        return f"127.0.0.1:{self._ports[name]}"

    def state(self, name: str) -> dict[str, Any]:
        """Its state file, or nothing before it has written one."""
        with contextlib.suppress(FileNotFoundError):
            return dict(json.loads(self._file(name, "json").read_bytes()))
        return {}

    def status(self, name: str, *flags: object) -> subprocess.CompletedProcess[str]:
        """Run `matchcover status` on the agent's host."""
        command = self._command(name, "status", self.address(name), *map(str, flags))
        variables = os.environ | self._variables
        return subprocess.run(command, env=variables, capture_output=True, text=True, check=False)

    def settle(self, seconds: float = 60) -> set[str]:
        """Wait until the agents have settled on the network as it now is, and return the cover.

        That must be the cover of a run by name. And since the last call, the commands must never
        have left a link uncovered, except those that were cut or that lost an agent.
        """
        graph, deadline = self._living_graph(), time.monotonic() + seconds
        solution = solve(
            graph, seed=self._seed, refine=self._refine, by_name=True, on="simulator", workers=1
        )
        expected = set(map(str, solution.cover))
        while unlike := [name for name in graph if not self._agrees(name, graph, expected)]:
            ended = [name for name in graph if self.programs[name].ended]
            if ended or time.monotonic() > deadline:
                why = f"{ended} ended" if ended else f"{seconds:g} s passed"
                raise AssertionError(f"{why} before {unlike} settled on {expected}\n{self}")
            time.sleep(_LOOK_SECONDS)
        self._check_calls(expected, graph)
        return expected

    def _living_graph(self) -> "networkx.Graph[str]":
        living = [name for name in self._graph if not self.programs[name].ended]
        graph = networkx.Graph(self._graph.subgraph(living))
        for name in living:
            graph.nodes[name]["weight"] = self._profiles[name].weight
            if not self._discovering and len(graph[name]) < len(self._graph[name]):
                graph.add_edge(name, name)
        return graph

    def _agrees(self, name: str, graph: "networkx.Graph[str]", cover: set[str]) -> bool:
        state, living = self.state(name), set(graph[name]) - {name}
        silent = set() if self._discovering else set(self._graph[name]) - living - {name}
        wanted: dict[str, object] = {"settled": True, "inside": name in cover}
        wanted |= {"neighbours": sorted(living | silent), "silent": sorted(silent)}
        return wanted.items() <= state.items()

    def _check_calls(self, cover: set[str], graph: "networkx.Graph[str]") -> None:
        inside = set[str]()
        calls = (self.folder / "calls.log").read_text(encoding="utf-8").splitlines()
        for number, (state, _, name) in enumerate(call.partition(" ") for call in calls):
            (inside.add if state == "inside" else inside.discard)(name)
            is_new = number >= self._calls_checked and name in self._intact
            if is_new and name not in inside and (bare := set(self._intact[name]) - inside):
                raise AssertionError(f"the link {name} - {min(bare)} was bare\n{self}")
        if inside & set(graph) != cover:
            raise AssertionError(f"the commands left {inside} inside, not {cover}\n{self}")
        graph.remove_edges_from(list(networkx.selfloop_edges(graph)))
        self._intact, self._calls_checked = graph, len(calls)

    def _lay_cables(self) -> None:
        for name in self._graph:
            self._hosts[name] = NetworkHost(new_namespace(self._stack), "")
            configure(self._hosts[name], "link set lo up")
        for one, other in self._graph.edges:
            if one != other:
                here, there = self._interface(other), self._interface(one)
                peer = f"peer name {there} netns {self._hosts[other].namespace}"
                configure(self._hosts[one], f"link add {here} up type veth {peer}")
                configure(self._hosts[other], f"link set {there} up")

    def _rewire(self, one: str, other: str, setting: str) -> None:
        for here, there in ((one, other), (other, one)):
            if self._discovering and one != other:
                configure(self._hosts[here], f"link set {self._interface(there)} {setting}")
            else:
                self._write_peers(here)

    def _write_peers(self, name: str) -> Path:
        """An agent that discovers its neighbours needs it only for a self-loop."""
        listed = [other for other in self._graph[name] if other == name or not self._discovering]
        draft = self._file(name, "draft")
        draft.write_text("".join(f"{each} {self.address(each)}\n" for each in listed), "utf-8")
        return draft.replace(self._file(name, "peers"))

    def _command(self, name: str, *arguments: str) -> list[str]:
        command_prefix = self._hosts[name].command_prefix if self._discovering else []
        return [*command_prefix, *PYTHON, "-m", "matchcover", *arguments]

    def _interface(self, towards: str) -> str:
        return f"to{self._numbers[towards]}"

    def _file(self, name: str, kind: str) -> Path:
        return self.folder / f"agent{self._numbers[name]}.{kind}"
