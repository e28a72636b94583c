"""Runs a node's `Computation` for one vertex, on its links' transcripts, as often as they change.

A round's messages depend only on earlier rounds. So once the network holds still, round one is
right everywhere, then round two, and so on, whatever was said before: the transcripts end as those
of `matchcover run --by-name`. Until then the rules may read messages that are out of date.
"""

from collections.abc import Mapping
from typing import NamedTuple

from matchcover.agents.messages import StageAccount
from matchcover.agents.profile import NUMBER_BITS
from matchcover.agents.transcripts import Heard, Said
from matchcover.base.columns import column
from matchcover.base.errors import PeerError
from matchcover.nodes.computation import Computation
from matchcover.nodes.model import INSIDE, Arithmetic, Settings, Subgraph
from matchcover.nodes.randomness import name_key

_ARITHMETIC = Arithmetic("any", 1 << NUMBER_BITS, compile=False)


class Edge(NamedTuple):
    said: Said
    heard: Heard


class Verdict(NamedTuple):
    inside: bool
    duals: dict[str, int]  # By neighbour.
    stages: list[StageAccount]


class Vertex:
    def __init__(self, name: str, weight: int, settings: Settings) -> None:
        self.verdict: Verdict | None = None  # None while the rules wait for a message.
        self.looped = False
        self._key, self._weight, self._settings = name_key(name), weight, settings
        self._inputs: tuple[dict[str, Edge], bool] | None = None
        self._edges: list[Edge] = []
        self._names: list[str] = []
        self._computation: Computation | None = None

    def update(self, edges: Mapping[str, Edge], looped: bool) -> bool:
        """Bring all that is said up to date. Returns whether that took any work."""
        stale = (edges, looped) != self._inputs or any(e.heard.revised for e in self._edges)
        if stale:
            self._start(dict(edges), looped)
        try:
            return self._run() or stale
        except PeerError:  # Messages from before and after a change don't add up. More will come.
            self._computation = None
            return True

    def _start(self, edges: dict[str, Edge], looped: bool) -> None:
        self._inputs, self.looped, self.verdict = (edges, looped), looped, None
        self._names = sorted(edges)
        self._edges = [edges[name] for name in self._names]
        for edge in self._edges:
            edge.heard.rewind()
        ends = range(len(edges))
        share = Subgraph(
            number=[0],
            weight=[self._weight],
            looped=[int(looped)],
            offsets=[0, len(ends)],
            twin=list(ends),
            cuts={end: column([end], "i") for end in ends},
            key=[self._key],
        )
        self._computation = Computation(share, self._settings, _ARITHMETIC)

    def _run(self) -> bool:
        computation, edges, worked = self._computation, self._edges, False
        if computation is None:
            return False
        while not computation.finished:
            stage = len(computation.outcomes)
            for end in list(computation.awaited):
                if (payload := edges[end].heard.take(stage)) is not None:
                    computation.accept(end, payload)
                    worked = True
            if computation.awaited:
                return worked
            messages = computation.advance()
            for ended in range(stage, stage := len(computation.outcomes)):
                for said, heard in edges:
                    said.end(ended, heard.read[ended])
            for end, payload in messages.items():
                edges[end].said.put(stage, edges[end].heard.read[stage], payload)
        self.verdict = Verdict(
            computation.block.state[0] == INSIDE,
            dict(zip(self._names, computation.block.dual, strict=True)),
            [
                StageAccount(each.rounds, each.phases, each.edge_messages, each.weight)
                for each in computation.outcomes
            ],
        )
        self._computation = None
        return True
