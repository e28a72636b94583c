"""Replays the steps of reduction and search that `--refine exact` gives as its certificate.

They prove an upper bound on the heaviest independent set, which is what a cover leaves outside.
docs/certificate.md has the format. Nothing here is shared with the solver.
"""

import gc
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.parts.part import Part
from matchcover.certificate import proof_log
from matchcover.certificate.claims import Fault
from matchcover.certificate.proof_graph import (
    VERTEX_ENTRIES,
    Allowance,
    Graph,
    entries,
    induced,
    require,
)

FORMAT = 1
KINDS = {"d": "dominance", "t": "twins", "s": "struction", "c": "component", "b": "branch"}
KINDS["e"] = "end"
TURN_WORK = 16  # A turn of a loop in Python, in operations on a set's element.
ABSENT = "it names a vertex that is not there"


class Piece(NamedTuple):
    vertices: Column  # By their numbers in the whole graph.
    log: str


class Tally(NamedTuple):
    """What settled the vertices. All but `branches` add up to their count."""

    dominance: int = 0  # These three are the net vertices removed, under no branch.
    twins: int = 0
    struction: int = 0
    bounded: int = 0  # Left at the end of a proof that has no branch and is under none.
    searched: int = 0  # Left at the first branch of a proof that is under none.
    branches: int = 0
    absent: int = 0  # Forced inside, weightless, or in no piece.


class Replayed(NamedTuple):
    bound: int  # No cover is lighter. It is in the weights' units.
    tally: Tally


def dominance(graph: Graph, allowance: Allowance, pair: list[int]) -> int:
    """A set that holds u can trade u, and its other neighbours of v, for v at no loss."""
    v, u = pair
    around, weights = graph.around, graph.weights
    require(v in around and u in around, ABSENT)
    require(u in around[v], "the two are not neighbours")
    allowance.spend(entries([around[v]]))
    traded = sum(map(weights.__getitem__, around[v] - around[u]))
    require(weights[v] >= traded, "the first is too light")
    graph.remove([u])
    return 0


def twins(graph: Graph, allowance: Allowance, pair: list[int]) -> int:
    """A set that holds one of them can hold the other too."""
    v, u = pair
    require(graph.has(pair), ABSENT)
    require(v != u, "the two are one vertex")
    require(graph.around[u] == graph.around[v], "their neighbours differ")
    graph.weights[v] += graph.weights[u]
    graph.remove([u])
    return 0


def struction(graph: Graph, allowance: Allowance, centre: list[int], *groups: list[int]) -> int:
    """A set can trade its neighbours of v for v at no loss, unless they outweigh v. Each way to
    do that becomes a vertex which weighs the excess, and at most one of those can be taken."""
    [v] = centre
    around, weights = graph.around, graph.weights
    require(v in around, ABSENT)
    near, gain = around[v], weights[v]
    members = {}
    for group in groups:
        name = group[0]
        if name not in near:
            require(name == graph.unused, "a new vertex must have the next unused number")
            graph.unused += 1
        require(name not in members, "two groups have one name")
        members[name] = sorted(group if name in near else group[1:])
    heavy = heavy_sets(graph, allowance, v, len(groups))
    require(sorted(members.values()) == heavy, "the groups are not the sets that outweigh it")

    copied = entries(around[u] for name, group in members.items() for u in group if u != name)
    allowance.grow(2 * copied + len(groups) * (len(groups) + VERTEX_ENTRIES))
    made = []
    for name, group in members.items():
        far = {x for u in group if u != name for x in around[u] if x not in near and x != v}
        made.append((name, sum(map(weights.__getitem__, group)) - gain, far))
    graph.remove([v, *filterfalse(members.__contains__, near)])
    for name, weight, far in made:
        weights[name] = weight
        own = around.setdefault(name, set())
        own.update(far, members)
        own.remove(name)
        for x in far:
            around[x].add(name)
    return gain


def heavy_sets(graph: Graph, allowance: Allowance, v: int, most: int) -> list[list[int]]:
    """The independent sets of v's neighbours that outweigh v, sorted. It stops beyond `most`."""
    weight_of, degree = graph.weights.__getitem__, len(graph.around[v])
    found: list[list[int]] = []
    candidates = sorted(graph.around[v], key=weight_of)
    # A set, its weight less v's, the neighbours that may still join it, and their weight.
    chosen: list[int] = []
    stack = [(chosen, -weight_of(v), candidates, sum(map(weight_of, candidates)))]
    while stack and len(found) <= most:
        chosen, excess, candidates, rest = stack.pop()
        if candidates and excess + rest > 0:
            lists = (len(stack) + len(found)) * degree // 8  # A list takes an eighth of a set.
            allowance.spend(TURN_WORK + len(chosen) + len(candidates), lists)
            u = candidates.pop()
            stack.append((chosen, excess, candidates, rest - weight_of(u)))
            chosen, excess = [*chosen, u], excess + weight_of(u)
            candidates = [*filterfalse(graph.around[u].__contains__, candidates)]
            stack.append((chosen, excess, candidates, sum(map(weight_of, candidates))))
            if excess > 0:
                found.append(sorted(chosen))
    return sorted(found)


def component(graph: Graph, allowance: Allowance, vertices: list[int]) -> Graph:
    """A set is at most the best among these vertices plus the best among the rest."""
    require(graph.has(vertices), ABSENT)
    require(len(set(vertices)) == len(vertices), "it lists a vertex twice")
    around = graph.around.__getitem__
    allowance.grow(entries(map(around, vertices)) + VERTEX_ENTRIES * (len(vertices) + 1))
    taken = induced(vertices, around, graph.weights)
    graph.remove(vertices)
    return taken


def branch(graph: Graph, allowance: Allowance, vertex: list[int]) -> tuple[Graph, int]:
    """A set holds v, and so none of its neighbours, or else it does not hold v."""
    [v] = vertex
    require(v in graph.around, ABSENT)
    allowance.grow(graph.size())
    case, weight = graph.copy(), graph.weights[v]
    case.remove([v, *graph.around[v]])
    graph.remove([v])
    return case, weight


def end(graph: Graph, allowance: Allowance, head: list[int], *groups: list[int]) -> int:
    """Each vertex of a set is paid for by the groups that list it, or else pays for itself."""
    [scale] = head
    require(scale > 0, "its scale is 0")
    paid, loads = 0, Counter[int]()
    for value, *members in groups:
        require(graph.has(members), ABSENT)
        paid += value * capacity(graph, allowance, members)
        for v in members:
            loads[v] += value
    saved = sum(min(load, graph.weights[v] * scale) for v, load in loads.items())
    return sum(graph.weights.values()) + (paid - saved) // scale


def capacity(graph: Graph, allowance: Allowance, members: list[int]) -> int:
    """How many places of a clique, or else of a cycle, an independent set can hold."""
    for at in range(1, len(members)):
        allowance.spend(at)
        if not graph.around[members[at]].issuperset(members[:at]):
            closed = all(members[i - 1] in graph.around[v] for i, v in enumerate(members))
            require(closed, "a group is neither a clique nor a cycle")
            return len(members) // 2
    return 1


REDUCTIONS: dict[str, Callable[..., int]] = {"d": dominance, "t": twins, "s": struction}


@dataclass(slots=True)
class _Proof:
    """A proof that has begun and not ended."""

    graph: Graph
    tallied: bool  # It is under no branch, and has had none.
    is_case: bool = False  # A branch began it, and `gain` includes all that was gained before.
    gain: int = 0
    best_case: int = 0


def _value(
    stack: list[_Proof], log: str, allowance: Allowance, tally: Counter[str], piece: str
) -> int:
    """Replays the log of the one proof on the stack."""
    value = 0
    for number, step in enumerate(proof_log.split(log), 1):
        letter, groups = step[0], proof_log.groups(step)
        try:
            require(bool(stack), "it comes after the proof's end")
            proof = stack[-1]
            graph = proof.graph
            count = len(graph.around)
            if letter in REDUCTIONS:
                proof.gain += REDUCTIONS[letter](graph, allowance, *groups)
                tally[KINDS[letter]] += proof.tallied * (count - len(graph.around))
            elif letter == "c":
                stack.append(_Proof(component(graph, allowance, *groups), proof.tallied))
            elif letter == "b":
                case, weight = branch(graph, allowance, *groups)
                stack.append(_Proof(case, tallied=False, is_case=True, gain=proof.gain + weight))
                tally.update(searched=proof.tallied * count, branches=1)
                proof.tallied = False
            else:
                value = max(proof.best_case, proof.gain + end(graph, allowance, *groups))
                tally["bounded"] += proof.tallied * count
                if stack.pop().is_case:
                    stack[-1].best_case = max(stack[-1].best_case, value)
                elif stack:
                    stack[-1].gain += value
        except Fault as fault:
            raise Fault(f"{piece}, step {number} ({KINDS[letter]}): {fault.words}") from None
    require(not stack, f"{piece} stops before its proof's end")
    return value


def replay(whole: Part, pieces: Sequence[Piece]) -> Replayed:
    """The bound that `pieces` prove on the covers of `whole`, which has the roles. Or `Fault`."""
    free = [0 if forced else w for w, forced in zip(whole.weights, whole.forced(), strict=True)]
    listed = [v for piece in pieces for v in piece.vertices]
    require(all(0 <= v < len(free) for v in listed), "a piece's vertex is not in the graph")
    require(len(set(listed)) == len(listed), "the pieces list a vertex twice")
    weights = [free[v] for v in listed]
    bound = sum(whole.weights) - sum(free) + sum(weights)
    tally = Counter(absent=len(free) - len(listed) + weights.count(0))

    def around(v: int) -> Column:
        return whole.neighbours[whole.offsets[v] : whole.offsets[v + 1]]

    stack: list[_Proof] = []
    numbers = sum(proof_log.count_numbers(piece.log) for piece in pieces)
    allowance = Allowance(whole.size + numbers, lambda: sum(p.graph.size() for p in stack))
    collecting = gc.isenabled()
    gc.disable()  # The sets form no cycles, and the collector would scan them again and again.
    try:
        for place, piece in enumerate(pieces, 1):
            stack.append(_Proof(induced(piece.vertices, around, free), tallied=True))
            bound -= _value(stack, piece.log, allowance, tally, f"piece {place}")
    finally:
        if collecting:
            gc.enable()
    return Replayed(bound, Tally(**tally))
