"""The command that shows a network of agents: status."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from matchcover.base.errors import InputError, RunError, VerificationError
from matchcover.base.progress import Progress
from matchcover.base.text import counted, printable, quoted
from matchcover.cli.flags import Json, Quiet, Report, TokenFile

if TYPE_CHECKING:
    from matchcover.agents.asking.findings import Survey
    from matchcover.results.result import Result


def status(
    *,
    address: Annotated[str, typer.Argument(metavar="HOST:PORT", help="Where any agent listens.")],
    as_json: Json = False,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write the result with its proof, as run does."
        ),
    ] = None,
    graph: Annotated[
        Path | None,
        typer.Option("--graph", metavar="FILE", help="Write the graph that it found, for verify."),
    ] = None,
    report: Report = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="Wait this long for all to settle.")
    ] = 0,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Give up on an agent that is silent this long.")
    ] = 5,
    token_file: TokenFile = None,
    quiet: Quiet = False,
) -> None:
    """Walk a network of agents from any one of them, and show its cover.

    It exits with 3 if any agent is unsettled or unreachable, and with 1 if the cover then proves
    nothing.
    """
    from matchcover.agents.asking import walk
    from matchcover.cli.terminal import Terminal
    from matchcover.graphs.formats.writing import writers
    from matchcover.nodes.links import keys
    from matchcover.nodes.links.joining import parse_address
    from matchcover.nodes.messages import Address
    from matchcover.outputs import Outputs
    from matchcover.results import writer

    if not timeout > 0:
        raise InputError("the timeout must be a positive number of seconds")
    outputs = Outputs(output or [], report, f"agents at {address}")
    all_files = outputs._replace(results=[*outputs.results, *filter(None, [graph])])
    all_files.check_paths([token_file])
    with Terminal(quiet) as terminal:
        for notice in outputs.notices():
            terminal.notice(notice)
        terminal.step("asking the agents")
        where = Address(*parse_address(address), b"")
        survey = walk.survey(where, keys.read_token(keys.token_path(token_file)), wait, timeout)
        terminal.clear()
        result, fault = survey.result, _fault(survey.result)
        try:
            if graph is not None:
                writers.write_graph_file(result.graph.load_whole(), graph)
            if not fault:
                outputs.check_formats(result.graph)
                outputs.write(result if report is None else _recorded(result), Progress())
        finally:
            with terminal.answering(is_saved=bool(output) and not as_json):
                if all_files.takes_stdout:
                    terminal.notice(_summary(survey, proven=not fault))
                elif as_json:
                    writer.write(result, sys.stdout.buffer, duals=False, extra=survey.fields())
                else:
                    print(_summary(survey, proven=not fault))
    if fault:
        unwritten = ", so no result is written" * bool(output or report)
        raise RunError(f"the agents have not settled{unwritten}: {fault}")
    raise typer.Exit(3 if survey.unsettled or survey.unreachable else 0)


def _fault(result: "Result") -> str:
    """Why the result fails its check, or ''. Agents answer one after another, so while a change
    spreads their answers may not add up."""
    from matchcover.results.checker import check

    try:
        check(result)
    except VerificationError as error:
        return str(error)
    return ""


def _recorded(result: "Result") -> "Result":
    """Add the trace that a report needs. Agents keep none, but a run by name repeats theirs."""
    import dataclasses

    from matchcover.deploy.launch import launch
    from matchcover.jobs.job import Job
    from matchcover.jobs.options import Options

    options = Options(seed=result.seed, refine=result.refine, by_name=True, workers=1, record=True)
    again = launch(Job(result.graph, options), "simulator", Progress())
    if list(again.cover()) != list(result.cover()):
        raise RunError("the agents have not settled, so no result is written; try --wait")
    return dataclasses.replace(result, trace=again.trace)


def _summary(survey: "Survey", proven: bool) -> str:
    from matchcover.cli.listing import listed, table
    from matchcover.cli.summary import cover_rows

    def names(items: list[str]) -> str:
        return listed(map(printable, items), len(items), "--json")

    result, unsettled, unreachable, silent_links, errors = survey
    counts = counted(result.graph.vertex_count, "agent"), counted(result.graph.edge_count, "link")
    return table(
        [
            ("Network", " and ".join(counts) + ", all settled" * (not unsettled)),
            *(row for row in cover_rows(result) if proven or row[0] != "Ratio"),
            ("Unsettled", names(unsettled)),
            ("Unreachable", names(unreachable)),
            ("Silent links", names([f"{one} - {other}" for one, other in silent_links])),
            ("Failing", names([f"{quoted(name)}: {why}" for name, why in errors])),
        ]
    )
