"""The graph that a worker searches.

The search thinks of the vertices *outside* the cover: no two of them are neighbours, and together
they should weigh as much as they can. Such a set is a column of bytes, 1 for outside.

Work is counted in *steps*, each about as long as a look at one vertex: a nanosecond, compiled.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, flags
from matchcover.nodes.model import INSIDE, OUTSIDE, Block

_TO_OUTSIDE = bytes(state == OUTSIDE for state in range(256))
SLICE_STEPS = 1_000_000
"""A kernel that could run for long returns after about so many, so that the node soon hears
of a time limit. In plain Python they take some tenths of a second."""


class Meter:
    """Counts the steps of work that several share."""

    steps = 0


class Adjacency(NamedTuple):
    """Has no self-loop, and no edge twice."""

    weight: Column
    offsets: Column
    neighbours: Column

    def size(self) -> int:
        return len(self.weight) + len(self.neighbours)


@kernel
def around(graph: Adjacency, v: int) -> Column:
    return graph.neighbours[graph.offsets[v] : graph.offsets[v + 1]]


def outside_of(block: Block) -> Column:
    return memoryview(bytearray(block.state).translate(_TO_OUTSIDE))


def free_weights(tools: Tools, block: Block) -> Column:
    """What each vertex would save by being outside: nothing, if it is looped."""
    weight = zeros(len(block.weight), tools.cell)
    tools.jit(_weigh_free)(block.weight, block.looped, weight)
    return weight


@kernel
def _weigh_free(weight: Column, looped: Column, free_weight: Column) -> None:
    for v in range(len(weight)):
        free_weight[v] = 0 if looped[v] else weight[v]


def adopt(tools: Tools, block: Block, outside: Column) -> None:
    """Make this the block's cover."""
    tools.jit(_adopt)(block.state, block.looped, outside)


@kernel
def _adopt(state: Column, looped: Column, outside: Column) -> None:
    for v in range(len(state)):
        state[v] = OUTSIDE if outside[v] and not looped[v] else INSIDE


@kernel
def weigh(graph: Adjacency, outside: Column) -> int:
    total = 0
    for v in range(len(outside)):
        total += graph.weight[v] * outside[v]
    return total


@kernel
def tidy(graph: Adjacency, outside: Column) -> None:
    """Make any set independent. One that is so already grows until it is maximal."""
    for v in range(len(outside)):
        taken = 0
        for u in around(graph, v):
            taken |= outside[u]
        outside[v] = 1 - taken


def in_order(tools: Tools, graph: Adjacency) -> Column:
    """Each vertex goes outside in its turn, if it can. On a lattice that was listed row by row,
    this finds the one pattern for the whole that no local search would."""
    outside = flags(len(graph.weight))
    tools.jit(tidy)(graph, outside)
    return outside


def from_edges(tools: Tools, weight: Column, pairs: Column) -> Adjacency:
    """`pairs` holds the two ends of one edge after another. Loops and repeats are dropped."""
    graph = Adjacency(weight, zeros(len(weight) + 1, "i"), zeros(len(pairs), "i"))
    kept = tools.jit(_file_ends)(pairs, graph, zeros(len(weight), "i"))
    return graph._replace(neighbours=graph.neighbours[:kept])


@kernel
def _file_ends(pairs: Column, graph: Adjacency, seen_by: Column) -> int:
    for v in pairs:
        graph.offsets[v] += 1
    for v in range(len(graph.weight)):
        graph.offsets[v + 1] += graph.offsets[v]
    for at in range(len(pairs) - 1, -1, -1):
        graph.offsets[pairs[at]] -= 1
        graph.neighbours[graph.offsets[pairs[at]]] = pairs[at ^ 1]
    first = kept = 0
    for v in range(len(graph.weight)):
        seen_by[v], end = v + 1, graph.offsets[v + 1]
        for u in graph.neighbours[first:end]:
            if seen_by[u] != v + 1:
                seen_by[u], graph.neighbours[kept] = v + 1, u
                kept += 1
        first, graph.offsets[v + 1] = end, kept
    return kept


@kernel
def grow(graph: Adjacency, seen: Column, root: int, most: int, found: Column) -> tuple[int, int]:
    """List unseen vertices breadth first, from `root` and then from those after it, until they
    and their edge ends come to `most`. Returns their count, and the next root."""
    done = count = 0
    for _ in range(len(seen)):
        if not seen[root]:
            seen[root], found[count] = 1, root
            count += 1
        while done < count and most > 0:
            most -= 1 + len(around(graph, found[done]))
            for u in around(graph, found[done]):
                if not seen[u]:
                    seen[u], found[count] = 1, u
                    count += 1
            done += 1
        if most <= 0:
            break
        root = root + 1 if root + 1 < len(seen) else 0
    for v in found[done:count]:
        seen[v] = 0
    return done, root


def part(tools: Tools, graph: Adjacency, members: Column, place: Column) -> Adjacency:
    """The graph among `members`, in their order. `place` holds a 0 by vertex, before and after."""
    ends = tools.jit(_place_members)(graph, members, place)
    small = Adjacency(
        zeros(len(members), tools.cell), zeros(len(members) + 1, "i"), zeros(ends, "i")
    )
    ends = tools.jit(_copy_part)(graph, members, place, small)
    return small._replace(neighbours=small.neighbours[:ends])


@kernel
def _place_members(graph: Adjacency, members: Column, place: Column) -> int:
    ends = 0
    for at in range(len(members)):
        place[members[at]] = at + 1
        ends += len(around(graph, members[at]))
    return ends


@kernel
def _copy_part(graph: Adjacency, members: Column, place: Column, small: Adjacency) -> int:
    ends = 0
    for at in range(len(members)):
        for u in around(graph, members[at]):
            small.neighbours[ends] = place[u] - 1
            ends += place[u] > 0
        small.weight[at], small.offsets[at + 1] = graph.weight[members[at]], ends
    for v in members:
        place[v] = 0
    return ends
