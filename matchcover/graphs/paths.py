"""The graph at a path: a file, a folder of them, standard input or a split graph."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.graphs.graph import Graph
from matchcover.graphs.ordering import renumbered
from matchcover.graphs.partition import neighbourly_order
from matchcover.graphs.read_options import ReadOptions
from matchcover.graphs.source import GraphSource
from matchcover.graphs.split.graph import SplitGraph

if TYPE_CHECKING:
    from matchcover.graphs.formats import Reading
    from matchcover.graphs.formats.outline import Outline


def read_path(
    path: str | Path, options: ReadOptions, progress: Progress, title: str = ""
) -> GraphSource:
    """`title` stands for the path in notices. A split graph stays in its parts."""
    progress.step(f"reading {path}")
    if SplitGraph.recognised(path):
        _refuse_link_values(options)
        if given := options.given(*vars(options)):
            raise InputError(f"{path} is read and weighed already; give {given[0]} to split")
        parts = SplitGraph(Path(path))
        progress.notice(parts.summary)
        return parts
    reading = _reading_of(path, options, progress)
    return _told(reading, progress, reading.summary.replace(str(path), title or str(path), 1))


def outlined(
    path: str | Path, options: ReadOptions, progress: Progress
) -> tuple[GraphSource, "Outline"]:
    """The graph and how it was read, even if it fails the check on what came out."""
    from matchcover.graphs.formats.outline import outline_of_parts

    if SplitGraph.recognised(path):
        return (parts := read_path(path, options, progress)), outline_of_parts(parts)
    progress.step(f"reading {path}")
    reading = _reading_of(path, dataclasses.replace(options, defers_refusal=True), progress)
    return _told(reading, progress, ""), reading.outline


def _reading_of(path: str | Path, options: ReadOptions, progress: Progress) -> "Reading":
    from matchcover.graphs.formats.reading import read_several

    return read_several([path], options, progress)


def split_paths(
    paths: Sequence[str],
    options: ReadOptions,
    folder: Path,
    parts: int,
    progress: Progress,
    keep_neighbours: bool = False,
) -> SplitGraph:
    """Split the graph in a file, or in several files or folders of them, into `folder`."""
    from matchcover.graphs.formats import reading
    from matchcover.graphs.split.writing import check_request, split_graph

    _refuse_link_values(options)
    check_request(folder, parts, keep_neighbours)
    if len(paths) == 1 and SplitGraph.recognised(paths[0]):
        graph = read_path(paths[0], options, progress)
    else:
        if any(Path(path).resolve() == folder.resolve() for path in paths):
            raise InputError(f"{folder} is being read; give --output a folder of its own")
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        options = dataclasses.replace(options, scratch=nearest)
        read = reading.read_several(paths, options, progress, folder)
        graph = _told(read, progress, read.summary)
    graph = graph.load_unsplit()
    if keep_neighbours:
        progress.step("finding which vertices belong together")
        graph = renumbered(graph, neighbourly_order(graph, parts))
    split_graph(graph, folder, parts, progress)
    return SplitGraph(folder)


def _refuse_link_values(options: ReadOptions) -> None:
    if options.link_values is not None:
        raise InputError(
            "a split graph keeps no link values; use --link-values on the graph's file itself, "
            "without splitting it"
        )


def _told(reading: "Reading", progress: Progress, summary: str) -> Graph:
    if summary:
        progress.notice(summary)
    for warning in reading.warnings:
        progress.warning(warning)
    return reading.graph
