"""Proves a lower bound by giving values to cliques: a cover holds all but one vertex of each.

Any values give a true bound, so no rounding error or early end can spoil it. The steps of
`relaxation` look for the best ones. With y(C) for the value of the clique C,

    bound = Σ min(w(v), load(v)) - Σ y(C), where a vertex that must be inside counts w(v).
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from matchcover.base.columns import Column, total, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.model import Block, CliqueSection, Output, Space, Stage, Step
from matchcover.nodes.refinement import cliques, relaxation
from matchcover.nodes.refinement.cliques import MOST_HEADS, Table, slots
from matchcover.nodes.refinement.relaxation import ONE, STEPS_PER_PICK, UNIT, ProofNotes, Turn

_MARGIN = UNIT * 6 // 10  # Over step + 4: wide at first, which damps z, and later narrow and cheap.


class Proved(NamedTuple):
    """What the proof leaves for later stages."""

    solver: Output[tuple[Table, ProofNotes]]  # Most of a node's memory, so take it.
    settled: Output[Column]  # By vertex: 1 if all its edges fell silent.
    bound: Output[int]  # The block's part, in 1/UNIT of a weight.
    cliques: Output[tuple[CliqueSection, Column]]  # Its section, and each vertex's load.


def stages(steps: int, most_told: int = MOST_HEADS) -> tuple[list[Stage], Proved]:
    """The cliques, and then two rounds for each of `steps`."""
    finding, table = cliques.stage(most_told)
    proved = Proved(Output(), Output(), Output(), Output())
    proof = Stage(
        "proof",
        partial(_script, steps, table, proved),
        relaxation.magnitudes,
        usual_rounds=2 * steps,
        clique_decimals=relaxation.DECIMALS,
        section=partial(_section, proved),
        most_rounds=2 * steps,
        answer="earlier",
    )
    return [finding, proof], proved


def _script(
    steps: int, needs: Output[Table], leaves: Proved, block: Block, space: Space
) -> Iterator[Step]:
    def turn_at(step: int) -> Turn:
        # The iterates circle the optimum, so the last sixth are averaged. Picking ends before that,
        # at 70%, so that the last cliques have time to settle.
        picks = step % STEPS_PER_PICK == 0 and 10 * step < 7 * steps
        averaged = max(step + 2 - steps + steps // 6, 1)
        return Turn(step == 0, picks, _MARGIN // (step + 4), noise=0, averaged=averaged)

    table, notes = leaves.solver.value = needs.take(), relaxation.blank_notes(space)
    leaves.settled.value = notes.settled
    space.jit(_begin)(block, notes)
    return relaxation.steps(table, notes, steps, turn_at)


@kernel
def _begin(block: Block, notes: ProofNotes) -> None:
    """z = 1/2, or 0 for a vertex that is in no clique because it is looped or weighs nothing."""
    for v in range(len(block.weight)):
        primal = 0 if block.looped[v] or block.weight[v] == 0 else ONE // 2
        notes.primal[v] = notes.primal_ahead[v] = notes.primal_told[v] = primal


def _section(proved: Proved, block: Block, space: Space) -> CliqueSection:
    table, notes = proved.solver.value
    proved.bound.value, value = paid(block, space, notes.load) - total(notes.own_load), notes.value
    count, members = space.jit(_list)(table, value, zeros(0, "i"), zeros(0, "i"), value[:0])
    listed = zeros(count, "i"), zeros(members, "i"), zeros(count, space.cell)
    space.jit(_list)(table, value, *listed)
    section = CliqueSection(*listed, proved.bound.value)
    proved.cliques.value = section, notes.load
    return section


def paid(block: Block, space: Space, load: Column) -> int:
    """The first sum of the bound, over the block."""
    by_vertex = space.per_vertex()
    space.jit(_pay)(block, load, by_vertex)
    return total(by_vertex)


@kernel
def _list(
    table: Table, value: Column, sizes: Column, ends: Column, values: Column
) -> tuple[int, int]:
    """Count the cliques that have a value, and their members. List them too, if there is room.
    A clique's members are the heads of its own slot and of the slots in its set `others`."""
    count = members = 0
    for v in range(len(table.first)):
        for slot in slots(table, v):
            if value[slot] > 0:
                before, others, member = members, table.others[slot], table.first[v]
                if not others:
                    others, member = 1, slot
                else:
                    others |= 1 << slot - member
                while others:
                    if others & 1 and len(ends):
                        ends[members] = table.edge[member]
                    members, others, member = members + (others & 1), others >> 1, member + 1
                if len(sizes):
                    sizes[count], values[count] = members - before, value[slot]
                count += 1
    return count, members


@kernel
def _pay(block: Block, load: Column, paid: Column) -> None:
    """paid(v) = min(w(v), load(v)), or w(v) if the vertex must be inside."""
    for v in range(len(paid)):
        weight = block.weight[v] * UNIT
        paid[v] = weight if block.looped[v] else min(weight, load[v])
