"""Joins what the nodes recorded into one account of the run, for the report.

A trace is plain JSON data. Its frames are the rounds that the nodes kept, with one more at the end
of each stage. Integers that JavaScript can't hold exactly are strings of digits.
"""

from bisect import bisect_right
from collections import Counter
from decimal import Decimal
from itertools import accumulate
from typing import Any, NamedTuple

import msgpack

from matchcover.base.columns import Column
from matchcover.base.errors import PeerError
from matchcover.graphs.graph import Graph
from matchcover.nodes import catalogue
from matchcover.nodes.model import OUTSIDE, Settings
from matchcover.nodes.recorder import History, Totals

DRAWN_VERTICES = 1000
_MESSAGE_CHARACTERS = 6_000_000  # What messages may add to the page.


class NodeRecord(NamedTuple):
    """What one node handed in, and what the coordinator knows about that node."""

    members: Column
    data: bytes
    restarts: list[int]  # For each restart, the rounds that the node was last heard to have done.


class _Node(NamedTuple):
    record: NodeRecord
    totals: list[list[Totals]]
    final_weight: int
    histories: list[History]


def assemble(
    graph: Graph, settings: Settings, records: list[NodeRecord], stages: int
) -> dict[str, Any]:
    """The trace of a run's first `stages`. Raises `PeerError` if a record is malformed."""
    names = [stage.name for stage in catalogue.stages(settings)[:stages]]
    try:
        nodes = [_parse(record, len(names)) for record in records]
        lengths = [
            1 + max((len(node.totals[stage]) for node in nodes), default=0)
            for stage in range(len(names))
        ]
        firsts = list(accumulate(lengths, initial=0))  # By stage: the index of its first frame.
        decimals = graph.decimals + settings.decimals
        drawn = graph.vertex_count <= DRAWN_VERTICES
        return {
            "stages": names,
            "weight_decimals": graph.decimals,
            "message_decimals": decimals,
            "frames": _frames(nodes, lengths, decimals),
            "restarts": [restart for node in nodes for restart in _restarts(node, firsts)],
            "vertices": _vertices(graph, nodes, firsts) if drawn else None,
        }
    except (ValueError, TypeError, LookupError, msgpack.UnpackException) as error:
        raise PeerError(f"a node's record for the report is malformed: {error}") from None


def _parse(record: NodeRecord, stage_count: int) -> _Node:
    stages, final_weight, histories = msgpack.unpackb(record.data)
    if len(stages) > stage_count:
        raise ValueError("it has too many stages")
    totals: list[list[Totals]] = [[] for _ in range(stage_count)]
    for stage, frames in enumerate(stages):
        for sends, *figures in frames:
            if not isinstance(sends, str):
                raise TypeError("a kind of message has no name")
            active, weight, potential, rounds, messages = figures
            counts = _count(rounds), _count(messages)
            potential = None if potential is None else _count(potential)
            totals[stage].append(Totals(sends, _count(active), _count(weight), potential, *counts))
    return _Node(record, totals, _count(final_weight), [History(*each) for each in histories])


def _count(value: object) -> int:
    if isinstance(value, bytes):
        return int.from_bytes(value, "little")
    if type(value) is not int or value < 0:
        raise ValueError("a figure is not a whole number")
    return value


def _below(value: object, bound: int) -> int:
    if (number := _count(value)) >= bound:
        raise ValueError("an index is out of range")
    return number


def _exact(value: object) -> int | str:
    number = _count(value)
    return number if number < 1 << 53 else str(Decimal(number))


def _frames(nodes: list[_Node], lengths: list[int], decimals: int) -> list[dict[str, Any]]:
    """The run's figures by frame. A node that has left a stage adds only its weight."""
    frames, rounds_before = [], 0
    for stage, length in enumerate(lengths):
        number, present, weight_left = 0, nodes, 0
        for at in range(length):
            weight_left += sum(
                _weight_after(n, stage) for n in present if len(n.totals[stage]) <= at
            )
            present = [node for node in present if len(node.totals[stage]) > at]
            rows = [node.totals[stage][at] for node in present]
            parts = [row.potential for row in rows if row.potential is not None]
            potential = Decimal(sum(parts)).scaleb(-2 * decimals) / 2
            rounds = max((row.rounds for row in rows), default=0)
            frames.append(
                {
                    "stage": stage,
                    "number": number,
                    "rounds_before": rounds_before + number,
                    "rounds": rounds,
                    "sends": rows[0].sends if rows else None,
                    "active": sum(row.active for row in rows),
                    "messages": sum(row.messages for row in rows),
                    "weight": _exact(weight_left + sum(row.weight for row in rows)),
                    "potential": f"{potential:.5e}" if parts else None,
                }
            )
            number += rounds
        rounds_before += number
    return frames


def _weight_after(node: _Node, stage: int) -> int:
    later = (node.totals[at] for at in range(stage + 1, len(node.totals)))
    return next((rows[0].weight for rows in later if rows), node.final_weight)


def _restarts(node: _Node, firsts: list[int]) -> list[dict[str, Any]]:
    """Place each restart at the frame that the node had reached, by its own count of rounds."""
    kept = [
        (firsts[stage] + at, row.rounds)
        for stage, rows in enumerate(node.totals)
        for at, row in enumerate(rows)
    ]
    done = list(accumulate(rounds for _, rounds in kept))
    frames = [frame for frame, _ in kept] + [kept[-1][0] + 1 if kept else 0]
    members = node.record.members
    return [
        {
            "frame": frames[bisect_right(done, rounds)],
            "hosted": len(members),
            "vertices": list(members[:DRAWN_VERTICES]),
        }
        for rounds in node.record.restarts
    ]


def _vertices(graph: Graph, nodes: list[_Node], firsts: list[int]) -> list[dict[str, Any] | None]:
    """Each vertex's history, or None where its node was lost."""
    vertices: list[dict[str, Any] | None] = [None] * graph.vertex_count
    for node in nodes:
        for v, history in zip(node.record.members, node.histories, strict=True):
            vertices[v] = _vertex(list(graph.adjacent(v)), history, firsts)
    _drop_late_messages([vertex["sent"] for vertex in vertices if vertex], firsts)
    return vertices


def _vertex(neighbours: list[int], history: History, firsts: list[int]) -> dict[str, Any]:
    def frame(stage: object, at: object) -> int:
        number = _below(stage, len(firsts) - 1)
        return firsts[number] + _below(at, firsts[number + 1] - firsts[number])

    def row(values: object) -> int | str | list[int | str]:
        if not isinstance(values, list):
            return _exact(values)
        _below(len(values), len(neighbours) + 1)
        return [_exact(value) for value in values]

    for stage, (_, rows) in enumerate(zip(history.lasted, history.sent, strict=True)):
        frame(stage, len(rows))
    unseen = range(len(history.sent), len(firsts) - 1)  # The stages after its node's last round.
    return {
        "neighbours": neighbours,
        "states": [[frame(s, at), _below(state, OUTSIDE + 1)] for s, at, state in history.states],
        "residuals": [[frame(0, at), _exact(value)] for at, value in history.residuals],
        "lasted": [row(values) or 0 for values in history.lasted] + [0 for _ in unseen],
        "sent": [[row(values) for values in rows] for rows in history.sent] + [[] for _ in unseen],
    }


def _drop_late_messages(sent_by_vertex: list[list[list[object]]], firsts: list[int]) -> None:
    """Keep the messages of as many frames, from the first on, as the page has room for."""
    sizes = Counter[int]()
    for sent in sent_by_vertex:
        for first, rows in zip(firsts, sent, strict=False):
            for frame, values in enumerate(rows, first):
                sizes[frame] += len(str(values)) + 1
    kept = bisect_right(list(accumulate(sizes[f] for f in range(firsts[-1]))), _MESSAGE_CHARACTERS)
    for sent in sent_by_vertex:
        for first, rows in zip(firsts, sent, strict=False):
            del rows[max(kept - first, 0) :]
