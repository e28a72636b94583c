"""A result in a few lines, however large the cover."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from ..coordinator.certificate import factor
from ..coordinator.exact import Exact, spell
from ..coordinator.result import Result
from ..nodes.text import counted, printable, some

_NAMES_SHOWN, _NAME_CHARACTERS, _LINE_CHARACTERS = 30, 40, 56


def summary(result: Result, on: str) -> str:
    stats, graph = result.stats, result.graph
    before = stats["weight_before_refinement"]
    refined = f" ({spell(before)} before refinement)" if result.refine != "off" else ""
    rows = [
        ("Cover", f"{result.cover_size:,} of {counted(graph.vertex_count, 'vertex', 'vertices')}"),
        ("", _names(result, result.cover(), result.cover_size)),
        ("Weight", spell(result.weight) + refined),
        ("Lower bound", _bound(result.lower_bound)),
        ("Ratio", _proof(result)),
        ("Matching", "" if result.matching is None else counted(len(result.matching), "edge")),
        ("Rounds", _rounds(result)),
        ("Messages", _messages(result)),
        ("Restarts", f"{stats['restarts']:,}" if stats["restarts"] else ""),
        ("Dropped", counted(stats["dropped_frames"], "frame") if stats["dropped_frames"] else ""),
        ("Time", f"{stats['seconds']:.2f} s {_place(result, on)}, seed {result.seed}"),
    ]
    if result.lost:
        rows.append(("Degraded", f"lost, and counted inside: {_lost(result)}"))
    return "\n".join(f"{title:<13}{text}" for title, text in rows if text)


def verdict(result: Result) -> str:
    """What `verify` has established."""
    lines = [
        f"Valid: {counted(result.cover_size, 'vertex', 'vertices')} of weight "
        f"{spell(result.weight)} cover every edge, and no cover weighs less than "
        f"{_bound(result.lower_bound)}.",
        f"Ratio {_proof(result)}.",
    ]
    if factor(result) is None:
        lines.append(
            "The cover is the ends of a maximal matching, which promises no factor by weight."
        )
    elif result.epsilon is not None:
        lines.append(f"That is within kvy's factor of 2 + {spell(result.epsilon)}.")
    if result.lost:
        lines.append(f"Degraded: the algorithm's factor holds but for the lost {_lost(result)}.")
    return "\n".join(lines)


def _proof(result: Result) -> str:
    """Rounded up, so that it never claims more than is proven."""
    if result.optimal:
        exactly = result.weight == result.lower_bound
        return "1.000, proven optimal" + ("" if exactly else ": the bound rounds up to the weight")
    if result.lower_bound == 0:
        return "unknown: no bound is left"
    thousandths = math.ceil(1000 * Fraction(result.weight, result.lower_bound))
    excess = spell(Fraction(thousandths - 1000, 10))
    return f"{thousandths // 1000}.{thousandths % 1000:03d}, proven within {excess}% of optimal"


def _bound(value: Exact) -> str:
    """Cut short, and so rounded down, once its digits stop meaning much."""
    whole, _, part = spell(value).partition(".")
    kept = part[: len(part) - len(part.lstrip("0")) + 6]
    return f"{whole}.{kept}{'...' * (kept != part)}" if part else whole


def _lost(result: Result) -> str:
    return _names(result, iter(result.lost), len(result.lost))


def _names(result: Result, vertices: Iterator[int], count: int) -> str:
    graph, names = result.graph, list[str]()
    for v in islice(vertices, _NAMES_SHOWN):
        name, label = graph.names[v], graph.labels.get(v)
        text = f"{name} ({label})" if label and label != name else name
        text = printable(text[:_NAME_CHARACTERS]) + "..." * (len(text) > _NAME_CHARACTERS)
        if names and len(", ".join([*names, text])) > _LINE_CHARACTERS:
            break
        names.append(text)
    listed = some(names, count, len(names))
    return listed if len(names) == count else f"{listed} (see --output)"


def _rounds(result: Result) -> str:
    first, *later = result.stats["stages"]
    phases = counted(result.stats["phases"], "phase")
    parts = [f"{first['rounds']:,} in {phases} of {first['name']}"]
    return ", ".join(parts + [f"{stage['rounds']:,} {stage['name']}" for stage in later])


def _messages(result: Result) -> str:
    stats = result.stats
    largest = f"of at most {counted(stats['max_message_bytes'], 'byte')}"
    if stats["nodes"] == result.graph.vertex_count:
        return f"{stats['messages']:,} {largest}" if stats["messages"] else "0"
    between = f", packed into {stats['messages']:,} between workers" if stats["messages"] else ""
    size = f" ({counted(stats['message_bytes'], 'byte')})" if stats["messages"] else ""
    return f"{stats['edge_messages']:,} along edges{between}{size}"


def _place(result: Result, on: str) -> str:
    if on == "simulator":
        return f"simulating {counted(result.stats['nodes'], 'node')}"
    kind = ("process", "processes") if on == "processes" else ("container", "containers")
    return f"on {counted(result.stats['processes'], *kind)}"
