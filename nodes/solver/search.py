"""The search: anneal a copy of a cover, fuse the two, and again.

In time such a *line* of covers settles where no annealing run can better it. Then a second line
starts from nothing, and when it has settled too, it is fused into the first.
"""

from matchcover.base.columns import Column
from matchcover.nodes.blocks.tools import Tools, Work, copied, flags
from matchcover.nodes.model import Pause
from matchcover.nodes.solver.annealing import AnnealingRun
from matchcover.nodes.solver.fusion import Fuser
from matchcover.nodes.solver.graph import Adjacency, weigh
from matchcover.nodes.solver.selector import ScheduleSelector

_STEPS_PER_RUN = 200_000  # A rough cost of the Python between kernels.
# A line has settled once its last runs saved nothing: this many, and one part in this many of it.
_IDLE_RUNS, _IDLE_PART = 12, 5


class _Line:
    def __init__(self, outside: Column, selector: ScheduleSelector) -> None:
        self.outside, self.selector = outside, selector
        self.steps = self.idle_steps = self.idle_runs = 0

    def note(self, gain: int, steps: int) -> None:
        self.selector.note(gain, steps)
        self.steps += steps
        self.idle_steps, self.idle_runs = self.idle_steps + steps, self.idle_runs + 1
        if gain:
            self.wake()

    def wake(self) -> None:
        self.idle_steps = self.idle_runs = 0

    @property
    def settled(self) -> bool:
        return self.idle_runs >= _IDLE_RUNS and self.idle_steps * _IDLE_PART >= self.steps


class Search:
    """Improves `outside`. Between calls it is a valid answer, and never worse than before."""

    def __init__(
        self, tools: Tools, graph: Adjacency, outside: Column, selector: ScheduleSelector
    ) -> None:
        self._tools, self._graph, self._fuser = tools, graph, Fuser(tools, graph)
        self._first = self._line = _Line(outside, selector)
        self._run: AnnealingRun | None = None
        self._run_steps = 0

    @property
    def outside(self) -> Column:
        return self._first.outside

    def advance(self, steps: int, whole_runs: bool = False) -> Work[int]:
        """Search for about this long, and return how long it was. An annealing run that is cut
        short goes on at the next call."""
        spent = 0
        while spent < steps or (whole_runs and self._run):
            if self._run is None:
                start, schedule = copied(self._line.outside), self._line.selector.choose()
                self._run = AnnealingRun(self._tools, self._graph, start, schedule)
            taken = self._run.advance()
            self._run_steps += taken
            if self._run.done:
                taken += yield from self._finish(self._run.outside)
            spent += taken
            yield Pause()
        return spent

    def take_in(self, rival: Column) -> Work[None]:
        """Take whatever is better in another answer."""
        yield from self._fuser.fuse(self.outside, rival)

    def _finish(self, found: Column) -> Work[int]:
        """Ties go to what was just found, so a line drifts among equally light covers."""
        line = self._line
        steps = (yield from self._fuser.fuse(found, line.outside)) + _STEPS_PER_RUN
        line.note(self._weigh(found) - self._weigh(line.outside), self._run_steps + steps)
        line.outside, self._run, self._run_steps = found, None, 0
        if line is self._first and line.settled:
            self._line = _Line(flags(len(found)), line.selector.afresh())
        elif line is not self._first and line.settled:
            yield from self.take_in(found)
            self._line = self._first
            self._first.wake()
        return steps

    def _weigh(self, outside: Column) -> int:
        return int(self._tools.jit(weigh)(self._graph, outside))
