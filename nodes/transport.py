"""Carries a round's values along the live edges: within the block, and to and from its peers."""

from collections.abc import Iterator

from matchcover.base.columns import Column, pack, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.kernels import kernel
from matchcover.base.rows import take_into
from matchcover.nodes.model import Block, Space, live_degree

Payload = int | bytes
"""A round's values on the live edges to one peer: a lone integer, or else `pack`ed fields."""
Messages = dict[int, Payload]  # By peer.


class Transport:
    """Serves one script, which it begins with every vertex `awake` and every edge live."""

    said: Messages | None = None
    """If an audit adds to this round's messages, what they would be without it."""

    def __init__(self, block: Block, space: Space, limit: int) -> None:
        self._block, self._space, self._limit = block, space, limit
        self.awake, inner = zeros(space.vertices, "i"), zeros(space.edge_ends // 2 + 1, "i")
        self._inner = inner[: space.jit(_wake_all)(block, self.awake, space.twin, inner)]
        self._cuts = dict(space.cuts)  # The live part of each.
        self._live_ends, self._has_closed = space.edge_ends, True  # Unless `prune` says not.
        self._inner_is_due = False
        # One message's values. A new column each round would cost as much as filling it.
        self._values = zeros(max(map(len, self._cuts.values()), default=0), space.cell)

    def prune(self) -> int:
        """Let the vertices with no live edge sleep. Returns how many edge ends are live."""
        still_awake, live_ends = self._space.jit(_keep_awake)(self._block, self.awake)
        self.awake = self.awake[:still_awake]
        self._live_ends, self._has_closed = live_ends, live_ends != self._live_ends
        return live_ends

    def exchange(self) -> Iterator[Messages]:
        """Yields what to send. The answers must be `accept`ed before it is resumed."""
        self._inner_is_due = True
        yield self._collect()
        self.deliver_inner()

    def deliver_inner(self) -> None:
        """Deliver the values on the edges within the block. If this is called before `exchange` is
        resumed, it overlaps with the wait for the peers."""
        if not self._inner_is_due:
            return
        self._inner_is_due = False
        if self._inner and self._has_closed:
            self._inner = self._inner[: self._space.jit(_keep_live)(self._block, self._inner)]
        if self._inner:
            self._space.jit(_deliver)(self._block, self._inner, self._space.twin)

    def finish(self) -> Iterator[Messages]:
        """Whatever is left to say at the stage's end. Rules that are trusted leave nothing."""
        yield from ()

    def accept(self, peer: int, payload: Payload) -> None:
        """Raises `PeerError`, harmlessly, if this can't be the peer's message."""
        ends = self._cuts[peer]
        if isinstance(payload, bytes):
            values = unpack(payload, len(ends), self._space.cell, self._limit, self._values)
            self._space.jit(scatter)(values, ends, self._block.inbox)
        elif len(ends) == 1 and 0 <= payload <= self._limit:
            self._block.inbox[ends[0]] = payload
        else:
            raise PeerError("a value is out of range, or there are too few")

    def _collect(self) -> Messages:
        """This round's message to each peer that a live edge still leads to."""
        block, space, messages = self._block, self._space, Messages()
        for peer, ends in self._cuts.items():
            if len(ends) == 1 and block.outbox[ends[0]] < 1 << 64:
                if block.live[ends[0]]:
                    messages[peer] = block.outbox[ends[0]]
                continue
            if self._has_closed or len(ends) == 1:
                # The subgraph's own list must last for later stages.
                kept = zeros(len(ends), "i") if ends is space.cuts[peer] else ends
                count = space.jit(_list_live)(block, ends, kept, self._values)
                ends = self._cuts[peer] = kept[:count]
            if ends:
                space.jit(take_into)(block.outbox, ends, self._values)
                messages[peer] = pack(self._values[: len(ends)])
        return messages


@kernel
def _wake_all(block: Block, awake: Column, twin: Column, inner: Column) -> int:
    """Also lists the lower end of each edge within the block, and returns how many there are."""
    for v in range(len(awake)):
        awake[v] = v
    count = 0
    for e in range(len(block.live)):
        block.live[e] = 1
        inner[count] = e
        count += e < twin[e] and count + 1 < len(inner)  # A false `twin` mustn't overrun it.
    return count


@kernel
def _keep_awake(block: Block, awake: Column) -> tuple[int, int]:
    """Move the vertices with a live edge to the front. Returns their count, and their ends'."""
    kept = live_ends = 0
    for v in awake:
        degree = live_degree(block, v)
        awake[kept] = v
        kept += degree > 0
        live_ends += degree
    return kept, live_ends


@kernel
def _keep_live(block: Block, inner: Column) -> int:
    """Move the live ones to the front, and return their count."""
    count = 0
    for e in inner:
        inner[count] = e
        count += block.live[e]
    return count


@kernel
def _deliver(block: Block, inner: Column, twin: Column) -> None:
    """A loop with no branch in it lets the processor overlap these scattered reads."""
    for e in inner:
        block.inbox[e], block.inbox[twin[e]] = block.outbox[twin[e]], block.outbox[e]


@kernel
def _list_live(block: Block, ends: Column, live_ends: Column, flags: Column) -> int:
    """As `_keep_live`, for ends that lie scattered."""
    for at in range(len(ends)):  # A loop of its own, or each scattered read would await the last.
        flags[at] = block.live[ends[at]]
    count = 0
    for at in range(len(ends)):
        live_ends[count] = ends[at]
        count += flags[at] != 0
    return count


@kernel
def scatter(found: Column, members: Column, values: Column) -> None:
    for at in range(len(members)):
        values[members[at]] = found[at]
