"""Doubts about a graph's shape, which say that other columns may be its ends."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import replace

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.doubts.doubt import Doubt, Gravity, grave_if
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS
from matchcover.graphs.formats.tables.column_values import MOST_CATEGORIES, stem
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.graph import Graph
from matchcover.graphs.read_options import ReadOptions

_MOST_READINGS = 4  # Each costs a pass over the input.


def first_sound(
    readings: Sequence[Ends], read: Callable[[Ends, ReadOptions], Draft], options: ReadOptions
) -> Draft:
    """The first reading of a table that has the shape of a graph, whatever --where leaves of it.

    `read` gives a draft with its `columns`. If none is sound, `about_shape` doubts the result.
    """
    draft = read(readings[0], options)
    draft.has_families = readings[0].has_families
    if len(readings) == 1 or (draft.graph.edge_count > 1 and _is_sound(draft)):
        return draft
    every_row = replace(options, where=None, skip_incomplete=True) if options.where else options
    stars: list[tuple[Ends, str]] = []  # Of the unsound readings, these may still be meant.
    for ends in readings[:_MOST_READINGS]:
        try:
            trial = draft if ends is readings[0] and not options.where else read(ends, every_row)
        except InputError:
            continue
        if _is_sound(trial):
            return read(ends, options) if options.where else trial
        stars += [(ends, _ends_option(trial))] * (trial.graph.edge_count > 1)
    if stars and stars[0][0] is not readings[0]:
        draft = read(stars[0][0], options)
    draft.other_ends = [option for _, option in stars[1:]]
    return draft


def _is_sound(draft: Draft) -> bool:
    if not draft.graph.edge_count or draft.headed:
        return draft.graph.edge_count > 0
    # In a sorted file, the first rows show only one of the relations.
    heads = set(draft.heads) if len(draft.tails) > SAMPLE_ROWS else set()
    return not (
        _hub(draft) or (0 < len(heads) <= MOST_CATEGORIES and heads.isdisjoint(draft.tails))
    )


def _hub(draft: Draft) -> str | None:
    """The one value of an end column, unless it is named as the other vertices are."""
    for ends in (draft.tails, draft.heads) if len(draft.tails) > 1 else ():
        hub = next(iter(ends))
        if all(v == hub for v in ends):
            others = (stem(name) for v, name in enumerate(draft.names[:1000]) if v != hub)
            return None if stem(draft.names[hub]) in others else draft.names[hub]
    return None


def _ends_option(draft: Draft) -> str:
    return f"--ends {shlex.quote(','.join(draft.columns or ()))}"


def about_shape(draft: Draft, options: ReadOptions) -> Doubt | None:
    graph, rows = draft.graph, len(draft.tails)
    others = "".join(f", or take other columns with {ends}" for ends in draft.other_ends[:1])
    if not graph.edge_count and not graph.loop_count:
        if draft.vouched and not draft.account.skipped[Reason.FILTERED]:
            return None
        lost = draft.account.skipped.keys() - {Reason.COMMENT, Reason.TITLE}
        text = (
            f"it gives no edges ({str(draft.account) or 'it lists none'}); check that this is right"
        )
        return Doubt(text, grave_if(lost and not draft.names))
    count, of_amounts = graph.vertex_count, draft.is_matrix and draft.dropped
    if options.self_loops is None:
        settle = "which puts it inside; settle it with --self-loops ignore or --self-loops keep"
        if not graph.edge_count:
            return Doubt(f"every edge is a self-loop, {settle}{others}", grave_if(rows > 2))
        if has_whole_diagonal(graph):
            return Doubt(f"every vertex with an edge is paired with itself too, {settle}")
        if of_amounts and 2 * graph.loop_count > count:
            return Doubt(f"almost every vertex is paired with itself, {settle}")
    if of_amounts and 2 * graph.edge_count == count * (count - 1) > 6:
        text = "no cell is zero, so all pairs are edges; choose some, as with --where 'value > 0.5'"
        return None if options.where else Doubt(text)
    if not draft.columns or options.ends is not None:
        return None
    confirm = f"confirm with {_ends_option(draft)}"
    if 1 < rows < 5 and draft.unnamed_width > 2 * rows:
        return Doubt(
            f"it has only {rows} rows, of {draft.unnamed_width:,} cells; if each column is an "
            f"edge, give --format edgeindex, and if each row is, {confirm}",
            Gravity.GRAVE,
        )
    is_told = draft.headed or draft.warnings or draft.account.skipped[Reason.FILTERED]
    lettered = all(len(name) == 1 and name.isalpha() for name in draft.columns)  # As in 'u,v'.
    if graph.edge_count > 2 and not (is_told or lettered) and (hub := _hub(draft)):
        return Doubt(f"every edge ends at {quoted(hub)}; {confirm}{others}", grave_if(others))
    return None


def has_whole_diagonal(graph: Graph) -> bool:
    """Whether every vertex has a self-loop, but for any with no edge at all. A feature that never
    varies is such a one in a matrix of correlations."""
    if graph.loop_count < 2:
        return graph.loop_count == 1 and graph.vertex_count < 3 and not graph.edge_count
    if graph.loop_count == graph.vertex_count:
        return True
    offsets = graph.offsets
    return all(looped or offsets[v] == offsets[v + 1] for v, looped in enumerate(graph.looped))
