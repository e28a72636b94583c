"""Fault tests on real clusters: kill, pause and cut off nodes at a chosen round, then check.

Under pytest, ask for the fixture `matchcover_cluster`. Elsewhere, use `Cluster` in a `with` block.
`Agents` does the same for a network of agents.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matchcover.testing.agents import Agents
    from matchcover.testing.cluster import COORDINATOR, Cluster, UnavailableError

__all__ = ["COORDINATOR", "Agents", "Cluster", "UnavailableError"]


def __getattr__(name: str) -> object:
    # pytest loads the plugin in every project that has matchcover installed, so that must be cheap.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from matchcover.testing import agents, cluster

    return getattr(agents if name == "Agents" else cluster, name)
