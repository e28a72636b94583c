"""Almost any text passes for an edge list. These checks refuse what is probably something else."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import islice

from ...nodes.text import quoted
from .cells import COMMENT_MARKS, SPACES, rows
from .draft import Draft
from .edge_columns import Columns
from .names import Numerals, is_count
from .source import Source
from .weights import is_number

_VALUE = re.compile(r"[-+.]?\d.*|(?i:nan?|null|none|true|false|[-+]?inf)|")
_NO_VALUE = re.compile(r"(?i)n/?a|nan|null|none|inf|[-?]|#[a-z/0]+[!?]?")
_PUNCTUATED = re.compile(r"\d+:|[\[({]\d+")
_SENTENCE = re.compile(r"(\S+ ){5}|.* \w{4,}[.!?]$")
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
    if uniform and len(table) == width > 2 and _is_adjacency_matrix(table):
        raise source.error(
            line, f"this looks like an adjacency matrix; list the edges, one to a row, or {_INSIST}"
        )
    ends = [name for cells in table for name in cells[:2]]
    linked = len(set(ends)) < len(ends)
    words = {cell for cells in table for cell in cells[2:] if not _VALUE.fullmatch(cell)}
    tails, heads = ({cells[at] for cells in table if cells[at:]} for at in (0, 1))
    chained = not tails.isdisjoint(heads) or (not spaced and len(table) > 1)
    wordy = width > 2 and words and not (uniform and chained and words.isdisjoint(ends))
    prose = not linked and any(_SENTENCE.match(name[:200]) for name in ends)
    if wordy or prose or _PUNCTUATED.fullmatch(ends[0]):
        raise source.error(
            line,
            "this fits no known format, and is not just the two ends of an edge; "
            f"put names with spaces in quotes, add a header 'source,target', or {_INSIST}",
        )


def _is_adjacency_matrix(table: list[list[str]]) -> bool:
    if all(set(cells) <= {"0", "1"} for cells in table):
        return True
    hollow = all(cells[at] in ("0", "0.0") for at, cells in enumerate(table))
    return hollow and (len(table) > 3 or table == [list(row) for row in zip(*table, strict=True)])


def check_extras(source: Source, line: int, cells: list[str], first: list[str]) -> None:
    """Rows may differ in width only by numbers that can't be the names of more neighbours."""
    named = not is_number(cells[0]) or not is_number(cells[1])
    extras = cells[2:] + first[2:]
    if not all(_VALUE.fullmatch(cell) and (named or not is_count(cell)) for cell in extras):
        raise source.error(
            line,
            f"this row has {len(cells)} fields and the first has {len(first)}, so this may be an "
            f"adjacency list, a cut row or names with spaces, which need quotes; {_INSIST}",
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

    odd = (name for name in names if ".0" in name or not name.isascii())
    twins = {usual: name for name in odd if (usual := _usual_spelling(name)) != name}
    for twin in filter(twins.__contains__, names if twins else ()):
        raise refuse(twins[twin], f"is {quoted(twin)} spelt another way; use one spelling")
    words = list(islice((name for name in names if not name.isdigit() and not is_number(name)), 4))
    if 0 < len(words) < min(4, len(names) - 2) and all(map(_NO_VALUE.fullmatch, words)):
        raise refuse(words[0], "among numbers looks like a missing value; fill it in")


def _usual_spelling(name: str) -> str:
    whole = re.fullmatch(r"(\d+)\.0+", name)
    return whole[1] if whole else unicodedata.normalize("NFKC", name).replace("\u200b", "")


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
