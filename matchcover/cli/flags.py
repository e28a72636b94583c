"""The options that several commands share, each defined once."""

import dataclasses
import functools
import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from matchcover.base.errors import InputError

if TYPE_CHECKING:
    from matchcover.graphs.graph import Graph
    from matchcover.jobs.job import Options

_BEGAN_AT = time.monotonic()


def option(panel: str, help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


_solving = functools.partial(option, "Solving")
_limiting = functools.partial(option, "What is given")
_showing = functools.partial(option, "Output")

Json = Annotated[
    bool, _showing("Print the result as JSON, without duals and cliques.", "", "--json")
]
Quiet = Annotated[bool, _showing("Show no progress or notices.", "", "--quiet", "-q")]
Report = Annotated[Path | None, _showing("Write a page that replays the run.", "FILE.html")]
ReportName = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", help="Have the run write this page too, in results/."),
]
TokenFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The file that holds the join token. Default: $MATCHCOVER_TOKEN itself, else "
        "$MATCHCOVER_TOKEN_FILE, else ~/.config/matchcover/token.",
    ),
]
TimeLimit = Annotated[
    float | None, _solving("Wind up after this long, with the best cover so far.", "SECONDS")
]
Require = Annotated[
    list[str] | None, _limiting("Vertices that must be inside: A,B,C or @FILE.", "NAMES")
]
Forbid = Annotated[
    list[str] | None, _limiting("Vertices that must be outside: A,B,C or @FILE.", "NAMES")
]


def check_report_name(report: Path | None) -> None:
    if report is not None and report.name != str(report):
        raise InputError("--report takes a bare file name here; the page is written in results/")


@dataclass
class Solving:
    seed: Annotated[
        int | None, _solving("The same seed gives the same cover. Default: drawn.", "N")
    ] = None
    algorithm: Annotated[
        str,
        _solving(
            "gkp (the paper's Algorithm A), micro, matching, kvy, or your own FILE.py.", "NAME"
        ),
    ] = "gkp"
    refine: Annotated[
        str | None,
        _solving(
            "off (the algorithm's own answer), quick, auto (the default), deep or best.", "LEVEL"
        ),
    ] = None
    effort: Annotated[float, _solving("Scales the rounds of --refine deep.", "X")] = 1.0
    epsilon: Annotated[
        str | None, _solving("kvy's factor is 2 + this. Default: small enough to give 2.", "X")
    ] = None
    per_vertex: Annotated[
        bool, _solving("A node per vertex: the default up to 1,000 vertices.", "", "--per-vertex")
    ] = False
    workers: Annotated[
        int | None, _solving("N nodes, each with a block of vertices: far quicker.", "N")
    ] = None
    timeout: Annotated[
        float | None, _solving("Fail if the run takes longer. Default: no limit.", "SECONDS")
    ] = None
    patience: Annotated[
        float | None,
        _solving(
            "Finish without a node silent this long. Default: 30, or more if large.", "SECONDS"
        ),
    ] = None
    time_limit: TimeLimit = None
    stop_at: Annotated[
        str | None, _solving("Repeat a run that was cut short: give its stopped_at.", "POINT")
    ] = None
    by_name: Annotated[
        bool, _solving("Make the answer independent of the order of rows.", "", "--by-name")
    ] = False
    independent_set: Annotated[
        bool,
        _solving("Report the vertices outside: a heavy independent set.", "", "--independent-set"),
    ] = False
    require: Require = None
    forbid: Forbid = None
    placement: Annotated[
        Path | None,
        _limiting(
            "Start from what is installed: a list of names, or an output.", "PLACEMENT", "--from"
        ),
    ] = None

    def options(self, record: bool, workers_if_dense: bool = False) -> "Options":
        """All but the lists of names, which need the graph: see `completed`."""
        from matchcover.base.exact import parse_exact
        from matchcover.jobs.options import DEFAULT_REFINEMENT, Options, parse_mark

        epsilon = None if self.epsilon is None else parse_exact(self.epsilon, "--epsilon")
        refine = DEFAULT_REFINEMENT if self.refine is None else self.refine
        return Options(
            *(self.seed, self.algorithm, refine, self.effort, epsilon),
            *(self.per_vertex, self.workers, self.timeout, self.patience, record),
            time_limit_seconds=self.time_limit,
            began_at=_BEGAN_AT,
            stop_at=None if self.stop_at is None else parse_mark(self.stop_at),
            by_name=self.by_name,
            independent_set=self.independent_set,
            workers_if_dense=workers_if_dense,
        )

    def completed(self, options: "Options", graph: "Graph") -> "Options":
        from matchcover.results.placements import listed_names, read_names

        return dataclasses.replace(
            options,
            require=listed_names(self.require or (), graph),
            forbid=listed_names(self.forbid or (), graph),
            placement=None if self.placement is None else read_names(self.placement, graph),
        )

    @property
    def inputs(self) -> list[Path]:
        """The files that no output may replace. A placement may be: that is how it is updated."""
        lists = [
            value[1:] for value in [*(self.require or ()), *(self.forbid or ())] if value[:1] == "@"
        ]
        return list(map(Path, lists + [self.algorithm] * self.algorithm.endswith(".py")))


@dataclass
class Showing:
    json: Json = False
    output: Annotated[
        list[Path] | None,
        _showing(
            "Write the result with its proof as JSON; or, by extension, the cover as .csv, .vc "
            "or .graphml, or a folder of shares as .parts. - is standard output. May be repeated.",
            "FILE",
            "--output",
            "-o",
        ),
    ] = None
    report: Report = None
    quiet: Quiet = False


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each dataclass parameter of `command` as that dataclass's fields."""
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(groups[name]).parameters.values()
        else:
            parameters.append(parameter)

    def flat(**values: Any) -> None:
        for name, group in groups.items():
            fields = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            values[name] = group(**fields)
        command(**values)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    flat.__name__, flat.__doc__ = command.__name__, command.__doc__
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(flat)["__signature__"] = inspect.Signature(keywords)
    return flat
