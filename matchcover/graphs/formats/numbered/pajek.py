"""Pajek: `*Vertices`, then edges as pairs, as lists of neighbours or as a matrix."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from matchcover.base.text import quoted
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.draft import Draft, NumberedDraft
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.matrix_cells import MatrixCells
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.numbered.lines import EdgeLines, offer_cells
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

_WORD = re.compile(r'"((?:\\"(?=.*")|[^"])*)"|(\S+)')
_EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_VALUE_SECTIONS = ("vector", "partition", "permutation", "cluster")
_EDGE_KEYS = ("w", "c", "p", "s", "a", "ap", "l", "lp", "lr", "lphi", "lc", "la", "fos", "font")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")


class Section(NamedTuple):
    line: int
    kind: str
    arguments: list[str]
    body: list[tuple[int, str]]


def parse(source: Source, options: ReadOptions) -> Draft:
    account = Account("line")
    sections = _sections(source, account)
    early: list[Section] = []  # A project may have its partitions above its network.
    first = Section(1, "", [], [])
    for section in sections:
        if section.kind in _VALUE_SECTIONS:
            early += [section, *islice(sections, int(section.kind != "cluster"))]
        elif section.kind == "network":  # Any title stands before it or under *Network.
            account.skip(Reason.TITLE, len(section.body))
        else:
            first = section
            break
    sections = chain(early, sections)
    counts = [int(text) for text in first.arguments[:2] if is_count(text)]
    if first.kind != "vertices" or not counts:
        raise source.error(first.line, "Pajek opens with '*Vertices COUNT'; add that line")
    draft = NumberedDraft(source, first.line, counts[0], 0, account)
    account.layout -= 1  # The header was entered with the other headings.
    for line, text in first.body:
        _take_vertex(draft, line, text)
    edges, first_mode = EdgeLines(draft, options), min(counts[1:] or [0])
    kinds, cells = set[str](), 0
    for section in sections:
        kinds.add(section.kind)
        if section.kind == "matrix":
            cells += _take_matrix(draft, section, first_mode, options)
        elif section.kind in _EDGE_SECTIONS:
            _take_edges(edges, section)
        elif section.kind in _VALUE_SECTIONS:
            # Its values follow in a *Vertices section of their own.
            values = section if section.kind == "cluster" else next(sections, section)
            if values.kind not in ("vertices", section.kind):
                raise source.error(values.line, f"*{section.kind} lacks its *Vertices; add it")
            account.skip(Reason.OTHER_DATA, len(section.body) * (values is not section))
            title = " ".join(section.arguments).strip('"') or section.kind
            _take_values(draft, title, values, options)
        elif section.kind in ("network", "vertices"):
            raise source.error(section.line, "a second network begins here; give a file with one")
        else:
            name = quoted("*" + section.kind)
            raise source.error(section.line, f"{name} is not a Pajek section; correct or remove it")
    if kinds.isdisjoint(_EDGE_SECTIONS) and draft.count:
        raise source.error_at_end(f"there is no *Edges or *Arcs section; {TRUNCATED}, or add one")
    draft.has_row_per_edge = kinds.isdisjoint(("edgeslist", "arcslist"))
    if cells:
        offer_cells(draft, cells)
    return draft


def _sections(source: Source, account: Account) -> Iterator[Section]:
    section = Section(1, "network", [], [])
    for line, text in source.lines():
        text = text.strip()
        if text.startswith("*"):
            yield section
            account.layout += 1
            kind, *arguments = text[1:].replace(":", " :").split() or [""]
            section = Section(line, kind.lower(), arguments, [])
        elif text.startswith(("%", "#", "/*")):
            account.skip(Reason.COMMENT)
        else:
            section.body.append((line, text))
    yield section


def _take_vertex(draft: NumberedDraft, line: int, text: str) -> None:
    number, *fields = [bare or inner for inner, bare in _WORD.findall(text)]
    v = draft.vertex(number, line)
    if v in draft.places:
        raise draft.source.error(
            line, f"vertex {number} is declared twice; remove one, or add the missing *Edges line"
        )
    draft.places[v] = line
    draft.account.used += 1
    attributes = {"label": fields.pop(0)} if fields else {}
    coordinates = []
    while fields and is_number(fields[0]):
        coordinates.append(float(fields.pop(0)))
    if fields and (fields[0].lower() in _SHAPES or len(fields) % 2):
        del fields[0]
    draft.describe(v, attributes | dict(zip(fields[::2], fields[1::2], strict=False)))
    if any(coordinates[:2]) and len(coordinates) > 1 and max(map(abs, coordinates)) < 1e300:
        draft.positions[v] = (coordinates[0], -coordinates[1])  # Pajek's y runs down.


def _take_values(draft: NumberedDraft, title: str, values: Section, options: ReadOptions) -> None:
    """A value for each vertex, which is of use only as its weight."""
    if options.weights is not None or title.lower() != (options.weight_attr or "weight").lower():
        draft.account.skip(Reason.OTHER_DATA, len(values.body))
    elif len(values.body) > draft.count:
        text = f"{quoted(title)} has more values than there are vertices; give one for each"
        raise draft.source.error(values.body[draft.count][0], text)
    elif title in draft.attributes:
        raise draft.source.error(values.line, f"{quoted(title)} is given twice; remove one")
    else:
        draft.account.used += len(values.body)
    for v, (_, text) in zip(range(draft.count), values.body, strict=False):
        draft.attributes.setdefault(title, {})[v] = text


def _take_edges(edges: EdgeLines, section: Section) -> None:
    draft = edges.draft
    draft.directed |= section.kind.startswith("arcs") and bool(section.body)
    for line, text in section.body:
        fields = text.split()
        if section.kind.endswith("list"):
            if edges.sieve and edges.sieve.tests:
                raise draft.source.error(
                    line, "a list has no values to choose by; leave out --where"
                )
            v = draft.vertex(fields[0], line)
            draft.account.used += 1
            for other in fields[1:]:  # A minus sign marks a negative tie.
                draft.join(v, draft.vertex(other.removeprefix("-"), line))
            continue
        if fields[0].endswith(":"):  # The number of a relation.
            del fields[0]
        if len(fields) < 2:
            raise draft.source.error(
                line, f"an edge has two ends; complete it, or if it is the last, {TRUNCATED}"
            )
        valued = edges.sieve and len(fields) > 2 and fields[2].lower() not in _EDGE_KEYS
        edges.take(fields[0], fields[1], fields[2] if valued else "1", line)  # Pajek's default.
        if len(fields) > 2:
            draft.dropped = "edge weights"


def _take_matrix(
    draft: NumberedDraft, section: Section, first_mode: int, options: ReadOptions
) -> int:
    """Returns its size. With two modes, rows are the vertices of the first and columns the rest."""
    height, width = first_mode or draft.count, draft.count - first_mode
    cells = [(line, cell) for line, text in section.body for cell in text.split()]
    if len(cells) != height * width or width < 0:
        raise draft.source.error(
            cells[-1][0] if cells else section.line,
            f"the matrix has {len(cells):,} entries, not {height:,} by {width:,}; "
            f"correct it, or {TRUNCATED}",
        )
    draft.directed |= not first_mode
    draft.account.layout += len(section.body)
    matrix = MatrixCells(draft, options)
    numbers = set(filter(is_number, {cell for _, cell in cells}))
    for at, (line, cell) in enumerate(cells):
        if cell not in numbers:
            raise draft.source.error(line, f"the entry {quoted(cell)} is not a number; correct it")
        matrix.take(at // width, first_mode + at % width, cell, line)
    return height * width
