"""Finds the vertices that a node of `bitset_search` has to branch on. The rest can't fill its room.

Cliques pay for as many of the candidates as the room allows. Each vertex that is left is then
supposed to be outside, and unit propagation looks for cliques that can't all hold an outside vertex
as well. Such a *conflict* pays for the vertex, as in Li, Jiang and Manyà's MoMC (2017).

The checker finds these bounds again, so docs/certificate.md fixes every choice that is made here.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, flags, write
from matchcover.nodes.solver.graph import Adjacency, around

BITS = 63  # Of a word, so that none is negative.
_NONE = -1
_MEMBER = 1 << 20  # A *tally* has this and its number for each vertex. So it names a last one.
_NEVER = (1 << 31) - 1  # A tally that no removals bring down to one member.
# Rough costs.
_STEPS_PER_MEMBER, _STEPS_PER_REMOVAL, _STEPS_PER_WORD = 12, 10, 2


class Bitsets(NamedTuple):
    """A graph, and the working memory for one bound."""

    weight: Column
    rows: Column  # Each vertex's neighbours, in as many words as a set takes.
    # Sets.
    common: Column
    covered: Column
    possible: Column
    # By vertex.
    unpaid: Column
    last_entry: Column
    cause: Column  # The clique whose last member ruled it out.
    # By entry, from 1. An entry is one vertex in one clique.
    member: Column
    clique: Column
    earlier_entry: Column  # Of the same vertex.
    # By clique.
    first_entry: Column
    value: Column
    saved_value: Column
    whole_tally: Column
    tally: Column  # Of the members that are still possible.
    queue: Column
    in_conflict: Column


def bitsets(tools: Tools, graph: Adjacency) -> Bitsets:
    count, cell = len(graph.weight), tools.cell
    words, entries = -(-count // BITS), 2 * count + len(graph.neighbours) // 2 + 1
    sets = Bitsets(
        weight=graph.weight,
        rows=zeros(count * words, "q"),
        common=zeros(words, "q"),
        covered=zeros(words, "q"),
        possible=zeros(words, "q"),
        unpaid=zeros(count, cell),
        last_entry=zeros(count, "i"),
        cause=zeros(count, "i"),
        member=zeros(entries, "i"),
        clique=zeros(entries, "i"),
        earlier_entry=zeros(entries, "i"),
        first_entry=zeros(count + 2, "i"),
        value=zeros(count + 1, cell),
        saved_value=zeros(count + 1, cell),
        whole_tally=zeros(count + 1, "i"),
        tally=zeros(count + 1, "i"),
        queue=zeros(count + 1, "i"),
        in_conflict=flags(count + 1),
    )
    write(sets.unpaid, 0, graph.weight)
    tools.jit(_fill_rows)(graph, sets.rows, words)
    return sets


@kernel
def _fill_rows(graph: Adjacency, rows: Column, words: int) -> None:
    for v in range(len(graph.weight)):
        for u in around(graph, v):
            rows[v * words + u // BITS] |= 1 << u % BITS


@kernel
def find_branches(sets: Bitsets, candidates: Column, room: int, left: Column) -> tuple[int, int]:
    """Fill `left` with candidates, without which no answer among them outweighs `room`. Returns
    their count, and the steps."""
    for word in range(len(left)):
        left[word], sets.covered[word] = candidates[word], 0
    cliques, entries = _cover(sets, left, room)
    count, steps = 0, entries * (_STEPS_PER_MEMBER + _STEPS_PER_WORD * len(left))
    for word in range(len(left) - 1, -1, -1):
        untried = left[word]
        while untried:
            bit = untried.bit_length() - 1
            is_paid, taken = _pay_by_conflicts(sets, word * BITS + bit, cliques)
            untried, count, steps = untried ^ 1 << bit, count + 1 - is_paid, steps + taken
            left[word] ^= is_paid << bit
    for v in sets.member[1:entries]:
        sets.unpaid[v], sets.last_entry[v] = sets.weight[v], 0
    return count, steps


@kernel
def _cover(sets: Bitsets, left: Column, room: int) -> tuple[int, int]:
    """Spend the room on greedy cliques, and remove from `left` whom they pay in full. Returns the
    count of cliques, and the next entry."""
    cliques, entry, top, words = 0, 1, len(left) - 1, len(left)
    sets.first_entry[0] = entry
    while room > 0 and top >= 0:
        if not left[top]:
            top -= 1
            continue
        value, tally, word, joinable = room, 0, top, left
        while word >= 0:
            bit = joinable[word].bit_length() - 1
            v, word_end = word * BITS + bit, word + 1
            sets.covered[word] |= 1 << bit
            sets.member[entry], sets.clique[entry] = v, cliques
            sets.earlier_entry[entry], sets.last_entry[v] = sets.last_entry[v], entry
            entry, value, tally, word = (
                entry + 1,
                min(value, sets.unpaid[v]),
                tally + _MEMBER + v,
                -1,
            )
            for at in range(word_end):
                shared = sets.common[at] = joinable[at] & sets.rows[v * words + at]
                word = at if shared else word
            joinable = sets.common
        for at in range(sets.first_entry[cliques], entry):
            v = sets.member[at]
            unpaid = sets.unpaid[v] = sets.unpaid[v] - value
            left[v // BITS] ^= (unpaid == 0) << v % BITS
        sets.value[cliques], sets.whole_tally[cliques] = value, tally
        cliques, room = cliques + 1, room - value
        sets.first_entry[cliques] = entry
    return cliques, entry


@kernel
def _pay_by_conflicts(sets: Bitsets, v: int, cliques: int) -> tuple[int, int]:
    """Returns 1 if they pay all that `v` lacks, and the steps. If not, they pay nothing."""
    lacking, steps = sets.unpaid[v], 0
    while lacking:
        emptied, taken = _propagate(sets, v, cliques)
        steps += taken
        if emptied == _NONE:
            if lacking < sets.unpaid[v]:
                for clique in range(cliques):
                    sets.value[clique] = sets.saved_value[clique]
            return 0, steps
        conflict, paid = sets.queue[: _trace(sets, emptied)], lacking
        for clique in conflict:
            paid = min(paid, sets.value[clique])
        if paid < lacking == sets.unpaid[v]:
            for clique in range(cliques):
                sets.saved_value[clique] = sets.value[clique]
        for clique in conflict:
            sets.value[clique] -= paid
            sets.in_conflict[clique] = 0
        lacking, steps = lacking - paid, steps + 2 * _STEPS_PER_MEMBER * len(conflict)
    return 1, steps


@kernel
def _propagate(sets: Bitsets, v: int, cliques: int) -> tuple[int, int]:
    """Suppose that `v` is outside, and so is the last member that this leaves any clique with a
    value. Returns a clique that is left with none, or else _NONE, and the steps."""
    words, done, queued, cause = len(sets.covered), 0, 0, _NONE
    for word in range(words):
        sets.possible[word] = sets.covered[word]
    for clique in range(cliques):
        sets.tally[clique] = sets.whole_tally[clique] if sets.value[clique] else _NEVER
    steps = cliques
    while True:
        for word in range(words):
            ruled_out = sets.possible[word] & sets.rows[v * words + word]
            sets.possible[word] ^= ruled_out
            while ruled_out:
                bit = ruled_out.bit_length() - 1
                u, ruled_out = word * BITS + bit, ruled_out ^ 1 << bit
                entry, sets.cause[u] = sets.last_entry[u], cause
                while entry:
                    clique, entry = sets.clique[entry], sets.earlier_entry[entry]
                    tally = sets.tally[clique] = sets.tally[clique] - _MEMBER - u
                    if tally == 0:
                        return clique, steps
                    sets.queue[queued] = clique
                    queued, steps = queued + (tally < 2 * _MEMBER), steps + _STEPS_PER_REMOVAL
        if done == queued:
            return _NONE, steps
        cause, done, steps = sets.queue[done], done + 1, steps + _STEPS_PER_WORD * words
        v = sets.tally[cause] - _MEMBER


@kernel
def _trace(sets: Bitsets, emptied: int) -> int:
    """List in `queue` that clique, the causes for its members, theirs, and so on. Returns their
    count."""
    sets.queue[0], sets.in_conflict[emptied] = emptied, 1
    done, count = 0, 1
    while done < count:
        clique, done = sets.queue[done], done + 1
        for entry in range(sets.first_entry[clique], sets.first_entry[clique + 1]):
            u = sets.member[entry]
            if sets.tally[clique] != _MEMBER + u:
                cause = sets.cause[u]
                if cause != _NONE and not sets.in_conflict[cause]:
                    sets.queue[count], sets.in_conflict[cause] = cause, 1
                    count += 1
    return count
