"""What the user may say about an input."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.text import quoted

_WEIGHT_RULES = ("unit", "degree", "mod200")


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is None is told from the input itself."""

    format: str | None = None
    weights: Any = None  # A path, a mapping, a Series or an array.
    weight_attr: str | None = None
    weight_rule: str | None = None
    encoding: str | None = None
    ends: str | Sequence[str | int] | None = None
    header: bool | None = None
    sheet: str | None = None
    weights_sheet: str | None = None
    comments: bool | None = None  # Whether a line such as '#a b' is a comment.
    scratch: Path | None = None  # A folder in which the edges wait, rather than in memory.

    @property
    def weights_path(self) -> Path | None:
        return Path(self.weights) if isinstance(self.weights, str | os.PathLike) else None

    @property
    def end_names(self) -> list[str]:
        """The two columns that `ends` asks for, or none."""
        if self.ends is None:
            return []
        parts = self.ends.split(",") if isinstance(self.ends, str) else self.ends
        names = [str(part).strip() for part in parts] if isinstance(parts, Sequence) else []
        if len(names) != 2 or not all(names):
            raise InputError(
                "--ends takes two columns, by name or by number from 1; "
                "give them as in 'from,to' or '2,3'"
            )
        return names

    def check(self) -> None:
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
        return [f"--{name.replace('_', '-')}" for name in fields if vars(self)[name] is not None]


DETECT = ReadOptions()
