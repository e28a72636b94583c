"""Who computes what: a job's blocks, less any that were lost."""

import dataclasses
import hashlib
import os
from collections.abc import Collection
from functools import cached_property

from matchcover.base.columns import zeros
from matchcover.base.errors import InputError, PeerError
from matchcover.base.parts.files import PartFile, check_file
from matchcover.coordinator import adapter
from matchcover.coordinator.trace import DRAWN_VERTICES
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.job import Job
from matchcover.jobs.layout import Layout, SplitLayout
from matchcover.nodes.messages import (
    CHUNK_BYTES,
    Assignment,
    AssignmentId,
    PackedSubgraph,
    PartList,
    Piece,
    Timing,
    Want,
)

_NODES_PER_RETRY_SECOND = 250  # In a crowd rounds are slow, and asking again only adds to it.


class Handout:
    """A lost block's vertices count as inside, so the others run on the graph without its edges."""

    def __init__(self, job: Job, seed: int, lost: Collection[int] = ()) -> None:
        self.job, self.lost = job, frozenset(lost)
        self.settings = job.settings._replace(seed=seed)
        self.blocks = [block for block in range(job.nodes) if block not in self.lost]
        self.tag = hashlib.sha256(
            repr((job.fingerprint, self.settings, sorted(lost))).encode()
        ).digest()[:16]
        self._packed: dict[int, PackedSubgraph] = {}  # By block, until it is handed out.

    @cached_property
    def layout(self) -> Layout | SplitLayout:
        job = self.job
        if isinstance(job.handed_graph, SplitGraph):
            return SplitLayout(job.handed_graph, job.nodes)  # Its workers drop the lost edges.
        graph = job.handed_graph.load_whole()
        if self.lost:
            dropped = zeros(graph.vertex_count, "B")
            for v, block in enumerate(job.owner):
                dropped[v] = block in self.lost
            kept = graph.part().without_edges_at(dropped)
            graph = dataclasses.replace(graph, offsets=kept.offsets, neighbours=kept.neighbours)
        return Layout(graph, job.owner, job.nodes, job.roles)

    @cached_property
    def peers(self) -> list[dict[int, int]]:
        """By block: how many edges lead to each other block that it borders."""
        return [
            {peer: count for peer, count in peers.items() if self.lost.isdisjoint((block, peer))}
            for block, peers in enumerate(self.layout.peers)
        ]

    def assignment_id(self, block: int) -> AssignmentId:
        return AssignmentId(self.job.fingerprint, self.settings.seed, self.tag, block)

    def prepare(self, block: int) -> None:
        """Do the costly part of a block's `assignment` ahead of time."""
        if isinstance(self.layout, Layout):
            self._packed[block] = adapter.packed_subgraph(self.job, self.layout, block)

    def assignment(self, block: int, serial: int) -> Assignment:
        job, layout = self.job, self.layout
        cell, limit, compile, is_wide = job.arithmetic
        is_recorded = job.options.record and not job.partial
        return Assignment(
            serial,
            self.assignment_id(block),
            job.describe(block),
            self.settings,
            cell,
            compile,
            limit.to_bytes(limit.bit_length() // 8 + 1, "little"),
            timing_for(job),
            record=is_recorded * (1 + (job.graph.vertex_count <= DRAWN_VERTICES)),
            graph=self._part_list(layout, block)
            if isinstance(layout, SplitLayout)
            else self._subgraph(layout, block),
            stop_at=job.options.stop_at,
            is_wide=is_wide,
        )

    def piece(self, block: int, want: Want) -> Piece:
        """For a worker that can't open a part itself. Raises `InputError` if nor can we."""
        if not isinstance(layout := self.layout, SplitLayout):
            raise PeerError("this run has no parts")
        files = _files(layout, block)
        if not (0 <= want.part < len(files) and 0 <= want.at < files[want.part].size):
            raise PeerError("no such piece")
        path = check_file(layout.graph.folder, files[want.part], deeply=want.at == 0)
        try:
            with path.open("rb") as stream:
                stream.seek(want.at)
                return Piece(want.assignment_id, want.part, want.at, stream.read(CHUNK_BYTES))
        except OSError as error:
            raise InputError(f"cannot read the part {path}: {error.strerror}") from None

    def _subgraph(self, layout: Layout, block: int) -> PackedSubgraph:
        packed = self._packed.pop(block, None) or adapter.packed_subgraph(self.job, layout, block)
        if self.job.partial is None:
            return packed
        rank, workers = self.blocks.index(block), len(self.blocks)  # Any that are lost have none.
        return packed._replace(
            request=self.job.partial.request._replace(rank=rank, workers=workers)
        )

    def _part_list(self, layout: SplitLayout, block: int) -> PartList:
        graph, roles, members = layout.graph, self.job.roles, layout.members(block)
        # A search's answer may depend on the blocks anyway, so it keeps the parts' numbers.
        spans = [] if self.job.refinement.searches_blocks else graph.manifest.file_numbers
        return PartList(
            folder=os.fsencode(graph.folder.absolute()).decode(errors="replace"),
            files=_files(layout, block),
            firsts=layout.firsts,
            lost=sorted(self.lost),
            borders=[self.peers[block].get(peer, 0) for peer in range(self.job.nodes)],
            max_degree=graph.extent.max_degree,
            max_weight=graph.extent.max_weight,
            roles=b"" if roles is None else bytes(roles[members.start : members.stop]),
            file_numbers=spans[layout.spans[block].start : layout.spans[block].stop],
        )


def timing_for(job: Job) -> Timing:
    """A late message is asked for after half a second, or later in a crowd, and always several
    times before its link is rebuilt."""
    patience = float(job.patience_seconds)
    return Timing(patience, min(patience / 12, max(0.5, job.nodes / _NODES_PER_RETRY_SECOND)))


def _files(layout: SplitLayout, block: int) -> list[PartFile]:
    return [layout.graph.files[at] for at in layout.spans[block]]
