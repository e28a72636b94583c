"""What each algorithm needs settled before its nodes start."""

import dataclasses
from fractions import Fraction
from typing import NamedTuple

from ..nodes.columns import column
from ..nodes.errors import InputError
from ..nodes.rules import micro
from ..nodes.rules.model import Settings
from ..nodes.text import quoted
from .exact import decimals_of, spell, spell_units
from .graph import Graph

MAX_MICRO_NODES = 20_000_000  # Each costs some microseconds of plain Python in every phase.
_MAX_EPSILON_DIGITS = 1000
_LEAST_SLACK = 100  # Keeps the joining threshold, once rounded down, within 1% of its true value.


class Setup(NamedTuple):
    """What the nodes are handed, and what the user should be told about it."""

    settings: Settings
    graph: Graph
    epsilon: Fraction | None  # A finite decimal, for kvy only.
    notices: list[str]


def prepare(graph: Graph, settings: Settings, epsilon: Fraction | None) -> Setup:
    """Fit `graph` and `settings` to the algorithm. Raises `InputError` if it can't run them."""
    if settings.algorithm == "kvy":
        return _prepare_kvy(graph, settings, epsilon)
    if epsilon is not None:
        raise InputError(
            f"epsilon belongs to the algorithm kvy, and {settings.algorithm} has none: "
            "drop --epsilon, or add --algorithm kvy"
        )
    if settings.algorithm == "matching":
        unit_weights = column([1] * graph.vertex_count, "q")
        notice = (
            "matching ignores weights and is never refined: its cover is the ends of a maximal "
            "matching, at most twice the fewest vertices but not always twice the least weight"
        )
        unweighted = dataclasses.replace(graph, weights=unit_weights, decimals=0)
        return Setup(settings._replace(refine="off"), unweighted, None, [notice])
    if settings.algorithm == "micro":
        _check_micro_nodes(graph)
    return Setup(settings, graph, None, [])


def _check_micro_nodes(graph: Graph) -> None:
    unit = spell_units(1, graph.decimals)
    advice = "use --algorithm gkp, which takes weights of any size"
    if (heaviest := graph.extent.max_weight) > micro.MAX_WEIGHT:
        name = graph.names[next(v for v, w in enumerate(graph.weights) if w == heaviest)]
        raise InputError(
            f"vertex {quoted(name)} weighs {spell_units(heaviest, graph.decimals)}, too large for "
            f"micro, which simulates a micro-node for each {unit} of weight and at most "
            f"{micro.MAX_WEIGHT:,} for a vertex; {advice}"
        )
    if (total := sum(graph.weights)) > MAX_MICRO_NODES:
        raise InputError(
            f"the weights are too large for micro: they add up to {total:,} micro-nodes, and its "
            f"limit is {MAX_MICRO_NODES:,}; {advice}"
        )


def _prepare_kvy(graph: Graph, settings: Settings, asked: Fraction | None) -> Setup:
    if asked is None:
        # The cover then weighs less than twice the optimum plus 1, and both are whole numbers.
        epsilon = _as_decimal(Fraction(1, sum(graph.weights) + 1))
    elif asked <= 0:
        raise InputError("epsilon must be above 0")
    elif max(asked.numerator, asked.denominator) > 10**_MAX_EPSILON_DIGITS:
        raise InputError(f"epsilon must have at most {_MAX_EPSILON_DIGITS:,} digits")
    else:
        epsilon = _as_decimal(asked)
    notices = [] if asked in (None, epsilon) else [f"epsilon is rounded down to {spell(epsilon)}"]
    # Inside vertices have paid all but this part of their weight, which gives 2 + epsilon.
    unpaid = epsilon / (2 + epsilon)
    decimals = _decimals_to_reach(unpaid, max(graph.extent.max_degree, _LEAST_SLACK))
    slack = int(unpaid * 10**decimals)
    return Setup(settings._replace(decimals=decimals, slack=slack), graph, epsilon, notices)


def _as_decimal(value: Fraction) -> Fraction:
    """`value` if a decimal can spell it, or else its first three digits."""
    try:
        decimals = decimals_of(value)
    except ValueError:
        decimals = _decimals_to_reach(value, 100)
    return Fraction(int(value * 10**decimals), 10**decimals)


def _decimals_to_reach(value: Fraction, units: int) -> int:
    """The fewest decimal places with which `value` is at least so many `units`."""
    decimals = 0
    while value * 10**decimals < units:
        decimals += 1
    return decimals
