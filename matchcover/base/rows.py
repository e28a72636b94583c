"""Picks, groups and joins the entries of columns. Indices are taken on trust."""

from collections.abc import Sequence
from typing import Any

from matchcover.base.columns import Column, largest, zeros
from matchcover.base.kernels import kernel, sized


def zeros_like(values: Any, count: int) -> Column:
    """A column that can hold whatever `values` can."""
    return zeros(count, "any" if isinstance(values, list) else values.format)


def counting(first: int, count: int) -> Column:
    """`range(first, first + count)`, as a column."""
    values = zeros(count, "i")
    sized(_count_up, count)(first, values)
    return values


def take(values: Column, indices: Column) -> Column:
    taken = zeros_like(values, len(indices))
    sized(take_into, len(indices), values)(values, indices, taken)
    return taken


def take_rows(offsets: Column, values: Column, rows: Column) -> tuple[Column, Column]:
    """Row r is values[offsets[r] : offsets[r + 1]]. Returns some rows' own offsets and values."""
    new_offsets = zeros(len(rows) + 1, "i")
    sized(_measure_rows, len(rows))(offsets, rows, new_offsets)
    taken = zeros_like(values, new_offsets[-1])
    sized(_take_rows, len(rows) + len(taken), values)(offsets, values, rows, taken)
    return new_offsets, taken


def inverse(order: Column) -> Column:
    """Where in a permutation each number stands."""
    places = zeros(len(order), "i")
    sized(_invert, len(order))(order, places)
    return places


def is_permutation(order: Column) -> bool:
    """Whether a 32-bit column from a file holds each number below its length once."""
    unsigned = memoryview(order).cast("B").cast("I")  # type: ignore[arg-type]
    count = len(order)
    return largest(unsigned) < count and take(inverse(order), order) == counting(0, count)


def offsets_of(sizes: Column) -> Column:
    """Where each of some rows begins, and then where the last one ends."""
    offsets = zeros(len(sizes) + 1, "i")
    sized(_accumulate, len(sizes))(sizes, offsets)
    return offsets


def grouped(keys: Column, count: int) -> tuple[Column, Column]:
    """A stable counting sort by keys below `count`: where each key's begin, and the order."""
    starts, order = zeros(count + 2, "i"), zeros(len(keys), "i")
    sized(group_into, len(keys) + count)(keys, starts, order)
    return starts[:-1], order


def joined(columns: Sequence[Column]) -> Column:
    """One or more columns of one kind, end to end."""
    if len(columns) == 1:
        return columns[0]
    whole, at = zeros_like(columns[0], sum(map(len, columns))), 0
    for values in columns:
        whole[at : at + len(values)] = values  # type: ignore[assignment]
        at += len(values)
    return whole


def even_spans(count: int, spans: int) -> list[range]:
    """`range(count)`, cut into so many spans of about one length."""
    return [range(n * count // spans, (n + 1) * count // spans) for n in range(spans)]


@kernel
def _count_up(first: int, values: Column) -> None:
    for at in range(len(values)):
        values[at] = first + at


@kernel
def take_into(values: Column, indices: Column, taken: Column) -> None:
    for at in range(len(indices)):
        taken[at] = values[indices[at]]


@kernel
def _measure_rows(offsets: Column, rows: Column, new_offsets: Column) -> None:
    for at in range(len(rows)):
        new_offsets[at + 1] = new_offsets[at] + offsets[rows[at] + 1] - offsets[rows[at]]


@kernel
def _take_rows(offsets: Column, values: Column, rows: Column, taken: Column) -> None:
    count = 0
    for row in rows:
        for at in range(offsets[row], offsets[row + 1]):
            taken[count] = values[at]
            count += 1


@kernel
def _invert(order: Column, places: Column) -> None:
    for at in range(len(order)):
        places[order[at]] = at


@kernel
def _accumulate(sizes: Column, offsets: Column) -> None:
    for at in range(len(sizes)):
        offsets[at + 1] = offsets[at] + sizes[at]


@kernel
def group_into(keys: Column, starts: Column, order: Column) -> None:
    """Counts are kept two places on, so that using the starts as cursors moves them into place."""
    for key in keys:
        starts[key + 2] += 1
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    for at in range(len(keys)):
        order[starts[keys[at] + 1]] = at
        starts[keys[at] + 1] += 1


@kernel
def shell_sort(values: Column, first: int, end: int) -> None:
    """Needs no memory, and is plain insertion sort on the short lists that most vertices have."""
    gap = 1
    while gap < (end - first) // 9:
        gap = 3 * gap + 1
    while gap:
        for at in range(first + gap, end):
            value, hole = values[at], at
            while hole >= first + gap and values[hole - gap] > value:
                values[hole] = values[hole - gap]
                hole -= gap
            values[hole] = value
        gap //= 3
