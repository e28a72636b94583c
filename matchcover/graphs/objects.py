"""Reads other libraries' graphs and tables, telling each by its class's name, with no import."""

import sys
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, repeat
from typing import Any, NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.speedups import worth_arrays
from matchcover.base.text import quoted
from matchcover.graphs.formats.files.source import SAMPLE_ROWS
from matchcover.graphs.formats.tables import adjacency_lists, adjacency_matrix, any_table
from matchcover.graphs.formats.tables.column_values import is_total_row
from matchcover.graphs.formats.tables.ends import Ends, asked_ends
from matchcover.graphs.formats.tables.likely_ends import likely_ends
from matchcover.graphs.formats.weights.weight_objects import listed
from matchcover.graphs.read_options import ReadOptions

_ACCEPTED = (
    "a networkx, igraph or rustworkx graph, pairs of vertices, a pandas or Polars data frame, a "
    "PyArrow table, a SciPy sparse matrix, a NumPy array or the path of a file"
)


class ObjectGraph(NamedTuple):
    nodes: Sequence[Hashable]  # The caller's own objects.
    tails: "array[int]"
    heads: "array[int]"
    records: Sequence[Mapping[str, Any]] = ()  # The attributes of each node, if nodes have any.
    lists_vertices: bool = True
    warning: str = ""


def parts_of(G: Any, options: ReadOptions) -> ObjectGraph:
    classes = {f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(G).__mro__}
    if "polars.LazyFrame" in classes:
        return parts_of(G.collect(), options)
    if "pandas.DataFrame" in classes:
        if len(G) == len(G.columns) and set(G.index) == set(G.columns) and options.ends is None:
            G = G.loc[G.columns] if G.columns.is_unique else G  # A matrix, in any order of rows.
        return _table(list(G.columns), lambda at: G.iloc[:, at], options)
    if "polars.DataFrame" in classes:
        return _table(G.columns, G.to_series, options)
    if classes & {"pyarrow.Table", "pyarrow.RecordBatch"}:
        return _table(G.schema.names, G.column, options)
    if "numpy.ndarray" in classes and G.ndim == 2:
        return _array(sys.modules["numpy"].asarray(G), options)
    if all(hasattr(G, method) for method in ("nodes", "adjacency", "is_directed")):
        take = networkx_parts
    elif "igraph.Graph" in classes:
        take = _igraph
    elif classes & {"rustworkx.PyGraph", "rustworkx.PyDiGraph"}:
        take = _rustworkx
    elif hasattr(G, "tocoo"):
        take = _matrix
    elif isinstance(G, Iterable) and not isinstance(G, bytes | dict) and not hasattr(G, "read"):
        return _rows(list(G), options)
    else:
        raise InputError(f"the graph must be {_ACCEPTED}, not {type(G).__name__}")
    if options.ends is not None:
        raise InputError(f"ends picks the columns of a table, and a {type(G).__name__} has none")
    return take(G)


def networkx_parts(G: Any) -> ObjectGraph:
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
    parts = _pairs(values[:, ends.tail], values[:, ends.head])
    if (height, width) == (2, 3) and options.ends is None:
        doubt = "each row is read as an edge, but each column may be; give its .T, or ends=(1, 2)"
        return parts._replace(warning=doubt)
    return parts


def _table(labels: list[Any], column: Callable[[int], Any], options: ReadOptions) -> ObjectGraph:
    """Its first rows, as text, settle the layout just as a file's do."""
    header = list(map(str, labels))
    if not header and options.ends is None:
        return _pairs([], [])

    def as_text(count: int | None) -> Iterator[list[str]]:
        columns = (listed(column(at)[:count]) or () for at in range(len(header)))
        return (
            ["" if _is_missing(x) else str(x) for x in row] for row in zip(*columns, strict=True)
        )

    body = list(as_text(SAMPLE_ROWS))
    if options.ends is None:
        if layout := adjacency_matrix.find_layout(list(enumerate([header, *body], 1)), True):
            source = any_table.of_rows("the table", chain([header], as_text(None)))
            draft = adjacency_matrix.read(source, ",", layout)
            own = {str(x): x for x in (*(listed(column(0)) or ()), *labels)}
            nodes = [own.get(name, name) for name in draft.names]
            return ObjectGraph(nodes, array("i", draft.tails), array("i", draft.heads))
        ends = likely_ends(header, body)
    elif not isinstance(options.ends, str) and set(options.end_names) <= set(header):
        ends = Ends(header.index(options.end_names[0]), header.index(options.end_names[1]))
    else:
        ends = asked_ends(options.end_names, header, len(header))
    tails, heads = (listed(column(at)) or [] for at in ends[:2])
    if len(tails) > 1 and isinstance(last := tails[-1], str):
        summed = is_total_row(last, "-" if _is_missing(heads[-1]) else str(heads[-1]) or "-")
        if summed and last not in chain(tails[:-1], heads[:-1]):
            tails, heads = tails[:-1], heads[:-1]
    first = next((head for head in heads if not _is_missing(head)), None)
    if type(first).__name__ in ("list", "set", "ndarray"):
        tails, heads = _edges_of_lists(tails, (listed(x) or x for x in heads))
    elif isinstance(first, str) and (split := adjacency_lists.splitter(header, body, ends)):
        own = {str(tail): tail for tail in tails}
        lists = ([] if _is_missing(cell) else split(str(cell)) for cell in heads)
        tails, heads = _edges_of_lists(tails, ([own.get(x, x) for x in each] for each in lists))
    return _pairs(tails, heads)._replace(warning=ends.warning)


def _edges_of_lists(tails: Sequence[Any], lists: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    """An edge for each vertex and each of its neighbours."""
    rows = zip(tails, lists, strict=True)
    pairs = [(v, u) for v, others in rows if isinstance(others, Iterable) for u in others]
    return [v for v, _ in pairs], [u for _, u in pairs]


def _rows(rows: list[Any], options: ReadOptions) -> ObjectGraph:
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(rows[0])
        return _table(keys, lambda at: [row.get(keys[at]) for row in rows], options)
    if rows and len(set(map(type, rows))) == 1 and hasattr(rows[0], "_fields") and rows[0][2:]:
        return _table(list(rows[0]._fields), lambda at: [row[at] for row in rows], options)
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
        raise InputError(f"item {at} is not a pair of vertices; the graph must be {_ACCEPTED}")
    square = len(rows) == width == 3 and options.ends is None
    if square and all(isinstance(x, int | float) and x in (0, 1) for row in rows for x in row):
        raise InputError("these rows look like a matrix; give that as a NumPy array, or give ends")
    ends = asked_ends(options.end_names, (), width) if options.ends is not None else Ends()
    return _pairs([row[ends.tail] for row in rows], [row[ends.head] for row in rows])


def _pairs(tails: Any, heads: Any) -> ObjectGraph:
    """Vertices are numbered in the order of first mention, as in a file."""
    ends: list[Any] = [None] * (2 * len(tails))
    ends[::2], ends[1::2] = listed(tails) or (), listed(heads) or ()
    try:
        nodes = list(dict.fromkeys(ends))
    except TypeError as error:
        raise InputError(
            f"a vertex must be hashable ({error}); the graph must be {_ACCEPTED}"
        ) from None
    for node in filter(_is_missing, nodes):
        at = next(at for at, end in enumerate(ends) if end is node) // 2
        raise InputError(
            f"row {at}, counting from 0, has {quoted(str(node))} for an end; fill it in or drop it"
        )
    numbers = array("i", map(dict(zip(nodes, range(len(nodes)), strict=True)).__getitem__, ends))
    return ObjectGraph(nodes, numbers[::2], numbers[1::2], lists_vertices=False)


def _is_missing(value: Any) -> bool:
    nan = isinstance(value, float) and value != value
    return value is None or nan or type(value).__name__ in ("NAType", "NaTType")


def _column(values: Any) -> "array[int]":
    return array("i", values.astype("i").tobytes())
