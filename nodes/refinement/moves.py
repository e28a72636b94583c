"""Local search by bids: an inside vertex steps outside, and its outside neighbours step in.

Two neighbours must never step out together, so a vertex bids first, and moves if no neighbour bid
as much. Its *price* is the weight of the outside neighbours that it would displace. In a *swap*,
several bidders each pledge a portion of one heavy neighbour, their *host*, and replace it.

Each vertex is in one of these modes, and takes the first of its lines that applies:

    mode       when                                     it sends          next mode
    ---------  ---------------------------------------  ----------------  ---------
    SETTLED    always                                   nothing           SETTLED
    any other  a neighbour is outside for good          inside for good   SETTLED
               all neighbours are inside for good       outside for good  SETTLED
    OUT        a neighbour has stepped out              (as IN)
    OUT, MOVED the pledges pay for it                   accept            IN
               it outweighs all its neighbours          outside for good  SETTLED
               otherwise                                outside, invite   OUT
    BIDDING    it won, and can pay the price            outside           MOVED
               it won, and has a host                   pledge            PLEDGED
    PLEDGED    always                                   pledge of 0       AWAITING
    AWAITING   the host accepted, or it can pay alone   outside           MOVED
    IN, and    its strain is past the tolerance         inside for good   SETTLED
    the rest   it has rested, and sees a move           bid               BIDDING
               otherwise                                hints             IN

Every vertex follows its own cycle, so all of these go on in every round. At a temperature of 0
no move adds weight. A settled vertex's edges fall silent. *Strain* grows while a vertex waits with
no move in sight, so that it soon stops sending.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import INSIDE, OUTSIDE, Block, Magnitudes, Space, Step, broadcast, edges
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement import signals
from matchcover.nodes.refinement.signals import ACCEPT, BID, HINT, IS_OUT, PLEDGE, WHOLE, Signals

VOCABULARY = {"state": signals.WORDS, "move": signals.WORDS}

IN, OUT, BIDDING, PLEDGED, AWAITING, MOVED, SETTLED = range(7)

_TICKETS = 1 << 10  # Random ranks, for bids that gain nothing. Enough that neighbours seldom tie.
_DESCENT_ROUNDS = 5  # A level move needs this long for those that it frees to step out.
_REST_ROUNDS = 2  # At least. Those that a displaced vertex freed bid before it can undo the move.
_COSTLY_DEGREE = 12  # More edges than this make a vertex no quicker to give up.


class Limits(NamedTuple):
    """What a vertex may do in one round."""

    left: int  # Rounds to come.
    temperature: int  # The typical loss that a move may take, in 1/1024 of the weights around.
    tolerance: int  # The strain that a vertex bears before it gives up.


class SearchNotes(NamedTuple):
    """What a search remembers from round to round."""

    weights: Column  # By edge end: the neighbour's. The rest are by vertex.
    state: Column  # The cover that it works on.
    pinned: Column  # 1 for a vertex that must stay inside if it begins there.
    began: Column  # The state before the search.
    mode: Column
    rested: Column  # The round from which it may bid again.
    most: Column  # The price that its bid may pay.
    price: Column  # When it last looked.
    strain: Column


def blank_notes(space: Space, state: Column, pinned: Column) -> SearchNotes:
    return SearchNotes(
        space.per_edge(), state, pinned, *(space.per_vertex() for _ in SearchNotes._fields[3:])
    )


def search(notes: SearchNotes, by_round: Iterable[Limits], ends_stage: bool) -> Iterator[Step]:
    """Two steps to begin, and one for each of `by_round`. The last of those must have no rounds
    left, and leaves a valid cover."""
    yield Step(announce_weight, "weight")
    yield Step(announce_state, "state", (notes,))
    for limits in by_round:
        yield Step(move, None if ends_stage and not limits.left else "move", (notes, limits))


def magnitudes(extent: Extent) -> Magnitudes:
    around = (extent.max_degree + 1) * max(extent.max_weight, 1)
    return Magnitudes(
        stored=max(extent.max_weight, signals.HIGHEST),
        computed=max(around * WHOLE, extent.max_weight << 18, 1 << 48),
    )


@kernel
def announce_weight(block: Block, vertices: Column, round: int) -> None:
    for v in vertices:
        broadcast(block, v, block.weight[v])


@kernel
def announce_state(block: Block, vertices: Column, round: int, notes: SearchNotes) -> None:
    for v in vertices:
        notes.began[v] = notes.state[v]
        for e in edges(block, v):
            notes.weights[e] = block.inbox[e]
        if block.looped[v] or (notes.pinned[v] and notes.state[v] == INSIDE):
            _settle(block, v, notes, signals.IN_FOR_GOOD)
        else:
            notes.mode[v] = OUT if notes.state[v] == OUTSIDE else IN
            broadcast(block, v, IS_OUT if notes.state[v] == OUTSIDE else HINT)


@kernel
def move(block: Block, vertices: Column, round: int, notes: SearchNotes, limits: Limits) -> None:
    """Take each vertex one round further through its cycle."""
    for v in vertices:
        was = notes.mode[v]
        if was == SETTLED:
            for e in edges(block, v):
                block.live[e] = 0
            continue
        heard = signals.listen(block, v, notes.weights)
        if heard.pinned:
            _settle(block, v, notes, signals.IN_FOR_GOOD)
        elif heard.degree == 0:
            _settle(block, v, notes, signals.OUT_FOR_GOOD)
        elif was == MOVED or (was == OUT and not heard.outside):
            # One that has just moved still hears those that it displaced.
            _outside_turn(block, v, round, notes, heard)
        elif was == PLEDGED:
            notes.mode[v] = AWAITING
            broadcast(block, v, PLEDGE)
        elif was == AWAITING and (heard.accepted or heard.price <= block.weight[v]):
            _step_outside(block, v, notes)
        else:
            won = was == BIDDING and block.outbox[block.offsets[v]] > heard.rival
            _inside_turn(block, v, round, notes, limits, heard, won)


@kernel
def _outside_turn(block: Block, v: int, round: int, notes: SearchNotes, heard: Signals) -> None:
    if heard.pledged >= WHOLE:
        notes.state[v], notes.mode[v], notes.rested[v] = INSIDE, IN, round + _REST_ROUNDS + 2
        for e in edges(block, v):
            block.outbox[e] = ACCEPT if block.inbox[e] > PLEDGE else HINT
    elif block.weight[v] >= heard.around and not heard.outside and not heard.rival:
        # It outweighs all its neighbours together, so any cover is as light without it.
        _settle(block, v, notes, signals.OUT_FOR_GOOD)
    else:
        notes.mode[v] = OUT
        broadcast(block, v, signals.INVITE if heard.hinted > WHOLE else IS_OUT)


@kernel
def _inside_turn(
    block: Block, v: int, round: int, notes: SearchNotes, limits: Limits, heard: Signals, won: bool
) -> None:
    weight, key = block.weight[v], word(block.stream[v], round)
    if notes.state[v] == OUTSIDE:  # It was displaced.
        notes.state[v], notes.rested[v] = INSIDE, round + _REST_ROUNDS + (key >> 16) % 3
    gain = weight - heard.price
    portion = signals.portion_of(notes.weights[heard.host], gain) if heard.host >= 0 else 0
    if heard.price < notes.price[v]:
        notes.strain[v] = 0
    elif gain < 0 and not portion and notes.began[v] == INSIDE:
        # The further off a move is, and the more edges the wait keeps busy, the sooner it ends.
        distance = 6 + 16 * -gain // max(weight, 1)
        notes.strain[v] += distance * (2 + min(len(edges(block, v)), _COSTLY_DEGREE))
    notes.price[v] = heard.price
    if won and heard.price <= notes.most[v]:
        _step_outside(block, v, notes)
    elif won and portion and limits.left > 2:
        notes.mode[v] = PLEDGED
        broadcast(block, v, PLEDGE)
        block.outbox[heard.host] = PLEDGE + portion
    elif notes.strain[v] > limits.tolerance:
        _settle(block, v, notes, signals.IN_FOR_GOOD)
    else:
        rank = -1
        if limits.left > 1 and (round >= notes.rested[v] or not heard.outside):
            notes.most[v] = weight + _allowance(weight, heard, limits.temperature, key)
            rank = _rank(weight, notes.most[v], heard, portion, limits.left, key)
        if rank >= 0:
            notes.mode[v] = BIDDING
            broadcast(block, v, BID + rank)
        else:
            notes.mode[v] = IN
            signals.hint(block, v, notes.weights, gain)


@kernel
def _step_outside(block: Block, v: int, notes: SearchNotes) -> None:
    notes.state[v], notes.mode[v] = OUTSIDE, MOVED
    broadcast(block, v, IS_OUT)


@kernel
def _settle(block: Block, v: int, notes: SearchNotes, last_word: int) -> None:
    notes.state[v], notes.mode[v] = (
        OUTSIDE if last_word == signals.OUT_FOR_GOOD else INSIDE,
        SETTLED,
    )
    broadcast(block, v, last_word)


@kernel
def _allowance(weight: int, heard: Signals, temperature: int, key: int) -> int:
    """The loss that a vertex will bear this time: exponential, which makes it Metropolis' rule.
    It is temperature / 1024 * the mean weight here and around * -log2(a uniform draw)."""
    if temperature == 0:
        return 0
    halvings = log16(1 << 16) - log16((key >> 32 & 0xFFFF) + 1)
    return (weight + heard.around) * temperature // (heard.degree + 1) * halvings >> 14


@kernel
def _rank(weight: int, most: int, heard: Signals, portion: int, left: int, key: int) -> int:
    """A bid's rank, or -1 for no bid. Gains come first, then swaps, then level moves and losses."""
    ticket, gain = key % _TICKETS, weight - heard.price
    if gain > 0:
        return _TICKETS + 32 * log16(gain * WHOLE // (weight * heard.degree) + 1) + ticket % 32
    if not heard.outside or (heard.price <= most and left >= _DESCENT_ROUNDS):
        return ticket
    return _TICKETS + ticket % 32 if portion and left > 3 else -1


@kernel
def log16(value: int) -> int:
    """16 log2(value), to within 2.5, for a positive value."""
    value, result = value << 4, -16
    while value >= 32:
        value, result = value >> 1, result + 16
    return result + value
