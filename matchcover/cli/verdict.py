"""What `verify` has established, in words."""

from matchcover.base.exact import spell
from matchcover.base.text import counted, printable
from matchcover.cli.listing import listed_vertices
from matchcover.cli.summary import closeness, partial_ratio, share, with_changes
from matchcover.results.checker import factor
from matchcover.results.coverage import Partial
from matchcover.results.result import Result

_OBEYS = " that obeys the constraints"


def verdict(result: Result) -> str:
    size = f"{counted(result.cover_size, 'vertex', 'vertices')} of weight {spell(result.weight)}"
    weighs = "costs" if result.charges else "weighs"
    if result.partial:
        lines = _partial(result, result.partial, size, weighs)
    else:
        lines = _full(result, size, weighs)
    if result.charges:
        cost = f"The cost is {with_changes(result)}, from the placement that the result gives."
        lines.insert(2, cost)
    return "\n".join(lines)


def _partial(result: Result, partial: Partial, size: str, weighs: str) -> list[str]:
    (budget, coverage), bound = partial.aim, spell(partial.bound)
    if budget is None:
        claim = f"covers {spell(coverage or 0)}% {weighs} less than {bound}"
    else:
        claim = f"{weighs} at most {spell(budget)} covers more than {bound}"
    which = f"no set{_OBEYS} and" if result.constraints else "no set that"
    covers = f"cover{'s' * (result.cover_size == 1)} {share(partial.covered, partial.total)}"
    return [
        f"Valid partial cover: {size} {covers}, and {which} {claim}.",
        f"Ratio {partial_ratio(result, partial)}.",
    ]


def _full(result: Result, size: str, weighs: str) -> list[str]:
    none_below = f"no cover{_OBEYS * bool(result.constraints)} {weighs} less than"
    lines = [
        f"Valid: {size} cover every edge, and {none_below} {spell(result.bound)}.",
        f"Ratio {closeness(result.cost, result.bound)}.",
    ]
    if result.certificate is not None:
        bound = spell(result.certificate.bound + (result.charges.fixed if result.charges else 0))
        lines.append(f"The certificate's steps were replayed, and prove that {none_below} {bound}.")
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
        lost = listed_vertices(result.graph, result.lost, len(result.lost))
        lines.append(f"Degraded: the algorithm's factor holds but for the lost {lost}.")
    return lines
