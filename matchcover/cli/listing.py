"""Rows of a summary, and lists of vertices in them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

from matchcover.base.text import printable
from matchcover.graphs.source import GraphSource
from matchcover.graphs.split.graph import SplitGraph

_TITLE_CHARACTERS, _LINE_CHARACTERS, _NAME_CHARACTERS = 13, 66, 60
_LINES = 3
_NUMERAL = re.compile("0|[1-9][0-9]{,17}")
_NAMES_SORTED = 5_000  # Of more than these, the few that are shown come from the first.


def table(rows: Iterable[tuple[str, str]]) -> str:
    """Leaves out the rows with nothing to say."""
    indent = "\n" + " " * _TITLE_CHARACTERS
    lines = (
        title.ljust(_TITLE_CHARACTERS) + text.replace("\n", indent) for title, text in rows if text
    )
    return "\n".join(lines)


def shown(graph: GraphSource, v: int) -> str:
    """Its label, or else its name."""
    text = graph.labels.get(v) or graph.names[v]
    return printable(text[:_NAME_CHARACTERS]) + "..." * (len(text) > _NAME_CHARACTERS)


def listed_vertices(
    graph: GraphSource, vertices: Iterable[int], count: int, more: str = "--output"
) -> str:
    """In natural order. A label that several vertices have comes with the name."""
    if isinstance(graph, SplitGraph) and not graph.is_here:
        return ""
    uses = Counter(graph.labels.values())

    def told_apart(v: int) -> str:
        is_shared = v in graph.labels and uses[graph.labels[v]] > 1
        return shown(graph, v) + f" ({printable(graph.names[v][:_NAME_CHARACTERS])})" * is_shared

    first = list(islice(vertices, _NAMES_SORTED))
    names = [] if graph.labels else [graph.names[v] for v in first]
    if names and all(map(_NUMERAL.fullmatch, names)):  # The same order, far sooner.
        return listed(sorted(names, key=int), count, more)
    return listed(sorted(map(told_apart, first), key=_natural), count, more)


def listed_links(graph: GraphSource, links: Sequence[tuple[int, int]], more: str) -> str:
    return listed((f"{shown(graph, v)} - {shown(graph, u)}" for v, u in links), len(links), more)


def listed(items: Iterable[str], count: int, more: str) -> str:
    """As many of `count` items as fit a few lines, none of them split. `more` shows the rest."""
    lines: list[list[str]] = []
    for item in items:
        if lines and len(", ".join([*lines[-1], item])) < _LINE_CHARACTERS:
            lines[-1].append(item)
        elif len(lines) < _LINES:
            lines.append([item])
        else:
            break
    text, left = ",\n".join(map(", ".join, lines)), count - sum(map(len, lines))
    return f"{text}\nand {left:,} more (see {more})" if left else text


def _natural(text: str) -> tuple[list[str | int], str]:
    """Puts r2 before r10."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)], text
