"""Reads a large file of whole weights into arrays, or declines if any of it is unusual."""

from array import array
from typing import Any

from .arrow_tables import Kind, columns_of, has_padded_number, numbers_of, worthwhile
from .bulk import extend
from .draft import Draft
from .names import Numerals
from .source import Source
from .weights import WHOLE_BELOW, Weights


def read(source: Source, after: int, separator: str, width: int, draft: Draft) -> Weights | None:
    """Rows of `width` integers below line `after`: a weight, or a vertex and its weight."""
    if not worthwhile(source) or not isinstance(draft.names, Numerals):
        return None
    import numpy

    kinds: list[Kind] = ["count"] * width
    blocks = []
    for block in source.blocks(after):
        columns = columns_of(block.text, separator, kinds)
        if not columns or has_padded_number(block.text, separator):
            return None
        blocks.append([numbers_of(column) for column in columns])
    table = numpy.concatenate(blocks, axis=1)
    if table.max() >= WHOLE_BELOW:
        return None
    if width == 1:
        fits = draft.lists_vertices and len(table[0]) == len(draft.names)
        values = table[0] if fits else None
    else:
        values = _by_id(draft, draft.names.array(), *table.astype(numpy.int64))
    if values is None:
        return None
    weights = Weights()
    extend(weights.whole, values)
    return weights


def _by_id(draft: Draft, names: Any, ids: Any, values: Any) -> Any:
    import numpy

    order = numpy.argsort(ids)
    ascending = ids[order]
    rows = order[numpy.searchsorted(ascending, names).clip(max=len(ids) - 1)]
    if (ids[rows] != names).any() or not numpy.diff(ascending).all():
        return None
    if len(ids) > len(names):
        if draft.lists_vertices:
            return None
        unused = numpy.ones(len(ids), bool)
        unused[rows] = False
        rows = numpy.concatenate([rows, numpy.flatnonzero(unused)])
        all_names = array("q")
        extend(all_names, ids[rows])
        draft.add_isolated(Numerals(memoryview(all_names)))
    return values[rows]
