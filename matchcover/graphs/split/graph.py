"""A split graph, known by its manifest. Its parts are opened only for what is asked of them."""

import mmap
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, Generic, TypeVar

from matchcover.base.columns import Column
from matchcover.base.extent import Extent
from matchcover.base.parts import files
from matchcover.base.parts.files import Joiner, Part, Stretch, texts_in, view
from matchcover.base.parts.folders import SPLIT_GRAPH
from matchcover.base.text import counted, printable
from matchcover.graphs.graph import Graph
from matchcover.graphs.split.manifest import Manifest, read_manifest

_Value = TypeVar("_Value")


class SplitGraph(Graph):
    """Names, weights and edges stream from the parts. Asking for a whole column loads them all."""

    folder: Path
    manifest: Manifest
    _mapped: dict[int, memoryview]

    def __init__(self, folder: Path) -> None:
        manifest = read_manifest(folder)
        vars(self).update(
            folder=folder,
            manifest=manifest,
            _mapped={},
            names=_Names(self, _name_at, lambda data, part: texts_in(data, part.names)),
            weights=_Streamed(self, _weight_at, files.weights_in),
            decimals=manifest.decimals,
            positions={},
            loop_count=manifest.self_loops,
            total_weight=manifest.total_weight,
            extent=Extent(manifest.vertices, manifest.max_degree, manifest.max_weight),
        )

    @staticmethod
    def recognised(path: str | Path) -> bool:
        """Whether `path` is a folder that `split` wrote, or began to."""
        return Path(path).is_dir() and SPLIT_GRAPH.was_begun_in(Path(path))

    def __getattr__(self, name: str) -> Any:
        if name == "labels":
            return self._labels
        if name in ("offsets", "neighbours", "looped"):
            return getattr(self.whole, name)
        raise AttributeError(name)

    def __repr__(self) -> str:
        return f"SplitGraph({self.folder!r})"

    @property
    def edge_count(self) -> int:
        return self.manifest.edges

    @property
    def size(self) -> int:
        return self.manifest.vertices + 2 * self.manifest.edges

    @property
    def summary(self) -> str:
        counts = counted(self.vertex_count, "vertex", "vertices"), counted(self.edge_count, "edge")
        parts = counted(len(self.manifest.parts), "part")
        return printable(f"{self.folder}: {parts}, {', '.join(counts)}")

    @property
    def is_here(self) -> bool:
        """Whether the parts lie beside the manifest. They may be with the workers alone."""
        return all((self.folder / part.file).exists() for part in self.manifest.parts)

    def check_files(self) -> None:
        """Raise `InputError` for a part that is missing or of the wrong size."""
        for part in self.manifest.parts:
            files.check_file(self.folder, part, deeply=False)

    def stretch(self, part: Part) -> Stretch:
        return files.stretch_in(files.read_file(self.folder, part), part, self.extent)

    @cached_property
    def whole(self) -> Graph:
        joiner, names = Joiner(self.manifest.parts, self.extent), list[str]()
        for part in self.manifest.parts:
            joiner.add(part, data := files.read_file(self.folder, part))
            names += texts_in(data, part.names)
        _, offsets, neighbours, weights, looped = joiner.stretch
        return Graph(names, weights, self.decimals, offsets, neighbours, looped, self._labels)

    def adjacent(self, v: int) -> Column:
        data, part = self.locate(v)
        first, end = view(data, part.offsets, "i")[v - part.first : v - part.first + 2]
        return view(data, part.neighbours, "i")[first:end]

    def edges(self) -> Iterator[tuple[int, int]]:
        for part in self.manifest.parts:
            _, offsets, neighbours, _, looped = self.stretch(part)
            for v, (first, end) in enumerate(pairwise(offsets), part.first):
                if looped[v - part.first]:
                    yield v, v
                yield from ((v, u) for u in neighbours[first:end] if u > v)

    def locate(self, v: int) -> tuple[memoryview, Part]:
        """The part that holds `v`, mapped so that only the pages that are read take memory."""
        at = bisect_right(self.firsts, v) - 1
        if at not in self._mapped:
            self._mapped[at] = self.map(self.manifest.parts[at])
        return self._mapped[at], self.manifest.parts[at]

    def map(self, part: Part) -> memoryview:
        with files.check_file(self.folder, part, deeply=True).open("rb") as stream:
            return memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))

    @cached_property
    def firsts(self) -> list[int]:
        return [part.first for part in self.manifest.parts]

    @cached_property
    def _labels(self) -> dict[int, str]:
        return {
            v: label
            for part in self.manifest.parts
            if part.labels.letters.size
            for v, label in enumerate(texts_in(self.map(part), part.labels), part.first)
            if label
        }


class _Streamed(Sequence[_Value], Generic[_Value]):
    """A value for each vertex. Going through them maps one part at a time."""

    def __init__(
        self,
        graph: SplitGraph,
        one: Callable[[memoryview, Part, int], _Value],
        every: Callable[[memoryview, Part], Iterable[_Value]],
    ) -> None:
        self._graph, self._one, self._every = graph, one, every

    def __len__(self) -> int:
        return self._graph.manifest.vertices

    def __getitem__(self, at: Any) -> Any:
        if not isinstance(v := range(len(self))[at], int):
            return [self[each] for each in v]
        data, part = self._graph.locate(v)
        return self._one(data, part, v - part.first)

    def __iter__(self) -> Iterator[_Value]:
        parts = self._graph.manifest.parts
        return chain.from_iterable(self._every(self._graph.map(part), part) for part in parts)


class _Names(_Streamed[str]):
    def arrow(self) -> Any:
        """All names as a pyarrow string array."""
        import pyarrow

        chunks = []
        for part in self._graph.manifest.parts:
            data = self._graph.map(part)
            buffers = (pyarrow.py_buffer(view(data, span, "B")) for span in part.names)
            chunks.append(pyarrow.LargeStringArray.from_buffers(part.vertices, *buffers))
        return pyarrow.concat_arrays(chunks)


def _text_at(data: memoryview, texts: files.Texts, at: int) -> str:
    first, end = view(data, texts.offsets, "q")[at : at + 2]
    return bytes(view(data, texts.letters, "B")[first:end]).decode()


def _name_at(data: memoryview, part: Part, at: int) -> str:
    return _text_at(data, part.names, at)


def _weight_at(data: memoryview, part: Part, at: int) -> int:
    if part.weights.size:
        return view(data, part.weights, "q")[at]
    return int(_text_at(data, part.digits, at))
