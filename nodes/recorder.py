"""What a node notes down for the report. It leaves the node once, with the final result.

A *frame* is a round that is kept. All nodes keep the same rounds, so their frames line up without
a word between them. The coordinator's `trace` module reads what `export` writes.
"""

from collections.abc import Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import msgpack

from matchcover.base.columns import Column, fits_wide, largest, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.nodes.algorithms import micro
from matchcover.nodes.computation import Round, StageOutcome, Subgraph
from matchcover.nodes.model import ACTIVE, INSIDE, Block, edges, weight_where

Row = int | list[int]
"""A value for each of some edges, or a lone value where all have the same."""


class _Detail(NamedTuple):
    """How much of a stage is kept."""

    bits: int  # The first 2^bits rounds, and then half as many for each doubling.
    values: int  # Of one vertex's messages.


def _detail(stage: int) -> _Detail:
    """Every round of the algorithm and of a short stage, and ever fewer of a long one. The limits
    are round figures that keep the page to a size that a browser opens."""
    if stage <= 1:
        return _Detail(bits=6 if stage else 32, values=4_000)
    return _Detail(bits=6, values=600) if stage <= 16 else _Detail(bits=0, values=0)


class Totals(NamedTuple):
    """A block's figures at one frame."""

    sends: str
    active: int
    weight: int  # Of the inside vertices.
    potential: int | None  # Twice the block's part of it, when residual weights were announced.
    rounds: int = 0  # This one, and those up to the next frame.
    messages: int = 0  # In all those rounds.


class History(NamedTuple):
    """What became of one vertex, and what it said."""

    states: list[tuple[int, int, int]]  # (stage, frame, state) at each change.
    residuals: list[tuple[int, int]]  # (frame, residual weight) at each change in the algorithm.
    lasted: list[Row]  # By stage: for how many frames each of its edges was live.
    sent: list[list[Row]]  # By stage and frame: what went out on the live edges.


class Recorder:
    """Observes a computation. Unless `detailed`, it keeps totals only and no vertex's history."""

    def __init__(self, subgraph: Subgraph, detailed: bool) -> None:
        count = len(subgraph.number) if detailed else 0
        self._totals: list[list[Totals]] = []  # By stage and frame.
        self._histories = [History([], [], [], []) for _ in range(count)]
        self._states = [ACTIVE] * count
        self._allowance = [0] * count
        self._lasted, self._ended = zeros(0, "i"), 0
        self._sums_fit = largest(subgraph.weight) * len(subgraph.weight) < 1 << 62

    def observe(self, block: Block, round: Round) -> None:
        if round.number == 0:
            self._begin_stage(block, round.stage)
        frames = self._totals[-1]
        skipped_bits = max(round.number.bit_length() - _detail(round.stage).bits, 0)
        if round.number % (1 << skipped_bits) == 0:
            if self._histories:
                self._note_vertices(block, round, len(frames))
            frames.append(self._measure(block, round))
        last = frames[-1]
        frames[-1] = last._replace(
            rounds=last.rounds + 1, messages=last.messages + round.edge_messages
        )

    def end_stages(self, block: Block, count: int) -> None:
        """Call once `count` stages have ended, before any rule of the next has run: no exchange
        follows a stage's last rule, so its effects are only seen now."""
        if count > self._ended:
            self._ended = count
            self._reach(count - 1)
            self._note_states(block, count - 1, len(self._totals[-1]))
            if self._histories and self._totals[-1]:
                spans = pairwise(block.offsets)
                for history, (first, end) in zip(self._histories, spans, strict=True):
                    history.lasted[-1] = _row(list(self._lasted[first:end]))

    def export(self, states: bytes, outcomes: Sequence[StageOutcome]) -> bytes:
        """The record of the stages that led to `states`. Integers past 64 bits are bytes."""
        whole, histories = min(self._ended, len(outcomes)), []
        for state, (changes, residuals, lasted, sent) in zip(states, self._histories, strict=False):
            changes = [change for change in changes if change[0] < whole]
            if changes[-1][2] != state:  # The run was cut short, and answers with other states.
                end = len(self._totals[whole - 1]) if whole == len(outcomes) else 0
                changes.append((len(outcomes) - 1, end, state))
            histories.append(History(changes, residuals, lasted[:whole], sent[:whole]))
        return msgpack.packb(
            [self._totals[:whole], outcomes[-1].weight, histories],
            default=lambda value: value.to_bytes((value.bit_length() + 7) // 8, "little"),
        )

    def _begin_stage(self, block: Block, stage: int) -> None:
        self._reach(stage)
        if self._histories:
            self._allowance = [_detail(stage).values] * len(self._histories)
            self._lasted = zeros(len(block.live), "i")

    def _reach(self, stage: int) -> None:
        while len(self._totals) <= stage:
            self._totals.append([])
            for history in self._histories:
                history.lasted.append(0)
                history.sent.append([])

    def _note_states(self, block: Block, stage: int, frame: int) -> None:
        for v, history in enumerate(self._histories):
            if block.state[v] != self._states[v]:
                self._states[v] = block.state[v]
                history.states.append((stage, frame, block.state[v]))

    def _note_vertices(self, block: Block, round: Round, frame: int) -> None:
        self._note_states(block, round.stage, frame)
        sized(_count_live, len(block.live), block.live)(block.live, self._lasted)
        for v in round.awake:
            residuals = self._histories[v].residuals
            if round.stage == 0 and (not residuals or residuals[-1][1] != block.residual[v]):
                residuals.append((frame, block.residual[v]))
            if self._allowance[v] > 0:
                first, end = block.offsets[v], block.offsets[v + 1]
                values = list(compress(block.outbox[first:end], block.live[first:end]))
                if round.sends in (micro.PROPOSALS, micro.ACCEPTANCES):
                    values = [micro.pair_count(value) for value in values]
                row = _row(values)
                self._histories[v].sent[-1].append(row)
                self._allowance[v] -= 1 if isinstance(row, int) else len(row)

    def _measure(self, block: Block, round: Round) -> Totals:
        active, potential = len(round.awake), None
        if round.stage == 0:
            active = sized(_count_active, active)(block.state, round.awake)
            if round.sends == "residual":
                potential = _potential(block, round)
        return Totals(round.sends, active, self._inside_weight(block), potential)

    def _inside_weight(self, block: Block) -> int:
        loops = len(block.weight) if self._sums_fit else 0
        return sized(weight_where, loops, block.weight)(block.weight, block.state, INSIDE)


def _row(values: list[int]) -> Row:
    return values[0] if len(set(values)) == 1 else values


@kernel
def _count_live(live: Column, counts: Column) -> None:
    for e in range(len(live)):
        counts[e] += live[e]


@kernel
def _count_active(state: Column, awake: Column) -> int:
    count = 0
    for v in awake:
        count += state[v] == ACTIVE
    return count


def _potential(block: Block, round: Round) -> int:
    """The sum over live edge ends of what went out times what came in."""
    fits = fits_wide(0, largest(block.outbox) * largest(block.inbox) * round.edge_messages)
    add_up = sized(_add_products, round.edge_messages * fits, block.inbox)
    add_up(block, round.awake, total := zeros(1, "any" if add_up is _add_products else "w"))
    return total[0]


@kernel
def _add_products(block: Block, awake: Column, total: Column) -> None:
    for v in awake:
        for e in edges(block, v):
            total[0] += block.live[e] * block.outbox[e] * block.inbox[e]
