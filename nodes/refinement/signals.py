"""What vertices say to each other in a local search, and how one adds up what it hears.

A signal is one integer below 2^15, whatever the weights are.
"""

from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel
from matchcover.nodes.model import Block, edges

WHOLE = 1 << 12  # A portion is a fraction of the receiver's weight, in these units, rounded down.

# The order matters: up to INVITE the sender is outside, and from BID on it may hold others still.
IS_OUT = 0
INVITE = 1  # Outside, and the hints add up to more than its weight.
OUT_FOR_GOOD = 2
IN_FOR_GOOD = 3
ACCEPT = 4  # Inside now, since the pledges paid for it.
HINT = 5  # Inside. Plus, to an outside neighbour, the portion of it that the sender could pay.
BID = HINT + WHOLE + 1  # Plus a rank.
PLEDGE = BID + 2 * WHOLE  # Plus a portion. A portion of 0 just keeps the neighbour still.
HIGHEST = PLEDGE + WHOLE

WORDS = {
    IS_OUT: "outside",
    INVITE: "invite",
    OUT_FOR_GOOD: "outside for good",
    IN_FOR_GOOD: "inside for good",
    ACCEPT: "accept",
    HINT: "inside",
    BID: "bid",
    PLEDGE: "pledge",
}


class Signals(NamedTuple):
    """One round's signals to a vertex, added up."""

    degree: int
    around: int  # The weight of all live neighbours.
    outside: int  # How many of them are outside,
    price: int  # and what those weigh.
    rival: int  # The highest signal, if that is a bid or a pledge.
    hinted: int
    pledged: int
    host: int  # The edge to the heaviest neighbour that invites, or -1.
    accepted: bool
    pinned: bool  # A neighbour is outside for good.


@kernel
def listen(block: Block, v: int, weights: Column) -> Signals:
    """Close the edges to settled neighbours, and add up the rest, with few branches to miss."""
    degree = around = outside = price = rival = hinted = pledged = host_weight = 0
    host, accepted, pinned = -1, False, False
    for e in edges(block, v):
        live = block.live[e]
        said = block.inbox[e] if live else IN_FOR_GOOD
        live &= (said != IN_FOR_GOOD) & (said != OUT_FOR_GOOD)
        block.live[e] = live
        degree += live
        around += weights[e] * live
        outside += said <= INVITE
        price += weights[e] * (said <= INVITE)
        rival = max(rival, said)
        hinted += (said - HINT) * ((said > HINT) & (said < BID))
        pledged += max(said - PLEDGE, 0)
        accepted |= said == ACCEPT
        pinned |= said == OUT_FOR_GOOD
        if weights[e] * (said == INVITE) > host_weight:
            host, host_weight = e, weights[e]
    rival *= rival >= BID
    return Signals(degree, around, outside, price, rival, hinted, pledged, host, accepted, pinned)


@kernel
def hint(block: Block, v: int, weights: Column, gain: int) -> None:
    """Say "inside", and tell each outside neighbour what portion of it this vertex could pay."""
    for e in edges(block, v):
        block.outbox[e] = HINT
        if (block.inbox[e] <= INVITE) & (gain + weights[e] > 0) & (block.live[e] == 1):
            block.outbox[e] += portion_of(weights[e], gain)


@kernel
def portion_of(neighbour: int, gain: int) -> int:
    """How much of one outside neighbour a vertex can pay for, after paying for all the others."""
    return WHOLE if gain >= 0 else max(gain + neighbour, 0) * WHOLE // max(neighbour, 1)
