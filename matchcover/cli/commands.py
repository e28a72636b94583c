"""The table of commands."""

import copy
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from matchcover import __version__
from matchcover.cli import (
    agents,
    checking,
    curve,
    files,
    folders,
    inspecting,
    joining,
    orders,
    solving,
    status,
    warming,
)


def _without_value(option: Any) -> Any:
    """Some versions of typer show '<bool>' after a flag that has no metavar."""
    if option is not None:
        option.metavar = ""
    return option


class _Group(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _without_value(super().get_help_option(ctx))


class _Subcommand(TyperCommand):
    def get_help_option(self, ctx: Any) -> Any:
        return _without_value(super().get_help_option(ctx))


app = typer.Typer(
    cls=_Group,
    name="matchcover",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 done; 1 the run or the check failed; 2 bad input or usage; "
    "3 a valid cover, but nodes were lost or agents need a look; 130 interrupted.",
)
for _command in (
    solving.run,
    curve.curve,
    inspecting.inspect,
    files.verify,
    checking.check,
    files.generate,
    files.split,
    folders.compose,
    folders.kubernetes,
    solving.coordinator,
    joining.node,
    agents.agent,
    status.status,
    orders.drain,
    orders.forget,
    warming.warm,
):
    app.command(_command.__name__, cls=_Subcommand)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"matchcover {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar="", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    """Find a light vertex cover with no machine in charge, and prove how light it is.

    Try: matchcover run
    """


def app_for(first_word: str) -> typer.Typer:
    """`app` with only the command that is called, since typer would build them all."""
    narrowed = copy.copy(app)
    narrowed.registered_commands = [c for c in app.registered_commands if c.name == first_word]
    return narrowed if narrowed.registered_commands or first_word == "--version" else app
