"""Finds the names and the weights among the columns of a data frame."""

import numbers
from collections.abc import Hashable, Sequence
from decimal import Decimal
from itertools import product, zip_longest
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.text import quoted, some
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.tables import headings
from matchcover.graphs.formats.tables.ends import column_called
from matchcover.graphs.formats.tables.frames import Frame, differ, is_missing

_MOST_PARTS = 6  # Of a name. Each doubles the choices of columns.


def names_and_weights(
    frame: Frame, index: Any, asked: Hashable, draft: Draft, nodes: Sequence[Hashable]
) -> tuple[Sequence[Any] | None, Sequence[Any]]:
    """`index` is that of a pandas frame, and `asked` the column of weights, if the caller named it.
    The names are None if only the order of the rows tells whose weights these are."""
    if index is None or index.nlevels == 1:
        frame = _with_joined_names(frame, draft, asked)
    table = _Table(frame, index, asked)
    if not any(table.columns):
        return [], []
    name_at = table.name_column(draft, nodes)
    weights = table.columns[table.weight_column(name_at)]
    return None if name_at is None else table.columns[name_at], weights


def _with_joined_names(frame: Frame, draft: Draft, asked: Hashable) -> Frame:
    """Where vertices are tuples, the columns that hold their parts become one column of tuples."""
    nodes = [node for node in draft.nodes if isinstance(node, tuple)]
    free = [at for at, label in enumerate(frame.header) if label != str(asked)] if nodes else []
    columns = {at: frame.values(at) for at in free}
    spelt = {at: set(map(str, column)) for at, column in columns.items()}
    # The same numbers may stand in several columns, and then FID goes with FID1.
    labels = (draft.columns or [""])[0].lower().split("+")
    likely = []
    for parts, label in zip_longest(zip(*nodes, strict=False), labels * bool(nodes), fillvalue=""):
        held = {at: len(spelt[at].intersection(map(str, parts))) for at in free}
        ranks = {at: (held[at], frame.header[at].lower() in label) for at in free if held[at]}
        likely.append(sorted(ranks, key=ranks.__getitem__, reverse=True)[:2])
    choices = [each for each in product(*likely[:_MOST_PARTS]) if 1 < len(set(each)) == len(likely)]
    names = {each: list(zip(*map(columns.__getitem__, each), strict=True)) for each in choices}
    if not names:
        return frame
    best = max(names, key=lambda each: _held(names[each], draft.names, draft.nodes))
    rest = frame.only([at for at in range(len(frame.labels)) if at not in best])
    return Frame(["+".join(frame.header[at] for at in best)], lambda _: names[best]).beside(rest)


class _Table:
    """The frame's own columns, and after them its index: each level, and their tuples."""

    def __init__(self, frame: Frame, index: Any, asked: Hashable) -> None:
        self.header = frame.header
        self.own = range(len(self.header))
        self.columns = list(map(frame.values, self.own))
        self.titles = [f"the column {quoted(label)}" for label in self.header]
        self.row_numbers = None  # Where an index stands that may do no more than count the rows.
        if index is not None:
            if index.names == [None] and index.dtype.kind in "iu":
                self.row_numbers = len(self.columns)
            self.columns.append(index.tolist())
            self.titles.append("the index")
            for at, name in enumerate(index.names if index.nlevels > 1 else ()):
                self.columns.append(index.get_level_values(at).tolist())
                self.titles.append(f"the level {quoted(str(at if name is None else name))}")
        self.numeric = [at for at in self.own if _are_numbers(self.columns[at])]
        self.weight_at = self.own[0] if len(self.own) == 1 else None
        if asked is not None:
            self.weight_at = column_called(self.header, str(asked))
            if self.weight_at is None:
                raise self._choose(f"has no column {quoted(str(asked))}", self.own)

    def name_column(self, draft: Draft, nodes: Sequence[Hashable]) -> int | None:
        """The one that holds the most of the graph's vertices. Row numbers come last."""
        others = [at for at in range(len(self.columns)) if at != self.weight_at]
        held = {at: _held(self.columns[at], draft.names, nodes) for at in others}
        free = [at for at in others if at != self.row_numbers and not self._is_measure(at)]
        if not free:
            return self.row_numbers
        most = max(map(held.__getitem__, free))
        fit = [at for at in free if held[at] == most]
        # Names stand once each, and are seldom numbers if anything else will do.
        merits = {at: (_is_unique(self.columns[at]), at not in self.numeric) for at in fit}
        best, *rivals = sorted(fit, key=lambda at: (merits[at], at not in self.own), reverse=True)
        rivals = [at for at in rivals if merits[at] == merits[best]]
        if self.row_numbers is not None and held[self.row_numbers] == len(nodes) > 0:
            are_ids = best in self.numeric and self._is_called_a_name(best)
            if 2 * most <= len(nodes) and not are_ids:  # Any numbers hold some vertices by chance.
                return self.row_numbers
            if most < len(nodes) or not merits[best][0]:
                raise self._either(best, self.row_numbers)
        for rival in (at for at in rivals if most and differ(self.columns[at], self.columns[best])):
            if len(self.own) > 2 or rival not in self.own or best not in self.own:
                raise self._either(best, rival)
            if not self._is_called_a_name(best):
                draft.warn(f"{self._either(best, rival)}; the former is taken")
        return best

    def weight_column(self, name_at: int | None) -> int:
        if self.weight_at is not None:
            return self.weight_at
        rest = [at for at in self.own if at != name_at]
        if name_at is not None:  # The index may repeat a column.
            rest = [at for at in rest if differ(self.columns[at], self.columns[name_at])] or rest
        numeric = [at for at in rest if at in self.numeric]
        called = [at for at in numeric if self.header[at].lower() == "weight"]
        for fit in rest, numeric, called:
            if len(fit) == 1:
                return fit[0]
        several = "several columns" if numeric else "no column"
        raise self._choose(f"has {several} of numbers", numeric or self.own)

    def _is_called_a_name(self, at: int) -> bool:
        return headings.is_likely_end(self.header[at]) or headings.is_key(self.header[at])

    def _is_measure(self, at: int) -> bool:
        """Whole scores may look like the names of numbered vertices."""
        return at in self.numeric and headings.is_measure(self.header[at])

    def _either(self, one: int, other: int) -> InputError:
        return InputError(
            f"the names in the frame of weights may be in {self.titles[one]}, or in "
            f"{self.titles[other]}; settle it by giving weights= a Series indexed by name, or pairs"
        )

    def _choose(self, fault: str, among: Sequence[int]) -> InputError:
        known = some((quoted(self.header[at]) for at in among), len(among), 30)
        remedy = f"choose weight= from {known}" if among else "give names and weights"
        return InputError(f"the frame of weights {fault}; {remedy}")


def _are_numbers(values: Sequence[Any]) -> bool:
    first = next((value for value in values if not is_missing(value)), 0)
    return isinstance(first, numbers.Real | Decimal) and not isinstance(first, bool)


def _is_unique(values: Sequence[Any]) -> bool:
    return len(set(map(str, values))) == len(values)


def _held(values: Sequence[Any], names: Sequence[str], nodes: Sequence[Hashable]) -> int:
    """How many vertices stand among `values`, as themselves or by their spelling."""
    try:
        keys = set(values)
    except TypeError:  # Lists, say, which are no names.
        return 0
    lacking = [name for node, name in zip(nodes, names, strict=True) if node not in keys]
    spelt = set(map(str, keys)) if lacking else ()
    return len(nodes) - sum(name not in spelt for name in lacking)
