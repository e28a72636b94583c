"""The algorithms and refinements, as rules with no socket, clock or global random state."""

from collections.abc import Callable

from . import deep, gkp, kvy, matching, merge, micro, moves, quick
from .model import Settings, Stage

ALGORITHMS: dict[str, Callable[[Settings], list[Stage]]] = {
    "gkp": gkp.stages,
    "micro": micro.stages,
    "matching": matching.stages,
    "kvy": kvy.stages,
}
REFINEMENTS: dict[str, Callable[[Settings], list[Stage]]] = {
    "off": lambda settings: [],
    "quick": quick.stages,
    "deep": deep.stages,
}
VOCABULARY = moves.VOCABULARY | merge.VOCABULARY | deep.VOCABULARY
"""For display, by the name of a round's messages: the lowest code of each kind, in words."""


def stages(settings: Settings) -> list[Stage]:
    """All that a node runs, in order."""
    return ALGORITHMS[settings.algorithm](settings) + REFINEMENTS[settings.refine](settings)
