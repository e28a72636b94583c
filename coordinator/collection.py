"""Puts the nodes' answers together into a result. It decides nothing for any vertex it heard of."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import compress
from typing import Any

from matchcover.base.columns import Column, cell_for, total, zeros
from matchcover.base.errors import PeerError, RunError
from matchcover.base.exact import Exact, exact
from matchcover.base.kernels import kernel, sized
from matchcover.coordinator.evidence import Evidence
from matchcover.coordinator.handout import Handout
from matchcover.coordinator.trace import NodeRecord, assemble
from matchcover.nodes.ledger import Mark
from matchcover.nodes.messages import Answer, Choice, Traffic
from matchcover.nodes.model import INSIDE, OUTSIDE
from matchcover.results.result import Changes, Result


class Collection:
    """Raises `RunError` for an answer that makes no sense, since asking again would not help."""

    def __init__(self, handout: Handout, stop_at: Mark | None) -> None:
        self.answers: dict[int, Answer] = {}
        self._handout, self._job = handout, handout.job
        self.complete: set[int] = set()  # The blocks of which nothing more is needed.
        self.choice: Choice | None = None  # What the nodes are to check, if that is left to them.
        self._processes: set[str] = set()
        self.stop_at, self._mark = stop_at, stop_at or Mark(len(self._job.stages))
        self._stages = self._job.stages[: self._mark.stages + (self._mark.checkpoints > 0)]

    def add(self, answer: Answer, process: str) -> None:
        """Keep a block's first answer. A restarted node's would say the same."""
        block = answer.assignment_id.block
        if block in self.answers or answer.mark != self.stop_at:
            return
        counts = [*answer.traffic, answer.replayed_rounds]
        counts += [count for outcome in answer.outcomes for count in outcome[:3]]
        if (
            len(answer.outcomes) != len(self._stages)
            or not all(0 <= count < 1 << 64 for count in counts)
            or len(answer.states) != self._vertices_answered(block)
            or answer.states.count(INSIDE) + answer.states.count(OUTSIDE) != len(answer.states)
        ):
            raise RunError(f"{self._job.describe(block)} sent an answer that makes no sense")
        self.answers[block] = answer
        self._processes.add(process)
        self._on_answer(block)

    def result(
        self, restarts: Mapping[int, list[int]], dropped_frames: int, seconds: float
    ) -> Result:
        handout, job, graph = self._handout, self._job, self._job.graph
        lost = sorted(v for block in handout.lost for v in handout.layout.members(block))
        inside = zeros(graph.vertex_count, "B")
        for v in lost:
            inside[v] = v not in job.constraints.forbidden
        for block, answer in self.answers.items():
            members = handout.layout.members(block)
            sized(_mark_inside, len(members))(members, memoryview(answer.states), inside)
        paid = zeros(graph.vertex_count, cell_for(graph.extent.max_weight))
        sized(_weigh, len(inside), paid, graph.weights)(inside, graph.weights, paid)
        weight = exact(total(paid), graph.decimals)
        evidence = Evidence(handout, self.answers, self._mark.stages)
        try:
            duals, lower_bound = evidence.best_duals()
            proof = evidence.best_proof(lower_bound)
            trace = self._trace(restarts) if job.options.record else None
        except PeerError as error:
            raise RunError(f"a node sent an answer that makes no sense: {error}") from None
        matching = changes = None
        if job.algorithm.matches:
            matching = [(v, u) for v, u in zip(duals.tails, duals.heads, strict=True) if v != u]
        if job.placement is not None:
            cover = set(compress(range(len(inside)), inside))
            changes = Changes(sorted(cover - job.placement), sorted(job.placement - cover))
        lost_units = sum(graph.weights[v] * inside[v] for v in lost)
        return Result(
            graph,
            inside=inside,
            weight=weight,
            lower_bound=lower_bound,
            duals=duals,
            lost=lost,
            matching=matching,
            stats=self._stats(
                weight, lost_units, evidence.bounds, restarts, dropped_frames, seconds
            ),
            trace=trace,
            proof=proof,
            changes=changes,
            **self._labels(),
        )

    def _vertices_answered(self, block: int) -> int:
        return len(self._handout.layout.members(block))

    def _on_answer(self, block: int) -> None:
        self.complete.add(block)

    def _labels(self) -> dict[str, Any]:
        """What a result says of the run's choices."""
        job, settings = self._job, self._handout.settings
        return {
            "algorithm": settings.algorithm,
            "refine": settings.refine,
            "seed": settings.seed,
            "epsilon": None if job.plugin else job.epsilon,
            "constraints": job.constraints,
            "promise": job.promise,
            "stopped_at": str(self._mark) if self._mark < Mark(len(job.stages)) else None,
            "independent": job.options.independent_set,
        }

    def _stats(
        self,
        weight: Exact,
        lost_units: int,
        bounds: Mapping[int, Exact],
        restarts: Mapping[int, list[int]],
        dropped_frames: int,
        seconds: float,
    ) -> dict[str, Any]:
        graph, answers = self._job.graph, self.answers.values()
        stages: list[dict[str, str | int | Fraction]] = []
        rounds = edge_messages = 0
        bound: Exact = 0
        for number, stage in enumerate(self._stages):
            outcomes = [answer.outcomes[number] for answer in answers]
            longest = max((outcome.rounds for outcome in outcomes), default=0)
            units = lost_units + sum(outcome.weight for outcome in outcomes)
            after = weight if number == len(self._stages) - 1 else exact(units, graph.decimals)
            bound = max(bound, bounds.get(number, 0))
            stages.append({"name": stage.name, "rounds": longest, "weight": after, "bound": bound})
            rounds += longest
            edge_messages += sum(outcome.edge_messages for outcome in outcomes)
        traffic = {
            name: sum(answer.traffic[at] for answer in answers)
            for at, name in enumerate(Traffic._fields)
        }
        widest = max((answer.traffic.max_message_bytes for answer in answers), default=0)
        return {
            "phases": max((answer.outcomes[0].phases for answer in answers), default=0),
            "rounds": rounds,
            **traffic,
            "max_message_bytes": widest,
            "dropped_frames": traffic["dropped_frames"] + dropped_frames,
            "edge_messages": edge_messages,
            "nodes": self._job.nodes,
            "processes": len(self._processes),
            "weight_before_refinement": stages[0]["weight"],
            "stages": stages,
            "replayed_rounds": sum(answer.replayed_rounds for answer in answers),
            "restarts": sum(map(len, restarts.values())),
            "seconds": round(seconds, 3),
        }

    def _trace(self, restarts: Mapping[int, list[int]]) -> dict[str, Any]:
        layout, records = self._handout.layout, []
        for block, answer in sorted(self.answers.items()):
            rounds = list(restarts.get(block, []))
            if rounds:  # Its neighbours knew better than the last status how far it had come.
                rounds[-1] = max(rounds[-1], answer.replayed_rounds)
            records.append(NodeRecord(layout.members(block), answer.record, rounds))
        return assemble(layout.graph, self._handout.settings, records, len(self._stages))


@kernel
def _mark_inside(members: Column, states: Column, inside: Column) -> None:
    for at in range(len(members)):
        inside[members[at]] = states[at] == INSIDE


@kernel
def _weigh(inside: Column, weights: Column, paid: Column) -> None:
    for v in range(len(inside)):
        paid[v] = weights[v] * inside[v]
