"""Reads a large edge list or edge table into arrays, or declines if any of it is unusual."""

import contextlib
import operator
import re
from array import array
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import chain
from typing import Any

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel, sized
from matchcover.graphs.conditions import Condition
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.bulk import arrow_tables
from matchcover.graphs.formats.bulk.arrow_tables import Kind
from matchcover.graphs.formats.bulk.bulk_numbered import extend
from matchcover.graphs.formats.bulk.name_table import NameTable
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import PLACEHOLDER, Numerals, fault_in
from matchcover.graphs.formats.sieve import Sieve
from matchcover.graphs.formats.tables.cells import SPACES, rows, split_lines
from matchcover.graphs.formats.tables.column_values import is_total
from matchcover.graphs.formats.tables.edge_checks import before_remarks
from matchcover.graphs.formats.tables.edge_columns import EXTRA_COLUMNS, Columns
from matchcover.graphs.read_options import ReadOptions

_Blocks = Callable[[Kind], Iterator[tuple[list[Any], Any]]]

_LAST_NAMES = 10  # The caption of a last row of totals would be among this many last names.
_DICTIONARY = re.compile(r" \{(?<=\S \{).*")


class _UnusualError(Exception):
    """The file must be read line by line after all."""


def read(source: Source, columns: Columns, options: ReadOptions) -> Draft | None:
    if not arrow_tables.worthwhile(source) or source.comments is not None:
        return None
    _, first_row = next(rows(source, columns.separator, columns.after), (0, []))
    filled = before_remarks(first_row) if columns.separator == SPACES else len(first_row)
    width = len(columns.header) or filled
    ragged = filled > width or (filled < width and not source.separator)
    if ragged or width <= max(map(max, columns.ends.sides)):
        return None
    for attempt in (_read_names,) if any(columns.ends.prefixes) else (_read_integers, _read_names):
        draft = Draft(source, [])
        sieve = Sieve(draft, options, columns.header, columns.width)
        if any(at >= width or at in columns.ends[:2] for at, _ in sieve.tests):
            return None
        try:
            attempt(draft, columns, partial(_blocks, draft, columns, width, sieve))
        except _UnusualError:
            continue
        worded = not isinstance(draft.names, Numerals)
        if worded and not sieve.is_idle and not all(map(sieve.is_name, draft.names)):
            return None
        draft.account.used = len(draft.tails)
        if width > 2:
            draft.dropped = EXTRA_COLUMNS
        return draft
    return None


def _blocks(
    draft: Draft, columns: Columns, width: int, sieve: Sieve, kind: Kind
) -> Iterator[tuple[list[Any], Any]]:
    """The tails and heads of each block, and an index that picks the rows that are edges."""
    source, separator = draft.source, columns.separator
    kinds: list[Kind] = ["skip" if columns.header and separator != SPACES else "number"] * width
    for at, _ in sieve.tests:
        kinds[at] = "name"
    for at in chain(*columns.ends.sides):
        kinds[at] = kind
    places = [at for at in range(width) if kinds[at] in ("count", "name")]
    for block in source.blocks(columns.after):
        text = block.text
        if separator == SPACES and "{" in text:  # networkx ends each row with its attributes.
            text, filled = _DICTIONARY.subn("", text.replace(" {}\n", "\n"))
            if filled:
                draft.dropped = EXTRA_COLUMNS
        if kind == "count" and arrow_tables.has_padded_number(text, separator):
            raise _UnusualError
        found = arrow_tables.columns_of(text, separator, kinds)
        taken = len(found[0]) if found else 0
        if taken != text.count("\n"):  # The other lines must all be blank, or comments.
            lines = ((at, line) for at, line in block.lines() if line.strip())
            if sum(1 for _ in split_lines(source, lines, separator, draft.account)) != taken:
                raise _UnusualError
        if not found:
            continue
        cells = dict(zip(places, found, strict=True))
        kept: Any = slice(None)
        if sieve.tests:
            kept = reduce(operator.and_, (_holds(test, cells[at]) for at, test in sieve.tests))
            draft.account.skip(Reason.FILTERED, taken - int(kept.sum()))
        yield [_joined([cells[at] for at in side]) for side in columns.ends.sides], kept


def _joined(parts: list[Any]) -> Any:
    """The cells with '+' between them. `_is_joined_plainly` checks the names that come of it."""
    import pyarrow.compute

    if len(parts) == 1:
        return parts[0]
    return pyarrow.compute.binary_join_element_wise(*parts, pyarrow.scalar("+", parts[0].type))


def _is_joined_plainly(name: str, count: int) -> bool:
    """Whether `joined_name` would make this of `count` cells, as they are read line by line."""
    parts = name.split("+")
    is_bare = all(part and part == part.strip() for part in parts) and "\\" not in name
    return len(parts) == count and is_bare and not PLACEHOLDER.fullmatch(parts[-1])


def _holds(condition: Condition, cells: Any) -> Any:
    """A flag for each cell. `condition` itself judges each value that floats don't settle."""
    import numpy
    import pyarrow

    verdicts, unsettled = numpy.zeros(len(cells), bool), numpy.ones(len(cells), bool)
    if condition.number is not None:
        with contextlib.suppress(pyarrow.ArrowInvalid):
            numbers = arrow_tables.numbers_of(cells.cast("double")).view(numpy.float64)
            verdicts = condition.compare(numbers, condition.number)
            unsettled = (numbers == condition.number) | ~numpy.isfinite(numbers)
    if unsettled.any():
        coded = cells.filter(arrow_tables.flags_of(unsettled)).dictionary_encode()
        texts = [text.strip() for text in coded.dictionary.to_pylist()]
        if None in (told := [None if fault_in(x) else condition.holds(x) for x in texts]):
            raise _UnusualError
        verdicts[unsettled] = numpy.array(told)[
            arrow_tables.numbers_of(coded.indices.cast("uint64"))
        ]
    return verdicts


def _read_integers(draft: Draft, _: Columns, blocks: _Blocks) -> None:
    """Names that are small integers index a table, which is far quicker than hashing them."""
    import numpy

    size = draft.source.size
    numbers = numpy.zeros(min(size // 2 + (1 << 20), 1 << 31), numpy.int32)  # Paged in as used.
    names, count = array("i"), 0
    number_ends = sized(_number_ends, size // 10)
    for ends, kept in blocks("count"):
        ids = numpy.column_stack([arrow_tables.numbers_of(column) for column in ends]).ravel()
        if ids.max() >= len(numbers):
            raise _UnusualError
        ids, newcomers = ids.astype(numpy.int32), numpy.empty(len(ids), numpy.int32)
        known, count = count, number_ends(ids.data, numbers.data, newcomers.data, count)
        extend(names, newcomers[: count - known])
        extend(draft.tails, ids[::2][kept])
        extend(draft.heads, ids[1::2][kept])
    draft.names = Numerals(memoryview(names))


@kernel
def _number_ends(ids: Column, numbers: Column, newcomers: Column, known: int) -> int:
    """Replace each id by its place in the order of first appearance. Returns the new count."""
    count = known
    for at in range(len(ids)):
        if not numbers[ids[at]]:
            newcomers[count - known] = ids[at]
            count += 1
            numbers[ids[at]] = count
        ids[at] = numbers[ids[at]] - 1
    return count


def _read_names(draft: Draft, columns: Columns, blocks: _Blocks) -> None:
    table = NameTable(draft.source.size // 10)
    for ends, kept in blocks("name"):
        tails, heads = table.number(*ends)
        extend(draft.tails, tails[kept])
        extend(draft.heads, heads[kept])
    draft.names = table.names()
    count, other = map(len, columns.ends.sides)
    if count != other or (count > 1 and not all(_is_joined_plainly(x, count) for x in draft.names)):
        raise _UnusualError
    title = "+".join(columns.header[at] for at in columns.ends.sides[0] if columns.header)
    repeated_header = title and title in iter(draft.names)
    summed = any(map(is_total, draft.names[-_LAST_NAMES:]))
    if repeated_header or summed or not arrow_tables.all_plain(draft.names, columns.separator):
        raise _UnusualError
