"""How far the blocks have come: for the progress line, and to choose where a run is cut short."""

import math
from fractions import Fraction

from matchcover.base import events
from matchcover.base.exact import spell_units
from matchcover.base.progress import Progress
from matchcover.coordinator.handout import Handout
from matchcover.nodes.ledger import BOUND_DECIMALS, Mark, Standing
from matchcover.nodes.messages import Answer, Status


class Standings:
    """Keeps the furthest that each block has been, even if its node restarts and begins again."""

    def __init__(self, handout: Handout) -> None:
        self._handout, self._job = handout, handout.job
        self._end = Mark(len(self._job.stages))
        self._heard: dict[int, list[Standing]] = {}
        self._finished: set[int] = set()
        self.most_rounds = 0

    def hear(self, block: int, message: Status | Answer) -> None:
        if isinstance(message, Answer):
            if message.mark is None:
                self._finished.add(block)
            return
        self.most_rounds = max(self.most_rounds, min(message.rounds, 1 << 32))
        if message.standings and self._reached(block) < message.standings[-1].mark <= self._end:
            self._heard[block] = message.standings

    @property
    def passed(self) -> Mark:
        """The last mark that every block has reached."""
        unfinished = (block for block in self._handout.blocks if block not in self._finished)
        return min(map(self._reached, unfinished), default=self._end)

    @property
    def steps_size(self) -> int:
        """Of the logs at the mark that all have passed, if they prove more than earlier stages."""
        _, latest, earlier_bound = self._figures()
        leads = sum(each.bound for each in latest) > earlier_bound
        size = sum(each.steps_size for each in latest)
        return size if leads and 0 < size < 1 << 64 else 0

    def show(self, progress: Progress) -> None:
        stages, (passed, latest, earlier_bound) = self._job.stages, self._figures()
        cores = [each.open_vertices for each in latest if each.open_vertices is not None]
        weight = bound = gap = None
        job = self._job
        if latest and not (self._handout.lost or job.algorithm.matches or job.partial):
            decimals, units = job.proof_graph.decimals, sum(each.weight for each in latest)
            fixed = int(job.charges.fixed * 10**decimals) if job.charges else 0
            most = max(earlier_bound, sum(each.bound for each in latest))
            least = min(max(math.ceil(Fraction(most, 10**BOUND_DECIMALS)), 0), units)
            figures = fixed + units, fixed + least, units - least
            weight, bound, gap = (spell_units(x, decimals) for x in figures)
        planned = [stage.most_rounds for stage in stages[1:]]
        of_rounds = None
        if passed.stages and all(planned):
            so_far = max(each[0].rounds for each in self._heard.values())
            of_rounds = max(so_far + sum(planned), self.most_rounds)
        name = stages[min(passed.stages, len(stages) - 1)].name
        core = sum(cores) if cores else None
        progress.hear(events.Standing(name, self.most_rounds, of_rounds, weight, bound, gap, core))

    def _figures(self) -> tuple[Mark, list[Standing], int]:
        """The last mark that all have told of, their standings there, and the best bound before."""
        passed = min(map(self._reached, self._handout.blocks))
        heard = self._heard.values() if passed.stages else ()
        latest = [next(s for s in each if s.mark >= passed) for each in heard]
        earlier = passed.stages - (not passed.checkpoints)
        by_stage = zip(*(each[:earlier] for each in heard), strict=False)
        return passed, latest, max((sum(s.bound for s in stage) for stage in by_stage), default=0)

    def _reached(self, block: int) -> Mark:
        return self._heard[block][-1].mark if block in self._heard else Mark(0)
