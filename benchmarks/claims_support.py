"""What claims.py measures with: seeded graphs, a run with no links, and counters."""

import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

from matchcover.base.columns import cell_for, column, zeros
from matchcover.coordinator.trace import NodeRecord, assemble
from matchcover.graphs.graph import Graph
from matchcover.jobs.job import Job, Options
from matchcover.jobs.layout import Layout
from matchcover.nodes import catalogue
from matchcover.nodes.computation import Arithmetic, Computation, StageOutcome, Subgraph
from matchcover.nodes.model import Settings
from matchcover.nodes.recorder import Recorder

RULES = tuple(f"matchcover.nodes.{name}" for name in ("algorithms", "rules", "model", "randomness"))


def random_graph(n: int, heaviest: int, seed: int, degree: int = 4) -> Graph:
    """Uniformly random edges, and weights uniform from 1 to `heaviest`."""
    generator = np.random.default_rng([n, heaviest, seed])
    ends = generator.integers(n, size=(2, n * degree // 2))
    weights = generator.integers(1, heaviest, size=n, endpoint=True)
    return _weighted(ends[:, ends[0] != ends[1]], weights.tolist())


def ring(weights: list[int], degree: int) -> Graph:
    """Each vertex is joined to the `degree` nearest on a circle."""
    tails = np.repeat(np.arange(len(weights)), degree // 2)
    steps = np.tile(np.arange(1, degree // 2 + 1), len(weights))
    return _weighted(np.array([tails, (tails + steps) % len(weights)]), weights)


def run(graph: Graph, algorithm: str, seed: int) -> StageOutcome:
    """The production rules, with the whole graph as one block. The blocks never change a run."""
    settings = _settings(graph, algorithm, seed)
    return _finish(Computation(_whole(graph), settings, _arithmetic(graph, settings))).outcomes[0]


def compiles(graph: Graph, algorithm: str) -> bool:
    """Whether the run fits 64-bit integers. One that doesn't takes many times as long."""
    return _arithmetic(graph, _settings(graph, algorithm, 0)).cell != "any"


def potentials(graph: Graph, seed: int) -> list[float]:
    """The potential at the start of each phase of gkp, as a node records it for the report."""
    settings, share = Settings(seed), _whole(graph)
    recorder = Recorder(share, detailed=False)
    computation = Computation(share, settings, _arithmetic(graph, settings), recorder.observe)
    recorder.end_stages(_finish(computation).block, 1)
    record = recorder.export(bytes(computation.block.state), computation.outcomes)
    frames = assemble(graph, settings, [NodeRecord(share.number, record, [])], 1)["frames"]
    return [float(frame["potential"]) for frame in frames if frame["potential"]]


def lines_in_first_phase(graph: Graph, algorithm: str, seed: int) -> int:
    """How many lines of the rules are executed in the phase in which every edge is live."""
    settings, lines = Settings(seed, algorithm), 0

    def count(frame: FrameType, event: str, argument: object) -> Callable[..., Any] | None:
        nonlocal lines
        lines += event == "line"
        return count if frame.f_globals["__name__"].startswith(RULES) else None

    plain = _arithmetic(graph, settings)._replace(compile=False)
    computation = Computation(_whole(graph), settings, plain)
    computation.advance()  # The opening announcement, which belongs to no phase's work.
    sys.settrace(count)
    try:
        while computation.rounds < 4 and not computation.finished:
            computation.advance()
    finally:
        sys.settrace(None)
    return lines


def _weighted(ends: np.ndarray, weights: list[int]) -> Graph:
    tails, heads = (memoryview(np.ascontiguousarray(row, np.int32)) for row in ends)
    return Graph.from_edges([""] * len(weights), tails, heads, column(weights, "q"))


def _whole(graph: Graph) -> Subgraph:
    return Layout(graph, zeros(graph.vertex_count, "i"), 1).subgraph(0)


def _settings(graph: Graph, algorithm: str, seed: int) -> Settings:
    return Job(graph, Options(seed=seed, algorithm=algorithm, refine="off", workers=1)).settings


def _arithmetic(graph: Graph, settings: Settings) -> Arithmetic:
    bounds = catalogue.stages(settings)[0].magnitudes(graph.extent)
    cell = cell_for(bounds.stored) if bounds.computed < 1 << 62 else "any"
    return Arithmetic(cell, bounds.stored, compile=True)


def _finish(computation: Computation) -> Computation:
    while not computation.finished:
        computation.advance()
    return computation
