"""The commands that only read or write files: verify and generate."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..nodes.text import counted
from .flags import GRAPH_HELP, Quiet, Reading, grouped
from .terminal import Terminal

_KINDS = (
    "random, grid, ring, star, tree, complete, geometric, scale-free, small-world, fat-tree "
    "or backbone."
)


@grouped
def verify(
    *,
    graph: Annotated[str, typer.Argument(metavar="GRAPH", help=GRAPH_HELP)],
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="JSON that --output wrote.")],
    reading: Reading,
    quiet: Quiet = False,
) -> None:
    """Check a saved result exactly, trusting nothing in it. Give the run's weight options."""
    from ..coordinator import resultreader
    from .summary import verdict

    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal)
        terminal.step(f"checking {result}")
        checked = resultreader.read(result, read)
    print(verdict(checked))


def generate(
    *,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=_KINDS)],
    vertices: Annotated[
        int,
        typer.Option("--vertices", "-n", metavar="N", help="A fat-tree takes the nearest size."),
    ] = 30,
    edges: Annotated[
        int | None, typer.Option(metavar="M", help="For the kinds that leave it open.")
    ] = None,
    degree: Annotated[
        float | None, typer.Option(metavar="D", help="The mean degree, instead of --edges.")
    ] = None,
    weights: Annotated[
        str, typer.Option(metavar="KIND", help="uniform, heavy-tailed or unit.")
    ] = "uniform",
    max_weight: Annotated[int, typer.Option(metavar="W", help="Weights are 1 to this.")] = 100,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Default: drawn.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="json, dimacs, metis, graphml, edgelist, csv or tsv. Default: by extension.",
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write a weighted topology."""
    import secrets

    from ..coordinator import generators
    from ..coordinator.files import check_writable
    from ..coordinator.formats import writers

    if output is not None:
        check_writable(output)
    seed = secrets.randbelow(1 << 32) if seed is None else seed
    with Terminal(quiet) as terminal:
        terminal.step("generating")
        graph = generators.generate(
            kind,
            vertices=vertices,
            edges=edges,
            degree=degree,
            weights=weights,
            max_weight=max_weight,
            seed=seed,
        )
        if output is None:
            terminal.clear()
            writers.write_graph(graph, sys.stdout.buffer, format or "json")
            sys.stdout.flush()
            where = "standard output"
        else:
            where = " and ".join(map(str, writers.write_graph_file(graph, output, format)))
        size = counted(graph.vertex_count, "vertex", "vertices"), counted(graph.edge_count, "edge")
        terminal.notice(f"wrote {where}: {kind}, {', '.join(size)}, seed {seed}")
