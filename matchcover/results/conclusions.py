"""Checks what a result file says beside its proof: the run's choices, and what it concludes."""

import dataclasses
import re
from typing import get_args

from matchcover.base.columns import Column
from matchcover.base.errors import VerificationError
from matchcover.base.exact import spell
from matchcover.base.text import quoted
from matchcover.results.checker import check_weight
from matchcover.results.fields import Fields, field, number, vertices
from matchcover.results.result import Changes, CheckedBy, Result

_ALGORITHMS = ("gkp", "micro", "matching", "kvy")
_REFINEMENTS = ("off", "quick", "auto", "deep", "best", "exact")
_RATIO_TOLERANCE = 1e-9  # Ratios are the only claims that went through a float.


def check_labels(result: Result) -> None:
    """Refuse choices that no run could have had together."""
    algorithm, is_plugin = result.algorithm, result.promise is not None
    if not algorithm.endswith(".py") if is_plugin else algorithm not in _ALGORITHMS:
        raise VerificationError(f"unknown algorithm {quoted(algorithm)}")
    if result.refine not in _REFINEMENTS:
        raise VerificationError(f"unknown refinement {quoted(result.refine)}")
    if algorithm == "kvy" and (result.epsilon or 0) <= 0:
        raise VerificationError("epsilon is missing or is not above 0, as kvy's always is")
    if algorithm != "kvy" and result.epsilon is not None:
        raise VerificationError(f"epsilon belongs to kvy, not to {quoted(algorithm)}")
    if result.matching is not None and not (algorithm == "matching" or is_plugin):
        raise VerificationError(f"the result lists a matching, which {algorithm} doesn't find")
    if result.matching is not None and result.refine != "off":
        raise VerificationError(f"a matching is never refined, but refine is {result.refine}")
    if result.charges and (result.independent or result.matching is not None):
        raise VerificationError("neither a matching nor an independent set has a cost of change")
    if result.checked_by not in get_args(CheckedBy):
        raise VerificationError(
            f"checked_by is {quoted(result.checked_by)}, who can't have checked it"
        )
    if abs(result.seed) >> 256:
        raise VerificationError("the seed has more than 256 bits")
    if result.stopped_at is not None and not re.fullmatch(r"[1-9]\d*(:\d+)?", result.stopped_at):
        raise VerificationError("stopped_at is no point of a run")


def check_costs(fields: Fields, result: Result) -> None:
    claimed = number(fields.get("weight"), "the weight")
    check_weight(dataclasses.replace(result, weight=claimed), result.weight)
    if (cost := number(fields.get("cost", result.cost), "the cost")) != result.cost:
        raise VerificationError(f"the cost is {spell(result.cost)}, not {spell(cost)}")


def check_changes(changes: Changes, inside: Column) -> None:
    if not all(inside[v] for v in changes.added) or any(inside[v] for v in changes.removed):
        raise VerificationError("'added' must lie in the cover, and 'removed' outside it")


def check_conclusions(fields: Fields, result: Result) -> None:
    """Check what a file concludes from its other fields, once those are known to be true."""
    if fields.get("status") != result.status:
        because = "in format 2" if result.partial else f"with {len(result.lost)} lost"
        raise VerificationError(f"{because}, the status must be {result.status}")
    if (bound := number(fields.get("bound", 0), "the bound")) > result.bound:
        raise VerificationError(f"the bound is {spell(result.bound)}, not {spell(bound)}")
    if field(fields, "optimal", bool, False) and not result.optimal:
        raise VerificationError("the result says that it is optimal, but the bound doesn't show it")
    _check_ratio("ratio_bound", fields.get("ratio_bound"), result.ratio_bound)
    if "proof" in fields and not result.partial:
        _check_ratio("the proof's ratio", fields["proof"].get("ratio"), result.listed_ratio)
    check_changes(result.changes or Changes([], []), result.inside)
    if result.independent:
        is_listed = "independent_set" in fields
        if is_listed and vertices(fields, "independent_set", result.graph) != set(result.outside()):
            raise VerificationError("the independent set is not what the cover leaves outside")
        for name, part in (("weight", result.weight), ("bound", result.bound)):
            true, claim = result.total_weight - part, f"independent_set_{name}"
            if number(fields.get(claim, true), claim) != true:
                raise VerificationError(f"{claim} must be {spell(true)}")


def _check_ratio(name: str, claimed: object, proven: float | None) -> None:
    if claimed is not None and (
        number(claimed, name) < (proven or 0) * (1 - _RATIO_TOLERANCE) or proven is None
    ):
        raise VerificationError(f"{name} is {claimed}, but {proven} is proven")
