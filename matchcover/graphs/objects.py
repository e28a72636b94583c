"""Reads other libraries' graphs and arrays, telling each by its class's name, with no import."""

import sys
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from itertools import chain, repeat
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.speedups import worth_arrays
from matchcover.graphs.edge_frames import from_frame, from_index
from matchcover.graphs.formats.tables.ends import Ends, asked_ends
from matchcover.graphs.formats.tables.frames import (
    classes_of,
    frame_of,
    frame_of_records,
    listed,
)
from matchcover.graphs.object_graph import ACCEPTED, ObjectGraph, from_pairs
from matchcover.graphs.read_options import ReadOptions


def parts_of(G: Any, options: ReadOptions) -> ObjectGraph:
    classes = classes_of(G)
    if "pandas.MultiIndex" in classes:
        return from_index(G, options) if options.ends is not None else _rows(list(G), options)
    if "pandas.Series" in classes and not any(map(listed, G.iloc[:1])):  # Its values are no pairs.
        if G.index.nlevels > 1:
            return from_index(G.index, options, series=G)
        if options.ends is not None and G.index.name is not None:
            return parts_of(G.to_frame(), options)
    if frame := frame_of(G):
        if "pandas.DataFrame" not in classes:
            return from_frame(frame, options)
        is_square = len(G) == len(G.columns) and set(G.index) == set(G.columns)
        if is_square and options.ends is None and G.columns.is_unique:
            G = G.loc[G.columns]  # A matrix, in any order of rows.
        return from_frame(frame_of(G) or frame, options, G.index)
    if "numpy.ndarray" in classes and G.ndim == 2:
        return _array(sys.modules["numpy"].asarray(G), options)
    if is_networkx(G):
        take = _networkx
    elif "igraph.Graph" in classes:
        take = _igraph
    elif classes & {"rustworkx.PyGraph", "rustworkx.PyDiGraph"}:
        take = _rustworkx
    elif hasattr(G, "tocoo"):
        take = _matrix
    elif isinstance(G, Iterable) and not isinstance(G, bytes | dict) and not hasattr(G, "read"):
        return _rows(list(G), options)
    else:
        raise InputError(f"the graph must be {ACCEPTED}, not {type(G).__name__}")
    if options.ends is not None:
        raise InputError(f"ends picks the columns of a table, and a {type(G).__name__} has none")
    return take(G)


def is_networkx(G: Any) -> bool:
    return all(hasattr(G, method) for method in ("nodes", "adjacency", "is_directed"))


def _networkx(G: Any) -> ObjectGraph:
    """No Python code runs for an edge."""
    nodes = list(G)
    lists = list(map(dict(G.adjacency()).__getitem__, nodes))
    degrees, ends = list(map(len, lists)), chain.from_iterable(lists)
    if not is_range(nodes):
        ends = map(dict(zip(nodes, range(len(nodes)), strict=True)).__getitem__, ends)  # type: ignore[assignment]
    records = [data for _, data in G.nodes(data=True)]
    if not worth_arrays(count := sum(degrees)):
        tails = array("i", chain.from_iterable(map(repeat, range(len(nodes)), degrees)))
        return ObjectGraph(nodes, tails, array("i", map(int, ends)), records)
    import numpy

    v, u = numpy.repeat(numpy.arange(len(nodes)), degrees), numpy.fromiter(ends, "i", count)
    once = slice(None) if G.is_directed() else v <= u
    return ObjectGraph(nodes, _column(v[once]), _column(u[once]), records)


def is_range(nodes: Sequence[Hashable]) -> bool:
    """Whether the nodes are the integers from 0, in order."""
    return set(map(type, nodes)) <= {int} and list(nodes) == list(range(len(nodes)))


def _igraph(G: Any) -> ObjectGraph:
    keys = G.vs.attributes()
    rows = zip(*(G.vs[key] for key in keys), strict=True)
    records = [{k: x for k, x in zip(keys, row, strict=True) if x is not None} for row in rows]
    nodes = _objects_or_indices(range(G.vcount()), G.vs["name"] if "name" in keys else [None])
    ends = array("i", chain.from_iterable(G.get_edgelist()))
    return ObjectGraph(nodes, ends[::2], ends[1::2], records)


def _rustworkx(G: Any) -> ObjectGraph:
    indices, payloads = list(G.node_indices()), G.nodes()
    numbers = {index: v for v, index in enumerate(indices)}  # Removed nodes leave gaps.
    ends = array("i", map(numbers.__getitem__, chain.from_iterable(G.edge_list())))
    records = [x if isinstance(x, Mapping) else getattr(x, "__dict__", {}) for x in payloads]
    return ObjectGraph(_objects_or_indices(indices, payloads), ends[::2], ends[1::2], records)


def _objects_or_indices(indices: Sequence[int], own: list[Any]) -> Sequence[Hashable]:
    """The objects that vertices carry, if they tell all vertices apart."""
    try:
        return own if len(set(own) - {None}) == len(indices) > 0 else indices
    except TypeError:
        return indices


def _matrix(G: Any) -> ObjectGraph:
    if len(G.shape) != 2 or G.shape[0] != G.shape[1]:
        size = " by ".join(map(str, G.shape))
        raise InputError(f"a {size} matrix is not an adjacency matrix; give a square one, or pairs")
    tails, heads = G.nonzero()
    return ObjectGraph(range(G.shape[0]), _column(tails), _column(heads))


def _array(values: Any, options: ReadOptions) -> ObjectGraph:
    """A row for each edge, unless it is square. Three rows of three may be either."""
    height, width = values.shape
    if options.ends is None and values.dtype.kind in "biuf":
        flags = height == width == 3 and bool(((values == 0) | (values == 1)).all())
        zero_diagonal = height == width == 3 and not values.diagonal().any()
        if flags or zero_diagonal or width > 3:
            return _matrix(values)
    if width < 2 or (height == 2 and width > 3):
        raise InputError(f"an array of pairs has two columns, not {width}; transpose it")
    ends = asked_ends(options.end_names, (), width) if options.ends is not None else Ends()
    parts = from_pairs(values[:, ends.tail], values[:, ends.head])
    if (height, width) == (2, 3) and options.ends is None:
        doubt = "each row is read as an edge, but each column may be; give its .T, or ends=(1, 2)"
        return parts._replace(warning=doubt)
    return parts


def _rows(rows: list[Any], options: ReadOptions) -> ObjectGraph:
    if frame := frame_of_records(rows):
        return from_frame(frame, options)
    if not set(map(type, rows)) <= {tuple, list}:
        rows = [
            (*row, *row)[:2] if isinstance(row, Set) and len(row) < 3 else listed(row) or ()
            for row in rows
        ]
    width = min(map(len, rows), default=2)
    longest: Sequence[Any] = max(rows, key=len, default=[])
    keyed = len(longest) == 4 and isinstance(longest[3], Mapping)  # As in a multigraph's edges.
    if width < 2 or (len(longest) > 3 and not keyed and options.ends is None):
        at = next(at for at, row in enumerate(rows) if not 2 <= len(row) <= 3)
        raise InputError(f"item {at} is not a pair of vertices; the graph must be {ACCEPTED}")
    square = len(rows) == width == 3 and options.ends is None
    if square and all(isinstance(x, int | float) and x in (0, 1) for row in rows for x in row):
        raise InputError("these rows look like a matrix; give that as a NumPy array, or give ends")
    ends = asked_ends(options.end_names, (), width) if options.ends is not None else Ends()
    return from_pairs([row[ends.tail] for row in rows], [row[ends.head] for row in rows])


def _column(values: Any) -> "array[int]":
    return array("i", values.astype("i").tobytes())
