"""The values of links: from a cell for each edge record to an exact sum for each link.

A `Sieve` collects the cells. They are parsed last, once it is settled which records are edges and
what their ends are called.
"""

from collections.abc import Iterable, Sequence
from itertools import islice

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.names import fault_in, is_count
from matchcover.graphs.formats.weights import marks
from matchcover.graphs.formats.weights.parsing import parse_weight, weight_column
from matchcover.graphs.source import LinkValues

_REMEDY = "give a number of zero or more, such as 5, 2.5 or 1e3"


def link_values_of(draft: Draft, tails: Iterable[int], heads: Iterable[int]) -> LinkValues:
    """`tails` and `heads` are the records as they were listed, before any vertices were merged."""
    if len(draft.link_cells) != len(draft.tails):
        raise draft.source.error(
            None, "its edges have no columns to take values from; leave out --link-values"
        )
    looped, count = draft.graph.looped, len(draft.names)
    # A link's key rises in the order of `Graph.edges`. An ignored self-loop has none.
    keys = [
        v * count + u if v < u else u * count + v if v > u or looped[v] else None
        for v, u in zip(draft.tails, draft.heads, strict=True)
    ]
    units, decimals = _parsed(draft, [key is not None for key in keys])
    mirrored = _without_mirrors(draft, list(zip(tails, heads, strict=True)), units)
    sums: dict[int, int] = {}
    for key, value in zip(keys, mirrored or units, strict=True):
        if key is not None:
            sums[key] = sums.get(key, 0) + value
    _tell(draft, bool(mirrored), len(sums) < len(keys) - keys.count(None))
    units = [sums[key] for key in sorted(sums)]
    while decimals and not any(value % 10 for value in units):  # So that a copy has the same units.
        units, decimals = [value // 10 for value in units], decimals - 1
    return LinkValues(weight_column(units), decimals)


def _parsed(draft: Draft, used: Sequence[bool]) -> tuple[list[int], int]:
    """The units of each record, or 0 if it isn't `used`, and their decimals."""
    cells = [x if is_used else None for x, is_used in zip(draft.link_cells, used, strict=True)]
    distinct = [cell for cell in dict.fromkeys(cells) if cell is not None]
    texts, values = marks.unformatted([cell.strip() for cell in distinct]), []
    for cell, text in zip(distinct, texts, strict=True):
        try:
            values.append(parse_weight(marks.with_point(text)))
        except ValueError as error:
            held = f"{quoted(cell)}, which {error}" if text else "nothing"
            raise _error(draft, cells.index(cell), fault_in(cell) or f"{held}; {_REMEDY}") from None
    if (at := marks.first_doubted(texts, draft.separator)) is not None:
        held = f"{quoted(distinct[at])}, where {marks.DOUBT.format('values')}"
        raise _error(draft, cells.index(distinct[at]), held)
    decimals = max((places for _, places in values), default=0)
    scaled = (units * 10 ** (decimals - places) for units, places in values)
    by_cell: dict[str | None, int] = dict(zip(distinct, scaled, strict=True))
    return [by_cell.get(cell, 0) for cell in cells], decimals


def _error(draft: Draft, record: int, held: str) -> InputError:
    ends = next(islice(zip(draft.tails, draft.heads, strict=True), record, None))
    tail, head = (
        quoted(draft.names[v]) + (f" ({quoted(draft.labels[v])})" if v in draft.labels else "")
        for v in ends
    )
    return draft.source.error(
        draft.link_places[record],
        f"for the link {tail} - {head}, the column {quoted(draft.link_column)} holds {held}",
    )


def _without_mirrors(
    draft: Draft, pairs: Sequence[tuple[int, int]], units: Sequence[int]
) -> list[int] | None:
    """`units` with 0 for each record that only mirrors another, or None if the input has none.

    A matrix is mirrored if it is symmetric. Lists of neighbours may also have a link at just one
    end. Whatever differs between two ends is directed, so all its records count.
    """
    are_lists = draft.records_per_edge == 2 and not (draft.is_matrix or draft.directed)
    if not (are_lists or draft.is_matrix or draft.may_mirror):
        return None
    arcs: dict[tuple[int, int], int] = {}
    for pair, value in zip(pairs, units, strict=True):
        arcs[pair] = arcs.get(pair, 0) + value
    if any(arcs.get((u, v), value if are_lists else 0) != value for (v, u), value in arcs.items()):
        return None
    mirrors = {at for at, (v, u) in enumerate(pairs) if v > u and (u, v) in arcs}
    return [0 if at in mirrors else value for at, value in enumerate(units)] if mirrors else None


def _tell(draft: Draft, is_mirrored: bool, has_repeats: bool) -> None:
    name = draft.link_column
    if draft.dropped == "edge weights" and (name.lower() in ("weight", "value") or is_count(name)):
        draft.dropped = ""
    summed = ", summed where links are parallel or opposite" * has_repeats
    how = ", once for a link that stands at both ends" if is_mirrored else summed
    draft.notes += [f"link values from the column {quoted(name)}{how}"] * bool(name)
