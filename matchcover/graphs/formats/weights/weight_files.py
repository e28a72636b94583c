"""The file behind --weights: a table of vertices, or a plain column of numbers."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from unicodedata import normalize

from matchcover.base.errors import InputError
from matchcover.base.text import counted, quoted, some
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.bulk import bulk_weights
from matchcover.graphs.formats.draft import Draft, display_of
from matchcover.graphs.formats.files.source import SAMPLE_ROWS, Source
from matchcover.graphs.formats.names import PLACEHOLDER, fault_in, is_count
from matchcover.graphs.formats.tables.cells import Row, enter_top, first_rows, line_above, rows
from matchcover.graphs.formats.tables.column_values import is_total, shape
from matchcover.graphs.formats.weights import marks, weight_columns
from matchcover.graphs.formats.weights.parsing import Weights, is_number
from matchcover.graphs.read_options import ReadOptions

Entry = tuple[int, int, str]
"""A line, the number of the vertex there, and the spelling of its weight."""


def read(source: Source, draft: Draft, options: ReadOptions) -> tuple[Weights, str]:
    """The weights, and where they came from. It adds labels and isolated vertices to `draft`."""
    separator, column_name = weight_columns.find_separator(source, draft), options.weight_attr
    respell = weight_columns.respelling(source, separator, draft.names, options)
    sample = (
        list(map(respell, first_rows(source, separator)))
        if respell
        else first_rows(source, separator)
    )
    header, start = weight_columns.find_header(sample, column_name, draft.names)
    if source.has_header and sample:
        header, start = sample[0][1], 1
    after = line_above(source, separator, sample, start)
    width = len(header or (sample[start][1] if sample else []))
    origin = f"weights from {source.name}"
    if width == 1 and column_name is None:
        weight_columns.check_not_names(source, sample, start, separator, draft.names)
    if column_name is not None and not header:
        raise source.error(1, f"there is no header, so no column {quoted(column_name)}; add one")
    at = 1
    if header:
        asked = column_name or weight_columns.only_numbers(header, sample[start:], draft.names)
        at = weight_columns.weight_column(source, sample[start - 1][0], header, asked)
    if header and (width > 1 or column_name):
        origin += f" (column {quoted(header[at])})"
    is_plain = (width == 1 or at == width - 1 == 1) and not respell
    if is_plain and (taken := bulk_weights.read(source, after, separator, width, draft)):
        weights, how, account = taken
    else:
        account, how = Account(), ""
        body = rows(source, separator, after, account)
        body = map(respell, body) if respell else body
        if len(sample) > 2 and len(sample[-2][1]) == 1 and is_total(sample[-1][1][0]):
            body = (row for row in body if row != sample[-1])
            account.skip(Reason.TOTAL)
        if width < 2 or (len(sample) == 1 and not header and width == len(draft.names) > 2):
            entries, how = _in_order(source, draft, body, width, account)
        else:
            entries = _by_name(source, draft, list(body), header, at, account, options)
        weights = _weights(source, draft, entries, separator)
    enter_top(source, separator, after, max(start - (bool(header) or width == 1), 0), account)
    account.close(source)
    draft.notes += [f"weights: {account}"] * bool(account.skipped)
    return weights, origin + how


def _in_order(
    source: Source, draft: Draft, body: Iterable[Row], width: int, account: Account
) -> tuple[list[Entry], str]:
    """For a plain column, or one row. Also returns any remark on the order."""
    values, count = list[tuple[int, str]](), len(draft.names)
    for line, cells in body:
        if len(cells) > width:
            raise source.error(
                line, "a column of weights has one number on a line; correct this one"
            )
        values += [(line, cell) for cell in cells]
        account.used += 1
    if len(values) != count:
        raise source.error_at_end(
            f"there are {counted(len(values), 'weight')} for "
            f"{counted(count, 'vertex', 'vertices')}; give one for each vertex, "
            "or rows of 'name,weight'",
        )
    if not (ordered := weight_columns.order_of_column(draft.names, draft.lists_vertices)):
        raise source.error(
            1,
            "the graph's ids have gaps and come in no order, so a bare column could follow either "
            "the ids or the file; give rows of 'name,weight'",
        )
    order, how = ordered
    return [(line, v, text) for v, (line, text) in zip(order, values, strict=True)], how


def _by_name(
    source: Source,
    draft: Draft,
    table: list[Row],
    header: list[str],
    weight_at: int,
    account: Account,
    options: ReadOptions,
) -> list[Entry]:
    body = [(line, cells) for line, cells in table if cells != header]
    account.skip(Reason.REPEATED_HEADER, len(table) - len(body))
    numbers = {name: v for v, name in enumerate(draft.names)}
    name_at = weight_columns.name_column(header, body, weight_at, numbers)
    totals = {
        line: caption
        for line, cells in body
        if numbers.keys().isdisjoint(cells[name_at : name_at + 1])
        and (caption := next(filter(is_total, cells), ""))
    }
    if not totals and _ends_with_sum(body, name_at, weight_at, numbers):
        totals = {body[-1][0]: " ".join(body[-1][1]).strip()}
    if totals:
        body = [row for row in body if row[0] not in totals]
        account.skip(Reason.TOTAL, len(totals))
        draft.notes.append(f"the row {quoted(totals[max(totals)])} skipped")
    for line, cells in body:
        if len(cells) > (len(header) or 2):
            raise source.error(
                line,
                f"this row has {len(cells)} cells, more than {'the header' if header else 'two'}; "
                "quote names and numbers that hold the separator, or name all columns in a header",
            )
        cells.extend([""] * ((len(header) or 2) - len(cells)))
    strangers = [row for row in body if row[1][name_at] not in numbers]
    if nameless := _nameless(strangers, (name_at, weight_at), draft.names, options):
        body = [row for row in body if row[0] not in nameless]
        account.skip(Reason.INCOMPLETE, len(nameless))
    # macOS and others spell an accent as a character of its own.
    composed = {normalize("NFC", name): name for name in numbers if not name.isascii()}
    for _, cells in body if composed else ():
        if (name := cells[name_at]) not in numbers:
            cells[name_at] = composed.get(normalize("NFC", name), name)
    source.check_cells(cells[name_at] for _, cells in body if source.separator)
    listed = {cells[name_at] for _, cells in body}
    if listed.isdisjoint(numbers) and len(set(draft.labels.values())) == len(numbers) > 0:
        by_label = {label: v for v, label in draft.labels.items()}
        if listed == by_label.keys():
            numbers = by_label
            draft.notes.append("weights matched to vertices by label")
    unknown = [(line, cells[name_at]) for line, cells in body if cells[name_at] not in numbers]
    lacking = [name for name in numbers if name not in listed]
    if lacking or any(draft.lists_vertices or not name for _, name in unknown):
        raise _mismatch(source, unknown, lacking, listed, numbers)
    if added := list(dict.fromkeys(name for _, name in unknown)):
        numbers.update(zip(added, range(len(numbers), len(numbers) + len(added)), strict=True))
        draft.add_isolated([*draft.names, *added])
    for _, cells in body if len(header) > 2 else ():
        others = [pair for at, pair in enumerate(zip(header, cells, strict=True)) if at != name_at]
        draft.show(numbers[cells[name_at]], *display_of(dict(others)))
    account.used += len(body)
    return [(line, numbers[cells[name_at]], cells[weight_at]) for line, cells in body]


def _nameless(
    strangers: list[Row],
    at: tuple[int, int],
    names: Sequence[str],
    options: ReadOptions,
) -> set[int]:
    """Of rows that name no vertex of the graph, the lines of those that name nothing at all."""
    lines, shapes = set(), set(map(shape, islice(names, SAMPLE_ROWS)))
    for line, cells in strangers:
        name, weight = cells[at[0]], cells[at[1]]
        if fault_in(name) and not options.skip_incomplete:
            continue
        if PLACEHOLDER.fullmatch(name) and not options.keep_names:
            # 'NA' may be Namibia. A cell that can't be read is left to be refused.
            stays = fault_in(name) or (shape(name) in shapes and is_number(weight))
            if options.skip_incomplete or not stays:
                lines.add(line)
    return lines


def _ends_with_sum(body: list[Row], name_at: int, weight_at: int, numbers: dict[str, int]) -> bool:
    """Whether one more row follows those of the vertices, with the sum of their weights."""
    if not 3 < len(body) == len(numbers) + 1 or "".join(body[-1][1][name_at:][:1]) in numbers:
        return False
    *parts, whole = texts = ["".join(cells[weight_at:][:1]) for _, cells in body]
    return all(map(is_number, texts)) and math.isclose(sum(map(float, parts)), float(whole))


def _mismatch(
    source: Source,
    unknown: list[tuple[int, str]],
    lacking: list[str],
    listed: set[str],
    numbers: dict[str, int],
) -> Exception:
    causes = []
    if unknown:
        names = some((quoted(name) for _, name in unknown), len(unknown), 3)
        causes.append(f"the graph has no vertex {names}")
    if lacking:
        causes.append(
            f"there is no weight for vertex {some(map(quoted, lacking), len(lacking), 3)}"
        )
    remedy = "give a row for each vertex, named as the edges name it"
    if all(map(is_count, chain(listed, numbers))):
        for shift in (1, -1):
            if {int(name) + shift for name in numbers} == set(map(int, listed)):
                remedy = "the names are off by one, so number both files from 0, or both from 1"
    line = unknown[0][0] if unknown else source.last_line()
    return source.error(line, f"{', and '.join(causes)}; {remedy}")


def _weights(source: Source, draft: Draft, entries: list[Entry], separator: str) -> Weights:
    source.check_cells(text for _, _, text in entries if source.separator)
    weights = Weights()
    weights.reserve(len(draft.names))
    texts = marks.unformatted([text for _, _, text in entries])
    if (at := marks.first_doubted(texts, separator)) is not None:
        doubt = marks.DOUBT.format("weights")
        raise source.error(entries[at][0], f"in the weight {quoted(texts[at])} {doubt}")
    for (line, v, _), text in zip(entries, texts, strict=True):
        try:
            weights.put(v, draft.names[v], marks.with_point(text))
        except InputError as error:
            raise source.error(line, str(error)) from None
    return weights
