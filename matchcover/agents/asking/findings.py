"""Puts agents' snapshots together into a graph and a result. It decides nothing for any of them."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from matchcover.agents.messages import Snapshot
from matchcover.base.columns import Cell, Column, cell_for, column
from matchcover.base.errors import RunError
from matchcover.base.text import quoted
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share, Units
from matchcover.graphs.graph import Graph
from matchcover.nodes import catalogue
from matchcover.nodes.model import Settings
from matchcover.results.result import Result
from matchcover.results.shares import HeldShare


class Survey(NamedTuple):
    """The result's graph is the one that the agents solve: its vertices are those that answered,
    and one that covers a link from its own side has a self-loop."""

    result: Result
    unsettled: list[str]
    unreachable: list[str]
    silent_links: list[tuple[str, str]]  # From an agent to one that it lists, and can't hear.
    errors: list[tuple[str, str]]  # An agent, and how its command last failed.

    def fields(self) -> dict[str, Any]:
        """What `status --json` adds to a result."""
        return {name: getattr(self, name) for name in self._fields[1:]}


def assemble(found: Iterable[Snapshot]) -> Survey:
    snapshots = sorted(found)
    numbers = {snapshot.name: v for v, snapshot in enumerate(snapshots)}
    for v, snapshot in enumerate(snapshots):
        if numbers[snapshot.name] != v:
            raise RunError(f"two agents are named {quoted(snapshot.name)}; rename one of them")
    # Each link's dual as both ends have it. They differ only while a change is spreading. Then
    # the lesser is taken, which keeps each end's total within its weight.
    ends: dict[tuple[int, int], list[int]] = {}
    for v, snapshot in enumerate(snapshots):
        for name, incarnation, dual, *_ in snapshot.neighbours:
            if incarnation and (u := numbers.get(name)) is not None:
                ends.setdefault((min(v, u), max(v, u)), []).append(dual)
    paid = {pair: min(duals) if len(duals) == 2 else 0 for pair, duals in ends.items()}
    disagreeing = {v for pair, duals in ends.items() if duals != [paid[pair]] * 2 for v in pair}
    for v, snapshot in enumerate(snapshots):
        if snapshot.looped:
            paid[v, v] = snapshot.weight

    weights = [snapshot.weight for snapshot in snapshots]
    cell: Cell = "any" if cell_for(max([*weights, *paid.values()])) == "any" else "q"
    graph = Graph.from_edges(list(numbers), *_columns(paid), column(weights, cell))
    paying = {pair: dual for pair, dual in sorted(paid.items()) if dual}
    first, bound = snapshots[0], sum(paying.values())
    inside = column((snapshot.inside for snapshot in snapshots), "B")
    duals = Duals(*_columns(paying), column(paying.values(), cell))
    result = Result(
        graph=graph,
        algorithm="gkp",
        refine=first.refine,
        seed=first.seed,
        shares=HeldShare(Share(inside, duals), Units()),
        weight=sum(snapshot.weight for snapshot in snapshots if snapshot.inside),
        lower_bound=bound,
        stats=_stats(snapshots, bound),
    )
    return Survey(
        result,
        [each.name for v, each in enumerate(snapshots) if not each.settled or v in disagreeing],
        sorted(
            {each.name for snapshot in snapshots for each in snapshot.neighbours} - set(numbers)
        ),
        sorted(
            (a.name, each.name) for a in snapshots for each in a.neighbours if not each.incarnation
        ),
        [(snapshot.name, snapshot.error) for snapshot in snapshots if snapshot.error],
    )


def _columns(pairs: Collection[tuple[int, int]]) -> tuple[Column, Column]:
    return column((v for v, _ in pairs), "i"), column((u for _, u in pairs), "i")


def _stats(snapshots: list[Snapshot], bound: int) -> dict[str, Any]:
    """The statistics that a run with the same messages would have had."""
    planned = catalogue.stages(Settings(snapshots[0].seed, "gkp", snapshots[0].refine))
    done = [snapshot.stages for snapshot in snapshots if len(snapshot.stages) == len(planned)]
    stages: list[dict[str, Any]] = [
        {
            "name": stage.name,
            "rounds": max((each[number].rounds for each in done), default=0),
            "weight": sum(each[number].weight for each in done),
            "bound": bound,
        }
        for number, stage in enumerate(planned)
    ]
    return {
        "phases": max((each[0].phases for each in done), default=0),
        "rounds": sum(stage["rounds"] for stage in stages),
        "edge_messages": sum(stage.messages for each in done for stage in each),
        "nodes": len(snapshots),
        "weight_before_refinement": stages[0]["weight"],
        "stages": stages,
    }
