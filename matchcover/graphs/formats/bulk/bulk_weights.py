"""Reads a large file of weights into arrays, or declines if any of it is unusual."""

import math
from typing import Any

from matchcover.base.wide import Wide
from matchcover.graphs.formats.account import Account
from matchcover.graphs.formats.bulk.arrow_tables import (
    Kind,
    all_plain,
    columns_of,
    enter_block,
    worthwhile,
)
from matchcover.graphs.formats.bulk.bulk_numbered import extend
from matchcover.graphs.formats.bulk.name_table import NameTable
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import PLACEHOLDER, Numerals, PackedNames
from matchcover.graphs.formats.tables.column_values import is_total
from matchcover.graphs.formats.weights.parsing import MISSING, Weights

_DECIMALS = 9  # With as many digits before the point, a weight still fits 64 bits.
_WHOLE = "^[0-9]{1,18}$"
_DECIMAL = r"^[0-9]{1,9}(\.[0-9]{1,9})?$"
_FLOAT_DECIMALS = 25  # For a float64 as Python prints it, from 10^-9 to 10^13.
_FLOAT = r"^([0-9]{1,13}(\.[0-9]{1,25})?|[0-9](\.[0-9]{1,16})?[eE]-0?[1-9])$"


def read(
    source: Source, after: int, separator: str, width: int, draft: Draft
) -> tuple[Weights, str, Account] | None:
    """Rows below line `after` of a weight, or a vertex and its weight, and any remark on order."""
    if not (worthwhile(source) and isinstance(draft.names, Numerals | PackedNames) and draft.names):
        return None
    import numpy

    if table := NameTable(source.size) if width == 2 else None:
        table.number_names(draft.names)
    kinds: list[Kind] = ["name"] * width
    vertices, blocks, account = [], [], Account()
    for block in source.blocks(after):
        if block.text.isspace():
            continue
        columns = columns_of(block.text, separator, kinds)
        # Where semicolons part the cells, a point may mark thousands.
        if not columns or not (parsed := _units(columns[-1], points=separator != ";")):
            return None
        blocks.append(parsed)
        enter_block(account, block.text, len(columns[0]))
        if table:
            vertices.append(table.number(columns[0])[0])
    if not blocks or not (scaled := _one_scale(blocks)):
        return None
    values, decimals = scaled
    if table:
        values, how = _by_name(draft, table, numpy.concatenate(vertices), values, separator), ""
    else:
        values, how = _in_order(draft, values)
    if values is None:
        return None
    if values.dtype == object:
        return Weights.of(values.tolist(), decimals), how, account
    weights = Weights(decimals)
    extend(weights.whole, values)
    return weights, how, account


def _units(cells: Any, points: bool) -> tuple[Any, int] | None:
    """Plainly spelt weights in units of 10^-decimals, and those decimals."""
    import numpy
    import pyarrow
    from pyarrow import compute

    def all_match(pattern: str) -> bool:
        return bool(compute.all(compute.match_substring_regex(cells, pattern)).as_py())

    if all_match(_WHOLE):
        return numpy.frombuffer(cells.cast("int64").buffers()[1], numpy.int64, len(cells)), 0
    if points and all_match(_DECIMAL):
        words = cells.cast(pyarrow.decimal128(18, _DECIMALS)).buffers()[1]
        # Of the two words of such a decimal, the upper is zero.
        return numpy.frombuffer(words, numpy.int64, 2 * len(cells)).reshape(-1, 2).sum(1), _DECIMALS
    if points and all_match(_FLOAT):
        words = cells.cast(pyarrow.decimal128(38, _FLOAT_DECIMALS)).buffers()[1]
        return numpy.fromiter(Wide(memoryview(words)), object, len(cells)), _FLOAT_DECIMALS
    return None


def _one_scale(blocks: list[tuple[Any, int]]) -> tuple[Any, int] | None:
    """All the blocks' weights, with no more decimals than they need."""
    import numpy

    most = max(decimals for _, decimals in blocks)
    if most == _FLOAT_DECIMALS:
        blocks = [(units.astype(object), decimals) for units, decimals in blocks]
    elif any(units.max() >= 10 ** (18 - most + decimals) for units, decimals in blocks):
        return None
    values = numpy.concatenate([units * 10 ** (most - decimals) for units, decimals in blocks])
    common = math.gcd(int(numpy.gcd.reduce(values)), 10**most)
    spare = max(places for places in range(most + 1) if common % 10**places == 0)
    return values // 10**spare, most - spare


def _in_order(draft: Draft, values: Any) -> tuple[Any, str]:
    if len(values) != len(draft.names):
        return None, ""
    if draft.lists_vertices:
        return values, ""
    if not isinstance(draft.names, Numerals):
        return None, ""
    ids = draft.names.array()
    if (ids[1:] > ids[:-1]).all():
        return values, ""
    if (least := int(ids.min())) <= 1 and ids.max() - least == len(ids) - 1:
        return values[ids - least], f" (by vertex id, from {least})"
    return None, ""


def _by_name(draft: Draft, table: NameTable, vertices: Any, values: Any, separator: str) -> Any:
    import numpy

    weights = numpy.full(table.count, MISSING, values.dtype)
    weights[vertices] = values
    if len(vertices) != table.count or (weights == MISSING).any():
        return None
    if table.count > len(draft.names):
        names = table.names()
        added = names[len(draft.names) :]
        ordinary = all(map(str.isascii, added)) and all_plain(added, separator)
        summed = len(added) == 1 and math.isclose(2 * int(values[-1]), values.astype(float).sum())
        odd = summed or any(map(is_total, added)) or any(map(PLACEHOLDER.fullmatch, added))
        if draft.lists_vertices or not ordinary or odd:
            return None
        draft.add_isolated(names)
    return weights
