"""A real run that a test can interfere with."""

import contextlib
import dataclasses
import enum
import os
import shutil
import tempfile
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, Self, TypeAlias

from matchcover.base.errors import InputError, RunError
from matchcover.base.progress import Progress
from matchcover.deploy.launch import launch
from matchcover.graphs.inputs import graph_of
from matchcover.graphs.read_options import EndColumns, ReadOptions
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.job import Job
from matchcover.jobs.options import DEFAULT_REFINEMENT, Options, parse_mark
from matchcover.naming import Naming
from matchcover.nodes.node import GIVE_UP_SECONDS
from matchcover.results import reader
from matchcover.solution import Solution, solution_from
from matchcover.testing.harness.deployment import RESULT_FILE, Deployment, node_role
from matchcover.testing.harness.hosts import COORDINATOR_ROLE, UnavailableError

__all__ = ["COORDINATOR", "Cluster", "UnavailableError"]

_Hold: TypeAlias = int | str | Sequence[int | str]
_Vertices: TypeAlias = Iterable[Hashable] | str | os.PathLike[str]
_Number: TypeAlias = float | str | Decimal | Fraction
_ORPHAN_SECONDS = 3600  # Ends a coordinator whose test was killed outright.


class _Coordinator(enum.Enum):
    COORDINATOR = COORDINATOR_ROLE


COORDINATOR = _Coordinator.COORDINATOR
"""Stands for the coordinator wherever a method takes a member."""


class Cluster:
    """A coordinator and its nodes, `on` 'processes', 'namespaces' or 'containers'.

    A *member* is a vertex of `G`, a block's number if there are `workers`, or `COORDINATOR`. A
    *moment* is 'joined', 'started', a round's number or 'decided'. Nodes give up on a coordinator
    after `give_up` seconds, and any wait fails with `AssertionError` after `timeout` seconds. The
    other arguments are those of `solve`. The graph, the logs and the result go in `folder`; the
    default is a temporary one, kept only after a failure. With `from_parts`, `G` is a split graph's
    folder, and the `workers` run from its parts.

    >>> import networkx as nx
    >>> with Cluster(nx.cycle_graph(4), seed=7) as cluster:
    ...     cluster.start(hold={2: 3})
    ...     cluster.wait_for(2, 3)
    ...     cluster.restart(2)
    ...     cluster.check().stats["restarts"]
    1
    """

    def __init__(
        self,
        G: Any,
        weight: str | None = "weight",
        *,
        on: str = "processes",
        seed: int | None = None,
        algorithm: str | os.PathLike[str] = "gkp",
        refine: str = DEFAULT_REFINEMENT,
        effort: float = 1.0,
        epsilon: _Number | None = None,
        workers: int | None = None,
        patience: float | None = None,
        time_limit: float | None = None,
        stop_at: str | None = None,
        require: _Vertices = (),
        forbid: _Vertices = (),
        start_from: _Vertices | Solution | None = None,
        by_name: bool = False,
        independent_set: bool = False,
        budget: _Number | None = None,
        coverage: _Number | None = None,
        change_cost: _Number | None = None,
        give_up: float = GIVE_UP_SECONDS,
        timeout: float = 120,
        folder: str | os.PathLike[str] | None = None,
        from_parts: bool = False,
        weight_attr: str | None = None,
        weight_rule: str | None = None,
        weights: Any = None,
        link_values: str | None = None,
        format: str | None = None,
        encoding: str | None = None,
        ends: EndColumns | None = None,
        header: bool | None = None,
        sheet: str | None = None,
        weights_sheet: str | None = None,
        comments: bool | None = None,
        where: str | Sequence[str] | None = None,
        skip_incomplete: bool = False,
        self_loops: str | None = None,
        drop_domain: str | Sequence[str] | None = None,
        keep_names: bool = False,
    ) -> None:
        given = dict(locals())  # The tables pick their own options out of the arguments.
        options = Options.from_keywords(
            given, per_vertex=workers is None, timeout_seconds=max(_ORPHAN_SECONDS, 10 * timeout)
        )
        whole, vertices = graph_of(G, weight, ReadOptions.from_keywords(given), Progress())
        naming = Naming(whole, vertices, Progress())
        self._graph = _parts_for(G, options.workers) if from_parts else whole
        self._job = job = Job(self._graph, options.with_vertices(given, naming.names_in))
        self._vertices = naming.nodes_of(job.graph)
        self._seed, self._give_up, self._timeout = options.seed, give_up, timeout
        nodes = self._vertices if job.per_vertex else range(job.nodes)
        self._roles: dict[Hashable, str] = {COORDINATOR: COORDINATOR_ROLE}
        self._roles |= {node: node_role(block) for block, node in enumerate(nodes)}
        self.folder = Path(folder or tempfile.mkdtemp(prefix="matchcover-")).absolute()
        self.folder.mkdir(parents=True, exist_ok=True)
        self._discard_folder = folder is None
        self._stack = contextlib.ExitStack()
        self._stack.callback(self._tidy)
        try:
            self._deployment = Deployment(job, on, self.folder, self._stack)
        except BaseException:
            self._stack.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is not None:
            self._discard_folder = False
            error.add_note(str(self))
        self._stack.close()

    def __str__(self) -> str:
        """What replays the run, where its logs are, and what each member last said."""
        lines = [f"Replay with seed={self.seed}. The graph and the logs are in {self.folder}"]
        for instances in self._deployment.instances.values():
            for instance in instances:
                last_line = instance.text.rstrip().rpartition("\n")[2]
                lines.append(f"  {instance.log.name}{' (ended)' * instance.ended}: {last_line}")
        return "\n".join(lines)

    @property
    def seed(self) -> int | None:
        """The run's seed. If none was given, None until the coordinator has drawn one."""
        return self._deployment.announced_seed() if self._seed is None else self._seed

    def start(self, *members: Hashable, hold: Mapping[Any, _Hold] | None = None) -> None:
        """Start `members`, or else all that have yet to be started.

        `hold` gives a moment, or several, for some of the nodes. Each pauses itself there.
        """
        unstarted = [
            member for member, role in self._roles.items() if not self._deployment.instances[role]
        ]
        starting, hold = list(dict.fromkeys(members)) or unstarted, hold or {}
        for member in [*starting, *hold]:
            if self._deployment.instances[self._role(member)] or member not in starting:
                raise InputError(f"{member!r} was started before, or is held but not started")
        for member in starting:
            self.restart(member, hold=hold.get(member, ()))

    def wait_for(self, member: Hashable, stage: int | str) -> None:
        """Wait until a node is held at the moment `stage`, or has passed a named one with no hold.

        The coordinator's one moment is 'started': it listens.
        """
        self._deployment.wait_for(self._role(member), stage, self._timeout)

    def kill(self, *members: Hashable) -> None:
        """End members with SIGKILL. Nothing but `restart` brings one back."""
        for role in self._roles_of(members):
            self._deployment[role].kill()

    def restart(self, member: Hashable, *, hold: _Hold = (), new_address: bool = False) -> None:
        """Kill a member if it still runs, and start it again with the same command.

        With `new_address`, a node's namespace is unplugged and it comes back in another.
        """
        role = self._role(member)
        if new_address and member is COORDINATOR:
            raise InputError("the coordinator must come back where its nodes look for it")
        if new_address:
            self._deployment.hosts.move(role)
        if self._deployment.instances[role]:
            self.kill(member)
        self._deployment.start(role, [hold] if isinstance(hold, int | str) else hold, self._give_up)

    def pause(self, *members: Hashable) -> None:
        for role in self._roles_of(members):
            self._deployment[role].pause()

    def resume(self, *members: Hashable) -> None:
        """Let members that are paused or held go on."""
        for role in self._roles_of(members):
            self._deployment[role].resume()

    def partition(self, *members: Hashable) -> None:
        """Drop every packet between `members` and the rest, until `heal`."""
        self._deployment.hosts.firewall.partition(self._roles_of(members))

    def lose_packets(self, fraction: float) -> None:
        """Drop this fraction of the packets that reach each member, at random, until `heal`."""
        if not 0 <= fraction <= 1:
            raise InputError("the fraction of packets to lose must be between 0 and 1")
        self._deployment.hosts.firewall.lose(fraction)

    def heal(self) -> int:
        """End all partitions and packet loss. Returns how many packets they dropped."""
        return self._deployment.hosts.firewall.heal()

    def log(self, member: Hashable) -> str:
        """What a member has printed since it was last started."""
        return self._deployment[self._role(member)].text

    def exit_code(self, member: Hashable) -> int:
        """Wait for a member to end. Returns its exit code, or minus the signal."""
        return self._deployment[self._role(member)].wait(self._timeout)

    def wait(self) -> Solution:
        """Wait for the result and verify it. It may be degraded. A failed run is a `RunError`."""
        if (code := self.exit_code(COORDINATOR)) not in (0, 3):
            raise RunError(self._deployment[COORDINATOR_ROLE].explain(f"ended with code {code}"))
        result = reader.read(self.folder / RESULT_FILE, self._job.graph, self._job.constraints)
        return solution_from(result, self._vertices)

    def check(self) -> Solution:
        """`wait`, and assert that the cover and its proof are those of an undisturbed run.

        If a time limit cut the run short, the undisturbed one stops at the same point.
        """
        found = self.wait()
        if found.lost:
            raise AssertionError(f"the run is degraded: it lost {found.lost}")
        undisturbed = self._undisturbed(found.stopped_at)
        if difference := found.cover ^ undisturbed.cover:
            raise AssertionError(f"an undisturbed run's cover differs at {difference}")
        if found.duals != undisturbed.duals:
            raise AssertionError("an undisturbed run has the same cover, but other duals")
        return found

    def _undisturbed(self, stopped_at: str | None) -> Solution:
        job = self._job
        options = dataclasses.replace(
            job.options,
            seed=self.seed,
            algorithm=str(job.plugin.path) if job.plugin else job.options.algorithm,
            time_limit_seconds=None,
            stop_at=parse_mark(stopped_at) if stopped_at else None,
            per_vertex=False,
            workers=job.options.workers or 1,  # Only --refine best depends on the blocks.
        )
        result = launch(Job(self._graph, options), "simulator", Progress())
        return solution_from(result, self._vertices)

    def _role(self, member: Hashable) -> str:
        if member not in self._roles:
            raise InputError(f"the cluster has no member {member!r}")
        return self._roles[member]

    def _roles_of(self, members: Iterable[Hashable]) -> list[str]:
        if not members:
            raise InputError("name at least one member")
        return list(map(self._role, members))

    def _tidy(self) -> None:
        if self._discard_folder:
            shutil.rmtree(self.folder)


def _parts_for(G: Any, workers: int | None) -> SplitGraph:
    if not (isinstance(G, str | os.PathLike) and SplitGraph.recognised(Path(G))):
        raise InputError("from_parts needs the folder of a split graph")
    graph = SplitGraph(Path(G))
    if not workers or workers > graph.part_count:
        raise InputError(f"from_parts needs workers, and at most {graph.part_count} of them")
    return graph
