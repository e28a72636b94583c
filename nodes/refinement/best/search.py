"""The search: anneal a copy of a cover for a bout, fuse the two, and again.

In time such a *line* of covers settles where no bout can better it. Then a second line starts from
nothing, and when it has settled too, it is fused into the first.
"""

from matchcover.base.columns import Column
from matchcover.nodes.model import Pause
from matchcover.nodes.refinement.best.annealing import Cooling
from matchcover.nodes.refinement.best.fusion import Fuser
from matchcover.nodes.refinement.best.graph import Graph, Tools, Work, copied, flags, weigh
from matchcover.nodes.refinement.best.repertoire import Repertoire

_STEPS_PER_BOUT = 200_000  # Spent between kernels.
# A line has settled once its last bouts saved nothing: this many, and one part in this many of it.
_IDLE_BOUTS, _IDLE_PART = 12, 5


class _Line:
    def __init__(self, outside: Column, repertoire: Repertoire) -> None:
        self.outside, self.repertoire = outside, repertoire
        self.steps = self.idle_steps = self.idle_bouts = 0

    def note(self, gain: int, steps: int) -> None:
        self.repertoire.note(gain, steps)
        self.steps += steps
        self.idle_steps, self.idle_bouts = self.idle_steps + steps, self.idle_bouts + 1
        if gain:
            self.wake()

    def wake(self) -> None:
        self.idle_steps = self.idle_bouts = 0

    @property
    def settled(self) -> bool:
        return self.idle_bouts >= _IDLE_BOUTS and self.idle_steps * _IDLE_PART >= self.steps


class Search:
    """Improves `outside`. Between calls it is a valid answer, and never worse than before."""

    def __init__(self, tools: Tools, graph: Graph, outside: Column, repertoire: Repertoire) -> None:
        self._tools, self._graph, self._fuser = tools, graph, Fuser(tools, graph)
        self._first = self._line = _Line(outside, repertoire)
        self._cooling: Cooling | None = None
        self._bout_steps = 0

    @property
    def outside(self) -> Column:
        return self._first.outside

    def advance(self, steps: int, whole_bouts: bool = False) -> Work[int]:
        """Search for about this long, and return how long it was. A bout that is cut short goes
        on at the next call."""
        spent = 0
        while spent < steps or (whole_bouts and self._cooling):
            if self._cooling is None:
                start, bout = copied(self._line.outside), self._line.repertoire.choose()
                self._cooling = Cooling(self._tools, self._graph, start, bout)
            taken = self._cooling.advance()
            self._bout_steps += taken
            if self._cooling.done:
                taken += yield from self._finish(self._cooling.outside)
            spent += taken
            yield Pause()
        return spent

    def take_in(self, rival: Column) -> Work[None]:
        """Take whatever is better in another answer."""
        yield from self._fuser.fuse(self.outside, rival)

    def _finish(self, found: Column) -> Work[int]:
        """Ties go to what was just found, so a line drifts among equally light covers."""
        line = self._line
        steps = (yield from self._fuser.fuse(found, line.outside)) + _STEPS_PER_BOUT
        line.note(self._weigh(found) - self._weigh(line.outside), self._bout_steps + steps)
        line.outside, self._cooling, self._bout_steps = found, None, 0
        if line is self._first and line.settled:
            self._line = _Line(flags(len(found)), line.repertoire.afresh())
        elif line is not self._first and line.settled:
            yield from self.take_in(found)
            self._line = self._first
            self._first.wake()
        return steps

    def _weigh(self, outside: Column) -> int:
        return int(self._tools.jit(weigh)(self._graph, outside))
