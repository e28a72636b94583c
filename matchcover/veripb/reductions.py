"""Dominance, twins and struction. Each takes its step with the checker's own function, defines the
new graph's variables from the old ones, and returns terms that add up to

    the old graph's weight outside <= the gain + the new graph's weight outside.

Each also keeps this true: if a vertex is outside, unit propagation puts its neighbours inside. So
an edge's constraint can wait until it is needed.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from matchcover.certificate import steps
from matchcover.certificate.proof_graph import Graph
from matchcover.veripb.proof import Bound, Proof, times

Variables = dict[int, int]  # By vertex: the one that now stands for it.


def dominance(proof: Proof, graph: Graph, variables: Variables, pair: list[int]) -> Bound:
    """If u is outside, v takes its place, and v's other neighbours go inside."""
    v, u = map(graph.vertex, pair)
    old_v, old_u = variables[v], variables[u]
    traded = graph.neighbours(v) - graph.neighbours(u) - {u}
    steps.dominance(graph, pair)
    terms = []
    for z in traded:
        variables[z] = _outside_if_all(proof, [~variables[z], old_u])
        terms.append(times(proof.last, graph.weights[z]))
    variables[v], both = one_of(proof, [old_v, old_u])
    _derive_edges(proof, graph, variables, v)
    return Bound(0, [*terms, times(both, graph.weights[v])])


def twins(proof: Proof, graph: Graph, variables: Variables, pair: list[int]) -> Bound:
    """The merged vertex is outside if either was."""
    v, u = map(graph.vertex, pair)
    new, terms = next(proof.fresh), []
    for z in v, u:
        follows = proof.define(proof.at_most({variables[z]: 1, new: -1}, 0), ~new)
        terms.append(times(follows, graph.weights[z]))
    _outside_only_if_any(proof, new, [variables[v], variables[u]])
    variables[v] = new
    _derive_edges(proof, graph, variables, v)
    steps.twins(graph, pair)
    return Bound(0, terms)


def struction(
    proof: Proof, graph: Graph, variables: Variables, centre: list[int], *groups: list[int]
) -> Bound:
    """A group's vertex is outside if just its members were, among the neighbours of v."""
    v, names = graph.vertex(centre[0]), [group[0] for group in groups]
    own, gain = variables[v], graph.weights[v]
    near = sorted(graph.neighbours(v), key=graph.weights.__getitem__)
    weights = {variables[u]: graph.weights[u] for u in near}
    if (spare := gain - sum(min(weight, gain) for weight in weights.values())) >= 0:
        # A heavy vertex or a leaf: its edges say it all, and a leaf's neighbour keeps its variable.
        terms = [times(proof.edge(own, u), min(weight, gain)) for u, weight in weights.items()]
        terms += [times(proof.spelt(own), spare)] if spare else []
        made = [*weights] if groups else []
    else:
        old = {u: variables[u] for u in near}
        apart = {old[u]: {old[z] for z in graph.neighbours(u) & old.keys()} for u in near}
        made, change = [], Counter({own: gain} | weights)
        for group in groups:
            members = [old[graph.numbered[each]] for each in group if each in graph.numbered]
            others = set(weights).difference(members, *map(apart.__getitem__, members))
            made.append(_outside_if_all(proof, [*(~u for u in members), *others]))
            change[made[-1]] -= sum(map(weights.__getitem__, members)) - gain
        with proof.refuting(proof.at_most(change, gain)):
            proof.clause(own)
            _rule_out_sets(proof, weights, apart, gain)
        terms = [proof.last]
    steps.struction(graph, centre, *groups)
    variables.update(zip(map(graph.vertex, names), made, strict=True))
    return Bound(gain, terms)


def _rule_out_sets(
    proof: Proof, weights: dict[int, int], apart: dict[int, set[int]], limit: int
) -> None:
    """A clause against each set that might grow to outweigh `limit`, after those against the sets
    that it grows into. `weights` has the lightest first."""
    stack: list[tuple[list[int], int, list[int]]] = [([], 0, [*weights])]
    while stack:
        chosen, weight, candidates = stack[-1]
        if candidates and weight + sum(map(weights.__getitem__, candidates)) > limit:
            u = candidates.pop()
            rest = [z for z in candidates if z not in apart[u]]
            stack.append(([*chosen, u], weight + weights[u], rest))
        elif stack.pop()[0]:
            proof.clause(*chosen)


def _outside_if_all(proof: Proof, literals: Sequence[int]) -> int:
    """A variable that is outside just if all hold. The latest constraint is then the "if"."""
    if len(literals) == 1:
        return ~literals[0]
    new, ones = next(proof.fresh), [(each, 1) for each in literals]
    proof.define(proof.at_least([(new, len(ones)), *ones], len(ones)), new)
    proof.define(proof.at_least([(~each, 1) for each in (new, *literals)], 1), ~new)
    return new


def one_of(proof: Proof, clique: Sequence[int]) -> tuple[int, int]:
    """A variable that is outside just if a member is, and the ID of the constraint that it counts
    for them all. That no two are outside must be a constraint already, or follow by propagation."""
    new = next(proof.fresh)
    counts = proof.define(proof.at_most(dict.fromkeys(clique, 1) | {new: -1}, 0), ~new)
    _outside_only_if_any(proof, new, clique)
    return new, counts


def _outside_only_if_any(proof: Proof, new: int, old: Sequence[int]) -> None:
    proof.define(proof.at_least([(new, 1), *((~v, 1) for v in old)], 1), new)


def _derive_edges(proof: Proof, graph: Graph, variables: Variables, v: int) -> None:
    """These can't wait where v stands for either of two, since propagation can't tell which."""
    for u in graph.neighbours(v):
        proof.edge(variables[v], variables[u])


def weights_of(graph: Graph, variables: Variables) -> dict[int, int]:
    return {variables[v]: weight for v, weight in graph.weights.items()}


REDUCTIONS: dict[str, Callable[..., Bound]] = {"d": dominance, "t": twins, "s": struction}
