"""The stages on whole blocks, with no links and no coordinator."""

import random
from collections import defaultdict, deque

from matchcover.base.columns import column
from matchcover.jobs.layout import Layout
from matchcover.nodes.computation import Computation
from matchcover.nodes.ledger import Mark
from matchcover.nodes.model import INSIDE, Arithmetic, Settings


class Blocks:
    """Runs a graph on blocks that are cut at random, and that take their turns at random. The
    messages of the last stage, and of any peeling, pass through `alter`."""

    def __init__(
        self,
        graph,
        count,
        refine="best",
        compile=False,
        turns=0,
        alter=lambda message: message,
        peels=False,
    ):
        owner = [v % count for v in range(graph.vertex_count)]
        random.Random(count).shuffle(owner)
        self.graph, self.layout = graph, Layout(graph, column(owner, "i"), count)
        settings = Settings(seed=1, refine=refine, nodes=count, peels=peels)
        arithmetic = Arithmetic("q", 1 << 61, compile)
        self.blocks = [
            Computation(self.layout.subgraph(block), settings, arithmetic) for block in range(count)
        ]
        self.before, self.checkpoints = len(self.blocks[0].stages) - 1, 0
        self.sent = defaultdict(list)  # By sender and receiver.
        links, draw = defaultdict(deque), random.Random(turns)
        while busy := [at for at, block in enumerate(self.blocks) if not block.finished]:
            ready = [at for at in busy if all(links[peer, at] for peer in self.blocks[at].awaited)]
            if not ready:
                raise OutOfStepError
            block = self.blocks[at := draw.choice(ready)]
            for peer in list(block.awaited):
                block.accept(peer, links[peer, at].popleft())
            for peer, message in block.advance().items():
                searching = len(block.outcomes) >= self.before - peels
                links[at, peer].append(alter(message) if searching else message)
                self.sent[at, peer].append(message)
            self.checkpoints = max(self.checkpoints, block.ledger.reached.checkpoints)
        if any(links.values()):
            raise OutOfStepError

    def marks(self):
        """Before the search, at each checkpoint, and at the end."""
        marks = [Mark(self.before, number) for number in range(self.checkpoints + 1)]
        return [*marks, Mark(self.before + 1)]

    def cover(self, mark):
        return {
            v
            for at, block in enumerate(self.blocks)
            for v, state in zip(self.layout.members(at), block.ledger.at(mark)[0], strict=True)
            if state == INSIDE
        }

    def covers(self):
        return list(map(self.cover, self.marks()))

    def weights(self):
        return [sum(self.graph.weights[v] for v in cover) for cover in self.covers()]

    def steps(self):
        """At each mark, each block's section."""
        return [
            [each.ledger.at(mark)[1][-1].steps for each in self.blocks] for mark in self.marks()
        ]


class OutOfStepError(Exception):
    """One block waits for a message that another has ended without sending, or without reading."""


def damaging(seed, first, last):
    """For `alter`: changes, drops or doubles a byte of one message, between those in order."""
    draw = random.Random(seed)
    victims = iter(range(draw.randrange(first, last), -(10**6), -1))

    def damage(message):
        if next(victims) or not message:
            return message
        at = draw.randrange(len(message))
        return message[:at] + draw.randbytes(draw.randrange(3)) + message[at + 1 :]

    return damage
