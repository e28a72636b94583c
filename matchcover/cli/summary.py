"""A result in a few lines, however large the cover."""

import math
from collections.abc import Iterator
from fractions import Fraction

from matchcover.base.exact import Exact, spell
from matchcover.base.text import counted, printable
from matchcover.cli.listing import listed_links, listed_vertices, table
from matchcover.jobs.options import DEFAULT_REFINEMENT
from matchcover.results.coverage import Links, Partial, percent, uncovered
from matchcover.results.result import Result

_Row = tuple[str, str]
_ON_TRUST = "by the workers; for a check that trusts none, run matchcover verify"
_TRY_EXACT = "--refine exact searches until it has proven the optimum"
_TRY_HARDER = "--refine exact searches far longer for the optimum"
_FEWER_CHANGES = "--change-cost X charges for each,\nand --require @PLACEMENT only adds"


def summary(result: Result, on: str) -> str:
    stats, stop = result.stats, result.stopped_at
    rows = [
        *(_partial_cover(result, result.partial) if result.partial else _full_cover(result)),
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


def _full_cover(result: Result) -> Iterator[_Row]:
    yield from _independent_set(result) if result.independent else cover_rows(result)
    yield from _unproven(result)
    yield from _changes(result)
    yield "Matching", "" if result.matching is None else counted(len(result.matching), "edge")
    yield "Rounds", _rounds(result)
    yield "Messages", _messages(result)


def _partial_cover(result: Result, partial: Partial) -> Iterator[_Row]:
    graph, (budget, coverage) = result.graph.load_whole(), partial.aim
    bare, links = list(uncovered(graph, result.inside)), graph.edge_count + graph.loop_count
    vertices = counted(graph.vertex_count, "vertex", "vertices")
    yield "Partial", f"cover of {result.cover_size:,} of {vertices}"
    yield "", listed_vertices(graph, result.cover(), result.cover_size)
    within = "" if budget is None else f", of a budget of {spell(budget)}"
    yield "Weight", spell(result.weight) + within * (not result.charges)
    yield "Cost", with_changes(result) + within if result.charges else ""
    asked = "" if coverage is None else f", for a coverage of {spell(coverage)}%"
    yield "Covered", share(partial.covered, partial.total) + asked
    yield "Unwatched", f"{len(bare):,} of {counted(links, 'link')}"
    yield "", listed_links(graph, bare, "--output")
    if budget is None:
        yield "Lower bound", spell(result.bound) + obeying(result)
    else:
        yield "Upper bound", f"{spell(partial.bound)} covered{obeying(result)}"
    yield "Ratio", partial_ratio(result, partial)
    yield "Next", _TRY_HARDER * (result.refine == DEFAULT_REFINEMENT and not result.optimal)
    yield from _changes(result)


def share(covered: Exact, total: Exact) -> str:
    return f"{spell(covered)} of {spell(total)} ({percent(covered, total)})"


def partial_ratio(result: Result, partial: Partial) -> str:
    if partial.aim.budget is None:
        return closeness(result.cost, result.bound)
    if result.optimal:
        return "1.000, proven optimal"
    return f"proven to be at least {percent(partial.covered, partial.bound)} of the most"


def with_changes(result: Result) -> str:
    assert result.charges is not None and result.changes is not None
    changes = counted(result.changes.size, "change")
    return f"{spell(result.cost)} with {changes} at {spell(result.charges.each)} each"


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
    yield "Cost", with_changes(result) if result.charges else ""
    yield "Lower bound", spell(result.bound) + obeying(result)
    yield "Ratio", closeness(result.cost, result.bound)


def _independent_set(result: Result) -> Iterator[_Row]:
    graph, size = result.graph, result.graph.vertex_count - result.cover_size
    weight, bound = result.total_weight - result.weight, result.total_weight - result.bound
    yield "Independent", f"set of {size:,} of {counted(graph.vertex_count, 'vertex', 'vertices')}"
    yield "", listed_vertices(graph, result.outside(), size)
    yield "Weight", spell(weight)
    yield "Upper bound", spell(bound) + obeying(result)
    if result.optimal:
        yield "Ratio", "1.000, proven optimal"
    else:
        share = spell(Fraction(math.floor(1000 * Fraction(weight, bound)), 10))
        yield "Ratio", f"proven to be at least {share}% of the heaviest"


def obeying(result: Result) -> str:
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
    placed = result.weight + result.weight_of(removed) - result.weight_of(added)
    saving, before = placed - result.cost, f"the placement weighs {spell(placed)}"
    if result.partial:  # A saving may have been bought with coverage.
        covered = Links(result.graph.load_whole()).covered_before(result.changes, result.inside)
        before += f" and covers {percent(covered, result.partial.total)}"
    if saving >= 0:
        yield "Saving", f"{spell(saving)}{', net of the changes' * bool(result.charges)}; {before}"
    else:
        purpose = "" if result.partial else " to make it valid"
        yield "Saving", f"none: {before}, and it costs {spell(-saving)} more{purpose}"
    if removed and not result.charges:
        yield "Changes", f"{result.changes.size:,}, counted as free. {_FEWER_CHANGES}"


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
