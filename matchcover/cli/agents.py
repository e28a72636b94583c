"""The command that makes a machine one vertex of a network: agent."""

import json
import os
import signal
from pathlib import Path
from typing import Annotated, Any

import typer

from matchcover.cli.flags import Quiet, TokenFile


def _option(text: str, metavar: str, *names: str) -> Any:
    """Its default is None, so that the config file counts wherever no flag is given."""
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def agent(
    *,
    config: Annotated[
        Path | None,
        _option("Any of these options, as in weight = 12. SIGHUP reads it again.", "FILE.toml"),
    ] = None,
    name: Annotated[str | None, _option("Unique in the network. Needed.", "NAME", "--name")] = None,
    weight: Annotated[int | None, _option("Its cost inside: a whole number. Needed.", "W")] = None,
    listen: Annotated[
        str | None, _option("Where neighbours and status reach it. Needed.", "HOST:PORT")
    ] = None,
    role: Annotated[
        str | None,
        _option("auto, the default; required to be inside; or forbidden to be.", "ROLE", "--role"),
    ] = None,
    label: Annotated[str | None, _option("What status shows beside its name.", "TEXT")] = None,
    peers: Annotated[
        Path | None, _option("NAME HOST:PORT on each line. Changes take effect.", "FILE")
    ] = None,
    discover: Annotated[
        list[str] | None, _option("Link to the agents on it. May be repeated.", "INTERFACE")
    ] = None,
    state: Annotated[
        Path | None,
        _option("Keep its state here, as JSON, and what outlasts a restart beside it.", "FILE"),
    ] = None,
    on_change: Annotated[
        str | None,
        _option(
            "Run this in a shell at the start and at each change, with $MATCHCOVER_NAME, "
            "$MATCHCOVER_LINKS, and $MATCHCOVER_STATE as inside or outside.",
            "COMMAND",
        ),
    ] = None,
    on_change_timeout: Annotated[
        float | None, _option("Kill a command or check that takes longer. Default: 10.", "SECONDS")
    ] = None,
    check: Annotated[
        str | None,
        _option(
            "Run this while inside. If it fails, --on-change runs again, and if that doesn't "
            "help, the neighbours take over.",
            "COMMAND",
        ),
    ] = None,
    check_interval: Annotated[
        float | None, _option("The pause between checks. Default: 5.", "SECONDS")
    ] = None,
    stop_timeout: Annotated[
        float | None,
        _option("How long SIGTERM waits for the neighbours' monitors. Default: 15.", "SECONDS"),
    ] = None,
    metrics: Annotated[
        str | None, _option("Serve /metrics for Prometheus, and /healthz.", "HOST:PORT")
    ] = None,
    seed: Annotated[int | None, _option("The same for every agent. Default: 0.", "N")] = None,
    refine: Annotated[
        str | None, _option("quick, the default, or off. The same for every agent.", "LEVEL")
    ] = None,
    patience: Annotated[
        float | None,
        _option("Cover a link from here after this much silence. Default: 10.", "SECONDS"),
    ] = None,
    token_file: TokenFile = None,
    quiet: Quiet = False,
) -> None:
    """Be one vertex of a network that keeps its own cover, with no coordinator.

    It creates the token file if there is none, and runs until SIGTERM or Ctrl-C.
    """
    given = {key: value for key, value in locals().items() if value is not None}
    flags = {key: value for key, value in given.items() if value is not False and value != []}

    from matchcover.agents.config import STOP_SIGNALS
    from matchcover.deploy.local.interpreter import PYTHON, import_path

    # The command line's libraries would double the agent's memory, so it starts anew without them.
    python_path = os.environ.get("PYTHONPATH", "")
    command = [*PYTHON, "-m", "matchcover.agents", json.dumps(flags, default=str), python_path]
    signal.pthread_sigmask(signal.SIG_BLOCK, (*STOP_SIGNALS, signal.SIGHUP))  # Until it is ready.
    os.execve(command[0], command, os.environ | {"PYTHONPATH": import_path(python_path)})
