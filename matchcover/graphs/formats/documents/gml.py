"""GML: nested lists of keys and values."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.text import quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.documents.declared import DeclaredDraft
from matchcover.graphs.formats.draft import Draft, merged_attributes
from matchcover.graphs.formats.files.source import MAX_NESTING, TOO_DEEP, TRUNCATED, Source
from matchcover.graphs.formats.names import faulty_cell
from matchcover.graphs.read_options import ReadOptions

_TOKEN = re.compile(r'\n|#.*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.:/()-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")


class Item(NamedTuple):
    key: str
    value: "str | list[Item]"
    line: int


def parse(source: Source, options: ReadOptions) -> Draft:
    top, records = _load(source)
    graphs = list(_lists(source, top, "graph"))
    if len(graphs) != 1:
        raise source.error(
            graphs[1][0] if graphs else 1,
            f"the file holds {len(graphs)} 'graph [...]' lists; give GML with exactly one",
        )
    items = graphs[0][1]
    edges = list(_lists(source, items, "edge"))
    draft = DeclaredDraft(source, options, len(records), (_values(edge) for _, edge in edges))
    own = set(map(id, items))
    for key, stray, line in (record for record in records if id(record) not in own):
        if key.lower() == "hyperedge":
            raise source.error(line, "a hyperedge is not an edge; give each edge two ends")
        if any(isinstance(x, Item) and x.key.lower() in ("id", "source", "target") for x in stray):
            raise source.error(line, f"this {key} is not in the graph's own list; move it there")
        draft.account.skip(Reason.OTHER_DATA)
    draft.directed = _values(items).get("directed") == "1"
    for line, node in _lists(source, items, "node"):
        values = _values(node)
        for item in node:
            if item.key == "graphics" and isinstance(item.value, list):
                values = {k: v for k, v in _values(item.value).items() if k in ("x", "y")} | values
        name = _only(source, node, "id")
        draft.declare(name, {key: value for key, value in values.items() if key != "id"}, line)
    for line, edge in edges:
        draft.link(_only(source, edge, "source"), _only(source, edge, "target"), line)
    draft.drop({item.key for _, edge in edges for item in edge})
    return draft


def _lists(source: Source, items: list[Item], wanted: str) -> Iterator[tuple[int, list[Item]]]:
    for key, value, line in items:
        if key.lower() == wanted:
            if isinstance(value, str):
                raise source.error(line, f"'{wanted}' takes a list in brackets; add them")
            yield line, value


def _values(items: list[Item]) -> dict[str, str]:
    return merged_attributes(
        (key, value if isinstance(value, str) else "[...]") for key, value, _ in items
    )


def _only(source: Source, items: list[Item], wanted: str) -> str | None:
    found = [item for item in items if item.key == wanted]
    found = found or [item for item in items if item.key.lower() == wanted]
    # Some writers repeat a numeric id as an attribute in quotes; the first is the one edges use.
    if len(found) > 1 and wanted != "id":
        raise source.error(found[1].line, f"an edge has a second {wanted}; keep one")
    if not found:
        return None
    return found[0].value if isinstance(found[0].value, str) else faulty_cell("a list; give an id")


def _load(source: Source) -> tuple[list[Item], list[Item]]:
    """The outermost items, and every node and edge at whatever depth."""
    import html  # Slow to import, and no other reader needs it.

    path: list[list[Item]] = [[]]
    records: list[Item] = []
    key, key_line, line = "", 1, 1
    for match in _TOKEN.finditer(source.text()):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif not key and token == "]" and len(path) > 1:
            path.pop()
        elif not key and _KEY.fullmatch(token):
            key, key_line = token, line
        elif not key or token == "]":
            raise source.error(
                line,
                f"found {quoted(token)} where GML has a {'value' if key else 'key'}; "
                "look for a missing value, quote or bracket",
            )
        elif token == "[":
            if len(path) > MAX_NESTING:
                raise source.error(line, TOO_DEEP)
            if key in ("node", "edge") and len(path) > 1 and path[-2][-1].key in ("node", "edge"):
                raise source.error(line, f"this {key} lies inside another; close that one first")
            inner: list[Item] = []
            path[-1].append(Item(key, inner, key_line))
            if key.lower() in ("node", "edge", "hyperedge"):
                records.append(path[-1][-1])
            path.append(inner)
            key = ""
        else:
            if token[0] == '"':
                if token.count('"') < 2:
                    raise source.error(line, f"a quote is never closed; close it, or {TRUNCATED}")
                line += token.count("\n")
                token = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
            path[-1].append(Item(key, token, key_line))
            key = ""
    if key or len(path) > 1:
        raise source.error(
            line - 1, f"a bracket is never closed, or a value is missing; {TRUNCATED}"
        )
    return path[0], records
