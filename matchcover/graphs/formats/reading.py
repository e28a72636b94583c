"""Reads a graph: parses the file, gives the vertices their weights, and words the summary."""

import contextlib
import copy
import dataclasses
import functools
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import printable, quoted, some
from matchcover.graphs.formats.detect import CONTAINERS, format_named
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files import containers, contents, folders, parquet, shards
from matchcover.graphs.formats.files.source import Source, unpacking
from matchcover.graphs.formats.files.unpacking import Unpacker
from matchcover.graphs.formats.link_values import link_values_of
from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.formats.outline import Outline, encoding_note, outline_of
from matchcover.graphs.formats.settling import settle
from matchcover.graphs.formats.tables.cells import COMMENT_MARKS
from matchcover.graphs.formats.weights import weight_files, weight_objects
from matchcover.graphs.formats.weights.parsing import Weights, by_rule
from matchcover.graphs.graph import Graph
from matchcover.graphs.read_options import DETECT, ReadOptions


@dataclass(frozen=True)
class Reading:
    graph: Graph
    outline: Outline

    @property
    def summary(self) -> str:
        return self.outline.summary

    @property
    def warnings(self) -> Sequence[str]:
        return self.outline.warnings


def read(path: str | Path, options: ReadOptions = DETECT) -> Reading:
    """The graph in a file, in a folder of parts, or on standard input for `-`. Raises `InputError`
    if none is likely."""
    return read_several([path], options, Progress())


def read_several(
    paths: Sequence[str | Path],
    options: ReadOptions,
    progress: Progress,
    output: Path | None = None,
) -> Reading:
    """One graph from files, or folders of them, that each list some of its edges. Whatever is at
    or below `output` is left out."""
    options.check()
    files = folders.files_of(paths, [output, options.weights_path])
    if len(files) == 1 and (files == [Path(paths[0])] or not folders.is_partition(files[0])):
        with _opened(files[0] if Path(paths[0]).is_dir() else paths[0], options) as opened:
            source, unpacker, options = opened
            title, draft, doubts = contents.chosen(source, unpacker, options)
            draft.warnings += doubts
            return weighed(title, draft, options)
    given, doubts = options, []

    @contextlib.contextmanager
    def table_in(path: Path) -> Iterator[Source]:
        nonlocal options
        with _opened(path, given) as (source, unpacker, options):
            if source.is_zip or options.sheet is not None:
                _, draft, rivals = contents.chosen(source, unpacker, options)
                doubts.extend(rivals)
                yield draft.source
            else:
                yield parquet.as_text(source, unpacker, options.column_names)

    with shards.joined_files(files, table_in, options, progress) as whole:
        progress.step(f"reading {whole.name}")
        title, draft = contents.parsed(whole, options)
        if any((Path(path) / "_delta_log").is_dir() for path in paths):
            draft.warn("a Delta table's files may hold rows that were deleted; export it first")
        draft.warnings += doubts[:1]  # Each file of one export would give the same.
        return weighed(title, draft, options)


@contextlib.contextmanager
def _opened(
    path: str | Path, options: ReadOptions
) -> Iterator[tuple[Source, Unpacker, ReadOptions]]:
    if str(path) == str(options.weights_path) == "-":
        raise InputError("the graph and its weights can't both come from standard input")
    with unpacking(path, options.encoding, options.scratch) as (source, unpacker):
        contained = source.is_zip or parquet.is_parquet(source)
        asked = None if options.format is None else format_named(options.format)
        if asked in CONTAINERS and not contained:
            raise source.error(None, f"this is not {asked}; leave out --format")
        options = dataclasses.replace(options, format=None if asked in CONTAINERS else asked)
        if options.weights_path and options.weights_sheet is None and not source.is_zip:
            options = dataclasses.replace(options, sheet=None, weights_sheet=options.sheet)
        yield source, unpacker, options


def _file_weights(draft: Draft, path: Path, options: ReadOptions) -> tuple[Draft, Weights, str]:
    """A table of weights may add vertices and labels, so each is tried on a copy of `draft`."""

    def attempt(table: Source) -> tuple[Draft, Weights, str]:
        trial = copy.copy(draft)
        trial.notes, trial.labels = list(draft.notes), dict(draft.labels)
        trial.positions = dict(draft.positions)
        if not isinstance(draft.names, Numerals) and table.last_position_of(b"#%") >= 0:
            marked = any(name.startswith(COMMENT_MARKS) for name in draft.names)
            table.comments = False if marked else None
        weights, origin = weight_files.read(table, trial, options)
        trial.notes += encoding_note(table.name, table.guessed_encoding)
        return trial, weights, origin

    option = "--weights-sheet"
    if str(path) != "-" and path.is_dir():
        if options.weights_sheet is not None:
            raise InputError(printable(f"{path} is a folder, and has no sheets; give one file"))
        files, plain = folders.files_of([path], []), ReadOptions(scratch=options.scratch)
        opener = functools.partial(containers.plain_table, encoding=options.encoding)
        with shards.joined_files(files, opener, plain, Progress()) as table:
            return attempt(table)
    with unpacking(path, options.encoding) as (source, unpacker):
        found = containers.readable(source, unpacker, options.weights_sheet, option, attempt)
    found.sort(key=lambda part: not re.search("(?i)weight|cost|price", part[0]))
    (name, best), *rest = found
    if others := [other for other, _ in rest if other != name]:
        best[0].warn(contents.either("the weights are", name, others[0], option))
    return best


def weighed(title: str, draft: Draft, options: ReadOptions) -> Reading:
    """Settles `draft`, and gives it its weights."""
    listed = draft.tails, draft.heads
    settle(draft, options)
    unpaired: Mapping[Hashable, object] = {}
    if options.weight_rule:
        weights, origin = None, f"weights by the rule {options.weight_rule}"
    elif options.weights_path:
        draft, weights, origin = _file_weights(draft, options.weights_path, options)
    elif options.weights is not None:
        weights, unpaired = weight_objects.take(options, draft, draft.nodes or draft.names)
        origin = "weights as given"
    else:
        weights, origin = _own_weights(draft, options.weight_attr)
    units, decimals = (
        weights.scaled() if weights else (by_rule(draft.graph, options.weight_rule or "unit"), 0)
    )
    graph = dataclasses.replace(
        draft.graph,
        weights=units,
        decimals=decimals,
        labels=draft.labels,
        positions=draft.positions,
        unpaired=unpaired,
        lists_vertices=draft.lists_vertices,
    )
    if options.link_column is not None:
        graph.link_values, graph.link_column = link_values_of(draft, *listed), options.link_column
    return Reading(graph, outline_of(title, draft, origin))


def _own_weights(draft: Draft, asked: str | None) -> tuple[Weights | None, str]:
    source, wanted = draft.source, "weight" if asked is None else asked
    if draft.weights is not None and wanted.lower() == "weight":
        origin = draft.weights_origin
    elif keys := [key for key in draft.attributes if key.strip().lower() == wanted.lower()]:
        if wanted in keys and len(draft.attributes[wanted]) == len(draft.names):
            keys = [wanted]
        draft.weights, origin = Weights(), f"the attribute {quoted(keys[0])}"
        for key in keys:
            for v, text in draft.attributes[key].items():
                draft.weigh(v, text, draft.places.get(v))
    elif asked is None:
        return None, "no vertex weights, so 1 each" + _hint(draft)
    else:
        others = [*draft.attributes, *(["weight"] if draft.weights else [])]
        raise source.error(
            None,
            f"no vertex has the attribute {quoted(asked)}; "
            + (
                f"choose --weight-attr from {some(map(quoted, others), len(others), 30)}"
                if others
                else "the vertices have no attributes at all, so use --weights or --weight-rule"
            ),
        )
    if draft.weights_fault:
        raise draft.weights_fault
    lacking, first = draft.weights.missing(len(draft.names))
    if lacking:
        raise source.error(
            draft.places.get(first) or source.last_line(),
            f"vertex {quoted(draft.names[first])} has no weight, which is missing for {lacking:,} "
            f"of {len(draft.names):,} vertices; give every vertex one, or use --weight-rule",
        )
    return draft.weights, f"weights from {origin}"


def _hint(draft: Draft) -> str:
    likely = [key for key in draft.attributes if "weight" in key.lower() or "cost" in key.lower()]
    return f" (--weight-attr could take {quoted(likely[0])})" if likely else ""
