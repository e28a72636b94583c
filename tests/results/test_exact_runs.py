"""The certificate of `--refine exact`, from the run to `verify`, by the command and in Python."""

import json
import pickle
import random
from decimal import Decimal

import networkx as nx
import pytest
from support import cli, run_json
from written_steps import rings

import matchcover
from matchcover import VerificationError
from matchcover.base.progress import Progress
from matchcover.cli.summary import summary
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.results.checker import check

GRAPH = nx.relabel_nodes(nx.disjoint_union(nx.petersen_graph(), nx.cycle_graph(7)), "v{}".format)
WEIGHTS = {name: Decimal(20 + at % 3) / 8 for at, name in enumerate(GRAPH)}
EXACT = {"refine": "exact", "seed": 1, "workers": 2, "on": "simulator", "weights": WEIGHTS}


def optimum(require=(), forbid=()):
    """By trying every maximal independent set."""
    free = GRAPH.subgraph(set(GRAPH) - set(require))
    sets = (each for each in nx.find_cliques(nx.complement(free)) if set(forbid) <= set(each))
    return sum(WEIGHTS.values()) - max(sum(map(WEIGHTS.get, each)) for each in sets)


def write_edges(path, edges):
    path.write_text("".join(f"{v} {u}\n" for v, u in edges))
    return path


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A folder with the graph, its weights, and the command's result in both forms."""
    folder = tmp_path_factory.mktemp("exact")
    write_edges(folder / "graph.edges", GRAPH.edges)
    rows = "".join(f"{name},{weight}\n" for name, weight in WEIGHTS.items())
    (folder / "weights.csv").write_text(f"vertex,weight\n{rows}")
    printed = run_json(
        *("graph.edges", "--weights=weights.csv", "--refine=exact", "--workers=2", "--by-name"),
        *("--independent-set", "--output=result.json", "--output=result.parts"),
        cwd=folder,
    )
    (folder / "printed.json").write_text(json.dumps(printed, default=float))
    return folder


def verify(saved, graph, result, *options):
    return cli("verify", graph, result, "--weights=weights.csv", "-q", *options, cwd=saved)


def fields_in(path):
    return json.loads(path.read_text(), parse_float=Decimal)


def test_the_certificate_proves_what_the_duals_cannot(saved):
    fields, printed = fields_in(saved / "result.json"), fields_in(saved / "printed.json")
    assert fields["proof"]["bound"] < fields["bound"] == fields["weight"] == optimum()
    assert fields["independent_set_bound"] == fields["independent_set_weight"]
    assert printed["optimal"] and printed["certificate"] == {"format": 1, "bound": optimum()}
    assert printed["stats"]["open_vertices"] == 0
    assert printed["stats"]["stages"][-1]["bound"] == optimum()


@pytest.mark.parametrize("result", ["result.json", "result.parts"])
def test_verify_replays_it_on_the_graph_whole_or_split(saved, result, tmp_path):
    pytest.importorskip("pyarrow")
    split = ("split", "graph.edges", "--weights=weights.csv", "--parts=3", "--output", tmp_path)
    assert cli(*split, cwd=saved).returncode == 0
    for done in (verify(saved, "graph.edges", result), cli("verify", tmp_path, saved / result)):
        assert done.returncode == 0, done.stderr
        assert "proven optimal" in done.stdout and "steps were replayed" in done.stdout


def test_the_order_of_the_graphs_rows_does_not_matter(saved, tmp_path):
    edges = random.Random(1).sample([(u, v) for v, u in GRAPH.edges], len(GRAPH.edges))
    done = verify(saved, write_edges(tmp_path / "shuffled.edges", edges), "result.json")
    assert done.returncode == 0, done.stderr


def test_the_command_refuses_a_tampered_log_in_one_line(saved, tmp_path):
    fields = json.loads((saved / "result.json").read_text())
    fields["certificate"]["steps"][0]["log"] += "e 1;"
    (tmp_path / "tampered.json").write_text(json.dumps(fields))
    done = verify(saved, "graph.edges", tmp_path / "tampered.json")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "the certificate fails: piece 1" in done.stderr


def test_a_heavier_cover_cannot_be_passed_off_as_optimal(saved):
    fields = fields_in(saved / "result.json")
    weight = fields["weight"] + WEIGHTS[extra := fields["independent_set"][0]]
    fields = {key: value for key, value in fields.items() if not key.startswith("independent")}
    fields |= {"cover": [*fields["cover"], extra], "weight": weight, "ratio_bound": None}
    fields["proof"]["ratio"] = None
    assert matchcover.verify(GRAPH, fields | {"optimal": False}, weights=WEIGHTS)
    for changes, complaint in [
        ({}, "says that it is optimal"),
        ({"bound": weight}, "the bound is"),
        ({"certificate": fields["certificate"] | {"bound": weight}}, "steps give the bound"),
    ]:
        with pytest.raises(VerificationError, match=complaint):
            matchcover.verify(GRAPH, fields | changes, weights=WEIGHTS)


def steps_alone(fields):
    """Without the duals, which would fail first. Only a plug-in may promise no factor."""
    kept = {key: fields[key] for key in ("format", "status", "cover", "weight", "certificate")}
    return kept | {"duals": [], "lower_bound": 0, "algorithm": "a.py", "plugin": {"sha256": ""}}


def test_it_holds_for_no_graph_or_weights_that_have_a_lighter_cover(saved):
    fields = steps_alone(fields_in(saved / "result.json"))
    assert matchcover.verify(GRAPH, fields, weights=WEIGHTS)
    sparser = GRAPH.copy()
    sparser.remove_edges_from(GRAPH.edges(fields["cover"][0]))
    cheaper = WEIGHTS | dict.fromkeys(set(GRAPH) - set(fields["cover"]), 0)
    for graph, weights in ((sparser, WEIGHTS), (GRAPH, cheaper)):
        with pytest.raises(VerificationError, match="the certificate"):
            matchcover.verify(graph, fields, weights=weights)


def test_forgotten_weights_are_named_as_the_cause(saved):
    with pytest.raises(VerificationError, match="give the same ones here"):
        matchcover.verify(GRAPH, saved / "result.json")


def test_a_constrained_certificate_holds_only_with_its_constraints(tmp_path):
    given = {"require": ["v10", "v11", "v12"], "forbid": ["v0"]}
    solution = matchcover.solve(GRAPH, output=tmp_path / "result.json", **EXACT, **given)
    assert optimum() < optimum(**given) == solution.certificate.bound == solution.weight
    assert matchcover.verify(GRAPH, solution, weights=WEIGHTS, **given)
    with pytest.raises(VerificationError, match="holds only with --require"):
        matchcover.verify(GRAPH, solution, weights=WEIGHTS)
    with pytest.raises(VerificationError, match="the certificate"):
        matchcover.verify(GRAPH, steps_alone(fields_in(tmp_path / "result.json")), weights=WEIGHTS)


@pytest.mark.parametrize("placement", ["result.json", "result.parts"])
def test_a_run_from_such_a_result_changes_nothing_and_proves_it_again(saved, placement):
    options = EXACT | {"seed": 2, "weights": saved / "weights.csv"}
    solution = matchcover.solve(saved / "graph.edges", start_from=saved / placement, **options)
    assert solution.added == solution.removed == set()
    assert solution.optimal and solution.bound == solution.certificate.bound == optimum()
    assert solution.stats["stages"][-1]["bound"] == solution.bound
    assert matchcover.verify(GRAPH, pickle.loads(pickle.dumps(solution)), weights=WEIGHTS)


def test_steps_that_were_asked_for_are_kept_even_if_the_duals_suffice():
    solution = matchcover.solve(nx.path_graph(2), refine="exact", on="simulator")
    assert solution.certificate.bound == solution.lower_bound == 1


def test_a_run_cut_short_keeps_its_steps_and_says_what_is_open(tmp_path):
    edges = write_edges(tmp_path / "hard.edges", nx.gnm_random_graph(70, 500, seed=1).edges)
    options = "--refine=exact", "--on=simulator", "--workers=2", "--seed=1", "--stop-at=1:1"
    done = cli("run", edges, *options, "--output", tmp_path / "result.json")
    fields = fields_in(tmp_path / "result.json")
    stats, bound = fields["stats"], fields["certificate"]["bound"]
    assert fields["proof"]["bound"] < stats["stages"][-1]["bound"] == bound < fields["weight"]
    assert f"Still open   1 component, with {stats['open_vertices']} vertices" in done.stdout
    assert "--refine exact" not in done.stdout
    assert matchcover.verify(edges, fields)


def test_the_rest_is_proven_when_a_worker_is_lost():
    def kill(host, event):
        if (host.wants, event) == (1, "started"):
            run.kill(host)

    job = Job(rings(4), Options(seed=1, refine="exact", workers=4))
    run = Simulator(job, Weather(), Progress(), kill)
    check(result := run.run())
    assert len(result.lost) == result.certificate.tally.absent == 5
    assert (result.bound, result.weight, result.optimal) == (9, 14, False)
    assert "Still open" not in summary(result, "simulator")
