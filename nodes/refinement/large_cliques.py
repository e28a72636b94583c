"""Proves the bound again, greedily, around large cliques, where `proof` falls short.

The proof learns of a clique one member a round, and its values settle the more slowly the larger
the cliques are. Here a vertex *leads* just one clique, of any size, and gives it all of its own
*residual*: its weight less its load. That loses nothing if all its neighbours that still have a
residual are in the clique (Frank's rule for chordal graphs). A phase has five steps:

    rule      a vertex sends
    pay       its residual. An edge closes once either end has none.
    rank      the residual of itself and its neighbours. Where they make a clique, that is least.
    choose    the number of the lowest in rank among them. Those that choose alike are *fellows*.
    weigh     the residual of itself and its fellows, which puts each leader's fellows in order.
    invite    as a leader, each fellow's place in that order.

A fellow joins if it has as many fellows ahead of it as its leader has, so those that join are all
adjacent. The proof's cliques are kept elsewhere, and the result holds the better of the two bounds.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from matchcover.base.columns import Column, total, zeros
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes.model import (
    Block,
    CliqueSection,
    Magnitudes,
    Output,
    Settings,
    Space,
    Stage,
    Step,
    broadcast,
    edges,
)
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement import proof, relaxation
from matchcover.nodes.refinement.relaxation import UNIT

CAPABILITY = "large-cliques"

LARGE = 6  # Members. Smaller cliques abound in meshes and random graphs, where the proof is better.
# A leader waits until all its neighbours choose it, so work spreads from the graph's rim inwards.
# That could take any number of phases, so the last have random ranks and no waiting.
_PATIENT_PHASES, _PHASES = 16, 26  # Tuned figures.
_RANDOM_RANKS = 1 << 16  # A round figure, at which ties are rare.
_MOST_FELLOWS = 4096  # Ordering them takes this many steps for each of the leader's edges.
_ITSELF = -1


class Notes(NamedTuple):
    """What the steps remember."""

    # By vertex.
    first_clique: Column  # Those that it led in the proof are first_clique[v] up to that of v + 1.
    first_end: Column  # Where their members begin.
    load: Column
    choice: Column  # The edge to the vertex that it chose, or _ITSELF.
    place: Column  # 1 more than the fellows ahead of it.
    value: Column  # Of the clique that it leads here.
    # By edge end.
    number: Column
    residual: Column
    fellow: Column  # Once the vertex has led, these are its clique's members.


def stages(settings: Settings, proved: proof.Proved) -> list[Stage]:
    """It draws on the proof alone. Listed last, it leaves other stages' random draws alone."""
    if CAPABILITY in settings.lacking:
        return []
    found = Output[tuple[CliqueSection, Notes]]()
    stage = Stage(
        "large cliques",
        partial(_script, proved, found),
        _magnitudes,
        usual_rounds=2,
        clique_decimals=relaxation.DECIMALS,
        section=partial(_section, found),
        most_rounds=4 + 5 * _PHASES,
        answer="earlier",
    )
    return [stage]


def _magnitudes(extent: Extent) -> Magnitudes:
    stored, computed = relaxation.magnitudes(extent)
    largest = max(extent.vertices, extent.max_weight * (extent.max_degree + 1))
    return Magnitudes(max(stored, largest), computed)


def _script(
    proved: proof.Proved, leaves: Output[tuple[CliqueSection, Notes]], block: Block, space: Space
) -> Iterator[Step]:
    earlier, load = proved.cliques.take()
    notes = Notes(
        first_clique=zeros(space.vertices + 1, "q"),
        first_end=zeros(space.vertices, "q"),
        load=load,
        choice=space.per_vertex(),
        place=space.per_vertex(),
        value=space.per_vertex(),
        number=space.per_edge(),
        residual=space.per_edge(),
        fellow=space.edge_flags(),
    )
    leaves.value, (sizes, ends, values, _) = (earlier, notes), earlier
    space.jit(_index)(block, notes, sizes, ends)
    yield Step(announce_largest, "clique size", (notes, sizes))
    yield Step(enlist, "number")
    yield Step(release, "load", (notes, sizes, ends, values))
    yield Step(begin, "residual", (notes,))
    for phase in range(_PHASES):
        waits = phase < _PATIENT_PHASES
        yield Step(rank, "rank", (notes, waits))
        yield Step(choose, "choice", (notes,))
        yield Step(weigh, "fellows' weight", (notes,))
        yield Step(invite, "place", (notes, waits))
        yield Step(pay, "residual", (notes,))
    yield Step(rank, None, (notes, False))


@kernel
def _index(block: Block, notes: Notes, sizes: Column, ends: Column) -> None:
    clique = at = 0
    for v in range(len(block.weight)):
        notes.first_end[v] = at
        while clique < len(sizes) and ends[at] < block.offsets[v + 1]:
            clique, at = clique + 1, at + sizes[clique]
        notes.first_clique[v + 1] = clique


@kernel
def announce_largest(
    block: Block, vertices: Column, round: int, notes: Notes, sizes: Column
) -> None:
    for v in vertices:
        most = 0
        for clique in range(notes.first_clique[v], notes.first_clique[v + 1]):
            most = max(most, sizes[clique] + 1)
        broadcast(block, v, most)


@kernel
def enlist(block: Block, vertices: Column, round: int) -> None:
    """The leaders of large cliques take part, and so do their neighbours."""
    for v in vertices:
        is_near = False
        for e in edges(block, v):
            is_near |= max(block.inbox[e], block.outbox[e]) >= LARGE
        broadcast(block, v, block.number[v] + 1 if is_near and not block.looped[v] else 0)


@kernel
def release(
    block: Block,
    vertices: Column,
    round: int,
    notes: Notes,
    sizes: Column,
    ends: Column,
    values: Column,
) -> None:
    """Give up each of the proof's cliques whose members all take part, and tell them its value."""
    for v in vertices:
        takes_part = False
        for e in edges(block, v):
            block.live[e] = int((block.inbox[e] > 0) & (block.outbox[e] > 0))
            if block.live[e]:
                takes_part, notes.number[e], block.outbox[e] = True, block.inbox[e] - 1, 0
        if not takes_part:
            continue
        end = notes.first_end[v]
        for clique in range(notes.first_clique[v], notes.first_clique[v + 1]):
            first, end, freed = end, end + sizes[clique], values[clique]
            for at in range(first, end):
                freed *= block.live[ends[at]]
            for at in range(first, end):
                block.outbox[ends[at]] += freed
            values[clique] -= freed
            notes.load[v] -= freed


@kernel
def begin(block: Block, vertices: Column, round: int, notes: Notes) -> None:
    for v in vertices:
        for e in edges(block, v):
            notes.load[v] -= block.inbox[e] * block.live[e]
        broadcast(block, v, _residual(block, v, notes))


@kernel
def _residual(block: Block, v: int, notes: Notes) -> int:
    return max(block.weight[v] * UNIT - notes.load[v], 0)


@kernel
def rank(block: Block, vertices: Column, round: int, notes: Notes, waits: bool) -> None:
    """Also lets one that has just led see who joined it: those fellows whose residuals fell."""
    for v in vertices:
        around = _residual(block, v, notes)
        for e in edges(block, v):
            if block.live[e]:
                notes.fellow[e] &= int(block.inbox[e] < notes.residual[e])
                notes.residual[e] = block.inbox[e]
                block.live[e] = int((block.inbox[e] > 0) & (block.outbox[e] > 0))
                around += block.inbox[e]
        drawn = word(block.stream[v], round) % _RANDOM_RANKS
        broadcast(block, v, around // UNIT if waits else drawn)


@kernel
def choose(block: Block, vertices: Column, round: int, notes: Notes) -> None:
    """Ties go to the greater residual, so that one phase pays for a whole lone clique."""
    for v in vertices:
        lowest = block.outbox[block.offsets[v]], -_residual(block, v, notes), block.number[v]
        notes.choice[v] = _ITSELF
        for e in edges(block, v):
            other = block.inbox[e], -notes.residual[e], notes.number[e]
            if block.live[e] and other < lowest:
                lowest, notes.choice[v] = other, e
        broadcast(block, v, lowest[2])


@kernel
def weigh(block: Block, vertices: Column, round: int, notes: Notes) -> None:
    for v in vertices:
        around = _residual(block, v, notes)
        for e in edges(block, v):
            notes.fellow[e] = block.live[e] & int(block.inbox[e] == block.outbox[e])
            around += notes.residual[e] * notes.fellow[e]
        broadcast(block, v, around // UNIT)


@kernel
def invite(block: Block, vertices: Column, round: int, notes: Notes, waits: bool) -> None:
    """A leader sends each fellow its place. Any other vertex works out its own, and sends 0."""
    for v in vertices:
        fellows = others = 0
        for e in edges(block, v):
            fellows, others = fellows + notes.fellow[e], others + block.live[e] - notes.fellow[e]
        notes.place[v] = _place(block, v, notes, block.outbox[block.offsets[v]], block.number[v])
        broadcast(block, v, 0)
        if notes.choice[v] == _ITSELF and 0 < fellows <= _MOST_FELLOWS and not (waits and others):
            notes.value[v] = _residual(block, v, notes)
            for e in edges(block, v):
                if notes.fellow[e]:
                    block.outbox[e] = _place(block, v, notes, block.inbox[e], notes.number[e])


@kernel
def _place(block: Block, v: int, notes: Notes, weight: int, number: int) -> int:
    """Among the fellows of `v` but for their leader: the heaviest first, then by number."""
    place = 1
    for e in edges(block, v):
        if notes.fellow[e] and e != notes.choice[v]:
            said = block.inbox[e]
            place += (said > weight) | ((said == weight) & (notes.number[e] < number))
    return place


@kernel
def pay(block: Block, vertices: Column, round: int, notes: Notes) -> None:
    for v in vertices:
        choice = notes.choice[v]
        if choice == _ITSELF:
            notes.load[v] += notes.value[v]
        elif block.inbox[choice] == notes.place[v]:
            notes.load[v] += notes.residual[choice]
        broadcast(block, v, _residual(block, v, notes))


def _section(
    found: Output[tuple[CliqueSection, Notes]], block: Block, space: Space
) -> CliqueSection:
    (earlier, notes), jit = found.take(), space.jit(_list)
    kept, nothing = earlier[:3], (zeros(0, "i"), zeros(0, "i"), zeros(0, space.cell))
    count, members = jit(block, notes, *kept, *nothing)
    sizes, ends, values = zeros(count, "i"), zeros(members, "i"), zeros(count, space.cell)
    jit(block, notes, *kept, sizes, ends, values)
    return CliqueSection(sizes, ends, values, proof.paid(block, space, notes.load) - total(values))


@kernel
def _list(
    block: Block,
    notes: Notes,
    old_sizes: Column,
    old_ends: Column,
    old_values: Column,
    sizes: Column,
    ends: Column,
    values: Column,
) -> tuple[int, int]:
    """Count the cliques, kept and new, and their members. List them too, if there is room."""
    count = members = 0
    for v in range(len(block.weight)):
        end = notes.first_end[v]
        for clique in range(notes.first_clique[v], notes.first_clique[v + 1]):
            first, end = end, end + old_sizes[clique]
            if old_values[clique]:
                if len(sizes):
                    sizes[count], values[count] = end - first, old_values[clique]
                    for at in range(first, end):
                        ends[members + at - first] = old_ends[at]
                count, members = count + 1, members + end - first
        if notes.value[v]:
            before = members
            for e in edges(block, v):
                if notes.fellow[e] and len(ends):
                    ends[members] = e
                members += notes.fellow[e]
            if len(sizes):
                sizes[count], values[count] = members - before, notes.value[v]
            count += 1
    return count, members
