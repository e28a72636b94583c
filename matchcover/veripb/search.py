"""The step `x`. A fresh variable says that the target is beaten, and each case becomes a clause:
if the target is beaten, then not all of the case's chosen vertices are outside.

The checker's own kernels find the cliques and conflicts that close a case.
"""

import itertools
import re

from matchcover.base.kernels import sized
from matchcover.certificate import proof_search
from matchcover.certificate.proof_graph import Graph
from matchcover.certificate.proof_search import Payments, Tree
from matchcover.veripb import prices
from matchcover.veripb.proof import Bound, Proof, Term, times
from matchcover.veripb.reductions import Variables, one_of, weights_of

_MOST_CLIQUES = 1000  # Kept for later cases. Each one slows all of VeriPB's propagation.


def search(proof: Proof, graph: Graph, variables: Variables, target: int, cases: bytes) -> Bound:
    first, weights = proof.last + 1, weights_of(graph, variables)
    total, by_number = sum(weights.values()), [variables.get(v, 0) for v in graph.numbered.values()]
    tree, payments = proof_search.prepared(graph, loops := proof_search.LOOPS_PER_BYTE * len(cases))
    graph.remove([*graph.weights])
    if target >= total:
        return Bound(target, prices.paying(proof, weights, (), 1))
    tree.room[0], beaten = target, next(proof.fresh)
    outside = [(~v, weight) for v, weight in weights.items()]
    heavy = proof.define(proof.at_least([(~beaten, target + 1), *outside], target + 1), ~beaten)
    light = proof.define(proof.at_most(weights | {beaten: total - target}, total), beaten)
    closer = _Closer(proof, tree, payments, by_number, loops)
    chosen = [~beaten]  # The open case's clause.
    closed: list[list[int]] = [[], []]  # For each open case: the IDs of those of its own cases.
    for token in re.finditer(rb"[0-9]+|,|\Z", cases):
        if token[0].isdigit():
            proof_search.open_case(tree, len(chosen) - 1, v := int(token[0]), len(payments.owing))
            chosen.append(by_number[v])
            closed.append([])
        else:
            terms, spent = closer.terms(len(chosen) - 1)
            spent += [proof.sum([heavy, *terms]), *closed.pop()]
            clause = proof.clause(*chosen)
            proof.write(f"del id {' '.join(map(str, spent))} ;\n")
            closed[-1].append(clause)
            chosen.pop()
    return proof.summed_up(Bound(target, [light, times(clause, total - target)]), first)


class _Closer:
    def __init__(
        self, proof: Proof, tree: Tree, payments: Payments, variables: list[int], loops: int
    ) -> None:
        self._proof, self._tree, self._payments, self._variables = proof, tree, payments, variables
        self._price_cliques = sized(proof_search.price_cliques, loops, tree.weights)
        self._find_conflict = sized(proof_search.find_conflict, loops, tree.weights)
        self._first_variable = next(proof.fresh)  # Used again, since VeriPB never frees one.
        self._known: dict[tuple[int, ...], tuple[int, int]] = {}

    def terms(self, depth: int) -> tuple[list[Term], list[int]]:
        """They bound the case's present vertices by its room. Also the IDs to delete afterwards."""
        tree, payments, spent = self._tree, self._payments, []
        count = self._price_cliques(tree, payments, depth)
        starts, vertex = payments.starts, payments.vertex
        cliques = [self._hit(tuple(vertex[starts[at] : starts[at + 1]])) for at in range(count)]
        terms = [times(each, payments.price[at]) for at, (_, each) in enumerate(cliques) if each]
        while (v := proof_search.take_debtor(tree, payments, depth)) >= 0:
            debt = payments.debt[v]
            while debt > 0:
                size, _ = self._find_conflict(tree, payments, v, count)
                hits = (cliques[at][0] for at in payments.found[:size])
                spent.append(self._proof.clause(self._variables[v], *hits))
                debt -= (paid := proof_search.discount(payments, size, debt))
                terms.append(times(spent[-1], paid))
        proof_search.forget(tree, payments, count)
        if len(self._known) > _MOST_CLIQUES:
            # Each has three constraints in a row: the clique's, and two that define its variable.
            spent += (each + at for _, each in self._known.values() if each for at in (-1, 0, 1))
            self._known, self._proof.fresh = {}, itertools.count(self._first_variable)
        return terms, spent

    def _hit(self, numbers: tuple[int, ...]) -> tuple[int, int]:
        """A variable that is outside just if a member is, and the ID of the constraint that it
        counts for them all. A lone member stands for itself, and then the ID is 0."""
        if numbers not in self._known:
            proof, members = self._proof, [self._variables[at] for at in numbers]
            if len(members) == 1:
                self._known[numbers] = members[0], 0
            else:
                proof.sum([prices.clique(proof, members)])
                self._known[numbers] = one_of(proof, members)
        return self._known[numbers]
