"""Reads a part of a split graph from its file.

That is an uncompressed Arrow file of one batch. The manifest says where each of its buffers lies,
so reading it takes no library.
"""

import contextlib
import hashlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

from matchcover.base.columns import Column, largest, zeros
from matchcover.base.errors import InputError
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel, sized, warm_up, worth_compiling
from matchcover.base.parts.part import Part, PartEdges, shift


class Span(NamedTuple):
    at: int
    size: int


class Texts(NamedTuple):
    """An Arrow column of large strings. Both spans are empty if there is no such column."""

    offsets: Span
    letters: Span


class PartFile(NamedTuple):
    """As the manifest lists it."""

    name: str
    size: int
    sha256: str
    first: int
    vertices: int
    edge_ends: int
    offsets: Span
    neighbours: Span
    looped: Span
    weights: Span  # Empty if they pass 63 bits, and are in `digits` instead.
    digits: Texts
    names: Texts
    labels: Texts


class FileNumbers(NamedTuple):
    """Where a part of a renumbered graph has the numbers of the unsplit file."""

    own: Span  # By vertex.
    neighbours: Span  # By edge end.


def check_file(folder: Path, file: PartFile, deeply: bool) -> Path:
    """The part's path. Raises `InputError` if its size, or `deeply` its content, is wrong."""
    path = folder / file.name
    try:
        fits = path.is_file() and path.stat().st_size == file.size
        if fits and deeply:
            with path.open("rb") as stream:
                fits = hashlib.file_digest(stream, "sha256").hexdigest() == file.sha256
        if not path.exists():
            raise InputError(f"the part {path} is missing; copy it there, or split the graph again")
    except OSError as error:
        raise InputError(f"cannot read the part {path}: {error.strerror}") from None
    if not fits:
        raise _mismatch(str(path))
    return path


def read_file(folder: Path, file: PartFile) -> memoryview:
    """The part's bytes. Raises `InputError` unless they are the ones that the manifest names."""
    path, data = check_file(folder, file, deeply=False), blank(file)
    try:
        with path.open("rb") as stream:
            stream.readinto(data)
    except OSError as error:
        raise InputError(f"cannot read the part {path}: {error.strerror}") from None
    check_bytes(data, file, str(path))
    return data


def blank(file: PartFile) -> memoryview:
    data = zeros(file.size, "B")
    assert isinstance(data, memoryview)
    return data


def check_bytes(data: memoryview, file: PartFile, name: str) -> None:
    if hashlib.sha256(data).hexdigest() != file.sha256:
        raise _mismatch(name)


def part_in(data: memoryview, file: PartFile, extent: Extent) -> Part:
    """Raises `InputError` unless all is in range and in order, which kernels take on trust."""
    with as_listed(file):
        weights, looped = weights_in(data, file), view(data, file.looped, "B")
        offsets, neighbours = view(data, file.offsets, "i"), view(data, file.neighbours, "i")
        part = Part(file.first, offsets, neighbours, weights, looped)
        if not (
            len(offsets) - 1 == len(weights) == len(looped) == file.vertices
            and (offsets[0], offsets[-1], len(neighbours)) == (0, file.edge_ends, file.edge_ends)
            and largest(weights) <= extent.max_weight
            and sized(_is_sound, part.size, weights)(part.edges, weights, looped, *extent[:2])
        ):
            raise ValueError
    return part


@contextlib.contextmanager
def as_listed(file: PartFile) -> Iterator[None]:
    """Around any use of a part's buffers. A true hash doesn't show that `split` wrote them."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, IndexError):
        raise InputError(
            f"the part {file.name} is not what its manifest says; split the graph again"
        ) from None


class Joiner:
    """Makes one `part` of consecutive files, which are added in their order."""

    def __init__(self, files: Sequence[PartFile], extent: Extent) -> None:
        vertices, ends = sum(file.vertices for file in files), sum(file.edge_ends for file in files)
        weights = zeros(vertices, "q" if all(file.weights.size for file in files) else "any")
        columns = zeros(vertices + 1, "i"), zeros(ends, "i"), weights, zeros(vertices, "B")
        self.part, self._extent = Part(files[0].first if files else 0, *columns), extent
        if worth_compiling(self.part.size):
            warm_up()  # Small files add up, though none would repay compiled code by itself.

    def add(self, file: PartFile, data: memoryview) -> None:
        whole, piece = self.part, part_in(data, file, self._extent)
        at = file.first - whole.first
        used = whole.offsets[at]
        sized(shift, file.vertices)(piece.offsets, used, whole.offsets[at:])
        _copy(piece.neighbours, whole.neighbours, used)
        _copy(piece.weights, whole.weights, at)
        _copy(piece.looped, whole.looped, at)


def weights_in(data: memoryview, file: PartFile) -> Column:
    if file.weights.size:
        return view(data, file.weights, "q")
    return list(map(int, texts_in(data, file.digits)))


def in_range(numbers: memoryview, count: int) -> memoryview:
    """Raises `ValueError` unless all are vertices of a graph that has `count`."""
    if largest(numbers.cast("B").cast("I")) >= count:  # Or negative.
        raise ValueError
    return numbers


def view(data: memoryview, span: Span, cell: Literal["B", "i", "q"]) -> memoryview:
    return data[span.at : span.at + span.size].cast(cell)


def texts_in(data: memoryview, texts: Texts) -> Iterator[str]:
    letters = bytes(view(data, texts.letters, "B"))
    return (letters[a:b].decode() for a, b in pairwise(view(data, texts.offsets, "q")))


def _copy(values: Any, into: Any, at: int) -> None:
    into[at : at + len(values)] = values


def _mismatch(name: str) -> InputError:
    return InputError(
        f"the part {name} is damaged, or belongs to another split: it doesn't match the manifest"
    )


@kernel
def _is_sound(edges: PartEdges, weights: Column, looped: Column, count: int, most: int) -> bool:
    """`count` is the graph's vertices, and `most` its largest degree."""
    (first, offsets, neighbours), faults = edges, 0
    for v in range(len(weights)):
        degree = offsets[v + 1] - offsets[v]
        if not 0 <= degree <= most or offsets[v + 1] > len(neighbours):
            return False
        before = -1
        for e in range(offsets[v], offsets[v + 1]):
            faults += (neighbours[e] <= before) | (neighbours[e] == first + v)
            before = neighbours[e]
        faults += (before >= count) | (weights[v] < 0) | (looped[v] > 1)
    return faults == 0
