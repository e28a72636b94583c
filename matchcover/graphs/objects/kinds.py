"""Reads other libraries' graphs and arrays, telling each by its class's name, with no import."""

import sys
from collections.abc import Iterable, Mapping, Set
from typing import Any

from matchcover.base.errors import InputError
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.tables.ends import Ends, asked_ends, column_at
from matchcover.graphs.formats.tables.frames import (
    NO_COLUMNS,
    Frame,
    classes_of,
    frame_of,
    frame_of_records,
    listed,
)
from matchcover.graphs.objects.drafts import ACCEPTED, ObjectSource, Rows, from_rows
from matchcover.graphs.objects.edge_frames import from_frame, from_index
from matchcover.graphs.objects.library_graphs import Records, from_graph
from matchcover.graphs.objects.matrices import from_matrix, is_plainly_matrix
from matchcover.graphs.read_options import ReadOptions


def draft_of(G: Any, options: ReadOptions) -> tuple[Draft, Records]:
    """With the attributes of each node, if nodes have any."""
    source = ObjectSource(G)
    found = from_graph(source, G, options)
    if not found and not hasattr(G, "tocoo"):
        return _table(source, G, options), ()
    if options.ends is not None:
        raise InputError(f"ends picks the columns of a table, and a {type(G).__name__} has none")
    return found or (from_matrix(source, G, options), ())


def _table(source: ObjectSource, G: Any, options: ReadOptions) -> Draft:
    classes = classes_of(G)
    if "pandas.MultiIndex" in classes and (options.ends is not None or options.reads_columns):
        return from_index(source, G, options)
    if "pandas.Series" in classes and not any(map(listed, G.iloc[:1])):  # Its values are no pairs.
        if G.index.nlevels > 1:
            return from_index(source, G.index, options, series=G)
        if options.ends is not None and G.index.name is not None:
            return _table(source, G.to_frame(), options)
    if frame := frame_of(G):
        return from_frame(
            source, frame, options, G.index if "pandas.DataFrame" in classes else None
        )
    if "numpy.ndarray" in classes and G.ndim == 2:
        numpy, is_masked = sys.modules["numpy"], "numpy.MaskedArray" in classes and G.mask.any()
        values = numpy.where(G.mask, numpy.nan, G.data) if is_masked else numpy.asarray(G)
        return _array(source, values, options)
    if isinstance(G, Iterable) and not isinstance(G, bytes | dict) and not hasattr(G, "read"):
        return _rows(source, list(G), options)
    raise InputError(f"the graph must be {ACCEPTED}, not {type(G).__name__}")


def _array(source: ObjectSource, values: Any, options: ReadOptions) -> Draft:
    """A row for each edge, unless it is square. Three rows of three may be either."""
    height, width = values.shape
    if options.ends is None and values.dtype.kind in "biuf":
        flags = height == width == 3 and bool(((values == 0) | (values == 1)).all())
        zero_diagonal = height == width == 3 and not values.diagonal().any()
        has_columns = any(map(str.isdigit, options.column_names))
        if (height == width and is_plainly_matrix(values, options)) or (
            not has_columns and (flags or zero_diagonal or width > 3)
        ):
            return from_matrix(source, values, options)
    if width < 2 or (height == 2 and width > 3 and not options.reads_columns):
        raise InputError(f"an array of pairs has two columns, not {width}; transpose it")
    draft = _pairs(source, width, lambda at: values[:, at], options)
    if (height, width) == (2, 3) and options.ends is None and not options.reads_columns:
        draft.warn(
            "each row is read as an edge, but each column may be; give its .T, or ends=(1, 2)"
        )
    return draft


def _rows(source: ObjectSource, rows: list[Any], options: ReadOptions) -> Draft:
    if frame := frame_of_records(rows):
        return from_frame(source, frame, options)
    if not rows:
        return from_rows(source, Rows(NO_COLUMNS, [[]], [[]]), options, is_table=False)
    if not set(map(type, rows)) <= {tuple, list}:
        rows = [
            (*row, *row)[:2] if isinstance(row, Set) and len(row) < 3 else listed(row) or ()
            for row in rows
        ]
    width, longest = min(map(len, rows)), max(rows, key=len)
    has_data = len(longest) > 2 and isinstance(longest[-1], Mapping)  # As networkx lists edges.
    has_columns = options.ends is not None or options.reads_columns
    if width < 2 or (len(longest) > 3 + has_data and not has_columns):
        at = next(at for at, row in enumerate(rows) if not 2 <= len(row) <= 3)
        raise InputError(f"item {at} is not a pair of vertices; the graph must be {ACCEPTED}")
    square = len(rows) == width == 3 and not has_columns
    if square and all(isinstance(x, int | float) and x in (0, 1) for row in rows for x in row):
        raise InputError("these rows look like a matrix; give that as a NumPy array, or give ends")
    reads_data = has_data and options.reads_columns
    data = frame_of_records([row[-1] for row in rows]) if reads_data else None
    return _pairs(source, width, lambda at: [row[at] for row in rows], options, data)


def _pairs(
    source: ObjectSource, width: int, column: Any, options: ReadOptions, data: Frame | None = None
) -> Draft:
    table = Frame(list(range(1, width + 1)), column).beside(data or NO_COLUMNS)
    valued = column_at(options.link_column, table.header)
    tail, head, *_ = (at for at in range(3) if at != valued or width < 3)
    ends = Ends(tail, head) if options.ends is None else asked_ends(options.end_names, (), width)
    tails, heads = (list(map(table.values, side)) for side in ends.apart_from(valued).sides)
    draft = from_rows(source, Rows(table, tails, heads), options, is_table=False)
    has_third = width > 2 and valued not in range(3)
    if has_third and draft.tails and isinstance(column(2)[0], str):  # As in (a, relation, b).
        draft.columns, draft.other_ends = ["1", "2"], ["--ends 1,3"]
    return draft
