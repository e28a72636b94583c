"""An agent's name and weight, and the options that its core needs."""

import math
from typing import NamedTuple, get_args

from matchcover.agents.messages import Role
from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.nodes.model import Settings

REFINEMENTS = ("off", "quick")
NUMBER_BITS = 256  # Of a weight or a seed. No agent sees every weight, so the limit must be fixed.
# Round figures. With five heartbeats in each --patience, a few lost ones don't end a link.
PATIENCE_SECONDS, _HEARTBEATS_PER_PATIENCE = 10.0, 5
SHORTEST_HEARTBEAT_SECONDS, _LONGEST_HEARTBEAT_SECONDS = 0.02, 1.0
_MAX_NAME_BYTES = 255  # Room for any host name.


class Profile(NamedTuple):
    name: str
    weight: int
    seed: int = 0
    refine: str = "quick"
    patience_seconds: float = PATIENCE_SECONDS
    role: Role = "auto"
    label: str = ""

    @property
    def settings(self) -> Settings:
        return Settings(self.seed, "gkp", self.refine)

    @property
    def heartbeat_seconds(self) -> float:
        return min(self.patience_seconds / _HEARTBEATS_PER_PATIENCE, _LONGEST_HEARTBEAT_SECONDS)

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
        if self.role not in get_args(Role):
            raise InputError(f"the role is auto, required or forbidden, not {quoted(self.role)}")
        least = SHORTEST_HEARTBEAT_SECONDS * _HEARTBEATS_PER_PATIENCE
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
