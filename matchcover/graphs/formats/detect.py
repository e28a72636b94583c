"""Tells a file's format from its first lines, and from its name only where they leave a doubt."""

import dataclasses
import re
from collections.abc import Callable

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats import packed
from matchcover.graphs.formats.documents import dot, gml, json_graphs, xml_graphs, yaml_graphs
from matchcover.graphs.formats.doubts.names import differ_in_accents
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.numbered import dimacs, graph6, matrices, metis, pajek
from matchcover.graphs.formats.tables import (
    adjacency_lists,
    adjacency_matrix,
    any_table,
    comment_rows,
    sif,
)
from matchcover.graphs.formats.tables.cells import COMMENT_MARKS, SPACES, first_rows, separator_of
from matchcover.graphs.read_options import ReadOptions

_PARSERS: dict[str, tuple[str, Callable[[Source, ReadOptions], Draft]]] = {
    "dimacs": ("DIMACS", dimacs.parse),
    "metis": ("METIS", metis.parse),
    "mtx": ("Matrix Market", matrices.parse_market),
    "matrix": ("weighted adjacency matrix", matrices.parse_weighted),
    "adjlist": (adjacency_lists.TITLE, adjacency_lists.parse),
    "graphml": ("GraphML", xml_graphs.parse_graphml),
    "gexf": ("GEXF", xml_graphs.parse_gexf),
    "gml": ("GML", gml.parse),
    "pajek": ("Pajek", pajek.parse),
    "dot": ("Graphviz DOT", dot.parse),
    "graph6": ("graph6", graph6.parse),
    "sparse6": ("sparse6", graph6.parse),
    "packed": ("packed graph", packed.parse),
}
_DOCUMENTS = {"json": json_graphs.parse_json, "yaml": yaml_graphs.parse}
_TABLES = ("edgelist", "csv", "tsv", "edgeindex")
CONTAINERS = ("xlsx", "parquet", "zip")
FORMATS = (*_PARSERS, *_DOCUMENTS, "sif", *_TABLES, *CONTAINERS)

_ALIASES = {
    **{"pace": "dimacs", "snap": "edgelist", "matrixmarket": "mtx", "nodelink": "json"},
    **{"gv": "dot", "graphviz": "dot", "g6": "graph6", "s6": "sparse6", "excel": "xlsx"},
    **{"yml": "yaml", "clab": "yaml", "containerlab": "yaml"},
    **{"adjacencylist": "adjlist", "adjacencymatrix": "matrix"},
}
_OPENINGS = {
    "json": r'((```|//).*\n)*(\{\s*("|\}|$)|\[\s*([\[\]{"]|$))',
    "gml": r'(?i)(\w+\s+("[^"]*"|[\d.]+)\s+){0,20}graph\s*\[',
    "pajek": r"(?i)(/\*.*\n)*\*(vertices|network|edges|arcs|partition|vector)"
    r"|(.*\n)+\*vertices\s+\d",
    "dot": r"(?is)((?>/\*.*?\*/|//[^\n]*)\s*)*+(strict\s+)?(di)?graph\b"
    r'\s*("[^"]*"|[\w.]+)?\s*(//[^\n]*\s*)?\{',
    "yaml": r"(.*\n)*topology:\s*(\{|#.*\n|\n)",
}
_FOREIGN = {
    r"(?i)nodedef>": "GDF",
    r"(?i)dl\s+n\s*=": "UCINET DL",
    r"(?i)name\s*:[^\n]*\n(.*\n){0,3}type\s*:": "TSPLIB",
    r"(?i)33D32945 STP|section\s+graph\n": "a Steiner tree problem",
    r"\?SNDlib": "SNDlib's native form",
}
_SUFFIXES = (".mtx", ".gml", ".graphml", ".gexf", ".json", ".dot", ".gv", ".yaml", ".yml")
# Nothing but their names tells these from an edge list.
_FOREIGN_SUFFIXES = {
    ".hgr": "a hypergraph",
    ".lgl": "LGL",
    ".tgf": "TGF",
}


def parse(source: Source, options: ReadOptions) -> tuple[str, Draft]:
    """The name of the format, for people, and what the file holds.

    From here down, `options.format` is as `format_named` spells it, and is never a container.
    """
    source.comments, source.scratch = options.comments, options.scratch
    title, draft = _parse(source, options)
    as_spelt = options.format or options.keep_names or draft.lists_vertices
    if not as_spelt and differ_in_accents(draft.names):
        source.composes_accents = True
        title, draft = _parse(source, options)
    return title, draft


def _parse(source: Source, options: ReadOptions) -> tuple[str, Draft]:
    if source.has_header and options.header is None:
        options = dataclasses.replace(options, header=True)
    asked, for_tables = options.format, options.given("ends", "header")
    name = asked or _detect(source, tabular=bool(for_tables) or source.is_table)
    may_be_json = name in ("adjlist", "edgeindex") and source.sample and not source.separator
    if may_be_json and source.sample[0][1].lstrip().startswith(("[", "{")):
        name, options = "json", dataclasses.replace(options, format=name)
    if name == "sif" or (source.suffix == sif.SUFFIX and name in (*_TABLES, "adjlist")):
        return sif.parse(source, options)
    if name in _DOCUMENTS:
        return _DOCUMENTS[name](source, options)
    if name in _TABLES:
        title, draft = any_table.parse(source, _separator(source, name), options)
        return f"{source.kind} {title}".strip(), draft
    if name == "matrix" and asked and not any(is_count(x) for _, x in _uncommented(source)[:1]):
        return adjacency_matrix.TITLE, any_table.parse_matrix(source, separator_of(source), options)
    title, parser = _PARSERS[name]
    source.looks_like_graph = name not in ("metis", "matrix")
    if for_tables:
        raise source.error(
            None, f"this is {title}, which has no columns; leave out {for_tables[0]}"
        )
    try:
        draft = parser(source, options)
    except InputError as error:
        if asked is not None or name not in ("metis", "matrix"):
            raise
        lists = adjacency_lists.if_likely(source, SPACES, first_rows(source, SPACES), headed=True)
        if lists and not lists.warnings and source.suffix not in metis.SUFFIXES:
            return adjacency_lists.TITLE, lists
        raise InputError(
            f"{error} (read as {title}; for edges under a line of counts give --header, and for "
            "lists of neighbours --format adjlist)"
        ) from None
    if name == "adjlist" and comment_rows.are_names(draft, SPACES, None):
        source.comments = False
        draft = parser(source, options)
    draft.headed = name != "adjlist"
    return title, draft


def other_than_table(source: Source, asked: str | None) -> str:
    """The name of the format, unless its rows mean the same below those of another such file."""
    name = format_named(asked) if asked else _detect(source, source.suffix not in metis.SUFFIXES)
    by_rows = name in ("edgelist", "csv", "tsv", "adjlist", "sif", *CONTAINERS) or not source.sample
    return "" if by_rows else _PARSERS.get(name, (name.upper(),))[0]


def format_named(asked: str) -> str:
    name = re.sub("[-_ ]", "", asked.lower())
    name = _ALIASES.get(name, name)
    if name not in FORMATS:
        raise InputError(f"{quoted(asked)} is not a format; choose from {', '.join(FORMATS)}")
    return name


def _separator(source: Source, name: str) -> str:
    if name == "tsv" and not source.separator:
        return "\t"
    found = separator_of(source)
    return "," if name == "csv" and found == SPACES and not source.separator else found


def _uncommented(source: Source) -> list[tuple[int, str]]:
    lines = ((at, text.strip()) for at, text in source.sample)
    return [(at, text) for at, text in lines if not text.startswith(COMMENT_MARKS)]


def _detect(source: Source, tabular: bool) -> str:
    """`tabular` says that the user gave options for a table."""
    if source.separator:
        return "csv"
    if source.bytes_at(0, len(packed.MAGIC)) in packed.MAGICS:
        return "packed"
    first = source.sample[0][1].strip() if source.sample else ""
    if re.match(r"(?i)%+\s*MatrixMarket", first):
        return "mtx"
    if first.startswith("version https://git-lfs"):
        raise source.error(
            1, "this is a Git LFS pointer to a file that was never fetched; run `git lfs pull`"
        )
    if source.suffix == sif.SUFFIX:
        return "sif"
    if graph6.is_graph6(source):
        return "sparse6" if ":" in first[:12] else "graph6"
    if not (lines := _uncommented(source)):
        return "metis" if source.suffix in metis.SUFFIXES else "edgelist"
    texts = [text for _, text in lines]
    opening = "\n".join(text[:1000] for text in texts[:50])
    if re.match(r"<[?!]|<(\w+:)?(graphml|gexf|html)\b|<\w+(\s+[\w:]+=|>(\n|<))", opening):
        return xml_graphs.format_of(source)
    if all(re.search(r'[}\]]\t[{\[]"', text) for text in texts):
        return "tsv"  # With JSON in its cells.
    for name, pattern in _OPENINGS.items():
        if re.match(pattern, opening):
            return name
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, opening):
            raise _foreign(source, lines[0][0], what)
    if dimacs.is_dimacs(source, texts) and (not tabular or "p " in (text[:2] for text in texts)):
        return "dimacs"
    if source.suffix in _SUFFIXES and not _is_pairs(texts):
        return format_named(source.suffix[1:])
    if source.suffix in _FOREIGN_SUFFIXES:
        raise _foreign(source, lines[0][0], f"named as {_FOREIGN_SUFFIXES[source.suffix]}")
    if "topology:" in texts:
        return "yaml"
    if tabular:
        return "edgelist"
    if adjacency_lists.is_declared(source):
        return "adjlist"
    if is_count(texts[0]):
        return "matrix"
    return "metis" if metis.is_metis(source, texts) else "edgelist"


def _foreign(source: Source, line: int, what: str) -> InputError:
    return source.error(
        line,
        f"this is {what}, which is not a known format; convert it to GraphML or to a CSV of edges",
    )


def _is_pairs(texts: list[str]) -> bool:
    return len(texts) > 1 and all(re.fullmatch(r"\w+[\s,;]+\w+", text) for text in texts)
