"""The graph that a worker holds whole, with a value on each link, and how good a set is."""

import math
from typing import NamedTuple

from matchcover.base.columns import Column, unpack, zeros
from matchcover.base.kernels import kernel
from matchcover.base.parts.part import FORBIDDEN, PLACED, REQUIRED
from matchcover.nodes.blocks.packing import unpack_weights
from matchcover.nodes.blocks.tools import Tools, flags
from matchcover.nodes.partial.records import Goal, Request

FREE, IN, OUT = 0, 1, 2
"""What is settled about a vertex. A column of these is called `fixed`."""


class Links(NamedTuple):
    tails: Column
    heads: Column
    values: Column


class Valued(NamedTuple):
    weight: Column
    loop: Column  # The value of the vertex's self-loop.
    offsets: Column
    neighbours: Column  # By edge end, as are the rest.
    twin: Column
    link: Column
    value: Column


class Plan(NamedTuple):
    inside: Column
    weight: int
    covered: int


@kernel
def meets(goal: Goal, weight: int, covered: int) -> bool:
    return weight <= goal.most_weight and covered >= goal.least_covered


@kernel
def merit(goal: Goal, weight: int, covered: int) -> tuple[int, int]:
    """More is better. The second number only breaks ties."""
    if goal.is_budget:
        return covered, -weight
    return -weight, covered


class Problem:
    """`scale` turns a value into the duals' units. A price is in those, for a unit of weight."""

    def __init__(self, tools: Tools, request: Request) -> None:
        count, links = request.vertices, request.links
        self.tools, self.scale = tools, 10**request.finer
        self.links = Links(
            unpack(request.tails, links, "i", count - 1),
            unpack(request.heads, links, "i", count - 1),
            unpack_weights(tools, request.values, links),
        )
        self.graph = Valued(
            unpack_weights(tools, request.weights, count),
            zeros(count, tools.cell),
            zeros(count + 1, "i"),
            *(zeros(2 * links, cell) for cell in ("i", "i", "i", tools.cell)),
        )
        tools.jit(_file_links)(self.links, self.graph)
        self.size = count + self.graph.offsets[count]
        self.total_weight, self.total_value = sum(self.graph.weight), sum(self.links.values)
        # Every set's weight and value are multiples of these.
        self.weight_step = math.gcd(*self.graph.weight) or 1
        self.value_step = math.gcd(*self.links.values) or 1
        # At this price no link is worth leaving unwatched, so the corner is a lightest cover.
        least = min(filter(None, self.links.values), default=1) * self.scale
        self.cover_price = (least - 1) // max(*self.graph.weight, 1)
        roles = unpack(request.roles, count, "B", REQUIRED | FORBIDDEN | PLACED)
        self.fixed, self.placed = flags(count), flags(count)
        for v, role in enumerate(roles):
            self.fixed[v] = IN if role & REQUIRED else OUT if role & FORBIDDEN else FREE
            self.placed[v] = role & PLACED > 0


@kernel
def ends(graph: Valued, v: int) -> range:
    return range(graph.offsets[v], graph.offsets[v + 1])


@kernel
def _file_links(links: Links, graph: Valued) -> None:
    offsets = graph.offsets
    for at in range(len(links.values)):
        if links.tails[at] != links.heads[at]:
            offsets[links.tails[at]] += 1
            offsets[links.heads[at]] += 1
    for v in range(len(graph.weight)):
        offsets[v + 1] += offsets[v]
    for at in range(len(links.values) - 1, -1, -1):
        v, u, value = links.tails[at], links.heads[at], links.values[at]
        if v == u:
            graph.loop[v] = value
            continue
        offsets[v] -= 1
        offsets[u] -= 1
        here, there = offsets[v], offsets[u]
        graph.neighbours[here], graph.neighbours[there] = u, v
        graph.twin[here], graph.twin[there] = there, here
        graph.link[here] = graph.link[there] = at
        graph.value[here] = graph.value[there] = value
