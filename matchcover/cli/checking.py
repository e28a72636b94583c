"""The command that judges a placement made elsewhere: check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from matchcover.base.text import counted
from matchcover.cli.flags import GraphArgument, Json, Quiet, ReadFlags, RunFlags, TimeLimit, grouped
from matchcover.cli.terminal import Terminal
from matchcover.jobs.options import DEFAULT_REFINEMENT

if TYPE_CHECKING:
    from matchcover.results.assessment import Assessment


@grouped
def check(
    *,
    graph: GraphArgument,
    placement: Annotated[
        Path, typer.Argument(metavar="PLACEMENT", help="A list of names, or a run's output.")
    ],
    reading: ReadFlags,
    refine: Annotated[
        str, typer.Option(metavar="LEVEL", help="Of the run that finds the bound.")
    ] = DEFAULT_REFINEMENT,
    time_limit: TimeLimit = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Say which links a placement leaves bare, what could go, and how far it is from optimal.

    Exits 0 if it is a cover, and 1 if not.
    """
    from matchcover.deploy.launch import launch
    from matchcover.jobs.job import Job
    from matchcover.results.assessment import assess
    from matchcover.results.placements import placed_vertices, read_names
    from matchcover.results.writer import json_text

    options = RunFlags(seed=0, refine=refine, workers=1, time_limit=time_limit).options()
    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal).load_unsplit()
        placed, notices = placed_vertices(read, read_names(placement, read, terminal))
        for notice in notices:
            terminal.notice(notice)
        job = Job(read, options, ends_exactly=True)
        assessment = assess(placed, launch(job, "simulator", terminal))
        with terminal.answering(is_saved=False):
            print(json_text(assessment.fields()) if as_json else _in_words(assessment))
    raise typer.Exit(1 if assessment.uncovered else 0)


def _in_words(assessment: "Assessment") -> str:
    from matchcover.base.exact import spell
    from matchcover.cli.listing import listed, listed_vertices, shown, table
    from matchcover.cli.summary import closeness

    placed, uncovered, removable, weight, best = assessment
    graph, size = best.graph, counted(len(placed), "vertex", "vertices")
    links = (f"{shown(graph, v)} - {shown(graph, u)}" for v, u in uncovered)
    verdict = f"not a cover: {counted(len(uncovered), 'bare link')}" if uncovered else "a cover"
    spare = (
        f"{len(removable):,}, each on its own" if len(removable) > 1 else len(removable) or "none"
    )
    is_lighter = best.weight < weight or uncovered
    return table(
        [
            ("Placement", f"{size}, {verdict}"),
            ("Bare", listed(links, len(uncovered), "--json")),
            ("Could go", str(spare)),
            ("", listed_vertices(graph, removable, len(removable), "--json")),
            ("Weight", spell(weight)),
            ("Lower bound", spell(best.bound)),
            ("Ratio", "" if uncovered else closeness(weight, best.bound)),
            ("Found", f"a cover of weight {spell(best.weight)}; see run --from" * bool(is_lighter)),
        ]
    )
