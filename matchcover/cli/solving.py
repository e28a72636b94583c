"""The commands that take a graph and the options of a run: run, coordinator and compose."""

import json
import shlex
import socket
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..nodes.errors import InputError, MatchcoverError
from ..nodes.text import counted
from .flags import GRAPH_HELP, Json, Quiet, Reading, Showing, Solving, TokenFile, grouped
from .terminal import Terminal

if TYPE_CHECKING:
    from ..coordinator.job import Job
    from ..coordinator.result import Result
    from ..outputs import Outputs

EXAMPLE = Path(__file__).parents[1] / "example.json"
_Graph = Annotated[str, typer.Argument(metavar="GRAPH", help=GRAPH_HELP)]


@grouped
def run(
    *,
    graph: Annotated[
        str | None, typer.Argument(metavar="GRAPH", help=f"{GRAPH_HELP} Default: an example.")
    ] = None,
    on: Annotated[
        str,
        typer.Option(metavar="PLACE", help="Where nodes run: processes, docker, swarm, simulator."),
    ] = "processes",
    reading: Reading,
    solving: Solving,
    showing: Showing,
) -> None:
    """Find a cover, starting the nodes and the coordinator for you."""
    from ..deploy.launch import check_place, head_start, launch

    check_place(on)
    with Terminal(showing.quiet) as terminal, head_start(on, graph) as started:
        job, outputs = _prepare(graph, reading, solving, showing, terminal)
        result = launch(job, on, terminal, started)
        _deliver(result, outputs, showing, terminal, on)
    raise typer.Exit(3 if result.lost else 0)


@grouped
def coordinator(
    *,
    graph: _Graph,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where nodes join. Port 0 takes a free one.")
    ],
    token_file: TokenFile = None,
    trace: Annotated[bool, typer.Option("--trace", hidden=True)] = False,
    reading: Reading,
    solving: Solving,
    showing: Showing,
) -> None:
    """Hand a graph out to nodes that join from anywhere, and collect their answer.

    It creates the token file if there is none. If it is stopped, the nodes carry on, and the same
    command picks the run up again.
    """
    from ..coordinator.server import Server
    from ..deploy.launch import check_own
    from ..nodes import keys
    from ..nodes.joining import parse_address

    host, port = parse_address(listen, lowest_port=0)
    with Terminal(showing.quiet) as terminal:
        job, outputs = _prepare(graph, reading, solving, showing, terminal, trace)
        token_path = keys.token_path(token_file)
        with Server(job, host, port, keys.ensure_token(token_path), True, terminal) as server:
            terminal.notice(_invitation(job, host, server.port, token_path))
            try:
                result = server.collect(remind=True)
                check_own(result, terminal)
                _deliver(result, outputs, showing, terminal, "processes")
            except MatchcoverError as error:
                server.dismiss(str(error))
                raise
            server.dismiss()
    raise typer.Exit(3 if result.lost else 0)


@grouped
def compose(
    *,
    graph: _Graph,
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
    """Write a folder in which `docker compose up` solves the graph, a container for each node."""
    from ..coordinator.job import Job
    from ..deploy.compose import write_folder

    if report is not None and report.name != str(report):
        raise InputError("--report takes a bare file name here; the page is written in results/")
    options = solving.options(record=report is not None)
    with Terminal(quiet) as terminal:
        job = Job(reading.read(graph, terminal), options)
        for notice in job.notices + write_folder(
            job, output, report.name if report else "report.html"
        ):
            terminal.notice(notice)
    seed = job.setup.settings.seed
    if as_json:
        print(json.dumps({"folder": str(output), "nodes": job.nodes, "seed": seed}))
    else:
        print(f"Wrote a coordinator and {counted(job.nodes, 'node')}, with seed {seed}. To run:")
        print(f"  cd {shlex.quote(str(output))} && docker compose up")


def _prepare(
    graph: str | None,
    reading: Reading,
    solving: Solving,
    showing: Showing,
    terminal: Terminal,
    trace: bool = False,
) -> tuple["Job", "Outputs"]:
    from ..coordinator.job import Job
    from ..outputs import Outputs

    options = solving.options(record=trace or showing.report is not None)
    path = EXAMPLE if graph is None else Path(graph)
    title = "standard input" if graph == "-" else path.name
    outputs = Outputs(showing.output or [], showing.report, title, trace)
    outputs.check_paths([path, reading.weights])
    if graph is None:
        job = Job(reading.read(EXAMPLE, terminal, "the bundled example"), options)
    else:
        job = Job(reading.read(graph, terminal), options)
    outputs.check_formats(job.graph)
    for notice in job.notices:
        terminal.notice(notice)
    return job, outputs


def _deliver(
    result: "Result", outputs: "Outputs", showing: Showing, terminal: Terminal, on: str
) -> None:
    from ..coordinator import resultwriter
    from .summary import summary

    try:
        outputs.write(result, terminal)
    finally:  # If a file can't be written after all, the answer is still worth having.
        terminal.clear()
        if showing.json:
            resultwriter.write(result, sys.stdout.buffer, duals=False)
        else:
            print(summary(result, on))
        sys.stdout.flush()


def _invitation(job: "Job", host: str, port: int, token_path: Path | None) -> str:
    from ..nodes.keys import TOKEN_VARIABLE
    from ..nodes.messages import Address

    public_host = socket.gethostname() if host in ("0.0.0.0", "::", "*") else host
    command = ["matchcover", "node", "--join", str(Address(public_host, port, b""))]
    if token_path is None:
        condition = f"with the same ${TOKEN_VARIABLE}"
    else:
        condition = "with a copy of the token file"
        command += ["--token-file", str(token_path.absolute())]
    seed = job.setup.settings.seed
    return (
        f"listening on {Address(host, port, b'')} for {counted(job.nodes, 'node')}, seed {seed}. "
        f"Start each, {condition}, by:\n  {shlex.join(command)}"
    )
