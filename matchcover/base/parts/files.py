"""Reads a part of a split graph: a stretch of consecutive vertices, with their edge ends.

A part is an uncompressed Arrow file of one batch. The manifest says where each of its buffers lies,
so reading it takes no library.
"""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

from matchcover.base.columns import Column, largest, zeros
from matchcover.base.errors import InputError
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel, sized


class Span(NamedTuple):
    at: int
    size: int


class Texts(NamedTuple):
    """An Arrow column of large strings. Both spans are empty if there is no such column."""

    offsets: Span
    letters: Span


class Part(NamedTuple):
    file: str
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


class Stretch(NamedTuple):
    """The vertices from number `first` on. Its neighbours have the numbers of the whole graph."""

    first: int
    offsets: Column
    neighbours: Column
    weights: Column
    looped: Column

    def between(self, first: int, end: int) -> "Stretch":
        low, high = first - self.first, end - self.first
        offsets = self.offsets[low : high + 1]
        return Stretch(
            first, offsets, self.neighbours, self.weights[low:high], self.looped[low:high]
        )


def check_file(folder: Path, part: Part, deeply: bool) -> Path:
    """The part's path. Raises `InputError` if its size, or `deeply` its content, is wrong."""
    path = folder / part.file
    try:
        fits = path.is_file() and path.stat().st_size == part.size
        if fits and deeply:
            with path.open("rb") as stream:
                fits = hashlib.file_digest(stream, "sha256").hexdigest() == part.sha256
        if not path.exists():
            raise InputError(f"the part {path} is missing; copy it there, or split the graph again")
    except OSError as error:
        raise InputError(f"cannot read the part {path}: {error.strerror}") from None
    if not fits:
        raise _mismatch(str(path))
    return path


def read_file(folder: Path, part: Part) -> memoryview:
    """The part's bytes. Raises `InputError` unless they are the ones that the manifest names."""
    path, data = check_file(folder, part, deeply=False), blank(part)
    try:
        with path.open("rb") as stream:
            stream.readinto(data)
    except OSError as error:
        raise InputError(f"cannot read the part {path}: {error.strerror}") from None
    check_bytes(data, part, str(path))
    return data


def blank(part: Part) -> memoryview:
    data = zeros(part.size, "B")
    assert isinstance(data, memoryview)
    return data


def check_bytes(data: memoryview, part: Part, name: str) -> None:
    if hashlib.sha256(data).hexdigest() != part.sha256:
        raise _mismatch(name)


def stretch_in(data: memoryview, part: Part, extent: Extent) -> Stretch:
    """Raises `InputError` unless all is in range and in order, which kernels take on trust."""
    try:
        weights = weights_in(data, part)
        offsets, neighbours = view(data, part.offsets, "i"), view(data, part.neighbours, "i")
        stretch = Stretch(part.first, offsets, neighbours, weights, view(data, part.looped, "B"))
        is_sound = (
            len(offsets) - 1 == len(weights) == len(stretch.looped) == part.vertices
            and (offsets[0], offsets[-1], len(neighbours)) == (0, part.edge_ends, part.edge_ends)
            and largest(weights) <= extent.max_weight
            and sized(_is_sound, len(neighbours) + len(weights), weights)(*stretch, *extent[:2])
        )
    except (ValueError, TypeError, IndexError):
        is_sound = False
    if not is_sound:
        raise InputError(
            f"the part {part.file} is not what its manifest says; split the graph again"
        )
    return stretch


class Joiner:
    """Makes one stretch of consecutive parts, which are added in their order."""

    def __init__(self, parts: Sequence[Part], extent: Extent) -> None:
        vertices, ends = sum(part.vertices for part in parts), sum(part.edge_ends for part in parts)
        weights = zeros(vertices, "q" if all(part.weights.size for part in parts) else "any")
        columns = zeros(vertices + 1, "i"), zeros(ends, "i"), weights, zeros(vertices, "B")
        self.stretch, self._extent = Stretch(parts[0].first if parts else 0, *columns), extent

    def add(self, part: Part, data: memoryview) -> None:
        whole, piece = self.stretch, stretch_in(data, part, self._extent)
        at = part.first - whole.first
        used = whole.offsets[at]
        sized(_shift, part.vertices)(piece.offsets, used, whole.offsets[at:])
        _copy(piece.neighbours, whole.neighbours, used)
        _copy(piece.weights, whole.weights, at)
        _copy(piece.looped, whole.looped, at)


def weights_in(data: memoryview, part: Part) -> Column:
    if part.weights.size:
        return view(data, part.weights, "q")
    return list(map(int, texts_in(data, part.digits)))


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
def _shift(values: Column, by: int, shifted: Column) -> None:
    for at in range(len(values)):
        shifted[at] = values[at] + by


@kernel
def _is_sound(
    first: int,
    offsets: Column,
    neighbours: Column,
    weights: Column,
    looped: Column,
    vertices: int,
    max_degree: int,
) -> bool:
    faults = 0
    for v in range(len(weights)):
        degree = offsets[v + 1] - offsets[v]
        if not 0 <= degree <= max_degree or offsets[v + 1] > len(neighbours):
            return False
        before = -1
        for e in range(offsets[v], offsets[v + 1]):
            faults += (neighbours[e] <= before) | (neighbours[e] == first + v)
            before = neighbours[e]
        faults += (before >= vertices) | (weights[v] < 0) | (looped[v] > 1)
    return faults == 0
