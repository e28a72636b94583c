"""A split graph, known by its manifest. Its parts are opened only for what is asked of them."""

import dataclasses
import hashlib
import mmap
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, Generic

from matchcover.base.columns import Column, zeros
from matchcover.base.errors import InputError
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts import files
from matchcover.base.parts.files import Joiner, PartFile, texts_in, view
from matchcover.base.parts.folders import SPLIT_GRAPH
from matchcover.base.parts.part import Part
from matchcover.base.rows import inverse, is_permutation, joined
from matchcover.base.text import counted, printable
from matchcover.graphs.graph import Graph
from matchcover.graphs.ordering import renumbered
from matchcover.graphs.source import GraphSource, Value
from matchcover.graphs.split.manifest import read_manifest

_SEARCHES_BEFORE_AN_INDEX = 200  # Together they take about as long as making the index.


class SplitGraph(GraphSource):
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder)
        manifest, self.files = self.manifest, self.manifest.parts
        self.firsts = [*(file.first for file in self.files), manifest.vertices]
        self.names = _Names(self, _name_at, lambda data, file: texts_in(data, file.names))
        self.weights = _Streamed(self, _weight_at, files.weights_in)
        self.looped = _Streamed(self, lambda data, file, at: _loops(data, file)[at], _loops)
        self.numbers, self.positions = _Numbers(self), {}
        self.decimals, self.total_weight = manifest.decimals, manifest.total_weight
        self.edge_count, self.loop_count = manifest.edges, manifest.self_loops
        self.extent = Extent(manifest.vertices, manifest.max_degree, manifest.max_weight)
        self.numbering = manifest.numbering
        self._mapped: dict[int, memoryview] = {}
        self._hashed: set[str] = set()

    @staticmethod
    def recognised(path: str | Path) -> bool:
        """Whether `path` is a folder that `split` wrote, or began to."""
        return Path(path).is_dir() and SPLIT_GRAPH.was_begun_in(Path(path))

    @cached_property
    def labels(self) -> Mapping[int, str]:  # type: ignore[override]  # Nothing sets it.
        labels = dict[int, str]()
        for file in (each for each in self.files if each.labels.letters.size):
            with files.as_listed(file):
                texts = enumerate(texts_in(self.map(file), file.labels), file.first)
                labels.update((v, label) for v, label in texts if label)
        return labels

    @property
    def summary(self) -> str:
        counts = counted(self.vertex_count, "vertex", "vertices"), counted(self.edge_count, "edge")
        return printable(f"{self.folder}: {counted(self.part_count, 'part')}, {', '.join(counts)}")

    @cached_property
    def is_here(self) -> bool:
        """Whether the parts lie beside the manifest. They may be with the workers alone."""
        return all((self.folder / file.name).exists() for file in self.files)

    def check_files(self, deeply: bool = False) -> None:
        """Raise `InputError` for a part that is missing, of the wrong size, or `deeply` damaged."""
        for file in self.files:
            files.check_file(self.folder, file, deeply)

    def part(self, span: range) -> Part:
        chosen = self.files[span.start : span.stop]
        if len(chosen) == 1:
            return files.part_in(files.read_file(self.folder, chosen[0]), chosen[0], self.extent)
        for file in chosen:  # Before allocating what the manifest says that they hold.
            files.check_file(self.folder, file, deeply=False)
        joiner = Joiner(chosen, self.extent)
        for file in chosen:
            joiner.add(file, files.read_file(self.folder, file))
        return joiner.part

    def load_whole(self) -> Graph:
        _, offsets, neighbours, weights, looped, _ = self.part(range(self.part_count))
        cursor, names = zeros(self.vertex_count, "i"), list(self.names)
        if not sized(_is_mutual, self.size)(offsets, neighbours, cursor):
            raise InputError(f"{self.folder} has an edge at only one end; split the graph again")
        whole = Graph(names, weights, self.decimals, offsets, neighbours, looped, self.labels)
        return dataclasses.replace(whole, file_order=self.file_order) if self.numbering else whole

    def load_unsplit(self) -> Graph:
        whole = self.load_whole()
        if whole.file_order is None:
            return whole
        return dataclasses.replace(renumbered(whole, inverse(whole.file_order)), file_order=None)

    def file_numbers(self) -> Iterator[memoryview]:
        """`file_order`, a part at a time and unchecked."""
        for file, spans in zip(self.files, self.manifest.file_numbers, strict=True):
            yield view(self.map(file, deeply=False), spans.own, "i")

    @cached_property
    def file_order(self) -> Column:
        """If it has a `numbering`: each vertex's number in the unsplit file."""
        order = joined(list(self.file_numbers()))
        if not is_permutation(order) or hashlib.sha256(bytes(order)).hexdigest() != self.numbering:
            raise InputError(f"{self.folder} has false file numbers; split the graph again")
        return order

    def in_file_order(self, vertices: Sequence[int]) -> Sequence[int]:
        if self.numbering and len(vertices):
            return sorted(vertices, key=self.file_order.__getitem__)
        return vertices

    def by_file_number(self, by_vertex: Iterable[Value]) -> Iterable[Value]:
        if self.numbering:
            return map(list(by_vertex).__getitem__, inverse(self.file_order))
        return by_vertex

    def adjacent(self, v: int) -> Column:
        data, file = self.locate(v)
        first, end = view(data, file.offsets, "i")[v - file.first : v - file.first + 2]
        with files.as_listed(file):
            return files.in_range(view(data, file.neighbours, "i")[first:end], self.vertex_count)

    def weigh(self, at: int, inside: Iterable[int]) -> int:
        """The weight of the vertices that `inside` flags in one part. It reads only the weights,
        so it doesn't check the file's hash."""
        data = self.map(self.files[at], deeply=False)
        with files.as_listed(self.files[at]):
            return sum(compress(files.weights_in(data, self.files[at]), inside))

    def locate(self, v: int) -> tuple[memoryview, PartFile]:
        """The file that holds `v`, which stays mapped."""
        at = bisect_right(self.firsts, v) - 1
        if at not in self._mapped:
            self._mapped[at] = self.map(self.files[at])
        return self._mapped[at], self.files[at]

    def map(self, file: PartFile, deeply: bool = True) -> memoryview:
        """Only the pages that are read take memory."""
        path = files.check_file(self.folder, file, deeply and file.name not in self._hashed)
        if deeply:
            self._hashed.add(file.name)
        with path.open("rb") as stream:
            return memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))


class _Streamed(Sequence[Value], Generic[Value]):
    """A value for each vertex. Going through them maps one part at a time."""

    def __init__(
        self,
        graph: SplitGraph,
        one: Callable[[memoryview, PartFile, int], Value],
        every: Callable[[memoryview, PartFile], Iterable[Value]],
    ) -> None:
        self._graph, self._one, self._every = graph, one, every

    def __len__(self) -> int:
        return self._graph.manifest.vertices

    def __getitem__(self, at: Any) -> Any:
        if not isinstance(v := range(len(self))[at], int):
            return [self[each] for each in v]
        data, file = self._graph.locate(v)
        with files.as_listed(file):
            return self._one(data, file, v - file.first)

    def __iter__(self) -> Iterator[Value]:
        for file in self._graph.files:
            with files.as_listed(file):
                yield from self._every(self._graph.map(file), file)


class _Names(_Streamed[str]):
    def arrow(self) -> Any:
        """All names as a pyarrow string array."""
        import pyarrow

        chunks = []
        for file in self._graph.files:
            data = self._graph.map(file)
            buffers = (pyarrow.py_buffer(view(data, span, "B")) for span in file.names)
            with files.as_listed(file):
                chunks.append(pyarrow.LargeStringArray.from_buffers(file.vertices, *buffers))
                chunks[-1].validate(full=True)
        return pyarrow.concat_arrays(chunks)


class _Numbers(Mapping[str, int]):
    """Searches the parts for the first names that it is asked for, so that a few constraints cost
    no memory. For a long list, it makes an index of every name."""

    def __init__(self, graph: SplitGraph) -> None:
        self._graph, self._searched = graph, dict[str, int | None]()

    def __getitem__(self, name: str) -> int:
        if name not in self._searched and len(self._searched) < _SEARCHES_BEFORE_AN_INDEX:
            self._searched[name] = self._search(name.encode(errors="surrogatepass"))
        if (v := self._searched[name] if name in self._searched else self._index[name]) is None:
            raise KeyError(name)
        return v

    def __iter__(self) -> Iterator[str]:
        return iter(self._graph.names)

    def __len__(self) -> int:
        return self._graph.vertex_count

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: v for v, name in enumerate(self._graph.names)}

    def _search(self, name: bytes) -> int | None:
        for file in self._graph.files:
            data = self._graph.map(file)
            starts = view(data, file.names.offsets, "q")
            letters, v = bytes(view(data, file.names.letters, "B")), 0
            while v < file.vertices and (at := letters.find(name, starts[v])) >= 0:
                v = bisect_left(starts, at, v)  # The first name that begins there or later.
                if v < file.vertices and letters[starts[v] : starts[v + 1]] == name:
                    return file.first + v
                v += 1
        return None


def _text_at(data: memoryview, texts: files.Texts, at: int) -> str:
    first, end = view(data, texts.offsets, "q")[at : at + 2]
    return bytes(view(data, texts.letters, "B")[first:end]).decode()


def _name_at(data: memoryview, file: PartFile, at: int) -> str:
    return _text_at(data, file.names, at)


def _weight_at(data: memoryview, file: PartFile, at: int) -> int:
    if file.weights.size:
        return view(data, file.weights, "q")[at]
    return int(_text_at(data, file.digits, at))


def _loops(data: memoryview, file: PartFile) -> Column:
    return view(data, file.looped, "B")


@kernel
def _is_mutual(offsets: Column, neighbours: Column, met: Column) -> bool:
    """Whether every edge is listed at both ends. Neighbours ascend, so going through the vertices
    meets each one's lower neighbours in their order."""
    faults = 0
    for v in range(len(met)):
        for e in range(offsets[v] + met[v], offsets[v + 1]):
            u = neighbours[e]
            twin = offsets[u] + met[u]
            if u < v or twin >= offsets[u + 1]:
                return False
            faults += neighbours[twin] != v
            met[u] += 1
    return faults == 0
