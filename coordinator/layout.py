"""Lays out each node's share of a partitioned graph."""

from collections import Counter

from ..nodes.columns import Column, zeros
from ..nodes.computation import Share
from ..nodes.kernels import kernel, sized
from .graph import Graph


class Layout:
    """Every node's share. Columns hold block after block, each in ascending order of vertex."""

    def __init__(self, graph: Graph, owner: Column, blocks: int) -> None:
        self.graph, self.owner, self.blocks = graph, owner, blocks
        count, size = graph.vertex_count, graph.size
        self._members, self._first_member = zeros(count, "i"), zeros(blocks + 1, "i")
        sized(_group_by, size)(owner, self._first_member, self._members)
        cursor, self._first_end = zeros(count, "i"), zeros(blocks + 1, "i")
        sized(_place_ends, size)(graph.offsets, owner, self._members, cursor, self._first_end)
        # A block's cut ends start where its ends do. Pages past the last are never touched.
        self._twin, self._cut_end, self._cut_peer = (
            zeros(len(graph.neighbours), "i") for _ in range(3)
        )
        self._cut_count = zeros(blocks, "i")
        sized(_pair_ends, size)(
            *(graph.offsets, graph.neighbours, owner, cursor, self._first_end),
            *(self._twin, self._cut_end, self._cut_peer, self._cut_count),
        )
        self.peers = [self._peers(block) for block in range(blocks)]
        """By block: how many edges lead to each other block that it borders."""

    def members(self, block: int) -> Column:
        return self._members[self._first_member[block] : self._first_member[block + 1]]

    def edge_ends(self, block: int) -> int:
        return self._first_end[block + 1] - self._first_end[block]

    def share(self, block: int) -> Share:
        graph, members, first = self.graph, self.members(block), self._first_end[block]
        weight = zeros(len(members), "any" if isinstance(graph.weights, list) else "q")
        looped, offsets = zeros(len(members), "B"), zeros(len(members) + 1, "i")
        sized(_describe, len(members), weight)(
            members, graph.weights, graph.looped, graph.offsets, weight, looped, offsets
        )
        ends, peer_of = self._cut(self._cut_end, block), self._cut(self._cut_peer, block)
        by_peer, cursor = zeros(len(ends), "i"), zeros(self.blocks, "i")
        cuts, placed = {}, 0
        for peer, count in self.peers[block].items():
            cuts[peer], cursor[peer] = by_peer[placed : placed + count], placed
            placed += count
        sized(_deal, len(ends))(ends, peer_of, cursor, by_peer)
        twin = self._twin[first : first + self.edge_ends(block)]
        return Share(members, weight, looped, offsets, twin, cuts)

    def _cut(self, values: Column, block: int) -> Column:
        first = self._first_end[block]
        return values[first : first + self._cut_count[block]]

    def _peers(self, block: int) -> dict[int, int]:
        peer_of = self._cut(self._cut_peer, block)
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
    offsets: Column, owner: Column, members: Column, cursor: Column, first_end: Column
) -> None:
    """Find where each block's edge ends start, and each vertex's within its block."""
    placed = 0
    for v in members:
        cursor[v] = placed - first_end[owner[v]]
        placed += offsets[v + 1] - offsets[v]
        first_end[owner[v] + 1] = placed


@kernel
def _pair_ends(
    offsets: Column,
    neighbours: Column,
    owner: Column,
    cursor: Column,
    first_end: Column,
    twin: Column,
    cut_end: Column,
    cut_peer: Column,
    cut_count: Column,
) -> None:
    """Visit each edge from its lower vertex. That meets every vertex's ends in their own order,
    and lists the edges between two blocks in the same order for both."""
    for v in range(len(owner)):
        for e in range(offsets[v], offsets[v + 1]):
            u = neighbours[e]
            if u < v:
                continue
            here, there = (owner[v], cursor[v]), (owner[u], cursor[u])
            cursor[v] += 1
            cursor[u] += 1
            for (block, end), (other_block, other_end) in ((here, there), (there, here)):
                if block == other_block:
                    twin[first_end[block] + end] = other_end
                else:
                    twin[first_end[block] + end] = end
                    at = first_end[block] + cut_count[block]
                    cut_end[at], cut_peer[at] = end, other_block
                    cut_count[block] += 1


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
