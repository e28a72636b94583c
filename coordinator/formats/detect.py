"""Tells a file's format from its first lines, and from its name only where they leave a doubt."""

import re
from collections.abc import Callable

from ...nodes.errors import InputError
from ...nodes.text import quoted
from . import dimacs, edge_list, gml, matrices, metis, node_link, packed, pajek, xml_graphs
from .cells import COMMENT_MARKS, SPACES, separator_of
from .draft import Draft
from .names import is_count
from .source import Source
from .weights import is_number

_PARSERS: dict[str, tuple[str, Callable[[Source], Draft]]] = {
    "dimacs": ("DIMACS", dimacs.parse),
    "metis": ("METIS", metis.parse),
    "mtx": ("Matrix Market", matrices.parse_market),
    "matrix": ("weighted adjacency matrix", matrices.parse_weighted),
    "graphml": ("GraphML", xml_graphs.parse_graphml),
    "gexf": ("GEXF", xml_graphs.parse_gexf),
    "gml": ("GML", gml.parse),
    "pajek": ("Pajek", pajek.parse),
    "json": ("node-link JSON", node_link.parse),
    "packed": ("packed graph", packed.parse),
}
FORMATS = (*_PARSERS, "edgelist", "csv", "tsv")

_ALIASES = {"pace": "dimacs", "snap": "edgelist", "matrixmarket": "mtx", "nodelink": "json"}
_DIMACS_SUFFIXES = (".dimacs", ".col", ".clq", ".mis", ".gr", ".mwvc", ".wclq")
_DIMACS_LINE = re.compile(r"(?i)\s*(p\s+[a-z_][\w-]*\s+\d+\s+\d+|[env]\s+\d+\s+\d+)(\s|$)")
_OPENINGS = {
    "json": r'\{\s*("|\}|$)|\[\s*([\[\]{"]|$)',
    "gml": r'(?i)(\w+\s+("[^"]*"|[\d.]+)\s+){0,20}graph\s*\[',
    "pajek": r"(?i)(/\*.*\n)*\*(vertices|network|edges|arcs|partition|vector)",
}
_FOREIGN = {
    r"(?i)(strict\s+)?(di)?graph\b[^\n{]*\s*\{": "Graphviz DOT",
    r"(?i)nodedef>": "GDF",
    r"(?i)dl\s+n\s*=": "UCINET DL",
    r"(?i)name\s*:[^\n]*\n(.*\n){0,3}type\s*:": "TSPLIB",
    r"(?i)33D32945 STP|section\s+graph\n": "a Steiner tree problem",
    r"\?SNDlib": "SNDlib's native form",
    r"version https://git-lfs": "a Git LFS pointer to a file that was never fetched",
}
# Nothing but their names tells these from an edge list.
_FOREIGN_SUFFIXES = {
    ".adjlist": "an adjacency list",
    ".hgr": "a hypergraph",
    ".lgl": "LGL",
    ".sif": "Cytoscape's SIF",
    ".tgf": "TGF",
}


def parse(source: Source, asked: str | None) -> tuple[str, Draft]:
    """The name of the format, for people, and what the file holds."""
    name = _detect(source) if asked is None else _known(asked)
    if name not in _PARSERS:
        separator = _separator(source, name)
        title = {SPACES: "edge list", "\t": "TSV edge table"}.get(separator, "CSV edge table")
        return title, edge_list.parse(source, separator, insisted=asked is not None)
    title, parser = _PARSERS[name]
    try:
        return title, parser(source)
    except InputError as error:
        if asked is None and name in ("metis", "matrix"):
            raise InputError(
                f"{error} (read as {title}; if it is an edge list, put '#' before any line of "
                "counts and use --format edgelist)"
            ) from None
        raise


def _known(asked: str) -> str:
    name = re.sub("[-_ ]", "", asked.lower())
    name = _ALIASES.get(name, name)
    if name not in FORMATS:
        raise InputError(f"{quoted(asked)} is not a format; choose from {', '.join(FORMATS)}")
    return name


def _separator(source: Source, name: str) -> str:
    if name == "tsv":
        return "\t"
    found = separator_of(source)
    return "," if name == "csv" and found == SPACES else found


def _detect(source: Source) -> str:
    if source.bytes_at(0, len(packed.MAGIC)) == packed.MAGIC:
        return "packed"
    lines = [(at, text.strip()) for at, text in source.sample]
    if lines and re.match(r"(?i)%+\s*MatrixMarket", lines[0][1]):
        return "mtx"
    lines = [(at, text) for at, text in lines if not text.startswith(COMMENT_MARKS)]
    if not lines:
        return "metis" if source.suffix in metis.SUFFIXES else "edgelist"
    texts = [text for _, text in lines]
    opening = "\n".join(text[:1000] for text in texts[:50])
    if re.match(r"<[?!]|<(\w+:)?(graphml|gexf|html)\b|<\w+(\s+[\w:]+=|>(\n|<))", opening):
        return xml_graphs.format_of(source)
    for name, pattern in _OPENINGS.items():
        if re.match(pattern, opening):
            return name
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, opening):
            raise _foreign(source, lines[0][0], what)
    if _is_dimacs(source, texts):
        return "dimacs"
    if source.suffix in (".mtx", ".gml", ".graphml", ".gexf", ".json") and not _is_pairs(texts):
        return source.suffix[1:]
    if source.suffix in _FOREIGN_SUFFIXES:
        raise _foreign(source, lines[0][0], f"named as {_FOREIGN_SUFFIXES[source.suffix]}")
    if is_count(texts[0]):
        return "matrix"
    return "metis" if _is_metis(source, texts) else "edgelist"


def _foreign(source: Source, line: int, what: str) -> InputError:
    return source.error(
        line, f"this is {what}, which is not a known format; give one of {', '.join(FORMATS)}"
    )


def _is_pairs(texts: list[str]) -> bool:
    return len(texts) > 1 and all(re.fullmatch(r"\w+[\s,;]+\w+", text) for text in texts)


def _is_dimacs(source: Source, texts: list[str]) -> bool:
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


def _is_metis(source: Source, texts: list[str]) -> bool:
    """A METIS file has no mark, and one whose lines are equally long resembles an edge list."""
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
