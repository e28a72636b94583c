"""The ends and the attributes of the edges in node-link data, which are objects or lists."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from matchcover.base.errors import InputError
from matchcover.graphs.formats.documents.declared import DeclaredDraft
from matchcover.graphs.formats.documents.json_text import flat, key_of
from matchcover.graphs.formats.documents.records import cell_of, columns_of, name_of, rows_of
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS, Source
from matchcover.graphs.formats.names import PLACEHOLDER
from matchcover.graphs.formats.tables.ends import asked_ends, column_at, joined_name
from matchcover.graphs.formats.tables.likely_ends import readings
from matchcover.graphs.read_options import ReadOptions

_END_KEYS = (("source", "target"), ("from", "to"), ("src", "dst"))


def ends_of(draft: DeclaredDraft, edges: list[Any], options: ReadOptions) -> list[tuple[Any, Any]]:
    flattened = [flat(edge) if isinstance(edge, dict) else edge for edge in edges]
    records = [edge for edge in flattened if isinstance(edge, dict)]
    draft.drop(set(chain.from_iterable(records)))
    draft.drop(["weight"] * any(isinstance(edge, list) and len(edge) > 2 for edge in edges))
    usual = next(filter(None, map(usual_keys, records[:SAMPLE_ROWS])), None)
    if usual and not draft.lists_vertices:  # Unless they are interfaces, or objects with no name.
        sample = [{key: edge.get(key) for key in usual} for edge in records[:SAMPLE_ROWS]]
        usual = usual if usual[0] in columns_of(draft.source, sample, ReadOptions()) else None
    if edges and (options.ends is not None or (not usual and any(len(x) > 1 for x in records))):
        return _ends_by_columns(draft, edges, options)
    return [_usual_ends(draft, edge, at) for at, edge in enumerate(flattened, 1)]


def values_of(source: Source, edges: list[Any], options: ReadOptions) -> Iterator[dict[str, str]]:
    yield from rows_of(source, list(map(_as_record, edges)), options)


def usual_keys(edge: dict[str, Any]) -> tuple[str, str] | None:
    for tail, head in _END_KEYS:
        if (one := key_of(edge, tail)) and (other := key_of(edge, head)):
            return one, other
    return None


def unwrapped(end: Any) -> Any:
    """After a layout, D3 has put the node itself in place of its id."""
    inner = end.get(key_of(end, "id", "index", "name")) if isinstance(end, dict) else None
    return end if inner is None else inner


def _as_record(edge: Any) -> dict[str, Any]:
    """The items of a list go by position from 1, but for networkx's attributes at its end."""
    if not isinstance(edge, list):
        return edge if isinstance(edge, dict) else {}
    more = edge[-1] if edge[2:] and isinstance(edge[-1], dict) else None
    record = {str(at): value for at, value in enumerate(edge if more is None else edge[:-1], 1)}
    return record | (more or {})


def _usual_ends(draft: Draft, edge: Any, number: int) -> tuple[Any, Any]:
    if isinstance(edge, dict):
        keys = usual_keys(edge) or [key_of(edge, *side) for side in zip(*_END_KEYS, strict=True)]
        return unwrapped(edge.get(keys[0])), unwrapped(edge.get(keys[1]))
    if edge is not None and (not isinstance(edge, list) or len(edge) > 3):
        remedy = "name them with --ends, such as 1,2" if isinstance(edge, list) else "give it two"
        raise draft.source.error(None, f"can't tell the ends of edge {number}; {remedy}")
    ends = edge if edge and len(edge) > 1 else [*(edge or ()), None, None]
    return unwrapped(ends[0]), unwrapped(ends[1])


def _ends_by_columns(draft: Draft, edges: list[Any], options: ReadOptions) -> list[tuple[Any, Any]]:
    columns = columns_of(draft.source, list(map(_as_record, edges)), options)
    header, values = list(columns), list(columns.values())
    try:
        if options.ends is not None:
            ends = asked_ends(options.end_names, header, len(header))
        else:
            rows = zip(*(map(cell_of, column[:SAMPLE_ROWS]) for column in values), strict=True)
            ends = readings(header, list(rows), valued=column_at(options.link_column, header))[0]
    except InputError as error:
        raise draft.source.error(None, str(error)) from None
    if ends.warning:
        draft.warn(ends.warning)

    # A device goes by its name, unless nodes are declared, which edges know by their ids.
    by_name = "." in header[ends.tail] and not draft.lists_vertices

    def end(parts: tuple[Any, ...]) -> Any:
        last = name_of(parts[-1])
        if len(parts) == 1 or not last or (PLACEHOLDER.fullmatch(last) and not options.keep_names):
            return parts[-1] if by_name else unwrapped(parts[-1])
        return joined_name([name_of(part) or "" for part in parts])

    tails, heads = (map(end, zip(*(values[at] for at in x), strict=True)) for x in ends.sides)
    return list(zip(tails, heads, strict=True))
