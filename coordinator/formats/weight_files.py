"""The file behind --weights: a table of vertices, or a plain column of numbers."""

import re
from collections.abc import Sequence
from itertools import chain, islice, pairwise
from unicodedata import normalize

from ...nodes.text import counted, quoted, some
from . import bulk_weights
from .cells import SPACES, SUM_HEADINGS, Row, heading, rows, separator_of
from .draft import Draft, display_of
from .names import is_count
from .source import Source
from .weights import Weights, is_number

_NAME_HEADINGS = (
    *("id", "vertex", "node", "vertexid", "nodeid", "name", "vertexname", "nodename"),
    *("key", "label"),
)
_WEIGHT_HEADINGS = ("weight", "weights", "vertexweight", "nodeweight", "cost", "w")
_MOST_TITLE_ROWS = 20
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")

Entry = tuple[int, int, str]
"""A line, the number of the vertex there, and the spelling of its weight."""


def read(source: Source, draft: Draft, column_name: str | None) -> tuple[Weights, str]:
    """The weights, and where they came from. It adds labels and isolated vertices to `draft`."""
    separator = _separator(source, draft)
    sample = list(islice(rows(source, separator), 1000))
    header, start = _header(sample, column_name, draft.names)
    after = sample[start][0] - 1 if sample[start:] else source.last_line()
    body = rows(source, separator, after)
    width = len(header or (sample[start][1] if sample else []))
    origin = f"weights from {source.name}"
    if column_name is not None and not header:
        raise source.error(1, f"there is no header, so no column {quoted(column_name)}; add one")
    at = _weight_column(source, sample[start - 1][0], header, column_name) if header else 1
    if header and (width > 1 or column_name):
        origin += f" (column {quoted(header[at])})"
    if (width == 1 or at == width - 1 == 1) and (
        taken := bulk_weights.read(source, after, separator, width, draft)
    ):
        return taken[0], origin + taken[1]
    in_one_row = len(sample) == 1 and not header and width == len(draft.names) > 2
    if width < 2 or in_one_row:
        values = [(line, cell) for line, row in body for cell in _plain(source, line, row, width)]
        order, how = _order(source, draft, len(values))
        entries = [(line, v, text) for v, (line, text) in zip(order, values, strict=True)]
        origin += how
    else:
        entries = _by_name(source, draft, list(body), header, at)
    return _weights(source, draft, entries, separator), origin


def _separator(source: Source, draft: Draft) -> str:
    """In a single column, or after a name and a space, a comma is a decimal one."""
    texts = [text.strip() for _, text in source.sample if not text.lstrip().startswith("#")]
    commas = [text for text in texts if "," in text]
    if len(commas) < len(texts) and all(map(_DECIMAL_COMMA.fullmatch, commas)):
        bare = [text for text in texts if "," not in text]
        if any(map(is_number, bare)) or heading(bare[-1]) in _WEIGHT_HEADINGS:
            return SPACES
    pairs = [text.split() for text in commas]
    spaced = all(len(pair) == 2 and _DECIMAL_COMMA.fullmatch(pair[1]) for pair in pairs)
    if pairs and spaced and pairs[0][0] in draft.names and "\t" not in commas[0]:
        return SPACES
    return separator_of(source)


def _numeric(cell: str) -> bool:
    """Whether a cell is meant as a number, though it may be a bad one."""
    return re.match(r"[-+\u2212$€£(]?[.,]?\d|[-+]?(nan|inf|infinity)$", cell.lower()) is not None


def _header(
    sample: list[Row], column_name: str | None, names: Sequence[str]
) -> tuple[list[str], int]:
    """The header, if there is one, and how many rows stand above the first vertex.

    A mistake here can't go unnoticed, since it leaves a vertex without a weight.
    """
    top = [cells for _, cells in sample[:_MOST_TITLE_ROWS]]
    wanted = {*_WEIGHT_HEADINGS, heading(column_name or "weight")}
    width = len(sample[-1][1]) if sample else 0
    for at, cells in enumerate(top):
        keys = [heading(cell) for cell in cells]
        weight_first = keys[0] in wanted and not any(map(_numeric, cells))
        names_weight = weight_first or not wanted.isdisjoint(keys[1:])
        spans = len(cells) >= width and (width == 1) == (len(cells) == 1)
        if names_weight and spans and not _is_header(top[at + 1 : at + 2], width):
            return cells, at + 1
    for at, cells in enumerate(top):
        values = cells[width > 1 :]
        fits = len(cells) <= width or all(map(_numeric, cells))
        if (fits and any(map(_numeric, values))) or (width > 1 and cells[0] in names):
            return (top[at - 1] if at and len(top[at - 1]) >= width > 1 else []), at
    return (top[0], 1) if top else ([], 0)


def _is_header(rows: list[list[str]], width: int) -> bool:
    """Whether there is a row of words here, which makes the row above it a title."""
    return any(
        len(row) >= width
        and set(map(heading, row)) & set(_WEIGHT_HEADINGS)
        and not any(map(_numeric, row))
        for row in rows
    )


def _weight_column(source: Source, line: int, header: list[str], asked: str | None) -> int:
    keys = [heading(cell) for cell in header]
    if asked in header and header.count(asked) == 1:
        return header.index(asked)
    for key in _WEIGHT_HEADINGS if asked is None else (heading(asked),):
        if keys.count(key) > 1:
            raise source.error(line, f"two columns are called {quoted(key)}; rename one")
        if key in keys:
            return keys.index(key)
    if asked is None and len(header) <= 2:
        if {*keys} & {"source", "target"}:
            raise source.error(line, "this is a table of edges; --weights takes one of vertices")
        return 0 if keys[-1] in _NAME_HEADINGS else len(header) - 1
    raise source.error(
        line,
        f"no column is called {quoted(asked or 'weight')}; "
        f"choose --weight-attr from {some(map(quoted, header), len(header), 30)}",
    )


def _plain(source: Source, line: int, cells: list[str], width: int) -> list[str]:
    if len(cells) > width:
        raise source.error(line, "a column of weights has one number on a line; correct this one")
    return cells


def _order(source: Source, draft: Draft, count: int) -> tuple[Sequence[int], str]:
    """The vertex that each number of a plain column belongs to."""
    names = draft.names
    if count != len(names):
        raise source.error(
            source.last_line(),
            f"there are {counted(count, 'weight')} for {counted(len(names), 'vertex', 'vertices')};"
            " give one for each vertex, or rows of 'name,weight'",
        )
    if draft.lists_vertices:
        return range(count), ""
    if not all(map(is_count, names)):
        return range(count), " (in the order in which the edges first name the vertices)"
    ids = [int(name) for name in names]
    if all(a < b for a, b in pairwise(ids)):
        return range(count), ""
    if len(set(ids)) == count and min(ids) <= 1 and max(ids) - min(ids) == count - 1:
        return sorted(range(count), key=ids.__getitem__), f" (by vertex id, from {min(ids)})"
    raise source.error(
        1,
        "the graph's ids have gaps and come in no order, so a bare column could follow either "
        "the ids or the file; give rows of 'name,weight'",
    )


def _by_name(
    source: Source, draft: Draft, body: list[Row], header: list[str], weight_at: int
) -> list[Entry]:
    body = [(line, cells) for line, cells in body if cells != header]
    numbers = {name: v for v, name in enumerate(draft.names)}
    name_at = _name_column(header, body, weight_at, numbers)
    for line, cells in body:
        if len(cells) > (len(header) or 2):
            raise source.error(
                line,
                f"this row has {len(cells)} cells, more than {'the header' if header else 'two'}; "
                "quote names and numbers that hold the separator, or name all columns in a header",
            )
        cells.extend([""] * ((len(header) or 2) - len(cells)))
    if body and heading(last := body[-1][1][name_at]) in SUM_HEADINGS and last not in numbers:
        draft.notes.append(f"the row {quoted(body.pop()[1][name_at])} skipped")
    # macOS and others spell an accent as a character of its own.
    composed = {normalize("NFC", name): name for name in numbers if not name.isascii()}
    for _, cells in body if composed else ():
        if (name := cells[name_at]) not in numbers:
            cells[name_at] = composed.get(normalize("NFC", name), name)
    listed = {cells[name_at] for _, cells in body}
    if listed.isdisjoint(numbers) and len(set(draft.labels.values())) == len(numbers) > 0:
        by_label = {label: v for v, label in draft.labels.items()}
        if listed == by_label.keys():
            numbers = by_label
            draft.notes.append("weights matched to vertices by label")
    strangers = [(line, cells[name_at]) for line, cells in body if cells[name_at] not in numbers]
    lacking = [name for name in numbers if name not in listed]
    if lacking or any(draft.lists_vertices or not name for _, name in strangers):
        raise _mismatch(source, strangers, lacking, listed, numbers)
    if added := list(dict.fromkeys(name for _, name in strangers)):
        numbers.update(zip(added, range(len(numbers), len(numbers) + len(added)), strict=True))
        draft.add_isolated([*draft.names, *added])
    for _, cells in body if len(header) > 2 else ():
        label, position = display_of(
            {
                key: cell
                for at, (key, cell) in enumerate(zip(header, cells, strict=True))
                if at != name_at
            }
        )
        draft.show(numbers[cells[name_at]], label, position)
    return [(line, numbers[cells[name_at]], cells[weight_at]) for line, cells in body]


def _name_column(
    header: list[str], body: list[Row], weight_at: int, numbers: dict[str, int]
) -> int:
    """Of the columns that may hold names, the one that holds most of the graph's."""
    keys = [heading(cell) for cell in header]
    others = [at for at in range(len(header)) if at != weight_at]
    named = [at for key in _NAME_HEADINGS for at in others if keys[at] == key]

    def matches(at: int) -> int:
        return len({cells[at] for _, cells in body if cells[at:]} & numbers.keys())

    # A column of row numbers under another heading must not rescue ids that are off by one.
    best = max(named, key=matches, default=None)
    if best is not None and (matches(best) or not body):
        return best
    return max(chain(named, others), key=matches, default=0)


def _mismatch(
    source: Source,
    strangers: list[tuple[int, str]],
    lacking: list[str],
    listed: set[str],
    numbers: dict[str, int],
) -> Exception:
    causes = []
    if strangers:
        names = some((quoted(name) for _, name in strangers), len(strangers), 3)
        causes.append(f"the graph has no vertex {names}")
    if lacking:
        causes.append(
            f"there is no weight for vertex {some(map(quoted, lacking), len(lacking), 3)}"
        )
    remedy = "give a row for each vertex, named as the edges name it"
    if all(map(is_count, chain(listed, numbers))):
        for shift in (1, -1):
            if {int(name) + shift for name in numbers} == set(map(int, listed)):
                remedy = "the names are off by one, so number both files from 0, or both from 1"
    line = strangers[0][0] if strangers else source.last_line()
    return source.error(line, f"{', and '.join(causes)}; {remedy}")


def _weights(source: Source, draft: Draft, entries: list[Entry], separator: str) -> Weights:
    weights = Weights()
    weights.reserve(len(draft.names))
    mark = _decimal_mark(source, entries, separator)
    for line, v, text in entries:
        try:
            weights.put(v, draft.names[v], text.replace(mark, ".") if "." not in text else text)
        except ValueError as error:
            raise source.error(line, str(error)) from None
    return weights


def _decimal_mark(source: Source, entries: list[Entry], separator: str) -> str:
    """'1,500' and '1.500' are each a thousand times the other, depending on who wrote them."""
    marked = {mark: [entry for entry in entries if mark in entry[2]] for mark in ",."}
    certain = {
        mark: any(not _GROUPED[mark].fullmatch(text) for _, _, text in marked[mark])
        for mark in marked
    }
    if marked[","] and marked["."]:
        doubted = marked["."] if certain[","] or separator == ";" else marked[","]
    elif marked[","]:
        doubted = [] if certain[","] or separator == ";" else marked[","]
    else:
        doubted = marked["."] if separator == ";" and not certain["."] else []
    for line, _, text in doubted[:1]:
        raise source.error(
            line,
            f"in the weight {quoted(text)} the mark may part decimals or thousands; write all "
            "weights without thousands marks, and with a decimal point in a comma-separated file",
        )
    return "," if marked[","] else "."
