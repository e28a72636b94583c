"""Which vertices make each block, and which blocks border one another."""

from collections import Counter
from functools import cached_property
from itertools import chain

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part
from matchcover.base.rows import counting, even_spans, grouped, inverse, take, take_rows
from matchcover.graphs.graph import Graph
from matchcover.graphs.split.graph import SplitGraph
from matchcover.nodes.model import Subgraph
from matchcover.nodes.parts.wiring import wire


class SplitLayout:
    """The blocks of a split graph. Each is a run of parts, which `split` made of equal work."""

    def __init__(self, graph: SplitGraph, blocks: int) -> None:
        self.graph, self.spans = graph, even_spans(graph.part_count, blocks)
        self.firsts = [*(graph.firsts[span.start] for span in self.spans), graph.vertex_count]

    def members(self, block: int) -> range:
        return range(self.firsts[block], self.firsts[block + 1])

    @cached_property
    def peers(self) -> list[dict[int, int]]:
        """By block: how many edges lead to each other block that it borders."""
        peers = []
        for block, span in enumerate(self.spans):
            rows = self.graph.manifest.borders[span.start : span.stop]
            by_part = list(map(sum, zip(*rows, strict=True)))
            counts = enumerate(sum(by_part[each.start : each.stop]) for each in self.spans)
            peers.append({peer: count for peer, count in counts if count and peer != block})
        return peers


class Layout:
    """The blocks of a graph in memory, in which `owner` may put any vertex anywhere.

    `order` lists the vertices block after block, and block b has those from `firsts[b]` on.
    """

    def __init__(self, graph: Graph, owner: Column, blocks: int, roles: Column | None = None):
        self.graph, self._owner, self._whole = graph, owner, graph.part()._replace(roles=roles)
        firsts, self.order = grouped(owner, blocks)
        self.firsts = list(firsts)
        self.is_in_file_order = self.order == counting(0, len(owner))

    def members(self, block: int) -> Column:
        return self.order[self.firsts[block] : self.firsts[block + 1]]

    @cached_property
    def peers(self) -> list[dict[int, int]]:
        """By block: how many edges lead to each other block that it borders."""
        return [self._peers_of(block) for block in range(len(self.firsts) - 1)]

    def part(self, block: int) -> Part:
        """Its `first` counts along `order`, while its neighbours have their own numbers."""
        first, whole, members = self.firsts[block], self._whole, self.members(block)
        if self.is_in_file_order:
            return whole.between(first, first + len(members))
        rows = take_rows(whole.offsets, whole.neighbours, members)
        roles = None if whole.roles is None else take(whole.roles, members)
        return Part(first, *rows, take(whole.weights, members), take(whole.looped, members), roles)

    def subgraph(self, block: int) -> Subgraph:
        part, peers, ascending = self.part(block), list(self.peers[block]), self.is_in_file_order
        if not ascending:
            part = part._replace(neighbours=take(self._places, part.neighbours))
        sizes = self.peers[block].values()
        twin, cuts = wire(
            part, self.firsts, peers, halves=False, ascending=ascending, cut_sizes=sizes
        )
        return Subgraph(
            self.members(block),
            part.weights,
            part.looped,
            part.offsets,
            twin,
            cuts,
            None,
            part.roles,
        )

    @cached_property
    def _places(self) -> Column:
        return inverse(self.order)

    def _peers_of(self, block: int) -> dict[int, int]:
        graph, members, blocks = self.graph, self.members(block), len(self.firsts) - 1
        if len(members) < blocks:  # A count for every block would cost more than its edges.
            neighbours = chain.from_iterable(map(graph.adjacent, members))
            counts = sorted(Counter(map(self._owner.__getitem__, neighbours)).items())
        else:
            tally = zeros(blocks, "i")
            count_ends = sized(_count_ends, graph.size // blocks)
            count_ends(members, graph.offsets, graph.neighbours, self._owner, tally)
            counts = list(enumerate(tally))
        return {peer: count for peer, count in counts if count and peer != block}


@kernel
def _count_ends(
    members: Column, offsets: Column, neighbours: Column, owner: Column, tally: Column
) -> None:
    for v in members:
        for e in range(offsets[v], offsets[v + 1]):
            tally[owner[neighbours[e]]] += 1
