"""Reads the rows of a data frame, once it is settled which columns hold the ends."""

import shlex
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from matchcover.base.text import quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS
from matchcover.graphs.formats.matrix_cells import COLUMNS
from matchcover.graphs.formats.tables import adjacency_lists, dialects, edge_checks
from matchcover.graphs.formats.tables.column_values import is_numbering, is_total_row
from matchcover.graphs.formats.tables.ends import Ends, column_at
from matchcover.graphs.formats.tables.frames import Frame, is_missing, listed, numbers_in, text_of
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.objects.drafts import ObjectSource, Rows, from_rows
from matchcover.graphs.read_options import ReadOptions


def read_rows(
    source: ObjectSource, frame: Frame, ends: Ends, options: ReadOptions, series: Any = None
) -> Draft:
    """`frame` may be the index of a `series`."""
    header, body, source.table = frame.header, list(frame.as_text(SAMPLE_ROWS)), frame
    if body:
        ends.apart_from(column_at(options.link_column, header))
    tails, heads = ([_names_in(frame, at) if body else [] for at in side] for side in ends.sides)
    rows, totals = Rows(frame, tails, heads), 0
    if series is not None:
        names = list(dict.fromkeys([*COLUMNS, series.name or COLUMNS[0]]))
        rows = Rows(frame.beside(Frame(names, lambda _: series)), tails, heads, _unmasked(series))
    elif body and not any(ends.prefixes):
        if totals := _has_total(tails[0], heads[0]):
            table = Frame(frame.labels, lambda at: frame.column(at)[:-1])
            rows = Rows(table, [tails[0][:-1]], [heads[0][:-1]])
        rows = _taken_apart(rows, ends, body)
    draft = from_rows(source, rows, options, is_table=True)
    draft.account.skip(Reason.TOTAL, totals)
    draft.account.offered = len(rows.tails[0]) + totals
    draft.columns, draft.headed = ends.spelt(header), ends.named
    if is_numbering(header) and not edge_checks.has_typed_columns(body):
        draft.unnamed_width = len(header)
    if ends.warning:
        draft.warn(ends.warning)
    if body and not ends.named:
        _doubt_labels(draft, frame, ends)
    _doubt_types(draft)
    return draft


def _names_in(frame: Frame, at: int) -> Sequence[Any]:
    """pandas makes floats of a column of integers that has a gap."""
    values = frame.values(at)
    if type(values[0]) is not float or not any(map(is_missing, values)):
        return values
    return [int(x) if type(x) is float and x.is_integer() and abs(x) < 2**53 else x for x in values]


def _unmasked(series: Any) -> bytes:
    """`stack` keeps the cells that a mask has made NaN or False."""
    if (values := numbers_in(series)) is not None:
        return bytes(values if values.dtype.kind == "b" else values == values)
    return bytes(not (is_missing(x) or x is False) for x in listed(series) or ())


def _has_total(tails: Sequence[Any], heads: Sequence[Any]) -> bool:
    if len(tails) < 2 or not isinstance(last := tails[-1], str):
        return False
    summed = is_total_row(last, text_of(heads[-1]) or "-")
    return summed and last not in chain(tails[:-1], heads[:-1])


def _taken_apart(rows: Rows, ends: Ends, body: list[list[str]]) -> Rows:
    """The same, unless a cell holds both ends or several neighbours, or some rows are vertices."""
    table, (tails,), (heads,) = rows[:3]
    if (dialect := dialects.of_table(table.header, body)) and dialect.ends[:2] == ends[:2]:
        if dialect.vertex_column is not None:
            ids = _names_in(table, dialect.vertex_column)
            live = bytes(bool(text_of(v) or text_of(u)) for v, u in zip(tails, heads, strict=True))
            tails, heads = (
                [x[at] if y else ids[at] for at, y in enumerate(live)] for x in (tails, heads)
            )
            return Rows(table, [tails], [heads], live)
        if dialect.split:
            pairs = list(map(dialect.split, map(text_of, tails), map(text_of, heads)))
            return Rows(table, [[pair[0] for pair in pairs]], [[pair[1] for pair in pairs]])
    first = next((head for head in heads if not is_missing(head)), None)
    if type(first).__name__ in ("list", "set", "ndarray"):
        lists = [list(listed(x) or x) if isinstance(x, Iterable) else [] for x in heads]
    elif isinstance(first, str) and (split := adjacency_lists.splitter(table.header, body, ends)):
        own = {str(tail): tail for tail in tails}
        lists = [[own.get(name, name) for name in split(text_of(cell))] for cell in heads]
    else:
        return rows
    origins = [at for at, others in enumerate(lists) for _ in others or [None]]
    heads = [u for v, others in zip(tails, lists, strict=True) for u in others or [v]]
    live = bytes(bool(lists[at]) for at in origins)
    return Rows(table.rows(origins), [[tails[at] for at in origins]], [heads], live, origins)


def _doubt_labels(draft: Draft, frame: Frame, ends: Ends) -> None:
    """`read_csv` takes a file's first row for labels, whatever it holds."""
    labels = [x for x in frame.labels if isinstance(x, str)]
    counts = ([str(at + first) for at in range(len(labels))] for first in (0, 1))
    are_data = all(map(is_number, labels)) and labels not in counts
    own = (frame.labels[at] for at in ends[:2])
    if are_data or any(x in labels and len(x) > 2 and x in draft.nodes for x in own):
        draft.warn(
            f"its labels, such as {quoted(labels[0])}, may be a row of edges; read its file with "
            f"header=None, or confirm with --ends {shlex.quote(','.join(draft.columns or ()))}"
        )


def _doubt_types(draft: Draft) -> None:
    """One stray word makes text of a whole column of numbers, whose 7 then isn't the other's."""
    numbers = {str(node) for node in draft.nodes if type(node) is int}
    for twin in (node for node in draft.nodes if isinstance(node, str) and node in numbers):
        draft.warn(
            f"the number {twin} and the text {quoted(twin)} are different vertices; "
            "if they are one, give both columns the same type"
        )
        return
