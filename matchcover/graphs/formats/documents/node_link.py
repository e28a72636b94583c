"""Node-link JSON, as networkx and D3 write it."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import chain, product
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.documents import attribute_lists, json_text
from matchcover.graphs.formats.documents.json_text import Number, flat, key_of, name_of
from matchcover.graphs.formats.draft import DeclaredDraft, Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS, Place, Source
from matchcover.graphs.formats.tables.ends import asked_ends
from matchcover.graphs.formats.tables.likely_ends import likely_ends
from matchcover.graphs.read_options import ReadOptions

_END_KEYS = (("source", "target"), ("from", "to"), ("src", "dst"))
_LIST_KEYS = ("adjacency", "adjacency_matrix", "matrix", "neighbors", "neighbours")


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
    depth = 1 if body is document else 2
    nodes_key = key_of(body, "nodes", "vertices")
    edges_key = _edges_key(source, body)
    nodes, edges = body[nodes_key] if nodes_key else [], body[edges_key]
    if isinstance(nodes, dict) and all(isinstance(x, dict) or not x for x in nodes.values()):
        nodes = [(node or {}) | {"id": name} for name, node in nodes.items()]
    listed = edges_key.lower() in _LIST_KEYS
    if isinstance(edges, dict) and all(isinstance(others, list) for others in edges.values()):
        edges, listed = [[v, u] for v, others in edges.items() for u in others], False
    if not isinstance(nodes, list) or not isinstance(edges, list):
        raise source.error(
            1, f"'nodes' and {quoted(edges_key)} must be lists; export node-link JSON"
        )

    def place(key: str | None, at: int) -> Place:
        return partial(json_text.line_of, source, depth, key, at)

    draft = DeclaredDraft(source)
    draft.directed = body.get("directed") is True
    records = [flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    if listed:
        ends = _adjacent(source, records, edges)
    else:
        keys = _end_keys(draft, edges, options)
        ends = [_ends(draft, edge, keys) for edge in edges]
    id_key = _id_key(draft, records, ends)
    for at, record in enumerate(records):
        name = name_of(record.get(key_of(record, id_key) or "")) if id_key else str(at)
        attributes = dict(_attributes(record, id_key))
        if json_text.SURROGATE.search("".join([name or "", *attributes.values()])):
            raise source.error(place(nodes_key, at), "half a surrogate pair is not text; mend it")
        draft.declare(name, attributes, place(nodes_key, at))
    draft.lists_vertices = nodes_key is not None
    for at, pair in enumerate(ends):
        tail, head = map(name_of, pair)
        for name in (tail, head) if not nodes_key or listed else ():
            if (
                name is not None
                and name not in draft.numbers
                and not json_text.SURROGATE.search(name)
            ):
                draft.declare(name, {}, None)
        draft.link(tail, head, place(edges_key, at))
    about = document["graph"] if isinstance(document.get("graph"), dict) else {}
    outer = {key: x for key, x in (about | document).items() if attribute_lists.is_weights(key)}
    for key, values in (outer | body).items():
        if key not in (nodes_key, edges_key) and isinstance(values, list | dict):
            attribute_lists.take(draft, key, values, options)
    if listed:
        draft.listed_both_ways(may_be_directed=False)
    return draft


def _edges_key(source: Source, body: dict[str, Any]) -> str:
    keys = [key for key in body if key.lower() in ("edges", "links")]
    keys = keys or [key for key in body if key.lower() in _LIST_KEYS]
    filled = [key for key in keys if body[key]]
    if any(body[key] != body[filled[0]] for key in filled):
        raise source.error(1, "there are both 'edges' and 'links', and they differ; keep one")
    return (filled or keys)[0]


def _adjacent(
    source: Source, nodes: list[dict[str, Any]], lists: list[Any]
) -> list[tuple[Any, Any]]:
    """networkx's adjacency data has a list of neighbours for each node."""
    if len(lists) != len(nodes) or not all(isinstance(others, list) for others in lists):
        raise source.error(1, "the nodes don't each have a list of neighbours; give each one")
    keys = ("id", "name", "key", "node", "vertex", "hostname", "label")
    for at, node in enumerate(nodes):
        node.setdefault("id", node.get(key_of(node, *keys) or "", Number(at)))
    square = all(
        len(row) == len(nodes) and all(isinstance(x, Number) for x in row) for row in lists
    )
    if square and any(len(set(row)) < len(row) for row in lists):  # A matrix.
        cells = zip(product(nodes, nodes), chain.from_iterable(lists), strict=True)
        return [(v["id"], u["id"]) for (v, u), x in cells if float(x)]
    ids = {name_of(node["id"]) for node in nodes}
    numbers = {u for others in lists for u in others if isinstance(u, Number)}
    if numbers.isdisjoint(ids) and numbers <= set(map(str, range(len(nodes)))):  # Positions.
        lists = [
            [nodes[int(u)] if isinstance(u, Number) else u for u in others] for others in lists
        ]
    for key in keys[1:]:  # Neighbours may go by name, though nodes have ids too.
        names = {name_of(node.get(key)) for node in nodes}
        used = {name_of(_unwrapped(u)) for others in lists for u in others}
        if used & names and used.isdisjoint(name_of(node["id"]) for node in nodes):
            for node in nodes:
                node["id"] = node.get(key)
    rows = zip(nodes, lists, strict=True)
    return [(node["id"], _unwrapped(u)) for node, others in rows for u in others]


def _end_keys(draft: Draft, edges: list[Any], options: ReadOptions) -> list[Any]:
    """The keys or positions of an edge's ends, if they aren't the usual ones."""
    sample = [flat(edge) for edge in edges[:SAMPLE_ROWS] if isinstance(edge, dict)]
    header = list(dict.fromkeys(key for edge in sample for key in edge))
    try:
        if options.ends is not None:
            width = len(header) or min((len(x) for x in edges if isinstance(x, list)), default=2)
            ends = asked_ends(options.end_names, header, width)
        elif len(header) < 2 or any(
            key_of(sample[0], a) and key_of(sample[0], b) for a, b in _END_KEYS
        ):
            return []
        else:
            rows = [[name_of(x.get(key)) or "" for key in header] for x in sample]
            ends = likely_ends(header, rows)
    except InputError as error:
        raise draft.source.error(None, str(error)) from None
    if ends.warning:
        draft.warn(ends.warning)
    return [header[at] if header else at for at in ends[:2]]


def _ends(draft: DeclaredDraft, edge: Any, keys: list[Any]) -> tuple[Any, Any]:
    if isinstance(edge, list) and (len(edge) in (2, 3) or keys):
        draft.drop(["weight"] if edge[2:] else [])
        edge, keys = dict(enumerate(edge)), keys or [0, 1]
    elif isinstance(edge, dict):
        edge = flat(edge)
        draft.drop(edge)
        usual = ([key_of(edge, tail), key_of(edge, head)] for tail, head in _END_KEYS)
        keys = keys or next(filter(all, usual), [None, None])
    else:
        return None, None
    return _unwrapped(edge.get(keys[0])), _unwrapped(edge.get(keys[1]))


def _unwrapped(end: Any) -> Any:
    """After a layout, D3 has put the node itself in place of its id."""
    return end.get(key_of(end, "id", "index", "name") or "") if isinstance(end, dict) else end


def _id_key(draft: Draft, nodes: list[dict[str, Any]], ends: list[tuple[Any, Any]]) -> str | None:
    """The key by which edges refer to nodes, or None if they go by position in the list."""
    used = [end for pair in ends for end in pair]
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
