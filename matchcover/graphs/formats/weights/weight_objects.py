"""Vertex weights that are Python objects: by name, in order, or numbers one by one."""

import contextlib
import numbers
from array import array
from collections.abc import Hashable, Iterable, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.exact import spell
from matchcover.base.text import counted, quoted, some
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.tables.frames import (
    classes_of,
    differ,
    frame_of,
    frame_of_records,
    is_missing,
    listed,
)
from matchcover.graphs.formats.weights.parsing import MAX_DIGITS, WHOLE_BELOW, Weights
from matchcover.graphs.formats.weights.weight_frames import names_and_weights
from matchcover.graphs.read_options import ReadOptions

_ACCEPTED = (
    "a path, a mapping from vertex to weight, a Series, a data frame of names and weights, "
    "pairs of those, or a flat array"
)

Unpaired = dict[Any, Any]  # The weights given for names that are not in the graph.


def take(options: ReadOptions, draft: Draft, nodes: Sequence[Hashable]) -> tuple[Weights, Unpaired]:
    """The weights that `weights=` gives to `nodes`, the vertices of `draft`, and to any others
    that the graph would have if it listed more than its edges."""
    keys, values = _keys_and_values(options.weights, options.weight_attr, draft, nodes)
    if keys is None:
        values, others = _by_position(values, draft)
    else:
        values, others = _by_node(keys, values, draft.names, nodes)
    others = {} if draft.lists_vertices else _named_like(nodes, others)
    if lacking := [name for name, x in zip(draft.names, values, strict=True) if is_missing(x)]:
        raise _no_weight(lacking, "fill in what is missing")
    rounding = options.rounding
    return rounding(values, draft) if rounding else exactly(values, draft.names), others


def _keys_and_values(
    given: Any, column: Hashable, draft: Draft, nodes: Sequence[Hashable]
) -> tuple[Sequence[Any] | None, Sequence[Any]]:
    """There are no keys if the weights go by their order."""
    classes = classes_of(given)
    if "pandas.Series" in classes:
        return given.index.tolist(), listed(given) or []
    if frame := frame_of(given):
        index = given.index if "pandas.DataFrame" in classes else None
        return names_and_weights(frame, index, column, draft, nodes)
    if hasattr(given, "keys") and getattr(given, "ndim", 1) == 1:
        rows = list(given.items())
    elif (ordered := listed(given)) is not None:
        rows = list(ordered)
    elif (
        isinstance(given, Iterable) and not isinstance(given, bytes) and not hasattr(given, "ndim")
    ):
        rows = list(given)
    else:
        raise InputError(f"weights takes {_ACCEPTED}, not {type(given).__name__}")
    if frame := frame_of_records(rows):
        return names_and_weights(frame, None, column, draft, nodes)
    if not rows or listed(rows[0]) is None:
        if isinstance(given, Set) and rows:
            raise InputError(f"a set of numbers has no order; weights takes {_ACCEPTED}")
        return None, rows
    pairs = [listed(row) or () for row in rows]
    for at in (at for at, pair in enumerate(pairs) if len(pair) != 2):
        raise InputError(f"item {at} of weights is not a pair of a vertex and its weight")
    return [key for key, _ in pairs], [value for _, value in pairs]


def _by_node(
    keys: Sequence[Any], values: Sequence[Any], names: Sequence[str], nodes: Sequence[Hashable]
) -> tuple[list[Any], Unpaired]:
    """A key is the node itself or, failing that, whatever is spelt like it."""
    table: dict[Any, Any] = {}
    for key, value in zip(keys, values, strict=True):
        try:
            known = table.setdefault(key, value)
        except TypeError as error:
            raise InputError(f"a vertex in weights must be hashable ({error})") from None
        if known is not value and (is_missing(known) or is_missing(value) or differ(known, value)):
            raise InputError(f"vertex {quoted(str(key))} has two different weights; keep one")
    own: Sequence[Any] = nodes
    if not all(map(table.__contains__, nodes)):
        spelt = {str(key): key for key in table}
        own = [v if v in table else spelt.get(x, v) for v, x in zip(nodes, names, strict=True)]
        if lacking := [name for key, name in zip(own, names, strict=True) if key not in table]:
            raise _no_weight(lacking, "give each one, with the vertices as the keys or the index")
    used = set(own)
    others = {key: x for key, x in table.items() if key not in used and not is_missing(key)}
    return list(map(table.__getitem__, own)), others


def _named_like(nodes: Sequence[Hashable], others: Unpaired) -> Unpaired:
    """7 becomes '7' beside a file's vertices, and 7.0 becomes 7 beside integers."""
    kinds = set(map(type, nodes)) if others else set()
    if kinds == {str}:
        return {str(key) if isinstance(key, int) else key: x for key, x in others.items()}
    if kinds == {int} and all(isinstance(key, float) and key.is_integer() for key in others):
        return {int(key): x for key, x in others.items()}
    return others


def _no_weight(names: Sequence[str], remedy: str) -> InputError:
    lacking = some(map(quoted, names), len(names), 3)
    return InputError(f"there is no weight for vertex {lacking}; {remedy}")


def _by_position(values: Sequence[Any], draft: Draft) -> tuple[Sequence[Any], Unpaired]:
    """In the graph's order of vertices. Where only edges name them, numbers index the array."""
    names = draft.names
    ids = [int(name) for name in names] if all(map(is_count, names)) else []
    if (ids or not names) and not draft.lists_vertices:
        first = int(len(values) in ids)
        if all(first <= at < first + len(values) for at in ids):
            return _by_node(range(first, first + len(values)), values, names, ids)
    if len(values) != len(names):
        raise InputError(
            f"there are {counted(len(values), 'weight')} for "
            f"{counted(len(names), 'vertex', 'vertices')}; give one for each, or a mapping"
        )
    if ids != sorted(ids) or not (ids or draft.lists_vertices or list(names) == sorted(names)):
        draft.warn(
            f"the weights go to the vertices in the graph's own order, which begins "
            f"{', '.join(map(quoted, names[:3]))}, but may be meant in sorted order; "
            "settle it by giving weights= a mapping"
        )
    return values, {}


def whole(values: Sequence[Any]) -> Weights | None:
    """The weights, if all are integers that fit a column."""
    with contextlib.suppress(TypeError, OverflowError):
        weights = Weights()
        weights.whole = array("q", values)
        if min(weights.whole, default=0) >= 0 and max(weights.whole, default=0) < WHOLE_BELOW:
            return weights
    return None


def exactly(values: Sequence[Any], names: Sequence[str]) -> Weights:
    if weights := whole(values):
        return weights
    weights = Weights()
    weights.reserve(len(values))
    for v, (value, name) in enumerate(zip(values, names, strict=True)):
        weights.put(v, name, _spelling(value, name))
    return weights


def _spelling(value: object, name: str) -> str:
    """A float is taken at its shortest spelling: 0.1 is a tenth."""
    if isinstance(value, numbers.Rational):
        ratio = Fraction(int(value.numerator), int(value.denominator))
        if max(abs(ratio), ratio.denominator) > 10**MAX_DIGITS:
            raise InputError(
                f"the weight of vertex {quoted(name)} is past the limit of 10^{MAX_DIGITS} and "
                f"{MAX_DIGITS} decimals; scale or round the weights"
            )
        try:
            return spell(ratio)
        except ValueError:
            raise InputError(
                f"the weight {ratio} of vertex {quoted(name)} has no finite decimal form; "
                "multiply all weights by a common denominator, or round them"
            ) from None
    return str(value) if isinstance(value, numbers.Real | Decimal | str) else repr(value)
