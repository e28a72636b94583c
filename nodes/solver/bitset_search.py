"""Branch and bound for a small graph, all in one kernel: some microseconds a node.

It never reduces, so its tree is far larger than `branching`'s would be. Its proof is only the
branches, as the step `x`.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, Work, flags
from matchcover.nodes.model import Pause
from matchcover.nodes.solver import log
from matchcover.nodes.solver.bitset_bound import BITS, Bitsets, bitsets, find_branches
from matchcover.nodes.solver.graph import SLICE_STEPS, Adjacency, Meter, around, part
from matchcover.nodes.transport import scatter

_STEPS_PER_SEARCH, _STEPS_PER_NODE = 150_000, 100  # Rough costs, beside the bounds.
_MOST_STEPS_PER_NUMBER = 1 << 18  # In the proof. The checker's allowance counts on it.
_BYTES_PER_CASE = 5  # At most.
_SPACE, _COMMA, _ZERO = b" ,0"
_ALL = 1 << 40  # Of a tree.
_HEAD_START = 400  # It may take one part in so many of its steps with nothing to show.


class Searched(NamedTuple):
    """Either `outside` weighs `bound`, or it is None and `bound` is the floor."""

    bound: int
    outside: Column | None
    text: bytes


class _Path(NamedTuple):
    """From the root to the node in hand."""

    # By depth. The first two are sets.
    candidates: Column
    branches: Column  # Those that are yet to be taken.
    weight: Column  # Of the vertices chosen above.
    chosen: Column
    begun: Column  # How many of its branches have been.
    due: Column  # How many it has.
    # By vertex.
    best: Column  # The heaviest answer above the floor.


def search(
    tools: Tools, graph: Adjacency, floor: int, meter: Meter, most_steps: int
) -> Work[Searched | None]:
    """None as soon as it looks like taking more than about `most_steps`."""
    count = len(graph.weight)
    order = zeros(count, "i")
    tools.jit(_heaviest_first)(graph, zeros(count, tools.cell), order)
    sets = bitsets(tools, part(tools, graph, order, zeros(count, "i")))
    meter.steps += _STEPS_PER_SEARCH + count * count
    best, outside = flags(count), None
    while walked := (yield from _walk(tools, sets, max(floor, 0), best, meter, most_steps)):
        bound, tree = walked
        if bound <= floor:
            return Searched(bound, outside, log.search(order, bound, tree))
        # The bounds depend on the floor, so a proof needs one floor from start to end.
        tools.jit(scatter)(best, order, outside := flags(count))
        floor, most_steps = bound, 2 * most_steps
    return None


def _walk(
    tools: Tools, sets: Bitsets, floor: int, best: Column, meter: Meter, most_steps: int
) -> Work[tuple[int, bytes] | None]:
    """The whole tree: the floor at its end, and its text."""
    count, words = len(sets.weight), len(sets.common)
    everyone = [(1 << min(count - first, BITS)) - 1 for first in range(0, count, BITS)]
    path = _Path(
        candidates=column(everyone + [0] * words * count, "q"),
        branches=zeros(words * (count + 1), "q"),
        weight=zeros(count + 1, tools.cell),
        chosen=zeros(count + 1, "i"),
        begun=zeros(count + 1, "i"),
        due=zeros(count + 1, "i"),
        best=best,
    )
    text, tree = flags(SLICE_STEPS // _STEPS_PER_NODE + _BYTES_PER_CASE + count), bytearray()
    depth = steps = 0
    while True:
        depth, floor, written, taken = tools.jit(_advance)(sets, path, depth, floor, text)
        tree += bytes(text[:written])
        steps, meter.steps = steps + taken, meter.steps + taken
        if steps > _MOST_STEPS_PER_NUMBER * (len(tree) // (_BYTES_PER_CASE + 1) + count):
            return None
        if depth < 0:
            return floor, bytes(tree[:-1])
        if (steps - most_steps // _HEAD_START) * _ALL > most_steps * _part_done(path, depth):
            return None
        yield Pause()


def _part_done(path: _Path, depth: int) -> int:
    """If all branches of a node were alike. The first are the largest, so this errs low."""
    done = 0
    for above in reversed(range(depth)):
        done = (done + (path.begun[above] - 1) * _ALL) // path.due[above]
    return done


@kernel
def _heaviest_first(graph: Adjacency, near_weight: Column, order: Column) -> None:
    """Again and again, remove the vertex whose remaining neighbours weigh most."""
    for v in range(len(order)):
        for u in around(graph, v):
            near_weight[v] += graph.weight[u]
    for at in range(len(order)):
        heaviest = 0
        for v in range(len(order)):
            heaviest = v if near_weight[v] > near_weight[heaviest] else heaviest
        order[at], near_weight[heaviest] = heaviest, -1
        for u in around(graph, heaviest):
            near_weight[u] -= graph.weight[heaviest]


@kernel
def _advance(
    sets: Bitsets, path: _Path, depth: int, floor: int, text: Column
) -> tuple[int, int, int, int]:
    """Go on from a new node at `depth`, for a slice. Returns the depth of the next, or -1 at the
    end, and the floor, the bytes written and the steps."""
    words, written, steps = len(sets.common), 0, 0
    while steps < SLICE_STEPS and written + depth + 1 + _BYTES_PER_CASE <= len(text):
        if path.weight[depth] > floor:
            floor = path.weight[depth]
            for v in range(len(path.best)):
                path.best[v] = 0
            for v in path.chosen[:depth]:
                path.best[v] = 1
        first, end = depth * words, (depth + 1) * words
        path.due[depth], taken = find_branches(
            sets, path.candidates[first:end], floor - path.weight[depth], path.branches[first:end]
        )
        path.begun[depth], steps = 0, steps + taken + _STEPS_PER_NODE
        while path.begun[depth] == path.due[depth]:
            text[written], written, depth = _COMMA, written + 1, depth - 1
            if depth < 0:
                return depth, floor, written, steps
        written = _spell(_take_branch(sets, path, depth), text, written)
        depth += 1
    return depth, floor, written, steps


@kernel
def _take_branch(sets: Bitsets, path: _Path, depth: int) -> int:
    """Make the node in which the lowest branch is outside. Returns that vertex."""
    words = len(sets.common)
    word = first = depth * words
    while not path.branches[word]:
        word += 1
    lowest = path.branches[word] & -path.branches[word]
    v = (word - first) * BITS + lowest.bit_length() - 1
    path.branches[word] ^= lowest
    path.candidates[word] ^= lowest
    for at in range(words):
        path.candidates[first + words + at] = (
            path.candidates[first + at] & ~sets.rows[v * words + at]
        )
    path.chosen[depth], path.weight[depth + 1] = v, path.weight[depth] + sets.weight[v]
    path.begun[depth] += 1
    return v


@kernel
def _spell(number: int, text: Column, written: int) -> int:
    text[written] = _SPACE
    end = written + 2 + (number >= 10) + (number >= 100) + (number >= 1000)
    for at in range(end - 1, written, -1):
        text[at], number = _ZERO + number % 10, number // 10
    return end
