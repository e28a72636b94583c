"""Proves a lower bound by giving values to cliques: a cover holds all but one vertex of each.

Any values give a true bound, so no rounding error or early end can spoil it. The steps of
`relaxation` look for the best ones. The stage also leaves three things in `space.kept`: each
vertex's "leaning", whether it has "settled", and the block's part of the "bound", as a numerator
and a denominator.
"""

from collections.abc import Iterator
from functools import partial

from matchcover.base.columns import Column, total, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.model import Block, Cliques, Space, Stage, Step
from matchcover.nodes.refinement import cliques, relaxation
from matchcover.nodes.refinement.cliques import MOST_HEADS, Table, slots
from matchcover.nodes.refinement.relaxation import ONE, STEPS_PER_PICK, UNIT, Notes, Turn

_MARGIN = UNIT * 6 // 10  # A wide margin damps the first steps, and a narrow one costs little.


def stages(steps: int, most_told: int = MOST_HEADS) -> list[Stage]:
    """The cliques, and then two rounds for each of `steps`."""
    proof = Stage(
        "proof",
        partial(_script, steps),
        relaxation.magnitudes,
        usual_rounds=2 * steps,
        clique_decimals=relaxation.DECIMALS,
        most_rounds=2 * steps,
    )
    return [cliques.stage(most_told), proof]


def kept_notes(space: Space) -> Notes:
    """Where the steps got to."""
    return Notes(*(space.kept[f"proof.{name}"] for name in Notes._fields))


def forget(space: Space) -> None:
    """Free the cliques and the notes, which are most of a node's memory."""
    for name in [name for name in space.kept if name.startswith(("cliques.", "proof."))]:
        del space.kept[name]


def _script(steps: int, block: Block, space: Space) -> Iterator[Step]:
    found, notes, room = cliques.table(space), relaxation.blank_notes(space), zeros(MOST_HEADS, "q")
    space.kept.update({f"proof.{name}": values for name, values in notes._asdict().items()})
    space.kept.update(leaning=notes.mean_leaning, settled=notes.settled)
    space.findings.cliques = partial(_finish, block, space, found, notes)
    space.findings.bound = partial(_bound, block, space, notes)
    space.jit(_begin)(block, notes)
    for step in range(steps + 1):
        turn = Turn(
            first=step == 0,
            picks=step % STEPS_PER_PICK == 0 and 10 * step < 7 * steps,
            margin=_MARGIN // (step + 4),
            noise=0,
            averaged=max(step + 2 - steps + steps // 6, 1),
        )
        yield Step(relaxation.lean, "leaning" if step < steps else None, (found, notes, turn, room))
        if step < steps:
            yield Step(relaxation.charge, "load", (found, notes, turn.averaged, step == steps - 1))


@kernel
def _begin(block: Block, notes: Notes) -> None:
    for v in range(len(block.weight)):
        leaning = 0 if block.looped[v] or block.weight[v] == 0 else ONE // 2
        notes.leaning[v] = notes.leaning_ahead[v] = notes.leaning_told[v] = leaning


def _finish(block: Block, space: Space, found: Table, notes: Notes) -> Cliques:
    space.kept["bound"], value = [_bound(block, space, notes), UNIT], notes.value
    count, members = space.jit(_list)(found, value, zeros(0, "i"), zeros(0, "i"), value[:0])
    listed = Cliques(zeros(count, "i"), zeros(members, "i"), zeros(count, space.cell))
    space.jit(_list)(found, value, *listed)
    return listed


@kernel
def _list(
    found: Table, value: Column, sizes: Column, ends: Column, values: Column
) -> tuple[int, int]:
    """Count the cliques that have a value, and their members. List them too, if there is room."""
    count = members = 0
    for v in range(len(found.first)):
        for slot in slots(found, v):
            if value[slot] > 0:
                before, others, member = members, found.others[slot], found.first[v]
                if not others:
                    others, member = 1, slot
                else:
                    others |= 1 << slot - member
                while others:
                    if others & 1 and len(ends):
                        ends[members] = found.edge[member]
                    members, others, member = members + (others & 1), others >> 1, member + 1
                if len(sizes):
                    sizes[count], values[count] = members - before, value[slot]
                count += 1
    return count, members


def _bound(block: Block, space: Space, notes: Notes) -> int:
    paid = space.per_vertex()
    space.jit(_pay)(block, notes.load, paid)
    return total(paid) - total(notes.own_load)


@kernel
def _pay(block: Block, load: Column, paid: Column) -> None:
    for v in range(len(paid)):
        weight = block.weight[v] * UNIT
        paid[v] = weight if block.looped[v] else min(weight, load[v])
