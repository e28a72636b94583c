"""The cover itself. A vertex that is outside claims that each of its neighbours is inside."""

from matchcover.base.columns import Column, total, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part, PartEdges
from matchcover.base.rows import zeros_like
from matchcover.certificate.claims import EDGE, Claim, Fault

TAG = "cover"
_BARE = "the edge {} - {} is not covered"


def claim(part: Part, inside: Column) -> Claim:
    count = sized(_count_ends_outside, len(inside))(part.offsets, inside)
    needed, outside = zeros(count, "i"), zeros(count, "i")
    sized(_list_ends_outside, part.size)(part.edges, inside, needed, outside)
    return Claim(TAG, EDGE, needed, outside)


class CoverChecker:
    def __init__(self, part: Part, inside: Column) -> None:
        self._part, self._inside = part, inside

    def hear(self, claim: Claim) -> None:
        find = sized(_first_outside, len(claim.vertices))
        if (at := find(claim.vertices, self._part.first, self._inside)) >= 0:
            raise Fault(_BARE, claim.values[at], claim.vertices[at], tag=TAG)

    def conclude(self) -> int:
        """The weight of the part's vertices inside."""
        part = self._part
        paid = zeros_like(part.weights, len(part.weights))
        bare = sized(_weigh, len(paid), paid)(part.weights, part.looped, self._inside, paid)
        if bare >= 0:
            raise Fault(_BARE, part.first + bare, part.first + bare, tag=TAG)
        return total(paid)


@kernel
def _count_ends_outside(offsets: Column, inside: Column) -> int:
    count = 0
    for v in range(len(inside)):
        count += (offsets[v + 1] - offsets[v]) * (inside[v] == 0)
    return count


@kernel
def _list_ends_outside(edges: PartEdges, inside: Column, needed: Column, outside: Column) -> None:
    count = 0
    for v in range(len(inside)):
        if not inside[v]:
            for e in range(edges.offsets[v], edges.offsets[v + 1]):
                needed[count], outside[count] = edges.neighbours[e], edges.first + v
                count += 1


@kernel
def _first_outside(needed: Column, first: int, inside: Column) -> int:
    for at in range(len(needed)):
        if not inside[needed[at] - first]:
            return at
    return -1


@kernel
def _weigh(weights: Column, looped: Column, inside: Column, paid: Column) -> int:
    """Returns a vertex whose self-loop is bare, or -1."""
    for v in range(len(weights)):
        if looped[v] and not inside[v]:
            return v
        paid[v] = weights[v] * inside[v]
    return -1
