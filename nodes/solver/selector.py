"""Chooses each annealing run's schedule, since no one schedule suits all graphs."""

from matchcover.nodes.randomness import word
from matchcover.nodes.solver.annealing import SweepSchedule

_SWEEPS = (12, 40, 150, 600, 2400, 10_000)  # Each about four times the last, to span all needs.
_TEMPERATURES, _COLD = (50, 80, 130), 18  # Tuned figures: from 20%, 31% or 51% of a weight to 7%.
_FAVOUR = 12  # The kind that gains fastest gets this many times the steps of an idle one.
_MEMORY = 8  # Records are halved whenever the steps so far have grown by one part in this many.


class _Kind:
    """A kind of schedule, and how it has done of late."""

    def __init__(self, sweeps: int, hot: int) -> None:
        self.sweeps, self.hot = sweeps, hot
        self.gain = self.steps = 0
        self.turn = 0  # The kind with the earliest goes next.

    @property
    def rate(self) -> int:
        return (self.gain << 40) // (self.steps + 1)


class ScheduleSelector:
    """Gives every kind a share of the steps, and more to those that have been saving weight."""

    def __init__(self, key: int, most_sweeps: int = _SWEEPS[-1]) -> None:
        lengths = [sweeps for sweeps in _SWEEPS if sweeps <= most_sweeps]
        self._kinds = [_Kind(sweeps, hot) for sweeps in lengths for hot in _TEMPERATURES]
        self._key, self._runs, self._sweeps, self._steps, self._forget_at = key, 0, 0, 0, 0
        self._current = self._kinds[0]

    def afresh(self) -> "ScheduleSelector":
        """One with no record, and other random draws."""
        return ScheduleSelector(word(self._key, -self._runs), self._kinds[-1].sweeps)

    def choose(self) -> SweepSchedule:
        """A long run has to wait until it is at most an eighth of the sweeps so far."""
        longest = max(self._sweeps // 8, _SWEEPS[1])
        now = self._current.turn
        ready = [kind for kind in self._kinds if kind.sweeps <= longest]
        kind = self._current = min(ready, key=lambda kind: kind.turn)
        for waiting in self._kinds[len(ready) :]:
            waiting.turn = min(now, kind.turn)
        self._runs, self._sweeps = self._runs + 1, self._sweeps + kind.sweeps
        return SweepSchedule(kind.sweeps, kind.hot, _COLD, word(self._key, self._runs))

    def note(self, gain: int, steps: int) -> None:
        """Record how the last run did."""
        kind = self._current
        kind.gain, kind.steps = kind.gain + (gain << 10), kind.steps + steps
        fastest = max(each.rate for each in self._kinds) + 1
        kind.turn += steps * fastest // (fastest + (_FAVOUR - 1) * kind.rate)
        self._steps += steps
        if self._steps > self._forget_at:
            self._forget_at = self._steps + self._steps // _MEMORY
            for each in self._kinds:
                each.gain, each.steps = each.gain // 2, each.steps // 2
