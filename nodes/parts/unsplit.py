"""Shows the rules a block of a renumbered graph as it was in the unsplit file.

Rules draw by a vertex's number, and go through its edges in order of neighbour. With both as in
the file, a seed gives the file's answer. What they find is then put back in the parts' terms.
"""

from typing import TYPE_CHECKING

from matchcover.base.columns import Column, pack, unpack, zeros
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import Part, PartEdges
from matchcover.base.rows import inverse, shell_sort, take
from matchcover.nodes.messages import Culprit
from matchcover.nodes.model import Subgraph

if TYPE_CHECKING:
    from matchcover.certificate.shares import Units
    from matchcover.nodes.parts.listing import Found


class Unsplit:
    """`in_file` has the file's number for each of the part's vertices and their neighbours."""

    def __init__(self, subgraph: Subgraph, part: Part, in_file: Column) -> None:
        self._first, count = part.first, len(part.neighbours)
        self._ends = zeros(count, "i")  # By edge end as the rules see it: the part's own.
        sized(_order_ends, part.size)(part.edges, in_file, zeros(count, "q"), self._ends)
        places = inverse(self._ends)
        self.subgraph = subgraph._replace(
            number=take(in_file, subgraph.number),
            twin=take(places, take(subgraph.twin, self._ends)),
            cuts={peer: take(places, ends) for peer, ends in subgraph.cuts.items()},
        )

    def found_in_parts(self, found: "Found", units: "Units", extent: Extent) -> "Found":
        cliques, count = found.cliques, len(self._ends)
        duals = take(unpack(found.duals, count, *units.limits(extent)[1]), inverse(self._ends))
        ends = take(self._ends, unpack(cliques.ends, cliques.members, "i", max(count - 1, 0)))
        return found._replace(duals=pack(duals), cliques=cliques._replace(ends=pack(ends)))

    def culprit_in_parts(self, culprit: Culprit) -> Culprit:
        v, edge = list(self.subgraph.number).index(culprit.vertex), culprit.edge
        low = self.subgraph.offsets[v]
        return Culprit(self._first + v, None if edge is None else self._ends[low + edge] - low)


@kernel
def _order_ends(edges: PartEdges, in_file: Column, keys: Column, ends: Column) -> None:
    _, offsets, neighbours = edges
    for e in range(len(ends)):
        keys[e] = in_file[neighbours[e]] << 31 | e
    for v in range(len(offsets) - 1):
        shell_sort(keys, offsets[v], offsets[v + 1])
    for e in range(len(ends)):
        ends[e] = keys[e] & (1 << 31) - 1
