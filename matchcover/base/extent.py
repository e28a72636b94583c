"""How large a graph's numbers get."""

from typing import NamedTuple


class Extent(NamedTuple):
    """It sizes columns and frames. No rule ever sees it."""

    vertices: int
    max_degree: int
    max_weight: int
