"""The step `x`: a tree of cases, whose bounds the checker finds for itself.

A tree can have millions of cases, so this is compiled, with sets of vertices as rows of bits.
"""

from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.columns import Column, column, roomy_cell, zeros
from matchcover.base.kernels import kernel, sized
from matchcover.certificate.proof_graph import Graph, require

MOST_NUMBERS = 1024
TURNS_PER_NUMBER = 1 << 18  # Of the inner loops, for each vertex and each case.
WORK_PER_VERTEX = 1024  # Of the log's allowance, so that a vertex can't earn its turns too often.
BITS = 63  # In a word of a set, which is never negative.

_SLICE_TURNS = 1 << 20
LOOPS_PER_BYTE = 200  # Of the tree. A rough figure.
_FINE, _ABSENT, _TOO_HEAVY, _UNPAID = range(4)
_COMMA, _ZERO = b",0"
_NO_CLIQUE = -1


class Tree(NamedTuple):
    """A graph, and the cases that are open. The root has depth 0."""

    weights: Column
    rows: Column  # By vertex: the set of its neighbours.
    # By depth.
    at_first: Column  # The set of a case's vertices when it began.
    present: Column  # The same, less those that have had a case of their own since.
    room: Column


class Payments(NamedTuple):
    """Working memory, for closing one case."""

    # Sets.
    owing: Column
    joinable: Column
    listed: Column  # In any clique.
    allowed: Column  # Not ruled out by what is supposed.
    # By vertex.
    debt: Column
    newest: Column  # Its last place, or 0.
    blame: Column  # The clique whose vertex ruled it out.
    # By place. Those from `starts[c]` up to `starts[c + 1]` are clique c's.
    vertex: Column
    clique: Column
    previous: Column  # The same vertex's place before this one, or 0.
    # By clique.
    starts: Column
    price: Column
    left: Column  # How many of its vertices are allowed.
    found: Column  # A queue.


def prepared(graph: Graph, loops: int) -> tuple[Tree, Payments]:
    """The graph's vertices by number, with the root open. Its room is yet to be set."""
    count = len(graph.numbered)
    require(count <= MOST_NUMBERS, "its graph has too many numbers")
    graph.allowance.spend(WORK_PER_VERTEX * count)
    number = {v: at for at, v in graph.numbered.items() if v in graph.weights}
    weights = [graph.weights.get(graph.numbered[at], 0) for at in range(count)]
    words, cell = count // BITS + 1, roomy_cell(sum(weights), loops)
    rows, everyone, places = [0] * (count * words), [0] * (words * (count + 1)), 2 * count + 1
    for v, at in number.items():
        everyone[at // BITS] |= 1 << at % BITS
        # Each edge is read at one end, so that no graph can make the kernels overrun.
        for other in filter(at.__gt__, map(number.__getitem__, graph.neighbours(v))):
            rows[at * words + other // BITS] |= 1 << other % BITS
            rows[other * words + at // BITS] |= 1 << at % BITS
            places += 1
    tree = Tree(
        weights=column(weights, cell),
        rows=column(rows, "q"),
        at_first=column(everyone, "q"),
        present=column(everyone, "q"),
        room=zeros(count + 1, cell),
    )
    return tree, Payments(
        owing=zeros(words, "q"),
        joinable=zeros(words, "q"),
        listed=zeros(words, "q"),
        allowed=zeros(words, "q"),
        debt=column(weights, cell),
        newest=zeros(count, "i"),
        blame=zeros(count, "i"),
        vertex=zeros(places, "i"),
        clique=zeros(places, "i"),
        previous=zeros(places, "i"),
        starts=zeros(count + 2, "i"),
        price=zeros(count + 1, cell),
        left=zeros(count + 1, "i"),
        found=zeros(count + 1, "i"),
    )


def search(graph: Graph, target: int, cases: bytes) -> Iterator[None]:
    """Empties the graph, and returns the work of checking that no set in it outweighs `target`.
    That work comes in slices, and shares nothing with the rest of the replay."""
    loops = LOOPS_PER_BYTE * len(cases)
    tree, payments = prepared(graph, loops)
    tree.room[0] = min(target, sum(graph.weights.values()))
    graph.remove([*graph.weights])
    return _slices(tree, payments, memoryview(cases + b","), loops)


def _slices(tree: Tree, payments: Payments, text: Column, loops: int) -> Iterator[None]:
    follow, at, depth, verdict = sized(_follow, loops, tree.weights), 0, 0, _FINE
    turns = TURNS_PER_NUMBER * (len(tree.weights) + bytes(text).count(b" "))
    while verdict == _FINE and depth >= 0 and at < len(text):
        at, depth, taken, verdict = follow(tree, payments, text, at, depth)
        require(verdict != _ABSENT, "a case names a vertex that is not there")
        require(verdict != _TOO_HEAVY, "a case outweighs the target")
        require(verdict != _UNPAID, "the cliques of a case leave a vertex unpaid")
        require((turns := turns - taken) >= 0, "it needs more work than so few cases may")
        yield
    require(verdict != _FINE or (depth, at) == (-1, len(text)), "its commas don't match its cases")


@kernel
def _follow(
    tree: Tree, payments: Payments, text: Column, at: int, depth: int
) -> tuple[int, int, int, int]:
    """Open and close cases for a slice. Returns the new `at` and `depth`, the turns, a verdict."""
    words, turns, verdict = len(payments.owing), 0, _FINE
    while verdict == _FINE and depth >= 0 and at < len(text) and turns < _SLICE_TURNS:
        if text[at] == _COMMA:
            verdict, taken = _close(tree, payments, depth)
            at, depth, turns = at + 1, depth - 1, turns + taken
            continue
        v, at = 0, at + 1
        while text[at] >= _ZERO:  # A space and a comma come before the digits.
            v, at = min(10 * v + text[at] - _ZERO, MOST_NUMBERS), at + 1
        if v >= len(tree.weights) or not tree.present[depth * words + v // BITS] >> v % BITS & 1:
            return at, depth, turns, _ABSENT
        open_case(tree, depth, v, words)
        depth, turns = depth + 1, turns + words
        verdict = _TOO_HEAVY if tree.room[depth] < 0 else _FINE
    return at, depth, turns, verdict


@kernel
def open_case(tree: Tree, depth: int, v: int, words: int) -> None:
    here = depth * words
    tree.present[here + v // BITS] &= ~(1 << v % BITS)
    for word in range(words):
        apart = tree.present[here + word] & ~tree.rows[v * words + word]
        tree.at_first[here + words + word] = tree.present[here + words + word] = apart
    tree.room[depth + 1] = tree.room[depth] - tree.weights[v]


@kernel
def _close(tree: Tree, payments: Payments, depth: int) -> tuple[int, int]:
    """Whether no set of the vertices still present outweighs the room, and the turns."""
    cliques = price_cliques(tree, payments, depth)
    turns = payments.starts[cliques] * len(payments.owing)
    while (v := take_debtor(tree, payments, depth)) >= 0:
        debt = payments.debt[v]
        while debt > 0:
            size, taken = find_conflict(tree, payments, v, cliques)
            if not size:
                return _UNPAID, turns
            debt, turns = debt - discount(payments, size, debt), turns + taken
    forget(tree, payments, cliques)
    return _FINE, turns


@kernel
def price_cliques(tree: Tree, payments: Payments, depth: int) -> int:
    """Make greedy cliques of the case's first vertices, whose prices add up to at most its room.
    Returns their count."""
    words, room = len(payments.owing), tree.room[depth]
    for word in range(words):
        payments.owing[word], payments.listed[word] = tree.at_first[depth * words + word], 0
    cliques, place, last_word = 0, 1, words - 1
    payments.starts[0] = place
    while room > 0:
        while last_word >= 0 and not payments.owing[last_word]:
            last_word -= 1
        if last_word < 0:
            break
        price, word, others = room, last_word, payments.owing
        while word >= 0:
            v = word * BITS + others[word].bit_length() - 1
            payments.vertex[place], payments.clique[place] = v, cliques
            payments.previous[place], payments.newest[v] = payments.newest[v], place
            place, price, reach, word = place + 1, min(price, payments.debt[v]), word + 1, -1
            for each in range(reach):
                payments.joinable[each] = others[each] & tree.rows[v * words + each]
                word = each if payments.joinable[each] else word
            others = payments.joinable
        for each in range(payments.starts[cliques], place):
            v = payments.vertex[each]
            payments.debt[v] -= price
            payments.listed[v // BITS] |= 1 << v % BITS
            payments.owing[v // BITS] ^= (payments.debt[v] == 0) << v % BITS
        payments.price[cliques], payments.starts[cliques + 1] = price, place
        cliques, room = cliques + 1, room - price
    return cliques


@kernel
def take_debtor(tree: Tree, payments: Payments, depth: int) -> int:
    """Take from `owing` the highest vertex that is still present. Returns it, or -1 for none."""
    words = len(payments.owing)
    for word in range(words - 1, -1, -1):
        if debtors := payments.owing[word] & tree.present[depth * words + word]:
            bit = debtors.bit_length() - 1
            payments.owing[word] ^= 1 << bit
            return word * BITS + bit
    return -1


@kernel
def find_conflict(tree: Tree, payments: Payments, v: int, cliques: int) -> tuple[int, int]:
    """List in `found` some cliques with a price, of which a set that holds `v` must miss one.
    Returns their count, or 0 if unit propagation finds none, and the turns."""
    words, left = len(payments.owing), payments.left
    for word in range(words):
        payments.allowed[word] = payments.listed[word]
    for clique in range(cliques):
        size = payments.starts[clique + 1] - payments.starts[clique]
        left[clique] = size if payments.price[clique] else -1
    supposed, queued, turns, blamed = 0, 0, cliques, _NO_CLIQUE
    while True:
        for word in range(words):
            near = payments.allowed[word] & tree.rows[v * words + word]
            payments.allowed[word] ^= near
            while near:
                bit = near.bit_length() - 1
                near ^= 1 << bit
                place, payments.blame[word * BITS + bit] = (
                    payments.newest[word * BITS + bit],
                    blamed,
                )
                while place:
                    clique, place, turns = (
                        payments.clique[place],
                        payments.previous[place],
                        turns + 1,
                    )
                    count = left[clique] = left[clique] - 1
                    if count == 0:
                        return _blamed_for(payments, clique), turns
                    payments.found[queued] = clique
                    queued += count == 1
        if supposed == queued:
            return 0, turns
        blamed, supposed, turns = payments.found[supposed], supposed + 1, turns + words
        place = payments.starts[blamed]
        while not _is_allowed(payments, payments.vertex[place]):
            place += 1
        v = payments.vertex[place]


@kernel
def _is_allowed(payments: Payments, v: int) -> int:
    return payments.allowed[v // BITS] >> v % BITS & 1


@kernel
def _blamed_for(payments: Payments, emptied: int) -> int:
    """List that clique, those to blame for its vertices, and so on. `left` is 0 for just those."""
    payments.found[0], done, size = emptied, 0, 1
    while done < size:
        clique, done = payments.found[done], done + 1
        for place in range(payments.starts[clique], payments.starts[clique + 1]):
            if not _is_allowed(payments, payments.vertex[place]):
                blamed = payments.blame[payments.vertex[place]]
                if blamed != _NO_CLIQUE and payments.left[blamed]:
                    payments.found[size], payments.left[blamed] = blamed, 0
                    size += 1
    return size


@kernel
def discount(payments: Payments, size: int, debt: int) -> int:
    """Take as much of a debt as they all can bear off the prices of the cliques in a conflict."""
    for clique in payments.found[:size]:
        debt = min(debt, payments.price[clique])
    for clique in payments.found[:size]:
        payments.price[clique] -= debt
    return debt


@kernel
def forget(tree: Tree, payments: Payments, cliques: int) -> None:
    for v in payments.vertex[1 : payments.starts[cliques]]:
        payments.debt[v], payments.newest[v] = tree.weights[v], 0
