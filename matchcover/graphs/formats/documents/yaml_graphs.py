"""Containerlab topologies, and YAML in the shapes that JSON may have, through PyYAML.

Every scalar but null stays text, and tags mean nothing, so no object is ever built from the file.
"""

from collections import Counter
from typing import Any

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.documents import json_graphs
from matchcover.graphs.formats.documents.declared import DeclaredDraft
from matchcover.graphs.formats.documents.records import name_of, rows_of
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import MAX_NESTING, TOO_DEEP, Source
from matchcover.graphs.formats.files.unpacking import LimitError
from matchcover.graphs.formats.sieve import SKIP_INCOMPLETE
from matchcover.graphs.read_options import ReadOptions

MAX_ALIASED = 1_000_000  # Nested aliases expand exponentially. No real file nears this figure.
_NULLS = ("", "~", "null", "Null", "NULL")
_OUTSIDE = ("host", "macvlan", "mgmt-net")  # Ends that Containerlab has beside the lab's nodes.


def parse(source: Source, options: ReadOptions) -> tuple[str, Draft]:
    document = _load(source)
    topology = document.get("topology") if isinstance(document, dict) else None
    if isinstance(topology, dict) and isinstance(topology.get("nodes"), dict):
        return "Containerlab topology", _containerlab(source, topology, options)
    title, draft = json_graphs.parse(source, document, options)
    return title.replace("JSON", "YAML"), draft


def _load(source: Source) -> Any:
    import yaml

    class Loader(getattr(yaml, "CBaseLoader", yaml.BaseLoader)):  # type: ignore[misc]
        def construct_scalar(self, node: Any) -> str | None:
            return None if node.value in _NULLS and not node.style else str(node.value)

        def construct_mapping(self, node: Any, deep: bool = False) -> dict[str, Any]:
            for key, _ in node.value:
                key.style = "'"  # A key is text, even if it is 'null'.
            record: dict[str, Any] = super().construct_mapping(node, deep)
            if len(record) < len(node.value):
                [(key, _)] = Counter(key.value for key, _ in node.value).most_common(1)
                line = node.start_mark.line + 1
                raise source.error(line, f"the key {quoted(key)} is there twice; keep one")
            merged = record.pop("<<", [])
            for other in merged if isinstance(merged, list) else [merged]:
                record = (other if isinstance(other, dict) else {}) | record
            return record

    text = source.text()
    try:
        _check_size(source, yaml.parse(text, Loader))
        return yaml.load(text, Loader)
    except yaml.YAMLError as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        raise source.error(
            mark and min(mark.line + 1, source.last_line()),
            f"this is not valid YAML ({cause}); correct it, or fill in the template",
        ) from None


def _check_size(source: Source, events: Any) -> None:
    """Aliases count as what they stand for, in size and in depth."""
    import yaml

    anchors: dict[str | None, tuple[int, int]] = {}
    path: list[list[Any]] = [[None, 0, 0]]  # The anchor, size and height of each open collection.
    aliased = 0
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            path.append([event.anchor, 1, 0])
            size = height = 0
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, size, height = path.pop()
            size, height = anchors[anchor] = size, height + 1
        elif isinstance(event, yaml.AliasEvent):
            size, height = anchors.get(event.anchor, (1, 0))
            aliased += size
        else:
            size, height = 1, 0
        path[-1][1:] = path[-1][1] + size, max(path[-1][2], height)
        if len(path) - 1 + height > MAX_NESTING:
            cause = TOO_DEEP
        elif aliased > MAX_ALIASED:
            cause = f"its aliases expand past the limit of {MAX_ALIASED:,} values; use fewer"
        else:
            continue
        raise LimitError(source.error(event.start_mark.line + 1, cause))


def _containerlab(source: Source, topology: dict[str, Any], options: ReadOptions) -> Draft:
    """A node's attributes are its settings and labels, over its group's, kind's and defaults."""
    if options.ends is not None:
        raise source.error(None, "a lab's links have their endpoints; leave out --ends")
    links = topology.get("links") or []
    if not isinstance(links, list):
        raise source.error(None, "'links' is not a list; put a dash before each link")
    links = [link if isinstance(link, dict) else {} for link in links]
    described = [link | _record(link, "vars") | _record(link, "labels") for link in links]
    records = len(topology["nodes"]) + len(links)
    draft = DeclaredDraft(source, options, records, rows_of(source, described, options))
    for name, node in topology["nodes"].items():
        defaults, own = _record(topology, "defaults"), node if isinstance(node, dict) else {}
        group = _record(_record(topology, "groups"), str(own.get("group")))
        kind = _record(_record(topology, "kinds"), str((defaults | group | own).get("kind")))
        attributes: dict[str, Any] = {}
        for layer in (defaults, kind, group, own):
            attributes |= layer | _record(layer, "labels")
        draft.declare(name, {k: x for k, x in attributes.items() if isinstance(x, str)}, None)
    for at, link in enumerate(links, 1):
        ends = link.get("endpoints")
        is_pair = isinstance(ends, list) and len(ends) == 2
        names = list(map(_node_at, ends if isinstance(ends, list) else ()))
        outward = is_pair and any(name in _OUTSIDE and name not in draft.numbers for name in names)
        if outward or (ends is None and "endpoint" in link):
            draft.edge_records += 1
            draft.account.skip(Reason.EXTERNAL)
        elif is_pair or (len(names) == 1 and options.skip_incomplete):
            draft.link(names[0], names[1] if is_pair else None, None)
        else:
            skip = f", or {SKIP_INCOMPLETE}" * (len(names) == 1)
            raise source.error(None, f"link {at} doesn't have two endpoints; correct it{skip}")
    if count := draft.account.skipped[Reason.EXTERNAL]:
        draft.notes.append(f"skipped {counted(count, 'link')} out of the lab")
    return draft


def _node_at(endpoint: Any) -> str | None:
    """Of 'node:interface', or of the same as an object."""
    if isinstance(endpoint, str):
        return endpoint.partition(":")[0]
    return name_of(endpoint.get("node", endpoint) if isinstance(endpoint, dict) else endpoint)


def _record(parent: dict[str, Any], key: str) -> dict[str, Any]:
    value = parent.get(key)
    return value if isinstance(value, dict) else {}
