"""docs/protocol.md is enough to write a node, and stays true."""

import json
import runpy
import sys
from pathlib import Path

import pytest

import matchcover

SECOND_NODE = Path(__file__).with_name("second_node.py")


@pytest.mark.parametrize("strangers", [("alder", "dogwood"), ("birch", "cedar")])
def test_a_node_written_from_the_page_takes_part(site, strangers):
    coordinator = site.coordinator("--refine=off")
    nodes = [site.run(sys.executable, SECOND_NODE, site.address, name) for name in strangers]
    nodes += [site.node(f"--vertex={name}") for name in site.vertices if name not in strangers]
    for program in [coordinator, *nodes]:
        assert program.wait() == 0, program.explain("failed")
    result = json.loads((site.folder / "result.json").read_text())
    ours = matchcover.solve(site.expected.graph, seed=result["seed"], refine="off", on="simulator")
    assert set(result["cover"]) == ours.cover
    assert {(v, u): paid for v, u, paid in result["duals"]} == ours.duals


def test_the_pages_sample_draw_is_right():
    page = (Path(__file__).parents[3] / "docs/protocol.md").read_text(encoding="utf-8")
    second = runpy.run_path(str(SECOND_NODE))
    key = second["step_key"](seed=7, number=3, step=1)
    assert f"the key {key} " in page
    assert f"` is {second['below'](1000, key, 0)}." in page
