"""What commit 987b943 wrote still opens, and its seeds keep their answers."""

import json
from decimal import Decimal
from pathlib import Path

import pytest
from support import cli, run_json

import matchcover

RELEASE = Path(__file__).with_name("987b943")
CONSTRAINTS = {"require": ["s0"], "forbid": ["t1"]}
RUNS = {
    "off": {"refine": "off"},
    "auto": {},
    "deep": {"refine": "deep", "effort": 0.05, "independent_set": True},
    "by-name": {"by_name": True},
    "constrained": CONSTRAINTS,
    "from": {"refine": "quick", "start_from": RELEASE / "result-off.json"},
    "plugin": {"algorithm": RELEASE / "handshake.py"},
}


def fields_in(path):
    return json.loads(path.read_text(), parse_float=Decimal)


@pytest.mark.parametrize("graph", ["graph.json", "split"])
@pytest.mark.parametrize("result", sorted(path.name for path in RELEASE.glob("result-*")))
def test_its_results_verify_against_either_form_of_the_graph(graph, result):
    flags = ["--require=s0", "--forbid=t1"] * ("constrained" in result)
    done = cli("verify", graph, result, *flags, cwd=RELEASE)
    weight = fields_in(RELEASE / Path(result).with_suffix(".json"))["weight"]
    assert f"of weight {weight} cover every edge" in done.stdout, done.stderr


@pytest.mark.parametrize("name", RUNS)
def test_a_seed_keeps_its_cover_and_its_proof(name, tmp_path):
    options = {"seed": 7, "on": "simulator", "workers": 3, "output": tmp_path / "now.json"}
    matchcover.solve(RELEASE / "graph.json", **options, **RUNS[name])
    then, now = fields_in(RELEASE / f"result-{name}.json"), fields_in(tmp_path / "now.json")
    assert {key: now[key] for key in then} | {"stats": None} == then | {"stats": None}


def test_its_split_graph_runs_to_the_same_shares(tmp_path):
    run_json(RELEASE / "split", "--seed=7", "--workers=2", f"--output={tmp_path}/now.parts")
    then, now = (
        fields_in(path / "manifest.json")
        for path in (RELEASE / "result-auto.parts", tmp_path / "now.parts")
    )
    assert now["shares"] == then["shares"]


@pytest.mark.parametrize("name", ["auto", "by-name", "constrained"])
def test_its_shares_are_read_as_the_cover_that_the_run_printed(name):
    shares = RELEASE / f"result-{name}.parts"
    found = matchcover.solve(RELEASE / "graph.json", on="simulator", workers=1, start_from=shares)
    placement = found.cover - found.added | found.removed
    assert placement == set(fields_in(shares.with_suffix(".json"))["cover"])
