"""A cluster's programs by role, through all their lives, and the folder that holds their logs."""

import contextlib
import importlib
import re
import secrets
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ...coordinator.graph import Graph
from ...nodes.errors import InputError
from ...nodes.keys import TOKEN_VARIABLE
from ...nodes.runtime import BREAK_VARIABLE
from ...nodes.text import quoted
from .. import graph_file
from .hosts import COORDINATOR_ROLE, Hosts
from .programs import Program

RESULT_FILE = "result.json"
_STAGES = ("joined", "started", "decided")
# Imported when chosen, since the Docker SDK is slow to load.
_PLACES = {
    "processes": ("hosts", "Loopback"),
    "namespaces": ("namespaces", "Namespaces"),
    "containers": ("containers", "Containers"),
}


def node_role(block: int) -> str:
    return f"node{block}"


class Cast:
    """`flags` go to the coordinator. What it makes is undone when `stack` closes."""

    def __init__(
        self, graph: Graph, flags: list[str], on: str, folder: Path, stack: contextlib.ExitStack
    ) -> None:
        if on not in _PLACES:
            raise InputError(f"cannot run on {quoted(str(on))}; choose {', '.join(_PLACES)}")
        module, kind = _PLACES[on]
        place = getattr(importlib.import_module(f".{module}", __package__), kind)
        self.hosts: Hosts = place(folder, stack)
        self.lives = defaultdict[str, list[Program]](list)
        self._holds: dict[str, list[str]] = {}
        self._folder, self._token = folder, secrets.token_hex(32)
        name, there = graph_file.name_for(graph), self.hosts.folder
        with (folder / name).open("wb") as file:
            graph_file.write(graph, file)
        self._coordinator = ["-m", "matchcover", "coordinator", str(there / name), *flags]
        self._coordinator += [f"--listen={self.hosts.listen}", f"--output={there / RESULT_FILE}"]

    def start(self, role: str, hold: Sequence[int | str], give_up_seconds: float) -> None:
        arguments = self._coordinator
        if role != COORDINATOR_ROLE:
            arguments = ["-m", "matchcover.nodes", f"--join={self.hosts.join}"]
            arguments += [f"--block={role.removeprefix('node')}", f"--timeout={give_up_seconds}"]
        elif hold:
            raise InputError("only a node can be held. Hold one, and then pause the coordinator")
        self._holds[role] = list(map(_stage_name, hold))
        variables = {TOKEN_VARIABLE: self._token, BREAK_VARIABLE: ",".join(self._holds[role])}
        log = self._folder / f"{role}.{len(self.lives[role]) + 1}.log"
        self.lives[role].append(self.hosts.start(role, arguments, variables, log))

    def __getitem__(self, role: str) -> Program:
        """The role's latest life."""
        if not self.lives[role]:
            raise InputError(f"{role} has not been started")
        return self.lives[role][-1]

    def wait_for(self, role: str, stage: int | str, seconds: float) -> None:
        program, name = self[role], _stage_name(stage)
        if name in self._holds[role]:
            program.expect(rf": break {name}$", seconds)
            program.wait_stopped()
            self._holds[role].remove(name)
        elif (role, name) == (COORDINATOR_ROLE, "started"):
            program.expect("^listening on ", seconds)
        elif name in _STAGES and role != COORDINATOR_ROLE:
            program.expect(rf": {name}( after .*)?$", seconds)
        else:
            raise InputError(f"{role} is not to be held at {name}; say so when you start it")

    def announced_seed(self) -> int | None:
        """The last that a coordinator named. A restarted one goes back to the nodes' own."""
        said = "".join(life.text for life in self.lives[COORDINATOR_ROLE])
        seeds = re.findall(r"^(?:listening|resuming) .* seed (-?\d+)", said, re.MULTILINE)
        return int(seeds[-1]) if seeds else None


def _stage_name(stage: int | str) -> str:
    if stage not in _STAGES and not (isinstance(stage, int) and stage > 0):
        raise InputError(f"{stage!r} is not a round, from 1, or one of {', '.join(_STAGES)}")
    return str(stage)
