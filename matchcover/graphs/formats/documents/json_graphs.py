"""Tells which of its shapes a graph takes in JSON or YAML."""

import copy
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.text import quoted, some
from matchcover.graphs.formats.documents import (
    json_tables,
    json_text,
    neighbour_lists,
    node_link,
    replies,
)
from matchcover.graphs.formats.documents.json_text import flat, key_of
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.read_options import ReadOptions


def parse_json(source: Source, options: ReadOptions) -> tuple[str, Draft]:
    return parse(source, json_text.load(source), options)


def parse(source: Source, document: Any, options: ReadOptions) -> tuple[str, Draft]:
    reply = replies.opened(document)
    if not reply and (found := _shape(source, document, options)):
        return found
    reply = reply or replies.opened(document, anyhow=True)
    if reply is None:
        raise _no_graph(source, document)
    content = reply.document
    if node_link.body_of(content) is None:  # Its messages then say which list they are about.
        source = _within(source, reply.path)
    title, draft = _shape(source, content, options) or parse(source, content, options)
    reply.check_whole(draft)
    return title, draft


def _within(source: Source, path: list[str]) -> Source:
    inner = copy.copy(source)
    inner.name = f"{source.name}, in {quoted('.'.join(path))}"
    return inner


def _no_graph(source: Source, document: Any) -> InputError:
    items = document.items() if isinstance(document, dict) else ()
    lists = [quoted(key) for key, value in items if isinstance(value, list) and value]
    return source.error(
        1,
        "this is no graph that JSON or YAML is known to hold; give 'nodes' and 'edges', a list of "
        "pairs or of records, or each vertex's list of neighbours"
        + f" (of {some(lists, len(lists))}, keep the one that has the edges)"
        * (len(lists) > 1),
    )


def _shape(source: Source, document: Any, options: ReadOptions) -> tuple[str, Draft] | None:
    if node_link.body_of(document) is not None:
        return "node-link JSON", node_link.parse(source, document, options)
    if isinstance(document, dict) and document:
        index = document.get("edge_index")  # PyTorch Geometric keeps features beside it.
        if isinstance(index, list) and index and all(isinstance(row, list) for row in index):
            return json_tables.of_arrays(source, index, options, called_index=True)
        return json_tables.of_columns(source, document, options) or _neighbours(
            source, document, options
        )
    if not isinstance(document, list) or not document:
        return None
    if all(isinstance(item, dict) for item in document):
        return _objects(source, document, options)
    if all(isinstance(item, list) for item in document):
        return json_tables.of_arrays(source, document, options)
    kind = type(document[0])
    for at, item in enumerate(document if kind in (dict, list) else (), 1):
        if type(item) is not kind:
            raise source.error(None, f"item {at} is not an edge, as the first is; remove it")
    return None


def _objects(
    source: Source, records: list[dict[str, Any]], options: ReadOptions
) -> tuple[str, Draft] | None:
    if isinstance((node_link.body_of(records[0]) or {}).get("nodes"), list | dict):
        if len(records) > 1:
            raise source.error(None, f"it holds {len(records):,} graphs; give exactly one")
        return _shape(source, records[0], options)
    if all("data" in item for item in records):  # As in Cytoscape.
        elements: dict[str, list[Any]] = {"nodes": [], "edges": []}
        for each in map(flat, records):
            elements["edges" if "source" in each or "target" in each else "nodes"].append(each)
        if all(elements.values()):
            return _shape(source, elements, options)
    if all(each.get("type") in ("node", "relationship") for each in records):  # Neo4j's.
        nodes = [each for each in records if each["type"] == "node"]
        links = (each for each in records if each["type"] != "node")
        edges = [x | {"source": x.get("start"), "target": x.get("end")} for x in links]
        if nodes and all("start" in edge for edge in edges):
            return _shape(source, {"nodes": nodes, "edges": edges}, options)
    return json_tables.of_records(source, records, options)


def _neighbours(
    source: Source, document: dict[str, Any], options: ReadOptions
) -> tuple[str, Draft] | None:
    """{"a": ["b", "c"]}, or as networkx has it, {"a": {"b": {}, "c": {}}}."""
    values: list[Any] = [[] if value in (None, "") else value for value in document.values()]
    if not all(isinstance(value, list | dict) for value in values):
        return None
    if all(isinstance(value, dict) for value in values if value):
        if any(key_of(value, *neighbour_lists.KEYS) for value in values if value):
            records = [dict(value or ()) | {"id": key} for key, value in document.items()]
            listed = (x.get(key_of(x, *neighbour_lists.KEYS) or "") for x in records)
            if len(records) > 1 and any(isinstance(others, list) for others in listed):
                return json_tables.of_records(source, records, options)
            return None
        if document.keys().isdisjoint(key for value in values for key in value):
            return None
    return neighbour_lists.parse(source, dict(zip(document, values, strict=True)), options)
