"""Reads edges from a data frame: from its columns, or from the levels of a pandas index."""

import contextlib
from collections.abc import Sequence
from functools import partial
from typing import Any

from matchcover.base.errors import InputError
from matchcover.graphs.formats.doubts.shapes import first_sound
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS
from matchcover.graphs.formats.tables import dialects, headings
from matchcover.graphs.formats.tables.column_values import Values
from matchcover.graphs.formats.tables.ends import Ends, asked_ends, column_at
from matchcover.graphs.formats.tables.frames import NO_COLUMNS, Frame, levels_of
from matchcover.graphs.formats.tables.likely_ends import readings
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
    valued = column_at(options.link_column, frame.header)
    found = _readings(frame, valued) if options.ends is None else [_asked(frame.header, options)]
    return first_sound(found, partial(read_rows, source, frame), options)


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
        valued = column_at(options.link_column, frame.header)
        found = _readings_with_index(columns, levels, valued) if len(index) else [Ends()]
    elif options.end_names == ["0", "1"] and index.nlevels > 1 and "0" not in frame.header:
        found = [Ends(width, width + 1)]  # As pandas numbers the levels.
    else:
        found = [_asked(frame.header, options)]
    draft = first_sound(found, partial(read_rows, source, frame, series=series), options)
    draft.is_matrix = min(found[0][:2]) >= width  # As `stack` leaves one.
    return draft


def _readings(frame: Frame, valued: int | None, among: Sequence[int] = ()) -> list[Ends]:
    places = among or range(len(frame.labels))
    header, body = frame.only(places).header, list(frame.only(places).as_text(SAMPLE_ROWS))
    if not body:
        return [Ends()]
    if frame.labels == list(range(len(header))) and len(header) > 2:  # No header, to pandas.
        header = []
    dialect = dialects.of_table(header, body)
    valued = places.index(valued) if valued in places else None
    found = [dialect.ends] if dialect else readings(header, body, valued=valued)
    if not among:
        return found
    sides = ([tuple(among[at] for at in side) for side in ends.sides] for ends in found)
    return [_with_sides(ends, *each) for ends, each in zip(found, sides, strict=True)]


def _with_sides(ends: Ends, tail: tuple[int, ...], head: tuple[int, ...]) -> Ends:
    return ends._replace(tail=tail[-1], head=head[-1], prefixes=(tail[:-1], head[:-1]))


def _readings_with_index(columns: Frame, levels: Frame, valued: int | None) -> list[Ends]:
    """The ends are among the columns, unless none will do, or the levels look more like them."""
    frame, width = columns.beside(levels), len(columns.labels)
    header, body = frame.header, list(frame.as_text(SAMPLE_ROWS))
    values, index = [Values(body, at) for at in range(len(header))], range(width, len(header))

    def is_linked(ends: Ends) -> bool:
        return values[ends.tail].shared(values[ends.head]) > 0

    flags, found = {"True", "False"}, []
    own = [at for at in range(width) if not (values[at].fractional or values[at].distinct <= flags)]
    with contextlib.suppress(InputError):
        found = _readings(frame, valued, own) if len(own) > 1 else []
    if len(index) == 1:
        return found or _readings(frame, valued, [*index, *range(width)])
    in_index = Ends(index[-2], index[-1], named=True)
    if not found:
        return [in_index] if len(index) == 2 else _readings(frame, valued, index)
    in_columns = found[0]
    # Levels of numbers have values in common by chance, as where `concat` has numbered its rows.
    are_words = not values[in_index.head].numeric
    index_fits = headings.named_pairs(levels.header) or (are_words and is_linked(in_index))
    columns_fit = in_columns.named or is_linked(in_columns)
    if bool(index_fits) != columns_fit:
        return [in_index] if index_fits else found
    are_amounts = values[in_columns.head].numeric and not headings.has_usual_ends(columns.header)
    best, other = (in_index, in_columns) if index_fits and are_amounts else (in_columns, in_index)
    taken, rival = (f"{header[ends.tail]},{header[ends.head]}" for ends in (best, other))
    doubt = f"the edges are read from {taken!r}, but may be in {rival!r}"
    return [best._replace(warning=f"{doubt}; settle it with ends={taken!r} or ends={rival!r}")]


def _asked(header: list[str], options: ReadOptions) -> Ends:
    """A label comes before a number. A tuple is one column's label, or else several columns."""
    if options.ends is not None and not isinstance(options.ends, str):
        tail, head = (
            x if isinstance(x, list | tuple) and str(x) not in header else [x] for x in options.ends
        )
        if tail != head and tail and head and set(map(str, [*tail, *head])) <= set(header):
            v, u = (tuple(header.index(str(label)) for label in side) for side in (tail, head))
            return _with_sides(Ends(named=True), v, u)
    return asked_ends(options.end_names, header, len(header))
