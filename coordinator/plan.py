"""Who computes what: a job's blocks, less any that were lost."""

import hashlib
from collections.abc import Collection
from functools import cached_property

from ..nodes.columns import zeros
from ..nodes.messages import Assignment, Seat, Timing
from ..nodes.shares import pack_share
from .job import Job
from .layout import Layout
from .partition import assign_owners, without_edges_at
from .trace import DRAWN_VERTICES

_NODES_PER_RETRY_SECOND = 250  # In a crowd rounds are slow, and asking again only adds to it.


class Plan:
    """A lost block's vertices count as inside, so the others run on the graph without its edges."""

    def __init__(self, job: Job, seed: int, lost: Collection[int] = ()) -> None:
        self.job, self.lost = job, frozenset(lost)
        self.settings = job.setup.settings._replace(seed=seed)
        self.blocks = [block for block in range(job.nodes) if block not in self.lost]
        self._tag = hashlib.sha256(repr((job.fingerprint, seed, sorted(lost))).encode()).digest()

    @cached_property
    def layout(self) -> Layout:
        graph = self.job.setup.graph
        owner = assign_owners(graph, self.job.nodes)
        if self.lost:
            dropped = zeros(graph.vertex_count, "B")
            for v, block in enumerate(owner):
                dropped[v] = block in self.lost
            graph = without_edges_at(graph, dropped)
        return Layout(graph, owner, self.job.nodes)

    def seat(self, block: int) -> Seat:
        return Seat(self.job.fingerprint, self.settings.seed, self._tag[:16], block)

    def assignment(self, block: int, serial: int) -> Assignment:
        job = self.job
        cell, limit, compile = job.arithmetic
        return Assignment(
            serial,
            self.seat(block),
            job.describe(block),
            self.settings,
            cell,
            compile,
            limit.to_bytes(limit.bit_length() // 8 + 1, "little"),
            timing_for(job),
            record=job.options.record * (1 + (job.graph.vertex_count <= DRAWN_VERTICES)),
            share=pack_share(self.layout.share(block)),
        )


def timing_for(job: Job) -> Timing:
    patience = float(job.patience_seconds)
    return Timing(patience, min(patience / 12, max(0.5, job.nodes / _NODES_PER_RETRY_SECOND)))
