"""Pages for plans, which may leave links bare: partial covers, their curve, and a placement.

They have no rounds and no proof to show. The page works out each plan's bare links by itself.
"""

import base64
import dataclasses
from typing import Any

from matchcover.base.columns import column
from matchcover.graphs.graph import Graph
from matchcover.nodes.blocks.packing import pack_bits
from matchcover.report.contents import is_listed, named, vertices_of
from matchcover.report.headlines import headlines_of, headlines_of_placement
from matchcover.report.proof import number
from matchcover.results.assessment import Assessment
from matchcover.results.coverage import Aim, Point
from matchcover.results.result import Result
from matchcover.results.shares import bare_share

Page = tuple[dict[str, str], dict[str, Any]]  # The words of its markup, and its scripts' data.


def partial_page(graph: Graph, result: Result) -> Page:
    assert result.partial is not None
    partial, changes = result.partial, result.changes and result.changes._asdict()
    data = _data(graph, result, "unwatched", changes or {})
    if not partial.curve:
        return headlines_of(graph, result), data

    def plan(point: Point) -> dict[str, Any]:
        inside, weight, covered, bound = point
        aimed = partial._replace(aim=Aim(weight), covered=covered, bound=bound)
        alone = dataclasses.replace(result, shares=bare_share(inside), weight=weight, partial=aimed)
        return {
            "words": headlines_of(graph, alone),
            "inside": data["graph"] and base64.b64encode(pack_bits(inside)).decode(),
            "weight": number(int(weight * 10**graph.decimals)),
            "shares": [float(x / partial.total) if partial.total else 1 for x in (covered, bound)],
        }

    plans = list(map(plan, partial.curve))
    first = len(plans) // 2  # Either end has little to show: no monitor, or no bare link.
    return plans[first]["words"], data | {"curve": {"plans": plans, "first": first}}


def assessment_page(assessment: Assessment) -> Page:
    graph = assessment.best.graph.load_whole()
    inside = column([v in assessment.placed for v in range(graph.vertex_count)], "B")
    placement = dataclasses.replace(assessment.best, shares=bare_share(inside))
    marks = {
        "missing": assessment.missing,
        "must go": assessment.forbidden,
        "could go": assessment.removable,
    }
    return headlines_of_placement(graph, assessment), _data(graph, placement, "bare", marks)


def _data(graph: Graph, plan: Result, word: str, marks: dict[str, list[int]]) -> dict[str, Any]:
    """`word` is what the command calls a link with no monitor."""
    vertices = None
    if graph.vertex_count and is_listed(graph, needs_all_links=True):
        vertices = vertices_of(graph, plan, graph.decimals)
        vertices["marks"] |= marks
        if values := graph.link_values:
            vertices |= {
                "values": list(map(number, values.units)),
                "valueDecimals": values.decimals,
            }
    return {
        "plan": {"word": word},
        "decimals": graph.decimals,
        "independent": False,
        "changes": named(graph, marks) or None,
        "graph": vertices,
    }
