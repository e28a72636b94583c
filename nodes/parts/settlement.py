"""After the rounds: a worker lists its share of the result, and checks it with its neighbours.

What its share claims about another block's vertices goes to that block, in asides on their link.
An empty aside asks for the claims, and is repeated until they come.
"""

from collections.abc import Iterator, Sequence

from matchcover.base.columns import Column, cell_for, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.audit import Audit, Sums, claims_in, load_claims, own_sums
from matchcover.base.parts.shares import ResultShare, Units, dump, list_duals
from matchcover.nodes import wire
from matchcover.nodes.ledger import PackedCliques, StageOutcome
from matchcover.nodes.links.delivery import Links
from matchcover.nodes.messages import Choice
from matchcover.nodes.model import INSIDE, Stage
from matchcover.nodes.parts.loading import Holding

_NO_CLIQUES = PackedCliques(0, 0, b"", b"", b"")
_LONGEST_WAIT = 16  # In checks, between two asks.


def units_of(choice: Choice, stages: Sequence[Stage]) -> Units:
    cliques = None if choice.cliques is None else stages[choice.cliques].clique_decimals
    return Units(stages[choice.duals].dual_decimals or 0, cliques or 0)


class Settlement:
    """Call `step` while `can_work`, until there are `sums`. It raises `Fault` for a false share."""

    def __init__(
        self,
        holding: Holding,
        choice: Choice,
        stages: Sequence[Stage],
        found: tuple[bytes, list[StageOutcome]],
        links: Links,
    ) -> None:
        states, outcomes = found
        if not all(0 <= (stage or 0) < len(outcomes) for stage in choice[1:]):
            raise PeerError("a stage that was never run")
        self.choice, self._holding, self._links = choice, holding, links
        self.sums: Sums | None = None
        self.shares: list[bytes] = []  # By part.
        self.lacking = set(holding.share.cuts)  # The peers whose claims are yet to come.
        self._units, self._tag = units_of(choice, stages), wire.dumps(choice)
        self._theirs: dict[int, list[bytes]] = {peer: [] for peer in self.lacking}
        self._heard: list[bytes] = []
        self._is_listed, self._checks = False, 0
        self._asked_by, self._told_at = set[int](), dict[int, int]()
        cliques = None if choice.cliques is None else outcomes[choice.cliques].cliques
        self._work = self._settle(states, outcomes[choice.duals].duals, cliques or _NO_CLIQUES)

    @property
    def can_work(self) -> bool:
        return self.sums is None and bool(not self._is_listed or self._heard or not self.lacking)

    def step(self) -> None:
        next(self._work, None)

    def hear(self, peer: int, tag: bytes, payload: bytes) -> None:
        if tag == self._tag and not payload:
            self._asked_by.add(peer)
            self._tell()
        elif tag == self._tag and peer in self.lacking:
            self.lacking.remove(peer)
            self._heard.append(payload)

    def check(self) -> None:
        """Call every `retry_seconds`. It asks ever less often."""
        self._checks += 1
        if self._checks.bit_count() == 1 or self._checks % _LONGEST_WAIT == 0:
            self._ask()

    def _ask(self) -> None:
        for peer in self.lacking:
            self._links.send_aside(peer, self._tag, b"")

    def _tell(self) -> None:
        """An ask that crossed the claims on their way brings no second copy."""
        while self._is_listed and self._asked_by:
            peer = self._asked_by.pop()
            if self._checks >= self._told_at.get(peer, -2) + 2:
                self._told_at[peer] = self._checks
                self._links.send_aside(peer, self._tag, wire.dumps(self._theirs[peer]))

    def _settle(self, states: bytes, duals: bytes, cliques: PackedCliques) -> Iterator[None]:
        _, stretch, parts, firsts, extent = self._holding
        limit, loops = self._units.limit(extent), len(stretch.neighbours) + len(states)
        inside = memoryview(bytearray(states.translate(bytes(v == INSIDE for v in range(256)))))
        audit, sums, cell = Audit(stretch, inside, self._units), Sums(), cell_for(limit)
        sizes = unpack(cliques.sizes, cliques.cliques, "i", extent.max_degree)
        ends = unpack(cliques.ends, cliques.members, "i", max(len(stretch.neighbours) - 1, 0))
        values = unpack(cliques.values, cliques.cliques, cell, limit)
        width = len(duals) // max(len(stretch.neighbours), 1)
        for part in parts:
            own = stretch.between(part.first, part.first + part.vertices)
            low, high = own.offsets[0], own.offsets[-1]
            by_end = unpack(duals[low * width : high * width], high - low, cell, limit)
            room = high - low + part.vertices
            listed = zeros(room, "i"), zeros(room, "i"), zeros(room, cell)
            scale = 10**self._units.duals
            paying = sized(list_duals, loops, by_end, own.weights)(*own, scale, by_end, *listed)
            led, others = sized(_count_led, loops)(sizes, ends, high)
            members = zeros(led + others, "i")
            sized(_list_members, loops)(*own[:3], sizes[:led], ends, members)
            states_here = inside[part.first - stretch.first :][: part.vertices]
            tails, heads, paid = (each[:paying] for each in listed)
            share = ResultShare(states_here, tails, heads, paid, sizes[:led], members, values[:led])
            sizes, ends, values = sizes[led:], ends[others:], values[led:]
            self.shares.append(dump(share._asdict()))
            sums = sums.plus(own_sums(share))
            for holder, claims in claims_in(share, own, firsts):
                if holder in self._theirs:
                    self._theirs[holder].append(dump(claims._asdict()))
                else:
                    audit.hear(claims)
            yield
        self._is_listed = True
        self._tell()
        self._ask()
        while self.lacking or self._heard:
            for data in (
                wire.builder(list[bytes])(wire.loads(self._heard.pop())) if self._heard else ()
            ):
                audit.hear(load_claims(data, extent, self._units))
            yield
        self.sums = sums.plus(audit.conclude())


@kernel
def _count_led(sizes: Column, ends: Column, high: int) -> tuple[int, int]:
    """How many of the cliques have their ends below `high`, and how many ends those have."""
    led = others = 0
    while led < len(sizes) and ends[others] < high:
        others += sizes[led]
        led += 1
    return led, others


@kernel
def _list_members(
    first: int, offsets: Column, neighbours: Column, sizes: Column, ends: Column, members: Column
) -> None:
    """Each clique's leader and then the rest. It counts the leader into `sizes`."""
    v = used = 0
    for clique in range(len(sizes)):
        while offsets[v + 1] <= ends[used]:
            v += 1
        members[used + clique] = first + v
        for other in range(used, used + sizes[clique]):
            members[other + clique + 1] = neighbours[ends[other]]
        used += sizes[clique]
        sizes[clique] += 1
