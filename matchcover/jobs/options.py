"""What the user chose for a run, checked as far as that can be done without the graph."""

import math
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.nodes import catalogue
from matchcover.nodes.ledger import Mark

DEFAULT_REFINEMENT = "auto"
_MAX_EFFORT = 1_000


@dataclass(frozen=True)
class Options:
    """What the user chose. None leaves the choice to `Job`."""

    seed: int | None = None
    algorithm: str = "gkp"  # A built-in's name, or the path of a .py file.
    refine: str = DEFAULT_REFINEMENT
    effort: float = 1.0
    epsilon: Fraction | None = None
    per_vertex: bool = False
    workers: int | None = None
    timeout_seconds: float | None = None
    patience_seconds: float | None = None
    record: bool = False  # Whether the nodes keep what a report is drawn from.
    time_limit_seconds: float | None = None
    began_at: float = field(default_factory=time.monotonic)  # The time limit counts from here.
    stop_at: Mark | None = None
    require: Sequence[str] = ()
    forbid: Sequence[str] = ()
    placement: Sequence[str] | None = None
    by_name: bool = False
    independent_set: bool = False
    workers_if_dense: bool = False  # Whether a graph with many edges goes on workers unasked.
    allow_fewer_workers: bool = (
        False  # Whether `workers` is what a place offers, not what was asked.
    )

    def __post_init__(self) -> None:
        if not str(self.algorithm).endswith(".py") and self.algorithm not in catalogue.ALGORITHMS:
            raise InputError(
                f"unknown algorithm {quoted(str(self.algorithm))}; choose "
                f"{', '.join(catalogue.ALGORITHMS)}, or give a .py file of your own"
            )
        if self.refine not in catalogue.REFINEMENTS:
            known = ", ".join(catalogue.REFINEMENTS)
            raise InputError(f"unknown refinement {quoted(str(self.refine))}; choose {known}")
        if self.refine == "best" and self.per_vertex:
            raise InputError(
                "--refine best searches within blocks: use --workers, not --per-vertex"
            )
        if self.stop_at is not None and self.time_limit_seconds is not None:
            raise InputError("choose either a time limit or a point to stop at, not both")
        if self.seed is not None and (not isinstance(self.seed, int) or abs(self.seed) >> 256):
            raise InputError("the seed must be an integer of at most 256 bits")
        if self.workers is not None and self.per_vertex:
            raise InputError("choose either a node per vertex or a number of workers, not both")
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise InputError("the number of workers must be a whole number, 1 or more")
        if not 0.01 <= self.effort <= _MAX_EFFORT:
            raise InputError(f"the effort must be between 0.01 and {_MAX_EFFORT:,}")
        for name, seconds in (
            ("timeout", self.timeout_seconds),
            ("patience", self.patience_seconds),
            ("time limit", self.time_limit_seconds),
        ):
            if seconds is not None and not 0 < seconds < math.inf:
                raise InputError(f"the {name} must be a positive number of seconds")


def parse_mark(text: str) -> Mark:
    """A result's `stopped_at`."""
    if not (match := re.fullmatch(r"([1-9]\d{0,8})(?::(\d{1,9}))?", str(text))):
        raise InputError(
            f"stop-at takes a result's stopped_at, such as 3 or 7:42, not {quoted(text)}"
        )
    return Mark(int(match[1]), int(match[2] or 0))
