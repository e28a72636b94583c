"""Peeling: a vertex pays off its neighbourhood with cliques, and leaves the graph.

Each vertex has an *unpaid* weight, at first its own, and is *live* while any is left. Split the
live neighbours of v into cliques, and add v to each. Then v may be peeled in two cases:

- It can pay every clique the most that a member lacks. That takes all its neighbours with it.
- There is just one clique. It pays that as much as it has.

Either way the heaviest independent set loses just what v had unpaid. Going backwards, v is outside
unless a neighbour is. No edge is ever added, so the proof is only the cliques and their values.

A neighbour may be counted at more than it lacks, and even after it has been paid off. So blocks
can peel at the same time from old news, provided that they never peel both ends of an edge.
"""

from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel
from matchcover.nodes.solver.graph import Adjacency, around

WIDEST = 32  # Cliques are sought only among so many neighbours.
_LONGEST_ROW = 64  # Of a neighbour, to be read for that.
UNDECIDED = 2  # Beside 0 for inside and 1 for outside.


class Notes(NamedTuple):
    offsets: Column
    # By own vertex and ghost.
    unpaid: Column
    has_turn: Column  # 1 for a ghost whose block comes before this one in the round.
    place: Column  # Among `near`, from 1.
    # By own vertex.
    tried_at: Column  # What it and its neighbours had unpaid when cliques last failed.
    peeled: Column  # The vertices, in order.
    # By edge end.
    heads: Column  # The neighbour, or -1 once that is known not to be live.
    value: Column  # Of the clique that this end is the first of.
    clique: Column  # Which of its vertex's, from 1. An edge that is a clique by itself has 0.
    # By neighbour of the vertex in hand, the heaviest first.
    near: Column  # Its edge end.
    links: Column  # A bit for each other that it is known to touch.
    members: Column  # By clique: a bit for each.


@kernel
def sweep(
    notes: Notes, known: Adjacency, widest: int, vertices: Column, count: int
) -> tuple[int, int]:
    """Peel those that can be, after `count` others. Returns the new count, and what they had
    unpaid. Cliques of more than two are among at most `widest` neighbours, by the `known` edges."""
    gain = 0
    for v in vertices:
        own = notes.unpaid[v]
        if own and _peel(notes, known, widest, v):
            notes.unpaid[v], notes.peeled[count] = 0, v
            count, gain = count + 1, gain + own
    return count, gain


@kernel
def _peel(notes: Notes, known: Adjacency, widest: int, v: int) -> bool:
    own, degree, lacking = notes.unpaid[v], 0, 0
    for e in range(notes.offsets[v], notes.offsets[v + 1]):
        if (u := notes.heads[e]) < 0:
            continue
        if not notes.unpaid[u]:
            notes.heads[e] = -1
            continue
        notes.near[min(degree, widest)] = e
        degree, lacking = degree + 1, lacking + notes.unpaid[u]
        if notes.has_turn[u] or (degree > widest and lacking > own):
            return False
    if degree == 1 or lacking <= own:
        for e in range(notes.offsets[v], notes.offsets[v + 1]):
            if (u := notes.heads[e]) >= 0:
                notes.value[e] = min(notes.unpaid[u], own)
                notes.unpaid[u] -= notes.value[e]
        return True
    if notes.tried_at[v] == own + lacking:
        return False
    notes.tried_at[v] = own + lacking
    _find_links(notes, known, degree)
    return _pay_cliques(notes, own, degree)


@kernel
def _find_links(notes: Notes, known: Adjacency, degree: int) -> None:
    """Sort `near`, and fill `links`."""
    near, heads = notes.near, notes.heads
    for end in range(1, degree):
        at, e = end, near[end]
        while at and notes.unpaid[heads[near[at - 1]]] < notes.unpaid[heads[e]]:
            near[at], at = near[at - 1], at - 1
        near[at] = e
    for at in range(degree):
        notes.place[heads[near[at]]], notes.links[at] = at + 1, 0
    for at in range(degree):
        if len(row := around(known, heads[near[at]])) <= _LONGEST_ROW:
            for u in row:
                if other := notes.place[u]:
                    notes.links[at] |= 1 << other - 1
                    notes.links[other - 1] |= 1 << at
    for e in near[:degree]:
        notes.place[heads[e]] = 0


@kernel
def _pay_cliques(notes: Notes, own: int, degree: int) -> bool:
    """Each neighbour joins the first clique that it can, so a clique's first lacks the most."""
    cliques = due = 0
    for at in range(degree):
        clique = 0
        while clique < cliques and notes.members[clique] & ~notes.links[at]:
            clique += 1
        if clique == cliques:
            notes.members[clique], cliques = 0, cliques + 1
            due += notes.unpaid[notes.heads[notes.near[at]]]
            if cliques > 1 and due > own:
                return False
        notes.members[clique] |= 1 << at
    for clique in range(cliques):
        value = 0
        for at in range(degree):
            if notes.members[clique] >> at & 1:
                e, u = notes.near[at], notes.heads[notes.near[at]]
                if not value:
                    value = notes.value[e] = min(notes.unpaid[u], own)
                notes.clique[e], notes.unpaid[u] = clique + 1, max(notes.unpaid[u] - value, 0)
    return True


@kernel
def keep_live(unpaid: Column, vertices: Column) -> int:
    """Move the live ones to the front, and return their count."""
    count = 0
    for v in vertices:
        vertices[count] = v
        count += unpaid[v] > 0
    return count


@kernel
def drop_ends(notes: Notes) -> int:
    """Leave in `heads` only the edges between live vertices. Returns the count of their ends."""
    count = 0
    for v in range(len(notes.peeled)):
        for e in range(notes.offsets[v], notes.offsets[v + 1]):
            u = notes.heads[e]
            is_live = notes.unpaid[v] > 0 and u >= 0 and notes.unpaid[u] > 0
            notes.heads[e], count = u if is_live else -1, count + is_live
    return count


@kernel
def list_cliques(notes: Notes, sizes: Column, ends: Column, values: Column) -> tuple[int, int]:
    """Count the cliques, and their members but for the leaders. List them too, if there is room."""
    cliques = members = 0
    for v in range(len(notes.peeled)):
        for e in range(notes.offsets[v], notes.offsets[v + 1]):
            if notes.value[e]:
                before, clique = members, notes.clique[e]
                first, end = (notes.offsets[v], notes.offsets[v + 1]) if clique else (e, e + 1)
                for other in range(first, end):
                    if notes.clique[other] == clique:
                        if len(sizes):
                            ends[members] = other
                        members += 1
                if len(sizes):
                    sizes[cliques], values[cliques] = members - before, notes.value[e]
                cliques += 1
    return cliques, members


@kernel
def unpeel(offsets: Column, heads: Column, vertices: Column, outside: Column) -> None:
    """From the last to the first, each goes outside unless a neighbour is."""
    for v in reversed(vertices):
        outside[v] = not _is_beside_outside(offsets, heads, v, outside)


@kernel
def find_spare(
    offsets: Column, heads: Column, looped: Column, outside: Column, spare: Column
) -> int:
    """List the vertices that are inside for no reason, and mark them. Returns their count."""
    count = 0
    for v in range(len(looped)):
        if not (outside[v] or looped[v] or _is_beside_outside(offsets, heads, v, outside)):
            spare[count], outside[v] = v, UNDECIDED
            count += 1
    return count


@kernel
def settle(offsets: Column, heads: Column, has_turn: Column, spare: Column, outside: Column) -> int:
    """Decide those that need wait for no other block. The rest move to the front, and it returns
    their count."""
    count = 0
    for v in spare:
        waits = False
        for u in heads[offsets[v] : offsets[v + 1]]:
            waits |= u >= 0 and has_turn[u] == 1 and outside[u] == UNDECIDED
        if waits:
            spare[count] = v
            count += 1
        else:
            outside[v] = not _is_beside_outside(offsets, heads, v, outside)
    return count


@kernel
def _is_beside_outside(offsets: Column, heads: Column, v: int, outside: Column) -> bool:
    for u in heads[offsets[v] : offsets[v + 1]]:  # noqa: SIM110
        if u >= 0 and outside[u] == 1:
            return True
    return False
