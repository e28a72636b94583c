"""Replays the steps of reduction and search that `--refine exact` gives as its certificate.

They prove an upper bound on the heaviest independent set, which is what a cover leaves outside.
docs/certificate.md has the format. Nothing here is shared with the solver.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import count, filterfalse
from typing import NamedTuple, NoReturn

from matchcover.base.columns import Column
from matchcover.base.parts.part import Part
from matchcover.certificate import proof_log, proof_search
from matchcover.certificate.background import Background
from matchcover.certificate.claims import Fault
from matchcover.certificate.proof_graph import VERTEX_ENTRIES, Adjacency, Allowance, Graph, require

FORMAT = 1
TURN_WORK = 32  # What a turn of the search for sets costs, in operations on a set's element.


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
    absent: int = 0  # Forced inside, weightless, or in no piece. Peeled ones are in none.


class Replayed(NamedTuple):
    bound: int  # No cover is lighter. It is in the weights' units.
    tally: Tally


def dominance(graph: Graph, pair: list[int]) -> int:
    """A set that holds u can trade u, and its other neighbours of v, for v at no loss."""
    v, u = map(graph.vertex, pair)
    near = graph.neighbours(v)
    require(u in near, "the two are not neighbours")
    traded = sum(map(graph.weights.__getitem__, near - graph.around[u]))
    require(graph.weights[v] >= traded, "the first is too light")
    graph.remove([u])
    return 0


def twins(graph: Graph, pair: list[int]) -> int:
    """A set that holds one of them can hold the other too."""
    v, u = map(graph.vertex, pair)
    require(v != u, "the two are one vertex")
    require(graph.neighbours(v) == graph.neighbours(u), "their neighbours differ")
    graph.weights[v] += graph.weights[u]
    graph.remove([u])
    return 0


def struction(graph: Graph, centre: list[int], *groups: list[int]) -> int:
    """A set can trade its neighbours of v for v at no loss, unless they outweigh v. Each way to
    outweigh it becomes a vertex that weighs the excess, and a set can hold only one of those."""
    v = graph.vertex(centre[0])
    near, gain = graph.neighbours(v), graph.weights[v]
    names, sets = [], []
    for group in groups:
        if group[0] == len(graph.numbered):
            name = graph.numbered[group.pop(0)] = next(graph.fresh)
        else:
            name = graph.vertex(group[0])
        names.append(name)
        sets.append(sorted(map(graph.vertex, group)))
    heavy = _heavy_sets(graph, near, gain, len(sets))
    require(sorted(sets) == heavy, "the groups are not the sets that outweigh it")
    near.add(v)
    if sets == [names]:  # One neighbour stands for itself, as a leaf's does. No edge is added.
        graph.weights[names[0]] -= gain
    elif sets:
        require(len(set(names)) == len(names), "two groups have one name")
        _stand_in(graph, dict(zip(names, sets, strict=True)), near, gain)
    graph.remove(near.difference(names) if names else near)
    return gain


def _heavy_sets(graph: Graph, near: set[int], limit: int, most: int) -> list[list[int]]:
    """The independent sets within `near` that outweigh `limit`, sorted. It stops beyond `most`."""
    weight_of = graph.weights.__getitem__
    found: list[list[int]] = []
    if (rest := sum(map(weight_of, near))) <= limit:
        return found
    chosen: list[int] = []
    # A set, its weight less the limit, the vertices that may yet join it, and their weight.
    stack = [(chosen, -limit, sorted(near, key=weight_of), rest)]
    while stack and len(found) <= most:
        chosen, excess, candidates, rest = stack.pop()
        while candidates and excess + rest > 0:
            lists = (len(stack) + len(found)) * len(near) // 8  # Eight places take one entry.
            graph.allowance.spend(TURN_WORK + len(chosen) + len(candidates), lists)
            u = candidates.pop()
            if candidates:
                stack.append((chosen, excess, candidates, rest - weight_of(u)))
                candidates = [*filterfalse(graph.around[u].__contains__, candidates)]
                rest = sum(map(weight_of, candidates))
            chosen, excess = [*chosen, u], excess + weight_of(u)
            if excess > 0:
                found.append(sorted(chosen))
    return sorted(found)


def _stand_in(graph: Graph, sets: dict[int, list[int]], gone: set[int], gain: int) -> None:
    """Makes a struction's clique. A member that gives its name keeps its own edges in place."""
    around, weights, made = graph.around, graph.weights, []
    copied = [u for name, members in sets.items() for u in members if u != name]
    edges = sum(map(len, map(graph.neighbours, copied)))
    graph.allowance.grow(2 * edges + len(sets) * (len(sets) + VERTEX_ENTRIES))
    for name, members in sets.items():
        far = {x for u in members if u != name for x in around[u] - gone}
        made.append((name, sum(map(weights.__getitem__, members)) - gain, far))
    for name, weight, far in made:  # Only now, as a name may be a member of a later set too.
        weights[name] = weight
        own = around[name] if name in gone else around.setdefault(name, set())
        own.update(far, sets)
        own.remove(name)
        for u in far:
            around[u].add(name)


def component(graph: Graph, numbers: list[int]) -> Graph:
    """No set outweighs the best among these vertices plus the best among the rest."""
    vertices = [*map(graph.vertex, numbers)]
    require(len(set(vertices)) == len(vertices), "it lists a vertex twice")
    weights = {v: graph.weights.pop(v) for v in vertices}
    return replace(graph, numbered=dict(enumerate(vertices)), weights=weights)


def branch(graph: Graph, number: list[int]) -> tuple[Graph, int]:
    """A set holds v, and so none of its neighbours, or else it does not hold v."""
    v = graph.vertex(number[0])
    case, weight = graph.copy(), graph.weights[v]
    case.remove([v, *case.neighbours(v)])
    graph.remove([v])
    return case, weight


def end(graph: Graph, head: list[int], *groups: list[int]) -> int:
    """Each vertex of a set is paid for by the groups that list it, or else pays for itself."""
    [scale] = head
    require(scale > 0, "its scale is 0")
    paid = 0
    loads: dict[int, int] = {}
    for value, *numbers in groups:
        members = [*map(graph.vertex, numbers)]
        paid += value * _capacity(graph, members)
        for v in members:
            loads[v] = loads.get(v, 0) + value
    saved = sum(min(load, graph.weights[v] * scale) for v, load in loads.items())
    bound = sum(graph.weights.values()) + (paid - saved) // scale
    graph.remove([*graph.weights])
    return bound


def _capacity(graph: Graph, members: list[int]) -> int:
    """How many places of a clique, or else of a cycle, an independent set can hold."""
    for at in range(1, len(members)):
        graph.allowance.spend(at)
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
    stack: list[_Proof], log: str, tally: dict[str, int], piece: str, background: Background
) -> int:
    """Replays the log of the one proof on the stack. Its searches are left to `background`."""
    value = 0
    for number, (letter, groups) in enumerate(proof_log.steps(log), 1):
        check = None
        try:
            require(len(stack) > 0, "it comes after the proof's end")
            proof = stack[-1]
            graph = proof.graph
            present = len(graph.weights)
            if letter in REDUCTIONS:
                proof.gain += REDUCTIONS[letter](graph, *groups)
                tally[proof_log.KINDS[letter]] += proof.tallied * (present - len(graph.weights))
            elif letter == "c":
                stack.append(_Proof(component(graph, *groups), proof.tallied))
            elif letter == "b":
                case, weight = branch(graph, *groups)
                stack.append(_Proof(case, tallied=False, is_case=True, gain=proof.gain + weight))
                tally["searched"] += proof.tallied * present
                tally["branches"] += 1
                proof.tallied = False
            elif letter == "x":
                target, cases = groups
                check, value = proof_search.search(graph, target, cases), _ended(stack, target)
                tally["searched"] += proof.tallied * present
                tally["branches"] += cases.count(b",")
            else:
                value = _ended(stack, end(graph, *groups))
                tally["bounded"] += proof.tallied * present
        except Fault as fault:
            _blame(fault, piece, number, letter)
        if check:
            background.add(_blaming(check, piece, number))
    require(not stack, f"{piece} stops before its proof's end")
    return value


def _ended(stack: list[_Proof], bound: int) -> int:
    """The value of the last proof, whose graph has come down to that bound."""
    proof = stack.pop()
    value = max(proof.best_case, proof.gain + bound)
    if proof.is_case:
        stack[-1].best_case = max(stack[-1].best_case, value)
    elif stack:
        stack[-1].gain += value
    return value


def _blaming(search: Iterator[None], piece: str, number: int) -> Iterator[None]:
    try:
        yield from search
    except Fault as fault:
        _blame(fault, piece, number, "x")


def _blame(fault: Fault, piece: str, number: int, letter: str) -> NoReturn:
    raise Fault(f"{piece}, step {number} ({proof_log.KINDS[letter]}): {fault.words}") from None


def replay(
    whole: Part,
    pieces: Sequence[Piece],
    on_work: Callable[[], None] = lambda: None,
    most_cores: int | None = None,
) -> Replayed:
    """The bound that `pieces` prove on the covers of `whole`, which has the roles. Or `Fault`.
    It calls `on_work` now and then, which may end it by raising."""
    free = [0 if forced else w for w, forced in zip(whole.weights, whole.forced(), strict=True)]
    listed = [v for piece in pieces for v in piece.vertices]
    strays = min(listed, default=0) < 0 or max(listed, default=-1) >= len(free)
    require(not strays, "a piece has a vertex that is not in the graph")
    require(len(set(listed)) == len(listed), "the pieces list a vertex twice")
    named = {f"piece {number}": piece for number, piece in enumerate(pieces, 1)}
    numbers = sum(proof_log.count_numbers(piece.log, name) for name, piece in named.items())

    stack: list[_Proof] = []
    allowance = Allowance(whole.size + numbers, lambda: sum(p.graph.size() for p in stack), on_work)
    around, fresh = Adjacency(whole), count(len(free))
    bound = sum(whole.weights) - sum(free)
    tally = {**Tally()._asdict(), "absent": len(free)}
    with closing(Background(on_work, most_cores)) as background:
        for name, (vertices, log) in named.items():
            weights = {v: free[v] for v in vertices if free[v]}
            tally["absent"] -= len(weights)
            graph = Graph(dict(enumerate(vertices)), weights, around, fresh, allowance)
            stack.append(_Proof(graph, tallied=True))
            bound += sum(weights.values()) - _value(stack, log, tally, name, background)
        background.finish()
    return Replayed(bound, Tally(**tally))
