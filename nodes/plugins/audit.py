"""Holds a user's algorithm to the rules of the rounds, where breaking them would hang a run.

On the wire, each of its values is one higher, and an end that closes its edge sends a last 0. So
both ends always hear from each other, and can tell if only one of them closed it.
"""

import functools
from collections.abc import Callable, Iterator

from matchcover.base.columns import Column
from matchcover.base.errors import RuleError
from matchcover.base.kernels import kernel
from matchcover.nodes.model import INSIDE, OUTSIDE, Block, Space, Step, edges
from matchcover.nodes.transport import Messages, Payload, Transport

_FINE, _REOPENED, _NEGATIVE, _TOO_LARGE, _CLOSED_ALONE = range(5)  # In a round.
_UNDECIDED, _LOOP_BARE, _INFEASIBLE, _EDGE_BARE, _DISAGREE = range(5, 10)  # At the end.
_MISTAKES = {
    _REOPENED: "it reopened an edge that was closed",
    _NEGATIVE: "it sent a negative number, and a message must be a non-negative integer",
    _TOO_LARGE: "it sent a number above what the algorithm's `magnitudes` allow",
    _CLOSED_ALONE: "the edge was closed at this end only; both ends must close it in the same "
    "round, so decide from what both have seen",
    _UNDECIDED: "it has no live edge left, yet is neither INSIDE nor OUTSIDE",
    _LOOP_BARE: "it is outside, but `block.looped` says that it must be inside",
    _INFEASIBLE: "its duals must not be negative, nor add up to more than its weight",
    _EDGE_BARE: "both ends are outside, so the edge is not covered",
    _DISAGREE: "the two ends hold different duals for the edge",
}

Finding = tuple[int, int, int]  # A mistake, and its vertex and edge end. -1 stands for none.
# Below, `+ 0` gives an index the same type in every return of a compiled kernel.


class ClosingTransport(Transport):
    said: Messages | None = {}  # noqa: RUF012  # All that it carries is the audit's.


class AuditedTransport(Transport):
    def __init__(self, block: Block, space: Space, limit: int) -> None:
        super().__init__(block, space, limit)
        self._round = 0
        columns = space.edge_flags(), space.per_edge(), space.per_edge()
        self._wire = block._replace(live=columns[0], inbox=columns[1], outbox=columns[2])
        self._carrier = Transport(self._wire, space, limit)

    def exchange(self) -> Iterator[Messages]:
        block, jit, when = self._block, self._space.jit, f"round {self._round}"
        if self._round >= (most := self._space.settings.most_rounds) and len(self.awake):
            raise RuleError(
                f"the run never ends: after {most:,} rounds it still has live edges. Close each "
                "edge once it is covered, or allow more with Algorithm(most_rounds=...)",
                block.number[self.awake[0]],
            )
        if self._space.cell == "any":  # Typed columns refuse a float as it is stored.
            self._check_types(when)
        _judge(block, when, jit(_encode)(block, self._wire, self._limit))
        self.said = self._collect() if len(self.awake) else {}
        yield from self._carrier.exchange()
        _judge(block, when, jit(_decode)(block, self._wire))
        self._round += 1

    def finish(self) -> Iterator[Messages]:
        for e in range(len(self._block.live)) if len(self.awake) else ():
            self._block.live[e] = 0
        self.awake = self.awake[:0]
        yield from self.exchange()

    def deliver_inner(self) -> None:
        self._carrier.deliver_inner()

    def accept(self, peer: int, payload: Payload) -> None:
        self._carrier.accept(peer, payload)

    def _check_types(self, when: str) -> None:
        block = self._block
        for v in self.awake:
            for e in edges(block, v):
                if not all(isinstance(values[e], int) for values in (block.outbox, block.dual)):
                    text = "a message or dual is not an integer; divide with //, not /"
                    raise RuleError(f"{when}: {text}", block.number[v], e - block.offsets[v])


def closing(block: Block, space: Space) -> Iterator[Step]:
    """Two rounds after the algorithm, so that no refinement hides what it got wrong."""
    unit = 10**space.settings.decimals

    def rule(check: Callable[..., Finding], block: Block, vertices: Column, round: int) -> None:
        _judge(block, "at the end", space.jit(check)(block, vertices, unit))

    yield Step(functools.partial(rule, _check_vertices), "outside")
    yield Step(functools.partial(rule, _check_cover), "dual")
    yield Step(functools.partial(rule, _check_duals), None)


def _judge(block: Block, when: str, finding: Finding) -> None:
    mistake, v, e = finding
    if mistake != _FINE:
        edge = None if e < 0 else e - block.offsets[v]
        raise RuleError(f"{when}: {_MISTAKES[mistake]}", block.number[v], edge)


@kernel
def _encode(block: Block, wire: Block, limit: int) -> Finding:
    for v in range(len(block.number)):
        for e in edges(block, v):
            wire.outbox[e] = 0
            if block.live[e]:
                if not wire.live[e]:
                    return _REOPENED, v, e + 0
                if not 0 <= block.outbox[e] < limit:
                    return _NEGATIVE if block.outbox[e] < 0 else _TOO_LARGE, v, e + 0
                wire.outbox[e] = block.outbox[e] + 1
    return _FINE, -1, -1


@kernel
def _decode(block: Block, wire: Block) -> Finding:
    """Only the end that closed an edge complains. The other would blame the wrong vertex."""
    for v in range(len(block.number)):
        for e in edges(block, v):
            if wire.live[e] and not block.live[e] and wire.inbox[e]:
                return _CLOSED_ALONE, v, e + 0
            if block.live[e]:
                block.inbox[e] = max(wire.inbox[e] - 1, 0)
            wire.live[e] = int(block.live[e] > 0)
    return _FINE, -1, -1


@kernel
def _check_vertices(block: Block, vertices: Column, unit: int) -> Finding:
    for at in range(len(vertices)):
        v = vertices[at] + 0
        if block.state[v] != INSIDE and block.state[v] != OUTSIDE:
            return _UNDECIDED, v, -1
        if block.looped[v] and block.state[v] == OUTSIDE:
            return _LOOP_BARE, v, -1
        room = 0 if block.looped[v] else block.weight[v] * unit
        for e in edges(block, v):
            if not 0 <= block.dual[e] <= room:
                return _INFEASIBLE, v, -1
            room -= block.dual[e]
            block.outbox[e] = int(block.state[v] == OUTSIDE)
    return _FINE, -1, -1


@kernel
def _check_cover(block: Block, vertices: Column, unit: int) -> Finding:
    for v in vertices:
        for e in edges(block, v):
            if block.inbox[e] and block.outbox[e]:
                return _EDGE_BARE, v + 0, e + 0
            block.outbox[e] = block.dual[e]
    return _FINE, -1, -1


@kernel
def _check_duals(block: Block, vertices: Column, unit: int) -> Finding:
    for v in vertices:
        for e in edges(block, v):
            if block.inbox[e] != block.dual[e]:
                return _DISAGREE, v + 0, e + 0
    return _FINE, -1, -1
