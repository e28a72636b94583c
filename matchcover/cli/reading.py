"""The options that say how a graph file is read."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from matchcover.cli.flags import option

if TYPE_CHECKING:
    from matchcover.base.progress import Progress
    from matchcover.graphs.graph import Graph
    from matchcover.graphs.read_options import ReadOptions

GRAPH_HELP = "A graph file in any common format, a folder from split, or - for standard input."

_reading = functools.partial(option, "Reading the graph")


def title_of(graph: str | Path) -> str:
    """What a report calls the graph."""
    return "standard input" if graph == "-" else Path(graph).name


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
    ends: Annotated[
        str | None, _reading("The columns of an edge's ends, by name or by number from 1.", "A,B")
    ] = None
    header: Annotated[
        bool | None,
        _reading("Whether the first row names the columns.", "", "--header/--no-header"),
    ] = None
    sheet: Annotated[
        str | None, _reading("The sheet of a workbook, or the file in a zip archive.", "NAME")
    ] = None
    weights_sheet: Annotated[str | None, _reading("The same, for --weights.", "NAME")] = None
    comments: Annotated[
        bool | None,
        _reading("Whether a line such as '#a b' is a comment.", "", "--comments/--no-comments"),
    ] = None

    def read(
        self, path: str | Path, progress: "Progress", title: str = "", lazily: bool = False
    ) -> "Graph":
        """`lazily` leaves a split graph in its parts."""
        from matchcover.graphs.paths import read_path

        return read_path(path, self.options(), progress, title, lazily)

    def options(self) -> "ReadOptions":
        from matchcover.graphs.read_options import ReadOptions

        return ReadOptions(**vars(self))
