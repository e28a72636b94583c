"""Edge lists, SNAP files and CSV or TSV edge tables: a row for each edge."""

import re
from dataclasses import replace
from functools import cache

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.bulk import bulk_edges, plain_blocks
from matchcover.graphs.formats.draft import Draft, NoGraphError
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.tables import adjacency_lists, edge_checks
from matchcover.graphs.formats.tables.cells import SPACES, Row, rows
from matchcover.graphs.formats.tables.column_values import Values, device_of, is_total, is_total_row
from matchcover.graphs.formats.tables.edge_columns import EXTRA_COLUMNS, Columns, find_columns
from matchcover.graphs.read_options import ReadOptions

_SETTLE_HEADER = "settle it with --header or --no-header"
SUFFIXES = (".edges", ".edgelist", ".el", ".ncol", ".snap")
SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*(\d{1,30}),?\s+Edges:\s*(\d{1,30})", re.IGNORECASE)
_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)\s+\w+")
_KONECT_COUNTS = re.compile(r"%\s*(\d{1,30})\s+(\d{1,30})\s+\d+\s*")


def parse(source: Source, separator: str, sample: list[Row], options: ReadOptions) -> Draft:
    format_given = options.format is not None  # That settles what would be ambiguous.
    columns = find_columns(source, separator, sample, options)
    body = [row for row in sample if row[0] > columns.after and not any(map(is_total, row[1][:9]))]
    if not format_given and (lists := adjacency_lists.in_cells(source, columns, body)):
        return lists
    settled = format_given or options.ends is not None or columns.ends[:2] != (0, 1)
    if not settled and not columns.header and not source.has_header:
        edge_checks.check_shape(source, columns, body)
    tails, heads = (Values([cells for _, cells in body], at) for at in columns.ends[:2])
    source.looks_like_graph = columns.ends.named or tails.shared(heads) > 0
    draft = (
        bulk_edges.read(source, columns)
        or plain_blocks.read_pairs(source, columns)
        or _read_rows(source, columns, settled, format_given)
    )
    if body and not format_given and not columns.header and options.header is None:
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
    if not format_given and _joins_ports(draft):
        names = list(map(device_of, draft.names))
        draft = adjacency_lists.from_lists(source, zip(names[::2], names[1::2], strict=True))
        draft.records_per_edge = 1
        draft.warn(
            f"{quoted(tails.cells[0])} is read as a port of the vertex {quoted(names[0])}, but may "
            "be a vertex itself; keep such names whole with --format edgelist"
        )
    draft.lists_vertices, draft.headed = False, columns.ends.named and bool(columns.header)
    draft.notes += columns.notes
    draft.columns = columns.as_option()
    if columns.ends.warning:
        draft.warn(columns.ends.warning)
    _apply_comments(draft)
    return draft


def _joins_ports(draft: Draft) -> bool:
    """Whether each end is like 'r1:eth0' and has one cable, while devices have several."""
    names = draft.names
    if len(names) != 2 * len(draft.tails) or not all(map(device_of, names)):
        return False
    paired = list(draft.tails) == list(range(0, len(names), 2))
    return paired and len(set(map(device_of, names))) < len(names)


def check_not_empty(draft: Draft) -> None:
    if not draft.names and not draft.headed and not _declared_counts(draft.source):
        error = draft.source.error_at_end(
            "there is no graph here, only comments or nothing at all; check the file "
            "(the empty graph is 'p edge 0 0')"
        )
        raise NoGraphError(str(error))


def _read_rows(source: Source, columns: Columns, settled: bool, format_given: bool) -> Draft:
    numbers: dict[str, int] = {}
    draft = Draft(source, [])
    (tail, head, *_), header, separator = columns.ends, columns.header, columns.separator
    totals: list[list[str]] = []
    needed, usual_width, first = max(tail, head) + 1, 0, [""]
    line, cells = 0, [""]
    last_row = cache(lambda: max(at for at, _ in rows(source, separator, columns.after)))
    for line, cells in rows(source, columns.separator, columns.after):
        if len(cells) > 2 and separator == SPACES:
            kept = edge_checks.before_remarks(cells)
            if cells[kept:] and cells[kept][0] == "{" and cells[kept] != "{}":
                draft.dropped = EXTRA_COLUMNS
            cells = cells[:kept]
        if len(cells) < needed or not cells[tail] or not cells[head]:
            if any(is_total(cell) and cell not in numbers for cell in cells):
                totals.append(cells)
                continue
            raise source.error(
                line,
                f"{quoted(separator.join(cells))} is not an edge, which has two ends; complete or "
                f"remove the row, or if it is the last, {TRUNCATED}",
            )
        if cells[tail][0] in "GSTgst" and numbers and cells[tail] not in numbers:
            if is_total_row(cells[tail], cells[head]):
                totals.append(cells)
                continue
            apart = cells[head] not in numbers and len(numbers) < 2 * len(draft.tails)
            if apart and not format_given and is_total(cells[tail]) and line == last_row():
                draft.warn(
                    f"the last row, {quoted(separator.join(cells))}, is skipped as a total, but "
                    "may be an edge; keep it with --format edgelist"
                )
                continue
        if cells == header:  # Files that were joined end to end repeat it.
            continue
        if len(cells) != usual_width:
            if header and len(cells) > len(header):
                raise source.error(
                    line,
                    f"this row has {len(cells)} cells, and the header {len(header)}; "
                    f"put a name that holds {quoted(separator)} in double quotes",
                )
            if len(cells) > 2:
                draft.dropped = EXTRA_COLUMNS
            if usual_width and not header and not settled:
                edge_checks.check_extras(source, line, cells, first)
            if not usual_width:
                usual_width, first = len(cells), cells
        if "\n" in cells[tail] or "\n" in cells[head]:
            raise source.error(line, "a name runs over the line's end; look for a stray quote")
        draft.tails.append(numbers.setdefault(cells[tail], len(numbers)))
        draft.heads.append(numbers.setdefault(cells[head], len(numbers)))
    short = len(cells) < usual_width and cells not in totals
    if short and _is_cut(source, line, separator, usual_width):
        raise source.error(
            line, f"the last row stops short; {TRUNCATED}, or end the line if it is whole"
        )
    for cells in totals:
        if len(cells) >= needed and cells[tail] in numbers and cells[head]:  # A vertex after all.
            draft.join(numbers[cells[tail]], numbers.setdefault(cells[head], len(numbers)))
        elif cells is totals[-1]:
            draft.notes.append(f"the row {quoted(next(filter(is_total, cells)))} skipped")
    draft.names = list(numbers)
    return draft


def _is_cut(source: Source, line: int, separator: str, width: int) -> bool:
    """Whether the file ends inside the row at `line`, rather than after empty cells."""
    marks = sum(text.count(separator) for _, text in source.lines(line - 1))
    return source.ends_in_mid_line() and (separator == SPACES or marks + 1 < width)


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
        counted_twice = edges == 2 * len(draft.tails) and vertices == len(draft.names) > 100
        if len(draft.tails) < edges and not counted_twice:
            raise source.error_at_end(
                f"the file ends after {len(draft.tails):,} of the {counted(edges, 'edge')} that "
                f"line {line} promises; {TRUNCATED}, or remove that comment",
            )
