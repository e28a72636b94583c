"""Reads edges from a data frame: from its columns, or from the levels of a pandas index."""

import contextlib
import operator
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from matchcover.base.errors import InputError
from matchcover.graphs.formats.files.source import SAMPLE_ROWS
from matchcover.graphs.formats.tables import adjacency_lists, adjacency_matrix, any_table, headings
from matchcover.graphs.formats.tables.column_values import Values, is_total_row
from matchcover.graphs.formats.tables.ends import Ends, asked_ends
from matchcover.graphs.formats.tables.frames import Frame, is_missing, levels_of, listed
from matchcover.graphs.formats.tables.likely_ends import likely_ends
from matchcover.graphs.object_graph import ObjectGraph, from_pairs
from matchcover.graphs.read_options import ReadOptions

_NO_COLUMNS = Frame([], lambda at: [])


def from_frame(frame: Frame, options: ReadOptions, index: Any = None) -> ObjectGraph:
    """Its first rows, as text, settle the layout just as a file's do. `index` is a pandas one."""
    header, body = frame.header, list(frame.as_text(SAMPLE_ROWS))
    rows = list(enumerate([header, *body], 1))
    has_pairs = index is not None and index.nlevels > 1 and set(index[:1]) - set(frame.labels)
    may_be_matrix = options.ends is None and header and not has_pairs
    if may_be_matrix and (layout := adjacency_matrix.find_layout(rows, True)):
        source = any_table.of_rows("the table", chain([header], frame.as_text(None)))
        draft = adjacency_matrix.read(source, ",", layout, options)
        own = {str(x): x for x in (*frame.values(0), *frame.labels)}
        nodes = [own.get(name, name) for name in draft.names]
        return ObjectGraph(nodes, array("i", draft.tails), array("i", draft.heads))
    if index is not None and index.names != [None]:
        return from_index(index, options, frame)
    if options.ends is not None:
        return _edges(frame, _asked(header, options), body)
    return _edges(frame, likely_ends(header, body), body) if body else from_pairs([], [])


def from_index(
    index: Any, options: ReadOptions, columns: Frame = _NO_COLUMNS, series: Any = None
) -> ObjectGraph:
    """Either end may be a level of the `index` of these `columns`, or of this `series`."""
    width, levels = len(columns.labels), levels_of(index)
    frame = columns.beside(levels)
    if options.ends is None:
        if not len(index):
            return from_pairs([], [])
        ends = _likely_ends_with_index(columns, levels)
    elif options.end_names == ["0", "1"] and index.nlevels > 1 and "0" not in frame.header:
        ends = Ends(width, width + 1)  # As pandas numbers the levels.
    else:
        ends = _asked(frame.header, options)
    if min(ends[:2]) < width:
        return _edges(frame, ends, list(frame.as_text(SAMPLE_ROWS)))
    parts = from_pairs(*map(frame.values, ends[:2]))._replace(warning=ends.warning)
    if series is not None:  # `stack` keeps the cells that a mask has made NaN or False.
        parts = parts.only([not (is_missing(x) or x is False) for x in listed(series) or ()])
    if parts.has_whole_diagonal():
        parts = parts.only(list(map(operator.ne, parts.tails, parts.heads)))
        return parts._replace(notice="each vertex's pair with itself is ignored, as a diagonal")
    return parts


def _likely_ends_with_index(columns: Frame, levels: Frame) -> Ends:
    """The ends are among the columns, unless none will do, or the levels look more like them."""
    frame, width = columns.beside(levels), len(columns.labels)
    header, body = frame.header, list(frame.as_text(SAMPLE_ROWS))
    values, index = [Values(body, at) for at in range(len(header))], range(width, len(header))

    def among(places: Sequence[int]) -> Ends:
        ends = likely_ends([header[at] for at in places], [[r[at] for at in places] for r in body])
        return ends._replace(tail=places[ends.tail], head=places[ends.head])

    def is_linked(ends: Ends) -> bool:
        return values[ends.tail].shared(values[ends.head]) > 0

    flags, in_columns = {"True", "False"}, None
    own = [at for at in range(width) if not (values[at].fractional or values[at].distinct <= flags)]
    with contextlib.suppress(InputError):
        in_columns = among(own) if len(own) > 1 else None
    if len(index) == 1:
        return in_columns or among([*index, *range(width)])
    in_index = Ends(width, width + 1) if len(index) == 2 else None
    if in_columns is None:
        return in_index or among(index)
    in_index = in_index or Ends(index[-2], index[-1])
    # Levels of numbers have values in common by chance, as where `concat` has numbered its rows.
    are_words = not values[in_index.head].numeric
    index_fits = headings.named_pairs(levels.header) or (are_words and is_linked(in_index))
    columns_fit = in_columns.named or is_linked(in_columns)
    if bool(index_fits) != columns_fit:
        return in_index if index_fits else in_columns
    are_amounts = values[in_columns.head].numeric and not headings.has_usual_ends(columns.header)
    best, other = (in_index, in_columns) if index_fits and are_amounts else (in_columns, in_index)
    taken, rival = (f"{header[ends.tail]},{header[ends.head]}" for ends in (best, other))
    return best._replace(
        warning=f"the edges are read from {taken!r}, but may be in {rival!r}; settle it with "
        f"ends={taken!r} or ends={rival!r}"
    )


def _asked(header: list[str], options: ReadOptions) -> Ends:
    if not isinstance(options.ends, str) and set(options.end_names) <= set(header):
        return Ends(header.index(options.end_names[0]), header.index(options.end_names[1]))
    return asked_ends(options.end_names, header, len(header))


def _edges(frame: Frame, ends: Ends, body: list[list[str]]) -> ObjectGraph:
    """`body` is the first rows, as text."""
    tails, heads = map(frame.values, ends[:2])
    if len(tails) > 1 and isinstance(last := tails[-1], str):
        summed = is_total_row(last, "-" if is_missing(heads[-1]) else str(heads[-1]) or "-")
        if summed and last not in chain(tails[:-1], heads[:-1]):
            tails, heads = tails[:-1], heads[:-1]
    first = next((head for head in heads if not is_missing(head)), None)
    if type(first).__name__ in ("list", "set", "ndarray"):
        tails, heads = _edges_of_lists(tails, (listed(x) or x for x in heads))
    elif isinstance(first, str) and (split := adjacency_lists.splitter(frame.header, body, ends)):
        own = {str(tail): tail for tail in tails}
        lists = ([] if is_missing(cell) else split(str(cell)) for cell in heads)
        tails, heads = _edges_of_lists(tails, ([own.get(x, x) for x in each] for each in lists))
    return from_pairs(tails, heads)._replace(warning=ends.warning)


def _edges_of_lists(tails: Sequence[Any], lists: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    """An edge for each vertex and each of its neighbours."""
    rows = zip(tails, lists, strict=True)
    pairs = [(v, u) for v, others in rows if isinstance(others, Iterable) for u in others]
    return [v for v, _ in pairs], [u for _, u in pairs]
