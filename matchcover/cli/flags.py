"""The flags that several commands share. Most are made from the two tables of options."""

import dataclasses
import functools
import inspect
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from matchcover.base.options import Option
from matchcover.graphs.read_options import READ_OPTIONS, ReadOptions
from matchcover.jobs.options import RUN_OPTIONS, Options

if TYPE_CHECKING:
    from matchcover.base.progress import Progress
    from matchcover.graphs.source import GraphSource

GRAPH_HELP = "A graph file in any common format, a folder of parts, or - for standard input."

_BEGAN_AT = time.monotonic()  # A time limit counts the command's start-up too.


def _flag(panel: str, help: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


def _flag_for(option: Option) -> Any:
    panel = "What is given" if option.lists_vertices else "Solving"
    panel = "Reading the graph" if option.keyword in READ_OPTIONS else panel
    has_opposite = option.type is bool and option.default is not False
    flag = f"{option.flag}/--no-{option.flag[2:]}" if has_opposite else option.flag
    return _flag(panel, option.help, option.metavar, flag)


showing = functools.partial(_flag, "Output")

GraphArgument = Annotated[str, typer.Argument(metavar="GRAPH", help=GRAPH_HELP)]
OutputFolder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")
]
Json = Annotated[
    bool, showing("Print the result as JSON, without duals and cliques.", "", "--json")
]
Quiet = Annotated[bool, showing("Show no progress or notices.", "", "--quiet", "-q")]
Report = Annotated[Path | None, showing("Write a page that replays the run.", "FILE.html")]
TokenFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The file that holds the join token. Default: $MATCHCOVER_TOKEN itself, else "
        "$MATCHCOVER_TOKEN_FILE, else ~/.config/matchcover/token.",
    ),
]
TimeLimit = Annotated[float | None, _flag_for(RUN_OPTIONS["time_limit"])]
Seed = Annotated[int | None, _flag_for(RUN_OPTIONS["seed"])]
Workers = Annotated[int | None, _flag_for(RUN_OPTIONS["workers"])]
Require = Annotated[list[str] | None, _flag_for(RUN_OPTIONS["require"])]
Forbid = Annotated[list[str] | None, _flag_for(RUN_OPTIONS["forbid"])]


def title_of(graph: str | Path) -> str:
    """What a report calls the graph."""
    return "standard input" if graph == "-" else Path(graph).name


class ReadFlags(dict[str, Any]):
    """The reading options that the user gave, by keyword."""

    def options(self) -> ReadOptions:
        return ReadOptions.from_keywords(self)

    def read(
        self, path: str | Path, progress: "Progress", title: str = "", checked: bool = False
    ) -> "GraphSource":
        from matchcover.graphs.paths import read_path

        options = dataclasses.replace(self.options(), checked=checked)
        return read_path(path, options, progress, title)


class RunFlags(dict[str, Any]):
    """The options of a run that the user gave, by keyword."""

    _job_files: Sequence[Path] = ()

    def over_job_files(self, paths: Sequence[Path]) -> "RunFlags":
        """With the options in these files, where no flag gives another value."""
        from matchcover.jobs import job_file

        merged = RunFlags()
        for given in (*map(job_file.read, paths), self):
            merged |= given
        merged._job_files = paths
        return merged

    def options(self, **fields: Any) -> Options:
        """All but the lists of vertices, which need the graph: see `completed`."""
        return Options.from_keywords(self, began_at=_BEGAN_AT, **fields)

    def completed(self, options: Options, graph: "GraphSource", progress: "Progress") -> Options:
        from matchcover.results.placements import listed_names, read_names

        def names_in(_: Option, given: Any) -> list[str]:
            return (read_names if isinstance(given, Path) else listed_names)(given, graph, progress)

        return options.with_vertices(self, names_in)

    @property
    def inputs(self) -> list[Path]:
        """The files that no output may replace. A placement may be: that is how it is updated."""
        listed = [value for given in self.values() if isinstance(given, list) for value in given]
        files = [value[1:] for value in listed if value.startswith("@")]
        if str(self.get("algorithm")).endswith(".py"):
            files.append(self["algorithm"])
        return [*map(Path, files), *self._job_files]


@dataclasses.dataclass
class OutputFlags:
    json: Json = False
    output: Annotated[
        list[Path] | None,
        showing(
            "Write the result with its proof as JSON; or, by extension, the cover as .csv, .vc "
            "or .graphml, or a folder of shares as .parts. - is standard output. May be repeated.",
            "FILE",
            "--output",
            "-o",
        ),
    ] = None
    report: Report = None
    quiet: Quiet = False


def _parameter(option: Option) -> inspect.Parameter:
    default = None if option.lists_vertices else option.default
    annotation = Annotated[option.type, _flag_for(option)]  # type: ignore[name-defined]
    return inspect.Parameter(
        option.keyword, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


_GROUPS: dict[type, list[inspect.Parameter]] = {
    ReadFlags: list(map(_parameter, READ_OPTIONS.values())),
    RunFlags: list(map(_parameter, RUN_OPTIONS.values())),
    OutputFlags: list(inspect.signature(OutputFlags).parameters.values()),
}


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each parameter of `command` that is one of `_GROUPS` as that group's flags."""
    by_name = dict(inspect.signature(command).parameters)
    takes_context, own = by_name.pop("context", None) is not None, by_name.values()

    def flat(context: typer.Context, **values: Any) -> None:
        def is_given(name: str) -> bool:
            source = context.get_parameter_source(name)
            return source is not None and source.name != "DEFAULT"

        for group in own:
            if members := _GROUPS.get(group.annotation):
                found = {member.name: values.pop(member.name) for member in members}
                given = {name: value for name, value in found.items() if is_given(name)}
                values[group.name] = group.annotation(**given)
        command(**values, **({"context": context} if takes_context else {}))

    parameters = [inspect.signature(flat).parameters["context"]]
    for parameter in own:
        members = _GROUPS.get(parameter.annotation, [parameter])
        parameters += (member.replace(kind=member.KEYWORD_ONLY) for member in members)
    flat.__name__, flat.__doc__ = command.__name__, command.__doc__
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    vars(flat)["__signature__"] = inspect.Signature(parameters)
    return flat
