"""Gathers a worker's parts: from its own disk where it may and can, else from the coordinator."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from matchcover.base.columns import Column, column, zeros
from matchcover.base.errors import InputError, PeerError
from matchcover.base.extent import Extent
from matchcover.base.kernels import sized
from matchcover.base.parts import files
from matchcover.base.parts.files import FileNumbers, Joiner, PartFile
from matchcover.base.parts.part import Part
from matchcover.base.rows import counting
from matchcover.nodes.messages import Assignment, PartList, Piece
from matchcover.nodes.model import Subgraph
from matchcover.nodes.parts.unsplit import Unsplit
from matchcover.nodes.parts.wiring import wire
from matchcover.nodes.transport import scatter

_MAX_INDEX = (1 << 31) - 1


class LoadedBlock(NamedTuple):
    """What a worker keeps of its parts, for the rounds and for the check that follows."""

    subgraph: Subgraph
    part: Part  # All of them, as one.
    part_firsts: list[int]  # Each one's first vertex, and then the end of the last.
    block_firsts: Column
    extent: Extent
    unsplit: Unsplit | None = None  # If it has one, the rules run on its subgraph.


class Loader:
    """Call `step` while `wanted` is None, until the block is `loaded`. It opens no file outside the
    folders `allowed`, whatever the coordinator names. Raises `PeerError` for a senseless list."""

    def __init__(self, assignment: Assignment, listed: PartList, allowed: Sequence[Path]) -> None:
        self.assignment, self._listed = assignment, listed
        self.loaded: LoadedBlock | None = None
        self.wanted: tuple[int, int] | None = None  # A part and a byte of it, from the coordinator.
        self._allowed = [Path(os.path.realpath(folder)) for folder in allowed]
        self._data = memoryview(b"")
        _check(listed, assignment.assignment_id.block)
        self._work = self._load()

    def step(self) -> None:
        try:
            next(self._work, None)
        except InputError as error:
            raise PeerError(str(error)) from None

    def take(self, piece: Piece) -> bool:
        """Returns whether it was the one wanted."""
        end = piece.at + len(piece.data)
        if (piece.part, piece.at) != self.wanted or not piece.at < end <= len(self._data):
            return False
        self._data[piece.at : end] = piece.data
        self.wanted = (piece.part, end) if end < len(self._data) else None
        return True

    def _load(self) -> Iterator[None]:
        listed, block = self._listed, self.assignment.assignment_id.block
        extent = Extent(listed.firsts[-1], listed.max_degree, listed.max_weight)
        joiner = Joiner(listed.files, extent)
        in_file = zeros(extent.vertices if listed.file_numbers else 0, "i")  # Most stays untouched.
        for number, file in enumerate(listed.files):
            if (data := self._from_disk(file)) is None:
                data = self._data = files.blank(file)
                self.wanted = number, 0
                yield
                files.check_bytes(data, file, file.name)
            joiner.add(file, data)
            if listed.file_numbers:
                _note_file_numbers(data, file, listed.file_numbers[number], in_file)
            data = self._data = memoryview(b"")
            yield
        part = joiner.part._replace(
            roles=memoryview(bytearray(listed.roles)) if listed.roles else None
        )
        if listed.lost:
            spans = enumerate(pairwise(listed.firsts))
            flags = (bytes([each in listed.lost]) * (end - first) for each, (first, end) in spans)
            part = part.without_edges_at(memoryview(bytearray().join(flags)))
        others = [peer for peer in range(len(listed.borders)) if peer != block]
        twin, cuts = wire(part, listed.firsts, others, halves=True)
        borders = {peer: len(ends) for peer, ends in cuts.items()}
        if borders != {peer: count for peer, count in enumerate(listed.borders) if count}:
            raise PeerError("its parts' edges don't lead where the manifest says")
        weights = list(part.weights) if self.assignment.cell == "any" else part.weights
        numbers = counting(part.first, len(part.looped))
        graph = Subgraph(numbers, weights, part.looped, part.offsets, twin, cuts, None, part.roles)
        self.loaded = LoadedBlock(
            graph,
            part,
            [*(file.first for file in listed.files), listed.firsts[block + 1]],
            column(listed.firsts[:-1], "i"),
            extent,
            Unsplit(graph, part, in_file) if listed.file_numbers else None,
        )

    def _from_disk(self, file: PartFile) -> memoryview | None:
        """The same files may be mounted elsewhere here. The hash says whether these are they."""
        named = Path(self._listed.folder)
        for folder in [
            named,
            *(root / name for root in self._allowed for name in (named.name, "")),
        ]:
            with contextlib.suppress(InputError, ValueError):
                path = Path(os.path.realpath(folder / file.name))
                if any(map(path.is_relative_to, self._allowed)):
                    return files.read_file(path.parent, file._replace(name=path.name))
        return None


def _note_file_numbers(
    data: memoryview, file: PartFile, spans: FileNumbers, in_file: Column
) -> None:
    """For a part that is known to be sound."""
    vertices = counting(file.first, file.vertices), files.view(data, file.neighbours, "i")
    with files.as_listed(file):
        for span, places in zip(spans, vertices, strict=True):
            numbers = files.in_range(files.view(data, span, "i"), len(in_file))
            if len(numbers) != len(places):
                raise ValueError
            sized(scatter, len(places))(numbers, places, in_file)


def _check(listed: PartList, block: int) -> None:
    firsts, parts = listed.firsts, listed.files
    own = [part.first for part in parts] + [parts[-1].first + parts[-1].vertices] if parts else []
    if not (
        0 <= block < len(firsts) - 1 == len(listed.borders)
        and all(low < high for low, high in pairwise([-1, *firsts, _MAX_INDEX]))
        and firsts[0] == 0
        and own[:1] + own[-1:] == firsts[block : block + 2]
        and all(part.first + part.vertices == end for part, end in zip(parts, own[1:], strict=True))
        and all(min(part.vertices, part.size, part.edge_ends + 1) > 0 for part in parts)
        and sum(part.edge_ends for part in parts) <= _MAX_INDEX
        and all(0 <= lost < len(listed.borders) for lost in listed.lost)
        and len(listed.roles) in (0, own[-1] - own[0])
        and len(listed.file_numbers) in (0, len(parts))
        and 0 <= listed.max_degree <= _MAX_INDEX
    ):
        raise PeerError("parts that don't make up a block")
