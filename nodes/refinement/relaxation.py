"""Steps towards the best fractional cover that holds all but one vertex of each clique.

This is Chambolle and Pock's primal-dual method, over-relaxed, in fixed point. A clique has a
*value*, and a vertex a *leaning*, from 0 for inside to `ONE` for outside. A step takes two rounds:

1. `lean`. A vertex leans outward if its weight is more than its *load*, the sum of its cliques'
   values, and inward if it is less. It tells the leaders of its cliques.
2. `charge`. A leader raises a clique's value if the members' leanings add up to more than `ONE`,
   and lowers it if they come to less. It tells each member what its cliques put on that member.

Where all vertices around have stayed wholly inside or outside for some steps, the edges fall
silent for good, and their cliques keep their values.
"""

from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import Block, Magnitudes, Space, edges
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement.cliques import ARRIVES, MOST_HEADS, UNUSED, Table, pick, slots

ONE = 1 << 16
DECIMALS = 4
UNIT = 10**DECIMALS  # Values and loads count in these parts of a weight.
STEPS_PER_PICK = 6

_FULL_GAIN = 16
_DAMPING = 19 * _FULL_GAIN  # At full gain, an excess of ONE moves a value by 0.345 of its scale.
_SLOTS_AT_FULL_GAIN = 16
_OFFSET = 3 * ONE  # An extrapolated leaning lies between -3 and 4 times ONE.
_CALM_LEVELS = 8
_CALM_ENOUGH = 3


class Turn(NamedTuple):
    """How the vertices lean in one step."""

    first: bool  # Of a stage: there are no loads to hear yet.
    picks: bool  # Whether cliques that have no value are picked anew.
    margin: int  # In 1/UNIT of the weight. See `_shift_leaning`.
    noise: int  # Likewise.
    averaged: int  # How many steps, this one included, the means take in.


class Notes(NamedTuple):
    """What the steps remember. Each starts from figures `ahead` of the last, for speed."""

    # By vertex.
    leaning: Column
    leaning_ahead: Column
    leaning_told: Column  # Extrapolated.
    mean_leaning: Column
    load: Column
    load_ahead: Column
    own_load: Column  # From the cliques that it leads.
    silent_load: Column  # From those of leaders that have fallen silent.
    own_stiffness: Column  # The sum of gain times scale over the cliques that it leads,
    stiffness: Column  # and of all that hold it.
    calm: Column  # For how many steps, and how many edges away, nothing has stirred.
    awake: Column  # The set of slots whose edges are live.
    settled: Column  # 1 once all its edges are silent.
    # By slot.
    value: Column  # The mean.
    value_ahead: Column
    heard: Column  # The head's leaning, extrapolated.
    head_stiffness: Column  # Likewise, over this vertex's cliques that hold the head.


def blank_notes(space: Space) -> Notes:
    by_slot = [space.per_edge() for _ in range(4)]
    return Notes(*(space.per_vertex() for _ in Notes._fields[: -len(by_slot)]), *by_slot)


def magnitudes(extent: Extent) -> Magnitudes:
    from_one_leader = 2 * UNIT * extent.max_weight * max(min(extent.max_degree, MOST_HEADS), 3)
    return Magnitudes(
        stored=max(from_one_leader, 7 * ONE * _CALM_LEVELS),
        computed=max(3 * from_one_leader * extent.max_degree, extent.max_weight << 29, 1 << 48),
    )


@kernel
def lean(
    block: Block, vertices: Column, round: int, found: Table, notes: Notes, turn: Turn, room: Column
) -> None:
    """Send the leaning to the tails, and to the heads how stiffly this vertex's cliques hold them.
    `room` is for `pick`."""
    for v in vertices:
        if turn.first:
            for e in edges(block, v):
                block.live[e] = int(found.role[e] != UNUSED)
            notes.mean_leaning[v] = notes.leaning[v]
        else:
            _hear_loads(block, v, found, notes)
            _shift_leaning(block, v, round, notes, turn)
        first, awake = found.first[v], 0
        for i in range(min(found.end[v] - first, MOST_HEADS)):
            awake |= block.live[found.edge[first + i]] << i
        notes.awake[v], calm = awake, notes.calm[v]
        if turn.picks:
            pick(block, v, round, found, notes.heard, notes.value, awake, room)
            _add_up_scales(v, found, notes)
        told, degree = (notes.leaning_told[v] + _OFFSET) * _CALM_LEVELS + calm, 0
        for e in edges(block, v):
            block.outbox[e] = told
            degree += block.live[e]
        notes.settled[v] = int(degree == 0)
        for slot in slots(found, v):
            block.outbox[found.edge[slot]] = notes.head_stiffness[slot] * _CALM_LEVELS + calm


@kernel
def _hear_loads(block: Block, v: int, found: Table, notes: Notes) -> None:
    """Also closes the edges whose heads asked for it."""
    load = notes.own_load[v] + notes.silent_load[v]
    for e in edges(block, v):
        arrives = found.role[e] == ARRIVES
        part = block.inbox[e] * (block.live[e] & arrives)
        load += part
        if block.live[e] & (block.outbox[e] * arrives + block.inbox[e] * (1 - arrives) > 0):
            block.live[e], found.role[e] = 0, UNUSED
            notes.silent_load[v] += part
    notes.load[v], notes.load_ahead[v] = load, _overshoot(notes.load_ahead[v], load)


@kernel
def _shift_leaning(block: Block, v: int, round: int, notes: Notes, turn: Turn) -> None:
    """A vertex aims for a load that is a margin above its weight if it is inside, and below if it
    is outside. There the bound is exact, however values were rounded. A negative margin drives
    leanings away from a half instead."""
    before, ahead, stiffness = notes.leaning[v], notes.leaning_ahead[v], max(notes.stiffness[v], 1)
    aim = UNIT + (ONE - 2 * before) * turn.margin // ONE
    if turn.noise:
        aim += (word(block.stream[v], round) % (2 * ONE) - ONE) * turn.noise // ONE
    gap = block.weight[v] * aim - notes.load_ahead[v]
    whole = min(max(gap // stiffness, -ONE), ONE)  # In two parts, so that 64 bits hold it.
    shift = whole * _DAMPING + gap % stiffness * _DAMPING // stiffness
    notes.leaning[v] = leaning = min(max(ahead + shift, 0), ONE)
    notes.leaning_ahead[v], notes.leaning_told[v] = _overshoot(ahead, leaning), 2 * leaning - ahead
    notes.mean_leaning[v] += (leaning - notes.mean_leaning[v]) // turn.averaged
    if leaning != before or 0 < leaning < ONE:
        notes.calm[v] = 0


@kernel
def _add_up_scales(v: int, found: Table, notes: Notes) -> None:
    notes.own_stiffness[v], gain = 0, _gain(found, v)
    for slot in slots(found, v):
        notes.head_stiffness[slot] = gain * found.scale[slot]
        notes.own_stiffness[v] += gain * found.scale[slot]
    for slot in slots(found, v):
        others, member = found.others[slot], found.first[v]
        while others:
            notes.head_stiffness[member] += gain * found.scale[slot] * (others & 1)
            others, member = others >> 1, member + 1


@kernel
def _gain(found: Table, v: int) -> int:
    """Many cliques must share a vertex's weight, so each takes smaller steps."""
    count = max(found.end[v] - found.first[v], _SLOTS_AT_FULL_GAIN)
    return max(_FULL_GAIN * _SLOTS_AT_FULL_GAIN // count, 1)


@kernel
def charge(
    block: Block, vertices: Column, round: int, found: Table, notes: Notes, count: int, last: bool
) -> None:
    """Move each clique's value, take it into a mean of `count`, and send the heads their loads: in
    the `last` step, those of the means. A tail gets 1 if its edge is to close, and else 0."""
    for v in vertices:
        for slot in slots(found, v):
            if block.live[found.edge[slot]]:
                said = block.inbox[found.edge[slot]] // _CALM_LEVELS
                notes.heard[slot] = min(said, 7 * ONE) - _OFFSET
        stiffness, calm = notes.own_stiffness[v], notes.calm[v]
        may_close = (count == 1) & (calm >= _CALM_ENOUGH)
        for e in edges(block, v):
            said = block.inbox[e] if block.live[e] else _CALM_LEVELS - 1
            arrives = found.role[e] == ARRIVES
            calm = min(calm, said % _CALM_LEVELS)
            stiffness += said // _CALM_LEVELS * arrives
            block.outbox[e] = int(arrives & may_close & (said % _CALM_LEVELS >= _CALM_ENOUGH))
        notes.stiffness[v], notes.calm[v] = stiffness, min(calm + 1, _CALM_LEVELS - 1)
        own_load, gain = 0, _gain(found, v)
        for slot in slots(found, v):
            value, others = notes.value[slot], found.others[slot]
            if block.live[found.edge[slot]] and found.scale[slot] and not others & ~notes.awake[v]:
                value = _shift_value(v, slot, found, notes, gain)
                if count > 1:
                    notes.value[slot] += (value - notes.value[slot]) // count
                    value = notes.value[slot] if last else value
                else:
                    notes.value[slot] = value
            own_load += value
            block.outbox[found.edge[slot]] += value
            member = found.first[v]
            while others and value:
                block.outbox[found.edge[member]] += value * (others & 1)
                others, member = others >> 1, member + 1
        notes.own_load[v] = own_load


@kernel
def _shift_value(v: int, slot: int, found: Table, notes: Notes, gain: int) -> int:
    excess, size = notes.leaning_told[v] + notes.heard[slot] - ONE, 2
    others, member = found.others[slot], found.first[v]
    while others:
        excess, size = excess + notes.heard[member] * (others & 1), size + (others & 1)
        others, member = others >> 1, member + 1
    scale, ahead = found.scale[slot], notes.value_ahead[slot]
    value = min(max(ahead + gain * scale * excess // (_DAMPING * size), 0), 2 * UNIT * scale)
    notes.value_ahead[slot] = _overshoot(ahead, value)
    if abs(value - notes.value[slot]) > scale * (UNIT // 32):
        notes.calm[v] = 0
    return value


@kernel
def _overshoot(old: int, new: int) -> int:
    """Five eighths of the way past `new`."""
    return new + (new - old >> 1) + (new - old >> 3)
