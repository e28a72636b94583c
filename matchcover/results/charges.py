"""A cost for each change from a placement, folded into the weights.

A vertex that isn't placed costs its weight and a change. One that is placed costs either its weight
or a change, so the lesser is paid whatever happens, and only the rest is a choice. A cover's cost
is then a fixed sum plus its weight in the *charged* graph, on which every rule and proof works.
"""

import dataclasses
from collections.abc import Collection

from matchcover.base.columns import column
from matchcover.base.errors import VerificationError
from matchcover.base.exact import Exact, decimals_of, exact, simplified
from matchcover.graphs.formats.weights.parsing import weight_column
from matchcover.graphs.graph import Graph
from matchcover.graphs.source import GraphSource
from matchcover.results.result import Charges, Result


def charges_for(
    graph: Graph, each: Exact, placement: Collection[int], forbidden: Collection[int], partial: bool
) -> Charges:
    """A placed vertex that is no dearer than its removal weighs nothing, and must stay. For a full
    cover a self-loop sees to that. A `partial` one would count it as a link."""
    decimals = max(graph.decimals, decimals_of(each))
    scale, charge = 10 ** (decimals - graph.decimals), int(each * 10**decimals)
    weights, looped = [weight * scale + charge for weight in graph.weights], list(graph.looped)
    fixed = 0
    for v in placement:
        weight = graph.weights[v] * scale
        fixed += charge if v in forbidden else min(weight, charge)
        weights[v] = max(weight - charge, 0)
        looped[v] |= weight <= charge and not (partial or v in forbidden)
    charged = dataclasses.replace(
        graph, weights=weight_column(weights), decimals=decimals, looped=column(looped, "B")
    )
    return Charges(simplified(each), exact(fixed, decimals), charged)


def with_true_weights(result: Result, graph: GraphSource, charges: Charges | None) -> Result:
    """From a result about the charged graph. `Result.charged` undoes it. That graph doesn't count
    the removal of a vertex that must stay, so this raises `VerificationError` for one."""
    if charges is None:
        return result
    true = dataclasses.replace(result, graph=graph, charges=charges)
    true = dataclasses.replace(true, weight=true.weight_of(true.cover()))
    if true.cost != charges.fixed + result.weight:
        raise VerificationError("it removes a vertex that weighs less than its removal costs")
    return true
