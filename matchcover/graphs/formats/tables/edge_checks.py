"""Almost any text passes for an edge list. These checks refuse what is probably something else."""

import re

from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.tables.cells import SPACES, Row
from matchcover.graphs.formats.tables.column_values import shape
from matchcover.graphs.formats.tables.edge_columns import Columns
from matchcover.graphs.formats.tables.headings import named_pairs
from matchcover.graphs.formats.weights.parsing import is_number

_VALUE = re.compile(r"[-+.]?\d.*|(?i:nan?|null|none|true|false|[-+]?inf)|")
_PUNCTUATED = re.compile(r"[^:]+:|[\[({]\d+")
_SENTENCE = re.compile(r"(\S+ ){3}|.* \w{4,}[.!?]$")
_INSIST = "say which columns are the ends with --ends, or give --format adjlist"


def before_remarks(cells: list[str]) -> int:
    """How many words come before a comment, or the dictionary that networkx writes."""
    marked = (at for at in range(2, len(cells)) if cells[at].startswith(("#", "%", "{")))
    return next(marked, len(cells))


def check_shape(source: Source, columns: Columns, sample: list[Row]) -> None:
    """Refuse first rows that would pass for edges, but are prose or settings."""
    spaced = columns.separator == SPACES
    table = [cells[: before_remarks(cells)] if spaced else cells for _, cells in sample]
    if not table:
        return
    line, width = sample[0][0], len(table[0])
    uniform = all(len(cells) == width for cells in table)
    ends = [name for cells in table for name in cells[:2]]
    linked = len(set(ends)) < len(ends)
    words = {cell for cells in table for cell in cells[2:] if not _VALUE.fullmatch(cell)}
    tails, heads = ({cells[at] for cells in table if cells[at:]} for at in (0, 1))
    chained = not tails.isdisjoint(heads) or (not spaced and len(table) > 1)
    wordy = width > 2 and words and not (uniform and chained and words.isdisjoint(ends))
    prose = not linked and any(_SENTENCE.match(name[:200]) for name in ends)
    if wordy or prose or columns.titles >= len(table) or _PUNCTUATED.fullmatch(ends[0]):
        is_turned = uniform and 2 < 2 * len(table) < width
        raise source.error(
            line,
            "this fits no known format, and is not just the two ends of an edge; "
            f"put names with spaces in quotes, {_INSIST}"
            + ", or if each column is an edge, --format edgeindex"
            * is_turned,
        )


def check_extras(source: Source, line: int, cells: list[str], first: list[str]) -> None:
    """Rows may differ in width only by numbers that can't be the names of more neighbours."""
    named = not is_number(cells[0]) or not is_number(cells[1])
    extras = cells[2:] + first[2:]
    if not all(_VALUE.fullmatch(cell) and (named or not is_count(cell)) for cell in extras):
        raise source.error(
            line,
            f"this row has {len(cells)} fields and the first has {len(first)}, so this may be an "
            f"adjacency list or a cut row; skip a line of counts with --header, {_INSIST}",
        )


def has_typed_columns(table: list[list[str]]) -> bool:
    """Whether rows have words and numbers in the same places, so that no row is a list of ends."""
    kinds = {tuple(map(is_number, cells[1:])) for cells in table[:4]}
    return len(kinds) == 1 and len(set(*kinds)) > 1


def opens_with_counts(draft: Draft, first: list[str]) -> bool:
    """Many lists open with their vertex and edge counts, which look just like an edge."""
    counts = first[1:] if len(first) == 3 and first[0] == first[1] else first[:2]
    if sum(map(is_count, counts)) < 2 or not 0 < int(counts[1]) == len(draft.tails) - 1:
        return False
    others = (name for name in draft.names if name not in counts)
    return all(is_count(name) and int(name) <= int(counts[0]) for name in others)


def may_open_with_header(draft: Draft) -> bool:
    """Whether the first edge joins two words that no other edge has, unlike most of the rest."""
    ends = list(draft.names[:2])
    by_pandas = ends == ["0", "1"] and {"2", "3"}.isdisjoint(draft.names[:1000])
    if len(draft.names) < 4 or (any(map(is_number, ends)) and not by_pandas):
        return False
    graph = draft.graph
    alone = list(graph.adjacent(0)) == [1] and list(graph.adjacent(1)) == [0]
    others = draft.names[2:1000]
    shapes, stems = set(map(shape, others)), {name[:-1] for name in others}
    if (named_pairs(ends) and ends[0][:-1] not in stems) or ends == ["u", "v"] or by_pandas:
        return alone
    if any(shape(end) in shapes and (len(end) == 1 or "0" in shape(end)) for end in ends):
        return False
    coded = all("0" in each for each in shapes) and all(map(str.isalpha, ends))
    return alone and (coded or 10 * (len(draft.names) - 2) <= 16 * (graph.edge_count - 1))
