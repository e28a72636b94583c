"""Nodes that lack the capability "regions" take part in a `--from` run beside today's."""

import json

import pytest

import matchcover


@pytest.mark.parametrize("flags", [[], ["--workers=2"], ["--workers=2", "--refine=best"]], ids=str)
def test_a_released_node_takes_part(site, released, flags):
    (placement := site.folder / "placed.txt").write_text("alder\ncedar\ndogwood\n")
    coordinator = site.coordinator(f"--from={placement}", *flags)
    new = site.node(f"--count={1 if flags else 3}")
    new.expect("joined")  # So that it has to give up its first assignment.
    old = site.node(PYTHONPATH=released("987b943"))
    for program in coordinator, new, old:
        assert program.wait() == 0, program.explain("failed")
    assert "an older --from" in coordinator.text
    ours = matchcover.solve(site.expected.graph, seed=7, start_from=["alder", "cedar", "dogwood"])
    assert set(json.loads((site.folder / "result.json").read_text())["cover"]) == ours.cover
