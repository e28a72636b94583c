"""Fault tests on real clusters: kill, pause and cut off nodes at a chosen round, then check.

Under pytest, ask for the fixture `matchcover_cluster`. Elsewhere, use `Cluster` in a `with` block.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .cluster import COORDINATOR, Cluster, UnavailableError

__all__ = ["COORDINATOR", "Cluster", "UnavailableError"]


def __getattr__(name: str) -> object:
    # pytest loads the plugin in every project that has matchcover installed, so that must be cheap.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import cluster

    return getattr(cluster, name)
