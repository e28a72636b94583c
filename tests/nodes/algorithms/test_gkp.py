"""Algorithm A against the paper: its guarantee, its proposals, and the size of its messages."""

import math
import random
from fractions import Fraction

import pytest
from small_graphs import awkward, build, optimum, solved, sparse

from matchcover.base.errors import PeerError
from matchcover.nodes.algorithms import gkp
from matchcover.nodes.computation import Arithmetic, Computation, Subgraph
from matchcover.nodes.model import Settings


@pytest.mark.parametrize("first", range(0, 2400, 600))
def test_the_cover_is_valid_and_within_twice_the_optimum(first):
    for seed in range(first, first + 600):
        graph = awkward(seed)
        result = solved(graph, seed=seed, refine="off")
        cover, best = set(result.cover()), optimum(graph)
        weight = Fraction(sum(graph.weights[v] for v in cover), 10**graph.decimals)
        assert all(v in cover or u in cover for v, u in graph.edges()), seed
        assert result.lower_bound <= best <= weight == result.weight <= 2 * best, seed


@pytest.mark.parametrize(
    ("weights", "edges", "cover", "lower_bound"),
    [
        pytest.param([], [], [], 0, id="empty"),
        pytest.param([0, 5], [], [], 0, id="isolated"),
        pytest.param([0, 0], [(0, 1)], [0, 1], 0, id="adjacent zeros"),
        pytest.param([0, 5], [(0, 1)], [0], 0, id="one zero"),
        pytest.param([7], [(0, 0)], [0], 7, id="a loop pays once"),
        pytest.param([7, 1], [(0, 0), (0, 1)], [0], 7, id="a loop covers its other edges"),
        pytest.param([2 * 10**20, 3 * 10**20], [(0, 1)], [0], 2 * 10**20, id="past 64 bits"),
    ],
)
def test_the_cases_that_the_paper_leaves_open(weights, edges, cover, lower_bound):
    result = solved(build(weights, edges), seed=1, refine="off")
    assert (list(result.cover()), result.lower_bound) == (cover, lower_bound)


def lone_vertex(weight, degree, seed=0):
    """A vertex whose neighbours the test plays."""
    ends = list(range(degree))
    share = Subgraph([0], [weight], [0], [0, degree], ends, {peer: [peer] for peer in ends})
    return Computation(share, Settings(seed), Arithmetic("any", 1 << 200, compile=False))


def exchange(vertex, values):
    for peer, value in enumerate(values):
        vertex.accept(peer, value)
    vertex.advance()
    return list(vertex.block.outbox)


def proposals(weight, neighbours, seed):
    vertex = lone_vertex(weight, len(neighbours), seed)
    vertex.advance()
    return exchange(vertex, neighbours)


def test_proposals_never_add_up_to_more_than_the_residual_weight():
    for seed in range(3000):
        draw = random.Random(seed)
        degree = draw.randint(1, 6)
        weight = draw.choice([draw.randint(1, 2 * degree + 2), draw.randint(1, 10**25)])
        neighbours = [draw.randint(1, draw.choice([3, 10**20])) for _ in range(degree)]
        assert sum(proposals(weight, neighbours, seed)) <= weight, seed


@pytest.mark.parametrize("weight", [1, 5, 6, 47, 10**30 + 7])
def test_a_proposal_has_the_papers_expectation(weight):
    """w'(v) w'(u) / 2W'(v), by equation (1) below twice the degree and by (2) from there on."""
    neighbours, trials = [1, 4, 12], 3000
    drawn = [proposals(weight, neighbours, seed) for seed in range(trials)]
    for sample, theirs in zip(zip(*drawn, strict=True), neighbours, strict=True):
        chance = Fraction(theirs, 2 * sum(neighbours))
        expected = weight * chance
        if weight < 2 * len(neighbours):
            variance = expected * (1 - chance)
        else:
            variance = (expected % 1) * (1 - expected % 1)
            assert set(sample) <= {math.floor(expected), math.ceil(expected)}
        assert abs(Fraction(sum(sample), trials) - expected) <= 4 * math.sqrt(variance / trials)


def test_counter_proposals_stop_when_the_receivers_run_out():
    vertex = lone_vertex(12, 3)
    vertex.advance()
    assert exchange(vertex, [50, 50, 50]) == [2, 2, 2]
    assert exchange(vertex, [4, 4, 4]) == [4, 2, 0]
    assert exchange(vertex, [2, 0, 1]) == [3, 3, 3]
    assert list(vertex.block.dual) == [6, 2, 1]


def test_a_neighbour_cannot_push_the_residual_weight_below_zero():
    vertex = lone_vertex(12, 1)
    vertex.advance()
    exchange(vertex, [50])
    exchange(vertex, [6])
    with pytest.raises(PeerError, match="more than was proposed"):
        exchange(vertex, [7])


@pytest.mark.parametrize("refine", ["off", "quick"])
@pytest.mark.parametrize(("heaviest", "most_bytes"), [(255, 6), (2**63, 13)])
@pytest.mark.parametrize("vertices", [5, 120])
def test_a_message_grows_with_the_weights_and_not_with_the_graph(
    vertices, heaviest, most_bytes, refine
):
    weights = [heaviest - v % 7 for v in range(vertices)]
    edges = list(sparse(1, vertices, 2 * vertices).edges()) + [(0, v) for v in range(1, vertices)]
    stats = solved(build(weights, edges), seed=1, refine=refine).stats
    assert heaviest.bit_length() / 8 < stats["max_message_bytes"] <= most_bytes


def test_the_bounds_cover_the_largest_product():
    extent = build([2**31, 2**31], [(0, 1)]).extent
    assert gkp.ALGORITHM.magnitudes(extent, Settings(0)).computed > 2**62
