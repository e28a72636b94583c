"""Constraints, placements and names: decided at the nodes, alike for any number of workers."""

import random
from fractions import Fraction

import networkx as nx
import pytest
from small_graphs import answer, awkward, build, solved, sparse

import matchcover
from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.results.checker import check

HERE = {"on": "simulator", "workers": 1, "seed": 1}


def covers(graph, required=(), forbidden=()):
    """Each cover that obeys, with its weight."""
    for mask in range(1 << graph.vertex_count):
        cover = {v for v in range(graph.vertex_count) if mask >> v & 1}
        obeys = cover.issuperset(required) and cover.isdisjoint(forbidden)
        if obeys and all(v in cover or u in cover for v, u in graph.edges()):
            yield Fraction(sum(graph.weights[v] for v in cover), 10**graph.decimals), cover


def drawn_constraints(graph, draw):
    forbidden = []
    for v in range(graph.vertex_count):
        if (
            draw.random() < 0.3
            and not graph.looped[v]
            and set(forbidden).isdisjoint(graph.adjacent(v))
        ):
            forbidden.append(v)
    required = [v for v in range(graph.vertex_count) if v not in forbidden and draw.random() < 0.2]
    return required, forbidden


def names(vertices):
    return [str(v) for v in vertices]


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_holds_among_the_covers_that_obey(seed):
    graph, draw = awkward(seed), random.Random(seed)
    required, forbidden = drawn_constraints(graph, draw)
    options = {"seed": seed, "require": names(required), "forbid": names(forbidden)}
    options |= {"algorithm": draw.choice(["gkp", "gkp", "kvy", "matching"])}
    options |= {"refine": draw.choice(["off", "quick", "auto"])}
    result = solved(graph, workers=1, **options)
    least = min(weight for weight, _ in covers(graph, required, forbidden))
    assert (result.weight, set(result.cover())) in covers(graph, required, forbidden)
    assert result.bound <= least
    assert answer(solved(graph, **options)) == answer(result)


@pytest.mark.parametrize("seed", range(60))
def test_a_placement_is_left_only_to_save_weight(seed):
    graph, draw = awkward(seed), random.Random(seed)
    every = list(covers(graph))
    least = min(weight for weight, _ in every)
    options = {"seed": seed, "refine": draw.choice(["off", "quick", "auto"])}
    best = draw.choice([cover for weight, cover in every if weight == least])
    assert solved(graph, placement=names(best), workers=1, **options).changes == ([], [])
    weight, valid = draw.choice(every)
    result = solved(graph, placement=names(valid), workers=1, **options)
    assert result.weight < weight or set(result.cover()) == valid
    required, forbidden = drawn_constraints(graph, draw)
    placed = {v for v in range(graph.vertex_count) if draw.random() < 0.4}
    options |= {"placement": names(placed), "require": names(required), "forbid": names(forbidden)}
    result = solved(graph, workers=1, **options)
    assert placed.union(result.changes.added).difference(result.changes.removed) == set(
        result.cover()
    )
    assert answer(solved(graph, **options)) == answer(result)


def test_a_wide_region_is_judged_as_a_whole_and_a_tie_elsewhere_is_left():
    G = nx.union(nx.path_graph(601), nx.cycle_graph("wxyz"))
    for ring in ({"w", "y"}, {"x", "z"}):
        solution = matchcover.solve(G, start_from=[*range(0, 601, 2), *ring], **HERE)
        assert solution.weight <= 303 and ring <= solution.cover
        assert (solution.added | solution.removed).isdisjoint("wxyz")


def test_a_lost_vertex_that_is_forbidden_stays_outside():
    def lose(host, event):
        if (host.wants, event) == (1, "started"):
            run.kill(host)

    job = Job(build([9, 1, 9, 1], [(0, 1), (1, 2), (2, 3)]), Options(seed=1, forbid=["1"]))
    run = Simulator(job, Weather(), Progress(), lose)
    check(result := run.run())
    assert (result.lost, list(result.cover()), result.bound) == ([1], [0, 2], 18)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"forbid": ["oslo", "bergen"]}, "the link 'oslo' - 'bergen' can't be covered"),
        ({"forbid": "oslo", "require": "oslo,bergen"}, "'oslo' is both"),
        ({"forbid": ["bodo"]}, "only it can cover its self-loop"),
        ({"require": ["Bergn"]}, "did you mean 'bergen'"),
    ],
)
def test_constraints_that_cannot_be_met_are_bad_input(options, words):
    with pytest.raises(matchcover.InputError, match=words):
        matchcover.solve(nx.Graph([("oslo", "bergen"), ("bodo", "bodo")]), **HERE, **options)


def test_verify_needs_the_constraints_that_the_bound_rests_on():
    G = nx.star_graph(3)
    solution = matchcover.solve(G, forbid=[0], **HERE)
    assert (solution.cover, solution.forbidden, solution.optimal) == ({1, 2, 3}, {0}, True)
    assert matchcover.verify(G, solution, forbid=[0])
    with pytest.raises(matchcover.VerificationError, match="only with --forbid '0'"):
        matchcover.verify(G, solution)
    with pytest.raises(matchcover.VerificationError, match="forbidden vertex '0' is in the cover"):
        matchcover.verify(G, matchcover.solve(G, **HERE), forbid=[0])


@pytest.mark.parametrize("refine", ["off", "auto"])
def test_by_name_the_order_of_rows_changes_nothing(refine):
    graph, found = sparse(4, 40, 90), []
    for seed in range(3):
        draw, G = random.Random(seed), nx.Graph()
        G.add_nodes_from((v, {"weight": graph.weights[v]}) for v in draw.sample(range(40), 40))
        G.add_edges_from(draw.sample(edges := list(graph.edges()), len(edges)))
        options = HERE | {"workers": 1 + seed, "refine": refine, "by_name": True}
        found.append(solution := matchcover.solve(G, **options))
        assert matchcover.verify(G, solution)
    assert found[0] == found[1] == found[2]
