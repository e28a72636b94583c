"""A block's own vertices, followed by *ghosts*: the peers' vertices that its edges lead to."""

from typing import NamedTuple

from matchcover.base.columns import Column, pack, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel
from matchcover.nodes import wire
from matchcover.nodes.model import INSIDE, OUTSIDE, Block, Pause, Space, edges
from matchcover.nodes.refinement.best.graph import Tools, Work, picked
from matchcover.nodes.refinement.best.packing import read
from matchcover.nodes.refinement.best.team import swap

_TO_OUTSIDE = bytes(state == OUTSIDE for state in range(256))


class Border(NamedTuple):
    """Where a block meets one peer."""

    own: Column  # Its vertices that are the peer's ghosts, in the peer's order.
    first_ghost: int
    ghosts: int


class Halo(NamedTuple):
    vertices: int  # Ghosts included.
    pairs: Column  # The two ends of one edge after another, but for those at a looped vertex.
    borders: dict[int, Border]


class _Ends(NamedTuple):
    vertices: int
    ranks: bytes  # For each edge of the cut, 1 + which of them it is at, or 0 at a looped vertex.


def outside_of(block: Block) -> Column:
    return memoryview(bytearray(block.state).translate(_TO_OUTSIDE))


def free_weights(tools: Tools, block: Block) -> Column:
    """What each vertex would save by being outside: nothing, if it is looped."""
    weight = zeros(len(block.weight), tools.cell)
    tools.jit(_weigh_free)(block.weight, block.looped, weight)
    return weight


@kernel
def _weigh_free(weight: Column, looped: Column, free_weight: Column) -> None:
    for v in range(len(weight)):
        free_weight[v] = 0 if looped[v] else weight[v]


def adopt(tools: Tools, block: Block, outside: Column) -> None:
    """Make this the block's cover."""
    tools.jit(_adopt)(block.state, block.looped, outside)


@kernel
def _adopt(state: Column, looped: Column, outside: Column) -> None:
    for v in range(len(state)):
        state[v] = OUTSIDE if outside[v] and not looped[v] else INSIDE


def learn_halo(tools: Tools, block: Block, space: Space) -> Work[Halo]:
    cuts, vertices = dict(sorted(space.cuts.items())), space.vertices
    owner = zeros(space.edge_ends, "i")
    pairs = zeros(space.edge_ends + sum(map(len, cuts.values())), "i")
    count = tools.jit(_pair_within)(block, space.twin, owner, pairs)
    yield Pause()
    tails = {peer: picked(tools, owner, ends, "i") for peer, ends in cuts.items()}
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
        count = tools.jit(_pair_across)(tails[peer], ranks, vertices, pairs, count)
        borders[peer] = Border(own[peer], vertices, ghosts)
        vertices += ghosts
    return Halo(vertices, pairs[:count], borders)


@kernel
def _pair_within(block: Block, twin: Column, owner: Column, pairs: Column) -> int:
    """Also notes the vertex at each edge end, or -1 if it is looped."""
    for v in range(len(block.looped)):
        for e in edges(block, v):
            owner[e] = -1 if block.looped[v] else v
    count = 0
    for e in range(len(twin)):
        if e < twin[e] and twin[twin[e]] == e and min(owner[e], owner[twin[e]]) >= 0:
            pairs[count], pairs[count + 1] = owner[e], owner[twin[e]]
            count += 2
    return count


@kernel
def _rank(tails: Column, place: Column, members: Column, ranks: Column) -> int:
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
def _pair_across(tails: Column, ranks: Column, first: int, pairs: Column, count: int) -> int:
    for at in range(len(tails)):
        if tails[at] >= 0 and ranks[at] and count + 2 <= len(pairs):
            pairs[count], pairs[count + 1] = tails[at], first + ranks[at] - 1
            count += 2
    return count
