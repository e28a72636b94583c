"""Runs a node's `Computation` for one vertex, on its links' transcripts, as often as they change.

A round's messages depend only on earlier rounds. So once the network holds still, round one is
right everywhere, then round two, and so on, whatever was sent before: the transcripts end as those
of `matchcover run --by-name`. Until then the rules may read messages that are out of date.
"""

from collections.abc import Mapping
from typing import NamedTuple

from matchcover.agents.links.transcripts import Edge
from matchcover.agents.messages import StageStats
from matchcover.agents.profile import NUMBER_BITS
from matchcover.base.columns import column
from matchcover.base.errors import PeerError
from matchcover.nodes.computation import Computation
from matchcover.nodes.model import INSIDE, Arithmetic, Settings, Subgraph
from matchcover.nodes.randomness import name_key

_ARITHMETIC = Arithmetic("any", 1 << NUMBER_BITS, compile=False)


class Decision(NamedTuple):
    inside: bool
    duals: dict[str, int]  # By neighbour.
    stages: list[StageStats]


class Vertex:
    def __init__(self, name: str, settings: Settings) -> None:
        self.decision: Decision | None = None  # None while the rules wait for a message.
        self.looped = False
        self._key, self._settings = name_key(name), settings
        self._inputs: tuple[dict[str, Edge], bool, int] | None = None
        self._edges: list[Edge] = []
        self._names: list[str] = []
        self._computation: Computation | None = None

    def update(self, edges: Mapping[str, Edge], looped: bool, weight: int) -> bool:
        """Bring the sent transcripts up to date. Returns whether that took any work."""
        revised = any(edge.received.revised for edge in self._edges)
        if stale := revised or (edges, looped, weight) != self._inputs:
            self._start(dict(edges), looped, weight)
        try:
            return self._run() or stale
        except PeerError:  # Messages from before and after a change don't add up. More will come.
            self._computation = None
            return True

    def _start(self, edges: dict[str, Edge], looped: bool, weight: int) -> None:
        self._inputs, self.looped, self.decision = (edges, looped, weight), looped, None
        self._names = sorted(edges)
        self._edges = [edges[name] for name in self._names]
        for edge in self._edges:
            edge.received.rewind()
        ends = range(len(edges))
        subgraph = Subgraph(
            number=[0],
            weight=[weight],
            looped=[int(looped)],
            offsets=[0, len(ends)],
            twin=list(ends),
            cuts={end: column([end], "i") for end in ends},
            key=[self._key],
        )
        self._computation = Computation(subgraph, self._settings, _ARITHMETIC)

    def _run(self) -> bool:
        computation, edges, worked = self._computation, self._edges, False
        if computation is None:
            return False
        while not computation.finished:
            stage = len(computation.outcomes)
            for end in list(computation.awaited):
                if (payload := edges[end].received.take(stage)) is not None:
                    computation.accept(end, payload)
                    worked = True
            if computation.awaited:
                return worked
            messages = computation.advance()
            for ended in range(stage, stage := len(computation.outcomes)):
                for sent, received in edges:
                    sent.end(ended, received.read[ended])
            for end, payload in messages.items():
                edges[end].sent.put(stage, edges[end].received.read[stage], payload)
        self.decision = Decision(
            computation.block.state[0] == INSIDE,
            dict(zip(self._names, computation.block.dual, strict=True)),
            [
                StageStats(each.rounds, each.phases, each.edge_messages, each.weight)
                for each in computation.outcomes
            ],
        )
        self._computation = None
        return True
