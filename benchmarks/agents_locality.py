"""Counts the agents woken, messages sent and vertices changed when one link comes or goes.

python benchmarks/agents_locality.py [--sizes 1000 10000 100000] [--changes 200]

One run of the whole graph gives every transcript at rest. The agents' own `Vertex` is then made for
just those that a change reaches, and their edits cross one link in each step. So the counts leave
out heartbeats, acknowledgements and grants. The first changes are checked against a fresh run.
"""

import argparse
import itertools
import random
import statistics
import sys
from array import array
from collections import Counter

from measuring import verdict

from matchcover.agents.links.transcripts import Edge, ReceivedTranscript, SentTranscript
from matchcover.agents.messages import Edit
from matchcover.agents.vertex import Vertex
from matchcover.base.columns import column
from matchcover.base.kernels import worth_compiling
from matchcover.graphs import generators
from matchcover.nodes.computation import Arithmetic, Computation, Subgraph
from matchcover.nodes.model import INSIDE, Settings
from matchcover.nodes.randomness import name_key

SETTINGS, STAGES = Settings(0, "gkp", "quick"), 2
MEASURES = ("woken", "updates", "messages", "changed")
CHECKED = 2  # Changes that are compared with a fresh run. Each costs a run of the whole graph.

Neighbours = dict[str, set[str]]


class Rest:
    """What every vertex has sent on every edge, and the cover, with no change under way."""

    def __init__(self, neighbours: Neighbours, weights: dict[str, int]) -> None:
        self.neighbours, self.weights, names = neighbours, weights, sorted(neighbours)
        pairs = [(v, u) for v in names for u in sorted(neighbours[v])]
        self._ends = ends = {pair: end for end, pair in enumerate(pairs)}
        share = Subgraph(
            number=column(range(len(names)), "i"),
            weight=column((weights[v] for v in names), "q"),
            looped=column([0] * len(names), "B"),
            offsets=column(itertools.accumulate([0] + [len(neighbours[v]) for v in names]), "i"),
            twin=column((ends[u, v] for v, u in pairs), "i"),
            cuts={},
            key=column(map(name_key, names), "q"),
        )
        self._rounds: list[tuple[int, bytes, array[int]]] = []
        arithmetic = Arithmetic("i", 1 << 30, worth_compiling(20 * len(pairs)))
        run = Computation(share, SETTINGS, arithmetic, self._record)
        while not run.finished:
            run.advance()
        self.cover = {v for v, state in zip(names, run.block.state, strict=True) if state == INSIDE}

    def _record(self, block, round) -> None:
        self._rounds.append((round.stage, bytes(block.live), array("i", bytes(block.outbox))))

    def sent(self, v: str, u: str) -> list[Edit]:
        end, stages = self._ends[v, u], [[] for _ in range(STAGES)]
        for stage, live, outbox in self._rounds:
            stages[stage] += [outbox[end]] * live[end]
        return [Edit(len(sent), list(range(len(sent))), sent) for sent in stages]


class Change:
    """Adds the link between two vertices, or takes it away, and lets that spread."""

    def __init__(self, rest: Rest, one: str, other: str) -> None:
        self._rest, self._versions, self.counts = rest, itertools.count(1), Counter[str]()
        self._agents: dict[str, tuple[Vertex, dict[str, Edge]]] = {}
        self._sent: dict[tuple[str, str], int] = {}
        for v, u in ((one, other), (other, one)):
            edges = self._agent(v)[1]
            if edges.pop(u, None) is None:
                edges[u], self._sent[v, u] = (
                    Edge(SentTranscript(STAGES, self._versions), ReceivedTranscript(STAGES)),
                    0,
                )
        woken = {one, other}
        while woken:
            woken = self._step(woken)
        self.changed = {
            v
            for v, (vertex, _) in self._agents.items()
            if vertex.decision.inside != (v in rest.cover)
        }
        self.counts.update(woken=len(self._agents), changed=len(self.changed))

    def _step(self, woken: set[str]) -> set[str]:
        updates = []
        for v in woken:
            vertex, edges = self._agent(v)
            vertex.update(edges, False, self._rest.weights[v])
            for u, (sent, _) in edges.items():
                if edits := sent.edits_since(self._sent[v, u]):
                    self._sent[v, u] = sent.version
                    updates.append((v, u, edits))
        for v, u, edits in updates:
            self._agent(u)[1][v].received.apply(0, next(self._versions), edits)
            self.counts.update(updates=1, messages=sum(len(edit.places) for edit in edits))
        return {u for _, u, _ in updates}

    def _agent(self, v: str) -> tuple[Vertex, dict[str, Edge]]:
        if v not in self._agents:
            vertex, edges = self._agents[v] = Vertex(v, SETTINGS), {}
            for u in self._rest.neighbours[v]:
                edges[u] = Edge(SentTranscript(STAGES, self._versions), ReceivedTranscript(STAGES))
                edges[u].received.apply(0, next(self._versions), self._rest.sent(u, v))
            vertex.update(edges, False, self._rest.weights[v])
            self._sent |= {(v, u): edge.sent.version for u, edge in edges.items()}
        return self._agents[v]


def toggled(neighbours: Neighbours, one: str, other: str) -> Neighbours:
    return neighbours | {one: neighbours[one] ^ {other}, other: neighbours[other] ^ {one}}


def measure(kind: str, size: int, changes: int) -> dict[str, list[int]]:
    """Half of the changes take a link away, and half join two vertices two links apart."""
    graph, dice = generators.generate(kind, vertices=size, seed=1), random.Random(1)
    names = list(graph.names)
    neighbours = {name: {names[u] for u in graph.adjacent(v)} for v, name in enumerate(names)}
    rest = Rest(neighbours, dict(zip(names, graph.weights, strict=True)))
    counts: list[Counter[str]] = []
    while len(counts) < changes:
        one = dice.choice(names)
        choices = neighbours[one]
        if len(counts) % 2:
            choices = {far for near in choices for far in neighbours[near]} - choices - {one}
        if choices:
            change = Change(rest, one, other := dice.choice(sorted(choices)))
            counts.append(change.counts)
            if len(counts) <= CHECKED:
                fresh = Rest(toggled(neighbours, one, other), rest.weights)
                assert fresh.cover == rest.cover ^ change.changed
    return {name: sorted(each[name] for each in counts) for name in MEASURES}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1_000, 10_000, 100_000])
    parser.add_argument("--changes", type=int, default=200)
    flags, met = parser.parse_args(), True
    for kind in ("backbone", "grid"):
        medians = []
        for size in flags.sizes:
            counts = measure(kind, size, flags.changes)
            medians.append({name: statistics.median(counts[name]) for name in MEASURES})
            cells = [f"{name} {medians[-1][name]:g} (most {counts[name][-1]})" for name in MEASURES]
            print(f"{kind}, {size:,}: {', '.join(cells)}", flush=True)
        for name in MEASURES:
            growth = medians[-1][name] / max(medians[0][name], 1)
            met &= verdict(f"{kind}, growth of the median of {name}", growth, most=2)
    return not met


if __name__ == "__main__":
    sys.exit(main())
