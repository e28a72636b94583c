"""The command that shows a network of agents: status."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from matchcover.base.errors import InputError, MatchcoverError, RunError
from matchcover.cli import interrupts
from matchcover.cli.flags import Json, Quiet, Report, TokenFile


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
    expect: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The agents that should be there: a name on each line, a peers file, or the "
            "JSON or GraphML that --graph wrote.",
        ),
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", metavar="", help="Show each change, until Ctrl-C.")
    ] = False,
    wait: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            min=0,
            help="Wait this long for all to settle, with no link bare and no agent missing.",
        ),
    ] = 0,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Give up on an agent that is silent this long.")
    ] = 5,
    token_file: TokenFile = None,
    quiet: Quiet = False,
) -> None:
    """Walk a network of agents from any one of them, and say whether every link is watched.

    It exits with 0 if all is well, with 3 if every link is watched but something is amiss, and
    with 1 if a link is bare or nothing can be told.
    """
    from matchcover.agents.asking import expected, walk
    from matchcover.agents.asking.connection import Connection
    from matchcover.agents.asking.findings import Survey
    from matchcover.cli import surveys
    from matchcover.cli.terminal import Terminal
    from matchcover.outputs import Outputs

    if not timeout > 0 or not wait >= 0:
        raise InputError("the timeout must be a positive number of seconds, and the wait a number")
    outputs = Outputs(output or [], report, f"agents at {address}")
    all_files = outputs._replace(results=[*outputs.results, *filter(None, [graph])])
    all_files.check_paths([token_file, expect])
    names, terminal = expected.read_names(expect) if expect else set(), Terminal(quiet)
    as_json = as_json and not all_files.takes_stdout

    def say(text: str) -> None:
        terminal.notice(text) if all_files.takes_stdout else print(text, flush=True)

    def save(found: Survey) -> None:
        if found.fault and output:
            terminal.warning(f"no result is written: {found.fault}")
        surveys.write_files(found, outputs, graph)

    def keep_watch() -> None:
        said, saved = "", None
        for found in walk.surveys(lambda: Connection(address, token_file), names, wait, timeout):
            if isinstance(found, Survey) and found.snapshots != saved:
                saved = found.snapshots
                try:
                    save(found)
                except MatchcoverError as error:
                    terminal.warning(str(error))
            if (text := (surveys.in_json if as_json else surveys.summary)(found)) != said:
                said = text
                with interrupts.deferred():
                    say(surveys.with_time(text, as_json))

    with terminal:
        for notice in outputs.notices():
            terminal.notice(notice)
        if watch:
            with contextlib.suppress(KeyboardInterrupt):
                keep_watch()
            return
        terminal.step("asking the agents")
        with contextlib.closing(Connection(address, token_file)) as connection:
            found = walk.survey(connection, names, wait, timeout)
        terminal.clear()
        try:
            save(found)
        finally:
            with terminal.answering(is_saved=bool(output) and not as_json and not found.fault):
                say(surveys.in_json(found) if as_json else surveys.summary(found))
    if found.bare:
        raise RunError(found.fault)
    raise typer.Exit(found.exit_code)
