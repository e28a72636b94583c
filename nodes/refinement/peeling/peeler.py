"""A team peels its blocks in rounds, and later undoes those to lift an answer for the remainder.

In each round the blocks stand in some order, which all can work out. A vertex waits while it has a
live neighbour in a block before its own, so both ends of an edge are never peeled together.
"""

from collections.abc import Iterator

from matchcover.base.columns import Column, total, zeros
from matchcover.base.rows import counting, joined
from matchcover.nodes import wire
from matchcover.nodes.blocks.halo import Halo
from matchcover.nodes.blocks.packing import read
from matchcover.nodes.blocks.team import Team, swap
from matchcover.nodes.blocks.tools import Tools, Work, flags, write
from matchcover.nodes.model import Block, CliqueSection, Pause, Space
from matchcover.nodes.randomness import WORDS, word
from matchcover.nodes.refinement.peeling import rules
from matchcover.nodes.refinement.peeling.borders import Mirror, edges_among_ghosts
from matchcover.nodes.refinement.peeling.rules import WIDEST, Notes
from matchcover.nodes.solver.graph import Adjacency, free_weights, from_edges
from matchcover.nodes.transport import scatter

_FEW_PART = 100  # It stops when two rounds remove no more than one in so many of the live vertices.
_VERTICES_PER_SLICE = 50_000


class Peeler:
    """After `peel`, the *remainder* is `live` with the `unpaid` weights, and its edges are those of
    `remainder`."""

    def __init__(self, tools: Tools, block: Block, space: Space, team: Team, halo: Halo) -> None:
        self._tools, self._block, self._halo, self.team = tools, block, halo, team
        own, everyone = space.vertices, halo.vertices
        self._notes = notes = Notes(
            offsets=block.offsets,
            unpaid=zeros(everyone, tools.cell),
            has_turn=flags(everyone),
            place=flags(everyone),
            tried_at=zeros(own, tools.cell),
            peeled=zeros(own, "i"),
            heads=zeros(space.edge_ends, "i"),
            value=zeros(space.edge_ends, tools.cell),
            clique=flags(space.edge_ends),
            near=zeros(WIDEST + 1, "i"),
            links=zeros(WIDEST, "q"),
            members=zeros(WIDEST, "q"),
        )
        write(notes.heads, 0, halo.heads)
        write(notes.unpaid, 0, free_weights(tools, block))
        self.live, self.unpaid, self.edge_ends = counting(0, own), notes.unpaid, 0
        self.remainder = halo._replace(heads=notes.heads)
        self._round_ends, self._gain, self._most = [0], 0, space.limit
        self._names: dict[int, int] = {}  # By peer: its block's first vertex.

    def peel(self) -> Work[None]:
        """First with single edges for cliques, which are cheap, and then with larger ones."""
        tools, notes, name = self._tools, self._notes, wire.dumps(self._block.number[0])
        heard = yield from swap("peel", dict.fromkeys(self._halo.borders, name))
        self._names = {peer: read(int, data) for peer, data in heard.items()}
        mirror = Mirror(tools, self._halo, notes.unpaid, self._most, payable=True)
        yield from mirror.update()
        yield from self._rounds(mirror, from_edges(tools, notes.unpaid[:0], zeros(0, "i")), 1)
        afar = yield from edges_among_ghosts(
            tools, self.remainder, self._block.number, notes.unpaid
        )
        known = from_edges(tools, notes.unpaid, joined([self.remainder.pairs(tools), afar]))
        yield from self._rounds(mirror, known, WIDEST)

    def cliques(self) -> CliqueSection:
        """Call it once, since it frees their columns."""
        notes, list_cliques = self._notes, self._tools.jit(rules.list_cliques)
        empty = zeros(0, "i")
        count, members = list_cliques(notes, empty, empty, notes.value[:0])
        listed = zeros(count, "i"), zeros(members, "i"), zeros(count, self._tools.cell)
        list_cliques(notes, *listed)
        self._notes = notes._replace(value=empty, clique=empty, tried_at=empty)
        left = total(notes.unpaid[: len(notes.peeled)])
        return CliqueSection(*listed, total(self._block.weight) - self._gain - left)

    def lift(self, found: Column) -> Work[Column]:
        """The own vertices outside, given those among `live`. None is inside for no reason."""
        jit, halo, notes = self._tools.jit, self._halo, self._notes
        jit(scatter)(found, self.live, outside := flags(halo.vertices))
        mirror = Mirror(self._tools, halo, outside, rules.UNDECIDED, payable=False)
        for first, end in zip(self._round_ends[-2::-1], self._round_ends[:0:-1], strict=True):
            yield from mirror.update()
            jit(rules.unpeel)(halo.offsets, halo.heads, notes.peeled[first:end], outside)
            yield Pause()
        yield from mirror.update()
        spare, round = zeros(len(notes.peeled), "i"), 0
        count = jit(rules.find_spare)(halo.offsets, halo.heads, self._block.looped, outside, spare)
        while (yield from self.team.add(count)):
            yield from mirror.update()
            self._take_turns(round := round + 1)
            count = jit(rules.settle)(
                halo.offsets, halo.heads, notes.has_turn, spare[:count], outside
            )
        return outside[: len(notes.peeled)]

    def _rounds(self, mirror: Mirror, known: Adjacency, widest: int) -> Work[None]:
        """Afterwards every ghost is up to date, and `remainder` has just the live edges."""
        jit, notes = self._tools.jit, self._notes
        while True:
            before = len(self.live)
            for _ in range(2):
                yield from self._sweep(known, widest)
                yield from mirror.update()
                self.live = self.live[: jit(rules.keep_live)(notes.unpaid, self.live)]
            if (yield from self.team.add((before - len(self.live)) * _FEW_PART - before)) <= 0:
                break
        yield from mirror.update()
        self.edge_ends = jit(rules.drop_ends)(notes)

    def _sweep(self, known: Adjacency, widest: int) -> Iterator[Pause]:
        self._take_turns(len(self._round_ends) - 1)
        count, sweep = self._round_ends[-1], self._tools.jit(rules.sweep)
        for first in range(0, len(self.live), _VERTICES_PER_SLICE):
            some = self.live[first : first + _VERTICES_PER_SLICE]
            count, gain = sweep(self._notes, known, widest, some, count)
            self._gain += gain
            yield Pause()
        self._round_ends.append(count)

    def _take_turns(self, round: int) -> None:
        """The order is random in an even round, and the reverse in the next."""

        def rank(name: int) -> tuple[int, int]:
            return word(round // 2, name % WORDS), name

        for peer, border in self._halo.borders.items():
            is_before = (rank(self._names[peer]) < rank(self._block.number[0])) == round % 2
            write(self._notes.has_turn, border.first_ghost, bytes([is_before]) * border.ghosts)
