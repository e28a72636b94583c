"""Graphs as matrices: Matrix Market, and the weighted benchmarks' n, weights and 0/1 rows."""

import math

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.account import Account
from matchcover.graphs.formats.bulk import bulk_numbered
from matchcover.graphs.formats.draft import Draft, NumberedDraft
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.matrix_cells import MatrixCells
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.numbered.lines import EdgeLines, offer_cells, records, records_of
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

_NUMBERS_AN_ENTRY = {"pattern": 0, "integer": 1, "real": 1, "double": 1, "complex": 2}


def parse_market(source: Source, options: ReadOptions) -> Draft:
    first = source.sample[0][1].lower() if source.sample else ""
    banner = first.split() if "matrixmarket" in first else []
    account = Account("line")
    account.layout = int(bool(banner))
    size_line, size = next(
        records_of(source, account, source.sample[0][0] if banner else 0), (1, [])
    )
    dense = "array" in banner
    if len(size) != 3 - dense or not all(map(is_count, size)):
        raise source.error(
            size_line,
            f"Matrix Market has its size here, as 'ROWS COLUMNS{' ENTRIES' * (not dense)}'; "
            "add that line, or name another --format",
        )
    if int(size[0]) != int(size[1]):
        raise source.error(
            size_line,
            f"a {size[0]} by {size[1]} matrix is not an adjacency matrix; give a square one",
        )
    draft = NumberedDraft(source, size_line, int(size[0]), 0 if dense else int(size[2]), account)
    draft.directed = "general" in banner
    values = next((_NUMBERS_AN_ENTRY[word] for word in banner if word in _NUMBERS_AN_ENTRY), 0)
    if values:
        draft.dropped = "edge weights"
    if (skew := "skew-symmetric" in banner) and options.where:
        raise source.error(
            None, "each entry stands for a value and its negative; leave out --where"
        )
    if dense:
        listed, promised = _take_array(draft, size_line, banner, options)
    else:
        listed, promised = _take_entries(EdgeLines(draft, options), size_line, values), int(size[2])
    draft.is_matrix = not skew
    if listed != promised:
        raise source.error_at_end(
            f"the file has {counted(listed, 'entry', 'entries')}, but line {size_line} promises "
            f"{promised:,}; {f'{TRUNCATED}, or ' * (listed < promised)}correct the size line",
        )
    return draft


def _take_entries(edges: EdgeLines, after: int, values: int) -> int:
    """Returns how many there are."""
    draft, width = edges.draft, 2 + values
    for block in draft.source.blocks(after):
        if not edges.sieve and bulk_numbered.take_edges(draft, block.text, width):
            continue
        for line, fields in records(block.lines(), draft.account):
            if len(fields) < width:
                raise draft.source.error(
                    line,
                    f"an entry here has {width} numbers; complete it, or if it is the last, "
                    f"{TRUNCATED}",
                )
            value = fields[2] if len(fields) > 2 else ""
            if value:
                draft.dropped = "edge weights"
            edges.take(fields[0], fields[1], _modulus(fields[2:]) if values == 2 else value, line)
    return edges.count


def _modulus(parts: list[str]) -> str:
    """What stands for a complex entry."""
    return str(math.hypot(*map(float, parts))) if all(map(is_number, parts)) else " ".join(parts)


def _take_array(
    draft: NumberedDraft, after: int, banner: list[str], options: ReadOptions
) -> tuple[int, int]:
    """Column after column; of a symmetric matrix only the lower triangle."""
    count, general, skew = draft.count, "general" in banner, "skew-symmetric" in banner
    places = ((v, u) for u in range(count) for v in range(0 if general else u + skew, count))
    promised = count * count if general else count * (count + 1) // 2 - count * skew
    cells, listed, is_complex = MatrixCells(draft, options), 0, "complex" in banner
    for line, fields in records_of(draft.source, draft.account, after):
        if not all(map(is_number, fields)):
            raise draft.source.error(line, "an entry is not a number; correct it")
        draft.account.layout += 1
        for entry in [_modulus(fields)] if is_complex else fields:
            listed += 1
            if place := next(places, None):
                cells.take(*place, entry, line)
    offer_cells(draft, promised)
    return listed, promised


def parse_weighted(source: Source, options: ReadOptions) -> Draft:
    account = Account("line")
    rows = records_of(source, account)
    line, fields = next(rows, (1, []))
    if len(fields) != 1 or not is_count(fields[0]):
        raise source.error(line, "this format opens with the vertex count alone; add that line")
    draft = NumberedDraft(source, line, int(fields[0]), 0, account)
    draft.is_matrix = True
    count, weighed, cell = draft.count, 0, 0
    for line, fields in rows:
        account.used += 1
        if weighed < count:
            if weighed + len(fields) > count:
                raise source.error(line, f"the weights don't come to {count:,}; give one a vertex")
            for v, text in enumerate(fields, weighed):
                draft.weigh(v, text, line)
            weighed += len(fields)
            continue
        if not count or cell % count + len(fields) > count or cell >= count * count:
            raise source.error(
                line, f"the matrix is not {count:,} by {count:,}; correct it or the vertex count"
            )
        for at, text in enumerate(fields, cell):
            if text == "1":
                draft.join(*divmod(at, count))
            elif text != "0":
                raise source.error(line, f"{quoted(text)} is in the matrix; use only 0 and 1")
        cell += len(fields)
    if cell < count * count:
        raise source.error(
            line,
            f"the file ends after {cell // count:,} of the matrix's {count:,} rows; {TRUNCATED}, "
            "or it lacks the line of weights",
        )
    draft.listed_both_ways(may_be_directed=True)
    return draft
