"""What `status` has found: in a few lines, as JSON, and in files."""

import contextlib
import dataclasses
import io
import json
from datetime import datetime
from pathlib import Path

from matchcover.agents.asking.findings import Survey
from matchcover.base import files
from matchcover.base.errors import RunError
from matchcover.base.exact import spell
from matchcover.base.progress import Progress
from matchcover.base.text import counted, printable, some
from matchcover.cli.listing import listed, table
from matchcover.cli.summary import cover_rows
from matchcover.graphs.formats.writing import writers
from matchcover.outputs import Outputs
from matchcover.results import writer
from matchcover.results.result import Result

_NAMED_IN_REPORT = 200  # Of each list. A round figure that leaves the drawing within reach.


def summary(found: Survey | RunError) -> str:
    if isinstance(found, RunError):
        return table([("Unknown", printable(str(found)))])

    def names(items: list[str]) -> str:
        return listed(items, len(items), "--json")

    result, is_settled = found.result, not (found.unsettled or found.bare)
    counts = counted(result.graph.vertex_count, "agent"), counted(result.graph.edge_count, "link")
    cover = dict(cover_rows(result))
    if result.weight != result.stats["stages"][-1]["weight"]:  # It is not the rules' own cover.
        cover["Weight"] = spell(result.weight)
    if found.fault:
        cover = {"Inside": cover["Cover"], "": cover[""], "Weight": spell(result.weight)}
        cover["Proof"] = f"none: {printable(found.fault)}"
    versions: dict[str, list[str]] = {}
    for name, version in found.versions:
        versions.setdefault(printable(version), []).append(found.shown(name))
    by_version = (f"{version}: {names(versions[version])}" for version in sorted(versions))
    return table(
        [
            ("Watched", _watched(found)),
            ("Bare", names(list(map(found.shown, found.bare)))),
            ("Network", " and ".join(counts) + ", all settled" * is_settled),
            *cover.items(),
            *((title, names(items)) for title, items in found.lists().items()),
            ("Failing", "\n".join(found.failures())),
            ("Versions", "\n".join(by_version) * (len(versions) > 1)),
        ]
    )


def in_json(found: Survey | RunError) -> str:
    if isinstance(found, RunError):
        return json.dumps({"error": str(found)})
    stream = io.BytesIO()
    writer.write(found.result, stream, duals=False, extra=found.fields())
    return stream.getvalue().decode().rstrip()


def with_time(text: str, is_json: bool) -> str:
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    if is_json:
        return f'{{"time": "{now}", ' + text[1:].replace("\n", "")
    return f"{table([('Time', now)])}\n{text}\n"


def write_files(found: Survey, outputs: Outputs, graph: Path | None) -> None:
    """One that fails costs none of the others. Only a checked cover makes a result."""
    with contextlib.ExitStack() as stack:
        if outputs.report is not None:
            stack.callback(_write_report, found, outputs.report, outputs.title)
        if graph is not None:
            stack.callback(writers.write_graph_file, found.result.graph.load_whole(), graph)
        if not found.fault:
            outputs.check_formats(found.result.graph)
            outputs._replace(report=None).write(found.result, Progress())


def _watched(found: Survey) -> str:
    if found.bare:
        return f"NOT every link: {found.fault}"
    return "every link" + " of the agents that answered" * bool(found.unreachable or found.missing)


def _write_report(found: Survey, path: Path, title: str) -> None:
    from matchcover.report import Live, write_report

    lists = {"Bare": list(map(found.shown, found.bare))} | found.lists()
    remarks = [f"{k}: {some(v, len(v), _NAMED_IN_REPORT)}" for k, v in lists.items() if v]
    remarks += [f"Failing: {failure}" for failure in found.failures()]
    bare = [[found.numbers[name] for name in pair if name in found.numbers] for pair in found.bare]
    live = Live(f"Watched: {_watched(found)}.", remarks, bare, found.fault)
    result = found.result if found.fault else _recorded(found.result)
    with files.replacing(path) as stream:
        write_report(result.graph.load_whole(), result, stream, title, live)


def _recorded(result: Result) -> Result:
    """Add the trace of the rounds. Agents keep none, but a run by name usually repeats theirs."""
    from matchcover.deploy.launch import launch
    from matchcover.jobs.job import Job
    from matchcover.jobs.options import Options

    options = Options(seed=result.seed, refine=result.refine, by_name=True, workers=1, record=True)
    again = launch(Job(result.graph, options), "simulator", Progress())
    if list(again.cover()) != list(result.cover()) or again.bound != result.bound:
        return result
    return dataclasses.replace(result, trace=again.trace, stats=again.stats)
