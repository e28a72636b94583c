"""A placement written as a 0 or 1 for each vertex.

KaMIS marks an independent set that way, and other tools mark the cover, so the graph must tell.
"""

import re
from collections.abc import Callable, Sequence

from matchcover.base.errors import InputError
from matchcover.base.text import counted
from matchcover.graphs.formats.weights.weight_columns import order_of_column
from matchcover.graphs.source import GraphSource

_FLAG = re.compile(r"(?i)-?[01](\.0*)?(e\+0+)?|true|false")
_SET = ("1", "t", "T")
_ADVICE = "list the names of the vertices instead, each once"


def flagged_names(
    rows: Sequence[Sequence[str]], graph: GraphSource, warn: Callable[[str], None]
) -> list[str] | None:
    """The vertices inside, or None if `rows` aren't flags. An error doesn't say where they are."""
    if not (found := _by_name(rows, graph) or _in_order(rows, graph)):
        if _marks(rows[0] if rows else (), [row for row in rows[1:] if row[1:]]):
            warn(
                "a column has a 0 or 1 in each row, but the rows are not the graph's vertices, so "
                "every row is taken as inside; if that is wrong, remove the other rows"
            )
        return None
    flags, heading, how = found
    said = f"it has a 0 or 1 for each vertex{how}"
    if heading.lower() == "inside":
        inside, why = True, "its heading says"
    else:
        inside = _side_inside(flags, graph, said)
        why = "only they cover every edge" + ", and the 1s as an independent set" * (not inside)
    warn(f"{said}; the {inside:d}s are taken as inside, as {why}; if that is wrong, {_ADVICE}")
    return [name for name, flag in zip(graph.names, flags, strict=True) if flag == inside]


def _are_flags(cells: Sequence[str]) -> bool:
    return all(map(_FLAG.fullmatch, set(cells)))


def _marks(header: Sequence[str], body: Sequence[Sequence[str]]) -> dict[str, list[bool]]:
    """The columns that hold flags of both kinds, by heading, unless a state says what is inside."""
    headings = dict(enumerate(map(str.lower, header)))
    if len(body) < 3 or len(body[-1]) < 2 or "state" in headings.values():
        return {}
    return {
        headings.get(at) or str(at): [cell.startswith(_SET) for cell in cells]
        for at, cells in enumerate(zip(*body, strict=False))
        if _are_flags(cells) and len(set(cells)) > 1
    }


def _by_name(
    rows: Sequence[Sequence[str]], graph: GraphSource
) -> tuple[list[bool], str, str] | None:
    """A row for every vertex, with its name and its flag."""
    above, body = rows[: -graph.vertex_count], rows[-graph.vertex_count :]
    if len(body) != graph.vertex_count or not (marks := _marks(above[-1] if above else (), body)):
        return None
    known = set(graph.names)
    names = next((cells for cells in zip(*body, strict=False) if set(cells) == known), None)
    if not names or any(row[0] in known for row in above):
        return None
    if len(marks) > 1 and "inside" not in marks:
        raise InputError(f"several columns have a 0 or 1 for each vertex; {_ADVICE}")
    heading = "inside" if "inside" in marks else next(iter(marks))
    by_name = dict(zip(names, marks[heading], strict=True))
    return [by_name[name] for name in graph.names], heading, ""


def _in_order(
    rows: Sequence[Sequence[str]], graph: GraphSource
) -> tuple[list[bool], str, str] | None:
    """Flags alone, perhaps below a heading, after row numbers, or run together."""
    count, heading = graph.vertex_count, ""
    if rows[2:] and all(len(row) == 2 for row in rows[1:]):
        numbers = [row[0] for row in rows[-count:]]
        if numbers == list(map(str, range(count))) and not all(x in graph.numbers for x in numbers):
            rows = [row[-1:] for row in rows[-count:]]
    if rows and len(rows[0]) == 1 and rows[1:] and not _are_flags(rows[0]):
        heading, rows = rows[0][0], rows[1:]
    cells = [cell for row in rows for cell in row]
    if len(cells) == 1 and len(cells[0]) == count > 2 and cells[0] not in graph.numbers:
        cells = list(cells[0])
    if not cells or not _are_flags(cells) or (heading and heading in graph.numbers):
        return None
    are_names = len(cells) != count or all(cell in graph.numbers for cell in cells)
    if are_names and len(set(cells)) == len(cells):
        return None
    if len(cells) != count:
        raise InputError(
            f"it has {len(cells):,} values that are each 0 or 1, for "
            f"{counted(count, 'vertex', 'vertices')}; give one for each vertex, or {_ADVICE}"
        )
    names = list(graph.by_file_number(graph.names))
    if not (ordered := order_of_column(names, graph.lists_vertices)):
        raise InputError(
            "it has a 0 or 1 for each vertex, but the graph's ids have gaps and come in no order, "
            f"so they could follow either the ids or the file; {_ADVICE}"
        )
    ones = {names[v] for v, cell in zip(ordered[0], cells, strict=True) if cell.startswith(_SET)}
    return [name in ones for name in graph.names], heading, ordered[1]


def _side_inside(flags: Sequence[bool], graph: GraphSource, said: str) -> bool:
    """Whether it is the 1s, rather than the 0s."""
    covering, has_like, has_unlike = {True, False}, set[int](), set[int]()
    for v, u in graph.edges():
        if flags[v] == flags[u]:
            covering.discard(not flags[v])
        # A self-loop keeps a vertex out of an independent set, as a neighbour in it does.
        (has_like if flags[v] == flags[u] and v != u else has_unlike).update((v, u))
    if len(covering) != 1:
        sides = "both the 1s and" if covering else "neither the 1s nor"
        cause = f"{sides} the 0s cover every edge"
    elif True in covering or has_like <= has_unlike:
        return covering.pop()
    else:  # Any few vertices are likely to be independent, but a solver leaves no room for more.
        cause = "the 1s are neither a cover nor an independent set that can't be enlarged"
    raise InputError(f"{said}, but {cause}, so which are inside can't be told; {_ADVICE}")
