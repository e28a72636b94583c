"""One assignment in a node's hands: a block's computation, fed by its links."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from matchcover.base.columns import Column, byte_width
from matchcover.base.errors import PeerError
from matchcover.nodes import catalogue
from matchcover.nodes.computation import Arithmetic, Computation
from matchcover.nodes.ledger import Ledger, Mark, StageOutcome, Standing
from matchcover.nodes.links.delivery import Connections, Links
from matchcover.nodes.messages import (
    Answer,
    Assignment,
    Choice,
    Culprit,
    PackedSubgraph,
    Peer,
    Sender,
)
from matchcover.nodes.subgraphs import unpack_subgraph

if TYPE_CHECKING:
    from matchcover.nodes.parts.checking import DistributedCheck
    from matchcover.nodes.parts.loading import LoadedBlock
    from matchcover.nodes.recorder import Recorder

_LARGEST_FRAME_BYTES = 1 << 32  # The most that msgpack puts in one field.
_MOST_DECIMALS = 10_000  # Far past any run, and short of powers of ten that would stall the node.
_FRAME_OVERHEAD_BYTES = 1 << 20  # Roomy, so that a bad frame is counted rather than cut off.


class Task:
    """Raises `PeerError` if the assignment makes no sense."""

    def __init__(
        self,
        assignment: Assignment,
        sender: Sender,
        connections: Connections,
        on_round: Callable[[int], None],
        loaded: "LoadedBlock | None" = None,
    ) -> None:
        settings, timing = assignment.settings, assignment.timing
        try:
            self._stages = catalogue.stages(settings)
        except KeyError:
            raise PeerError("an algorithm or refinement that this node doesn't have") from None
        if not 0 <= settings.decimals <= _MOST_DECIMALS:
            raise PeerError("impossible units")
        if not all(0 < seconds < 1e9 for seconds in timing):
            raise PeerError("impossible timing")
        self.assignment_id = assignment.assignment_id
        self.name, self.timing = assignment.name, timing
        self.links = Links(connections, timing, on_rewind=self._start)
        self.answer: Answer | None = None
        self.rounds = 0
        limit = int.from_bytes(assignment.limit, "little")
        self._arithmetic = Arithmetic(
            assignment.cell, limit, assignment.compile, assignment.is_wide
        )
        if isinstance(assignment.graph, PackedSubgraph):
            self._subgraph = unpack_subgraph(assignment.graph, self._arithmetic)
        else:
            assert loaded is not None
            self._subgraph = (loaded.unsplit or loaded).subgraph
        self._loaded = loaded
        self._choice: Choice | None = None
        self.check: DistributedCheck | None = None
        if (settings.constrained or settings.placed) and self._subgraph.roles is None:
            raise PeerError("a subgraph without the roles that its settings promise")
        if settings.is_partial and self._subgraph.request is None:
            raise PeerError("a partial cover with no request")
        self.is_worker = len(self._subgraph.number) > 1 or settings.is_partial
        self._stop_at, self._ledger = assignment.stop_at, Ledger()
        self._settings, self._record = settings, assignment.record
        self._sender, self._on_round = sender, on_round
        self._computation: Computation | None = None  # From when the peers are known, until done.
        self._recorder: Recorder | None = None
        self._introduced = False

    @property
    def peers(self) -> Collection[int]:
        return self._subgraph.cuts.keys()

    @property
    def max_frame_bytes(self) -> int:
        if self._loaded:  # Claims about cliques have no useful bound.
            return _LARGEST_FRAME_BYTES
        widest_cut = max(map(len, self._subgraph.cuts.values()), default=0)
        longest = max(stage.frame_bytes for stage in self._stages)
        return max(widest_cut * byte_width(self._arithmetic.limit), longest) + _FRAME_OVERHEAD_BYTES

    @property
    def awaited(self) -> set[int]:
        return self._computation.awaited if self._computation and not self._halted else set()

    @property
    def can_work(self) -> bool:
        return self._can_compute or (self.check is not None and self.check.can_work)

    @property
    def _can_compute(self) -> bool:
        return self._computation is not None and not (self._computation.awaited or self._halted)

    @property
    def _halted(self) -> bool:
        """Whether it has reached `stop_at`, and so sent all that its peers need to get there."""
        return self._stop_at is not None and self._ledger.reached >= self._stop_at

    def standings(self) -> list[Standing]:
        return self._ledger.standings()

    def stop_at(self, mark: Mark) -> None:
        """Go as far as `mark`, and answer as of then."""
        if mark != self._stop_at:
            self._stop_at, self.answer = mark, None
            self._sum_up()

    def begin_check(self, choice: Choice) -> None:
        """Check its share of the result once it has come that far, if it holds its own parts."""
        self._choice = choice
        is_new = self.check is None or self.check.choice != choice
        if self._loaded and is_new and Mark(1) <= choice.mark <= self._ledger.reached:
            from matchcover.nodes.parts.checking import DistributedCheck
            from matchcover.nodes.parts.listing import Found, units_of

            states, outcomes = self._ledger.at(choice.mark)
            found, listed = Found.chosen(choice, states, outcomes), self._in_steps(outcomes)
            units = units_of(choice, self._stages)
            self.check = DistributedCheck(self._loaded, choice, units, found, listed, self.links)
            self.links.on_aside = self.check.hear

    @property
    def _has_steps(self) -> bool:
        return catalogue.REFINEMENTS[self._settings.refine].always_has_steps

    def _in_steps(self, outcomes: list[StageOutcome]) -> Column | None:
        """The vertices whose remainder the coordinator needs, if it needs any."""
        numbers = self._subgraph.number
        steps = next((outcome.steps for outcome in outcomes if outcome.steps), None)
        if steps is None or not self._has_steps:
            return None
        return steps.kept.unpacked(numbers[-1]) if steps.kept else numbers

    def for_coordinator(self, answer: Answer) -> Answer:
        """A worker that holds its parts gives only figures and steps, and later its shares."""
        if self._loaded is None:
            return answer
        outcomes = [
            outcome._replace(
                duals=b"", cliques=None, steps=outcome.steps if self._has_steps else None
            )
            for outcome in answer.outcomes
        ]
        return answer._replace(states=b"", outcomes=outcomes)

    def culprit(self, vertex: int, edge: int | None) -> Culprit:
        """Where a rule went wrong, as the coordinator numbers it."""
        unsplit, culprit = self._loaded and self._loaded.unsplit, Culprit(vertex, edge)
        return unsplit.culprit_in_parts(culprit) if unsplit else culprit

    def ask_again(self, now: float) -> None:
        """Call every `retry_seconds`, to ask after what is overdue."""
        self.links.check(self.awaited | (self.check.awaited if self.check else set()), now)
        if self.check:
            self.check.ask_again()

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
        if computation is None or not self._can_compute:
            assert self.check is not None
            self.check.step()
            return
        messages = computation.advance()
        said = computation.said
        for peer, payload in messages.items():
            self.links.send(peer, payload, said)
        computation.meanwhile()
        for peer in messages:
            self._take(computation, peer)
        if computation.rounds > self.rounds:
            self.rounds = computation.rounds
            self._on_round(self.rounds)
        if self._recorder:
            self._recorder.end_stages(computation.block, len(computation.outcomes))
        if computation.finished:
            self._computation = None
        self._sum_up()
        if self._choice:
            self.begin_check(self._choice)

    def _start(self) -> None:
        self._computation = self._recorder = None  # Free the old columns first.
        if self._record:
            from matchcover.nodes.recorder import Recorder

            self._recorder = Recorder(self._subgraph, detailed=self._record > 1)
        observer = self._recorder.observe if self._recorder else None
        self._computation = Computation(self._subgraph, self._settings, self._arithmetic, observer)
        self._ledger = self._computation.ledger

    def _take(self, computation: Computation, peer: int) -> None:
        if inbox := self.links.inbox(peer):
            try:
                computation.accept(peer, inbox.popleft())
            except PeerError:
                self.links.reject(peer)

    def _sum_up(self) -> None:
        mark = self._stop_at or Mark(len(self._stages))
        if self.answer is None and Mark(1) <= mark <= self._ledger.reached:
            states, outcomes = self._ledger.at(mark)
            self.answer = Answer(
                self._sender,
                self.assignment_id,
                states,
                outcomes,
                self.links.traffic(),
                self.links.replayed_rounds,
                self._recorder.export(states, outcomes) if self._recorder else b"",
                self._stop_at,
            )
