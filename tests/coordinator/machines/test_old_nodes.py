"""Nodes of wire protocol 1 join today's coordinator: the released one, and `second_node.py`."""

import json
import re
import sys
from pathlib import Path

import pytest

import matchcover
from matchcover.jobs.options import DEFAULT_REFINEMENT

ROOT = Path(__file__).parents[3]
RELEASE = "092e7a2"
SECOND_NODE = Path(__file__).with_name("second_node.py")
PLUGIN = ROOT / "examples" / "handshake.py"
FALLBACK = r"is an older matchcover \(protocol 1\), so this run uses --refine quick"


@pytest.fixture(scope="session")
def release(released):
    return released(RELEASE)


def assert_quick_result(site, *programs):
    for program in programs:
        assert program.wait() == 0, program.explain("failed")
    result = json.loads((site.folder / "result.json").read_text())
    ours = matchcover.solve(site.expected.graph, seed=result["seed"], refine="quick")
    assert (result["status"], result["refine"]) == ("complete", "quick")
    assert set(result["cover"]) == ours.cover
    assert matchcover.verify(site.expected.graph, site.folder / "result.json")


@pytest.mark.parametrize("old", [2, 4])
def test_a_default_run_falls_back_to_what_released_nodes_know(site, release, old):
    coordinator = site.coordinator()
    nodes = [site.node(f"--vertex={name}") for name in site.vertices[old:]]
    for node in nodes:
        node.expect("joined")  # So that it has to give up its first assignment.
    nodes.append(site.node(f"--count={old}", PYTHONPATH=release))
    assert_quick_result(site, coordinator, *nodes)
    assert bool(re.search(FALLBACK, coordinator.text)) == (DEFAULT_REFINEMENT != "quick")


@pytest.mark.parametrize("first_back", ["old", "new"])
def test_a_mixed_run_outlives_its_coordinator(site, release, first_back):
    first = site.coordinator("--refine=deep")
    versions = {"old": {"PYTHONPATH": release}, "new": {}}
    prompt = [site.node(**versions[first_back]) for _ in range(3)]
    late = site.node(**versions["new" if first_back == "old" else "old"], MATCHCOVER_BREAK="2")
    late.expect("break 2")
    first.expect(FALLBACK)
    late.wait_stopped()
    first.kill()
    second = site.coordinator("--refine=deep")
    second.expect("resuming the run", 20)
    late.resume()
    assert_quick_result(site, second, *prompt, late)


@pytest.mark.parametrize(
    ("flag", "named"),
    [
        ("--require=alder", "--require"),
        (f"--algorithm={PLUGIN}", "--algorithm"),
    ],
    ids=["require", "plug-in"],
)
def test_an_option_that_an_old_node_cannot_serve_is_named(site, release, flag, named):
    site.coordinator(flag)
    old = site.node(PYTHONPATH=release)
    stranger = site.run(sys.executable, SECOND_NODE, site.address, "birch")
    for node in (old, stranger):
        assert node.wait() == 1
        node.expect(f"protocol 1.*{named}|{named}.*protocol 1")
