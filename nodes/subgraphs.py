"""A block's subgraph, as it crosses the wire."""

from matchcover.base.columns import Column, pack, unpack
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import FORBIDDEN, PLACED, REQUIRED
from matchcover.nodes.messages import Cut, PackedSubgraph
from matchcover.nodes.model import Arithmetic, Subgraph
from matchcover.nodes.randomness import WORDS

_MAX_INDEX = (1 << 31) - 1
_ALL_ROLES = REQUIRED | FORBIDDEN | PLACED


def pack_subgraph(subgraph: Subgraph) -> PackedSubgraph:
    columns = (subgraph.number, subgraph.weight, subgraph.looped, subgraph.offsets, subgraph.twin)
    number, weight, looped, offsets, twin = map(pack, columns)
    cuts = [Cut(peer, len(ends), pack(ends)) for peer, ends in subgraph.cuts.items()]
    vertices, edge_ends = len(subgraph.number), len(subgraph.twin)
    key, roles = (b"" if each is None else pack(each) for each in (subgraph.key, subgraph.roles))
    return PackedSubgraph(
        vertices,
        edge_ends,
        number,
        weight,
        looped,
        offsets,
        twin,
        cuts,
        key,
        roles,
        subgraph.request,
    )


def unpack_subgraph(packed: PackedSubgraph, arithmetic: Arithmetic) -> Subgraph:
    """Raises `PeerError` unless every index is in range, which compiled rules take on trust."""
    vertices, ends = packed.vertices, packed.edge_ends
    if not (0 < vertices <= _MAX_INDEX and 0 <= ends <= _MAX_INDEX):
        raise PeerError("a subgraph of impossible size")
    last_end = max(0, ends - 1)
    offsets = unpack(packed.offsets, vertices + 1, "i", ends)
    if offsets[0] != 0 or offsets[-1] != ends or not sized(_ascends, vertices)(offsets):
        raise PeerError("a subgraph's offsets are out of order")
    if arithmetic.cell == "any":
        weight = unpack(packed.weight, vertices, "any", 1 << 8 * len(packed.weight))
    else:
        weight = unpack(packed.weight, vertices, "q", 1 << 62)
    return Subgraph(
        number=unpack(packed.number, vertices, "i", _MAX_INDEX),
        weight=weight,
        looped=unpack(packed.looped, vertices, "B", 1),
        offsets=offsets,
        twin=unpack(packed.twin, ends, "i", last_end),
        cuts={cut.peer: unpack(cut.ends, cut.edges, "i", last_end) for cut in packed.cuts},
        key=unpack(packed.key, vertices, "q", WORDS - 1) if packed.key else None,
        roles=unpack(packed.roles, vertices, "B", _ALL_ROLES) if packed.roles else None,
        request=packed.request,
    )


@kernel
def _ascends(values: Column) -> bool:
    falls = 0
    for at in range(1, len(values)):
        falls += values[at] < values[at - 1]
    return falls == 0
