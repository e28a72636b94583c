"""A team's census: how large its blocks are, and how light its cover could become."""

from fractions import Fraction
from math import ceil
from typing import NamedTuple

from matchcover.base.errors import PeerError
from matchcover.nodes import wire
from matchcover.nodes.blocks.packing import read
from matchcover.nodes.blocks.team import Team
from matchcover.nodes.blocks.tools import Tools, Work
from matchcover.nodes.model import INSIDE, Block, Space, weight_where
from matchcover.nodes.refinement.relaxation import UNIT


class Entry(NamedTuple):
    """What one block adds."""

    name: int
    vertices: int
    edge_ends: int
    cut_ends: int
    weight: int  # Of its inside vertices.
    bound: list[int]  # Its part of the proven bound, as a numerator and a denominator.

    @property
    def size(self) -> int:
        return self.vertices + self.edge_ends


class Census(NamedTuple):
    """The team's vertices are numbered block after block, in the order of `entries`."""

    team: Team
    entries: list[Entry]
    own: slice
    weight: int
    bound: int  # A cover of this weight is optimal.
    rank: int  # Of its own entry.
    is_alone: bool  # Whether the run has no other team.

    def is_met_by(self, weight: int) -> bool:
        """Whether `bound` proves enough. It can't be added to what another team's steps prove."""
        return self.is_alone and 0 < self.bound >= weight

    @property
    def vertices(self) -> int:
        return sum(entry.vertices for entry in self.entries)


def take_census(
    tools: Tools, block: Block, space: Space, team: Team, bound: int, edge_ends: int | None = None
) -> Work[Census]:
    """Give `edge_ends` if the block stands for only a part of its space."""
    ends = space.edge_ends if edge_ends is None else edge_ends
    cut_ends, weight = sum(map(len, space.cuts.values())), inside_weight(tools, block)
    own = Entry(block.number[0], len(block.weight), ends, cut_ends, weight, [bound, UNIT])
    gathered = yield from team.gather("census", wire.dumps(own))
    entries: list[Entry] = [read(Entry, data) for data in gathered]
    for each in entries:
        if min(each.vertices, each.edge_ends) < 0 or len(each.bound) != 2 or each.bound[1] < 1:
            raise PeerError("an impossible census")
    rank = entries.index(own)
    first = sum(each.vertices for each in entries[:rank])
    return Census(
        team,
        entries,
        own=slice(first, first + own.vertices),
        weight=sum(each.weight for each in entries),
        bound=ceil(sum(Fraction(*each.bound) for each in entries)),
        rank=rank,
        is_alone=len(entries) == space.settings.nodes,
    )


def inside_weight(tools: Tools, block: Block) -> int:
    return int(tools.jit(weight_where)(block.weight, block.state, INSIDE))
