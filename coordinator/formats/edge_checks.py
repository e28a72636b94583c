"""Almost any text passes for an edge list. These checks refuse what is probably something else."""

import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, islice, pairwise

from ...nodes.text import quoted
from .cells import COMMENT_MARKS, SPACES, rows
from .draft import Draft
from .edge_columns import Columns, is_adjacency_matrix
from .names import Numerals, is_count
from .source import Source
from .weights import is_number

_VALUE = re.compile(r"[-+.]?\d.*|(?i:nan?|null|none|true|false|[-+]?inf)|")
_NO_VALUE = re.compile(r"(?i)n/?a|nan|null|none|inf|[-?]|#[a-z/0]+[!?]?")
_ROUNDED = re.compile(r"\d(\.\d{1,5})?E\+\d\d")
_AS_FLOAT = re.compile(r"[0-9]{1,30}(\.[0-9]{1,30})?(e\+[0-9]{2})?")
_PUNCTUATED = re.compile(r"[^:]+:|[\[({]\d+")
_SENTENCE = re.compile(r"(\S+ ){3}|.* \w{4,}[.!?]$")
_FEW_VALUES = 10  # Columns of flags or categories share theirs by chance.
_INSIST = "if each row does begin with the two ends of an edge, say so with --format"


def before_remarks(cells: list[str]) -> int:
    """How many words come before a comment, or the dictionary that networkx writes."""
    marked = (at for at in range(2, len(cells)) if cells[at].startswith(("#", "%", "{")))
    return next(marked, len(cells))


def check_shape(source: Source, columns: Columns) -> None:
    """Refuse first rows that would pass for edges, but are prose, a matrix or adjacency lists."""
    spaced = columns.separator == SPACES
    sample = list(islice(rows(source, columns.separator, columns.after), 1000))
    table = [cells[: before_remarks(cells)] if spaced else cells for _, cells in sample]
    if not table:
        return
    line, width = sample[0][0], len(table[0])
    uniform = all(len(cells) == width for cells in table)
    if uniform and width > 2:
        if is_adjacency_matrix(table) or _is_adjacency_list(table):
            raise source.error(
                line,
                "this looks like an adjacency matrix or list; "
                f"list the edges, one to a row, or {_INSIST}",
            )
        if others := _likelier_ends(table):
            raise source.error(
                line,
                f"the ends of the edges seem to be in columns {others[0] + 1} and {others[1] + 1};"
                f" add a header that calls the ends 'source' and 'target', or {_INSIST}",
            )
    ends = [name for cells in table for name in cells[:2]]
    linked = len(set(ends)) < len(ends)
    words = {cell for cells in table for cell in cells[2:] if not _VALUE.fullmatch(cell)}
    tails, heads = ({cells[at] for cells in table if cells[at:]} for at in (0, 1))
    chained = not tails.isdisjoint(heads) or (not spaced and len(table) > 1)
    wordy = width > 2 and words and not (uniform and chained and words.isdisjoint(ends))
    prose = not linked and any(_SENTENCE.match(name[:200]) for name in ends)
    if wordy or prose or columns.titles >= len(table) or _PUNCTUATED.fullmatch(ends[0]):
        raise source.error(
            line,
            "this fits no known format, and is not just the two ends of an edge; "
            f"put names with spaces in quotes, add a header 'source,target', or {_INSIST}",
        )


def _is_adjacency_list(table: list[list[str]]) -> bool:
    """Whether each row is a vertex and its neighbours, in a graph where all have equally many."""
    listed = {cells[0]: set(cells[1:]) for cells in table}
    distinct = all(len(set(cells)) == len(cells) for cells in table)
    mutual = all(v in listed.get(u, ()) for v in listed for u in listed[v])
    return len(listed) == len(table) and distinct and mutual


def _likelier_ends(table: list[list[str]]) -> tuple[int, int] | None:
    """Two columns that share their names as the first two don't, as in 'time u v' or 'u -> v'."""
    values = [set(column) for column in islice(zip(*table, strict=True), 12)]
    if len(values[1]) == 1 and not is_number(table[0][1]):
        arrow = not any(map(str.isalnum, table[0][1]))
        return (0, 2) if arrow or 2 * len(values[0] & values[2]) > len(values[0]) else None
    firsts = [int(cells[0]) for cells in table if is_count(cells[0])]
    numbered = len(firsts) == len(table) and all(a + 1 == b for a, b in pairwise(firsts))
    if values[0].isdisjoint(values[1]) or (numbered and len(values) > 3):
        for one, other in combinations(range(1, len(values)), 2):
            most = max(len(values[one]), len(values[other]))
            may_be_names = (other == 2 and len(values[0]) > 2) or not is_number(table[0][other])
            if may_be_names and 2 * len(values[one] & values[other]) > most > _FEW_VALUES:
                return one, other
    return None


def check_extras(source: Source, line: int, cells: list[str], first: list[str]) -> None:
    """Rows may differ in width only by numbers that can't be the names of more neighbours."""
    named = not is_number(cells[0]) or not is_number(cells[1])
    extras = cells[2:] + first[2:]
    if not all(_VALUE.fullmatch(cell) and (named or not is_count(cell)) for cell in extras):
        raise source.error(
            line,
            f"this row has {len(cells)} fields and the first has {len(first)}, so this may be an "
            "adjacency list or a cut row; put names with spaces in quotes and '#' before a line "
            f"of counts, or {_INSIST}",
        )


def check_first_row(draft: Draft, columns: Columns) -> None:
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


def check_names(draft: Draft, columns: Columns) -> None:
    """Nothing declares the vertices, so a name spelt in two ways would become two of them."""
    if isinstance(draft.names, Numerals):
        return
    source, names = draft.source, draft.names

    def refuse(name: str, cause: str) -> Exception:
        lines = (
            at for at, cells in rows(source, columns.separator, columns.after) if name in cells
        )
        return source.error(
            next(lines), f"{quoted(name)} {cause}, or if it is a vertex of its own, give --format"
        )

    twins = {}
    for name in (name for name in names if ".0" in name or "+" in name or not name.isascii()):
        if _ROUNDED.fullmatch(name):
            raise refuse(name, "looks like an id that a spreadsheet rounded; export ids as text")
        if (usual := _usual_spelling(name)) != name:
            twins[usual] = name
    for twin in filter(twins.__contains__, names if twins else ()):
        raise refuse(twins[twin], f"is {quoted(twin)} spelt another way; use one spelling")
    words = list(islice((name for name in names if not name.isdigit() and not is_number(name)), 4))
    if 0 < len(words) < min(4, len(names) - 2) and all(map(_NO_VALUE.fullmatch, words)):
        raise refuse(words[0], "among numbers looks like a missing value; fill it in")


def _usual_spelling(name: str) -> str:
    if _AS_FLOAT.fullmatch(name) and (value := Fraction(name)).denominator == 1:
        return str(value)
    return unicodedata.normalize("NFKC", name).replace("\u200b", "")


def check_marked_names(draft: Draft, separator: str) -> None:
    """A name may begin like a comment."""
    names: Sequence[str] = () if isinstance(draft.names, Numerals) else draft.names
    marked = [name for name in names if name.startswith(COMMENT_MARKS)]
    if marked and separator != SPACES:
        draft.notes.append(f"{quoted(marked[0])} is taken for a name, not a comment")
    elif known := set(marked):
        for line, text in draft.source.lines():
            if (first := text.split()[0]) in known:
                raise draft.source.error(
                    line,
                    f"{quoted(first)} is a vertex elsewhere, but here it would begin a comment; "
                    "put the name in double quotes, or remove the comment",
                )
