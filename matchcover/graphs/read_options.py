"""The table of the options that say how a graph is read."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

from matchcover.base.errors import InputError
from matchcover.base.options import entries_of, option
from matchcover.base.text import quoted

EndColumns: TypeAlias = str | Sequence[str | int | Sequence[str | int]]
"""'a,b', or the two ends, of which each may be a list of columns."""

_WEIGHT_RULES = ("unit", "degree", "mod200")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Whatever is None is told from the input itself."""

    format: str | None = option(str, "NAME", "The format, if it isn't detected.")
    # From Python it may also be a mapping, a Series, a frame, pairs or an array.
    weights: Any = option(Path, "FILE", "Vertex weights: a node table or a column of numbers.")
    weight_attr: str | None = option(
        str, "NAME", "The attribute or column to weigh by. Default: weight."
    )
    weight_rule: str | None = option(str, "RULE", "Make weights up: unit, degree or mod200.")
    link_values: str | None = option(
        str, "COLUMN", "What each link is worth to a partial cover: a column or an edge attribute."
    )
    encoding: str | None = option(str, "NAME", "A code page, such as cp1252.")
    ends: EndColumns | None = option(
        str, "A,B", "The columns of an edge's ends, by name or by number from 1. A+B joins two."
    )
    where: str | Sequence[str] | None = option(
        list[str],
        "CONDITION",
        "Which rows are edges: 'COLUMN OP VALUE', with = != < <= > or >=. May be repeated.",
    )
    skip_incomplete: bool = option(
        bool, "", "Skip rows that lack an end, or a value for --where.", default=False
    )
    self_loops: str | None = option(
        str, "keep|ignore", "Default: keep, unless they are a matrix's whole diagonal."
    )
    drop_domain: str | Sequence[str] | None = option(str, "DOMAIN,...", "Read host.DOMAIN as host.")
    keep_names: bool = option(
        bool, "", "Doubt no name, even one like N/A or a date.", default=False
    )
    header: bool | None = option(bool, "", "Whether the first row names the columns.")
    sheet: str | None = option(
        str, "NAME", "The sheet of a workbook, or the file in a zip archive."
    )
    weights_sheet: str | None = option(str, "NAME", "The same, for --weights.")
    comments: bool | None = option(bool, "", "Whether a line such as '#a b' is a comment.")

    # The program sets the rest.
    scratch: Path | None = None  # A folder in which the edges wait, rather than in memory.
    checked: bool = False  # Whether the input is a copy of a graph that has passed the check.
    defers_refusal: bool = False  # Whether a graph that fails the check is returned, to be shown.
    # Makes `Weights` of Python's numbers and their `Draft`, for a caller that needs no proof.
    rounding: Callable[[Sequence[Any], Any], Any] | None = None

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> Self:
        """The reading options among `given`."""
        return cls(**{READ_OPTIONS[key].field: given[key] for key in READ_OPTIONS if key in given})

    @property
    def weights_path(self) -> Path | None:
        return Path(self.weights) if isinstance(self.weights, str | os.PathLike) else None

    @property
    def end_names(self) -> list[str]:
        """The two columns that `ends` asks for, or none."""
        if self.ends is None:
            return []
        parts = self.ends.split(",") if isinstance(self.ends, str) else self.ends
        sides = parts if isinstance(parts, Sequence) else ()
        joined = ("+".join(map(str, x)) if isinstance(x, list | tuple) else x for x in sides)
        names = [str(name).strip() for name in joined]
        if len(names) != 2 or not all(names):
            raise InputError(
                "--ends takes two columns, by name or by number from 1; "
                "give them as in 'from,to' or '2,3'"
            )
        return names

    @property
    def link_column(self) -> str | None:
        """The column that `link_values` asks for. Python may give its number as an integer."""
        return None if self.link_values is None else str(self.link_values).strip()

    @property
    def reads_columns(self) -> bool:
        """Whether more of an edge is needed than its ends."""
        return bool(self.where) or self.link_values is not None

    @property
    def column_names(self) -> list[str]:
        """The columns that `ends`, `where` and `link_values` ask for, by name or by number."""
        from matchcover.graphs.conditions import conditions_in

        parts = [part.strip() for name in self.end_names for part in name.split("+")]
        parts += [condition.column for condition in conditions_in(self.where)]
        return parts if self.link_column is None else [*parts, self.link_column]

    @property
    def domain_pattern(self) -> re.Pattern[str] | None:
        """What `drop_domain` takes off a name."""
        given = self.drop_domain or ()
        parts = given if isinstance(given, list | tuple) else str(given).split(",")
        domains = "|".join(re.escape(domain) for x in parts if (domain := str(x).strip(" .")))
        return re.compile(rf"(?i)(?<=.)\.(?:{domains})\.?\Z") if domains else None

    def check(self) -> None:
        if not isinstance(self.link_values, str | int | None):
            raise InputError(
                "link_values takes the name of a column or an edge attribute, not a "
                f"{type(self.link_values).__name__}; put the values on the edges"
            )
        _ = self.column_names
        if self.self_loops not in (None, "keep", "ignore"):
            raise InputError(
                f"{quoted(str(self.self_loops))} is nothing to do with self-loops; "
                "choose keep or ignore"
            )
        if (rule := self.weight_rule) is not None and rule not in _WEIGHT_RULES:
            raise InputError(
                f"{quoted(rule)} is not a weight rule; choose from {', '.join(_WEIGHT_RULES)}"
            )
        if self.weight_rule and (self.weights is not None or self.weight_attr is not None):
            raise InputError("--weight-rule doesn't go with --weights or --weight-attr; give one")
        if self.weights_sheet is not None and self.weights_path is None:
            raise InputError("--weights-sheet picks a sheet of --weights; give that file too")

    def given(self, *fields: str) -> list[str]:
        """Those of `fields` that are set, spelt as options."""
        changed = (name for name in fields if vars(self)[name] is not vars(DETECT)[name])
        return [f"--{name.replace('_', '-')}" for name in changed]


READ_OPTIONS = entries_of(ReadOptions)
DETECT = ReadOptions()
