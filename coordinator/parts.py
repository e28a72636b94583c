"""Hand-out and collection for a split graph. They hold nothing for a vertex or an edge.

A block is a run of consecutive parts. Its worker opens them itself, or asks for them piece by
piece. The workers check the result among themselves, and its shares pass into a temporary file.
"""

import os
import tempfile
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise

from matchcover.base.columns import column, zeros
from matchcover.base.errors import InputError, PeerError, RunError
from matchcover.base.exact import Exact
from matchcover.base.parts.audit import Sums
from matchcover.base.parts.files import Part, check_file
from matchcover.base.parts.shares import ResultShare, Units, dump
from matchcover.coordinator.collection import Collection
from matchcover.coordinator.handout import Handout
from matchcover.graphs.split.graph import SplitGraph
from matchcover.nodes.ledger import Mark
from matchcover.nodes.messages import (
    CHUNK_BYTES,
    Choice,
    Chunk,
    Fetch,
    PartList,
    Piece,
    Receipt,
    Want,
)
from matchcover.nodes.parts.settlement import units_of
from matchcover.results.result import Proof, Result
from matchcover.results.split import NO_CLIQUES, NO_DUALS, Shares, SplitResult, totals

_READ_BYTES = 1 << 20


class PartsHandout(Handout):
    @property
    def graph(self) -> SplitGraph:
        assert isinstance(self.job.graph, SplitGraph)
        return self.job.graph

    @cached_property
    def spans(self) -> list[range]:
        """By block: its parts. `split` made them of about equal work."""
        parts, blocks = len(self.graph.manifest.parts), self.job.nodes
        return [range(*ends) for ends in pairwise(b * parts // blocks for b in range(blocks + 1))]

    def parts(self, block: int) -> list[Part]:
        return [self.graph.manifest.parts[at] for at in self.spans[block]]

    @cached_property
    def peers(self) -> list[dict[int, int]]:
        borders, peers = self.graph.manifest.borders, []
        for block, span in enumerate(self.spans):
            by_part = [sum(counts) for counts in zip(*(borders[at] for at in span), strict=True)]
            others = [] if block in self.lost else [peer for peer in self.blocks if peer != block]
            counts = ((peer, sum(by_part[at] for at in self.spans[peer])) for peer in others)
            peers.append({peer: count for peer, count in counts if count})
        return peers

    def shrink(self) -> None:
        pass

    def piece(self, block: int, want: Want) -> Piece:
        """Raises `InputError` if the part isn't whole here either."""
        parts = self.parts(block)
        if not (0 <= want.part < len(parts) and 0 <= want.at < parts[want.part].size):
            raise PeerError("no such piece")
        path = check_file(self.graph.folder, parts[want.part], deeply=want.at == 0)
        try:
            with path.open("rb") as stream:
                stream.seek(want.at)
                return Piece(want.assignment_id, want.part, want.at, stream.read(CHUNK_BYTES))
        except OSError as error:
            raise InputError(f"cannot read the part {path}: {error.strerror}") from None

    def packed_share(self, block: int) -> PartList:
        graph = self.graph
        firsts = [*(graph.firsts[span.start] for span in self.spans), graph.vertex_count]
        borders = [self.peers[block].get(peer, 0) for peer in range(self.job.nodes)]
        folder = os.fsencode(graph.folder.absolute()).decode(errors="replace")
        return PartList(
            folder, self.parts(block), firsts, sorted(self.lost), borders, *graph.extent[1:]
        )


class PartsCollection(Collection):
    """Once all have answered, it makes the `choice`, and then takes receipts and shares."""

    def __init__(self, handout: PartsHandout, stop_at: Mark | None) -> None:
        super().__init__(handout, stop_at)
        self._split, self._spool = handout, tempfile.TemporaryFile()  # noqa: SIM115
        self._receipts: dict[int, Receipt] = {}
        self._places: dict[int, tuple[int, int]] = {}  # By part: where in the spool, and its size.
        self._next: dict[int, tuple[int, int]] = {}  # By block: the part and the byte that are due.
        self._used = 0

    def fetch(self, block: int, message: Receipt | Chunk) -> Fetch | None:
        """Take either, and return what to ask for next."""
        span = self._split.spans[block]
        if message.choice != self.choice or block in self.complete:
            return None
        if isinstance(message, Receipt) and block not in self._receipts:
            if len(message.sizes) != len(span) or len(message.sums) != 4 or min(message.sizes) < 1:
                raise RunError(f"{self._job.describe(block)} sent a receipt that makes no sense")
            self._receipts[block], self._next[block] = message, (0, 0)
            for at, size in zip(span, message.sizes, strict=True):
                self._reserve(at, size)
        elif isinstance(message, Chunk):
            if (message.part, message.at) != self._next.get(block):
                return None
            position, size = self._places[span[message.part]]
            if not message.at < (end := message.at + len(message.data)) <= size:
                raise PeerError("a chunk of the wrong length")
            self._store(message.data, position + message.at)
            self._next[block] = (message.part, end) if end < size else (message.part + 1, 0)
        if self._next[block][0] == len(span):
            self.complete.add(block)
            return None
        return Fetch(message.assignment_id, *self._next[block])

    def result(
        self, restarts: Mapping[int, list[int]], dropped_frames: int, seconds: float
    ) -> Result:
        graph, choice = self._split.graph, self.choice or Choice(self._mark, 0, None)
        units, sums = units_of(choice, self._stages), Sums()
        lost = [at for block in sorted(self._split.lost) for at in self._split.spans[block]]
        for at in lost:
            sums = sums.plus(self._stand_in(at, units))
        lost_units = sums.weight
        for receipt in self._receipts.values():
            sums = sums.plus(Sums(*receipt.sums))
        weight, lower_bound, bound = totals(sums, units, graph)
        shares = Shares([*graph.firsts, graph.vertex_count], units, self._chunks)
        is_proof = choice.cliques is not None and bound >= lower_bound
        bounds = {at: max(self._bounds(at)) for at in range(self._mark.stages)}
        return SplitResult(
            graph,
            inside=shares.inside(),
            weight=weight,
            lower_bound=lower_bound,
            duals=NO_DUALS._replace(decimals=graph.decimals + units.duals),
            lost=[v for at in lost for v in range(*shares.firsts[at : at + 2])],
            stats=self._stats(weight, lost_units, bounds, restarts, dropped_frames, seconds),
            proof=Proof(bound, NO_CLIQUES._replace(decimals=graph.decimals + units.cliques))
            if is_proof
            else None,
            **self._labels(),
            shares=shares,
            sums=sums,
        )

    def _vertices_answered(self, block: int) -> int:
        return 0

    def _on_answer(self, block: int) -> None:
        if len(self.answers) < len(self._split.blocks):
            return
        stages = range(self._mark.stages)
        with_duals = [at for at in stages if self._stages[at].dual_decimals is not None]
        duals = max(with_duals, key=lambda at: self._bounds(at)[0])
        with_cliques = [at for at in stages if self._stages[at].clique_decimals is not None]
        cliques = max(with_cliques, key=lambda at: self._bounds(at)[1], default=None)
        if cliques is not None and self._bounds(cliques)[1] < self._bounds(duals)[0]:
            cliques = None
        self.choice = Choice(self._mark, duals, cliques)

    def _bounds(self, stage: int) -> tuple[Exact, Exact]:
        """What a stage's duals and cliques prove, by the workers' own sums."""
        outcomes = [answer.outcomes[stage] for answer in self.answers.values()]
        sums = Sums(paid=sum(o.paid for o in outcomes) // 2, proved=sum(o.proved for o in outcomes))
        units = units_of(Choice(self._mark, stage, stage), self._stages)
        return totals(sums, units, self._split.graph)[1:]

    def _stand_in(self, at: int, units: Units) -> Sums:
        """The share of a lost part, whose vertices all count as inside."""
        first, _, _, weights, looped = self._split.graph.stretch(
            self._split.graph.manifest.parts[at]
        )
        paying = [v for v, weight in enumerate(weights) if looped[v] and weight]
        ends, nothing = column((first + v for v in paying), "i"), zeros(0, "i")
        duals = [weights[v] * 10**units.duals for v in paying]
        inside = memoryview(bytearray(b"\1") * len(looped))
        data = dump(ResultShare(inside, ends, ends, duals, nothing, nothing, nothing)._asdict())
        self._store(data, self._reserve(at, len(data)))
        forced = sum(weights[v] for v in paying)
        return Sums(len(looped), sum(weights), sum(duals), forced * 10**units.cliques)

    def _reserve(self, part: int, size: int) -> int:
        self._places[part] = position, _ = self._used, size
        self._used += size
        return position

    def _store(self, data: bytes, position: int) -> None:
        try:
            self._spool.seek(position)
            self._spool.write(data)
            self._spool.flush()
        except OSError as error:
            raise RunError(
                f"cannot keep the result in the temporary folder: {error.strerror}; set TMPDIR"
            ) from None

    def _chunks(self, part: int) -> Iterator[bytes]:
        position, size = self._places[part]
        for at in range(0, size, _READ_BYTES):
            yield os.pread(self._spool.fileno(), min(_READ_BYTES, size - at), position + at)
