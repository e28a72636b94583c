"""Follows the logs of a checked certificate, and derives each piece's value as a bound."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from matchcover.base.parts.part import Part
from matchcover.certificate import proof_log, steps
from matchcover.certificate.proof_graph import Adjacency, Allowance, Graph
from matchcover.veripb import prices
from matchcover.veripb.proof import Bound, Proof
from matchcover.veripb.reductions import REDUCTIONS, Variables, weights_of
from matchcover.veripb.search import search

Log = Iterator[tuple[str, list[Any]]]


def bound(
    proof: Proof, whole: Part, free: Mapping[int, int], pieces: Sequence[steps.Piece]
) -> Bound:
    """`free` has the weight in the logs of each vertex that is in a piece."""
    total, around, fresh = Bound(), Adjacency(whole), count(len(whole.looped))
    unlimited = Allowance(sys.maxsize, lambda: 0, lambda: None)
    for vertices, text in pieces:
        weights, log = {v: free[v] for v in vertices if free[v]}, proof_log.steps(text)
        graph = Graph(dict(enumerate(vertices)), weights, around, fresh, unlimited)
        # Proofs nest deeper than Python's calls may, so each one yields those that it holds.
        stack = [_follow(proof, log, graph, {v: v for v in weights}, total)]
        while stack:
            if inner := next(stack[-1], None):
                stack.append(_follow(proof, log, *inner))
            else:
                stack.pop()
    return total


def _follow(
    proof: Proof, log: Log, graph: Graph, variables: Variables, total: Bound
) -> Iterator[tuple[Graph, Variables, Bound]]:
    """Adds to `total` the bound of one proof, on the weights that its graph begins with."""
    branches = []
    for letter, groups in log:
        if letter in REDUCTIONS:
            total.add(REDUCTIONS[letter](proof, graph, variables, *groups))
        elif letter == "c":
            yield steps.component(graph, *groups), variables, total
        elif letter == "b":
            weights, first, held = weights_of(graph, variables), proof.last + 1, Bound()
            case, weight = steps.branch(graph, *groups)
            yield case, {v: variables[v] for v in case.weights}, held
            held, rest = proof.summed_up(held, first), Bound()
            branches.append((total, weights, weight, held, rest))
            total = rest
        else:
            total.add((search if letter == "x" else _end)(proof, graph, variables, *groups))
            break
    for total, weights, weight, held, rest in reversed(branches):
        value = max(weight + held.value, rest.value)
        # More than that would need the vertex outside, and then a neighbour of it too.
        with proof.refuting(proof.at_most(weights, value)) as negation:
            proof.sum([negation, *rest.terms])
            proof.sum([negation, *held.terms])
        total.add(Bound(value, [proof.last]))


def _end(
    proof: Proof, graph: Graph, variables: Variables, head: list[int], *groups: list[int]
) -> Bound:
    priced = []
    for price, *numbers in groups:
        members = [*map(graph.vertex, numbers)]
        is_clique = all(graph.around[v].issuperset(members[:at]) for at, v in enumerate(members))
        places = [variables[v] for v in members]
        priced.append(
            ((prices.clique if is_clique else prices.cycle)(proof, places), places, price)
        )
    terms = prices.paying(proof, weights_of(graph, variables), priced, head[0])
    return Bound(steps.end(graph, head, *groups), terms)
