"""Reads a graph: parses the file, gives the vertices their weights, and words the summary."""

import contextlib
import copy
import dataclasses
import functools
import re
import shlex
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import printable, quoted, some
from matchcover.graphs.formats.detect import CONTAINERS, format_named, parse
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files import containers, parquet, shards
from matchcover.graphs.formats.files.source import Source, unpacking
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
    """The graph in a file, or on standard input for `-`. Raises `InputError` if none is likely."""
    options.check()
    with _parsed(path, options) as (title, draft, options):
        return weighed(title, draft, options)


def read_several(files: Sequence[Path], options: ReadOptions, progress: Progress) -> Reading:
    """One graph from files that each list some of its edges. It needs `options.scratch`."""

    def parse_one(path: Path, options: ReadOptions) -> tuple[str, Draft]:
        with _parsed(path, options) as (title, draft, _):
            draft.account.close(draft.source)
            return title, draft

    options.check()
    title, draft = shards.joined(files, options, parse_one, progress)
    if options.weight_attr and not options.weights_path:
        raise InputError("files of edges have no vertex attributes; give --weights as well")
    return weighed(title, draft, options)


@contextlib.contextmanager
def _parsed(path: str | Path, options: ReadOptions) -> Iterator[tuple[str, Draft, ReadOptions]]:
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
        parser = functools.partial(parse, options=options)
        title, draft = _likeliest(
            containers.readable(source, unpacker, options.sheet, "--sheet", parser)
        )
        yield title, draft, options


def _likeliest(parts: list[tuple[str, tuple[str, Draft]]]) -> tuple[str, Draft]:
    """Of the sheets or files that can be read as a graph, the one that is most like one."""
    if len(parts) == 1:
        return parts[0][1]

    def merits(part: tuple[str, tuple[str, Draft]]) -> tuple[bool, ...]:
        name, (_, draft) = part
        likely = bool(draft.tails) and (
            draft.headed or not set(draft.tails).isdisjoint(draft.heads)
        )
        return likely, containers.sounds_like_edges(name), draft.headed, not draft.warnings

    best, *rest = sorted(parts, key=merits, reverse=True)
    name, (title, draft) = best
    rivals = [part for part in rest if merits(part)[0] == merits(best)[0]]
    if others := [other for other, _ in rivals if other != name]:
        draft.warn(_either("the graph is", name, others[0], "--sheet"))
    elif rivals and merits(best)[0]:
        draft.warn(
            "the largest of its tables is read, but another may hold edges too; "
            "pick one by its columns' names with --ends A,B"
        )
    return title, draft


def _either(what: str, name: str, other: str, option: str) -> str:
    return (
        f"{what} read from {quoted(name)}, but may be in {quoted(other)}; "
        f"settle it with {option} {shlex.quote(name)} or {option} {shlex.quote(other)}"
    )


def _file_weights(draft: Draft, path: Path, options: ReadOptions) -> tuple[Draft, Weights, str]:
    """A table of weights may add vertices and labels, so each is tried on a copy of `draft`."""

    def attempt(table: Source) -> tuple[Draft, Weights, str]:
        trial = copy.copy(draft)
        trial.notes, trial.labels = list(draft.notes), dict(draft.labels)
        trial.positions = dict(draft.positions)
        if not isinstance(draft.names, Numerals) and table.last_position_of(b"#%") >= 0:
            marked = any(name.startswith(COMMENT_MARKS) for name in draft.names)
            table.comments = False if marked else None
        weights, origin = weight_files.read(table, trial, options.weight_attr)
        trial.notes += encoding_note(table.name, table.guessed_encoding)
        return trial, weights, origin

    option = "--weights-sheet"
    if str(path) != "-" and path.is_dir():
        if options.weights_sheet is not None:
            raise InputError(printable(f"{path} is a folder, and has no sheets; give one file"))
        with shards.one_table(path, options.encoding) as (table, guess):
            joined = attempt(table)
        joined[0].notes += encoding_note(str(path), guess)
        return joined
    with unpacking(path, options.encoding) as (source, unpacker):
        found = containers.readable(source, unpacker, options.weights_sheet, option, attempt)
    found.sort(key=lambda part: not re.search("(?i)weight|cost|price", part[0]))
    (name, best), *rest = found
    if others := [other for other, _ in rest if other != name]:
        best[0].warn(_either("the weights are", name, others[0], option))
    return best


def weighed(title: str, draft: Draft, options: ReadOptions) -> Reading:
    """Settles `draft`, and gives it its weights."""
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
    )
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
