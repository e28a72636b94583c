"""Tells DIMACS and METIS files, which have no signature, from edge lists."""

import re

from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.numbered import metis
from matchcover.graphs.formats.tables import edge_list
from matchcover.graphs.formats.tables.cells import COMMENT_MARKS
from matchcover.graphs.formats.weights.parsing import is_number

_DIMACS_SUFFIXES = (".dimacs", ".col", ".clq", ".mis", ".gr", ".mwvc", ".wclq")
_DIMACS_LINE = re.compile(r"(?i)\s*(p\s+[a-z_][\w-]*\s+\d+\s+\d+|[env]\s+\d+\s+\d+)(\s|$)")


def is_dimacs(source: Source, texts: list[str]) -> bool:
    records = [text for text in texts if text[0] not in "cC"]
    if not records:
        # Either nothing but comments so far, or edges of vertices whose names begin with 'c'.
        later = (text for _, text in source.lines() if text.lstrip()[0] not in "cC%#")
        records = [next(later, "")]
        if not records[0]:
            commented = all(text.split()[0] in "cC" for text in texts)
            prose = any(len(text.split()) != 2 for text in texts)
            return source.suffix in _DIMACS_SUFFIXES or (commented and prose)
    tagged = [text for text in records if _DIMACS_LINE.match(text)]
    headers = [text for text in tagged if text.lstrip()[0] in "pP"]
    mostly = headers and 2 * len(tagged) > len(records)
    if records[0] in headers or mostly or len(tagged) == len(records):
        return True
    header = re.match(r"(?i)\s*p\s+(edges?|col|td|tw|vc|band)\b", records[0])
    return bool(header) or (source.suffix in _DIMACS_SUFFIXES and records[0].startswith("p "))


def is_metis(source: Source, texts: list[str]) -> bool:
    """A METIS file has no signature, and with equally long lines it resembles an edge list."""
    first, *body = table = [text.partition("%")[0].partition("#")[0].split() for text in texts]
    header, named = metis.header_of(first), source.suffix in metis.SUFFIXES
    snap = any(edge_list.SNAP_COUNTS.match(text) for _, text in source.sample[:30])
    numbers = all(is_number(cell) for row in table for cell in row[:2])
    unlike_first = sum(len(row) != len(first) for row in body)
    if source.suffix in edge_list.SUFFIXES or snap:
        return False
    if not header:
        return named and numbers and (unlike_first > 0 or not body)
    ends = [cell for row in body for cell in row[header.lead :: header.step]]
    in_range = all(is_count(u) and 0 < int(u) <= header.vertices for u in ends)
    few_enough = len(body) <= header.vertices
    if named:
        return in_range or few_enough or unlike_first > 0
    if not body:
        return (
            header.edges == 0 and source.last_line() - source.sample[-1][0] == header.vertices > 1
        )
    if numbers and unlike_first and in_range and few_enough:
        return True
    whole = all(is_count(cell) for row in body for cell in row[2:])
    return (numbers and whole and 2 * unlike_first > len(body)) or (
        in_range and few_enough and _is_symmetric(header, source, body)
    )


def _is_symmetric(header: metis.Header, source: Source, body: list[list[str]]) -> bool:
    """Whether the lines so far have each edge at both of its ends, as METIS would."""
    vertices, comments = [], 0
    for at, text in source.sample:
        if text.lstrip().startswith(COMMENT_MARKS):
            comments += 1
        else:
            vertices.append(at - comments)
    # Blank lines count as vertices, unless there are weights or that would make too many.
    vertices = [v - vertices[0] for v in vertices[1:]]
    if header.lead or vertices[-1] > header.vertices:
        vertices = list(range(1, len(body) + 1))
    lists = (row[header.lead :: header.step] for row in body)
    listed = {(v, int(u)) for v, row in zip(vertices, lists, strict=True) for u in row}
    seen = [(v, u) for v, u in listed if u <= vertices[-1]]
    if not listed or any(v == u or (u, v) not in listed for v, u in seen):
        return False
    if len(listed) > 2 * header.edges:
        return False
    regular = len(listed) * header.vertices == 2 * header.edges * len(vertices)
    return bool(seen) or (regular and len(vertices) > 20)
