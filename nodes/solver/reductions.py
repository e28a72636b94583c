"""Three rules that change a graph and keep its optimum, less a known gain.

- *Dominance.* If v weighs as much as a neighbour u and all its other neighbours that u doesn't
  touch, then v can always take their place outside. So u goes inside.
- *Twins.* Two vertices with the same neighbours are outside together, so they merge.
- *Struction* (Gellner, Lamm, Schulz, Strash and Zaválnij, 2021). Either v is outside, or an
  independent set S of its neighbours that weighs more. So w(v) is gained, and v and its neighbours
  give way to a clique with a vertex for each S, which weighs w(S) - w(v).

A struction with many sets makes the graph larger. Such a one is made on trial, and kept if the
rules then leave fewer vertices than there were.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, flags
from matchcover.nodes.solver import shrinking
from matchcover.nodes.solver.log import DOMINANCE, GROUP, STRUCTION, TWINS
from matchcover.nodes.solver.shrinking import (
    ENDS,
    LOGGED,
    LOOKS,
    NONE,
    NUMBERS,
    ON_TRIAL,
    TOUCHED,
    Shrinking,
    adjacent,
)

# Round figures that bound one look at a vertex. The checker's allowances count on them.
_WIDEST = 4_096  # A vertex with more neighbours goes only if it outweighs them all.
_SPARE_LOOKS = 4_000  # In a search for sets, beyond the square of the degree.
_LOOKS_TO_DOMINATE = 32  # For each neighbour, since the last success.
_TWINS_HUB = 256  # Twins are sought only beside a vertex with at most so many neighbours.
_ROOM = 2 * _WIDEST  # For the candidates of that search, and for the members of its sets.


class Limits(NamedTuple):
    """Which structions to make. With neither, they keep a bipartite graph bipartite."""

    new_edges: int = 0  # By an upper estimate. One with a single set is made whatever it adds.
    trial_sets: int = 0  # If set, structions with so many sets beyond the degree are tried.


class Notes(NamedTuple):
    """The log, and the rules' working memory."""

    log: Column
    gain: Column  # So far, and when the trial began.
    tried: Column  # By vertex: 1 if no trial is due.
    cursor: Column  # The next vertex to try, and how many in a row were not due.
    near: Column  # The neighbours of the vertex in hand.
    far: Column
    role: Column  # By vertex, during a struction.
    chain: Column  # By vertex, during a struction: where its chain began.
    # The search for sets. By depth: the set's weight, and the candidates left to add to it.
    candidates: Column
    next_candidate: Column
    candidates_end: Column
    candidates_weight: Column
    path_weight: Column
    # The sets found. Each one's members come next in `members`, up to its `set_end`.
    members: Column
    set_end: Column
    set_weight: Column
    name: Column


_FAR, _NEAR, _NAMED = range(3)


def blank_notes(tools: Tools, work: Shrinking) -> Notes:
    count = len(work.weight)
    room = min(_ROOM, count * count)
    return Notes(
        log=zeros(4 * count + len(work.target), "i"),
        gain=zeros(2, tools.cell),
        tried=flags(count),
        cursor=zeros(2, "q"),
        near=zeros(count, "i"),
        far=zeros(count, "i"),
        role=flags(count),
        chain=zeros(count, "i"),
        candidates=zeros(room, "i"),
        next_candidate=zeros(count + 1, "i"),
        candidates_end=zeros(count + 1, "i"),
        candidates_weight=zeros(min(count, _WIDEST) + 1, tools.cell),
        path_weight=zeros(min(count, _WIDEST) + 1, tools.cell),
        members=zeros(room, "i"),
        set_end=zeros(room + 1, "i"),
        set_weight=zeros(room, tools.cell),
        name=zeros(room, "i"),
    )


@kernel
def start(work: Shrinking, notes: Notes, left_alone: Column) -> None:
    for v in range(len(left_alone)):
        notes.tried[v] = left_alone[v]
        if work.weight[v] and not left_alone[v]:
            shrinking.enqueue(work, v)


@kernel
def is_crowded(work: Shrinking, notes: Notes) -> bool:
    """Whether most of some column's room is gone, so that a new pass would do more."""
    return (
        8 * work.counts[NUMBERS] > 7 * len(work.weight)
        or 8 * work.counts[ENDS] > 7 * len(work.target)
        or 4 * work.counts[LOGGED] > 3 * len(notes.log)
    )


@kernel
def apply_rules(
    work: Shrinking, notes: Notes, limits: Limits, most_looks: int, most_on_trial: int
) -> bool:
    """Go on until the looks come to `most_looks`, or while a trial is open to `most_on_trial`.
    True if all is done."""
    while work.counts[LOOKS] < (most_on_trial if work.counts[ON_TRIAL] else most_looks):
        v = shrinking.dequeue(work)
        if v != NONE:
            _look_at(work, notes, v, limits.new_edges)
        elif work.counts[ON_TRIAL]:
            _end_trial(work, notes)
        else:
            v = _next_to_try(work, notes) if limits.trial_sets else NONE
            if v == NONE or is_crowded(work, notes):
                return True
            shrinking.begin_trial(work)
            notes.gain[1] = notes.gain[0]
            near = shrinking.neighbours(work, v, notes.near)
            _struction(work, notes, v, near, limits.new_edges, len(near) + limits.trial_sets)
    return False


@kernel
def _next_to_try(work: Shrinking, notes: Notes) -> int:
    while notes.cursor[1] < work.counts[NUMBERS]:
        v = notes.cursor[0] = (notes.cursor[0] + 1) % work.counts[NUMBERS]
        notes.cursor[1] += 1
        if work.weight[v] and not notes.tried[v]:
            notes.tried[v] = 1
            return v
    return NONE


@kernel
def _end_trial(work: Shrinking, notes: Notes) -> None:
    if shrinking.end_trial(work):
        notes.cursor[1] = 0
        for v in work.touched[: work.counts[TOUCHED]]:
            notes.tried[v] = 0
    else:
        notes.gain[0] = notes.gain[1]


@kernel
def _look_at(work: Shrinking, notes: Notes, v: int, new_edges: int) -> None:
    near = shrinking.neighbours(work, v, notes.near)
    if work.stale[v]:
        work.stale[v] = 0
        for u in near:
            shrinking.enqueue(work, u)
    if _dominate(work, notes, v, near):
        return
    if not _struction(work, notes, v, near, new_edges, len(near)):
        _merge_twins(work, notes, v, near)


@kernel
def _record(work: Shrinking, notes: Notes, entry: int) -> None:
    notes.log[work.counts[LOGGED]] = entry
    work.counts[LOGGED] += 1


@kernel
def _drop(work: Shrinking, notes: Notes, tag: int, v: int, u: int) -> None:
    """Log a step that removes `u`."""
    at = work.counts[LOGGED]
    notes.log[at], notes.log[at + 1], notes.log[at + 2] = tag, v, u
    work.counts[LOGGED] += 3
    shrinking.remove(work, u, notes.far)


@kernel
def _dominate(work: Shrinking, notes: Notes, v: int, near: Column) -> bool:
    """Remove the neighbours that `v` dominates. True if there were any."""
    if len(near) > _WIDEST or _outweighs(work, v, near):
        return False
    allowance = _LOOKS_TO_DOMINATE * len(near)
    most_looks = work.counts[LOOKS] + allowance
    for u in near:
        spare = work.weight[v] - work.weight[u]
        for other in near:
            if spare < 0:
                break
            if other != u and work.weight[other] and not adjacent(work, other, u):
                spare -= work.weight[other]
        if spare >= 0:
            _drop(work, notes, DOMINANCE, v, u)
            most_looks = work.counts[LOOKS] + allowance
        if work.counts[LOOKS] > most_looks:
            break
    return work.degree[v] < len(near)


@kernel
def _outweighs(work: Shrinking, v: int, near: Column) -> bool:
    spare = work.weight[v]
    for u in near:
        spare -= work.weight[u]
        if spare < 0:
            return False
    return True


@kernel
def _merge_twins(work: Shrinking, notes: Notes, v: int, near: Column) -> None:
    """Any twin of `v` is next to its neighbour of least degree."""
    least = NONE
    for u in near:
        if least == NONE or work.degree[u] < work.degree[least]:
            least = u
    if least == NONE or work.degree[least] > _TWINS_HUB:
        return
    for u in shrinking.neighbours(work, least, notes.candidates):
        shared = 0
        if u != v and work.degree[u] == len(near):
            while shared < len(near) and adjacent(work, u, near[shared]):
                shared += 1
        if shared == len(near):
            shrinking.reweigh(work, v, work.weight[v] + work.weight[u])
            _drop(work, notes, TWINS, v, u)


@kernel
def _struction(
    work: Shrinking, notes: Notes, v: int, near: Column, new_edges: int, most_sets: int
) -> bool:
    """Make it if it keeps to the limits and there is room. True if so."""
    sets = 0 if _outweighs(work, v, near) else _find_sets(work, notes, v, near, most_sets)
    if sets == NONE:
        return False
    for u in near:
        notes.role[u], notes.chain[u] = _NEAR, work.first[u]
    numbers, edges = _name_sets(work, notes, sets)
    # The log keeps room for a step of three entries at every vertex.
    fits = (
        (sets < 2 or edges <= new_edges)
        and numbers <= len(work.weight)
        and work.counts[ENDS] + 2 * edges <= len(work.target)
        and work.counts[LOGGED] + 2 + 2 * sets + notes.set_end[sets]
        <= len(notes.log) - 3 * (work.counts[shrinking.PRESENT] + sets - 1)
    )
    if fits:
        _replace(work, notes, v, near, sets)
    for u in near:
        notes.role[u] = _FAR
    return fits


@kernel
def _find_sets(work: Shrinking, notes: Notes, v: int, near: Column, most: int) -> int:
    """List the independent sets in `near` that outweigh `v`, depth first. Returns their count, or
    NONE if they are too many or too hard to find."""
    if len(near) > min(_WIDEST, len(notes.candidates)):
        return NONE
    candidates, at, end = notes.candidates, notes.next_candidate, notes.candidates_end
    left, held = notes.candidates_weight, notes.path_weight
    at[0], end[0], left[0] = 0, len(near), 0
    for place in range(len(near)):
        candidates[place] = near[place]
        left[0] += work.weight[near[place]]
    most_looks = work.counts[LOOKS] + len(near) * len(near) + _SPARE_LOOKS
    depth = sets = due = 0  # Every candidate that can join a heavy set makes one more.
    while depth >= 0:
        if at[depth] == end[depth] or held[depth] + left[depth] <= work.weight[v]:
            depth -= 1
            continue
        u, top = candidates[at[depth]], end[depth]
        at[depth], left[depth] = at[depth] + 1, left[depth] - work.weight[u]
        if 2 * top - at[depth] > len(candidates) or work.counts[LOOKS] > most_looks:
            return NONE
        at[depth + 1], held[depth + 1], left[depth + 1] = top, held[depth] + work.weight[u], 0
        for other in candidates[at[depth] : end[depth]]:
            if not adjacent(work, u, other):
                candidates[top] = other
                left[depth + 1] += work.weight[other]
                top += 1
        depth += 1
        end[depth] = top
        if held[depth] > work.weight[v]:
            due += (held[depth - 1] <= work.weight[v]) + top - at[depth]
            first = notes.set_end[sets]
            if due > most or first + depth > len(notes.members):
                return NONE
            for level in range(depth):
                notes.members[first + level] = candidates[at[level] - 1]
            notes.set_weight[sets], notes.set_end[sets + 1] = held[depth], first + depth
            sets += 1
    return sets


@kernel
def _members(notes: Notes, at: int) -> Column:
    return notes.members[notes.set_end[at] : notes.set_end[at + 1]]


@kernel
def _name_sets(work: Shrinking, notes: Notes, sets: int) -> tuple[int, int]:
    """A set takes over a member's number, and so its edges: a set of one that of its own, and any
    other that of the free member with most. Failing that, it gets a new number. Returns the count
    of numbers then, and an upper limit on the new edges."""
    numbers, edges = work.counts[NUMBERS], 0
    for at in range(sets):
        if len(_members(notes, at)) == 1:
            notes.name[at] = _members(notes, at)[0]
            notes.role[notes.name[at]] = _NAMED
    for at in range(sets):
        if len(_members(notes, at)) > 1:
            name, most = numbers, 0
            for u in _members(notes, at):
                edges += work.degree[u]
                if notes.role[u] == _NEAR and work.degree[u] > most:
                    name, most = u, work.degree[u]
            # Two sets of one that aren't adjacent make a larger set too, which counts their edge.
            notes.name[at], edges = name, edges - most + sets
            if name == numbers:
                numbers += 1
            else:
                notes.role[name] = _NAMED
    return numbers, edges


@kernel
def _replace(work: Shrinking, notes: Notes, v: int, near: Column, sets: int) -> None:
    """Put the clique of the sets in the place of `v` and its neighbours."""
    own = work.weight[v]
    notes.gain[0] += own
    _record(work, notes, STRUCTION)
    _record(work, notes, v)
    shrinking.remove(work, v, notes.far)
    for at in range(sets):
        name = notes.name[at]
        shrinking.reweigh(work, name, notes.set_weight[at] - own)
        _record(work, notes, GROUP)
        _record(work, notes, name)
        for u in _members(notes, at):
            if u != name:
                _record(work, notes, u)
                end = notes.chain[u]  # Its own chain may have grown by now.
                while end != NONE:
                    other, end = work.target[end], work.following[end]
                    if work.weight[other] and notes.role[other] == _FAR:
                        shrinking.join(work, name, other)
        for other in notes.name[:at]:
            shrinking.join(work, name, other)
        shrinking.enqueue(work, name)
    for u in near:
        if notes.role[u] == _NEAR:
            shrinking.remove(work, u, notes.far)
