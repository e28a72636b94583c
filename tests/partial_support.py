"""Small graphs with values on their links, and what every set of their vertices comes to."""

import dataclasses
import io
import json
import random
from decimal import Decimal
from fractions import Fraction

from small_graphs import build

from matchcover.base.columns import cell_for, column
from matchcover.graphs.source import LinkValues
from matchcover.results import reader, writer
from matchcover.results.constraints import Constraints


def with_values(graph, units, decimals=0):
    values = LinkValues(column(units, cell_for(max(units, default=0))), decimals)
    return dataclasses.replace(graph, link_values=values)


def network(seed, vertices, links):
    """Costs and values are 1 to 100."""
    draw = random.Random(seed)
    pairs = draw.sample([(v, u) for v in range(vertices) for u in range(v)], links)
    graph = build([draw.randint(1, 100) for _ in range(vertices)], pairs)
    return with_values(graph, [draw.randint(1, 100) for _ in pairs])


def covered_by(graph, chosen):
    units, decimals = graph.link_values or ([1] * len(list(graph.edges())), 0)
    links = zip(graph.edges(), units, strict=True)
    return Fraction(sum(x for (v, u), x in links if v in chosen or u in chosen), 10**decimals)


def cost_of(graph, chosen, placement=(), change_cost=0, **_):
    weight = Fraction(sum(graph.weights[v] for v in chosen), 10**graph.decimals)
    return weight + change_cost * len(set(map(int, placement)) ^ set(chosen))


def obeying_sets(graph, require=(), forbid=(), **_):
    vertices = range(graph.vertex_count)
    for mask in range(1 << len(vertices)):
        chosen = {v for v in vertices if mask >> v & 1}
        if chosen >= set(map(int, require)) and chosen.isdisjoint(map(int, forbid)):
            yield chosen


def random_roles(draw, graph):
    """Options that name vertices, with a cost of change for most placements."""
    names = draw.sample(list(graph.names), graph.vertex_count)
    options = {"require": names[: draw.choice([0, 0, 1])], "forbid": names[1 : draw.randint(1, 3)]}
    if draw.random() < 0.5:
        options["placement"] = [name for name in names if draw.random() < 0.5]
        typical = Fraction(draw.choice([0, *graph.weights]), 10**graph.decimals)
        if draw.random() < 0.8:
            options["change_cost"] = typical * draw.choice([1, Fraction(1, 4), 3])
    return options


def fields_of(result):
    writer.write(result, stream := io.BytesIO())
    return json.loads(stream.getvalue(), parse_float=Decimal)


def verified(fields, graph, require=(), forbid=(), **_):
    given = Constraints.named(graph, require, forbid, partial=True)
    return reader.from_fields(fields, graph, "the result", given)
