"""The command that judges a placement made elsewhere: check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from matchcover.base.text import counted
from matchcover.cli.flags import (
    Forbid,
    GraphArgument,
    Json,
    Quiet,
    ReadFlags,
    Require,
    RunFlags,
    TimeLimit,
    grouped,
    showing,
    title_of,
)
from matchcover.cli.terminal import Terminal
from matchcover.jobs.options import DEFAULT_REFINEMENT

if TYPE_CHECKING:
    from matchcover.results.assessment import Assessment


@grouped
def check(
    *,
    graph: GraphArgument,
    placement: Annotated[
        Path, typer.Argument(metavar="PLACEMENT", help="A list of names, or a run's output.")
    ],
    reading: ReadFlags,
    require: Require = None,
    forbid: Forbid = None,
    refine: Annotated[
        str, typer.Option(metavar="LEVEL", help="Of the run that finds the bound.")
    ] = DEFAULT_REFINEMENT,
    time_limit: TimeLimit = None,
    as_json: Json = False,
    report: Annotated[
        Path | None, showing("Write a page with the placement on the map.", "FILE.html")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Say which links a placement leaves bare, what share of their value it watches, what could
    go, and how far it is from optimal.

    Exits 0 if it is a cover that obeys any constraints, and 1 if not.
    """
    from matchcover.deploy.launch import launch
    from matchcover.jobs.job import Job
    from matchcover.outputs import Outputs
    from matchcover.results.assessment import assess
    from matchcover.results.placements import placed_vertices, read_names
    from matchcover.results.writer import json_text

    flags = RunFlags(seed=0, refine=refine, workers=1, time_limit=time_limit)
    flags.update(require=require, forbid=forbid)
    options, outputs = flags.options(), Outputs([], report, title_of(graph))
    inputs = [Path(graph), placement, reading.options().weights_path, *flags.inputs]
    outputs.check_paths(inputs, as_json)
    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal).load_unsplit()
        placed, notices = placed_vertices(read, read_names(placement, read, terminal))
        for notice in notices + outputs.notices():
            terminal.notice(notice)
        job = Job(read, flags.completed(options, read, terminal), ends_exactly=True)
        assessment = assess(placed, launch(job, "simulator", terminal))
        try:
            if report is not None:
                _write_report(assessment, report, outputs.title)
        finally:
            if not outputs.takes_stdout:
                with terminal.answering(is_saved=False):
                    print(json_text(assessment.fields()) if as_json else _in_words(assessment))
    raise typer.Exit(0 if assessment.is_valid else 1)


def _write_report(assessment: "Assessment", path: Path, title: str) -> None:
    from matchcover.base import files
    from matchcover.base.errors import RunError
    from matchcover.report import write_assessment

    try:
        with files.replacing(path) as stream:
            write_assessment(assessment, stream, title)
    except BrokenPipeError:
        raise RunError(f"cannot write {files.describe(path)}: its reader has gone") from None


def _in_words(assessment: "Assessment") -> str:
    from matchcover.base.exact import spell
    from matchcover.cli.listing import listed_links, listed_vertices, table
    from matchcover.cli.summary import closeness, obeying, share

    placed, uncovered, removable, missing, forbidden, weight, covered, total, best = assessment
    graph, size = best.graph, counted(len(placed), "vertex", "vertices")
    verdict = f"not a cover: {counted(len(uncovered), 'bare link')}" if uncovered else "a cover"
    if missing or forbidden:
        verdict += f", {'and' if uncovered else 'but'} against the constraints"
    spare = (
        f"{len(removable):,}, each on its own" if len(removable) > 1 else len(removable) or "none"
    )
    is_better = best.weight < weight or not assessment.is_valid
    return table(
        [
            ("Placement", f"{size}, {verdict}"),
            ("Covered", share(covered, total)),
            ("Bare", listed_links(graph, uncovered, "--json")),
            ("Missing", listed_vertices(graph, missing, len(missing), "--json")),
            ("Forbidden", listed_vertices(graph, forbidden, len(forbidden), "--json")),
            ("Could go", str(spare)),
            ("", listed_vertices(graph, removable, len(removable), "--json")),
            ("Weight", spell(weight)),
            ("Lower bound", spell(best.bound) + obeying(best)),
            ("Ratio", closeness(weight, best.bound) if assessment.is_valid else ""),
            ("Found", f"a cover of weight {spell(best.weight)}; see run --from" * is_better),
        ]
    )
