"""For the tests of the solver's parts: graphs as it holds them, brute force, and the checker."""

import functools
import itertools
import random

from small_graphs import build

from matchcover.base.columns import column
from matchcover.certificate.steps import Piece, replay
from matchcover.nodes.blocks.tools import Tools
from matchcover.nodes.solver.graph import around, from_edges, tidy

PLAIN = Tools(lambda kernel: kernel, "q")


def searchable(weights, edges):
    return from_edges(PLAIN, column(weights, "q"), column(itertools.chain(*edges), "i"))


def drawn(seed, most_vertices, most_edges_each=3):
    draw = random.Random(seed)
    count = draw.randint(1, most_vertices)
    lightest, heaviest = draw.choice([(1, 1), (0, 3), (5, 9), (1, 200)])
    edges = [
        draw.choices(range(count), k=2) for _ in range(draw.randint(count, most_edges_each * count))
    ]
    edges = [(v, u) for v, u in edges if v != u]
    return [draw.randint(lightest, heaviest) for _ in range(count)], edges


def outcome(work):
    while True:
        try:
            next(work)
        except StopIteration as stop:
            return stop.value


def is_valid(graph, outside):
    return not any(outside[v] and outside[u] for v, u in edges_of(graph))


def edges_of(graph):
    return [(v, u) for v in range(len(graph.weight)) for u in around(graph, v) if v < u]


def some_outside(graph, draw):
    outside = column([draw.random() < 0.5 for _ in graph.weight], "B")
    tidy(graph, outside)
    return outside


def heaviest(graph):
    """The weight of the best answer, by trying each vertex both ways."""
    near = [sum(1 << u for u in around(graph, v)) for v in range(len(graph.weight))]

    @functools.cache
    def best(free):
        if not free:
            return 0
        v = free.bit_length() - 1
        free ^= 1 << v
        return max(best(free), graph.weight[v] + best(free & ~near[v]))

    return best((1 << len(near)) - 1)


def replayed(graph, *texts):
    """The weight that the checker lets an answer have, given this log."""
    piece = Piece(list(range(len(graph.weight))), b"".join(texts).decode())
    return sum(graph.weight) - replay(build(graph.weight, edges_of(graph)).part(), [piece]).bound
