"""Gathers a worker's parts: from its own disk where it may and can, else from the coordinator."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from matchcover.base.columns import Column, column
from matchcover.base.errors import InputError, PeerError
from matchcover.base.extent import Extent
from matchcover.base.parts import files
from matchcover.base.parts.files import Joiner, Part, Stretch
from matchcover.nodes.messages import Assignment, PartList, Piece
from matchcover.nodes.model import Subgraph
from matchcover.nodes.parts.wiring import wired, without_edges_to

_MAX_INDEX = (1 << 31) - 1


class Holding(NamedTuple):
    """What a worker keeps of its parts, for the rounds and for the check that follows."""

    share: Subgraph
    stretch: Stretch
    parts: list[Part]
    firsts: Column  # Of the blocks.
    extent: Extent


class Loader:
    """Call `step` while `wanted` is None, until there is a `holding`. It opens no file outside the
    folders `allowed`, whatever the coordinator names. Raises `PeerError` for a senseless share."""

    def __init__(self, assignment: Assignment, share: PartList, allowed: Sequence[Path]) -> None:
        self.assignment, self._share = assignment, share
        self.holding: Holding | None = None
        self.wanted: tuple[int, int] | None = None  # A part and a byte of it, from the coordinator.
        self._allowed = [Path(os.path.realpath(folder)) for folder in allowed]
        self._data = memoryview(b"")
        _check(share, assignment.assignment_id.block)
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
        share, block = self._share, self.assignment.assignment_id.block
        extent = Extent(share.firsts[-1], share.max_degree, share.max_weight)
        joiner = Joiner(share.parts, extent)
        for number, part in enumerate(share.parts):
            if (data := self._from_disk(part)) is None:
                data = self._data = files.blank(part)
                self.wanted = number, 0
                yield
                files.check_bytes(data, part, part.file)
            joiner.add(part, data)
            data = self._data = memoryview(b"")
            yield
        stretch, firsts = joiner.stretch, column(share.firsts[:-1], "i")
        if share.lost:
            stretch = without_edges_to(stretch, firsts, share.lost)
        wiring = wired(stretch, share.firsts, block)
        borders = {peer: len(ends) for peer, ends in wiring.cuts.items()}
        if borders != {peer: count for peer, count in enumerate(share.borders) if count}:
            raise PeerError("its parts' edges don't lead where the manifest says")
        self.holding = Holding(wiring, stretch, share.parts, firsts, extent)

    def _from_disk(self, part: Part) -> memoryview | None:
        """The same files may be mounted elsewhere here. The hash says whether these are they."""
        named = Path(self._share.folder)
        for folder in [
            named,
            *(root / name for root in self._allowed for name in (named.name, "")),
        ]:
            with contextlib.suppress(InputError, ValueError):
                path = Path(os.path.realpath(folder / part.file))
                if any(map(path.is_relative_to, self._allowed)):
                    return files.read_file(path.parent, part._replace(file=path.name))
        return None


def _check(share: PartList, block: int) -> None:
    firsts, parts = share.firsts, share.parts
    own = [part.first for part in parts] + [parts[-1].first + parts[-1].vertices] if parts else []
    if not (
        0 <= block < len(firsts) - 1 == len(share.borders)
        and all(low < high for low, high in pairwise([-1, *firsts, _MAX_INDEX]))
        and firsts[0] == 0
        and own[:1] + own[-1:] == firsts[block : block + 2]
        and all(part.first + part.vertices == end for part, end in zip(parts, own[1:], strict=True))
        and all(min(part.vertices, part.size, part.edge_ends + 1) > 0 for part in parts)
        and sum(part.edge_ends for part in parts) <= _MAX_INDEX
        and all(0 <= lost < len(share.borders) for lost in share.lost)
        and 0 <= share.max_degree <= _MAX_INDEX
    ):
        raise PeerError("parts that don't make up a block")
