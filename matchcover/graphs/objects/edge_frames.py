"""Reads edges from a data frame: from its columns, or from the levels of a pandas index."""

import contextlib
from collections.abc import Sequence
from typing import Any

from matchcover.base.errors import InputError
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS
from matchcover.graphs.formats.tables import dialects, headings
from matchcover.graphs.formats.tables.column_values import Values
from matchcover.graphs.formats.tables.ends import Ends, asked_ends
from matchcover.graphs.formats.tables.frames import NO_COLUMNS, Frame, levels_of
from matchcover.graphs.formats.tables.likely_ends import likely_ends
from matchcover.graphs.objects import matrices
from matchcover.graphs.objects.drafts import ObjectSource
from matchcover.graphs.objects.frame_rows import read_rows
from matchcover.graphs.read_options import ReadOptions


def from_frame(
    source: ObjectSource, frame: Frame, options: ReadOptions, index: Any = None
) -> Draft:
    """Its first rows, as text, settle the layout just as a file's do. `index` is a pandas one."""
    has_pairs = index is not None and index.nlevels > 1 and set(index[:1]) - set(frame.labels)
    may_be_matrix = options.ends is None and frame.labels and not has_pairs
    if may_be_matrix and (draft := matrices.from_frame(source, frame, index, options)):
        return draft
    if index is not None and index.names != [None]:
        return from_index(source, index, options, frame)
    header, body = frame.header, list(frame.as_text(SAMPLE_ROWS))
    if options.ends is not None:
        return read_rows(source, frame, _asked(header, options), options)
    if dialect := dialects.of_table(header, body):
        return read_rows(source, frame, dialect.ends, options)
    return read_rows(source, frame, likely_ends(header, body) if body else Ends(), options)


def from_index(
    source: ObjectSource,
    index: Any,
    options: ReadOptions,
    columns: Frame = NO_COLUMNS,
    series: Any = None,
) -> Draft:
    """Either end may be a level of the `index` of these `columns`, or of this `series`."""
    width, levels = len(columns.labels), levels_of(index)
    frame = columns.beside(levels)
    if options.ends is None:
        ends = _likely_ends_with_index(columns, levels) if len(index) else Ends()
    elif options.end_names == ["0", "1"] and index.nlevels > 1 and "0" not in frame.header:
        ends = Ends(width, width + 1)  # As pandas numbers the levels.
    else:
        ends = _asked(frame.header, options)
    draft = read_rows(source, frame, ends, options, series)
    draft.is_matrix = min(ends[:2]) >= width  # As `stack` leaves one.
    return draft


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
    """A label comes before a number. A tuple is one column's label, or else several columns."""
    if options.ends is not None and not isinstance(options.ends, str):
        tail, head = (
            x if isinstance(x, list | tuple) and str(x) not in header else [x] for x in options.ends
        )
        if tail != head and tail and head and set(map(str, [*tail, *head])) <= set(header):
            v, u = (tuple(header.index(str(label)) for label in side) for side in (tail, head))
            return Ends(v[-1], u[-1], named=True, prefixes=(v[:-1], u[:-1]))
    return asked_ends(options.end_names, header, len(header))
