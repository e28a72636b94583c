"""Who computes what: a job's blocks, less any that were lost."""

import hashlib
from collections.abc import Collection
from functools import cached_property

from matchcover.base.columns import Column, column, zeros
from matchcover.base.parts.part import REQUIRED
from matchcover.coordinator.trace import DRAWN_VERTICES
from matchcover.graphs.graph import Graph
from matchcover.graphs.partition import without_edges_at
from matchcover.jobs.job import Job
from matchcover.jobs.layout import Layout
from matchcover.nodes.messages import Assignment, AssignmentId, PackedSubgraph, PartList, Timing
from matchcover.nodes.randomness import name_key
from matchcover.nodes.subgraphs import pack_subgraph

_NODES_PER_RETRY_SECOND = 250  # In a crowd rounds are slow, and asking again only adds to it.


class Handout:
    """A lost block's vertices count as inside, so the others run on the graph without its edges."""

    def __init__(self, job: Job, seed: int, lost: Collection[int] = ()) -> None:
        self.job, self.lost = job, frozenset(lost)
        self.settings = job.settings._replace(seed=seed)
        self.blocks = [block for block in range(job.nodes) if block not in self.lost]
        self._tag = hashlib.sha256(
            repr((job.fingerprint, self.settings, sorted(lost))).encode()
        ).digest()

    @cached_property
    def layout(self) -> Layout:
        graph, owner = self.job.handed_graph, self.job.owner
        if self.lost:
            dropped = zeros(graph.vertex_count, "B")
            for v, block in enumerate(owner):
                dropped[v] = block in self.lost
            graph = without_edges_at(graph, dropped)
        return Layout(graph, owner, self.job.nodes)

    @property
    def graph(self) -> Graph:
        """As the nodes have it."""
        return self.layout.graph

    @property
    def peers(self) -> list[dict[int, int]]:
        """By block: how many edges lead to each other block that it borders."""
        return self.layout.peers

    def shrink(self) -> None:
        """Free what only assignments need."""
        self.layout.shrink()

    def assignment_id(self, block: int) -> AssignmentId:
        return AssignmentId(self.job.fingerprint, self.settings.seed, self._tag[:16], block)

    def assignment(self, block: int, serial: int) -> Assignment:
        job = self.job
        cell, limit, compile = job.arithmetic
        return Assignment(
            serial,
            self.assignment_id(block),
            job.describe(block),
            self.settings,
            cell,
            compile,
            limit.to_bytes(limit.bit_length() // 8 + 1, "little"),
            timing_for(job),
            record=job.options.record * (1 + (job.graph.vertex_count <= DRAWN_VERTICES)),
            share=self.packed_share(block),
            stop_at=job.options.stop_at,
        )

    def packed_share(self, block: int) -> PackedSubgraph | PartList:
        share, names = self.layout.share(block), self.job.graph.names
        if self.job.options.by_name:
            share = share._replace(key=column((name_key(names[v]) for v in share.number), "q"))
        if (roles := self._roles) is not None:
            share = share._replace(roles=column((roles[v] for v in share.number), "B"))
        return pack_subgraph(share)

    @cached_property
    def _roles(self) -> Column | None:
        job = self.job
        if not (self.lost and job.constraints and job.roles):
            return job.roles
        # A forbidden vertex that is lost can't tell its neighbours.
        forced = zip(job.roles, job.constraints.forced(job.graph), strict=True)
        return column((role | REQUIRED * is_forced for role, is_forced in forced), "B")


def timing_for(job: Job) -> Timing:
    patience = float(job.patience_seconds)
    return Timing(patience, min(patience / 12, max(0.5, job.nodes / _NODES_PER_RETRY_SECOND)))
