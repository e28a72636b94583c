"""Finds where the edges of a list or table begin, and which columns hold their ends."""

import re
from collections.abc import Sequence
from itertools import islice, permutations
from typing import NamedTuple

from ...nodes.text import counted, quoted, some
from .cells import COMMENT_MARKS, SPACES, Row, heading, rows, split_lines
from .source import Source
from .weights import is_number

EXTRA_COLUMNS = "edge weights or other columns"

_SAMPLE_ROWS = 1000
_MOST_TITLE_ROWS = 20
_CONVINCING_ROWS = 10
_NOUN = "(?:node|vertex|id|name|label|router|host|site|city|device|switch|user|airport|station)"
_END_WORDS = (
    (
        "source|src|from|origin|start|tail|sender|orig",
        "target|tgt|trg|dst|dest|destination|to|end|head|receiver|recipient|sink",
    ),
    ("parent", "child"),
)
_ENDS = [[re.compile(f"{_NOUN}*(?:{side}){_NOUN}*") for side in pair] for pair in _END_WORDS]
_USUAL_PAIRS = {("source", "target"), ("from", "to"), ("src", "dst"), ("source", "destination")}
_LIKELY = re.compile(
    f"(?:{_NOUN}|person|friend|peer|neighbou?r|left|right|first|second|end|endpoint|local|remote"
    "|von|nach|quelle|ziel|de|vers|origen|destino)+[abz]?|[uvij]"
)
_TWINS = re.compile(
    r"([^\W\d]+)1 \1[2]|([^\W\d]+)a \2b"
    rf"|(?:{_END_WORDS[0][0]})(\w\w+) (?:{_END_WORDS[0][1]})\3"
)
_DETAIL = re.compile("[xy]|port|if|iface|interface|lat|lon|lng|time|date|year|type|weight|cost")
_NOT_AN_END = re.compile(
    "|(?:edge|link|row)?(?:id|index|key|no|number)|edge|link|unnamed0"
    "|(?:edge|link|node|vertex)?(?:weight|cost|length|distance|capacity|value|type)s?"
)


class Columns(NamedTuple):
    separator: str
    after: int = 0  # Edges begin below this line.
    tail: int = 0
    head: int = 1
    header: Sequence[str] = ()
    notes: Sequence[str] = ()
    titles: int = 0  # Rows of words above edges that have no header.


def find_columns(source: Source, separator: str) -> Columns:
    sample = list(islice(rows(source, separator), _SAMPLE_ROWS))
    if not sample:
        return Columns(separator)
    at = _header_row(source, sample)
    line, cells = sample[0]
    header = _commented_header(source, separator, line, len(cells))
    if header and (at is None or not _named_ends(sample[at][1])):
        return Columns(separator, line - 1, *(_named_ends(header) or (0, 1)), header)
    titles = sample[: _title_rows(sample) if at is None else at]
    notes = []
    if titles:
        above = f" and {counted(len(titles) - 1, 'more line')}" * (len(titles) > 1)
        notes.append(f"skipped the title {quoted(' '.join(titles[0][1]))}{above}")
    if at is None:
        (line, cells), *rest = sample[len(titles) :]
        ends = cells[:2]
        if rest and not any(map(is_number, ends)) and _names_in(rest).isdisjoint(ends):
            notes.append(f"no header, so {' to '.join(map(quoted, ends))} is an edge")
        return Columns(separator, line - 1, notes=notes, titles=len(titles))
    line, header = sample[at]
    body = [cells for _, cells in sample[at + 1 :]]
    after = sample[at + 1][0] - 1 if body else source.last_line()
    if separator == SPACES and body and len(header) > max(map(len, body)):
        return Columns(separator, after, notes=[*notes, f"line {line} skipped as a header"])
    tail, head = _named_ends(header) or _likely_ends(source, line, header, body)
    notes.append(f"edges from the columns {quoted(header[tail])} and {quoted(header[head])}")
    return Columns(separator, after, tail, head, header, notes)


def _named_ends(cells: Sequence[str]) -> tuple[int, int] | None:
    """The columns that are called source and target, or words to that effect."""
    keys = [heading(cell) for cell in cells[:200]]
    for pair in sorted(_USUAL_PAIRS, reverse=True):
        if pair[0] in keys and pair[1] in keys:
            return keys.index(pair[0]), keys.index(pair[1])
    for sides in _ENDS:
        tails, heads = ([at for at, key in enumerate(keys) if s.fullmatch(key)] for s in sides)
        if len(tails) == len(heads) == 1:
            return tails[0], heads[0]
    return None


def _twins(cells: Sequence[str]) -> tuple[int, int] | None:
    """Columns such as 'node1' and 'node2', 'site_a' and 'site_b', or 'src_ip' and 'dst_ip'."""
    keys = [heading(cell) for cell in cells[:20]]
    for (at, one), (other_at, other) in permutations(enumerate(keys), 2):
        stems = _TWINS.fullmatch(f"{one} {other}")
        if stems and not _DETAIL.fullmatch(next(filter(None, stems.groups()))):
            return at, other_at
    return None


def _names_in(sample: list[Row]) -> set[str]:
    return {cell for _, cells in sample for cell in cells}


def _header_row(source: Source, sample: list[Row]) -> int | None:
    for at, (line, cells) in enumerate(sample[:_MOST_TITLE_ROWS]):
        if not (ends := _named_ends(cells)):
            continue
        usual = tuple(heading(cells[end]) for end in ends) in _USUAL_PAIRS
        others = _names_in([row for row in sample if row[1] != cells])
        if (at or not usual) and any(cells[end] in others for end in ends):
            continue
        below = _names_in(sample[at:])
        full = [row[:2] for _, row in sample[:at] if len(row) >= len(cells)]
        if not any(all(map(is_number, row)) or not below.isdisjoint(row) for row in full):
            return at
        if usual:
            raise source.error(line, "this header has edges above it; move it to the top")
    at = _title_rows(sample)
    body = [cells for _, cells in sample[at + 1 :]]
    return at if _heads(sample[at][1], body) else None


def _title_rows(sample: list[Row]) -> int:
    """How many rows at the top hold one cell of words, or words above a list of numbers."""
    top = [cells for _, cells in sample[: min(_MOST_TITLE_ROWS, len(sample) - 1)]]
    numeric = len(sample) > 3 and all(is_number(row[0]) for _, row in sample[len(sample) // 2 :])
    for at, cells in enumerate(top):
        lone = len(cells) == 1 and not is_number(cells[0]) and (" " in cells[0] or at == 0)
        prose = numeric and len(cells) > len(sample[-1][1]) and not any(map(is_number, cells[:2]))
        if not lone and not prose:
            return at
    return len(top)


def _heads(cells: list[str], body: list[list[str]]) -> bool:
    """Whether a row of unfamiliar words is a header, judged by how it differs from the rest."""
    if len(cells) < 2 or any(map(is_number, cells)):
        return False
    if not cells[0] or (heading(cells[0]) and heading(cells[1]) in ("weight", "cost")):
        return True
    for at in range(2, min(len(cells), 50)):
        values = [row[at] for row in body if len(row) > at and row[at]]
        wordy = cells[at][:1].isalpha() and heading(cells[at]) not in ("na", "nan", "null", "none")
        if wordy and values and all(is_number(value.replace(",", ".")) for value in values):
            return True
    names = {cell for row in body for cell in row[:2]}
    if not names or cells[0] in names or cells[1] in names:
        return False
    convincing = len(body) >= _CONVINCING_ROWS
    if convincing and cells[0].startswith(COMMENT_MARKS) and cells[0][1:2].isalpha():
        return not any(name.startswith(COMMENT_MARKS) for name in names)
    if len(body) > 2 and any(all(is_number(row[at]) for row in body if row[at:]) for at in (0, 1)):
        stems = {_stem(name) for name in names}
        return _stem(cells[0]) not in stems and _stem(cells[1]) not in stems
    if twins := _twins(cells):
        stem = heading(cells[twins[0]])[:-1]
        known = len(stem) > 2 or all(map(is_number, names))
        return known and not any(heading(name).startswith(stem) for name in names)
    if convincing and all(map(_is_code, names)) and not any(map(_is_code, cells[:2])):
        return True
    return all(_LIKELY.fullmatch(heading(cell)) for cell in cells[:2]) and (
        len(cells[0]) > 1 or not all(len(name) == 1 and name.isalpha() for name in names)
    )


def _is_code(name: str) -> bool:
    """Whether a name is like 'DB00357' or 'LHR', and so unlike a word."""
    return name.isupper() or any(map(str.isdigit, name))


def _stem(name: str) -> str:
    return name.rstrip("0123456789") or "0"


def _likely_ends(
    source: Source, line: int, header: list[str], body: list[list[str]]
) -> tuple[int, int]:
    labelled = len(header) > 2 and body and all(row[0] in header for row in body[:20])
    if labelled or is_adjacency_matrix(body):
        raise source.error(line, "this is an adjacency matrix; list the edges, one to a row")
    if twins := _twins(header):
        return twins
    free = [at for at, cell in enumerate(header) if not _NOT_AN_END.fullmatch(heading(cell))]
    if len(free) > 1:
        tails, heads = ({row[at] for row in body if len(row) > at} for at in free[:2])
        # Beside 'target', a column of numbers among names is what is left of a fuller table.
        lone = any(heading(header[at]) in ("source", "target") for at in free[:2])
        unlike = all(map(is_number, tails)) != all(map(is_number, heads))
        if (len(free) == 2 and not (lone and unlike)) or not tails.isdisjoint(heads):
            return free[0], free[1]
    raise source.error(
        line,
        f"can't tell which of the columns {some(map(quoted, header), len(header))} are the ends "
        "of an edge; call them 'source' and 'target' (a table of vertices goes to --weights)",
    )


def is_adjacency_matrix(table: list[list[str]]) -> bool:
    if len(table) < 3 or any(len(cells) != len(table) for cells in table):
        return False
    if all(set(cells) <= {"0", "1"} for cells in table):
        return True
    hollow = all(cells[at] in ("0", "0.0") for at, cells in enumerate(table))
    return hollow and (len(table) > 3 or table == [list(row) for row in zip(*table, strict=True)])


def _commented_header(source: Source, separator: str, first_row: int, width: int) -> list[str]:
    """A comment just above the rows that names their columns, as in '# id source target'."""
    above = [text.lstrip() for line, text in source.sample if line < first_row][-1:]
    if above and above[0].startswith(COMMENT_MARKS) and (text := above[0].lstrip("#% \t")):
        for _, cells in split_lines(source, [(0, text.replace('"', ""))], separator):
            if len(cells) == width and _named_ends(cells):
                return cells
    return []
