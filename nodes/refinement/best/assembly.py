"""Gives every worker of a team a copy of the team's whole graph."""

from typing import NamedTuple

from matchcover.base.columns import Column, pack, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel
from matchcover.base.rows import counting, take
from matchcover.nodes import wire
from matchcover.nodes.blocks.halo import Halo, fill_ghosts
from matchcover.nodes.blocks.packing import pack_bits, read, unpack_bits, unpack_weights
from matchcover.nodes.blocks.tools import Tools, Work, flags, write
from matchcover.nodes.model import Block, Pause
from matchcover.nodes.refinement.best.census import Census
from matchcover.nodes.solver.graph import Adjacency, free_weights, from_edges, outside_of
from matchcover.nodes.transport import scatter


class _Piece(NamedTuple):
    weight: bytes
    outside: bytes
    edges: int
    pairs: bytes


class Holding(NamedTuple):
    """The edges that a block puts into the pool."""

    halo: Halo
    members: Column  # Which of the halo's vertices each of the block's is.


def assemble(
    tools: Tools, block: Block, holding: Holding, census: Census
) -> Work[tuple[Adjacency, Column]]:
    """The team's graph, and its cover so far."""
    total, sizes = census.vertices, [entry.vertices for entry in census.entries]
    halo, members = holding
    number = zeros(halo.vertices, "i")  # In the team's graph.
    tools.jit(scatter)(counting(census.own.start, len(members)), members, number)
    yield from fill_ghosts(halo, number, last := max(total - 1, 0))
    pairs = take(number, halo.pairs(tools))
    pairs = pairs[: tools.jit(_keep_ascending)(pairs)]
    own_weight = pack(free_weights(tools, block))
    own = _Piece(own_weight, pack_bits(outside_of(block)), len(pairs) // 2, pack(pairs))
    gathered = yield from census.team.gather("graph", wire.dumps(own))
    pieces: list[_Piece] = [read(_Piece, data) for data in gathered]
    if len(pieces) != len(sizes) or not all(0 <= p.edges <= len(p.pairs) for p in pieces):
        raise PeerError("the blocks don't add up")
    weight, outside = zeros(total, tools.cell), flags(total)
    pairs, first, end = zeros(2 * sum(piece.edges for piece in pieces), "i"), 0, 0
    for size, piece in zip(sizes, pieces, strict=True):
        write(weight, first, unpack_weights(tools, piece.weight, size))
        write(outside, first, unpack_bits(piece.outside, size))
        write(pairs, end, unpack(piece.pairs, 2 * piece.edges, "i", last))
        first, end = first + size, end + 2 * piece.edges
        yield Pause()
    return from_edges(tools, weight, pairs), outside


@kernel
def _keep_ascending(pairs: Column) -> int:
    """Both blocks list an edge between them, from their own end. This keeps it at one."""
    count = 0
    for at in range(0, len(pairs), 2):
        pairs[count], pairs[count + 1] = pairs[at], pairs[at + 1]
        count += 2 * (pairs[count] < pairs[count + 1])
    return count
