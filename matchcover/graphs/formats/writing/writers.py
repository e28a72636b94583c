"""Writes a graph in the formats that other tools read."""

import contextlib
import importlib
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, BinaryIO, cast

from matchcover.base.errors import InputError
from matchcover.base.exact import spell_units
from matchcover.base.files import replacing
from matchcover.base.text import quoted
from matchcover.graphs.formats import packed
from matchcover.graphs.formats.files.unpacking import CODECS, without_codec
from matchcover.graphs.formats.writing import common
from matchcover.graphs.graph import Graph

_SUFFIXES = {
    "dimacs": (".dimacs", ".col", ".clq", ".mis", ".mwvc"),
    "metis": (".graph", ".metis"),
    "graphml": (".graphml",),
    "edgelist": (".txt", ".edges", ".edgelist", ".el"),
    "csv": (".csv",),
    "tsv": (".tsv",),
    "packed": (".packed",),
    # These are only read. Writing JSON under such a name would mislead other tools.
    "gml": (".gml",),
    "gexf": (".gexf",),
    "pajek": (".net", ".paj"),
    "mtx": (".mtx",),
}
_WITHOUT_VERTICES = ("edgelist", "csv", "tsv")


def format_for(path: str | Path) -> str:
    """The format that a file's name asks for: node-link JSON, unless it says otherwise."""
    suffix = without_codec(Path(path)).suffix.lower()
    return _checked(next((name for name in _SUFFIXES if suffix in _SUFFIXES[name]), "json"))


def write_graph(graph: Graph, stream: BinaryIO, format: str) -> None:
    """JSON and packed hold everything, and GraphML all but link values. DIMACS and METIS number the
    vertices from 1, and edge lists and tables have no place for weights or isolated vertices."""
    if _checked(format) == "packed":
        packed.write(graph, stream)
    else:
        common.write_lines(_WRITERS[format](graph), stream)


def write_graph_file(graph: Graph, path: str | Path, format: str | None = None) -> list[Path]:
    """Write atomically, and return the files: the graph's, then any table of vertices that
    holds what an edge list can't, and which `--weights` reads."""
    path = Path(path)
    format = _checked(format) if format else format_for(path)
    paths = [path]
    is_ordinary = path.is_file() or not path.exists()  # Not a pipe or a device.
    if format in _WITHOUT_VERTICES and is_ordinary and _needs_table(graph):
        paths.append(path.with_name(f"{without_codec(path).stem}.nodes.csv"))
    with contextlib.ExitStack() as stack:
        stream = stack.enter_context(replacing(path))
        if codec := CODECS.get(path.suffix.lower()):
            stream = cast(BinaryIO, stack.enter_context(_compressing(codec, stream)))
        write_graph(graph, stream, format)
        for table in paths[1:]:
            common.write_lines(_node_table(graph), stack.enter_context(replacing(table)))
    return paths


def _compressing(module: str, stream: BinaryIO) -> IO[bytes]:
    if module == "gzip":
        import gzip

        # Without the temporary file's name and the time, the same graph gives the same bytes.
        return cast(IO[bytes], gzip.GzipFile("", "wb", 6, stream, mtime=0))
    return cast(IO[bytes], importlib.import_module(module).open(stream, "wb"))


def _checked(format: str) -> str:
    if format not in WRITABLE_FORMATS:
        raise InputError(f"can't write {quoted(format)}; choose from {', '.join(WRITABLE_FORMATS)}")
    return format


def _needs_table(graph: Graph) -> bool:
    one, offsets = 10**graph.decimals, graph.offsets
    return any(
        weight != one or (offsets[v] == offsets[v + 1] and not graph.looped[v])
        for v, weight in enumerate(graph.weights)
    )


def _json(graph: Graph) -> Iterator[str]:
    names = [json.dumps(name) for name in graph.names]

    def nodes() -> Iterator[str]:
        for v, weight in enumerate(common.spelt_weights(graph)):
            label = f', "label": {json.dumps(graph.labels[v])}' if v in graph.labels else ""
            position = f', "pos": {json.dumps(graph.positions[v])}' if v in graph.positions else ""
            yield f'{{"id": {names[v]}, "weight": {weight}{label}{position}}}'

    def edges() -> Iterator[str]:
        values = graph.link_values
        for at, (v, u) in enumerate(graph.edges()):
            value = f', "value": {spell_units(values.units[at], values.decimals)}' if values else ""
            yield f'{{"source": {names[v]}, "target": {names[u]}{value}}}'

    yield '{"directed": false, "multigraph": false, "graph": {},\n "nodes": ['
    yield from _items(nodes())
    yield '\n ],\n "edges": ['
    yield from _items(edges())
    yield "\n ]\n}\n"


def _items(items: Iterable[str]) -> Iterator[str]:
    return (f"{',' * (at > 0)}\n  {item}" for at, item in enumerate(items))


def _dimacs(graph: Graph) -> Iterator[str]:
    yield f"p edge {graph.vertex_count} {graph.edge_count + graph.loop_count}\n"
    yield from (f"n {v} {weight}\n" for v, weight in enumerate(common.spelt_weights(graph), 1))
    yield from _edge_lines(graph, [str(v + 1) for v in range(graph.vertex_count)], " ", "e ")


def _metis(graph: Graph) -> Iterator[str]:
    yield f"{graph.vertex_count} {graph.edge_count + graph.loop_count} 10\n"
    for v, weight in enumerate(common.spelt_weights(graph)):
        ends = [*graph.adjacent(v), *[v] * graph.looped[v]]
        yield " ".join([weight, *(str(u + 1) for u in ends)]) + "\n"


def _edge_list(graph: Graph) -> Iterator[str]:
    names = [
        name if name.isalnum() else common.csv_cell(name, always=True) for name in _names(graph)
    ]
    offsets = graph.offsets
    linked = sum(offsets[v] < offsets[v + 1] or graph.looped[v] for v in range(len(names)))
    # The counts expose a truncated copy, and the names of the columns settle what the rows are.
    yield f"# Nodes: {linked} Edges: {graph.edge_count + graph.loop_count}\n# source target\n"
    yield from _edge_lines(graph, names, " ")


def _table(graph: Graph, separator: str) -> Iterator[str]:
    yield f"source{separator}target\n"
    yield from _edge_lines(graph, [common.csv_cell(name) for name in _names(graph)], separator)


def _node_table(graph: Graph) -> Iterator[str]:
    yield f"id,weight{',label' * bool(graph.labels)}{',x,y' * bool(graph.positions)}\n"
    for v, (name, weight) in enumerate(zip(graph.names, common.spelt_weights(graph), strict=True)):
        cells = [common.csv_cell(name), weight]
        if graph.labels:
            cells.append(common.csv_cell(graph.labels.get(v, "")))
        if graph.positions:
            cells += map(str, graph.positions.get(v, ("", "")))
        yield ",".join(cells) + "\n"


def _names(graph: Graph) -> Iterator[str]:
    for name in graph.names:
        if not name or name != name.strip() or not name.isprintable():
            raise InputError(f"a list of edges can't hold the name {quoted(name)}; write JSON")
        yield name


def _edge_lines(graph: Graph, names: list[str], separator: str, tag: str = "") -> Iterator[str]:
    """One string for all of a vertex's edges, which is much quicker than one for each."""
    for v, name in enumerate(names):
        later = [names[u] for u in graph.adjacent(v) if u > v]
        if graph.looped[v]:
            later.insert(0, name)
        if later:
            start = f"{tag}{name}{separator}"
            yield start + f"\n{start}".join(later) + "\n"


_WRITERS: dict[str, Callable[[Graph], Iterable[str]]] = {
    "json": _json,
    "dimacs": _dimacs,
    "metis": _metis,
    "graphml": common.graphml_lines,
    "edgelist": _edge_list,
    "csv": lambda graph: _table(graph, ","),
    "tsv": lambda graph: _table(graph, "\t"),
}
WRITABLE_FORMATS = (*_WRITERS, "packed")
