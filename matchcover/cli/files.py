"""The commands that only read or write files: verify, split and generate."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from matchcover.base.text import counted
from matchcover.cli.flags import (
    Forbid,
    GraphArgument,
    OutputFolder,
    Quiet,
    ReadFlags,
    Require,
    grouped,
)
from matchcover.cli.terminal import Terminal

_KINDS = (
    "random, grid, ring, star, tree, complete, geometric, scale-free, small-world, fat-tree "
    "or backbone."
)


@grouped
def verify(
    *,
    graph: GraphArgument,
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="The JSON or .parts that --output wrote.")
    ],
    reading: ReadFlags,
    require: Require = None,
    forbid: Forbid = None,
    veripb: Annotated[
        str | None,
        typer.Option(metavar="STEM", help="Also write STEM.opb and STEM.pbp, for VeriPB to check."),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Check a saved result exactly, trusting nothing in it. Give the run's reading options
    and constraints."""
    from matchcover.base.exact import spell, spell_units
    from matchcover.cli.verdict import verdict
    from matchcover.results import folder
    from matchcover.results.constraints import Constraints
    from matchcover.results.placements import listed_names

    if veripb is not None:
        from matchcover.outputs import Outputs
        from matchcover.veripb import export

        named = [Path(x[1:]) for x in (*(require or ()), *(forbid or ())) if x.startswith("@")]
        inputs = [Path(graph), result, reading.options().weights_path, *named]
        Outputs(export.paths(veripb), None, "").check_paths(inputs)
    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal)
        terminal.step(f"checking {result}")
        lists = [listed_names(values or (), read, terminal) for values in (require, forbid)]
        given = Constraints.named(read, lists[0], lists[1], partial=True)  # The reader will know.
        checked = folder.read(result, read, given, terminal)
        if veripb is not None:
            terminal.step("writing the proof for VeriPB")
            export.write(checked.charged, given.carried(read, checked.graph), veripb)
    print(verdict(checked))
    if veripb is not None:
        decimals = checked.proof_graph.decimals
        unit = f", in units of {spell_units(1, decimals)}" if decimals else ""
        if checked.charges:
            unit += f", for the cost less the {spell(checked.charges.fixed)} that no choice avoids"
        print(f"Wrote the formula and the proof{unit}. To check them:")
        print(f"  veripb {shlex.join(map(str, export.paths(veripb)))}")


@grouped
def split(
    *,
    graph: Annotated[
        list[str],
        typer.Argument(
            metavar="GRAPH...", help="A graph file, or several files of edges, or a folder of them."
        ),
    ],
    parts: Annotated[int, typer.Option(metavar="N", help="The most workers that a run can use.")],
    output: OutputFolder,
    keep_neighbours: Annotated[
        bool,
        typer.Option(
            "--keep-neighbours",
            metavar="",
            help="Keep neighbours in one part, for less traffic. It holds the graph in memory.",
        ),
    ] = False,
    reading: ReadFlags,
    quiet: Quiet = False,
) -> None:
    """Cut a large graph into parts, so that no machine of a run has to hold it all."""
    from matchcover.graphs.paths import split_paths

    with Terminal(quiet) as terminal:
        written = split_paths(graph, reading.options(), output, parts, terminal, keep_neighbours)
        if keep_neighbours:
            terminal.notice(f"the parts cut {counted(written.manifest.cut_edges, 'edge')}")
    print(f"Wrote {written.summary}. To solve it:")
    print(f"  matchcover run {shlex.quote(str(output))} --output result.parts")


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

    from matchcover.base.files import check_writable
    from matchcover.graphs import generators
    from matchcover.graphs.formats.writing import writers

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
