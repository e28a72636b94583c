"""Who an agent is."""

import math
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.nodes.model import Settings

REFINEMENTS = ("off", "quick")
NUMBER_BITS = 256  # Of a weight or a seed.
PATIENCE_SECONDS = 10.0
SHORTEST_BEAT_SECONDS, _LONGEST_BEAT_SECONDS = 0.02, 1.0
_BEATS_IN_PATIENCE = 5
_MAX_NAME_BYTES = 255


class Profile(NamedTuple):
    name: str
    weight: int
    seed: int = 0
    refine: str = "quick"
    patience_seconds: float = PATIENCE_SECONDS

    @property
    def settings(self) -> Settings:
        return Settings(self.seed, "gkp", self.refine)

    @property
    def beat_seconds(self) -> float:
        return min(self.patience_seconds / _BEATS_IN_PATIENCE, _LONGEST_BEAT_SECONDS)

    def check(self) -> None:
        check_name(self.name)
        if not isinstance(self.weight, int) or not 0 <= self.weight < 1 << NUMBER_BITS:
            raise InputError(
                f"the weight of {quoted(self.name)} must be a whole number, 0 or more, of at most "
                f"{NUMBER_BITS} bits"
            )
        if abs(self.seed) >> NUMBER_BITS:
            raise InputError(f"the seed must be an integer of at most {NUMBER_BITS} bits")
        if self.refine not in REFINEMENTS:
            raise InputError(f"agents refine by off or quick, not by {quoted(self.refine)}")
        least = SHORTEST_BEAT_SECONDS * _BEATS_IN_PATIENCE
        if not least <= self.patience_seconds < math.inf:
            raise InputError(f"the patience must be a number of seconds, {least:g} or more")


def check_name(name: str) -> None:
    """Raise `InputError` unless a peers file could hold `name`."""
    if not name.isprintable() or not name or name != name.strip() or " #" in f" {name}":
        raise InputError(
            f"{quoted(name)} can't name an agent: a name is printable, has no space at either "
            "end, and has no word that starts with #"
        )
    if len(name.encode()) > _MAX_NAME_BYTES:
        raise InputError(f"the name {quoted(name)} is longer than {_MAX_NAME_BYTES} bytes")
