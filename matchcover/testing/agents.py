"""A real agent for each vertex of a graph, with the means to cut links and kill agents."""

import contextlib
import json
import os
import re
import secrets
import shlex
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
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
_RELOADED = ": (?:reloaded|after the failed reload): "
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
    `on_change` is a command of yours, and `flags` are more for every agent. With `config`, weights
    are in config files, for `reload`. A wait or a check that fails raises `AssertionError`.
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
        flags: Sequence[str] = (),
        config: bool = False,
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
        self._flags, self._has_config = flags, config
        self._settings: dict[str, dict[str, object]] = {name: {} for name in self._graph}
        self._discovering, self._given_folder = on == "namespaces", folder
        self._numbers = {name: number for number, name in enumerate(self._graph)}
        self._cables = {frozenset(pair) for pair in self._graph.edges}
        self._unfound: set[frozenset[str]] = set()  # Plugged in while an end had no agent.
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
            for remembered in self.folder.glob("agent*.json.memory"):  # From an earlier use.
                remembered.unlink()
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

    def start(self, name: str, weight: int | None = None, flags: Sequence[str] = ()) -> None:
        """Start an agent again, after `kill` or `stop`, with any new weight or further flags."""
        if name in self.programs and not self.programs[name].ended:
            raise InputError(f"{quoted(name)} is running")
        if weight is not None:
            self._profiles[name] = self._profiles[name]._replace(weight=weight)
        profile, log = self._profiles[name], shlex.quote(str(self.folder / "calls.log"))
        self._file(name, "json").unlink(missing_ok=True)
        weight_flag = f"--weight={profile.weight}"
        arguments = [
            f"--config={self._write_config(name)}" if self._has_config else weight_flag,
            *(f"--name={name}", f"--listen={self.address(name)}"),
            *(f"--seed={profile.seed}", f"--refine={profile.refine}"),
            *(f"--patience={profile.patience_seconds}", f"--state={self._file(name, 'json')}"),
            f"--on-change={_LOGGED.format(log=log, command=shlex.quote(self._on_change))}",
            f"--peers={self._write_peers(name)}",
        ]
        if self._discovering:
            ends = [other for other in self._graph if {name, other} in self._cables]
            arguments += [f"--discover={self._interface(other)}" for other in ends if other != name]
        command = self._command(name, "agent", *arguments, *self._flags, *flags)
        self.programs[name] = Process(command, self._variables, self._file(name, "log"))
        self._stack.callback(self.programs[name].kill)

    def kill(self, name: str) -> None:
        """With SIGKILL, so that its neighbours notice only once `patience` has passed."""
        self.programs[name].kill()

    def stop(self, name: str) -> int:
        """With SIGTERM. Returns the exit code."""
        if not (program := self.programs[name]).ended:
            os.kill(program.pid, signal.SIGTERM)
        return program.wait()

    def reload(self, name: str, **settings: Any) -> None:
        """Change these in the agent's config file, send SIGHUP, and wait until it has reloaded."""
        if settings and not self._has_config:
            raise InputError("to change settings, start the agents with config=True")
        profile, program = self._profiles[name], self.programs[name]
        self._profiles[name] = profile._replace(weight=settings.pop("weight", profile.weight))
        self._settings[name] |= settings
        self._write_config(name)
        program.expect("listening on")
        times = len(re.findall(_RELOADED, program.text)) + 1
        os.kill(program.pid, signal.SIGHUP)
        program.expect(rf"(?s)\A(?>.*?{_RELOADED}){{{times}}}")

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
        if self._discovering and one != other:
            self._unfound.add(frozenset((one, other)))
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
        return self.command(name, "status", *flags)

    def command(self, name: str, verb: str, *flags: object) -> subprocess.CompletedProcess[str]:
        """Run `matchcover VERB`, such as `drain`, on the agent's host and with its address."""
        command = self._command(name, verb, self.address(name), *map(str, flags))
        variables = os.environ | self._variables
        return subprocess.run(command, env=variables, capture_output=True, text=True, check=False)

    def settle(self, seconds: float = 60) -> set[str]:
        """Wait until the agents have settled on the network as it now is, and return the cover.

        That must be the cover of a run by name. And since the last call, the commands must never
        have left a link uncovered, unless it was cut or no agent at its ends could have a monitor.
        """
        living = {name for name in self._graph if not self.programs[name].ended}
        self._unfound = {pair for pair in self._unfound if not pair <= living}
        graph = networkx.Graph(self._graph)
        graph.remove_edges_from([(v, u) for v, u in graph.edges if {v, u} in self._unfound])
        deadline, covers = time.monotonic() + seconds, {}
        while True:
            states = {name: self.state(name) for name in sorted(living)}
            roles = tuple((name, _role(state)) for name, state in states.items())
            if roles not in covers:
                covers[roles] = self._cover_by_name(graph, dict(roles))
            cover = covers[
                roles
            ] | {  # A forbidden agent's monitor stays on for a silent neighbour.
                name
                for name, role in roles
                if role == "forbidden" and states[name]["inside"] and states[name]["silent"]
            }
            unlike = [
                n for n in states if not _agrees(states[n], set(graph[n]) - {n}, living, cover)
            ]
            if not unlike:
                break
            ended = [name for name in states if self.programs[name].ended]
            if ended or time.monotonic() > deadline:
                why = f"{ended} ended" if ended else f"{seconds:g} s passed"
                raise AssertionError(f"{why} before {unlike} settled on {cover}\n{self}")
            time.sleep(_LOOK_SECONDS)
        self._check_calls(cover, graph, dict(roles))
        return cover

    def _cover_by_name(self, graph: "networkx.Graph[str]", roles: dict[str, str]) -> set[str]:
        """`roles` has the living agents."""
        solved = networkx.Graph(graph.subgraph(name for name in roles if roles[name] == "auto"))
        for name, role in roles.items():
            theirs = {roles.get(other, "gone") for other in graph[name]}
            if role == "required" or (role != "forbidden" and theirs - {"auto", "required", role}):
                solved.add_edge(name, name)
            if role == "required":
                solved.add_edges_from((name, u) for u in graph[name] if roles.get(u) == "auto")
        for name in solved:
            solved.nodes[name]["weight"] = self._profiles[name].weight
        solution = solve(
            solved,
            seed=self._seed,
            refine=self._refine,
            by_name=True,
            on="simulator",
            workers=1,
            self_loops="keep",
        )
        return set(map(str, solution.cover))

    def _check_calls(
        self, cover: set[str], graph: "networkx.Graph[str]", roles: dict[str, str]
    ) -> None:
        unable = {name for name in graph if roles.get(name, "forbidden") == "forbidden"}
        self._intact.remove_edges_from(graph.subgraph(unable).edges)
        inside = set[str]()
        calls = (self.folder / "calls.log").read_text(encoding="utf-8").splitlines()
        for number, (state, _, name) in enumerate(call.partition(" ") for call in calls):
            (inside.add if state == "inside" else inside.discard)(name)
            is_new = number >= self._calls_checked and name in self._intact
            if is_new and name not in inside and (bare := set(self._intact[name]) - inside):
                raise AssertionError(f"the link {name} - {min(bare)} was bare\n{self}")
        if inside & set(roles) != cover:
            raise AssertionError(f"the commands left {inside} inside, not {cover}\n{self}")
        watched = [(v, u) for v, u in graph.edges if v != u and {v, u} & cover]
        self._intact, self._calls_checked = networkx.Graph(watched), len(calls)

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

    def _write_config(self, name: str) -> Path:
        settings = {"weight": self._profiles[name].weight} | self._settings[name]
        lines = [f"{key} = {json.dumps(value, default=str)}\n" for key, value in settings.items()]
        (path := self._file(name, "toml")).write_text("".join(lines), "utf-8")
        return path

    def _command(self, name: str, *arguments: str) -> list[str]:
        command_prefix = self._hosts[name].command_prefix if self._discovering else []
        return [*command_prefix, *PYTHON, "-m", "matchcover", *arguments]

    def _interface(self, towards: str) -> str:
        return f"to{self._numbers[towards]}"

    def _file(self, name: str, kind: str) -> Path:
        return self.folder / f"agent{self._numbers[name]}.{kind}"


def _role(state: dict[str, Any]) -> str:
    role: str = state.get("role", "auto")
    return "drained" if state.get("drained") and role == "auto" else role


def _agrees(state: dict[str, Any], linked: set[str], living: set[str], cover: set[str]) -> bool:
    wanted: dict[str, object] = {"settled": True, "inside": state.get("name") in cover}
    wanted |= {"neighbours": sorted(linked), "silent": sorted(linked - living)}
    return wanted.items() <= state.items()
