"""Edge lists, SNAP files and CSV or TSV edge tables: a row for each edge."""

import re
from itertools import islice

from ...nodes.text import counted, quoted
from . import bulk_edges
from .cells import COMMENT_MARKS, SPACES, rows
from .draft import TRUNCATED, Draft
from .edge_columns import EXTRA_COLUMNS, Columns, find_columns
from .names import is_count
from .source import Source

SUFFIXES = (".edges", ".edgelist", ".el", ".ncol", ".snap")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*(\d{1,30}),?\s+Edges:\s*(\d{1,30})", re.IGNORECASE)
_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)\s+\w+")
_KONECT_COUNTS = re.compile(r"%\s*(\d{1,30})\s+(\d{1,30})\s+\d+\s*")
_VALUE = re.compile(r"[-+.]?\d.*|(?i:nan?|null|none|true|false|[-+]?inf)|")
_INSIST = "if each row does begin with the two ends of an edge, say so with --format"


def parse(source: Source, separator: str, insisted: bool) -> Draft:
    """`insisted` says that the user named the format, which settles what would be ambiguous."""
    columns = find_columns(source, separator)
    if not insisted and not columns.header:
        _check_shape(source, columns)
    draft = bulk_edges.read(source, columns) or _read_rows(source, columns, insisted)
    draft.lists_vertices = False
    draft.notes += columns.notes
    _heed_comments(draft)
    if not insisted and not columns.header:
        _check_first_row(draft, columns)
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
            cells = _without_remarks(cells, draft)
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
                _check_extras(source, line, cells, first)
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
    if separator == SPACES:
        _check_comments(source, {name for name in numbers if name.startswith(COMMENT_MARKS)})
    return draft


def _is_cut(source: Source, line: int, separator: str, width: int) -> bool:
    """Whether the file ends inside the row at `line`, rather than after empty cells."""
    marks = sum(text.count(separator) for _, text in source.lines(line - 1))
    return source.ends_in_mid_line() and (separator == SPACES or marks + 1 < width)


def _without_remarks(cells: list[str], draft: Draft) -> list[str]:
    """Cut off a comment, or the dictionary of attributes that networkx writes."""
    for at in range(2, len(cells)):
        if cells[at].startswith(("#", "%", "{")):
            if cells[at][0] == "{" and cells[at] != "{}":
                draft.dropped = EXTRA_COLUMNS
            return cells[:at]
    return cells


def _check_extras(source: Source, line: int, cells: list[str], first: list[str]) -> None:
    """Rows may differ in width only by numbers that can't be the names of more neighbours."""
    named = not is_count(cells[0]) or not is_count(cells[1])
    extras = cells[2:] + first[2:]
    if not all(_VALUE.fullmatch(cell) and (named or not is_count(cell)) for cell in extras):
        raise source.error(
            line,
            f"this row has {len(cells)} fields and the first has {len(first)}, so this may be an "
            f"adjacency list, a cut row or names with spaces, which need quotes; {_INSIST}",
        )


def _check_shape(source: Source, columns: Columns) -> None:
    """Refuse what would pass for edges with extra columns, but is prose or a matrix."""
    scratch = Draft(source, [])
    sample = list(islice(rows(source, columns.separator, columns.after), 1000))
    table = [_without_remarks(c, scratch) if columns.separator == SPACES else c for _, c in sample]
    if not table or len(table[0]) < 3:
        return
    line, width = sample[0][0], len(table[0])
    uniform = all(len(cells) == width for cells in table)
    if uniform and len(table) == width and all(_is_matrix_row(c, at) for at, c in enumerate(table)):
        raise source.error(
            line, f"this looks like an adjacency matrix; list the edges, one to a row, or {_INSIST}"
        )
    words = {cell for cells in table for cell in cells[2:] if not _VALUE.fullmatch(cell)}
    tails, heads = ({cells[at] for cells in table if cells[at:]} for at in (0, 1))
    linked = not tails.isdisjoint(heads) or (columns.separator != SPACES and len(table) > 1)
    if words and not (uniform and linked and words.isdisjoint(tails | heads)):
        raise source.error(
            line,
            "this fits no known format, and has too many words for an edge; "
            f"put names with spaces in quotes, add a header 'source,target', or {_INSIST}",
        )


def _is_matrix_row(cells: list[str], at: int) -> bool:
    return cells[at] in ("0", "0.0") or set(cells) <= {"0", "1"}


def _check_first_row(draft: Draft, columns: Columns) -> None:
    """Many lists open with their vertex and edge counts, which look just like an edge."""
    for line, cells in islice(rows(draft.source, columns.separator, columns.after), 1):
        square = len(cells) == 3 and cells[0] == cells[1]
        counts = cells[1:] if square else cells[:2]
        if not all(map(is_count, counts)) or not 0 < int(counts[1]) == len(draft.tails) - 1:
            return
        others = (name for name in draft.names if name not in counts)
        if all(is_count(name) and int(name) <= int(counts[0]) for name in others):
            raise draft.source.error(
                line,
                f"{quoted(' '.join(cells))} may be an edge, or the counts of vertices and edges; "
                "put '#' before it if it is the counts, or else name the format with --format",
            )


def _check_comments(source: Source, marked_names: set[str]) -> None:
    if marked_names:
        for line, text in source.lines():
            if (first := text.split()[0]) in marked_names:
                raise source.error(
                    line,
                    f"{quoted(first)} is a vertex elsewhere, but here it would begin a comment; "
                    "put the name in double quotes, or remove the comment",
                )


def _promise(source: Source) -> tuple[int, int, int] | None:
    """The line, vertex count and edge count of a SNAP or KONECT comment."""
    konect = source.sample and _KONECT_KIND.match(source.sample[0][1])
    for line, text in source.sample[:30]:
        if counts := _SNAP_COUNTS.match(text):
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
