"""Seeded small graphs with every awkward feature, and their optima by brute force."""

import random
from fractions import Fraction

from matchcover.base.columns import column
from matchcover.base.progress import Progress
from matchcover.deploy.launch import launch
from matchcover.graphs.graph import Graph
from matchcover.jobs.job import Job, Options


def build(weights, edges, decimals=0):
    """Vertex v is named str(v), and weighs weights[v] / 10^decimals."""
    names = [str(v) for v in range(len(weights))]
    tails, heads = (column((edge[end] for edge in edges), "i") for end in (0, 1))
    cell = "q" if max(weights, default=0) < 1 << 62 else "any"
    return Graph.from_edges(names, tails, heads, column(weights, cell), decimals)


def awkward(seed, most_vertices=8, least_vertices=0):
    """Weights may be zero, huge or decimal; vertices may be looped or isolated."""
    draw = random.Random(seed)
    count = draw.randint(least_vertices, most_vertices)
    heaviest = draw.choice([1, 3, 10, 255, 10**6, 2**63, 10**30])
    lightest, density = draw.choice([0, 1]), draw.random()
    weights = [draw.choice([lightest, *[draw.randint(1, heaviest)] * 4]) for _ in range(count)]
    edges = [(v, u) for v in range(count) for u in range(v) if draw.random() < density]
    edges += [(v, v) for v in range(count) if draw.random() < 0.05]
    return build(weights, edges, decimals=draw.choice([0, 0, 1, 7]))


def sparse(seed, vertices, edges, heaviest=200):
    draw = random.Random(seed)
    pairs = [(draw.randrange(vertices), draw.randrange(vertices)) for _ in range(edges)]
    return build([draw.randint(1, heaviest) for _ in range(vertices)], pairs)


def optimum(graph):
    masks = [1 << v | 1 << u for v, u in graph.edges()]
    covers = (c for c in range(1 << graph.vertex_count) if all(c & mask for mask in masks))
    weights = list(enumerate(graph.weights))
    lightest = min(sum(weight for v, weight in weights if c >> v & 1) for c in covers)
    return Fraction(lightest, 10**graph.decimals)


def solved(graph, on="simulator", **options):
    return launch(Job(graph, Options(**options)), on, Progress())


def answer(result):
    """All that the graph and the seed are meant to decide."""
    cliques = [(list(members), value) for members, value in result.cliques()]
    return list(result.cover()), list(result.duals()), cliques
