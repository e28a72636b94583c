"""Released nodes join today's coordinator, and so do nodes newer than it."""

import json
import re
import sys
from pathlib import Path

import networkx as nx
import pytest
from support import COMMAND, cli, run_json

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
        ("--budget=3", "partial covers"),
    ],
    ids=["require", "plug-in", "budget"],
)
def test_an_option_that_an_old_node_cannot_serve_is_named(site, release, flag, named):
    site.coordinator(flag)
    old = site.node(PYTHONPATH=release)
    stranger = site.run(sys.executable, SECOND_NODE, site.address, "birch")
    for node in (old, stranger):
        assert node.wait() == 1
        node.expect(f"protocol 1.*{named}|{named}.*protocol 1")


@pytest.mark.parametrize(
    ("source", "flags", "checked_by"),
    [
        ("graph.json", [], "coordinator"),
        ("graph.json", ["--by-name", "--forbid=t1"], "coordinator"),
        ("split", [], "workers"),
        ("split", ["--forbid=t1"], "coordinator"),  # Its workers know no roles in parts.
    ],
)
def test_a_worker_of_987b943_works_beside_new_ones(site, released, source, flags, checked_by):
    graph, result = ROOT / "tests/released/987b943" / source, site.folder / "result.json"
    flags = ["--seed=7", "--workers=3", *flags]
    listen = f"--listen={site.address}", f"--output={result}"
    coordinator = site.run(*COMMAND, "coordinator", graph, *listen, *flags)
    old = site.node("--block=1", PYTHONPATH=released("987b943"))
    for program in (coordinator, old, site.node("--block=0"), site.node("--block=2")):
        assert program.wait() == 0, program.explain("failed")
    mixed, new = json.loads(result.read_text()), run_json(graph, *flags, "--on=simulator")
    assert (mixed["cover"], mixed["bound"], mixed["refine"]) == (new["cover"], new["bound"], "auto")
    assert mixed["checked_by"] == checked_by
    was_loaded = (
        "(protocol 2), so this run uses --refine auto on the whole graph" in coordinator.text
    )
    assert was_loaded == (source == "split" and checked_by == "coordinator")
    forbid = [flag for flag in flags if flag.startswith("--forbid")]
    assert cli("verify", graph, result, *forbid).returncode == 0


@pytest.mark.parametrize(
    ("commit", "flags"), [("987b943", ["--forbid=t1"]), ("987b943", []), ("092e7a2", [])]
)
def test_a_released_worker_gets_a_renumbered_graph_whole(site, released, commit, flags):
    pytest.importorskip("pymetis")
    graph, parts = ROOT / "tests/released/987b943/graph.json", site.folder / "split"
    cli("split", graph, "--parts=4", "--keep-neighbours", f"--output={parts}")
    flags = ["--seed=7", "--workers=2", "--refine=quick", *flags]
    listen = f"--listen={site.address}", f"--output={site.folder / 'mixed.csv'}"
    coordinator = site.run(*COMMAND, "coordinator", parts, *listen, *flags)
    (new := site.node()).expect("joined")  # So that it has to give up its first assignment.
    for program in (site.node(PYTHONPATH=released(commit)), new, coordinator):
        assert program.wait() == 0, program.explain("failed")
    assert "so this run uses --refine quick on the whole graph" in coordinator.text
    run_json(graph, *flags, "--on=simulator", f"--output={site.folder / 'new.csv'}")
    assert (site.folder / "mixed.csv").read_text() == (site.folder / "new.csv").read_text()


@pytest.mark.parametrize("flags", [[], ["--refine=deep", "--effort=0.01"]], ids=["auto", "deep"])
def test_beside_workers_of_987b943_large_cliques_get_the_older_bound(site, released, flags):
    graph, result = site.folder / "clique.txt", site.folder / "result.json"
    nx.write_edgelist(nx.complete_graph(66), graph, data=False)  # The proof's cliques end at 63.
    flags = ["--seed=7", "--workers=3", *flags]
    listen = f"--listen={site.address}", f"--output={result}"
    coordinator = site.run(*COMMAND, "coordinator", graph, *listen, *flags)
    (first := site.node("--block=0")).expect("joined")  # It has to give up its first assignment.
    old = [site.node(f"--block={block}", PYTHONPATH=released("987b943")) for block in (1, 2)]
    for program in (coordinator, first, *old):
        assert program.wait() == 0, program.explain("failed")
    mixed, new = json.loads(result.read_text()), run_json(graph, *flags, "--on=simulator")
    assert (mixed["cover"], mixed["refine"]) == (new["cover"], new["refine"])
    assert mixed["bound"] == new["stats"]["stages"][-2]["bound"] < new["bound"] == 65
    assert coordinator.text.count("with a weaker bound on large cliques") == 1
    assert cli("verify", graph, result).returncode == 0


@pytest.mark.parametrize(
    ("commit", "asked", "used"),
    [("987b943", "best", "deep"), ("987b943", "exact", "deep"), ("092e7a2", "exact", "quick")],
)
def test_a_search_on_whole_blocks_gives_way_to_what_a_released_worker_knows(
    site, released, commit, asked, used
):
    coordinator = site.coordinator(f"--refine={asked}", "--workers=2")
    (new := site.node()).expect("joined")  # So that it has to give up its first assignment.
    for program in (site.node(PYTHONPATH=released(commit)), new, coordinator):
        assert program.wait() == 0, program.explain("failed")
    assert f"so this run uses --refine {used}" in coordinator.text
    result = json.loads((site.folder / "result.json").read_text())
    ours = matchcover.solve(site.expected.graph, seed=7, refine=used, on="simulator")
    assert (result["refine"], set(result["cover"])) == (used, ours.cover)
    assert matchcover.verify(site.expected.graph, site.folder / "result.json")


def test_a_node_may_send_fields_and_capabilities_that_the_coordinator_has_never_heard_of(site):
    program = """
from matchcover.nodes import __main__, node, wire
encode = node.encode
def longer(message):
    protocol, name, sender, *fields = wire.loads(encode(message))
    return wire.dumps([protocol, name, [*sender, "more"], *fields, {"a": 1}, None])
node.encode, node.CAPABILITIES = longer, node.CAPABILITIES + " telepathy"
raise SystemExit(__main__.main())
"""
    coordinator = site.coordinator()
    newer = site.run(sys.executable, "-P", "-c", program, f"--join={site.address}")
    assert site.finish(coordinator, newer, site.node("--count=3"))["dropped_frames"] == 0
