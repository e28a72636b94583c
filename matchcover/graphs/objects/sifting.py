"""Puts a caller's rows through a `Sieve`. Arrays decide what they can, and the rest go as text."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import compress
from typing import Any

from matchcover.base.exact import spell
from matchcover.graphs.conditions import Condition
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.sieve import Sieve
from matchcover.graphs.formats.tables.frames import Frame, listed, numbers_in, text_of

_FAILS, _UNSURE, _HOLDS = range(3)  # The least of a row's verdicts is that of the row.
_VERDICTS = {False: _FAILS, None: _UNSURE, True: _HOLDS}
_EXACT_BELOW = 2**53  # From here on, different integers become one float.


def sift(
    draft: Draft,
    sieve: Sieve,
    table: Frame,
    kept: bytearray,
    row_of: Callable[[int], int],
    lacking: Mapping[int, Sequence[str]],
) -> None:
    """Clears `kept` for each row that is skipped, and enters all rows in the account. One that is
    clear already says there is no edge, and is used. `lacking` has the ends that are no names."""
    account, values = draft.account, cache(lambda at: _values(table.column(at)))
    account.offered, account.used = len(kept), kept.count(0)
    found = [_verdicts(test, table.column(at)) for at, test in sieve.tests] if 1 in kept else []
    unsure: Iterable[int] = range(len(kept)) if found else lacking
    if any(each is not None for each in found):
        numpy = sys.modules["numpy"]
        live, verdicts = numpy.frombuffer(kept, bool), numpy.full(len(kept), _HOLDS, "b")
        verdicts[list(lacking)] = _UNSURE
        for each in found:
            verdicts = numpy.minimum(verdicts, _UNSURE if each is None else each)
        account.skip(Reason.FILTERED, int((live & (verdicts == _FAILS)).sum()))
        live &= verdicts != _FAILS
        unsure = numpy.flatnonzero(live & (verdicts == _UNSURE)).tolist()
    cells = [""] * len(table.labels)
    for row in filter(kept.__getitem__, unsure):
        for at, _ in sieve.tests:
            cells[at] = text_of(values(at)[row]).strip()
        kept[row] = sieve.passes(cells, lacking.get(row, ()), row_of(row) + 1)
    account.used += kept.count(1)
    if (valued := sieve.valued) is not None:
        for row in compress(range(len(kept)), kept):
            cells[valued] = _spelling(values(valued)[row])
            sieve.keep_value(cells, row_of(row) + 1)


def _spelling(value: Any) -> str:
    """`read_graph` gives decimals as fractions."""
    if isinstance(value, Fraction):
        with contextlib.suppress(ValueError):
            return spell(value)
    return text_of(value)


def _values(column: Any) -> Sequence[Any]:
    """Polars and PyArrow would list a float32 with digits that nobody wrote."""
    numbers = numbers_in(column)
    return listed(numbers if numbers is not None and numbers.dtype == "float32" else column) or ()


def _verdicts(condition: Condition, column: Any) -> Any:
    """What `condition.holds` says of each number's spelling. None if they aren't numbers."""
    if (values := numbers_in(column)) is None:
        return None
    numpy = sys.modules["numpy"]
    if values.dtype.kind == "b":
        return numpy.where(values, *(_VERDICTS[condition.holds(x)] for x in ("True", "False")))
    if condition.number is None:
        return None
    # Rounding keeps the order, so only a number that is equal to the rounded limit needs its
    # spelling: float32's 0.9 is below 0.9, but is spelt so.
    values = values if values.dtype.kind == "f" else values.astype(float)
    with numpy.errstate(over="ignore"):
        limit = values.dtype.type(condition.number)
    tie = condition.holds(str(limit)) if abs(condition.number) < _EXACT_BELOW else None
    verdicts = numpy.where(condition.compare(values, limit), _HOLDS, _FAILS).astype("b")
    verdicts[values == limit] = _VERDICTS[tie]
    verdicts[numpy.isnan(values)] = _UNSURE
    return verdicts
