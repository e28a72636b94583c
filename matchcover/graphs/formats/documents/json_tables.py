"""JSON or YAML that is a table: of records, of lists, or column by column."""

import dataclasses
from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any

from matchcover.graphs.formats.documents import neighbour_lists, node_link
from matchcover.graphs.formats.documents.json_text import Number, flat, key_of
from matchcover.graphs.formats.documents.records import cell_of, columns_of, names_of
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import fault_in, is_count
from matchcover.graphs.formats.tables import any_table
from matchcover.graphs.formats.tables.ends import asked_ends
from matchcover.graphs.formats.tables.headings import has_likely_ends, has_usual_ends
from matchcover.graphs.read_options import ReadOptions


def of_records(
    source: Source, records: list[dict[str, Any]], options: ReadOptions
) -> tuple[str, Draft]:
    columns = columns_of(source, records, options)
    tops = list(dict.fromkeys(name.partition(".")[0] for name in columns))
    key = key_of(dict.fromkeys(tops), *neighbour_lists.KEYS) or ""
    nodes = list(map(flat, records)) if key and options.ends is None else []
    if any(isinstance(node.get(key), list) for node in nodes) and not has_usual_ends(tops):
        adjacency = [node.get(key) or [] for node in nodes]
        nodes = [{k: value for k, value in node.items() if k != key} for node in nodes]
        return neighbour_lists.TITLE, node_link.parse(
            source, {"nodes": nodes, "adjacency": adjacency}, options
        )
    return _table(source, list(columns), list(zip(*columns.values(), strict=True)), options)


def of_arrays(
    source: Source, arrays: list[list[Any]], options: ReadOptions, called_index: bool = False
) -> tuple[str, Draft] | None:
    """Edges, the rows of a matrix, or the neighbours of the vertices 0, 1, 2 and so on."""
    widths, is_free = set(map(len, arrays)), options.ends is None
    counts = all(isinstance(u, str) and is_count(u) for row in arrays for u in row)
    in_range = counts and all(int(u) < len(arrays) for row in arrays for u in row)
    pairs = {(str(v), u) for v, row in enumerate(arrays if in_range else ()) for u in row}
    simple = len(pairs) == sum(map(len, arrays))
    mutual = simple and all(v != u and (u, v) in pairs for v, u in pairs)
    likely = simple and (min(widths) < 2 or (mutual and widths != {2}))
    turned = options.format == "edgeindex"
    if options.format == "adjlist" or (in_range and likely and is_free and not turned):
        return neighbour_lists.parse(source, {str(v): x for v, x in enumerate(arrays)}, options)
    # As rows of a table, a pair with one end would pass for a title or a vertex with no neighbours.
    edges = list(map(list, zip_longest(*arrays))) if turned else arrays
    lacking = max(map(len, edges), default=0) == 2 and any(
        len(edge) < 2 or not (edge[0] and edge[1]) for edge in edges
    )
    described = all(len(edge) == 3 and isinstance(edge[2], dict) for edge in edges)
    if (lacking or described) and not has_usual_ends(list(map(cell_of, arrays[0][:3]))):
        return "JSON edge table", node_link.parse(
            source, {"edges": edges[bool(options.header) :]}, options
        )
    title, draft = _table(source, (), arrays, options)
    if mutual and len(arrays) > 3 and is_free:
        draft.warn(
            "each list is read as an edge, but may be the neighbours of the vertex at its "
            "position; settle it with --ends 1,2 or --format adjlist"
        )
    # Longer rows than these are doubted in any table.
    doubted = widths in ({3}, {4}) or (called_index and widths == {2})
    if counts and len(arrays) == 2 and doubted and is_free and not turned:
        draft.warn(
            "it has only 2 rows; if each column is an edge, give --format edgeindex, and if each "
            "row is, confirm with --ends 1,2"
        )
    return title, draft


def of_columns(
    source: Source, document: dict[str, Any], options: ReadOptions
) -> tuple[str, Draft] | None:
    """A table column by column, or in one of the other ways that pandas writes one."""
    names, rows, index = document.get("columns"), document.get("data", ""), document.get("index")
    if (
        isinstance(rows, list)
        and all(isinstance(x, list) for x in rows)
        and isinstance(names, list)
    ):
        header = list(map(cell_of, names))
        if index == names and len(rows) == len(names) and not all(map(is_count, header)):
            header, rows = ["", *header], [[v, *row] for v, row in zip(names, rows, strict=True)]
        return _table(source, header, rows, options)
    values = list(document.values())
    if not all(isinstance(x, list | dict) for x in values):
        return None
    columns = [list(x.values()) if isinstance(x, dict) else x for x in values]
    if any(isinstance(cell, list | dict) for column in columns for cell in column):
        return None
    apart = document.keys().isdisjoint(chain.from_iterable([*columns, *values]))
    if len(set(map(len, values))) > 1:
        if apart and has_usual_ends(list(document)):
            raise source.error(
                None, "its columns differ in length; give each a value for each edge"
            )
        return None
    indexed = all(isinstance(x, dict) and list(x) == list(values[0]) for x in values)
    numbered = indexed and all(map(is_count, values[0]))
    by_row = indexed and (len(values) > len(values[0]) or not numbered)
    if by_row and all(map(is_count, document)):
        return of_records(source, values, options)
    square = all(isinstance(x, dict) and x.keys() == document.keys() for x in values)
    if square and len(document) > 1 + numbered:
        matrix = [[name, *map(row.get, values[0])] for name, row in document.items()]
        return _table(source, ["", *values[0]], matrix, options)
    lists = all(isinstance(x, list) for x in values)
    headed = lists and (has_likely_ends(list(document)) or options.ends is not None) and apart
    if len(values) > 1 and (headed or numbered):
        return _table(source, list(document), list(zip(*columns, strict=True)), options)
    return None


def _table(
    source: Source, header: Sequence[str], rows: Sequence[Sequence[Any]], options: ReadOptions
) -> tuple[str, Draft]:
    kinds = set(map(type, chain.from_iterable(rows)))
    # A table drops the blanks at the end of a row, and so would lose the shape of a matrix.
    is_square = (
        kinds <= {Number, bool, type(None)} and len(rows) > 2 and set(map(len, rows)) == {len(rows)}
    )
    blank = "NaN" * is_square
    cells = [[cell_of(value) or blank for value in row] or [""] for row in rows]
    if options.header is None:
        named = bool(header) or (bool(cells) and has_usual_ends(cells[0]))
        labelled = bool(cells) and cells[0][:1] == [""]
        options = dataclasses.replace(options, header=named or (None if labelled else False))
    table = any_table.of_rows(source.name, [header, *cells] if header else cells, "item")
    table.first_number = 0 if header else 1
    if options.format != "edgeindex":
        options = dataclasses.replace(options, format=None)
    title, draft = any_table.parse(table, ",", options)
    if not draft.is_matrix:
        draft.account.unit = "record"
    if draft.columns and kinds & {bool, list} and options.format != "edgeindex":
        top = header or (cells[0] if options.header else ())
        ends = asked_ends(draft.columns, top, max(map(len, rows)))
        _check_ends(source, rows, ends.tail, ends.head)
    return f"JSON {title}", draft


def _check_ends(source: Source, rows: Sequence[Sequence[Any]], tail: int, head: int) -> None:
    """Booleans and lists are good cells for --where or a matrix, but no good as ends."""
    for at, row in enumerate(rows, 1):
        pair = [row[column] if column < len(row) else None for column in (tail, head)]
        if any(isinstance(end, bool) or type(end) is list for end in pair):
            for fault in filter(None, (fault_in(name or "") for name in names_of(*pair))):
                raise source.error(None, f"an end of item {at} is {fault}")
