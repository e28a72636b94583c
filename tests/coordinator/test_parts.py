"""Runs on a split graph: the unsplit file's answer, from a coordinator that holds no part."""

import dataclasses
import hashlib
import io
import json
import operator
import random
import shutil

import pytest
from small_graphs import answer, awkward, build, optimum, solved, sparse
from support import cli, run_json

from matchcover import InputError, RunError, VerificationError
from matchcover.base.columns import column
from matchcover.base.parts import files
from matchcover.base.progress import Progress
from matchcover.certificate.shares import COLUMNS, Units, dump
from matchcover.coordinator import handout
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.formats.writing.writers import write_graph_file
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs.job import Job, Options
from matchcover.jobs.options import parse_mark
from matchcover.nodes import node, rules
from matchcover.nodes.links import delivery
from matchcover.results import folder as saved
from matchcover.results import passes, shares, writer
from matchcover.results.constraints import Constraints

pyarrow = pytest.importorskip("pyarrow")
GRAPH = sparse(5, 40, 130)


class NeverWhole(SplitGraph):
    def load_whole(self):
        raise AssertionError("the whole graph was loaded")


@pytest.fixture(autouse=True)
def verify_in_several_spans(monkeypatch):
    monkeypatch.setattr(passes, "_SMALLEST_SPAN", 10)


def in_parts(graph, folder, count=5):
    split_graph(graph, folder, count, Progress())
    return NeverWhole(folder)


def written(result):
    """The result file, but for what depends on the blocks: the statistics, and who checked."""
    writer.write(result, stream := io.BytesIO())
    fields = json.loads(stream.getvalue(), parse_float=str)
    stages = fields["stats"]["stages"]
    if result.changes is not None:  # Workers return to a placement in rounds of their own.
        stages = [stage | {"rounds": None} for stage in stages]
    return fields | {"stats": stages, "checked_by": None}


def verified(result, graph, folder):
    saved.write(result, folder)
    return saved.read(folder, NeverWhole(graph.folder), result.constraints, Progress())


@pytest.mark.parametrize("seed", range(40))
def test_any_split_and_any_workers_give_the_unsplit_result(seed, tmp_path):
    graph, draw = awkward(seed, 12, least_vertices=1), random.Random(seed)
    folder = in_parts(graph, tmp_path / "graph", draw.randint(1, 6))
    options = {"seed": seed, "algorithm": draw.choice(["gkp", "gkp", "kvy"]), "effort": 0.05}
    options["refine"] = draw.choice(["off", "quick", "auto", "auto", "deep"])
    result = solved(folder, workers=draw.randint(1, folder.part_count), **options)
    whole = solved(graph, workers=1, **options)
    assert written(result) == written(whole)
    assert written(verified(result, folder, tmp_path / "a.parts")) == written(whole)
    assert verified(whole, folder, tmp_path / "b.parts").bound == whole.bound
    assert answer(saved.read(tmp_path / "a.parts", graph, Constraints(), Progress())) == answer(
        whole
    )


@pytest.mark.parametrize("seed", range(30))
def test_constraints_and_a_placement_work_from_parts(seed, tmp_path):
    graph, draw = awkward(seed, 12, least_vertices=2), random.Random(seed)
    folder = in_parts(graph, tmp_path / "graph", draw.randint(1, 6))
    required, forbidden = draw.sample(range(graph.vertex_count), 2)
    options = {"seed": seed, "refine": draw.choice(["off", "quick", "auto"])}
    if seed % 3:
        options["require"] = [graph.names[required]]
        options["forbid"] = [] if graph.looped[forbidden] else [graph.names[forbidden]]
    if seed % 3 != 1:
        options["placement"] = [name for name in graph.names if draw.random() < 0.7]
    result = solved(folder, workers=draw.randint(1, folder.part_count), **options)
    assert result.checked_by == "workers"
    assert written(result) == written(solved(graph, workers=1, **options))
    assert written(verified(result, folder, tmp_path / "a.parts")) == written(result)


def test_a_few_names_are_found_in_the_parts_without_an_index(tmp_path):
    names = ["ab", "a", "", "b", "abab", "ba", "é", "aba", "1", "11", "011", "a b"]
    graph = dataclasses.replace(sparse(1, len(names), 20), names=names)
    numbers = in_parts(graph, tmp_path, 3).numbers
    assert [numbers[name] for name in names] == list(range(len(names)))
    assert not any(name in numbers for name in ["bab", "aa", "0", "01", " ", "\udc80"])
    assert "_index" not in vars(numbers)
    assert not any(str(n) in numbers for n in range(1000, 2000))
    assert "_index" in vars(numbers) and numbers["ba"] == 5


@pytest.mark.parametrize("graph", ["graph.txt", "split"])
@pytest.mark.parametrize("text", ["b a\n", "d c\nc b\nb a\na d\nb d\ne e\ne b\n"])
def test_shares_written_by_name_are_read_as_the_same_vertices(graph, text, tmp_path):
    (tmp_path / "graph.txt").write_text(text)
    cli("split", "graph.txt", "--parts=2", "--output=split", cwd=tmp_path)
    flags = ["--on=simulator", "--workers=1", "--seed=1"]
    cover = run_json(graph, *flags, "--by-name", "--output=r.parts", cwd=tmp_path)["cover"]
    again = run_json(graph, *flags, "--from=r.parts", cwd=tmp_path)
    assert (sorted(again["cover"]), again["added"], again["removed"]) == (cover, [], [])
    assert cli("verify", graph, "r.parts", cwd=tmp_path).stdout.startswith("Valid")


def test_verify_files_no_more_claims_for_many_parts_than_for_few(tmp_path, monkeypatch):
    monkeypatch.setattr(passes, "_SMALLEST_SPAN", 1000)
    graph, filed = sparse(2, 900, 1500), []
    monkeypatch.setattr(passes, "dump", lambda columns: filed.append(1) or dump(columns))
    counts = []
    for parts in (4, 256):
        folder = in_parts(graph, tmp_path / f"{parts}", parts)
        verified(solved(folder, seed=1, workers=2, refine="off"), folder, tmp_path / "r.parts")
        counts.append(len(filed))
        filed.clear()
    assert 0 < counts[1] <= 1.5 * counts[0]


def test_shares_pass_through_the_coordinator_in_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(shares, "_READ_BYTES", 256)
    monkeypatch.setattr(shares, "_VALUES_PER_PIECE", 100)
    graph, options = sparse(2, 900, 1200), {"seed": 1, "refine": "off", "workers": 2}
    result = solved(folder := in_parts(graph, tmp_path / "graph", 2), **options)
    assert written(verified(result, folder, tmp_path / "a.parts")) == written(result)
    assert bytes(result.inside) == bytes(solved(graph, **options).inside)


@pytest.mark.parametrize("in_arrays", [False, True])
@pytest.mark.parametrize("largest", [200, 2**32 - 1, 2**64 - 1, 2**90])
def test_stored_columns_add_up_exactly(largest, in_arrays, monkeypatch):
    monkeypatch.setattr(shares, "worth_arrays", lambda items: in_arrays)
    monkeypatch.setattr(shares, "_VALUES_PER_PIECE", 7)
    sizes, values = [255 - n for n in range(30)], [largest - n for n in range(30)]
    data = dump(dict.fromkeys(COLUMNS, ()) | {"inside": [1], "sizes": sizes, "values": values})
    stored = shares.StoredShares(GRAPH, [0, 1], Units(), lambda _, at, n: data[at : at + n])
    assert stored.total(0, "values") == sum(values)
    assert stored.total(0, "sizes", "values") == sum(map(operator.mul, sizes, values))


def test_other_tools_can_open_a_part(tmp_path):
    in_parts(GRAPH, tmp_path)
    tables = [pyarrow.ipc.open_file(path).read_all() for path in sorted(tmp_path.glob("*.arrow"))]
    found = pyarrow.concat_tables(tables).to_pydict()
    assert (found["name"], found["weight"]) == (GRAPH.names, list(GRAPH.weights))
    assert found["neighbours"] == [list(GRAPH.adjacent(v)) for v in found["number"]]


@pytest.mark.parametrize("seed", range(24))
def test_kills_and_loss_at_any_moment_change_nothing(seed, tmp_path, monkeypatch):
    """Small chunks draw out the hand-out and the collection, so that faults land in them too."""
    draw, options = random.Random(seed), {"seed": 1, "refine": "quick", "patience_seconds": 90}
    for module in (handout, node):
        monkeypatch.setattr(module, "CHUNK_BYTES", 200)
    monkeypatch.setattr(delivery, "LOG_BUDGET_BYTES", draw.choice([300, 1 << 20]))
    job = Job(in_parts(GRAPH, tmp_path), Options(workers=3, **options))
    run = Simulator(job, Weather(seed, 0.02, loss=draw.choice([0, 0.05]), repeats=0.05), Progress())
    kind, frames, transmit = (
        ["piece", "peers", "receipt", "chunk"][seed % 4].encode(),
        [],
        run.transmit,
    )

    def strike():
        if seed % 3:
            run.kill(host := draw.choice(run.hosts))
            run.later(1, lambda: run.start_node(host.wants))
        else:
            run.kill_coordinator()
            run.later(1, run.start_coordinator)

    def tap(end, frame):
        if kind in frame[:12]:
            frames.append(frame)
            if len(frames) == 2:
                run.later(0, strike)
        return transmit(end, frame)

    run.transmit = tap
    assert written(run.run()) == written(solved(GRAPH, workers=1, **options))
    assert len(frames) > 2


@pytest.mark.parametrize("constraints", [{}, {"forbid": ["3"], "require": ["0"]}])
def test_a_lost_worker_leaves_a_result_that_verifies(constraints, tmp_path):
    def lose(host, event):
        if (host.wants, event) == (1, 2):
            run.kill(host)

    graph = build(
        [3, 1, 4, 1, 5, 9, 2, 6, 5], [(v, (v + n) % 9) for v in range(9) for n in (1, 2)] + [(4, 4)]
    )
    folder = in_parts(graph, tmp_path / "graph", 3)
    job = Job(folder, Options(seed=1, workers=3, **constraints))
    run = Simulator(job, Weather(), Progress(), lose)
    result = verified(run.run(), folder, tmp_path / "result.parts")
    assert result.lost == [3, 4, 5] and result.inside[3] != bool(constraints)
    assert constraints or 5 < result.bound <= optimum(graph)


def test_a_run_from_parts_can_be_cut_short(tmp_path):
    job = Job(in_parts(GRAPH, tmp_path), Options(seed=1, workers=2, refine="deep"))
    run = Simulator(
        job, Weather(), Progress(), lambda _, round: round == 90 and job.time_limit.interrupt()
    )
    result = run.run()
    again = solved(GRAPH, seed=1, workers=1, refine="deep", stop_at=parse_mark(result.stopped_at))
    assert written(result) == written(again)


def test_the_workers_catch_a_false_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(rules, "INSIDE", rules.OUTSIDE)
    with pytest.raises(RunError, match=r"the edge number [01] - number [01] is not covered"):
        solved(in_parts(build([1, 1], [(0, 1)]), tmp_path), workers=2, refine="off")


@pytest.mark.parametrize(
    ("allowed", "is_read"), [("graph", True), ("", True), ("links", False), ("other", False)]
)
def test_a_node_opens_only_what_its_own_command_line_allows(
    allowed, is_read, tmp_path, monkeypatch
):
    folder, opened, read_file = in_parts(GRAPH, tmp_path / "graph"), [], files.read_file
    (tmp_path / "links").mkdir()
    (tmp_path / "links/graph").symlink_to(folder.folder)
    monkeypatch.setattr(
        files, "read_file", lambda *given: opened.append(given[0]) or read_file(*given)
    )
    run = Simulator(Job(folder, Options(seed=1, workers=2, refine="off")), Weather(), Progress())
    run.allowed = [tmp_path / allowed]
    assert run.run().weight == solved(GRAPH, seed=1, refine="off", workers=1).weight
    assert opened.count(folder.folder) == 5 * is_read


def changed_share(folder, at, graph, **changes):
    """As a forger would, with the hash put right."""
    manifest = json.loads((folder / "manifest.json").read_text())
    share = saved._shares_in(folder, manifest, graph).load(at)
    columns = dict(zip(COLUMNS, share.columns(), strict=True))
    for name, change in changes.items():
        columns[name] = column(change(list(columns[name])), "B" if name == "inside" else "q")
    data = dump(columns)
    (folder / manifest["shares"][at]["file"]).write_bytes(data)
    manifest["shares"][at]["sha256"] = hashlib.sha256(data).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest))


@pytest.mark.parametrize("is_split", [True, False])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"inside": lambda old: [0] * len(old)}, "is not covered"),
        ({"inside": lambda old: [1] * len(old)}, "the cover weighs"),
        ({"duals": lambda old: [old[0] + 300, *old[1:]]}, "more than its weight"),
        ({"duals": lambda old: [0] * len(old)}, "the duals add up to"),
        ({"heads": lambda old: [39] * len(old)}, "not in the graph"),
        ({"members": lambda old: [(v + 1) % 40 for v in old]}, "not in the graph|is no clique"),
        ({"members": lambda old: [old[1], *old[1:]]}, "twice"),
        ({"values": lambda old: [0] * len(old)}, "give the bound"),
        ({"members": lambda old: [40, *old[1:]]}, "doesn't fit the graph"),
        ({"sizes": lambda old: [old[0] + 1, *old[1:]]}, "doesn't fit the graph"),
    ],
)
def test_verify_trusts_no_share(changes, words, is_split, tmp_path):
    folder = in_parts(GRAPH, tmp_path / "graph")
    saved.write(solved(folder, seed=1, workers=2), tmp_path / "r.parts")
    changed_share(tmp_path / "r.parts", 1, folder, **changes)
    with pytest.raises(VerificationError, match=words):
        saved.read(tmp_path / "r.parts", folder if is_split else GRAPH, Constraints(), Progress())


def test_the_commands_take_a_folder_and_stream_every_output(tmp_path):
    write_graph_file(GRAPH, tmp_path / "graph.json", None)
    in_parts(GRAPH, tmp_path / "split")
    kinds = ["json", "csv", "vc", "graphml", "parts"]
    whole, parted = (
        run_json(
            source,
            "--seed=1",
            "--workers=2",
            *(f"--output={name}.{kind}" for kind in kinds),
            cwd=tmp_path,
        )
        for name, source in (("whole", "graph.json"), ("parted", "split"))
    )
    assert (whole["cover"], whole["proof"]) == (parted["cover"], parted["proof"])
    for kind in kinds[1:4]:
        assert (tmp_path / f"whole.{kind}").read_bytes() == (
            tmp_path / f"parted.{kind}"
        ).read_bytes()
    for graph, result in [
        ("split", "parted.parts"),
        ("split", "parted.json"),
        ("graph.json", "whole.parts"),
    ]:
        assert cli("verify", graph, result, cwd=tmp_path).stdout.startswith("Valid")
    forbidding = [
        run_json(source, "--seed=1", "--workers=2", "--forbid=3", cwd=tmp_path)
        for source in ("graph.json", "split")
    ]
    assert forbidding[0]["cover"] == forbidding[1]["cover"] != whole["cover"]
    assert "at most as many workers" in cli("run", "split", "--workers=6", cwd=tmp_path).stderr


@pytest.mark.parametrize("harm", ["missing", "damaged", "foreign"])
def test_a_bad_part_is_named_before_any_round(harm, tmp_path):
    in_parts(GRAPH, tmp_path / "graph")
    path = tmp_path / "graph/part-0003.arrow"
    if harm == "missing":
        path.unlink()
    elif harm == "damaged":
        path.write_bytes(path.read_bytes().replace(b"ARROW1", b"ARROW2", 1))
    else:
        in_parts(sparse(6, 40, 130), tmp_path / "other")
        shutil.copy(tmp_path / "other" / path.name, path)
    done = cli("run", tmp_path / "graph", "--workers=2")
    assert done.returncode == 2 and path.name in done.stderr and "Traceback" not in done.stderr


def test_an_edited_manifest_is_refused_and_a_failed_split_leaves_the_last_whole(tmp_path):
    class Interrupting(Progress):
        def step(self, text):
            if "part 2" in text:
                raise KeyboardInterrupt

    identity = in_parts(GRAPH, tmp_path).manifest.identity
    with pytest.raises(KeyboardInterrupt):
        split_graph(sparse(6, 40, 130), tmp_path, 3, Interrupting())
    assert SplitGraph(tmp_path).manifest.identity == identity and SplitGraph(tmp_path).load_whole()
    manifest = tmp_path / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"max_weight": 1', '"max_weight": '))
    with pytest.raises(InputError, match="damaged"):
        SplitGraph(tmp_path)
