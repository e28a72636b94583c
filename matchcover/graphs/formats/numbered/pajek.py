"""Pajek: `*Vertices`, then edges as pairs, as lists of neighbours or as a matrix."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import Draft, NumberedDraft
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

_WORD = re.compile(r'"((?:\\"(?=.*")|[^"])*)"|(\S+)')
_EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_VALUE_SECTIONS = ("vector", "partition", "permutation", "cluster")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")


class Section(NamedTuple):
    line: int
    kind: str
    arguments: list[str]
    body: list[tuple[int, str]]


def parse(source: Source, options: ReadOptions) -> Draft:
    sections = _sections(source)
    early: list[Section] = []  # A project may have its partitions above its network.
    first = Section(1, "", [], [])
    for section in sections:
        if section.kind in _VALUE_SECTIONS:
            early += [section, *islice(sections, int(section.kind != "cluster"))]
        elif section.kind != "network":  # Any title stands before it or under *Network.
            first = section
            break
    sections = chain(early, sections)
    counts = [int(text) for text in first.arguments[:2] if is_count(text)]
    if first.kind != "vertices" or not counts:
        raise source.error(first.line, "Pajek opens with '*Vertices COUNT'; add that line")
    draft = NumberedDraft(source, first.line, counts[0], 0)
    for line, text in first.body:
        _take_vertex(draft, line, text)
    has_edges = False
    for section in sections:
        if section.kind in _EDGE_SECTIONS:
            has_edges = True
            _take_edges(draft, section, min(counts[1:] or [0]))
        elif section.kind in _VALUE_SECTIONS:
            # Its values follow in a *Vertices section of their own.
            values = section if section.kind == "cluster" else next(sections, section)
            if values.kind not in ("vertices", section.kind):
                raise source.error(values.line, f"*{section.kind} lacks its *Vertices; add it")
            title = " ".join(section.arguments).strip('"') or section.kind
            for v, (_, text) in zip(range(draft.count), values.body, strict=False):
                draft.attributes.setdefault(title, {})[v] = text.strip()
        elif section.kind in ("network", "vertices"):
            raise source.error(section.line, "a second network begins here; give a file with one")
        else:
            name = quoted("*" + section.kind)
            raise source.error(section.line, f"{name} is not a Pajek section; correct or remove it")
    if not has_edges and draft.count:
        raise source.error_at_end(f"there is no *Edges or *Arcs section; {TRUNCATED}, or add one")
    return draft


def _sections(source: Source) -> Iterator[Section]:
    section = Section(1, "network", [], [])
    for line, text in source.lines():
        text = text.strip()
        if text.startswith("*"):
            yield section
            kind, *arguments = text[1:].replace(":", " :").split() or [""]
            section = Section(line, kind.lower(), arguments, [])
        elif not text.startswith(("%", "#", "/*")):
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
    attributes = {"label": fields.pop(0)} if fields else {}
    coordinates = []
    while fields and is_number(fields[0]):
        coordinates.append(float(fields.pop(0)))
    if fields and (fields[0].lower() in _SHAPES or len(fields) % 2):
        del fields[0]
    draft.describe(v, attributes | dict(zip(fields[::2], fields[1::2], strict=False)))
    if any(coordinates[:2]) and len(coordinates) > 1 and max(map(abs, coordinates)) < 1e300:
        draft.positions[v] = (coordinates[0], -coordinates[1])  # Pajek's y runs down.


def _take_edges(draft: NumberedDraft, section: Section, first_mode: int) -> None:
    if section.kind == "matrix":
        _take_matrix(draft, section, first_mode)
        return
    draft.directed |= section.kind.startswith("arcs") and bool(section.body)
    for line, text in section.body:
        fields = text.split()
        if section.kind.endswith("list"):
            v = draft.vertex(fields[0], line)
            for other in fields[1:]:  # A minus sign marks a negative tie.
                draft.join(v, draft.vertex(other.removeprefix("-"), line))
            continue
        if fields[0].endswith(":"):  # The number of a relation.
            del fields[0]
        if len(fields) < 2:
            raise draft.source.error(
                line, f"an edge has two ends; complete it, or if it is the last, {TRUNCATED}"
            )
        draft.join(draft.vertex(fields[0], line), draft.vertex(fields[1], line))
        if len(fields) > 2:
            draft.dropped = "edge weights"


def _take_matrix(draft: NumberedDraft, section: Section, first_mode: int) -> None:
    """In a two-mode network, rows are the vertices of the first mode and columns the rest."""
    height, width = first_mode or draft.count, draft.count - first_mode
    cells = [(line, cell) for line, text in section.body for cell in text.split()]
    if len(cells) != height * width or width < 0:
        raise draft.source.error(
            cells[-1][0] if cells else section.line,
            f"the matrix has {len(cells):,} entries, not {height:,} by {width:,}; "
            f"correct it, or {TRUNCATED}",
        )
    draft.directed |= not first_mode
    for at, (line, cell) in enumerate(cells):
        if not is_number(cell):
            raise draft.source.error(line, f"the entry {quoted(cell)} is not a number; correct it")
        if float(cell):
            draft.join(at // width, first_mode + at % width)
            if float(cell) != 1:
                draft.dropped = "edge weights"
