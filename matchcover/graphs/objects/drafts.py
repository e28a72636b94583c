"""The draft of a caller's object: its own nodes, their names, and the rows that give the edges."""

import io
from array import array
from collections.abc import Hashable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.text import printable, quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Place, Source
from matchcover.graphs.formats.names import Numerals, is_count
from matchcover.graphs.formats.sieve import SKIP_INCOMPLETE, Sieve
from matchcover.graphs.formats.tables.ends import joined_name
from matchcover.graphs.formats.tables.frames import NO_COLUMNS, Frame, is_missing, text_of
from matchcover.graphs.objects.sifting import sift
from matchcover.graphs.read_options import ReadOptions

ACCEPTED = (
    "a networkx, igraph or rustworkx graph, pairs of vertices, a pandas or Polars data frame, a "
    "Series indexed by pairs, a PyArrow table, a SciPy sparse matrix, a NumPy array or the path of "
    "a file"
)


class ObjectSource(Source):
    """Its lines are the rows of `table`, which errors count from 0."""

    def __init__(self, G: object) -> None:
        super().__init__(f"the {type(G).__name__}", io.BytesIO(), None, unit="row")
        self.table = NO_COLUMNS

    def error(self, place: Place, message: str) -> InputError:
        line = place() if callable(place) else place
        where = f", {self.unit} {line - 1}, counting from 0" if line else ""
        return InputError(printable(f"{self.name}{where}: {message}"))

    def lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        return enumerate(map("\t".join, self.table.as_text(None)), 1)


class Rows(NamedTuple):
    """A pair of ends for each row of `table`. An end of several columns is a tuple."""

    table: Frame
    tails: Sequence[Sequence[Any]]
    heads: Sequence[Sequence[Any]]
    live: bytes | None = None  # 0 for a row that names its vertices, but says there is no edge.
    origins: Sequence[int] | None = None  # The caller's rows, if those hold several pairs each.
    declared: Sequence[Hashable] = ()  # Vertices that come first, with or without a row.


def from_rows(source: ObjectSource, rows: Rows, options: ReadOptions, is_table: bool) -> Draft:
    """Vertices are numbered in the order of first mention, as in a file."""
    draft = Draft(source, [])
    sieve = Sieve(draft, options, rows.table.header or options.column_names)
    ends: list[Any] = [None] * (2 * len(rows.tails[0]))
    ends[::2], ends[1::2] = _joined(rows.tails, sieve), _joined(rows.heads, sieve)
    origins = rows.origins or range(len(ends) // 2)
    numbers = _numbered(source, [*rows.declared, *ends] if rows.declared else ends, is_table)
    nodes, both = list(numbers), array("i", map(numbers.__getitem__, ends))
    draft.tails, draft.heads = tails, heads = both[::2], both[1::2]
    # Unless rows may be skipped, a placeholder is left for `doubts` to find.
    is_name = bool if sieve.is_idle else sieve.is_name
    gaps = {
        v: text_of(node)
        for v, node in enumerate(nodes)
        if (not is_name(node) if isinstance(node, str) else is_missing(node))
    }
    pairs = enumerate(zip(tails, heads, strict=True)) if gaps else ()
    lacking = {
        at: [gaps[x] for x in (v, u) if x in gaps] for at, (v, u) in pairs if v in gaps or u in gaps
    }
    kept = bytearray(rows.live or b"\1" * len(origins))
    sift(draft, sieve, rows.table, kept, origins.__getitem__, lacking)
    for at in () if rows.declared else filter(kept.__getitem__, lacking):
        for end in ends[2 * at : 2 * at + 2]:
            if is_missing(end) or (is_table and end == ""):
                raise InputError(
                    f"row {origins[at]}, counting from 0, has {quoted(str(end))} for an end; "
                    f"fill it in, or {SKIP_INCOMPLETE}"
                )
    if 0 in kept:
        draft.tails, draft.heads = (array("i", compress(x, kept)) for x in (tails, heads))
    may_go = gaps and (options.skip_incomplete or not rows.declared)
    if may_go and (unused := gaps.keys() - {*draft.tails, *draft.heads}):
        nodes = _renumbered(draft, nodes, unused, is_table)
    draft.nodes, draft.names = nodes, names_of(nodes, len(rows.tails) + len(rows.heads) > 2)
    draft.lists_vertices, draft.has_row_per_edge, draft.vouched = False, True, not is_table
    return draft


def _joined(columns: Sequence[Sequence[Any]], sieve: Sieve) -> Sequence[Any]:
    """An end whose last cell is no name is missing. One NaN isn't equal to another, as None is."""
    if len(columns) == 1:
        return columns[0]
    firsts = ([None if is_missing(x) else x for x in column] for column in columns[:-1])
    cells = zip(*firsts, columns[-1], strict=True)
    return [end if sieve.is_name(text_of(end[-1])) else end[-1] for end in cells]


def _numbered(source: Source, ends: list[Any], is_table: bool) -> dict[Hashable, int]:
    try:
        nodes = dict.fromkeys(ends)
    except TypeError as error:
        if is_table and any(isinstance(end, dict) for end in ends):
            raise source.error(
                None,
                "the ends are structs, which can't be vertices; give each field a column of its "
                "own, and join those as in --ends A+B,C+D",
            ) from None
        raise InputError(
            f"a vertex must be hashable ({error}); the graph must be {ACCEPTED}"
        ) from None
    return dict(zip(nodes, range(len(nodes)), strict=True))


def _renumbered(draft: Draft, nodes: list[Any], unused: set[int], is_table: bool) -> list[Any]:
    """The nodes without the `unused`. Such a placeholder may have made text of a table's column of
    integers, and then '7' is the vertex 7."""
    mended = is_table and int in set(map(type, nodes))
    known: dict[Hashable, int] = {}
    numbers = [
        -1 if v in unused else known.setdefault(_integer(node) if mended else node, len(known))
        for v, node in enumerate(nodes)
    ]
    draft.tails, draft.heads = (
        array("i", map(numbers.__getitem__, ends)) for ends in (draft.tails, draft.heads)
    )
    return list(known)


def _integer(node: Any) -> Any:
    is_spelt = isinstance(node, str) and is_count(node) and node == str(int(node))
    return int(node) if is_spelt else node


def from_numbers(source: Source, nodes: Sequence[Hashable], tails: Any, heads: Any) -> Draft:
    """For a graph that numbers its own vertices, and whose edges are all used."""
    draft = Draft(source, names_of(nodes))
    draft.nodes, draft.vouched = nodes, True
    draft.tails, draft.heads = map(as_column, (tails, heads))
    draft.account.used = draft.account.offered = len(tails)
    return draft


def as_column(values: Any) -> "array[int]":
    return values if isinstance(values, array) else array("i", values.astype("i").tobytes())


def is_range(nodes: Sequence[Hashable]) -> bool:
    """Whether the nodes are the integers from 0, in order."""
    return set(map(type, nodes)) <= {int} and list(nodes) == list(range(len(nodes)))


def encodable(value: object) -> str:
    """Text that UTF-8 can carry, which a lone surrogate is not."""
    return str(value).encode(errors="backslashreplace").decode()


def names_of(nodes: Sequence[Hashable], joins_tuples: bool = False) -> Sequence[str]:
    """Each node's `str`. Where nodes share one, as 1 and "1" do, the later get '#2' and so on."""
    if is_range(nodes):
        return Numerals(range(len(nodes)))
    names = list(map(_joined_name if joins_tuples else str, nodes))
    if not all(map(str.isascii, names)):
        names = list(map(encodable, names))
    taken = set(names)
    if len(taken) < len(names):
        copies: dict[str, int] = {}
        for v, name in enumerate(names):
            copies[name] = copies.get(name, 0) + 1
            if copies[name] > 1:
                while f"{name}#{copies[name]}" in taken:
                    copies[name] += 1
                names[v] = f"{name}#{copies[name]}"
                taken.add(names[v])
    return names


def _joined_name(node: object) -> str:
    return joined_name(list(map(text_of, node))) if isinstance(node, tuple) else str(node)
