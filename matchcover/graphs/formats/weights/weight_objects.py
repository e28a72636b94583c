"""Vertex weights that are Python objects: a mapping, a Series, an array, or numbers one by one."""

import contextlib
import numbers
from array import array
from collections.abc import Hashable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.exact import spell
from matchcover.base.text import counted, quoted, some
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.weights.parsing import MAX_DIGITS, WHOLE_BELOW, Weights


def take(given: Any, draft: Draft, nodes: Sequence[Hashable]) -> Weights:
    """The weights that `weights=` gives to `nodes`, the vertices of `draft`."""
    if hasattr(given, "keys") and getattr(given, "ndim", 1) == 1:
        return exactly(_by_node(given, draft.names, nodes), draft.names)
    values = listed(given)
    if values is None or getattr(given, "ndim", 1) != 1:
        raise InputError(
            "weights takes a path, a mapping from vertex to weight, a Series or a flat array, "
            f"not {type(given).__name__}"
        )
    return exactly(_by_position(values, draft), draft.names)


def listed(values: Any) -> Sequence[Any] | None:
    """A sequence, or any library's column, as Python objects."""
    if getattr(values, "dtype", None) in ("float16", "float32"):
        return list(values)  # As Python floats, they would gain digits that nobody wrote.
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(values, method):
            values = getattr(values, method)()
            break
    return values if isinstance(values, Sequence) and not isinstance(values, str | bytes) else None


def _by_node(given: Any, names: Sequence[str], nodes: Sequence[Hashable]) -> list[Any]:
    """A key is the node itself or, failing that, whatever is spelt like it."""
    table: dict[Any, Any] = {}
    for key, value in given.items():
        if table.setdefault(key, value) is not value and table[key] != value:
            raise InputError(f"vertex {quoted(str(key))} has two different weights; keep one")
    if not all(map(table.__contains__, nodes)):
        spelt = {str(key): value for key, value in table.items()}
        table = {
            n: spelt[name] for n, name in zip(nodes, names, strict=True) if name in spelt
        } | table
        if lacking := [name for n, name in zip(nodes, names, strict=True) if n not in table]:
            raise InputError(
                f"there is no weight for vertex {some(map(quoted, lacking), len(lacking), 3)}; "
                "give every vertex one, with the vertices as the keys or the index"
            )
    return list(map(table.__getitem__, nodes))


def _by_position(values: Sequence[Any], draft: Draft) -> Sequence[Any]:
    """In the graph's order of vertices. Where only edges name them, numbers index the array."""
    names = draft.names
    ids = [int(name) for name in names] if all(map(is_count, names)) else []
    if ids and not draft.lists_vertices:
        if max(ids) < len(values):
            return [values[at] for at in ids]
        if min(ids) == 1 and max(ids) == len(values):
            return [values[at - 1] for at in ids]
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
    return values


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
