"""Starts a cluster's programs by role, and keeps each start of one, an instance, with its log."""

import contextlib
import pkgutil
import secrets
import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from matchcover.base import events
from matchcover.base.errors import InputError
from matchcover.base.events import Held, Listening, Reached, Resumed
from matchcover.base.parts.folders import MANIFEST
from matchcover.base.text import quoted
from matchcover.deploy import graph_file
from matchcover.graphs.source import GraphSource
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs import job_file
from matchcover.jobs.job import Job
from matchcover.nodes.links.keys import TOKEN_VARIABLE
from matchcover.nodes.runtime import BREAK_VARIABLE
from matchcover.testing.harness.hosts import COORDINATOR_ROLE, Hosts
from matchcover.testing.harness.programs import Program

RESULT_FILE = "result.json"
_PARTS_FOLDER = "graph"
_MOMENTS = ("joined", "started", "decided")
_HOSTS = {  # Classes in this package, by name, since the Docker SDK is slow to load.
    "processes": "hosts:Loopback",
    "namespaces": "namespaces:Namespaces",
    "containers": "containers:Containers",
}


def node_role(block: int) -> str:
    return f"node{block}"


class Deployment:
    """What it makes is undone when `stack` closes."""

    def __init__(self, job: Job, on: str, folder: Path, stack: contextlib.ExitStack) -> None:
        if on not in _HOSTS:
            raise InputError(f"cannot run on {quoted(str(on))}; choose {', '.join(_HOSTS)}")
        self.hosts: Hosts = pkgutil.resolve_name(f"{__package__}.{_HOSTS[on]}")(folder, stack)
        self.instances = defaultdict[str, list[Program]](list)
        self._holds: dict[str, list[str]] = {}
        self._folder, self._token = folder, secrets.token_hex(32)
        name, there = _put_graph(job.graph, folder), self.hosts.folder
        self._node = ["-m", "matchcover.nodes", f"--join={self.hosts.join}"]
        if job.plugin:
            (folder / job.plugin.name).write_bytes(job.plugin.source)
            self.hosts.share_with_nodes(job.plugin.name)
            self._node.append(f"--algorithm={there / job.plugin.name}")
        # With no seed given, the coordinator draws one, or takes the nodes' when it resumes.
        options = job_file.options_of(job, str(there)) | {"seed": job.options.seed}
        (folder / job_file.NAME).write_text(job_file.text(options))
        self._coordinator = ["-m", "matchcover", "coordinator", str(there / name)]
        self._coordinator += [f"--job={there / job_file.NAME}", *graph_file.flags_for(job.graph)]
        self._coordinator += [f"--listen={self.hosts.listen}", f"--output={there / RESULT_FILE}"]

    def start(self, role: str, hold: Sequence[int | str], give_up_seconds: float) -> None:
        arguments = self._coordinator
        if role != COORDINATOR_ROLE:
            block = role.removeprefix("node")
            arguments = [*self._node, f"--block={block}", f"--timeout={give_up_seconds}"]
        elif hold:
            raise InputError("only a node can be held. Hold one, and then pause the coordinator")
        self._holds[role] = list(map(_moment_name, hold))
        variables = {TOKEN_VARIABLE: self._token, BREAK_VARIABLE: ",".join(self._holds[role])}
        variables[events.VARIABLE] = "1"
        log = self._folder / f"{role}.{len(self.instances[role]) + 1}.log"
        self.instances[role].append(self.hosts.start(role, arguments, variables, log))

    def __getitem__(self, role: str) -> Program:
        """The role's latest instance."""
        if not self.instances[role]:
            raise InputError(f"{role} has not been started")
        return self.instances[role][-1]

    def wait_for(self, role: str, moment: int | str, seconds: float) -> None:
        program, name = self[role], _moment_name(moment)

        def await_moment(kind: type[Held | Reached], what: str) -> None:
            program.await_event(lambda e: isinstance(e, kind) and e.moment == name, what, seconds)

        if name in self._holds[role]:
            await_moment(Held, f"come to its hold at {moment!r}")
            program.wait_stopped()
            self._holds[role].remove(name)
        elif (role, name) == (COORDINATOR_ROLE, "started"):
            program.await_event(lambda event: isinstance(event, Listening), "listen", seconds)
        elif name in _MOMENTS and role != COORDINATOR_ROLE:
            await_moment(Reached, f"reach {name!r}")
        else:
            raise InputError(f"{role} is not to be held at {name}; say so when you start it")

    def announced_seed(self) -> int | None:
        """The last seed that a coordinator announced. A restarted one takes the nodes' seed."""
        heard = [
            event for instance in self.instances[COORDINATOR_ROLE] for event in instance.events
        ]
        seeds = [event.seed for event in heard if isinstance(event, Listening | Resumed)]
        return seeds[-1] if seeds else None


def _put_graph(graph: GraphSource, folder: Path) -> str:
    """Leave the graph in `folder` for the coordinator, and return its name there."""
    if isinstance(graph, SplitGraph):
        copy = folder / _PARTS_FOLDER
        copy.mkdir(exist_ok=True)
        if not copy.samefile(graph.folder):
            for name in (MANIFEST, *(file.name for file in graph.files)):
                shutil.copyfile(graph.folder / name, copy / name)
        return _PARTS_FOLDER
    name = graph_file.name_for(graph)
    with (folder / name).open("wb") as file:
        graph_file.write(graph.load_unsplit(), file)
    return name


def _moment_name(moment: int | str) -> str:
    if moment not in _MOMENTS and not (isinstance(moment, int) and moment > 0):
        raise InputError(f"{moment!r} is not a round, from 1, or one of {', '.join(_MOMENTS)}")
    return str(moment)
