"""A full cover whose changes from a placement have a cost."""

import random
from fractions import Fraction

import pytest
from partial_support import cost_of, fields_of, obeying_sets, random_roles, verified
from small_graphs import awkward, build, solved, sparse

from matchcover.base.errors import InputError, VerificationError

PATH = build([3, 5, 3], [(0, 1), (1, 2)])


@pytest.mark.parametrize("refine", ["off", "auto", "exact"])
def test_the_bound_is_on_the_weight_and_the_changes_together(refine):
    tried = 0
    for seed in range(200):
        graph = awkward(seed)
        options = random_roles(random.Random(seed), graph)
        sets = obeying_sets(graph, **options)
        covers = [x for x in sets if all(v in x or u in x for v, u in graph.edges())]
        if "change_cost" not in options or not covers:
            continue
        tried, least = tried + 1, min(cost_of(graph, cover, **options) for cover in covers)
        ran = solved(graph, refine=refine, workers=2, seed=seed, **options)
        result = verified(fields_of(ran), graph, **options)
        assert (result.weight, result.cost, result.bound) == (ran.weight, ran.cost, ran.bound)
        assert result.weight == cost_of(graph, cover := set(result.cover())), seed
        assert result.bound <= least <= result.cost == cost_of(graph, cover, **options), seed
        assert result.cost <= 2 * result.bound
        assert result.optimal == (result.bound == result.cost)
        assert result.optimal or refine != "exact"
    assert tried > 50


@pytest.mark.parametrize(
    ("each", "cover", "cost"),
    [(0, [1], 5), (Fraction(3, 10), [1], Fraction(59, 10)), (Fraction(4, 10), [0, 2], 6)],
)
def test_a_change_is_made_only_if_it_pays(each, cover, cost):
    result = solved(PATH, placement=["0", "2"], change_cost=each, seed=1)
    assert (list(result.cover()), result.cost, result.bound) == (cover, cost, cost)


def test_a_vertex_that_is_cheaper_than_its_removal_stays_though_all_around_it_changes():
    graph = build([1, 50, 2, 50], [(0, 2), (1, 2), (2, 3)])
    for refine in "off", "quick", "auto", "exact":
        result = solved(graph, placement=["0", "1", "3"], change_cost=5, refine=refine, seed=1)
        assert (list(result.cover()), result.cost) == ([0, 2], 1 + 2 + 3 * 5)


def test_nodes_of_one_vertex_give_the_workers_answer():
    graph, options = sparse(1, 40, 80), {"placement": list("0123456789"), "change_cost": 30}
    one, other = (solved(graph, seed=1, workers=n, **options) for n in (None, 3))
    assert (list(one.cover()), one.bound) == (list(other.cover()), other.bound)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"cost": 5}, "the cost is 5.9, not 5"),
        ({"weight": 4}, "weighs 5, not 4"),
        ({"bound": 6}, "the bound is 5.9, not 6"),
        ({"change_cost": 0}, "the duals at vertex|the cost is 5, not"),
        ({"change_cost": -1}, "0 or more"),
        ({"removed": ["0"]}, "the duals at vertex|the cost is 5.6, not"),
        ({"added": ["0"]}, "'added' must lie in the cover"),
        ({"format": 1}, "the duals at vertex|the cost is 5, not"),
    ],
)
def test_a_false_cost_is_refused(changes, fault):
    fields = fields_of(solved(PATH, placement=["0", "2"], change_cost=Fraction(3, 10), seed=1))
    assert fields["format"] == 3
    with pytest.raises(VerificationError, match=fault):
        verified(fields | changes, PATH)


def test_it_needs_a_placement():
    with pytest.raises(InputError, match="give that with --from"):
        solved(PATH, change_cost=1)
