"""Edge lists, SNAP files and CSV or TSV edge tables: a row for each edge."""

import re
from collections.abc import Sequence
from dataclasses import replace

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.bulk import bulk_edges, plain_blocks
from matchcover.graphs.formats.doubts.shapes import first_sound
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.tables import adjacency_lists, edge_checks, edge_rows
from matchcover.graphs.formats.tables.cells import Row, enter_top
from matchcover.graphs.formats.tables.column_values import Values, device_of, is_numbering, is_total
from matchcover.graphs.formats.tables.edge_columns import Columns, find_columns
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.read_options import ReadOptions

_SETTLE_HEADER = "settle it with --header or --no-header"
SUFFIXES = (".edges", ".edgelist", ".el", ".ncol", ".snap")
SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*(\d{1,30}),?\s+Edges:\s*(\d{1,30})", re.IGNORECASE)
_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)\s+\w+")
_KONECT_COUNTS = re.compile(r"%\s*(\d{1,30})\s+(\d{1,30})\s+\d+\s*")


def parse(source: Source, separator: str, sample: list[Row], options: ReadOptions) -> Draft:
    format_given = options.format is not None  # That settles what would be ambiguous.
    if not sample:  # It has no columns to look for, and is refused or empty as it is.
        options = replace(options, link_values=None)
    columns, readings = find_columns(source, separator, sample, options)
    body = [row for row in sample if row[0] > columns.after and not any(map(is_total, row[1][:9]))]
    first_rows = [cells for _, cells in body]
    if not format_given and not columns.split:
        columns = adjacency_lists.with_lists_in_cells(columns, first_rows)
    settled = format_given or options.ends is not None or columns.ends[:2] != (0, 1)
    are_edges = settled or bool(columns.split) or options.link_values is not None
    doubted = not (are_edges or columns.header or source.has_header)
    if doubted and len(readings) == 1:
        edge_checks.check_shape(source, columns, body)
    tails, heads = (Values(first_rows, at) for at in columns.ends[:2])
    source.looks_like_graph = columns.ends.named or tails.shared(heads) > 0

    def read(ends: Ends, options: ReadOptions) -> Draft:
        draft = _read(source, columns._replace(ends=ends), options, are_edges)
        draft.headed = (ends.named or not body) and bool(columns.header)
        draft.notes += [*columns.notes, *_ends_note(ends, columns.header)]
        if edge_checks.has_typed_columns(first_rows):
            draft.unnamed_width = 0
        if ends.warning:
            draft.warn(ends.warning)
        return draft

    draft = first_sound(readings, read, options)
    if doubted and readings[1:] and draft.columns == ["1", "2"] and not draft.other_ends:
        edge_checks.check_shape(source, columns, body)
    if body and not (format_given or columns.header or columns.split) and options.header is None:
        first = " ".join(body[0][1])
        if not settled and edge_checks.opens_with_counts(draft, body[0][1]):
            draft = parse(source, separator, sample, replace(options, header=True))
            draft.warn(
                f"{quoted(first)} is skipped as the counts of vertices and edges, but may be an "
                f"edge; {_SETTLE_HEADER}"
            )
            return draft
        if edge_checks.may_open_with_header(draft):
            draft.warn(f"{quoted(first)} is read as an edge, but may be a header; {_SETTLE_HEADER}")
    if not (format_given or options.keep_names) and _joins_ports(draft):
        port = draft.names[0]
        draft.warn(
            f"{quoted(port)} is read as a port of the vertex {quoted(device_of(port))}, but may "
            "be a vertex itself; keep such names whole with --format edgelist"
        )
        draft.rename(map(device_of, draft.names))
    _apply_comments(draft)
    return draft


def _ends_note(ends: Ends, header: Sequence[str]) -> list[str]:
    if header:
        sides = dict.fromkeys(quoted("+".join(header[at] for at in side)) for side in ends.sides)
        return [f"edges from the column{'s' * (len(sides) > 1)} {' and '.join(sides)}"]
    numbers = dict.fromkeys(ends.spelt(()))
    note = f"edges from column{'s' * (len(numbers) > 1)} {' and '.join(numbers)}"
    return [note] * (ends.sides != Ends().sides)


def _read(source: Source, columns: Columns, options: ReadOptions, settled: bool) -> Draft:
    """By the quickest reader that can."""
    is_plain = not columns.split and columns.vertex_column is None and options.link_values is None
    draft = None
    if is_plain:
        draft = bulk_edges.read(source, columns, options)
    if is_plain and not (draft or options.where or any(columns.ends.prefixes)):
        draft = plain_blocks.read_pairs(source, columns)
    draft = draft or edge_rows.read(source, columns, options, settled)
    enter_top(source, columns.separator, columns.after, columns.titles, draft.account)
    draft.sifted, draft.lists_vertices = True, columns.vertex_column is not None
    draft.has_row_per_edge = not columns.split or columns.ends.tail == columns.ends.head
    draft.columns, draft.header = columns.ends.spelt(columns.header), columns.header
    draft.separator = columns.separator
    if is_numbering(columns.header):
        draft.unnamed_width = columns.width
    if not draft.has_row_per_edge:
        draft.listed_both_ways(may_be_directed=False)
    return draft


def _joins_ports(draft: Draft) -> bool:
    """Whether each end is like 'r1:eth0' and has one cable, while devices have several."""
    names = draft.names
    if len(names) < 2 * len(draft.tails) or not all(map(device_of, names)):
        return False
    paired = len({*draft.tails, *draft.heads}) == 2 * len(draft.tails)
    return paired and len(set(map(device_of, names))) < len(names)


def check_not_empty(draft: Draft) -> None:
    if not draft.names and not draft.headed and not _declared_counts(draft.source):
        raise draft.source.error_at_end(
            "there is no graph here, only comments or nothing at all; check the file "
            "(the empty graph is 'p edge 0 0')"
        )


def _declared_counts(source: Source) -> tuple[int, int, int] | None:
    """The line, vertex count and edge count of a SNAP or KONECT comment."""
    konect = source.sample and _KONECT_KIND.match(source.sample[0][1])
    for line, text in source.sample[:30]:
        if counts := SNAP_COUNTS.match(text):
            return line, int(counts[1]), int(counts[2])
        if konect and (counts := _KONECT_COUNTS.fullmatch(text)):
            return line, int(counts[2]), int(counts[1])
    return None


def _apply_comments(draft: Draft) -> None:
    source = draft.source
    for line, text in source.sample[:1]:
        kind = konect[1] if (konect := _KONECT_KIND.match(text)) else ""
        draft.directed = kind == "asym" or text.startswith("# Directed")
        if kind == "bip":
            raise source.error(
                line,
                "in a bipartite KONECT file the two columns number different vertices; "
                "give one column's ids a prefix, and remove this line",
            )
    if promise := _declared_counts(source):
        line, vertices, edges = promise
        skipped = draft.account.skipped
        listed = len(draft.tails) + skipped[Reason.FILTERED] + skipped[Reason.INCOMPLETE]
        counted_twice = edges == 2 * listed and vertices == len(draft.names) > 100
        if listed < edges and not counted_twice:
            raise source.error_at_end(
                f"the file ends after {listed:,} of the {counted(edges, 'edge')} that "
                f"line {line} promises; {TRUNCATED}, or remove that comment",
            )
