"""The table of a run's options, checked as far as that can be done without the graph."""

import dataclasses
import functools
import math
import operator
import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from matchcover.base.errors import InputError
from matchcover.base.options import Option, entries_of, option
from matchcover.base.text import quoted

if TYPE_CHECKING:
    from fractions import Fraction

    from matchcover.base.exact import Exact
    from matchcover.nodes.ledger import Mark
    from matchcover.results.coverage import Aim

DEFAULT_REFINEMENT = "auto"
# Nodes are told the effort in hundredths. The upper end is a round figure, to catch a slip.
_MIN_EFFORT, _MAX_EFFORT = 0.01, 1_000
_HUGE = 10**350  # Past any float, as is its inverse.


def _integer(value: Any, name: str) -> int:
    try:
        return operator.index(value)  # NumPy's integers too.
    except TypeError:
        raise InputError(f"{name} must be an integer, not {type(value).__name__}") from None


def _float(value: Any) -> float:
    """NaN, which no range holds, for what isn't a number."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _seed(value: Any, name: str) -> int:
    if abs(seed := _integer(value, name)) >> 256:
        raise InputError("the seed must be an integer of at most 256 bits")
    return seed


def _workers(value: Any, name: str) -> int:
    if (workers := _integer(value, name)) < 1:
        raise InputError("the number of workers must be a whole number, 1 or more")
    return workers


def _effort(value: Any, name: str) -> float:
    if not _MIN_EFFORT <= (effort := _float(value)) <= _MAX_EFFORT:
        raise InputError(f"the {name} must be between {_MIN_EFFORT} and {_MAX_EFFORT:,}")
    return effort


def _seconds(value: Any, name: str) -> float:
    if not 0 < (seconds := _float(value)) < math.inf:
        raise InputError(f"the {name} must be a positive number of seconds")
    return seconds


def _fraction(value: Any, name: str) -> "Fraction":
    from fractions import Fraction

    from matchcover.base.exact import parse_exact

    return value if isinstance(value, Fraction) else parse_exact(str(value), name)


def _amount(value: Any, name: str) -> "Exact":
    from matchcover.base.exact import simplified

    amount = _fraction(value, f"the {name}")
    if not 0 <= amount < _HUGE or _HUGE % amount.denominator:
        raise InputError(f"the {name} must be a decimal number of a sensible size, 0 or more")
    return simplified(amount)


def _percent(value: Any, name: str) -> "Exact":
    if (percent := _amount(str(value).strip().removesuffix("%"), name)) > 100:
        raise InputError(f"the {name} is in percent, so it is at most 100")
    return percent


def _algorithm(value: Any, name: str) -> str:
    from matchcover.nodes.catalogue import ALGORITHMS

    text = os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
    if not text.endswith(".py") and text not in ALGORITHMS:
        known = ", ".join(ALGORITHMS)
        raise InputError(
            f"unknown {name} {quoted(text)}; choose {known}, or give a .py file of your own"
        )
    return text


def _refinement(value: Any, name: str) -> str:
    from matchcover.nodes.catalogue import REFINEMENTS

    if (text := str(value)) not in REFINEMENTS:
        raise InputError(f"unknown refinement {quoted(text)}; choose {', '.join(REFINEMENTS)}")
    return text


def parse_mark(value: Any, name: str = "") -> "Mark":
    """A result's `stopped_at`."""
    from matchcover.nodes.ledger import Mark

    if not (match := re.fullmatch(r"([1-9]\d{0,8})(?::(\d{1,9}))?", text := str(value))):
        raise InputError(
            f"stop-at takes a result's stopped_at, such as 3 or 7:42, not {quoted(text)}"
        )
    return Mark(int(match[1]), int(match[2] or 0))


_duration = functools.partial(option, float, "SECONDS", parse=_seconds)
_vertices = functools.partial(option, list[str], "NAMES", lists_vertices=True, default=())


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """What the user chose. None leaves the choice to `Job`. `--help` keeps this order."""

    seed: int | None = option(
        int, "N", "The same seed gives the same cover. Default: drawn.", _seed
    )
    algorithm: str = option(
        str,
        "NAME",
        "gkp (the paper's Algorithm A), micro, matching, kvy, or your own FILE.py.",
        _algorithm,
        default="gkp",
    )
    refine: str = option(
        str,
        "LEVEL",
        "off (the algorithm's own answer), quick, auto, deep, best, or exact (the proven optimum).",
        _refinement,
        default=DEFAULT_REFINEMENT,
    )
    effort: float = option(float, "X", "Scales the rounds of --refine deep.", _effort, default=1.0)
    epsilon: "Fraction | None" = option(
        str, "X", "kvy's factor is 2 + this. Default: small enough to give 2.", _fraction
    )
    per_vertex: bool = option(
        bool, "", "A node per vertex: the default up to 1,000 vertices.", default=False
    )
    workers: int | None = option(
        int, "N", "N nodes, each with a block of vertices: far quicker.", _workers
    )
    timeout_seconds: float | None = _duration("Fail if the run takes longer. Default: no limit.")
    patience_seconds: float | None = _duration(
        "Finish without a node silent this long. Default: 30, or more if large."
    )
    time_limit_seconds: float | None = _duration(
        "Wind up after this long, with the best cover so far."
    )
    stop_at: "Mark | None" = option(
        str, "POINT", "Repeat a run that was cut short: give its stopped_at.", parse_mark
    )
    by_name: bool = option(
        bool, "", "Make the answer independent of the order of rows.", default=False
    )
    independent_set: bool = option(
        bool, "", "Report the vertices outside: a heavy independent set.", default=False
    )
    budget: "Exact | None" = option(
        str, "X", "A partial cover: watch the most value for a weight of at most X.", _amount
    )
    coverage: "Exact | None" = option(
        str, "PERCENT", "A partial cover: the lightest that watches so much of the value.", _percent
    )
    require: Sequence[str] = _vertices("Vertices that must be inside: A,B,C or @FILE.")
    forbid: Sequence[str] = _vertices("Vertices that must be outside: A,B,C or @FILE.")
    placement: Sequence[str] | None = option(
        Path,
        "PLACEMENT",
        "Start from what is installed: a list of names, or an output.",
        lists_vertices=True,
        keyword="start_from",
        flag="--from",
    )
    change_cost: "Exact | None" = option(
        str, "X", "With --from: charge X for each vertex that is added or removed.", _amount
    )

    # The program sets the rest.
    record: bool = False  # Whether the nodes keep what a report is drawn from.
    began_at: float = dataclasses.field(default_factory=time.monotonic)  # For the time limit.
    workers_if_dense: bool = False  # Whether a graph with many edges goes on workers unasked.
    allow_fewer_workers: bool = False  # Whether `workers` is only what a launcher has room for.
    curve: bool = False  # Whether to find partial covers for all budgets.

    def __post_init__(self) -> None:
        from matchcover.nodes.catalogue import REFINEMENTS

        for keyword, entry in RUN_OPTIONS.items():
            value = getattr(self, entry.field)
            if entry.parse and value is not entry.default:
                vars(self)[entry.field] = entry.parse(value, keyword.replace("_", " "))
        if self.is_partial:
            self._check_partial()
        if self.change_cost is not None and self.independent_set:
            raise InputError("--change-cost is about a cover; leave out --independent-set")
        if self.per_vertex and REFINEMENTS[self.refine].searches_blocks:
            raise InputError(
                f"--refine {self.refine} searches within blocks: use --workers, not --per-vertex"
            )
        if self.stop_at is not None and self.time_limit_seconds is not None:
            raise InputError("choose either a time limit or a point to stop at, not both")
        if self.workers is not None and self.per_vertex:
            raise InputError("choose either a node per vertex or a number of workers, not both")

    @property
    def is_partial(self) -> bool:
        return self.curve or self.budget is not None or self.coverage is not None

    @property
    def aim(self) -> "Aim":
        from matchcover.results.coverage import Aim

        return Aim(self.budget, self.coverage)

    def _check_partial(self) -> None:
        if self.budget is not None and self.coverage is not None:
            raise InputError("choose either a budget or a coverage, not both")
        if self.per_vertex:
            raise InputError("a partial cover is found by workers: use --workers, not --per-vertex")
        for flag, is_given in (
            ("--algorithm", self.algorithm != RUN_OPTIONS["algorithm"].default),
            ("--epsilon", self.epsilon is not None),
            ("--independent-set", self.independent_set),
        ):
            if is_given:
                raise InputError(f"{flag} is for full covers; leave it out of a partial one")

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any], **fields: Any) -> Self:
        """The options among `given`, and then `fields`. Lists wait for `with_vertices`."""
        chosen = {
            entry.field: given[keyword]
            for keyword, entry in RUN_OPTIONS.items()
            if keyword in given and not entry.lists_vertices
        }
        return cls(**chosen | fields)

    def with_vertices(
        self, given: Mapping[str, Any], names_in: Callable[[Option, Any], Sequence[str]]
    ) -> Self:
        """With the lists of vertices among `given`, which `names_in` looks up in the graph."""
        lists: dict[str, Any] = {
            entry.field: names_in(entry, given[keyword])
            for keyword, entry in RUN_OPTIONS.items()
            if entry.lists_vertices and given.get(keyword) is not None
        }
        return dataclasses.replace(self, **lists)


RUN_OPTIONS = entries_of(Options)
