"""The proof by cliques, as `verify` checks it."""

import copy
import dataclasses
import itertools
import json
import math
import pickle
import random
from collections import Counter
from contextlib import nullcontext
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest
from small_graphs import awkward, optimum, solved, sparse

import matchcover
from matchcover.base.columns import column
from matchcover.certificate.cliques import Cliques
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share, Units
from matchcover.results import passes, writer
from matchcover.results.shares import HeldShare

KITE = nx.Graph(["ab", "bc", "ca", "cd"])


@pytest.fixture(scope="module")
def fields():
    return {
        **{"format": 1, "status": "complete", "algorithm": "gkp", "refine": "auto", "seed": 1},
        **{"cover": ["a", "c"], "weight": 2, "lower_bound": 1, "duals": [["a", "b", 1]]},
        "optimal": True,
        "proof": {"bound": 2, "ratio": 1.0, "cliques": [[["a", "b", "c"], 0.75]]},
    }


def test_a_bound_is_rounded_up_and_proves_more_than_the_duals(fields):
    assert matchcover.verify(KITE, fields | {"a field of later releases": 1})


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"cliques": [[["a", "b", "d"], 1]]}, "'a' - 'd' is not an edge"),
        ({"cliques": [[["a", "a", "c"], 1]]}, "lists vertex 'a' twice"),
        ({"cliques": [[["a", "b", "c"], 0.5]]}, "give the bound 1, not 2"),
        ({"cliques": [[["a", "b", "c"], 3]]}, "give the bound 0, not 2"),
        ({"cliques": [[["a", "b", "c"], 1], [["c", "d"], -1]]}, "entry 2 .* negative"),
        ({"cliques": [[["a", "b", "c"], 1], [[], 0]]}, "entry 2 .* empty"),
        ({"cliques": [["abc", 1]]}, "list of names"),
        ({"cliques": [[["a", "z"], 1]]}, "no vertex 'z'"),
        ({"cliques": [[["a", "b", "c"], "1"]]}, "the value of clique 1"),
        ({"cliques": None}, "'cliques' is missing"),
        ({"bound": 3}, "give the bound 2, not 3"),
        ({"ratio": 0.9}, "ratio is 0.9"),
    ],
)
def test_a_tampered_proof_is_refused(fields, changes, complaint):
    with pytest.raises(matchcover.VerificationError, match=complaint):
        matchcover.verify(KITE, fields | {"proof": fields["proof"] | changes})


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"epsilon": -1}, "epsilon belongs to kvy"),
        ({"algorithm": "kvy", "epsilon": -1}, "not above 0"),
        ({"algorithm": "kvy"}, "epsilon is missing"),
        ({"algorithm": "matching"}, "lists no matching"),
        ({"algorithm": "matching", "matching": [["a", "c"]]}, "never refined"),
        ({"algorithm": "matching", "matching": [["a", "c"]], "refine": "off"}, "is not matched"),
        ({"matching": [["a", "c"]]}, "which gkp doesn't find"),
        ({"status": "degraded", "lost": ["c"]}, "lost vertex 'c' is in the proof"),
        ({"status": "degraded", "lost": ["a"]}, "yet an end is listed as lost"),
        ({"algorithm": "mine.py"}, "unknown algorithm"),
        ({"plugin": {"sha256": "", "factor": None}}, "unknown algorithm"),
        ({"refine": "magic"}, "unknown refinement"),
        ({"optimal": "yes"}, "true or false"),
        ({"required": ["a"]}, "holds only with --require 'a'"),
        ({"added": ["b"], "removed": []}, "must lie in the cover"),
        ({"independent_set": ["b"]}, "not what the cover leaves outside"),
        ({"independent_set": ["b", "d"], "independent_set_bound": 1}, "must be 2"),
    ],
)
def test_labels_that_no_run_could_have_written_are_refused(fields, changes, complaint):
    with pytest.raises(matchcover.VerificationError, match=complaint):
        matchcover.verify(KITE, fields | changes)


def test_a_false_pair_is_found_in_whichever_claim_it_falls(monkeypatch):
    monkeypatch.setattr("matchcover.certificate.cliques._PAIRS_PER_CLAIM", 1)
    names = list("abcdef")
    fields = {"format": 1, "status": "complete", "algorithm": "gkp", "cover": names, "weight": 6}
    fields |= {"proof": {"bound": 5, "cliques": [[names, 1]]}}
    for v, u in itertools.combinations(names, 2):
        (G := nx.complete_graph(names)).remove_edge(v, u)
        with pytest.raises(matchcover.VerificationError, match=f"'{v}' - '{u}' is not an edge"):
            matchcover.verify(G, fields | {"duals": [], "lower_bound": 0})


def test_any_values_on_any_cliques_give_a_true_bound():
    tight = 0
    for seed in range(300):
        graph, draw = awkward(seed, least_vertices=1), random.Random(seed)
        every = list(nx.enumerate_all_cliques(nx.Graph(e for e in graph.edges() if e[0] != e[1])))
        chosen = draw.sample(every, min(len(every), draw.randint(0, 4)))
        values = [draw.randint(0, 15 * min(graph.weights[v] for v in each)) for each in chosen]
        cliques = Cliques(
            column(map(len, chosen), "i"), column(itertools.chain(*chosen), "i"), values
        )
        everyone, none = column([1] * graph.vertex_count, "B"), column([], "i")
        shares = HeldShare(Share(everyone, Duals(none, none, none), cliques), Units(cliques=1))
        bound = passes.add_up(graph, shares, None).exactly(shares.units, graph.decimals)[2]
        assert bound <= optimum(graph), seed
        tight += bound == optimum(graph) > 0
    assert tight > 10


def test_no_change_to_a_real_proof_gets_a_false_bound_accepted(tmp_path):
    G = nx.gnm_random_graph(9, 20, seed=1)
    nx.set_node_attributes(G, {v: 3 + 7 * v % 11 for v in G}, "weight")
    matchcover.solve(G, seed=1, on="simulator", workers=1, output=tmp_path / "result.json")
    true = json.loads((tmp_path / "result.json").read_text(), parse_float=Decimal)
    assert true["optimal"] and true["proof"]["bound"] > true["lower_bound"]
    for seed in range(200):
        draw, false = random.Random(seed), copy.deepcopy(true)
        clique = draw.choice(false["proof"]["cliques"])
        clique[0] += [str(v) for v in draw.sample(range(9), draw.randint(0, 2))]
        clique[1] *= draw.choice([1, 2, 10])
        false["proof"]["bound"] += draw.randint(1, 3)
        with pytest.raises(matchcover.VerificationError):
            matchcover.verify(G, false)


def bound_by_the_book(G, cliques):
    """None if they prove nothing."""
    for members, value in cliques:
        pairs = itertools.combinations(members, 2)
        if value < 0 or not members or not all(G.has_edge(*pair) for pair in pairs):
            return None
    loads = {v: sum(value for members, value in cliques if v in members) for v in G}
    excess = sum(max(loads[v] - weight, 0) for v, weight in G.nodes(data="weight"))
    return max(math.ceil(sum(y * (len(members) - 1) for members, y in cliques) - excess), 0)


def test_a_changed_proof_passes_just_if_it_still_proves_its_bound(tmp_path):
    verdicts = Counter()
    for seed in range(10):
        draw, G = random.Random(seed), nx.relabel_nodes(nx.gnm_random_graph(8, 17, seed), str)
        nx.set_node_attributes(G, {v: draw.randint(1, 30) for v in G}, "weight")
        matchcover.solve(G, seed=1, on="simulator", workers=1, output=tmp_path / f"{seed}.json")
        true = json.loads((tmp_path / f"{seed}.json").read_text(), parse_float=Decimal)
        for _ in range(40):
            changed = copy.deepcopy(true)
            cliques = changed["proof"]["cliques"]
            members, value = clique = cliques.pop(draw.randrange(len(cliques)))
            cliques += draw.choice(
                [
                    [],
                    [clique, clique],
                    [[[*members, draw.choice(list(G))], value]],
                    [[[*members[1:], draw.choice(list(G))], value]],
                    [[members, value + Decimal(draw.randint(-2000, 2000)) / 1000]],
                ]
            )
            holds = bound_by_the_book(G, cliques) == true["proof"]["bound"]
            with nullcontext() if holds else pytest.raises(matchcover.VerificationError):
                matchcover.verify(G, changed)
            verdicts[holds] += 1
    assert min(verdicts[True], verdicts[False]) > 20


def test_a_solution_carries_its_proof_in_the_callers_terms():
    G = nx.complete_graph([(0, 0), (0, 1), (1, 1)])
    solution = matchcover.solve(G, seed=1, on="simulator")
    assert (solution.proof.bound, solution.proof["ratio"], solution.optimal) == (2, 1.0, True)
    assert any(set(members) == set(G) for members, _ in solution.proof.cliques)
    assert pickle.loads(pickle.dumps(solution)) == solution and matchcover.verify(G, solution)
    false = dataclasses.replace(solution, proof=dataclasses.replace(solution.proof, bound=3))
    with pytest.raises(matchcover.VerificationError, match="give the bound 2, not 3"):
        matchcover.verify(G, false)


def test_values_with_many_denominators_are_added_exactly():
    G = nx.Graph((2 * n, 2 * n + 1) for n in range(3000))
    duals = [
        [str(2 * n), str(2 * n + 1), 1 - Fraction(1, 2 ** (2 + n % 1000) * 5 ** (n // 3))]
        for n in range(3000)
    ]
    fields = {"format": 1, "status": "complete", "algorithm": "gkp", "duals": duals}
    fields |= {"cover": [tail for tail, *_ in duals], "weight": 3000}
    assert matchcover.verify(G, fields | {"lower_bound": sum(value for *_, value in duals)})


@pytest.mark.parametrize(("heaviest", "decimals"), [(9, 0), (10**4, 3), (10**25, 0), (10**25, 24)])
@pytest.mark.parametrize("refine", ["off", "auto"])
def test_pyarrow_writes_the_same_cliques(refine, heaviest, decimals, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(writer, "_ROWS_PER_PIECE", 7)
    graph = dataclasses.replace(sparse(1, 30, 90, heaviest), decimals=decimals)
    result = solved(graph, seed=1, refine=refine, workers=1)
    plain, arrow = (
        list(rows(result).cliques(*result.shares))
        for rows in (writer._PlainRows, writer._ArrowRows)
    )
    assert len(plain) > 1 and b", ".join(plain) == b", ".join(arrow)
