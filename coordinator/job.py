"""A graph and the choices for one run, checked and with every default filled in."""

import hashlib
import math
import os
import secrets
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ..nodes import rules
from ..nodes.columns import cell_for
from ..nodes.computation import Arithmetic
from ..nodes.errors import InputError
from ..nodes.kernels import can_compile, worth_compiling
from ..nodes.messages import PATIENCE_SECONDS
from ..nodes.rules.model import Settings
from ..nodes.text import counted, quoted
from .algorithms import prepare
from .exact import spell
from .graph import Graph

PER_VERTEX_LIMIT = 1_000
_LARGE_GRAPH = 300_000  # Vertices and edge ends. Plain Python takes minutes from here on.
_MANY_MESSAGES = 5_000_000
_MAX_EFFORT = 1_000


@dataclass(frozen=True)
class Options:
    """What the user chose. None leaves the choice to `Job`."""

    seed: int | None = None
    algorithm: str = "gkp"
    refine: str = "quick"
    effort: float = 1.0
    epsilon: Fraction | None = None
    per_vertex: bool = False
    workers: int | None = None
    timeout_seconds: float | None = None
    patience_seconds: float | None = None
    record: bool = False  # Whether the nodes keep what a report is drawn from.

    def __post_init__(self) -> None:
        for kind, name, known in (
            ("algorithm", self.algorithm, rules.ALGORITHMS),
            ("refinement", self.refine, rules.REFINEMENTS),
        ):
            if name not in known:
                raise InputError(f"unknown {kind} {quoted(str(name))}; choose {', '.join(known)}")
        if self.seed is not None and (not isinstance(self.seed, int) or abs(self.seed) >> 256):
            raise InputError("the seed must be an integer of at most 256 bits")
        if self.workers is not None and self.per_vertex:
            raise InputError("choose either a node per vertex or a number of workers, not both")
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise InputError("the number of workers must be a whole number, 1 or more")
        if not 0.01 <= self.effort <= _MAX_EFFORT:
            raise InputError(f"the effort must be between 0.01 and {_MAX_EFFORT:,}")
        for name, seconds in (
            ("timeout", self.timeout_seconds),
            ("patience", self.patience_seconds),
        ):
            if seconds is not None and not 0 < seconds < math.inf:
                raise InputError(f"the {name} must be a positive number of seconds")


class Job:
    """All that a launcher or a coordinator needs to know. Nodes are numbered from 0, and node i
    hosts block i, which in a per-vertex job is vertex i."""

    def __init__(self, graph: Graph, options: Options) -> None:
        self.graph, self.options = graph, options
        seed = secrets.randbelow(1 << 32) if options.seed is None else int(options.seed)
        settings = Settings(seed, options.algorithm, options.refine, round(100 * options.effort))
        self.setup = prepare(graph, settings, options.epsilon)
        self.notices = list(self.setup.notices)
        self.stages = rules.stages(self.setup.settings)
        self.nodes = self._count_nodes()
        self.per_vertex = self.nodes == graph.vertex_count and options.workers is None
        self.arithmetic = self._choose_arithmetic()
        self.patience_seconds = options.patience_seconds or self._usual_patience_seconds()
        if options.effort != 1 and options.refine != "deep":
            self.notices.append("--effort only affects --refine deep")
        messages = len(graph.neighbours) * sum(stage.usual_rounds for stage in self.stages)
        if self.per_vertex and messages > _MANY_MESSAGES:
            self.notices.append(
                f"a node per vertex may pass some {messages // 10**6:,} million messages here; "
                "--workers 2 gives the same cover much sooner"
            )

    def flags(self) -> list[str]:
        """The options that make `matchcover coordinator` run this same job, seed included."""
        options = self.options
        values = {
            "seed": self.setup.settings.seed,
            "algorithm": options.algorithm,
            "refine": self.setup.settings.refine,
            "effort": options.effort if options.refine == "deep" else None,
            "epsilon": options.epsilon and spell(options.epsilon),
            "workers": None if self.per_vertex else self.nodes,
            "timeout": options.timeout_seconds,
            "patience": options.patience_seconds,
        }
        flags = [f"--{name}={value}" for name, value in values.items() if value is not None]
        return flags + ["--per-vertex"] * self.per_vertex

    def describe(self, block: int) -> str:
        """A node, as messages name it."""
        return f"vertex {quoted(self.graph.names[block])}" if self.per_vertex else f"block {block}"

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for two jobs whose nodes are interchangeable, but for the seed."""
        graph = self.setup.graph
        choices = (self.setup.settings._replace(seed=0), self.nodes, self.options.record)
        digest = hashlib.sha256(repr(choices).encode())
        for values in (graph.offsets, graph.neighbours, graph.looped, graph.weights):
            digest.update(repr(values).encode() if isinstance(values, list) else values)
        return digest.digest()[:16]

    def _count_nodes(self) -> int:
        vertices, workers = self.graph.vertex_count, self.options.workers
        if workers is None and (self.options.per_vertex or vertices <= PER_VERTEX_LIMIT):
            return vertices
        if workers is None:
            workers = _usable_cores()
            self.notices.append(
                f"above {PER_VERTEX_LIMIT:,} vertices they share nodes: "
                f"{counted(workers, 'worker')}, one a core (see --workers and --per-vertex)"
            )
        elif workers > vertices > 0:
            self.notices.append(f"{counted(vertices, 'vertex', 'vertices')}, so as many workers")
        return min(workers, vertices)

    def _choose_arithmetic(self) -> Arithmetic:
        graph = self.setup.graph
        bounds = [stage.bounds(graph.extent) for stage in self.stages]
        stored = max(1, *(bound.stored for bound in bounds))
        total_weight = graph.extent.vertices * graph.extent.max_weight
        wide = cell_for(max(total_weight, *(bound.computed for bound in bounds))) == "any"
        cell = "any" if wide else cell_for(stored)
        if graph.size >= _LARGE_GRAPH and cell == "any":
            self.notices.append(
                "these numbers are too wide for compiled code; the answer is exact, but slower"
            )
        elif graph.size >= _LARGE_GRAPH and not can_compile():
            self.notices.append(
                "this would run some 50 times faster with the extra: pip install 'matchcover[fast]'"
            )
        rounds = sum(stage.usual_rounds for stage in self.stages)
        loops = graph.size * rounds // max(1, self.nodes) // 4
        repays = not self.per_vertex and self.nodes < graph.size // 50 and worth_compiling(loops)
        return Arithmetic(cell, stored, compile=repays and cell != "any")

    def _usual_patience_seconds(self) -> float:
        """Longer where a healthy node may go unheard for longer, as in a crowd or a big block."""
        block_size = self.graph.size / max(1, self.nodes)
        block_seconds = block_size / (500_000 if self.arithmetic.compile else 50_000)
        # A node is silent while Numba compiles, and several may have to share a core.
        compile_seconds = self.arithmetic.compile * (120 + 10 * self.nodes / _usable_cores())
        seconds = max(PATIENCE_SECONDS, self.nodes / 25, block_seconds, compile_seconds)
        timeout = self.options.timeout_seconds
        # Leave time before the timeout to finish without a lost node.
        return seconds if timeout is None else min(seconds, max(5.0, 2 * timeout / 3))


def _usable_cores() -> int:
    if affinity := getattr(os, "sched_getaffinity", None):
        return len(affinity(0))
    return os.cpu_count() or 1
