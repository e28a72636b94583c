"""The commands that write a folder for another tool to run: compose and kubernetes."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from matchcover.base.errors import InputError
from matchcover.base.text import counted, quoted
from matchcover.cli.flags import (
    GraphArgument,
    Json,
    OutputFolder,
    Quiet,
    ReadFlags,
    RunFlags,
    grouped,
    title_of,
)
from matchcover.cli.terminal import Terminal

_RESULT_NAMES = ("result.json", "result.previous.json", "result.parts")
_ReportName = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", help="Have the run write this page too, in results/."),
]


@grouped
def compose(
    *,
    graph: GraphArgument,
    output: OutputFolder,
    report: _ReportName = None,
    agents: Annotated[
        bool,
        typer.Option("--agents", metavar="", help="Agents that keep the cover, in place of a run."),
    ] = False,
    as_json: Json = False,
    quiet: Quiet = False,
    reading: ReadFlags,
    solving: RunFlags,
) -> None:
    """Write a folder in which `docker compose up` solves the graph, a container for each node."""
    from matchcover.deploy.docker.agents import job_for
    from matchcover.deploy.docker.compose import write_folder
    from matchcover.jobs.job import Job

    if agents:
        solving.setdefault("refine", "quick")
    page, options = _page_name(report), solving.options(record=report is not None)
    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal).load_unsplit()
        job = (job_for if agents else Job)(read, solving.completed(options, read, terminal))
        for notice in job.notices + write_folder(job, output, page, title_of(graph), agents):
            terminal.notice(notice)
    seed = job.settings.seed
    if as_json:
        print(json.dumps({"folder": str(output), "nodes": job.nodes, "seed": seed}))
    elif agents:
        print(f"Wrote {counted(job.nodes, 'agent')}, with seed {seed}. To start them and look:")
        print(f"  cd {shlex.quote(str(output))} && docker compose up -d")
        print("  docker compose run --rm status")
    else:
        print(f"Wrote a coordinator and {counted(job.nodes, 'node')}, with seed {seed}. To run:")
        print(f"  cd {shlex.quote(str(output))} && docker compose up")


@grouped
def kubernetes(
    *,
    graph: GraphArgument,
    output: OutputFolder,
    report: _ReportName = None,
    as_json: Json = False,
    quiet: Quiet = False,
    reading: ReadFlags,
    solving: RunFlags,
) -> None:
    """Write manifests with which `kubectl apply -k` solves the graph, a pod for each node."""
    from matchcover.deploy.kubernetes.folder import FETCH, write_folder
    from matchcover.jobs.job import Job

    page, options = _page_name(report), solving.options(record=report is not None)
    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal)
        job = Job(read, solving.completed(options, read, terminal))
        name, notices = write_folder(job, output, page, title_of(graph))
        for notice in job.notices + notices:
            terminal.notice(notice)
    seed, fetch = job.settings.seed, shlex.join(["sh", str(output / FETCH)])
    if as_json:
        written = {"folder": str(output), "nodes": job.nodes, "seed": seed}
        print(json.dumps(written | {"name": name, "fetch": fetch}))
    else:
        print(f"Wrote {name}: a coordinator and {counted(job.nodes, 'node')}, with seed {seed}.")
        print(f"To run it:\n  kubectl apply -k {shlex.quote(str(output))}")
        print(f"To wait for the result and fetch it:\n  {fetch}")


def _page_name(report: Path | None) -> str:
    if report is None:
        return ""
    if (name := report.name) != str(report):
        raise InputError("--report takes a bare file name here; the page is written in results/")
    if not name.isprintable() or name in ("..", *_RESULT_NAMES):
        raise InputError(f"the report can't be called {quoted(name)}; try report.html")
    return name
