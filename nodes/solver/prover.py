"""Closes the gap on one component: first by bounds that get better, and then by branching."""

from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.nodes.blocks.tools import Tools, Work, copied
from matchcover.nodes.model import Pause
from matchcover.nodes.solver import bounds
from matchcover.nodes.solver.bounds import Bound
from matchcover.nodes.solver.branching import SMALLEST_RELAXED, Side, Tree
from matchcover.nodes.solver.graph import Adjacency, Meter, weigh
from matchcover.nodes.solver.relaxation import ONE, Relaxation

# The relaxation ends when so many rounds have closed less than one part in so many of the gap.
_LAST_ROUNDS, _GAP_PARTS = 8, 50


class Proof(NamedTuple):
    """That no answer outweighs `bound`."""

    bound: int
    texts: list[bytes]


class Prover:
    """`outside` is the best answer known. `proof` is the best finished one, which a `tree` replaces
    only when it is complete. `brief` is the best without a tree, and `attempt` counts
    the trees that it has dropped."""

    def __init__(self, tools: Tools, graph: Adjacency, outside: Column, is_bipartite: bool) -> None:
        self._tools, self._graph, self._is_bipartite = tools, graph, is_bipartite
        self.outside, self.weight = copied(outside), tools.jit(weigh)(graph, outside)
        self.proof: Proof | None = None
        self.brief: Proof | None = None
        self.tree: Tree | None = None
        self.is_working, self.attempt, self._proof_bytes = True, 0, 0
        self._meter, self._work = Meter(), self._prove()

    @property
    def text_bytes(self) -> int:
        return self._proof_bytes + (self.tree.text_bytes if self.tree else 0)

    def offer(self, outside: Column) -> None:
        """With a better answer, a new tree will be smaller."""
        if (weight := self._tools.jit(weigh)(self._graph, outside)) > self.weight:
            self.outside, self.weight = copied(outside), weight
            self._drop_tree()

    def advance(self, steps: int, most_text_bytes: int) -> Work[int]:
        """Work for about so long, and return how long it was. It gives up if its tree grows too
        large."""
        began = self._meter.steps
        while self.is_working and self._meter.steps < began + steps:
            if self.tree and self.tree.is_stuck:
                break
            if not self._is_closed:
                next(self._work, None)
            is_too_deep = self.tree and self.tree.is_too_deep
            if self._is_closed or is_too_deep or self.text_bytes > most_text_bytes:
                self.stop()
            yield Pause()
        return self._meter.steps - began

    def stop(self) -> None:
        """For good."""
        self.is_working = False
        self._drop_tree()
        self._work.close()

    def _drop_tree(self) -> None:
        self.attempt, self.tree = self.attempt + (self.tree is not None), None

    @property
    def _is_closed(self) -> bool:
        return self.proof is not None and self.proof.bound <= self.weight

    def _prove(self) -> Work[None]:
        """It is not resumed once the gap is closed."""
        if self._is_bipartite:
            bound, outside = yield from bounds.by_flow(self._tools, self._graph)
            self.offer(outside)
        else:
            bound = yield from bounds.greedy(self._tools, self._graph)
        self._keep(bound)
        yield Pause()
        if len(self.outside) >= SMALLEST_RELAXED:
            yield from self._relax(bound)
        while True:
            self._search()
            yield Pause()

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

    def _search(self) -> None:
        tree = self.tree = self.tree or Tree(
            self._tools, self._meter, Side(self._graph, self.weight)
        )
        tree.step()
        if tree.outcome is not None:
            self.tree, self._proof_bytes = None, tree.text_bytes
            self.proof = Proof(tree.outcome.bound, tree.texts)
            if tree.outcome.outside is not None:
                self.offer(tree.outcome.outside)

    def _keep(self, bound: Bound) -> None:
        self.proof = self.brief = Proof(bound.value, [text := bound.text()])
        self._proof_bytes = len(text)
        self._meter.steps += bound.steps
