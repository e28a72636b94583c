"""JSON or YAML that gives each vertex its neighbours, as {"a": ["b", "c"]} does."""

from itertools import chain
from typing import Any

from matchcover.graphs.formats.documents import edge_records
from matchcover.graphs.formats.documents.declared import DeclaredDraft
from matchcover.graphs.formats.documents.json_text import Number
from matchcover.graphs.formats.documents.records import name_of
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.names import fault_in
from matchcover.graphs.read_options import ReadOptions

TITLE = "JSON lists of neighbours"
KEYS = ("neighbors", "neighbours", "adjacent", "adjacency", "adj", "peers", "links", "edges")


def parse(
    source: Source, document: dict[str, Any], options: ReadOptions
) -> tuple[str, Draft] | None:
    """Each vertex is a record, and so is each neighbour. None if those are lists or objects."""
    lists = {v: [u[0] if _is_weighted(u) else u for u in others] for v, others in document.items()}
    if {list, dict} & set(map(type, chain.from_iterable(lists.values()))):
        return None
    described = document if options.reads_columns else {}
    edges = [x for v in described for x in _edges_from(v, document[v])]
    if options.ends is not None:
        raise source.error(None, "lists of neighbours have no columns; leave out --ends")
    values = edge_records.values_of(source, edges, options)
    draft = DeclaredDraft(source, options, len(document) + sum(map(len, document.values())), values)
    draft.lists_vertices, draft.ends_declare = False, True
    for name, own in lists.items():
        if fault := fault_in(name_of(name) or ""):
            raise source.error(None, f"a key is {fault}")
        draft.number(name)
        draft.account.used += 1
        for other in own:
            draft.link(name, name_of(other), None)
    draft.listed_both_ways(may_be_directed=False)
    return TITLE, draft


def _edges_from(v: str, others: list[Any] | dict[str, Any]) -> list[list[Any]]:
    """A neighbour may come with its edge's attributes, or its weight: {"b": 2.5} or ["b", 2.5]."""
    if isinstance(others, dict):
        return [[v, u, x if isinstance(x, dict) else {"value": x}] for u, x in others.items()]
    return [[v, u[0], {"value": u[1]}] if _is_weighted(u) else [v, u] for u in others]


def _is_weighted(item: Any) -> bool:
    return isinstance(item, list) and len(item) == 2 and isinstance(item[1], Number)
