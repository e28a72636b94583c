"""Reads the graphs of networkx, igraph and rustworkx."""

from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any, TypeAlias

from matchcover.base.speedups import worth_arrays
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.tables.frames import NO_COLUMNS, classes_of, frame_of_records
from matchcover.graphs.objects.drafts import ObjectSource, Rows, from_numbers, from_rows, is_range
from matchcover.graphs.read_options import ReadOptions

Records: TypeAlias = Sequence[Mapping[str, Any]]


def is_networkx(G: Any) -> bool:
    return all(hasattr(G, method) for method in ("nodes", "adjacency", "is_directed"))


def from_graph(source: ObjectSource, G: Any, options: ReadOptions) -> tuple[Draft, Records] | None:
    """With the attributes of each node. None if `G` is no library's graph."""
    classes = classes_of(G)
    if is_networkx(G):
        nodes: Sequence[Hashable] = list(G)
        records = [data for _, data in G.nodes(data=True)]
        edges = G.edges(data=True)
    elif "igraph.Graph" in classes:
        keys = G.vs.attributes()
        rows = zip(*(G.vs[key] for key in keys), strict=True)
        records = [{k: x for k, x in zip(keys, row, strict=True) if x is not None} for row in rows]
        nodes = _objects_or_indices(range(G.vcount()), G.vs["name"] if "name" in keys else [None])
        edges = ((nodes[edge.source], nodes[edge.target], edge.attributes()) for edge in G.es)
        ends: Iterable[int] = chain.from_iterable(G.get_edgelist())
    elif classes & {"rustworkx.PyGraph", "rustworkx.PyDiGraph"}:
        indices, payloads = list(G.node_indices()), G.nodes()
        nodes, records = _objects_or_indices(indices, payloads), list(map(_fields, payloads))
        numbers = {index: v for v, index in enumerate(indices)}  # Removed nodes leave gaps.
        edges = (
            (nodes[numbers[v]], nodes[numbers[u]], _fields(x) or {"value": x})
            for v, u, x in G.weighted_edge_list()
        )
        ends = map(numbers.__getitem__, chain.from_iterable(G.edge_list()))
    else:
        return None
    if options.reads_columns or options.skip_incomplete:
        draft = _sifted(source, nodes, list(edges), options)
        if records and len(draft.nodes) < len(nodes):
            records = list(map(dict(zip(nodes, records, strict=True)).__getitem__, draft.nodes))
    elif is_networkx(G):
        draft = from_numbers(source, nodes, *_networkx_ends(G, nodes))
    else:
        both = array("i", ends)
        draft = from_numbers(source, nodes, both[::2], both[1::2])
    draft.lists_vertices, draft.may_merge = True, not any(records)
    return draft, records


def _sifted(
    source: ObjectSource, nodes: Sequence[Hashable], edges: list[Any], options: ReadOptions
) -> Draft:
    """Each edge is its ends and its attributes."""
    tails, heads, data = ([edge[at] for edge in edges] for at in range(3))
    table = frame_of_records(data) or NO_COLUMNS
    if options.where and edges and not table.labels:
        raise source.error(None, "its edges have no attributes to choose by; leave out --where")
    if options.link_values is not None and edges and not table.labels:
        raise source.error(None, "its edges have no attributes; leave out --link-values")
    source.unit = "edge"
    draft = from_rows(source, Rows(table, [tails], [heads], declared=nodes), options, False)
    draft.account.unit = "edge"
    return draft


def _networkx_ends(G: Any, nodes: Sequence[Hashable]) -> tuple[Any, Any]:
    """No Python code runs for an edge."""
    lists = list(map(dict(G.adjacency()).__getitem__, nodes))
    degrees, ends = list(map(len, lists)), chain.from_iterable(lists)
    if not is_range(nodes):
        ends = map(dict(zip(nodes, range(len(nodes)), strict=True)).__getitem__, ends)  # type: ignore[assignment]
    if not worth_arrays(count := sum(degrees)):
        tails = array("i", chain.from_iterable(map(repeat, range(len(nodes)), degrees)))
        return tails, array("i", map(int, ends))
    import numpy

    v, u = numpy.repeat(numpy.arange(len(nodes)), degrees), numpy.fromiter(ends, "i", count)
    once = slice(None) if G.is_directed() else v <= u
    return v[once], u[once]


def _fields(payload: Any) -> Mapping[str, Any]:
    return payload if isinstance(payload, Mapping) else getattr(payload, "__dict__", {})


def _objects_or_indices(indices: Sequence[int], own: list[Any]) -> Sequence[Hashable]:
    """The objects that vertices carry, if they tell all vertices apart."""
    try:
        return own if len(set(own) - {None}) == len(indices) > 0 else indices
    except TypeError:
        return indices
