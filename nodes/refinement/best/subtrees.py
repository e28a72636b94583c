"""Workers share a component's tree: one that is short of work takes a side of another's branch.

In each exchange all hear who is short, and who offers what, and so all make the same deal. The
giver gets back only the outcome. The proof stays with the taker, and the giver's text has its name.
"""

from collections.abc import Callable
from typing import NamedTuple

from matchcover.base.columns import pack, unpack
from matchcover.base.errors import PeerError
from matchcover.nodes.blocks.halo import edge_pairs
from matchcover.nodes.blocks.packing import pack_bits, unpack_bits, unpack_weights
from matchcover.nodes.blocks.tools import Tools, Work
from matchcover.nodes.ledger import subtree_name
from matchcover.nodes.model import Pause
from matchcover.nodes.solver.branching import Outcome, Side, Tree
from matchcover.nodes.solver.graph import Meter, from_edges

_ENOUGH_TREES = 2  # That a worker can go on with. The second is for when the first ends.


class Root(NamedTuple):
    """The prover's tree that a side belongs to."""

    component: int
    attempt: int


class _Offer(NamedTuple):
    root: Root
    name: bytes
    floor: int
    held: int
    vertices: int
    weight: bytes
    edges: int
    pairs: bytes


class _Ending(NamedTuple):
    name: bytes
    bound: int
    outside: bytes  # Empty for none.


class Report(NamedTuple):
    trees: int  # That the worker can go on with.
    offer: _Offer | None
    endings: list[_Ending]
    given_up: list[Root]


class Subtrees:
    """The sides that one worker has given and taken. `texts` are the proofs of those it ended."""

    def __init__(self, tools: Tools, rank: int) -> None:
        self._tools, self._rank, self._meter = tools, rank, Meter()
        self.texts: dict[Root, dict[bytes, list[bytes]]] = {}
        self._taken: dict[bytes, tuple[Root, Tree]] = {}
        self._given: dict[bytes, tuple[Root, Side]] = {}
        self._ended_bytes: dict[Root, int] = {}
        self._endings: list[_Ending] = []
        self._given_up: list[Root] = []
        self._offering: Tree | None = None
        self._offers, self._is_wanted = 0, False

    @property
    def text_bytes(self) -> int:
        return sum(self._ended_bytes.values()) + sum(t.text_bytes for _, t in self._taken.values())

    @property
    def are_shared(self) -> bool:
        return bool(self._taken or self._given)

    def ready(self) -> list[bytes]:
        """The sides that it can go on with."""
        return [name for name, (_, tree) in self._taken.items() if not tree.is_stuck]

    def advance(self, steps: int, most_text_bytes: int) -> Work[int]:
        """Work for about so long, on each side alike. Returns how long it was."""
        began, ready = self._meter.steps, self.ready()
        for left, name in zip(range(len(ready), 0, -1), ready, strict=True):
            tree, due = (
                self._taken[name][1],
                self._meter.steps + (began + steps - self._meter.steps) // left,
            )
            room = most_text_bytes - self.text_bytes + tree.text_bytes
            while name in self._taken and not tree.is_stuck and self._meter.steps < due:
                tree.step()
                if tree.outcome is not None:
                    self._end(name, tree.outcome)
                elif tree.is_too_deep or tree.text_bytes > room:
                    self._given_up.append(self._taken.pop(name)[0])
                yield Pause()
        return self._meter.steps - began

    def report(self, provers: list[tuple[Root, Tree]], others: int) -> Report:
        """`provers` are this worker's that have a tree, and `others` counts those with none yet."""
        trees = [*provers, *self._taken.values()]
        count = others + sum(not tree.is_stuck for _, tree in trees)
        offer = self._offer(trees) if self._is_wanted else None
        report = Report(count, offer, self._endings, self._given_up)
        self._endings, self._given_up = [], []
        return report

    def hear(self, reports: list[Report]) -> None:
        """Every worker's, by rank. Each offer goes to another worker, the idlest that has none."""
        counts = [report.trees for report in reports]
        short = [rank for rank, count in enumerate(counts) if count < _ENOUGH_TREES]
        short.sort(key=counts.__getitem__)
        self._is_wanted = any(rank != self._rank for rank in short)
        for giver, (_, offer, endings, _) in enumerate(reports):
            for ending in endings:
                self._take_back(ending)
            taker = next((rank for rank in short if rank != giver), None)
            if offer is None or taker is None:
                continue
            short.remove(taker)
            if giver == self._rank and self._offering:
                self._given[offer.name] = offer.root, self._offering.give(offer.name)
            elif taker == self._rank:
                self._taken[offer.name] = offer.root, self._tree_for(offer)

    def keep(self, is_wanted: Callable[[Root], bool]) -> None:
        """Forget all that belongs to other trees."""
        self._taken = {name: each for name, each in self._taken.items() if is_wanted(each[0])}
        self._given = {name: each for name, each in self._given.items() if is_wanted(each[0])}
        for root in [root for root in self.texts if not is_wanted(root)]:
            del self.texts[root], self._ended_bytes[root]

    def _offer(self, trees: list[tuple[Root, Tree]]) -> _Offer | None:
        for root, tree in trees:
            if tree.spare:
                self._offering, self._offers, side = tree, self._offers + 1, tree.spare[0]
                weight, offsets, neighbours = side.graph
                pairs = edge_pairs(self._tools, offsets, neighbours)
                graph = len(weight), pack(weight), len(pairs) // 2, pack(pairs)
                name = subtree_name(self._rank, self._offers)
                return _Offer(root, name, side.floor, side.held, *graph)
        return None

    def _tree_for(self, offer: _Offer) -> Tree:
        weight = unpack_weights(self._tools, offer.weight, offer.vertices)
        pairs = unpack(offer.pairs, 2 * offer.edges, "i", offer.vertices - 1)
        side = Side(from_edges(self._tools, weight, pairs), offer.floor, offer.held)
        return Tree(self._tools, self._meter, side)

    def _end(self, name: bytes, outcome: Outcome) -> None:
        root, tree = self._taken.pop(name)
        self.texts.setdefault(root, {})[name] = tree.texts
        self._ended_bytes[root] = self._ended_bytes.get(root, 0) + tree.text_bytes
        outside = b"" if outcome.outside is None else pack_bits(outcome.outside)
        self._endings.append(_Ending(name, outcome.bound, outside))

    def _take_back(self, ending: _Ending) -> None:
        if ending.name in self._given:
            _, side = self._given.pop(ending.name)
            if bool(ending.outside) != (ending.bound > side.floor):
                raise PeerError("a side's bound doesn't go with its answer")
            outside = (
                unpack_bits(ending.outside, len(side.graph.weight)) if ending.outside else None
            )
            side.outcome = Outcome(ending.bound, outside)
