"""Node-link JSON, as networkx and D3 write it."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from ...nodes.text import quoted
from .draft import MAX_NESTING, TRUNCATED, DeclaredDraft, Draft
from .source import Place, Source

_END_KEYS = (("source", "target"), ("from", "to"), ("src", "dst"))
_NESTED_KEYS = ("data", "attributes", "metadata", "properties")
_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
_TOKEN = re.compile(_STRING + r"|[\[\]{},]")
_SURROGATE = re.compile("[\ud800-\udfff]")


class _Number(str):
    """A JSON number as it was spelt, so that no digit is lost to a float."""


def parse(source: Source) -> Draft:
    text = source.text()
    document, depth = _load(source, text), 1
    if isinstance(document, dict) and _key(document, "nodes", "edges", "links") is None:
        document, depth = document.get("elements") or document.get("graph"), 2  # Cytoscape, JGF.
    edges_key = _edges_key(source, document)
    nodes_key = _key(document, "nodes", "vertices")
    nodes, edges = document[nodes_key] if nodes_key else [], document[edges_key]
    if not isinstance(nodes, list) or not isinstance(edges, list):
        raise source.error(
            1, f"'nodes' and {quoted(edges_key)} must be lists; export node-link JSON"
        )

    def place(key: str | None, at: int) -> Place:
        return partial(_line_of, text, depth, key, at)

    draft = DeclaredDraft(source)
    draft.directed = document.get("directed") is True
    ends = [_ends(draft, edge) for edge in edges]
    records = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    id_key = _id_key(draft, records, ends)
    for at, record in enumerate(records):
        name = _name(record.get(_key(record, id_key) or "")) if id_key else str(at)
        attributes = dict(_attributes(record, id_key))
        if _SURROGATE.search("".join([name or "", *attributes.values()])):
            raise source.error(place(nodes_key, at), "half a surrogate pair is not text; mend it")
        draft.declare(name, attributes, place(nodes_key, at))
    draft.lists_vertices = nodes_key is not None
    for at, pair in enumerate(ends):
        tail, head = map(_name, pair)
        for name in () if nodes_key else (tail, head):
            if name is not None and name not in draft.numbers and not _SURROGATE.search(name):
                draft.declare(name, {}, None)
        draft.link(tail, head, place(edges_key, at))
    return draft


def _load(source: Source, text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(pairs)
        if len(record) < len(pairs):
            for key, value in pairs:
                if record[key] is not value and record[key] != value:
                    raise source.error(
                        None, f"an object has two values for the key {quoted(key)}; keep one"
                    )
        return record

    depth, line = 0, 1
    for mark in re.sub(_STRING + r'|[^\[\]{}"\n]+|"(?s:.*)', "", text):
        depth, line = depth + (mark in "[{") - (mark in "]}"), line + (mark == "\n")
        if depth > MAX_NESTING:
            raise source.error(
                line, f"the nesting is past the limit of {MAX_NESTING} levels; flatten it"
            )
    try:
        return json.loads(
            text,
            parse_int=_Number,
            parse_float=_Number,
            parse_constant=_Number,
            object_pairs_hook=without_repeats,
            strict=False,
        )
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        raise source.error(
            min(error.lineno, text.count("\n")),
            f"this is not valid JSON ({error.msg.removesuffix(' at')}, column {error.colno}); "
            + (TRUNCATED if cut else "correct it"),
        ) from None


def _key(record: dict[str, Any], *wanted: str) -> str | None:
    """The first of `wanted` that `record` has, in any case."""
    for key in wanted:
        if key in record:
            return key
    return next((key for key in record if key.lower() in wanted), None)


def _edges_key(source: Source, document: Any) -> str:
    keys = list(document) if isinstance(document, dict) else []
    keys = [key for key in keys if key.lower() in ("edges", "links")]
    filled = [key for key in keys if document[key]]
    if not keys:
        raise source.error(
            1, "this JSON is not node-link data; give an object with 'nodes' and 'edges' or 'links'"
        )
    if any(document[key] != document[filled[0]] for key in filled):
        raise source.error(1, "there are both 'edges' and 'links', and they differ; keep one")
    return str((filled or keys)[0])


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """Some tools keep a node's or an edge's attributes one level down."""
    for key in _NESTED_KEYS:
        if isinstance(record.get(key), dict):
            record = record[key] | {k: value for k, value in record.items() if k != key}
    return record


def _ends(draft: DeclaredDraft, edge: Any) -> tuple[Any, Any]:
    if isinstance(edge, list) and len(edge) in (2, 3):
        draft.drop(["weight"] if edge[2:] else [])
        return edge[0], edge[1]
    if isinstance(edge, dict):
        edge = _flat(edge)
        draft.drop(edge)
        for keys in _END_KEYS:
            if (tail := _key(edge, keys[0])) and (head := _key(edge, keys[1])):
                return _unwrapped(edge[tail]), _unwrapped(edge[head])
    return None, None


def _unwrapped(end: Any) -> Any:
    """After a layout, D3 has put the node itself in place of its id."""
    return end.get("id", end.get("index")) if isinstance(end, dict) else end


def _id_key(draft: Draft, nodes: list[dict[str, Any]], ends: list[tuple[Any, Any]]) -> str | None:
    """The key by which edges refer to nodes, or None if they go by position in the list."""
    used = [end for pair in ends for end in pair]
    numeric = bool(used) and all(isinstance(end, _Number) for end in used)
    for key in ("id", "key", "name", "label"):
        ids = [node[found] for node in nodes if (found := _key(node, key))]
        if not ids:
            continue
        words = not any(isinstance(value, _Number) for value in ids)
        known = set(map(_name, ids))
        if key == "id" and not (numeric and words and known.isdisjoint(used)):
            return key
        if key != "id" and not (numeric and words) and known.issuperset(map(_name, used)):
            return key
    if nodes:
        draft.notes.append("edges give nodes by their position in the list, from 0")
    return None


def _name(value: Any) -> str | None:
    if isinstance(value, list):  # networkx writes a tuple so.
        return f"({', '.join(str(_name(part)) for part in value)})"
    return str(value) if isinstance(value, str | bool) else None


def _attributes(record: dict[str, Any], id_key: str | None) -> Iterator[tuple[str, str]]:
    if not id_key and isinstance(record.get("id"), str) and not _key(record, "label", "name"):
        yield "label", str(record["id"])
    for key, value in record.items():
        if key == "pos" and isinstance(value, list):
            yield from zip("xy", map(str, value), strict=False)
        elif value is not None and key != id_key:
            yield key, str(value) if isinstance(value, str) else json.dumps(value)


def _line_of(text: str, depth: int, key: str | None, index: int) -> int:
    """The line on which item `index` of the list under `key` begins."""
    level, current, item = 0, "", -1
    for token in _TOKEN.finditer(text):
        mark = token[0]
        level += (mark in "[{") - (mark in "]}")
        if level == depth and mark[0] == '"':
            current = mark[1:-1]
        elif level == depth + 1 and current == key and mark in "[,":
            item += 1
            if item == index:
                return text.count("\n", 0, len(text) - len(text[token.end() :].lstrip())) + 1
    return 1
