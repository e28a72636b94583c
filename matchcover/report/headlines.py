"""What the page says first. It stands in the markup, and so reads without JavaScript."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from matchcover.base.exact import Exact, spell, spell_units
from matchcover.base.text import counted
from matchcover.graphs.graph import Graph
from matchcover.report.contents import is_listed
from matchcover.results.assessment import Assessment
from matchcover.results.coverage import Links, Partial, percent, uncovered
from matchcover.results.result import Result

_UNLISTED = "A graph of this size is neither drawn nor listed."


class Live(NamedTuple):
    """How a network of agents stands."""

    watched: str  # Whether every link is.
    remarks: list[str]
    bare: list[list[int]]  # The ends of each bare link, as far as they are in the graph.
    fault: str  # Why the result proves nothing, if it doesn't.


def headlines_of(graph: Graph, result: Result, live: Live | None = None) -> dict[str, str]:
    """Plain text, by its place in page.html. Ratios are rounded so as never to claim too much."""
    kind = _partial if result.partial else _independent_set if result.independent else _cover
    words = {
        "share_title": "",
        "share": "",
        **kind(graph, result),
        "standing": "optimal" if result.optimal else "bounded",
        "facts": " · ".join(_facts(graph, result)),
        "changes_title": "Changes to the placement",
        "saving": _saving(graph, result),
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


def headlines_of_placement(graph: Graph, assessment: Assessment) -> dict[str, str]:
    best, weight, bare = assessment.best, assessment.weight, len(assessment.uncovered)
    words = _closeness(weight, best, f"cover{_obeying(best)}")
    verdict = f"is not a cover: {counted(bare, 'link is', 'links are')} bare"
    verdict = verdict if bare else "is a cover"
    if assessment.missing or assessment.forbidden:
        verdict += f", {'and' if bare else 'but'} it is against the constraints"
    if not assessment.is_valid:
        words["ratio_title"], words["ratio"] = "Verdict", "not a cover" if bare else "not allowed"
        words["verdict"] = f"No cover{_obeying(best)} weighs less than {_grouped(best.bound)}."
    advice = "Those that could go are each spare on their own, but perhaps not together."
    advice = advice if assessment.removable else "None could go."
    if best.weight < weight or not assessment.is_valid:
        advice += f" A cover of weight {_grouped(best.weight)} was found; see run --from."
    standing = "optimal" if weight <= best.bound else "bounded"
    return words | {
        "share_title": "Watched",
        "share": percent(assessment.covered, assessment.total),
        "weight_title": "Placement weight",
        "standing": standing if assessment.is_valid else "bare",
        "verdict": f"The placement {verdict}. It holds {_share(len(assessment.placed), graph)}, "
        f"and watches {_watched(graph, assessment.covered, assessment.total)}. {words['verdict']}",
        "facts": " · ".join(_given(graph, best, is_plan=True)),
        "changes_title": "Monitors",
        "saving": advice,
        "warning": "" if is_listed(graph, True) else f"{_UNLISTED} For the lists, use --json.",
    }


def _grouped(number: Exact) -> str:
    whole, point, part = spell(number).partition(".")
    return f"{int(whole):,}{point}{part}"


def _obeying(result: Result) -> str:
    return " that obeys the constraints" * bool(result.constraints)


def _ratio(high: Exact, low: Exact) -> dict[str, str]:
    """For an optimum that lies between the two."""
    if high <= low or low == 0:
        return {"ratio_title": "Proven", "ratio": "optimal" if high <= low else "nothing"}
    excess = math.ceil(1000 * Fraction(high, low)) - 1000
    return {"ratio_title": "Proven within", "ratio": f"{_grouped(Fraction(excess, 10))}%"}


def _closeness(cost: Exact, result: Result, rival: str) -> dict[str, str]:
    """The figures, and as the verdict what they prove against every `rival`."""
    words = _ratio(cost, result.bound)
    light, weighs = ("cheap", "costs") if result.charges else ("light", "weighs")
    if cost <= result.bound:
        claim = f"No {rival} is {light}er."
    elif result.bound == 0:
        claim = f"This run proves nothing about how {light} it is."
    else:
        claim = f"It {weighs} at most {words['ratio']} more than the {light}est {rival}."
    return words | {
        "weight_title": "Cost with changes" if result.charges else "Weight",
        "weight": _grouped(cost),
        "bound_title": "Lower bound",
        "bound": _grouped(result.bound),
        "verdict": claim,
    }


def _cover(graph: Graph, result: Result) -> dict[str, str]:
    words = _closeness(result.cost, result, f"cover{_obeying(result)}")
    words["verdict"] = f"The cover holds {_holding(graph, result)}. {words['verdict']}"
    return words if result.charges else words | {"weight_title": "Cover weight"}


def _partial(graph: Graph, result: Result) -> dict[str, str]:
    assert result.partial is not None
    (budget, coverage), covered, total, *_ = partial = result.partial
    rival = f"set{_obeying(result)} {'and' if result.constraints else 'that'} watches"
    words = _closeness(result.cost, result, f"{rival} {spell(coverage or 0)}%")
    if budget is not None:
        words |= _within_budget(result, partial, budget)
    verdict = f"This partial cover holds {_holding(graph, result)}, and watches "
    verdict += f"{_watched(graph, covered, total)}."
    if not partial.curve:  # There it would take a pass over the links for each point.
        bare = sum(1 for _ in uncovered(graph, result.inside))
        verdict += f" It leaves {counted(bare, 'link')} unwatched."
    words["verdict"] = f"{verdict} {words['verdict']}"
    return words | {"share_title": "Partial cover", "share": percent(covered, total)}


def _within_budget(result: Result, partial: Partial, budget: Exact) -> dict[str, str]:
    claim = f"No set{_obeying(result)} within a budget of {_grouped(budget)} watches more"
    bound = percent(partial.bound, partial.total)
    if not result.optimal:
        claim += f" than {_grouped(partial.bound)}"
        bound = f"{spell_units(math.ceil(10_000 * Fraction(partial.bound, partial.total)), 2)}%"
    words = {"bound_title": "Upper bound", "bound": bound, "verdict": f"{claim}."}
    return words | _ratio(partial.bound, partial.covered)


def _holding(graph: Graph, result: Result) -> str:
    weight = f", of weight {_grouped(result.weight)}" * bool(result.charges)
    return _share(result.cover_size, graph) + weight


def _watched(graph: Graph, covered: Exact, total: Exact) -> str:
    if graph.link_values is None:
        return f"{_grouped(covered)} of {counted(int(total), 'link')}"
    return f"a value of {_grouped(covered)} out of {_grouped(total)}"


def _independent_set(graph: Graph, result: Result) -> dict[str, str]:
    weight, bound = result.total_weight - result.weight, result.total_weight - result.bound
    obeying = _obeying(result)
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


def _given(graph: Graph, result: Result, is_plan: bool) -> Iterator[str]:
    yield counted(graph.edge_count + graph.loop_count * is_plan, "link")
    if is_plan and graph.link_values:
        yield f"valued by {graph.link_column}"
    if result.constraints.required:
        yield f"{len(result.constraints.required):,} required"
    if result.constraints.forbidden:
        yield f"{len(result.constraints.forbidden):,} forbidden"


def _facts(graph: Graph, result: Result) -> Iterator[str]:
    yield from _given(graph, result, is_plan=bool(result.partial))
    if not result.partial:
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


def _saving(graph: Graph, result: Result) -> str:
    if result.changes is None:
        return ""
    added, removed = result.changes
    if not added and not removed:
        return f"Nothing changes. The placement weighs {_grouped(result.weight)}."
    placed = result.weight + result.weight_of(removed) - result.weight_of(added)
    saving, before, net = placed - result.cost, f"The placement weighs {_grouped(placed)}", ""
    if result.partial:
        watched = Links(graph).covered_before(result.changes, result.inside)
        before += f" and watches {percent(watched, result.partial.total)}"
    if result.charges:
        changes, each = counted(result.changes.size, "change"), _grouped(result.charges.each)
        net = f", {'net of' if saving >= 0 else 'with'} {changes} at {each} each"
    elif saving == 0 and not result.partial:
        return f"{before}, and so does this cover."
    if saving >= 0:
        return f"{before}. These changes save {_grouped(saving) if saving else 'nothing'}{net}."
    return f"{before}. These changes cost {_grouped(-saving)} more{net}."


def _warnings(graph: Graph, result: Result) -> Iterator[str]:
    if result.lost:
        yield (
            f"This run is degraded: it lost {counted(len(result.lost), 'vertex', 'vertices')} for "
            "good. Lost vertices count as inside the cover unless they are forbidden, and the "
            "bound still holds. The rounds show the rest of the graph."
        )
    is_curve = bool(result.partial and result.partial.curve)
    if result.stopped_at is not None and is_curve:
        yield "The search was cut short, so some plans and bounds could be better."
    elif result.stopped_at is not None:
        yield (
            "This run was cut short, and shows the best that it had found. With the same seed, "
            f"{result.repeating_options} repeats it."
        )
    if result.matching is not None:
        yield (
            "This algorithm ignores weights: the cover is the ends of a maximal matching of "
            f"{counted(len(result.matching), 'link')}. The rounds below count each vertex as 1."
        )
    if not is_listed(graph, needs_all_links=bool(result.partial)):
        yield f"{_UNLISTED} For a list, use --output {'curve' if is_curve else 'cover'}.csv."
