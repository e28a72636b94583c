"""What matchcover stores: results, their shares, certificates and split graphs.

Checksums are repaired after the damage. Whatever verifies is held to the optimum by brute force.
"""

import functools
import hashlib
import io
import json
import re
import shutil
from decimal import Decimal
from pathlib import Path
from unittest import mock

from partial_support import cost_of, covered_by, network, obeying_sets
from small_graphs import awkward, build, optimum, solved, sparse
from steps_support import Prover
from written_steps import rings

import matchcover
from fuzz.choices import IN_JSON, NUMBERS, Choices, damaged, spliced
from fuzz.target import Target, is_clear, refusing
from matchcover import InputError, RunError, VerificationError
from matchcover.base.columns import column
from matchcover.base.progress import Progress
from matchcover.certificate.shares import COLUMNS, dump
from matchcover.cli.verdict import verdict
from matchcover.graphs.ordering import renumbered
from matchcover.graphs.split import manifest
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs import job
from matchcover.results import folder, passes, reader, writer
from matchcover.results.constraints import Constraints

# A triangle that is peeled, beside a ring that is left for the steps.
PEELED = build([2] * 5 + [30] * 3, [*rings(1).edges(), (5, 6), (6, 7), (5, 7), (0, 5)])
RUNS = [
    (sparse(3, 6, 10), {"refine": "auto"}),
    (sparse(4, 6, 9), {"refine": "off", "algorithm": "kvy", "independent_set": True}),
    (sparse(5, 6, 7), {"algorithm": "matching"}),
    (sparse(6, 7, 12), {"refine": "quick", "require": ["2"], "placement": ["0", "1"]}),
    (rings(1, 3, decimals=1), {"refine": "exact"}),
    (build([10**30, 1, 2**63, 0], [(0, 1), (1, 2), (0, 2), (3, 3)], 7), {"refine": "exact"}),
    (awkward(0, 0), {"refine": "off"}),
    (PEELED, {"refine": "exact"}),
]
FILE_RUNS = [  # These can't be written as shares.
    *RUNS,
    (sparse(6, 7, 12), {"placement": ["0", "1"], "change_cost": 30}),
    (network(1, 8, 16), {"budget": 150, "forbid": ["1"]}),
    (network(2, 8, 20), {"coverage": 100, "placement": ["0"], "change_cost": 5}),
]
RARE_KEYS = ["lost", "epsilon", "matching", "plugin", "required", "forbidden", "stopped_at"]
RARE_KEYS += ["certificate", "added", "removed", "independent_set", "trace", "factor", "sha256"]
RARE_KEYS += ["after_cliques", "budget", "coverage", "change_cost", "covered_bound", "steps"]
HERE = Path("folder")


def as_json(value):
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(k)}:{as_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(as_json, value))}]"
    return str(value) if isinstance(value, Decimal) else json.dumps(value)


def from_json(data):
    return json.loads(data, parse_float=Decimal)


@functools.cache
def true_result(at):
    graph, options = FILE_RUNS[at]
    with mock.patch.object(job, "SIZE_WORTH_PEELING", 0 if graph is PEELED else 1000):
        result = solved(graph, seed=1, workers=1, **options)
    result.stats["seconds"] = 0.5
    return result


@functools.cache
def text_of(at):
    writer.write(true_result(at), stream := io.BytesIO())
    return stream.getvalue()


def hold_to_truth(result):
    graph, inside = result.graph.load_whole(), result.inside
    assert result.weight == result.weight_of(result.cover()), "a false weight verified"
    if result.partial:
        hold_partial_to_truth(graph, result)
    else:
        assert all(inside[v] or inside[u] for v, u in graph.edges()), "a bare edge verified"
        least = optimum(result.charged.graph) + (result.charges.fixed if result.charges else 0)
        assert result.constraints or result.bound <= least, "a false bound verified"
    assert result.bound <= result.cost
    assert is_clear(verdict(result)[:2000])


def hold_partial_to_truth(graph, result):
    (budget, coverage), covered, total, bound, *_ = result.partial
    assert covered == covered_by(graph, set(result.cover())), "a false value verified"
    added, removed = result.changes or ([], [])
    changing = {"placement": {*result.cover(), *removed} - {*added}}
    changing["change_cost"] = result.charges.each if result.charges else 0
    for chosen in obeying_sets(graph, result.constraints.required, result.constraints.forbidden):
        cost, covered = cost_of(graph, chosen, **changing), covered_by(graph, chosen)
        if budget is None:
            assert cost >= bound or 100 * covered < coverage * total, "a false bound verified"
        else:
            assert cost > budget or covered <= bound, "a false bound verified"


def verify_text(at, text):
    true = true_result(at)
    with refusing(InputError, VerificationError):
        hold_to_truth(reader.parse(text, true.graph, "result.json", true.constraints))


def feed_result_text(data):
    choices = Choices(data)
    verify_text(choices.below(len(FILE_RUNS)), choices.rest())


def feed_result(data):
    choices = Choices(data)
    at = choices.below(len(FILE_RUNS))
    fields, true = from_json(text_of(at)), true_result(at)
    while choices:
        fields = damaged(fields, choices, IN_JSON, RARE_KEYS)
    verify_text(at, as_json(fields).encode())
    with refusing(InputError, VerificationError):  # As `verify` takes it from Python.
        hold_to_truth(reader.from_fields(fields, true.graph, "the result", true.constraints))


def files_in(path):
    return {file.name: file.read_bytes() for file in sorted(path.iterdir())}


def write_folder(files):
    shutil.rmtree(HERE, ignore_errors=True)
    HERE.mkdir()
    for name, data in files.items():
        (HERE / name).write_bytes(data)


def with_checksums(entry, files):
    """Wherever a manifest names a file that is there."""
    if isinstance(entry, list):
        return [with_checksums(each, files) for each in entry]
    if not isinstance(entry, dict):
        return entry
    if isinstance(name := entry.get("file"), str) and name in files:
        sizes = {"size": len(files[name])} if "size" in entry else {}
        return entry | sizes | {"sha256": hashlib.sha256(files[name]).hexdigest()}
    return {key: with_checksums(value, files) for key, value in entry.items()}


@functools.cache
def true_shares(at):
    """The graph, the files of its result, and each share's columns. The first few are in parts."""
    result, options = true_result(at), RUNS[at][1]
    if at < 4:
        split_graph(result.graph, Path(f"graph-{at}"), 3, Progress())
        result = solved(SplitGraph(Path(f"graph-{at}")), seed=1, workers=2, **options)
        result.stats["seconds"] = 0.5
    folder.write(result, path := Path(f"result-{at}"))
    return result.graph, files_in(path), [[*map(list, each.columns())] for each in result.shares]


def feed_shares(data):
    choices = Choices(data)
    at = choices.below(len(RUNS))
    graph, files, shares = true_shares(at)
    files, shares = files.copy(), shares.copy()
    fields = from_json(files.pop("manifest.json"))
    passes._SMALLEST_SPAN = choices.pick([1, 1 << 20])
    while choices:
        name, way = choices.pick([*files] or [""]), choices.below(4)
        if way == 0 or not name:
            fields = damaged(fields, choices, IN_JSON, RARE_KEYS)
        elif way == 1:
            files[name] = spliced(files[name], choices)
        elif way == 2 and name.startswith("share"):
            columns = shares[int(name[6:10])] = shares[int(name[6:10])].copy()
            which = choices.below(len(COLUMNS))
            values = damaged([*columns[which]] or [0], choices, NUMBERS)
            columns[which] = list(map(abs, values if isinstance(values, list) else []))
            files[name] = dump(dict(zip(COLUMNS, columns, strict=True)))
        else:
            files[name] = with_first_line_damaged(files[name], choices)
    write_folder(files | {"manifest.json": as_json(with_checksums(fields, files)).encode()})
    with refusing(InputError, VerificationError):
        hold_to_truth(folder.read(HERE, graph, true_result(at).constraints, Progress()))
    with refusing(InputError):
        folder.cover_in(HERE, graph)


def with_first_line_damaged(data, choices):
    line, _, rest = data.partition(b"\n")
    try:
        head = from_json(line)
    except (ValueError, ArithmeticError):
        return data
    return as_json(damaged(head, choices, IN_JSON)).encode() + b"\n" + rest


@functools.cache
def proof(seed):
    prover = Prover(seed, complete=seed % 2 == 0)
    return prover, prover.case.lightest_cover()


def feed_certificate(data):
    """A byte picks the graph. Then each line is a piece: its vertices, a colon and its log."""
    choices = Choices(data)
    prover, lightest = proof(choices.below(256))
    lines = (line.partition(":") for line in choices.rest().decode("latin-1").split("\n"))
    pieces = [([*map(int, re.findall("[0-9]{1,3}", listed))], log) for listed, _, log in lines]
    with refusing(VerificationError):
        assert prover.case.replay(pieces).bound <= lightest, "a false bound verified"


def certificate_seeds():
    def text(pieces):
        return "\n".join(f"{' '.join(map(str, vertices))}:{log}" for vertices, log in pieces)

    return [bytes([seed]) + text(proof(seed)[0].pieces).encode() for seed in range(256)]


@functools.cache
def true_split(at):
    graph = [sparse(3, 6, 10), RUNS[5][0], sparse(8, 5, 4)][at]
    graph.labels = {1: "Zürich", 2: "Riga"} if at == 2 else {}
    stored = renumbered(graph, column([4, 0, 5, 2, 1, 3], "i")) if at == 0 else graph
    split_graph(stored, path := Path(f"split-{at}"), 3 - at, Progress())
    return files_in(path), solved(graph, seed=1, workers=1, refine="off")


def damaged_buffer(entry, file_numbers, data, choices):
    """Most of an Arrow file is never read, so aim at what the manifest points to."""
    spans = [entry[name] for name in ("offsets", "neighbours", "neighbours", "looped", "weights")]
    spans += file_numbers
    at, size = choices.pick([*spans, *entry["digits"], *entry["names"], *entry["labels"]])
    at += choices.below(size)
    return data[:at] + choices.take(1) + data[at + 1 :]


def with_identity(fields):
    try:
        counts = [fields[name] for name in manifest.Manifest._fields[:-4]]
        parts = list(map(manifest._part_file, fields["parts"]))
        later = [fields[name] for name in manifest.Manifest._fields[-3:] if name in fields]
        return fields | {"id": manifest.Manifest(*counts, parts, *later).identity}
    except (LookupError, TypeError, ValueError):
        return fields


def feed_split_graph(data):
    choices = Choices(data)
    files, result = true_split(choices.below(3))
    files, use, refine = files.copy(), choices.below(8), choices.pick(["off", "quick", "auto"])
    fields = true_fields = from_json(files.pop("manifest.json"))
    while choices:
        name = (entry := choices.pick(true_fields["parts"]))["file"]
        match choices.below(5):
            case 0 | 1:
                fields = damaged(fields, choices, IN_JSON)
            case 2 | 3:
                at, listed = true_fields["parts"].index(entry), true_fields.get("file_numbers")
                spans = listed[at] if listed else []
                files[name] = damaged_buffer(entry, spans, files[name], choices)
            case 4:
                files[name] = spliced(files[name], choices)
    fields = with_identity(with_checksums(fields, files))
    write_folder(files | {"manifest.json": as_json(fields).encode()})
    with refusing(InputError, VerificationError, RunError):
        graph = SplitGraph(HERE)
        if use < 2:
            matchcover.read_graph(HERE)
        elif use < 4:
            writer.write(result, stream := io.BytesIO())
            given = Constraints.named(graph, [], ["Riga", "3"][use - 2 :][:1])
            hold_to_truth(reader.parse(stream.getvalue(), graph, "result.json", given))
        else:
            source = graph if use < 6 else graph.load_whole()
            found = solved(source, seed=1, workers=1 + use % 2, refine=refine)
            writer.write(found, stream := io.BytesIO())
            hold_to_truth(reader.parse(stream.getvalue(), graph, "result.json"))


result_text = Target(
    feed_result_text,
    lambda: [bytes([at]) + text_of(at) for at in range(len(FILE_RUNS))],
    lambda: [f'"{key}": '.encode() for key in RARE_KEYS],
    longest=4096,
)
results = Target(feed_result, longest=32)
shares = Target(feed_shares, longest=32)
certificates = Target(
    feed_certificate, certificate_seeds, lambda: [b"e 1;", b"b 0;", b"x 3 0,;"], longest=1024
)
split_graphs = Target(feed_split_graph, longest=24)
