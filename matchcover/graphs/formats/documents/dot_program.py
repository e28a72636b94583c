"""The process behind `dot.parse`: DOT on standard input, and JSON on standard output.

Its arguments are the memory that it may use, in bytes, and then any word if the attributes of edges
are wanted.
"""

import contextlib
import json
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

_NODE, _EDGE = 1, 2  # Graphviz's AGNODE and AGEDGE.


def main() -> None:
    from pygraphviz import graphviz as gv

    data = sys.stdin.buffer.read()
    with contextlib.suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]),) * 2)
    with tempfile.TemporaryFile() as file:
        file.write(data)
        file.seek(0)
        graph = gv.agread(file, None)
    handles = list(_each(partial(gv.agnxtnode, graph), partial(gv.agfstnode, graph)))
    numbers = {int(node): v for v, node in enumerate(handles)}
    keys, edge_keys = (list(_each(partial(gv.agnxtattr, graph, kind))) for kind in (_NODE, _EDGE))

    def values(item: Any, keys: list[Any]) -> dict[str, str]:
        return {gv.agattrname(key).decode(): gv.agxget(item, key).decode() for key in keys}

    blank = None
    with contextlib.suppress(KeyError):  # PyGraphviz gives None for this name, as for a lost one.
        blank = int(gv.agnode(graph, b"", 0))
    nodes, edge_values = [], []
    ends: list[int] = []
    for v, node in enumerate(handles):
        name = b"" if int(node) == blank else gv.agnameof(node)
        filled = {key: value for key, value in values(node, keys).items() if value}
        nodes.append((None if name is None else name.decode(), filled))
        for edge in _each(partial(gv.agnxtout, graph), partial(gv.agfstout, graph, node)):
            ends += v, numbers[int(gv.aghead(edge))]
            if sys.argv[2:]:
                edge_values.append(values(edge, edge_keys))
    directed, weighted = bool(gv.agisdirected(graph)), b"weight" in map(gv.agattrname, edge_keys)
    records = gv.agnnodes(graph) + gv.agnedges(graph)
    sys.stdout.write(json.dumps([directed, weighted, records, nodes, ends, edge_values]))


def _each(following: Callable[[Any], Any], first: Callable[[], Any] | None = None) -> Iterator[Any]:
    """One of Graphviz's lists, which ends with None or with `StopIteration`."""
    with contextlib.suppress(StopIteration):
        item = first() if first else following(None)
        while item:
            yield item
            item = following(item)


if __name__ == "__main__":
    main()
