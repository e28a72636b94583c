"""Closes the gap on one component: first by bounds that get better, and then by branching."""

from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.nodes.blocks.tools import Tools, Work, copied
from matchcover.nodes.model import Pause
from matchcover.nodes.solver import bounds
from matchcover.nodes.solver.bounds import Bound
from matchcover.nodes.solver.branching import SMALLEST_RELAXED, Tree
from matchcover.nodes.solver.graph import Adjacency, Meter, weigh
from matchcover.nodes.solver.relaxation import ONE, Relaxation

# The relaxation ends when so many rounds have closed less than one part in so many of the gap.
_LAST_ROUNDS, _GAP_PARTS = 8, 50
# A tree is given up once its open branches hold this size. The checker has to hold as much.
_MOST_HELD = 4_000_000


class Proof(NamedTuple):
    """That no answer outweighs `bound`."""

    bound: int
    text: bytes


class Prover:
    """`outside` is the best answer known. `proof` is the best finished one, which a tree replaces
    only when it is complete."""

    def __init__(self, tools: Tools, graph: Adjacency, outside: Column, is_bipartite: bool) -> None:
        self._tools, self._graph, self._is_bipartite = tools, graph, is_bipartite
        self.outside, self.weight = copied(outside), tools.jit(weigh)(graph, outside)
        self.proof: Proof | None = None
        self.is_working, self._meter = True, Meter()
        self._tree, self._work = Tree(tools, self._meter), self._prove()

    @property
    def text_bytes(self) -> int:
        return self._tree.text_bytes + (len(self.proof.text) if self.proof else 0)

    def offer(self, outside: Column) -> None:
        if (weight := self._tools.jit(weigh)(self._graph, outside)) > self.weight:
            self.outside, self.weight = copied(outside), weight

    def advance(self, steps: int, most_text_bytes: int) -> Work[int]:
        """Work for about so long, and return how long it was. It gives up for good if its tree
        grows too large."""
        began = self._meter.steps
        while self.is_working and self._meter.steps < began + steps:
            has_ended = not (self._is_closed or next(self._work, None))
            is_too_large = self.text_bytes > most_text_bytes or self._tree.held > _MOST_HELD
            if has_ended or is_too_large or self._is_closed:
                self.is_working, self._tree = False, Tree(self._tools, self._meter)
                self._work.close()
            yield Pause()
        return self._meter.steps - began

    @property
    def _is_closed(self) -> bool:
        return self.proof is not None and self.proof.bound <= self.weight

    def _prove(self) -> Work[None]:
        if self._is_bipartite:
            bound, outside = yield from bounds.by_flow(self._tools, self._graph)
            self.offer(outside)
            self._keep(bound)
            return
        self._keep(bound := (yield from bounds.greedy(self._tools, self._graph)))
        yield Pause()
        if len(self.outside) >= SMALLEST_RELAXED:
            yield from self._relax(bound)
        while not (yield from self._search()):
            self._tree = Tree(self._tools, self._meter)

    def _relax(self, start: Bound) -> Work[None]:
        relaxation, values = Relaxation(self._tools, self._graph, start, self._meter), list[int]()
        while len(values) <= _LAST_ROUNDS or (
            (values[-1 - _LAST_ROUNDS] - values[-1]) * _GAP_PARTS > values[-1] - self.weight * ONE
        ):
            value = yield from relaxation.round()
            values.append(min([value, *values[-1:]]))
            assert self.proof is not None
            if value // ONE < self.proof.bound:
                self._keep(relaxation.bound(value))
            self.offer(relaxation.rounded())
            yield Pause()

    def _search(self) -> Work[bool]:
        """False if a better answer came meanwhile, from which a new tree will be smaller."""
        floor, search = self.weight, self._tree.search(self._graph, self.weight)
        while self.weight == floor:
            try:
                yield next(search)
            except StopIteration as end:
                if end.value.outside is not None:
                    self.offer(end.value.outside)
                self.proof = Proof(end.value.bound, b"".join(self._tree.texts))
                return True
        return False

    def _keep(self, bound: Bound) -> None:
        self.proof = Proof(bound.value, bound.text())
        self._meter.steps += bound.steps
