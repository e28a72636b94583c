"""The commands that solve a graph: run and coordinator."""

import shlex
import socket
import sys
from contextlib import ContextDecorator, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from matchcover.base.errors import MatchcoverError
from matchcover.base.files import is_stdout
from matchcover.base.progress import Progress
from matchcover.base.text import counted
from matchcover.cli.flags import (
    GRAPH_HELP,
    GraphArgument,
    OutputFlags,
    ReadFlags,
    RunFlags,
    TokenFile,
    grouped,
    title_of,
)
from matchcover.cli.interrupts import winding_up_on_interrupt
from matchcover.cli.terminal import Terminal

if TYPE_CHECKING:
    from matchcover.jobs.job import Job
    from matchcover.outputs import Outputs
    from matchcover.results.result import Result

EXAMPLE = Path(__file__).parents[1] / "example.json"


@grouped
def run(
    *,
    context: typer.Context,
    graph: Annotated[
        str | None, typer.Argument(metavar="GRAPH", help=f"{GRAPH_HELP} Default: an example.")
    ] = None,
    on: Annotated[
        str,
        typer.Option(
            metavar="PLACE",
            help="Where nodes run: processes, docker, swarm, kubernetes, slurm, simulator.",
        ),
    ] = "processes",
    reading: ReadFlags,
    solving: RunFlags,
    showing: OutputFlags,
) -> None:
    """Find a cover, starting the nodes and the coordinator for you."""
    from matchcover.deploy.launch import launch
    from matchcover.jobs.splitting import split_if_quicker

    with Terminal(showing.quiet) as terminal:
        job, outputs = _prepare(graph, reading, solving, showing, terminal, on=on)
        splitting = split_if_quicker(job, terminal) if on == "processes" else nullcontext()
        with splitting, winding_up_on_interrupt(job):
            result = launch(job, on, terminal, started=context.obj)
            _deliver(result, outputs, showing, terminal, on)
    raise typer.Exit(_exit_code(job, result))


@grouped
def coordinator(
    *,
    graph: GraphArgument,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where nodes join. Port 0 takes a free one.")
    ],
    token_file: TokenFile = None,
    job_files: Annotated[
        list[Path] | None,
        typer.Option(
            "--job",
            metavar="FILE",
            help="Take the run's options from a job file. A later file, or a flag, overrides it.",
        ),
    ] = None,
    trace: Annotated[bool, typer.Option("--trace", hidden=True)] = False,
    title: Annotated[str | None, typer.Option(hidden=True)] = None,
    reading: ReadFlags,
    solving: RunFlags,
    showing: OutputFlags,
) -> None:
    """Hand a graph out to nodes that join from anywhere, and collect their answer.

    It creates the token file if there is none. Ctrl-C or SIGTERM winds the run up. If it is killed
    outright, the nodes carry on, and the same command picks the run up again.
    """
    from matchcover.coordinator.server import Server
    from matchcover.nodes.links import keys
    from matchcover.nodes.links.joining import parse_address

    host, port = parse_address(listen, lowest_port=0)
    solving = solving.over_job_files(job_files or [])
    with Terminal(showing.quiet) as terminal:
        job, outputs = _prepare(graph, reading, solving, showing, terminal, trace)
        outputs = outputs._replace(title=title or outputs.title)  # GRAPH may be a launcher's copy.
        token_path = keys.token_path(token_file)
        with Server(job, host, port, keys.ensure_token(token_path), True, terminal) as server:
            terminal.notice(_invitation(job, host, server.port, token_path))
            try:
                with winding_up_on_interrupt(job):
                    result = server.collect(remind=True)
                    _deliver(result, outputs, showing, terminal, "processes")
            except MatchcoverError as error:
                server.dismiss(str(error))
                raise
            server.dismiss()
    raise typer.Exit(_exit_code(job, result))


def _prepare(
    graph: str | None,
    reading: ReadFlags,
    solving: RunFlags,
    showing: OutputFlags,
    terminal: Terminal,
    trace: bool = False,
    on: str = "",
) -> tuple["Job", "Outputs"]:
    """`on` is where `run` starts the nodes. A bare coordinator starts none."""
    from matchcover.deploy import commands
    from matchcover.deploy.launch import adapt_options
    from matchcover.graphs.split.graph import SplitGraph
    from matchcover.jobs.job import Job
    from matchcover.outputs import Outputs

    options = solving.options(record=trace or showing.report is not None, workers_if_dense=bool(on))
    if on:
        options = adapt_options(options, on, terminal)
    source, called = (EXAMPLE, "the bundled example") if graph is None else (graph, "")
    outputs = Outputs(showing.output or [], showing.report, title_of(source), trace)
    prints_json = showing.json and not any(map(is_stdout, outputs.results))  # -o - is the same.
    inputs = [Path(source), reading.options().weights_path, *solving.inputs]
    outputs.check_paths(inputs, prints_json)
    for notice in outputs.notices():
        terminal.notice(notice)
    # A launcher's copy of a graph whose doubts were settled outside the container.
    is_copy = not on and str(source) == f"{commands.JOB_FOLDER}/graph.json"
    read = reading.read(source, terminal, called, checked=is_copy)
    job = Job(read, solving.completed(options, read, terminal))
    # A bare coordinator needs the parts' files only if it has to write vertices' names.
    if isinstance(job.graph, SplitGraph) and (on or showing.json or outputs.needs_names):
        job.graph.check_files()
    outputs.check_formats(job.graph, job.options)
    for notice in job.notices:
        terminal.notice(notice)
    return job, outputs


def _exit_code(job: "Job", result: "Result") -> int:
    return 130 if job.time_limit.interrupted else 3 if result.lost else 0


class _NoPandas(ContextDecorator):
    """PyArrow imports pandas wherever it exists, only to ask whether a value is one of its types.
    That takes longer than writing most results, so a command hides it for its last step."""

    def __enter__(self) -> None:
        sys.meta_path.insert(0, self)

    def __exit__(self, *_: object) -> None:
        sys.meta_path.remove(self)

    def find_spec(self, name: str, *_: object, **__: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


@_NoPandas()
def _deliver(
    result: "Result", outputs: "Outputs", showing: OutputFlags, terminal: Terminal, on: str
) -> None:
    from matchcover.cli.summary import summary
    from matchcover.results import writer

    terminal.clear()  # Standard output may be the same terminal as the live line's.
    try:
        outputs.write(result, Progress() if outputs.takes_stdout else terminal)
    finally:  # If a file can't be written after all, the answer is still worth having.
        with terminal.answering(is_saved=bool(outputs.results) and not showing.json):
            if outputs.takes_stdout:
                terminal.notice(summary(result, on))
            elif showing.json:
                writer.write(result, sys.stdout.buffer, duals=False)
            else:
                print(summary(result, on))


def _invitation(job: "Job", host: str, port: int, token_path: Path | None) -> str:
    from matchcover.nodes.links.keys import TOKEN_VARIABLE
    from matchcover.nodes.messages import Address

    public_host = socket.gethostname() if host in ("0.0.0.0", "::", "*") else host
    command = ["matchcover", "node", "--join", str(Address(public_host, port, b""))]
    if token_path is None:
        condition = f"with the same ${TOKEN_VARIABLE}"
    else:
        condition = "with a copy of the token file"
        command += ["--token-file", str(token_path.absolute())]
    if job.plugin:
        command += ["--algorithm", job.plugin.name]
    seed = job.settings.seed
    return (
        f"listening on {Address(host, port, b'')} for {counted(job.nodes, 'node')}, seed {seed}. "
        f"Start each, {condition}, by:\n  {shlex.join(command)}"
    )
