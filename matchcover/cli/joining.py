"""The command that takes part in someone else's run: node."""

from pathlib import Path
from typing import Annotated

import typer

from matchcover.base.errors import InputError
from matchcover.cli.flags import Quiet, TokenFile


def node(
    *,
    join: Annotated[str, typer.Option(metavar="HOST:PORT", help="The coordinator's address.")],
    vertex: Annotated[
        str | None, typer.Option(metavar="NAME", help="The vertex to be. Default: any that's free.")
    ] = None,
    block: Annotated[
        int | None, typer.Option(metavar="I", min=0, help="The block to be, counting from 0.")
    ] = None,
    count: Annotated[
        int | None,
        typer.Option(metavar="K", min=1, help="Start K nodes, and restart any that is killed."),
    ] = None,
    algorithm: Annotated[
        str | None,
        typer.Option(metavar="FILE.py", help="A copy of the coordinator's algorithm file, if any."),
    ] = None,
    advertise: Annotated[
        str | None,
        typer.Option(metavar="HOST", help="Where neighbours reach it, if that is behind NAT."),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=0,
            max=65535,
            show_default=False,
            help="The port for neighbours; with --count, the first of K. Default: a free one.",
        ),
    ] = 0,
    allow: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="DIR",
            help="A folder below which it may read a split graph's parts, rather than have them "
            "sent. May be repeated. Default: the working folder.",
        ),
    ] = None,
    token_file: TokenFile = None,
    timeout: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="Give up on a coordinator that is silent this long."),
    ] = 300,
    supervised: Annotated[
        bool,
        typer.Option(
            "--supervised",
            metavar="",
            help="Exit 0 whenever the coordinator sends it away, even from a failed run, so that "
            "a restart policy leaves it be.",
        ),
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Join a coordinator's run, as one vertex or one block of vertices."""
    from matchcover.nodes import plugins, runtime
    from matchcover.nodes.links.joining import parse_address

    if vertex is not None and (block is not None or (count or 1) > 1):
        raise InputError("--vertex names one node's vertex, so it goes without --block and --count")
    if not timeout > 0:
        raise InputError("the timeout must be a positive number of seconds")
    if port and port + (count or 1) > 1 << 16:
        raise InputError(f"{count} ports from {port} would pass 65535")
    wants = block if vertex is None else vertex
    config = runtime.Config(
        *parse_address(join), wants, advertise, port, token_file, timeout, supervised, quiet
    )
    config = config._replace(allowed=allow or config.allowed)
    if algorithm is not None:
        if not algorithm.endswith(".py"):
            raise InputError("a node takes --algorithm only for a .py file; it is told a built-in")
        config = config._replace(plugin=plugins.load(algorithm))
    if count is None:
        raise typer.Exit(runtime.run(config))
    from matchcover.deploy.local.supervisor import supervise
    from matchcover.nodes import catalogue
    from matchcover.nodes.model import Settings

    if port:
        config = config._replace(sibling_ports=range(port, port + count))
    configs = [
        config._replace(wants=wants if block is None else block + k, own_port=port and port + k)
        for k in range(count)
    ]
    for refine in ("quick", "auto", "deep"):  # Import them once, and not in each node.
        catalogue.stages(Settings(0, refine=refine))
    raise typer.Exit(supervise(configs))
