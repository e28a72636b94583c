"""Edge lists, SNAP files and CSV or TSV edge tables: a row for each edge."""

import re

from ...nodes.text import counted, quoted
from . import bulk_edges, edge_checks
from .cells import SPACES, rows
from .draft import TRUNCATED, Draft
from .edge_columns import EXTRA_COLUMNS, Columns, find_columns
from .source import Source

SUFFIXES = (".edges", ".edgelist", ".el", ".ncol", ".snap")
SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*(\d{1,30}),?\s+Edges:\s*(\d{1,30})", re.IGNORECASE)
_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)\s+\w+")
_KONECT_COUNTS = re.compile(r"%\s*(\d{1,30})\s+(\d{1,30})\s+\d+\s*")


def parse(source: Source, separator: str, insisted: bool) -> Draft:
    """`insisted` says that the user named the format, which settles what would be ambiguous."""
    columns = find_columns(source, separator)
    if not insisted and not columns.header:
        edge_checks.check_shape(source, columns)
    draft = bulk_edges.read(source, columns) or _read_rows(source, columns, insisted)
    draft.lists_vertices = False
    draft.notes += columns.notes
    _heed_comments(draft)
    if not insisted and not columns.header:
        edge_checks.check_first_row(draft, columns)
    if not insisted:
        edge_checks.check_names(draft, columns)
    edge_checks.check_marked_names(draft, separator)
    if not draft.tails and not columns.header and not _promise(source):
        raise source.error(
            source.last_line(),
            "there is no graph here, only comments or nothing at all; check the file "
            "(the empty graph is 'p edge 0 0')",
        )
    return draft


def _read_rows(source: Source, columns: Columns, insisted: bool) -> Draft:
    numbers: dict[str, int] = {}
    draft = Draft(source, [])
    tail, head, header, separator = columns.tail, columns.head, columns.header, columns.separator
    needed, usual_width, first = max(tail, head) + 1, 0, [""]
    line, cells = 0, [""]
    for line, cells in rows(source, columns.separator, columns.after):
        if len(cells) > 2 and separator == SPACES:
            kept = edge_checks.before_remarks(cells)
            if cells[kept:] and cells[kept][0] == "{" and cells[kept] != "{}":
                draft.dropped = EXTRA_COLUMNS
            cells = cells[:kept]
        if len(cells) < needed or not cells[tail] or not cells[head]:
            raise source.error(
                line,
                f"{quoted(separator.join(cells))} is not an edge, which has two ends; complete or "
                f"remove the row, or if it is the last, {TRUNCATED}",
            )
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
            if usual_width and not header and not insisted:
                edge_checks.check_extras(source, line, cells, first)
            if not usual_width:
                usual_width, first = len(cells), cells
        if "\n" in cells[tail] or "\n" in cells[head]:
            raise source.error(line, "a name runs over the line's end; look for a stray quote")
        draft.tails.append(numbers.setdefault(cells[tail], len(numbers)))
        draft.heads.append(numbers.setdefault(cells[head], len(numbers)))
    if len(cells) < usual_width and _is_cut(source, line, separator, usual_width):
        raise source.error(
            line, f"the last row stops short; {TRUNCATED}, or end the line if it is whole"
        )
    draft.names = list(numbers)
    return draft


def _is_cut(source: Source, line: int, separator: str, width: int) -> bool:
    """Whether the file ends inside the row at `line`, rather than after empty cells."""
    marks = sum(text.count(separator) for _, text in source.lines(line - 1))
    return source.ends_in_mid_line() and (separator == SPACES or marks + 1 < width)


def _promise(source: Source) -> tuple[int, int, int] | None:
    """The line, vertex count and edge count of a SNAP or KONECT comment."""
    konect = source.sample and _KONECT_KIND.match(source.sample[0][1])
    for line, text in source.sample[:30]:
        if counts := SNAP_COUNTS.match(text):
            return line, int(counts[1]), int(counts[2])
        if konect and (counts := _KONECT_COUNTS.fullmatch(text)):
            return line, int(counts[2]), int(counts[1])
    return None


def _heed_comments(draft: Draft) -> None:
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
    if promise := _promise(source):
        line, vertices, edges = promise
        counted_twice = edges == 2 * len(draft.tails) and vertices == len(draft.names) > 100
        if len(draft.tails) < edges and not counted_twice:
            raise source.error(
                source.last_line(),
                f"the file ends after {len(draft.tails):,} of the {counted(edges, 'edge')} that "
                f"line {line} promises; {TRUNCATED}, or remove that comment",
            )
