"""Whatever the Python interface takes for a graph, as ours and the caller's own vertices."""

import dataclasses
import io
import math
import os
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import quoted, some
from matchcover.graphs.formats import reading
from matchcover.graphs.formats.draft import Draft, display_of
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.formats.weights import weight_objects
from matchcover.graphs.formats.weights.parsing import Weights
from matchcover.graphs.graph import Graph
from matchcover.graphs.objects import is_networkx, is_range, parts_of
from matchcover.graphs.paths import read_path
from matchcover.graphs.read_options import ReadOptions
from matchcover.graphs.split.graph import SplitGraph


def graph_of(
    G: Any,
    weight: str | None,
    options: ReadOptions,
    progress: Progress,
) -> tuple[Graph, Sequence[Hashable]]:
    """Our form of a file or an object, and the caller's node for each vertex number.

    `weight` names the attribute to weigh by, or the column of a table of weights.
    """
    if weight != "weight" and isinstance(G, str | os.PathLike) and SplitGraph.recognised(Path(G)):
        raise InputError(f"{G} is weighed already; leave out weight=")
    attribute = options.weight_attr or weight
    if attribute is None and not options.weight_rule and options.weights is None:
        options = dataclasses.replace(options, weight_rule="unit")
    elif attribute != "weight" and not options.weight_rule:
        options = dataclasses.replace(options, weight_attr=attribute)
    if isinstance(G, str | os.PathLike):
        if options.weights is None:  # A file's own weights are always exact.
            options = dataclasses.replace(options, rounding=None)
        graph = read_path(Path(G), options, progress).load_whole()
        return graph, graph.names
    read, nodes = _from_object(G, options, progress)
    for warning in read.warnings:
        progress.warning(warning)
    return read.graph, nodes


def _from_object(
    G: Any, options: ReadOptions, progress: Progress
) -> tuple[reading.Reading, Sequence[Hashable]]:
    if options.weight_rule:
        options = dataclasses.replace(options, weight_attr=None)
    options.check()
    if options.weights_path and options.weights_sheet is None:
        options = dataclasses.replace(options, sheet=None, weights_sheet=options.sheet)
    unused = options.given("format", "header", "comments")
    if unused := unused + ([] if options.weights_path else options.given("encoding", "sheet")):
        raise InputError(
            f"options such as {unused[0][2:]} are for files, not for a {type(G).__name__}"
        )
    parts = parts_of(G, options)
    draft = Draft(Source(f"the {type(G).__name__}", io.BytesIO(), None), names_of(parts.nodes))
    draft.tails, draft.heads, draft.lists_vertices = parts.tails, parts.heads, parts.lists_vertices
    if parts.warning:
        draft.warn(parts.warning)
    if parts.notice:
        progress.notice(parts.notice)
    if draft.graph.loop_count > 1 and parts.has_whole_diagonal():
        draft.warn(
            "every vertex with an edge is paired with itself too, so all are inside; "
            "if that is only the diagonal of a matrix, drop those pairs"
        )
    for v, data in enumerate(() if options.rounding else parts.records):
        if len(data) > ("weight" in data):
            draft.show(v, *_display(data))
    if options.weights is None and not options.weight_rule:
        key = "weight" if options.weight_attr is None else options.weight_attr
        if options.rounding and (is_networkx(G) or any(key in data for data in parts.records)):
            draft.weights = options.rounding([data.get(key, 1) for data in parts.records], draft)
        else:
            draft.weights = _weights(parts.records, draft.names, key)
        options = dataclasses.replace(options, weight_attr=None)
    read = reading.weighed("", draft, options, parts.nodes)
    added = read.graph.names[len(parts.nodes) :]  # A file of weights may list isolated vertices.
    return read, [*parts.nodes, *added] if added else parts.nodes


def _text(value: object) -> str:
    """Text that UTF-8 can carry, which a lone surrogate is not."""
    return str(value).encode(errors="backslashreplace").decode()


def names_of(nodes: Sequence[Hashable]) -> Sequence[str]:
    """Each node's `str`. Where nodes share one, as 1 and "1" do, the later get '#2' and so on."""
    if is_range(nodes):
        return Numerals(range(len(nodes)))
    names = list(map(str, nodes))
    if not all(map(str.isascii, names)):
        names = list(map(_text, names))
    taken = set(names)
    if len(taken) < len(names):
        copies: dict[str, int] = {}
        for v, name in enumerate(names):
            copies[name] = copies.get(name, 0) + 1
            if copies[name] > 1:
                while f"{name}#{copies[name]}" in taken:
                    copies[name] += 1
                names[v] = f"{name}#{copies[name]}"
                taken.add(names[v])
    return names


def _weights(
    records: Sequence[Mapping[str, Any]], names: Sequence[str], key: str
) -> Weights | None:
    lacking = [v for v, data in enumerate(records) if key not in data]
    if len(lacking) == len(records):
        if key == "weight" or not names:
            return None
        known = list(dict.fromkeys(str(other) for data in records for other in data))
        raise InputError(
            f"no vertex has the attribute {quoted(str(key))}; "
            + (f"choose from {some(map(quoted, known), len(known), 30)}, " if known else "")
            + "give weights=, or pass weight=None for 1 each"
        )
    if lacking:
        raise InputError(
            f"vertex {quoted(names[lacking[0]])} has no {quoted(str(key))}, which is missing for "
            f"{len(lacking):,} of {len(records):,} vertices; give every vertex one, "
            "or pass weight=None for 1 each"
        )
    return weight_objects.exactly([data[key] for data in records], names)


def _display(data: Mapping[str, Any]) -> tuple[str, tuple[float, float] | None]:
    plain = {
        key: _text(value)
        for key, value in data.items()
        if isinstance(key, str) and isinstance(value, str | float)
    }
    label, position = display_of(plain)
    try:
        x, y = (float(value) for value in data["pos"][:2])
    except (LookupError, TypeError, ValueError, OverflowError):
        return label, position
    return label, (x, y) if math.isfinite(x + y) else position
