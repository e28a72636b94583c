"""Reads a graph: parses the file, gives the vertices their weights, and says what it did."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...nodes.errors import InputError
from ...nodes.text import counted, printable, quoted, some
from ..graph import Graph
from . import weight_files
from .detect import parse
from .draft import Draft
from .source import opened
from .weights import Weights, by_rule, check_rule


@dataclass(frozen=True)
class ReadOptions:
    """What the user may say about a file. Whatever is None is told from the file itself."""

    format: str | None = None
    weights: Path | None = None
    weight_attr: str | None = None
    weight_rule: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Reading:
    graph: Graph
    summary: str  # One line, safe for a terminal.


def read(path: str | Path, options: ReadOptions = ReadOptions()) -> Reading:
    """The graph in a file, or on standard input for `-`. Raises `InputError` if in any doubt."""
    check_rule(options.weight_rule)
    if options.weight_rule and (options.weights or options.weight_attr is not None):
        raise InputError("--weight-rule doesn't go with --weights or --weight-attr; give one")
    if str(path) == str(options.weights) == "-":
        raise InputError("the graph and its weights can't both come from standard input")
    with opened(path, options.encoding) as source:
        title, draft = parse(source, options.format)
        if options.weight_rule:
            weights, origin = None, f"weights by the rule {options.weight_rule}"
        elif options.weights:
            with opened(options.weights, options.encoding) as table:
                weights, origin = weight_files.read(table, draft, options.weight_attr)
                draft.notes += _encoding_note(table.name, table.guessed_encoding)
        else:
            weights, origin = _own_weights(draft, options.weight_attr)
        units, decimals = (
            weights.scaled()
            if weights
            else (by_rule(draft.graph, options.weight_rule or "unit"), 0)
        )
        graph = dataclasses.replace(
            draft.graph,
            weights=units,
            decimals=decimals,
            labels=draft.labels,
            positions=draft.positions,
        )
        return Reading(graph, _summary(title, draft, origin))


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
        known = [*draft.attributes, *(["weight"] if draft.weights else [])]
        raise source.error(
            None,
            f"no vertex has the attribute {quoted(asked)}; "
            + (
                f"choose --weight-attr from {some(map(quoted, known), len(known), 30)}"
                if known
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


def _encoding_note(what: str, guess: str | None) -> Iterable[str]:
    return [f"{what} is not UTF-8, so read as {guess} (see --encoding)"] if guess else []


def _summary(title: str, draft: Draft, origin: str) -> str:
    graph, source = draft.graph, draft.source
    counts = [counted(graph.vertex_count, "vertex", "vertices"), counted(graph.edge_count, "edge")]
    if graph.loop_count:
        counts.append(counted(graph.loop_count, "self-loop"))
    surplus = len(draft.tails) - graph.loop_count - draft.records_per_edge * graph.edge_count
    repeats = -(-surplus // draft.records_per_edge)
    dropped = ["directions" * draft.directed, counted(repeats, "repeated edge") * (repeats > 0)]
    losses = ", ".join(filter(None, [*dropped, draft.dropped]))
    parts = [
        f"{source.name}: {title}, {', '.join(counts)}",
        origin,
        *([f"dropped {losses}"] if losses else []),
        *draft.notes,
        *_encoding_note("the text", source.guessed_encoding),
    ]
    return printable("; ".join(parts))
