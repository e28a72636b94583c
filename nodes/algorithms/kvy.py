"""The deterministic (2 + epsilon)-approximation of Khuller, Vishkin and Young (1994).

A phase is two rounds: residual weights, offers. Their algorithm divides exactly. Here a weight of 1
is 10^decimals units and offers are rounded down, so duals stay feasible. A vertex joins the cover
once it has at most `slack` units left for each 1 of its weight.

Rounding can't stall a run as long as `slack` is at least the largest degree: the vertex with the
smallest offer has it taken on every edge, is left with less than its degree, and joins.
"""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from matchcover.nodes import rules
from matchcover.nodes.rules import Block, Column, Step, edges, kernel

_MAX_EPSILON_DIGITS = 1000  # A round figure. Every message is about as long as epsilon.
_LEAST_SLACK = 100  # Keeps the joining threshold, once rounded down, within 1% of its true value.


def _script(block: Block, space: rules.Space) -> Iterator[Step]:
    yield Step(start_in_units, "residual", (10**space.settings.decimals,))
    while True:
        yield Step(offer, "offer")
        yield Step(settle, "residual", (space.settings.slack,))


@kernel
def start_in_units(block: Block, vertices: Column, round: int, unit: int) -> None:
    """Start as Algorithm A does, but count in units."""
    rules.start(block, vertices, round)
    for v in vertices:
        block.residual[v] *= unit
        rules.broadcast(block, v, block.residual[v])


@kernel
def offer(block: Block, vertices: Column, round: int) -> None:
    """Offer every uncovered edge an equal share of the residual weight."""
    for v in vertices:
        degree = rules.drop_covered_edges(block, v)
        if degree > 0:
            rules.broadcast(block, v, block.residual[v] // degree)


@kernel
def settle(block: Block, vertices: Column, round: int, slack: int) -> None:
    """Each edge takes the smaller of its two offers. A vertex that joins announces 0."""
    for v in vertices:
        for e in edges(block, v):
            taken = min(block.outbox[e], block.inbox[e]) * block.live[e]
            block.dual[e] += taken
            block.residual[v] -= taken
        if block.residual[v] <= block.weight[v] * slack:
            block.state[v] = rules.INSIDE
            block.residual[v] = 0
        rules.broadcast(block, v, block.residual[v])


def _magnitudes(extent: rules.Extent, settings: rules.Settings) -> rules.Magnitudes:
    heaviest = max(extent.max_weight, 1) * 10**settings.decimals
    return rules.Magnitudes(stored=heaviest, computed=heaviest)


def _prepare(problem: rules.Problem) -> rules.Terms:
    asked = problem.epsilon
    if asked is not None and asked <= 0:
        raise rules.InputError("epsilon must be above 0")
    if asked is not None and max(asked.numerator, asked.denominator) > 10**_MAX_EPSILON_DIGITS:
        raise rules.InputError(f"epsilon must have at most {_MAX_EPSILON_DIGITS:,} digits")
    # By default the cover weighs less than twice the optimum plus 1, and both are whole numbers.
    epsilon, notices = asked or Fraction(1, problem.total_weight + 1), []
    if 10 ** epsilon.denominator.bit_length() % epsilon.denominator:  # No decimal can spell it.
        places = _decimals_to_reach(epsilon, 100)
        rounded = Decimal(f"{int(epsilon * 10**places)}e-{places}")
        epsilon = Fraction(rounded)
        if asked is not None:
            spelt = f"{rounded:f}".rstrip("0").rstrip(".") if places else f"{rounded:f}"
            notices.append(f"epsilon is rounded down to {spelt}")
    # Inside vertices have paid all but this part of their weight, which gives 2 + epsilon.
    unpaid = epsilon / (2 + epsilon)
    decimals = _decimals_to_reach(unpaid, max(problem.extent.max_degree, _LEAST_SLACK))
    return rules.Terms(decimals, int(unpaid * 10**decimals), epsilon, notices)


def _decimals_to_reach(value: Fraction, units: int) -> int:
    """The fewest decimal places with which `value` is at least so many `units`."""
    decimals = 0
    while value * 10**decimals < units:
        decimals += 1
    return decimals


ALGORITHM = rules.Algorithm(_script, 2, _prepare, _magnitudes, usual_rounds=20)
