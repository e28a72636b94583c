"""Tables that a known tool writes in a way of its own, which their headers give away."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from matchcover.graphs.formats.tables.ends import Ends
from matchcover.graphs.formats.tables.headings import has_usual_ends

_INTERACTION = re.compile(r"(.+?) \([^()]+\) (?!\()(.+)")


class Dialect(NamedTuple):
    """The last two fields are those of `Columns`."""

    ends: Ends
    split: Callable[[str, str], Sequence[str]] | None = None
    vertex_column: int | None = None


def of_table(header: Sequence[str], body: Sequence[Sequence[str]]) -> Dialect | None:
    if {"_id", "_start", "_end"}.issubset(header):  # Neo4j lists nodes, and then relationships.
        ends = Ends(header.index("_start"), header.index("_end"), named=True)
        return Dialect(ends, vertex_column=header.index("_id"))
    for name in () if has_usual_ends(header) else ("shared name", "name"):  # Cytoscape.
        at = header.index(name) if name in header else len(header)
        cells = [row[at] for row in body if at < min(len(row), len(header))]
        if 2 * sum(bool(_INTERACTION.fullmatch(cell[:1000])) for cell in cells) > len(body):
            return Dialect(Ends(at, at, named=True), _interactors)
    return None


def _interactors(cell: str, _: str) -> Sequence[str]:
    """The ends in 'a (interacts with) b'."""
    return found.groups() if (found := _INTERACTION.fullmatch(cell)) else ("", "")
