"""Whatever the Python interface takes for a graph, as ours and the caller's own vertices."""

import dataclasses
import math
import os
import re
import shlex
import sys
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import quoted, some
from matchcover.graphs.formats import reading
from matchcover.graphs.formats.draft import Draft, display_of
from matchcover.graphs.formats.names import PLACEHOLDER
from matchcover.graphs.formats.tables.frames import is_missing, text_of
from matchcover.graphs.formats.weights import weight_objects
from matchcover.graphs.formats.weights.parsing import Weights
from matchcover.graphs.graph import Graph
from matchcover.graphs.objects.drafts import encodable
from matchcover.graphs.objects.kinds import draft_of
from matchcover.graphs.objects.library_graphs import is_networkx
from matchcover.graphs.paths import read_path
from matchcover.graphs.read_options import DETECT, READ_OPTIONS, ReadOptions
from matchcover.graphs.split.graph import SplitGraph

# The drop-in competes with networkx on time, and checking names adds a tenth to its reading.
_MOST_NAMES_IN_HASTE = 10_000
_WORD = r"""(?:'[^']*'|"'")+|[\w@%+=:,./-]*[\w@%+=/-]"""  # As `shlex.quote` writes one.
_ADVICE = re.compile(
    rf"(?<![\w'-])--(?P<flag>{'|'.join(key.replace('_', '-') for key in READ_OPTIONS)})(?![\w'-])"
    rf"(?: (?P<value>(?:(?='|\S+,\S|keep|ignore)|(?<=domain ))(?:{_WORD})))?"
)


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
        graph = read_path(Path(G), options, progress).load_unsplit()
        return graph, graph.names
    try:
        return _from_object(G, options, progress)
    except InputError as error:
        error.args = (in_keywords(str(error)),)
        raise
    except ValueError as error:  # Any `str` of a caller's value may raise this.
        if "integer string conversion" not in str(error):
            raise
        raise InputError(
            f"an integer has over {sys.get_int_max_str_digits():,} digits, which Python won't "
            "spell; give a shorter one"
        ) from None


def _from_object(
    G: Any, options: ReadOptions, progress: Progress
) -> tuple[Graph, Sequence[Hashable]]:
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
    draft, records = draft_of(G, options)
    for v, data in enumerate(() if options.rounding else records):
        if len(data) > ("weight" in data):
            draft.show(v, *_display(data))
    if options.weights is None and not options.weight_rule:
        key = "weight" if options.weight_attr is None else options.weight_attr
        if options.rounding and any(key in data for data in records):
            draft.weights = options.rounding([data.get(key, 1) for data in records], draft)
        elif not (options.rounding and is_networkx(G)):
            draft.weights = _weights(records, draft.names, key)
        options = dataclasses.replace(options, weight_attr=None)
    read = reading.weighed("", draft, _doubting_less(draft, options))
    for notice in filter(None, [str(draft.account), *draft.notes]):
        progress.notice(in_keywords(f"{draft.source.name}: {notice}"))
    for warning in read.warnings:
        progress.warning(in_keywords(warning))
    added = read.graph.names[len(draft.nodes) :]  # A file of weights may list isolated vertices.
    return read.graph, [*draft.nodes, *added] if added else draft.nodes


def _doubting_less(draft: Draft, options: ReadOptions) -> ReadOptions:
    """A program means its nodes, unless all are text or one is missing. And a graph's one self-loop
    is no diagonal."""
    is_graph = draft.vouched and draft.lists_vertices and not draft.is_matrix
    if is_graph and options.self_loops is None and draft.graph.loop_count < 2:
        options = dataclasses.replace(options, self_loops="keep")
    if not draft.vouched or options.keep_names:
        return options
    if is_graph and options.rounding and len(draft.nodes) > _MOST_NAMES_IN_HASTE:
        return dataclasses.replace(options, keep_names=True)
    if all(issubclass(kind, str) for kind in set(map(type, draft.nodes))):
        return options
    others = (node for node in draft.nodes if type(node) is not int)
    texts = (text_of(node) for node in others if isinstance(node, str) or is_missing(node))
    return dataclasses.replace(options, keep_names=not any(map(PLACEHOLDER.fullmatch, texts)))


def in_keywords(text: str) -> str:
    """A message whose advice is spelt for the command line, as Python takes it."""

    def keyword(found: re.Match[str]) -> str:
        key, value = found["flag"].replace("-", "_"), found["value"]
        if value:
            return f"{key}={shlex.split(value)[0]!r}"
        return f"{key}=True" if getattr(DETECT, key, None) is False else f"{key}="

    return _ADVICE.sub(keyword, text.replace("--format edgeindex", "its transpose"))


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
        key: encodable(value)
        for key, value in data.items()
        if isinstance(key, str) and isinstance(value, str | float)
    }
    label, position = display_of(plain)
    try:
        x, y = (float(value) for value in data["pos"][:2])
    except (LookupError, TypeError, ValueError, OverflowError):
        return label, position
    return label, (x, y) if math.isfinite(x + y) else position
