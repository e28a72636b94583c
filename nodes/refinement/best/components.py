"""The components of a core, shared out among a team. Each worker proves its own, helps with the
trees of others, and hears what all have found."""

from itertools import compress
from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.errors import PeerError
from matchcover.nodes import wire
from matchcover.nodes.blocks.packing import pack_bits, read, unpack_bits
from matchcover.nodes.blocks.tools import Tools, Work, write
from matchcover.nodes.model import FRAME_BYTES
from matchcover.nodes.refinement.best.census import Census
from matchcover.nodes.refinement.best.subtrees import Report, Root, Subtrees
from matchcover.nodes.solver.core import Core
from matchcover.nodes.solver.prover import Prover

# A worker's trees may take so much text in all, which is some minutes' work. Its answer holds it.
_MOST_TEXT_BYTES = FRAME_BYTES * 3 // 4
_SHORTEST_TURN = 1_000_000  # Steps. With many components, some wait for the next epoch.


class _News(NamedTuple):
    component: int
    bound: int
    outside: bytes
    is_working: bool
    attempt: int


class _Message(NamedTuple):
    rank: int
    news: list[_News]
    report: Report


class Components:
    """`outside` is the best answer for the core that the team has agreed on."""

    def __init__(self, tools: Tools, core: Core, census: Census, outside: Column) -> None:
        self._tools, self._core, self._team, self.outside = tools, core, census.team, outside
        self._spans = sorted(core.components(), key=lambda own: own.stop - own.start)
        self._bounds = [sum(core.graph.weight[own]) for own in self._spans]
        self.open = list(range(len(self._spans)))
        self.working = set(self.open)  # Those that their provers haven't given up.
        self._queue = self.open[census.rank :: len(census.entries)]  # This worker's, by turn.
        self._provers: dict[int, Prover] = {}
        self._openings: dict[int, bytes] = {}  # Of its components that have a proof.
        self._news: list[_News] = []
        self._rank, self._workers = census.rank, len(census.entries)
        self._attempts: dict[int, int] = {}
        self.subtrees = Subtrees(tools, census.rank)

    @property
    def bound(self) -> int:
        return sum(self._bounds)

    @property
    def open_spans(self) -> list[slice]:
        return [self._spans[at] for at in self.open]

    def texts(self, is_brief: bool) -> list[bytes]:
        """The proofs of this worker's components, or the weaker ones that have no tree."""
        texts = []
        for at, opening in self._openings.items():
            proof = self._provers[at].brief if is_brief else self._provers[at].proof
            assert proof is not None
            texts += [opening, *proof.texts]
        return texts

    def subtree_texts(self) -> dict[bytes, list[bytes]]:
        """What this worker has added to the finished proofs of any component."""
        texts = self.subtrees.texts
        ended = (root for root in texts if root.component not in self.working)
        return {name: each for root in ended for name, each in texts[root].items()}

    def prove(self, steps: int) -> Work[int]:
        """Give this worker's components and the sides that it has taken a turn each, within about
        so many steps in all. Returns the steps taken."""
        spent, waiting, self._queue = 0, self._queue[::-1], []
        room = _MOST_TEXT_BYTES - sum(prover.text_bytes for prover in self._provers.values())
        taken_bytes, sides = self.subtrees.text_bytes, len(self.subtrees.ready())
        while waiting and spent < steps:
            turn, at = max((steps - spent) // (len(waiting) + sides), _SHORTEST_TURN), waiting.pop()
            prover = self._prover(at)
            room += prover.text_bytes
            spent += yield from prover.advance(turn, room - taken_bytes)
            room -= prover.text_bytes
            self._note(at, prover)
        self._queue[:0] = waiting[::-1]
        return spent + (yield from self.subtrees.advance(steps - spent, room))

    def exchange(self) -> Work[None]:
        """Hear what all provers found, and deal out sides. Every worker then knows the same."""
        if not self.open:
            return
        provers = ((at, self._provers.get(at)) for at in self._queue)
        trees = [(Root(at, p.attempt), p.tree) for at, p in provers if p and p.tree]
        report = self.subtrees.report(trees, len(self._queue) - len(trees))
        own, self._news = wire.dumps(_Message(self._rank, self._news, report)), []
        heard = [read(_Message, data) for data in (yield from self._team.gather("proofs", own))]
        if [each.rank for each in heard] != list(range(self._workers)):
            raise PeerError("the workers' news is out of order")
        for news in (news for each in heard for news in each.news):
            self._hear(news)
        self.open = [at for at in self.open if self._is_open(at)]
        self.working.intersection_update(self.open)
        self.subtrees.hear([each.report for each in heard])
        for at, attempt in (root for each in heard for root in each.report.given_up):
            if at in self._provers and self._provers[at].attempt == attempt:
                self._provers[at].stop()
        self.subtrees.keep(lambda root: self._attempts.get(root.component) == root.attempt)

    def _hear(self, news: _News) -> None:
        if not 0 <= (at := news.component) < len(self._spans):
            raise PeerError("news of no component")
        own, self._bounds[at], self._attempts[at] = self._spans[at], news.bound, news.attempt
        found = unpack_bits(news.outside, own.stop - own.start)
        if self._weigh(own, found) > self._weigh(own, self.outside[own]):
            write(self.outside, own.start, found)
        if not news.is_working:
            self.working.discard(at)

    def _prover(self, at: int) -> Prover:
        own = self._spans[at]
        if at not in self._provers:
            graph = self._core.component(self._tools, own)
            is_bipartite = bool(self._core.in_bipartite[own.start])
            self._provers[at] = Prover(self._tools, graph, self.outside[own], is_bipartite)
        self._provers[at].offer(self.outside[own])
        return self._provers[at]

    def _note(self, at: int, prover: Prover) -> None:
        if prover.is_working:
            self._queue.append(at)
        bound = self._bounds[at]
        if prover.proof is not None:
            bound = prover.proof.bound
            self._openings[at] = self._openings.get(at) or self._core.opening(self._spans[at])
        outside = pack_bits(prover.outside)
        self._news.append(_News(at, bound, outside, prover.is_working, prover.attempt))

    def _is_open(self, at: int) -> bool:
        return self._weigh(self._spans[at], self.outside[self._spans[at]]) < self._bounds[at]

    def _weigh(self, own: slice, outside: Column) -> int:
        return sum(compress(self._core.graph.weight[own], outside))
