"""Lays out each node's share of a partitioned graph."""

from collections import Counter
from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.graphs.graph import Graph
from matchcover.nodes.computation import Subgraph


class _Wiring(NamedTuple):
    """By edge end, block after block. A block's cut ends start where its ends do."""

    twin: Column
    cut_end: Column
    cut_peer: Column


class Layout:
    """Every node's share. Columns hold block after block, each in ascending order of vertex."""

    def __init__(self, graph: Graph, owner: Column, blocks: int) -> None:
        self.graph, self._owner, self.blocks = graph, owner, blocks
        self._members, self._first_member = zeros(graph.vertex_count, "i"), zeros(blocks + 1, "i")
        sized(_group_by, graph.size)(owner, self._first_member, self._members)
        self._first_end, self._cut_count = zeros(blocks + 1, "i"), zeros(blocks, "i")
        self._wiring: _Wiring | None = None
        self.peers = [self._peers(block) for block in range(blocks)]
        """By block: how many edges lead to each other block that it borders."""

    def shrink(self) -> None:
        """Free what only `share` needs, which is most of it. It is made again if need be."""
        self._wiring = None

    def members(self, block: int) -> Column:
        return self._members[self._first_member[block] : self._first_member[block + 1]]

    def edge_ends(self, block: int) -> int:
        return self._first_end[block + 1] - self._first_end[block]

    def share(self, block: int) -> Subgraph:
        graph, members, first = self.graph, self.members(block), self._first_end[block]
        weight = zeros(len(members), "any" if isinstance(graph.weights, list) else "q")
        looped, offsets = zeros(len(members), "B"), zeros(len(members) + 1, "i")
        sized(_describe, len(members), weight)(
            members, graph.weights, graph.looped, graph.offsets, weight, looped, offsets
        )
        wiring = self._wired()
        ends, peer_of = self._cut(wiring.cut_end, block), self._cut(wiring.cut_peer, block)
        by_peer, cursor = zeros(len(ends), "i"), zeros(self.blocks, "i")
        cuts, placed = {}, 0
        for peer, count in self.peers[block].items():
            cuts[peer], cursor[peer] = by_peer[placed : placed + count], placed
            placed += count
        sized(_deal, len(ends))(ends, peer_of, cursor, by_peer)
        twin = wiring.twin[first : first + self.edge_ends(block)]
        return Subgraph(members, weight, looped, offsets, twin, cuts)

    def _wired(self) -> _Wiring:
        if self._wiring is None:
            graph, size = self.graph, self.graph.size
            start, cursor = zeros(graph.vertex_count, "i"), zeros(graph.vertex_count, "i")
            # Pages past a block's last cut end are never touched.
            self._wiring = wiring = _Wiring(*(zeros(len(graph.neighbours), "i") for _ in range(3)))
            self._cut_count = zeros(self.blocks, "i")
            place, pair = sized(_place_ends, size), sized(_pair_ends, size)
            place(graph.offsets, self._owner, self._members, start, self._first_end)
            pair(graph.offsets, graph.neighbours, start, cursor, wiring.twin)
            sized(_cut_blocks_apart, size)(self._first_end, *wiring, self._cut_count)
        return self._wiring

    def _cut(self, values: Column, block: int) -> Column:
        first = self._first_end[block]
        return values[first : first + self._cut_count[block]]

    def _peers(self, block: int) -> dict[int, int]:
        peer_of = self._cut(self._wired().cut_peer, block)
        if len(peer_of) <= self.blocks:
            return dict(sorted(Counter(peer_of).items()))
        counts = zeros(self.blocks, "i")
        sized(_tally, len(peer_of))(peer_of, counts)
        return {peer: count for peer, count in enumerate(counts) if count}


@kernel
def _group_by(owner: Column, first: Column, members: Column) -> None:
    """A stable counting sort of the vertices by block, filled from the back."""
    _tally(owner, first)
    for block in range(1, len(first)):
        first[block] += first[block - 1]
    for v in range(len(owner) - 1, -1, -1):
        first[owner[v]] -= 1
        members[first[owner[v]]] = v


@kernel
def _place_ends(
    offsets: Column, owner: Column, members: Column, start: Column, first_end: Column
) -> None:
    """Find where each vertex's edge ends start, and each block's."""
    placed = 0
    for v in members:
        start[v] = placed
        placed += offsets[v + 1] - offsets[v]
        first_end[owner[v] + 1] = placed


@kernel
def _pair_ends(
    offsets: Column, neighbours: Column, start: Column, cursor: Column, twin: Column
) -> None:
    """Neighbours ascend, so going through the vertices meets each one's ends in their order."""
    for v in range(len(start)):
        cursor[v] = start[v]
    for v in range(len(start)):
        shift = start[v] - offsets[v]
        for e in range(offsets[v], offsets[v + 1]):
            twin[e + shift] = cursor[neighbours[e]]
            cursor[neighbours[e]] += 1


@kernel
def _cut_blocks_apart(
    first_end: Column, twin: Column, cut_end: Column, cut_peer: Column, cut_count: Column
) -> None:
    """Count `twin` from the start of each block, and list the edges that leave it. The lower of
    two blocks lists their edges for both, so that they have the same order."""
    for block in range(len(cut_count)):
        first, end = first_end[block], first_end[block + 1]
        for e in range(first, end):
            other = twin[e]
            twin[e] = (other if first <= other < end else e) - first
            if other >= end:
                peer, above = block + 1, len(cut_count)
                while above - peer > 1:
                    middle = (peer + above) // 2
                    peer, above = (middle, above) if first_end[middle] <= other else (peer, middle)
                here, there = first + cut_count[block], first_end[peer] + cut_count[peer]
                cut_end[here], cut_peer[here] = e - first, peer
                cut_end[there], cut_peer[there] = other - first_end[peer], block
                cut_count[block] += 1
                cut_count[peer] += 1


@kernel
def _describe(
    members: Column,
    all_weights: Column,
    all_looped: Column,
    all_offsets: Column,
    weight: Column,
    looped: Column,
    offsets: Column,
) -> None:
    for at in range(len(members)):
        v = members[at]
        weight[at], looped[at] = all_weights[v], all_looped[v]
        offsets[at + 1] = offsets[at] + all_offsets[v + 1] - all_offsets[v]


@kernel
def _tally(values: Column, counts: Column) -> None:
    for value in values:
        counts[value] += 1


@kernel
def _deal(values: Column, keys: Column, cursor: Column, dealt: Column) -> None:
    for at in range(len(values)):
        dealt[cursor[keys[at]]] = values[at]
        cursor[keys[at]] += 1
