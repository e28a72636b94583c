"""The command that makes a machine one vertex of a network: agent."""

import os
import signal
from pathlib import Path
from typing import Annotated

import typer

from matchcover.cli.flags import Quiet, TokenFile


def agent(
    *,
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="Unique in the network.")],
    weight: Annotated[int, typer.Option(metavar="W", help="Its cost inside: a whole number.")],
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where neighbours and status reach it.")
    ],
    peers: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="NAME HOST:PORT on each line. Changes take effect."),
    ] = None,
    discover: Annotated[
        list[str] | None,
        typer.Option(metavar="INTERFACE", help="Link to the agents on it. May be repeated."),
    ] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep its state here, as JSON.")
    ] = None,
    on_change: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Run this in a shell at the start and at each change, with $MATCHCOVER_NAME, "
            "and $MATCHCOVER_STATE as inside or outside.",
        ),
    ] = None,
    on_change_timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Kill and retry a command that takes longer.")
    ] = 10,
    seed: Annotated[int, typer.Option(metavar="N", help="The same for every agent.")] = 0,
    refine: Annotated[
        str, typer.Option(metavar="LEVEL", help="off or quick. The same for every agent.")
    ] = "quick",
    patience: Annotated[
        float,
        typer.Option(
            metavar="SECONDS",
            help="After this much silence, cover a listed link from here, or drop any other.",
        ),
    ] = 10,
    token_file: TokenFile = None,
    quiet: Quiet = False,
) -> None:
    """Be one vertex of a network that keeps its own cover, with no coordinator.

    It creates the token file if there is none, and runs until SIGTERM or Ctrl-C.
    """
    from matchcover.agents.config import STOP_SIGNALS, AgentConfig
    from matchcover.agents.profile import Profile
    from matchcover.deploy.local.interpreter import PYTHON, import_path

    profile = Profile(name, weight, seed, refine, patience)
    config = AgentConfig(
        profile,
        listen,
        peers,
        discover or [],
        state,
        on_change,
        on_change_timeout,
        token_file,
        quiet,
    )
    # The command line's libraries would double the agent's memory, so it starts anew without them.
    python_path = os.environ.get("PYTHONPATH", "")
    command = [*PYTHON, "-m", "matchcover.agents", config.to_json(), python_path]
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # Until it is ready to stop cleanly.
    os.execve(command[0], command, os.environ | {"PYTHONPATH": import_path(python_path)})
