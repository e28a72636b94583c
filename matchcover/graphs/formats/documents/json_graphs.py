"""The shapes that a graph takes in JSON or YAML, apart from node-link data."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

from matchcover.graphs.formats.account import Account
from matchcover.graphs.formats.documents import json_text, node_link
from matchcover.graphs.formats.documents.json_text import Number, flat, key_of, name_of
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS, Source
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.tables import adjacency_lists, any_table
from matchcover.graphs.formats.tables.headings import has_likely_ends, has_usual_ends
from matchcover.graphs.read_options import ReadOptions

_NEIGHBOURS = ("neighbors", "neighbours", "adjacent", "adjacency", "adj", "peers", "links", "edges")
_LISTS = "JSON lists of neighbours"


def parse_json(source: Source, options: ReadOptions) -> tuple[str, Draft]:
    return parse(source, json_text.load(source), options)


def parse(source: Source, document: Any, options: ReadOptions) -> tuple[str, Draft]:
    if node_link.body_of(document) is not None:
        return "node-link JSON", node_link.parse(source, document, options)
    if isinstance(document, list) and document:
        if all(isinstance(item, dict) for item in document):
            records = list(map(flat, document))
            nodes = [record for record in records if "source" not in record]
            if 0 < len(nodes) < len(records) and all("data" in item for item in document):
                edges = [record for record in records if "source" in record]  # As in Cytoscape.
                return parse(source, {"nodes": nodes, "edges": edges}, options)
            return _records(source, records, options)
        if all(isinstance(item, list) for item in document):
            return _arrays(source, document, options)
    if isinstance(document, dict) and document:
        if found := _columns(source, document, options) or _neighbours(source, document):
            return found
        inner = [value for value in document.values() if isinstance(value, list | dict) and value]
        if document.keys() == {"schema", "data"}:  # pandas' orient="table".
            inner = [document["data"]]
        if len(inner) == 1:  # As in {"count": 2, "results": [...]}.
            return parse(source, inner[0], options)
    raise source.error(
        1,
        "this is no graph that JSON or YAML is known to hold; give 'nodes' and 'edges', a list of "
        "pairs or of records, or each vertex's list of neighbours",
    )


def _table(
    source: Source, header: Sequence[str], rows: Iterable[Iterable[Any]], options: ReadOptions
) -> tuple[str, Draft]:
    cells = [[name_of(value) or "" for value in row] for row in rows]
    if options.header is None:
        named = bool(header) or (bool(cells) and has_usual_ends(cells[0]))
        labelled = bool(cells) and cells[0][:1] == [""]
        options = dataclasses.replace(options, header=named or (None if labelled else False))
    table = any_table.of_rows(source.name, [header, *cells] if header else cells, "item")
    table.first_number = 0 if header else 1
    if options.format != "edgeindex":
        options = dataclasses.replace(options, format=None)
    title, draft = any_table.parse(table, ",", options)
    return f"JSON {title}", draft


def _records(
    source: Source, records: list[dict[str, Any]], options: ReadOptions
) -> tuple[str, Draft]:
    keys = list(dict.fromkeys(key for record in records[:SAMPLE_ROWS] for key in record))
    first = next((record for record in records if key_of(record, *_NEIGHBOURS)), {})
    key = key_of(first, *_NEIGHBOURS)
    if key and isinstance(first[key], list) and options.ends is None:
        nodes = [{k: value for k, value in record.items() if k != key} for record in records]
        adjacency = [record.get(key) or [] for record in records]
        return _LISTS, node_link.parse(source, {"nodes": nodes, "adjacency": adjacency}, options)
    return _table(source, keys, ([record.get(key) for key in keys] for record in records), options)


def _arrays(source: Source, arrays: list[list[Any]], options: ReadOptions) -> tuple[str, Draft]:
    """Edges, the rows of a matrix, or the neighbours of the vertices 0, 1, 2 and so on."""
    lists = [[str(v), *(name_of(value) or "" for value in row)] for v, row in enumerate(arrays)]
    widths = set(map(len, arrays))
    in_range = all(is_count(u) and int(u) < len(lists) for row in lists for u in row)
    pairs = {(row[0], u) for row in lists for u in row[1:]} if in_range else set()
    simple = len(pairs) == sum(map(len, arrays))
    mutual = simple and all(v != u and (u, v) in pairs for v, u in pairs)
    likely = simple and (min(widths) < 2 or (mutual and widths != {2}))
    if options.format == "adjlist" or (in_range and likely and options.ends is None):
        return _LISTS, _from_lists(source, lists)
    title, draft = _table(source, (), arrays, options)
    if mutual and len(lists) > 3 and options.ends is None:
        draft.warn(
            "each list is read as an edge, but may be the neighbours of the vertex at its "
            "position; settle it with --ends 1,2 or --format adjlist"
        )
    return title, draft


def _columns(
    source: Source, document: dict[str, Any], options: ReadOptions
) -> tuple[str, Draft] | None:
    """A table column by column, or in one of the other ways that pandas writes one."""
    names, rows = document.get("columns"), document.get("data", "")
    has_rows = isinstance(rows, list) and all(isinstance(x, list) for x in rows)
    if has_rows and isinstance(names, list):
        return _table(source, list(map(str, names)), rows, options)
    values = list(document.values())
    if not all(isinstance(x, list | dict) and len(x) == len(values[0]) for x in values):
        return None
    columns = [list(x.values()) if isinstance(x, dict) else x for x in values]
    if any(isinstance(cell, list | dict) for column in columns for cell in column):
        return None
    indexed = all(isinstance(x, dict) and list(x) == list(values[0]) for x in values)
    by_row = indexed and (len(values) > len(values[0]) or not all(map(is_count, values[0])))
    if by_row and all(map(is_count, document)):
        return _records(source, values, options)
    if indexed and document.keys() == values[0].keys() and len(document) > 2:
        matrix = ([name, *row.values()] for name, row in document.items())
        return _table(source, ["", *values[0]], matrix, options)
    lists = all(isinstance(x, list) for x in values)
    cells = {name_of(cell) for column in columns for cell in column}
    named = has_likely_ends(list(document))
    headed = lists and (named or options.ends is not None) and cells.isdisjoint(document)
    if len(values) > 1 and (headed or (indexed and all(map(is_count, values[0])))):
        return _table(source, list(document), zip(*columns, strict=True), options)
    return None


def _neighbours(source: Source, document: dict[str, Any]) -> tuple[str, Draft] | None:
    """{"a": ["b", "c"]}, or as networkx has it, {"a": {"b": {}, "c": {}}}."""
    values: list[Any] = [value or [] for value in document.values()]
    if not all(isinstance(value, list | dict) for value in values):
        return None
    if all(isinstance(value, dict) for value in values if value):
        if any(key_of(value, *_NEIGHBOURS) for value in values if value):
            records = [dict(value or ()) | {"id": key} for key, value in document.items()]
            listed = (x.get(key_of(x, *_NEIGHBOURS) or "") for x in records)
            if len(records) > 1 and any(isinstance(others, list) for others in listed):
                return _records(source, records, ReadOptions())
            return None
        if document.keys().isdisjoint(key for value in values for key in value):
            return None
    lists = [[key, *map(_neighbour, value)] for key, value in zip(document, values, strict=True)]
    if not all(
        isinstance(x, str) and not json_text.SURROGATE.search(x) for names in lists for x in names
    ):
        return None
    return _LISTS, _from_lists(source, [list(map(str, names)) for names in lists])


def _from_lists(source: Source, lists: list[list[str]]) -> Draft:
    account = Account()
    account.offered = account.used = len(lists)
    return adjacency_lists.from_lists(source, lists, account)


def _neighbour(item: Any) -> Any:
    """A neighbour may come with the weight of its edge: ["b", 2.5]."""
    weighted = isinstance(item, list) and len(item) == 2 and isinstance(item[1], Number)
    return item[0] if weighted else item
