"""Solves the linear relaxation with clique constraints, by Chambolle and Pock's primal-dual method.

    maximise Σ w(v) z(v)   with 0 ≤ z(v) ≤ 1, and Σ z(v) ≤ 1 over the members of each clique C

A vertex's *primal value* z runs from 0 for inside to `ONE` for outside. A clique's *value* y is the
dual of its constraint, and a vertex's *load* is the sum of its cliques' values. A step takes two
rounds, `move_primals` and `move_values`. Below, x' is x over-relaxed, and z" is z extrapolated.

Where all vertices around have stayed wholly inside or outside for some steps, the edges fall
silent for good, and their cliques keep their values.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import Block, Magnitudes, Space, Step, edges
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement.cliques import ARRIVES, MOST_HEADS, UNUSED, Table, pick, slots

ONE = 1 << 16  # With this and DECIMALS, the products below fit 64 bits for everyday weights.
DECIMALS = 4
UNIT = 10**DECIMALS  # Values and loads count in these parts of a weight.
STEPS_PER_PICK = 6  # Picking costs more than a step, and new cliques need time to gain a value.

# A clique's step size is rate * scale / (_DAMPING * |C|), and a vertex's is _DAMPING over the sum
# of rate * scale for its cliques, its *stiffness*. The method converges for any such pair, so these
# tuned figures only share the step between the two sides.
_FULL_RATE = _SLOTS_AT_FULL_RATE = 16
_DAMPING = (
    19 * _FULL_RATE
)  # At full rate, a mean excess of ONE moves a value by 0.345 of its scale.
_OFFSET = 3 * ONE  # Makes z" fit a message: it lies between -3 and 4 times ONE.
_CALM_LEVELS = 8  # A message's low three bits carry its sender's `calm`.
_CALM_ENOUGH = 3  # To close an edge. A tuned figure: less saves messages, but freezes values early.


class Turn(NamedTuple):
    """The parameters of one step."""

    first: bool  # Of a stage: there are no loads to hear yet.
    picks: bool  # Whether cliques that have no value are picked anew.
    margin: int  # In 1/UNIT of the weight. See `_shift_primal`.
    noise: int  # Likewise.
    averaged: int  # How many steps, this one included, the means take in.


class ProofNotes(NamedTuple):
    """What the steps remember. A figure that is `ahead` is over-relaxed."""

    # By vertex.
    primal: Column
    primal_ahead: Column
    primal_told: Column  # z".
    mean_primal: Column
    load: Column
    load_ahead: Column
    own_load: Column  # From the cliques that it leads.
    silent_load: Column  # From those of leaders that have fallen silent.
    own_stiffness: Column  # The sum of rate times scale over the cliques that it leads,
    stiffness: Column  # and of all that hold it.
    calm: Column  # For how many steps, and how many edges away, nothing has changed.
    awake: Column  # The set of slots whose edges are live.
    settled: Column  # 1 once all its edges are silent.
    # By slot.
    value: Column  # The mean.
    value_ahead: Column
    heard: Column  # The head's z".
    head_stiffness: Column  # That sum over this vertex's cliques that hold the head.


def steps(
    table: Table, notes: ProofNotes, count: int, turn_at: Callable[[int], Turn]
) -> Iterator[Step]:
    """`count` steps, and then a last `move_primals`, which hears the loads and ends the stage."""
    room = zeros(MOST_HEADS, "q")
    for step in range(count):
        yield Step(move_primals, "primal value", (table, notes, turn := turn_at(step), room))
        yield Step(move_values, "load", (table, notes, turn.averaged, step == count - 1))
    yield Step(move_primals, None, (table, notes, turn_at(count), room))


def blank_notes(space: Space) -> ProofNotes:
    by_slot = [space.per_edge() for _ in range(4)]
    return ProofNotes(*(space.per_vertex() for _ in ProofNotes._fields[: -len(by_slot)]), *by_slot)


def magnitudes(extent: Extent) -> Magnitudes:
    from_one_leader = 2 * UNIT * extent.max_weight * max(min(extent.max_degree, MOST_HEADS), 3)
    return Magnitudes(
        stored=max(from_one_leader, 7 * ONE * _CALM_LEVELS),
        computed=max(3 * from_one_leader * extent.max_degree, extent.max_weight << 29, 1 << 48),
    )


@kernel
def move_primals(
    block: Block,
    vertices: Column,
    round: int,
    table: Table,
    notes: ProofNotes,
    turn: Turn,
    room: Column,
) -> None:
    """Move z. Send z" to the tails, and to each head the stiffness that this vertex's cliques
    add to it. `room` is for `pick`."""
    for v in vertices:
        if turn.first:
            for e in edges(block, v):
                block.live[e] = int(table.role[e] != UNUSED)
            notes.mean_primal[v] = notes.primal[v]
        else:
            _hear_loads(block, v, table, notes)
            _shift_primal(block, v, round, notes, turn)
        first, awake = table.first[v], 0
        for i in range(min(table.end[v] - first, MOST_HEADS)):
            awake |= block.live[table.edge[first + i]] << i
        notes.awake[v], calm = awake, notes.calm[v]
        if turn.picks:
            pick(block, v, round, table, notes.heard, notes.value, awake, room)
            _add_up_scales(v, table, notes)
        told, degree = (notes.primal_told[v] + _OFFSET) * _CALM_LEVELS + calm, 0
        for e in edges(block, v):
            block.outbox[e] = told
            degree += block.live[e]
        notes.settled[v] = int(degree == 0)
        for slot in slots(table, v):
            block.outbox[table.edge[slot]] = notes.head_stiffness[slot] * _CALM_LEVELS + calm


@kernel
def _hear_loads(block: Block, v: int, table: Table, notes: ProofNotes) -> None:
    """load = own load + what each tail last sent. Also closes edges whose heads asked for it."""
    load = notes.own_load[v] + notes.silent_load[v]
    for e in edges(block, v):
        arrives = table.role[e] == ARRIVES
        part = block.inbox[e] * (block.live[e] & arrives)
        load += part
        if block.live[e] & (block.outbox[e] * arrives + block.inbox[e] * (1 - arrives) > 0):
            block.live[e], table.role[e] = 0, UNUSED
            notes.silent_load[v] += part
    notes.load[v], notes.load_ahead[v] = load, _overshoot(notes.load_ahead[v], load)


@kernel
def _shift_primal(block: Block, v: int, round: int, notes: ProofNotes, turn: Turn) -> None:
    """z = clip(z' + (w * aim - load') * _DAMPING / stiffness, 0, 1), and z" = 2z - z'.

    aim = 1 + (1 - 2z) * margin, plus noise. So the load settles above the weight if the vertex is
    inside, and below it if outside, and there the bound is exact however values were rounded. A
    negative margin drives z away from a half instead."""
    before, ahead, stiffness = notes.primal[v], notes.primal_ahead[v], max(notes.stiffness[v], 1)
    aim = UNIT + (ONE - 2 * before) * turn.margin // ONE
    if turn.noise:
        aim += (word(block.stream[v], round) % (2 * ONE) - ONE) * turn.noise // ONE
    gap = block.weight[v] * aim - notes.load_ahead[v]
    whole = min(max(gap // stiffness, -ONE), ONE)  # In two parts, so that 64 bits hold it.
    shift = whole * _DAMPING + gap % stiffness * _DAMPING // stiffness
    notes.primal[v] = primal = min(max(ahead + shift, 0), ONE)
    notes.primal_ahead[v], notes.primal_told[v] = _overshoot(ahead, primal), 2 * primal - ahead
    notes.mean_primal[v] += (primal - notes.mean_primal[v]) // turn.averaged
    if primal != before or 0 < primal < ONE:
        notes.calm[v] = 0


@kernel
def _add_up_scales(v: int, table: Table, notes: ProofNotes) -> None:
    """Σ rate * scale over all the cliques that `v` leads, and over those that hold each head."""
    notes.own_stiffness[v], rate = 0, _rate(table, v)
    for slot in slots(table, v):
        notes.head_stiffness[slot] = rate * table.scale[slot]
        notes.own_stiffness[v] += rate * table.scale[slot]
    for slot in slots(table, v):
        others, member = table.others[slot], table.first[v]
        while others:
            notes.head_stiffness[member] += rate * table.scale[slot] * (others & 1)
            others, member = others >> 1, member + 1


@kernel
def _rate(table: Table, v: int) -> int:
    """Many cliques must share a vertex's weight, so each takes smaller steps."""
    count = max(table.end[v] - table.first[v], _SLOTS_AT_FULL_RATE)
    return max(_FULL_RATE * _SLOTS_AT_FULL_RATE // count, 1)


@kernel
def move_values(
    block: Block,
    vertices: Column,
    round: int,
    table: Table,
    notes: ProofNotes,
    count: int,
    last: bool,
) -> None:
    """Move each clique's value, take it into a mean of `count`, and send the heads their loads: in
    the `last` step, those of the means. A tail gets 1 if its edge is to close, and else 0."""
    for v in vertices:
        for slot in slots(table, v):
            if block.live[table.edge[slot]]:
                said = block.inbox[table.edge[slot]] // _CALM_LEVELS
                notes.heard[slot] = min(said, 7 * ONE) - _OFFSET
        stiffness, calm = notes.own_stiffness[v], notes.calm[v]
        may_close = (count == 1) & (calm >= _CALM_ENOUGH)
        for e in edges(block, v):
            said = block.inbox[e] if block.live[e] else _CALM_LEVELS - 1
            arrives = table.role[e] == ARRIVES
            calm = min(calm, said % _CALM_LEVELS)
            stiffness += said // _CALM_LEVELS * arrives
            block.outbox[e] = int(arrives & may_close & (said % _CALM_LEVELS >= _CALM_ENOUGH))
        notes.stiffness[v], notes.calm[v] = stiffness, min(calm + 1, _CALM_LEVELS - 1)
        own_load, rate = 0, _rate(table, v)
        for slot in slots(table, v):
            value, others = notes.value[slot], table.others[slot]
            if block.live[table.edge[slot]] and table.scale[slot] and not others & ~notes.awake[v]:
                value = _shift_value(v, slot, table, notes, rate)
                if count > 1:
                    notes.value[slot] += (value - notes.value[slot]) // count
                    value = notes.value[slot] if last else value
                else:
                    notes.value[slot] = value
            own_load += value
            block.outbox[table.edge[slot]] += value
            member = table.first[v]
            while others and value:
                block.outbox[table.edge[member]] += value * (others & 1)
                others, member = others >> 1, member + 1
        notes.own_load[v] = own_load


@kernel
def _shift_value(v: int, slot: int, table: Table, notes: ProofNotes, rate: int) -> int:
    """y = clip(y' + (Σ z" - 1) * rate * scale / (_DAMPING * |C|), 0, 2 * scale). A move of more
    than 1/32 of the scale ends the leader's calm."""
    excess, size = notes.primal_told[v] + notes.heard[slot] - ONE, 2
    others, member = table.others[slot], table.first[v]
    while others:
        excess, size = excess + notes.heard[member] * (others & 1), size + (others & 1)
        others, member = others >> 1, member + 1
    scale, ahead = table.scale[slot], notes.value_ahead[slot]
    value = min(max(ahead + rate * scale * excess // (_DAMPING * size), 0), 2 * UNIT * scale)
    notes.value_ahead[slot] = _overshoot(ahead, value)
    if abs(value - notes.value[slot]) > scale * (UNIT // 32):
        notes.calm[v] = 0
    return value


@kernel
def _overshoot(old: int, new: int) -> int:
    """x' = x' + 1.625 (x - x'). Over-relaxation is faster, and converges for any factor below 2."""
    return new + (new - old >> 1) + (new - old >> 3)
