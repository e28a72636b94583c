"""A line for each vertex with its neighbours: 'a b c' as networkx has it, 'a: b c' or 'a -> b'."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from matchcover.base.text import quoted
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.draft import Draft, Numbering
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.names import fault_in, is_count
from matchcover.graphs.formats.tables.cells import (
    SPACES,
    Row,
    is_comment,
    rows,
    separator_of,
    split_lines,
)
from matchcover.graphs.formats.tables.column_values import Values
from matchcover.graphs.formats.tables.edge_columns import Columns
from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.formats.tables.headings import is_plural
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

TITLE = "adjacency list"

_NAME = r'(?:"[^"]*"|[^:",;\t{\[#=]+|#\w+)'
_COLON = re.compile(rf"({_NAME}):((?:\s.*)?)")
_TIGHT_COLON = re.compile(r"([^:\s,;]+):([^:]*)")
_ARROW = re.compile(r"\s*(?:<?-{1,2}>|=>|[\u2192\u2194])\s*|\s+-{1,2}\s+")
_ITEM = re.compile(r"""(?:"([^"]*)"|'([^']*)'(?![^\s,;])|([^\s,;]+))""")
_WHOLE_ITEM = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'\s*(?![^,;])|([^\s,;][^,;]*))""")
_NOT_A_NAME = re.compile(r"[\[(].*|.*[=\]]|.*=.*|.*\(\d.*")  # Such as [w=2] or b(2).
_BY_NETWORKX = re.compile(r"# GMT \w{3} \w{3} ")


def from_lists(source: Source, lists: Iterable[Sequence[str]], account: Account) -> Draft:
    """Each list is a vertex and then its neighbours. The caller enters their rows in `account`."""
    draft, numbers = Draft(source, []), Numbering()
    for name, *others in lists:
        v = numbers[name]
        for other in others:
            draft.join(v, numbers[other])
    draft.names, draft.lists_vertices, draft.account = list(numbers), False, account
    draft.listed_both_ways(may_be_directed=False)
    return draft


def is_declared(source: Source) -> bool:
    """Whether the file's name, networkx's comment, or a colon or arrow on each line says so."""
    commented = any(_BY_NETWORKX.match(text) for _, text in source.sample[:3])
    if source.suffix == ".adjlist" or commented:
        return True
    if not re.search("[-:>\u2192\u2194]", "".join(text for _, text in source.sample)):
        return False
    if not (mark := _mark_of(source)):
        return False
    # Settings and prose have colons too, but no name in them comes twice.
    lists = list(_marked_lists(source, source.sample, mark, Account()))
    names = [name for names in lists for name in names]
    priced = all(len(x) == 2 and is_number(x[1]) and not is_number(x[0]) for x in lists)
    return mark is _ARROW or (not priced and (len(set(names)) < len(names) or len(lists) == 1))


def parse(source: Source, options: ReadOptions) -> Draft:
    account = Account()
    if mark := _mark_of(source):
        return from_lists(source, _marked_lists(source, source.lines(), mark, account), account)
    return from_lists(source, _plain_lists(source, separator_of(source), account), account)


def if_likely(source: Source, separator: str, sample: list[Row], headed: bool) -> Draft | None:
    """The graph, if unmarked rows are more like lists of neighbours than like edges."""
    table = [_before_comment(cells) for _, cells in sample]
    listed = {cells[0]: cells[1:] for cells in table}
    widths = {len(cells) for cells in table[len(table[0]) == 1 :]} if table else set()
    if len(listed) < len(table) or widths <= {2} or any("" in cells for cells in table):
        return None
    neighbours = {name for others in listed.values() for name in others}
    if any(name.startswith("{") for name in neighbours):
        return None
    if len(widths) == 1 and widths != {1}:
        simple = all(len(set(cells)) == len(cells) for cells in table)
        pairs = {(v, u) for v in listed for u in listed[v] if u in listed}
        if not (simple and pairs and all((u, v) in pairs for v, u in pairs)):
            return None
    cut = len({len(cells) for cells in table[:-1]}) == 1 and len(table[-1]) < len(table[0])
    if not neighbours or (cut and source.ends_in_mid_line()):
        return None
    closed = neighbours <= listed.keys()
    one_kind = len(set(map(is_count, neighbours | listed.keys()))) == 1
    linked = any(
        not listed.keys().isdisjoint(others[1:]) if others else name in neighbours
        for name, others in listed.items()
    )
    if not closed and (headed or not one_kind or not linked):
        return None
    lists = list(_plain_lists(source, separator, account := Account()))
    draft = from_lists(source, lists, account)
    if not len({names[0] for names in lists}) == len(lists) == len(draft.names):
        if len(widths) == 1:
            return None
        draft.warn(
            "each row is read as a vertex and its neighbours, but may be one edge and other "
            "columns; settle it with --format adjlist or --ends 1,2"
        )
    return draft


def splitter(
    header: Sequence[str], body: Sequence[Sequence[str]], ends: Ends
) -> Callable[[str], list[str]] | None:
    """What takes a cell apart, if a table has all of a vertex's neighbours in one."""
    names, others = (Values(body, at).distinct for at in ends[:2])
    marked = re.search("[,;|]", text := "".join(others))
    if not marked and " " not in text:
        return None

    def split(cell: str) -> list[str]:
        if fault_in(cell):
            return [cell]
        parts = re.split("[,;|]" if marked else r"\s", cell.strip("[]{}"))
        return list(filter(None, (part.strip(" '\"") for part in parts)))

    lists = [cell for cell in others if len(split(cell)) > 1]
    if not lists or not names.isdisjoint(lists) or len(names) < len(body):
        return None
    listed = {name for cell in lists for name in split(cell)}
    plural = header[ends.head :] and is_plural(header[ends.head]) and (marked or listed & names)
    return split if plural or 2 * len(listed & names) > len(listed) else None


def with_lists_in_cells(columns: Columns, body: Sequence[Sequence[str]]) -> Columns:
    """The same, but for a table that has all of a vertex's neighbours in one cell."""
    if not (split := splitter(columns.header, body, columns.ends)):
        return columns
    note = f"column {columns.ends.head + 1} read as lists of neighbours"
    return columns._replace(
        split=lambda name, cell: [name, *split(cell)], notes=[*columns.notes, note]
    )


def _before_comment(cells: list[str]) -> list[str]:
    return cells[: cells.index("#", 1)] if "#" in cells[1:] else cells


def _plain_lists(source: Source, separator: str, account: Account) -> Iterator[list[str]]:
    for line, cells in rows(source, separator, account=account):
        if any(cell.startswith("{") for cell in cells[1:]):
            raise source.error(
                line,
                "an adjacency list has only names; write networkx's with write_adjlist, or if "
                "each line is an edge, give --format edgelist",
            )
        if names := list(filter(None, _before_comment(cells))):
            account.used += 1
            yield names
        else:
            account.skip(Reason.COMMENT)


def _first_texts(source: Source) -> list[str]:
    """Long lines are cut at a round figure, which bounds the patterns' work on them."""
    return [x.strip()[:2000] for _, x in source.sample if not is_comment(source, x, SPACES)]


def _mark_of(source: Source) -> re.Pattern[str] | None:
    """What stands between a vertex and its neighbours. A vertex with none may stand alone."""
    full = [text for text in _first_texts(source) if not re.fullmatch(r"\w[\w.]*;?", text)]
    if not full:
        return None
    if all(map(_COLON.fullmatch, full)):
        return _COLON
    if any("," in text and not re.search("[>\u2192\u2194]|--", text) for text in full):
        return _tight_colon(full)  # In a table, a dash is part of a name.
    parts = [_ARROW.split(re.sub('"[^"]*"', "_", text)) for text in full]
    if all(each[1:] and not re.search("[,;\t]", each[0]) for each in parts):
        spaced = all(re.search(r"\s", text) and len(text.split()) == 2 for text in full)
        if not spaced or any(not each[-1] for each in parts):
            return _ARROW
    return _tight_colon(full)


def _tight_colon(full: list[str]) -> re.Pattern[str] | None:
    """'a:b c' on every line could also be edges from the port 'a:b'."""
    ragged = len({len(re.findall(r"[^\s,]+", text)) for text in full}) > 1
    return _TIGHT_COLON if ragged and all(map(_TIGHT_COLON.fullmatch, full)) else None


def _sides(text: str, mark: re.Pattern[str]) -> list[str]:
    text = text.partition(" # ")[0].strip().removesuffix(";")
    if mark is _ARROW:
        return _ARROW.split(text)
    return list(found.groups()) if (found := mark.fullmatch(text)) else [text]


def _marked_lists(
    source: Source, lines: Iterable[tuple[int, str]], mark: re.Pattern[str], account: Account
) -> Iterator[list[str]]:
    first = [_sides(text, mark) for text in _first_texts(source)]
    tails = [sides[0].strip() for sides in first]
    # Where commas separate the names, or a vertex has one in its own, a space is part of a name.
    spaces = any(" " in tail and '"' not in tail for tail in tails)
    commas = any("," in side for sides in first for side in sides[1:])
    item = _WHOLE_ITEM if spaces or commas else _ITEM
    worded = not any(map(is_number, tails))
    for line, text in lines:
        if is_comment(source, text, SPACES):
            account.skip(Reason.COMMENT)
            continue
        tail, *sides = _sides(text, mark)
        groups = [[tail.strip().strip("\"'")]]
        for side in sides:
            side = re.sub(r"^\s*[\[{](.*)[\]}]\s*$", r"\1", side)
            groups.append(["".join(found).strip() for found in item.findall(side)])
        unmarked = not sides and next(split_lines(source, [(line, text)], SPACES), (0, []))[1][1:]
        if not groups[0][0] or (unmarked and not spaces):
            raise source.error(
                line,
                f"{quoted(text)} is not a vertex and its neighbours, as the lines above are; "
                f"correct it, or if it is the last, {TRUNCATED}",
            )
        last = groups[-1]
        if mark is _ARROW and last[1:] and (worded or "." in last[-1]) and is_number(last[-1]):
            last.pop()  # The edge's weight.
        if any(_NOT_A_NAME.fullmatch(name) for names in groups[1:] for name in names):
            raise source.error(
                line,
                f"{quoted(text)} holds more than the names of neighbours; "
                "if it is one edge, give --ends, such as 1,3",
            )
        account.used += 1
        for names, others in zip(groups, groups[1:] or [[]], strict=False):
            yield from ([name, *others] for name in names)
