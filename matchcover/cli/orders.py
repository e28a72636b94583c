"""The commands that give one agent an order: drain and forget."""

import contextlib
import math
import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from matchcover.base.errors import InputError, RunError
from matchcover.base.text import printable, quoted
from matchcover.cli.flags import Quiet, TokenFile

_Address = Annotated[str, typer.Argument(metavar="HOST:PORT", help="Where the agent listens.")]
_DONE = {
    "drain": "{} is drained: its neighbours watch all its links",
    "undo": "{} is not drained",
    "forget": "{} has forgotten its link to {}",
}


def drain(
    *,
    address: _Address,
    undo: Annotated[bool, typer.Option("--undo", metavar="", help="End the drain.")] = False,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Give up, and undo it, after this long.")
    ] = 60,
    token_file: TokenFile = None,
    quiet: Quiet = False,
) -> None:
    """Hand an agent's links over to its neighbours, so that its monitor can stop.

    It returns once every link is watched from its other end, and fails where that can't be.
    """
    if not timeout > 0:
        raise InputError("the timeout must be a positive number of seconds")
    _order(address, "undo" if undo else "drain", "", timeout, token_file, quiet)


def forget(
    *,
    address: _Address,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The neighbour that is gone.")],
    token_file: TokenFile = None,
    quiet: Quiet = False,
) -> None:
    """Remove an agent's discovered link to a neighbour that is gone for good."""
    from matchcover.agents.asking.orders import ANSWER_SECONDS
    from matchcover.agents.profile import check_name

    check_name(name)
    _order(address, "forget", name, ANSWER_SECONDS, token_file, quiet)


def _order(
    address: str,
    action: Literal["drain", "undo", "forget"],
    neighbour: str,
    seconds: float,
    token_file: Path | None,
    quiet: bool,
) -> None:
    from matchcover.agents.asking import orders
    from matchcover.agents.asking.connection import Connection
    from matchcover.agents.messages import Answer, Order
    from matchcover.cli.terminal import Terminal

    with Terminal(quiet) as terminal, contextlib.closing(Connection(address, token_file)) as agent:
        before, answer = orders.introduce(agent), Answer("waiting", "it doesn't answer")
        name, is_interrupted, began_at = quoted(before.name), False, time.monotonic()
        try:
            for answer in orders.give(agent, Order(action, neighbour), seconds):
                terminal.step(answer.reason)
        except KeyboardInterrupt:
            is_interrupted = True
        terminal.clear()
        if answer.outcome == "done":
            if answer.reason:
                terminal.warning(answer.reason)
            if not quiet:
                print(_DONE[action].format(name, quoted(neighbour)))
            return
        if answer.outcome == "refused":
            raise RunError(f"{name} refuses: {printable(answer.reason)}")
        waited = min(seconds, math.ceil(time.monotonic() - began_at))
        what = "was interrupted" if is_interrupted else f"is not done after {waited:g} s"
        complaint = f"the {action} {what}: {printable(answer.reason)}"
        if action == "drain" and before.aside != "drained":
            doubt = f". {name} may still be draining: run drain --undo once it answers"
            complaint += ". It has been undone" if orders.take_back(agent) else doubt
        if is_interrupted:
            terminal.warning(complaint)
            raise KeyboardInterrupt
        raise RunError(complaint)
