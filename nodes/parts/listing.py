"""Turns what a block found by edge end into shares of the result, which number vertices."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from matchcover.base.columns import Column, column, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import FORBIDDEN, Part, PartEdges
from matchcover.certificate.cliques import Cliques
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share, Units
from matchcover.nodes.ledger import PackedCliques, StageOutcome
from matchcover.nodes.messages import Choice
from matchcover.nodes.model import INSIDE, OUTSIDE, Stage

_IS_INSIDE = bytes(state == INSIDE for state in range(256))
_STATE_IF_LOST = bytes(OUTSIDE if role & FORBIDDEN else INSIDE for role in range(256))
_NO_CLIQUES = PackedCliques(0, 0, b"", b"", b"")


def units_of(choice: Choice, stages: Sequence[Stage]) -> Units:
    cliques = None if choice.cliques is None else stages[choice.cliques].clique_decimals
    return Units(stages[choice.duals].dual_decimals or 0, cliques or 0)


class Found(NamedTuple):
    """What a block found, of the stages that make the result."""

    states: bytes
    duals: bytes = b""
    cliques: PackedCliques = _NO_CLIQUES

    @classmethod
    def chosen(cls, choice: Choice, states: bytes, outcomes: Sequence[StageOutcome]) -> "Found":
        if not all(0 <= (stage or 0) < len(outcomes) for stage in (choice.duals, choice.cliques)):
            raise PeerError("a stage that was never run")
        cliques = None if choice.cliques is None else outcomes[choice.cliques].cliques
        return cls(states, outcomes[choice.duals].duals, cliques or _NO_CLIQUES)

    @classmethod
    def if_lost(cls, part: Part) -> "Found":
        """For a part whose edges were dropped with its node: all inside that may be."""
        return cls(bytes(part.roles or len(part.looped)).translate(_STATE_IF_LOST))

    def inside(self) -> Column:
        return memoryview(bytearray(self.states.translate(_IS_INSIDE)))


def list_shares(
    block: Part, numbers: Column, firsts: Sequence[int], found: Found, units: Units, extent: Extent
) -> Iterator[tuple[Part, Share]]:
    """The block cut at `firsts`, with each piece's share. `numbers` are its vertices' in the whole
    graph. Raises `PeerError` if what was found doesn't fit the block."""
    inside, packed, (cell, limit) = found.inside(), found.cliques, units.limits(extent)[1]
    sizes = unpack(packed.sizes, packed.cliques, "i", extent.max_degree)
    ends = unpack(packed.ends, packed.members, "i", max(len(block.neighbours) - 1, 0))
    values = unpack(packed.values, packed.cliques, cell, limit)
    width = len(found.duals) // max(len(block.neighbours), 1)
    for first, end in pairwise(firsts):
        part, own = block.between(first, end), slice(first - block.first, end - block.first)
        low, high = block.offsets[own.start], block.offsets[own.stop]
        by_end = unpack(found.duals[low * width : high * width], high - low, cell, limit)
        duals = Duals(zeros(part.size, "i"), zeros(part.size, "i"), zeros(part.size, cell))
        weights = column(part.weights, cell) if cell == "w" else part.weights
        count = sized(_list_duals, block.size, by_end, weights)(
            numbers[own],
            part.edges,
            weights,
            part.forced(),
            10**units.duals,
            by_end,
            duals,
        )
        members, list_members = zeros(len(sizes) + len(ends), "i"), sized(_list_members, block.size)
        led, used = list_members(numbers[own], part.edges, low, sizes, ends, members)
        cliques = Cliques(sizes[:led], members[: led + used], values[:led])
        yield part, Share(inside[own], Duals(*(each[:count] for each in duals)), cliques)
        sizes, ends, values = sizes[led:], ends[used:], values[led:]
    if len(sizes) or len(ends):
        raise PeerError("a clique's edges are not its leader's")


@kernel
def _list_duals(
    numbers: Column,
    edges: PartEdges,
    weights: Column,
    forced: Column,
    scale: int,
    by_end: Column,
    duals: Duals,
) -> int:
    """List the edges that pay anything, each at its lower end. A self-loop pays a whole weight."""
    (_, offsets, neighbours), (tails, heads, values), count = edges, duals, 0
    for v in range(len(numbers)):
        if forced[v] and weights[v]:
            tails[count], heads[count], values[count] = numbers[v], numbers[v], weights[v] * scale
            count += 1
        for e in range(offsets[v], offsets[v + 1]):
            if neighbours[e] > numbers[v] and by_end[e]:
                tails[count], heads[count], values[count] = numbers[v], neighbours[e], by_end[e]
                count += 1
    return count


@kernel
def _list_members(
    numbers: Column, edges: PartEdges, first_end: int, sizes: Column, ends: Column, members: Column
) -> tuple[int, int]:
    """List each clique's leader and then the rest, and count the leader into `sizes`. It stops at
    a clique that no vertex here leads, and returns how many cliques and `ends` came before."""
    (_, offsets, neighbours), v, used = edges, 0, 0
    for clique in range(len(sizes)):
        if not 0 < sizes[clique] <= len(ends) - used:
            return clique, used
        while v < len(numbers) and offsets[v + 1] <= ends[used] - first_end:
            v += 1
        if v == len(numbers):
            return clique, used
        members[used + clique] = numbers[v]
        for at in range(used, used + sizes[clique]):
            if not offsets[v] <= ends[at] - first_end < offsets[v + 1]:
                return clique, used
            members[at + clique + 1] = neighbours[ends[at] - first_end]
        used += sizes[clique]
        sizes[clique] += 1
    return len(sizes), used
