"""A team that pools its blocks: each searches the whole graph, and they fuse what they find."""

from typing import NamedTuple

from matchcover.base.columns import Column, pack, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel
from matchcover.base.rows import counting, take
from matchcover.nodes import wire
from matchcover.nodes.blocks.halo import fill_ghosts, learn_halo
from matchcover.nodes.blocks.packing import pack_bits, read, unpack_bits, unpack_weights
from matchcover.nodes.blocks.team import Team
from matchcover.nodes.blocks.tools import Tools, Work, copied, flags, write
from matchcover.nodes.model import Block, Checkpoint, Pause, Space
from matchcover.nodes.refinement.best.census import Census
from matchcover.nodes.refinement.best.epochs import Epochs
from matchcover.nodes.refinement.best.fusion import Fuser
from matchcover.nodes.refinement.best.graph import (
    Adjacency,
    adopt,
    free_weights,
    from_edges,
    in_order,
    outside_of,
    tidy,
    weigh,
)
from matchcover.nodes.refinement.best.reductions import reduce
from matchcover.nodes.refinement.best.search import Search
from matchcover.nodes.refinement.best.selector import ScheduleSelector


class _Piece(NamedTuple):
    weight: bytes
    outside: bytes
    edges: int
    pairs: bytes


def search_pooled(tools: Tools, block: Block, space: Space, census: Census) -> Work[None]:
    """Every worker holds the same `agreed` cover after an epoch, and so all stop together."""
    graph, start = yield from _assemble(tools, block, space, census)
    began = spared = tools.jit(weigh)(graph, start)
    outside = yield from _nearest(tools, graph, start, in_order(tools, graph))
    if (weight := tools.jit(weigh)(graph, outside)) > spared:
        spared = weight
        adopt(tools, block, outside[census.own])
    core = yield from reduce(tools, graph)
    agreed = core.lower(tools, outside)
    search = Search(tools, core.graph, copied(agreed), ScheduleSelector(block.stream[0]))
    epochs = Epochs(core.graph.size(), sum(graph.weight) - spared)
    in_core, saved = tools.jit(weigh)(core.graph, agreed), 1
    while True:
        if saved:
            outside = core.lift(tools, agreed, graph)
            if space.settings.placed:
                outside = yield from _nearest(tools, graph, start, outside)
            if (weight := tools.jit(weigh)(graph, outside)) > spared:
                spared = weight
                adopt(tools, block, outside[census.own])
        yield Checkpoint()
        if epochs.stalled or census.weight - (spared - began) <= census.bound:
            return
        yield from search.advance(epochs.epoch_steps)
        agreed = yield from _agree(tools, census.team, core.graph, search)
        saved = tools.jit(weigh)(core.graph, agreed) - in_core
        in_core += saved
        epochs.end_epoch(saved)


def _nearest(tools: Tools, graph: Adjacency, start: Column, found: Column) -> Work[Column]:
    """`start`, changed only where `found` saves weight."""
    outside = copied(start)
    tools.jit(tidy)(graph, outside)
    yield from Fuser(tools, graph).fuse(outside, found)
    return outside


def _agree(tools: Tools, team: Team, core: Adjacency, search: Search) -> Work[Column]:
    """Covers are fused on their way up the tree, and everyone takes in the root's."""

    def cover(data: bytes) -> Column:
        outside = unpack_bits(data, len(core.weight))
        tools.jit(tidy)(core, outside)
        return outside

    for data in (yield from team.from_children("cover")):
        yield from search.take_in(cover(data))
    agreed = cover((yield from team.agree("cover", pack_bits(search.outside))))
    if team.parent is not None:
        yield from search.take_in(agreed)
    return agreed


def _assemble(
    tools: Tools, block: Block, space: Space, census: Census
) -> Work[tuple[Adjacency, Column]]:
    """The team's graph, and its cover so far."""
    halo = yield from learn_halo(tools, block, space, block.looped)
    total, sizes = census.vertices, [entry.vertices for entry in census.entries]
    number = counting(census.own.start, halo.vertices)  # In the team's graph.
    yield from fill_ghosts(halo, number, total - 1)
    pairs = take(number, halo.pairs)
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
        write(pairs, end, unpack(piece.pairs, 2 * piece.edges, "i", total - 1))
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
