"""What a worker is asked for a partial cover, and what it answers. Columns are packed."""

from typing import NamedTuple


class Goal(NamedTuple):
    """A set meets it if it keeps to both limits. The one that `is_budget` doesn't name is slack."""

    is_budget: bool
    most_weight: int
    least_covered: int


class Request(NamedTuple):
    """The whole graph, and its goal. This worker is number `rank` of those that share the work."""

    vertices: int
    links: int
    weights: bytes
    roles: bytes
    tails: bytes  # By link, as are the next two.
    heads: bytes
    values: bytes
    finer: int  # The duals have so many more decimals than the values.
    goal: Goal
    budgets: int  # For a curve: about how many to try too, up to the weight that the goal takes.
    effort: int  # Percent of the usual work on corners and branches.
    rank: int = 0
    workers: int = 1


class PackedCase(NamedTuple):
    """As `certificate.coverage.Case`."""

    price: int
    duals: bytes
    steps: bytes = b""


Tree = list[list[int] | PackedCase]
"""Depth first. A branch is a vertex and its twins."""


class Offer(NamedTuple):
    """A worker's best set for a goal, and its best proof."""

    inside: bytes  # A bit for each vertex.
    tree: Tree
