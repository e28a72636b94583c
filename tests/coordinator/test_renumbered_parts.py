"""`split --keep-neighbours` renumbers the vertices, and no answer or output may show it."""

import hashlib
import io
import json
import random
import shutil
import struct
from pathlib import Path

import networkx as nx
import pytest
from small_graphs import awkward, build, solved, sparse
from support import cli, run_json

import matchcover
from matchcover import InputError, RunError, VerificationError
from matchcover.base import speedups
from matchcover.base.columns import column
from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.formats.writing.writers import write_graph_file
from matchcover.graphs.ordering import renumbered
from matchcover.graphs.partition import VERTEX_WORK, neighbourly_order
from matchcover.graphs.paths import split_paths
from matchcover.graphs.read_options import ReadOptions
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs.job import Job, Options
from matchcover.jobs.layout import SplitLayout
from matchcover.results import folder as saved
from matchcover.results import writer
from matchcover.results.constraints import Constraints
from matchcover.results.placements import read_names

pytest.importorskip("pyarrow")
pymetis = pytest.importorskip("pymetis")
GRAPH = sparse(5, 40, 130)


def shuffled_parts(graph, folder, parts=4, seed=1):
    order = random.Random(seed).sample(range(graph.vertex_count), graph.vertex_count)
    split_graph(renumbered(graph, column(order, "i")), folder, parts, Progress())
    return SplitGraph(folder)


def shuffled_grid(side):
    count = side * side
    at = random.Random(1).sample(range(count), count)
    across = [(at[v], at[v + 1]) for v in range(count) if (v + 1) % side]
    return build([1] * count, across + [(at[v], at[v + side]) for v in range(count - side)])


def written(result):
    """The result file without its statistics, and with the proof's rows in one order."""
    writer.write(result, stream := io.BytesIO())
    fields = json.loads(stream.getvalue(), parse_float=str)
    cliques = fields["proof"]["cliques"]
    fields["proof"]["cliques"] = sorted((sorted(names), str(value)) for names, value in cliques)
    duals = sorted((sorted(row[:2]), str(row[2])) for row in fields["duals"])
    return fields | {"duals": duals, "stats": None, "checked_by": None}


def read(path, graph, **lists):
    given = Constraints.named(graph, lists.get("require", ()), lists.get("forbid", ()))
    return saved.read(path, graph, given, Progress())


def test_any_run_of_parts_is_compact_and_has_its_share_of_the_work(tmp_path):
    graph = shuffled_grid(side := 96)
    split_graph(renumbered(graph, neighbourly_order(graph, 16)), tmp_path, 16, Progress())
    parts = SplitGraph(tmp_path)
    for workers, straight_cuts in (2, 1), (3, 2), (4, 2), (16, 6):
        peers = SplitLayout(parts, workers).peers
        assert sum(sum(each.values()) for each in peers) / 2 < 1.6 * straight_cuts * side
    assert parts.manifest.cut_edges == sum(sum(each.values()) for each in peers) / 2
    work = [file.edge_ends + VERTEX_WORK * file.vertices for file in parts.files]
    assert max(work) < 1.03 * min(work)


@pytest.mark.parametrize("parts", [1, 2, 7, 1024])
def test_graphs_that_cannot_be_halved_so_often_are_still_ordered(parts, capfd):
    star = build([1] * 300, [(0, v) for v in range(1, 300)])
    for graph in star, build([], []), build([1] * 3, []), *(awkward(n, 12) for n in range(30)):
        assert sorted(neighbourly_order(graph, parts)) == list(range(graph.vertex_count))
    assert capfd.readouterr() == ("", "")  # METIS prints its complaints.


def test_metis_is_never_given_many_components(monkeypatch):
    """It would take minutes over a million."""

    def halve(cells, adjacency, **options):
        starts, ends = adjacency.adj_starts, adjacency.adjacent
        given.add_edges_from((v, u) for v in range(12) for u in ends[starts[v] : starts[v + 1]])
        return 0, [0] * 12

    given, edges = nx.DiGraph(), [(2, 9), (4, 5), (5, 7), (4, 7)]
    monkeypatch.setattr(pymetis, "part_graph", halve)
    neighbourly_order(build([1] * 12, edges), 2)
    assert len(given) == 12 and nx.is_strongly_connected(given) and nx.reciprocity(given) == 1
    assert all(given.has_edge(*edge) for edge in edges) and given.number_of_edges() == 24


@pytest.mark.parametrize("seed", range(36))
def test_a_seed_gives_the_cover_and_the_proof_of_the_unsplit_file(seed, tmp_path, monkeypatch):
    draw = random.Random(seed)
    graph = sparse(seed, 30, 140) if seed % 2 else awkward(seed, 12, least_vertices=2)
    parts = shuffled_parts(graph, tmp_path, draw.randint(1, 6), seed)
    options = {"seed": seed, "effort": 0.05, "algorithm": draw.choice(["gkp", "gkp", "kvy"])}
    options |= {"refine": draw.choice(["off", "quick", "auto", "deep"])}
    if seed % 3 == 1:
        *required, forbidden = draw.sample(range(graph.vertex_count), min(graph.vertex_count, 4))
        options["require"] = [graph.names[v] for v in required]
        options["forbid"] = [] if graph.looped[forbidden] else [graph.names[forbidden]]
    if seed % 3:
        options["placement"] = [name for name in graph.names if draw.random() < 0.7]
    monkeypatch.setattr(SplitGraph, "load_whole", None)
    monkeypatch.setattr(writer, "_ROWS_PER_PIECE", draw.choice([5, 1000]))  # With Arrow, or not.
    result = solved(parts, workers=draw.randint(1, parts.part_count), **options)
    assert written(result) == written(solved(graph, workers=1, **options))


@pytest.mark.parametrize("refine", ["auto", "best", "exact"])
def test_a_result_verifies_against_the_graph_in_any_numbering(refine, tmp_path):
    split_graph(GRAPH, tmp_path / "plain", 3, Progress())
    graphs = [GRAPH, SplitGraph(tmp_path / "plain")]
    graphs += [shuffled_parts(GRAPH, tmp_path / str(seed), seed=seed) for seed in (1, 2)]
    lists, path = {"require": ["0"], "forbid": ["3"]}, tmp_path / "result.parts"
    for source in graphs[2], GRAPH:
        saved.write(result := solved(source, seed=1, workers=2, refine=refine, **lists), path)
        cover = {result.graph.names[v] for v in result.cover()}
        for graph in graphs:
            assert read(path, graph, **lists).bound == result.bound
            assert set(read_names(path, graph)) == cover
    assert not (path / "numbering.column").exists()


def test_its_own_split_verifies_a_result_without_being_loaded(tmp_path, monkeypatch):
    parts = shuffled_parts(GRAPH, tmp_path / "graph")
    monkeypatch.setattr(SplitGraph, "load_whole", None)
    saved.write(result := solved(parts, seed=1, workers=2), tmp_path / "r.parts")
    assert read(tmp_path / "r.parts", parts).weight == result.weight


def test_a_coordinator_without_the_parts_ties_its_result_to_them(tmp_path):
    parts = shuffled_parts(GRAPH, tmp_path / "graph")
    (bare := tmp_path / "elsewhere/graph").mkdir(parents=True)
    shutil.copy(parts.folder / "manifest.json", bare)
    run = Simulator(Job(SplitGraph(bare), Options(seed=1, workers=2)), Weather(), Progress())
    run.allowed = [tmp_path]
    saved.write(run.run(), path := tmp_path / "r.parts")
    assert written(read(path, parts)) == written(solved(GRAPH, seed=1, workers=1))
    for other in GRAPH, shuffled_parts(GRAPH, tmp_path / "other", seed=2):
        with pytest.raises(InputError, match="give that split graph"):
            read(path, other)


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        (range(40), "is not covered|not in the graph"),
        (range(39), "doesn't number this graph's 40"),
        (range(-1, 39), "doesn't number"),
        (range(1, 41), "doesn't number"),
        ([0] * 40, "doesn't number"),
    ],
)
def test_verify_does_not_trust_a_results_numbering(numbers, words, tmp_path):
    path = tmp_path / "r.parts"
    saved.write(solved(shuffled_parts(GRAPH, tmp_path / "graph"), seed=1, workers=2), path)
    (path / "numbering.column").write_bytes(data := bytes(column(numbers, "i")))
    manifest = json.loads((path / "manifest.json").read_text())
    manifest["numbering"]["sha256"] = hashlib.sha256(data).hexdigest()
    (path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(VerificationError, match=words):
        read(path, GRAPH)


@pytest.mark.parametrize("number", [-1, 40])
def test_a_file_number_that_is_no_vertex_is_refused(number, tmp_path):
    manifest = shuffled_parts(GRAPH, tmp_path, 1).manifest
    [file], [spans] = manifest.parts, manifest.file_numbers
    data = bytearray((tmp_path / file.name).read_bytes())
    struct.pack_into("i", data, spans.own.at, number)
    (tmp_path / file.name).write_bytes(data)
    file = file._replace(sha256=hashlib.sha256(data).hexdigest())
    manifest._replace(parts=[file]).write(tmp_path)
    with pytest.raises(InputError, match="false file numbers"):
        SplitGraph(tmp_path).load_unsplit()
    with pytest.raises(RunError, match="not what its manifest says"):
        solved(SplitGraph(tmp_path), workers=1)
    manifest._replace(file_numbers=[spans._replace(own=spans.neighbours)]).write(tmp_path)
    with pytest.raises(InputError, match="damaged or was edited"):
        SplitGraph(tmp_path)


def test_a_lost_worker_leaves_a_result_that_verifies(tmp_path):
    def lose(host, event):
        if (host.wants, event) == (1, 2):
            run.kill(host)

    job = Job(shuffled_parts(GRAPH, tmp_path / "graph"), Options(seed=1, workers=3))
    run = Simulator(job, Weather(), Progress(), lose)
    saved.write(run.run(), tmp_path / "r.parts")
    assert read(tmp_path / "r.parts", GRAPH).status == "degraded"


def test_a_plug_ins_mistake_is_blamed_on_the_same_vertex_and_edge(tmp_path):
    source = (Path(__file__).parents[2] / "examples/handshake.py").read_text()
    (plugin := tmp_path / "wrong.py").write_text(
        source
        + """
from matchcover.nodes.model import Step

def wrong(block, vertices, round):
    for v in vertices:
        if block.number[v] == 7:
            block.outbox[block.offsets[v] + 1] = -1

ALGORITHM = ALGORITHM._replace(script=lambda block, space: iter([Step(wrong, "value")]))
"""
    )
    place = f"at vertex '7', on its edge to '{GRAPH.adjacent(7)[1]}'"
    for seed in range(3):
        with pytest.raises(RunError, match=place):
            solved(shuffled_parts(GRAPH, tmp_path / "g", seed=seed), algorithm=str(plugin))


def test_flags_in_a_column_follow_the_files_order(tmp_path):
    graph = build([1] * 9, [(v, v + 1) for v in range(8)])
    graph.names = list("ihgfedcba")
    (tmp_path / "flags.txt").write_text("inside\n" + "1\n" * 4 + "0\n" * 5)
    names = read_names(tmp_path / "flags.txt", shuffled_parts(graph, tmp_path / "graph"))
    assert set(names) == set("ihgf")


def test_the_commands_give_the_same_parts_twice_and_the_files_outputs(tmp_path):
    def outputs(graph, *flags):
        given = [f"--output=out.{kind}" for kind in ("csv", "vc", "graphml", "json", "parts")]
        cover = run_json(graph, "--seed=1", "--workers=2", *given, *flags, cwd=tmp_path)["cover"]
        csv, vc, xml = ((tmp_path / f"out.{kind}").read_text() for kind in ("csv", "vc", "graphml"))
        return cover, csv, vc, xml.partition("<edge ")[0], xml.count("<edge ")

    def split(graph, output, *flags):
        done = cli("split", graph, "--parts=4", f"--output={output}", *flags, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return json.loads((tmp_path / output / "manifest.json").read_text())

    write_graph_file(GRAPH, tmp_path / "graph.json", None)
    manifest = split("graph.json", "near", "--keep-neighbours")
    assert manifest["format"] == 2 and manifest == split("near", "again", "--keep-neighbours")
    assert split("near", "back") == split("graph.json", "plain")
    for flags in ["--by-name"], ["--report=page.html"], []:
        assert outputs("graph.json", *flags) == outputs("near", *flags)
    for graph in "graph.json", "near":
        for result in "out.json", "out.parts":
            assert cli("verify", graph, result, cwd=tmp_path).stdout.startswith("Valid")
    found = (matchcover.solve(tmp_path / g, seed=1, on="simulator") for g in ("near", "graph.json"))
    assert next(found).cover == next(found).cover


def test_the_last_release_refuses_both_folders(released, tmp_path):
    write_graph_file(GRAPH, tmp_path / "graph.json", None)
    saved.write(solved(shuffled_parts(GRAPH, tmp_path / "near"), workers=1), tmp_path / "r.parts")
    for command in ["run", "near"], ["verify", "graph.json", "r.parts"]:
        done = cli(*command, cwd=tmp_path, env={"PYTHONPATH": released("987b943")})
        assert done.returncode == 2 and "format unknown" in done.stderr


def test_without_metis_the_extra_is_named_before_anything_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(speedups, "installed", lambda library: library != "pymetis")
    with pytest.raises(InputError, match=r"pip install 'matchcover\[metis]'"):
        split_paths(["absent.txt"], ReadOptions(), tmp_path, 2, Progress(), keep_neighbours=True)
