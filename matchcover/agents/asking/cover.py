"""Puts agents' snapshots together into a graph and a result. It decides nothing for any of them."""

from collections.abc import Collection
from typing import Any

from matchcover.agents.messages import Snapshot
from matchcover.base.columns import Cell, Column, cell_for, column
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share, Units
from matchcover.graphs.graph import Graph
from matchcover.nodes import catalogue
from matchcover.nodes.model import Settings
from matchcover.results.result import Result
from matchcover.results.shares import HeldShare

Ends = dict[tuple[int, int], list[int]]  # By link: its dual, from each end that has it up.


def assemble(snapshots: list[Snapshot], ends: Ends, with_duals: bool = True) -> Result:
    """The graph is the one that the agents solve: its vertices are those that answered, and one
    that covers a link from its own side, or stands in for a neighbour, has a self-loop."""
    excused = {v for v, snapshot in enumerate(snapshots) if _is_excused(snapshot)}
    looped = {v for pair in ends if excused.intersection(pair) for v in pair if snapshots[v].inside}
    looped.update(v for v, snapshot in enumerate(snapshots) if snapshot.looped)
    # The ends differ only while a change is spreading. Then the lesser dual is taken, which keeps
    # each end's total within its weight.
    paid = {
        pair: min(duals) if len(duals) == 2 and looped.isdisjoint(pair) else 0
        for pair, duals in ends.items()
    }
    paid.update({(v, v): snapshots[v].weight for v in looped})

    names, weights = [each.name for each in snapshots], [each.weight for each in snapshots]
    cell: Cell = "any" if cell_for(max([*weights, *paid.values()])) == "any" else "q"
    graph = Graph.from_edges(names, *_columns(paid), column(weights, cell))
    graph.labels = {v: each.label for v, each in enumerate(snapshots) if each.label}
    paying = {pair: dual for pair, dual in sorted(paid.items()) if dual and with_duals}
    first, bound = snapshots[0], sum(paying.values())
    inside = column((snapshot.inside for snapshot in snapshots), "B")
    duals = Duals(*_columns(paying), column(paying.values(), cell))
    return Result(
        graph=graph,
        algorithm="gkp",
        refine=first.refine,
        seed=first.seed,
        shares=HeldShare(Share(inside, duals), Units()),
        weight=sum(snapshot.weight for snapshot in snapshots if snapshot.inside),
        lower_bound=bound,
        stats=_stats(snapshots, bound),
    )


def _is_excused(snapshot: Snapshot) -> bool:
    """Whether it is outside whatever the rules say. The short form doesn't tell, but a failing
    agent has an error, and one that is aside lets released neighbours pay more than it weighs."""
    is_chosen = any(stage.weight for stage in snapshot.stages[-1:])
    is_overpaid = sum(each.dual for each in snapshot.neighbours) > snapshot.weight
    return not snapshot.inside and bool(
        snapshot.aside or snapshot.failing or (snapshot.error and is_chosen) or is_overpaid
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
