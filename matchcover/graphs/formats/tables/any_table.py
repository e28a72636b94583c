"""Tells which kind of table some rows are, and reads it. `of_rows` takes rows that aren't text."""

import csv
import dataclasses
import io
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import zip_longest

from matchcover.graphs.formats.account import Account
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.tables import (
    adjacency_lists,
    adjacency_matrix,
    comment_rows,
    edge_list,
)
from matchcover.graphs.formats.tables.cells import SPACES, first_rows, rows
from matchcover.graphs.formats.tables.edge_columns import DEFAULT_HEADING, header_row
from matchcover.graphs.read_options import ReadOptions


def of_rows(name: str, table: Iterable[Sequence[str]], unit: str = "row") -> Source:
    """Rows of cells as a source with a line for each. `unit` is what errors call one."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    for cells in table:
        writer.writerow(" ".join(cell.splitlines()).replace("\0", "") for cell in cells)
    data = io.BytesIO(text.getvalue().encode(errors="backslashreplace"))
    return Source(name, data, "utf-8", separator=",", unit=unit)


def parse(source: Source, separator: str, options: ReadOptions) -> tuple[str, Draft]:
    """What kind of table it is, and its graph. If the user named the format, it lists edges."""
    if options.format == "edgeindex":
        return "edge index", _parse_turned(source, separator, options)
    sample = first_rows(source, separator)
    if options.ends is None:
        layout = adjacency_matrix.find_layout(sample, options.header)
        if layout and (not options.format or (layout.labels and layout.named_rows)):
            return adjacency_matrix.TITLE, adjacency_matrix.read(source, separator, layout, options)
    draft, width = None, None
    if options.ends is None and not (options.format or options.header or options.reads_columns):
        headed = header_row(source, sample, options) is not None
        draft = adjacency_lists.if_likely(source, separator, sample, headed)
    title = adjacency_lists.TITLE
    if draft is None:
        draft = edge_list.parse(source, separator, sample, options)
        width = len(sample[-1][1]) if sample else 2
        kind = "" if source.separator else "TSV " if separator == "\t" else "CSV "
        title = "edge list" if separator == SPACES else f"{kind}edge table"
    if comment_rows.are_names(draft, separator, width):
        source.comments = False
        return parse(source, separator, options)
    edge_list.check_not_empty(draft)
    return title, draft


def _parse_turned(source: Source, separator: str, options: ReadOptions) -> Draft:
    """A table in which each column is an edge."""
    lines = Account()
    table = [cells for _, cells in rows(source, separator, account=lines)]
    lines.layout += len(table)
    lines.close(source)
    labels = list(filter(None, table[0])) if table[2:] else []
    if labels and all(map(DEFAULT_HEADING.fullmatch, labels)) and labels[0] not in table[1]:
        del table[0]  # R and Polars name the columns so.
    turned = of_rows(source.name, zip_longest(*table, fillvalue=""), "column")
    # pandas numbers the columns, and only a guess can tell that from a row of ends.
    numbers = list(filter(None, table[0])) if table[2:] else [""]
    guessed = numbers == [str(at) for at in range(len(numbers))]
    options = dataclasses.replace(
        options,
        format=None if guessed else "csv",
        ends=options.ends or (None if guessed else "1,2"),
    )
    draft = edge_list.parse(turned, ",", first_rows(turned, ","), options)
    edge_list.check_not_empty(draft)
    draft.unnamed_width, draft.account.unit = 0, "column"
    draft.notes += [str(lines)] * bool(lines.skipped)
    return draft


def parse_matrix(source: Source, separator: str, options: ReadOptions) -> Draft:
    sample = first_rows(source, separator)
    find = partial(adjacency_matrix.find_layout, sample, options.header)
    if not (layout := find() or find(format_given=True)):
        raise source.error(1, "this is not a square table of numbers; name another --format")
    return adjacency_matrix.read(source, separator, layout, options)
