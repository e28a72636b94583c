"""The reduction of the paper's section 4, spelt out: Algorithm M on the graph of micro-nodes.

A vertex simulates one micro-node for each unit of weight, and numbers the unmatched ones from 1 in
each phase. A message lists every (sender, receiver) pair of micro-nodes that it speaks for, as one
long integer. Such integers fit no machine word, so these rules are never compiled.
"""

import struct
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate

from matchcover.nodes import rules
from matchcover.nodes.rules import Block, Column, Step, below, edges, word

MAX_WEIGHT = 10_000  # A round figure. A micro-node's number must fit 16 bits.
MAX_MICRO_NODES = 20_000_000  # Each costs some microseconds of plain Python in every phase.
PROPOSALS, ACCEPTANCES = "micro-proposals", "micro-acceptances"

_PAIR = struct.Struct("<HH")
_PAIR_BITS = 8 * _PAIR.size


def _prepare(problem: rules.Problem) -> rules.Terms:
    advice = "use --algorithm gkp, which takes weights of any size"
    if (heaviest := problem.extent.max_weight) > MAX_WEIGHT:
        raise rules.InputError(
            f"vertex {problem.heaviest()} weighs {problem.spell(heaviest)}, too large for micro, "
            f"which simulates a micro-node for each {problem.spell(1)} of weight and at most "
            f"{MAX_WEIGHT:,} for a vertex; {advice}"
        )
    if problem.total_weight > MAX_MICRO_NODES:
        raise rules.InputError(
            f"the weights are too large for micro: they add up to {problem.total_weight:,} "
            f"micro-nodes, and its limit is {MAX_MICRO_NODES:,}; {advice}"
        )
    return rules.Terms()


def _script(block: Block, space: rules.Space) -> Iterator[Step]:
    yield Step(rules.start, "residual")
    while True:
        yield Step(propose, PROPOSALS)
        yield Step(accept, ACCEPTANCES)
        yield Step(count_pairs, "residual")


def _magnitudes(extent: rules.Extent, settings: rules.Settings) -> rules.Magnitudes:
    longest = 1 << _PAIR_BITS * max(extent.max_weight, 4)  # Four pairs rule out compiling.
    return rules.Magnitudes(stored=longest, computed=longest)


def pair_count(message: int) -> int:
    """How many pairs of micro-nodes a message lists."""
    return -(-message.bit_length() // _PAIR_BITS)


def _encode(pairs: list[tuple[int, int]]) -> int:
    return int.from_bytes(b"".join(_PAIR.pack(*pair) for pair in pairs), "little")


def _decode(message: int) -> Iterator[tuple[int, int]]:
    return _PAIR.iter_unpack(message.to_bytes(pair_count(message) * _PAIR.size, "little"))


def propose(block: Block, vertices: Column, round: int) -> None:
    """Each micro-node is a sender with probability one half, and picks any adjacent micro-node."""
    for v in vertices:
        if rules.drop_covered_edges(block, v) == 0:
            continue
        live = [e for e in edges(block, v) if block.live[e]]
        *firsts, total = accumulate((block.inbox[e] for e in live), initial=0)
        key = word(block.stream[v], round)
        pairs: list[list[tuple[int, int]]] = [[] for _ in live]
        for sender in range(1, block.residual[v] + 1):
            ticket = below(2 * total, key, sender)
            if ticket < total:
                at = bisect_right(firsts, ticket) - 1
                if ticket - firsts[at] >= MAX_WEIGHT:
                    raise rules.PeerError(f"a neighbour announced a weight above {MAX_WEIGHT:,}")
                pairs[at].append((sender, ticket - firsts[at] + 1))
        for e, proposals in zip(live, pairs, strict=True):
            block.outbox[e] = _encode(proposals)


def accept(block: Block, vertices: Column, round: int) -> None:
    """Each micro-node that is a receiver accepts the first proposal made to it."""
    for v in vertices:
        live = [e for e in edges(block, v) if block.live[e]]
        free = set(range(1, block.residual[v] + 1))
        free -= {sender for e in live for sender, _ in _decode(block.outbox[e])}
        for e in live:
            accepted = []
            for sender, receiver in _decode(block.inbox[e]):
                if receiver in free:
                    free.remove(receiver)
                    accepted.append((sender, receiver))
            block.outbox[e] = _encode(accepted)


def count_pairs(block: Block, vertices: Column, round: int) -> None:
    """Count the pairs that were matched on each edge. From there on it is Algorithm A's rule."""
    for v in vertices:
        for e in edges(block, v):
            block.outbox[e] = pair_count(block.outbox[e])
            block.inbox[e] = pair_count(block.inbox[e])
    rules.settle(block, vertices, round)


ALGORITHM = rules.Algorithm(_script, 2, _prepare, _magnitudes, usual_rounds=90)
