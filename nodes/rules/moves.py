"""Local search by bids: an inside vertex steps outside, and its outside neighbours step in.

A vertex bids in one round, and moves in the next if no neighbour bid as much. The outside vertices
that it displaces hear of it a round later. A *swap* lets several bidders share the price of one
heavy neighbour: each pledges a share of its weight, and holds still until it has answered.

Every vertex follows its own cycle, so all of these go on in every round. At a heat of 0 no move
adds weight. After the first round a message is below 2^15, whatever the weights are.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..columns import Column
from ..kernels import kernel
from .model import INSIDE, OUTSIDE, Block, Bounds, Extent, Space, Step, broadcast, edges
from .randomness import word

_WHOLE = 1 << 12  # A share is a fraction of the receiver's weight, in these units, rounded down.

# What a vertex can say. The order matters: anything from _BID up stops a neighbour from moving.
_OUT = 0
_INVITE = 1  # Outside, and the hints add up to more than its weight.
_OUT_FOR_GOOD = 2
_IN_FOR_GOOD = 3
_ACCEPT = 4  # Inside now, since the pledges paid for it.
_HINT = 5  # Inside. Plus, to an outside neighbour, the share of it that the sender could pay.
_BID = _HINT + _WHOLE + 1  # Plus a rank.
_PLEDGE = _BID + 4 * _WHOLE  # Plus a share. A share of 0 just keeps the neighbour still.

_WORDS = {
    _OUT: "outside",
    _INVITE: "invite",
    _OUT_FOR_GOOD: "outside for good",
    _IN_FOR_GOOD: "inside for good",
    _ACCEPT: "accept",
    _HINT: "inside",
    _BID: "bid",
    _PLEDGE: "pledge",
}
VOCABULARY = {"state": _WORDS, "move": _WORDS}
"""For display, by the name of a round's messages: the lowest code of each kind, in words."""

# Where a vertex is in its cycle.
_IDLE, _BIDDING, _PLEDGED, _AWAITING, _MOVED, SETTLED = range(6)

_TICKETS = 1 << 10  # Random ranks, for bids that gain nothing by themselves.
_REST_ROUNDS = 2  # A displaced vertex lets those that it freed bid first.
_DESCENT_ROUNDS = 5  # At the end only gains are taken, so that no loose vertex is left inside.
_HOPELESS = 3  # How many times its own weight a vertex's price must be for it to give up.


class Pace(NamedTuple):
    """What a vertex may do in one round."""

    left: int  # Rounds to come.
    heat: int  # The typical loss that a move may take, in 1/1024 of the weights around it.
    give_up: bool  # Whether a vertex with little hope of moving stays inside for good.


class _Heard(NamedTuple):
    """One round's messages to a vertex, added up."""

    degree: int
    around: int  # The weight of all live neighbours.
    outside: int  # How many of them are outside,
    price: int  # and what those weigh.
    rival: int  # The highest message, if that is a bid or a pledge.
    hinted: int
    pledged: int
    host: int  # The edge to the heaviest neighbour that invites, or -1.
    accepted: bool
    pinned: bool  # A neighbour is outside for good.


def search(block: Block, space: Space, phase: Column, paces: Iterable[Pace]) -> Iterator[Step]:
    """A round for each pace, and two to begin. The last pace, which must have no rounds left,
    leaves a valid cover, and its step sends nothing. `phase` ends as SETTLED for a vertex whose
    state is final."""
    weights, rested, most = space.per_edge(), space.per_vertex(), space.per_vertex()
    yield Step(announce_weight, "weight")
    yield Step(announce_state, "state", (weights, phase))
    for pace in paces:
        yield Step(move, "move" if pace.left else None, (weights, phase, rested, most, *pace))


def bounds(extent: Extent) -> Bounds:
    around = (extent.max_degree + 1) * max(extent.max_weight, 1)
    return Bounds(
        stored=max(extent.max_weight, _PLEDGE + _WHOLE),
        computed=max(around * _WHOLE, extent.max_weight << 18, 1 << 48),
    )


@kernel
def announce_weight(block: Block, vertices: Column, round: int) -> None:
    for v in vertices:
        broadcast(block, v, block.weight[v])


@kernel
def announce_state(
    block: Block, vertices: Column, round: int, weights: Column, phase: Column
) -> None:
    for v in vertices:
        for e in edges(block, v):
            weights[e] = block.inbox[e]
        if block.looped[v]:
            _settle(block, v, phase, _IN_FOR_GOOD)
        else:
            broadcast(block, v, _OUT if block.state[v] == OUTSIDE else _HINT)


@kernel
def move(
    block: Block,
    vertices: Column,
    round: int,
    weights: Column,
    phase: Column,
    rested: Column,
    most: Column,
    left: int,
    heat: int,
    give_up: bool,
) -> None:
    """`rested` is the round from which a vertex may bid again, and `most` what its bid may cost."""
    for v in vertices:
        was, weight = phase[v], block.weight[v]
        if was == SETTLED:
            for e in edges(block, v):
                block.live[e] = 0
            continue
        phase[v] = _IDLE
        heard = _listen(block, v, weights)
        if heard.pinned:
            _settle(block, v, phase, _IN_FOR_GOOD)
        elif heard.degree == 0:
            _settle(block, v, phase, _OUT_FOR_GOOD)
        elif block.state[v] == OUTSIDE and (was == _MOVED or not heard.outside):
            # One that has just moved still hears those that it displaced.
            if _answer(block, v, phase, heard):
                rested[v] = round + _REST_ROUNDS + 1
        elif was == _PLEDGED:
            phase[v] = _AWAITING
            broadcast(block, v, _PLEDGE)
        elif was == _AWAITING and (heard.accepted or heard.price <= weight):
            _step_outside(block, v, phase)
        else:
            if block.state[v] == OUTSIDE:
                block.state[v] = INSIDE
                rested[v] = round + _REST_ROUNDS * (left > _DESCENT_ROUNDS)
            won = was == _BIDDING and block.outbox[block.offsets[v]] > heard.rival
            share = _share(weight - heard.price, weights[heard.host]) if heard.host >= 0 else 0
            key = word(block.stream[v], round)
            if won and heard.price <= most[v]:
                _step_outside(block, v, phase)
            elif won and share and left > 2:
                phase[v] = _PLEDGED
                broadcast(block, v, _PLEDGE)
                block.outbox[heard.host] = _PLEDGE + share
            elif give_up and heard.price > _HOPELESS * weight:
                _settle(block, v, phase, _IN_FOR_GOOD)
            else:
                rank = -1
                if left > 1 and (round >= rested[v] or not heard.outside):
                    most[v] = weight + _allowance(weight, heard, heat, key)
                    rank = _rank(weight, most[v], heard, share, left, key)
                if rank >= 0:
                    phase[v] = _BIDDING
                    broadcast(block, v, _BID + rank)
                else:
                    _hint(block, v, weights, weight - heard.price)


@kernel
def _listen(block: Block, v: int, weights: Column) -> _Heard:
    """Close the edges to settled neighbours, and add up the rest, with few branches to miss."""
    degree = around = outside = price = rival = hinted = pledged = host_weight = 0
    host, accepted, pinned = -1, False, False
    for e in edges(block, v):
        live = block.live[e]
        said = block.inbox[e] if live else _IN_FOR_GOOD
        live &= (said != _IN_FOR_GOOD) & (said != _OUT_FOR_GOOD)
        block.live[e] = live
        degree += live
        around += weights[e] * live
        outside += said <= _INVITE
        price += weights[e] * (said <= _INVITE)
        rival = max(rival, said)
        hinted += (said - _HINT) * ((said > _HINT) & (said < _BID))
        pledged += max(said - _PLEDGE, 0)
        accepted |= said == _ACCEPT
        pinned |= said == _OUT_FOR_GOOD
        if weights[e] * (said == _INVITE) > host_weight:
            host, host_weight = e, weights[e]
    rival *= rival >= _BID
    return _Heard(degree, around, outside, price, rival, hinted, pledged, host, accepted, pinned)


@kernel
def _answer(block: Block, v: int, phase: Column, heard: _Heard) -> bool:
    """The turn of an outside vertex. Returns whether it gave way to a swap."""
    if heard.pledged >= _WHOLE:
        block.state[v] = INSIDE
        for e in edges(block, v):
            block.outbox[e] = _ACCEPT if block.inbox[e] > _PLEDGE else _HINT
        return True
    if block.weight[v] >= heard.around and not heard.outside and not heard.rival:
        # It outweighs all its neighbours together, so some lightest cover leaves it out.
        _settle(block, v, phase, _OUT_FOR_GOOD)
    else:
        broadcast(block, v, _INVITE if heard.hinted > _WHOLE else _OUT)
    return False


@kernel
def _step_outside(block: Block, v: int, phase: Column) -> None:
    block.state[v], phase[v] = OUTSIDE, _MOVED
    broadcast(block, v, _OUT)


@kernel
def _settle(block: Block, v: int, phase: Column, last_word: int) -> None:
    block.state[v], phase[v] = OUTSIDE if last_word == _OUT_FOR_GOOD else INSIDE, SETTLED
    broadcast(block, v, last_word)


@kernel
def _hint(block: Block, v: int, weights: Column, gain: int) -> None:
    for e in edges(block, v):
        block.outbox[e] = _HINT
        if (block.inbox[e] <= _INVITE) & (gain + weights[e] > 0) & (block.live[e] == 1):
            block.outbox[e] += _share(gain, weights[e])


@kernel
def _share(gain: int, neighbour: int) -> int:
    """How much of one outside neighbour a vertex can pay for, after paying for all the others."""
    return _WHOLE if gain >= 0 else max(gain + neighbour, 0) * _WHOLE // max(neighbour, 1)


@kernel
def _allowance(weight: int, heard: _Heard, heat: int, key: int) -> int:
    """The loss that a vertex will bear this time: exponential, which makes it Metropolis' rule."""
    if heat == 0:
        return 0
    halvings = _log(1 << 16) - _log((key >> 32 & 0xFFFF) + 1)
    return (weight + heard.around) * heat // (heard.degree + 1) * halvings >> 14


@kernel
def _rank(weight: int, most: int, heard: _Heard, share: int, left: int, key: int) -> int:
    """A bid's rank, or -1 for no bid. Gains come first, then level moves and losses, then swaps."""
    ticket, gain = key % _TICKETS, weight - heard.price
    if gain > 0:
        size = _log(gain * _WHOLE // (weight + heard.around) + 1)
        return 2 * _TICKETS + 32 * size + ticket % 32
    if weight >= heard.around or not heard.outside:
        return _TICKETS + ticket
    if heard.price <= most and left >= _DESCENT_ROUNDS and (key >> 16) % 3:
        return _TICKETS + ticket
    return ticket if share and left > 3 else -1


@kernel
def _log(value: int) -> int:
    """16 log2(value), to within 2.5, for a positive value."""
    value, result = value << 4, -16
    while value >= 32:
        value, result = value >> 1, result + 16
    return result + value
