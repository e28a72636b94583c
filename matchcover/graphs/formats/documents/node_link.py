"""Node-link JSON, as networkx and D3 write it."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.documents import attribute_lists, json_text
from matchcover.graphs.formats.documents.declared import DeclaredDraft
from matchcover.graphs.formats.documents.edge_records import (
    ends_of,
    unwrapped,
    usual_keys,
    values_of,
)
from matchcover.graphs.formats.documents.json_text import Number, flat, key_of
from matchcover.graphs.formats.documents.records import (
    cell_of,
    name_of,
    names_of,
)
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Place, Source
from matchcover.graphs.formats.matrix_cells import MatrixCells, value_of
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.read_options import ReadOptions

_LIST_KEYS = ("adjacency", "adjacency_matrix", "matrix", "neighbors", "neighbours")
_ID_KEYS = ("id", "name", "key", "node", "vertex", "hostname", "label")


def body_of(document: Any) -> dict[str, Any] | None:
    """The object that has the edges. Cytoscape and JSON Graph Format keep it one level down."""
    if isinstance(document, dict):
        for body in (document, document.get("elements"), document.get("graph")):
            if not isinstance(body, dict):
                continue
            lists = key_of(body, *_LIST_KEYS)
            has_weights = any(map(attribute_lists.is_weights, body))
            weighed = has_weights and isinstance(body.get(lists), dict)
            if key_of(body, "edges", "links") or (lists and "nodes" in body) or weighed:
                return body
    return None


def parse(source: Source, document: Any, options: ReadOptions) -> Draft:
    body = body_of(document) or {}
    nodes_key, edges_key = key_of(body, "nodes", "vertices"), _edges_key(source, body)
    nodes, edges = body[nodes_key] if nodes_key else [], body[edges_key]
    if isinstance(nodes, dict) and all(isinstance(x, dict) or not x for x in nodes.values()):
        nodes = [(node or {}) | {"id": name} for name, node in nodes.items()]
    listed = edges_key.lower() in _LIST_KEYS
    by_vertex = isinstance(edges, dict) and all(isinstance(x, list) for x in edges.values())
    if by_vertex:
        edges, listed = [_edge_to(v, u) for v, others in edges.items() for u in others], False
    if not isinstance(nodes, list) or not isinstance(edges, list):
        raise source.error(
            1, f"'nodes' and {quoted(edges_key)} must be lists; export node-link JSON"
        )

    def place(key: str | None, at: int) -> Place:
        return partial(json_text.line_of, source, 1 if body is document else 2, key, at)

    records = [flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    is_matrix = listed and _is_matrix(source, records, edges, edges_key, options)
    offered = len(nodes) + (sum(map(len, edges)) if listed else len(edges))
    links = [] if is_matrix else _adjacent(records, edges) if listed else edges
    if is_matrix:
        draft = DeclaredDraft(source, options, len(nodes) ** 2, ())
    else:
        draft = DeclaredDraft(source, options, offered, values_of(source, links, options))
    draft.directed, draft.lists_vertices = body.get("directed") is True, nodes_key is not None
    draft.ends_declare, draft.may_mirror = listed or not nodes_key, by_vertex and not draft.directed
    ends = ends_of(draft, links, options)
    id_key = _id_key(draft, records, ends)
    for at, record in enumerate(records):
        name = name_of(record.get(key_of(record, id_key) or "")) if id_key else str(at)
        attributes = dict(_attributes(record, id_key))
        if json_text.SURROGATE.search("".join(attributes.values())):
            raise source.error(place(nodes_key, at), "half a surrogate pair is not text; mend it")
        draft.declare(name, attributes, place(nodes_key, at))
    for at, (tail, head) in enumerate(ends):
        names = names_of(tail, head)
        if nodes_key and names[0] not in draft.numbers and name_of(head) in draft.numbers:
            names = name_of(tail), name_of(head)  # A node may be a tuple, though others aren't.
        draft.link(*names, None if listed else place(edges_key, at))
    if is_matrix:
        cells, draft.account.used = MatrixCells(draft, options), 0  # The nodes are its labels.
        for v, row in enumerate(edges):
            where = place(edges_key, v)
            for u, cell in enumerate(map(cell_of, row)):
                cells.take(v, u, cell, where)
    about = document["graph"] if isinstance(document.get("graph"), dict) else {}
    outer = {key: x for key, x in (about | document).items() if attribute_lists.is_weights(key)}
    for key, values in (outer | body).items():
        if key not in (nodes_key, edges_key) and isinstance(values, list | dict):
            attribute_lists.take(draft, key, values, options)
            _pass_over(draft, key, values if values != edges else [])
    if listed:
        draft.listed_both_ways(may_be_directed=False)
    return draft


def _edge_to(vertex: Any, neighbour: Any) -> Any:
    """A neighbour may be an object that has the attributes of its edge."""
    if isinstance(neighbour, dict):
        return neighbour | {"source": vertex, "target": neighbour}
    return [vertex, neighbour]


def _pass_over(draft: DeclaredDraft, key: str, values: Any) -> None:
    """Another list of things with two ends, such as a network's demands, goes in the account."""
    if values and key.lower() == "hyperedges":
        raise draft.source.error(None, "a hyperedge is not an edge; give each edge two ends")
    first = values[0] if isinstance(values, list) and values else None
    if isinstance(first, dict) and usual_keys(flat(first)) and not draft.is_matrix:
        draft.account.offered = (draft.account.offered or 0) + len(values)
        draft.account.skip(Reason.OTHER_DATA, len(values))
        draft.notes.append(f"{quoted(key)} not read as edges")


def _edges_key(source: Source, body: dict[str, Any]) -> str:
    keys = [key for key in body if key.lower() in ("edges", "links")]
    keys = keys or [key for key in body if key.lower() in _LIST_KEYS]
    filled = [key for key in keys if body[key]]
    if any(body[key] != body[filled[0]] for key in filled):
        raise source.error(1, "there are both 'edges' and 'links', and they differ; keep one")
    return (filled or keys)[0]


def _is_matrix(
    source: Source, nodes: list[dict[str, Any]], lists: list[Any], key: str, options: ReadOptions
) -> bool:
    """Rather than a list of neighbours for each node, as in networkx's adjacency data."""
    if len(lists) != len(nodes) or not all(isinstance(others, list) for others in lists):
        raise source.error(1, "the nodes don't each have a list of neighbours; give each one")
    if options.ends is not None:
        raise source.error(None, f"{quoted(key)} has no columns; leave out --ends")
    for at, node in enumerate(nodes):
        node.setdefault("id", node.get(key_of(node, *_ID_KEYS) or "", Number(at)))
    square = all(len(row) == len(nodes) for row in lists)
    if "matrix" in key.lower():
        if not square:
            each = counted(len(nodes), "entry", "entries")
            raise source.error(None, f"{quoted(key)} is not square; give each row {each}")
        return True
    may_be_cells = square and not any(isinstance(u, dict) for row in lists for u in row)
    cells = [list(map(cell_of, row)) for row in lists] if may_be_cells else []
    if not cells or any(value_of(cell) is None for row in cells for cell in row):
        return False
    return any(len(set(row)) < len(row) or any("." in cell for cell in row) for row in cells)


def _adjacent(nodes: list[dict[str, Any]], lists: list[Any]) -> list[Any]:
    ids = {name_of(node["id"]) for node in nodes}
    numbers = {u for others in lists for u in others if isinstance(u, str) and is_count(u)}
    if numbers.isdisjoint(ids) and numbers <= set(map(str, range(len(nodes)))):  # Positions.
        lists = [
            [nodes[int(u)]["id"] if isinstance(u, str) and u in numbers else u for u in others]
            for others in lists
        ]
    used = {name_of(unwrapped(u)) for others in lists for u in others} - {None}
    for key in _ID_KEYS[1:] if used.isdisjoint(ids) else ():  # Neighbours may go by name.
        if used & {name_of(node.get(key)) for node in nodes}:
            for node in nodes:
                node["id"] = node.get(key)
            break
    rows = zip(nodes, lists, strict=True)
    return [_edge_to(node["id"], u) for node, others in rows for u in others]


def _id_key(draft: Draft, nodes: list[dict[str, Any]], ends: list[tuple[Any, Any]]) -> str | None:
    """The key by which edges refer to nodes, or None if they go by position in the list."""
    used = [end for pair in ends for end in pair if end is not None]
    numeric = bool(used) and all(isinstance(end, Number) for end in used)
    for key in ("id", "key", "name", "label"):
        ids = [node[found] for node in nodes if (found := key_of(node, key))]
        if not ids:
            continue
        words = not any(isinstance(value, Number) for value in ids)
        known = set(map(name_of, ids))
        if key == "id" and not (numeric and words and known.isdisjoint(used)):
            return key
        if key != "id" and not (numeric and words) and known.issuperset(map(name_of, used)):
            return key
    if nodes:
        draft.notes.append("edges give nodes by their position in the list, from 0")
    return None


def _attributes(record: dict[str, Any], id_key: str | None) -> Iterator[tuple[str, str]]:
    if not id_key and isinstance(record.get("id"), str) and not key_of(record, "label", "name"):
        yield "label", str(record["id"])
    for key, value in record.items():
        if key == "pos" and isinstance(value, list):
            yield from zip("xy", map(str, value), strict=False)
        elif value is not None and key != id_key:
            yield key, str(value) if isinstance(value, str) else json.dumps(value)
