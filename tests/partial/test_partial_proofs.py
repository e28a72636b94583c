"""No false claim about a partial cover passes `verify`."""

import copy
import random

import pytest
from partial_support import (
    cost_of,
    covered_by,
    fields_of,
    network,
    obeying_sets,
    verified,
    with_values,
)
from small_graphs import build, solved

from matchcover.base.errors import InputError, MatchcoverError, VerificationError
from matchcover.graphs.ordering import in_order_of_name

# The path 0 - 1 - 2 - 3. For a weight of 4 the best is {0}, which covers 10.
PATH = with_values(build([2, 100, 3, 100], [(0, 1), (1, 2), (2, 3)]), [10, 9, 0])


def written(**changes):
    """If 2 is inside, 1 of the budget is left, at a price of 5. If not, all but 0 - 1 is lost."""
    tree = [
        {"branch": ["2"]},
        {"branch": ["0"]},
        {"price": 1, "duals": [0, 0, 0]},
        {"price": 1, "duals": [10, 0, 0]},
        {"price": 1, "duals": [0, 9, 0]},
    ]
    proof = {"format": 1, "finer": 0, "links": [["0", "1"], ["2", "1"], ["2", "3"]], "tree": tree}
    fields = {"format": 2, "status": "partial", "budget": 4, "cover": ["0"], "weight": 2}
    fields |= {"covered": 10, "total": 19, "uncovered": [["1", "2"], ["2", "3"]]}
    fields |= {"covered_bound": 14, "proof": proof}
    for key, value in changes.items():
        (proof if key in ("finer", "links", "tree") else fields)[key] = value
    return {key: value for key, value in fields.items() if value is not None}


def case(price, *duals):
    return {"price": price, "duals": list(duals)}


def test_a_proof_written_out_gives_its_bound():
    assert verified(written(), PATH).partial.bound == 19 - 9 + 4
    by_one_price = written(tree=[case(3, 6, 9, 0)], covered_bound=16)
    assert verified(by_one_price, PATH).partial.bound == 19 - 15 + 3 * 4
    lightest = written(
        budget=None, covered_bound=None, coverage=50, bound=2, tree=[case(5, 10, 9, 0)]
    )
    assert verified(lightest | {"optimal": True}, PATH).bound == 2


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"covered_bound": 13}, "gives a covered_bound of 14, not 13"),
        ({"covered_bound": None}, "'covered_bound' is missing"),
        ({"optimal": True}, "says that it is optimal"),
        ({"covered": 11}, "covers 10, not 11"),
        ({"total": 3}, "worth 19 in all, not 3. If the run had --link-values"),
        ({"weight": 1}, "weighs 2, not 1"),
        ({"cost": 1}, "the cost is 2, not 1"),
        ({"budget": 1}, "over the budget of 1"),
        ({"budget": 5}, "gives a covered_bound of 19"),
        ({"coverage": 50}, "either a budget or a coverage"),
        ({"budget": None, "coverage": 60}, "covers 52.63% of the value, which is short of 60%"),
        (
            {"budget": None, "covered_bound": None, "coverage": 50, "bound": 2},
            "a bound of 0, not 2",
        ),
        ({"status": "complete"}, "the status must be partial"),
        ({"bound": 2}, "proves no 'bound'"),
        ({"duals": [["0", "1", 1]]}, "proves no 'duals'"),
        ({"ratio_bound": 2}, "proves no 'ratio_bound'"),
        ({"uncovered": [["1", "2"]]}, "'uncovered' lacks the link '2' - '3'"),
        ({"uncovered": [["0", "1"], ["1", "2"], ["2", "3"]]}, "wrongly lists the link '0' - '1'"),
        ({"uncovered": [["2", "1"], ["1", "2"], ["2", "3"]]}, "lists a link twice"),
        ({"forbidden": ["1"]}, "holds only with --forbid '1'"),
        ({"format": 1}, "has no duals"),
        ({"proof": None}, "has no proof"),
        ({"finer": -1}, "'finer' is not between"),
        ({"links": [["0", "1"], ["1", "2"]]}, "lacks the link '2' - '3'"),
        ({"links": [["0", "1"], ["1", "0"], ["2", "3"]]}, "lists the link '0' - '1' twice"),
        ({"tree": [case(3, 6, 10, 0)]}, "the dual of the link '2' - '1' is above its value"),
        ({"tree": [case(3, 7, 9, 0)]}, "vertex '0' add up to 7, more than its price of 6"),
        ({"tree": [case(3, 6, 9, -1)]}, "negative dual"),
        ({"tree": [case(-1, 0, 0, 0)]}, "a price of 0 or more"),
        ({"tree": [case(3, 6, 9)]}, "a dual for each link"),
        ({"tree": [case(3, 6, 9, 0.0)]}, "not a whole number"),
        ({"tree": [{"branch": ["0"]}, case(9, 1, 0, 0), case(0, 0, 0, 0)]}, "its price of 0"),
        ({"tree": [{"branch": ["0"]}, case(0, 0, 0, 0)]}, "lacks a case"),
        ({"tree": [{"branch": []}]}, "has no vertex"),
        ({"tree": [case(0, 0, 0, 0)] * 2}, "goes on after its last case"),
        ({"tree": [{"branch": ["0"]}] * 2 + [case(0, 0, 0, 0)] * 3}, "settled already"),
        ({"tree": [case(1, 0, 0, 0) | {"steps": "d 0 1;e 1;"}]}, "the proof fails"),
    ],
)
def test_a_false_claim_is_named(changes, fault):
    with pytest.raises(VerificationError, match=fault):
        verified(written(**changes), PATH)


@pytest.mark.parametrize(
    ("weights", "values", "given", "fault"),
    [
        ([1, 1, 1], [5, 5], {}, None),
        ([1, 1, 2], [5, 5], {}, "'0' and '2' are not twins"),
        ([1, 1, 1], [5, 4], {}, "'0' and '2' are not twins"),
        ([1, 1, 1], [5, 5], {"forbid": ["2"]}, "vertex '2', which is settled already"),
    ],
)
def test_only_a_free_twin_goes_outside_with_a_vertex(weights, values, given, fault):
    graph = with_values(build(weights, [(0, 1), (1, 2)]), values)
    fields = fields_of(solved(graph, budget=1, seed=1, **given))
    fields["proof"]["tree"] = [{"branch": ["0", "2"]}, case(0, 0, 0), case(0, 0, 0)]
    if fault is None:
        assert verified(fields, graph).optimal
    else:
        with pytest.raises(VerificationError, match=fault):
            verified(fields, graph, **given)


def test_the_removal_of_a_cheap_vertex_counts_against_the_budget():
    graph = build([1, 1, 1], [(0, 1)])
    fields = fields_of(solved(graph, budget=3, placement=["0", "2"], change_cost=100, seed=1))
    assert (fields["cover"], fields["cost"]) == (["0", "2"], 2)
    fields |= {"cover": ["0"], "removed": ["2"], "weight": 1, "cost": 101}
    with pytest.raises(VerificationError, match="weighs less than its removal costs"):
        verified(fields, graph)


def test_a_budget_between_two_possible_weights_counts_as_the_lower():
    ring = build([10] * 60, [(v, (v + 1) % 60) for v in range(60)])
    result = verified(fields_of(solved(ring, budget=59, refine="off", seed=1)), ring)
    assert result.partial.covered == result.partial.bound == 10


def test_the_set_must_obey_the_constraints_that_are_given():
    with pytest.raises(VerificationError, match="the required vertex '2' is not in"):
        verified(written(), PATH, require=["2"])


def test_a_proof_holds_for_the_same_rows_in_another_order():
    graph = network(1, 60, 200)
    fields = fields_of(solved(graph, coverage=100, refine="deep", effort=0.05, seed=1))
    assert verified(fields, in_order_of_name(graph)).bound == fields["bound"]


def test_a_curve_is_not_taken_for_a_result():
    with pytest.raises(InputError, match="is a curve"):
        verified({"format": 2, "points": []}, PATH)


def test_no_altered_proof_gives_a_false_bound():
    """Any that passes must still hold for every set."""
    draw, passed, refused = random.Random(1), 0, 0
    for seed in range(12):
        graph = network(seed, 8, 16)
        sets = [(cost_of(graph, x), covered_by(graph, x)) for x in obeying_sets(graph)]
        budget, percent = graph.total_weight // 3, 80
        goal = {"budget": budget} if seed % 2 else {"coverage": percent}
        true = fields_of(solved(graph, seed=1, **goal)) | {"optimal": False}
        true |= {"covered_bound": true["total"]} if seed % 2 else {"bound": 0}
        for _ in range(150):
            tree = (fields := copy.deepcopy(true))["proof"]["tree"]
            entry = draw.choice(tree)
            if "branch" in entry:
                entry["branch"] = draw.sample(graph.names, draw.choice([1, 1, 2]))
            elif draw.random() < 0.4:
                entry["price"] = int(entry["price"] * draw.uniform(0, 2))
            else:
                entry["duals"][draw.randrange(16)] = draw.choice([0, *entry["duals"]])
            try:
                bound = verified(fields, graph).partial.bound
            except MatchcoverError:
                refused += 1
                continue
            passed += 1
            if seed % 2:
                assert bound >= max(covered for cost, covered in sets if cost <= budget)
            else:
                needed = true["total"] * percent / 100
                assert bound <= min(cost for cost, covered in sets if covered >= needed)
    assert min(passed, refused) > 200
