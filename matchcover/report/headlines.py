"""What the page says first. It stands in the markup, and so reads without JavaScript."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from matchcover.base.exact import Exact, spell, spell_units
from matchcover.base.text import counted
from matchcover.graphs.graph import Graph
from matchcover.report.contents import LISTED_VERTICES
from matchcover.results.result import Result


class Live(NamedTuple):
    """How a network of agents stands."""

    watched: str  # Whether every link is.
    remarks: list[str]
    bare: list[list[int]]  # The ends of each bare link, as far as they are in the graph.
    fault: str  # Why the result proves nothing, if it doesn't.


def headlines_of(graph: Graph, result: Result, live: Live | None = None) -> dict[str, str]:
    """Plain text, by its place in page.html. Ratios are rounded so as never to claim too much."""
    words = {
        **(_independent_set if result.independent else _cover)(graph, result),
        "standing": "optimal" if result.optimal else "bounded",
        "facts": " · ".join(_facts(graph, result)),
        "saving": _saving(result),
        "warning": " ".join(_warnings(graph, result)),
    }
    if live is None:
        return words
    if live.fault:
        words |= {"weight_title": "Weight inside", "bound": "none", "ratio": "nothing"}
        words["standing"] = "bare" if live.bare else "bounded"
        reason = "" if live.bare else f" The answers make no proof: {live.fault}."
        words["verdict"] = f"Inside: {_share(result.cover_size, graph)}.{reason}"
    words["verdict"] = f"{live.watched} {words['verdict']}"
    words["warning"] = "\n".join([*live.remarks, words["warning"]]).strip()
    return words


def _grouped(number: Exact) -> str:
    whole, point, part = spell(number).partition(".")
    return f"{int(whole):,}{point}{part}"


def _cover(graph: Graph, result: Result) -> dict[str, str]:
    obeying = " that obeys the constraints" * bool(result.constraints)
    if result.optimal:
        title, ratio, claim = "Proven", "optimal", f"No cover{obeying} is lighter."
    elif result.bound == 0:
        title, ratio, claim = "Proven", "nothing", "This run proves nothing about how light it is."
    else:
        excess = math.ceil(1000 * Fraction(result.weight, result.bound)) - 1000
        title, ratio = "Proven within", f"{_grouped(Fraction(excess, 10))}%"
        claim = f"It weighs at most {ratio} more than the lightest cover{obeying}."
    return {
        "weight_title": "Cover weight",
        "weight": _grouped(result.weight),
        "bound_title": "Lower bound",
        "bound": _grouped(result.bound),
        "ratio_title": title,
        "ratio": ratio,
        "verdict": f"The cover holds {_share(result.cover_size, graph)}. {claim}",
    }


def _independent_set(graph: Graph, result: Result) -> dict[str, str]:
    weight, bound = result.total_weight - result.weight, result.total_weight - result.bound
    obeying = " that obeys the constraints" * bool(result.constraints)
    if result.optimal:
        title, ratio, claim = "Proven", "optimal", f"No such set{obeying} is heavier."
    else:
        share = math.floor(1000 * Fraction(weight, bound))
        title, ratio = "Proven at least", f"{spell_units(share, 1)}%"
        claim = f"It weighs at least {ratio} as much as the heaviest such set{obeying}."
    size = _share(graph.vertex_count - result.cover_size, graph)
    return {
        "weight_title": "Set weight",
        "weight": _grouped(weight),
        "bound_title": "Upper bound",
        "bound": _grouped(bound),
        "ratio_title": title,
        "ratio": ratio,
        "verdict": f"The independent set holds {size}, no two of them linked. {claim}",
    }


def _share(count: int, graph: Graph) -> str:
    return f"{count:,} of {counted(graph.vertex_count, 'vertex', 'vertices')}"


def _facts(graph: Graph, result: Result) -> Iterator[str]:
    yield counted(graph.edge_count, "link")
    if result.constraints.required:
        yield f"{len(result.constraints.required):,} required"
    if result.constraints.forbidden:
        yield f"{len(result.constraints.forbidden):,} forbidden"
    yield f"algorithm {result.algorithm}"
    if result.promise is not None:
        factor = result.promise.factor
        yield "a plug-in" + (
            "" if factor is None else f" that promises a factor of {spell(factor)}"
        )
    if result.epsilon is not None:
        yield f"ε = {spell(result.epsilon)}"
    yield f"refinement {result.refine}"
    yield f"seed\N{NO-BREAK SPACE}{result.seed}"


def _saving(result: Result) -> str:
    if result.changes is None:
        return ""
    added, removed = result.changes
    if not added and not removed:
        return f"Nothing changes. The placement weighs {_grouped(result.weight)}."
    saving = result.weight_of(removed) - result.weight_of(added)
    before = f"The placement weighs {_grouped(result.weight + saving)}"
    if saving > 0:
        return f"{before}. These changes save {_grouped(saving)}."
    if saving == 0:
        return f"{before}, and so does this cover."
    return f"{before}. These changes cost {_grouped(-saving)} more."


def _warnings(graph: Graph, result: Result) -> Iterator[str]:
    if result.lost:
        yield (
            f"This run is degraded: it lost {counted(len(result.lost), 'vertex', 'vertices')} for "
            "good. Lost vertices count as inside the cover unless they are forbidden, and the "
            "bound still holds. The rounds show the rest of the graph."
        )
    if result.stopped_at is not None:
        yield (
            "This run was cut short, and shows the best that it had found. With the same seed, "
            f"{result.repeating_options} repeats it."
        )
    if result.matching is not None:
        yield (
            "This algorithm ignores weights: the cover is the ends of a maximal matching of "
            f"{counted(len(result.matching), 'link')}. The rounds below count each vertex as 1."
        )
    if graph.vertex_count > LISTED_VERTICES:
        yield (
            f"Above {LISTED_VERTICES:,} vertices the graph is neither drawn nor listed. "
            "For a list, use --output cover.csv."
        )
