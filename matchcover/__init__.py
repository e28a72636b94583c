"""Distributed weighted vertex cover, with a proof attached to every answer.

>>> import matchcover, networkx
>>> solution = matchcover.solve(networkx.star_graph(4), seed=7)
>>> solution.cover, solution.weight, solution.optimal
({0}, 1, True)
"""

from typing import TYPE_CHECKING

from matchcover.base.errors import InputError, MatchcoverError, RunError, VerificationError
from matchcover.base.version import VERSION as _VERSION

if TYPE_CHECKING:
    from matchcover.api import (
        max_weight_independent_set,
        min_weighted_vertex_cover,
        read_graph,
        solve,
        verify,
    )
    from matchcover.solution import Solution

__version__ = _VERSION
__all__ = [
    "InputError",
    "MatchcoverError",
    "RunError",
    "Solution",
    "VerificationError",
    "max_weight_independent_set",
    "min_weighted_vertex_cover",
    "read_graph",
    "solve",
    "verify",
]


def __getattr__(name: str) -> object:
    # Every node imports this package, and must not pay for the rest of it.
    import importlib

    if name == "testing":
        return importlib.import_module(".testing", __name__)
    if name in __all__:
        return getattr(importlib.import_module(".api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "testing"]
