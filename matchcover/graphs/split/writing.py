"""Writes the parts of a graph as Arrow files, and then their manifest. It needs PyArrow."""

import hashlib
from bisect import bisect_left
from itertools import pairwise
from pathlib import Path
from typing import Any

from matchcover.base import speedups
from matchcover.base.errors import InputError
from matchcover.base.parts.files import FileNumbers, PartFile, Span, Texts
from matchcover.base.parts.folders import SPLIT_GRAPH
from matchcover.base.parts.part import Part
from matchcover.base.progress import Progress
from matchcover.graphs.graph import Graph
from matchcover.graphs.partition import VERTEX_WORK
from matchcover.graphs.spill import release_pages
from matchcover.graphs.split.manifest import MAX_PARTS, Manifest

_NOWHERE = Span(0, 0)


def check_request(folder: Path, parts: int, keep_neighbours: bool = False) -> None:
    """Raise `InputError` for what can be told before the graph is read."""
    if not 1 <= parts <= MAX_PARTS:
        raise InputError(f"the number of parts must be between 1 and {MAX_PARTS:,}")
    if not speedups.usable(*speedups.ARROW):
        raise InputError("splitting needs PyArrow: pip install 'matchcover[fast]'")
    if keep_neighbours and not speedups.installed("pymetis"):
        raise InputError("--keep-neighbours needs PyMetis: pip install 'matchcover[metis]'")
    SPLIT_GRAPH.check_writable(folder)


def split_graph(graph: Graph, folder: Path, parts: int, progress: Progress) -> Manifest:
    """Write `graph` as `parts` parts, or as one for each vertex if it has fewer."""
    check_request(folder, parts)
    import numpy

    firsts, files, borders, file_numbers = _boundaries(graph, parts), [], [], []
    names = graph.names.arrow() if hasattr(graph.names, "arrow") else list(graph.names)
    with SPLIT_GRAPH.writing(folder) as draft:
        for at, (first, end) in enumerate(pairwise(firsts)):
            progress.step(f"writing part {at + 1} of {len(firsts) - 1}")
            path, part = draft / f"part-{at:04d}.arrow", graph.part().between(first, end)
            _write_part(path, graph, part, names[first:end])
            file, spans = _describe(path, range(first, end), len(part.neighbours))
            files.append(file)
            file_numbers.append(spans)
            borders.append(numpy.histogram(numpy.asarray(part.neighbours), firsts)[0].tolist())
            release_pages(graph.neighbours)
        counts = graph.vertex_count, graph.edge_count, graph.loop_count, graph.decimals
        extremes = graph.extent.max_degree, graph.extent.max_weight, graph.total_weight
        manifest = Manifest(*counts, *extremes, files, borders)
        if graph.file_order:
            numbering = hashlib.sha256(bytes(graph.file_order)).hexdigest()
            manifest = manifest._replace(numbering=numbering, file_numbers=file_numbers)
        manifest.write(draft)
    return manifest


def _boundaries(graph: Graph, parts: int) -> list[int]:
    """Each part's first vertex, and then the count of vertices, for parts of about equal work.
    No part is empty, so there may be fewer."""
    count = graph.vertex_count
    parts, firsts = min(parts, count), [0]

    def work_before(v: int) -> int:
        return graph.offsets[v] + VERTEX_WORK * v

    for part in range(1, parts + 1):
        even = bisect_left(range(count), work_before(count) * part // parts, key=work_before)
        firsts.append(min(max(even, firsts[-1] + 1), count - (parts - part)))
    return firsts


def _write_part(path: Path, graph: Graph, part: Part, names: Any) -> None:
    """`names` are the part's own, in a list or an Arrow array."""
    import numpy
    import pyarrow

    numbers, text = range(part.first, part.first + len(part.looped)), pyarrow.large_string()
    rows = numpy.asarray(part.offsets), numpy.asarray(part.neighbours)
    columns = {
        "number": pyarrow.array(numpy.arange(numbers.start, numbers.stop, dtype="int32")),
        "name": (names if hasattr(names, "cast") else pyarrow.array(names, text)).cast(text),
        "weight": pyarrow.array(map(str, part.weights), text)
        if isinstance(part.weights, list)
        else pyarrow.array(numpy.asarray(part.weights, "int64")),
        "self_loop": pyarrow.array(numpy.asarray(part.looped)),
        "neighbours": pyarrow.ListArray.from_arrays(*rows),
    }
    if graph.labels:
        columns["label"] = pyarrow.array([graph.labels.get(v, "") for v in numbers], text)
    if graph.file_order:
        in_file = numpy.asarray(graph.file_order)
        columns["file_number"] = pyarrow.array(in_file[numbers.start : numbers.stop])
        columns["file_neighbours"] = pyarrow.ListArray.from_arrays(rows[0], in_file[rows[1]])
    table = pyarrow.table(columns, metadata={"weight_decimals": str(graph.decimals)})
    with pyarrow.ipc.new_file(str(path), table.schema) as writer:
        writer.write_table(table.combine_chunks())


def _describe(path: Path, numbers: range, edge_ends: int) -> tuple[PartFile, FileNumbers]:
    """Find where PyArrow put each buffer, by mapping the file as PyArrow reads it."""
    import pyarrow

    with pyarrow.memory_map(str(path)) as mapped:
        whole = mapped.read_buffer()
        batch = pyarrow.ipc.open_file(whole).get_batch(0)

        def span(column: str, buffer: int, size: int) -> Span:
            return (
                Span(batch[column].buffers()[buffer].address - whole.address, size)
                if size and column in batch.schema.names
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
        file = PartFile(
            *(path.name, whole.size, sha256, numbers.start, count, edge_ends),
            offsets=span("neighbours", 1, 4 * (count + 1)),
            neighbours=span("neighbours", 3, 4 * edge_ends),
            looped=span("self_loop", 1, count),
            weights=_NOWHERE if digits.offsets.size else span("weight", 1, 8 * count),
            digits=digits,
            names=texts("name"),
            labels=texts("label"),
        )
        own, near = span("file_number", 1, 4 * count), span("file_neighbours", 3, 4 * edge_ends)
        return file, FileNumbers(own, near)
