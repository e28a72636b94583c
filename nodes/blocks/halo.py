"""A block's own vertices, followed by *ghosts*: the peers' vertices that its edges lead to."""

from typing import NamedTuple

from matchcover.base.columns import Column, pack, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel
from matchcover.base.rows import take
from matchcover.nodes import wire
from matchcover.nodes.blocks.packing import read
from matchcover.nodes.blocks.team import swap
from matchcover.nodes.blocks.tools import Tools, Work, write
from matchcover.nodes.model import Block, Pause, Space, edges


class Border(NamedTuple):
    """Where a block meets one peer."""

    own: Column  # Its vertices that are the peer's ghosts, in the peer's order.
    first_ghost: int
    ghosts: int


class Halo(NamedTuple):
    vertices: int  # Ghosts included.
    offsets: Column  # The block's.
    heads: Column  # By edge end: the vertex that it leads to, or -1 if its edge is left out.
    borders: dict[int, Border]

    def pairs(self, tools: Tools) -> Column:
        return edge_pairs(tools, self.offsets, self.heads)


class _Ends(NamedTuple):
    vertices: int
    ranks: bytes  # For each edge of the cut, 1 + which of them it is at, or 0 if left out.


def learn_halo(tools: Tools, block: Block, space: Space, left_out: Column) -> Work[Halo]:
    """`left_out` is 1 for each vertex whose edges don't count."""
    cuts, vertices = dict(sorted(space.cuts.items())), space.vertices
    owner = zeros(space.edge_ends, "i")
    tools.jit(_lead_within)(block, left_out, space.twin, owner, heads := zeros(len(owner), "i"))
    yield Pause()
    tails = {peer: take(owner, ends) for peer, ends in cuts.items()}
    place, own, messages = zeros(vertices, "i"), {}, {}
    for peer, at_ends in tails.items():
        members, ranks = zeros(len(at_ends), "i"), zeros(len(at_ends), "i")
        own[peer] = members[: tools.jit(_rank)(at_ends, place, members, ranks)]
        messages[peer] = wire.dumps(_Ends(len(own[peer]), pack(ranks)))
    borders = {}
    for peer, data in (yield from swap("border", messages)).items():
        ghosts, packed = read(_Ends, data)
        if not 0 <= ghosts <= len(tails[peer]):
            raise PeerError("a border of impossible size")
        ranks = unpack(packed, len(tails[peer]), "i", ghosts)
        tools.jit(_lead_across)(cuts[peer], tails[peer], ranks, vertices, heads)
        borders[peer] = Border(own[peer], vertices, ghosts)
        vertices += ghosts
    return Halo(vertices, block.offsets, heads, borders)


def edge_pairs(tools: Tools, offsets: Column, heads: Column) -> Column:
    """The two ends of one edge after another, from each vertex's row of `heads`."""
    pairs = zeros(2 * len(heads), "i")
    return pairs[: tools.jit(_list_pairs)(offsets, heads, pairs)]


def fill_ghosts(halo: Halo, values: Column, most: int) -> Work[None]:
    """Give each ghost in `values` the value that it has in its own block."""
    messages = {peer: pack(take(values, border.own)) for peer, border in halo.borders.items()}
    for peer, data in (yield from swap("border", messages)).items():
        border = halo.borders[peer]
        write(values, border.first_ghost, unpack(data, border.ghosts, "i", most))


@kernel
def _lead_within(
    block: Block, left_out: Column, twin: Column, owner: Column, heads: Column
) -> None:
    """Also notes the vertex at each edge end, or -1 if it is left out."""
    for v in range(len(left_out)):
        for e in edges(block, v):
            owner[e] = -1 if left_out[v] else v
    for e in range(len(twin)):
        heads[e] = owner[twin[e]] if owner[e] >= 0 and twin[e] != e else -1


@kernel
def _rank(tails: Column, place: Column, members: Column, ranks: Column) -> int:
    """List the distinct `tails` as `members`, and give each edge its tail's place there, from 1."""
    count = 0
    for at in range(len(tails)):
        v = tails[at]
        if v >= 0:
            if not place[v]:
                members[count], place[v] = v, count + 1
                count += 1
            ranks[at] = place[v]
    for v in members[:count]:
        place[v] = 0
    return count


@kernel
def _lead_across(ends: Column, tails: Column, ranks: Column, first: int, heads: Column) -> None:
    for at in range(len(ends)):
        heads[ends[at]] = first + ranks[at] - 1 if tails[at] >= 0 and ranks[at] else -1


@kernel
def _list_pairs(offsets: Column, heads: Column, pairs: Column) -> int:
    """Each edge from its lower end. Ghosts come after the block's own vertices."""
    count = 0
    for v in range(len(offsets) - 1):
        for u in heads[offsets[v] : offsets[v + 1]]:
            pairs[count], pairs[count + 1] = v, u
            count += 2 * (v < u)
    return count
