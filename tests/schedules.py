"""Seeded fault schedules for the simulator. One number gives graph, options, weather and faults."""

import dataclasses
import random
from collections import Counter
from functools import partial
from unittest import mock

from hard_graphs import knot
from small_graphs import answer, awkward, solved

from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.nodes.links import delivery
from matchcover.results.checker import check

_MOMENTS = ["joined", "started", 1, 2, 3, 4, 6, 9, 14, 25, "decided"]
_FAULTS = ["kill"] * 3 + ["kill-neighbours", "pause", "isolate", "kill-coordinator"]
_LONGEST_OUTAGE_SECONDS = 12
_PATIENCE_SECONDS = 90  # Outages may follow one another, and must add up to less.
_SEARCHES = {"best": "search", "exact": "exact"}  # Those levels' stages on whole blocks.


class Schedule:
    """With `for_good`, one node never comes back."""

    def __init__(self, seed, for_good=False, refine=None):
        self.landed = Counter()
        self._draw = draw = random.Random(seed)
        refine = refine or draw.choice(["off"] * 8 + ["quick"] * 7 + ["auto", "deep", "best"])
        searches = refine in _SEARCHES
        graph = knot(seed, 30) if searches else awkward(seed, 9, least_vertices=2)
        algorithm = "gkp" if searches else draw.choice(["gkp"] * 4 + ["matching"])
        placed = [name for name in graph.names if draw.random() < 0.7]
        self._options = Options(
            seed=seed,
            algorithm=algorithm,
            refine=refine,
            effort=0.01,
            workers=draw.choice([2, 3] if searches else [None, None, 2, 3]),
            placement=placed if algorithm == "gkp" and draw.random() < 0.25 else None,
            patience_seconds=_PATIENCE_SECONDS,
        )
        self._graph = graph
        moments, self._search = _MOMENTS, range(0)
        if searches:  # Most of its faults are to land in the search.
            stages = solved(graph, **dataclasses.asdict(self._options)).stats["stages"]
            at = [stage["name"] for stage in stages].index(_SEARCHES[refine])
            first = sum(stage["rounds"] for stage in stages[:at])
            self._search = range(first + 1, first + stages[at]["rounds"] + 1)
            moments = [*_MOMENTS, *self._search]
        self._job = job = Job(graph, self._options)
        self._anonymous = draw.random() < 0.3 and not for_good
        self._draws_seeds = draw.random() < 0.5
        self._log_budget_bytes = draw.choice([delivery.LOG_BUDGET_BYTES] * 4 + [300])
        self._due = [
            (draw.randrange(job.nodes), draw.choice(moments), draw.choice(_FAULTS))
            for _ in range(draw.randint(1, 6))
        ]
        if for_good:
            # A new coordinator that meets no node of the old run would wait for all to join.
            self._due = [due for due in self._due if due[2] != "kill-coordinator"]
            self._due.insert(0, (draw.randrange(job.nodes), draw.choice(_MOMENTS[1:5]), "lose"))
        weather = Weather(
            seed,
            delay_seconds=draw.choice([0.001, 0.02, 0.3]),
            loss=draw.choice([0, 0, 0.02, 0.1]),
            repeats=draw.choice([0, 0.1]),
        )
        self._simulator = Simulator(job, weather, Progress(), self._on_event)

    def run(self):
        """The checked result of the disturbed run. A hang raises `RunError`."""
        with mock.patch.object(delivery, "LOG_BUDGET_BYTES", self._log_budget_bytes):
            result = self._simulator.run(self._anonymous)
        check(result)
        tasks = [host.node.task for host in self._simulator.hosts if host.node.task]
        self.landed["rewind"] += any(task.links.epoch for task in tasks)
        return result

    def is_undisturbed(self, result):
        options = dataclasses.asdict(self._options) | {"seed": result.seed}
        if self._options.refine not in _SEARCHES:  # Its answer may depend on the workers.
            options["workers"] = 1
        calm = solved(self._graph, **options)
        is_same = answer(result) == answer(calm) and result.certificate == calm.certificate
        return is_same and not result.lost

    def _on_event(self, host, event):
        block = host.node.task.assignment_id.block
        for due in self._due:
            if due[:2] == (block, event):
                self._due.remove(due)
                self.landed[due[2]] += 1
                self.landed["in-search"] += event in self._search
                strike = partial(getattr(self, "_" + due[2].replace("-", "_")), host)
                if self._draw.random() < 0.5:
                    strike()
                else:
                    self._simulator.later(self._draw.expovariate(100), strike)
                return

    def _after_outage(self, action):
        seconds = self._draw.choice([0.001, 0.5, _LONGEST_OUTAGE_SECONDS]) * self._draw.random()
        self._simulator.later(seconds, action)

    def _lose(self, host):
        self._simulator.kill(host)

    def _kill(self, host):
        if host.alive:
            self._simulator.kill(host)
            self._after_outage(partial(self._simulator.start_node, host.wants))

    def _kill_neighbours(self, host):
        block, victims = host.node.task.assignment_id.block, []
        for other in self._simulator.hosts:
            task = other.node.task
            if task and (other is host or block in task.peers):
                victims.append(other)
        for victim in victims:
            self._kill(victim)

    def _pause(self, host):
        host.paused = True
        self._after_outage(partial(self._simulator.resume, host))

    def _isolate(self, host):
        host.isolated = True
        self._after_outage(partial(setattr, host, "isolated", False))

    def _kill_coordinator(self, host):
        if self._simulator.coordinator is not None:
            self._simulator.kill_coordinator()
            job = self._job
            if self._draws_seeds:  # As if no seed were given, but so that it can be replayed.
                seed = self._draw.getrandbits(32)
                job = Job(self._graph, dataclasses.replace(self._options, seed=seed))
                job.options = dataclasses.replace(self._options, seed=None)
            self._after_outage(partial(self._simulator.start_coordinator, job))
