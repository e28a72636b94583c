"""The command that finds partial covers for all budgets at once: curve."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from matchcover.cli.flags import (
    Forbid,
    GraphArgument,
    Quiet,
    ReadFlags,
    Require,
    RunFlags,
    Seed,
    TimeLimit,
    Workers,
    grouped,
    showing,
    title_of,
)
from matchcover.cli.interrupts import winding_up_on_interrupt
from matchcover.cli.terminal import Terminal
from matchcover.jobs.options import DEFAULT_REFINEMENT

if TYPE_CHECKING:
    from matchcover.results.result import Result


@grouped
def curve(
    *,
    graph: GraphArgument,
    reading: ReadFlags,
    require: Require = None,
    forbid: Forbid = None,
    refine: Annotated[
        str, typer.Option(metavar="LEVEL", help="How hard to search, from quick to exact.")
    ] = DEFAULT_REFINEMENT,
    seed: Seed = None,
    workers: Workers = None,
    time_limit: TimeLimit = None,
    as_json: Annotated[bool, showing("Print the points as JSON.", "", "--json")] = False,
    output: Annotated[
        list[Path] | None,
        showing("Write the points as CSV, or as .json. May be repeated.", "FILE", "--output", "-o"),
    ] = None,
    report: Annotated[
        Path | None, showing("Write a page with the chart, and each plan on the map.", "FILE.html")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Show how much of the links' value each budget can watch, up to a full cover."""
    from matchcover.base.progress import Progress
    from matchcover.deploy.launch import launch
    from matchcover.jobs.job import Job
    from matchcover.outputs import Outputs
    from matchcover.results.curve import json_lines

    flags = RunFlags(seed=seed, refine=refine, workers=workers, time_limit=time_limit)
    flags.update(require=require, forbid=forbid)
    options, outputs = flags.options(curve=True), Outputs(output or [], report, title_of(graph))
    outputs.check_paths([Path(graph), reading.options().weights_path, *flags.inputs], as_json)
    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal)
        outputs.check_formats(read, options)
        job = Job(read, flags.completed(options, read, terminal))
        for notice in job.notices:
            terminal.notice(notice)
        with winding_up_on_interrupt(job):
            result = launch(job, "processes", terminal)
        terminal.clear()
        if result.stopped_at:
            terminal.warning("the search was cut short, so some plans and bounds could be better")
        try:
            outputs.write(result, Progress() if outputs.takes_stdout else terminal)
        finally:
            with terminal.answering(is_saved=bool(output) and not as_json):
                if as_json:
                    sys.stdout.writelines(json_lines(result))
                elif not outputs.takes_stdout:
                    print(_table(result))
    raise typer.Exit(130 if job.time_limit.interrupted else 0)


def _table(result: "Result") -> str:
    from matchcover.base.exact import spell
    from matchcover.results.coverage import percent

    assert result.partial is not None
    rows = [("Weight", "Vertices", "Covered", "Share", "Upper bound")]
    for inside, weight, covered, bound in result.partial.curve:
        size = f"{bytes(inside).count(1):,}"
        share = percent(covered, result.partial.total, places=True)
        most = "optimal" if covered >= bound else spell(bound)
        if covered == result.partial.covered:  # Nothing says that no lighter set does the same.
            most = "all"
        rows.append((spell(weight), size, spell(covered), share, most))
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
