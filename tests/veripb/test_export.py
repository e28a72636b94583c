"""VeriPB itself accepts what `verify --veripb` writes, and refuses a bound that is too high."""

import dataclasses
import json
import os
import random
import re
import shutil
import subprocess
import sys
from collections import Counter
from itertools import combinations, product
from pathlib import Path

import pytest
from hard_graphs import knot, side_by_side
from search_support import drawn, some_tree
from small_graphs import awkward, build, solved, sparse
from steps_support import Case, Model, Prover, path, ring
from support import cli

from matchcover.base.columns import column
from matchcover.base.errors import RunError
from matchcover.certificate import proof_log
from matchcover.certificate.cliques import Cliques
from matchcover.certificate.shares import Share, Units
from matchcover.results import passes
from matchcover.results.checker import Left, certified, check
from matchcover.results.constraints import Constraints
from matchcover.results.result import Result
from matchcover.results.shares import HeldShare
from matchcover.veripb import export, search

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/released"


@pytest.fixture
def stem(tmp_path):
    return str(tmp_path / "proof")


@pytest.fixture
def verdict(stem):
    """Gives the bounds that VeriPB confirms for the files at `stem`, or None if it refuses."""
    folders = [f"{sys.prefix}/programs/bin", *os.get_exec_path()]  # See scripts/test.
    if not (program := shutil.which("veripb", path=os.pathsep.join(folders))):
        pytest.skip("VeriPB is not installed; scripts/test builds it where there is cargo")

    def run():
        command = [program, "--force-checked-deletion", *export.paths(stem)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=200)
        if done.returncode:
            print(done.stdout, done.stderr)
            return None
        [said] = done.stdout.splitlines()[1:]  # So it gave no warning, as of an assumption.
        return tuple(
            map(int, re.fullmatch(r"s VERIFIED BOUNDS (\d+) <= obj <= (\d+)", said).groups())
        )

    return run


@pytest.fixture
def confirm(stem, verdict):
    def run(result, note=None):
        export.write(result, result.constraints, stem)
        unit = 10**result.graph.decimals
        assert verdict() == (result.bound * unit, result.weight * unit), note

    return run


def bare_result(graph, constraints, cliques=None, decimals=0):
    """It has all inside that may be, and no duals, so that nothing else proves its bound."""
    inside = column((v not in constraints.forbidden for v in range(graph.vertex_count)), "B")
    share = Share.joined([])._replace(inside=inside)
    shares = HeldShare(share._replace(cliques=cliques or share.cliques), Units(0, decimals))
    weight = sum(w for w, is_inside in zip(graph.weights, inside, strict=True) if is_inside)
    labels = {"algorithm": "gkp", "refine": "exact", "seed": 0, "lower_bound": 0}
    return Result(graph=graph, shares=shares, weight=weight, constraints=constraints, **labels)


def by_steps(case, certificate):
    result = bare_result(build(case.weights, case.edges), Constraints(frozenset(case.required)))
    return certified(result, case.pieces(certificate))


def some_constraints(graph, draw):
    """As options. Every third vertex or so has one."""
    require, forbid = [], []
    for v in range(graph.vertex_count):
        if draw.random() < 0.1:
            require.append(v)
        elif draw.random() < 0.2 and not graph.looped[v] and not set(graph.adjacent(v)) & {*forbid}:
            forbid.append(v)
    return {"require": [*map(str, require)], "forbid": [*map(str, forbid)]}


@pytest.mark.parametrize(
    "options",
    [
        *({"refine": level} for level in ("off", "quick", "auto")),
        *({"refine": level, "effort": 0.01, "workers": 1} for level in ("deep", "best")),
        {"refine": "exact", "workers": 1},
        {"refine": "exact", "workers": 2},
        *({"algorithm": name, "refine": "off"} for name in ("kvy", "matching")),
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_runs_on_awkward_graphs(confirm, options):
    for seed in range(24):
        graph = awkward(seed, 12)
        constraints = some_constraints(graph, random.Random(seed)) if seed % 2 else {}
        confirm(solved(graph, seed=seed, **options, **constraints), seed)


@pytest.mark.parametrize(
    "case", [Case([], []), Case([0], []), Case([3, 0], []), Case([2], [(0, 0)]), path(0, 0)]
)
def test_graphs_with_next_to_nothing(confirm, case):
    confirm(solved(build(case.weights, case.edges), seed=1))


def test_cliques_that_overload_forced_free_and_forbidden_vertices(confirm):
    graph = build([10, 10, 10, 10, 40, 1], [*combinations(range(4), 2), (3, 4), (4, 5), (5, 5)])
    cliques = Cliques(column([4, 2, 1], "i"), column([0, 1, 2, 3, 4, 5, 3], "i"), [104, 15, 3])
    for forbidden in (), (0,), (3,), (4,):
        result = bare_result(graph, Constraints(forbidden=frozenset(forbidden)), cliques, 1)
        sums = passes.add_up(graph, result.shares, result.constraints.roles(graph))
        bound = sums.exactly(result.shares.units, 0)[2]
        confirm(dataclasses.replace(result, clique_bound=bound), forbidden)


def test_steps_on_what_random_cliques_leave(confirm):
    """Their values are finer than the unit, and some overload so much that they prove nothing."""
    proven_by_cliques = []
    for seed in range(80):
        case, draw = (prover := Prover(seed, True)).case, random.Random(seed)
        graph, edges = build(case.weights, case.edges), [e for e in case.edges if e[0] != e[1]]
        edges = draw.sample(edges, min(len(edges), 3))
        values = [draw.randint(0, case.weights[v] * draw.choice([5, 5, 40])) for v, _ in edges]
        cliques = Cliques(column([2] * len(edges), "i"), column(sum(edges, ()), "i"), values)
        result = bare_result(graph, Constraints(frozenset(case.required)), cliques, 1)
        left = passes.Gathering(listed := prover.shuffled(range(graph.vertex_count))[1:])
        roles = result.constraints.roles(graph)
        bound = passes.add_up(graph, result.shares, roles, None, left).exactly(Units(0, 1), 0)[2]
        [(vertices, weights, *_)] = left.remainders
        unpaid = {v: weight for v, weight in zip(vertices, weights, strict=True) if weight}
        model = Model(unpaid, case.edges + [(u, v) for v, u in case.edges], 0).induced(listed)
        pieces = case.pieces([(listed, prover.prove(model, tallied=False)[0])])
        result = dataclasses.replace(result, clique_bound=bound)
        confirm(result := certified(result, pieces, left=Left(bound, left.remainders, True)), seed)
        proven_by_cliques += [bound > 0] * (result.bound > bound and any(values))
    assert {*proven_by_cliques} == {False, True}


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.usefixtures("peels")
def test_runs_that_peel(confirm, workers):
    with_both = 0
    for seed in range(8):
        graph = side_by_side(sparse(seed, 200, 220), knot(seed, 16, 6))
        constraints = some_constraints(graph, random.Random(seed)) if seed > 5 else {}
        result = solved(graph, seed=seed, refine="exact", workers=workers, **constraints)
        confirm(result, seed)
        with_both += result.certificate.after_cliques and result.bound > result.proof_bound
    assert with_both > 3


def test_the_duals_serve_where_the_cliques_prove_less(confirm):
    result = solved(build(*ring(3, 4, 5, 6, 7)[:2]), seed=1, refine="off")
    check(weaker := dataclasses.replace(result, clique_bound=0))
    confirm(weaker)


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("larger", [False, True])
def test_random_steps_of_every_kind(confirm, complete, larger):
    seen = Counter()
    for seed in range(250):
        prover = Prover(seed, complete, larger)
        if prover.bound > 0:
            confirm(by_steps(prover.case, prover.pieces), seed)
            seen += prover.seen + Counter("".join(log for _, log in prover.pieces))
    kinds = [*"dtscbe", "new name", "name taken over", *["clique", "cycle"] * (not complete)]
    assert all(seen[kind] for kind in kinds)


@pytest.mark.parametrize("most_cliques", [4, 1000])
def test_random_searches(confirm, monkeypatch, most_cliques):
    monkeypatch.setattr(search, "_MOST_CLIQUES", most_cliques)
    for seed in range(100):
        case, present, best = drawn(draw := random.Random(seed))
        target = best + draw.choice([0, 0, 1])
        confirm(
            by_steps(case, f"x {target}{some_tree(case, draw, present, target, True)[0]};"), seed
        )


class Searcher(Prover):
    """Ends each proof in a search, on whatever graph its steps have made."""

    def end(self, graph):
        weights = [graph.weights.get(v, 0) for v in range(graph.unused)]
        absent = tuple(v for v, weight in enumerate(weights) if not weight)
        case = Case(weights, [(v, u) for v, u in graph.pairs if v < u], absent)
        target = sum(weights) - case.lightest_cover() + self.draw.choice([0, 0, 0, 2])
        return f"x {target}{some_tree(case, self.draw, graph.weights, target, True)[0]};", target


def test_searches_after_other_steps(confirm):
    for seed in range(150):
        if (prover := Searcher(seed, complete=False, larger=seed % 2)).bound > 0:
            confirm(by_steps(prover.case, prover.pieces), seed)


def test_the_examples_in_the_manual(confirm):
    page = (ROOT / "docs/certificate.md").read_text(encoding="utf-8")
    found = re.findall(r"weights +(.*)\n *edges +(.*)\n *log +(.*)", page)
    assert set(proof_log.KINDS) == {log[0] for _, _, log in found}
    for weights, edges, log in found:
        pairs = [tuple(map(int, edge.split("-"))) for edge in edges.split()]
        confirm(by_steps(Case([*map(int, weights.split())], pairs), log), log)


@pytest.mark.parametrize(
    ("case", "log"),
    [
        (ring(2, 2, 2, 2, 2), "e 1, 2 0 1 2 3 4;"),
        (path(2, 4, 2), "e 1, 2 0 1 2 1;"),  # A cycle that comes by a vertex twice.
        (ring(1, 1, 1, 1, 1), "e 2, 1 0 1, 1 1 2, 1 2 3, 1 3 4, 1 4 0;"),  # Only rounding gives 3.
        (path(1, 1), "c 0 1;" * 3000 + "s 0;" + "e 1;" * 3001),  # Deeper than Python's calls.
    ],
    ids=["odd", "twice", "rounded", "deep"],
)
def test_written_logs(confirm, case, log):
    result = by_steps(case, log)
    assert result.bound == case.lightest_cover()
    confirm(result)


@pytest.mark.parametrize(("edges", "heaviest"), [(150, 1), (150, 200), (400, 1), (400, 200)])
def test_the_solver_s_own_steps(confirm, edges, heaviest):
    result = solved(sparse(1, 60, edges, heaviest), seed=1, refine="exact", workers=1)
    assert result.certificate.bound == result.weight
    confirm(result)


@pytest.mark.parametrize("by", ["duals", "cliques", "steps", "search"])
def test_a_raised_bound_is_refused(confirm, verdict, stem, by):
    """The cover is heavier than the raised bound, so only the derivation stands in its way."""
    if by == "steps":
        result = by_steps(ring(3, 4, 5, 6, 7), "b 0;s 3;e 1;s 1, 2;e 1, 1 2 3, 5 3 4;")
    elif by == "search":
        result = by_steps(ring(3, 2, 2, 2, 2), "x 5 0,;")
    else:
        result = solved(sparse(2, 60, 400), seed=1, refine="off" if by == "duals" else "auto")
    confirm(result)
    assert result.bound + 1 < result.weight and (by == "cliques") == bool(result.clique_bound)
    proof = export.paths(stem)[1]
    raised = proof.read_text().replace(f"BOUNDS {result.bound} ", f"BOUNDS {result.bound + 1} ")
    proof.write_text(raised)
    assert verdict() is None


@pytest.mark.parametrize(
    ("graph", "result"),
    [
        *(("092e7a2/graph.json", f"092e7a2/result-{name}.json") for name in ("deep", "kvy")),
        ("987b943/graph.json", "987b943/result-by-name.parts"),
        ("987b943/graph.json", "987b943/result-constrained.json"),
        ("987b943/split", "987b943/result-auto.parts"),
        ("987b943/split", "987b943/result-plugin.json"),
    ],
)
def test_results_of_earlier_releases(verdict, stem, graph, result):
    flags = ["--require=s0", "--forbid=t1"] * ("constrained" in result)
    done = cli("verify", graph, result, *flags, "--veripb", stem, cwd=RELEASED)
    weight, bound = re.search(r"of weight (\S+) .* less than (\S+)\.\n", done.stdout).groups()
    unit = re.search(r"in units of (\S+)\. |$", done.stdout)[1] or 1
    assert verdict() == tuple(round(float(each) / float(unit)) for each in (bound, weight))


@pytest.fixture
def run(tmp_path):
    """Has solved a graph in `tmp_path`, and gives what verifies the result there."""
    (tmp_path / "net.csv").write_text("source,target\nd,b\nb,d\nb,a\na,c\nc,d\ne,e\nb,e\n")
    (tmp_path / "w.csv").write_text("name,weight\nd,1.5\nb,2\na,0\nc,0.25\ne,3\n")
    given = ["--weights=w.csv", "--require=a", "--forbid=d"]
    flags = ["--by-name", "--independent-set", "--on=simulator", "--output=result.json"]
    assert cli("run", "net.csv", *given, *flags, cwd=tmp_path).returncode == 0
    return lambda *words: cli("verify", "net.csv", "result.json", *given, *words, cwd=tmp_path)


def test_the_formula_is_the_problem_in_the_file_s_order(run, tmp_path):
    done = run("--veripb=proof", "--require=e")
    assert done.stdout.endswith("in units of 0.01. To check them:\n  veripb proof.opb proof.pbp\n")
    assert (tmp_path / "proof.opb").read_text().splitlines() == [
        "* #variable= 5 #constraint= 9",
        "min: +150 x1 +200 x2 +0 x3 +25 x4 +300 x5 ;",
        *(f"+1 x{v} +1 x{u} >= 1 ;" for v, u in ((1, 2), (1, 4), (2, 3), (2, 5), (3, 4))),
        *(f"+1 x{v} >= 1 ;" for v in (5, 3, 5)),
        "-1 x1 >= 0 ;",
    ]


def test_a_renumbered_graph_keeps_its_file_s_variables(confirm, stem):
    graph, formulas = sparse(1, 12, 20), []
    for by_name in False, True:
        confirm(solved(graph, seed=1, by_name=by_name, require=["3"]))
        lines = export.paths(stem)[0].read_text().splitlines()
        formulas.append(sorted(sorted(re.findall(r"\S+ x\d+", line)) for line in lines))
    assert formulas[0] == formulas[1]


@pytest.mark.parametrize("refine", ["auto", "exact"])
def test_renumbered_parts_give_the_file_s_formula(refine, verdict, tmp_path):
    pytest.importorskip("pymetis")
    rows = (f"{v} {u}\n" for v, u in sparse(5, 40, 130).edges())
    (tmp_path / "net.txt").write_text("".join(rows))
    cli("split", "net.txt", "--parts=4", "--keep-neighbours", "--output=near", cwd=tmp_path)
    given, formulas = ["--require=9", "--forbid=3"], []
    flags = ["--workers=2", "--on=simulator", f"--refine={refine}", *given]
    cli("run", "near", *flags, "--output=r.parts", "--output=r.json", cwd=tmp_path)
    found = json.loads((tmp_path / "r.json").read_text())
    for graph, result in product(["net.txt", "near"], ["r.json", "r.parts"]):
        assert cli("verify", graph, result, *given, "--veripb=proof", cwd=tmp_path).returncode == 0
        lines = (tmp_path / "proof.opb").read_text().splitlines()
        formulas.append(sorted(sorted(re.findall(r"\S+ x\d+", line)) for line in lines))
        assert formulas[-1] == formulas[0] and verdict() == (found["bound"], found["weight"])


def test_further_constraints_than_the_run_s_leave_the_proof_true(run, verdict):
    assert run("--veripb=proof", "--require=e").returncode == 0
    assert verdict() == (525, 525)


def test_a_false_result_is_not_exported(run, tmp_path):
    fields = json.loads((tmp_path / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(fields | {"bound": 6}))
    assert run("--veripb=proof").returncode == 1
    assert not list(tmp_path.glob("proof*"))


@pytest.mark.parametrize("name", ["net.csv", "w.csv", "result.json", "names"])
def test_no_input_is_written_over(run, tmp_path, name):
    (tmp_path / "names").write_text("a\n")
    (tmp_path / "proof.pbp").symlink_to(name)
    done = run("--veripb=proof", "--require=@names")
    assert done.returncode == 2 and "it is also an input" in done.stderr
    assert not (tmp_path / "proof.opb").exists()


@pytest.mark.parametrize("given", ["", "-", "./", "absent/proof"])
def test_a_stem_that_names_no_files_is_refused(run, given):
    done = run(f"--veripb={given}")
    assert (done.returncode, done.stdout) == (2, "")


@pytest.mark.parametrize("limit", ["MOST_EDGES", "MOST_BRANCHES", "MOST_PROOF_BYTES"])
def test_beyond_a_limit_both_files_stay_as_they_were(monkeypatch, tmp_path, stem, limit):
    result = by_steps(ring(3, 2, 2, 2, 2), "x 5 0,;")
    monkeypatch.setattr(export, limit, 200 if limit == "MOST_PROOF_BYTES" else 0)
    for each in export.paths(stem):
        each.write_text("before")
    with pytest.raises(RunError, match="leave out --veripb"):
        export.write(result, result.constraints, stem)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["before"] * 2
