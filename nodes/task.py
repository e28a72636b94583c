"""One assignment in a node's hands: a block's computation, fed by its links."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from . import rules
from .columns import byte_width, pack
from .computation import Arithmetic, Computation
from .errors import PeerError
from .links import Connections, Links
from .messages import Assignment, Peer, Report, Sender
from .shares import unpack_share

if TYPE_CHECKING:
    from .recorder import Recorder

_FRAME_OVERHEAD_BYTES = 1 << 20  # Roomy, so that a bad frame is counted rather than cut off.


class Task:
    """Raises `PeerError` if the assignment makes no sense."""

    def __init__(
        self,
        assignment: Assignment,
        sender: Sender,
        connections: Connections,
        on_round: Callable[[int], None],
    ) -> None:
        settings, timing = assignment.settings, assignment.timing
        if settings.algorithm not in rules.ALGORITHMS or settings.refine not in rules.REFINEMENTS:
            raise PeerError("an unknown algorithm")
        if not all(0 < seconds < 1e9 for seconds in timing):
            raise PeerError("impossible timing")
        self.seat, self.name, self.timing = assignment.seat, assignment.name, timing
        self.links = Links(connections, timing, on_rewind=self._start)
        self.report: Report | None = None
        self.rounds = 0
        limit = int.from_bytes(assignment.limit, "little")
        self._arithmetic = Arithmetic(assignment.cell, limit, assignment.compile)
        self._share = unpack_share(assignment.share, self._arithmetic)
        self._settings, self._record = settings, assignment.record
        self._sender, self._on_round = sender, on_round
        self._computation: Computation | None = None  # Until the peers are known, and once done.
        self._recorder: Recorder | None = None
        self._introduced = False

    @property
    def peers(self) -> Collection[int]:
        return self._share.cuts.keys()

    @property
    def max_frame_bytes(self) -> int:
        widest_cut = max(map(len, self._share.cuts.values()), default=0)
        return widest_cut * byte_width(self._arithmetic.limit) + _FRAME_OVERHEAD_BYTES

    @property
    def awaited(self) -> set[int]:
        return self._computation.awaited if self._computation else set()

    @property
    def can_work(self) -> bool:
        return self._computation is not None and not self._computation.awaited

    def introduce(self, peers: list[Peer], now: float) -> None:
        if sorted(peer.block for peer in peers) != sorted(self.peers):
            raise PeerError("these are not the block's peers")
        self.links.introduce(peers, now)
        if not self._introduced:
            self._introduced = True
            self._start()

    def on_frame(self, route: bytes, frame: bytes) -> None:
        peer = self.links.on_frame(route, frame)
        if peer is not None and self._computation and peer in self._computation.awaited:
            self._take(self._computation, peer)

    def work(self) -> None:
        """Do a bounded piece of the computation, and send what it gives."""
        computation = self._computation
        assert computation is not None
        messages = computation.advance()
        for peer, payload in messages.items():
            self.links.send(peer, payload)
        for peer in messages:
            self._take(computation, peer)
        if computation.rounds > self.rounds:
            self.rounds = computation.rounds
            self._on_round(self.rounds)
        if computation.finished:
            self.report = self.report or self._sum_up(computation)
            self._computation = self._recorder = None

    def _start(self) -> None:
        self._computation = self._recorder = None  # Free the old columns first.
        if self._record:
            from .recorder import Recorder

            self._recorder = Recorder(self._share, detailed=self._record > 1)
        observer = self._recorder.observe if self._recorder else None
        self._computation = Computation(self._share, self._settings, self._arithmetic, observer)

    def _take(self, computation: Computation, peer: int) -> None:
        if inbox := self.links.inbox(peer):
            try:
                computation.accept(peer, inbox.popleft())
            except PeerError:
                self.links.reject(peer)

    def _sum_up(self, computation: Computation) -> Report:
        return Report(
            self._sender,
            self.seat,
            pack(computation.block.state),
            computation.outcomes,
            self.links.traffic(),
            self.links.replayed_rounds,
            self._recorder.export(computation.block) if self._recorder else b"",
        )
