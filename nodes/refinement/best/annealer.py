"""A team anneals the open components of a core: each worker all of them, with its own draws."""

from matchcover.base.columns import Column, column, zeros
from matchcover.base.rows import take
from matchcover.nodes.blocks.packing import pack_bits, unpack_bits
from matchcover.nodes.blocks.team import Team
from matchcover.nodes.blocks.tools import Tools, Work, copied
from matchcover.nodes.refinement.best.epochs import Epochs
from matchcover.nodes.solver.graph import Adjacency, part, tidy, weigh
from matchcover.nodes.solver.search import Search
from matchcover.nodes.solver.selector import ScheduleSelector
from matchcover.nodes.transport import scatter

_STALLED_PART = 8  # Once it has stalled, its epochs are so many times shorter than the provers'.


class Annealer:
    """It searches `spans` of the core. `weight` is the whole cover's."""

    def __init__(
        self, tools: Tools, team: Team, core: Adjacency, spans: list[slice], weight: int, key: int
    ) -> None:
        self._tools, self._team = tools, team
        self.members = column((v for own in spans for v in range(own.start, own.stop)), "i")
        self._graph = part(tools, core, self.members, zeros(len(core.weight), "i"))
        self._agreed = zeros(len(self.members), "B")
        self._search = Search(tools, self._graph, copied(self._agreed), ScheduleSelector(key))
        self.epochs = Epochs(self._graph.size(), weight)

    def advance(self, outside: Column, spare_steps: int) -> Work[None]:
        """Improve the core's answer for an epoch. Covers are fused on their way up the tree, and
        everyone takes in the root's."""
        jit, search, team = self._tools.jit, self._search, self._team
        if (given := take(outside, self.members)) != self._agreed:
            yield from search.take_in(given)
        steps = self.epochs.epoch_steps // (_STALLED_PART if self.epochs.stalled else 1)
        yield from search.advance(steps + spare_steps)
        for data in (yield from team.from_children("cover")):
            yield from search.take_in(self._cover(data))
        self._agreed = self._cover((yield from team.agree("cover", pack_bits(search.outside))))
        if team.parent is not None:
            yield from search.take_in(self._agreed)
        before, after = (jit(weigh)(self._graph, each) for each in (given, self._agreed))
        self.epochs.end_epoch(after - before)
        jit(scatter)(self._agreed, self.members, outside)

    def _cover(self, data: bytes) -> Column:
        self._tools.jit(tidy)(self._graph, outside := unpack_bits(data, len(self.members)))
        return outside
