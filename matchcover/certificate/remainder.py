"""The remainder: some vertices with their edges, and the weight that the cliques leave unpaid.

Every cover weighs at least the cliques' bound, plus the least that a cover of a remainder can. So
steps need only the remainder, and whoever replays them need hold no more of the graph than that.
"""

from collections.abc import Sequence
from itertools import accumulate, count, repeat
from typing import TYPE_CHECKING, NamedTuple

from matchcover.base.columns import Column, column, zeros
from matchcover.base.errors import PeerError
from matchcover.base.extent import Extent
from matchcover.base.parts.part import Part
from matchcover.certificate.shares import Limit, dump, load

if TYPE_CHECKING:
    from matchcover.certificate.steps import Piece


class Remainder(NamedTuple):
    """Vertices have the numbers of the whole graph. Some neighbours may not be in it."""

    vertices: Column
    weights: Column
    degrees: Column
    neighbours: Column

    def dumped(self) -> bytes:
        return dump(self._asdict())

    @classmethod
    def loaded(cls, data: bytes, extent: Extent) -> "Remainder":
        """Raises `PeerError` unless it could be from a graph of that `extent`."""
        vertex: Limit = "i", max(extent.vertices - 1, 0)
        limits: list[Limit] = [vertex, ("any", extent.max_weight), ("i", extent.max_degree), vertex]
        vertices, weights, degrees, neighbours = load(
            data, dict(zip(cls._fields, limits, strict=True))
        )
        if not len(vertices) == len(weights) == len(degrees) or sum(degrees) != len(neighbours):
            raise PeerError("its remainder's lengths don't agree")
        return cls(vertices, weights, degrees, neighbours)


def numbered_afresh(
    remainders: Sequence[Remainder], pieces: Sequence["Piece"]
) -> tuple[Part, list["Piece"]]:
    """The remainders as one graph, and the pieces in its terms. Any other vertex becomes -1."""
    number = dict(zip((v for each in remainders for v in each.vertices), count()))

    def renumbered(vertices: Sequence[Column]) -> Column:
        return column((v for each in vertices for v in map(number.get, each, repeat(-1))), "i")

    weights = [weight for each in remainders for weight in each.weights]
    degrees = (degree for each in remainders for degree in each.degrees)
    graph = Part(
        first=0,
        offsets=column(accumulate(degrees, initial=0), "i"),
        neighbours=renumbered([each.neighbours for each in remainders]),
        weights=weights,
        looped=zeros(len(weights), "B"),
    )
    return graph, [piece._replace(vertices=renumbered([piece.vertices])) for piece in pieces]
