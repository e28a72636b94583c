"""Puts the nodes' reports together into a result. It decides nothing for any vertex it heard of."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..nodes.columns import Cell, Column, cell_for, total, unpack, zeros
from ..nodes.errors import PeerError, RunError
from ..nodes.kernels import kernel, sized
from ..nodes.messages import Report, Traffic
from ..nodes.rules.model import INSIDE, OUTSIDE
from .exact import Exact, exact
from .plan import Plan
from .result import Duals, Result
from .trace import NodeRecord, assemble


class Collection:
    """Raises `RunError` for a report that makes no sense, since asking again would not help."""

    def __init__(self, plan: Plan) -> None:
        self.reports: dict[int, Report] = {}
        self._plan, self._job = plan, plan.job
        self._processes: set[str] = set()

    def add(self, report: Report, process: str) -> None:
        """Keep a block's first report. A restarted node's would say the same."""
        block = report.seat.block
        if block in self.reports:
            return
        counts = [*report.traffic, report.replayed_rounds]
        counts += [count for outcome in report.outcomes for count in outcome[:3]]
        if (
            len(report.outcomes) != len(self._job.stages)
            or not all(0 <= count < 1 << 64 for count in counts)
            or len(report.states) != len(self._plan.layout.members(block))
            or report.states.count(INSIDE) + report.states.count(OUTSIDE) != len(report.states)
        ):
            raise RunError(f"{self._job.describe(block)} sent a report that makes no sense")
        self.reports[block] = report
        self._processes.add(process)

    def result(
        self, restarts: Mapping[int, list[int]], dropped_frames: int, seconds: float
    ) -> Result:
        plan, graph = self._plan, self._job.graph
        lost = sorted(v for block in plan.lost for v in plan.layout.members(block))
        inside, paid = zeros(graph.vertex_count, "B"), zeros(graph.vertex_count, self._cell(0))
        for v in lost:
            inside[v] = 1
        for block, report in self.reports.items():
            members = plan.layout.members(block)
            sized(_mark_inside, len(members))(members, memoryview(report.states), inside)
        sized(_weigh, len(inside), paid, graph.weights)(inside, graph.weights, paid)
        weight = exact(total(paid), graph.decimals)
        try:
            duals, lower_bound = self._best_duals()
            trace = self._trace(restarts) if self._job.options.record else None
        except PeerError as error:
            raise RunError(f"a node sent a report that makes no sense: {error}") from None
        matching = None
        if plan.settings.algorithm == "matching":
            matching = [(v, u) for v, u in zip(duals.tails, duals.heads, strict=True) if v != u]
        stats = self._stats(weight, lost)
        stats["dropped_frames"] += dropped_frames
        stats |= {"restarts": sum(map(len, restarts.values())), "seconds": round(seconds, 3)}
        return Result(
            graph,
            plan.settings.algorithm,
            plan.settings.refine,
            plan.settings.seed,
            inside,
            weight,
            lower_bound,
            duals,
            lost,
            self._job.setup.epsilon,
            matching,
            stats,
            trace,
        )

    def _best_duals(self) -> tuple[Duals, Exact]:
        """Of the stages that leave duals, those that prove the most, and their sum."""
        best: tuple[Duals, Exact] | None = None
        for number, stage in enumerate(self._job.stages):
            if stage.dual_decimals is not None:
                duals = self._duals(number, stage.dual_decimals)
                bound = exact(total(duals.values), duals.decimals)
                if best is None or bound > best[1]:
                    best = duals, bound
        assert best is not None
        return best

    def _duals(self, stage: int, decimals: int) -> Duals:
        layout, weights = self._plan.layout, self._job.graph.weights
        graph, cell, scale = layout.graph, self._cell(decimals), 10**decimals
        by_end = zeros(len(graph.neighbours), cell)
        for block, report in self.reports.items():
            data, ends = report.outcomes[stage].duals, layout.edge_ends(block)
            values = unpack(data, ends, cell, graph.extent.max_weight * scale)
            sized(_spread, ends, values)(layout.members(block), graph.offsets, values, by_end)
        room = graph.edge_count + graph.loop_count
        tails, heads, values = zeros(room, "i"), zeros(room, "i"), zeros(room, cell)
        count = sized(_list_duals, graph.size, by_end, weights)(
            *(graph.offsets, graph.neighbours, graph.looped, weights, scale),
            *(by_end, tails, heads, values),
        )
        if self._plan.settings.algorithm == "matching":
            # It ran on unit weights. A matched edge can pay the lighter of its true ones.
            for at in range(count):
                values[at] = min(weights[tails[at]], weights[heads[at]])
        return Duals(
            tails[:count], heads[:count], values[:count], self._job.graph.decimals + decimals
        )

    def _cell(self, decimals: int) -> Cell:
        """Holds any weight, in units of 10^-decimals."""
        return cell_for(max(1, self._job.graph.extent.max_weight) * 10**decimals)

    def _stats(self, weight: Exact, lost: list[int]) -> dict[str, Any]:
        graph, reports = self._job.graph, self.reports.values()
        lost_weight = sum(graph.weights[v] for v in lost)
        stages: list[dict[str, str | int | Fraction]] = []
        rounds = edge_messages = 0
        for number, stage in enumerate(self._job.stages):
            outcomes = [report.outcomes[number] for report in reports]
            longest = max((outcome.rounds for outcome in outcomes), default=0)
            units = lost_weight + sum(outcome.weight for outcome in outcomes)
            after = weight if number == len(self._job.stages) - 1 else exact(units, graph.decimals)
            stages.append({"name": stage.name, "rounds": longest, "weight": after})
            rounds += longest
            edge_messages += sum(outcome.edge_messages for outcome in outcomes)
        traffic = {
            name: sum(report.traffic[at] for report in reports)
            for at, name in enumerate(Traffic._fields)
        }
        widest = max((report.traffic.max_message_bytes for report in reports), default=0)
        return {
            "phases": max((report.outcomes[0].phases for report in reports), default=0),
            "rounds": rounds,
            **traffic,
            "max_message_bytes": widest,
            "edge_messages": edge_messages,
            "nodes": self._job.nodes,
            "processes": len(self._processes),
            "weight_before_refinement": stages[0]["weight"],
            "stages": stages,
            "replayed_rounds": sum(report.replayed_rounds for report in reports),
        }

    def _trace(self, restarts: Mapping[int, list[int]]) -> dict[str, Any]:
        layout, records = self._plan.layout, []
        for block, report in sorted(self.reports.items()):
            rounds = list(restarts.get(block, []))
            if rounds:  # Its neighbours knew better than the last status how far it had come.
                rounds[-1] = max(rounds[-1], report.replayed_rounds)
            records.append(NodeRecord(layout.members(block), report.record, rounds))
        return assemble(layout.graph, self._plan.settings, records)


@kernel
def _mark_inside(members: Column, states: Column, inside: Column) -> None:
    for at in range(len(members)):
        inside[members[at]] = states[at] == INSIDE


@kernel
def _weigh(inside: Column, weights: Column, paid: Column) -> None:
    for v in range(len(inside)):
        paid[v] = weights[v] * inside[v]


@kernel
def _spread(members: Column, offsets: Column, values: Column, by_end: Column) -> None:
    """Move a block's values by edge end to where the whole graph keeps those ends."""
    at = 0
    for v in members:
        for e in range(offsets[v], offsets[v + 1]):
            by_end[e] = values[at]
            at += 1


@kernel
def _list_duals(
    offsets: Column,
    neighbours: Column,
    looped: Column,
    weights: Column,
    scale: int,
    by_end: Column,
    tails: Column,
    heads: Column,
    values: Column,
) -> int:
    """List the edges that pay anything. A self-loop pays its vertex's whole weight."""
    count = 0
    for v in range(len(looped)):
        if looped[v] and weights[v]:
            tails[count], heads[count], values[count] = v, v, weights[v] * scale
            count += 1
        for e in range(offsets[v], offsets[v + 1]):
            if neighbours[e] > v and by_end[e]:
                tails[count], heads[count], values[count] = v, neighbours[e], by_end[e]
                count += 1
    return count
