"""Writes the parts of a graph as Arrow files, and then their manifest. It needs PyArrow."""

import hashlib
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from matchcover.base import speedups
from matchcover.base.columns import Column, largest, total
from matchcover.base.errors import InputError
from matchcover.base.parts.files import PartFile, Span, Texts
from matchcover.base.parts.folders import SPLIT_GRAPH
from matchcover.base.parts.part import Part
from matchcover.base.progress import Progress
from matchcover.graphs.graph import Graph
from matchcover.graphs.spill import release_pages
from matchcover.graphs.split.manifest import MAX_PARTS, Manifest

_NOWHERE = Span(0, 0)
_VERTEX_WORK = 4  # A vertex costs a worker about as much as so many edge ends.


def check_request(folder: Path, parts: int) -> None:
    """Raise `InputError` for what can be told before the graph is read."""
    if not 1 <= parts <= MAX_PARTS:
        raise InputError(f"the number of parts must be between 1 and {MAX_PARTS:,}")
    if not speedups.usable(*speedups.ARROW):
        raise InputError("splitting needs PyArrow: pip install 'matchcover[fast]'")
    SPLIT_GRAPH.check_writable(folder)


def boundaries(offsets: Sequence[int] | Column, parts: int) -> list[int]:
    """Each part's first vertex, and then the count of vertices, for parts of about equal work.
    offsets[v] is the number of edge ends before v. No part is empty, so there may be fewer."""
    count = len(offsets) - 1
    parts, firsts = min(parts, count), [0]

    def work_before(v: int) -> int:
        return int(offsets[v]) + _VERTEX_WORK * v

    for part in range(1, parts + 1):
        even = bisect_left(range(count), work_before(count) * part // parts, key=work_before)
        firsts.append(min(max(even, firsts[-1] + 1), count - (parts - part)))
    return firsts


class PartWriter:
    """`add` the parts between `firsts` in their order, and then `finish`."""

    def __init__(self, draft: Path, firsts: Sequence[int], decimals: int) -> None:
        self._draft, self._firsts, self._decimals = draft, firsts, decimals
        self._parts: list[PartFile] = []
        self._borders: list[list[int]] = []
        self._loops = self._max_degree = self._max_weight = self._total_weight = 0

    def add(self, part: Part, names: Any, labels: Mapping[int, str]) -> None:
        """`names` are the part's own, in a list or an Arrow array. `labels` is the graph's."""
        import numpy
        import pyarrow

        offsets, numbers = numpy.asarray(part.offsets), range(*self._next_range())
        neighbours = numpy.asarray(part.neighbours)
        text, weights = pyarrow.large_string(), part.weights
        columns = {
            "number": pyarrow.array(numpy.arange(numbers.start, numbers.stop, dtype="int32")),
            "name": (names if hasattr(names, "cast") else pyarrow.array(names, text)).cast(text),
            "weight": pyarrow.array(map(str, weights), text)
            if isinstance(weights, list)
            else pyarrow.array(numpy.asarray(weights, "int64")),
            "self_loop": pyarrow.array(numpy.asarray(part.looped)),
            "neighbours": pyarrow.ListArray.from_arrays(offsets, neighbours),
        }
        if labels:
            columns["label"] = pyarrow.array([labels.get(v, "") for v in numbers], text)
        path = self._draft / f"part-{len(self._parts):04d}.arrow"
        table = pyarrow.table(columns, metadata={"weight_decimals": str(self._decimals)})
        with pyarrow.ipc.new_file(str(path), table.schema) as writer:
            writer.write_table(table.combine_chunks())
        self._parts.append(_describe(path, numbers, len(neighbours)))
        self._borders.append(numpy.histogram(neighbours, self._firsts)[0].tolist())
        self._loops += bytes(part.looped).count(1)
        self._max_degree = max(self._max_degree, int(numpy.diff(offsets).max()))
        self._max_weight = max(self._max_weight, largest(weights))
        self._total_weight += total(weights)

    def finish(self) -> Manifest:
        edges = sum(part.edge_ends for part in self._parts) // 2
        counts = self._firsts[-1], edges, self._loops, self._decimals
        extremes = self._max_degree, self._max_weight, self._total_weight
        manifest = Manifest(*counts, *extremes, self._parts, self._borders)
        manifest.write(self._draft)
        return manifest

    def _next_range(self) -> Sequence[int]:
        return self._firsts[len(self._parts) : len(self._parts) + 2]


def split_graph(graph: Graph, folder: Path, parts: int, progress: Progress) -> Manifest:
    """Write `graph` as `parts` parts, or as one for each vertex if it has fewer."""
    check_request(folder, parts)
    firsts = boundaries(graph.offsets, parts)
    names = graph.names.arrow() if hasattr(graph.names, "arrow") else list(graph.names)
    with SPLIT_GRAPH.writing(folder) as draft:
        writer = PartWriter(draft, firsts, graph.decimals)
        for number, (first, end) in enumerate(pairwise(firsts), 1):
            progress.step(f"writing part {number} of {len(firsts) - 1}")
            writer.add(graph.part().between(first, end), names[first:end], graph.labels)
            release_pages(graph.neighbours)
        return writer.finish()


def _describe(path: Path, numbers: range, edge_ends: int) -> PartFile:
    """Find where PyArrow put each buffer, by mapping the file as PyArrow reads it."""
    import pyarrow

    with pyarrow.memory_map(str(path)) as mapped:
        whole = mapped.read_buffer()
        batch = pyarrow.ipc.open_file(whole).get_batch(0)

        def span(column: str, buffer: int, size: int) -> Span:
            return (
                Span(batch[column].buffers()[buffer].address - whole.address, size)
                if size
                else _NOWHERE
            )

        def texts(column: str) -> Texts:
            if column not in batch.schema.names or batch[column].type != pyarrow.large_string():
                return Texts(_NOWHERE, _NOWHERE)
            offsets = span(column, 1, 8 * (len(numbers) + 1))
            letters = memoryview(batch[column].buffers()[1]).cast("q")[len(numbers)]
            return Texts(offsets, span(column, 2, letters))

        digits, count = texts("weight"), len(numbers)
        with path.open("rb") as stream:
            sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
        return PartFile(
            *(path.name, whole.size, sha256, numbers.start, count, edge_ends),
            offsets=span("neighbours", 1, 4 * (count + 1)),
            neighbours=span("neighbours", 3, 4 * edge_ends),
            looped=span("self_loop", 1, count),
            weights=_NOWHERE if digits.offsets.size else span("weight", 1, 8 * count),
            digits=digits,
            names=texts("name"),
            labels=texts("label"),
        )
