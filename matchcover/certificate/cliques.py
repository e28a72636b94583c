"""The section `cliques`: values on cliques, which can prove more than values on edges do.

A cover holds all but at most one vertex of a clique. Give each clique C any value y >= 0, and call
the sum of y over a vertex's cliques its load. Then every cover weighs at least the sum of
y(|C| - 1), plus weight less load for each vertex that is forced inside, or free and overloaded.
The sum of y(|C| - 1) is counted as all the loads less all the values.
"""

from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.columns import Column, largest, total, widened, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.part import FORBIDDEN, Part
from matchcover.base.rows import take, zeros_like
from matchcover.certificate.claims import EDGE, LOAD, Claim, Fault, Loads, false_edge

TAG = "cliques"
_PAIRS_PER_CLAIM = 1 << 22  # Large cliques have far more pairs than members. These take 32 MB.


class Cliques(NamedTuple):
    """Clique i has the next sizes[i] of `members`, and the value values[i]."""

    sizes: Column
    members: Column
    values: Column

    def claims(self) -> Iterator[Claim]:
        count = len(self.members)
        starts, loads = zeros(count, "i"), zeros_like(self.values, count)
        at, pairs = sized(_spread, count, loads)(self.sizes, self.values, starts, loads)
        if at >= 0:
            fault = "has a negative value" if self.values[at] < 0 else "is empty"
            raise Fault(f"entry {at + 1} of the proof's cliques {fault}")
        room, member = min(pairs, max(_PAIRS_PER_CLAIM, largest(self.sizes))), 0
        while member < count:
            ones, others = zeros(room, "i"), zeros(room, "i")
            list_pairs = sized(_list_pairs, room)
            member, listed = list_pairs(self.members, starts, member, ones, others)
            if listed < 0:
                raise Fault("a clique of the proof lists vertex {} twice", self.members[member])
            yield Claim(TAG, EDGE, ones[:listed], others[:listed])
        yield Claim(TAG, LOAD, self.members, loads)

    def own_sum(self) -> int:
        return -total(self.values)


class CliquesChecker:
    """The values have `finer` more decimals than the weights."""

    def __init__(self, part: Part, decimals: int, finer: int) -> None:
        self._part, self._scale, self._loads = part, 10**finer, Loads(part)

    def hear(self, claim: Claim) -> None:
        if claim.kind == LOAD:
            self._loads.add(claim)
        elif edge := false_edge(claim, self._part, self._part.looped):
            raise Fault("an entry of the proof is no clique: {} - {} is not an edge", *edge)

    def conclude(self) -> int:
        """What the part's vertices add to the bound."""
        part, loads, scale = self._part, self._loads.by_vertex, self._scale
        roles = zeros(len(loads), "B") if part.roles is None else part.roles
        weights = widened(part.weights, (total(part.weights) + 1) * scale + self._loads.total)
        add_up = sized(_slack, len(loads), weights, loads)
        return self._loads.total + add_up(weights, scale, loads, part.forced(), roles)

    def unpaid(self, places: Column) -> Column:
        """For some vertices: what `conclude` didn't count of each weight, rounded down."""
        columns = self._part.weights, self._loads.by_vertex, self._part.forced()
        rows = zip(*(take(each, places) for each in columns), strict=True)
        return [0 if forced else max(w + -load // self._scale, 0) for w, load, forced in rows]


@kernel
def _spread(sizes: Column, values: Column, starts: Column, loads: Column) -> tuple[int, int]:
    """Give each member its clique's start and value. Returns the first clique that is empty or
    negative, or -1, and the number of pairs within cliques."""
    first = pairs = 0
    for at in range(len(sizes)):
        if values[at] < 0 or sizes[at] == 0:
            return at, pairs
        for member in range(first, first + sizes[at]):
            starts[member], loads[member] = first, values[at]
            pairs += member - first
        first += sizes[at]
    return -1, pairs


@kernel
def _list_pairs(
    members: Column, starts: Column, first: int, ones: Column, others: Column
) -> tuple[int, int]:
    """Pair each member from `first` on with those before it in its clique, while there is room.
    Returns the member that it stopped at and the count of pairs, or -1 if that one is a repeat."""
    count = 0
    for member in range(first, len(members)):
        if count + member - starts[member] > len(ones):
            return member, count
        for earlier in range(starts[member], member):
            if members[earlier] == members[member]:
                return member, -1
            ones[count], others[count] = members[earlier], members[member]
            count += 1
    return len(members), count


@kernel
def _slack(weights: Column, scale: int, loads: Column, forced: Column, roles: Column) -> int:
    slack = 0
    for v in range(len(weights)):
        room = weights[v] * scale - loads[v]
        if forced[v] or (room < 0 and not roles[v] & FORBIDDEN):
            slack += room
    return slack
