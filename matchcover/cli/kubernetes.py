"""The command that writes a run's Kubernetes manifests."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from matchcover.base.errors import InputError
from matchcover.base.text import counted
from matchcover.cli.flags import Json, Quiet, Solving, grouped
from matchcover.cli.reading import GRAPH_HELP, Reading
from matchcover.cli.terminal import Terminal


@grouped
def kubernetes(
    *,
    graph: Annotated[str, typer.Argument(metavar="GRAPH", help=GRAPH_HELP)],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")
    ],
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Have the run write this page too, in results/."),
    ] = None,
    as_json: Json = False,
    quiet: Quiet = False,
    reading: Reading,
    solving: Solving,
) -> None:
    """Write manifests with which `kubectl apply -k` solves the graph, a pod for each node."""
    from matchcover.deploy.kubernetes.folder import FETCH, write_folder
    from matchcover.jobs.job import Job

    if report is not None and report.name != str(report):
        raise InputError("--report takes a bare file name here; the page is written in results/")
    options = solving.options(record=report is not None)
    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal, lazily=True)
        job = Job(read, solving.completed(options, read))
        title = "standard input" if graph == "-" else Path(graph).name
        name, notices = write_folder(job, output, report.name if report else "", title)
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
