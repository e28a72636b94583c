"""Takes in a result that the workers of a split graph have checked among themselves.

Each sends a receipt with its sums, and then its shares, which pass into a temporary file. The
coordinator holds no edge, so it can't repeat their check. It does add the shares up again, and
refuses sums that disagree with them or with one another.
"""

import os
import tempfile
from collections.abc import Mapping

from matchcover.base.columns import zeros
from matchcover.base.errors import PeerError, RunError, VerificationError
from matchcover.base.rows import counting
from matchcover.certificate import checker
from matchcover.certificate.checker import Checker, Sums
from matchcover.certificate.remainder import Remainder
from matchcover.certificate.shares import Units, dump_share
from matchcover.jobs.job import Job
from matchcover.jobs.layout import SplitLayout
from matchcover.nodes.messages import Chunk, Fetch, Receipt
from matchcover.nodes.parts.listing import Found, list_shares
from matchcover.results.shares import StoredShares

_MOST_BYTES = 1 << 48  # Of a share. Those of all parts must fit a file's offsets.


class Receipts:
    def __init__(self, job: Job, layout: SplitLayout, units: Units) -> None:
        self._job, self._layout, self._graph, self._units = job, layout, layout.graph, units
        self._file, self._used = tempfile.TemporaryFile(), 0  # noqa: SIM115
        self._sums: dict[int, Sums] = {}  # By block.
        self._remainders: list[bytes] = []
        self._places: dict[int, tuple[int, int]] = {}  # By part: where in the file, and its size.
        self._due: dict[int, tuple[int, int]] = {}  # By block: the part and the byte to come next.

    def is_complete(self, block: int) -> bool:
        return self._due.get(block) == (len(self._layout.spans[block]), 0)

    def take(self, block: int, message: Receipt | Chunk) -> Fetch | None:
        """Returns what to ask for next, if anything."""
        span = self._layout.spans[block]
        if isinstance(message, Chunk):
            if (message.part, message.at) != self._due.get(block) or self.is_complete(block):
                return None
            position, size = self._places[span[message.part]]
            if not message.at < (end := message.at + len(message.data)) <= size:
                raise PeerError("a chunk of the wrong length")
            self._store(message.data, position + message.at)
            self._due[block] = (message.part, end) if end < size else (message.part + 1, 0)
        elif block not in self._sums:
            sums, sizes = message.sums, message.sizes
            sizes_fit = len(sizes) == len(span) and all(0 < size < _MOST_BYTES for size in sizes)
            if len(sums) != len(Sums._fields) or not sizes_fit:
                raise RunError(f"{self._job.describe(block)} sent a receipt that makes no sense")
            self._sums[block], self._due[block] = Sums(*sums), (0, 0)
            self._remainders += filter(None, [message.remainder])
            for at, size in zip(span, sizes, strict=True):
                self._reserve(at, size)
        return None if self.is_complete(block) else Fetch(message.assignment_id, *self._due[block])

    def conclude(self, weights: Mapping[int, int], answered: Sums) -> tuple[StoredShares, Sums]:
        """`weights` and `answered` are from the workers' answers: each block's weight, and what
        all said that the sections prove. Raises `VerificationError` where anything disagrees."""
        lost, sums = Sums(), Sums()
        for block, span in enumerate(self._layout.spans):
            for at in span if block not in self._sums else ():
                lost = lost.plus(self._stand_in(at))
        shares = StoredShares(self._graph, self._graph.firsts, self._units, self._read)
        # Beside the cliques, each vertex that is forced inside adds at most its weight.
        forced = self._graph.loop_count + len(self._job.constraints.forced(self._graph))
        most_by_cliques = forced * self._graph.extent.max_weight * 10**self._units.cliques
        for block, said in self._sums.items():
            true, who = self._add_up(shares, block), self._job.describe(block)
            if self._graph.is_here and said.weight != true.weight:
                self._graph.check_files(deeply=True)  # Our own copy may be what is wrong.
                raise VerificationError(f"the weight in {who}'s receipt is not that of its shares")
            if (said.size, said.duals) != (true.size, true.duals):
                raise VerificationError(f"the sums in {who}'s receipt are not those of its shares")
            if said.weight != weights[block]:
                raise VerificationError(f"the weight in {who}'s receipt is not that in its answer")
            sums, most_by_cliques = sums.plus(said), most_by_cliques + true.cliques
        if sums.cliques > most_by_cliques:
            raise VerificationError("the workers' bound is more than their cliques could prove")
        if sums.duals != answered.duals or answered.cliques not in (0, sums.cliques):
            raise VerificationError("the bounds in the workers' receipts and answers differ")
        return shares, sums.plus(lost)

    def remainders(self) -> list[Remainder]:
        return [Remainder.loaded(data, self._graph.extent) for data in self._remainders]

    def _add_up(self, shares: StoredShares, block: int) -> Sums:
        """What a block's shares show without the edges. For the cliques that is an upper limit,
        which takes no vertex to be overloaded. It streams, so that the coordinator stays small."""
        graph, sums = self._graph, Sums()
        for at in self._layout.spans[block]:
            own = Sums(
                size=shares.sizes[at],
                weight=graph.weigh(at, shares.values(at, "inside")) if graph.is_here else 0,
                duals=shares.total(at, "duals"),
                cliques=shares.total(at, "sizes", "values") - shares.total(at, "values"),
            )
            sums = sums.plus(own)
        return sums

    def _stand_in(self, at: int) -> Sums:
        """Do for one part of a lost block what its worker would have done, had it no edges."""
        graph, roles, firsts = self._graph, self._job.roles, self._graph.firsts[at : at + 2]
        part = graph.part(range(at, at + 1))._replace(
            offsets=zeros(firsts[1] - firsts[0] + 1, "i"),
            neighbours=zeros(0, "i"),
            roles=None if roles is None else roles[firsts[0] : firsts[1]],
        )
        numbers, found = counting(part.first, len(part.looped)), Found.if_lost(part)
        [(_, share)] = list_shares(part, numbers, firsts, found, self._units, graph.extent)
        self._store(data := dump_share(share), self._reserve(at, len(data)))
        return Checker(part, share.inside, self._units).conclude().plus(checker.own_sums(share))

    def _reserve(self, part: int, size: int) -> int:
        self._places[part] = position, _ = self._used, size
        self._used += size
        return position

    def _store(self, data: bytes, position: int) -> None:
        try:
            self._file.seek(position)
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise RunError(
                f"cannot keep the result in the temporary folder: {error.strerror}; set TMPDIR"
            ) from None

    def _read(self, part: int, start: int, count: int) -> bytes:
        position, size = self._places[part]
        return os.pread(self._file.fileno(), max(min(count, size - start), 0), position + start)
