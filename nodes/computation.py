"""Runs a block's stages round by round: a pure function of its share and of what it is sent."""

import hashlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from . import rules
from .columns import Cell, Column, pack, unpack, zeros
from .errors import PeerError
from .kernels import Kernel, can_compile, compiled, kernel
from .rules.model import INSIDE, Block, Settings, Space, Step, edges
from .rules.randomness import WORDS, word

Payload = int | bytes
"""A round's values on the live edges to one peer: a lone integer, or else `pack`ed fields."""

_ROUNDS_PER_STAGE = 1 << 32  # Keeps the stages' random draws apart.
_VERTICES_PER_SLICE = {False: 5_000, True: 500_000}  # Plain and compiled: well under a second.


class Share(NamedTuple):
    """A node's part of the graph."""

    number: Column
    weight: Column
    looped: Column
    offsets: Column
    twin: Column  # By edge end: the other end, or the end itself if the other is at a peer.
    cuts: dict[int, Column]  # By peer: the ends that lead to it, in an order both sides share.


class Arithmetic(NamedTuple):
    """How a run holds its numbers. It affects speed, never the answer."""

    cell: Cell
    limit: int  # No message may be larger.
    compile: bool


class StageOutcome(NamedTuple):
    """What a block has to show for one stage."""

    rounds: int
    phases: int  # Rounds that sent the same kind of message as the first.
    edge_messages: int
    weight: int  # Of the block's inside vertices at the end.
    duals: bytes  # Packed by edge end; empty unless the stage leaves duals.


class Round(NamedTuple):
    """A finished exchange, as an observer sees it."""

    stage: int
    number: int
    sends: str
    awake: Column
    edge_messages: int


class Computation:
    """Call `advance` until `finished`. When it returns messages, send them and `accept` the
    answer of each peer in `awaited` before the next call."""

    def __init__(
        self,
        share: Share,
        settings: Settings,
        arithmetic: Arithmetic,
        observer: Callable[[Block, Round], None] | None = None,
    ) -> None:
        self.awaited: set[int] = set()
        self.finished = False
        self.rounds = 0
        self.outcomes: list[StageOutcome] = []
        self._share, self._settings, self._observer = share, settings, observer
        self._limit = arithmetic.limit
        self._compile = arithmetic.compile and arithmetic.cell != "any" and can_compile()
        self._space = space = Space(len(share.number), len(share.twin), arithmetic.cell)
        self.block = Block(
            number=share.number,
            stream=space.per_vertex(),
            offsets=share.offsets,
            weight=share.weight,
            looped=share.looped,
            residual=space.per_vertex(),
            state=zeros(space.vertices, "B"),
            live=space.edge_flags(),
            inbox=space.per_edge(),
            outbox=space.per_edge(),
            dual=space.per_edge(),
        )
        self._cuts: dict[int, Column] = {}  # The live part of each of the share's cuts.
        self._work = self._run()

    def advance(self) -> dict[int, Payload]:
        """Do a bounded piece of work, and return the messages, by peer, that it gave."""
        return next(self._work, {})

    def accept(self, peer: int, payload: Payload) -> None:
        """Take a peer's message for this round. Raises `PeerError`, harmlessly, if it can't be."""
        ends = self._cuts[peer]
        if isinstance(payload, bytes):
            values = unpack(payload, len(ends), self._space.cell, self._limit)
            self._form(_scatter)(values, ends, self.block.inbox)
        elif len(ends) == 1 and 0 <= payload <= self._limit:
            self.block.inbox[ends[0]] = payload
        else:
            raise PeerError("a value is out of range, or there are too few")
        self.awaited.remove(peer)

    def _form(self, function: Kernel) -> Kernel:
        return compiled(function) if self._compile else function

    def _run(self) -> Iterator[dict[int, Payload]]:
        digest = hashlib.sha256(str(self._settings.seed).encode()).digest()
        self._form(_key_streams)(self.block, int.from_bytes(digest, "little") % WORDS)
        for number, stage in enumerate(rules.stages(self._settings)):
            steps = stage.script(self.block, self._space)
            sent: list[tuple[str, int]] = []
            yield from self._run_stage(number, steps, sent)
            self.outcomes.append(
                StageOutcome(
                    rounds=len(sent),
                    phases=sum(kind == sent[0][0] for kind, _ in sent),
                    edge_messages=sum(count for _, count in sent),
                    weight=self._form(_inside_weight)(self.block),
                    duals=b"" if stage.dual_decimals is None else pack(self.block.dual),
                )
            )
        self.finished = True

    def _run_stage(
        self, stage: int, steps: Iterator[Step], sent: list[tuple[str, int]]
    ) -> Iterator[dict[int, Payload]]:
        block, stride = self.block, _VERTICES_PER_SLICE[self._compile]
        twin = self._share.twin
        awake, inner = zeros(self._space.vertices, "i"), zeros(len(twin) // 2 + 1, "i")
        inner = inner[: self._form(_wake_all)(block, awake, twin, inner)]
        self._cuts = dict(self._share.cuts)
        for number, step in enumerate(steps):
            rule, round = self._form(step.rule), stage * _ROUNDS_PER_STAGE + number
            for first in range(0, len(awake), stride):
                if first:
                    yield {}
                rule(block, awake[first : first + stride], round, *step.args)
            if step.sends is None:
                return
            still_awake, live_ends = self._form(_keep_awake)(block, awake)
            if not still_awake:
                return
            awake = awake[:still_awake]
            self.rounds += 1
            sent.append((step.sends, live_ends))
            messages = self._collect()
            self.awaited = set(messages)
            if inner:
                inner = inner[: self._form(_deliver)(block, inner, twin)]
            yield messages
            if self._observer:
                self._observer(block, Round(stage, number, step.sends, awake, live_ends))

    def _collect(self) -> dict[int, Payload]:
        """This round's message to each peer that a live edge still leads to."""
        block, messages = self.block, dict[int, Payload]()
        for peer, ends in self._cuts.items():
            if len(ends) == 1 and block.outbox[ends[0]] < 1 << 64:
                if block.live[ends[0]]:
                    messages[peer] = block.outbox[ends[0]]
                continue
            if ends is self._share.cuts[peer]:  # The share's own list must last for later stages.
                self._cuts[peer] = zeros(len(ends), "i")
            values = zeros(len(ends), self._space.cell)
            count = self._form(_gather)(block, ends, self._cuts[peer], values)
            self._cuts[peer] = self._cuts[peer][:count]
            if count:
                messages[peer] = pack(values[:count])
        return messages


@kernel
def _key_streams(block: Block, key: int) -> None:
    for v in range(len(block.number)):
        block.stream[v] = word(key, block.number[v])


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
        degree = 0
        for e in edges(block, v):
            degree += block.live[e]
        awake[kept] = v
        kept += degree > 0
        live_ends += degree
    return kept, live_ends


@kernel
def _deliver(block: Block, inner: Column, twin: Column) -> int:
    """Pass on the messages within the block, and return how many of `inner` are still live."""
    count = 0
    for e in inner:
        inner[count] = e
        count += block.live[e]
    # A loop with no branch in it lets the processor overlap these scattered reads.
    for at in range(count):
        e = inner[at]
        block.inbox[e], block.inbox[twin[e]] = block.outbox[twin[e]], block.outbox[e]
    return count


@kernel
def _gather(block: Block, ends: Column, live_ends: Column, values: Column) -> int:
    """List the live ones among `ends` and what they send. Returns how many there are."""
    for at in range(len(ends)):  # A loop of its own, or each scattered read would await the last.
        values[at] = block.live[ends[at]]
    count = 0
    for at in range(len(ends)):
        live_ends[count] = ends[at]
        count += values[at]
    for at in range(count):
        values[at] = block.outbox[live_ends[at]]
    return count


@kernel
def _scatter(values: Column, ends: Column, inbox: Column) -> None:
    for at in range(len(ends)):
        inbox[ends[at]] = values[at]


@kernel
def _inside_weight(block: Block) -> int:
    total = 0
    for v in range(len(block.weight)):
        total += block.weight[v] * (block.state[v] == INSIDE)
    return total
