"""Seeded graphs that the reductions leave work on, and optima from a solver that isn't ours."""

import random
from fractions import Fraction

import networkx as nx
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array
from small_graphs import build


def knot(seed, vertices=40, degree=10):
    """Regular, with weights much alike. At the usual size it takes some tens of branches."""
    draw, G = random.Random(seed), nx.random_regular_graph(degree, vertices, seed=seed)
    return build([draw.randint(8, 9) for _ in G], G.edges)


def bipartite_knot(seed, half=30, degree=8):
    draw, edges = random.Random(seed), []
    for _ in range(degree):
        edges += enumerate(draw.sample(range(half, 2 * half), half))
    return build([draw.randint(8, 9) for _ in range(2 * half)], edges)


def side_by_side(*graphs, hub=False):
    """A hub links every vertex, and so all blocks. Its heavy leaf lets the reductions remove it."""
    weights, edges = [], []
    for graph in graphs:
        edges += [(len(weights) + v, len(weights) + u) for v, u in graph.edges()]
        weights += graph.weights
    if hub:
        edges += [(len(weights), v) for v in (*range(len(weights)), len(weights) + 1)]
        weights += [1, 2]
    return build(weights, edges)


def as_networkx(graph):
    G = nx.Graph()
    G.add_nodes_from((v, {"weight": weight}) for v, weight in enumerate(graph.weights))
    G.add_edges_from(graph.edges())
    return G


def optimum_by_milp(graph, required=(), forbidden=()):
    """HiGHS computes in floating point, so keep the weights small."""
    edges, vertices = list(graph.edges()), range(graph.vertex_count)
    rows, ends = zip(*((at, v) for at, edge in enumerate(edges) for v in {*edge}), strict=True)
    matrix = coo_array(([1] * len(rows), (rows, ends)), shape=(len(edges), len(vertices)))
    found = milp(
        list(graph.weights),
        constraints=LinearConstraint(matrix, lb=1),
        integrality=1,
        bounds=Bounds([v in required for v in vertices], [v not in forbidden for v in vertices]),
        options={"mip_rel_gap": 0},
    )
    assert found.success, found.message
    return Fraction(round(found.fun), 10**graph.decimals)
