"""Budgets, curves and costs of change, as the command line and Python give them."""

import csv
import dataclasses
import json
import pickle
from fractions import Fraction

import networkx as nx
import pytest
import support
from support import run_json

import matchcover

# Kiel - Berlin - Leipzig - Ulm - Bonn, where the middle two links carry the traffic.
CITIES = [("Kiel", 2), ("Berlin", 3), ("Leipzig", 4), ("Ulm", 3), ("Bonn", 1)]
TRAFFIC = [1, 10, 8.5, 0.5]
VALUES = "--link-values=traffic"


@pytest.fixture
def graph(tmp_path, monkeypatch):
    """Its vertices are named by number, and labelled."""
    monkeypatch.chdir(tmp_path)
    nodes = [{"id": v, "name": name, "weight": weight} for v, (name, weight) in enumerate(CITIES)]
    links = [{"source": v, "target": v + 1, "traffic": x} for v, x in enumerate(TRAFFIC)]
    (tmp_path / "net.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    (tmp_path / "installed.txt").write_text("Kiel\nLeipzig\n")
    return "net.json"


def cli(command, *arguments):
    return support.cli(command, *arguments, *["--seed=1"] * (command in ("run", "curve")))


def rows_of(name):
    with open(name, newline="") as file:  # noqa: PTH123
        return list(csv.reader(file))


def test_a_budget_from_start_to_finish(graph):
    outputs = [f"--output=plan.{suffix}" for suffix in ("json", "csv", "graphml")]
    done = cli("run", graph, "--budget=4", VALUES, *outputs, "--quiet")
    assert done.stdout.startswith(
        "Partial      cover of 1 of 5 vertices\n"
        "             Leipzig\n"
        "Weight       4, of a budget of 4\n"
        "Covered      18.5 of 20 (92.5%)\n"
        "Unwatched    2 of 4 links\n"
        "             Kiel - Berlin, Ulm - Bonn\n"
        "Upper bound  18.5 covered\n"
        "Ratio        1.000, proven optimal\n"
    )
    assert cli("verify", graph, "plan.json", VALUES).stdout.startswith(
        "Valid partial cover: 1 vertex of weight 4 covers 18.5 of 20 (92.5%), and no set that "
        "weighs at most 4 covers more than 18.5."
    )
    forgotten = cli("verify", graph, "plan.json")
    assert forgotten.returncode == 1 and "--link-values" in forgotten.stderr
    assert cli("verify", graph, "plan.json", VALUES, "--veripb=proof").returncode == 2
    assert rows_of("plan.csv")[:4] == [
        ["vertex", "weight", "state", "label", "alone_watches", "unwatched"],
        ["0", "2", "outside", "Kiel", "", "Berlin"],
        ["1", "3", "outside", "Berlin", "", "Kiel"],
        ["2", "4", "inside", "Leipzig", "Berlin; Ulm", ""],
    ]
    watched = [x for *_, x in nx.read_graphml("plan.graphml").edges(data="watched")]
    assert watched == [False, True, True, False]
    for plan in "plan.json", "plan.csv", "plan.graphml":
        checked = json.loads(cli("check", graph, plan, VALUES, "--json").stdout)
        assert (checked["is_cover"], checked["covered"], checked["total"]) == (False, 18.5, 20)


def test_the_json_claims_no_factor(graph):
    shared = {"format": 2, "status": "partial", "cover": ["1"], "weight": 3, "optimal": True}
    shared |= {"covered": 11, "total": 20, "uncovered": [["2", "3"], ["3", "4"]]}
    for flag, own in (
        ("--budget=3", {"budget": 3, "covered_bound": 11}),
        ("--coverage=55%", {"coverage": 55, "bound": 3}),
    ):
        fields = run_json(graph, flag, VALUES)
        assert fields.keys() - (shared | own) == {"refine", "seed", "graph", "stats"}
        assert fields.items() >= (shared | own).items()


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--budget=5 --require=Berlin,Ulm", "the required vertices alone weigh 6"),
        ("--coverage=60 --forbid=Berlin,Leipzig", "the most is 50% (10 of 20)"),
        ("--budget=3 --from=installed.txt --change-cost=2", "even the cheapest plan costs 4"),
        ("--forbid=Berlin,Leipzig", "the link 'Berlin' - 'Leipzig' can't be covered"),
        ("--forbid=Berlin,2", "the link 'Berlin' - '2' can't be covered"),
        ("--budget=9 --require=Ulm --forbid=Ulm", "vertex 'Ulm' is both required and forbidden"),
        ("--budget=-1", "0 or more"),
        ("--budget=nan", "must be a number"),
        ("--budget=1/3", "a decimal number"),
        ("--coverage=101", "at most 100"),
        ("--budget=1 --coverage=1", "not both"),
        ("--budget=1 --per-vertex", "use --workers"),
        ("--budget=1 --algorithm=kvy", "--algorithm is for full covers"),
        ("--budget=1 --independent-set", "--independent-set is for full covers"),
        ("--budget=1 --output=plan.vc", "would pass for a full cover"),
        ("--budget=1 --output=plan.parts", "write .json"),
    ],
)
def test_an_impossible_request_says_what_is_possible(graph, flags, complaint):
    done = cli("run", graph, VALUES, *flags.split())
    assert done.returncode == 2 and complaint in done.stderr, done.stderr


def test_a_fraction_for_a_percentage_is_pointed_out(graph):
    assert "for 90%, give 90" in cli("run", graph, "--coverage=0.9").stderr


def test_a_split_graph_is_loaded_whole(graph):
    assert cli("split", graph, "--parts=2", "--output=parts").returncode == 0
    for flags in ["--budget=4"], ["--from=installed.txt", "--change-cost=1"]:
        done = cli("run", "parts", *flags, "--output=plan.json")
        assert "the coordinator loads the whole graph" in done.stderr
        assert cli("verify", "parts", "plan.json").returncode == 0


def test_a_curve_as_a_table_as_csv_and_as_json(graph):
    done = cli("curve", graph, VALUES, "--forbid=Kiel", "--output=c.csv", "--output=c.json")
    assert done.stdout == (
        "Weight  Vertices  Covered    Share  Upper bound\n"
        "     0         0        0    0.00%      optimal\n"
        "     1         1      0.5    2.50%      optimal\n"
        "     3         1       11   55.00%      optimal\n"
        "     4         1     18.5   92.50%      optimal\n"
        "     5         2       19   95.00%      optimal\n"
        "     6         2       20  100.00%          all\n"
    )
    header, *_, last = rows_of("c.csv")
    assert header == ["weight", "covered", "covered_bound", "percent", "vertices", "cover"]
    assert last == ["6", "20", "20", "100", "2", "1; 3"]
    points = json.loads(cli("curve", graph, VALUES, "--require=Ulm", "--json").stdout)["points"]
    assert points[0] == {"weight": 3, "covered": 9, "covered_bound": 9, "cover": ["3"]}
    assert "is a curve" in cli("verify", graph, "c.json").stderr
    assert "this is a curve" in cli("check", graph, "c.csv").stderr
    assert "use --report c.html" in cli("curve", graph, "--output=c.png").stderr


def test_check_takes_values_and_constraints(graph, tmp_path):
    done = cli("check", graph, "installed.txt", VALUES, "--require=Bonn", "--forbid=Kiel")
    assert done.returncode == 1
    for row in "Covered      19.5 of 20 (97.5%)", "Missing      Bonn", "Forbidden    Kiel":
        assert f"\n{row}\n" in done.stdout
    (tmp_path / "full.txt").write_text("Kiel Berlin Ulm")
    for flag, code, spare, bound in (
        ("--quiet", 0, ["0"], 6),
        ("--require=Kiel", 0, [], 7),
        ("--forbid=Kiel", 1, ["0"], 6),
    ):
        done = cli("check", graph, "full.txt", flag, "--json")
        fields = json.loads(done.stdout)
        assert (done.returncode, fields["removable"], fields["bound"]) == (code, spare, bound)
        assert fields["is_cover"] and (fields["ratio"] is None) == bool(code)


def test_verify_names_a_vertex_as_it_was_typed(graph):
    cli("run", graph, "--output=plan.json")
    done = cli("verify", graph, "plan.json", "--require=Kiel")
    assert "the required vertex 'Kiel' is not in the cover" in done.stderr
    cli("run", graph, "--forbid=Ulm", "--output=plan.json")
    assert "holds only with --forbid 'Ulm'" in cli("verify", graph, "plan.json").stderr


@pytest.mark.parametrize(
    "text", ["vertex,weight,state\n1.0,3,inside\n3.0,3,inside\n", "1.0\n3.00\n"]
)
def test_a_placement_may_have_its_numbers_as_floats(graph, tmp_path, text):
    (tmp_path / "placed.csv").write_text(text)
    assert "2 vertices, a cover" in cli("check", graph, "placed.csv").stdout


def test_changes_are_charged_for_and_listed_in_a_safe_order(graph):
    free = cli("run", graph, "--from=installed.txt", "--output=plan.csv").stdout
    assert "Changes      4, counted as free. --change-cost X" in free
    assert rows_of("plan.csv") == [
        ["vertex", "weight", "state", "label", "change", "alone_watches"],
        ["1", "3", "inside", "Berlin", "added", "Kiel; Leipzig"],
        ["3", "3", "inside", "Ulm", "added", "Leipzig; Bonn"],
        ["0", "2", "outside", "Kiel", "removed", ""],
        ["2", "4", "outside", "Leipzig", "removed", ""],
        ["4", "1", "outside", "Bonn", "", ""],
    ]
    flags = "--from=installed.txt", "--change-cost=0.5", "--output=plan.json"
    assert (
        "Weight       7\n"
        "Cost         7.5 with 1 change at 0.5 each\n"
        "Lower bound  7.5\n"
        "Ratio        1.000, proven optimal\n"
        "Added        Bonn\n"
        "Removed      none\n"
    ) in cli("run", graph, *flags).stdout
    assert "no cover costs less than 7.5" in cli("verify", graph, "plan.json").stdout


def test_the_saving_is_net_of_the_changes(graph, tmp_path):
    (tmp_path / "all.txt").write_text("0 1 2 3 4")
    done = cli("run", graph, "--from=all.txt", "--change-cost=1.5", "--require=Ulm")
    assert "Removed      Kiel, Leipzig\n" in done.stdout  # Bonn costs less than its removal.
    assert "Saving       3, net of the changes; the placement weighs 13\n" in done.stdout


def test_a_saving_that_costs_coverage_says_so(graph):
    done = cli("run", graph, VALUES, "--from=installed.txt", "--budget=4")
    assert "Saving       2; the placement weighs 6 and covers 97.5%\n" in done.stdout


def test_from_python():
    G = nx.path_graph([(0, 0), "b", 3])
    nx.set_edge_attributes(G, {((0, 0), "b"): 0.1, ("b", 3): 0.3}, "load")
    given = {"link_values": "load", "forbid": ["b"]}
    solution = matchcover.solve(G, budget=1.5, **given)
    assert (solution.cover, solution.uncovered) == ({3}, [((0, 0), "b")])
    assert solution.covered == solution.covered_bound == Fraction(3, 10)
    assert (solution.status, solution.ratio_bound, solution.proof) == ("partial", None, None)
    assert repr(solution).startswith("Solution(status='partial', weight=1, covered=Fraction(3, 10)")
    with pytest.raises(matchcover.InputError, match="the name of a column"):
        matchcover.solve(G, budget=1, link_values={("b", 3): 1})
    assert "Partial cover" in solution._repr_html_()
    assert matchcover.verify(G, pickle.loads(pickle.dumps(solution)), **given)
    with pytest.raises(matchcover.VerificationError, match=r"covers 0\.1, not 0\.3"):
        forged = dataclasses.replace(solution, cover={(0, 0)})
        matchcover.verify(G, forged, **given)
    lightest = matchcover.solve(G, coverage=76, start_from=solution, change_cost=2, **given)
    assert (lightest.added, lightest.weight, lightest.cost, lightest.bound) == ({(0, 0)}, 2, 4, 4)
    assert matchcover.verify(G, lightest, **given)
    full = matchcover.solve(G, start_from=[3], change_cost=0.25, refine="exact")
    assert (full.cost, full.bound, full.optimal) == (1.5, 1.5, True)
    assert matchcover.verify(G, full)
