"""The distributed check: after the rounds, a worker of a split graph checks its own vertices.

What its shares claim about another block's vertices goes to that block, in an aside on their link.
An empty aside asks for the claims, and is repeated until they come.
"""

from collections.abc import Iterator
from itertools import chain

from matchcover.base.columns import Column, zeros
from matchcover.certificate import checker, cover, duals
from matchcover.certificate.checker import Checker, Sums
from matchcover.certificate.claims import EDGE, LOAD, Claim
from matchcover.certificate.shares import Limit, Units, dump, dump_share, load
from matchcover.nodes import wire
from matchcover.nodes.links.delivery import Links
from matchcover.nodes.messages import Choice
from matchcover.nodes.parts.listing import Found, list_shares
from matchcover.nodes.parts.loading import LoadedBlock

_LONGEST_WAIT = 16  # Calls of `ask_again` between two asks: 8 s at the usual pace.

# On the wire, each kind of claim has its own pair of columns.
_COLUMNS = {
    ("cover", EDGE): ("needed", "outside"),
    ("duals", EDGE): ("joined", "to"),
    ("duals", LOAD): ("paying", "dual"),
    ("cliques", LOAD): ("loaded", "value"),
}


class DistributedCheck:
    """Call `step` while `can_work`, until there are `sums`. It raises `Fault` for a false share."""

    def __init__(
        self,
        block: LoadedBlock,
        choice: Choice,
        units: Units,
        found: Found,
        listed: Column | None,
        links: Links,
    ) -> None:
        self.choice, self._block, self._units, self._links = choice, block, units, links
        self.sums: Sums | None = None
        self.shares: list[bytes] = []  # By part.
        self.remainder, self._listed = b"", listed  # Of the vertices that steps are about.
        self.awaited = set(block.subgraph.cuts)  # The peers whose claims are yet to come.
        self._tag = wire.dumps(choice)
        self._outgoing: dict[int, list[bytes]] = {peer: [] for peer in self.awaited}
        self._incoming: list[bytes] = []
        self._is_listed, self._ticks = False, 0
        self._asked_by, self._told_at = set[int](), dict[int, int]()
        self._work = self._check(found)

    @property
    def can_work(self) -> bool:
        return self.sums is None and bool(not self._is_listed or self._incoming or not self.awaited)

    def step(self) -> None:
        next(self._work, None)

    def hear(self, peer: int, tag: bytes, payload: bytes) -> None:
        if tag == self._tag and not payload:
            self._asked_by.add(peer)
            self._tell()
        elif tag == self._tag and peer in self.awaited:
            self.awaited.remove(peer)
            self._incoming.append(payload)

    def ask_again(self) -> None:
        """Call every `retry_seconds`. It asks ever less often."""
        self._ticks += 1
        if self._ticks.bit_count() == 1 or self._ticks % _LONGEST_WAIT == 0:
            self._ask()

    def _ask(self) -> None:
        for peer in self.awaited:
            self._links.send_aside(peer, self._tag, b"")

    def _tell(self) -> None:
        """An ask within two ticks of the claims may have crossed them, so it brings no copy."""
        while self._is_listed and self._asked_by:
            peer = self._asked_by.pop()
            if self._ticks >= self._told_at.get(peer, -2) + 2:
                self._told_at[peer] = self._ticks
                self._links.send_aside(peer, self._tag, wire.dumps(self._outgoing[peer]))

    def _check(self, found: Found) -> Iterator[None]:
        subgraph, whole, part_firsts, block_firsts, extent, unsplit = self._block
        found = unsplit.found_in_parts(found, self._units, extent) if unsplit else found
        own, sums = Checker(whole, found.inside(), self._units), Sums()
        shares = list_shares(whole, subgraph.number, part_firsts, found, self._units, extent)
        for part, share in shares:
            self.shares.append(dump_share(share))
            sums = sums.plus(checker.own_sums(share))
            for claim in chain([cover.claim(part, share.inside)], checker.claims(share)):
                for holder, piece in claim.by_holder(block_firsts):
                    if holder in self._outgoing:
                        self._outgoing[holder].append(_packed(piece))
                    else:
                        own.hear(piece)
            yield
        self._is_listed = True
        self._tell()
        self._ask()
        while self.awaited or self._incoming:
            if self._incoming:
                for data in wire.builder(list[bytes])(wire.loads(self._incoming.pop())):
                    for claim in self._unpacked(data):
                        own.hear(claim)
            yield
        if self._listed is not None:
            self.remainder = own.remainder(self._listed).dumped()
        self.sums = sums.plus(own.conclude())

    def _unpacked(self, data: bytes) -> Iterator[Claim]:
        vertex, amount = self._units.limits(self._block.extent)
        limits: dict[str, Limit] = {}
        for (_, kind), (vertices, values) in _COLUMNS.items():
            limits |= {vertices: vertex, values: amount if kind == LOAD else vertex}
        columns = iter(load(data, limits))
        return (Claim(tag, kind, next(columns), next(columns)) for tag, kind in _COLUMNS)


def _packed(claim: Claim) -> bytes:
    """That a clique's edge is in the graph goes as the same claim about an edge with a dual."""
    columns: dict[str, Column] = dict.fromkeys(chain(*_COLUMNS.values()), zeros(0, "i"))
    vertices, values = _COLUMNS.get((claim.tag, claim.kind)) or _COLUMNS[duals.TAG, EDGE]
    return dump(columns | {vertices: claim.vertices, values: claim.values})
