"""The options that several commands share, each defined once."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..coordinator.graph import Graph
    from ..coordinator.job import Options
    from ..coordinator.progress import Progress

GRAPH_HELP = "A graph file in any common format, compressed or not; - for standard input."


def _option(panel: str, help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


_reading = functools.partial(_option, "Reading the graph")
_solving = functools.partial(_option, "Solving")
_showing = functools.partial(_option, "Output")

Json = Annotated[bool, _showing("Print the result as JSON, without duals.", "", "--json")]
Quiet = Annotated[bool, _showing("Show no progress or notices.", "", "--quiet", "-q")]
Report = Annotated[Path | None, _showing("Write a page that replays the run.", "FILE.html")]
TokenFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The file that holds the join token. Default: $MATCHCOVER_TOKEN itself, else "
        "$MATCHCOVER_TOKEN_FILE, else ~/.config/matchcover/token.",
    ),
]


@dataclass
class Reading:
    format: Annotated[str | None, _reading("The format, if it isn't detected.", "NAME")] = None
    weights: Annotated[
        Path | None, _reading("Vertex weights: a node table or a column of numbers.", "FILE")
    ] = None
    weight_attr: Annotated[
        str | None, _reading("The attribute or column to weigh by. Default: weight.", "NAME")
    ] = None
    weight_rule: Annotated[
        str | None, _reading("Make weights up: unit, degree or mod200.", "RULE")
    ] = None
    encoding: Annotated[str | None, _reading("A code page, such as cp1252.", "NAME")] = None

    def read(self, path: str | Path, progress: "Progress", title: str = "") -> "Graph":
        from ..coordinator import formats

        progress.step(f"reading {path}")
        reading = formats.read(path, formats.ReadOptions(**vars(self)))
        progress.notice(reading.summary.replace(str(path), title or str(path), 1))
        return reading.graph


@dataclass
class Solving:
    seed: Annotated[
        int | None, _solving("The same seed gives the same cover. Default: drawn.", "N")
    ] = None
    algorithm: Annotated[
        str, _solving("gkp (the paper's Algorithm A), micro, matching or kvy.", "NAME")
    ] = "gkp"
    refine: Annotated[
        str, _solving("off (the algorithm's own answer), quick or deep.", "LEVEL")
    ] = "quick"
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

    def options(self, record: bool) -> "Options":
        from ..coordinator.exact import parse_exact
        from ..coordinator.job import Options

        epsilon = None if self.epsilon is None else parse_exact(self.epsilon, "--epsilon")
        return Options(
            *(self.seed, self.algorithm, self.refine, self.effort, epsilon),
            *(self.per_vertex, self.workers, self.timeout, self.patience, record),
        )


@dataclass
class Showing:
    json: Json = False
    output: Annotated[
        list[Path] | None,
        _showing(
            "Write the result with its proof as JSON; or, by extension, the cover as .csv, .vc "
            "or .graphml. May be repeated.",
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
