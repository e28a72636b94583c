"""Local search by bids: an inside vertex steps outside, and its outside neighbours step in.

A vertex bids in one round, and moves in the next if no neighbour bid as much. The outside vertices
that it displaces hear of it a round later. A *swap* lets several bidders share the price of one
heavy neighbour: each pledges a share of its weight, and holds still until it has answered.

Every vertex follows its own cycle, so all of these go on in every round. At a heat of 0 no move
adds weight. A vertex whose price stays out of reach gives up, and its edges fall silent.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..columns import Column
from ..kernels import kernel
from .model import INSIDE, OUTSIDE, Block, Bounds, Extent, Space, Step, broadcast, edges
from .randomness import word
from .signals import (
    ACCEPT,
    BID,
    HIGHEST,
    HINT,
    IN_FOR_GOOD,
    INVITE,
    OUT,
    OUT_FOR_GOOD,
    PLEDGE,
    WHOLE,
    WORDS,
    Heard,
    hint,
    listen,
    share_of,
)

VOCABULARY = {"state": WORDS, "move": WORDS}

# Where a vertex is in its cycle.
_IDLE, _BIDDING, _PLEDGED, _AWAITING, _MOVED, SETTLED = range(6)

_TICKETS = 1 << 10  # Random ranks, for bids that gain nothing.
_DESCENT_ROUNDS = 5  # A level move needs this long for those that it frees to step out.
_REST_ROUNDS = 2  # At least. Those that a displaced vertex freed bid before it can undo the move.
_COSTLY_DEGREE = 12  # More edges than this make a vertex no quicker to give up.


class Pace(NamedTuple):
    """What a vertex may do in one round."""

    left: int  # Rounds to come.
    heat: int  # The typical loss that a move may take, in 1/1024 of the weights around it.
    patience: int  # The strain that a vertex bears before it gives up.


class Notes(NamedTuple):
    """What a search remembers from round to round."""

    weights: Column  # By edge end: the neighbour's. The rest are by vertex.
    began: Column  # The state before the search.
    phase: Column
    rested: Column  # The round from which it may bid again.
    most: Column  # The price that its bid may pay.
    price: Column  # When it last looked.
    strain: Column


def blank_notes(space: Space) -> Notes:
    return Notes(space.per_edge(), *(space.per_vertex() for _ in Notes._fields[1:]))


def search(notes: Notes, paces: Iterable[Pace], ends_stage: bool) -> Iterator[Step]:
    """A step for each pace, and two to begin. The last pace must have no rounds left, and leaves
    a valid cover."""
    yield Step(announce_weight, "weight")
    yield Step(announce_state, "state", (notes,))
    for pace in paces:
        yield Step(move, None if ends_stage and not pace.left else "move", (notes, pace))


def bounds(extent: Extent) -> Bounds:
    around = (extent.max_degree + 1) * max(extent.max_weight, 1)
    return Bounds(
        stored=max(extent.max_weight, HIGHEST),
        computed=max(around * WHOLE, extent.max_weight << 18, 1 << 48),
    )


@kernel
def announce_weight(block: Block, vertices: Column, round: int) -> None:
    for v in vertices:
        broadcast(block, v, block.weight[v])


@kernel
def announce_state(block: Block, vertices: Column, round: int, notes: Notes) -> None:
    for v in vertices:
        notes.began[v] = block.state[v]
        for e in edges(block, v):
            notes.weights[e] = block.inbox[e]
        if block.looped[v]:
            _settle(block, v, notes, IN_FOR_GOOD)
        else:
            broadcast(block, v, OUT if block.state[v] == OUTSIDE else HINT)


@kernel
def move(block: Block, vertices: Column, round: int, notes: Notes, pace: Pace) -> None:
    """Take each vertex one round further through its cycle."""
    for v in vertices:
        was = notes.phase[v]
        if was == SETTLED:
            for e in edges(block, v):
                block.live[e] = 0
            continue
        notes.phase[v] = _IDLE
        heard = listen(block, v, notes.weights)
        if heard.pinned:
            _settle(block, v, notes, IN_FOR_GOOD)
        elif heard.degree == 0:
            _settle(block, v, notes, OUT_FOR_GOOD)
        elif block.state[v] == OUTSIDE and (was == _MOVED or not heard.outside):
            # One that has just moved still hears those that it displaced.
            _outside_turn(block, v, round, notes, heard)
        elif was == _PLEDGED:
            notes.phase[v] = _AWAITING
            broadcast(block, v, PLEDGE)
        elif was == _AWAITING and (heard.accepted or heard.price <= block.weight[v]):
            _step_outside(block, v, notes)
        else:
            won = was == _BIDDING and block.outbox[block.offsets[v]] > heard.rival
            _inside_turn(block, v, round, notes, pace, heard, won)


@kernel
def _outside_turn(block: Block, v: int, round: int, notes: Notes, heard: Heard) -> None:
    if heard.pledged >= WHOLE:
        block.state[v], notes.rested[v] = INSIDE, round + _REST_ROUNDS + 2
        for e in edges(block, v):
            block.outbox[e] = ACCEPT if block.inbox[e] > PLEDGE else HINT
    elif block.weight[v] >= heard.around and not heard.outside and not heard.rival:
        # It outweighs all its neighbours together, so any cover is as light without it.
        _settle(block, v, notes, OUT_FOR_GOOD)
    else:
        broadcast(block, v, INVITE if heard.hinted > WHOLE else OUT)


@kernel
def _inside_turn(
    block: Block, v: int, round: int, notes: Notes, pace: Pace, heard: Heard, won: bool
) -> None:
    weight, key = block.weight[v], word(block.stream[v], round)
    if block.state[v] == OUTSIDE:  # It was displaced.
        block.state[v], notes.rested[v] = INSIDE, round + _REST_ROUNDS + (key >> 16) % 3
    gain = weight - heard.price
    share = share_of(notes.weights[heard.host], gain) if heard.host >= 0 else 0
    if heard.price < notes.price[v]:
        notes.strain[v] = 0
    elif gain < 0 and not share and notes.began[v] == INSIDE:
        # The further off a move is, and the more edges the wait keeps busy, the sooner it ends.
        distance = 6 + 16 * -gain // max(weight, 1)
        notes.strain[v] += distance * (2 + min(len(edges(block, v)), _COSTLY_DEGREE))
    notes.price[v] = heard.price
    if won and heard.price <= notes.most[v]:
        _step_outside(block, v, notes)
    elif won and share and pace.left > 2:
        notes.phase[v] = _PLEDGED
        broadcast(block, v, PLEDGE)
        block.outbox[heard.host] = PLEDGE + share
    elif notes.strain[v] > pace.patience:
        _settle(block, v, notes, IN_FOR_GOOD)
    else:
        rank = -1
        if pace.left > 1 and (round >= notes.rested[v] or not heard.outside):
            notes.most[v] = weight + _allowance(weight, heard, pace.heat, key)
            rank = _rank(weight, notes.most[v], heard, share, pace.left, key)
        if rank >= 0:
            notes.phase[v] = _BIDDING
            broadcast(block, v, BID + rank)
        else:
            hint(block, v, notes.weights, gain)


@kernel
def _step_outside(block: Block, v: int, notes: Notes) -> None:
    block.state[v], notes.phase[v] = OUTSIDE, _MOVED
    broadcast(block, v, OUT)


@kernel
def _settle(block: Block, v: int, notes: Notes, last_word: int) -> None:
    block.state[v], notes.phase[v] = OUTSIDE if last_word == OUT_FOR_GOOD else INSIDE, SETTLED
    broadcast(block, v, last_word)


@kernel
def _allowance(weight: int, heard: Heard, heat: int, key: int) -> int:
    """The loss that a vertex will bear this time: exponential, which makes it Metropolis' rule."""
    if heat == 0:
        return 0
    halvings = _log(1 << 16) - _log((key >> 32 & 0xFFFF) + 1)
    return (weight + heard.around) * heat // (heard.degree + 1) * halvings >> 14


@kernel
def _rank(weight: int, most: int, heard: Heard, share: int, left: int, key: int) -> int:
    """A bid's rank, or -1 for no bid. Gains come first, then swaps, then level moves and losses."""
    ticket, gain = key % _TICKETS, weight - heard.price
    if gain > 0:
        return _TICKETS + 32 * _log(gain * WHOLE // (weight * heard.degree) + 1) + ticket % 32
    if not heard.outside or (heard.price <= most and left >= _DESCENT_ROUNDS):
        return ticket
    return _TICKETS + ticket % 32 if share and left > 3 else -1


@kernel
def _log(value: int) -> int:
    """16 log2(value), to within 2.5, for a positive value."""
    value, result = value << 4, -16
    while value >= 32:
        value, result = value >> 1, result + 16
    return result + value
