"""A result in a few lines, however large the cover."""

import math
from collections.abc import Iterator
from fractions import Fraction

from matchcover.base.exact import Exact, spell
from matchcover.base.text import counted, printable
from matchcover.cli.listing import listed_vertices, table
from matchcover.jobs.options import DEFAULT_REFINEMENT
from matchcover.results.checker import factor
from matchcover.results.result import Result

_Row = tuple[str, str]
_ON_TRUST = "by the workers; for a check that trusts none, run matchcover verify"
_TRY_EXACT = "--refine exact searches until it has proven the optimum"


def summary(result: Result, on: str) -> str:
    stats, stop = result.stats, result.stopped_at
    rows = [
        *(_independent_set(result) if result.independent else cover_rows(result)),
        *_unproven(result),
        *_changes(result),
        ("Matching", "" if result.matching is None else counted(len(result.matching), "edge")),
        ("Rounds", _rounds(result)),
        ("Messages", _messages(result)),
        ("Restarts", f"{stats['restarts']:,}" if stats["restarts"] else ""),
        ("Dropped", counted(stats["dropped_frames"], "frame") if stats["dropped_frames"] else ""),
        ("Time", f"{stats['seconds']:.2f} s {_place(result, on)}, seed {result.seed}"),
        ("Checked", _ON_TRUST if result.checked_by == "workers" else ""),
        (
            "Cut short",
            f"{result.repeating_options} with this seed gives the same result" if stop else "",
        ),
    ]
    if result.lost:
        rows.append(("Degraded", f"lost, and counted inside: {_lost(result)}"))
    return table(rows)


def verdict(result: Result) -> str:
    """What `verify` has established."""
    which = "no cover that obeys the constraints" if result.constraints else "no cover"
    lines = [
        f"Valid: {counted(result.cover_size, 'vertex', 'vertices')} of weight "
        f"{spell(result.weight)} cover every edge, and {which} weighs less than "
        f"{spell(result.bound)}.",
        f"Ratio {closeness(result.weight, result.bound)}.",
    ]
    if result.certificate is not None:
        lines.append(
            "The certificate's steps were replayed, and prove that "
            f"{which} weighs less than {spell(result.certificate.bound)}."
        )
    if result.independent:
        lines.append(
            f"The independent set weighs {spell(result.total_weight - result.weight)}, and none "
            f"weighs more than {spell(result.total_weight - result.bound)}."
        )
    if result.matching is not None:
        lines.append(
            "The cover is the ends of a maximal matching, which promises no factor by weight."
        )
    elif result.epsilon is not None:
        lines.append(f"That is within kvy's factor of 2 + {spell(result.epsilon)}.")
    elif result.promise is not None and (promised := factor(result)) is not None:
        lines.append(f"That is within {printable(result.algorithm)}'s factor of {spell(promised)}.")
    if result.lost:
        lines.append(f"Degraded: the algorithm's factor holds but for the lost {_lost(result)}.")
    return "\n".join(lines)


def closeness(weight: Exact, bound: Exact) -> str:
    """Rounded up, so that it never claims more than is proven."""
    if weight <= bound:
        return "1.000, proven optimal"
    if bound == 0:
        return "unknown: no bound is left"
    thousandths = math.ceil(1000 * Fraction(weight, bound))
    excess = spell(Fraction(thousandths - 1000, 10))
    return f"{thousandths // 1000}.{thousandths % 1000:03d}, proven within {excess}% of optimal"


def cover_rows(result: Result) -> Iterator[_Row]:
    graph, before = result.graph, result.stats["weight_before_refinement"]
    is_refined = result.refine != "off" and result.changes is None
    yield "Cover", f"{result.cover_size:,} of {counted(graph.vertex_count, 'vertex', 'vertices')}"
    yield "", listed_vertices(graph, result.cover(), result.cover_size)
    yield "Weight", spell(result.weight) + f" ({spell(before)} before refinement)" * is_refined
    yield "Lower bound", spell(result.bound) + _obeying(result)
    yield "Ratio", closeness(result.weight, result.bound)


def _independent_set(result: Result) -> Iterator[_Row]:
    graph, size = result.graph, result.graph.vertex_count - result.cover_size
    weight, bound = result.total_weight - result.weight, result.total_weight - result.bound
    yield "Independent", f"set of {size:,} of {counted(graph.vertex_count, 'vertex', 'vertices')}"
    yield "", listed_vertices(graph, result.outside(), size)
    yield "Weight", spell(weight)
    yield "Upper bound", spell(bound) + _obeying(result)
    if result.optimal:
        yield "Ratio", "1.000, proven optimal"
    else:
        share = spell(Fraction(math.floor(1000 * Fraction(weight, bound)), 10))
        yield "Ratio", f"proven to be at least {share}% of the heaviest"


def _obeying(result: Result) -> str:
    counts = len(result.constraints.required), len(result.constraints.forbidden)
    parts = [
        f"{n:,} {word}" for n, word in zip(counts, ("required", "forbidden"), strict=True) if n
    ]
    return f", with {' and '.join(parts)}" if parts else ""


def _unproven(result: Result) -> Iterator[_Row]:
    if result.optimal:
        return
    is_too_large = "core_too_large" in result.stats
    if vertices := result.stats.get("open_vertices"):
        components = counted(result.stats["open_components"], "component")
        what = "a core" if is_too_large else components
        yield "Still open", f"{what}, with {counted(vertices, 'vertex', 'vertices')}"
    if result.refine == DEFAULT_REFINEMENT and not is_too_large:
        yield "Next", _TRY_EXACT


def _changes(result: Result) -> Iterator[_Row]:
    if result.changes is None:
        return
    added, removed = result.changes
    for title, vertices in (("Added", added), ("Removed", removed)):
        yield title, listed_vertices(result.graph, vertices, len(vertices)) or "none"
    saving = result.weight_of(removed) - result.weight_of(added)
    before = f"the placement weighs {spell(result.weight + saving)}"
    if saving >= 0:
        yield "Saving", f"{spell(saving)}; {before}"
    else:
        yield "Saving", f"none: {before}, and it costs {spell(-saving)} more to make it valid"


def _lost(result: Result) -> str:
    return listed_vertices(result.graph, result.lost, len(result.lost))


def _rounds(result: Result) -> str:
    first, *later = result.stats["stages"]
    phases = counted(result.stats["phases"], "phase")
    parts = [f"{first['rounds']:,} in {phases} of {first['name']}"]
    if later:
        parts.append(f"{sum(stage['rounds'] for stage in later):,} of refinement")
    return printable(", ".join(parts))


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
    kinds = {"processes": ("process", "processes"), "slurm": ("task",), "kubernetes": ("pod",)}
    kind = kinds.get(on, ("container",))
    return f"on {counted(result.stats['processes'], *kind)}"
